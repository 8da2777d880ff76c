//! The tools that hunt for misuse of memory do find it: each manner of stress, and `sinew test --valgrind`.

mod support;

use support::{Folder, run, succeed};

/// It keeps pointers where the collector does not look.
const HOARD: &str = "#include <stdlib.h>
static unsigned *hoard[100];
void hide(int index, unsigned *buffer) { hoard[index] = buffer; *buffer = 7; }
int spoilt(void) { int count = 0; for (int i = 0; i < 100; i++) count += *hoard[i] == 0xdeaddea8; return count; }
int overrun(void) { volatile char *volatile bytes = malloc(4); int last = bytes[4]; free((void *)bytes); return last & 0; }";

/// Drops the buffers while much else is live. `steps` then counts what it takes until most of them are poisoned.
const DROPPING: &str = r#"extern function hide(index: CInt, buffer: CPointer) from "hoard.c";
extern function spoilt(): CInt from "hoard.c";
var ballast = []; var buffers = []; var litter;
for (var n in 2000) ballast << [n];
for (var n in 100) { buffers << CUInt.array(4); hide(n, buffers.back()) };
function steps(step) {
  for (var n in 100) buffers[n] = nil;
  var count = 0;
  while (spoilt() < 50 && count < 100000) { step(); count++ };
  count
};
"#;

#[test]
fn each_manner_poisons_garbage_at_its_own_pace() {
    let source =
        DROPPING.to_owned() + "echo(steps(function () { if (System.arguments.empty) litter = [1] else pause() }))";
    let folder = Folder::with(&[("hoard.c", HOARD), ("robot.u", &source)]);
    succeed(folder.sinew().args(["compile", "robot.u"]));
    let steps = |manner: &str, arguments: &[&str]| -> u32 {
        let mut command = folder.command(folder.path("robot"));
        command.args(arguments).env("SINEW_CLOCK", "virtual").env("SINEW_STRESS_COLLECTOR", manner);
        succeed(&mut command).trim().parse().expect("a number")
    };
    assert_eq!(steps("cycles", &[]), 1, "each allocation collects");
    assert_eq!(steps("cycles", &["pausing"]), 1, "and so does the end of each instant");
    let counts = ["slices", "paced", "1", ""].map(|manner| steps(manner, &[]));
    assert!(matches!(counts, [10..100_000, 10..100_000, 1..100_000, 100_000]), "{counts:?}");
}

#[test]
#[ignore = "needs tools/debug-setup"]
fn memcheck_fails_the_tests_that_misuse_memory_and_no_others() {
    let sound =
        "var kept = []; for (var n in 100000) { kept << [n, \"n\" + n]; if (n % 100 == 0) kept = [] }; echo(1); //> 1";
    let overrun = "extern function overrun(): CInt from \"hoard.c\";\ntest \"reads on\" { overrun() }";
    let dangling = format!("{DROPPING}echo(steps(function () {{ litter = [1] }}) > 0); //> true");
    let files = [("hoard.c", HOARD), ("sound.u", sound), ("overrun.u", overrun), ("dangling.u", &dangling)];
    let folder = Folder::with(&files);
    succeed(folder.sinew().args(["test", "--timeout=10min"]));
    let outcome = run(folder.sinew().args(["test", "--timeout=10min", "--valgrind"]), "");
    let expected = [
        "FAIL  dangling.u\n      Memcheck has found an error: Invalid read of size 4",
        "FAIL  overrun.u: reads on\n      Memcheck has found an error: Invalid read of size 1",
        "(overrun.u:",
        "ok    sound.u",
    ];
    assert!(outcome.status == 1 && expected.iter().all(|it| outcome.stdout.contains(it)), "{}", outcome.stdout);
}
