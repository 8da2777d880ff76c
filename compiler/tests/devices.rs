//! The drivers of buses and pins, as far as they can be tested without a kernel that has them. `guest.rs` boots one.

#[path = "devices/scripts.rs"]
mod scripts;
mod support;

use scripts::{assert_lines, compile, marked};
use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use support::{root, run, succeed};

const DRIVERS: [&str; 6] = ["can", "gamepad", "gpio", "i2c", "pwm", "spi"];
const NOBODY: u32 = 65534;

/// A program, and the folder that it runs in.
struct Bench {
    folder: tempfile::TempDir,
    source: &'static str,
    executable: PathBuf,
}

impl Bench {
    fn new(source: &'static str) -> Self {
        let folder = tempfile::tempdir().expect("a folder");
        Self { executable: compile(source, folder.path()), folder, source }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).expect("the file is read")
    }

    fn write(&self, folder: &str, files: &[(&str, &str)]) {
        fs::create_dir_all(self.path(folder)).expect("the folder is made");
        for (name, text) in files {
            fs::write(self.path(folder).join(name), text).expect("the file is written");
        }
    }

    /// A program that hangs is ended by its own time limit, and its test fails on what it has not printed.
    fn command(&self) -> Command {
        let mut command = Command::new(&self.executable);
        command.current_dir(self.folder.path()).env("SINEW_FOR", "50s");
        command
    }

    fn with_mock_kernel(&self) -> Command {
        let mut compiler = Command::new("cc");
        compiler.args(["-shared", "-fPIC", "-Wall", "-o"]).arg(self.path("kernel.so"));
        let built = run(compiler.arg(root().join("compiler/tests/devices/kernel.c")).arg("-ldl"), "");
        assert_eq!(built.status, 0, "{}", built.stderr);
        let mut command = self.command();
        command.env("LD_PRELOAD", self.path("kernel.so"));
        command
    }

    fn with_pwm_chip(&self) -> Command {
        self.write("chip", &[("npwm", "2\n"), ("export", "")]);
        for channel in ["chip/pwm0", "spare"] {
            self.write(
                channel,
                &[("period", "0\n"), ("duty_cycle", "0\n"), ("polarity", "normal\n"), ("enable", "0\n")],
            );
        }
        self.command()
    }

    #[track_caller]
    fn check(&self, command: &mut Command) {
        assert_lines(&succeed(command), &marked(self.source, "//> "));
    }

    /// Those whose code it has.
    fn drivers(&self) -> Vec<&'static str> {
        let symbols = succeed(Command::new("nm").arg("-C").arg(&self.executable));
        let has = |driver: &str| [format!("sinew_devices_{driver}"), format!("sinew_devices::{driver}::")];
        DRIVERS.into_iter().filter(|driver| has(driver).iter().any(|name| symbols.contains(name))).collect()
    }
}

#[test]
fn a_missing_forbidden_or_wrong_device_is_named_with_the_cause() {
    let bench = Bench::new("compiler/tests/devices/refusals.u");
    bench.write(".", &[("plain", "")]);
    bench.write("locked", &[]);
    for (name, mode) in [(".", 0o755), ("refusals", 0o755), ("plain", 0o666), ("locked", 0o600)] {
        fs::set_permissions(bench.path(name), Permissions::from_mode(mode)).expect("the mode is set");
    }
    let mut command = bench.command();
    // SAFETY: this has no preconditions.
    if unsafe { libc::geteuid() } == 0 {
        command.uid(NOBODY).gid(NOBODY);
    }
    bench.check(&mut command);
    assert_eq!(bench.drivers(), ["gamepad", "gpio", "i2c", "pwm", "spi"]);
}

/// The collector is stressed, since it closes what the program no longer reaches.
#[track_caller]
fn check_wire(source: &'static str) {
    let bench = Bench::new(source);
    bench.check(bench.with_mock_kernel().env("SINEW_STRESS_COLLECTOR", "1"));
    assert_lines(&bench.read("wire"), &marked(source, "//= "));
}

#[test]
fn gpio_lines_are_read_and_driven() {
    check_wire("compiler/tests/devices/lines.u");
}

#[test]
fn spi_transfers_reach_the_wire() {
    check_wire("compiler/tests/devices/transfers.u");
}

#[test]
fn i2c_messages_reach_the_wire() {
    check_wire("compiler/tests/devices/messages.u");
}

#[test]
fn pwm_channels_are_set_through_their_files() {
    let bench = Bench::new("compiler/tests/devices/channels.u");
    bench.check(&mut bench.with_pwm_chip());
}

#[test]
fn a_signal_turns_the_lamp_off() {
    let bench = Bench::new("examples/devices/lamp.u");
    let mut command = bench.with_mock_kernel();
    let mut child = command.arg("/dev/gpiochip9999").stdout(Stdio::piped()).spawn().expect("it starts");
    let first = BufReader::new(child.stdout.as_mut().expect("its output")).lines().next();
    // SAFETY: the process is this test's own child, and has not been reaped.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGTERM) }, 0);
    assert_eq!(child.wait().expect("it ends").code(), Some(128 + libc::SIGTERM));
    assert_eq!(first.and_then(Result::ok).as_deref(), Some("on"));
    let requests = "27: output at 0\n17: input low rising falling pull-up debounce 5000\n";
    assert_lines(&bench.read("wire"), &format!("{requests}27 = 1\n27 = 0\n"));
    assert_eq!(bench.drivers(), ["gpio"]);
}

#[test]
fn the_swept_servo_is_left_in_the_middle() {
    let bench = Bench::new("examples/devices/sweep.u");
    assert_eq!(succeed(bench.with_pwm_chip().arg("chip").env("SINEW_CLOCK", "virtual")), "1.0 ms\n2.0 ms\n");
    assert_eq!(bench.read("chip/pwm0/duty_cycle"), "1500000\n");
    assert_eq!(bench.drivers(), ["pwm"]);
}

#[test]
fn the_converter_is_read() {
    let bench = Bench::new("examples/devices/converter.u");
    assert_eq!(succeed(bench.with_mock_kernel().arg("/dev/spidev9999.0")), "channel 0: 3.30 V\nchannel 1: 3.30 V\n");
    assert!(bench.read("wire").ends_with("select 01 80 00\nselect 01 90 00\n"));
    assert_eq!(bench.drivers(), ["spi"]);
}

#[test]
fn the_examples_of_the_guest_link_only_their_drivers() {
    assert_eq!(Bench::new("examples/devices/thermometer.u").drivers(), ["i2c"]);
    assert_eq!(Bench::new("examples/devices/teleop.u").drivers(), ["can", "gamepad"]);
}
