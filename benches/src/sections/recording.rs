//! What recording adds to a program that does little but take inputs.

use super::Section;
use crate::Result;
use crate::process::compare;
use crate::report::Report;
use crate::workshop::Workshop;
use std::process::Command;

pub const SECTION: Section = Section { name: "recording", measures: &["follower", "sum"], run };

const INPUTS: u32 = 1_000_000;

/// A reading every millisecond.
fn scenario() -> String {
    let line = |count: u32| {
        let (front, side) = (1.2 + (f64::from(count) / 700.0).sin(), 1.0 + (f64::from(count) / 9.0).sin() / 2.0);
        format!("{count}ms RANGE {front:.3} {side:.3}\n")
    };
    (0..INPUTS).map(line).collect()
}

fn run(workshop: &Workshop, measures: &[&str], report: &mut Report) -> Result<()> {
    let (inputs, log) = (workshop.path("scenario"), workshop.path("run.mcap"));
    std::fs::write(&inputs, scenario())?;
    for name in measures {
        let program = workshop.sinew(&format!("recording/{name}"))?;
        let [mut recorded, mut replayed, mut plain] = [(); 3].map(|()| Command::new(&program));
        for live in [&mut recorded, &mut plain] {
            live.env("SINEW_CLOCK", "virtual").env("SINEW_INPUTS", &inputs);
        }
        recorded.env("SINEW_RECORD", &log);
        replayed.env("SINEW_REPLAY", &log);
        let [recorded, replayed, plain] = compare(workshop.rounds, [recorded, replayed, plain])?;
        report.beside(&format!("{name}, a million inputs recorded"), [recorded, plain], "ms", "not recorded", 1.1);
        report.note("  replayed", replayed, "ms");
        report.note("  the log, for each input", log.metadata()?.len() as f64 / f64::from(INPUTS), "B");
    }
    Ok(())
}
