//! A message about a character that only looks right names it.

use crate::{ECHOES_INPUTS, Folder, RUNS_TREE, assert_has, assert_says, tree};

#[test]
fn in_a_source() {
    let folder = Folder::new();
    for (source, name, place) in [
        ("echo(“a”)", "the curly quote `“`", "1:6"),
        ("echo(“it's :-)”)", "the curly quote `“`", "1:6"),
        ("echo(“http://robot”)", "the curly quote `“`", "1:6"),
        ("echo(‘a’)", "the curly quote `‘`", "1:6"),
        ("echo(\"a”);", "the curly quote `”` does not end a string", "1:8"),
        ("echo(\"a”);\necho(\"b\");\necho(\"c\")", "the curly quote `”` does not end a string", "1:8"),
        ("echo(\"a”); echo(\"b”);", "the curly quote `”` does not end a string", "1:8"),
        ("echo(1);\n\u{a0}\u{a0}echo(2)", "a no-break space (U+00A0)", "2:1"),
        ("sleep(1\u{202f}s)", "a narrow no-break space (U+202F)", "1:8"),
        ("var spe\u{200b}ed", "a zero-width space (U+200B)", "1:8"),
        ("echo(1);\n\u{feff}echo(2)", "a byte-order mark (U+FEFF)", "2:1"),
        ("echo(2 – 1)", "the en dash `–`", "1:8"),
        ("echo(−1)", "the minus sign `−`", "1:6"),
        ("echo(1）", "the full-width `）`", "1:7"),
    ] {
        let outcome = folder.check(source);
        assert_says(&outcome, 1, name);
        assert_has(&outcome.stderr, &format!("robot.u:{place}\n"));
    }
    assert_says(&folder.check(b"echo(\x93a\x94)"), 1, "the curly quote `“`");
}

#[test]
fn between_any_two_tokens() {
    let folder = Folder::new();
    let source = "class A : B { var x : Float = - 1 ; function f ( a , b = 2 ) { if ( a ) [ 1 => < 2 , 3 > ] else a . b } } ; \
        enum E { a , b } ; par / or { for ( var i : 3 ) e ! } with { at ( e ? ) 1 s } ; switch ( 1 ) { case 1 : 2 }";
    for (offset, _) in source.match_indices(' ') {
        let outcome = folder.check(format!("{}\u{a0}{}", &source[..offset], &source[offset + 1..]));
        assert_says(&outcome, 1, "a no-break space");
        assert_has(&outcome.stderr, &format!("robot.u:1:{}\n", offset + 1));
    }
}

#[test]
fn those_in_strings_and_comments_are_not_blamed() {
    let (folder, fine) = (Folder::new(), "echo(\"5″ – “a” l’été\u{a0}\"); // “\n");
    assert_eq!(folder.check(fine).status, 0);
    assert_says(&folder.check(format!("{fine}echo(")), 1, "error: this `(` is never closed");
    assert_says(&folder.check(format!("{fine}echo(\"")), 1, "error: this string never ends");
}

#[test]
fn in_a_scenario() {
    let folder = Folder::with_program(ECHOES_INPUTS, &[]);
    for (line, note) in [
        ("1s SAY “a”", "column 8 has the curly quote `“`: write a straight `\"`"),
        ("1s SAY \"é”", "column 10 has the curly quote `”`"),
        ("1s SAY\u{a0}1", "column 7 has a no-break space (U+00A0): replace it with an ordinary space"),
        ("1s SAY −1", "column 8 has the minus sign `−`: write `-`"),
        ("1s \u{200b}SAY 1", "column 4 has a zero-width space (U+200B): remove it"),
    ] {
        assert_says(&folder.play(line), 0, note);
    }
    assert_eq!(folder.play("1s SAY \"“a” –\" # ”").stdout, "[\"“a” –\", 1]\n");
}

#[test]
fn in_a_tree() {
    let folder = Folder::with_program(RUNS_TREE, &[]);
    for (node, note) in [
        ("<Say text=“a”/>", "line 3, column 11 has the curly quote `“`"),
        ("<Say text=\"a”/>", "line 3, column 13 has the curly quote `”`"),
        ("<Say\n name=\"a” text=\"b\"/>", "line 4, column 9 has the curly quote `”`"),
        ("<Say\u{a0}text=\"a\"/>", "line 3, column 5 has a no-break space"),
        ("<Say name=\"a\"\u{a0}text=\"a\"/>", "line 3, column 14 has a no-break space"),
        ("<!– note –><Say/>", "line 3, column 3 has the en dash"),
        ("\u{200b}<Say/>", "a zero-width space"),
        ("<Sleep msec=\"−1\"/>", "the minus sign"),
        ("<SubTree ID=\"Main\u{a0}\"/>", "a no-break space"),
        ("<Script code=\"a := 2 – 1\"/>", "the en dash"),
        ("<Script code=\"a := ‘b’\"/>", "the curly quote `‘`"),
    ] {
        assert_has(&folder.load(tree(node)), note);
    }
    assert_eq!(folder.load(tree("<Say text=\"“a” –\"/>")), "“a” –\n");
}
