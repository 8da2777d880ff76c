//! What the tests share: folders of their own, and processes that run within a time limit.

#![allow(dead_code, reason = "no test file needs all of it")]

use std::ffi::OsStr;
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
    pub peak_mib: i64,
}

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate is in the workspace").to_owned()
}

pub fn sinew() -> Command {
    Command::new(env!("CARGO_BIN_EXE_sinew"))
}

/// The files with an extension, at any depth, in order.
pub fn files_under(path: &Path, extension: &str) -> Vec<PathBuf> {
    let mut all: Vec<PathBuf> = match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|it| files_under(&it.expect("a folder is listed").path(), extension)).collect(),
        Err(_) => path.extension().filter(|it| *it == extension).map(|_| path.to_owned()).into_iter().collect(),
    };
    all.sort();
    all
}

/// A test's own seed, or another if `SINEW_TEST_SEED` is set.
pub fn seed(own: u64) -> u64 {
    std::env::var("SINEW_TEST_SEED").map_or(own, |given| own + 10 * given.parse::<u64>().expect("the seed is a number"))
}

/// A temporary folder, in which a test writes files and runs commands.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn named(start: impl AsRef<OsStr>) -> Self {
        Self(tempfile::Builder::new().prefix(&start).tempdir().expect("a folder"))
    }

    /// Its name has an accent and a space, as users' do.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self::named("café robot");
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    /// With `robot.u`, and the executable `robot`, of which the compiler has had nothing to say.
    #[track_caller]
    pub fn with_robot(source: &str, flags: &[&str]) -> Self {
        let folder = Self::with(&[("robot.u", source)]);
        assert_eq!(succeed(folder.sinew().args(["compile", "robot.u"]).args(flags)), "");
        folder
    }

    pub fn top(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.top().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        let made = std::fs::create_dir_all(path.parent().unwrap_or(self.top()));
        made.and_then(|()| std::fs::write(path, bytes)).expect("a file is written");
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).expect("a file is read")
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).expect("the file is text")
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.top());
        command
    }

    pub fn sinew(&self) -> Command {
        self.command(sinew().get_program())
    }
}

/// Gives the output of a command that must end well, and without a word on standard error.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let outcome = run(command, "");
    assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""), "{command:?} printed:\n{}", outcome.stdout);
    outcome.stdout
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
