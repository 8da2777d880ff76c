//! Compiles each program in `tests/` and `examples/`, optimised and with `-O0`, and runs it on the virtual clock.
//!
//! `docs/testing.md` lists the comments in which a program states what it must do. With `SINEW_TEST_TARGET` set to a
//! triple, the programs are compiled for that target and run under qemu-user.
//!
//! A program runs in a temporary folder. `//! file PATH` copies a file there from beside the program, and
//! `//! argument TEXT` gives it its next argument.

mod support;

use libtest_mimic::{Arguments, Failed, Trial};
use std::path::{Path, PathBuf};
use std::process::Command;
use support::{Outcome, root, run, sinew};

struct Expectations(String);

impl Expectations {
    fn directive(&self, name: &str) -> Vec<&str> {
        let start = format!("//! {name}");
        self.0.lines().filter_map(|line| line.strip_prefix(&start)).map(str::trim_start).collect()
    }

    fn check(&self, outcome: &Outcome) -> Result<(), Failed> {
        let expected: Vec<&str> = self
            .0
            .lines()
            .filter_map(|line| line.split_once("//>"))
            .map(|(_, text)| text.strip_prefix(' ').unwrap_or(text))
            .collect();
        let printed: Vec<&str> = outcome.stdout.lines().collect();
        let mut problems = Vec::new();
        for line in
            (0..expected.len().max(printed.len())).filter(|&line| expected.get(line) != printed.get(line)).take(10)
        {
            problems.push(format!(
                "output line {}: expected {:?}, printed {:?}",
                line + 1,
                expected.get(line),
                printed.get(line)
            ));
        }
        if outcome.status != self.directive("status").first().map_or(Ok(0), |status| status.parse())? {
            problems.push(format!("status {}", outcome.status));
        }
        // A diagnostic quotes the source, which must not count as saying what the source expects.
        let quotation = regex::Regex::new(r"(?m)^ *\d+ \|.*$")?;
        let (said, patterns) = (quotation.replace_all(&outcome.stderr, ""), self.directive("stderr"));
        for pattern in &patterns {
            problems.extend(
                (!regex::Regex::new(pattern)?.is_match(&said)).then(|| format!("standard error lacks /{pattern}/")),
            );
        }
        problems.extend((patterns.is_empty() && !said.is_empty()).then(|| "standard error is not empty".to_owned()));
        if problems.is_empty() { Ok(()) } else { Err(format!("{}\n{}", problems.join("\n"), outcome.stderr).into()) }
    }
}

fn test(path: &Path, level: &str, target: Option<&str>) -> Result<(), Failed> {
    let (expectations, folder) = (Expectations(std::fs::read_to_string(path)?), tempfile::tempdir()?);
    let (program, scenario) = (folder.path().join("program"), folder.path().join("scenario"));
    let compile = |flags: &[&str]| {
        let mut compile = sinew();
        compile.arg("compile").arg(path).args(flags).arg("-o").arg(&program);
        run(compile.args(target.iter().flat_map(|triple| ["--target", triple])), "")
    };
    let flags: Vec<&str> = expectations.directive("flags").into_iter().flat_map(str::split_whitespace).collect();
    let compiled = compile(&[&[level], flags.as_slice()].concat());
    if compiled.status != 0 {
        return expectations.check(&compiled);
    }
    let warnings: Vec<&str> = compiled.stderr.lines().filter_map(|line| line.strip_prefix("warning: ")).collect();
    if warnings != expectations.directive("warning") {
        return Err(format!("the warnings are not those expected:\n{}", compiled.stderr).into());
    }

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
    expectations.check(&outcome)?;
    match expectations.directive("memory").first() {
        Some(most) if target.is_none() && outcome.peak_mib > most.parse()? => {
            return Err(format!("{} MiB resident", outcome.peak_mib).into());
        }
        Some(_) => return Ok(()),
        None if !expectations.directive("heavy").is_empty() => return Ok(()),
        // A collection at every allocation finds what the collector would otherwise free too early only by bad luck.
        None => expectations.check(&run(command.env("SINEW_STRESS_COLLECTOR", "1"), &stdin))?,
    }
    if level == "-O0" || !flags.is_empty() || target.is_some() {
        return Ok(());
    }
    // If it can be proved to be bounded, it must then do the same.
    let bounded = compile(&["--bounded"]);
    match bounded.status {
        0 => expectations.check(&run(&mut command, &stdin)).map_err(|it| format!("with --bounded: {it:?}").into()),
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
    path.parent().is_some_and(|folder| folder.ends_with("lib")) || !(text.contains("//>") || text.contains("//!"))
}

fn main() {
    let mut paths: Vec<PathBuf> =
        ["tests", "examples"].into_iter().flat_map(|folder| programs(root().join(folder))).collect();
    paths.retain(|path| !is_part_of_another(path));
    assert!(!paths.is_empty(), "there are programs to test");
    paths.sort();
    let trial = |path: &PathBuf, level: &'static str| {
        let (path, name) = (path.clone(), format!("{} {level}", path.strip_prefix(root()).unwrap_or(path).display()));
        Trial::test(name, move || test(&path, level, std::env::var("SINEW_TEST_TARGET").ok().as_deref()))
    };
    libtest_mimic::run(
        &Arguments::from_args(),
        paths.iter().flat_map(|path| [trial(path, "-O2"), trial(path, "-O0")]).collect(),
    )
    .exit();
}
