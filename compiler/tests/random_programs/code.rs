//! Generated text, as the tree of the rules that made it.

use std::fmt;

#[derive(Clone)]
pub enum Code<'a> {
    Text(String),
    Rule {
        sort: &'a str,
        parts: Vec<Code<'a>>,
    },
    /// Any of them can be left out.
    Lines(Vec<Code<'a>>),
}

impl<'a> Code<'a> {
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Text(_) => &[],
            Self::Rule { parts, .. } | Self::Lines(parts) => parts,
        }
    }

    pub fn at(&mut self, path: &[usize]) -> &mut Self {
        match (self, path) {
            (Self::Rule { parts, .. } | Self::Lines(parts), [first, rest @ ..]) => parts[*first].at(rest),
            (code, _) => code,
        }
    }
}

impl fmt::Display for Code<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(text) => out.write_str(text),
            Self::Rule { parts, .. } => parts.iter().try_for_each(|part| part.fmt(out)),
            Self::Lines(lines) => lines.iter().try_for_each(|line| writeln!(out, "{line}")),
        }
    }
}
