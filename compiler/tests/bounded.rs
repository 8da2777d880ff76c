//! The proof of a bounded program, against what the program really does.

mod support;

use std::path::{Path, PathBuf};
use std::process::Command;
use support::{root, run, sinew};

/// Counts the process's requests for memory, and prints their number as it ends.
const COUNTING_ALLOCATOR: &str = r#"
#define _GNU_SOURCE
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t), *__libc_memalign(size_t, size_t);
static long count;
void *malloc(size_t size) { count++; return __libc_malloc(size); }
void *calloc(size_t items, size_t size) { count++; return __libc_calloc(items, size); }
void *realloc(void *old, size_t size) { count++; return __libc_realloc(old, size); }
int posix_memalign(void **to, size_t align, size_t size) { count++; *to = __libc_memalign(align, size); return 0; }
void *mmap(void *at, size_t size, int access, int flags, int file, off_t offset) {
    count++;
    return (void *)syscall(SYS_mmap, at, size, access, flags, file, offset);
}
__attribute__((destructor)) static void report(void) { dprintf(2, "allocations: %ld\n", count); }
"#;

/// The numbers in the line of a text that starts with a word.
fn numbers(text: &str, word: &str) -> Vec<u64> {
    let line =
        text.lines().find(|line| line.trim_start().starts_with(word)).unwrap_or_else(|| panic!("no {word} in {text}"));
    line.split_whitespace().filter_map(|it| it.parse().ok()).collect()
}

struct Program {
    folder: tempfile::TempDir,
    report: String,
}

impl Program {
    fn compile(source: &Path, flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().expect("a folder");
        let compiled =
            run(sinew().arg("compile").arg(source).args(flags).arg("-o").arg(folder.path().join("program")), "");
        assert_eq!(compiled.status, 0, "{}", compiled.stderr);
        let text = std::fs::read_to_string(source).expect("the source is read");
        let scenario: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("//! input ")).collect();
        std::fs::write(folder.path().join("scenario"), scenario.join("\n")).expect("the scenario is written");
        let shim = run(
            Command::new("cc").args(["-shared", "-fPIC", "-xc", "-", "-o"]).arg(folder.path().join("count.so")),
            COUNTING_ALLOCATOR,
        );
        assert_eq!(shim.status, 0, "{}", shim.stderr);
        Self { folder, report: compiled.stderr }
    }

    /// What it says on standard error when it runs for so long.
    fn audit(&self, duration: &str) -> String {
        let mut command = Command::new(self.folder.path().join("program"));
        command
            .env("LD_PRELOAD", self.folder.path().join("count.so"))
            .env("SINEW_INPUTS", self.folder.path().join("scenario"));
        let outcome =
            run(command.envs([("SINEW_CLOCK", "virtual"), ("SINEW_AUDIT_MEMORY", "1"), ("SINEW_FOR", duration)]), "");
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
        outcome.stderr
    }
}

fn sources() -> impl Iterator<Item = PathBuf> {
    let tests = ["controller", "changing-tree", "state-machine", "errors", "failing-trails", "exits", "vectors"]
        .map(|name| format!("tests/bounded/{name}.u"));
    tests.into_iter().chain(["examples/guard-tree.u".to_owned()]).map(|path| root().join(path))
}

#[test]
fn nothing_is_allocated_after_the_first_instant_and_the_peak_is_within_the_report() {
    for source in sources() {
        let program = Program::compile(&source, &["--bounded"]);
        let (first_instant, hours) = (program.audit("0s"), program.audit("2h"));
        let context = format!("{}:\n{}{first_instant}{hours}", source.display(), program.report);
        assert_eq!(numbers(&hours, "allocations"), numbers(&first_instant, "allocations"), "{context}");

        let row = |name| numbers(&program.report, name)[0];
        let [used, reserve, stack] = numbers(&hours, "memory")[..] else { panic!("{context}") };
        let rows = ["globals", "pools", "frames", "trails", "temporaries", "runtime"].map(row);
        assert!(used <= reserve && reserve <= rows.iter().sum::<u64>() + 1, "{context}");
        assert!(0 < stack && stack <= row("stack"), "{context}");
        assert_eq!(row("total"), rows.iter().sum::<u64>() + row("stack"), "{context}");
    }
}

#[test]
fn the_counting_allocator_sees_what_an_unbounded_program_allocates() {
    let program = Program::compile(&root().join("tests/bounded/controller.u"), &[]);
    assert!(numbers(&program.audit("2h"), "allocations") > numbers(&program.audit("0s"), "allocations"));
}

#[test]
fn the_peak_stops_growing() {
    let program = Program::compile(&root().join("examples/guard-tree.u"), &["--bounded"]);
    assert_eq!(numbers(&program.audit("2h"), "memory")[0], numbers(&program.audit("20h"), "memory")[0]);
}

#[test]
fn check_gives_the_report_too() {
    let checked = run(sinew().args(["check", "--bounded"]).arg(root().join("examples/guard-tree.u")), "");
    assert_eq!((checked.status, checked.stdout.as_str()), (0, ""));
    assert!(numbers(&checked.stderr, "pools")[0] > 0, "{}", checked.stderr);
}
