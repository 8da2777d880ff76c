//! Single programs that each have a limit of their own: beside C, or beside themselves without reflection.

use super::Section;
use crate::Result;
use crate::process::compare;
use crate::report::Report;
use crate::workshop::Workshop;
use std::process::Command;

pub const SECTION: Section = Section {
    name: "kernels",
    measures: &["fib-doubles", "nbody-c", "behavior-tree", "vector-add", "vector-scale", "vector-update", "reflection"],
    run,
};

fn run(workshop: &Workshop, measures: &[&str], report: &mut Report) -> Result<()> {
    for &measure in measures {
        let name = format!("kernels/{measure}");
        let (ours, theirs, peer, limit) = match measure {
            "fib-doubles" => ("suite/fib", workshop.c(&name, "-O2")?, "C -O2", 2.0),
            "nbody-c" => ("suite/nbody", workshop.c("suite/nbody", "-O2")?, "C -O2", 2.0),
            "behavior-tree" => (name.as_str(), workshop.c(&name, "-O2")?, "C -O2", 3.0),
            "reflection" => (name.as_str(), workshop.sinew("suite/nbody")?, "plain n-body", 1.1),
            _ => (name.as_str(), workshop.c(&name, "-O3")?, "C -O3", 1.5),
        };
        let times = compare(workshop.rounds, [workshop.sinew(ours)?, theirs].map(Command::new))?;
        report.beside(measure, times, "ms", peer, limit);
    }
    Ok(())
}
