//! Compiles and runs one test.
//!
//! The compiler runs as a process too. That gives `//! flags` their usual meaning, and keeps this process small, whose
//! size the kernel counts into the peak memory of its children.

use super::Test;
use super::process::{self, Outcome};
use clap::ValueEnum;
use sinew::abi::duration;
use sinew::expectations::{Block, Expectations, Limits, Mismatch, Printed, check_block, check_transcript};
use sinew::interruption::Scratch;
use std::path::{Component, Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{fs, io};

/// The first compile for another target, or of a program that uses ROS, builds a part of the runtime.
const LONGEST_COMPILE: Duration = Duration::from_secs(3600);
/// What the user has set for other runs must not reach a test.
const OPTIONS: [&str; 6] =
    ["SINEW_INPUTS", "SINEW_FOR", "SINEW_RECORD", "SINEW_REPLAY", "SINEW_TRACE", "SINEW_MAX_REACTION"];

/// The logical time at which a test has passed, if that is known.
pub type Verdict = Result<Option<u64>, Mismatch>;

pub struct Case {
    pub path: PathBuf,
    pub kind: Kind,
}

pub enum Kind {
    Program(Expectations),
    /// The blocks of a file share what is outside them, and one executable.
    Block {
        block: Block,
        outside: Arc<Expectations>,
        executable: Arc<OnceLock<Result<Executable, Mismatch>>>,
    },
    /// With its text.
    Transcript(String),
    /// A file whose blocks cannot be parsed.
    Malformed(Expectations),
    /// With the reason.
    Unreadable(String),
}

/// The folder that holds it, and what the compiler has said.
pub struct Executable {
    folder: Scratch,
    compiler: Outcome,
}

fn hindered(error: io::Error) -> Mismatch {
    Mismatch::new(format!("cannot run the test: {error}"))
}

fn flags_of(expectations: &Expectations) -> Vec<&str> {
    expectations.directive("flags").into_iter().flat_map(str::split_whitespace).collect()
}

/// Turns the stop of a runaway into a failure.
fn unless_stopped(outcome: &Outcome) -> Result<(), Mismatch> {
    let Some(reason) = &outcome.stopped else { return Ok(()) };
    let printed = Printed::read(&outcome.stdout);
    let mismatch = Mismatch::new(reason).at(printed.reached());
    Err(mismatch.showing("standard output", &printed.tail()).showing("standard error", &outcome.stderr))
}

impl Executable {
    fn path(&self) -> PathBuf {
        self.folder.path().join("program")
    }

    fn accepted(self) -> Result<Self, Mismatch> {
        match self.compiler.status {
            0 => Ok(self),
            _ => Err(Mismatch::new("it does not compile").showing("the compiler", &self.compiler.stderr)),
        }
    }
}

impl Case {
    pub fn name(&self) -> Option<&str> {
        if let Kind::Block { block, .. } = &self.kind { Some(&block.name) } else { None }
    }

    pub fn line(&self) -> usize {
        if let Kind::Block { block, .. } = &self.kind { block.line } else { 1 }
    }

    pub fn title(&self) -> String {
        let file = self.path.display();
        self.name().map_or_else(|| file.to_string(), |name| format!("{file}: {name}"))
    }

    pub fn run(&self, options: &Test) -> Verdict {
        let trial = Trial { case: self, options };
        match &self.kind {
            Kind::Program(expectations) => trial.program(expectations),
            Kind::Block { block, outside, executable } => {
                let executable = executable.get_or_init(|| trial.compile_blocks(outside));
                trial.block(&block.expectations, executable.as_ref().map_err(Mismatch::clone)?)
            }
            Kind::Transcript(text) => trial.transcript(text),
            Kind::Malformed(outside) => trial.compile_blocks(outside).and(Err(Mismatch::new("it cannot be parsed"))),
            Kind::Unreadable(problem) => Err(Mismatch::new(format!("it cannot be read: {problem}"))),
        }
    }
}

struct Trial<'a> {
    case: &'a Case,
    options: &'a Test,
}

impl Trial<'_> {
    /// `flags` come before the options of `sinew test`.
    fn compile(&self, flags: &[&str]) -> Result<Executable, Mismatch> {
        let (options, folder) = (self.options, Scratch::new().map_err(hindered)?);
        let mut command = Command::new(std::env::current_exe().map_err(hindered)?);
        command.arg("compile").args(flags).arg("-o").arg(folder.path().join("program"));
        let lacks = |option: &str| !flags.iter().any(|flag| flag.starts_with(option));
        let dialect = options.dialect.to_possible_value().filter(|_| lacks("--dialect"));
        command.args(dialect.map(|it| format!("--dialect={}", it.get_name())));
        command.args(lacks("-O").then(|| format!("-O{}", options.level)));
        command.args(options.target.map(|target| format!("--target={}", target.triple)));
        command.args(options.folders.iter().flat_map(|folder| ["-L".into(), Path::new(".").join(folder)]));
        let compiler = process::run(command.arg("--").arg(&self.case.path), "", LONGEST_COMPILE).map_err(hindered)?;
        unless_stopped(&compiler)?;
        Ok(Executable { folder, compiler })
    }

    fn compile_blocks(&self, outside: &Expectations) -> Result<Executable, Mismatch> {
        let mut flags = flags_of(outside);
        flags.retain(|flag| !matches!(*flag, "--bounded" | "--transcript"));
        self.compile(&[&flags[..], &["--tests"]].concat())?.accepted()
    }

    /// The emulator, unless the test runs on this machine.
    fn emulator(&self) -> Option<String> {
        let triple = self.options.target.filter(|target| !target.is_host())?.triple;
        Some(format!("qemu-{}", triple.split('-').next().unwrap_or(triple).trim_end_matches("gc")))
    }

    fn copy_files(&self, expectations: &Expectations, folder: &Path) -> Result<(), Mismatch> {
        for name in expectations.directive("file") {
            if !Path::new(name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
                return Err(Mismatch::new(format!("`//! file {name}` leads out of the test's folder")));
            }
            let copy = folder.join(name);
            fs::create_dir_all(copy.parent().unwrap_or(folder))
                .and_then(|()| fs::copy(self.case.path.with_file_name(name), &copy))
                .map_err(|error| Mismatch::new(format!("cannot copy `//! file {name}`: {error}")))?;
        }
        Ok(())
    }

    /// Runs it in an empty folder, on the virtual clock.
    fn launch(
        &self,
        executable: &Executable,
        expectations: &Expectations,
        variables: &[(&str, &str)],
    ) -> Result<Outcome, Mismatch> {
        let place = Scratch::new().map_err(hindered)?;
        let (folder, scenario) = (place.path().join("work"), place.path().join("scenario"));
        fs::create_dir(&folder).map_err(hindered)?;
        self.copy_files(expectations, &folder)?;
        let mut command = self.emulator().map_or_else(|| Command::new(executable.path()), Command::new);
        if self.emulator().is_some() {
            // qemu takes most of a second to reserve the usual 64 GiB of heap. With less address space, that is smaller.
            let space = if expectations.directive("heavy").is_empty() { "2G" } else { "16G" };
            command.arg(executable.path()).env("QEMU_RESERVED_VA", space);
        }
        command.args(self.case.name()).args(expectations.directive("argument")).current_dir(folder);
        OPTIONS.iter().for_each(|name| _ = command.env_remove(name));
        command.env("SINEW_CLOCK", "virtual").env("SINEW_TIME_MARKS", "1").envs(variables.iter().copied());
        command.envs(expectations.directive("for").into_iter().map(|limit| ("SINEW_FOR", limit)));
        if !expectations.directive("input").is_empty() {
            fs::write(&scenario, expectations.directive("input").join("\n")).map_err(hindered)?;
            command.env("SINEW_INPUTS", scenario);
        }
        let timeout = Duration::from_nanos(duration::parse(&self.options.timeout).unwrap_or(u64::MAX));
        process::run(&mut command, &expectations.directive("stdin").join("\n"), timeout).map_err(hindered)
    }

    fn check_memory(&self, expectations: &Expectations, outcome: &Outcome) -> Result<(), Mismatch> {
        match expectations.number("memory")? {
            Some(most) if self.emulator().is_none() && outcome.peak_mib > most.into() => {
                Err(Mismatch::new(format!("{} MiB were resident, which is over {most}", outcome.peak_mib)))
            }
            _ => Ok(()),
        }
    }

    /// A collection at every allocation finds what the collector would otherwise free too early only by bad luck.
    fn stresses(&self, expectations: &Expectations) -> bool {
        self.options.stress && ["memory", "heavy"].iter().all(|name| expectations.directive(name).is_empty())
    }

    fn program(&self, expectations: &Expectations) -> Verdict {
        expectations.check_spelling()?;
        let flags = flags_of(expectations);
        let executable = self.compile(&flags)?;
        if executable.compiler.status != 0 && !expectations.directive("status").is_empty() {
            return expectations.check(executable.compiler.as_run()).map(|()| None);
        }
        let executable = executable.accepted()?;
        if self.options.stress || !expectations.directive("warning").is_empty() {
            expectations.check_warnings(&executable.compiler.stderr)?;
        }
        let attempt = |executable: &Executable, variables: &[(&str, &str)]| {
            let outcome = self.launch(executable, expectations, variables)?;
            unless_stopped(&outcome)?;
            expectations.check(outcome.as_run())?;
            self.check_memory(expectations, &outcome).map(|()| Printed::read(&outcome.stdout).end)
        };
        let time = attempt(&executable, &[])?;
        if !self.stresses(expectations) {
            return Ok(time);
        }
        attempt(&executable, &[STRESS]).map_err(under(STRESS.0))?;
        if self.options.level > 0 && flags.is_empty() && self.emulator().is_none() {
            // If it can be proved to be bounded, it must then do the same.
            let bounded = self.compile(&["--bounded"])?;
            let said = &bounded.compiler.stderr;
            if bounded.compiler.status != 1 || !said.lines().any(|line| line.starts_with("error: ")) {
                bounded.accepted().and_then(|it| attempt(&it, &[STRESS])).map_err(under("--bounded"))?;
            }
        }
        Ok(time)
    }

    fn block(&self, expectations: &Expectations, executable: &Executable) -> Verdict {
        expectations.check_spelling()?;
        let limit = expectations.directive("for").last().copied().unwrap_or(&self.options.limit);
        let attempt = |variables: &[(&str, &str)]| {
            let outcome = self.launch(executable, expectations, &[variables, &[("SINEW_FOR", limit)]].concat())?;
            let limits = Limits { logical: duration::parse(limit).unwrap_or(0), stopped: outcome.stopped.clone() };
            let time = check_block(expectations, outcome.as_run(), &limits)?;
            self.check_memory(expectations, &outcome).map(|()| time)
        };
        let time = attempt(&[]).map_err(|it| it.showing("the compiler", &executable.compiler.stderr))?;
        if self.stresses(expectations) { attempt(&[STRESS]).map_err(under(STRESS.0)) } else { Ok(time) }
    }

    fn transcript(&self, text: &str) -> Verdict {
        let outcome = self.launch(&self.compile(&["--transcript"])?.accepted()?, &Expectations::default(), &[])?;
        unless_stopped(&outcome)?;
        check_transcript(text, outcome.as_run()).map(|()| Printed::read(&outcome.stdout).end)
    }
}

const STRESS: (&str, &str) = ("SINEW_STRESS_COLLECTOR", "1");

fn under(condition: &str) -> impl Fn(Mismatch) -> Mismatch {
    move |it| Mismatch { summary: format!("with {condition}: {}", it.summary), ..it }
}
