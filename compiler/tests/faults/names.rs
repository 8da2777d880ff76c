//! No text of a path or of a program is taken for a command, an option or a file of options.

use crate::*;

/// If one were obeyed, it would make a file, or the linker would refuse it.
const NAMES: [&str; 7] =
    ["a b", "$(touch run)", "`touch run`;touch run", "it's \"a\",--nonsense", "-Wl,--nonsense", "@options", "%s=*\\"];

fn literal(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn place() -> Place {
    let traps = ["options", "options.c", "options.o", "options.u.out"].map(|name| (name, "--nonsense"));
    Place::new(&traps)
}

fn assert_nothing_has_run(place: &Place) {
    assert!(place.contents().keys().all(|path| !path.ends_with("run")));
}

#[test]
fn paths_are_only_paths() {
    for name in NAMES {
        let place = place();
        let (source, c) = (format!("{name}.u"), format!("{name}x.c"));
        place.write(&c, "int one(void) { return 1; }");
        place.write("optionsx.c", "--nonsense");
        place.write(&source, format!("extern function one(): CInt from {};\necho(one()); //> 1\n", literal(&c)));
        let folder = format!("{name}.d");
        fs::create_dir(place.path(&folder)).expect("a folder");
        let sinew = |arguments: &[&str]| {
            let mut command = place.command("sinew");
            command.env("TMPDIR", &folder).args(arguments).args([&format!("-L={folder}"), "--", &source]);
            assert_works(run(&mut command, ""))
        };
        sinew(&["compile", &format!("-o={folder}/{name}")]);
        assert_eq!(assert_works(run(&mut Command::new(place.path(&folder).join(name)), "")), "1\n");
        sinew(&["compile", "--emit=staticlib", &format!("-o={name}.a")]);
        assert!(place.read(&format!("{name}.a")).starts_with(b"!<arch>"));
        assert!(sinew(&["test"]).ends_with("1 passed, 0 failed\n"));
        assert_nothing_has_run(&place);
    }
}

#[test]
fn the_names_of_libraries_are_only_names() {
    let place = place();
    place.write("one.c", "int one(void) { return 1; }");
    assert_works(place.shell("cc -c -fPIC one.c && cc -shared one.o -o one.so && mkdir lib"));
    for name in NAMES {
        let attempt = |library: &str| {
            place.write("robot.u", format!("extern function one(): CInt from {}; echo(one())", literal(library)));
            place.sinew(&["run", "robot.u", "-L", "lib"])
        };
        assert_fails(&attempt(name), 1, "cannot find the library");
        let files = [("one.o", format!("{name}x.o")), ("one.so", format!("{name}.so"))];
        for (made, copy) in files.iter().chain([&("one.so", format!("lib/lib{name}.so"))]) {
            fs::copy(place.path(made), place.path(copy)).expect("a copy");
        }
        for library in [&files[0].1, &files[1].1, name] {
            assert_eq!(assert_works(attempt(library)), "1\n", "{library}");
        }
    }
    assert_nothing_has_run(&place);
}
