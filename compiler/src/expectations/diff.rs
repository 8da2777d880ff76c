//! Compares lines, and shows how they differ.

use super::{Mismatch, show_time};
use similar::{Algorithm, DiffTag};

#[derive(Clone, Copy)]
enum Origin {
    /// The number of a line of the source.
    Source(usize),
    /// The logical time at which it was printed.
    Time(u64),
    Unknown,
}

#[derive(Clone)]
pub struct Line {
    pub text: String,
    origin: Origin,
}

impl Line {
    pub fn expected(text: &str, number: usize) -> Self {
        Self { text: text.to_owned(), origin: Origin::Source(number) }
    }

    pub fn printed(text: &str, time: Option<u64>) -> Self {
        Self { text: text.to_owned(), origin: time.map_or(Origin::Unknown, Origin::Time) }
    }

    pub fn time(&self) -> Option<u64> {
        if let Origin::Time(time) = self.origin { Some(time) } else { None }
    }

    fn label(&self) -> String {
        match self.origin {
            Origin::Source(number) => format!("line {number} "),
            Origin::Time(time) => show_time(time) + " ",
            Origin::Unknown => String::new(),
        }
    }
}

/// A line of modest length, with nothing in it that a terminal would act on.
pub fn legible(line: &str) -> String {
    const LONGEST: usize = 1000;
    let show = |it: char| if it.is_control() && it != '\t' { it.escape_default().to_string() } else { it.to_string() };
    line.chars().take(LONGEST).map(show).chain(line.chars().nth(LONGEST).map(|_| "…".to_owned())).collect()
}

/// Lines, each after its origin and a sign. Blanks at the end of one would not be seen without `¶`.
pub fn table<'a>(rows: impl Iterator<Item = (char, &'a Line)> + Clone) -> String {
    let width = rows.clone().map(|(_, line)| line.label().len()).max().unwrap_or(0);
    let row = |(sign, line): (char, &Line)| {
        let end = if line.text.ends_with(char::is_whitespace) { "¶" } else { "" };
        format!("{:>width$}{sign} {}{end}\n", line.label(), legible(&line.text))
    };
    rows.map(row).collect()
}

/// `-` marks what is only expected, and `+` what is only found.
pub fn between(expected: &[Line], found: &[Line]) -> String {
    const CONTEXT: usize = 3;
    // The cost of a diff grows with the square of its length, and only its start is shown.
    const MOST_COMPARED: usize = 2000;
    let same = expected.iter().zip(found).take_while(|(a, b)| a.text == b.text).count();
    let [expected, found] = [expected, found].map(|lines| {
        let rest = &lines[same.saturating_sub(CONTEXT)..];
        &rest[..rest.len().min(MOST_COMPARED)]
    });
    let [old, new] = [expected, found].map(|lines| lines.iter().map(|line| &line.text).collect::<Vec<_>>());
    let (gap, mut rows) = (Line::printed("…", None), Vec::new());
    for group in similar::group_diff_ops(similar::capture_diff_slices(Algorithm::Myers, &old, &new), CONTEXT) {
        rows.extend((!rows.is_empty()).then_some((' ', &gap)));
        for (tag, old, new) in group.iter().map(similar::DiffOp::as_tag_tuple) {
            let is_equal = tag == DiffTag::Equal;
            rows.extend(expected[old].iter().filter(|_| !is_equal).map(|line| ('-', line)));
            rows.extend(found[new].iter().map(|line| (if is_equal { ' ' } else { '+' }, line)));
        }
    }
    table(rows.into_iter())
}

/// `end` is when the program ended, which is when a last line is known to be missing.
pub fn of_output(expected: &[Line], printed: &[Line], end: Option<u64>) -> Option<Mismatch> {
    let differs = |&at: &usize| expected.get(at).map(|it| &it.text) != printed.get(at).map(|it| &it.text);
    let first = (0..expected.len().max(printed.len())).find(differs)?;
    let show = |line: Option<&Line>| line.map_or("nothing more".to_owned(), |line| format!("`{}`", line.text));
    let summary = format!("expected {}, printed {}", show(expected.get(first)), show(printed.get(first)));
    let mismatch = Mismatch::new(summary).at(printed.get(first).map_or(end, Line::time));
    Some(mismatch.showing("- expected, + printed", &between(expected, printed)))
}
