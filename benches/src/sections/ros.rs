//! How long a message takes to another process and back, between two nodes of ours and between two of rclpy.

use super::Section;
use crate::Result;
use crate::process::{command, run as run_once, take_turns};
use crate::report::Report;
use crate::workshop::{Workshop, source};
use std::path::{Path, PathBuf};
use std::process::Command;

pub const SECTION: Section = Section { name: "ros", measures: &["round-trip"], run };

/// Each run takes seconds.
const MOST_ROUNDS: usize = 3;

fn tool(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tools").join(name)
}

/// Both ends, in a network of their own. `node` is the start of the command of each.
fn pair(node: &[PathBuf]) -> Command {
    let mut pair = command(tool("private-network"), ["sh", "-c", r#""$@" pong & "$@" ping"#, "sh"]);
    pair.args(node).env("SINEW_CLOCK", "real");
    pair
}

fn run(workshop: &Workshop, _: &[&str], report: &mut Report) -> Result<()> {
    let python = Path::new(run_once(&mut Command::new(tool("ros-setup")))?.stdout.trim()).join("bin/python");
    let sides = [pair(&[workshop.sinew("ros/round-trip")?]), pair(&[python, source("ros/round_trip.py")])];
    let [ours, theirs] = take_turns(workshop.rounds.min(MOST_ROUNDS), sides)?;
    report.beside("median round trip of a Twist", [ours.least_printed()?, theirs.least_printed()?], "us", "rclpy", 0.5);
    Ok(())
}
