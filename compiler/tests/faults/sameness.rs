//! The same source and the same command give the same bytes, wherever and whenever.

use crate::*;

const FILES: [(&str, &str); 3] = [
    ("robot.u", "input GO; load(\"lib/part.u\"); at (GO?) echo([half(4), Json.parse(\"[1]\")]); await GO?"),
    ("lib/part.u", "extern function half(n: CInt): CInt from \"half.c\";"),
    ("lib/half.c", "#include <assert.h>\nint half(int n) { assert(n % 2 == 0); return n / 2; }"),
];

/// Each has a folder, a folder for temporary files and a date of its own.
fn assert_same(options: &str, outputs: &[&str], other_settings: &str) -> Place {
    let (here, there) = (Place::new(&FILES), Place::new(&FILES));
    assert_works(here.shell(&format!("sinew compile robot.u {options} -o {}", outputs[0])));
    assert_works(there.shell(&format!(
        "mkdir -p 'a long/way'; touch -d 2001-02-03 robot.u lib/*; sleep 1; umask 077
        {other_settings} TZ=Asia/Tokyo LANG=C.UTF-8 sinew compile robot.u {options} -o 'a long/way/{}'",
        outputs[0]
    )));
    for name in outputs {
        assert!(here.read(name) == there.read(&format!("a long/way/{name}")), "{name} differs, with `{options}`");
    }
    here
}

#[test]
fn for_this_machine() {
    assert_same("", &["robot"], "HOME=$PLACE");
    assert_same("-O0", &["robot"], "HOME=$PLACE");
    assert_same("--emit obj", &["robot.o"], "HOME=$PLACE");
    assert_same("--emit staticlib", &["librobot.a", "robot.h"], "HOME=$PLACE");
}

#[test]
#[ignore = "builds the runtime for another target in a cache of its own: tools/robot-tests runs it"]
fn for_another_machine_with_another_cache() {
    const TARGET: &str = "--target aarch64-unknown-linux-gnu";
    let cache = tempfile::tempdir().expect("a folder");
    let settings = format!("XDG_CACHE_HOME='{}'", cache.path().display());
    assert_same(&format!("{TARGET} --emit staticlib"), &["librobot.a", "robot.h"], &settings);
    let executable = assert_same(TARGET, &["robot"], &settings).read("robot");
    let home = std::env::home_dir().expect("a home").join(".");
    let home = home.as_os_str().as_encoded_bytes();
    assert!(!executable.windows(home.len()).any(|it| it == home), "it names a hidden folder of the user's");
}
