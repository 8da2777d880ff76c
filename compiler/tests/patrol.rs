//! What the programs of `examples/patrol` and the simulator do that no `//>` comment can state.

mod support;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use support::{root, run, sinew};

#[test]
fn the_picture_in_the_manual_is_current() {
    let folder = tempfile::tempdir().expect("a folder");
    let example = root().join("examples/patrol/simulated.u");
    let outcome = run(sinew().current_dir(folder.path()).arg("run").arg(example).args(["--clock", "virtual"]), "");
    assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""));
    let (drawn, kept) = (folder.path().join("patrol.svg"), root().join("docs/patrol.svg"));
    if std::env::var_os("SINEW_TEST_REWRITE").is_some() {
        std::fs::copy(&drawn, &kept).expect("the picture is copied");
    }
    let [drawn, kept] = [drawn, kept].map(|path| std::fs::read_to_string(path).expect("a picture is read"));
    assert_eq!(drawn, kept, "docs/patrol.svg is stale: run this test with SINEW_TEST_REWRITE=1");
}

#[test]
fn both_clocks_give_the_same_run() {
    let folder = tempfile::tempdir().expect("a folder");
    let source = r#"
        import sim;
        var world = sim.World.new(1, 1);
        var robot = sim.Robot.new(world, x: 0.5, y: 0.5);
        robot.turn.val = 2;
        par/or { waituntil (robot.bumper.pressed) } with { robot.speed.val = 3 smooth:200ms; sleep() };
        robot.close();
        echo("%.12f %.12f %.12f" % [time, robot.x, robot.y]);
        echo(world.picture())"#;
    std::fs::write(folder.path().join("run.u"), source).expect("the source is written");
    let [real, simulated] = ["real", "virtual"]
        .map(|clock| run(sinew().current_dir(folder.path()).args(["run", "run.u", "--clock", clock]), ""));
    assert_eq!((real.status, real.stderr.as_str()), (0, ""));
    assert!(real.stdout.contains("class=\"bump\""), "{}", real.stdout);
    assert_eq!(real.stdout, simulated.stdout);
}

/// It is not run: on a Raspberry Pi, that would start the motors.
#[test]
fn the_program_for_the_raspberry_pi_compiles() {
    let folder = tempfile::tempdir().expect("a folder");
    let program = folder.path().join("patrol");
    let example = root().join("examples/patrol/raspberry-pi.u");
    let compiled = run(sinew().arg("compile").arg(example).arg("-o").arg(&program), "");
    assert_eq!((compiled.status, compiled.stderr.as_str()), (0, ""));
    assert!(program.is_file());
}

#[test]
fn stopping_the_service_stops_the_wheels() {
    let folder = tempfile::tempdir().expect("a folder");
    for name in ["behaviour.u", "wheels.u"] {
        std::fs::copy(root().join("examples/patrol").join(name), folder.path().join(name)).expect("a module is copied");
    }
    let source = r#"
        import behaviour.patrol;
        import wheels.TwoWheels;
        function motor(side) {
          var power = Actuator.new(function (duty) { sleep(1ms); echo(side + " " + duty) });
          form { power = power; reverse = Actuator.new(function (level) { sleep(1ms) }) }
        }
        // As a real bumper would, this keeps the program alive once nothing else waits for time.
        sleep(1h),
        patrol(TwoWheels.new(motor("left"), motor("right"), form { val = false }))"#;
    std::fs::write(folder.path().join("robot.u"), source).expect("the source is written");
    let compiled = run(sinew().current_dir(folder.path()).args(["compile", "robot.u"]), "");
    assert_eq!((compiled.status, compiled.stderr.as_str()), (0, ""));

    let mut command = Command::new(folder.path().join("robot"));
    let mut child =
        command.env("SINEW_FOR", "60s").stdin(Stdio::null()).stdout(Stdio::piped()).spawn().expect("it starts");
    let mut lines = BufReader::new(child.stdout.take().expect("its output")).lines().map_while(Result::ok);
    assert!(lines.any(|line| line == "right 0.6"), "it reaches its cruising speed");
    // SAFETY: the process is this test's own child, and has not been reaped.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGTERM) }, 0);
    let rest: Vec<String> = lines.collect();
    let status = child.wait().expect("it ends").code().expect("it exits by itself");

    for side in ["left", "right"] {
        assert_eq!(rest.iter().rfind(|line| line.starts_with(side)), Some(&format!("{side} 0")), "{rest:?}");
    }
    let unit = std::fs::read_to_string(root().join("examples/patrol/patrol.service")).expect("the unit is read");
    assert!(unit.lines().any(|line| line == format!("SuccessExitStatus={status}")), "status {status}");
}
