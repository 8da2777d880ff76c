//! The runs that one test gets. That is a single one, but for `--stress`, under which it must do the same with the
//! collector stressed, recorded, replayed and bounded.

use super::cases::Verdict;
use super::process::Outcome;
use super::trial::{Executable, Trial, hindered};
use sinew::expectations::{Mismatch, is_transcript};
use sinew::interruption::Scratch;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

const STRESS: &str = "SINEW_STRESS_COLLECTOR";

/// Whether a run has done what the test expects.
type Judge<'a> = &'a dyn Fn(&Outcome) -> Verdict;

fn under(condition: &str) -> impl Fn(Mismatch) -> Mismatch {
    move |it| Mismatch { summary: format!("{condition}: {}", it.summary), ..it }
}

/// Whether it allocates too much for the collector to work at each allocation.
fn is_heavy(trial: &Trial) -> bool {
    ["memory", "heavy"].iter().any(|name| !trial.expectations.directive(name).is_empty())
}

pub fn repeat(trial: &Trial, executable: &Executable, judge: Judge) -> Verdict {
    let (options, is_emulated) = (trial.options, trial.emulator().is_some());
    if options.valgrind {
        // Only a stressed collector tells Memcheck which cells are garbage.
        return stressed(trial, executable, if options.stress && !is_heavy(trial) { "slices" } else { "paced" }, judge);
    }
    // Users run their programs without marks of time, which take output another way.
    let unmarked = options.stress.then_some(("SINEW_TIME_MARKS", OsStr::new("")));
    let plain = trial.launch(executable, unmarked.as_slice())?;
    let time = judge(&plain)?;
    if let Some(most) = trial.expectations.number("memory")?.filter(|&it| !is_emulated && plain.peak_mib > it.into()) {
        return Err(Mismatch::new(format!("{} MiB were resident, which is over {most}", plain.peak_mib)));
    }
    let manners: &[&str] = match (is_heavy(trial), is_emulated) {
        _ if !options.stress => &[],
        (false, false) => &["cycles", "slices"],
        (true, false) => &["paced"],
        (false, true) => &["1"],
        (true, true) => &[],
    };
    manners.iter().try_for_each(|manner| stressed(trial, executable, manner, judge).map(drop))?;
    if options.stress && !is_heavy(trial) && !is_emulated {
        replay(trial, executable, &plain)?;
        bounded(trial, judge).map_err(under("with --bounded"))?;
    }
    Ok(time)
}

fn stressed(trial: &Trial, executable: &Executable, manner: &str, judge: Judge) -> Verdict {
    let outcome = trial.launch(executable, &[(STRESS, manner.as_ref())])?;
    judge(&outcome).map_err(under(&format!("with {STRESS}={manner}")))
}

/// Recording and tracing change nothing, and a replay gives the same output and the same trace.
fn replay(trial: &Trial, executable: &Executable, plain: &Outcome) -> Result<(), Mismatch> {
    let folder = Scratch::new().map_err(hindered)?;
    let [log, live, again] = ["run.mcap", "live.json", "again.json"].map(|name| folder.path().join(name));
    for (manner, variable, trace) in [("recorded", "SINEW_RECORD", &live), ("replayed", "SINEW_REPLAY", &again)] {
        let variables = [(variable, log.as_ref()), ("SINEW_TRACE", trace.as_ref()), ("SINEW_TIME_MARKS", "".as_ref())];
        let outcome = trial.launch(executable, &variables)?;
        if (outcome.status, &outcome.stdout) != (plain.status, &plain.stdout) {
            let mismatch = Mismatch::new(format!("{manner}, it does something else, with status {}", outcome.status));
            return Err(mismatch
                .showing("standard output", &outcome.stdout)
                .showing("standard error", &outcome.stderr));
        }
    }
    match first_difference(&live, &again).map_err(hindered)? {
        Some(lines) => Err(Mismatch::new("its replay has another trace").showing("recorded, then replayed", &lines)),
        None => Ok(()),
    }
}

/// Reads line by line, since this process must stay small.
fn first_difference(left: &Path, right: &Path) -> io::Result<Option<String>> {
    let (mut left, mut right) = (BufReader::new(File::open(left)?).lines(), BufReader::new(File::open(right)?).lines());
    loop {
        match (left.next().transpose()?, right.next().transpose()?) {
            (None, None) => return Ok(None),
            (one, other) if one == other => {}
            (one, other) => return Ok(Some([one, other].map(|it| it.unwrap_or("the end".to_owned())).join("\n"))),
        }
    }
}

/// If a program can be proved to be bounded, it must then do the same.
fn bounded(trial: &Trial, judge: Judge) -> Result<(), Mismatch> {
    if trial.options.level == 0 || trial.block.is_some() || !trial.flags().is_empty() || is_transcript(trial.path) {
        return Ok(());
    }
    let executable = trial.compile(&["--bounded"])?;
    let Outcome { status, stderr, .. } = &executable.compiler;
    if *status == 1 && stderr.lines().any(|line| line.starts_with("error: ")) {
        return Ok(());
    }
    stressed(trial, &executable.accepted()?, "1", judge).map(drop)
}
