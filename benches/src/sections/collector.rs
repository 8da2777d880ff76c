//! How long the collector holds a program that has a large heap, and how late that makes a control loop.

use super::Section;
use super::scaling::GROWTH;
use crate::Result;
use crate::process::{command, take_turns};
use crate::report::Report;
use crate::workshop::Workshop;
use std::process::Command;

pub const SECTION: Section =
    Section { name: "collector", measures: &["control-loop", "slices-100mb", "slices-1gb"], run };

/// Each run takes seconds.
const MOST_ROUNDS: usize = 3;
const LONGEST_SLICE_US: f64 = 1000.0;

/// What the runtime says of the collector when a program ends. The times are of the processor.
#[derive(Debug, PartialEq)]
struct Slices {
    count: f64,
    longest_us: f64,
    total_us: f64,
}

impl Slices {
    fn parse(stderr: &str) -> Option<Self> {
        let line = stderr.lines().find_map(|line| line.strip_prefix("collector: "))?;
        let (count, rest) = line.split_once(" slices, longest ")?;
        let (longest, total) = rest.strip_suffix(" us")?.split_once(" us, total ")?;
        Some(Self { count: count.parse().ok()?, longest_us: longest.parse().ok()?, total_us: total.parse().ok()? })
    }
}

/// Gives the longest slice of the best run.
fn longest_slice(workshop: &Workshop, megabytes: &str, report: &mut Report) -> Result<f64> {
    let mut program = command(workshop.sinew("collector/steady-garbage")?, [megabytes]);
    program.env("SINEW_COLLECTOR_REPORT", "1");
    let [side] = take_turns(workshop.rounds.min(MOST_ROUNDS), [program])?;
    let reports = side.runs.iter().filter_map(|run| Some((Slices::parse(&run.stderr)?, run)));
    let (slices, run) = reports.min_by(|a, b| a.0.longest_us.total_cmp(&b.0.longest_us)).ok_or(
        "with SINEW_COLLECTOR_REPORT=1, the program printed no `collector: N slices, longest L us, total T us`",
    )?;
    report.amount(&format!("longest slice, {megabytes} MB live"), slices.longest_us, "us", LONGEST_SLICE_US);
    report.note(&format!("  all {} slices", slices.count), slices.total_us / 1e3, "ms");
    report.note("  the whole program", run.cpu_ms, "ms");
    report.note("  peak resident memory", run.peak_kib * 1024.0 / 1e6, "MB");
    Ok(slices.longest_us)
}

fn control_loop(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let name = "collector/control-loop";
    let [mut sinew, c] = [workshop.sinew(name)?, workshop.c(name, "-O2")?].map(Command::new);
    sinew.env("SINEW_CLOCK", "real");
    let [ours, theirs] = take_turns(workshop.rounds.min(MOST_ROUNDS), [sinew, c])?;
    let lateness = [ours.least_printed()?, theirs.least_printed()?];
    report.beside("1 kHz loop, 99th percentile of lateness", lateness, "us", "C timerfd", 2.0);
    Ok(())
}

fn run(workshop: &Workshop, measures: &[&str], report: &mut Report) -> Result<()> {
    if measures.contains(&"control-loop") {
        control_loop(workshop, report)?;
    }
    if measures.contains(&"slices-100mb") || measures.contains(&"slices-1gb") {
        let small = longest_slice(workshop, "100", report)?;
        if measures.contains(&"slices-1gb") {
            let large = longest_slice(workshop, "1000", report)?;
            report.beside("growth of the longest slice", [large, small], "us", "at 100 MB", GROWTH);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::Slices;

    #[test]
    fn the_report_is_found_among_other_lines() {
        let slices = Slices::parse("a warning\ncollector: 12 slices, longest 340 us, total 2500.5 us\n");
        assert_eq!(slices, Some(Slices { count: 12.0, longest_us: 340.0, total_us: 2500.5 }));
        assert_eq!(Slices::parse("collector: 12 slices\n"), None);
    }
}
