//! The line table. Its *statements* are the rows at which a debugger may stop.

use super::marks::{Rank, Stretch};
use super::sections::code_address;
use super::spots::{SpotId, Spots};
use super::{Code, ENCODING};
use crate::source::{self, Sources};
use gimli::write::{FileId, LineProgram, LineString};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::path::Path;

/// Paths stay as the command line gave them, so the bytes do not depend on the folder that the compiler runs in.
pub const FOLDER: &str = ".";

pub struct Table<'a> {
    program: LineProgram,
    sources: &'a Sources,
    files: FxHashMap<source::FileId, FileId>,
}

/// For each spot of a function, the stretch at which its line starts. That may be in a call that is inlined there.
fn starts<'a>(code: &'a Code, spots: &Spots) -> FxHashMap<SpotId, &'a Stretch> {
    let mut starts: FxHashMap<SpotId, &Stretch> = FxHashMap::default();
    for stretch in code.stretches.iter().filter(|it| it.rank != Rank::Sequel) {
        // Such a line gets an empty row, which gdb drops if another file's follows it.
        for spot in spots.outwards(stretch.spot).filter(|&spot| spots[spot].file == spots[stretch.spot].file) {
            let start = starts.entry(spot).or_insert(stretch);
            *start = std::cmp::min_by_key(*start, stretch, |it| it.lateness());
        }
    }
    starts
}

fn text(text: &str) -> LineString {
    LineString::String(text.into())
}

impl<'a> Table<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        let name = text(&sources[sources.start().file].name);
        let program = LineProgram::new(ENCODING, Default::default(), text(FOLDER), None, name, None);
        Self { program, sources, files: FxHashMap::default() }
    }

    pub fn file(&mut self, file: source::FileId) -> FileId {
        *self.files.entry(file).or_insert_with(|| {
            let path = Path::new(&self.sources[file].name);
            let folder = match path.parent().and_then(Path::to_str) {
                None | Some("") => self.program.default_directory(),
                Some(folder) => self.program.add_directory(text(folder)),
            };
            let name = path.file_name().unwrap_or(path.as_os_str());
            self.program.add_file(text(&name.to_string_lossy()), folder, None)
        })
    }

    fn row(&mut self, spot: SpotId, is_statement: bool, spots: &Spots) {
        let (file, row) = (self.file(spots[spot].file), self.program.row());
        (row.file, row.line, row.is_statement) = (file, spots[spot].line, is_statement);
        self.program.generate_row();
    }

    /// `start` is the function's offset in the code.
    pub fn add(&mut self, code: &Code, start: u64, spots: &Spots) {
        let (starts, mut in_prologue) = (starts(code, spots), true);
        // The library's code, between these runs, has no lines.
        for run in code.stretches.chunk_by(|before, after| before.bytes.end == after.bytes.start) {
            let (base, mut last) = (run[0].bytes.start, None);
            self.program.begin_sequence(Some(code_address(start + base)));
            for stretch in run {
                let Stretch { spot, rank, bytes: Range { start: offset, .. }, .. } = *stretch;
                // A debugger takes the lowest statement of a line, so none may lie before its start.
                let follows =
                    |first: &&Stretch| first.spot == spot && first.rank == rank && first.bytes.start <= offset;
                let is_statement = starts.get(&spot).is_some_and(follows);
                if !is_statement && last == Some(spot) {
                    continue;
                }
                (last, self.program.row().address_offset) = (Some(spot), offset - base);
                if is_statement {
                    // A function that waits is entered again for each resumption, and only its first line tells a call.
                    self.program.row().prologue_end = std::mem::take(&mut in_prologue);
                    let starts_here = |call: &SpotId| starts.get(call).is_some_and(|it| it.bytes.start == offset);
                    let calls: Vec<SpotId> = spots.outwards(spot).skip(1).filter(starts_here).collect();
                    calls.into_iter().rev().for_each(|call| self.row(call, true, spots));
                }
                self.row(spot, is_statement || (offset == 0 && code.heading == Some(spot)), spots);
            }
            self.program.end_sequence(run[run.len() - 1].bytes.end - base);
        }
    }

    pub fn finish(self) -> LineProgram {
        self.program
    }
}
