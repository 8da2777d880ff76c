//! A compiled program in a folder of its own, which a test runs in several ways.

#![allow(dead_code, reason = "no test file needs all of it")]

use crate::support::{Folder, Outcome, run};
use std::io::{BufRead, BufReader, Read, Write};
use std::ops::Deref;
use std::process::{Child, ChildStderr, ChildStdout, Command, Stdio};

pub type Settings<'a> = &'a [(&'a str, &'a str)];

pub struct Stand(Folder);

impl Deref for Stand {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.0
    }
}

impl Stand {
    pub fn new(source: &str) -> Self {
        Self::with(source, &[])
    }

    /// With other files beside `robot.u`.
    pub fn with(source: &str, files: &[(&str, &str)]) -> Self {
        let stand = Self(Folder::with(&[&[("robot.u", source)], files].concat()));
        stand.compile(&[]);
        stand
    }

    /// Replaces the executable.
    pub fn compile(&self, flags: &[&str]) {
        let compiled = run(self.sinew().args(["compile", "robot.u"]).args(flags), "");
        assert_eq!(compiled.status, 0, "{}", compiled.stderr);
    }

    /// Each setting is a variable, without `SINEW_`.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>, settings: Settings) -> Command {
        let mut command = self.0.command(program);
        command.envs(settings.iter().map(|(name, value)| (format!("SINEW_{name}"), value)));
        command
    }

    pub fn run(&self, settings: Settings, input: &str) -> Outcome {
        run(&mut self.command(self.path("robot"), settings), input)
    }

    pub fn start(&self, settings: Settings) -> Running {
        // A program that hangs meets one of two limits, and its test fails on what it has not printed.
        let mut command = self.command("sh", settings);
        command.args(["-c", "ulimit -t 60; exec ./robot"]).env("SINEW_FOR", "60s");
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().expect("it starts");
        let (stdout, stderr) = (child.stdout.take().expect("a pipe"), child.stderr.take().expect("a pipe"));
        Running { child, stdout: BufReader::new(stdout), stderr: BufReader::new(stderr), printed: String::new() }
    }
}

pub struct Running {
    child: Child,
    stdout: BufReader<ChildStdout>,
    stderr: BufReader<ChildStderr>,
    printed: String,
}

impl Running {
    pub fn say(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().expect("a pipe"), "{line}").expect("the line is written");
    }

    pub fn line(&mut self) -> String {
        let start = self.printed.len();
        self.stdout.read_line(&mut self.printed).expect("a line");
        self.printed[start..].trim_end().to_owned()
    }

    pub fn complaints(&mut self, count: usize) -> String {
        (&mut self.stderr).lines().take(count).map(|line| line.expect("a line") + "\n").collect()
    }

    pub fn signal(&self, signal: i32) {
        // SAFETY: the process is this test's own child, and has not been reaped.
        assert_eq!(unsafe { libc::kill(self.child.id() as i32, signal) }, 0);
    }

    /// Gives its status, and all that it has printed.
    pub fn end(mut self, signal: i32) -> (Option<i32>, String) {
        self.signal(signal);
        self.stdout.read_to_string(&mut self.printed).expect("its output is read");
        (self.child.wait().expect("it ends").code(), std::mem::take(&mut self.printed))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).expect("it ends");
    }
}
