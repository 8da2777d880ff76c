//! The kinds of test, and what each must do to pass.

use super::Test;
use super::process::Outcome;
use super::repeats::repeat;
use super::trial::{Executable, Trial, unless_stopped};
use sinew::abi::duration;
use sinew::expectations::{Block, Expectations, Limits, Mismatch, Printed, check_block, check_transcript};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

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
        let none = Expectations::default();
        let trial = |expectations| Trial { path: &self.path, block: self.name(), expectations, options };
        match &self.kind {
            Kind::Program(expectations) => program(&trial(expectations)),
            Kind::Block { block: Block { expectations, .. }, outside, executable } => {
                let executable = executable.get_or_init(|| compile_blocks(&trial(outside)));
                block(&trial(expectations), executable.as_ref().map_err(Mismatch::clone)?)
            }
            Kind::Transcript(text) => transcript(&trial(&none), text),
            Kind::Malformed(outside) => compile_blocks(&trial(outside)).and(Err(Mismatch::new("it cannot be parsed"))),
            Kind::Unreadable(problem) => Err(Mismatch::new(format!("it cannot be read: {problem}"))),
        }
    }
}

fn compile_blocks(trial: &Trial) -> Result<Executable, Mismatch> {
    let mut flags = trial.flags();
    flags.retain(|flag| !matches!(*flag, "--bounded" | "--transcript"));
    trial.compile(&[&flags[..], &["--tests"]].concat())?.accepted()
}

fn program(trial: &Trial) -> Verdict {
    let expectations = trial.expectations;
    expectations.check_spelling()?;
    let executable = trial.compile(&trial.flags())?;
    if executable.compiler.status != 0 && !expectations.directive("status").is_empty() {
        return expectations.check(executable.compiler.as_run()).map(|()| None);
    }
    let executable = executable.accepted()?;
    if trial.options.stress || !expectations.directive("warning").is_empty() {
        expectations.check_warnings(&executable.compiler.stderr)?;
    }
    repeat(trial, &executable, &|outcome: &Outcome| {
        unless_stopped(outcome)?;
        expectations.check(outcome.as_run()).map(|()| Printed::read(&outcome.stdout).end)
    })
}

fn block(trial: &Trial, executable: &Executable) -> Verdict {
    trial.expectations.check_spelling()?;
    let logical = trial.limit().and_then(duration::parse).unwrap_or(0);
    let judge = |outcome: &Outcome| {
        check_block(trial.expectations, outcome.as_run(), &Limits { logical, stopped: outcome.stopped.clone() })
    };
    repeat(trial, executable, &judge).map_err(|it| it.showing("the compiler", &executable.compiler.stderr))
}

fn transcript(trial: &Trial, text: &str) -> Verdict {
    repeat(trial, &trial.compile(&["--transcript"])?.accepted()?, &|outcome: &Outcome| {
        unless_stopped(outcome)?;
        check_transcript(text, outcome.as_run()).map(|()| Printed::read(&outcome.stdout).end)
    })
}
