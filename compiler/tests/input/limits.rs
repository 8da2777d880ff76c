//! What `docs/limits.md` promises of input works, and what lies beyond is refused within the caps.

use crate::{ECHOES_INPUTS, Folder, RUNS_TREE, assert_has, assert_says, tree};

const MIB: usize = 1 << 20;

fn nested(open: &str, inner: &str, close: &str, depth: usize) -> String {
    format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn the_size_of_a_source() {
    let folder = Folder::new();
    let padded = |size: usize| format!("//{}\n1", " ".repeat(size - 4));
    assert_eq!(folder.check(padded(64 * MIB)).status, 0);
    assert_says(&folder.check(padded(64 * MIB + 1)), 1, "larger than 64 MiB");
    assert_says(&folder.sinew(&["check", "/dev/zero"]), 1, "larger than 64 MiB");
    assert_says(&folder.check("load(\"/dev/zero\")"), 1, "larger than 64 MiB");
}

#[test]
fn the_shape_of_a_source() {
    let folder = Folder::new();
    let call = |count| format!("function f(var all[]) {{}}; f({})", "1, ".repeat(count));
    assert_eq!([nested("(", "1", ")", 1000), call(250)].map(|source| folder.check(source).status), [0, 0]);
    for (source, refusal) in [
        (nested("(", "1", ")", 1001), "more than 1000 levels"),
        ("[".repeat(MIB), "more than 1000 levels"),
        ("if (true) 1 else ".repeat(10_000), "more than 1000 levels"),
        ("/*".repeat(MIB), "this comment never ends"),
        (format!("0{}", "+1".repeat(100_000)), "more than 10000 operations"),
        (call(251), "250"),
    ] {
        assert_says(&folder.check(source), 1, refusal);
    }
    (0..250).for_each(|link| _ = folder.write(&format!("{link}.u"), format!("load(\"{}.u\")", link + 1)));
    assert_says(&folder.sinew(&["check", "0.u"]), 1, "more than 200 deep");
}

#[test]
fn an_error_deep_in_a_source_is_found_at_once() {
    let folder = Folder::new();
    for open in ["e!(", "e?(", "new A(", "return (", "await f(", "if (a) b + (", "traverse (n in t) traverse ("] {
        let column = 60 * open.len() + 3;
        assert_says(&folder.check(nested(open, "1 #", ")", 60)), 1, &format!("robot.u:1:{column}\n"));
    }
}

#[test]
fn many_errors_give_a_short_report() {
    let folder = Folder::new();
    let errors = |source: String| folder.check(source).stderr.lines().filter(|it| it.starts_with("error")).count();
    assert_eq!(errors("1 1;\n".repeat(100_000)), 10);
    assert_eq!(errors((0..2000).map(|n| format!("missing{n}; ")).collect()), 50);
}

#[test]
fn a_long_table_compiles_within_the_caps() {
    let rows: String = (0..5000).map(|n| format!("[{n}, next()],\n")).collect();
    let source = format!(
        "var count = 0; function next() {{ count += 1 }}; var rows = [{rows}];
         echo([rows.size, rows.all(function (row) {{ row[0] + 1 == row[1] }}), rows[-1]])"
    );
    assert_eq!(Folder::with_program(&source, &[]).run(&[""; 0]).stdout, "[5000, true, [4999, 5000]]\n");
}

#[test]
fn lines_of_input() {
    let folder = Folder::with_program("input SAY(what); loop echo((await SAY?).size)", &[]);
    let line = |size: usize| format!("1s SAY \"{}\"\n2s SAY [1]", "a".repeat(size - 9));
    assert_eq!(folder.play(line(16 * MIB)).stdout, format!("{}\n1\n", 16 * MIB - 9));
    let deep = |depth| format!("1s SAY {}\n2s SAY [1]", nested("[", "", "]", depth));
    assert_eq!(folder.play(deep(127)).stdout, "1\n1\n");
    for (scenario, refusal) in [
        (line(16 * MIB + 1), "it is longer than 16 MiB"),
        (line(40 * MIB), "it is longer than 16 MiB"),
        (deep(128), "a value of SAY nests more than 127 deep"),
        (deep(MIB), "a value of SAY nests more than 127 deep"),
    ] {
        let outcome = folder.play(scenario);
        assert_eq!(outcome.stderr, format!("warning: scène 1:1: line 1 is skipped: {refusal}\n"));
        assert_eq!(outcome.stdout, "1\n");
    }
}

#[test]
fn lines_of_a_bounded_program() {
    let folder = Folder::with_program("input SAY(what: String); loop echo((await SAY?).size)", &["--bounded"]);
    let text = format!("\u{feff}1s SAY \"{}\"\r\n2s SAY \"{}\"\r\n3s SAY \"\"", "a".repeat(991), "a".repeat(992));
    for saved in [text.encode_utf16().flat_map(u16::to_le_bytes).collect(), text.into_bytes()] {
        let outcome = folder.play(saved);
        assert_eq!(outcome.stderr, "warning: scène 1:2: line 2 is skipped: it is longer than 1000 bytes\n");
        assert_eq!(outcome.stdout, "991\n0\n");
    }
}

#[test]
fn input_without_an_end() {
    let folder = Folder::with_program(ECHOES_INPUTS, &[]);
    for line in ["SINEW_INPUTS=/dev/zero ./program", "./program </dev/zero", "SINEW_CLOCK=real ./program </dev/zero"] {
        let outcome = folder.shell(line);
        assert_says(&outcome, 0, "line 1 is skipped: it is longer than 16 MiB");
        assert_has(&outcome.stderr, "the rest is not read: more than 64 MiB hold no input");
    }
    let outcome = folder.shell("yes '' | SINEW_INPUTS=/dev/stdin ./program");
    assert_says(&outcome, 0, "the rest is not read: more than 1000000 lines hold no input");
}

#[test]
fn a_flood_of_what_is_no_input_lets_timers_run() {
    let folder = Folder::with_program("input GO; timeout (50ms) await GO? catch echo(\"late\")", &[]);
    let outcome = folder.shell("yes '# nothing' | SINEW_CLOCK=real ./program");
    assert_eq!((outcome.stdout.as_str(), outcome.stderr.as_str()), ("late\n", ""));
}

#[test]
fn trees() {
    let folder = Folder::with_program(RUNS_TREE, &[]);
    let deep = |depth| tree(&nested("<Sequence>", "<Say text='a'/>", "</Sequence>", depth));
    let linked = |count: usize, uses: usize| {
        let link = |n| {
            let nodes = format!("<SubTree ID='{}'/>", n + 1).repeat(uses);
            format!("<BehaviorTree ID='{n}'><Sequence>{nodes}</Sequence></BehaviorTree>")
        };
        let last = format!("<BehaviorTree ID='{count}'><Say text='a'/></BehaviorTree>");
        format!(
            "<root BTCPP_format='4' main_tree_to_execute='0'>{}{last}</root>",
            String::from_iter((0..count).map(link))
        )
    };
    let padded = |size: usize| deep(1) + &" ".repeat(size - deep(1).len());
    for fitting in [deep(253), linked(249, 1), padded(8 * MIB)] {
        assert_eq!(folder.load(fitting), "a\n");
    }
    let attributes: String = (0..1001).map(|n| format!(" a{n}=''")).collect();
    for (file, refusal) in [
        (padded(8 * MIB + 1), "larger than 8 MiB"),
        (deep(254), "nest more than 256 deep"),
        ("<a>".repeat(MIB), "nest more than 256 deep"),
        (tree(&format!("<Say{attributes}/>")), "more than 1000 attributes"),
        (tree(&"<a/>".repeat(300_000)), "more than 500000 tags and attributes"),
        (linked(250, 1), "nests more than 500 deep"),
        (linked(60, 2), "more than 100000 nodes"),
        (tree(&format!("<Script code='{}'/>", nested("(", "1", ")", 10_000))), "nests more than 200 deep"),
    ] {
        assert_has(&folder.load(file), refusal);
    }
    assert_has(&folder.run(&["/dev/zero"]).stdout, "8388608");
    let including = |link: usize| format!("<root BTCPP_format='4'><include path='{}.xml'/></root>", link + 1);
    (0..40).for_each(|link| _ = folder.write(&format!("{link}.xml"), including(link)));
    assert_has(&folder.run(&["0.xml"]).stdout, "includes nest more than 32 deep");
}

#[test]
fn calls_and_queues() {
    let source = r#"function plain(n) { if (n == 0) 0 else 1 + plain(n - 1) };
        function waiting(n) { if (n == 0) { sleep(1s); 0 } else 1 + waiting(n - 1) };
        var size = System.arguments[1].asFloat();
        switch (System.arguments[0]) {
          case "plain": echo(plain(size));
          case "waiting": echo(waiting(size));
          case "mailbox": { var box = Mailbox.new(); for| (size) box.send(1); echo(box.size) };
          case "actor": { var worker = Object.new(); function worker.work() {}; for| (size) worker.@@work(); echo(size) };
          case "at": { var order = Event.new(); at queue (order?) sleep(1s); for| (size) order!; echo(size) };
        }"#;
    let folder = Folder::with_program(source, &[]);
    let overflow = "error: stack overflow";
    for (kind, fitting, refusal) in [
        ("plain", "500000", overflow),
        ("waiting", "99000", overflow),
        ("mailbox", "1000000", "out of memory"),
        ("actor", "1000000", "out of memory"),
        ("at", "100000", "out of memory"),
    ] {
        assert_eq!(folder.run(&[kind, fitting]).stdout, format!("{fitting}\n"), "{kind}");
        assert_says(&folder.shell(&format!("ulimit -d 200000; ./program {kind} 1e12")), 1, refusal);
    }
}
