//! The trace as JSON, the look that SIGUSR1 gives, and the watchdog.

mod stand;
mod support;

use stand::Stand;
use support::run;

const PATROL: &str = r#"input BUMP(side: String);
output MOTOR(speed: Float, on: Boolean, note: String);
var seen = Event.new();
var lamp = Actuator.new(function (level) {});
function patrol() {
  loop { MOTOR!(0.5, true, "a <b>"); sleep(1s); seen! }
};
par/or { patrol() } with { await BUMP?(var side) };
timeout (50ms) lamp.val = 1 time:100ms;
throw "stuck"
"#;

/// A line for each event but the names of lanes: its time in milliseconds, its lane, its phase, and the rest.
fn events(trace: &[u8]) -> String {
    let event =
        r#"(?m)^\{"ph":"([BEiC])","cat":"(\w*)","name":(".*"),"pid":1,"tid":(\d+),"ts":(\d+)(?:,"args":(.*))?\},?$"#;
    let line = |it: regex::Captures| {
        let (time, arguments) = (it[5].parse::<u64>().expect("a time") / 1000, it.get(6).map_or("", |it| it.as_str()));
        format!("{time} {} {} {} {} {}", &it[4], &it[1], &it[2], &it[3], arguments.replace("\"file\":\"robot.u\",", ""))
            .trim_end()
            .to_owned()
            + "\n"
    };
    regex::Regex::new(event).expect("a pattern").captures_iter(&String::from_utf8_lossy(trace)).map(line).collect()
}

#[test]
fn a_trace_has_trails_waits_emissions_aborts_and_outputs() {
    let stand = Stand::with(PATROL, &[("scenario", "1.5s BUMP \"left\"\n")]);
    let flags = ["--clock", "virtual", "--inputs", "scenario", "--record", "run.mcap", "--trace", "live.json"];
    let traced = run(stand.sinew().args(["run", "robot.u"]).args(flags), "");
    let plain = stand.run(&[("CLOCK", "virtual"), ("INPUTS", "scenario")], "");
    assert_eq!((traced.status, traced.stdout, traced.stderr), (plain.status, plain.stdout, plain.stderr));
    let trace = events(&stand.read("live.json"));
    assert!(trace == include_str!("insight-trace.txt"), "{trace}");

    stand.run(&[("REPLAY", "run.mcap"), ("TRACE", "again.json")], "");
    assert!(stand.read("again.json") == stand.read("live.json"), "the replay has another trace");
}

#[test]
fn a_trace_that_cannot_be_written_does_not_stop_the_program() {
    let outcome =
        Stand::new("for (5000) sleep(1s); echo(\"done\")").run(&[("CLOCK", "virtual"), ("TRACE", "/dev/full")], "");
    assert_eq!((outcome.status, &*outcome.stdout, outcome.stderr.lines().count()), (0, "done\n", 1));
    assert!(outcome.stderr.starts_with("warning: tracing has stopped: cannot write /dev/full"), "{}", outcome.stderr);
}

#[test]
fn a_signal_shows_where_each_trail_waits_and_the_program_goes_on() {
    let stand = Stand::new(
        "input GO; var near = false;
function guard() { waituntil (near) };
par/or {
  guard()
} with {
  sleep(1h)
} with {
  echo(\"ready\");
  await GO?
};
echo(\"going\"); sleep()",
    );
    let mut robot = stand.start(&[]);
    assert_eq!(robot.line(), "ready");
    robot.signal(libc::SIGUSR1);
    let expected = "trails in instant 1, at 0 s:
  the top level waits for its trails
    robot.u:2:20, in guard: waits: waituntil (near)
    | called from robot.u:4:3
    robot.u:6:3: sleeps until 3600 s: sleep(1h)
    robot.u:9:3: waits: await GO?
";
    assert_eq!(robot.complaints(6), expected);
    robot.say("GO");
    assert_eq!(robot.line(), "going");
}

#[test]
fn the_watchdog_and_the_signal_name_the_line_of_an_endless_loop() {
    let stand =
        Stand::new("function plan() {\n  var steps = 0;\n  while (steps >= 0) steps += 1\n};\nsleep(1ms);\nplan()");
    for level in ["-O2", "-O0"] {
        stand.compile(&[level]);
        let mut robot = stand.start(&[("MAX_REACTION", "300ms")]);
        let warning =
            std::iter::repeat_with(|| robot.complaints(1)).find(|line| line.is_empty() || line.contains("instant 1"));
        assert!(warning.is_some_and(|it| it.starts_with("warning: instant 1, at 0.001 s, has been running for ")
            && it.ends_with("the limit is 300 ms\n")));
        assert_eq!(robot.complaints(1), "  at robot.u:3:3, in plan\n");
        robot.signal(libc::SIGUSR1);
        let shown =
            std::iter::repeat_with(|| robot.complaints(1)).find(|line| line.is_empty() || line.contains("runs"));
        assert_eq!(shown.as_deref(), Some("  robot.u:3:3, in plan: runs: while (steps >= 0) steps += 1\n"));
        assert_eq!(robot.end(libc::SIGTERM).0, Some(143));
    }
}

#[test]
fn the_watchdog_names_a_call_to_c_and_does_not_disturb_it() {
    let stand = Stand::new("extern function usleep(microseconds: CUInt): CInt;\necho(usleep(1500000))");
    let outcome = run(stand.sinew().args(["run", "robot.u", "--max-reaction", "200ms"]), "");
    assert_eq!((outcome.status, &*outcome.stdout, outcome.stderr.matches("warning").count()), (0, "0\n", 1));
    assert!(outcome.stderr.contains("\n  at robot.u:1:17, in usleep\n"), "{}", outcome.stderr);
    assert_eq!(stand.run(&[("MAX_REACTION", "1h")], "").stderr, "");
}
