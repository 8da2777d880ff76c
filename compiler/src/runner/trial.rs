//! Compiles one test, and runs it once: by itself, under an emulator, or under Valgrind.
//!
//! The compiler runs as a process too. That gives `//! flags` their usual meaning, and keeps this process small, whose
//! size the kernel counts into the peak memory of its children.

use super::Test;
use super::process::{self, Outcome};
use clap::ValueEnum;
use sinew::abi::duration;
use sinew::expectations::{Expectations, Mismatch, Printed};
use sinew::interruption::Scratch;
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{fs, io};

/// The first compile for another target, or of a program that uses ROS, builds a part of the runtime.
const LONGEST_COMPILE: Duration = Duration::from_secs(3600);
/// What the user has set for other runs must not reach a test.
const OPTIONS: [&str; 6] =
    ["SINEW_INPUTS", "SINEW_FOR", "SINEW_RECORD", "SINEW_REPLAY", "SINEW_TRACE", "SINEW_MAX_REACTION"];
/// A search for leaks would read all of the heap's address space.
const MEMCHECK: [&str; 5] =
    ["--tool=memcheck", "--quiet", "--leak-check=no", "--vgdb=no", "--child-silent-after-fork=yes"];
/// It stands before each error in Valgrind's log, which may have mere warnings too.
const ERROR_MARK: &str = "error:";

/// The folder that holds it, and what the compiler has said.
pub struct Executable {
    folder: Scratch,
    pub compiler: Outcome,
}

impl Executable {
    fn path(&self) -> PathBuf {
        self.folder.path().join("program")
    }

    pub fn accepted(self) -> Result<Self, Mismatch> {
        match self.compiler.status {
            0 => Ok(self),
            _ => Err(Mismatch::new("it does not compile").showing("the compiler", &self.compiler.stderr)),
        }
    }
}

pub fn hindered(error: io::Error) -> Mismatch {
    Mismatch::new(format!("cannot run the test: {error}"))
}

/// Turns the stop of a runaway into a failure.
pub fn unless_stopped(outcome: &Outcome) -> Result<(), Mismatch> {
    let Some(reason) = &outcome.stopped else { return Ok(()) };
    let printed = Printed::read(&outcome.stdout);
    let mismatch = Mismatch::new(reason).at(printed.reached());
    Err(mismatch.showing("standard output", &printed.tail()).showing("standard error", &outcome.stderr))
}

pub struct Trial<'a> {
    pub path: &'a Path,
    /// The name of the `test` block, if it is one.
    pub block: Option<&'a str>,
    pub expectations: &'a Expectations,
    pub options: &'a Test,
}

impl Trial<'_> {
    pub fn flags(&self) -> Vec<&str> {
        self.expectations.directive("flags").into_iter().flat_map(str::split_whitespace).collect()
    }

    /// On its logical time.
    pub fn limit(&self) -> Option<&str> {
        self.expectations.directive("for").last().copied().or(self.block.map(|_| self.options.limit.as_str()))
    }

    /// `flags` come before the options of `sinew test`.
    pub fn compile(&self, flags: &[&str]) -> Result<Executable, Mismatch> {
        let (options, folder) = (self.options, Scratch::new().map_err(hindered)?);
        let mut command = Command::new(std::env::current_exe().map_err(hindered)?);
        command.arg("compile").args(flags).arg("-o").arg(folder.path().join("program"));
        let lacks = |option: &str| !flags.iter().any(|flag| flag.starts_with(option));
        let dialect = options.dialect.to_possible_value().filter(|_| lacks("--dialect"));
        command.args(dialect.map(|it| format!("--dialect={}", it.get_name())));
        command.args(lacks("-O").then(|| format!("-O{}", options.level)));
        command.args(options.target.map(|target| format!("--target={}", target.triple)));
        command.args(options.folders.iter().flat_map(|folder| ["-L".into(), Path::new(".").join(folder)]));
        let compiler = process::run(command.arg("--").arg(self.path), "", LONGEST_COMPILE).map_err(hindered)?;
        unless_stopped(&compiler)?;
        Ok(Executable { folder, compiler })
    }

    /// The emulator, unless the test runs on this machine.
    pub fn emulator(&self) -> Option<String> {
        let triple = self.options.target.filter(|target| !target.is_host())?.triple;
        Some(format!("qemu-{}", triple.split('-').next().unwrap_or(triple).trim_end_matches("gc")))
    }

    fn copy_files(&self, folder: &Path) -> Result<(), Mismatch> {
        for name in self.expectations.directive("file") {
            if !Path::new(name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
                return Err(Mismatch::new(format!("`//! file {name}` leads out of the test's folder")));
            }
            let copy = folder.join(name);
            fs::create_dir_all(copy.parent().unwrap_or(folder))
                .and_then(|()| fs::copy(self.path.with_file_name(name), &copy))
                .map_err(|error| Mismatch::new(format!("cannot copy `//! file {name}`: {error}")))?;
        }
        Ok(())
    }

    /// What starts an executable. Valgrind, if that is it, writes to `log`.
    fn command(&self, executable: &Executable, log: &Path) -> Command {
        let mut command;
        if let Some(emulator) = self.emulator() {
            // qemu takes most of a second to reserve the usual 64 GiB of heap. With less address space, that is smaller.
            let space = if self.expectations.directive("heavy").is_empty() { "2G" } else { "16G" };
            command = Command::new(emulator);
            command.arg(executable.path()).env("QEMU_RESERVED_VA", space);
        } else if self.options.valgrind {
            let log = format!("--log-file={}", log.display().to_string().replace('%', "%%"));
            command = Command::new("valgrind");
            command.args(MEMCHECK).args([log, format!("--error-markers={ERROR_MARK},")]).arg(executable.path());
        } else {
            command = Command::new(executable.path());
        }
        command
    }

    /// Runs it in an empty folder, on the virtual clock.
    pub fn launch(&self, executable: &Executable, variables: &[(&str, &OsStr)]) -> Result<Outcome, Mismatch> {
        let (place, directive) = (Scratch::new().map_err(hindered)?, |name| self.expectations.directive(name));
        let [folder, scenario, log] = ["work", "scenario", "memcheck"].map(|name| place.path().join(name));
        fs::create_dir(&folder).map_err(hindered)?;
        self.copy_files(&folder)?;
        let mut command = self.command(executable, &log);
        command.args(self.block).args(directive("argument")).current_dir(folder);
        OPTIONS.iter().for_each(|name| _ = command.env_remove(name));
        command.env("SINEW_CLOCK", "virtual").envs(self.limit().map(|limit| ("SINEW_FOR", limit)));
        command.env("SINEW_TIME_MARKS", "1").envs(variables.iter().copied());
        if !directive("input").is_empty() {
            fs::write(&scenario, directive("input").join("\n")).map_err(hindered)?;
            command.env("SINEW_INPUTS", scenario);
        }
        // A replay takes its input from the log alone.
        let is_replay = variables.iter().any(|(name, _)| *name == "SINEW_REPLAY");
        let input = if is_replay { String::new() } else { directive("stdin").join("\n") };
        let timeout = Duration::from_nanos(duration::parse(&self.options.timeout).unwrap_or(u64::MAX));
        let outcome = process::run(&mut command, &input, timeout).map_err(hindered)?;
        if self.options.valgrind { check_memcheck(&log, &outcome).map(|()| outcome) } else { Ok(outcome) }
    }
}

fn check_memcheck(log: &Path, outcome: &Outcome) -> Result<(), Mismatch> {
    let log = fs::read(log).map_err(|error| hindered(error).showing("Valgrind", &outcome.stderr))?;
    // Each line starts with the number of the process, as in `==12== `.
    let log = String::from_utf8_lossy(&log);
    let lines: Vec<&str> = log.lines().map(|line| line.split_once("== ").map_or(line, |(_, rest)| rest)).collect();
    let Some(first) = lines.iter().skip_while(|&&line| line != ERROR_MARK).nth(1) else { return Ok(()) };
    let mismatch = Mismatch::new(format!("Memcheck has found an error: {first}"));
    Err(mismatch.showing("Valgrind", &lines.join("\n")).showing("standard error", &outcome.stderr))
}
