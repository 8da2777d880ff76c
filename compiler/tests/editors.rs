//! What editors and shells use: diagnostics as JSON, the TextMate grammar, and completions.

mod support;

use regex::Regex;
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use support::{root, run, sinew};

/// The status and the diagnostics for `robot.u`, which is the first of the files.
fn check(files: &[(&str, &[u8])], flags: &[&str]) -> (i32, Vec<Value>) {
    let folder = tempfile::tempdir().expect("a folder");
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).expect("a source is written"));
    let outcome = run(sinew().current_dir(&folder).args(["check", "robot.u", "--format", "json"]).args(flags), "");
    assert_eq!((outcome.stderr.as_str(), outcome.stdout.lines().count()), ("", 1));
    let document: Value = serde_json::from_str(&outcome.stdout).expect("the output is JSON");
    assert_eq!(document["version"], 1);
    (outcome.status, document["diagnostics"].as_array().expect("a list").clone())
}

fn check_text(text: &str, flags: &[&str]) -> (i32, Vec<Value>) {
    check(&[("robot.u", text.as_bytes())], flags)
}

fn field(diagnostics: &[Value], name: &str) -> Value {
    diagnostics.iter().map(|it| it[name].clone()).collect()
}

#[test]
fn an_error_has_its_place_in_characters_and_its_advice() {
    let expected = json!({
        "severity": "error", "file": "robot.u", "line": 2, "column": 12, "end_line": 2, "end_column": 17,
        "message": "`spede` is not defined", "advice": "did you mean `speed`?", "related": [],
    });
    assert_eq!(check_text("var speed = 1;\r\necho(\"é\" + spede);\r\n", &[]), (1, vec![expected]));
}

#[test]
fn a_clean_program_has_no_diagnostics() {
    assert_eq!(check_text("echo(1)", &[]), (0, vec![]));
    assert_eq!(check_text("echo(1)", &["--bounded"]), (0, vec![]));
}

#[test]
fn warnings_come_alone_or_with_errors() {
    let warned = "class A { function fallback { 1 } }; A.steer();\n";
    let (status, found) = check_text(warned, &[]);
    assert_eq!((status, field(&found, "severity")), (0, json!(["warning"])));
    let (status, found) = check_text(&format!("{warned}function f(x: Float) {{}};\nf(\"a\");"), &[]);
    assert_eq!((status, field(&found, "severity")), (1, json!(["error", "warning"])));
    assert_eq!((&found[0]["line"], &found[0]["related"][0]["line"]), (&json!(3), &json!(2)));
}

#[test]
fn each_syntax_error_and_each_file_is_named() {
    let (status, found) = check_text("var = 1;\necho(1);\n1 +;", &[]);
    assert_eq!((status, field(&found, "line")), (1, json!([1, 3])));
    let (_, found) = check(&[("robot.u", b"import arm;"), ("arm.u", b"\nmissing;")], &[]);
    assert_eq!((field(&found, "file"), field(&found, "line")), (json!(["arm.u"]), json!([2])));
    let (status, found) = check(&[("robot.u", b"\xc3\xa9\xe9")], &[]);
    assert!(status == 1 && found[0]["message"].as_str().is_some_and(|it| it.contains("not UTF-8")), "{found:?}");
}

#[test]
fn test_blocks_are_checked_on_request() {
    let source = "test \"a\" { missing }";
    assert_eq!(check_text(source, &[]), (0, vec![]));
    assert_eq!(field(&check_text(source, &["--tests"]).1, "column"), json!([12]));
}

#[test]
fn bash_completes_commands_options_and_values() {
    let script = run(sinew().args(["completions", "bash"]), "").stdout;
    let complete = |line: &str| {
        let call = "COMP_WORDS=(\"$@\"); COMP_CWORD=$(($# - 1)); _sinew sinew \"${@: -1}\" \"${@: -2:1}\"; echo \"${COMPREPLY[*]}\"";
        let outcome =
            run(Command::new("bash").args(["-s", "--"]).args(line.split(' ')), &format!("{script}\n{call}\n"));
        assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""));
        outcome.stdout.trim().to_owned()
    };
    assert_eq!(complete("sinew te"), "test");
    assert_eq!(complete("sinew test --ju"), "--junit");
    assert_eq!(complete("sinew check --format j"), "json");
    assert_eq!(complete("sinew run --clock v"), "virtual");
}

#[test]
fn other_shells_have_scripts_too() {
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(run(sinew().args(["completions", shell]), "").stdout.contains("junit"), "{shell}");
    }
    assert_eq!(run(sinew().args(["completions", "csh"]), "").status, 2);
}

const GRAMMAR: &str = "editors/sinew.tmLanguage.json";

fn captured(pattern: &str, text: &str) -> BTreeSet<String> {
    let pattern = Regex::new(pattern).expect("a pattern");
    pattern.captures_iter(text).flat_map(|it| it[1].split('|').map(str::to_owned).collect::<Vec<_>>()).collect()
}

#[test]
fn the_textmate_grammar_has_the_words_of_the_parser() {
    let read = |path: &str| fs::read_to_string(root().join(path)).expect("the file is read");
    let grammar: Value = serde_json::from_str(&read(GRAMMAR)).expect("the grammar is JSON");
    // A rule's words are its first group that holds nothing else.
    let highlighted = |section: &str| -> BTreeSet<String> {
        let group = Regex::new(r"\((?:\?:)?([a-z_|]+)\)").expect("a pattern");
        let rules = grammar["repository"][section]["patterns"].as_array().expect("a list of rules");
        let groups = rules.iter().filter_map(|rule| group.captures(rule["match"].as_str()?));
        groups.flat_map(|it| it[1].split('|').map(str::to_owned).collect::<Vec<_>>()).collect()
    };
    let parser = read("compiler/src/syntax/grammar.pest");
    let words_of = |rule: &str| {
        let start = parser.find(&format!("\n{rule} ")).expect("the rule exists") + 1;
        captured(r#""([a-z_]+)""#, parser[start..].split_once("}\n").expect("the rule ends").0)
    };
    assert_eq!(highlighted("keywords"), words_of("reserved"));
    assert_eq!(highlighted("numbers"), words_of("unit"));

    // The tree builder tells these from other words, and the grammar does not.
    let builder = read("compiler/src/syntax/build/monitors.rs") + &read("compiler/src/syntax/build/foreign.rs");
    let later = captured(r#"(?m)^ +\(?"([a-z]+)"(?:, text | => Manner)"#, &builder);
    let all = &(&captured(r#""([a-z_]{2,})""#, &parser) - &words_of("unit")) | &later;
    assert_eq!(&(&highlighted("keywords") | &highlighted("contextual-keywords")) | &highlighted("declarations"), all);
}

/// For each file: its tokens with their scopes, and whether a string or a comment is left open.
fn tokenize(paths: &[PathBuf]) -> Vec<(Vec<(String, String)>, bool)> {
    let home = || PathBuf::from(std::env::var_os("HOME").expect("a home")).join(".cache");
    let modules =
        std::env::var_os("XDG_CACHE_HOME").map_or_else(home, PathBuf::from).join("sinew/textmate/node_modules");
    let mut node = Command::new("node");
    node.current_dir(root()).env("NODE_PATH", modules).args(["compiler/tests/editors/tokenize.js", GRAMMAR]);
    let outcome = run(node.args(paths), "");
    assert_eq!((outcome.status, outcome.stdout.lines().count()), (0, paths.len()), "{}", outcome.stderr);
    let read = |line: &str| {
        let file: Value = serde_json::from_str(line).expect("a line of JSON");
        (serde_json::from_value(file["tokens"].clone()).expect("pairs of strings"), file["isOpen"] == true)
    };
    outcome.stdout.lines().map(read).collect()
}

#[test]
#[ignore = "needs tools/textmate-setup"]
fn vs_code_tokenizes_with_the_grammar() {
    let cases = [
        ("test \"a\" {}", "test", "keyword.other"),
        ("var test = 1", "test", "variable.other"),
        ("input GO;", "input", "storage.type"),
        ("input in all", "input", "variable.other"),
        ("data Tree { Leaf }", "Tree", "entity.name.type"),
        ("data + 1", "data", "variable.other"),
        ("par/or {} with {}", "par/or", "keyword.control.reactive"),
        ("at restart (e?) {}", "restart", "keyword.control.reactive"),
        ("job.timeout", "timeout", "variable.other.member"),
        ("attempt()", "attempt", "entity.name.function.call"),
        ("sleep(1min30s)", "1min30s", "constant.numeric.quantity"),
        ("1.max(2)", "max", "entity.name.function.member"),
        ("/* a /* b */ if */ 1", " if ", "comment.block"),
        ("\"a // b\"", "a // b", "string.quoted.double"),
        ("\"\\q\"", "\\q", "invalid.illegal.escape"),
        ("function '\"'() {}", "'\"'", "variable.other.quoted"),
        ("echo(1) //> 1", "//>", "keyword.other.directive"),
    ];
    let folder = tempfile::tempdir().expect("a folder");
    let paths: Vec<PathBuf> = (0..cases.len()).map(|number| folder.path().join(number.to_string())).collect();
    cases.iter().zip(&paths).for_each(|((source, ..), path)| fs::write(path, source).expect("a source is written"));
    for ((source, text, scope), (tokens, _)) in cases.iter().zip(tokenize(&paths)) {
        assert!(tokens.contains(&(text.to_string(), format!("{scope}.sinew"))), "{source}: {tokens:?}");
    }

    let library = fs::read_dir(root().join("std")).expect("the library is listed");
    let paths: Vec<PathBuf> = library.map(|entry| entry.expect("an entry").path()).collect();
    for (path, (tokens, is_open)) in paths.iter().zip(tokenize(&paths)) {
        let invalid = tokens.iter().find(|(_, scope)| scope.starts_with("invalid"));
        assert!(!is_open && invalid.is_none(), "{}: {invalid:?}", path.display());
    }
}
