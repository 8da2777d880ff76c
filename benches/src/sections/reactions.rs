//! What it costs to wake, to race, to monitor and to wait, beside tokio on one thread.

use super::Section;
use crate::Result;
use crate::process::{Side, Waiting, agree, command, take_turns};
use crate::report::Report;
use crate::workshop::{Workshop, cargo_build};
use std::path::Path;
use std::process::Command;

pub const SECTION: Section =
    Section { name: "reactions", measures: &["ping-pong", "broadcast", "race", "monitored-write", "idle-trail"], run };

const WAKE_UPS: u32 = 5_000_000;
const RACES: u32 = 2_000_000;
const WRITES: u32 = 10_000_000;
/// Garbage would raise the peak by the collector's budget, which is twice this.
const ALLOCATION_KIB: f64 = 512.0;

fn reacting(program: &Path, count: u32, idle: u32) -> Command {
    command(program, [count, idle].map(|number| number.to_string()))
}

/// The processor time of one operation. A run that does none gives the cost of setting up and of ending.
fn nanoseconds_each(count: u32, busy: &Side, empty: &Side) -> f64 {
    (busy.cpu_ms() - empty.cpu_ms()) * 1e6 / f64::from(count)
}

fn beside_tokio(workshop: &Workshop, program: &str, count: u32, idle: u32) -> Result<[f64; 2]> {
    let sinew = workshop.sinew(&format!("reactions/{program}"))?;
    let tokio = cargo_build(env!("CARGO_PKG_NAME"), "tokio-peer")?;
    let peer = |count: u32| command(&tokio, [program, &count.to_string(), &idle.to_string()]);
    let [ours, theirs, ours_empty, theirs_empty] =
        take_turns(workshop.rounds, [reacting(&sinew, count, idle), peer(count), reacting(&sinew, 0, idle), peer(0)])?;
    agree([&ours, &theirs])?;
    Ok([nanoseconds_each(count, &ours, &ours_empty), nanoseconds_each(count, &theirs, &theirs_empty)])
}

fn wake_up(workshop: &Workshop, program: &str, report: &mut Report) -> Result<()> {
    for (idle, company) in [(0, ""), (100_000, ", beside 100,000 idle")] {
        let costs = beside_tokio(workshop, program, WAKE_UPS, idle)?;
        report.beside(&format!("{program}, a wake-up{company}"), costs, "ns", "tokio", 1.0 / 3.0);
    }
    Ok(())
}

fn race(workshop: &Workshop, report: &mut Report) -> Result<()> {
    report.beside("race and cancel", beside_tokio(workshop, "race", RACES, 0)?, "ns", "tokio's select!", 0.2);
    let program = workshop.sinew("reactions/race")?;
    let growth = workshop.peak_kib(&program, &[&RACES.to_string()])? - workshop.peak_kib(&program, &["0"])?;
    report.amount("race and cancel, peak over an empty run", growth, "KiB", ALLOCATION_KIB);
    Ok(())
}

fn monitored_write(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let (writer, waker) = (workshop.sinew("reactions/monitored-write")?, workshop.sinew("reactions/ping-pong")?);
    let commands = [(&writer, WRITES), (&waker, WAKE_UPS), (&writer, 0), (&waker, 0)];
    let [writes, wake_ups, no_writes, no_wake_ups] =
        take_turns(workshop.rounds, commands.map(|(program, count)| reacting(program, count, 0)))?;
    writes.must_print("1\n")?;
    wake_ups.must_print(&format!("{}\n", WAKE_UPS / 2))?;
    let costs = [nanoseconds_each(WRITES, &writes, &no_writes), nanoseconds_each(WAKE_UPS, &wake_ups, &no_wake_ups)];
    report.beside("write to a monitored slot", costs, "ns", "a wake-up", 1.0);
    Ok(())
}

fn idle_trail(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let program = workshop.sinew("reactions/idle-trails")?;
    for (kind, label) in [("branches", "an idle branch of `for&`"), ("detached", "an idle detached trail")] {
        let resident_kib = |count| Waiting::start(&program, &[kind, count])?.status("VmRSS");
        let bytes = (resident_kib("1000000")? - resident_kib("0")?) * 1024.0 / 1e6;
        report.amount(&format!("{label}, at a million"), bytes, "bytes", 128.0);
    }
    Ok(())
}

fn run(workshop: &Workshop, measures: &[&str], report: &mut Report) -> Result<()> {
    measures.iter().try_for_each(|&measure| match measure {
        "race" => race(workshop, report),
        "monitored-write" => monitored_write(workshop, report),
        "idle-trail" => idle_trail(workshop, report),
        program => wake_up(workshop, program, report),
    })
}
