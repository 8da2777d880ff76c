//! However a file is saved, the result and the places in messages are the same.

use crate::{ECHOES_INPUTS, Folder, RUNS_TREE, assert_has, assert_says, support, tree};
use std::path::Path;

fn wide(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|it| if it == '€' { 0x80 } else { u8::try_from(it).expect("it is in Latin-1") }).collect()
}

/// The ways to save a text, each with its name.
fn variants(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let crlf = clean.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    let mixed = clean.lines().zip(["\r\n", "\n", "\r"].iter().cycle()).flat_map(|(line, end)| [line, end]);
    vec![
        ("clean", clean.into()),
        ("CR", clean.replace('\n', "\r").into()),
        ("mixed line ends", mixed.collect::<String>().into()),
        ("no last line end", clean.trim_end().into()),
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE with a mark", wide(&marked, u16::to_le_bytes)),
        ("UTF-16BE with a mark", wide(&marked, u16::to_be_bytes)),
        ("UTF-16LE", wide(&crlf, u16::to_le_bytes)),
        ("UTF-16BE", wide(clean, u16::to_be_bytes)),
        ("Windows-1252", windows_1252(&crlf)),
    ]
}

#[test]
fn compile_errors_keep_their_places() {
    let (folder, clean) = (Folder::new(), "#!/usr/bin/env -S sinew run\n// 2 €\n\techo(\"été\" + spede);\n");
    let expected = folder.check(clean).stderr;
    assert_has(&expected, "robot.u:3:15");
    for (name, saved) in variants(clean) {
        assert_eq!(folder.check(saved).stderr, expected, "{name}");
        let json = folder.sinew(&["check", "robot.u", "--format", "json"]).stdout;
        let found = &serde_json::from_str::<serde_json::Value>(&json).expect("JSON")["diagnostics"][0];
        assert_eq!(["line", "column", "end_line", "end_column"].map(|it| &found[it]), [3, 15, 3, 20], "{name}");
    }
}

#[test]
fn columns_are_right_far_along_a_line() {
    let (folder, line) = (Folder::new(), format!("echo(\"{}\", ", "é€🐢".repeat(1000)));
    folder.write("robot.u", format!("// é\n{line}spede)"));
    let json = folder.sinew(&["check", "robot.u", "--format", "json"]).stdout;
    assert_has(&json, &format!("\"column\":{}", line.chars().count() + 1));
}

#[test]
fn programs_and_what_they_load_run_and_fail_alike() {
    let folder = Folder::new();
    let main = "#!/usr/bin/env -S sinew run\nload(\"mon bras.u\");\necho(\"2 €\nété\");\n\tlever(\"é\");\n";
    let arm = "// Été\nfunction lever(x) {\n\t\"é\"; throw x\n}\n";
    for ((name, main), (_, arm)) in variants(main).into_iter().zip(variants(arm)) {
        folder.write("mon bras.u", arm);
        let outcome = folder.sinew(&[Path::new("run"), &folder.write("robot.u", main)]);
        assert_eq!(outcome.stdout, "2 €\nété\n", "{name}: {}", outcome.stderr);
        assert_says(&outcome, 1, "mon bras.u:3:7");
        assert_has(&outcome.stderr, "robot.u:5:2");
    }
}

#[test]
fn c_and_messages_are_found_beside_the_program() {
    let folder = Folder::new();
    folder.write("twice.c", "int twice(int x) { return 2 * x; }");
    let source = folder.write("c.u", "extern function twice(x: CInt): CInt from \"twice.c\"; echo(twice(4))");
    assert_eq!(folder.sinew(&[Path::new("run"), &source]).stdout, "8\n");

    let source = folder.write("ros.u", "import ros; ros.message(\"arm/Grip\")");
    for (name, saved) in variants("# Été, 2 €\nfloat64\tforce\nflaot64 width\n") {
        folder.write("arm/msg/Grip.msg", saved);
        let outcome = folder.sinew(&[Path::new("check"), &source]);
        assert!(outcome.stderr.contains("Grip.msg:3") && outcome.status == 1, "{name}: {}", outcome.stderr);
    }
}

#[test]
fn tests_and_transcripts_pass_alike() {
    let folder = Folder::new();
    let program = "echo(\"2 €\");\t//> 2 €\ntest \"été\" {\n\t//> 2 €\n\techo(\"é\") //> é\n}\n";
    let transcript = "\"été\";\n[00000000] \"été\"\n";
    // Line ends and marks are read as for any source, so the last three stand for all.
    for (index, (program, transcript)) in variants(program).into_iter().zip(variants(transcript)).enumerate().skip(7) {
        folder.write(&format!("{index}.u"), program.1);
        folder.write(&format!("{index}.chk"), transcript.1);
    }
    let outcome = folder.sinew(&[Path::new("test"), folder.0.top()]);
    assert!(outcome.status == 0 && outcome.stdout.contains("9 passed"), "{}{}", outcome.stdout, outcome.stderr);
}

#[test]
fn a_script_runs_by_itself_with_its_arguments() {
    let folder = Folder::new();
    folder.write("draft", "#!/usr/bin/env -S sinew run\r\necho(System.arguments)\r\n");
    std::os::unix::fs::symlink(support::sinew().get_program(), folder.0.top().join("sinew")).expect("a link");
    // A file that this process has written may still be open in a child of another test, and could not be run.
    let outcome = folder.shell("cp draft robot && chmod +x robot && PATH=\"$PWD:$PATH\" ./robot left --fast");
    assert_eq!(outcome.stdout, "[\"left\", \"--fast\"]\n", "{}", outcome.stderr);
}

#[test]
fn scenarios_and_standard_input_give_the_same_inputs() {
    let folder = Folder::with_program(ECHOES_INPUTS, &[]);
    for (name, saved) in variants("#!/usr/bin/env robot\n1s\tSAY\t\"été\"\n2s SHOUT\n3s SAY \"2 €\"\n") {
        let outcome = folder.play(saved);
        assert_eq!(outcome.stdout, "[\"été\", 1]\n[\"2 €\", 3]\n", "{name}");
        assert_says(&outcome, 0, "scène 1:3: line 3 is skipped: `SHOUT`");
        assert_eq!(outcome.stderr.lines().count(), 1, "{name}");
    }
    for (name, saved) in variants("SAY \"été\"\nSHOUT\nSAY\t\"2 €\"\n") {
        folder.write("lines", saved);
        let outcome = folder.shell("cat lines | ./program");
        assert_eq!(outcome.stdout, "[\"été\", 0]\n[\"2 €\", 0]\n", "{name}");
        assert_says(&outcome, 0, "standard input:2:");
    }
}

#[test]
fn trees_and_what_they_include_load_alike() {
    let folder = Folder::with_program(RUNS_TREE, &[]);
    let main = "#!/usr/bin/env robot\n<root BTCPP_format=\"4\">\n\t<include path=\"été 1.xml\"/>\n</root>\n";
    let nodes = "<Sequence>\t<Say text=\"été, 2 €\"/>\n<Say/></Sequence>";
    let part = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}", tree(nodes));
    for ((name, main), (_, part)) in variants(main).into_iter().zip(variants(&part)) {
        folder.write("été 1.xml", part);
        let printed = folder.run(&[folder.write("tree.xml", main)]).stdout;
        let ends_well = printed.ends_with("été 1.xml:5: Say is given no port \"text\"\n");
        assert!(printed.starts_with("été, 2 €\n") && ends_well, "{name}: {printed}");
    }
}

#[test]
fn a_broken_byte_in_utf_8_is_never_taken_for_windows_1252() {
    let broken = |text: &str| Vec::from_iter(text.bytes().map(|byte| if byte == b'@' { 0xe9 } else { byte }));
    let folder = Folder::with_program(ECHOES_INPUTS, &[]);
    let refusal = "the byte 0xe9 in column 9 is not UTF-8: save the file as UTF-8";
    assert_says(&folder.check(broken("\r// brok @\n// été")), 1, &format!("on line 2, {refusal}"));

    // What tells the encoding comes long after the broken byte.
    let outcome = folder.play(broken(&format!("1s SAY \"@\"\n{}2s SAY \"é\"", "# nothing\n".repeat(10_000))));
    assert_says(&outcome, 0, &format!("line 1 is skipped: {refusal}"));
    assert_eq!(outcome.stdout, "[\"é\", 2]\n");

    let printed = Folder::with_program(RUNS_TREE, &[]).load(broken(&tree("<Say a=\"@\" text=\"é\"/>")));
    assert_eq!(printed, format!("tree.xml:3: {refusal}\n"));
}
