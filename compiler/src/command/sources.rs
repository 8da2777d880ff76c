//! Reads a program's files, and hands them to the compiler.

use super::memory;
use crate::{Error, cli};
use sinew::link::target::Target;
use sinew::pipeline::{self, Compiled, Dialect, Emit, Failure, Options};
use sinew::{expectations, source};
use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

static READ: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The files that have been read as sources, which no output may replace.
pub fn read_so_far() -> Vec<PathBuf> {
    READ.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// A debug build can take the library from a folder, so that working on it needs no rebuild.
fn library() -> io::Result<pipeline::LibraryFiles> {
    let Some(folder) = std::env::var_os("SINEW_LIBRARY").filter(|_| cfg!(debug_assertions)) else {
        return Ok(pipeline::EMBEDDED_LIBRARY);
    };
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (name, text) = (format!("std/{}", entry.file_name().display()), fs::read_to_string(entry.path())?);
        files.push((&*name.leak(), &*text.leak()));
    }
    files.sort_unstable();
    Ok(files.leak())
}

pub fn options(emit: Emit, level: u8, target: Option<Target>) -> Result<Options, Error> {
    let target = target.map_or_else(Target::host, Ok).map_err(Error::Environment)?;
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    Ok(Options {
        emit,
        optimize: level > 0,
        dialect: Dialect::Three,
        bounded: false,
        transcript: false,
        tests: false,
        explains: false,
        read: |path| {
            Ok((
                fs::canonicalize(path).map_err(|error| error.to_string())?,
                read_source(path).map_err(|error| error.to_string())?,
            ))
        },
        ros_folders: || {
            let prefixes = std::env::var_os("AMENT_PREFIX_PATH").unwrap_or_default();
            std::env::split_paths(&prefixes).filter(|it| it.is_absolute()).map(|it| it.join("share")).collect()
        },
        target,
        library: library().map_err(|error| Error::Environment(format!("cannot read the library: {error}")))?,
        shows_library: false,
        colour,
        json: false,
    })
}

/// Text that cannot be decoded is `InvalidData`.
pub fn read_source(path: &Path) -> io::Result<String> {
    READ.lock().unwrap_or_else(PoisonError::into_inner).push(path.to_owned());
    let mut bytes = Vec::new();
    File::open(path)?.take(source::LARGEST_FILE as u64 + 1).read_to_end(&mut bytes)?;
    source::decode(&bytes).map_err(|problem| io::Error::new(io::ErrorKind::InvalidData, problem))
}

pub fn translate(source: &cli::Source, options: Options) -> Result<Compiled, Error> {
    let &cli::Source { dialect, bounded, transcript, tests, .. } = source;
    let options = Options { dialect, bounded, transcript, tests, ..options };
    let name = source.file.display().to_string();
    let text = read_source(&source.file).map_err(|error| {
        let refuse = if error.kind() == io::ErrorKind::InvalidData { Error::Environment } else { Error::Usage };
        refuse(format!("cannot read {name}: {error}"))
    })?;
    let text =
        if transcript && expectations::is_transcript(&source.file) { expectations::code_of(&text) } else { text };
    memory::check()?;
    let compiled = pipeline::compile(&source.file, text, options).map_err(|failure| match failure {
        Failure::Program(report) | Failure::Internal(report) => Error::Compiler(report),
        Failure::Start(message) => Error::Environment(message),
    })?;
    if !options.json {
        io::stderr().write_all(compiled.remarks.as_bytes()).unwrap_or_default();
    }
    Ok(compiled)
}
