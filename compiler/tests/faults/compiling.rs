//! A command that cannot finish says why, and leaves everything as it was.

use crate::*;

const ROBOT: (&str, &str) = ("robot.u", "echo(1); //> 1\n");
/// Each way to write a file, whose name comes next.
const WRITERS: [&str; 8] = [
    "compile robot.u -o ",
    "compile robot.u --emit staticlib -o ",
    "compile robot.u --emit obj -o ",
    "compile robot.u --emit ast -o ",
    "compile robot.u --emit ir -o ",
    "compile robot.u --emit frames -o ",
    "compile robot.u --emit clif -o ",
    "test robot.u --junit ",
];
const PRINTERS: [&str; 8] = [
    "compile robot.u --emit ast",
    "compile robot.u --emit clif",
    "check robot.u --format json",
    "test",
    "test --list",
    "completions bash",
    "targets",
    "--help",
];

fn status_of(writer: &str) -> i32 {
    if writer.contains("junit") { 2 } else { 1 }
}

#[test]
fn standard_output_may_be_full_or_closed() {
    let place = Place::new(&[ROBOT]);
    for printer in PRINTERS {
        let full = place.unchanged(|| place.shell(&format!("exec sinew {printer} >/dev/full")));
        assert_fails(&full, 1, "error: cannot write to standard output: No space left on device");
        // The FIFO's only reader is closed before the command starts.
        let script = format!("mkfifo pipe; exec 3<>pipe 4>pipe 3<&-; rm pipe; exec sinew {printer} >&4");
        assert_fails(&place.unchanged(|| place.shell(&script)), 1, "cannot write to standard output: Broken pipe");
    }
}

#[test]
fn standard_error_may_be_full() {
    let place = Place::new(&[("robot.u", "ecko(1)")]);
    assert_eq!(place.shell("exec sinew check robot.u 2>/dev/full").status, 1);
}

#[test]
fn a_write_that_fails_leaves_the_old_file() {
    let place = Place::new(&[ROBOT, ("old", "<testsuites/>")]);
    // Standard error is a pipe, which the limit does not concern.
    let limited = |blocks: u32, command: &str| {
        place.unchanged(|| outcome_of(place.start(&format!("ulimit -f {blocks}; exec sinew {command}"))))
    };
    for writer in WRITERS {
        assert_fails(
            &limited(0, &format!("{writer}old")),
            status_of(writer),
            "error: cannot write old: File too large",
        );
    }
    assert_fails(&limited(200, "compile robot.u -o old"), 1, "error: cannot write old: File too large");
    assert_fails(&limited(0, "run robot.u"), 1, "File too large");
    assert_fails(&limited(0, "new rover"), 1, "error: cannot make rover: File too large");
}

#[test]
fn the_disk_may_fill_up_under_the_linker() {
    let place = Place::new(&[ROBOT, ("robot", "old")]);
    // The real linker runs, with the limit or the full disk to itself.
    let real = "PATH=${PATH#*:}; exec cc \"$@\"";
    place.tool("cc", &format!("ulimit -f 100; {real}"));
    assert_fails(
        &place.unchanged(|| place.shell("sinew compile robot.u")),
        1,
        "cannot write robot: it would pass the limit",
    );
    place.tool("cc", "echo 'ld: final link failed: No space left on device' >&2; exit 1");
    assert_fails(&place.unchanged(|| place.shell("sinew compile robot.u")), 1, "cannot write robot: the disk is full");
}

#[test]
fn an_output_path_may_be_unwritable_even_for_root() {
    let place = Place::new(&[ROBOT]);
    for writer in WRITERS {
        for path in ["nowhere/out", "robot.u/out", "/proc/out"] {
            let outcome = place.unchanged(|| place.shell(&format!("sinew {writer}{path}")));
            assert_fails(&outcome, status_of(writer), &format!("error: cannot write {path}: "));
            assert!(!outcome.stderr.contains(".sinew"), "{}", outcome.stderr);
        }
    }
    assert_fails(&place.shell("TMPDIR=nowhere sinew run robot.u"), 1, "set TMPDIR");
}

#[test]
fn a_dump_goes_through_a_link_or_a_descriptor() {
    let place = Place::new(&[ROBOT, ("dump", "old")]);
    let dump = assert_works(place.shell("sinew compile robot.u --emit ast"));
    assert_works(
        place.shell("ln -s dump link; ln -s /proc/self/fd/1 stdout; sinew compile robot.u --emit ast -o link"),
    );
    assert_eq!(place.read("dump"), dump.as_bytes());
    assert_eq!(assert_works(place.shell("sinew compile robot.u --emit ast -o stdout")), dump);
    assert_fails(&place.shell("sinew compile robot.u -o stdout"), 2, "not an ordinary file");
    assert!(place.path("link").is_symlink() && place.path("stdout").is_symlink());
}

#[test]
fn no_output_replaces_a_source() {
    let place = Place::new(&[
        ("robot.u", "load(\"part.txt\"); load(\"part.json\"); load(\"part.mcap\"); echo(1); //> 1\n"),
        ("part.txt", "1"),
        ("part.json", "2"),
        ("part.mcap", "3"),
        ("script", "echo(1)"),
        ("other.u", "4"),
        ("tree.XML", "<root/>"),
        ("tree.xml", "<root/>"),
        ("day.scenario", "1s GO"),
        ("Wheel.msg", "float64 speed"),
        ("calls.u", "extern function one(): CInt from \"calls.o\"; echo(one())"),
        ("calls.o", "an object"),
    ]);
    assert_works(place.shell("ln -s other.u soft; ln part.txt hard"));
    let refuses =
        |command: &str| assert_fails(&place.unchanged(|| place.shell(&format!("sinew {command}"))), 2, "a source file");
    for source in
        ["robot.u", "part.txt", "other.u", "soft", "hard", "tree.XML", "tree.xml", "day.scenario", "Wheel.msg"]
    {
        [WRITERS[3], WRITERS[7]].iter().for_each(|writer| refuses(&format!("{writer}{source}")));
    }
    WRITERS.iter().for_each(|writer| refuses(&format!("{writer}bin/../part.txt")));
    ["compile script", "compile calls.u --emit obj", "run robot.u --trace part.json", "run robot.u --record part.mcap"]
        .into_iter()
        .for_each(refuses);
    assert_fails(
        &place.unchanged(|| place.shell("sinew compile robot.u --emit staticlib -o robot.h")),
        2,
        "its header",
    );
}

#[test]
fn the_compiler_says_when_memory_has_run_out() {
    let large: String = (0..20_000).map(|it| format!("function f{it}(x) {{ [x, {it}] }}; echo(f{it}(1));\n")).collect();
    let place = Place::new(&[ROBOT, ("large.u", &large)]);
    for cap in ["-v", "-d"] {
        for command in ["compile robot.u", "check robot.u", "test robot.u"] {
            let outcome = place.unchanged(|| place.shell(&format!("ulimit {cap} 300000; exec sinew {command}")));
            assert_fails(&outcome, 1, "error: the compiler has run out of memory: its stack needs");
        }
        // More memory is never worse than less.
        for kibibytes in [900_000, 1_300_000] {
            assert_eq!(assert_works(place.shell(&format!("ulimit {cap} {kibibytes}; exec sinew run robot.u"))), "1\n");
        }
    }
    let outcome = place.unchanged(|| place.shell("ulimit -d 550000; exec sinew compile large.u"));
    assert_fails(&outcome, 1, "error: the compiler has run out of memory\n");
}

/// A linker that has a temporary file and a child, and never ends.
const HANGS: &str = "mktemp >/dev/null; sleep 300 & echo $$ $! >\"$PLACE/notes/ids\"; wait";

#[test]
fn a_signal_leaves_no_folder_and_no_process() {
    let place = Place::new(&[ROBOT, ("robot", "old")]);
    place.tool("cc", HANGS);
    let commands = ["compile robot.u", "compile robot.u --emit staticlib", "run robot.u", "test"];
    for (command, signal) in commands.into_iter().flat_map(|command| ENDING.map(|signal| (command, signal))) {
        place.write("notes/ids", "");
        place.unchanged(|| {
            let compiler = place.start(&format!("exec sinew {command}"));
            let ids = place.await_line("notes/ids");
            send(&compiler, signal);
            let outcome = outcome_of(compiler);
            assert_eq!((outcome.status, &*outcome.stdout, &*outcome.stderr), (-signal, "", "error: interrupted\n"));
            ids.split(' ').for_each(await_death);
        });
    }
}

#[test]
fn a_signal_stops_the_tests_that_run() {
    let source =
        "var note = OutputStream.new(System.getenv(\"PLACE\") + \"/notes/started\"); note << \"yes\\n\"; note.close();
        while (true) {}; //> never";
    let place = Place::new(&[("robot.u", source), ("notes/started", "")]);
    place.unchanged(|| {
        let runner = place.start("exec sinew test");
        place.await_line("notes/started");
        send(&runner, libc::SIGTERM);
        assert_fails(&outcome_of(runner), -libc::SIGTERM, "error: interrupted");
    });
}

#[test]
fn a_signal_ends_a_compile_that_has_written_nothing_at_once() {
    let place = Place::new(&[]);
    assert_works(place.shell("mkfifo robot.u"));
    let compiler = place.start("exec sinew compile robot.u");
    let _writer = fs::File::create(place.path("robot.u")).expect("the compiler opens its source");
    send(&compiler, libc::SIGINT);
    assert_fails(&outcome_of(compiler), -libc::SIGINT, "error: interrupted");
}
