//! Whatever ends a program, its cleanups run and its safe values are written.

use crate::*;
use std::io::Read;

/// The motor and the notes go to a file, which works whatever has become of standard output.
const PRELUDE: &str = "extern function open(path: CString, flags: CInt): CInt;
    extern function write(to: CInt, text: CString, size: CSize): CLong;
    var file = open(\"notes/motor\", 1);
    function note(text) { write(file, text + \"\\n\", text.size + 1) };
    var motor = Actuator.new(function (level) { for (var digit : level.asString().split(\"\")) note(digit) });
    motor.safe(0); motor.val = 5;";

fn robot(source: &str) -> Place {
    let place = Place::new(&[("robot.u", &format!("{PRELUDE}\n{source}")), ("notes/motor", "")]);
    assert_works(place.shell("sinew compile robot.u"));
    place
}

fn notes(place: &Place) -> String {
    String::from_utf8_lossy(&place.read("notes/motor")).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Runs it afresh.
fn launch(place: &Place, script: &str) -> Child {
    place.write("notes/motor", "");
    place.start(&format!("ulimit -t 60; {script}"))
}

#[track_caller]
fn await_notes(place: &Place, expected: &str) {
    await_that(expected, || notes(place).len() >= expected.len());
    assert_eq!(notes(place), expected);
}

/// Waits until it has got to its next sleep, or to a call that blocks.
fn await_rest(child: &Child) {
    await_that("a sleep", || state_of(child.id()) == Some('S'));
}

fn assert_is_whole_trace(place: &Place, name: &str) {
    let trace: serde_json::Value = serde_json::from_slice(&place.read(name)).expect("the trace is whole");
    assert!(trace["traceEvents"].as_array().is_some_and(|events| events.len() > 2));
}

#[test]
fn standard_output_may_be_full_closed_or_at_its_limit() {
    for wait in ["sleep(1ms)", ""] {
        let place =
            robot(&format!("try {{ loop| {{ echo(\"x\" * 99); {wait} }} }} finally {{ sleep(1ms); note(\"off\") }}"));
        for (script, reason) in [
            ("exec ./robot >/dev/full", "No space left on device"),
            ("ulimit -f 1; exec ./robot >printed", "File too large"),
            ("mkfifo pipe; exec 3<>pipe 4>pipe 3<&-; exec ./robot >&4", "Broken pipe"),
        ] {
            let outcome = outcome_of(launch(&place, script));
            assert_fails(&outcome, 1, &format!("error: cannot write to standard output: {reason}"));
            assert_eq!((outcome.stderr.lines().count(), &*notes(&place)), (1, "5 off 0"), "{script}");
        }
    }
}

#[test]
fn a_failure_of_standard_output_does_not_abort_a_safe_write() {
    let place = robot(
        "Actuator.new(function (level) { for (var i : 500) echo(\"x\" * 99) | while (level < 3) level += 1 | note(\"safe\") }).safe(0)",
    );
    assert_fails(&outcome_of(launch(&place, "exec ./robot >/dev/full")), 1, "cannot write to standard output");
    assert_eq!(notes(&place), "5 0 safe");
}

#[test]
fn a_trace_that_runs_out_of_room_is_whole_or_absent() {
    let place = robot("for (5000) sleep(1s); note(\"done\")");
    for (blocks, name) in [(600, "short.json"), (600, "short.html"), (1, "none.json")] {
        let script = format!("ulimit -f {blocks}; SINEW_CLOCK=virtual SINEW_TRACE={name} exec ./robot");
        assert_fails(&outcome_of(launch(&place, &script)), 0, "warning: tracing has stopped");
        assert_eq!(notes(&place), "5 done 0");
    }
    assert_is_whole_trace(&place, "short.json");
    assert!(place.read("short.html").trim_ascii_end().ends_with(b"</script>") && !place.path("none.json").exists());
}

/// It grows in the way that its argument names.
const GREEDY: &str = "class Link { var next = nil; function init(other) { next = other } };
    var way = System.arguments[0]; var items = []; var chain = nil; var text = \"x\" * 300;
    function grow() {
      if (way == \"numbers\") items << 1
      else if (way == \"lists\") items << [1, 2, 3]
      else if (way == \"chain\") chain = Link.new(chain)
      else if (way == \"text\") text += \"and some more of it\"
      else if (way == \"trails\") detach({ sleep(1h) })
      else if (way == \"doubling\") text = text + text
      else text = text * 5000000
    };
    try {
      { try { sleep(1h) } finally { note(\"sibling\") } } & {
        try {
          { try { sleep(1h) } finally { note(\"child\") } }, while (true) grow()
        } finally { note(\"own\") }
      }
    } finally { sleep(1ms); note(\"outer\"); echo([items.size, text.size, chain == nil].size) }";

#[test]
fn exhausted_memory_ends_the_program_in_order() {
    let place = robot(GREEDY);
    let (all, others) = ("5 child outer own sibling 0", "5 child outer sibling 0");
    // A request that is too large for the spare memory costs the cleanups of its own trail. Which doubling is the first
    // to be refused depends on the room that the system's libraries leave.
    let gradual = ["numbers", "lists", "chain", "text", "trails"].map(|way| (way, vec![all]));
    for (way, expected) in gradual.into_iter().chain([("repeating", vec![others]), ("doubling", vec![all, others])]) {
        for cap in ["-v 130000", "-d 110000"] {
            let outcome = outcome_of(launch(&place, &format!("ulimit {cap}; exec ./robot {way}")));
            assert_fails(&outcome, 1, "error: out of memory\n");
            let noted = notes(&place);
            let mut words: Vec<&str> = noted.split(' ').collect();
            assert!(noted.ends_with("outer 0"), "{way}, {cap}: {noted}: {}", outcome.stderr);
            let last = words.len() - 1;
            words[1..last].sort_unstable();
            assert!(expected.contains(&&*words.join(" ")), "{way}, {cap}: {noted}: {}", outcome.stderr);
            assert_eq!(outcome.stdout, "3\n");
        }
    }
    for way in ["numbers", "doubling"] {
        let script = format!("ulimit -v 130000; SINEW_TRACE=run.json exec ./robot {way}");
        assert_fails(&outcome_of(launch(&place, &script)), 1, "error: out of memory\n");
        assert_is_whole_trace(&place, "run.json");
    }
    assert_fails(&outcome_of(launch(&place, "ulimit -v 30000; exec ./robot text")), 1, "error: out of memory\n");
}

#[test]
fn a_cleanup_may_run_out_of_memory_too() {
    let place =
        robot("var items = []; try { while (true) items << [1] } finally { note(\"off\"); while (true) items << [1] }");
    for cap in [122_000, 130_000, 138_000, 146_000] {
        let outcome = outcome_of(launch(&place, &format!("ulimit -v {cap}; exec ./robot")));
        assert_eq!((outcome.status, &*outcome.stderr, &*notes(&place)), (1, "error: out of memory\n", "5 off 0"));
    }
}

#[test]
fn an_uncaught_error_and_each_signal_run_the_cleanups_and_then_the_safe_values() {
    let place = robot(
        "detach({ try { sleep(1h) } finally { sleep(50ms); note(\"detached\") } });
        try { if (System.arguments.size > 0) throw \"jam\"; sleep(1h) } finally { note(\"off\") }",
    );
    assert_fails(&outcome_of(launch(&place, "exec ./robot fail")), 1, "error: jam");
    assert_eq!(notes(&place), "5 off detached 0");
    for signal in ENDING {
        let child = launch(&place, "exec ./robot");
        await_notes(&place, "5");
        send(&child, signal);
        assert_eq!((outcome_of(child).status, &*notes(&place)), (128 + signal, "5 off detached 0"));
    }
}

#[test]
fn a_hang_up_cuts_no_cleanup_short_and_is_ignored_under_nohup() {
    let place = robot("try { sleep(1h) } finally { note(\"off\"); sleep(300ms); note(\"done\") }");
    let child = launch(&place, "exec ./robot");
    for noted in ["5", "5 off"] {
        await_that(noted, || notes(&place).starts_with(noted));
        send(&child, libc::SIGHUP);
    }
    assert_eq!((outcome_of(child).status, &*notes(&place)), (128 + libc::SIGHUP, "5 off done 0"));

    let child = launch(&place, "trap '' HUP; exec ./robot");
    await_notes(&place, "5");
    [libc::SIGHUP, libc::SIGTERM].into_iter().for_each(|signal| send(&child, signal));
    assert_eq!((outcome_of(child).status, &*notes(&place)), (128 + libc::SIGTERM, "5 off done 0"));
}

/// It hangs in the way that its argument names.
const HANG: &str = "extern function read(from: CInt, buffer: CPointer, size: CSize): CLong;
    function hang() {
      var way = System.arguments[0];
      if (way == \"waits\") sleep(1h)
      else if (way == \"spins\") try { while (true) {} } finally { while (true) {} }
      else if (way == \"calls\") read(open(\"fifo\", 2), CChar.array(1), 1)
      else if (way == \"retries\") while (true) read(open(\"fifo\", 2), CChar.array(1), 1)
      else while (true) echo(\"x\" * 99)
    };";

#[test]
fn a_second_signal_ends_a_cleanup_that_hangs_and_the_safe_values_are_written() {
    let place = robot(&format!("{HANG} try {{ sleep(1h) }} finally {{ note(\"off\"); hang() }}"));
    assert_works(place.shell("mkfifo fifo"));
    for way in ["waits", "spins", "calls", "retries", "prints"] {
        let child = launch(&place, &format!("exec ./robot {way}"));
        for noted in ["5", "5 off"] {
            await_notes(&place, noted);
            if way != "spins" {
                await_rest(&child);
            }
            send(&child, libc::SIGINT);
        }
        assert_eq!((outcome_of(child).status, &*notes(&place)), (128 + libc::SIGINT, "5 off 0"), "{way}");
    }
}

#[test]
fn a_second_signal_ends_a_program_without_safe_values_too() {
    let source = format!(
        "extern function open(path: CString, flags: CInt): CInt; {HANG}
        extern function write(to: CInt, text: CString, size: CSize): CLong;
        try {{ write(2, \"on \", 3); sleep(1h) }} finally {{ write(2, \"off\", 3); hang() }}"
    );
    let place = Place::new(&[("robot.u", &source)]);
    assert_works(place.shell("mkfifo fifo; sinew compile robot.u"));
    for way in ["waits", "spins", "calls", "prints"] {
        let child = launch(&place, &format!("exec ./robot {way} 2>notes/motor"));
        for noted in ["on", "on off"] {
            await_notes(&place, noted);
            send(&child, libc::SIGTERM);
        }
        assert_eq!(outcome_of(child).status, 128 + libc::SIGTERM, "{way}");
    }
}

#[test]
fn a_cleanup_that_was_cut_short_is_in_the_log_and_the_trace() {
    let place = robot("try { sleep(1h) } finally { echo(\"off\"); note(\"off\"); while (true) {} }");
    let child = launch(&place, "SINEW_RECORD=run.mcap SINEW_TRACE=run.json exec ./robot");
    for noted in ["5", "5 off"] {
        await_notes(&place, noted);
        send(&child, libc::SIGINT);
    }
    assert_eq!(outcome_of(child).status, 128 + libc::SIGINT);
    assert_is_whole_trace(&place, "run.json");
    let replayed = outcome_of(launch(&place, "SINEW_REPLAY=run.mcap exec ./robot"));
    assert_eq!((replayed.status, &*replayed.stdout, &*replayed.stderr), (128 + libc::SIGINT, "off\n", ""));
}

#[test]
fn one_signal_is_enough_for_a_program_that_is_blocked() {
    let place =
        robot(&format!("{HANG} try {{ hang(); sleep(1h) }} finally {{ echo(\"last\"); sleep(1ms); note(\"off\") }}"));
    assert_works(place.shell("mkfifo fifo"));
    for way in ["calls", "prints"] {
        let mut child = launch(&place, &format!("exec ./robot {way}"));
        await_notes(&place, "5");
        await_rest(&child);
        send(&child, libc::SIGTERM);
        await_notes(&place, "5 off 0");
        // A reader that comes back loses nothing.
        let mut printed = String::new();
        child.stdout.take().expect("a pipe").read_to_string(&mut printed).expect("it is read");
        assert!(printed.strip_suffix("last\n").is_some_and(|rest| rest.lines().all(|line| line.len() == 99)));
        assert_eq!(outcome_of(child).status, 128 + libc::SIGTERM);
    }
}

#[test]
fn one_signal_is_enough_while_a_scenario_keeps_it_waiting() {
    let place = robot("input GO; try { await GO? } finally { sleep(1ms); note(\"off\") }");
    assert_works(place.shell("mkfifo fifo"));
    let child = launch(&place, "SINEW_INPUTS=fifo exec ./robot");
    await_that("the program", || {
        fs::read_link(format!("/proc/{}/exe", child.id())).is_ok_and(|it| it.ends_with("robot"))
    });
    await_rest(&child);
    send(&child, libc::SIGINT);
    assert_eq!((outcome_of(child).status, &*notes(&place)), (-libc::SIGINT, ""));

    for clock in ["real", "virtual"] {
        let child = launch(&place, &format!("exec 3<>fifo; SINEW_CLOCK={clock} SINEW_INPUTS=fifo exec ./robot"));
        await_notes(&place, "5");
        await_rest(&child);
        send(&child, libc::SIGINT);
        assert_eq!((outcome_of(child).status, &*notes(&place)), (128 + libc::SIGINT, "5 off 0"));
    }
}
