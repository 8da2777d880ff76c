//! A member of the library is only parsed when a program names it, so this names them all.

mod support;

use support::{root, run, sinew};

#[test]
fn every_member_compiles() {
    let declaration =
        regex::Regex::new(r"(?m)^(?:class (?:\w+\.)?|  (?:function|get|var) )(\w+|'[^'$]+')").expect("a pattern");
    let package = regex::Regex::new(r"(?m)^class ([a-z]\w*) ").expect("a pattern");
    let mut source = "at (time > 1) {}; await present(Event.new());\n".to_owned();
    for file in std::fs::read_dir(root().join("std")).expect("the library is listed") {
        let text = std::fs::read_to_string(file.expect("an entry").path()).expect("a source");
        source.extend(package.captures_iter(&text).map(|found| format!("{{ import {0}; {0} }};\n", &found[1])));
        source.extend(declaration.captures_iter(&text).map(|found| format!("Global.?{};\n", &found[1])));
    }
    assert!(source.lines().count() > 300, "the members are found");
    let folder = tempfile::tempdir().expect("a folder");
    std::fs::write(folder.path().join("all.u"), source).expect("the source is written");
    let outcome = run(sinew().current_dir(folder.path()).args(["compile", "all.u", "-O0", "--emit", "obj"]), "");
    assert_eq!((outcome.status, outcome.stdout + &outcome.stderr), (0, String::new()));
}
