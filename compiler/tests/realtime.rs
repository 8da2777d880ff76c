//! Real-time priority and locked memory. Where this machine grants them, the kernel's records must show it; where it does
//! not, the refusal must say what to do.

mod rig;
mod support;

use rig::{Program, Running, example};
use std::os::unix::process::CommandExt;
use std::process::Command;
use support::run;

/// Without any right, whoever runs the test.
fn refused(program: &Program) -> Command {
    let mut command = program.humble_command();
    let lower = || {
        for (resource, most) in [(libc::RLIMIT_RTPRIO, 0), (libc::RLIMIT_MEMLOCK, 64 << 10)] {
            // SAFETY: this only reads the limits.
            unsafe { libc::setrlimit(resource, &libc::rlimit { rlim_cur: most, rlim_max: most }) };
        }
        Ok(())
    };
    // SAFETY: `lower` only makes system calls.
    unsafe { command.pre_exec(lower) };
    command
}

/// The policy and the real-time priority in a `stat` file of `/proc`.
fn scheduling(stat: &str) -> (i32, i32) {
    let fields: Vec<_> = stat.rsplit_once(") ").expect("a name").1.split(' ').collect();
    (fields[38].parse().expect("a policy"), fields[37].parse().expect("a priority"))
}

fn read(robot: &Running, file: &str) -> String {
    std::fs::read_to_string(format!("/proc/{}/{file}", robot.id())).expect("the kernel's record")
}

/// Each figure of that name, in KiB.
fn figures(text: &str, name: &str) -> Vec<u64> {
    let figure = |rest: &str| rest.trim().trim_end_matches(" kB").parse().expect("a figure");
    text.lines().filter_map(|line| line.strip_prefix(name)).map(figure).collect()
}

#[test]
fn a_refusal_says_how_to_get_the_right() {
    let program = Program::new(
        "import realtime;
        for (var level : [40, 100, -1]) attempt(function () { realtime.setPriority(level) });
        attempt(function () { realtime.lockMemory() });
        realtime.setPriority(0);
        echo(realtime.priority);",
    );
    let outcome = run(&mut refused(&program), "");
    let expected = "Primitive setPriority: real-time priority 40 is refused, as the limit is 0: set `LimitRTPRIO=40` in the \
        service, or add `USER - rtprio 40` to /etc/security/limits.conf and log in again\n\
        BadInteger setPriority: expected a priority from 0 to 99, given 100\n\
        BadInteger setPriority: expected a priority from 0 to 99, given -1\n\
        Primitive lockMemory: locked memory is refused, as the limit is 64 KiB: set `LimitMEMLOCK=infinity` in the \
        service, or add `USER - memlock unlimited` to /etc/security/limits.conf and log in again\n\
        0\n";
    assert_eq!((outcome.status, &*(outcome.stdout + &outcome.stderr)), (0, expected));
}

#[test]
fn the_priority_is_for_the_trails_alone() {
    let program = Program::new(
        r#"import realtime; input GO;
        attempt(function () { realtime.setPriority(7); "granted" });
        par/or { every (1ms) {} } with { for& (var n : 8) File.save("%s.txt" % n, "saved") };
        echo(Process.output("cat", ["/proc/self/stat"]).split("\n")[0]);
        echo(realtime.priority);
        await GO?;
        realtime.setPriority(0);
        echo(realtime.priority);
        await GO?;"#,
    );
    let ordinary = (libc::SCHED_OTHER, 0);
    let mut robot = Running::start(&mut program.command());
    let answer = robot.line();
    assert!(answer == "granted" || answer.contains("real-time priority 7 is refused"), "{answer}");
    let expected = if answer == "granted" { (libc::SCHED_FIFO, 7) } else { ordinary };
    assert_eq!(scheduling(&robot.line()), ordinary, "a child");
    robot.expect(&expected.1.to_string());
    assert_eq!(scheduling(&read(&robot, "stat")), expected);

    let threads = std::fs::read_dir(format!("/proc/{}/task", robot.id())).expect("its threads");
    let ids = threads.map(|thread| thread.expect("a thread").file_name().display().to_string());
    let workers: Vec<_> = ids.filter(|id| *id != robot.id().to_string()).collect();
    assert!(!workers.is_empty());
    for id in workers {
        assert_eq!(scheduling(&read(&robot, &format!("task/{id}/stat"))), ordinary, "a worker");
    }
    robot.go();
    robot.expect("0");
    assert_eq!(scheduling(&read(&robot, "stat")), ordinary);
}

#[test]
fn only_the_memory_in_use_is_locked() {
    let program = Program::new(
        r#"import realtime; input GO;
        attempt(function () { realtime.lockMemory(); "granted" });
        File.save("worker.txt", "started");
        for (10) { var kept = 20000.seq().map(function (n) { [n, n.asString()] }); sleep(1ms) };
        echo("worked");
        await GO?;"#,
    );
    let mut robot = Running::start(&mut program.command());
    let answer = robot.line();
    robot.expect("worked");
    let status = read(&robot, "status");
    let [locked, resident] = ["VmLck:", "VmRSS:"].map(|name| figures(&status, name)[0]);
    assert!(resident < 200 << 10, "{resident} KiB are resident");
    if answer == "granted" {
        assert!(locked > resident);
        let maps = read(&robot, "smaps");
        let code = maps.split_once(" r-xp ").expect("the program's code").1;
        assert_eq!(figures(code, "Rss:")[0], figures(code, "Size:")[0], "all the code is loaded");
    } else {
        assert!(answer.contains("locked memory is refused") && locked == 0, "{answer}");
    }
}

#[test]
fn the_example_runs_with_or_without_the_rights() {
    let program = Program::new(&example("real-time.u"));
    let last = regex::Regex::new(r"speed 1\.000 at priority (0|40), at most \d+ us late\n$").expect("a pattern");
    for (mut command, may_be_granted) in [(program.command(), true), (refused(&program), false)] {
        let outcome = run(&mut command, "");
        assert_eq!((outcome.status, &*outcome.stderr), (0, ""));
        let is_granted = &last.captures(&outcome.stdout).expect("its figures")[1] == "40";
        assert_eq!(outcome.stdout.contains("priority 40 is refused"), !is_granted);
        assert!(may_be_granted || !is_granted);
    }
}
