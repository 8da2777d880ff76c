//! The two sources, written side by side, a line of each at a time.

/// Marks a slot of the receiver: `@level` is `level` in Sinew, and `self->level` in C.
const SLOT: char = '@';

pub struct Source {
    pub text: String,
    pub lines: usize,
    depth: usize,
}

impl Source {
    fn new(prelude: &str) -> Self {
        Self { text: prelude.to_owned(), lines: prelude.lines().count(), depth: 0 }
    }

    /// Adds lines, and indents them by their braces.
    fn add(&mut self, lines: &str) {
        for line in lines.split('\n') {
            self.depth -= usize::from(line.starts_with('}'));
            if !line.is_empty() {
                self.text += &"  ".repeat(self.depth);
            }
            self.text += line;
            self.text.push('\n');
            self.lines += 1;
            self.depth += usize::from(line.ends_with('{'));
        }
    }
}

pub struct Text {
    pub sinew: Source,
    pub c: Source,
}

impl Text {
    pub fn new() -> Self {
        Self {
            sinew: Source::new(include_str!("../../programs/generated/prelude.u")),
            c: Source::new(include_str!("../../programs/generated/prelude.c")),
        }
    }

    pub fn sinew(&mut self, lines: &str) {
        self.sinew.add(&lines.replace(SLOT, ""));
    }

    /// In C, `var` declares a `long`.
    pub fn c(&mut self, lines: &str) {
        self.c.add(&lines.replace(SLOT, "self->").replace("var ", "long "));
    }

    pub fn each(&mut self, sinew: &str, c: &str) {
        self.sinew(sinew);
        self.c(c);
    }

    pub fn both(&mut self, lines: &str) {
        self.each(lines, lines);
    }
}
