//! As much of MCAP as a log needs: no chunks, so that every record that has reached the disk can be read.
//!
//! Every executable carries this, which is why it is not the `mcap` crate.

use super::entries::Cursor;
use std::fs::File;
use std::io::{BufReader, Read, Result, Write};
use std::os::unix::fs::FileExt;

pub const MAGIC: &[u8; 8] = b"\x89MCAP0\r\n";

const HEADER: u8 = 0x01;
const FOOTER: u8 = 0x02;
const SCHEMA: u8 = 0x03;
const CHANNEL: u8 = 0x04;
const MESSAGE: u8 = 0x05;
const CHUNK: u8 = 0x06;
const STATISTICS: u8 = 0x0b;
const METADATA: u8 = 0x0c;
const METADATA_INDEX: u8 = 0x0d;
const DATA_END: u8 = 0x0f;

/// The opcode and the length of a record.
const RECORD_HEAD: usize = 9;
/// The channel, the sequence number and the two times of a message.
const MESSAGE_HEAD: usize = 22;

/// Bytes after their length, as strings and maps are.
fn sized(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [&(bytes.as_ref().len() as u32).to_le_bytes(), bytes.as_ref()].concat()
}

fn record(opcode: u8, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&[opcode][..], &(body.len() as u64).to_le_bytes(), &body].concat()
}

pub struct Writer {
    pub file: File,
    /// What has not been written yet, and how much has.
    pub buffer: Vec<u8>,
    written: u64,
    /// The records that are repeated at the end, for the tools that start there.
    schemas: Vec<u8>,
    channels: Vec<u8>,
    index: Vec<u8>,
    /// The messages of each channel.
    counts: Vec<u64>,
    times: Option<(u64, u64)>,
}

impl Writer {
    /// It has one schema, and one record of metadata.
    pub fn new(file: File, schema: [&str; 3], name: &str, metadata: &[(&str, &str)]) -> Self {
        let [schema_name, encoding, text] = schema.map(sized);
        let schemas = record(SCHEMA, &[&1u16.to_le_bytes(), &schema_name, &encoding, &text]);
        let mut buffer = [&MAGIC[..], &record(HEADER, &[&sized(""), &sized("sinew")])].concat();
        let pairs: Vec<u8> = metadata.iter().flat_map(|(key, value)| [sized(key), sized(value)].concat()).collect();
        let metadata = record(METADATA, &[&sized(name), &sized(pairs)]);
        let [offset, length] = [buffer.len(), metadata.len()].map(|it| (it as u64).to_le_bytes());
        let index = record(METADATA_INDEX, &[&offset, &length, &sized(name)]);
        buffer.extend([metadata, schemas.clone()].concat());
        Self { file, buffer, written: 0, schemas, channels: Vec::new(), index, counts: Vec::new(), times: None }
    }

    pub fn channel(&mut self, topic: &str, encoding: &str, has_schema: bool) -> u16 {
        let (id, schema) = (self.counts.len() as u16, u16::from(has_schema).to_le_bytes());
        let channel = record(CHANNEL, &[&id.to_le_bytes(), &schema, &sized(topic), &sized(encoding), &sized("")]);
        self.buffer.extend(&channel);
        self.channels.extend(channel);
        self.counts.push(0);
        id
    }

    #[inline]
    pub fn message(&mut self, channel: u16, time: u64, data: &[u8]) {
        let (mut head, count) = ([MESSAGE; RECORD_HEAD + MESSAGE_HEAD], &mut self.counts[usize::from(channel)]);
        head[1..9].copy_from_slice(&((MESSAGE_HEAD + data.len()) as u64).to_le_bytes());
        head[9..11].copy_from_slice(&channel.to_le_bytes());
        head[11..15].copy_from_slice(&(*count as u32).to_le_bytes());
        head[15..23].copy_from_slice(&time.to_le_bytes());
        head[23..].copy_from_slice(&time.to_le_bytes());
        *count += 1;
        self.times.get_or_insert((time, time)).1 = time;
        self.buffer.extend_from_slice(&head);
        self.buffer.extend_from_slice(data);
    }

    pub fn flush(&mut self) -> Result<()> {
        self.written += self.buffer.len() as u64;
        self.file.write_all(&self.buffer).map(|()| self.buffer.clear())
    }

    /// Adds the summary. A checksum of 0 means none.
    pub fn close(&mut self) {
        self.buffer.extend(record(DATA_END, &[&[0; 4]]));
        let (start, (first, last)) = (self.written + self.buffer.len() as u64, self.times.unwrap_or_default());
        let by_channel =
            (0u16..).zip(&self.counts).flat_map(|(id, count)| [&id.to_le_bytes()[..], &count.to_le_bytes()].concat());
        // Channels, attachments, metadata and chunks.
        let kinds = [self.counts.len() as u32, 0, 1, 0].map(u32::to_le_bytes).concat();
        let [total, first, last] = [self.counts.iter().sum(), first, last].map(u64::to_le_bytes);
        let statistics = record(
            STATISTICS,
            &[&total, &1u16.to_le_bytes(), &kinds, &first, &last, &sized(Vec::from_iter(by_channel))],
        );
        let footer = record(FOOTER, &[&start.to_le_bytes(), &[0; 12]]);
        self.buffer.extend([&self.schemas[..], &self.channels, &statistics, &self.index, &footer, MAGIC].concat());
    }
}

pub enum Record {
    Metadata(String, Vec<(String, String)>),
    Channel(u16, String),
    Message(u16, Cursor),
    Chunk,
    Other,
}

pub struct Reader {
    file: BufReader<File>,
    /// Whether it ends as a file does that has been closed.
    pub is_whole: bool,
}

fn string(body: &mut Cursor) -> Option<String> {
    let length = u32::from_le_bytes(body.array()?);
    Some(String::from_utf8_lossy(body.take(length as usize)?).into_owned())
}

impl Reader {
    /// `None` if it is not MCAP.
    pub fn new(mut file: File) -> Result<Option<Self>> {
        let (mut start, mut end) = (Vec::new(), [0; MAGIC.len()]);
        (&mut file).take(MAGIC.len() as u64).read_to_end(&mut start)?;
        let last = file.metadata()?.len().checked_sub(MAGIC.len() as u64).filter(|&offset| offset > 0);
        let is_whole = last.is_some_and(|offset| file.read_exact_at(&mut end, offset).is_ok()) && end == *MAGIC;
        Ok(MAGIC.starts_with(&start).then(|| Self { file: BufReader::with_capacity(1 << 16, file), is_whole }))
    }

    /// `None` at the end of the data, and where that is cut short or makes no sense.
    pub fn next(&mut self) -> Option<Record> {
        let (mut head, mut body) = ([0; RECORD_HEAD], Cursor::default());
        self.file.read_exact(&mut head).ok()?;
        let [opcode, length @ ..] = head;
        let length = u64::from_le_bytes(length);
        // A damaged length must not be believed, so the buffer grows only with what is there.
        body.bytes.reserve(length.min(1 << 16) as usize);
        (&mut self.file).take(length).read_to_end(&mut body.bytes).ok().filter(|&count| count as u64 == length)?;
        Some(match opcode {
            0 | DATA_END | FOOTER => return None,
            METADATA => {
                let (name, _) = (string(&mut body)?, body.array::<4>()?);
                Record::Metadata(name, std::iter::from_fn(|| Some((string(&mut body)?, string(&mut body)?))).collect())
            }
            CHANNEL => {
                let [low, high, _, _] = body.array()?;
                Record::Channel(u16::from_le_bytes([low, high]), string(&mut body)?)
            }
            MESSAGE => {
                let [low, high, ..] = body.array::<MESSAGE_HEAD>()?;
                Record::Message(u16::from_le_bytes([low, high]), body)
            }
            CHUNK => Record::Chunk,
            _ => Record::Other,
        })
    }
}
