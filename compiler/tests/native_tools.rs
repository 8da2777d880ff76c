//! What binutils, gdb, Valgrind and perf make of the programs in `native/`.

mod support;

use regex::Regex;
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use support::{Folder, root, run, sinew};

const LEVELS: [&str; 2] = ["-O0", "-O2"];
const FILES: [&str; 6] = ["robot.u", "lib/arm.u", "clashes.u", "busy.u", "faulty.u", "host.c"];
/// Each with the processor that its tools are named after.
const ROBOTS: [(&str, &str); 2] =
    [("aarch64-unknown-linux-gnu", "aarch64"), ("riscv64gc-unknown-linux-gnu", "riscv64")];

fn original(file: &str) -> PathBuf {
    root().join("compiler/tests/native").join(file)
}

/// `file:line` for the line whose comment is this word.
fn line(word: &str) -> String {
    let find = |file: &&str| {
        let text = fs::read_to_string(original(file)).expect("the program is read");
        Some(format!("{file}:{}", 1 + text.lines().position(|line| line.ends_with(&format!("// {word}")))?))
    };
    FILES.iter().find_map(find).expect("a line has the word")
}

/// A frame as [`frames`] shows it.
fn at(function: &str, word: &str) -> String {
    format!("{function} {}", line(word))
}

/// The frames that have a line in Sinew, by a pattern that captures the function and the place.
fn frames(pattern: &str, text: &str) -> Vec<String> {
    let pattern = Regex::new(pattern).expect("the pattern is valid");
    pattern.captures_iter(text).map(|found| format!("{} {}", &found[1], found[2].trim_start_matches("./"))).collect()
}

/// A folder with a copy of the programs.
struct Bench(Folder);

impl Bench {
    fn new() -> Self {
        let folder = Folder::with(&[]);
        FILES.iter().for_each(|file| folder.write(file, fs::read(original(file)).expect("the program is read")));
        Self(folder)
    }

    fn command(&self, program: impl AsRef<Path>, arguments: &[&str]) -> Command {
        let mut command = self.0.command(program.as_ref());
        command.args(arguments).env("SINEW_CLOCK", "virtual").env("LC_ALL", "C");
        command.env_remove("DEBUGINFOD_URLS");
        command
    }

    /// Gives all that it writes.
    fn tool(&self, program: impl AsRef<Path>, arguments: &[&str]) -> String {
        let outcome = run(&mut self.command(program, arguments), "");
        assert_eq!(outcome.status, 0, "{arguments:?}: {}{}", outcome.stdout, outcome.stderr);
        outcome.stdout + &outcome.stderr
    }

    fn compile(&self, arguments: &[&str]) {
        self.tool(sinew().get_program(), &[&["compile"], arguments].concat());
    }

    /// The name and the addresses of each local function that has a size. `prefix` is that of the binutils.
    fn functions(&self, prefix: &str, file: &str) -> Vec<(String, std::ops::Range<u64>)> {
        let number = |text| u64::from_str_radix(text, 16).expect("a number");
        let symbols = self.tool(format!("{prefix}nm"), &["--print-size", file]);
        let function = |line: Vec<_>| match line[..] {
            [start, size, "t", name] => Some((name.to_owned(), number(start)..number(start) + number(size))),
            _ => None,
        };
        symbols.lines().map(|line| line.split(' ').collect()).filter_map(function).collect()
    }

    /// Checks the debug information of a build of `robot.u`.
    fn examine(&self, prefix: &str, file: &str, level: &str) {
        let dump = self.tool(format!("{prefix}readelf"), &["--debug-dump=info,line,Ranges,aranges", file]);
        assert!(!dump.contains("readelf:"), "it complains: {dump}");
        let producers: Vec<&str> = dump.lines().filter(|line| line.contains("DW_AT_producer")).collect();
        assert!(producers.iter().any(|it| it.contains(": sinew ")), "{producers:?}");
        assert!(!producers.iter().any(|it| it.contains("rustc")), "the runtime's stays out");

        let mut functions = self.functions(prefix, file);
        functions
            .retain(|(name, _)| ["toplevel", "patrol", "Robot.turn", "grip", "countdown"].contains(&name.as_str()));
        let addresses = functions.into_iter().flat_map(|(_, range)| range.step_by(2));
        let addresses: String = addresses.map(|address| format!("{address:x}\n")).collect();
        let found = run(&mut self.command(format!("{prefix}addr2line"), &["-fipe", file]), &addresses).stdout;
        let found = found.replace("\n (inlined by)", "");
        let chains: HashSet<_> = found.lines().map(|chain| frames(r"(\S+) at (?:\./)*(\S+\.u:\d+)", chain)).collect();
        let has = |frames: &[String]| chains.iter().any(|chain| chain.starts_with(frames));
        for frame in [at("patrol", "wakes"), at("grip", "grips"), at("countdown", "recurses")] {
            assert!(has(std::slice::from_ref(&frame)), "{frame} with {level}: {chains:?}");
        }
        let inlined = [at("Robot.turn", "turns"), at("patrol", "calls-turn")];
        assert!(has(&inlined[..if level == "-O0" { 1 } else { 2 }]), "with {level}: {chains:?}");
    }

    /// Runs a program to its end, and gives the backtrace at each stop.
    fn stops(&self, gdb: &str, program: &str, start: &str, breakpoints: &[String]) -> Vec<Vec<String>> {
        let mut script: String =
            breakpoints.iter().map(|it| format!("break {it}\ncommands\necho STOP\\n\nbt\ncontinue\nend\n")).collect();
        script += start;
        self.0.write("script", script);
        let said = self.tool(gdb, &["-nx", "-batch", "-x", "script", program]);
        assert!(said.contains("exited normally"), "{said}");
        said.split("STOP\n").skip(1).map(|it| frames(r"(?m)^#.* (\S+) \(\) at (\S+\.u:\d+)$", it)).collect()
    }

    /// Checks that gdb stops on lines of `robot.u` whenever they run, and finds their callers.
    fn follow(&self, gdb: &str, program: &str, start: &str) {
        let course = [
            "sets-out",
            "turns",
            "sleeps",
            "wakes",
            "turns",
            "sleeps",
            "wakes",
            "grips",
            "lifts-off",
            "visits",
            "visits",
            "awaits",
            "goes",
            "throws",
            "catches",
        ];
        let words: HashSet<&str> = course.into_iter().chain(["never"]).collect();
        let stops = self.stops(gdb, program, start, &words.into_iter().map(line).collect::<Vec<_>>());
        let places: Vec<_> = stops.iter().map(|stop| stop[0].split(' ').nth(1).unwrap_or_default()).collect();
        assert_eq!(places, course.map(line), "{stops:#?}");

        let stop = |word| &stops[course.iter().position(|&it| it == word).expect("it is on the course")];
        let turning = [at("Robot.turn", "turns"), at("patrol", "calls-turn"), at("toplevel", "calls-patrol")];
        assert_eq!(stop("turns"), &turning);
        assert_eq!(stop("grips")[..2], [at("grip", "grips"), at("patrol", "calls-grip")]);
        let recursion = vec![at("countdown", "recurses"); 3];
        let counting = [vec![at("countdown", "lifts-off")], recursion, vec![at("toplevel", "calls-countdown")]];
        assert_eq!(stop("lifts-off"), &counting.concat());
        assert_eq!(stop("visits"), &[at("function", "visits"), at("toplevel", "maps")], "through the library");
    }
}

#[test]
fn addresses_lead_to_lines_and_inlined_calls() {
    let bench = Bench::new();
    for level in LEVELS {
        bench.compile(&["robot.u", level]);
        bench.examine("", "robot", level);
    }
}

#[test]
fn a_static_library_has_its_lines_and_not_the_runtimes() {
    let bench = Bench::new();
    bench.compile(&["robot.u", "--emit", "staticlib"]);
    bench.tool("cc", &["host.c", "librobot.a", "-lm", "-lpthread", "-ldl", "-o", "host"]);
    bench.examine("", "host", "-O2");
}

#[test]
fn symbols_are_unique_and_leave_those_of_c_alone() {
    let bench = Bench::new();
    for level in LEVELS {
        bench.compile(&["clashes.u", level]);
        assert_eq!(bench.tool(bench.0.path("clashes"), &[]), "[2, 4, 6, 8, 10, 12, 14, \"aa\", 0]\n");
        bench.compile(&["clashes.u", level, "--emit", "obj"]);
        let all = bench.tool("nm", &["--format=just-symbols", "clashes.o"]);
        assert_eq!(all.lines().collect::<HashSet<_>>().len(), all.lines().count(), "{all}");
        let functions = bench.functions("", "clashes.o");
        let instance = if level == "-O0" { "twice.start" } else { "twice.2" };
        for name in ["main.2", "read", "write", "sin.2", "sinew_start.2", "two_words", "twice", instance] {
            assert!(functions.iter().any(|it| it.0 == name), "{name} with {level}: {functions:?}");
        }
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_folder() {
    let [first, second] = [Bench::new(), Bench::new()].map(|bench| {
        bench.compile(&["robot.u"]);
        bench.0.read("robot")
    });
    assert!(first == second);
}

#[test]
fn stripping_leaves_nothing_of_it() {
    let bench = Bench::new();
    bench.compile(&["robot.u", "--emit", "obj"]);
    let before = bench.tool("readelf", &["-SW", "robot.o"]);
    assert!(before.contains(".debug_frame") && !before.contains(".eh_frame"), "{before}");
    bench.compile(&["robot.u"]);
    bench.tool("strip", &["robot"]);
    let bytes = String::from_utf8_lossy(&bench.0.read("robot")).into_owned();
    assert!(!bytes.contains(".debug_frame") && !bytes.contains("Robot.turn"));
}

#[test]
#[ignore = "needs tools/debug-setup"]
fn gdb_stops_on_lines_and_walks_the_stack() {
    let bench = Bench::new();
    for level in LEVELS {
        bench.compile(&["robot.u", level]);
        bench.follow("gdb", "robot", "run");
    }
}

#[test]
#[ignore = "needs tools/debug-setup"]
fn gdb_stops_once_for_each_call_of_a_function() {
    let bench = Bench::new();
    for level in LEVELS {
        bench.compile(&["robot.u", level]);
        let stops = bench.stops("gdb", "robot", "run", &["patrol", "Robot.turn", "grip"].map(str::to_owned));
        let innermost: Vec<String> = stops.iter().map(|stop| stop[0].clone()).collect();
        let turn = at("Robot.turn", "turns");
        assert_eq!(innermost, [at("patrol", "sets-out"), turn.clone(), turn, at("grip", "grips")], "{level}");
        let stops = bench.stops("gdb", "robot", "run", &[line("calls-turn")]);
        assert_eq!(stops.iter().filter(|stop| stop.contains(&at("patrol", "calls-turn"))).count(), 2, "{stops:?}");
    }
}

#[test]
#[ignore = "needs tools/debug-setup"]
fn gdb_follows_a_program_in_a_host() {
    let bench = Bench::new();
    bench.compile(&["robot.u", "--emit", "staticlib"]);
    bench.tool("cc", &["-g", "host.c", "librobot.a", "-lm", "-lpthread", "-ldl", "-o", "host"]);
    bench.follow("gdb", "host", "run");
}

#[test]
#[ignore = "needs tools/debug-setup"]
fn the_robots_binutils_and_gdb_read_their_executables() {
    for (triple, processor) in ROBOTS {
        for level in LEVELS {
            let bench = Bench::new();
            bench.compile(&["robot.u", level, "--target", triple]);
            bench.examine(&format!("{processor}-linux-gnu-"), "robot", level);

            let mut emulator = bench.command(format!("qemu-{processor}"), &["-g", "socket", "robot"]);
            let mut emulator = Emulator(emulator.stdout(Stdio::null()).spawn().expect("the emulator starts"));
            let is_listening = || bench.0.path("socket").exists();
            while !is_listening() {
                assert!(emulator.0.try_wait().is_ok_and(|status| status.is_none()), "the emulator has ended");
                std::thread::sleep(Duration::from_millis(20));
            }
            bench.follow("gdb-multiarch", "robot", "target remote socket\ncontinue");
        }
    }
}

/// It would wait for gdb for ever if a test failed.
struct Emulator(std::process::Child);

impl Drop for Emulator {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).expect("the emulator ends");
    }
}

#[test]
#[ignore = "needs tools/debug-setup"]
fn callgrind_names_functions_and_their_files() {
    let bench = Bench::new();
    for level in LEVELS {
        bench.compile(&["busy.u", level]);
        let options = ["--tool=callgrind", "--callgrind-out-file=profile", "--compress-strings=no", "./busy", "15"];
        assert!(bench.tool("valgrind", &options).starts_with("610\n"));
        let profile = String::from_utf8_lossy(&bench.0.read("profile")).into_owned();
        let (before, _) = profile.split_once("\nfn=Planner.search\n").expect("the function has a cost");
        let file = before.lines().rfind(|line| ["fl=", "fi=", "fe="].iter().any(|key| line.starts_with(key)));
        assert!(file.is_some_and(|it| it.ends_with("busy.u")), "{file:?} with {level}");
    }
}

#[test]
#[ignore = "needs tools/debug-setup"]
fn memcheck_finds_no_fault_but_the_programs_own() {
    let bench = Bench::new();
    for level in LEVELS {
        bench.compile(&["robot.u", level]);
        assert!(
            bench.tool("valgrind", &["-q", "--leak-check=no", "--error-exitcode=1", "./robot"]).ends_with("dropped\n")
        );
        bench.compile(&["faulty.u", level]);
        let report = bench.tool("valgrind", &["-q", "--leak-check=no", "./faulty"]);
        let culprits = [at("release", "frees"), at("toplevel", "frees-again")];
        let found = frames(r"(\S+) \((\S+\.u:\d+)\)", &report);
        assert!(report.contains("Invalid free") && found.windows(2).any(|it| it == culprits), "{report}");
    }
}

#[test]
#[ignore = "needs tools/debug-setup"]
fn perf_names_functions_and_lines() {
    let bench = Bench::new();
    let record = ["record", "--no-buildid-cache", "--event=cpu-clock:u", "--call-graph=fp", "--output=samples"];
    let trial = run(&mut bench.command("perf", &[&record[..], &["true"]].concat()), "");
    if trial.status != 0 {
        return eprintln!("This machine does not let perf sample, so only what it reads is tested:\n{}", trial.stderr);
    }
    bench.compile(&["busy.u"]);
    bench.tool("perf", &[&record[..], &["./busy", "36"]].concat());
    let samples = bench.tool("perf", &["script", "--input=samples", "--fields=ip,sym,srcline", "--no-inline"]);
    for expected in [" Planner.search\n".to_owned(), line("searches"), line("plans")] {
        assert!(samples.contains(&expected), "{expected}: {samples}");
    }
}
