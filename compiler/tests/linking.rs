//! An executable has the extensions that its program uses, and no others.

mod support;

use std::process::Command;
use support::{Folder, run, sinew};

/// Each extension, a crate that only it has, and a statement that needs it, with what that prints.
const EXTENSIONS: &[(&str, &str, &str, &str)] = &[
    ("date", "jiff", r#"echo(Date.new("2024-02-29 12:00Z").weekday)"#, "4\n"),
    ("http", "rustls", r#"try { Http.get("") } catch { echo("refused") }"#, "refused\n"),
    ("json", "sinew_json", r#"echo(Json.parse("[1]"))"#, "[1]\n"),
    ("regexp", "regex_automata", r#"echo(Regexp.new("a+").match("baa"))"#, "true\n"),
    ("unicode", "unicode_segmentation", r#"echo("ab".graphemes())"#, "[\"a\", \"b\"]\n"),
];

/// Runs a program, and gives its output and the extensions that its symbols show.
fn linked(source: &str, level: &str) -> (String, Vec<&'static str>) {
    let folder = Folder::with_robot(source, &[level]);
    let robot = folder.path("robot");
    let symbols = run(Command::new("nm").arg(&robot), "").stdout;
    assert!(symbols.contains("sinew_start"), "the symbols are listed");
    let found = EXTENSIONS.iter().filter(|(name, its_crate, ..)| {
        let has_entry = symbols.contains(&format!("sinew_{name}_"));
        assert_eq!(symbols.contains(its_crate), has_entry, "{its_crate} comes with {name}, in {source}");
        has_entry
    });
    (run(&mut Command::new(robot), "").stdout, found.map(|it| it.0).collect())
}

#[test]
fn a_plain_program_has_no_extension() {
    for level in ["-O0", "-O2"] {
        assert_eq!(linked(r#"echo("a-b".replace("-", " ").split().size + 1s)"#, level), ("3\n".to_owned(), vec![]));
    }
}

#[test]
fn each_extension_comes_alone() {
    for &(name, _, source, output) in EXTENSIONS {
        assert_eq!(linked(source, "-O0"), (output.to_owned(), vec![name]));
    }
}

#[test]
fn extensions_work_together() {
    let source: Vec<&str> = EXTENSIONS.iter().map(|it| it.2).collect();
    let expected = (EXTENSIONS.iter().map(|it| it.3).collect(), EXTENSIONS.iter().map(|it| it.0).collect());
    assert_eq!(linked(&source.join(";\n"), "-O2"), expected);
}

#[test]
#[ignore = "builds the drivers for two more targets: tools/robot-tests runs it"]
fn every_driver_cross_compiles() {
    let folder = tempfile::tempdir().expect("a folder");
    let examples = std::fs::read_dir(support::root().join("examples/devices")).expect("the examples are listed");
    let examples: Vec<_> = examples.map(|entry| entry.expect("an example").path()).collect();
    for (triple, machine) in [("aarch64-unknown-linux-gnu", 183), ("riscv64gc-unknown-linux-gnu", 243)] {
        let mut all = Vec::new();
        for example in &examples {
            let compiled = run(
                sinew().current_dir(&folder).arg("compile").arg(example).args(["--target", triple, "-o", "robot"]),
                "",
            );
            assert_eq!(compiled.status, 0, "{}", compiled.stderr);
            let executable = std::fs::read(folder.path().join("robot")).expect("it is read");
            assert_eq!(executable[18], machine, "the header of {}", example.display());
            all.extend(executable);
        }
        for driver in ["can", "gamepad", "gpio", "i2c", "pwm", "realtime", "serial", "servo", "spi"] {
            let symbol = regex::bytes::Regex::new(&format!("sinew_devices_{driver}")).expect("a pattern");
            assert!(symbol.is_match(&all), "no example links {driver} for {triple}");
        }
    }
}
