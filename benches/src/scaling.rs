//! What must not grow: the cost of a wake-up beside idle work, the cost of being idle, and memory under churn.

use crate::{Result, output};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

const ROUNDS: usize = 9;
/// How much slower, or larger, the big case may be than the small one.
const LIMIT: f64 = 1.5;

/// A program that has printed its first line, and now waits for an input.
struct Waiting(Child);

impl Waiting {
    fn start(program: &Path, arguments: &[&str]) -> Result<Self> {
        let mut waiting =
            Self(Command::new(program).args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        let stdout = waiting.0.stdout.as_mut().ok_or("no output")?;
        BufReader::new(stdout).lines().next().ok_or("the program ended early")??;
        std::thread::sleep(Duration::from_millis(100));
        Ok(waiting)
    }

    /// A number in the kernel's status of the process.
    fn status(&self, field: &str) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix(field))
            .ok_or_else(|| format!("the kernel does not give {field}"))?;
        Ok(line.trim_matches(|it: char| !it.is_ascii_digit()).parse()?)
    }

    /// How often it has left a processor, and its processor time in clock ticks.
    fn activity(&self) -> Result<[f64; 2]> {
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

fn compile(sinew: &Path, name: &str, folder: &Path) -> Result<PathBuf> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("programs").join(name).with_extension("u");
    output(Command::new(sinew).arg("compile").arg(source).arg("-o").arg(folder.join(name)))?;
    Ok(folder.join(name))
}

fn row(label: &str, [small, big]: [f64; 2]) -> bool {
    println!("{label:<46} {small:>9.0} {big:>9.0} {:>6.2} {LIMIT:>6.2}", big / small);
    big / small <= LIMIT
}

/// Prints the measures, and tells whether all are within their limits.
pub fn report(sinew: &Path, folder: &Path) -> Result<bool> {
    let [beside, armed, cancelled] = [
        compile(sinew, "beside-idle", folder)?,
        compile(sinew, "armed", folder)?,
        compile(sinew, "cancelled", folder)?,
    ];
    let mut holds = true;
    println!("\n{:<46} {:>9} {:>9} {:>6} {:>6}", "ns per wake-up, beside", "10", "100,000", "ratio", "limit");
    for (kind, label) in [
        ("trails", "idle trails"),
        ("monitors", "idle monitors"),
        ("written", "idle monitors, for a `waituntil`"),
        ("handled", "idle monitors, for the run of an `at`"),
    ] {
        let mut best = [f64::INFINITY; 2];
        for (side, count) in ["10", "100000"].into_iter().enumerate().cycle().take(2 * ROUNDS) {
            best[side] =
                best[side].min(1000.0 * output(Command::new(&beside).args([kind, count]))?.trim().parse::<f64>()?);
        }
        holds &= row(label, best);
    }

    println!(
        "\n{:<46} {:>9} {:>9} {:>6} {:>6}",
        "peak KiB, after setting up and cancelling", "100,000", "1,000,000", "ratio", "limit"
    );
    for (kind, label) in [
        ("timeouts", "timeouts"),
        ("waits", "waits"),
        ("monitors", "monitors"),
        ("dropped", "monitors that nothing can trigger"),
    ] {
        let peak = |count| Waiting::start(&cancelled, &[kind, count])?.status("VmHWM");
        holds &= row(label, [peak("100000")?, peak("1000000")?]);
    }

    // A process that is never given a processor makes no system call.
    let idle = Waiting::start(&armed, &[])?;
    let before = idle.activity()?;
    std::thread::sleep(Duration::from_secs(2));
    let after = idle.activity()?;
    println!(
        "\n1,000 armed monitors, idle for 2 s: {} wake-ups, {} ticks of processor time",
        after[0] - before[0],
        after[1] - before[1]
    );
    Ok(holds && before == after)
}
