//! Regular expressions. Each entry point takes the pattern as text, and finds it compiled in a cache.
//!
//! Positions count characters. A negative `most` is no limit.

mod template;

use fancy_regex::{Captures, CompileError, Error, Regex, RegexBuilder};
use sinew_bridge::{List, Reply, Str};
use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use template::Template;

sinew_bridge::entry_points! {
    sinew_regexp_names(String) -> List;
    sinew_regexp_find(String, String, Float, Float) -> List;
    sinew_regexp_between(String, String, Float, Boolean) -> List;
    sinew_regexp_replace(String, String, String, Float) -> String;
    sinew_regexp_escape(String) -> String;
}

/// Nothing says when a program has dropped a pattern, so the one that was used longest ago makes room.
const MOST_CACHED: usize = 256;

/// How often a search may backtrack. Trying each place of a text counts too, so a long text is allowed more.
fn allowance(text: &str) -> usize {
    text.len().saturating_mul(100).max(1_000_000).next_power_of_two()
}

struct Compiled {
    regex: Rc<Regex>,
    allowance: usize,
    last_use: u64,
}

#[derive(Default)]
struct Cache {
    uses: u64,
    patterns: HashMap<String, Compiled>,
}

thread_local!(static CACHE: RefCell<Cache> = RefCell::default());

/// A pattern that is ready to search a text.
fn compiled(pattern: &str, text: &str) -> Result<Rc<Regex>, String> {
    let allowance = allowance(text);
    CACHE.with_borrow_mut(|Cache { uses, patterns }| {
        *uses += 1;
        if let Some(known) = patterns.get_mut(pattern).filter(|known| known.allowance >= allowance) {
            known.last_use = *uses;
            return Ok(known.regex.clone());
        }
        let built = RegexBuilder::new(pattern).backtrack_limit(allowance).build();
        let regex = Rc::new(built.map_err(|error| invalid(pattern, &error))?);
        if patterns.len() == MOST_CACHED {
            let oldest = patterns.values().map(|known| known.last_use).min();
            patterns.retain(|_, known| Some(known.last_use) != oldest);
        }
        patterns.insert(pattern.to_owned(), Compiled { regex: regex.clone(), allowance, last_use: *uses });
        Ok(regex)
    })
}

fn invalid(pattern: &str, error: &Error) -> String {
    let (place, mut problem) = match error {
        Error::ParseError(offset, problem) => {
            let position = pattern[..pattern.floor_char_boundary(*offset)].chars().count();
            (format!(" at position {position}"), problem.to_string())
        }
        Error::CompileError(problem) => match &**problem {
            // The last line of a syntax error says what is wrong. The others show a pattern that has been rewritten.
            CompileError::InnerError(inner) if let Some(syntax) = inner.syntax_error() => {
                (String::new(), syntax.to_string().rsplit("error: ").next().unwrap_or_default().to_owned())
            }
            CompileError::InnerError(inner) if inner.size_limit().is_some() => (String::new(), "too large".to_owned()),
            problem => (String::new(), problem.to_string()),
        },
        other => (String::new(), other.to_string()),
    };
    problem.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
    format!("new: invalid regular expression `{pattern}`{place}: {problem}")
}

fn gave_up(regex: &Regex) -> String {
    format!("the regular expression `{regex}` backtracks too much on this text")
}

fn count(most: f64) -> usize {
    if most < 0.0 { usize::MAX } else { most as usize }
}

/// Turns offsets into positions, in a time that depends on how far each is from the one before.
struct Positions<'a> {
    text: &'a str,
    offset: usize,
    position: usize,
}

impl Positions<'_> {
    fn of(&mut self, offset: usize) -> f64 {
        let distance = self.text[offset.min(self.offset)..offset.max(self.offset)].chars().count();
        self.position = if offset < self.offset { self.position - distance } else { self.position + distance };
        self.offset = offset;
        self.position as f64
    }
}

/// The name of each group, or "", starting with the whole match.
#[unsafe(no_mangle)]
extern "C" fn sinew_regexp_names(pattern: Str) -> Reply<List> {
    Reply::of(
        compiled(pattern.text(), "")
            .map(|regex| regex.capture_names().map(Option::unwrap_or_default).collect::<List>()),
    )
}

fn find(regex: &Regex, text: &str, from: usize, most: usize) -> Result<List, String> {
    let found = List::empty();
    let Some(start) = text.char_indices().map(|it| it.0).chain([text.len()]).nth(from) else { return Ok(found) };
    let mut positions = Positions { text, offset: start, position: from };
    for captures in regex.captures_iter_input(fancy_regex::RegexInput::new(text).from_pos(start)).take(most) {
        let captures: Captures<str> = captures.map_err(|_| gave_up(regex))?;
        for group in (0..regex.captures_len()).map(|index| captures.get(index)) {
            found.push(group.map_or(-1.0, |group| positions.of(group.start())));
            found.push(group.map_or("", |group| group.as_str()));
        }
    }
    Ok(found)
}

/// For each group of each match, its position and its text: -1 and "" if it took no part.
#[unsafe(no_mangle)]
extern "C" fn sinew_regexp_find(pattern: Str, text: Str, from: f64, most: f64) -> Reply<List> {
    Reply::of(
        compiled(pattern.text(), text.text()).and_then(|regex| find(&regex, text.text(), from as usize, count(most))),
    )
}

fn between(regex: &Regex, text: &str, most: usize, is_split: bool) -> Result<List, String> {
    let (parts, mut start) = (List::empty(), 0);
    let cuts_nothing = |found: &fancy_regex::Match| found.end() == 0 || found.start() == text.len();
    for found in regex.find_iter(text).filter(|it| !(is_split && it.as_ref().is_ok_and(cuts_nothing))).take(most) {
        let found = found.map_err(|_| gave_up(regex))?;
        parts.push(text.get(start..found.start()).unwrap_or_default());
        start = found.end();
    }
    parts.push(&text[start..]);
    Ok(parts)
}

/// The parts of a text around the matches. For a split, an empty match at either end does not count.
#[unsafe(no_mangle)]
extern "C" fn sinew_regexp_between(pattern: Str, text: Str, most: f64, is_split: bool) -> Reply<List> {
    Reply::of(
        compiled(pattern.text(), text.text()).and_then(|regex| between(&regex, text.text(), count(most), is_split)),
    )
}

fn replace(regex: &Regex, text: &str, template: &str, most: usize) -> Result<String, String> {
    let template = Template::parse(template, regex).map_err(|problem| format!("replace: {problem}"))?;
    let (mut out, mut start) = (String::new(), 0);
    for captures in regex.captures_iter(text).take(most) {
        let captures = captures.map_err(|_| gave_up(regex))?;
        let whole = captures.get(0).map_or(start..start, |whole| whole.range());
        out.push_str(text.get(start..whole.start).unwrap_or_default());
        template.expand(&captures, &mut out);
        start = whole.end;
    }
    Ok(out + &text[start..])
}

#[unsafe(no_mangle)]
extern "C" fn sinew_regexp_replace(pattern: Str, text: Str, template: Str, most: f64) -> Reply<Str> {
    Reply::of(
        compiled(pattern.text(), text.text())
            .and_then(|regex| replace(&regex, text.text(), template.text(), count(most))),
    )
}

#[unsafe(no_mangle)]
extern "C" fn sinew_regexp_escape(text: Str) -> Reply<Str> {
    fancy_regex::escape(text.text()).into_owned().into()
}
