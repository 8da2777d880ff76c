//! `sinew test`, given tests that fail, and wrong options. Those that pass are in `tests/blocks`.

mod support;

use std::fs;
use support::{Folder, Outcome, run, sinew};

struct Project(Folder);

impl Project {
    fn new(files: &[(&str, &str)]) -> Self {
        Self(Folder::with(files))
    }

    fn sinew(&self, arguments: &str) -> Outcome {
        run(self.0.sinew().args(arguments.split(' ')), "")
    }

    /// A loaded machine must not look like a runaway.
    fn test(&self, arguments: &str) -> Outcome {
        self.sinew(format!("test --timeout 10min {arguments}").trim_end())
    }
}

/// Checks that the report of a test's failure has each of the texts, whatever the blanks between its words.
#[track_caller]
fn assert_fails(outcome: &Outcome, title: &str, texts: &[&str]) {
    let lines = outcome.stdout.lines().skip_while(|line| *line != format!("FAIL  {title}")).skip(1);
    let words: Vec<&str> = lines.take_while(|line| line.starts_with(' ')).flat_map(str::split_whitespace).collect();
    assert_eq!(outcome.status, 1, "{}", outcome.stderr);
    for text in texts {
        assert!(words.join(" ").contains(text), "{title} lacks `{text}`:\n{}", outcome.stdout);
    }
}

#[track_caller]
fn assert_totals(outcome: &Outcome, status: i32, totals: &str) {
    let found = (outcome.status, outcome.stdout.lines().last());
    assert_eq!(found, (status, Some(totals)), "{}{}", outcome.stdout, outcome.stderr);
}

const LAMP: &str = r#"input GO(delay: Float); output LED(on: Boolean);
at (GO?(var delay)) { sleep(delay); LED!(true); LED!(false) }
test "values" { GO!(1h); sleep(90min); assert(LED.history == [true, 7, false]) }
test "text" { assert("a\nb" == "a") }
test "never" { sleep(1.5s); await LED? }
test "endless" { every (1h) {} }
test "own limit" {
  sleep(3s)
  //! for 2s
}
test "exit" { sleep(1s); System.exit(0) }
test "handler" { at (LED?(var on)) assert(on); GO!(2s); sleep(5s) }
test "detached" { detach(throw "lost"); sleep(5s) }
test "payload" { GO!([1, "far"][1]) }
test "output" { echo(1) } //> 2
test "no debugging" { System.ndebug = true; assert(false) }
test "cleanup" { detach({ try { sleep() } finally { throw "late" } }) }
test "fine" { sleep(2s) }
"#;

#[test]
fn a_block_that_fails_says_when_where_and_why() {
    let project = Project::new(&[("lamp.u", LAMP)]);
    for level in ["-O2", "-O0"] {
        let outcome = project.test(level);
        let fails = |name: &str, texts: &[&str]| assert_fails(&outcome, &format!("lamp.u: {name}"), texts);
        fails("values", &["at 1h 30min: failed", "([true, false] != [true, 7, false])", "true - 7 false", "lamp.u:3:"]);
        fails("text", &[r#""a" + "b""#]);
        fails("never", &["at 1.5s: the test waits, and nothing can ever wake it", "lamp.u:5:29"]);
        fails("endless", &["at 24h: the test has not ended within 24h", "lamp.u:6:"]);
        fails("own limit", &["at 2s: the test has not ended within 2s"]);
        fails("exit", &["at 1s: the program exited before the test ended"]);
        fails("handler", &["at 2s: in a handler: failed assertion: on", "LED false"]);
        fails("detached", &["in a detached trail: lost"]);
        fails("payload", &["argument `delay` of `GO`"]);
        fails("output", &["at 0s: expected `2`, printed `1`", "line 15 - 2"]);
        fails("no debugging", &["failed assertion: false"]);
        fails("cleanup", &["late"]);
        assert!(outcome.stdout.contains("ok    lamp.u: fine (2s)\n"), "{}", outcome.stdout);
        assert_totals(&outcome, 1, "1 passed, 12 failed");
    }
}

#[test]
fn a_program_that_fails_takes_its_tests_with_it() {
    let project = Project::new(&[
        ("throws.u", "sleep(2s); throw \"broken\";\ntest \"a\" { sleep(5s) }"),
        ("stuck.u", "await Event.new()?;\ntest \"a\" { sleep(1s); sleep() }"),
        ("ends.u", "sleep(1s); shutdown();\ntest \"a\" { sleep(5s) }"),
    ]);
    let outcome = project.test("");
    assert_fails(&outcome, "throws.u: a", &["at 2s: broken", "throws.u:1:"]);
    assert_fails(&outcome, "stuck.u: a", &["at 1s: deadlock"]);
    assert_fails(&outcome, "ends.u: a", &["at 1s: the program exited"]);
}

#[test]
fn a_runaway_is_stopped() {
    let project = Project::new(&[
        ("spins.u", "test \"a\" { while (true) {} }"),
        ("pauses.u", "loop {}\n//> never"),
        ("floods.u", "var line = \"x\" * 100000; loop| echo(line)\n//> x"),
    ]);
    let outcome = project.sinew("test spins.u pauses.u --timeout 200ms");
    assert_fails(&outcome, "spins.u: a", &["has not ended within 0.2s of real time"]);
    assert_fails(&outcome, "pauses.u", &["has not ended within 0.2s of real time"]);
    assert_fails(&project.test("floods.u"), "floods.u", &["printed more than 64 MiB"]);
}

#[test]
fn a_program_is_held_to_its_comments() {
    let project = Project::new(&[
        ("lines.u", "echo(1); echo(\"2 \"); echo(3)\n//> 1\n//> 2\n//> 3"),
        ("status.u", "System.exit(3)\n//! status 4"),
        ("stderr.u", "throw \"a\"\n//! status 1\n//! stderr ^b"),
        ("noise.u", "cerr << \"noise\"; echo(1) //> 1"),
        ("refused.u", "missing //> 1"),
        ("memory.u", "var big = 4000000.seq(); sleep(1s); echo(big[7]) //> 7\n//! memory 20"),
        ("slip.u", "//! inptu 1s GO"),
        ("number.u", "//! status one"),
        ("pattern.u", "//! stderr ("),
        ("file.u", "//! file ../file.u"),
        ("warning.u", "//! warning none such"),
        ("good/input.u", "input GO(x); echo([await GO?, time]) //> [4, 7200]\n//! input 2h GO 4"),
        ("good/refused.u", "missing\n//! status 1\n//! stderr `missing` is not defined"),
        ("good/warned.u", "class A { function fallback { 1 } }; echo(A.steer()) //> 1"),
        ("good/all.u", ALL_DIRECTIVES),
        ("good/map/a.txt", "wall"),
    ]);
    let outcome = project.test("-O0");
    assert_fails(&outcome, "lines.u", &["expected `2`, printed `2 `", "line 3 - 2", "+ 2 ¶"]);
    assert_fails(&outcome, "status.u", &["the status is 3, not 4"]);
    assert_fails(&outcome, "stderr.u", &["standard error lacks /^b/", "error: a"]);
    assert_fails(&outcome, "noise.u", &["standard error is not empty", "noise"]);
    assert_fails(&outcome, "refused.u", &["it does not compile", "`missing` is not defined"]);
    assert_fails(&outcome, "memory.u", &["MiB were resident, which is over 20"]);
    assert_fails(&outcome, "slip.u", &["did you mean `//! input`?"]);
    assert_fails(&outcome, "number.u", &["takes a whole number"]);
    assert_fails(&outcome, "pattern.u", &["takes a regular expression"]);
    assert_fails(&outcome, "file.u", &["leads out of the test's folder"]);
    assert_fails(&outcome, "warning.u", &["warnings are not those"]);
    assert_totals(&outcome, 1, "4 passed, 11 failed");
}

const ALL_DIRECTIVES: &str = r#"input GO; function two() { 2 };
await GO?; echo([two, System.arguments, File.new("map/a.txt").content.data]); //> [2, ["a b"], "wall"]
every (1s) echo(time) //> 0
//> 1
//! flags --dialect 2
//! argument a b
//! file map/a.txt
//! stdin GO
//! for 1.5s
"#;

#[test]
fn a_wrong_line_has_its_logical_time() {
    let project = Project::new(&[
        ("wrong.u", "echo(1); sleep(90s); echo(3); sleep(1s)\n//> 1\n//> 2"),
        ("missing.u", "echo(1); sleep(2s)\n//> 1\n//> 2"),
    ]);
    let outcome = project.test("");
    assert_fails(&outcome, "wrong.u", &["at 1min 30s: expected `2`, printed `3`", "0s 1 line 3 - 2 1min 30s + 3"]);
    assert_fails(&outcome, "missing.u", &["at 2s: expected `2`, printed nothing more"]);
}

const SESSION: &str = r#"var x = 1 + 1;
[00000005] 2
sleep(1.2s); echo("one\ntwo");
[00000000] *** one
[:]two
echo("a long line");
[00000000] *** a long \
[:]line
function f() { missing }|; f();
[00000000:error] !!! in the words of another implementation
[00000000:error] !!!    called from: somewhere
Object.new();
[00000000] Object_0xADDR
[00000000:warning] only that one warns
load("part.u")|; part;
[00000000] 7
"#;

#[test]
fn a_transcript_is_compared_without_what_varies() {
    let (wrong, silent) = (SESSION.replace("*** one", "*** uno"), "assert(1 == 2);\n");
    let files = [("right.chk", SESSION), ("wrong.chk", &wrong), ("silent.chk", silent), ("part.u", "var part = 7;")];
    let outcome = Project::new(&files).test("");
    assert_fails(&outcome, "wrong.chk", &["at 1.2s: expected `*** uno`, printed `*** one`", "line 4 - *** uno"]);
    assert_fails(&outcome, "silent.chk", &["silent.chk:1:", "failed assertion: 1 == 2"]);
    assert_totals(&outcome, 1, "1 passed, 2 failed");
}

#[test]
fn the_dialect_reaches_each_kind_of_test() {
    let one = "function one() { 1 }|;\n";
    let (program, session) =
        (format!("{one}echo(one) //> 1\n;test \"a\" {{ assert(one == 1) }}"), format!("{one}one;\n[00000000] 1"));
    let project = Project::new(&[("a.u", &program), ("a.chk", &session)]);
    assert_totals(&project.test("--dialect 2"), 0, "3 passed, 0 failed");
    assert_totals(&project.test(""), 1, "0 passed, 3 failed");
}

#[test]
fn tests_are_found_filtered_and_reported_in_order() {
    let project = Project::new(&[
        ("b.u", "test \"walk\" {}\ntest \"run\" {}\necho(1) //> 1"),
        ("a/lib/part.u", "echo(1); //> 1\ntest \"stand\" {}"),
        ("a/plain.u", "var test = \"x\"; /*\ntest \"not one\" {} */"),
        (".hidden/c.u", "//> 1"),
    ]);
    std::os::unix::fs::symlink(".", project.0.path("cycle")).expect("a link");
    assert_eq!(project.test("--list").stdout, "a/lib/part.u: stand\nb.u\nb.u: walk\nb.u: run\n");
    assert_eq!(project.test("--list b.u ./b.u --skip walk").stdout, "b.u\nb.u: run\n");
    assert_eq!(project.test("--list a/lib/part.u").stdout, "a/lib/part.u\na/lib/part.u: stand\n");
    let expected = "ok    a/lib/part.u: stand (0s)\nok    b.u: run (0s)\n\n2 passed, 0 failed, 2 filtered out\n";
    assert_eq!(project.test("-f run --filter lib/ -j 3").stdout, expected);
    for (arguments, status, words) in [
        ("a/plain.u", 1, "no tests were found"),
        ("-f fly", 1, "no tests are left by the filters"),
        ("b.u nowhere", 2, "cannot read nowhere"),
        ("-j 0", 2, "--jobs"),
        ("--for soon", 2, "expected a duration"),
        ("--junit b.u", 2, "a source file"),
        ("--junit nowhere/report.xml", 2, "cannot write"),
    ] {
        let outcome = project.test(arguments);
        assert!(outcome.status == status && outcome.stderr.contains(words), "{arguments}: {}", outcome.stderr);
    }
}

/// Each waits for a file that the other makes.
#[test]
fn tests_run_side_by_side() {
    let source = r#"function meet(mine, other) {
      var folder = System.arguments[0] + "/";
      File.create(folder + mine);
      while (!Path.new(folder + other).exists) Process.output("sleep", ["0.01"])
    }
    test "a" { meet("a", "b") }
    test "b" { meet("b", "a") }"#;
    let project = Project::new(&[]);
    let source = format!("{source}\n//! argument {}", project.0.top().display());
    fs::write(project.0.path("meet.u"), source).expect("a file");
    assert_totals(&project.test("-j 2 -O0"), 0, "2 passed, 0 failed");
}

#[test]
fn a_file_that_cannot_be_compiled_fails() {
    let project = Project::new(&[
        ("syntax.u", "test \"a\" { 1 + }"),
        ("twice.u", "test \"a\" {}\ntest \"a\" {}"),
        ("nested.u", "{\n  test \"a\" {}\n}"),
        ("name.u", "test \"a\" { missing }\ntest \"b\" {}"),
    ]);
    fs::write(project.0.path("latin.u"), b"//> \xc3\xa9\xe9").expect("a file");
    let outcome = project.test("");
    assert_fails(&outcome, "syntax.u", &["expected an expression"]);
    assert_fails(&outcome, "twice.u", &["another test has this name"]);
    assert_fails(&outcome, "nested.u", &["at the top level"]);
    assert_fails(&outcome, "name.u: a", &["`missing` is not defined"]);
    assert_fails(&outcome, "name.u: b", &["for the same reason"]);
    assert_fails(&outcome, "latin.u", &["not UTF-8"]);
}

#[test]
fn junit_is_well_formed_whatever_is_printed() {
    let source = r#"test "<a> & \"b\"" { sleep(2s); echo("]]> \0\x1b\xff \xef\xbf\xbf"); throw "<\x01&'\">" }
test "fine" {}"#;
    let project = Project::new(&[("a&\x02.u", source), ("b.u", "echo(1) //> 1")]);
    assert_totals(&project.test("--junit report.xml"), 1, "2 passed, 1 failed");
    let text = project.0.text("report.xml");
    let document = roxmltree::Document::parse(&text).expect("the report is XML");
    let all = |tag: &str, attribute: &str| -> Vec<&str> {
        document.descendants().filter(|it| it.has_tag_name(tag)).filter_map(|it| it.attribute(attribute)).collect()
    };
    assert_eq!((all("testsuites", "tests"), all("testsuite", "failures")), (vec!["3"], vec!["1", "0"]));
    assert_eq!(
        (all("testcase", "name"), all("testcase", "line")),
        (vec!["<a> & \"b\"", "fine", "b.u"], vec!["1", "2", "1"])
    );
    assert_eq!(all("failure", "message"), ["at 2s: <\\u{1}&'\">"]);
    assert!(document.descendants().filter_map(|it| it.text()).any(|it| it.contains("]]> \\u{0}\\u{1b}")), "{text}");
}

#[test]
fn blocks_cost_an_ordinary_compile_nothing() {
    let program = "input GO; output LED; at (GO?) LED!;\n";
    let tested = format!("{program}test \"a\" {{ GO!; Tag.new(): assert(LED.history == [nil]); echo(time) }}");
    let project = Project::new(&[("plain/a.u", program), ("tested/a.u", &tested), ("asks.u", "output LED; LED.last")]);
    // The object files differ in the source text that they carry.
    let code = |folder: &str| {
        let arguments = ["compile", "a.u", "--emit", "clif", "--with-library"];
        let dump = run(sinew().current_dir(project.0.path(folder)).args(arguments), "");
        assert_eq!(dump.status, 0);
        dump.stdout
    };
    assert!(code("plain") == code("tested"));
    assert!(project.sinew("run asks.u").stderr.contains("only a test can ask"));

    let outcome = project.sinew("run tested/a.u --tests --clock virtual -- a");
    assert_eq!((outcome.status, &*outcome.stdout, &*outcome.stderr), (0, "LED\n0\n", "test: passed at 0 s\n"));
    let outcome = project.sinew("run tested/a.u --tests -- b");
    assert!(outcome.status == 1 && outcome.stderr.contains("the name of a `test` block"), "{}", outcome.stderr);
}
