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

/// A call that blocks until the test says something.
const READ: &str = "extern function read(from: CInt, buffer: CPointer, size: CSize): CLong blocking;
    var buffer = CChar.array(2);";

#[test]
fn timers_go_on_while_a_call_to_c_blocks() {
    let mut robot = Robot::start(&format!(
        "{READ} {{ read(0, buffer, 2); echo(buffer.text) }} & for (var i : 3) {{ sleep(1ms); echo(i) }}"
    ));
    ["0", "1", "2"].into_iter().for_each(|line| robot.expect(line));
    robot.say("go");
    robot.expect("go");
    assert_eq!(robot.status(), Some(0));
}

#[test]
fn a_signal_writes_safe_values_after_the_cleanups_and_waits_for_no_call_to_c() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let mut robot = Robot::start(&format!(
            "{READ} var valve = Actuator.new(function (level) {{ sleep(2ms); echo(level) }});
            valve.safe(0); try {{ echo(\"on\"); read(0, buffer, 1) }} finally {{ valve.val = 1 }}"
        ));
        robot.expect("on");
        robot.signal(signal);
        robot.expect("1");
        robot.expect("0");
        // Waiting for a child closes its input, which would end the call.
        let _input = robot.child.stdin.take();
        assert_eq!(robot.status(), Some(128 + signal));
    }
}

#[test]
fn a_second_signal_cuts_the_cleanups_short_but_not_the_safe_values() {
    let mut robot = Robot::start(
        "output MOTOR(speed: Float); MOTOR.safe(0); try { MOTOR!(5); sleep(1h) } finally { MOTOR!(1); sleep(1h) }",
    );
    for line in ["MOTOR 5", "MOTOR 1"] {
        robot.expect(line);
        robot.signal(libc::SIGTERM);
    }
    robot.expect("MOTOR 0");
    assert_eq!(robot.status(), Some(128 + libc::SIGTERM));
}

#[test]
fn a_second_signal_ends_a_safe_write_that_hangs() {
    let mut robot = Robot::start(
        "Actuator.new(function (level) { echo(\"writing\"); sleep(1h) }).safe(0); echo(\"on\"); sleep(1h)",
    );
    for line in ["on", "writing"] {
        robot.expect(line);
        robot.signal(libc::SIGINT);
    }
    assert_eq!(robot.status(), Some(128 + libc::SIGINT));
}

#[test]
fn an_uncaught_error_waits_for_safe_values() {
    let mut robot = Robot::start("Actuator.new(function (level) { sleep(5ms); echo(level) }).safe(7); throw \"jam\"");
    robot.expect("7");
    assert_eq!(robot.status(), Some(1));
}

#[test]
fn a_signal_stops_a_computation_for_the_safe_values() {
    let mut robot = Robot::start("output MOTOR(speed: Float); MOTOR.safe(0); MOTOR!(5); sleep(1ms); while (true) {}");
    robot.expect("MOTOR 5");
    std::thread::sleep(std::time::Duration::from_millis(100));
    robot.signal(libc::SIGTERM);
    robot.expect("MOTOR 0");
    assert_eq!(robot.status(), Some(128 + libc::SIGTERM));
}
