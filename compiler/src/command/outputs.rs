//! Standard output, and the files that a command writes: never over a source, and whole or not at all.

use super::sources;
use crate::Error;
use sinew::interruption::Scratch;
use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Those of what people write for a robot, whether or not this program reads it when it is compiled.
const SOURCE_EXTENSIONS: [&str; 10] = ["u", "chk", "scenario", "xml", "msg", "srv", "action", "c", "cpp", "h"];

pub fn cannot_print(error: io::Error) -> Error {
    Error::Environment(format!("cannot write to standard output: {error}"))
}

pub fn print(bytes: &[u8]) -> Result<(), Error> {
    io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()).map_err(cannot_print)
}

/// Refuses an output that would destroy a source, or replace something that is not a plain file. `others` are the files
/// that the command uses besides those that it has read. `own` is the extension that such an output has.
pub fn check(output: &Path, others: &[PathBuf], own: Option<&str>) -> Result<(), Error> {
    let Ok(existing) = fs::metadata(output) else { return Ok(()) };
    let is_it =
        |path: &PathBuf| fs::metadata(path).is_ok_and(|it| (it.dev(), it.ino()) == (existing.dev(), existing.ino()));
    let is_named_as_source = |path: &Path| {
        let extension = path.extension().unwrap_or_default();
        SOURCE_EXTENSIONS.iter().any(|&it| extension.eq_ignore_ascii_case(it) && Some(it) != own)
    };
    let is_source = sources::read_so_far().iter().chain(others).any(is_it)
        || is_named_as_source(output)
        || fs::canonicalize(output).is_ok_and(|real| is_named_as_source(&real));
    let problem = match existing.is_file() {
        true if is_source => "a source file",
        true => return Ok(()),
        false => "not an ordinary file",
    };
    Err(refusal(output, problem))
}

pub fn refusal(output: &Path, problem: &str) -> Error {
    Error::Usage(format!("the output {} is {problem}; name another", output.display()))
}

/// Whether it is a name for an open descriptor, as `/dev/stdout` is. Such a name must not be replaced.
pub fn is_descriptor(path: &Path) -> bool {
    let leads_on = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    let is_in_proc = |link: PathBuf| {
        link.parent().and_then(|folder| folder.canonicalize().ok()).is_some_and(|folder| folder.starts_with("/proc"))
    };
    const MOST_LINKS: usize = 40;
    std::iter::successors(Some(path.to_owned()), leads_on).take(MOST_LINKS).filter(|it| it.is_symlink()).any(is_in_proc)
}

/// A link is followed, and the file that is there stays if this fails.
pub fn write(path: &Path, bytes: &[u8]) -> Result<(), String> {
    let replace = || {
        let real = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let work = Scratch::beside(&real)?;
        let whole = work.path().join("output");
        fs::write(&whole, bytes).and_then(|()| Scratch::publish(&whole, &real))
    };
    let written = if is_descriptor(path) { fs::write(path, bytes) } else { replace() };
    written.map_err(|error| format!("cannot write {}: {error}", path.display()))
}
