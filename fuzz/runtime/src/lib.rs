//! Fuzzes what a running program reads. `tools/fuzz` links this library, which has the runtime in it, with one of
//! `programs/`, and names that in `SINEW_FUZZ_TARGET`. Without the variable, the executable is just the program.

mod allocations;
mod child;
mod logs;
mod trees;

use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};
use sinew_fuzz_harness::{Verdict, hash, judge, mutations};
use std::sync::LazyLock;
use {sinew_date as _, sinew_rt as _};

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("SINEW_FUZZ_TARGET").unwrap_or_default());

/// So few runs are also traced or recorded, which takes longer.
const RARITY: u64 = 8;

fn write(name: &str, input: &[u8]) {
    std::fs::write(name, input).expect("the input is written");
}

/// Lines that start with a name go to standard input, and any others are a scenario.
fn lines(input: &[u8]) -> Verdict {
    write("lines", input);
    let is_scenario = !input.first().is_some_and(u8::is_ascii_uppercase);
    let is_recorded = hash(input).is_multiple_of(RARITY);
    let settings = [
        ("SINEW_INPUTS", if is_scenario { "lines" } else { "" }),
        ("SINEW_RECORD", if is_recorded { "run.mcap" } else { "" }),
    ];
    let printed = child::run(&settings, "lines")?.success()?;
    let replay = [("SINEW_REPLAY", "run.mcap"), ("SINEW_TRACE", "trace.json")];
    if is_recorded && child::run(&replay, "/dev/null")?.success()? != printed {
        return Err("the replay prints something else".to_owned());
    }
    Ok(())
}

fn attempt(input: &[u8]) -> Verdict {
    match TARGET.as_str() {
        "lines" => lines(input),
        "logs" => {
            write("run.mcap", input);
            let trace = if hash(input).is_multiple_of(RARITY) { "trace.json" } else { "" };
            child::run(&[("SINEW_REPLAY", "run.mcap"), ("SINEW_TRACE", trace)], "/dev/null").map(drop)
        }
        _ if trees::stays_in_folder(input) => {
            write("tree.xml", input);
            child::run(&[], "/dev/null")?.success().map(drop)
        }
        _ => Ok(()),
    }
}

fuzz_target!(
    init: if TARGET.is_empty() { child::become_program() } else { child::prepare() },
    |input: &[u8]| -> Corpus { judge(input, || attempt(input)) }
);
fuzz_mutator!(|buffer: &mut [u8], length: usize, most: usize, seed: u32| {
    (if *TARGET == "logs" { logs::mutate } else { mutations::of_text })(buffer, length, most, seed)
});
