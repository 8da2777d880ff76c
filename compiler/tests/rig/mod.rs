//! A compiled program, and a pseudo-terminal whose other end a test holds in place of a device.

#![allow(dead_code, reason = "not every test file needs all of it")]

use crate::support::{Folder, root};
use std::fs::{File, Permissions};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};

const NOBODY: u32 = 65534;
/// It only ends a test that hangs.
const PATIENCE_SECONDS: i32 = 120;
const PRELUDE: &str =
    r#"function attempt(action) { try { echo(action()) } catch (var e) { echo(e.type + " " + e.message) } };"#;

pub fn example(name: &str) -> String {
    std::fs::read_to_string(root().join("examples/devices").join(name)).expect("the example is read")
}

pub struct Program(Folder);

impl Program {
    /// It can call `attempt(action)`, which prints what that gives or throws.
    pub fn new(source: &str) -> Self {
        Self::with(source, &[])
    }

    pub fn with(source: &str, flags: &[&str]) -> Self {
        let folder = Folder::with_robot(&(PRELUDE.to_owned() + source), flags);
        for path in [folder.top(), &folder.path("robot")] {
            std::fs::set_permissions(path, Permissions::from_mode(0o755)).expect("anyone may run it");
        }
        Self(folder)
    }

    pub fn command(&self) -> Command {
        let mut command = self.0.command(self.0.path("robot"));
        command.env("SINEW_FOR", format!("{PATIENCE_SECONDS}s"));
        command
    }

    /// Without the rights of root.
    pub fn humble_command(&self) -> Command {
        let mut command = self.command();
        // SAFETY: this only asks for a number.
        if unsafe { libc::geteuid() } == 0 {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }
}

/// A program's standard input and output. It is killed if the test fails.
pub struct Running(Child, BufReader<ChildStdout>);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("it starts");
        let output = BufReader::new(child.stdout.take().expect("its output"));
        Self(child, output)
    }

    pub fn id(&self) -> u32 {
        self.0.id()
    }

    pub fn line(&mut self) -> String {
        let mut line = String::new();
        assert!(self.1.read_line(&mut line).expect("a line") > 0, "the output has ended");
        line.trim_end().to_owned()
    }

    #[track_caller]
    pub fn expect(&mut self, lines: &str) {
        for expected in lines.lines() {
            assert_eq!(self.line(), expected.trim());
        }
    }

    /// Emits its input `GO`.
    pub fn go(&mut self) {
        self.0.stdin.as_ref().expect("its input").write_all(b"GO\n").expect("it listens");
    }

    pub fn terminate(&self) {
        // SAFETY: the child has not been reaped, so the id is still its own.
        unsafe { libc::kill(self.id() as i32, libc::SIGTERM) };
    }

    /// Its status, and the rest of its output.
    pub fn finish(mut self) -> (Option<i32>, String) {
        let mut rest = String::new();
        self.1.read_to_string(&mut rest).expect("its output");
        (self.0.wait().expect("it ends").code(), rest)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).expect("it ends");
    }
}

/// Dropping it unplugs the cable.
pub struct Pty {
    pub path: String,
    master: File,
    /// Without it, reading the master would fail while the program has not opened the port.
    slave: File,
}

impl Pty {
    pub fn new() -> Self {
        let open = |path: &str| File::options().read(true).write(true).custom_flags(libc::O_NOCTTY).open(path);
        let (master, mut number) = (open("/dev/ptmx").expect("a pseudo-terminal"), 0u32);
        // SAFETY: the descriptor is open, and the request writes one `unsigned`.
        let results = unsafe {
            [libc::unlockpt(master.as_raw_fd()), libc::ioctl(master.as_raw_fd(), libc::TIOCGPTN, &mut number)]
        };
        assert_eq!(results, [0, 0]);
        let path = format!("/dev/pts/{number}");
        Self { slave: open(&path).expect("its other end"), path, master }
    }

    pub fn settings(&self) -> libc::termios2 {
        // SAFETY: all zeroes is a valid `termios2`, and the request writes one.
        unsafe {
            let mut settings = std::mem::zeroed();
            assert_eq!(libc::ioctl(self.slave.as_raw_fd(), libc::TCGETS2, &mut settings), 0);
            settings
        }
    }

    /// For what is sent before the program has set up the port.
    pub fn make_raw(&self) {
        let settings = libc::termios2 { c_iflag: 0, c_oflag: 0, c_lflag: 0, ..self.settings() };
        // SAFETY: the request reads one `termios2`.
        assert_eq!(unsafe { libc::ioctl(self.slave.as_raw_fd(), libc::TCSETS2, &settings) }, 0);
    }

    /// Waits until the port holds so many bytes that the program has not read.
    pub fn until_unread(&self, count: i32) {
        let mut unread = -1;
        for _ in 0..PATIENCE_SECONDS * 200 {
            // SAFETY: the request writes one `int`.
            if unsafe { libc::ioctl(self.slave.as_raw_fd(), libc::FIONREAD, &mut unread) } == 0 && unread == count {
                return;
            }
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        panic!("{unread} bytes are unread");
    }

    pub fn send(&self, bytes: impl AsRef<[u8]>) {
        (&self.master).write_all(bytes.as_ref()).expect("the bytes are sent");
    }

    pub fn has_bytes(&self, milliseconds: i32) -> bool {
        let mut watched = libc::pollfd { fd: self.master.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: this is one live `pollfd`.
        unsafe { libc::poll(&mut watched, 1, milliseconds) > 0 }
    }

    pub fn receive(&self, count: usize) -> Vec<u8> {
        let (mut bytes, mut filled) = (vec![0; count], 0);
        while filled < count {
            assert!(self.has_bytes(PATIENCE_SECONDS * 1000), "only {:02X?} has come", &bytes[..filled]);
            filled += (&self.master).read(&mut bytes[filled..]).expect("the bytes are received");
        }
        bytes
    }
}
