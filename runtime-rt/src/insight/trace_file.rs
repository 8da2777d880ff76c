//! Chrome's trace format, by itself or inside the page that shows it. Events are written as they come.

use super::places::Place;
use crate::program;
use crate::world::clock;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{Result, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

const PAGE: &str = include_str!("page.html");
const MARKER: &str = "@TRACE@";
const LAST_BRACKETS: &str = "\n]}";
const BUFFER_BYTES: usize = 1 << 16;

pub struct TraceFile {
    pub path: PathBuf,
    file: File,
    buffer: String,
    /// What follows the trace.
    ending: &'static str,
    /// The lengths of the file after its last two writes, at which it could end.
    lengths: [u64; 2],
}

/// A string of JSON. It has no `<`, so that nothing in it can end the element that holds it.
pub fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            '\n' => out += "\\n",
            '<' | ..' ' => _ = write!(out, "\\u{:04x}", u32::from(character)),
            _ => out.push(character),
        }
    }
    out + "\""
}

/// The arguments of an event: a place, and a text under a key.
pub fn arguments(place: Option<Place>, extra: Option<(&str, &str)>) -> String {
    let place = place.map(Place::parts).map(|(file, line, _)| format!("\"file\":{},\"line\":{line}", quoted(file)));
    Vec::from_iter(place.into_iter().chain(extra.map(|(key, text)| format!("\"{key}\":{}", quoted(text))))).join(",")
}

impl TraceFile {
    pub fn create(path: &Path) -> std::result::Result<Self, String> {
        let is_named = |kind: &str| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(kind));
        let is_page = is_named("html") || is_named("htm");
        if !is_page && !is_named("json") && path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0) {
            return Err(format!("{} is not a .json or .html file, so it is not replaced with a trace", path.display()));
        }
        let file =
            File::create(path).map_err(|problem| format!("cannot write the trace {}: {problem}", path.display()))?;
        let (start, ending) = PAGE.split_once(MARKER).filter(|_| is_page).unwrap_or(("", "\n"));
        let sources: Vec<String> =
            program::sources().map(|(name, text)| format!("{}:{}", quoted(name), quoted(text))).collect();
        let (sources, name) = (sources.join(","), quoted(program::sources().next().map_or("", |source| source.0)));
        let buffer = format!(
            "{start}{{\"displayTimeUnit\":\"ms\",\"sources\":{{{sources}}},\"traceEvents\":[\n\
            {{\"ph\":\"M\",\"name\":\"process_name\",\"pid\":1,\"tid\":0,\"ts\":0,\"args\":{{\"name\":{name}}}}}"
        );
        Ok(Self { path: path.to_owned(), file, buffer, ending, lengths: [0; 2] })
    }

    /// At the present logical time. `arguments` are the members of an object.
    pub fn event(&mut self, phase: char, category: &str, name: &str, lane: u32, arguments: &str) {
        let (out, time) = (&mut self.buffer, clock::now());
        _ = write!(
            out,
            ",\n{{\"ph\":\"{phase}\",\"cat\":\"{category}\",\"name\":{},\"pid\":1,\"tid\":{lane},\"ts\":{}",
            quoted(name),
            time / 1000
        );
        if time % 1000 != 0 {
            _ = write!(out, ".{:03}", time % 1000);
        }
        if !arguments.is_empty() {
            _ = write!(out, ",\"args\":{{{arguments}}}");
        }
        out.push('}');
    }

    pub fn flush_if_full(&mut self) -> Result<()> {
        if self.buffer.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_all(self.buffer.as_bytes()).inspect_err(|_| self.end_early())?;
        self.lengths = [self.lengths[0] + self.buffer.len() as u64, self.lengths[0]];
        self.buffer.clear();
        Ok(())
    }

    /// Leaves a shorter trace that is whole, or else none. Giving up the last events makes room for the ending.
    fn end_early(&self) {
        let ending = [LAST_BRACKETS, self.ending].concat();
        let ends_at = |&length: &u64| {
            length > 0
                && self.file.set_len(length).and_then(|()| self.file.write_all_at(ending.as_bytes(), length)).is_ok()
        };
        // Only an ordinary file can be emptied, and a link to one stays.
        if !self.lengths.iter().any(ends_at) && self.file.set_len(0).is_ok() && !self.path.is_symlink() {
            std::fs::remove_file(&self.path).ok();
        }
    }

    pub fn close(&mut self) -> Result<()> {
        self.buffer.extend([LAST_BRACKETS, self.ending]);
        self.flush()
    }
}
