//! A fault of the compiler says that it is one, and names the line that led to it. A damaged library provokes them.
#![cfg(debug_assertions)]

mod support;

use std::fs;
use support::{Outcome, root, run, sinew};

const PROGRAM: &str = "var speed = 2;\nfunction step(x) {\n  x.damaged()\n}\necho(step(speed));\n";

fn compile_with(member: &str) -> Outcome {
    let folder = tempfile::tempdir().expect("a folder");
    let library = folder.path().join("std");
    fs::create_dir(&library).expect("a folder");
    for entry in fs::read_dir(root().join("std")).expect("the library") {
        let path = entry.expect("a file").path();
        fs::copy(&path, library.join(path.file_name().expect("a name"))).expect("it is copied");
    }
    fs::write(library.join("damage.u"), format!("class Float {{\n  {member}\n}}\n")).expect("it is written");
    fs::write(folder.path().join("robot.u"), PROGRAM).expect("the program is written");
    let mut command = sinew();
    command.args(["compile", "robot.u"]).env("SINEW_LIBRARY", library).env_remove("RUST_BACKTRACE");
    let outcome = run(command.current_dir(folder.path()), "");
    assert!(!folder.path().join("robot").exists());
    outcome
}

fn check(member: &str, problem: &str, place: &str) {
    let Outcome { status, stderr, .. } = compile_with(member);
    assert_eq!(status, 1, "{stderr}");
    assert!(stderr.starts_with("error: internal compiler error: ") && stderr.contains(problem), "{stderr}");
    assert!(stderr.contains(&format!("--> {place}:")), "{stderr}");
    assert!(stderr.contains("the fault is Sinew's") && !stderr.contains("panicked"), "{stderr}");
}

#[test]
fn a_panic_names_the_line_at_work() {
    check("function damaged() { $is_getter() }", "index out of bounds", "std/damage.u:2");
}

#[test]
fn invalid_ir_names_its_function() {
    check("function damaged() { $multiply(this) }", "IR of `Float.damaged` is invalid", "std/damage.u:2");
}
