//! The smallest program: how fast it starts, and how much memory and disk it takes.

use super::Section;
use crate::Result;
use crate::process::{self, agree, command, median, take_turns};
use crate::report::Report;
use crate::workshop::Workshop;
use std::process::Command;

pub const SECTION: Section = Section { name: "footprint", measures: &["hello"], run };

const STARTS_PER_ROUND: usize = 100;

fn run(workshop: &Workshop, _: &[&str], report: &mut Report) -> Result<()> {
    let (ours, theirs) = (workshop.sinew("footprint/hello")?, workshop.c("footprint/hello", "-O2")?);
    let sides = take_turns(workshop.rounds * STARTS_PER_ROUND, [&ours, &theirs].map(Command::new))?;
    agree(&sides)?;
    let times = sides.map(|side| median(side.runs.iter().map(|run| run.wall_ms * 1e3).collect()));
    report.beside("hello, median time from start to end", times, "us", "C", 2.0);

    report.amount("hello, peak resident memory", workshop.peak_kib(&ours, &[])? * 1024.0 / 1e6, "MB", 2.5);

    let stripped = workshop.path("stripped");
    process::run(command("strip", ["-o"]).args([&stripped, &ours]))?;
    report.amount("hello, stripped", stripped.metadata()?.len() as f64 / 1e3, "KB", 500.0);
    Ok(())
}
