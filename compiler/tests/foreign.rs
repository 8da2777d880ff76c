//! `extern` where a program alone cannot show it: libraries of each kind, and what the linker lacks.

mod support;

use std::process::Command;
use support::{Folder, Outcome, run, succeed};

const SOURCE: &str = "int twice(int x) { return 2 * x; }";

struct Project(Folder);

impl Project {
    /// `vendor/` holds `twice.c`, and what these commands make of it.
    fn new(commands: &[&str]) -> Self {
        let project = Self(Folder::with(&[("vendor/twice.c", SOURCE)]));
        for line in commands {
            let words: Vec<&str> = line.split(' ').collect();
            succeed(Command::new(words[0]).args(&words[1..]).current_dir(project.0.path("vendor")));
        }
        project
    }

    fn sinew(&self, arguments: &[&str]) -> Outcome {
        run(self.0.sinew().args(arguments), "")
    }

    /// Compiles a program that calls `twice` with this linkage.
    fn compile(&self, linkage: &str, flags: &[&str]) -> Outcome {
        self.0.write("robot.u", format!("\nextern function twice(x: CInt): CInt {linkage};\necho(twice(21))"));
        self.sinew(&[&["compile", "robot.u"], flags].concat())
    }

    #[track_caller]
    fn expect_answer(&self, executable: &str) {
        let outcome = run(Command::new(self.0.path(executable)).current_dir("/"), "");
        assert_eq!((outcome.status, outcome.stdout.as_str(), outcome.stderr.as_str()), (0, "42\n", ""));
    }
}

const SHARED: &str = "cc -shared -fPIC twice.c -o libtwice.so";

#[test]
fn each_kind_of_library_is_linked() {
    let versioned = "cc -shared -fPIC twice.c -o libother.so.2";
    let project = Project::new(&[SHARED, versioned, "cc -c -fPIC twice.c", "ar rcs libfixed.a twice.o"]);
    for (library, flags) in [
        ("vendor/twice.o", &[][..]),
        ("vendor/libfixed.a", &[]),
        ("vendor/libtwice.so", &[]),
        ("twice", &["-L", "vendor"]),
        ("fixed", &["-L", ".", "-L", "vendor"]),
        ("libother.so.2", &["-L", "vendor"]),
    ] {
        let compiled = project.compile(&format!("from \"{library}\""), flags);
        assert_eq!((compiled.status, compiled.stderr.as_str()), (0, ""), "{library}");
        project.expect_answer("robot");
    }
    assert_eq!(project.sinew(&["run", "robot.u", "-L", "vendor"]).stdout, "42\n");
}

#[test]
fn a_shared_library_is_found_beside_the_executable() {
    let project = Project::new(&[SHARED]);
    assert_eq!(project.compile("from \"vendor/libtwice.so\"", &["-o", "vendor/robot"]).status, 0);
    std::fs::rename(project.0.path("vendor"), project.0.path("deployed")).expect("the folder moves");
    project.expect_answer("deployed/robot");
}

#[test]
fn a_path_starts_at_the_file_that_declares_it() {
    let project = Project::new(&[]);
    project.0.write("vendor/binding.u", "extern function twice(x: CInt): CInt from \"twice.c\";");
    project.0.write("robot.u", "load(\"vendor/binding.u\"); echo(twice(21))");
    assert_eq!(project.sinew(&["run", "robot.u"]).stdout, "42\n");
}

#[test]
fn what_cannot_be_linked_is_named_with_its_declaration() {
    let project = Project::new(&[SHARED]);
    project.0.write("broken.c", "int twice(int x) { return y; }");
    for (linkage, message) in [
        (
            "from \"twice\"",
            "cannot find the library \"twice\" for this target; install it, or name its folder with `-L`",
        ),
        ("from \"vendor/libtwice.so\" named \"thrice\"", "\"vendor/libtwice.so\" has no function `thrice`"),
        ("blocking", "C's own library has no function `twice`; say where it is with `from`"),
        ("from \"missing.c\"", "cannot read missing.c: No such file"),
        ("from \"broken.c\"", "cannot compile broken.c:\n"),
    ] {
        let outcome = project.compile(linkage, &[]);
        assert_eq!(outcome.status, 1, "{linkage}");
        assert!(outcome.stderr.starts_with(&format!("error: robot.u:2:17: {message}")), "{}", outcome.stderr);
        assert!(!project.0.path("robot").exists());
    }
    let outcome = project.compile("from \"twice\"", &["-L", "nowhere"]);
    assert!(outcome.status == 1 && outcome.stderr.contains("cannot read nowhere"), "{}", outcome.stderr);
}
