//! What a match is replaced with. The crate's own templates put nothing for a group that does not exist.

use fancy_regex::{Captures, Regex};

enum Piece<'a> {
    Text(&'a str),
    Group(usize),
}

pub struct Template<'a>(Vec<Piece<'a>>);

impl<'a> Template<'a> {
    /// `$1`, `${1}` and `${name}` are groups, and `$$` is a dollar sign.
    pub fn parse(mut source: &'a str, regex: &Regex) -> Result<Self, String> {
        let mut pieces = Vec::new();
        while let Some((text, rest)) = source.split_once('$') {
            pieces.push(Piece::Text(text));
            if let Some(rest) = rest.strip_prefix('$') {
                pieces.push(Piece::Text("$"));
                source = rest;
                continue;
            }
            let digits = rest.find(|it: char| !it.is_ascii_digit()).unwrap_or(rest.len());
            let braced = rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
            let (name, rest) = braced.unwrap_or(rest.split_at(digits));
            if name.is_empty() {
                return Err("a `$` starts `$1` or `${name}`; write `$$` for a dollar sign".to_owned());
            }
            let numbered = name.parse().ok().filter(|&number| number < regex.captures_len());
            let group = numbered.or_else(|| regex.capture_names().position(|it| it == Some(name)));
            pieces.push(Piece::Group(group.ok_or_else(|| format!("`{regex}` has no group {name}"))?));
            source = rest;
        }
        pieces.push(Piece::Text(source));
        Ok(Self(pieces))
    }

    pub fn expand(&self, captures: &Captures<str>, out: &mut String) {
        out.extend(self.0.iter().map(|piece| match *piece {
            Piece::Text(text) => text,
            Piece::Group(index) => captures.get(index).map_or("", |group| group.as_str()),
        }));
    }
}
