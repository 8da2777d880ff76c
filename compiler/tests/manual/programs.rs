//! Runs the blocks that are programs, and compares what they print with their `//>` comments.

use crate::lab::{self, Equipment, Job};
use crate::page::Block;
use crate::plan::Plan;
use libtest_mimic::Failed;
use sinew::expectations::{Expectations, Run};
use std::fs;

/// By `sinew test`, optimised and with `-O0`, beside the files that the page has shown before it.
pub fn test(plan: &Plan, block: &Block) -> Result<(), Failed> {
    let folder = tempfile::tempdir()?;
    let earlier = plan.page.blocks.iter().take_while(|it| it.place != block.place);
    let mut source = block.text.clone();
    for other in earlier {
        other.save(folder.path())?;
        // A test runs in an empty folder, unless it asks for a file.
        source.extend(other.file.iter().filter(|it| block.text.contains(*it)).map(|it| format!("//! file {it}\n")));
    }
    fs::write(folder.path().join("block.u"), source)?;
    let report = lab::shell(folder.path(), "sinew test block.u; sinew test block.u -O0", &[]);
    if report.status == 0 { Ok(()) } else { Err(report.printed.into()) }
}

/// On the real clock, among devices.
pub fn test_with(equipment: Equipment, blocks: &[&Block]) -> Result<(), Failed> {
    let (folder, mut jobs) = (tempfile::tempdir()?, Vec::new());
    for (index, block) in blocks.iter().enumerate() {
        let program = folder.path().join(format!("block{index}"));
        fs::write(program.with_extension("u"), &block.text)?;
        lab::compile(&program.with_extension("u"), &program, &[])?;
        jobs.push(Job { program, argument: String::new() });
    }
    for (block, report) in blocks.iter().zip(lab::perform(equipment, &jobs)?) {
        let run = Run { status: report.status, stdout: &report.printed, stderr: "" };
        Expectations::of(&block.text).check(run).map_err(|mismatch| format!("{}: {mismatch}", block.place))?;
    }
    Ok(())
}
