//! Runs every code block of the README and of `docs/`, and follows every link.
//!
//! `docs/contributing.md` says how a block is written. A block that fits none of those ways fails its page.

mod commands;
#[path = "../lab/mod.rs"]
mod lab;
mod links;
mod page;
mod plan;
mod programs;
#[path = "../rig/mod.rs"]
mod rig;
#[allow(dead_code, reason = "the tests of servos use the rest")]
#[path = "../servo_mock/mod.rs"]
mod servo_mock;
#[path = "../support/mod.rs"]
mod support;

use commands::Speed;
use lab::Equipment;
use libtest_mimic::{Arguments, Failed, Trial};
use page::Page;
use plan::Plan;

fn report(problems: &[String]) -> Result<(), Failed> {
    if problems.is_empty() { Ok(()) } else { Err(problems.join("\n").into()) }
}

fn in_lab(name: String, is_slow: bool, test: impl FnOnce() -> Result<(), Failed> + Send + 'static) -> Trial {
    Trial::test(name, test).with_ignored_flag(is_slow || !lab::is_available())
}

fn main() {
    let pages: &[Page] = Page::all_in(&[".", "docs"]).expect("the manual is read").leak();
    let plans: &[Plan] = Vec::from_iter(pages.iter().map(Plan::of)).leak();
    assert!(pages.iter().map(|page| page.blocks.len()).sum::<usize>() > 50, "the blocks are found");

    let (mut trials, mut in_guest) = (Vec::new(), Vec::new());
    for plan in plans {
        let name = &plan.page.name;
        trials.push(Trial::test(format!("{name}: every block is run"), || report(&plan.problems)));
        for &block in &plan.programs {
            let place = block.place.clone();
            match Equipment::of(&block.text) {
                None => trials.push(in_lab(place, false, || programs::test(plan, block))),
                Some(Equipment::Guest) => in_guest.push(block),
                Some(it) => trials.push(in_lab(place, it.is_slow(), move || programs::test_with(it, &[block]))),
            }
        }
        for (speed, title) in [(Speed::Quick, "commands"), (Speed::Slow, "commands, with the slow ones")] {
            if plan.commands.iter().any(|block| Speed::of(block) == speed) {
                let test = move || commands::test(plan, speed);
                trials.push(in_lab(format!("{name}: {title}"), speed == Speed::Slow, test));
            }
        }
    }
    trials.push(in_lab("programs in the guest".into(), true, move || programs::test_with(Equipment::Guest, &in_guest)));
    trials.push(Trial::test("links", || report(&links::broken(pages)?)));
    trials.push(Trial::test("contents", || report(&links::unlisted(pages))));
    trials.push(Trial::test("a wrong block is caught", plan::test_refusals));
    trials.push(Trial::test("a wrong transcript is caught", commands::test_comparison));
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
