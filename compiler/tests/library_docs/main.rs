//! The doc comments of `std/`: their examples run, none is missing, and `docs/library/` says what they say.
//!
//! `docs/contributing.md` describes the comments, and how to run these tests for one file.

mod comments;
mod equipped;
mod examples;
#[path = "../lab/mod.rs"]
mod lab;
mod reference;
#[path = "../rig/mod.rs"]
mod rig;
#[allow(dead_code, reason = "the tests of servos use the rest")]
#[path = "../servo_mock/mod.rs"]
mod servo_mock;
#[path = "../support/mod.rs"]
mod support;

use comments::Library;
use lab::Equipment;
use libtest_mimic::{Arguments, Failed, Trial};

fn report(problems: Vec<String>) -> Result<(), Failed> {
    if problems.is_empty() { Ok(()) } else { Err(problems.join("\n").into()) }
}

fn main() {
    let folder = match std::env::var_os("SINEW_LIBRARY") {
        Some(folder) => {
            let folder = support::root().join(folder);
            // SAFETY: there is no other thread yet. The compiler runs in other folders, so it needs the full path.
            unsafe { std::env::set_var("SINEW_LIBRARY", &folder) };
            folder
        }
        None => support::root().join("std"),
    };
    let library: &Library = Box::leak(Box::new(Library::read(&folder).expect("the library is read")));
    assert!(library.files.len() > 10, "the files of the library are found");

    let mut trials = Vec::new();
    for file in &library.files {
        trials.push(Trial::test(format!("complete/{}", file.name), || report(library.omissions(file))));
        if file.items.iter().any(|item| item.examples().next().is_some()) {
            trials.extend(["-O2", "-O0"].map(|level| {
                Trial::test(format!("examples/{} {level}", file.name), move || report(examples::failures(file, level)?))
            }));
        }
    }
    // The guest boots once, for all its files.
    let (in_guest, others): (Vec<_>, Vec<_>) =
        equipped::batches(library).into_iter().partition(|batch| batch.equipment == Some(Equipment::Guest));
    for batches in others.into_iter().map(|batch| vec![batch]).chain([in_guest]) {
        let files: String = batches.iter().map(|batch| format!("/{}", batch.file.name)).collect();
        let is_ignored = batches[0].equipment.is_some_and(Equipment::is_slow) || !lab::is_available();
        let trial = Trial::test(format!("equipped{files}"), move || report(equipped::failures(&batches)?));
        trials.push(trial.with_ignored_flag(is_ignored));
    }
    trials.push(Trial::test("reference", || report(reference::stale_pages(library)?)));
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
