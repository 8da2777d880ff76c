//! Sends each program in `tests/` and `examples/` through `sinew test --stress`, optimised and with `-O0`.
//!
//! With `SINEW_TEST_TARGET` set to a triple, they are compiled for that target and run under qemu-user. With
//! `SINEW_TEST_VALGRIND=1` they run under Memcheck. `docs/tests.md` lists the comments in which a program states what
//! it must do.

mod support;

use libtest_mimic::{Arguments, Failed, Trial};
use sinew::expectations::Suite;
use std::path::{Path, PathBuf};
use support::{files_under, root, run, sinew};

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn compiles(path: &Path, level: &str) -> Result<bool, Failed> {
    let folder = tempfile::tempdir()?;
    let mut command = sinew();
    command.arg("compile").arg(path).args([level, "--emit=obj", "-o"]).arg(folder.path().join("program.o"));
    Ok(run(&mut command, "").status != 1)
}

fn test(path: &Path, level: &str) -> Result<(), Failed> {
    if path.starts_with(root().join("tests/ros")) && compiles(path, level)? {
        return Err("it compiles, and is not run here, where DDS would look for peers on the real network".into());
    }
    let mut command = sinew();
    command.arg("test").arg(path).args([level, "--stress", "--jobs=1", "--timeout=10min"]);
    command.args(variable("SINEW_TEST_TARGET").map(|triple| format!("--target={triple}")));
    let outcome = run(command.args(variable("SINEW_TEST_VALGRIND").map(|_| "--valgrind")), "");
    if outcome.status == 0 { Ok(()) } else { Err((outcome.stdout + &outcome.stderr).into()) }
}

/// Whether it is in a folder `lib`, or expects nothing.
fn is_part_of_another(path: &Path) -> bool {
    let text = std::fs::read_to_string(path).expect("a program is read");
    let Suite { blocks, is_malformed, .. } = Suite::of(&text);
    let expects_something = text.contains("//>") || text.contains("//!") || is_malformed || !blocks.is_empty();
    path.parent().is_some_and(|folder| folder.ends_with("lib")) || !expects_something
}

fn main() {
    let mut paths = ["tests", "examples"].map(|folder| files_under(&root().join(folder), "u")).concat();
    paths.retain(|path| !is_part_of_another(path));
    assert!(!paths.is_empty(), "there are programs to test");
    let trial = |path: &PathBuf, level: &'static str| {
        let (path, name) = (path.clone(), format!("{} {level}", path.strip_prefix(root()).unwrap_or(path).display()));
        // Unoptimised and emulated, these take as long as all the others.
        let is_emulated = variable("SINEW_TEST_TARGET").is_some();
        let is_slow = is_emulated && level == "-O0" && path.starts_with(root().join("tests/limits"));
        Trial::test(name, move || test(&path, level)).with_ignored_flag(is_slow)
    };
    let trials = paths.iter().flat_map(|path| [trial(path, "-O2"), trial(path, "-O0")]).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
