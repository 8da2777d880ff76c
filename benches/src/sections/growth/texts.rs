//! Sources, scenarios and trees of any size.

/// A kind of text, and how many of its parts make one of the usual size.
pub struct Shape {
    pub label: &'static str,
    pub usual: usize,
    pub text: fn(usize) -> String,
}

fn repeat(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

fn literal(count: usize, item: impl Fn(usize) -> String) -> String {
    format!("var all = [{}]; echo(all)", repeat(count, |index| item(index) + ", "))
}

fn nested(count: usize, head: impl Fn(usize) -> String) -> String {
    let open = |level| format!("{} {{ x += time;\n", head(level));
    format!("var x = time; {} echo(x) {}", repeat(count, open), "}".repeat(count))
}

pub const PROGRAMS: &[Shape] = &[
    Shape {
        label: "functions",
        usual: 300,
        text: |count| {
            let function = |n| format!("function f{n}(x) {{ if (x > {n}) x / 2 else x + {n} }};\nt = f{n}(t);\n");
            format!("var t = time;\n{}echo(t)", repeat(count, function))
        },
    },
    Shape {
        label: "lines of one function",
        usual: 500,
        text: |count| {
            let line = |n| format!("var v{} = if (v{n} > {n}) v{n} - 1 else v{n} + 2;\n", n + 1);
            format!("function f(v0) {{\n{}v{count} }};\necho(f(time))", repeat(count, line))
        },
    },
    Shape {
        label: "statements on one line",
        usual: 500,
        text: |count| repeat(count, |n| format!("echo(\"é{n}\" + time); ")),
    },
    Shape {
        label: "monitors",
        usual: 20,
        text: |count| format!("var x = 0;\n{}x = 1", repeat(count, |n| format!("at (x == {n}) echo({n});\n"))),
    },
    Shape { label: "numbers in a list", usual: 5000, text: |count| literal(count, |n| format!("{n}.5")) },
    Shape { label: "pairs in a list", usual: 1000, text: |count| literal(count, |n| format!("[{n}.5, -{n}]")) },
    Shape {
        label: "entries of a dictionary",
        usual: 1000,
        text: |count| literal(count, |n| format!("\"k{n}\" => {n}")),
    },
    Shape {
        label: "characters of a string",
        usual: 300_000,
        text: |count| format!("echo(\"{}\")", "é\\nx".repeat(count / 3)),
    },
    Shape {
        label: "operators in a chain",
        usual: 900,
        text: |count| format!("var x = time; echo(x{})", " + x".repeat(count)),
    },
    Shape { label: "nested conditions", usual: 45, text: |count| nested(count, |n| format!("if (x <= {n})")) },
    Shape { label: "nested loops", usual: 5, text: |count| nested(count, |n| format!("for (var i{n} : 1)")) },
];

/// Programs that the compiler refuses.
pub const ERRORS: &[Shape] = &[
    Shape { label: "errors of syntax", usual: 5000, text: |count| "echo(1 1);\n".repeat(count) },
    Shape {
        label: "names that are not defined",
        usual: 1000,
        text: |count| repeat(count, |n| format!("var known{n} = 1; echo(unknown{n});\n")),
    },
    Shape {
        label: "missing slots",
        usual: 500,
        text: |count| repeat(count, |n| format!("if (time > {n}) [1].no{n}();\n")),
    },
];

/// For `growth/inputs.u`.
pub const SCENARIOS: &[Shape] = &[
    Shape {
        label: "lines of a scenario",
        usual: 100_000,
        text: |count| repeat(count, |n| format!("{n}ms ITEMS [\"é\"]\n")),
    },
    Shape {
        label: "items on one line",
        usual: 100_000,
        text: |count| format!("1s ITEMS [1{}]", ",\"é\"".repeat(count - 1)),
    },
];

fn document(main: &str, others: &str) -> String {
    let main = format!("<BehaviorTree ID='Main'><Sequence>\n{main}</Sequence></BehaviorTree>");
    format!("<root BTCPP_format='4' main_tree_to_execute='Main'>{main}\n{others}</root>")
}

/// For `growth/tree.u`.
pub const TREES: &[Shape] = &[
    Shape { label: "leaves of a tree", usual: 5000, text: |count| document(&"<Step by='1'/>\n".repeat(count), "") },
    Shape {
        label: "subtrees",
        usual: 2000,
        text: |count| {
            let subtree = |n| format!("<BehaviorTree ID='T{n}'><Step by='{{by}}'/></BehaviorTree>\n");
            document(&repeat(count, |n| format!("<SubTree ID='T{n}' by='1'/>\n")), &repeat(count, subtree))
        },
    },
];
