//! Source files, and spans of text within them.

use cranelift_entity::{PrimaryMap, entity_impl};
use std::borrow::Cow;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);
entity_impl!(FileId);

/// A range of bytes in one file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, range: std::ops::Range<usize>) -> Self {
        Self { file, start: range.start as u32, end: range.end as u32 }
    }

    pub fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

pub struct File {
    pub name: String,
    pub text: Cow<'static, str>,
    line_starts: std::cell::OnceCell<Vec<u32>>,
}

impl File {
    fn line_starts(&self) -> &[u32] {
        let after_breaks = || self.text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        self.line_starts.get_or_init(|| std::iter::once(0).chain(after_breaks()).collect())
    }
}

#[derive(Default)]
pub struct Sources {
    files: PrimaryMap<FileId, File>,
}

impl Sources {
    pub fn add(&mut self, name: &str, text: impl Into<Cow<'static, str>>) -> FileId {
        self.files.push(File { name: name.to_owned(), text: text.into(), line_starts: Default::default() })
    }

    /// Those that have been read for the program, which leaves out the library that the compiler carries.
    pub fn of_program(&self) -> impl Iterator<Item = &File> {
        self.files.values().filter(|file| matches!(file.text, Cow::Owned(_)))
    }

    /// The start of the program's own file.
    pub fn start(&self) -> Span {
        Span::new(FileId(0), 0..0)
    }

    /// The file and the line that a span starts in.
    pub fn line(&self, span: Span) -> (FileId, usize) {
        (span.file, self[span.file].line_starts().partition_point(|&start| start <= span.start))
    }

    /// The line and the column that a span starts at, from 1, with columns counted in characters.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let (file, (_, line)) = (&self[span.file], self.line(span));
        let column = file.text[file.line_starts()[line - 1] as usize..span.start as usize].chars().count() + 1;
        (line, column)
    }

    /// `file:line:column`
    pub fn place(&self, span: Span) -> String {
        let (line, column) = self.position(span);
        format!("{}:{line}:{column}", self[span.file].name)
    }
}

impl std::ops::Index<FileId> for Sources {
    type Output = File;

    fn index(&self, file: FileId) -> &File {
        &self.files[file]
    }
}

/// The largest source file, in bytes.
pub const LARGEST_FILE: usize = 64 << 20;

/// Reads UTF-8, or UTF-16 with a byte-order mark, and makes every line end a line feed.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks::<2>();
        let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>());
        text.ok().filter(|_| odd.is_empty()).ok_or("it is not valid UTF-16; save it as UTF-8".to_owned())
    };
    let text = match bytes {
        _ if bytes.len() > LARGEST_FILE => return Err(format!("it is larger than {} MiB", LARGEST_FILE >> 20)),
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => std::str::from_utf8(rest).map(str::to_owned).map_err(|problem| {
            let line = 1 + rest[..problem.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
            format!("line {line} is not UTF-8 text; save the file as UTF-8")
        })?,
    };
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}
