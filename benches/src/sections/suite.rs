//! Scripts without annotations, beside the same programs in JavaScript, Lua and C. Start-up is included.

use super::Section;
use crate::Result;
use crate::process::{command, compare};
use crate::report::Report;
use crate::workshop::{Workshop, source};
use std::process::Command;

pub const SECTION: Section = Section {
    name: "suite",
    measures: &[
        "fib",
        "nbody",
        "sieve",
        "queens",
        "linked-lists",
        "trees",
        "scheduler",
        "constraints",
        "json",
        "words",
        "closures",
        "vectors",
        "paths",
        "matrices",
    ],
    run,
};

/// Each peer, with the limit of the geometric mean against it.
const PEERS: [(&str, f64); 3] = [("Node", 1.0), ("LuaJIT", 0.5), ("C -O2", 2.0)];
const WORST_AGAINST_NODE: f64 = 2.0;

fn versions(workshop: &Workshop, program: &str) -> Result<[Command; 4]> {
    let name = format!("suite/{program}");
    Ok([
        Command::new(workshop.sinew(&name)?),
        command("node", [source(&format!("{name}.js"))]),
        command("luajit", [source(&format!("{name}.lua"))]),
        Command::new(workshop.c(&name, "-O2")?),
    ])
}

fn run(workshop: &Workshop, programs: &[&str], report: &mut Report) -> Result<()> {
    let headings = PEERS.map(|(peer, _)| format!(" {peer:>10} {:>6}", "ratio"));
    println!("{:<14} {:>8}{}", "processor ms", "Sinew", headings.concat());
    let mut rows = Vec::new();
    for program in programs {
        let [ours, peers @ ..] = compare(workshop.rounds, versions(workshop, program)?)?;
        let columns = peers.map(|theirs| format!(" {theirs:>10.1} {:>6.2}", ours / theirs));
        println!("{program:<14} {ours:>8.1}{}", columns.concat());
        rows.push((program, peers.map(|theirs| ours / theirs)));
    }

    for (column, (peer, limit)) in PEERS.into_iter().enumerate() {
        let mean = (rows.iter().map(|(_, ratios)| ratios[column].ln()).sum::<f64>() / rows.len() as f64).exp();
        report.ratio(&format!("geometric mean of {}, against {peer}", rows.len()), mean, limit);
    }
    let against_node = rows.iter().map(|(program, [node, ..])| (program, *node));
    if let Some((program, ratio)) = against_node.max_by(|a, b| a.1.total_cmp(&b.1)) {
        report.ratio(&format!("worst against Node, {program}"), ratio, WORST_AGAINST_NODE);
    }
    Ok(())
}
