//! Time and memory at ten times the usual size, beside those at the usual size.

mod texts;

use super::Section;
use crate::Result;
use crate::process::{Side, command, take_turns, take_turns_to};
use crate::report::Report;
use crate::workshop::Workshop;
use std::path::PathBuf;
use std::process::Command;
use texts::Shape;

pub const SECTION: Section =
    Section { name: "growth", measures: &["sources", "errors", "scenarios", "xml-trees", "queues", "call-depth"], run };

const MOST_ROUNDS: usize = 3;
/// Linear growth gives 10, and somewhat more once the data outgrow the caches. Quadratic growth gives 100.
const GROWTH: f64 = 15.0;

fn sizes(usual: usize) -> [usize; 2] {
    [10 * usual, usual]
}

fn files(workshop: &Workshop, shape: &Shape) -> Result<[PathBuf; 2]> {
    let [large, small] = sizes(shape.usual).map(|size| {
        let path = workshop.path(&format!("{size} {}", shape.label));
        std::fs::write(&path, (shape.text)(size)).map(|()| path)
    });
    Ok([large?, small?])
}

fn judge(report: &mut Report, label: &str, usual: usize, sides: &[Side; 2]) {
    let peer = usual.to_string();
    report.beside(&format!("{} {label}", 10 * usual), sides.each_ref().map(Side::cpu_ms), "ms", &peer, GROWTH);
    let peaks = sides.each_ref().map(|side| side.least(|run| run.peak_kib) / 1024.0);
    report.beside("  peak resident memory", peaks, "MiB", &peer, GROWTH);
}

/// The linker is left out, since its fixed cost would hide the growth.
fn compiles(workshop: &Workshop, report: &mut Report, shapes: &[Shape], status: i32) -> Result<()> {
    shapes.iter().try_for_each(|shape| {
        let mut commands = files(workshop, shape)?.map(|file| workshop.compiler(&file, &workshop.path("growth.o")));
        commands.iter_mut().for_each(|command| _ = command.args(["--emit", "obj"]));
        let sides = take_turns_to(status, workshop.rounds.min(MOST_ROUNDS), commands)?;
        judge(report, shape.label, shape.usual, &sides);
        Ok(())
    })
}

/// For a program that prints the size that it has dealt with.
fn runs(workshop: &Workshop, report: &mut Report, label: &str, usual: usize, mut commands: [Command; 2]) -> Result<()> {
    commands.iter_mut().for_each(|command| _ = command.env("SINEW_CLOCK", "virtual"));
    let sides = take_turns(workshop.rounds.min(MOST_ROUNDS), commands)?;
    sides.iter().zip(sizes(usual)).try_for_each(|(side, size)| side.must_print(&format!("{size}\n")))?;
    judge(report, label, usual, &sides);
    Ok(())
}

fn scenarios(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let program = workshop.sinew("growth/inputs")?;
    texts::SCENARIOS.iter().try_for_each(|shape| {
        let commands = files(workshop, shape)?.map(|file| {
            let mut command = Command::new(&program);
            command.env("SINEW_INPUTS", file);
            command
        });
        runs(workshop, report, shape.label, shape.usual, commands)
    })
}

fn trees(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let program = workshop.sinew("growth/tree")?;
    texts::TREES.iter().try_for_each(|shape| {
        runs(workshop, report, shape.label, shape.usual, files(workshop, shape)?.map(|file| command(&program, [file])))
    })
}

/// For a program that takes a kind and a size. Each kind comes with its label and its usual size.
fn kinds(workshop: &Workshop, report: &mut Report, name: &str, kinds: &[(&str, &str, usize)]) -> Result<()> {
    let program = workshop.sinew(name)?;
    kinds.iter().try_for_each(|&(kind, label, usual)| {
        runs(workshop, report, label, usual, sizes(usual).map(|size| command(&program, [kind, &size.to_string()])))
    })
}

fn run(workshop: &Workshop, measures: &[&str], report: &mut Report) -> Result<()> {
    let queues = [
        ("mailbox", "messages in a mailbox", 100_000),
        ("actor", "messages to an actor", 20_000),
        ("at-queue", "runs of an `at queue`", 20_000),
    ];
    let calls = [("plain", "calls deep", 50_000), ("waiting", "calls deep, that wait", 9000)];
    measures.iter().try_for_each(|&measure| match measure {
        "sources" => compiles(workshop, report, texts::PROGRAMS, 0),
        "errors" => compiles(workshop, report, texts::ERRORS, 1),
        "scenarios" => scenarios(workshop, report),
        "xml-trees" => trees(workshop, report),
        "queues" => kinds(workshop, report, "growth/queues", &queues),
        _ => kinds(workshop, report, "growth/depth", &calls),
    })
}
