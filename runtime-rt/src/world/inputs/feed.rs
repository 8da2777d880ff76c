//! The inputs in the lines of standard input or of a scenario. A line that gives none is reported and skipped.

use super::lines::Lines;
use super::values::{Signature, excerpt};
use super::{Arrival, Declared};
use crate::abi::encoding::position_after;
use crate::abi::{duration, lookalikes};
use crate::memory::reserve;
use crate::world::reactor::{self, Offer};
use crate::world::{clock, output};
use std::fs::File;

/// After so much without an input, what is being read is taken to have no end.
const MOST_BARREN_BYTES: usize = 64 << 20;
const MOST_BARREN_LINES: usize = 1_000_000;

pub struct Feed {
    lines: Lines,
    name: String,
    /// Whether its lines start with a time.
    pub is_scenario: bool,
    latest: u64,
    /// What has been read since the last input.
    barren_bytes: usize,
    barren_lines: usize,
    pub(super) next: Option<Arrival>,
}

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(|c: char| c.is_whitespace() || c == '#').unwrap_or(text.len()))
}

/// Where one of these characters first stands outside a string.
fn find_unquoted(text: &str, wanted: &[char]) -> Option<usize> {
    let (mut quoted, mut escaped) = (false, false);
    text.find(|character| {
        quoted ^= character == '"' && !escaped;
        escaped = quoted && character == '\\' && !escaped;
        wanted.contains(&character) && !quoted
    })
}

fn with_suspect(problem: String, line: &str) -> String {
    let Some((offset, found)) = lookalikes::suspect(line, &['"']) else { return problem };
    format!("{problem}; column {} has {found}: {}", position_after(&line[..offset]).1, found.advice())
}

impl Feed {
    /// `scenario` is the name of the file, unless that is standard input.
    pub fn new(file: File, scenario: Option<String>) -> Self {
        let (is_scenario, name) = (scenario.is_some(), scenario.unwrap_or_else(|| "standard input".to_owned()));
        Self { lines: Lines::new(file), name, is_scenario, latest: 0, barren_bytes: 0, barren_lines: 0, next: None }
    }

    /// Gives `None` for a line that is blank. It has no comment.
    fn parse(&mut self, line: &str, declared: &[Declared]) -> Result<Option<Arrival>, String> {
        let (mut word, mut rest) = first_word(line);
        if word.is_empty() {
            return Ok(None);
        }
        let mut time = None;
        while self.is_scenario && (time.is_none() || word.starts_with(|c: char| c.is_ascii_digit())) {
            let part =
                duration::parse(word).ok_or_else(|| format!("`{}` is not a time such as `1.5s`", excerpt(word)))?;
            time = Some(part.saturating_add(time.unwrap_or(0)));
            (word, rest) = first_word(rest);
        }
        if time.is_some_and(|time| time < self.latest) {
            return Err("its time is earlier than that of the line before".to_owned());
        }
        let signatures = || declared.iter().map(|input| &input.signature);
        let input = signatures().position(|it| it.name == word).ok_or_else(|| {
            let names: Vec<&str> = signatures().map(|Signature { name, .. }| name.as_str()).collect();
            format!("`{}` is not an input of this program, which has {}", excerpt(word), names.join(", "))
        })?;
        if reserve::is_open() && find_unquoted(rest, &['[', '{']).is_some() {
            return Err("a bounded program takes no list or dictionary".to_owned());
        }
        let values = declared[input].signature.read(rest.to_owned(), &[' ', '\t'])?;
        self.latest = time.unwrap_or(0);
        Ok(Some(Arrival { input, time, values }))
    }

    fn accept(&mut self, line: Result<String, String>, declared: &[Declared]) {
        let arrival = line.and_then(|line| {
            let code = &line[..find_unquoted(&line, &['#']).unwrap_or(line.len())];
            self.parse(code, declared).map_err(|problem| with_suspect(problem, code))
        });
        self.next = arrival.unwrap_or_else(|problem| {
            let (name, number) = (&self.name, self.lines.number);
            output::error(&format!("warning: {name}:{number}: line {number} is skipped: {problem}\n"));
            None
        });
        self.barren_lines += 1;
        if self.next.is_some() || self.is_live() {
            (self.barren_bytes, self.barren_lines) = (0, 0);
        }
    }

    /// Whether time goes on while it is read. It may then say nothing of use for as long as it likes.
    fn is_live(&self) -> bool {
        !self.is_scenario && !clock::is_virtual()
    }

    fn is_endless(&self) -> bool {
        self.barren_bytes > MOST_BARREN_BYTES || self.barren_lines > MOST_BARREN_LINES
    }

    fn report_endless(&self) {
        let amount = match self.barren_lines > MOST_BARREN_LINES {
            true => format!("{MOST_BARREN_LINES} lines"),
            false => format!("{} MiB", MOST_BARREN_BYTES >> 20),
        };
        let (name, number) = (&self.name, self.lines.number);
        output::error(&format!("warning: {name}:{number}: the rest is not read: more than {amount} hold no input\n"));
    }

    pub(super) fn offer(&mut self, declared: &[Declared]) -> Offer {
        let mut has_read = false;
        while !self.is_endless() {
            if let Some(arrival) = &self.next {
                return arrival.time.map_or(Offer::Now, Offer::At);
            }
            // A flood of what is no input must not keep timers and signals from their turn.
            let gives_way = has_read && self.is_live();
            if let Some(line) = self.lines.take() {
                self.accept(line, declared);
            } else if self.lines.at_end {
                break;
            } else if gives_way || !self.is_scenario && !reactor::is_readable(self.lines.descriptor()) {
                return Offer::Later(self.lines.descriptor());
            } else if self.is_scenario
                && let Some(offer) = reactor::await_scenario(self.lines.descriptor())
            {
                return offer;
            } else {
                has_read = true;
                self.barren_bytes += self.lines.fill().unwrap_or_else(|problem| {
                    output::error(&format!("warning: cannot read {}: {problem}\n", self.name));
                    0
                });
            }
            if self.is_endless() {
                self.report_endless();
            }
        }
        Offer::Exhausted
    }
}
