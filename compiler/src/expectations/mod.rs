//! What a test expects, and whether a run has met that. Nothing here touches a file or starts a process.
//!
//! `docs/tests.md` lists the comments in which a program states what it must do.

mod blocks;
mod diff;
mod printed;
mod transcript;
mod verdict;

pub use blocks::{Block, Suite};
pub use printed::{Printed, show_time};
pub use transcript::{check_transcript, code_of, is_transcript};
pub use verdict::{Limits, check_block};

use crate::diagnostic::closest;
use diff::Line;
use regex::Regex;

const DIRECTIVES: [&str; 11] =
    ["status", "stderr", "warning", "input", "stdin", "flags", "argument", "file", "for", "memory", "heavy"];

/// What a process has left behind.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    /// The exit status, or minus the signal that killed it.
    pub status: i32,
    pub stdout: &'a str,
    pub stderr: &'a str,
}

/// Why a test has failed.
#[derive(Clone, Default)]
pub struct Mismatch {
    /// One line.
    pub summary: String,
    /// The logical time, in nanoseconds.
    pub time: Option<u64>,
    /// Whole lines.
    pub details: String,
}

impl Mismatch {
    pub fn new(summary: impl Into<String>) -> Self {
        Self { summary: summary.into(), ..Self::default() }
    }

    pub fn at(self, time: Option<u64>) -> Self {
        Self { time: self.time.or(time), ..self }
    }

    /// Adds a text under a heading, unless it is empty. Of a long one, the start is enough.
    pub fn showing(mut self, heading: &str, text: &str) -> Self {
        const MOST_LINES: usize = 100;
        let count = text.trim_end().lines().count();
        self.details.extend((count > 0).then(|| format!("{heading}:\n")));
        self.details.extend(text.trim_end().lines().take(MOST_LINES).map(|it| format!("  {}\n", diff::legible(it))));
        self.details.extend((count > MOST_LINES).then(|| format!("  and {} more lines\n", count - MOST_LINES)));
        self
    }

    /// The first of several, with the others in its details.
    fn of_all(all: impl IntoIterator<Item = Self>) -> Result<(), Self> {
        let join = |first: Self, next: Self| Self {
            details: format!("{}{}\n{}", first.details, next.summary, next.details),
            ..first
        };
        all.into_iter().reduce(join).map_or(Ok(()), Err)
    }

    pub fn headline(&self) -> String {
        let summary = diff::legible(&self.summary);
        self.time.map_or_else(|| summary.clone(), |time| format!("at {}: {summary}", show_time(time)))
    }
}

impl std::fmt::Display for Mismatch {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}\n{}", self.headline(), self.details)
    }
}

/// The `//>` and `//!` comments of a program, or of a `test` block.
#[derive(Clone, Default)]
pub struct Expectations {
    output: Vec<Line>,
    /// Each name with the rest of its line.
    directives: Vec<(String, String)>,
}

impl Expectations {
    pub fn of(text: &str) -> Self {
        let mut expectations = Self::default();
        expectations.read(text, 1);
        expectations
    }

    fn read(&mut self, text: &str, first_line: usize) {
        for (line, number) in text.lines().zip(first_line..) {
            if let Some(directive) = line.trim_start().strip_prefix("//! ") {
                let (name, rest) = directive.split_once(char::is_whitespace).unwrap_or((directive, ""));
                self.directives.push((name.to_owned(), rest.trim_start().to_owned()));
            } else if let Some((_, printed)) = line.split_once("//>") {
                self.output.push(Line::expected(printed.strip_prefix(' ').unwrap_or(printed), number));
            }
        }
    }

    /// What follows each `//! name`.
    pub fn directive(&self, name: &str) -> Vec<&str> {
        self.directives.iter().filter(|(it, _)| it == name).map(|(_, rest)| rest.as_str()).collect()
    }

    /// The number in the first `//! name`.
    pub fn number(&self, name: &str) -> Result<Option<i32>, Mismatch> {
        let parse = |text: &&str| {
            text.trim().parse().map_err(|_| Mismatch::new(format!("`//! {name}` takes a whole number, not `{text}`")))
        };
        self.directive(name).first().map(parse).transpose()
    }

    /// Any other `//!` is a plain comment, unless it looks like a slip.
    pub fn check_spelling(&self) -> Result<(), Mismatch> {
        let unknown = self.directives.iter().map(|(name, _)| name).filter(|name| !DIRECTIVES.contains(&name.as_str()));
        Mismatch::of_all(unknown.filter(|name| name.starts_with(char::is_lowercase)).filter_map(|name| {
            let meant = closest(name, DIRECTIVES)?;
            Some(Mismatch::new(format!("`//! {name}` means nothing; did you mean `//! {meant}`?")))
        }))
    }

    /// `remarks` is what the compiler has said as it accepted the program.
    pub fn check_warnings(&self, remarks: &str) -> Result<(), Mismatch> {
        let warnings: Vec<&str> = remarks.lines().filter_map(|line| line.strip_prefix("warning: ")).collect();
        if warnings == self.directive("warning") {
            return Ok(());
        }
        let mismatch = Mismatch::new("the compiler's warnings are not those of the `//! warning` lines");
        Err(mismatch.showing("expected", &self.directive("warning").join("\n")).showing("the compiler", remarks))
    }

    /// Judges the run of a program, or of the compiler if that has refused it.
    pub fn check(&self, run: Run) -> Result<(), Mismatch> {
        let printed = Printed::read(run.stdout);
        let mut problems = Vec::from_iter(diff::of_output(&self.output, &printed.lines, printed.end));
        problems.extend(check_status(run.status, self.number("status")?.unwrap_or(0)));
        problems.extend(self.check_stderr(run.stderr)?);
        if self.directive("stderr").is_empty() && !run.stderr.is_empty() {
            problems.push(Mismatch::new("standard error is not empty"));
        }
        Mismatch::of_all(problems).map_err(|it| it.at(printed.end).showing("standard error", run.stderr))
    }

    fn check_stderr(&self, stderr: &str) -> Result<Vec<Mismatch>, Mismatch> {
        let compile = |pattern: &str| {
            Regex::new(pattern).map_err(|problem| {
                Mismatch::new("`//! stderr` takes a regular expression").showing("the problem", &problem.to_string())
            })
        };
        let mut problems = Vec::new();
        for pattern in self.directive("stderr") {
            // A diagnostic quotes the source, which must not count as saying what the source expects.
            let said = compile(r"(?m)^ *[0-9]+ \|.*$")?.replace_all(stderr, "");
            let is_found = compile(pattern)?.is_match(&said);
            problems.extend((!is_found).then(|| Mismatch::new(format!("standard error lacks /{pattern}/"))));
        }
        Ok(problems)
    }
}

fn check_status(status: i32, expected: i32) -> Option<Mismatch> {
    (status != expected).then(|| match status {
        ..0 => Mismatch::new(format!("signal {} killed it", -status)),
        _ => Mismatch::new(format!("the status is {status}, not {expected}")),
    })
}
