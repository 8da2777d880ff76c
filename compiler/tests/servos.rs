//! Dynamixel and Feetech servos, against mocks behind pseudo-terminals. No test measures time.

mod rig;
mod servo_mock;
mod support;

use rig::{Program, Pty, Running, example};
use servo_mock::{Mock, Series};
use support::run;

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).expect("a byte")).collect()
}

#[track_caller]
fn answer(pty: &Pty, request: &str, reply: &str) {
    assert_eq!(pty.receive(hex(request).len()), hex(request));
    hex(reply).into_iter().for_each(|byte| pty.send([byte]));
}

fn with_bus(package: &str, options: &str, source: &str) -> String {
    format!("import {package}; input GO; var bus = {package}.Bus.open(System.arguments[0], {options}); {source}")
}

fn start(program: &Program) -> (Pty, Running) {
    let pty = Pty::new();
    let robot = Running::start(program.command().arg(&pty.path));
    (pty, robot)
}

// The example of a read in each maker's manual of its protocol.
const DYNAMIXEL_READ: &str = "FF FF FD 00 01 07 00 02 84 00 04 00 1D 15";
const DYNAMIXEL_166: &str = "FF FF FD 00 01 08 00 55 00 A6 00 00 00 8C C0";
const FEETECH_READ: &str = "FF FF 01 04 02 38 02 BE";
const FEETECH_1304: &str = "FF FF 01 04 00 18 05 DD";

#[test]
fn dynamixel_packets_are_those_of_the_manual() {
    let (pty, robot) = start(&Program::new(&with_bus(
        "dynamixel",
        "patience: 1min",
        "echo(bus.ping(1));
        echo(bus.read(1, 132, 4));
        bus.write(1, 116, [0, 2, 0, 0]);
        bus.write(1, 634, [0xff, 0xff, 0xfd, 0xff, 0xff, 0xfd, 0xff, 0xff, 0xfd, 0xff]);
        bus.reboot(1);
        echo(bus.read(1, 132, 4));",
    )));
    let done = "FF FF FD 00 01 04 00 55 00 A1 0C";
    answer(&pty, "FF FF FD 00 01 03 00 01 19 4E", "FF FF FD 00 01 07 00 55 00 06 04 26 65 5D");
    answer(&pty, DYNAMIXEL_READ, DYNAMIXEL_166);
    answer(&pty, "FF FF FD 00 01 09 00 03 74 00 00 02 00 00 CA 89", done);
    // This request and the last reply are stuffed, and are not from the manual.
    answer(&pty, "FF FF FD 00 01 12 00 03 7A 02 FF FF FD FD FF FF FD FD FF FF FD FD FF A3 E2", done);
    answer(&pty, "FF FF FD 00 01 03 00 08 2F 4E", done);
    answer(&pty, DYNAMIXEL_READ, "");
    pty.send(servo_mock::dynamixel_packet(1, &hex("55 00 FF FF FD FD FD")));
    assert_eq!(pty.settings().c_ospeed, 57600);
    assert_eq!(robot.finish(), (Some(0), "true\n[166, 0, 0, 0]\n[255, 255, 253, 253]\n".to_owned()));
}

#[test]
fn feetech_packets_are_those_of_the_manual() {
    let (pty, mut robot) = start(&Program::new(&with_bus(
        "feetech",
        "patience: 1min",
        r#"for (var wrong : [[254, 0, [0]], [1.5, 0, [0]], [1, 256, [0]], [1, 0, []], [1, 0, [256]]])
          attempt(function () { bus.write(wrong[0], wrong[1], wrong[2]) });
        attempt(function () { bus.read(1, 0, 251) });
        attempt(function () { bus.joint(1, series: "XL") });
        echo(bus.ping(1));
        echo(bus.read(1, 0x38, 2));
        bus.write(1, 0x2a, [0, 8, 0, 0, 0xe8, 3]);
        echo(bus.read(1, 0x38, 2, despiteFault: true));"#,
    )));
    robot.expect(
        r#"BadInteger write: expected an id from 0 to 253, given 254
        BadInteger write: expected an id from 0 to 253, given 1.5
        BadInteger write: expected an address from 0 to 255, given 256
        BadInteger write: expected a number of bytes from 1 to 250, given 0
        BadInteger write: expected a byte, from 0 to 255, given 256
        BadInteger read: expected a number of bytes from 1 to 250, given 251
        Primitive joint: expected the series "STS" or "SCS", given "XL""#,
    );
    answer(&pty, "FF FF 01 02 01 FB", "FF FF 01 02 00 FC");
    answer(&pty, FEETECH_READ, FEETECH_1304);
    answer(&pty, "FF FF 01 09 03 2A 00 08 00 00 E8 03 D5", "FF FF 01 02 00 FC");
    answer(&pty, FEETECH_READ, "FF FF 01 04 20 FF FF DC");
    assert_eq!(pty.settings().c_ospeed, 1_000_000);
    assert_eq!(robot.finish(), (Some(0), "true\n[24, 5]\n[255, 255]\n".to_owned()));
}

/// A case is a reply to the first of two reads, and what that read then gives or throws. The second must always work.
fn check_replies(package: &str, options: &str, read: [&str; 4], cases: &[(Vec<u8>, &str)]) {
    let [call, request, good_reply, good_data] = read;
    let source = format!("attempt(function () {{ {call} }}); await GO?; echo({call});");
    let program = &Program::new(&with_bus(package, &format!("patience: 3s, {options}"), &source));
    std::thread::scope(|scope| {
        for (reply, expected) in cases {
            scope.spawn(move || {
                let (pty, mut robot) = start(program);
                answer(&pty, request, "");
                pty.send(reply);
                robot.expect(&expected.replace("PORT", &pty.path));
                robot.go();
                answer(&pty, request, good_reply);
                robot.expect(good_data);
            });
        }
    });
}

#[test]
fn a_bad_dynamixel_reply_is_named_and_the_bus_goes_on() {
    let packet = |id, body| servo_mock::dynamixel_packet(id, &hex(body));
    let data = "[166, 0, 0, 0]";
    let cases = [
        (Vec::new(), "TimeOut read: servo 1: no reply has come within 3 s: PORT"),
        (
            hex(&DYNAMIXEL_166.replace("A6", "A7")),
            "Primitive read: servo 1: the reply is corrupt (its checksum is wrong): PORT",
        ),
        (hex("FF FF FD 00 01 00 00"), "Primitive read: servo 1: the reply is corrupt (its checksum is wrong): PORT"),
        (hex(&DYNAMIXEL_166[..29]), "Primitive read: servo 1: the reply is corrupt (it is cut short): PORT"),
        (hex("00 E0 1C"), "Primitive read: servo 1: the reply is corrupt (it has no header): PORT"),
        (vec![0x55; 8193], "Primitive read: servo 1: the reply is corrupt (it does not end): PORT"),
        (packet(2, "55 00 01 02 03 04"), "Primitive read: servo 1: the reply is corrupt (it is from servo 2): PORT"),
        (
            packet(1, "55 00 01 02"),
            "Primitive read: servo 1: the reply is corrupt (it has 2 bytes of data instead of 4): PORT",
        ),
        (packet(1, "55 03"), "Primitive read: servo 1: the servo refuses (the request was corrupt): PORT"),
        (packet(1, "55 80 A6 00 00 00"), "Primitive read: servo 1: the servo reports a hardware error: PORT"),
        (hex(&format!("{DYNAMIXEL_READ} 00 FF FF FD 00 01 FF FF {DYNAMIXEL_166}")), data),
        ([packet(2, "55 00 01 02 03 04"), packet(1, "55 00"), hex(DYNAMIXEL_166)].concat(), data),
    ];
    check_replies("dynamixel", "baud: 57600", ["bus.read(1, 132, 4)", DYNAMIXEL_READ, DYNAMIXEL_166, data], &cases);
}

#[test]
fn a_bad_feetech_reply_is_named_also_behind_an_echo() {
    let echoed = |reply| hex(&format!("{FEETECH_READ} {reply}"));
    let cases = [
        (echoed(""), "TimeOut read: servo 1: no reply has come within 3 s: PORT"),
        (
            echoed("FF FF 01 04 00 19 05 DD"),
            "Primitive read: servo 1: the reply is corrupt (its checksum is wrong): PORT",
        ),
        (echoed("FF FF 01 04 00 18"), "Primitive read: servo 1: the reply is corrupt (it is cut short): PORT"),
        (
            echoed("FF FF 01 04 24 18 05 B9"),
            "Primitive read: servo 1: the servo reports overheating and overload: PORT",
        ),
        (echoed("FF FF FF 01 04 00 18 05 DD"), "[24, 5]"),
    ];
    let good_reply = format!("{FEETECH_READ} {FEETECH_1304}");
    check_replies("feetech", "echoes: true", ["bus.read(1, 0x38, 2)", FEETECH_READ, &good_reply, "[24, 5]"], &cases);
}

#[test]
fn an_exchange_outlives_an_abort_or_a_freeze() {
    let (pty, mut robot) = start(&Program::new(&with_bus(
        "feetech",
        "patience: 1min",
        r#"watching (GO?) { bus.read(1, 0x2a, 2) & bus.write(1, 0x28, [1]) };
        echo("aborted");
        echo(bus.read(1, 0x38, 2));
        var held = Tag.new();
        { held: echo(bus.ping(1)) } & { held.freeze(); echo(bus.read(1, 0x38, 2)); held.unfreeze() };
        attempt(function () { bus.ping(1) });"#,
    )));
    answer(&pty, "FF FF 01 04 02 2A 02 CC", "FF FF 01");
    robot.go();
    robot.expect("aborted");
    assert!(!pty.has_bytes(200), "the bus is silent until the servo has finished");
    pty.send(hex("04 00 00 08 F2"));
    answer(&pty, FEETECH_READ, FEETECH_1304);
    answer(&pty, "FF FF 01 02 01 FB", "FF FF 01 02 00 FC");
    answer(&pty, FEETECH_READ, FEETECH_1304);
    robot.expect("[24, 5]\n[24, 5]\ntrue");
    answer(&pty, "FF FF 01 02 01 FB", "");
    let path = pty.path.clone();
    drop(pty);
    robot.expect(&format!("Primitive ping: servo 1: the device is disconnected: {path}"));
}

#[test]
fn trails_share_a_bus_whatever_becomes_of_them() {
    let mock = Mock::new(Series::Sts, &[(1, 0x0101), (2, 0x0202), (3, 0x0303)]);
    let program = Program::new(&with_bus(
        "feetech",
        "patience: 1min",
        r#"var right = 0;
        par/or { for& (var id : [1, 2, 3]) for (100) if (bus.read(id, 56, 2) == [id, id]) right += 1 }
        with { loop for (var n : 20) { timeout (n * 0.05ms) bus.read(1 + n % 3, 0, 2); pause() } };
        echo(right);"#,
    ));
    let outcome = run(program.command().arg(&mock.path), "");
    assert_eq!((outcome.status, &*(outcome.stdout + &outcome.stderr)), (0, "300\n"));
    mock.finish();
}

#[test]
fn a_joint_follows_a_trajectory_and_is_monitored() {
    let source = with_bus(
        "dynamixel",
        "patience: 1min",
        r#"var joint = bus.joint(1);
        echo([joint.val == -pi / 2, joint.position == -pi / 2, joint.torque]);
        at (joint.position > 0) echo("past the middle");
        joint.val = pi / 2 smooth:2s;
        waituntil (joint.position == pi / 2);
        echo([joint.val == pi / 2, joint.torque]);
        joint.val = -2 * pi;
        echo(joint.measure() == -2 * pi);
        attempt(function () { joint.val = nan });
        attempt(function () { joint.val = 1000 });
        attempt(function () { bus.joint(50) });
        joint.torque = false;
        bus.close();
        attempt(function () { joint.val = 0 });"#,
    );
    for flags in [&[][..], &["-O0"]] {
        let mock = Mock::new(Series::X, &[(1, 1024), (50, 0)]);
        mock.set(50, 0, &350u16.to_le_bytes());
        let outcome = run(Program::with(&source, flags).command().arg(&mock.path).env("SINEW_CLOCK", "virtual"), "");
        let expected = "[true, true, false]\npast the middle\n[true, true]\ntrue\n\
            BadNumber val: servo 1: expected an angle from -1611.64 to 1605.35, given nan: PORT\n\
            Primitive val: servo 1: the servo refuses (the value is beyond a limit): PORT\n\
            Primitive joint: servo 50: model 350 lacks the registers of the X series: PORT\n\
            Primitive val: servo 1: the joint is closed: PORT\n";
        assert_eq!((outcome.status, outcome.stdout + &outcome.stderr), (0, expected.replace("PORT", &mock.path)));
        let writes = mock.finish();
        let [first, path @ .., far, last] = &writes[..] else { panic!("{writes:?}") };
        assert_eq!([first, far, last], ["1 torque 1", "1 goal -2048", "1 torque 0"]);
        let goals: Vec<i32> = path.iter().map(|write| write["1 goal ".len()..].parse().expect("a goal")).collect();
        assert!(goals.is_sorted() && goals.len() > 10 && goals[0] < 1100 && goals.ends_with(&[3072]), "{goals:?}");
    }
}

#[test]
fn each_feetech_series_has_its_own_scale_and_byte_order() {
    let program = Program::new(&with_bus(
        "feetech",
        "patience: 1min, period: nil",
        r#"var joint = bus.joint(1, series: System.arguments[1]);
        echo((joint.position / 1deg).round());
        joint.torque = true;
        joint.val = 75deg;
        attempt(function () { joint.val = -225deg; (joint.measure() / 1deg).round() });
        joint.torque = false;
        joint.val = 0;"#,
    ));
    let check = |series, name: &str, output: &str, writes: &[&str]| {
        let mock = Mock::new(series, &[(1, 256)]);
        let outcome = run(program.command().args([&mock.path, name]), "");
        assert_eq!((outcome.status, outcome.stdout + &outcome.stderr), (0, output.replace("PORT", &mock.path)));
        assert_eq!(mock.finish(), writes.iter().map(|write| format!("1 {write}")).collect::<Vec<_>>());
    };
    let writes = ["goal 256", "torque 1", "goal 2901", "goal -512", "torque 0", "goal 2048", "torque 1"];
    check(Series::Sts, "STS", "-158\n-225\n", &writes);
    let output = "-75\nBadNumber val: servo 1: expected an angle from -2.61799 to 2.61288, given -3.92699: PORT\n";
    check(Series::Scs, "SCS", output, &["goal 256", "torque 1", "goal 768", "torque 0", "goal 512", "torque 1"]);
}

#[test]
fn safe_values_are_written_however_the_owner_ends() {
    let program = Program::new(&with_bus(
        "dynamixel",
        "patience: 1min",
        r#"var arm = bus.joint(1); var gripper = bus.joint(2);
        watching (GO?) {
          arm.safe(0); gripper.safe(nil);
          gripper.val = pi / 4; arm.val = pi / 4;
          echo("moving");
          if (System.arguments[1] == "error") throw "broken" else if (System.arguments[1] == "close") bus.close()
          else loop arm.val = pi / 4
        };
        if (System.arguments[1] == "abort") { waituntil (arm.position == 0 && !gripper.torque); echo("safe") };
        bus.close();"#,
    ));
    for (ending, status, rest) in [("abort", 0, "safe\n"), ("close", 0, ""), ("error", 1, ""), ("signal", 143, "")] {
        let mock = Mock::new(Series::X, &[(1, 1000), (2, 1000)]);
        let mut robot = Running::start(program.command().args([&mock.path, ending]));
        robot.expect("moving");
        match ending {
            "abort" => robot.go(),
            "signal" => robot.terminate(),
            _ => {}
        }
        assert_eq!(robot.finish(), (Some(status), rest.to_owned()), "{ending}");
        let mut writes = mock.finish();
        writes.dedup();
        assert_eq!(writes[2..], ["1 torque 1", "1 goal 2560", "1 goal 2048", "2 torque 0"], "{ending}");
    }
}

#[test]
fn closing_drops_no_safe_value_that_waits_for_the_bus() {
    let program = Program::new(&with_bus(
        "feetech",
        "patience: 1min, period: nil",
        r#"var arm = bus.joint(1); var wrist = bus.joint(2); var gripper = bus.joint(3);
        gripper.safe(0);
        par/or { arm.safe(0); wrist.safe(nil); sleep() } with {};
        wrist.close();
        par/or { bus.ping(1) & gripper.close() } with {};
        bus.close();"#,
    ));
    let mock = Mock::new(Series::Sts, &[(1, 0), (2, 0), (3, 0)]);
    let outcome = run(program.command().arg(&mock.path), "");
    assert_eq!((outcome.status, &*(outcome.stdout + &outcome.stderr)), (0, ""));
    let writes = std::collections::BTreeSet::from_iter(mock.finish());
    assert_eq!(Vec::from_iter(writes), ["1 goal 2048", "1 torque 1", "2 torque 0", "3 goal 2048", "3 torque 1"]);
}

#[test]
fn a_fault_in_measuring_can_be_monitored() {
    let program = Program::new(&with_bus(
        "feetech",
        "patience: 3s",
        r#"var joint = bus.joint(1);
        echo(bus.ping(9));
        waituntil (!joint.fault.isNil); echo(joint.fault.message);
        waituntil (joint.fault.isNil); echo("well");
        waituntil (joint.val == 0); echo("moved by hand");
        joint.close();"#,
    ));
    let (mock, mut errors) = (Mock::new(Series::Sts, &[(1, 100)]), tempfile::NamedTempFile::new().expect("a file"));
    let mut robot = Running::start(program.command().arg(&mock.path).stderr(errors.reopen().expect("a handle")));
    robot.expect("false");
    mock.set(1, servo_mock::FEETECH_ALARMS, &[1]);
    let message = format!("position: servo 1: the servo reports a wrong voltage: {}", mock.path);
    robot.expect(&message);
    std::thread::sleep(std::time::Duration::from_millis(100));
    mock.set(1, servo_mock::FEETECH_ALARMS, &[0]);
    robot.expect("well");
    mock.set(1, 56, &[0, 8]);
    assert_eq!(robot.finish(), (Some(0), "moved by hand\n".to_owned()));
    assert_eq!(std::io::read_to_string(&mut errors).expect("its errors").matches(&message).count(), 1);
    assert_eq!(mock.finish(), [""; 0]);
}

#[test]
fn the_example_moves_a_head() {
    let mock = Mock::new(Series::X, &[(1, 2048), (2, 2048)]);
    // On a loaded machine, the mock is slower than any servo.
    let program = Program::new(&example("servos.u").replace("baud:", "patience: 1min, baud:"));
    let outcome = run(program.command().arg(&mock.path), "");
    assert_eq!((outcome.status, &*(outcome.stdout + &outcome.stderr)), (0, "looking left\nthere\n"));
    let writes = mock.finish();
    assert!(["1 goal 2700", "2 goal 1852", "2 goal 2244"].iter().all(|goal| writes.iter().any(|it| it == goal)));
    assert_eq!(writes[writes.len() - 2..], ["1 goal 2048", "2 goal 2048"]);
}
