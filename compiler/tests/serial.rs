//! Serial ports, against pseudo-terminals. No test measures time.

mod rig;
mod support;

use rig::{Program, Pty, Running, example};
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use support::run;

const OPEN: &str = "import serial; var port = serial.Port.open(System.arguments[0], baud: 115200);";

/// Starts a program once it has opened `port`.
fn start(program: &Program) -> (Pty, Running) {
    let pty = Pty::new();
    let mut robot = Running::start(program.command().arg(&pty.path));
    robot.expect("open");
    (pty, robot)
}

fn with_port(source: &str) -> String {
    format!(r#"input GO; {OPEN} echo("open"); {source}"#)
}

#[test]
fn lines_and_bytes_pass_unchanged() {
    let source = with_port(
        r#"port.write("ping\n");
        echo([port.readLine(), port.readLine(), port.readLine(), port.readLine()]);
        port << 1.5 << Binary.fromBytes(256.seq());
        port.flush();
        echo(port.readBytes(256).bytes == 256.seq());
        echo([port.read(2), port.read(), port.readBytes().bytes]);
        for (var line : port) if (line == "end") break else echo(line);"#,
    );
    for flags in [&[][..], &["-O0"]] {
        let (pty, mut robot) = start(&Program::with(&source, flags));
        assert_eq!(pty.receive(5), b"ping\n");
        pty.send("unix\ndos\r\n\r\nété\n");
        robot.expect(r#"["unix", "dos", "", "été"]"#);
        let all: Vec<u8> = (0..=255).collect();
        assert_eq!(pty.receive(259), [b"1.5", &all[..]].concat());
        pty.send(all);
        pty.send(b"abc\xc3");
        robot.expect("true\n[\"ab\", \"c\", [195]]");
        pty.send("one\ntwo\nend\n");
        assert_eq!(robot.finish(), (Some(0), "one\ntwo\n".to_owned()));
    }
}

#[test]
fn settings_reach_the_kernel_or_are_refused() {
    let program = Program::new(
        r#"import serial; input GO;
        var path = System.arguments[0];
        var port = serial.Port.open(path, baud: 250000, stopBits: 2, flowControl: "hardware");
        attempt(function () { serial.Port.open(path, baud: 9600) });
        await GO?;
        port.close();
        attempt(function () { serial.Port.open(path, baud: 0) });
        attempt(function () { serial.Port.open(path, dataBits: 9) });
        attempt(function () { serial.Port.open(path, parity: "mark") });
        attempt(function () { serial.Port.open(path, stopBits: 3) });
        attempt(function () { serial.Port.open(path, flowControl: "yes") });
        attempt(function () { serial.Port.open(path, patience: 0) });
        attempt(function () { serial.Port.open(path, baud: 9600, dataBits: 7, parity: "odd") });"#,
    );
    let pty = Pty::new();
    let (mut robot, path) = (Running::start(program.command().arg(&pty.path)), &pty.path);
    robot.expect(&format!("Primitive open: the port is already in use: {path}"));
    let (settings, flags) = (pty.settings(), libc::CSTOPB | libc::CRTSCTS | libc::PARODD);
    assert_eq!((settings.c_ospeed, settings.c_cflag & flags), (250000, libc::CSTOPB | libc::CRTSCTS));
    robot.go();
    robot.expect(&format!(
        r#"Primitive open: expected a baud rate, given 0: {path}
        Primitive open: expected 5 to 8 data bits, given 9: {path}
        Primitive open: expected the parity "none", "even" or "odd", given "mark": {path}
        Primitive open: expected 1 or 2 stop bits, given 3: {path}
        Primitive open: expected the flow control "none", "hardware" or "software", given "yes": {path}
        NonPositiveNumber open: expected a positive duration, given 0
        Primitive open: the device cannot do 9600 baud, 7O1, with flow control none: {path}"#
    ));
    // A pseudo-terminal has no parity bit, but remembers which kind was asked for.
    assert_eq!(pty.settings().c_cflag & flags, libc::PARODD);
}

#[test]
fn a_port_that_cannot_be_opened_is_named_with_the_cause() {
    let program = Program::new(
        "import serial; for (var path : System.arguments) attempt(function () { serial.Port.open(path) })",
    );
    let pty = Pty::new();
    std::fs::set_permissions(&pty.path, Permissions::from_mode(0o000)).expect("the test owns it");
    let outcome = run(program.humble_command().args(["ttyUSB0", "/dev/null", &pty.path]), "");
    let expected = format!(
        "Primitive open: no such file or directory: ttyUSB0\n\
         Primitive open: not a serial port: /dev/null\n\
         Primitive open: permission denied (join the group that owns the device, usually `dialout`): {}\n",
        pty.path
    );
    assert_eq!((outcome.status, outcome.stdout + &outcome.stderr), (0, expected));
}

#[test]
fn an_unplugged_cable_fails_every_call_and_gives_no_half_line() {
    let (pty, mut robot) = start(&Program::new(&with_port(
        r#"echo(port.readLine());
        attempt(function () { port.readLine() }) & attempt(function () { port.write("x" * 1000 * 1000) });
        attempt(function () { port.readBytes(100) });
        attempt(function () { port.write("x") });
        attempt(function () { port.flush() });
        port.close(); port.close();
        attempt(function () { port.readLine() });
        port.readLine();"#,
    )));
    pty.send("speed 100\nspeed 1");
    robot.expect("speed 100");
    pty.receive(1);
    let path = pty.path.clone();
    drop(pty);
    let failure = |call| format!("Primitive {call}: the device is disconnected: {path}");
    let mut waiting = [robot.line(), robot.line()];
    waiting.sort();
    assert_eq!(waiting, ["readLine", "write"].map(failure));
    robot.expect(&["readBytes", "write", "flush"].map(failure).join("\n"));
    assert_eq!(robot.finish(), (Some(1), format!("Primitive readLine: the port is closed: {path}\n")));
}

#[test]
fn aborts_and_timeouts_lose_no_bytes() {
    let (pty, mut robot) = start(&Program::new(&with_port(
        r#"watching (GO?) port.readLine();
        timeout (10ms) port.readBytes(100);
        port.patience = 10ms;
        attempt(function () { port.readLine() });
        attempt(function () { port.read(100) });
        port.patience = nil;
        echo(port.readLine());

        port.patience = 10ms;
        attempt(function () { port.write("x" * 1000 * 200) });
        port.patience = nil;
        port.write("end");

        await GO?;
        port.discard();
        echo("discarded");
        echo(port.readLine());
        attempt(function () { port.readLine() }) & port.close();"#,
    )));
    let path = &pty.path;
    pty.send("first half, ");
    pty.until_unread(0);
    robot.go();
    robot.expect(&format!(
        "TimeOut readLine: no line has come within 0.01 s: {path}
        TimeOut read: too little has come within 0.01 s: {path}"
    ));
    pty.send("second half\nstale");
    robot.expect(&format!(
        "first half, second half
        TimeOut write: the device has not taken it within 0.01 s: {path}"
    ));
    assert!(pty.receive(200_003) == ("x".repeat(200_000) + "end").as_bytes());
    robot.go();
    robot.expect("discarded");
    pty.send("fresh\n");
    robot.expect(&format!("fresh\nPrimitive readLine: it is closed: {path}"));
}

#[test]
fn a_line_that_has_come_in_time_is_no_timeout() {
    let (pty, mut robot) =
        start(&Program::new(&with_port("await GO?; port.patience = 1e-9; attempt(function () { port.readLine() })")));
    pty.send("early\n");
    pty.until_unread(6);
    robot.go();
    robot.expect("early");
}

#[test]
fn a_line_that_is_too_long_is_dropped() {
    let (pty, mut robot) = start(&Program::new(&with_port(
        "for (3) attempt(function () { port.readLine(4) }); for (3) attempt(function () { port.readLine().size })",
    )));
    pty.send(format!("four\r\nfive!\nnext\n{}\n{}\nok\n", "x".repeat(65536), "x".repeat(1 << 20)));
    robot.expect(&format!(
        "four
        Primitive readLine: a line is longer than 4 bytes: {0}
        next
        65536
        Primitive readLine: a line is longer than 65536 bytes: {0}
        2",
        pty.path
    ));
}

#[test]
fn the_example_reads_a_receiver() {
    let pty = Pty::new();
    pty.make_raw();
    pty.send(
        "7,M,,*4F\r\n$GPGGA,101500,,,,,0,00,,,M,,M,,*63\r\n$GPGSA,A,3\r\n\
         $GPGGA,101501,5130.000,N,00007.500,W,1,08,0.9,11.0,M,47.0,M,,*5C\r\n",
    );
    let outcome = run(Program::new(&example("serial.u")).command().arg(&pty.path), "");
    assert_eq!(
        (outcome.status, &*(outcome.stdout + &outcome.stderr)),
        (0, "51.5000 -0.1250\nthe receiver is silent\n")
    );
}
