//! Takes a log apart and puts it together again with the right lengths and checksums, as a faulty tool might. The
//! fuzzer of logs uses this too.

const MAGIC: &[u8] = b"\x89MCAP0\r\n";
const MESSAGE: u8 = 5;
const MESSAGE_HEAD: usize = 22;
const JOURNAL_CHANNEL: [u8; 2] = [0, 0];

#[derive(Clone)]
pub struct Record {
    pub opcode: u8,
    /// Of a message.
    pub head: Vec<u8>,
    /// For a message of the journal, its entries without their checksum.
    pub body: Vec<u8>,
}

impl Record {
    pub fn is_journal(&self) -> bool {
        self.opcode == MESSAGE && self.head.starts_with(&JOURNAL_CHANNEL)
    }
}

fn checksum(entries: &[u8]) -> [u8; 4] {
    let (words, rest) = entries.as_chunks::<8>();
    let last = rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let words =
        [!(entries.len() as u64)].into_iter().chain(words.iter().copied().map(u64::from_le_bytes)).chain([last]);
    let hash = words.fold(0u64, |hash, word| (hash.rotate_left(26) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    ((hash >> 32) as u32).to_le_bytes()
}

/// As many as are whole.
pub fn records(log: &[u8]) -> Vec<Record> {
    let mut rest = log.strip_prefix(MAGIC).unwrap_or_default();
    let next = || {
        let [opcode, length @ ..] = *rest.split_off(..9)?.first_chunk::<9>()?;
        let mut body = rest.split_off(..u64::from_le_bytes(length) as usize)?;
        let head = body.split_off(..if opcode == MESSAGE { MESSAGE_HEAD } else { 0 })?;
        let mut record = Record { opcode, head: head.to_vec(), body: body.to_vec() };
        record.body.truncate(body.len().saturating_sub(if record.is_journal() { 4 } else { 0 }));
        Some(record)
    };
    std::iter::from_fn(next).collect()
}

pub fn log_of(records: &[Record]) -> Vec<u8> {
    let bytes = |record: &Record| {
        let sum = Vec::from_iter(record.is_journal().then(|| checksum(&record.body)).into_iter().flatten());
        let content = [&record.head[..], &record.body, &sum].concat();
        [&[record.opcode][..], &(content.len() as u64).to_le_bytes(), &content].concat()
    };
    [MAGIC, &Vec::from_iter(records.iter().flat_map(bytes)), MAGIC].concat()
}
