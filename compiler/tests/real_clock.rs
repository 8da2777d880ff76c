//! Programs on the real clock, talked to through pipes and signals. No test measures time.

mod support;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use support::{run, sinew};

struct Robot {
    child: Child,
    output: Option<BufReader<ChildStdout>>,
    _folder: tempfile::TempDir,
}

impl Robot {
    fn start(source: &str) -> Self {
        let folder = tempfile::tempdir().expect("a folder");
        std::fs::write(folder.path().join("robot.u"), source).expect("the source is written");
        let compiled = run(sinew().current_dir(folder.path()).args(["compile", "robot.u"]), "");
        assert_eq!((compiled.status, compiled.stderr + &compiled.stdout), (0, String::new()));
        // A program that hangs is ended by its own time limit, and its test fails on what it has not printed.
        let mut command = Command::new(folder.path().join("robot"));
        let mut child =
            command.env("SINEW_FOR", "60s").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("it starts");
        Self { output: child.stdout.take().map(BufReader::new), child, _folder: folder }
    }

    #[track_caller]
    fn expect(&mut self, expected: &str) {
        let mut line = String::new();
        self.output.as_mut().expect("its output is open").read_line(&mut line).expect("a line");
        assert_eq!(line.trim_end(), expected);
    }

    fn say(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().expect("its input is open"), "{line}").expect("the line is written");
    }

    fn signal(&self, signal: i32) {
        // SAFETY: the process is this test's own child, and has not been reaped.
        assert_eq!(unsafe { libc::kill(self.child.id() as i32, signal) }, 0);
    }

    fn status(&mut self) -> Option<i32> {
        self.child.wait().expect("it ends").code()
    }
}

impl Drop for Robot {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).expect("it ends");
    }
}

#[test]
fn logical_time_is_exact_and_never_ahead_of_the_clock() {
    let mut robot = Robot::start(
        "var start = System.clock(); for (30) sleep(1ms); echo([time == 30ms, System.clock() - start >= 29ms - System.lag, System.lag >= 0])",
    );
    robot.expect("[true, true, true]");
    assert_eq!(robot.status(), Some(0));
}

#[test]
fn output_is_flushed_before_the_process_sleeps() {
    let mut robot = Robot::start("input N(n: Float); echo(\"ready\"); loop echo(2 * await N?)");
    robot.expect("ready");
    robot.say("N 21");
    robot.expect("42");
    assert_eq!(robot.status(), Some(0));
}

#[test]
fn busy_trails_do_not_starve_inputs() {
    for busy in ["loop {}", "loop { sleep(1e-9) }"] {
        let mut robot = Robot::start(&format!("input STOP; watching (STOP?) {busy}; echo(\"stopped\")"));
        robot.say("STOP");
        robot.expect("stopped");
    }
}

#[test]
fn a_signal_runs_cleanups_that_wait() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let mut robot = Robot::start("try { echo(\"on\"); sleep(1h) } finally { sleep(5ms); echo(\"off\") }");
        robot.expect("on");
        robot.signal(signal);
        robot.expect("off");
        assert_eq!(robot.status(), Some(128 + signal));
    }
}

#[test]
fn a_signal_interrupts_a_computation() {
    let mut robot = Robot::start("try { echo(\"on\"); sleep(10ms); while (true) {} } finally { echo(\"off\") }");
    robot.expect("on");
    std::thread::sleep(std::time::Duration::from_millis(100));
    robot.signal(libc::SIGTERM);
    robot.expect("off");
    assert_eq!(robot.status(), Some(128 + libc::SIGTERM));
}

#[test]
fn a_closed_output_ends_the_program_with_an_error() {
    let mut robot = Robot::start("loop { echo(\"tick\"); sleep(1ms) }");
    robot.expect("tick");
    robot.output = None;
    assert!(robot.status().is_some_and(|status| status != 0));
}
