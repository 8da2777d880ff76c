//! Running processes for tests, within a time limit.

use std::io::{Read, Seek, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::Duration;

/// It only stops a process that hangs. The first compile for another target builds the runtime.
const PATIENCE: Duration = Duration::from_secs(600);

pub struct Outcome {
    /// The exit status, or minus the signal that killed it.
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
    #[allow(dead_code, reason = "not every test file reads it")]
    pub peak_mib: i64,
}

#[allow(dead_code, reason = "not every test file needs it")]
pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate is in the workspace").to_owned()
}

pub fn sinew() -> Command {
    Command::new(env!("CARGO_BIN_EXE_sinew"))
}

#[expect(clippy::zombie_processes, reason = "`wait4` reaps it, and also gives its peak memory")]
pub fn run(command: &mut Command, input: &str) -> Outcome {
    let [mut stdin, mut stdout, mut stderr] = [(); 3].map(|()| tempfile::tempfile().expect("a temporary file"));
    stdin.write_all(input.as_bytes()).and_then(|()| stdin.rewind()).expect("the input is written");
    let share = |file: &std::fs::File| Stdio::from(file.try_clone().expect("a second handle"));
    let mut child =
        command.stdin(stdin).stdout(share(&stdout)).stderr(share(&stderr)).spawn().expect("the command starts");
    let (id, (done, watchdog)) = (child.id() as i32, mpsc::channel::<()>());
    std::thread::spawn(move || {
        (watchdog.recv_timeout(PATIENCE) == Err(mpsc::RecvTimeoutError::Timeout)).then(|| child.kill())
    });
    // SAFETY: all zeroes is a valid `rusage`, and `wait4` writes only to the two variables.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed());
        libc::wait4(id, &mut status, 0, &mut usage);
        (ExitStatus::from_raw(status), usage)
    };
    drop(done);
    let [stdout, stderr] = [&mut stdout, &mut stderr].map(|file| {
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.read_to_end(&mut bytes)).expect("the output is read");
        String::from_utf8_lossy(&bytes).into_owned()
    });
    Outcome {
        status: status.code().unwrap_or_else(|| -status.signal().unwrap_or(0)),
        stdout,
        stderr,
        peak_mib: usage.ru_maxrss / 1024,
    }
}
