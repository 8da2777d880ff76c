//! Sources, scenarios and trees as people save them, and at and beyond their limits.

mod limits;
mod lookalikes;
mod saved;
#[path = "../support/mod.rs"]
mod support;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use support::Outcome;

/// Every process runs within these, so one that does not give up is killed, and fails its test.
const CAPS: [(libc::__rlimit_resource_t, u64); 2] = [(libc::RLIMIT_DATA, 1 << 30), (libc::RLIMIT_CPU, 30)];

const ECHOES_INPUTS: &str = "input SAY(what); loop echo([await SAY?, time])";
const RUNS_TREE: &str = r#"try {
  BehaviorTree.load(System.arguments[0], ["Say" => function (ports) { echo(ports["text"]); true }]).run()
} catch (var e) { echo(e.message) }"#;

/// A folder whose name has spaces, an accent, and a byte that is not UTF-8.
struct Folder(support::Folder);

impl Folder {
    fn new() -> Self {
        let name = OsStr::from_bytes(b"caf\xc3\xa9 d'\xe9t\xe9 ");
        Self(support::Folder::named(name))
    }

    /// With the executable `program`.
    fn with_program(source: &str, flags: &[&str]) -> Self {
        let folder = Self::new();
        folder.write("program.u", source);
        let compiled = folder.sinew(&[&["compile", "program.u"], flags].concat());
        assert_eq!(compiled.status, 0, "{}", compiled.stderr);
        folder
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        self.0.write(name, content);
        self.0.path(name)
    }

    fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = self.0.command(self.0.top().join(program));
        command.env("SINEW_CLOCK", "virtual");
        let cap = |(resource, most)| {
            // SAFETY: the limit is a live local.
            let outcome = unsafe { libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most }) };
            if outcome == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
        };
        // SAFETY: between the fork and the exec, it only makes system calls.
        unsafe { command.pre_exec(move || CAPS.into_iter().try_for_each(cap)) };
        command
    }

    fn sinew(&self, arguments: &[impl AsRef<OsStr>]) -> Outcome {
        support::run(self.command(support::sinew().get_program()).args(arguments), "")
    }

    fn check(&self, source: impl AsRef<[u8]>) -> Outcome {
        self.write("robot.u", source);
        self.sinew(&["check", "robot.u"])
    }

    fn run(&self, arguments: &[impl AsRef<OsStr>]) -> Outcome {
        support::run(self.command("program").args(arguments), "")
    }

    fn shell(&self, line: &str) -> Outcome {
        support::run(self.command("/bin/sh").args(["-c", line]), "")
    }

    fn play(&self, scenario: impl AsRef<[u8]>) -> Outcome {
        self.write("scène 1", scenario);
        support::run(self.command("program").env("SINEW_INPUTS", "scène 1"), "")
    }

    /// What [`RUNS_TREE`] prints.
    fn load(&self, tree: impl AsRef<[u8]>) -> String {
        self.write("tree.xml", tree);
        self.run(&["tree.xml"]).stdout
    }
}

/// A file with one tree, whose node is on line 3.
fn tree(node: &str) -> String {
    format!("<root BTCPP_format=\"4\">\n<BehaviorTree ID=\"Main\">\n{node}\n</BehaviorTree>\n</root>\n")
}

#[track_caller]
fn assert_has(text: &str, words: &str) {
    assert!(text.contains(words), "no {words:?} in: {text:.2000}");
}

#[track_caller]
fn assert_says(outcome: &Outcome, status: i32, words: &str) {
    assert_has(&outcome.stderr, words);
    assert_eq!(outcome.status, status, "{:.2000}", outcome.stderr);
}
