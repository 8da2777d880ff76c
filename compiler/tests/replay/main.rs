//! Record and replay. The files beside this one are a program with the logs that each version of the format made of it.

#[path = "../stand/mod.rs"]
mod stand;
#[path = "../support/mod.rs"]
mod support;

use stand::{Settings, Stand};
use std::io::{Read, Write};
use support::{Outcome, run};

const RECORD: Settings = &[("RECORD", "run.mcap")];
const REPLAY: Settings = &[("REPLAY", "run.mcap")];
const VIRTUAL_RECORD: Settings = &[("RECORD", "run.mcap"), ("CLOCK", "virtual")];
const COUNTER: &str = "input ADD(n: Float); var sum = 0; at (ADD?(var n)) echo(sum += n);";
/// It reads everything that can be read without a device.
const WITNESS: &str = include_str!("witness.u");
const WITNESS_INPUT: &str = "GO 1.5 \"two words\" {\"a\":[1,null]}\n";

#[track_caller]
fn assert_same(recorded: &Outcome, replayed: &Outcome) {
    assert!(!recorded.stdout.is_empty(), "{}", recorded.stderr);
    assert_eq!(
        (replayed.status, &replayed.stdout, &replayed.stderr),
        (recorded.status, &recorded.stdout, &recorded.stderr)
    );
}

fn counted(count: usize) -> (Stand, Outcome) {
    let stand = Stand::new(COUNTER);
    let recorded = stand.run(VIRTUAL_RECORD, &"ADD 1\n".repeat(count));
    assert_eq!(recorded.stdout.lines().count(), count);
    (stand, recorded)
}

#[test]
fn whatever_enters_is_repeated_by_any_build() {
    let stand = Stand::with(WITNESS, &[("notes.txt", "first\nsecond\n")]);
    let recorded = run(stand.command(stand.path("robot"), RECORD).arg("left").env("SIDE", "port"), WITNESS_INPUT);
    assert_eq!((recorded.status, &*recorded.stderr), (3, ""));
    std::fs::remove_file(stand.path("notes.txt"))
        .and_then(|()| std::fs::remove_file(stand.path("made.txt")))
        .expect("the files go");

    assert_same(&recorded, &stand.run(&[REPLAY, &[("STRESS_COLLECTOR", "1")]].concat(), ""));
    assert_same(&recorded, &run(stand.sinew().args(["run", "-O0", "robot.u", "--replay", "run.mcap"]), ""));
    assert!(!stand.path("made.txt").exists(), "the replay has written a file");
}

#[test]
fn the_logs_of_every_version_of_the_format_replay() {
    let stand = Stand::new(WITNESS);
    stand.write("run.mcap", include_bytes!("version-1.mcap"));
    let replayed = stand.run(REPLAY, "");
    assert_eq!((replayed.status, &*replayed.stdout, &*replayed.stderr), (3, include_str!("version-1.txt"), ""));
}

#[test]
fn a_replay_needs_no_peer_and_does_not_wait() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").expect("a port");
    let port = listener.local_addr().expect("an address").port();
    let stand = Stand::new(&format!("echo(Http.get(\"http://127.0.0.1:{port}/\").body); sleep(20ms); echo(time > 0)"));
    let server = std::thread::spawn(move || {
        let (mut peer, _) = listener.accept().expect("a connection");
        assert!(peer.read(&mut [0; 4096]).expect("a request") > 0);
        peer.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nhello").expect("a response");
    });
    let recorded = stand.run(RECORD, "");
    server.join().expect("the server ends");
    assert_eq!(recorded.stdout, "hello\ntrue\n");
    assert_same(&recorded, &stand.run(REPLAY, ""));

    // If this waited, it would never end.
    let stand = Stand::new("sleep(1000d); echo(\"late\")");
    assert_same(&stand.run(VIRTUAL_RECORD, ""), &stand.run(&[REPLAY, &[("CLOCK", "real")]].concat(), ""));
}

#[test]
fn a_child_process_leaves_the_log_alone() {
    let stand = Stand::new("if (System.arguments.empty) echo(System.system(\"./robot child\"))");
    let recorded = stand.run(RECORD, "");
    assert_eq!(recorded.stdout, "0\n");
    assert_same(&recorded, &stand.run(REPLAY, ""));
}

#[test]
fn a_device_is_neither_opened_nor_written() {
    let (mut master, mut slave, none) = (0, 0, std::ptr::null_mut());
    // SAFETY: this only writes the two descriptors, which nothing else owns.
    let (mut master, slave) = unsafe {
        use std::os::fd::FromRawFd;
        assert_eq!(libc::openpty(&mut master, &mut slave, none, std::ptr::null(), std::ptr::null()), 0);
        (std::fs::File::from_raw_fd(master), std::fs::File::from_raw_fd(slave))
    };
    let path =
        std::fs::read_link(format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&slave))).expect("its path");
    let stand = Stand::new(
        "import serial; var port = serial.Port.open(\"tty\", baud: 9600); port.write(\"?\"); echo(port.readLine())",
    );
    std::os::unix::fs::symlink(path, stand.path("tty")).expect("a link");
    let device = std::thread::spawn(move || {
        master.read_exact(&mut [0]).and_then(|()| master.write_all(b"12.6 V\n")).map(|()| master)
    });
    let recorded = stand.run(RECORD, "");
    assert_eq!(recorded.stdout, "12.6 V\n", "{}", recorded.stderr);
    device.join().expect("the device ends").expect("it has answered");
    std::fs::remove_file(stand.path("tty")).expect("it is unplugged");
    assert_same(&recorded, &stand.run(REPLAY, ""));
}

#[test]
fn a_signal_is_repeated_with_its_cleanups() {
    let waits = "try { echo(\"ready\"); every| (5ms) echo(System.clock()) } finally { sleep(10ms); echo(\"parked\") }";
    let computes = "echo(\"ready\"); sleep(1ms); try { System.clock(); while| (true) {} } finally { echo(\"parked\") }";
    for source in [waits, computes] {
        let stand = Stand::new(source);
        let mut robot = stand.start(&[RECORD, &[("MAX_REACTION", "300ms")]].concat());
        robot.line();
        _ = if source == computes { robot.complaints(1) } else { robot.line() };
        let (status, printed) = robot.end(libc::SIGINT);
        let replayed = stand.run(REPLAY, "");
        assert!(status == Some(130) && printed.ends_with("parked\n"), "{status:?} {printed}");
        assert_eq!((replayed.status, replayed.stdout, &*replayed.stderr), (130, printed, ""));
    }
}

#[test]
fn a_log_that_a_kill_has_cut_replays_up_to_the_cut() {
    let stand = Stand::new(COUNTER);
    let mut robot = stand.start(RECORD);
    for sum in 1..=3 {
        std::thread::sleep(std::time::Duration::from_millis(5));
        robot.say("ADD 1");
        assert_eq!(robot.line(), sum.to_string());
    }
    robot.end(libc::SIGKILL);
    let replayed = stand.run(REPLAY, "");
    assert_eq!((replayed.status, &*replayed.stdout), (0, "1\n2\n3\n"));
    assert!(replayed.stderr.starts_with("warning: run.mcap is cut short in instant 4, at "), "{}", replayed.stderr);
}

#[test]
fn a_log_cut_anywhere_gives_a_start_of_the_output() {
    let (stand, recorded) = counted(400);
    let (whole, mut longest) = (stand.read("run.mcap"), 0);
    for length in (0..whole.len()).step_by(whole.len() / 97) {
        // After a power cut, the file may have its length without its contents.
        for zeroes in [0, 4096] {
            stand.write("run.mcap", [&whole[..length], &vec![0; zeroes]].concat());
            let replayed = stand.run(REPLAY, "");
            assert!(recorded.stdout.starts_with(&replayed.stdout) && replayed.stdout.len() >= longest, "{length}");
            assert!(replayed.status == 0 || replayed.status == 2 && length < 300, "{length}: {}", replayed.stderr);
            longest = replayed.stdout.len();
        }
    }
    assert!(longest > recorded.stdout.len() * 9 / 10);
}

#[test]
fn a_flood_of_inputs_replays_whole() {
    let stand = Stand::new(
        "input A(n: Float); input B(text: String, any); at (A?(var n)) echo(n); at (B?(var text, var any)) echo([text, any]);",
    );
    let input: String =
        (0..8000).map(|count| format!("A {count}\nB \"#{count}\"\t{{\"values\":[1]}}  # a note\n")).collect();
    let recorded = stand.run(VIRTUAL_RECORD, &input);
    assert_eq!(recorded.stdout.lines().last(), Some("[\"#7999\", [\"values\" => [1]]]"));
    assert_same(&recorded, &stand.run(REPLAY, ""));
}

#[test]
fn a_log_that_does_not_fit_is_an_error_that_names_the_instant() {
    let (stand, _) = counted(20);
    let whole = stand.read("run.mcap");
    let find = |text: &[u8], nth| {
        whole.windows(text.len()).enumerate().filter(|it| it.1 == text).nth(nth).expect("it is there").0
    };
    let (third_input, version) = (find(b"[1]}", 2), find(b"version", 0));
    for (offset, byte, status, expected) in [
        (third_input + 1, b'7', 1, "the run diverges from run.mcap in instant 3, at 0 s: the output differs"),
        (
            third_input + 1,
            b'x',
            1,
            "the run diverges from run.mcap in instant 3, at 0 s: the program cannot take the input ADD",
        ),
        (third_input + 37, 0xff, 1, "run.mcap is damaged in instant 3"),
        (version + 11, b'9', 2, "run.mcap has version 9 of the format; this program knows version 1"),
        (0, b'#', 2, "run.mcap is not a log"),
    ] {
        stand.write("run.mcap", [&whole[..offset], &[byte], &whole[offset + 1..]].concat());
        let replayed = stand.run(REPLAY, "");
        assert!(
            replayed.status == status && replayed.stderr.starts_with(&format!("error: {expected}")),
            "{}",
            replayed.stderr
        );
    }

    let other = Stand::new(&COUNTER.replace("+=", "-="));
    other.write("run.mcap", whole);
    let refused = other.run(REPLAY, "");
    let expected = "error: the replay cannot start instant 0: run.mcap was recorded by another program, or another version of robot.u\n";
    assert_eq!((refused.status, &*refused.stdout, &*refused.stderr), (2, "", expected));
}

#[test]
fn a_full_disk_stops_the_recording_and_not_the_robot() {
    let (stand, recorded) = counted(5000);
    let input = "ADD 1\n".repeat(5000);
    let full = stand.run(&[("RECORD", "/dev/full"), ("CLOCK", "virtual")], &input);
    let limited = run(stand.command("sh", VIRTUAL_RECORD).args(["-c", "ulimit -f 200; exec ./robot"]), &input);
    for outcome in [full, limited] {
        assert_eq!((outcome.status, &outcome.stdout, outcome.stderr.lines().count()), (0, &recorded.stdout, 1));
        assert!(outcome.stderr.starts_with("warning: recording has stopped: cannot write "), "{}", outcome.stderr);
    }
    let replayed = stand.run(REPLAY, "");
    assert!(replayed.stdout.lines().count() > 1000 && recorded.stdout.starts_with(&replayed.stdout));
}

#[test]
fn no_other_file_is_replaced() {
    let (stand, _) = counted(1);
    stand.write("run.json", stand.read("run.mcap"));
    let mistakes: [Settings; 5] = [
        &[("RECORD", "robot.u")],
        &[("TRACE", "robot.u")],
        &[("RECORD", "nowhere/run.mcap")],
        &[("REPLAY", "run.json"), ("TRACE", "./run.json")],
        &[("REPLAY", "run.mcap"), ("RECORD", "again.mcap")],
    ];
    for settings in mistakes {
        let refused = stand.run(settings, "ADD 1\n");
        assert!(
            refused.status == 2 && refused.stdout.is_empty() && refused.stderr.starts_with("error: "),
            "{settings:?}"
        );
    }
    assert_eq!((stand.read("robot.u"), stand.read("run.json")), (COUNTER.into(), stand.read("run.mcap")));
}

#[test]
#[ignore = "needs the cross tools: tools/robot-tests runs it"]
fn a_log_from_another_processor_replays_here() {
    let stand = Stand::with(WITNESS, &[("notes.txt", "first\nsecond\n")]);
    for (triple, emulator) in
        [("aarch64-unknown-linux-gnu", "qemu-aarch64"), ("riscv64gc-unknown-linux-gnu", "qemu-riscv64")]
    {
        stand.compile(&["--target", triple, "-o", "foreign"]);
        let mut command = stand.command(emulator, RECORD);
        let recorded =
            run(command.args(["foreign", "left"]).env("SIDE", "port").env("QEMU_RESERVED_VA", "2G"), WITNESS_INPUT);
        assert_eq!(recorded.status, 3, "{}", recorded.stderr);
        assert_same(&recorded, &stand.run(REPLAY, ""));
    }
}

#[test]
#[ignore = "needs Python's mcap: tools/robot-tests runs it"]
fn the_reader_of_pypi_opens_a_log() {
    let (stand, _) = counted(3);
    let python =
        run(&mut std::process::Command::new(support::root().join("tools/ros-setup")), "").stdout.trim().to_owned()
            + "/bin/python";
    let read = run(
        stand.command(python, &[]).arg(support::root().join("compiler/tests/replay/read_log.py")).arg("run.mcap"),
        "",
    );
    let expected = "sinew 1 virtual\n/inputs/ADD json sinew.Input [[1], [1], [1]]\n";
    assert_eq!((&*read.stdout, &*read.stderr), (expected, ""));
}

#[test]
fn the_example_leads_from_a_crash_to_a_test() {
    let example =
        |name: &str| std::fs::read_to_string(support::root().join("examples/docking").join(name)).expect("it is read");
    let stand = Stand::with(&example("faulty.u"), &[("stop.scenario", &example("stop.scenario"))]);
    let recorded = stand.run(&[VIRTUAL_RECORD, &[("INPUTS", "stop.scenario")]].concat(), "");
    assert_eq!(recorded.stdout, "stopped\ncrash at 7.2 s\n");
    assert_same(&recorded, &stand.run(&[REPLAY, &[("TRACE", "crash.json")]].concat(), ""));
    let trace = String::from_utf8(stand.read("crash.json")).expect("it is text");
    assert!(
        trace.contains(r#""ts":2500000,"args":{"file":"robot.u","line":16,"cause":"by await STOP? (robot.u:16)"}"#),
        "{trace}"
    );

    for (fix, status) in [("robot.speed.safe(0);", 0), ("", 1)] {
        stand.write("mended.u", example("mended.u").replace("robot.speed.safe(0);", fix));
        let tested = run(stand.sinew().args(["test", "mended.u"]), "");
        assert_eq!(tested.status, status, "{}", tested.stdout);
    }
}
