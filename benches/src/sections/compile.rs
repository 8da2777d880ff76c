//! From source to executable, beside gcc. The time is that of the wall clock, which is what a user waits for.

use super::Section;
use crate::process::{self, Side, compare, take_turns};
use crate::report::Report;
use crate::workshop::{Workshop, gcc, source};
use crate::{Result, generator};
use std::path::PathBuf;
use std::process::Command;

pub const SECTION: Section =
    Section { name: "compile", measures: &["small-program", "10000-lines", "100000-lines"], run };

/// Each compile of a generated program takes seconds.
const MOST_ROUNDS: usize = 3;
/// How much more ten times the lines may cost.
const GROWTH: f64 = 12.0;

fn wall_ms(side: &Side) -> f64 {
    side.least(|run| run.wall_ms)
}

fn peak_mb(side: &Side) -> f64 {
    side.least(|run| run.peak_kib) * 1024.0 / 1e6
}

/// A generated program, in Sinew and in C.
struct Generated {
    sources: [PathBuf; 2],
    executables: [PathBuf; 2],
}

impl Generated {
    fn new(workshop: &Workshop, lines: usize) -> Result<Self> {
        let folder = workshop.path(&format!("generated-{lines}"));
        Ok(Self { sources: generator::write(lines, &folder)?, executables: ["sinew", "c"].map(|it| folder.join(it)) })
    }

    fn sinew(&self, workshop: &Workshop) -> Command {
        workshop.compiler(&self.sources[0], &self.executables[0])
    }

    fn gcc(&self, level: &str) -> Command {
        gcc(level, &self.sources[1], &self.executables[1])
    }

    /// Checks that both executables print the same.
    fn check(&self) -> Result<()> {
        compare(1, self.executables.each_ref().map(Command::new)).map(drop)
    }
}

fn small_program(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let executable = workshop.path("small-program");
    let sinew = workshop.compiler(&source("suite/nbody.u"), &executable);
    let sides = take_turns(workshop.rounds, [sinew, gcc("-O2", &source("footprint/hello.c"), &executable)])?;
    report.beside("a small program, n-body", sides.each_ref().map(wall_ms), "ms", "gcc -O2 on hello", 2.0);
    report.note("  processor time", sides[0].cpu_ms(), "ms");
    Ok(())
}

fn ten_thousand_lines(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let program = Generated::new(workshop, 10_000)?;
    let sides = take_turns(workshop.rounds.min(MOST_ROUNDS), [program.sinew(workshop), program.gcc("-O2")])?;
    program.check()?;
    report.beside("10,000 lines", sides.each_ref().map(wall_ms), "ms", "gcc -O2", 1.0);
    report.note("  processor time", sides[0].cpu_ms(), "ms");
    report.note("  peak resident memory", peak_mb(&sides[0]), "MB");
    Ok(())
}

fn hundred_thousand_lines(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let (large, small) = (Generated::new(workshop, 100_000)?, Generated::new(workshop, 10_000)?);
    let sides = take_turns(workshop.rounds.min(MOST_ROUNDS), [large.sinew(workshop), small.sinew(workshop)])?;
    // Here C only gives the answer.
    process::run(&mut large.gcc("-O0"))?;
    large.check()?;
    report.beside("100,000 lines", sides.each_ref().map(wall_ms), "ms", "10,000 lines", GROWTH);
    report.beside("100,000 lines, peak resident memory", sides.each_ref().map(peak_mb), "MB", "10,000 lines", GROWTH);
    Ok(())
}

fn run(workshop: &Workshop, measures: &[&str], report: &mut Report) -> Result<()> {
    measures.iter().try_for_each(|&measure| match measure {
        "small-program" => small_program(workshop, report),
        "10000-lines" => ten_thousand_lines(workshop, report),
        _ => hundred_thousand_lines(workshop, report),
    })
}
