//! Compiles that share the cache of runtimes. Scripts stand in for the tools of another target, so that each test decides
//! when a build ends: the archive is a copy of the runtime's source, and the executable is a copy of the archive.

use crate::*;

const TRIPLE: &str = "riscv64gc-unknown-linux-gnu";
const BUILD: &str = "cache/sinew/build-riscv64gc-unknown-linux-gnu";
const CARGO: &str = r#"out=target/riscv64gc-unknown-linux-gnu/release
mkdir -p $out
echo half >$out/libsinew_rt.a
echo $$ >>"$PLACE/notes/builds"
while [ -e "$PLACE/notes/hold" ]; do sleep 0.01; done
[ ! -e "$PLACE/notes/fail" ] || { echo 'No space left on device' >&2; exit 1; }
find runtime-rt -type f | sort | xargs cat >$out/libsinew_rt.a"#;

fn place() -> Place {
    let place =
        Place::new(&[("robot.u", "echo(1)"), ("notes/hold", ""), (&format!("lib/rustlib/{TRIPLE}/lib/std"), "")]);
    place.tool("cargo", CARGO);
    place.tool("rustc", "echo \"$PLACE\"");
    place.tool("riscv64-linux-gnu-objcopy", "cp \"$6\" \"$7\"");
    place.tool("riscv64-linux-gnu-gcc", "cp \"$2\" \"$4\"");
    place
}

fn compile(place: &Place, output: &str) -> Child {
    place.start(&format!(
        "XDG_CACHE_HOME=cache exec sinew compile robot.u --target {TRIPLE} -o {output} 2>notes/{output}"
    ))
}

fn go_on(place: &Place) {
    fs::remove_file(place.path("notes/hold")).expect("the build is held");
}

/// A compile now works, with the whole of this version of the runtime, and nothing is left over.
#[track_caller]
fn assert_recovers(place: &Place) {
    assert_eq!(outcome_of(compile(place, "again")).status, 0, "{}", place.text("notes/again"));
    let archive = place.text("again");
    assert!(archive.contains("fn sinew_start") && !archive.contains("not this runtime"));
    assert_eq!(assert_works(place.shell("find cache -name '.sinew*'")), "");
}

#[test]
fn compiles_take_turns_and_one_builds() {
    let place = place();
    let first = compile(&place, "first");
    place.await_line("notes/builds");
    let [second, impatient] = ["second", "impatient"].map(|name| compile(&place, name));
    for name in ["notes/second", "notes/impatient"] {
        assert!(place.await_line(name).starts_with("Waiting for another compile"));
    }
    send(&impatient, libc::SIGINT);
    assert_eq!(outcome_of(impatient).status, -libc::SIGINT);
    go_on(&place);
    assert_eq!([first, second].map(|it| outcome_of(it).status), [0, 0]);
    assert_recovers(&place);
    assert!(place.read("first") == place.read("again") && place.read("second") == place.read("again"));
    assert_eq!(place.text("notes/builds").lines().count(), 1);
}

#[test]
fn a_build_that_is_interrupted_or_killed_is_not_trusted() {
    for signal in [libc::SIGTERM, libc::SIGKILL] {
        let place = place();
        let compiler = compile(&place, "robot");
        let cargo = place.await_line("notes/builds");
        send(&compiler, signal);
        assert_eq!(outcome_of(compiler).status, -signal);
        if signal == libc::SIGKILL {
            assert_works(place.shell(&format!("kill -KILL {cargo}")));
        }
        await_death(&cargo);
        assert!(!place.path("robot").exists());
        go_on(&place);
        assert_recovers(&place);
    }
}

#[test]
fn a_build_that_fails_is_not_trusted() {
    let place = place();
    place.write("notes/fail", "");
    go_on(&place);
    assert_eq!(place.unchanged(|| outcome_of(compile(&place, "robot"))).status, 1);
    let said = place.text("notes/robot");
    assert!(said.contains("error: cannot make the runtime for") && said.contains("No space left"), "{said}");
    fs::remove_file(place.path("notes/fail")).expect("it is there");
    assert_recovers(&place);
}

#[test]
fn another_version_of_the_runtime_does_not_mix_in() {
    let place = place();
    let theirs = format!("cache/sinew/rt-{TRIPLE}-0123456789abcdef.a");
    for name in [&theirs, &format!("{BUILD}/runtime-rt/src/lib.rs"), &format!("{BUILD}/runtime-rt/src/moved.rs")] {
        place.write(name, "not this runtime");
    }
    go_on(&place);
    assert_recovers(&place);
    assert_eq!(place.text(&theirs), "not this runtime");
}

#[test]
fn the_runtime_is_built_from_the_versions_of_the_lock_file() {
    let place = place();
    go_on(&place);
    assert_recovers(&place);
    assert!(
        place.read(&format!("{BUILD}/Cargo.lock")) == fs::read(support::root().join("Cargo.lock")).expect("the lock")
    );
}
