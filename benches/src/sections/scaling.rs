//! What must not grow: the cost of a wake-up beside idle work, the cost of being idle, and memory under churn.

use super::Section;
use crate::Result;
use crate::process::{Waiting, command, take_turns};
use crate::report::Report;
use crate::workshop::Workshop;
use std::time::Duration;

pub const SECTION: Section = Section { name: "scaling", measures: &["beside-idle", "cancelled", "armed"], run };

/// How much slower, or larger, the big case may be than the small one.
pub const GROWTH: f64 = 1.5;

fn beside_idle(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let program = workshop.sinew("scaling/beside-idle")?;
    for (kind, label) in [
        ("trails", "an event, beside 100,000 idle trails"),
        ("monitors", "an event, beside 100,000 idle monitors"),
        ("written", "a `waituntil`, beside 100,000 idle monitors"),
        ("handled", "an `at`, beside 100,000 idle monitors"),
    ] {
        let [many, few] = take_turns(workshop.rounds, ["100000", "10"].map(|count| command(&program, [kind, count])))?;
        // It prints the seconds that a million take.
        let costs = [many.least_printed()?, few.least_printed()?].map(|seconds| seconds * 1e3);
        report.beside(label, costs, "ns", "beside 10", GROWTH);
    }
    Ok(())
}

fn cancelled(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let program = workshop.sinew("scaling/cancelled")?;
    for (kind, label) in [
        ("timeouts", "peak after a million cancelled timeouts"),
        ("waits", "peak after a million cancelled waits"),
        ("monitors", "peak after a million stopped monitors"),
        ("dropped", "peak after a million unreachable monitors"),
    ] {
        let peak = |count| Waiting::start(&program, &[kind, count])?.status("VmHWM");
        report.beside(label, [peak("1000000")?, peak("100000")?], "KiB", "after 100,000", GROWTH);
    }
    Ok(())
}

/// A process that is never given a processor makes no system call.
fn armed(workshop: &Workshop, report: &mut Report) -> Result<()> {
    let idle = Waiting::start(&workshop.sinew("scaling/armed")?, &[])?;
    let before = idle.activity()?;
    std::thread::sleep(Duration::from_secs(2));
    let after = idle.activity()?;
    report.amount("1,000 monitors idle for 2 s, woken", after[0] - before[0], "times", 0.0);
    report.amount("1,000 monitors idle for 2 s, processor time", after[1] - before[1], "ticks", 0.0);
    Ok(())
}

fn run(workshop: &Workshop, measures: &[&str], report: &mut Report) -> Result<()> {
    measures.iter().try_for_each(|&measure| match measure {
        "beside-idle" => beside_idle(workshop, report),
        "cancelled" => cancelled(workshop, report),
        _ => armed(workshop, report),
    })
}
