//! Where in the source a trail is, and what stands there.

use crate::abi::Location;
use crate::memory::Global;
use crate::program;
use crate::trails::trail::{Status, TrailPtr};
use std::cell::RefCell;
use std::collections::BTreeMap;

const LONGEST_EXCERPT: usize = 60;

#[derive(Clone, Copy)]
pub struct Place(pub &'static Location);

static EXCERPTS: Global<RefCell<BTreeMap<u64, &str>>> = Global::new(RefCell::new(BTreeMap::new()));

impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        program::text(self.0.place) == program::text(other.0.place)
    }
}

/// The expression that has a column of a line, as far as it goes on that line.
fn expression(line: &str, column: usize) -> &str {
    let at = line.char_indices().nth(column.saturating_sub(1)).map_or(line.len(), |it| it.0);
    let start = line[..at].trim_end_matches(|it: char| it.is_alphanumeric() || it == '_' || it == '.').len();
    let own = first_expression(&line[start..]);
    // A duration, or the modifier of a trajectory, says little without its statement.
    if own.contains([' ', '(', '!', '?', '/']) {
        own
    } else {
        first_expression(line[start_of_statement(&line[..start])..].trim_start())
    }
}

fn start_of_statement(before: &str) -> usize {
    let is_boundary = |&(offset, character): &(usize, char)| {
        let is_open = || before[offset..].matches('(').count() > before[offset..].matches(')').count();
        let follows_word = || before[..offset].trim_end().ends_with(char::is_alphanumeric);
        matches!(character, '{' | '}' | ';' | '|') || character == '(' && is_open() && !follows_word()
    };
    before.char_indices().rev().find(is_boundary).map_or(0, |(offset, _)| offset + 1)
}

fn first_expression(text: &str) -> &str {
    let (mut depth, mut is_quoted, mut is_escaped) = (0, false, false);
    let end = text.char_indices().take(LONGEST_EXCERPT).take_while(|&(offset, character)| {
        is_quoted ^= character == '"' && !is_escaped;
        is_escaped = is_quoted && character == '\\' && !is_escaped;
        match character {
            _ if is_quoted => {}
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            '{' | '}' | ';' | ',' if depth == 0 => return false,
            _ if text[offset..].starts_with("//") => return false,
            _ => {}
        }
        depth >= 0
    });
    let shown = text[..end.last().map_or(0, |(offset, character)| offset + character.len_utf8())].trim();
    if shown.is_empty() { &text[..text.floor_char_boundary(LONGEST_EXCERPT)] } else { shown }
}

impl Place {
    pub fn at(location: u32) -> Option<Self> {
        program::locations(location).next().map(Self)
    }

    pub fn key(self) -> u64 {
        std::ptr::from_ref(self.0).addr() as u64
    }

    /// The file, the line and the column.
    pub fn parts(self) -> (&'static str, usize, usize) {
        let mut parts = program::text(self.0.place).rsplitn(3, ':');
        let [column, line] = [(); 2].map(|()| parts.next().and_then(|it| it.parse().ok()).unwrap_or(0));
        (parts.next().unwrap_or(""), line, column)
    }

    pub fn excerpt(self) -> &'static str {
        EXCERPTS.borrow_mut().entry(self.key()).or_insert_with(|| {
            let (file, line, column) = self.parts();
            let text = program::sources().find(|source| source.0 == file).map_or("", |source| source.1);
            expression(text.split('\n').nth(line.saturating_sub(1)).unwrap_or(""), column)
        })
    }

    /// Its excerpt, then its file and line.
    pub fn title(self) -> String {
        let (file, line, _) = self.parts();
        format!("{} ({file}:{line})", self.excerpt())
    }
}

/// For a trail that does not run: where it waits, then the calls that led there.
pub fn calls(trail: TrailPtr) -> Vec<Place> {
    const MOST_FRAMES: usize = 200;
    trail
        .sites()
        .take(MOST_FRAMES)
        .flat_map(|site| program::locations(program::site(site).location))
        .map(Place)
        .collect()
}

/// Those that are not also its parent's. There are none for a trail that is all the library's.
pub fn own_calls(trail: TrailPtr) -> Vec<Place> {
    let mut own = calls(trail);
    if let Some(parent) = trail.parent().filter(|_| trail.group.get().is_some_and(|group| group.has_branches())) {
        let shared = own.iter().rev().zip(calls(parent).iter().rev()).take_while(|(own, its)| own == its).count();
        own.truncate(own.len() - shared);
    }
    own
}

/// What it waits for, which for a race without trails is several things.
pub fn awaited(trail: TrailPtr, place: Place) -> String {
    let mut all: Vec<&str> = match trail.status.get() {
        Status::Represented => trail.proxies().filter_map(|proxy| Some(calls(proxy).first()?.excerpt())).collect(),
        _ => vec![place.excerpt()],
    };
    all.reverse();
    all.join(" or ")
}

#[cfg(test)]
mod tests {
    use super::expression;

    #[test]
    fn an_excerpt_is_the_expression_around_a_column() {
        assert_eq!(expression("par/or { robot.go(1, \"};\") } with {", 16), "robot.go(1, \"};\")");
        assert_eq!(expression("par/or { a() } with { b() }", 1), "par/or");
        assert_eq!(expression("  f(é.wait(), 2)", 7), "é.wait()");
        assert_eq!(expression("await BUMP?  // soon", 1), "await BUMP?");
        assert_eq!(expression("{ x }", 1), "{ x }");
        assert_eq!(expression("x", 9), "x");
        assert_eq!(expression("a; timeout (2min) go()", 13), "timeout (2min) go()");
        assert_eq!(expression("(x = 0 time:1s) & (y.val = f(2) smooth:1s);", 33), "y.val = f(2) smooth:1s");
    }
}
