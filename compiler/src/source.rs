//! Source files, and spans of text within them.

use crate::abi::encoding;
use cranelift_entity::{PrimaryMap, entity_impl};
use std::borrow::Cow;
use std::cell::OnceCell;
use std::path::{Path, PathBuf};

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
    pub path: PathBuf,
    /// The path, as messages show it.
    pub name: String,
    pub text: Cow<'static, str>,
    line_starts: OnceCell<Vec<u32>>,
    /// How many characters start before each stride, so that a column costs no more on a long line.
    counts: OnceCell<Vec<usize>>,
}

const STRIDE_BYTES: usize = 256;

impl File {
    fn line_starts(&self) -> &[u32] {
        let after_breaks = || self.text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        self.line_starts.get_or_init(|| std::iter::once(0).chain(after_breaks()).collect())
    }

    /// The offset of a line, from 1, or the end of the text if it has fewer.
    pub fn line_start(&self, line: usize) -> usize {
        self.line_starts().get(line - 1).map_or(self.text.len(), |&start| start as usize)
    }

    fn characters_before(&self, offset: usize) -> usize {
        let count = |bytes: &[u8]| bytes.iter().filter(|byte| !matches!(byte, 0x80..0xc0)).count();
        let (bytes, stride) = (self.text.as_bytes(), offset / STRIDE_BYTES);
        let counts = self.counts.get_or_init(|| {
            let sums = bytes.chunks(STRIDE_BYTES).scan(0, |sum, stride| {
                *sum += count(stride);
                Some(*sum)
            });
            std::iter::once(0).chain(sums).collect()
        });
        counts[stride] + count(&bytes[stride * STRIDE_BYTES..offset])
    }
}

#[derive(Default)]
pub struct Sources {
    files: PrimaryMap<FileId, File>,
}

impl Sources {
    pub fn add(&mut self, path: impl AsRef<Path>, text: impl Into<Cow<'static, str>>) -> FileId {
        let (path, name) = (path.as_ref().to_owned(), path.as_ref().display().to_string());
        self.files.push(File { path, name, text: text.into(), line_starts: OnceCell::new(), counts: OnceCell::new() })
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
        (line, 1 + file.characters_before(span.start as usize) - file.characters_before(file.line_start(line)))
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

/// The text of a file, in which every line end is a line feed.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() > LARGEST_FILE {
        return Err(format!("it is larger than {} MiB", LARGEST_FILE >> 20));
    }
    encoding::decode(bytes).map(encoding::with_line_feeds).map_err(|flaw| format!("on line {}, {flaw}", flaw.line))
}
