//! Runs each benchmark beside its peer, checks that both print the same, and prints the ratio of their times.

mod scaling;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The two sides take turns, and the best time of each counts.
const ROUNDS: usize = 9;

#[derive(Clone, Copy)]
enum Peer {
    /// With its level of optimisation.
    C(&'static str),
    Tokio,
}

/// Each program, its peer, and the ratio that it must stay within.
const BENCHMARKS: [(&str, Peer, f64); 7] = [
    ("fib", Peer::C("-O2"), 2.0),
    ("nbody", Peer::C("-O2"), 2.0),
    ("behavior-tree", Peer::C("-O2"), 3.0),
    ("vector-add", Peer::C("-O3"), 1.5),
    ("vector-scale", Peer::C("-O3"), 1.5),
    ("vector-update", Peer::C("-O3"), 1.5),
    ("ping-pong", Peer::Tokio, 0.5),
];

fn output(command: &mut Command) -> Result<String> {
    let outcome = command.output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !outcome.status.success() {
        return Err(format!("{command:?} failed:\n{}", String::from_utf8_lossy(&outcome.stderr)).into());
    }
    Ok(String::from_utf8(outcome.stdout)?)
}

/// Builds a binary of this workspace beside this one.
fn build(package: &str, binary: &str) -> Result<PathBuf> {
    output(Command::new(env!("CARGO")).args(["build", "--release", "-p", package, "--bin", binary]))?;
    Ok(std::env::current_exe()?.with_file_name("../release").join(binary))
}

/// The best time of each program, in seconds.
fn race(programs: [&Path; 2]) -> Result<[f64; 2]> {
    let (mut best, mut first_answer) = ([f64::INFINITY; 2], None);
    for side in (0..2 * ROUNDS).map(|turn| turn % 2) {
        let start = Instant::now();
        let answer = output(&mut Command::new(programs[side]))?;
        best[side] = best[side].min(start.elapsed().as_secs_f64());
        let expected = first_answer.get_or_insert_with(|| answer.clone());
        if answer != *expected {
            return Err(format!("{} printed {answer:?} rather than {expected:?}", programs[side].display()).into());
        }
    }
    Ok(best)
}

fn main() -> Result<ExitCode> {
    let (sinew, folder) = (build("sinew", "sinew")?, tempfile::tempdir()?);
    let mut status = ExitCode::SUCCESS;
    println!("{:<14} {:>9}  {:<6} {:>9} {:>6} {:>6}", "benchmark", "sinew ms", "peer", "peer ms", "ratio", "limit");
    for (name, peer, limit) in BENCHMARKS {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("programs").join(name);
        let [ours, in_c] = ["sinew", "c"].map(|language| folder.path().join(language));
        output(Command::new(&sinew).arg("compile").arg(source.with_extension("u")).arg("-o").arg(&ours))?;
        let (label, theirs) = match peer {
            Peer::C(level) => {
                // Fused multiplications round differently, and the results must be equal.
                output(
                    Command::new("cc")
                        .args([level, "-ffp-contract=off", "-o"])
                        .arg(&in_c)
                        .arg(source.with_extension("c"))
                        .arg("-lm"),
                )?;
                (format!("C {level}"), in_c)
            }
            Peer::Tokio => ("tokio".to_owned(), build(env!("CARGO_PKG_NAME"), name)?),
        };
        let [ours, theirs] = race([&ours, &theirs])?.map(|seconds| seconds * 1000.0);
        println!("{name:<14} {ours:>9.1}  {label:<6} {theirs:>9.1} {:>6.2} {limit:>6.2}", ours / theirs);
        if ours / theirs > limit {
            status = ExitCode::FAILURE;
        }
    }
    if !scaling::report(&sinew, folder.path())? {
        status = ExitCode::FAILURE;
    }
    Ok(status)
}
