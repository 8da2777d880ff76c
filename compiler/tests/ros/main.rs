//! Programs that talk to rclpy, each pair in a network of its own. `tools/ros-setup` installs that.
//!
//! A test runs one function of the Python files here, which starts the program and checks its own side. What the
//! program prints must be what its `//>` comments say, and so must a replay of the run without the peer.

#[path = "../support/mod.rs"]
mod support;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use support::{root, run, sinew};

fn installation() -> PathBuf {
    let home = || std::env::home_dir().expect("a home folder").join(".cache");
    let folder = std::env::var_os("XDG_CACHE_HOME").map_or_else(home, PathBuf::from).join("sinew/ros");
    assert!(folder.join("bin/python").exists(), "ROS is missing: run tools/ros-setup");
    folder
}

fn compile(compiler: &mut Command, source: &Path, folder: &Path) -> PathBuf {
    let program = folder.join(source.file_stem().expect("a name"));
    let compiled = run(compiler.arg("compile").arg(source).arg("-o").arg(&program), "");
    assert_eq!(compiled.status, 0, "{}", compiled.stderr);
    program
}

fn expected(source: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(source).expect("the source is read");
    text.lines().filter_map(|line| Some(line.split_once("//> ")?.1.to_owned())).collect()
}

/// `prefix` is where the compiler finds the files of types.
fn converse(scenario: &str, source: &Path, prefix: &Path) {
    let folder = tempfile::tempdir().expect("a folder");
    let program = compile(sinew().env("AMENT_PREFIX_PATH", prefix), source, folder.path());

    let (mut peer, log) = (Command::new(root().join("tools/private-network")), folder.path().join("run.mcap"));
    peer.arg(installation().join("bin/python")).arg("-B").arg(root().join("compiler/tests/ros/peer.py"));
    peer.env("ROS_HOME", folder.path()).env("SINEW_RECORD", &log).env_remove("ROS_DOMAIN_ID");
    let outcome = run(peer.arg(scenario).arg(&program), "");
    assert_eq!(outcome.status, 0, "{}\n{}", outcome.stdout, outcome.stderr);
    assert_eq!(outcome.stdout.lines().collect::<Vec<_>>(), expected(source), "{}", outcome.stderr);

    let replayed = run(Command::new(root().join("tools/private-network")).arg(&program).env("SINEW_REPLAY", &log), "");
    assert!(
        replayed.stdout.starts_with(&outcome.stdout) && !replayed.stderr.contains("run.mcap"),
        "{}",
        replayed.stderr
    );
}

fn program(name: &str) -> PathBuf {
    root().join(format!("compiler/tests/ros/{name}.u"))
}

macro_rules! conversations {
    ($($name:ident: $module:literal, $source:expr, $prefix:expr;)*) => {$(
        #[test]
        #[ignore = "needs ROS: tools/robot-tests runs it"]
        fn $name() {
            converse(concat!($module, ".", stringify!($name)), &$source, Path::new(&$prefix));
        }
    )*};
}

conversations! {
    every_kind_of_field_makes_the_round_trip: "topics", program("echo"), installation();
    names_and_domains_are_those_of_ros: "topics", program("names"), "";
    qualities_of_service_are_heeded: "topics", program("qualities"), "";
    a_flood_takes_no_memory_and_starves_no_timer: "topics", program("flood"), "";
    a_deaf_subscription_holds_nobody_up: "topics", program("deaf"), "";
    an_image_travels_in_fragments: "topics", program("images"), "";
    logical_time_follows_the_clock_topic: "topics", program("clock"), "";
    services_work_both_ways: "services", program("services"), "";
    a_peer_starts_late_dies_and_comes_back: "services", program("comeback"), "";
    an_aborted_trail_cancels_its_goal: "actions", program("action-client"), installation();
    a_cancelled_goal_aborts_its_trail: "actions", program("action-server"), installation();
    the_patrol_drives_a_base_and_stops_it_on_a_signal: "base", root().join("examples/patrol/ros.u"), "";
}

#[test]
#[ignore = "builds DDS: tools/robot-tests runs it"]
fn two_programs_of_ours_share_an_action() {
    let folder = tempfile::tempdir().expect("a folder");
    for name in ["wheels", "pilot"] {
        compile(&mut sinew(), &root().join(format!("examples/ros/{name}.u")), folder.path());
    }
    let script = "./wheels >said & ./pilot; until [ $(wc -l <said) = 2 ]; do sleep 0.1; done; cat said";
    let mut both = Command::new(root().join("tools/private-network"));
    let outcome = run(both.args(["timeout", "90", "sh", "-ec", script]).current_dir(folder.path()), "");
    assert_eq!(
        (outcome.stdout.as_str(), outcome.stderr.as_str()),
        ("arrived after 0.5 s\nfar enough\nbraking\nbraking\n", "")
    );
}

#[test]
#[ignore = "builds DDS for two more targets: tools/robot-tests runs it"]
fn messages_are_encoded_alike_on_the_other_targets() {
    let folder = tempfile::tempdir().expect("a folder");
    for (triple, emulator) in
        [("aarch64-unknown-linux-gnu", "qemu-aarch64"), ("riscv64gc-unknown-linux-gnu", "qemu-riscv64")]
    {
        let executable = folder.path().join("program");
        let compiled =
            run(sinew().arg("compile").arg(program("encoding")).args(["--target", triple, "-o"]).arg(&executable), "");
        assert_eq!(compiled.status, 0, "{}", compiled.stderr);
        let outcome = run(Command::new(emulator).arg(executable).env("QEMU_RESERVED_VA", "2G"), "");
        assert_eq!(outcome.stdout.lines().collect::<Vec<_>>(), expected(&program("encoding")), "{}", outcome.stderr);
    }
}

#[test]
#[ignore = "needs ROS: tools/robot-tests runs it"]
fn the_common_types_have_the_layouts_of_the_installed_ones() {
    let mut source = String::from("import ros;\n");
    for (name, _) in include_str!("../../src/interfaces/common.txt").lines().filter_map(|line| line.split_once(':')) {
        let (folder, kind) = if name.contains("/msg/") { ("msg", "message") } else { ("srv", "service") };
        if installation().join(format!("share/{name}.{folder}")).exists() {
            source +=
                &format!("echo(ros.{kind}(\"{name}\"){}.new());\n", if folder == "srv" { ".Response" } else { "" });
        }
    }
    let folder = tempfile::tempdir().expect("a folder");
    std::fs::write(folder.path().join("types.u"), &source).expect("the source is written");
    let layout = regex::Regex::new(r"\{ \w+ (one|exactly|\w+ \d+) [\w {}&&[:ascii:]]*\}").expect("a pattern");
    let [built_in, installed] = [PathBuf::new(), installation()].map(|prefix| {
        let mut compile = sinew();
        compile.current_dir(folder.path()).env("AMENT_PREFIX_PATH", prefix);
        let compiled = run(compile.args(["compile", "types.u", "-O0", "--emit", "obj", "-o", "types.o"]), "");
        assert_eq!(compiled.status, 0, "{}", compiled.stderr);
        let object = std::fs::read(folder.path().join("types.o")).expect("the object file is read");
        layout.find_iter(&String::from_utf8_lossy(&object)).map(|it| it.as_str().to_owned()).collect::<BTreeSet<_>>()
    });
    assert!(installed.len() > 50, "{} layouts", installed.len());
    assert_eq!(Vec::from_iter(built_in.symmetric_difference(&installed)), [""; 0]);
}
