//! The compiler and its programs on a machine that lets them down: full disks, closed pipes, too little memory, signals.

mod cache;
mod compiling;
mod names;
mod running;
mod sameness;
#[path = "../support/mod.rs"]
mod support;

use std::collections::BTreeMap;
use std::fs;
use std::ops::Deref;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use support::{Folder, Outcome, run};

const ENDING: [i32; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

/// A folder to work in, with `tmp` for temporary files and `bin` for tools that come before the system's.
struct Place(Folder);

impl Deref for Place {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.0
    }
}

impl Place {
    fn new(files: &[(&str, &str)]) -> Self {
        let place = Self(Folder::with(files));
        ["tmp", "bin"].iter().for_each(|name| fs::create_dir_all(place.path(name)).expect("a folder"));
        place
    }

    fn tool(&self, name: &str, script: &str) {
        // Another process writes it. A descriptor of ours could leak into a child, and keep the script from running.
        let path = self.path(&format!("bin/{name}"));
        assert_eq!(run(Command::new("tee").arg(&path), &format!("#!/bin/sh\n{script}\n")).status, 0);
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).expect("it can be run");
    }

    fn command(&self, program: &str) -> Command {
        let compiler = Path::new(support::sinew().get_program()).with_file_name("");
        let usual = std::env::var_os("PATH").unwrap_or_default();
        let folders = [self.path("bin"), compiler].into_iter().chain(std::env::split_paths(&usual));
        let mut command = self.0.command(program);
        command.env("PATH", std::env::join_paths(folders).expect("a path"));
        command.env("TMPDIR", self.path("tmp")).env("PLACE", self.top()).env_remove("RUST_BACKTRACE");
        heeding_signals(&mut command);
        command
    }

    fn sinew(&self, arguments: &[&str]) -> Outcome {
        run(self.command("sinew").args(arguments), "")
    }

    fn shell(&self, script: &str) -> Outcome {
        run(self.command("sh").args(["-c", script]), "")
    }

    /// The last command of the script should be an `exec`, so that signals reach it.
    fn start(&self, script: &str) -> Child {
        let mut command = self.command("sh");
        command.args(["-c", script]).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.spawn().expect("it starts")
    }

    /// Waits for a line in a file.
    fn await_line(&self, name: &str) -> String {
        let text = || fs::read_to_string(self.path(name)).unwrap_or_default();
        await_that(name, || text().ends_with('\n'));
        text().trim_end().to_owned()
    }

    /// All that is in it, but for the contents of the folders `cache` and `notes`.
    fn contents(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let (mut found, mut folders) = (BTreeMap::new(), vec![self.top().to_owned()]);
        while let Some(folder) = folders.pop() {
            for path in fs::read_dir(folder).expect("a folder").map(|entry| entry.expect("an entry").path()) {
                if !path.ends_with("cache") && !path.ends_with("notes") {
                    folders.extend(path.is_dir().then(|| path.clone()));
                    found.insert(path.clone(), fs::read(path).unwrap_or_default());
                }
            }
        }
        found
    }

    /// Does something that must leave no trace.
    #[track_caller]
    fn unchanged<T>(&self, act: impl FnOnce() -> T) -> T {
        let (before, result, after) = (self.contents(), act(), self.contents());
        assert!(before == after, "it has changed, and now has {:#?}", after.keys());
        result
    }
}

/// The tests may have been started with some signals ignored, as a shell does for what runs in the background.
fn heeding_signals(command: &mut Command) {
    // SAFETY: the closure only makes system calls.
    unsafe { command.pre_exec(|| Ok(ENDING.into_iter().for_each(|signal| _ = libc::signal(signal, libc::SIG_DFL)))) };
}

#[track_caller]
fn await_that(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(120), "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn send(child: &Child, signal: i32) {
    // SAFETY: the process is this test's own child, and has not been reaped.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

/// Waits for its end before reading what it has printed, so a full pipe stays full.
fn outcome_of(mut child: Child) -> Outcome {
    await_that("the end", || child.try_wait().expect("its status").is_some());
    let output = child.wait_with_output().expect("it has ended");
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let status = output.status.code().unwrap_or_else(|| -output.status.signal().unwrap_or(0));
    Outcome { status, stdout, stderr, peak_mib: 0 }
}

/// The letter for the state of a process, if there is one.
fn state_of(id: impl std::fmt::Display) -> Option<char> {
    fs::read_to_string(format!("/proc/{id}/stat")).ok()?.rsplit_once(") ")?.1.chars().next()
}

fn await_death(id: &str) {
    await_that("a tool to end", || matches!(state_of(id), None | Some('Z')));
}

#[track_caller]
fn assert_fails(outcome: &Outcome, status: i32, words: &str) {
    let is_clear = outcome.stderr.contains(words) && !outcome.stderr.contains("panicked");
    assert!(outcome.status == status && is_clear, "status {}, without `{words}`: {}", outcome.status, outcome.stderr);
}

#[track_caller]
fn assert_works(outcome: Outcome) -> String {
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    outcome.stdout
}
