//! The `sinew` command: files, processes and exit statuses around the compiler.

mod cli;
mod editors;
mod runner;

use clap::{Parser, ValueEnum};
use cli::{Command, Compile, Run};
use sinew::link::target::Target;
use sinew::pipeline::{self, Compiled, Dialect, Emit, Failure, Options};
use sinew::{expectations, link, source};
use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// The system's allocator gets slower as a large program's small records scatter its free memory.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

enum Error {
    /// The command line asks for what cannot be.
    Usage(String),
    Environment(String),
    Compiler(Failure),
    /// Standard output has said what is wrong.
    Reported,
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Compile(command) => compile(&command),
        Command::Run(command) => run(&command),
        Command::Check(cli::Check { source, format: cli::Format::Json }) => editors::check(&source),
        Command::Check(cli::Check { source, .. }) => {
            options(Emit::Verdict, 2, None).and_then(|options| translate(&source, options)).map(drop)
        }
        Command::Test(command) => runner::test(&command),
        Command::Completions { shell } => editors::completions(shell),
        Command::Targets => print(targets().as_bytes()),
    };
    let (status, message) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Error::Reported) => return ExitCode::FAILURE,
        Err(Error::Usage(message)) => (2, format!("error: {message}\n")),
        Err(Error::Environment(message)) => (1, format!("error: {message}\n")),
        Err(Error::Compiler(Failure::Program(message) | Failure::Internal(message))) => (1, message),
    };
    // There is nowhere left to report a failure to write this.
    io::stderr().write_all(message.as_bytes()).unwrap_or_default();
    ExitCode::from(status)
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

fn options(emit: Emit, level: u8, target: Option<Target>) -> Result<Options, Error> {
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
fn read_source(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(source::LARGEST_FILE as u64 + 1).read_to_end(&mut bytes)?;
    source::decode(&bytes).map_err(|problem| io::Error::new(io::ErrorKind::InvalidData, problem))
}

fn translate(source: &cli::Source, options: Options) -> Result<Compiled, Error> {
    let &cli::Source { dialect, bounded, transcript, tests, .. } = source;
    let options = Options { dialect, bounded, transcript, tests, ..options };
    let name = source.file.display().to_string();
    let text = read_source(&source.file).map_err(|error| {
        let refuse = if error.kind() == io::ErrorKind::InvalidData { Error::Environment } else { Error::Usage };
        refuse(format!("cannot read {name}: {error}"))
    })?;
    let text =
        if transcript && expectations::is_transcript(&source.file) { expectations::code_of(&text) } else { text };
    let compiled = pipeline::compile(&name, text, options).map_err(Error::Compiler)?;
    if !options.json {
        io::stderr().write_all(compiled.remarks.as_bytes()).unwrap_or_default();
    }
    Ok(compiled)
}

fn print(bytes: &[u8]) -> Result<(), Error> {
    match io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Environment(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Refuses an output that would destroy a program, or replace something that is not a plain file.
fn check_output(output: &Path, source: &Path) -> Result<(), Error> {
    let Ok(existing) = fs::metadata(output) else { return Ok(()) };
    let is_source =
        fs::metadata(source).is_ok_and(|source| (source.dev(), source.ino()) == (existing.dev(), existing.ino()));
    let problem = match existing.is_file() {
        true if is_source
            || output.extension().is_some_and(|extension| ["u", "c", "chk"].iter().any(|it| extension == *it)) =>
        {
            "a source file"
        }
        true => return Ok(()),
        false => "not an ordinary file",
    };
    Err(Error::Usage(format!("the output {} is {problem}; name another with `-o`", output.display())))
}

fn compile(command: &Compile) -> Result<(), Error> {
    let (file, emit) = (&command.program.source.file, command.emit.unwrap_or(Emit::Obj));
    if command.explain && command.program.level == 0 {
        return Err(Error::Usage(
            "with `-O0` everything is dynamic, so `--explain` has nothing to single out".to_owned(),
        ));
    }
    if emit == Emit::Staticlib && command.program.source.bounded {
        return Err(Error::Usage("a library queues its host's inputs, so it cannot be `--bounded`".to_owned()));
    }
    let (shows_library, explains) = (command.with_library, command.explain);
    let options = Options { shows_library, explains, ..options(emit, command.program.level, command.target)? };
    let Compiled { bytes, needs, explanation, .. } = translate(&command.program.source, options)?;
    print(explanation.as_bytes())?;
    let stem = PathBuf::from(file.file_stem().unwrap_or_default());
    let output = match (&command.output, command.emit) {
        (Some(output), _) => output.clone(),
        (None, None) => stem,
        (None, Some(Emit::Obj)) => stem.with_added_extension("o"),
        (None, Some(Emit::Staticlib)) => format!("lib{}.a", stem.display()).into(),
        (None, Some(_)) => return print(&bytes),
    };
    check_output(&output, file)?;
    let (target, folders) = (options.target, &command.program.folders);
    let job = link::Job { object: &bytes, needs: &needs, target, folders, output: &output };
    let outcome = match command.emit {
        None => job.executable(),
        Some(Emit::Staticlib) => check_header(&link::header_path(&output), file).map(|()| job.library())?,
        Some(_) => fs::write(&output, &bytes).map_err(|error| format!("cannot write {}: {error}", output.display())),
    };
    outcome.map_err(Error::Environment)
}

/// Refuses to replace a header that someone has written.
fn check_header(header: &Path, source: &Path) -> Result<(), Error> {
    check_output(header, source)?;
    match fs::read(header) {
        Ok(text) if !text.starts_with(b"/* Generated by Sinew.") => {
            Err(Error::Usage(format!("the header {} is not Sinew's; name another library with `-o`", header.display())))
        }
        _ => Ok(()),
    }
}

/// Becomes the program, so that signals and the exit status are its own.
fn run(command: &Run) -> Result<(), Error> {
    let options = options(Emit::Obj, command.program.level, None)?;
    let object = translate(&command.program.source, options)?;
    let cannot_run = |error: io::Error| Error::Environment(format!("cannot run the program: {error}"));
    let folder = tempfile::tempdir().map_err(cannot_run)?;
    let path = folder.path().join("program");
    let (target, folders) = (options.target, &command.program.folders);
    let job = link::Job { object: &object.bytes, needs: &object.needs, target, folders, output: &path };
    job.executable().map_err(Error::Environment)?;
    // The open file outlives its folder, which nothing could remove after `exec`.
    let executable = File::open(path).map_err(cannot_run)?;
    folder.close().map_err(cannot_run)?;

    let mut program = std::process::Command::new(format!("/proc/self/fd/{}", executable.as_raw_fd()));
    program.arg0(&command.program.source.file).args(&command.arguments);
    program.envs(
        command
            .clock
            .and_then(|clock| clock.to_possible_value())
            .map(|clock| ("SINEW_CLOCK", clock.get_name().to_owned())),
    );
    let files = [
        ("SINEW_INPUTS", &command.inputs),
        ("SINEW_RECORD", &command.record),
        ("SINEW_REPLAY", &command.replay),
        ("SINEW_TRACE", &command.trace),
    ];
    program.envs(files.into_iter().filter_map(|(name, path)| Some((name, path.as_ref()?))));
    program.envs(command.max_reaction.iter().map(|limit| ("SINEW_MAX_REACTION", limit)));
    program.envs(command.limit.iter().map(|limit| ("SINEW_FOR", limit)));
    Err(cannot_run(program.exec()))
}

fn targets() -> String {
    let describe = |target: Target| {
        let lacks = [target.check_linker(), link::runtime::check(target)].into_iter().filter_map(Result::err);
        let lacks: String = lacks.map(|lack| format!("  - {lack}\n")).collect();
        let (state, kind) = (
            if lacks.is_empty() { "ready" } else { "not ready" },
            if target.is_host() { "this machine" } else { "static" },
        );
        format!("{:<28} {state} ({kind})\n{lacks}", target.triple)
    };
    Target::ALL.map(describe).concat()
}
