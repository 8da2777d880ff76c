//! Runs the `sh` and `console` blocks of a page in order, as a reader would in a copy of `examples/` and `tools/`.

use crate::lab;
use crate::page::Block;
use crate::plan::Plan;
use crate::support::{root, run};
use libtest_mimic::Failed;
use regex::Regex;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const TARGETS: [&str; 2] = ["aarch64-unknown-linux-gnu", "riscv64gc-unknown-linux-gnu"];
/// What `tools/robot-tests` installs.
const SLOW_TOOLS: [&str; 7] = ["--target", "gdb", "perf ", "valgrind", "mujoco", "robot.local", "systemctl"];
/// Between them, they need each archive that the manual's programs link for another target.
const WARM_UPS: [&str; 2] = ["examples/rover.u", "examples/patrol/raspberry-pi.u"];

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Speed {
    Quick,
    Slow,
}

impl Speed {
    pub fn of(block: &Block) -> Self {
        if SLOW_TOOLS.iter().any(|tool| block.text.contains(tool)) { Self::Slow } else { Self::Quick }
    }
}

/// It prints each command as the block shows it. One that is shown with output may fail, as the output then says.
fn script_of_transcript(text: &str) -> String {
    let (mut script, mut lines) = (String::new(), text.lines().peekable());
    while let Some(line) = lines.next() {
        if let Some(command) = line.strip_prefix("$ ") {
            let may_fail = lines.peek().is_some_and(|next| !next.starts_with("$ "));
            let ending = if may_fail { "|| true" } else { "|| exit" };
            script += &format!("printf '%s\\n' '{}'\n{{ {command}\n}} {ending}\n", line.replace('\'', r"'\''"));
        }
    }
    script
}

/// `…` stands for any text in a line, and by itself for any lines.
fn agrees(shown: &str, printed: &str) -> bool {
    let line =
        |line| if line == "…" { "(?:.*\n)*".to_owned() } else { regex::escape(line).replace('…', ".*") + "\n" };
    let printed: String = printed.lines().map(|line| line.trim_end().replace('\t', "    ") + "\n").collect();
    Regex::new(&format!("^{}$", String::from_iter(shown.lines().map(line)))).expect("a pattern").is_match(&printed)
}

/// The first compile for a target may fetch crates, which it cannot do in the lab.
fn warm_up(plan: &Plan, folder: &Path) -> Result<(), String> {
    for target in TARGETS.iter().filter(|&target| plan.commands.iter().any(|block| block.text.contains(target))) {
        for source in WARM_UPS {
            lab::compile(&root().join(source), &folder.join("warm-up"), &["--target", target])?;
        }
    }
    Ok(())
}

pub fn test(plan: &Plan, speed: Speed) -> Result<(), Failed> {
    let scratch = tempfile::tempdir()?;
    let mut folder = scratch.path().join("checkout");
    fs::create_dir(&folder)?;
    let copied = run(Command::new("cp").arg("-r").args(["examples", "tools"]).arg(&folder).current_dir(root()), "");
    assert_eq!(copied.status, 0, "{}", copied.stderr);
    if speed == Speed::Slow {
        warm_up(plan, scratch.path())?;
    }
    for block in &plan.page.blocks {
        block.save(&folder)?;
        if !block.is_for_the_shell() || Speed::of(block) > speed {
            continue;
        }
        let is_transcript = block.language == "console";
        // `sh -e` overlooks a failure on the left of `&&`, unless it ends a function.
        let strictly = |line| format!("line() {{ {line}\n}}\nline\n");
        let commands =
            if is_transcript { script_of_transcript(&block.text) } else { block.text.lines().map(strictly).collect() };
        let script = format!("{}\n{commands}\nprintf %s \"$PWD\" >\"$SCRATCH/folder\"", include_str!("stand-ins.sh"));
        let report = lab::shell(&folder, &script, &[("SCRATCH", scratch.path()), ("PROJECT", &root())]);
        if report.status != 0 || is_transcript && !agrees(&block.text, &report.printed) {
            return Err(format!("{}: status {}, and it prints:\n{}", block.place, report.status, report.printed).into());
        }
        folder = PathBuf::from(fs::read_to_string(scratch.path().join("folder"))?);
    }
    Ok(())
}

pub fn test_comparison() -> Result<(), Failed> {
    assert!(agrees("$ a\ntook … ms\n…\nend\n", "$ a\ntook 5 ms\none\ntwo\nend\n"));
    for printed in ["$ a\ntook 5 s\n", "$ a\ntook 5 ms\nmore\n", "$ a\ntook 5\n ms\n", "$ a\n"] {
        assert!(!agrees("$ a\ntook … ms\n", printed), "{printed}");
    }
    Ok(())
}
