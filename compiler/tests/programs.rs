//! Compiles each program in `tests/` and `examples/`, optimised and with `-O0`, and runs it on the virtual clock.
//!
//! `docs/testing.md` lists the comments in which a program states what it must do. With `SINEW_TEST_TARGET` set to a
//! triple, the programs are compiled for that target and run under qemu-user.
//!
//! A program runs in a temporary folder. `//! file PATH` copies a file there from beside the program, and
//! `//! argument TEXT` gives it its next argument.

mod support;

use libtest_mimic::{Arguments, Failed, Trial};
use sinew::expectations::{Expectations, Run, Suite};
use std::path::{Path, PathBuf};
use std::process::Command;
use support::{Outcome, root, run, sinew};

fn check(expectations: &Expectations, Outcome { status, stdout, stderr, .. }: &Outcome) -> Result<(), Failed> {
    Ok(expectations.check(Run { status: *status, stdout, stderr })?)
}

/// The library's tests, and the files with `test` blocks, go through `sinew test`, which then checks all that [`test`] does.
fn is_for_sinew_test(path: &Path) -> bool {
    path.starts_with(root().join("tests/library")) || has_blocks(&std::fs::read_to_string(path).expect("a program"))
}

fn has_blocks(text: &str) -> bool {
    let suite = Suite::of(text);
    suite.is_malformed || !suite.blocks.is_empty()
}

fn sinew_test(path: &Path, level: &str, target: Option<&str>) -> Result<(), Failed> {
    let mut command = sinew();
    command.arg("test").arg(path).args([level, "--stress", "--jobs=1", "--timeout=10min"]);
    let outcome = run(command.args(target.iter().flat_map(|triple| ["--target", triple])), "");
    if outcome.status == 0 { Ok(()) } else { Err((outcome.stdout + &outcome.stderr).into()) }
}

/// Recording and tracing change nothing, and a replay gives the same output and the same trace.
fn check_replay(command: &mut Command, stdin: &str, plain: &Outcome) -> Result<(), Failed> {
    let folder = tempfile::tempdir()?;
    let [log, live, again] = ["run.mcap", "live.json", "again.json"].map(|name| folder.path().join(name));
    let recorded =
        run(command.env_remove("SINEW_STRESS_COLLECTOR").env("SINEW_RECORD", &log).env("SINEW_TRACE", &live), stdin);
    let replayed = run(command.env_remove("SINEW_RECORD").env("SINEW_REPLAY", &log).env("SINEW_TRACE", &again), "");
    command.env_remove("SINEW_REPLAY").env_remove("SINEW_TRACE").env("SINEW_STRESS_COLLECTOR", "1");
    for (manner, outcome) in [("recorded", recorded), ("replayed", replayed)] {
        if (outcome.status, &outcome.stdout) != (plain.status, &plain.stdout) {
            return Err(
                format!("{manner}, it has status {}:\n{}{}", outcome.status, outcome.stdout, outcome.stderr).into()
            );
        }
    }
    // Reading them here would add to this process's peak memory, which its children inherit.
    let compared = run(Command::new("cmp").args([live, again]), "");
    if compared.status == 0 { Ok(()) } else { Err(format!("its replay has another trace: {}", compared.stdout).into()) }
}

fn test(path: &Path, level: &str, target: Option<&str>) -> Result<(), Failed> {
    let (expectations, folder) = (Expectations::of(&std::fs::read_to_string(path)?), tempfile::tempdir()?);
    let (program, scenario) = (folder.path().join("program"), folder.path().join("scenario"));
    let compile = |flags: &[&str]| {
        let mut compile = sinew();
        compile.arg("compile").arg(path).args(flags).arg("-o").arg(&program);
        run(compile.args(target.iter().flat_map(|triple| ["--target", triple])), "")
    };
    let flags: Vec<&str> = expectations.directive("flags").into_iter().flat_map(str::split_whitespace).collect();
    let compiled = compile(&[&[level], flags.as_slice()].concat());
    if compiled.status != 0 {
        return check(&expectations, &compiled);
    }
    if path.starts_with(root().join("tests/ros")) {
        return Err("it compiles, and is not run here, where DDS would look for peers on the real network".into());
    }
    expectations.check_warnings(&compiled.stderr)?;

    let emulator =
        target.map(|triple| format!("qemu-{}", triple.split('-').next().unwrap_or(triple).trim_end_matches("gc")));
    let mut command = emulator.map_or_else(|| Command::new(&program), Command::new);
    command.args(target.map(|_| &program)).env("SINEW_CLOCK", "virtual").current_dir(folder.path());
    command.args(expectations.directive("argument"));
    for name in expectations.directive("file") {
        let copy = folder.path().join(name);
        std::fs::create_dir_all(copy.parent().unwrap_or(folder.path()))?;
        std::fs::copy(path.with_file_name(name), copy)?;
    }
    // qemu takes most of a second to reserve the usual 64 GiB of heap. With less address space, the heap is smaller.
    command.env("QEMU_RESERVED_VA", if expectations.directive("heavy").is_empty() { "2G" } else { "16G" });
    command.envs(expectations.directive("for").into_iter().map(|limit| ("SINEW_FOR", limit)));
    if !expectations.directive("input").is_empty() {
        std::fs::write(&scenario, expectations.directive("input").join("\n"))?;
        command.env("SINEW_INPUTS", &scenario);
    }
    let stdin = expectations.directive("stdin").join("\n");
    let outcome = run(&mut command, &stdin);
    check(&expectations, &outcome)?;
    match expectations.directive("memory").first() {
        Some(most) if target.is_none() && outcome.peak_mib > most.parse()? => {
            return Err(format!("{} MiB resident", outcome.peak_mib).into());
        }
        Some(_) => return Ok(()),
        None if !expectations.directive("heavy").is_empty() => return Ok(()),
        // A collection at every allocation finds what the collector would otherwise free too early only by bad luck.
        None => check(&expectations, &run(command.env("SINEW_STRESS_COLLECTOR", "1"), &stdin))?,
    }
    if target.is_none() {
        check_replay(&mut command, &stdin, &outcome)?;
    }
    if level == "-O0" || !flags.is_empty() || target.is_some() {
        return Ok(());
    }
    // If it can be proved to be bounded, it must then do the same.
    let bounded = compile(&["--bounded"]);
    match bounded.status {
        0 => check(&expectations, &run(&mut command, &stdin)).map_err(|it| format!("with --bounded: {it:?}").into()),
        1 if bounded.stderr.lines().any(|line| line.starts_with("error: ")) => Ok(()),
        _ => Err(bounded.stderr.into()),
    }
}

fn programs(path: PathBuf) -> Vec<PathBuf> {
    match std::fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| programs(entry.expect("a folder is listed").path())).collect(),
        Err(_) => path.extension().is_some_and(|extension| extension == "u").then_some(path).into_iter().collect(),
    }
}

/// Whether it is in a folder `lib`, or expects nothing.
fn is_part_of_another(path: &Path) -> bool {
    let text = std::fs::read_to_string(path).expect("a program is read");
    let expects_something = text.contains("//>") || text.contains("//!") || has_blocks(&text);
    path.parent().is_some_and(|folder| folder.ends_with("lib")) || !expects_something
}

fn main() {
    let mut paths: Vec<PathBuf> =
        ["tests", "examples"].into_iter().flat_map(|folder| programs(root().join(folder))).collect();
    paths.retain(|path| !is_part_of_another(path));
    assert!(!paths.is_empty(), "there are programs to test");
    paths.sort();
    let trial = |path: &PathBuf, level: &'static str| {
        let (path, name) = (path.clone(), format!("{} {level}", path.strip_prefix(root()).unwrap_or(path).display()));
        let test = if is_for_sinew_test(&path) { sinew_test } else { test };
        let target = std::env::var("SINEW_TEST_TARGET").ok();
        // Unoptimised and emulated, these take as long as all the others.
        let is_slow = target.is_some() && level == "-O0" && path.starts_with(root().join("tests/limits"));
        Trial::test(name, move || test(&path, level, target.as_deref())).with_ignored_flag(is_slow)
    };
    libtest_mimic::run(
        &Arguments::from_args(),
        paths.iter().flat_map(|path| [trial(path, "-O2"), trial(path, "-O0")]).collect(),
    )
    .exit();
}
