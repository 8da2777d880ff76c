//! Where the examples of the manual and of the library run: among stand-ins for devices, and out of reach of real ones.
//!
//! Examples name real paths such as `/dev/ttyUSB0`, and may make ROS nodes. So they are started only by [`shell`], through
//! `tools/private-network` and with a `/dev` of their own, or else in a guest that has no network.

#[path = "../guest/machine.rs"]
mod machine;

use crate::rig::Pty;
use crate::servo_mock::{Mock, Series};
use crate::support::{root, run, sinew};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{LazyLock, mpsc};
use std::time::Duration;

/// A mock servo has the usual 100 ms to answer, which a loaded machine does not always give it.
const LATE_SERVO: &str = "no reply has come within";
const ATTEMPTS: usize = 5;

/// What a program finds when it opens a device.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Equipment {
    /// GPIO, I2C and SPI by `board.c`, and PWM chips as folders.
    Pins,
    /// `/dev/ttyUSB0` says `ok` again and again.
    SerialDevice,
    Dynamixels,
    Feetechs,
    /// A real kernel, as root, with `can0` and the gamepad of `restless-pad.c`.
    Guest,
    /// The ROS node of `peer.u`.
    RosPeer,
}

impl Equipment {
    /// By the first package of drivers that a program imports.
    pub fn of(source: &str) -> Option<Self> {
        source.split("import ").skip(1).find_map(|rest| match rest.split([';', '.']).next()? {
            "gpio" | "i2c" | "pwm" | "spi" => Some(Self::Pins),
            "serial" => Some(Self::SerialDevice),
            "dynamixel" => Some(Self::Dynamixels),
            "feetech" => Some(Self::Feetechs),
            "can" | "gamepad" | "realtime" => Some(Self::Guest),
            "ros" => Some(Self::RosPeer),
            _ => None,
        })
    }

    /// Whether it is for `tools/robot-tests`.
    pub fn is_slow(self) -> bool {
        matches!(self, Self::Guest | Self::RosPeer)
    }
}

/// An executable, and its one argument.
pub struct Job {
    pub program: PathBuf,
    pub argument: String,
}

pub struct Report {
    pub status: i32,
    /// Standard output and standard error, as they came.
    pub printed: String,
}

fn own(file: &str) -> PathBuf {
    root().join("compiler/tests/lab").join(file)
}

/// Some systems do not let a user make namespaces. The tests are then ignored, and fail if they are asked for.
pub fn is_available() -> bool {
    static ANSWER: LazyLock<bool> =
        LazyLock::new(|| tempfile::tempdir().is_ok_and(|folder| shell(folder.path(), "true", &[]).status == 0));
    *ANSWER
}

/// Runs a script with `sh -e`, and with `sinew` on its path. What it starts ends with it.
pub fn shell(folder: &Path, script: &str, variables: &[(&str, &Path)]) -> Report {
    let compiler = PathBuf::from(sinew().get_program());
    let path =
        format!("{}:{}", compiler.parent().expect("a folder").display(), std::env::var("PATH").unwrap_or_default());
    let devices = tempfile::tempdir().expect("a folder");
    let mut command = Command::new(root().join("tools/private-network"));
    let script = format!("exec 2>&1\n{}\n{script}", include_str!("hide-devices.sh"));
    command.args(["sh", "-ec", &script, "sh"]).arg(devices.path()).current_dir(folder);
    let outcome = run(command.env("PATH", path).env_remove("ROS_DOMAIN_ID").envs(variables.iter().copied()), "");
    Report { status: outcome.status, printed: outcome.stdout + &outcome.stderr }
}

/// This runs nothing, and is done outside, where the first compile with an extension can fetch its crates.
pub fn compile(source: &Path, program: &Path, flags: &[&str]) -> Result<(), String> {
    let outcome = run(sinew().arg("compile").arg(source).arg("-o").arg(program).args(flags), "");
    if outcome.status == 0 && outcome.stderr.lines().all(|line| !line.starts_with("warning: ")) {
        return Ok(());
    }
    Err(outcome.stderr)
}

/// Runs each job on the real clock.
pub fn perform(equipment: Equipment, jobs: &[Job]) -> Result<Vec<Report>, String> {
    let scratch = tempfile::tempdir().map_err(|error| error.to_string())?;
    let (folder, helper) = (scratch.path(), scratch.path().join("helper"));
    let start = |job: &Job, before: &str, helper: &Path| {
        let script = format!("{before} timeout 120 \"$PROGRAM\" {}", job.argument);
        shell(folder, &script, &[("PROGRAM", &job.program), ("HELPER", helper)])
    };
    let on_port = |job: &Job, port: &str| {
        start(job, r#"ln -s "$HELPER" /dev/ttyUSB0; ln -s "$HELPER" /dev/ttyACM0;"#, Path::new(port))
    };
    let on_servos = |series: Series, job: &Job| {
        let attempt = || on_port(job, &Mock::new(series, &[(1, 2048), (2, 2048), (6, 2048)]).path);
        let in_time = std::iter::repeat_with(attempt).take(ATTEMPTS - 1).find(|it| !it.printed.contains(LATE_SERVO));
        in_time.unwrap_or_else(attempt)
    };
    Ok(match equipment {
        Equipment::Pins => {
            let mut compiler = Command::new("cc");
            let built = run(compiler.args(["-shared", "-fPIC", "-o"]).arg(&helper).arg(own("board.c")).arg("-ldl"), "");
            if built.status != 0 {
                return Err(built.stderr);
            }
            jobs.iter().map(|job| start(job, r#"LD_PRELOAD="$HELPER""#, &helper)).collect()
        }
        Equipment::SerialDevice => jobs.iter().map(|job| with_serial_device(|port| on_port(job, port))).collect(),
        Equipment::Dynamixels => jobs.iter().map(|job| on_servos(Series::X, job)).collect(),
        Equipment::Feetechs => jobs.iter().map(|job| on_servos(Series::Sts, job)).collect(),
        Equipment::Guest => in_guest(jobs),
        Equipment::RosPeer => {
            compile(&own("peer.u"), &helper, &[])?;
            jobs.iter().map(|job| start(job, r#""$HELPER" >peer.log 2>&1 &"#, &helper)).collect()
        }
    })
}

fn with_serial_device(work: impl FnOnce(&str) -> Report) -> Report {
    let (pty, (done, end)) = (&Pty::new(), mpsc::channel::<()>());
    pty.make_raw();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while end.recv_timeout(Duration::from_millis(50)) == Err(mpsc::RecvTimeoutError::Timeout) {
                pty.send("ok\n");
            }
        });
        let report = work(&pty.path);
        drop(done);
        report
    })
}

/// One boot serves them all.
fn in_guest(jobs: &[Job]) -> Vec<Report> {
    const END: &str = "@@ the job ends with ";
    let printed = machine::boot(&["session"], |bin| {
        machine::build(&own("restless-pad.c"), bin);
        let mut script = include_str!("guest-devices.sh").to_owned();
        for job in jobs {
            let name = job.program.file_name().expect("a name");
            fs::copy(&job.program, bin.join(name)).expect("the program is copied");
            script += &format!("/bin/{} {}; echo {END}$?\n", name.display(), job.argument);
        }
        fs::write(bin.join("session"), script).expect("the script is written");
        fs::set_permissions(bin.join("session"), Permissions::from_mode(0o755)).expect("the mode is set");
    });
    let mut rest = printed.as_str();
    let report = |_| {
        let (printed, after) = rest.split_once(END).unwrap_or((rest, "-1\n"));
        let (status, after) = after.split_once('\n').unwrap_or((after, ""));
        rest = after;
        Report { status: status.parse().unwrap_or(-1), printed: printed.to_owned() }
    };
    jobs.iter().map(report).collect()
}
