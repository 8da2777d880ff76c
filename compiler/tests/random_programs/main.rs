//! Random valid programs, which must do the same optimised as with `-O0`, and on each processor.
//!
//! Linking and starting an emulator take longer than a program does, so a file holds several. `SINEW_TEST_PROGRAMS` is
//! how many programs each test tries, and `SINEW_TEST_SEED` is added to the seed of each file. Each failure is shrunk,
//! and left in `target/tmp/random/`.

mod builds;
mod code;
mod generator;
mod grammar;
mod shrink;
#[path = "../support/mod.rs"]
mod support;

use builds::{AARCH64, Build, OPTIMISED, RISCV64, STRESSED, compare};
use grammar::Grammar;
use std::path::Path;
use std::sync::Mutex;
use std::{env, fs, thread};

/// How many programs the files hold, in turn. Alone, a program leaves inference the most to assume.
const FILE_SIZES: [usize; 8] = [1, 3, 8, 12, 20, 20, 32, 32];
/// Shrinking is slow, and one fault tends to show many times.
const MOST_FAILURES: usize = 3;

fn grammar() -> Grammar {
    let folder = support::root().join("compiler/tests/random_programs/grammar");
    let files = ["program", "values", "control", "objects", "trees", "trails"];
    grammar::read(files.map(|name| fs::read_to_string(folder.join(format!("{name}.txt"))).expect("a file of rules")))
}

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|text| text.parse().expect("a number"))
}

fn try_file(grammar: &Grammar, seed: u64, programs: usize, builds: &[Build]) -> Result<(), String> {
    let code = generator::generate(grammar, seed, programs);
    let failure = match compare(&code.to_string(), builds) {
        Ok(printed) if printed.lines().filter(|line| line.starts_with("ended")).count() == programs => return Ok(()),
        Ok(printed) => return Err(format!("seed {seed}: not every program has ended:\n{printed}")),
        Err(failure) => failure,
    };
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("random/{seed}.u"));
    let keep = |source: &str, details: &str| {
        let comments: String = details.lines().take(40).map(|line| format!("// {line}\n")).collect();
        let text = format!("{source}\n// {:?}: {}\n{comments}", failure.build, failure.symptom);
        fs::create_dir_all(path.with_file_name("")).and_then(|()| fs::write(&path, &text)).expect("it is kept");
        text
    };
    let text = Mutex::new(keep(&code.to_string(), &failure.details));
    shrink::shrink(grammar, code, |source| {
        let again = compare(source, &[failure.build]).err();
        let again = again.filter(|it| it.build == failure.build && it.symptom == failure.symptom);
        again.map(|again| *text.lock().expect("a lock") = keep(source, &again.details)).is_some()
    });
    Err(format!("{}:\n{}", path.display(), text.lock().expect("a lock")))
}

fn hunt(first_seed: u64, programs: u64, builds: impl Fn(u64) -> Vec<Build> + Sync) {
    let (grammar, mut left) = (grammar(), setting("SINEW_TEST_PROGRAMS").unwrap_or(programs) as usize);
    let files = (first_seed + setting("SINEW_TEST_SEED").unwrap_or(0)..).map_while(|seed| {
        let programs = FILE_SIZES[seed as usize % FILE_SIZES.len()].min(left);
        left -= programs;
        (programs > 0).then_some((seed, programs))
    });
    let (files, failures) = (Mutex::new(files), Mutex::new(Vec::new()));
    let next = || {
        let goes_on = failures.lock().expect("a lock").len() < MOST_FAILURES;
        files.lock().expect("a lock").next().filter(|_| goes_on)
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((seed, programs)) = next() {
                    let outcome = try_file(&grammar, seed, programs, &builds(seed));
                    println!("seed {seed}: {programs} programs {}", if outcome.is_ok() { "agree" } else { "FAIL" });
                    failures.lock().expect("a lock").extend(outcome.err());
                }
            });
        }
    });
    let failures = failures.into_inner().expect("a lock");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn optimised_code_does_what_unoptimised_code_does() {
    hunt(0, 384, |seed| vec![if seed % 3 == 0 { STRESSED } else { OPTIMISED }]);
}

#[test]
#[ignore = "needs tools/cross-setup"]
fn every_processor_does_the_same() {
    hunt(1 << 32, 256, |seed| {
        let other = if (seed / FILE_SIZES.len() as u64).is_multiple_of(2) { AARCH64 } else { RISCV64 };
        [other].into_iter().chain(seed.is_multiple_of(11).then_some(Build { level: "-O0", ..other })).collect()
    });
}

#[test]
fn shrinking_keeps_only_what_a_failure_needs() {
    let grammar = grammar();
    let fails = |source: &str| source.contains(".floor()");
    let code = (0..).map(|seed| generator::generate(&grammar, seed, 8)).find(|code| fails(&code.to_string()));
    let code = code.expect("some program rounds");
    let (before, after) = (code.to_string(), shrink::shrink(&grammar, code, fails).to_string());
    assert_eq!((after.matches(".floor()").count(), after.matches("echo(\"ended").count()), (1, 1), "{after}");
    assert!(after.len() * 4 < before.len(), "{after}");
}
