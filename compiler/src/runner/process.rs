//! Runs a process within limits on its time and its output.

use sinew::expectations::{Run, show_time};
use sinew::interruption;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

/// For each of standard output and standard error.
const MOST_OUTPUT_MIB: u64 = 64;
/// How long a process has for its cleanups once it is asked to end.
const GRACE: Duration = Duration::from_secs(5);
const LONGEST_NAP: Duration = Duration::from_millis(20);

pub struct Outcome {
    /// The exit status, or minus the signal that killed it.
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
    pub peak_mib: i64,
    /// The limit that it has passed.
    pub stopped: Option<String>,
}

impl Outcome {
    pub fn as_run(&self) -> Run<'_> {
        Run { status: self.status, stdout: &self.stdout, stderr: &self.stderr }
    }
}

/// Of the output of a runaway only the end is read, which says how far it came.
fn read(mut file: &File, is_runaway: bool) -> io::Result<String> {
    const TAIL: u64 = 1 << 16;
    let (start, mut bytes) = (if is_runaway { file.metadata()?.len().saturating_sub(TAIL) } else { 0 }, Vec::new());
    file.seek(io::SeekFrom::Start(start))?;
    file.take(MOST_OUTPUT_MIB << 20).read_to_end(&mut bytes)?;
    let cut = bytes.iter().position(|&byte| byte == b'\n').filter(|_| start > 0).map_or(0, |end| end + 1);
    let note = if start > 0 { "…\n" } else { "" };
    Ok(note.to_owned() + &String::from_utf8_lossy(&bytes[cut..]))
}

/// The status and the peak memory in KiB of a child that has ended.
fn reap(id: i32) -> io::Result<Option<(ExitStatus, i64)>> {
    let mut status = 0;
    // SAFETY: all zeroes is a valid `rusage`, and `wait4` writes only to the two variables.
    let (reaped, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::wait4(id, &mut status, libc::WNOHANG, &mut usage), usage)
    };
    match reaped {
        -1 => Err(io::Error::last_os_error()),
        0 => Ok(None),
        _ => Ok(Some((ExitStatus::from_raw(status), usage.ru_maxrss))),
    }
}

pub fn run(command: &mut Command, input: &str, timeout: Duration) -> io::Result<Outcome> {
    let (mut stdin, stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?, tempfile::tempfile()?);
    stdin.write_all(input.as_bytes()).and_then(|()| stdin.rewind())?;
    command.stdin(stdin).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    // SAFETY: the closure makes one system call, by which a runaway cannot outlive a runner that is killed.
    unsafe { command.pre_exec(|| Ok(_ = libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL))) };
    let named = |error: io::Error, command: &Command| {
        io::Error::new(error.kind(), format!("{}: {error}", command.get_program().display()))
    };
    let id = command.spawn().map_err(|error| named(error, command))?.id() as i32;
    // SAFETY: this touches no memory, and the id is the child's until that has been reaped.
    let send = |signal| unsafe { libc::kill(id, signal) };

    let is_flooded = |file: &File| file.metadata().is_ok_and(|it| it.len() > MOST_OUTPUT_MIB << 20);
    let flood = || {
        (is_flooded(&stdout) || is_flooded(&stderr)).then(|| format!("it has printed more than {MOST_OUTPUT_MIB} MiB"))
    };
    let (start, mut stopped) = (Instant::now(), None::<(String, Instant)>);
    let (status, peak) = loop {
        if let Some(ended) = reap(id)? {
            break ended;
        }
        match &stopped {
            // A cleanup that prints without end must not fill the disk meanwhile.
            Some((_, since)) if since.elapsed() > GRACE || since.elapsed() > GRACE / 10 && flood().is_some() => {
                send(libc::SIGKILL);
            }
            Some(_) => {}
            None => {
                let late = (start.elapsed() > timeout).then(|| {
                    format!(
                        "it has not ended within {} of real time (`--timeout`)",
                        show_time(timeout.as_nanos() as u64)
                    )
                });
                stopped = late
                    .or_else(flood)
                    .or(interruption::check().err().map(|it| it.to_string()))
                    .map(|reason| (reason, Instant::now()));
                stopped.iter().for_each(|_| _ = send(libc::SIGTERM));
            }
        }
        std::thread::sleep((start.elapsed() / 8).clamp(Duration::from_micros(200), LONGEST_NAP));
    };
    let stopped = stopped.map(|(reason, _)| reason).or_else(flood);
    Ok(Outcome {
        status: status.code().unwrap_or_else(|| -status.signal().unwrap_or(0)),
        stdout: read(&stdout, stopped.is_some())?,
        stderr: read(&stderr, stopped.is_some())?,
        peak_mib: peak / 1024,
        stopped,
    })
}
