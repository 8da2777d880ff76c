//! The `sinew` command, given good and bad files and options.

mod support;

use std::fs;
use support::{Outcome, root, run, sinew};
use tempfile::TempDir;

/// A folder with `robot.u` in it.
struct Project(TempDir);

impl Project {
    fn new(source: impl AsRef<[u8]>) -> Self {
        let folder = tempfile::Builder::new().prefix("café robot").tempdir().expect("a folder");
        fs::write(folder.path().join("robot.u"), source).expect("the source is written");
        Self(folder)
    }

    fn sinew(&self, arguments: &str) -> Outcome {
        run(sinew().current_dir(self.0.path()).args(arguments.split(' ')), "")
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).expect("the file exists")
    }

    fn files(&self) -> usize {
        fs::read_dir(self.0.path()).expect("the folder is listed").count()
    }
}

#[track_caller]
fn assert_refused(outcome: Outcome, status: i32, words: &str) {
    assert!(
        outcome.status == status && outcome.stderr.contains(words),
        "status {}: {}",
        outcome.status,
        outcome.stderr
    );
}

#[test]
fn a_new_project_does_what_its_first_steps_say() {
    let project = Project::new("");
    let made = run(sinew().current_dir(project.0.path()).args(["new", "Ada's robot"]), "");
    assert!(made.status == 0 && made.stdout.contains("\n  cd 'Ada'\\''s robot'\n"), "{}", made.stdout);
    assert!(project.read("Ada's robot/README.md").starts_with(b"# Ada's robot\n"));
    assert!(project.read("Ada's robot/.gitignore").starts_with(b"/main\n"));
    let follow = |step: &str| run(sinew().current_dir(project.0.path().join("Ada's robot")).args(step.split(' ')), "");
    let steps: Vec<Outcome> = made.stdout.lines().filter_map(|it| it.strip_prefix("  sinew ")).map(follow).collect();
    assert!(steps.iter().all(|step| step.status == 0 && step.stderr.is_empty()));
    assert!(steps[0].stdout.ends_with("1 passed, 0 failed\n"), "{}", steps[0].stdout);
    assert_eq!(steps[1].stdout, "WHEELS 1 1\nWHEELS -1 -1\nWHEELS 1 -1\nWHEELS 1 1\nWHEELS 0 0\n");
}

#[test]
fn a_new_project_replaces_nothing() {
    let project = Project::new("echo(1)");
    std::os::unix::fs::symlink("nowhere", project.0.path().join("link")).expect("a link");
    for taken in ["robot.u", ".", "link"] {
        assert_refused(project.sinew(&format!("new {taken}")), 2, "exists already");
    }
    assert_refused(project.sinew("new nowhere/robot"), 1, "cannot make nowhere/robot");
    assert_eq!((project.read("robot.u"), project.files()), (b"echo(1)".to_vec(), 2));
}

#[test]
fn an_executable_is_named_after_its_source_and_stands_alone() {
    let project = Project::new("echo(System.arguments)");
    assert_eq!(project.sinew("compile robot.u").status, 0);
    assert_eq!(project.files(), 2);
    let mut robot = std::process::Command::new(project.0.path().join("robot"));
    assert_eq!(run(robot.env_clear().args(["--for", "x"]), "").stdout, "[\"--for\", \"x\"]\n");
}

/// The compiler is built from what `carried` links to, so that a package has it all.
#[test]
fn the_package_carries_every_extension() {
    for entry in fs::read_dir(root().join("extensions")).expect("the extensions are listed") {
        let (own, carried) = (entry.expect("an extension").path(), root().join("compiler/carried/extensions"));
        let carried = carried.join(own.file_name().expect("a name"));
        for (link, name) in [("src", "src"), ("manifest.toml", "Cargo.toml")] {
            assert_eq!(
                carried.join(link).canonicalize().ok(),
                own.join(name).canonicalize().ok(),
                "link it in {carried:?}"
            );
        }
    }
}

#[test]
fn run_passes_on_options_arguments_and_the_status() {
    let project = Project::new(
        "input GO; await GO?; echo([time, System.arguments]); try { sleep(5h) } finally { System.exit(7) }",
    );
    fs::write(project.0.path().join("s"), "1h GO\n3h GO\n").expect("the scenario is written");
    let outcome = project.sinew("run robot.u -O0 --clock virtual --inputs s --for 2h -- a -b");
    assert_eq!((outcome.stdout.as_str(), outcome.status), ("[3600, [\"a\", \"-b\"]]\n", 7));
}

#[test]
fn check_reports_errors_and_runs_nothing() {
    let outcome = Project::new("echo(1)").sinew("check robot.u");
    assert_eq!((outcome.stdout.as_str(), outcome.stderr.as_str(), outcome.status), ("", "", 0));
    assert_refused(Project::new("ecko(1)").sinew("check robot.u"), 1, "robot.u:1:1");
}

#[test]
fn a_failed_compile_leaves_the_old_output() {
    let project = Project::new("echo(");
    fs::write(project.0.path().join("robot"), "old").expect("written");
    assert_refused(project.sinew("compile robot.u"), 1, "never closed");
    assert_eq!(project.read("robot"), b"old");
}

#[test]
fn dumps_go_to_standard_output_and_objects_to_a_file() {
    let project = Project::new("echo([time].sort())");
    assert!(project.sinew("compile robot.u --emit ir").stdout.starts_with("function main"));
    assert!(
        project.sinew("compile robot.u -O0 --emit frames --with-library").stdout.contains("function List.sort.body")
    );
    assert_eq!(project.sinew("compile robot.u --emit obj --target riscv64gc-unknown-linux-gnu").status, 0);
    const RISCV: u8 = 243;
    assert_eq!((&project.read("robot.o")[..4], project.read("robot.o")[18]), (&b"\x7fELF"[..], RISCV));
}

#[test]
fn explain_names_the_line_and_still_writes_the_executable() {
    let project = Project::new("var all = [];\nfor (var i : 3)\n  all << [i];\necho(all)");
    let outcome = project.sinew("compile robot.u --explain");
    assert!(outcome.stdout.starts_with("robot.u:3: allocation: "), "{}", outcome.stdout);
    assert_eq!((outcome.status, project.files()), (0, 2));
    assert_refused(project.sinew("compile robot.u --explain -O0"), 2, "everything is dynamic");
}

#[test]
fn a_wrong_command_line_is_status_2() {
    let project = Project::new("echo(1)");
    assert_refused(project.sinew("compile missing.u"), 2, "cannot read missing.u");
    assert_refused(project.sinew("compile robot.u --target z80"), 2, "aarch64-unknown-linux-gnu");
    assert_refused(project.sinew("run robot.u --for soon"), 2, "expected a duration");
    assert_refused(project.sinew("run robot.u --inputs missing"), 2, "cannot read the scenario");
    assert_refused(project.sinew("compile robot.u -o ./robot.u"), 2, "is a source file");
    assert_refused(project.sinew("compile robot.u -o ."), 2, "not an ordinary file");
    assert_refused(project.sinew("compile robot.u -o nowhere/robot"), 1, "cannot write nowhere/robot");
    assert_eq!((project.read("robot.u"), project.files()), (b"echo(1)".to_vec(), 1));
}

#[test]
fn what_a_target_lacks_comes_with_the_command_that_installs_it() {
    let project = Project::new("echo(1)");
    let bare = |arguments: &str| {
        run(
            sinew()
                .current_dir(project.0.path())
                .env_clear()
                .env("HOME", project.0.path())
                .env("PATH", "/nowhere")
                .args(arguments.split(' ')),
            "",
        )
    };
    let listed = bare("targets").stdout;
    assert!(
        listed.contains("apt-get install gcc-riscv64-linux-gnu")
            && listed.contains("rustup target add riscv64gc-unknown-linux-gnu"),
        "{listed}"
    );
    assert_refused(
        bare("compile robot.u --target riscv64gc-unknown-linux-gnu"),
        1,
        "apt-get install gcc-riscv64-linux-gnu",
    );
}

#[test]
fn files_as_editors_save_them_give_the_same_messages() {
    let clean = "#!/usr/bin/env sinew\nfunction f() { \"é\" }\n\techo(f() + gg)";
    let expected = Project::new(clean).sinew("check robot.u").stderr;
    assert!(expected.contains("robot.u:3:13"), "{expected}");
    let marked = format!("\u{feff}{clean}");
    let wide = |unit: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    for saved in [
        marked.clone().into_bytes(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
    ] {
        assert_eq!(Project::new(saved).sinew("check robot.u").stderr, expected);
    }
    assert_refused(Project::new(b"// \xc3\xa9\n// \xe9").sinew("check robot.u"), 1, "line 2, the byte 0xe9");
    assert_eq!(Project::new("").sinew("run robot.u").status, 0);
}

/// With backtracking, the nested ones would take longer than the universe has.
#[test]
fn nesting_works_up_to_its_limit_and_is_refused_beyond() {
    let shapes = [
        ("(", ")"),
        ("[", "]"),
        ("{", "}"),
        ("if (true) ", ""),
        ("max(1, ", ")"),
        ("watching(", ")"),
        ("for (1) ", ""),
        ("{ a: ", " }"),
    ];
    for (open, close) in shapes {
        let nested = |depth: usize, inner: &str| {
            Project::new(format!("function watching(x) {{ x }}; {}{inner}{}", open.repeat(depth), close.repeat(depth)))
        };
        assert_refused(nested(300, "1 1").sinew("check robot.u"), 1, "found `1`");
        assert_eq!(nested(300, "1").sinew("compile robot.u --emit ast").status, 0, "{open}");
        assert_refused(nested(100_000, "1").sinew("check robot.u"), 1, "more than 1000 levels");
    }
    assert_eq!(Project::new(format!("echo(0{})", " + 1".repeat(9000))).sinew("run robot.u").stdout, "9000\n");
    for chain in [
        format!("0{}", " + 1".repeat(20_000)),
        format!("{}1", "!".repeat(30_000)),
        format!("1{}", ".abs()".repeat(20_000)),
    ] {
        assert_refused(Project::new(chain).sinew("check robot.u"), 1, "more than 10000 operations");
    }
}
