//! Finds the tests under some paths.

use super::cases::{Case, Kind};
use crate::{Error, read_source};
use sinew::expectations::{Suite, is_transcript};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

/// Appends the files that may hold tests, by name. Hidden ones are left out, and links to folders are not followed.
fn search(folder: &Path, files: &mut Vec<PathBuf>) -> Result<(), Error> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let mut entries =
        entries.map_err(|error| Error::Environment(format!("cannot search {}: {error}", folder.display())))?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        if entry.file_type().is_ok_and(|it| it.is_dir()) {
            search(&path, files)?;
        } else if (is_transcript(&path) || path.extension().is_some_and(|it| it == "u")) && path.is_file() {
            files.push(path);
        }
    }
    Ok(())
}

/// A file that a search finds in a folder `lib` is a part of a program, so only its blocks are tests.
fn cases_of(path: &Path, is_named: bool) -> Vec<Case> {
    let case = |kind| Case { path: path.strip_prefix(".").unwrap_or(path).to_owned(), kind };
    let suite = match read_source(path) {
        Err(error) => return vec![case(Kind::Unreadable(error.to_string()))],
        Ok(text) if is_transcript(path) => return vec![case(Kind::Transcript(text))],
        Ok(text) => Suite::of(&text),
    };
    let is_part = !is_named && path.parent().is_some_and(|folder| folder.ends_with("lib"));
    let program = match suite.has_program() && !is_part {
        true if !suite.is_malformed || !suite.outside.directive("status").is_empty() => {
            Some(Kind::Program(suite.outside.clone()))
        }
        _ => suite.is_malformed.then(|| Kind::Malformed(suite.outside.clone())),
    };
    let (outside, executable) = (Arc::new(suite.outside), Arc::default());
    let block = |block| Kind::Block { block, outside: Arc::clone(&outside), executable: Arc::clone(&executable) };
    program.into_iter().chain(suite.blocks.into_iter().map(block)).map(case).collect()
}

/// The tests of each file. One that two paths lead to counts once.
pub fn find(paths: &[PathBuf]) -> Result<Vec<Vec<Case>>, Error> {
    let (mut all, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        let refuse = |problem: String| Error::Usage(format!("cannot read {}: {problem}", path.display()));
        let (found, mut files) = (fs::metadata(path).map_err(|error| refuse(error.to_string()))?, Vec::new());
        if found.is_dir() {
            search(path, &mut files)?;
        } else if found.is_file() {
            files.push(path.clone());
        } else {
            return Err(refuse("it is neither a file nor a folder".to_owned()));
        }
        files.retain(|file| seen.insert(fs::canonicalize(file).unwrap_or_else(|_| file.clone())));
        all.extend(files.iter().map(|file| cases_of(file, found.is_file())));
    }
    Ok(all)
}
