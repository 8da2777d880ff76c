//! The compiler's modules depend on each other in one direction, which is that of the pipeline.

mod support;

use regex::Regex;
use std::collections::BTreeSet;
use std::fs;
use support::{files_under, root};

/// Each may use those before it. `ir` is the vocabulary of all that comes after `syntax`.
const ORDER: &str = "abi source diagnostic internal syntax interfaces ir resolve lower infer optimize bounded explain \
    frames codegen interruption link pipeline expectations";
/// What a stage has finished with is hidden from those after it: each of these is known only to the modules beside it.
const CONFINED: [(&str, &[&str]); 3] = [
    ("syntax", &["interfaces", "resolve", "pipeline", "expectations"]),
    ("resolve", &["lower", "pipeline"]),
    ("infer", &["optimize", "explain", "pipeline"]),
];

/// The first word of each path that starts with `crate::`, in a group or not.
fn named_in(source: &str) -> BTreeSet<String> {
    let pattern = |text| Regex::new(text).expect("a pattern");
    let code = pattern(r"//.*").replace_all(source, "").into_owned();
    let (path, inner_group, head) =
        (pattern(r"\bcrate::(\w+|\{[^;]*)"), pattern(r"::\{[^{}]*\}"), pattern(r"(?:^|[{,])\s*(\w+)"));
    let mut names = BTreeSet::new();
    for found in path.captures_iter(&code) {
        names.extend(head.captures_iter(&inner_group.replace_all(&found[1], "")).map(|word| word[1].to_owned()));
    }
    names
}

#[test]
fn paths_are_read_in_every_spelling() {
    let source = "use crate::{a, b::{x, y}, c::z};\n// crate::d\nfn f() { crate::e::g(h, i) }";
    assert_eq!(Vec::from_iter(named_in(source)), ["a", "b", "c", "e"]);
}

#[test]
fn no_module_uses_a_later_one() {
    let (folder, order) = (root().join("compiler/src"), Vec::from_iter(ORDER.split_whitespace()));
    let library = fs::read_to_string(folder.join("lib.rs")).expect("the crate's root");
    let declared = library.lines().filter_map(|line| line.split_once("mod ")?.1.strip_suffix(';'));
    assert_eq!(BTreeSet::from_iter(declared), BTreeSet::from_iter(order.clone()), "each module has a place in ORDER");

    let mut faults = Vec::new();
    for path in files_under(&folder, "rs") {
        let name = path.strip_prefix(&folder).expect("it is in the folder").display().to_string();
        // The others belong to the command, which the library cannot name.
        let Some(rank) = order.iter().position(|&it| Some(it) == name.split(['/', '.']).next()) else { continue };
        for used in named_in(&fs::read_to_string(&path).expect("a source")).into_iter().filter(|it| it != order[rank]) {
            let is_hidden = CONFINED.iter().any(|(module, users)| *module == used && !users.contains(&order[rank]));
            faults.extend((is_hidden || !order[..rank].contains(&&*used)).then(|| format!("{name} uses `{used}`")));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
