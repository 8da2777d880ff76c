//! Runs programs, and gives what they printed and what they cost.

use crate::Result;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// The tools that the measures need, each with its package on Debian and Ubuntu.
const PACKAGES: [(&str, &str); 4] = [("gcc", "gcc"), ("node", "nodejs"), ("luajit", "luajit"), ("strip", "binutils")];

/// A run that ended as it should. Its costs include those of the processes that it waited for.
pub struct Run {
    pub stdout: String,
    pub stderr: String,
    /// User and system time.
    pub cpu_ms: f64,
    pub wall_ms: f64,
    /// Never less than the memory of this process: for a small program, see `Workshop::peak_kib`.
    pub peak_kib: f64,
}

pub fn command(program: impl AsRef<OsStr>, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new(program);
    command.args(arguments);
    command
}

fn start(command: &mut Command) -> Result<Child> {
    command.spawn().map_err(|error| {
        match PACKAGES.iter().find(|(tool, _)| command.get_program() == *tool) {
            Some((tool, package)) if error.kind() == io::ErrorKind::NotFound => {
                format!("`{tool}` is missing: install the package `{package}`")
            }
            _ => format!("cannot run {command:?}: {error}"),
        }
        .into()
    })
}

fn wait(child: Child) -> Result<(ExitStatus, libc::rusage)> {
    let id = child.id().try_into()?;
    // SAFETY: `rusage` holds only integers, for which zero is valid.
    let (mut status, mut usage) = (0, unsafe { std::mem::zeroed() });
    // SAFETY: both pointers are to live locals, and nothing else waits for a child that this function owns.
    if unsafe { libc::wait4(id, &mut status, 0, &mut usage) } < 0 {
        return Err(io::Error::last_os_error().into());
    }
    Ok((ExitStatus::from_raw(status), usage))
}

fn contents(mut file: File) -> io::Result<String> {
    file.rewind()?;
    io::read_to_string(file)
}

pub fn run(command: &mut Command) -> Result<Run> {
    run_to(0, command)
}

fn run_to(expected_status: i32, command: &mut Command) -> Result<Run> {
    // Unlike a pipe, a file needs no reader while the program runs.
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let started = Instant::now();
    let (status, usage) = wait(start(command)?)?;
    let wall_ms = started.elapsed().as_secs_f64() * 1e3;
    let (stdout, stderr) = (contents(stdout)?, contents(stderr)?);
    if status.code() != Some(expected_status) {
        return Err(format!("{command:?} failed ({status}):\n{stderr}").into());
    }
    let cpu_ms = [usage.ru_utime, usage.ru_stime].map(|time| time.tv_sec as f64 * 1e3 + time.tv_usec as f64 / 1e3);
    Ok(Run { stdout, stderr, cpu_ms: cpu_ms.iter().sum(), wall_ms, peak_kib: usage.ru_maxrss as f64 })
}

/// The runs of one command.
pub struct Side {
    command: Command,
    pub runs: Vec<Run>,
}

impl Side {
    pub fn least(&self, figure: impl Fn(&Run) -> f64) -> f64 {
        self.runs.iter().map(figure).fold(f64::INFINITY, f64::min)
    }

    pub fn cpu_ms(&self) -> f64 {
        self.least(|run| run.cpu_ms)
    }

    /// For a program that measures itself, and prints one number.
    pub fn least_printed(&self) -> Result<f64> {
        self.runs.iter().try_fold(f64::INFINITY, |least, run| Ok(least.min(run.stdout.trim().parse()?)))
    }

    pub fn must_print(&self, expected: &str) -> Result<()> {
        match self.runs.iter().find(|run| run.stdout != expected) {
            Some(run) => Err(format!("{:?} printed {:?} rather than {expected:?}", self.command, run.stdout).into()),
            None => Ok(()),
        }
    }
}

/// Runs the commands in turn, so that a busy spell of the machine falls on them all.
pub fn take_turns<const N: usize>(rounds: usize, commands: [Command; N]) -> Result<[Side; N]> {
    take_turns_to(0, rounds, commands)
}

/// The same for commands that must end with some other status.
pub fn take_turns_to<const N: usize>(status: i32, rounds: usize, commands: [Command; N]) -> Result<[Side; N]> {
    let mut sides = commands.map(|command| Side { command, runs: Vec::new() });
    for _ in 0..rounds {
        for side in &mut sides {
            side.runs.push(run_to(status, &mut side.command)?);
        }
    }
    Ok(sides)
}

/// Checks that every run printed what the last side's did, which is a peer's.
pub fn agree<'a>(sides: impl IntoIterator<Item = &'a Side>) -> Result<()> {
    let sides: Vec<&Side> = sides.into_iter().collect();
    let reference = sides.last().and_then(|side| side.runs.first()).ok_or("nothing has run")?;
    sides.iter().try_for_each(|side| side.must_print(&reference.stdout))
}

/// The best processor time of each of several versions of a program, which must print the same.
pub fn compare<const N: usize>(rounds: usize, versions: [Command; N]) -> Result<[f64; N]> {
    let sides = take_turns(rounds, versions)?;
    agree(&sides)?;
    Ok(sides.map(|side| side.cpu_ms()))
}

pub fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures.get(figures.len() / 2).copied().unwrap_or(f64::NAN)
}

/// A program that has printed its first line, and now waits for an input.
pub struct Waiting(Child);

impl Waiting {
    pub fn start(program: &Path, arguments: &[&str]) -> Result<Self> {
        let mut waiting = Self(start(command(program, arguments).stdin(Stdio::piped()).stdout(Stdio::piped()))?);
        let stdout = waiting.0.stdout.as_mut().ok_or("no output")?;
        BufReader::new(stdout).lines().next().ok_or("the program ended early")??;
        std::thread::sleep(Duration::from_millis(100));
        Ok(waiting)
    }

    /// A number in the kernel's status of the process.
    pub fn status(&self, field: &str) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix(field))
            .ok_or_else(|| format!("the kernel does not give {field}"))?;
        Ok(line.trim_matches(|it: char| !it.is_ascii_digit()).parse()?)
    }

    /// How often it has left a processor, and its processor time in clock ticks.
    pub fn activity(&self) -> Result<[f64; 2]> {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.0.id()))?;
        let ticks =
            stat.rsplit(')').next().unwrap_or_default().split_whitespace().skip(11).take(2).map(str::parse::<f64>);
        Ok([
            self.status("voluntary_ctxt_switches")? + self.status("nonvoluntary_ctxt_switches")?,
            ticks.sum::<std::result::Result<_, _>>()?,
        ])
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        self.0.wait().map(drop).unwrap_or_default();
    }
}
