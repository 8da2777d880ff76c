//! SIGINT, SIGTERM and SIGHUP while compiling.
//!
//! They end the process at once, unless it has something to tidy away: a [`Scratch`] folder, and tools that work in it.
//! The tool is then stopped, the work fails, and the command calls [`heed`] once the folders are gone.

use std::fs::{self, DirBuilder};
use std::io::{self, ErrorKind};
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::atomic::{AtomicI32, AtomicUsize, Ordering::SeqCst};

static SIGNAL: AtomicI32 = AtomicI32::new(0);
static COUNT: AtomicUsize = AtomicUsize::new(0);
static FOLDERS: AtomicUsize = AtomicUsize::new(0);
/// The process group of the tool that runs, or 0.
static TOOL: AtomicI32 = AtomicI32::new(0);

/// A shell stops its script only if the command has died of the signal.
fn die_of(signal: i32) {
    const MESSAGE: &str = "error: interrupted\n";
    // SAFETY: these may be called in a handler, and the pointer and the length are those of a string.
    unsafe {
        let mut stderr = libc::pollfd { fd: libc::STDERR_FILENO, events: libc::POLLOUT, revents: 0 };
        if libc::poll(&mut stderr, 1, 0) > 0 {
            libc::write(stderr.fd, MESSAGE.as_ptr().cast(), MESSAGE.len());
        }
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

fn kill_tool() {
    let group = TOOL.load(SeqCst);
    if group != 0 {
        // SAFETY: this touches no memory.
        unsafe { libc::kill(-group, libc::SIGKILL) };
    }
}

extern "C" fn on_signal(signal: i32) {
    SIGNAL.store(signal, SeqCst);
    kill_tool();
    // `timeout` sends its signal twice, so only a third shows impatience.
    if COUNT.fetch_add(1, SeqCst) >= 2 || FOLDERS.load(SeqCst) == 0 {
        die_of(signal);
    }
}

/// Also makes a file that reaches its limit an error of writing. A signal that is ignored, as under `nohup`, stays so.
pub fn install() {
    extern "C" fn nothing(_: i32) {}
    let handlers = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].map(|it| (it, on_signal as extern "C" fn(i32)));
    for (signal, handler) in handlers.into_iter().chain([(libc::SIGXFSZ, nothing as _)]) {
        // SAFETY: the handlers only use atomics and calls that are allowed in a handler.
        unsafe {
            if libc::signal(signal, handler as usize) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

/// Fails once a signal has come.
pub fn check() -> io::Result<()> {
    if SIGNAL.load(SeqCst) == 0 { Ok(()) } else { Err(io::Error::new(ErrorKind::Interrupted, "it was interrupted")) }
}

/// Ends the process if a signal has come.
pub fn heed() {
    if check().is_err() {
        die_of(SIGNAL.load(SeqCst));
    }
}

/// Puts off the effect of a signal while it lives.
struct Delay;

impl Delay {
    fn new() -> Self {
        FOLDERS.fetch_add(1, SeqCst);
        Self
    }
}

impl Drop for Delay {
    fn drop(&mut self) {
        FOLDERS.fetch_sub(1, SeqCst);
    }
}

/// A hidden folder that is removed when it is dropped, which a signal waits for.
pub struct Scratch {
    path: PathBuf,
    _delay: Delay,
}

impl Drop for Scratch {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.path).ok();
    }
}

impl Scratch {
    const PREFIX: &str = ".sinew";

    fn within(parent: &Path) -> io::Result<Self> {
        let _delay = Delay::new();
        // No tool takes an absolute path for an option.
        let parent = std::path::absolute(parent)?;
        // The error is the system's own, without the name of a folder that the user has never heard of.
        let made = tempfile::Builder::new()
            .prefix(Self::PREFIX)
            .make_in(parent, |path| DirBuilder::new().mode(0o700).create(path))?;
        Ok(Self { path: made.into_temp_path().keep()?, _delay })
    }

    /// Among the system's temporary files.
    pub fn new() -> io::Result<Self> {
        Self::within(&std::env::temp_dir())
    }

    /// Where a file can be made whole before it is renamed to `output`.
    pub fn beside(output: &Path) -> io::Result<Self> {
        Self::within(output.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new(".")))
    }

    /// The only one in `parent`, which no other process may be using: those that killed processes have left are removed.
    pub fn alone_in(parent: &Path) -> io::Result<Self> {
        let is_left = |entry: &fs::DirEntry| entry.file_name().as_encoded_bytes().starts_with(Self::PREFIX.as_bytes());
        fs::read_dir(parent)?.flatten().filter(is_left).for_each(|entry| _ = fs::remove_dir_all(entry.path()));
        Self::within(parent)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives a file of such a folder its name outside, unless a signal has come.
    pub fn publish(file: &Path, output: &Path) -> io::Result<()> {
        check().and_then(|()| fs::rename(file, output))
    }

    /// Runs a tool, whose own temporary files come here too. A signal ends it, with all that it has started.
    pub fn run(&self, command: &mut Command) -> io::Result<Output> {
        check()?;
        command.env("TMPDIR", self.path()).env("LC_ALL", "C").process_group(0);
        let tool = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        TOOL.store(tool.id() as i32, SeqCst);
        if check().is_err() {
            kill_tool();
        }
        // Its pipes close when the last process that it has started is gone.
        let output = tool.wait_with_output();
        TOOL.store(0, SeqCst);
        check().and(output)
    }
}
