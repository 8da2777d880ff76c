//! The characters that word processors, web pages and keyboards put in the place of plain ones.
//!
//! They look right, or cannot be seen at all, so a message about one must name it.

use std::fmt;

#[derive(Clone, Copy)]
pub struct Lookalike {
    pub character: char,
    name: &'static str,
    /// What was meant, if anything was.
    plain: Option<char>,
}

impl Lookalike {
    pub fn of(character: char) -> Option<Self> {
        let (name, plain) = match character {
            '“' | '”' | '„' | '‟' => ("the curly quote", Some('"')),
            '‘' | '’' | '‚' | '‛' => ("the curly quote", Some('\'')),
            '«' | '»' => ("the angle quote", Some('"')),
            '″' => ("the double prime", Some('"')),
            '′' => ("the prime", Some('\'')),
            '´' => ("the accent", Some('\'')),
            '\u{a0}' => ("a no-break space", Some(' ')),
            '\u{202f}' => ("a narrow no-break space", Some(' ')),
            '\u{2009}' | '\u{200a}' => ("a thin space", Some(' ')),
            '\u{3000}' => ("an ideographic space", Some(' ')),
            '\u{1680}' | '\u{2000}'..='\u{2008}' | '\u{205f}' => ("a typographic space", Some(' ')),
            '\u{85}' | '\u{2028}' | '\u{2029}' => ("a Unicode line separator", Some('\n')),
            '\u{200b}' => ("a zero-width space", None),
            '\u{200c}' => ("a zero-width non-joiner", None),
            '\u{200d}' | '\u{2060}' => ("a zero-width joiner", None),
            '\u{feff}' => ("a byte-order mark", None),
            '\u{ad}' => ("a soft hyphen", None),
            '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                ("an invisible mark of direction", None)
            }
            '\u{2010}'..='\u{2012}' => ("the typographic hyphen", Some('-')),
            '–' => ("the en dash", Some('-')),
            '—' | '―' => ("the em dash", Some('-')),
            '−' => ("the minus sign", Some('-')),
            '×' => ("the multiplication sign", Some('*')),
            '÷' | '⁄' | '∕' => ("the division sign", Some('/')),
            '…' => ("the ellipsis", Some('.')),
            '\u{37e}' => ("the Greek question mark", Some(';')),
            '！'..='～' => ("the full-width", char::from_u32(character as u32 - '！' as u32 + '!' as u32)),
            _ => return None,
        };
        Some(Self { character, name, plain })
    }

    pub fn is_quote(self) -> bool {
        matches!(self.plain, Some('"' | '\''))
    }

    pub fn advice(self) -> String {
        match self.plain {
            None => "remove it".to_owned(),
            Some(' ') => "replace it with an ordinary space".to_owned(),
            Some('\n') => "replace it with an ordinary line end".to_owned(),
            Some(_) if self.character == '…' => "write `...`".to_owned(),
            Some(quote) if self.is_quote() => format!("write a straight `{quote}`"),
            Some(plain) => format!("write `{plain}`"),
        }
    }
}

impl fmt::Display for Lookalike {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.plain {
            None | Some(' ' | '\n') => write!(out, "{} (U+{:04X})", self.name, self.character as u32),
            Some(_) => write!(out, "{} `{}`", self.name, self.character),
        }
    }
}

/// Each, with its offset.
pub fn all(text: &str) -> impl Iterator<Item = (usize, Lookalike)> {
    text.char_indices().filter_map(|(offset, character)| Some((offset, Lookalike::of(character)?)))
}

/// In what follows an opening `quote`: a lookalike of that without a partner, which may be meant to close it.
pub fn false_end(quoted: &str, quote: char) -> Option<(usize, Lookalike)> {
    let alike = all(quoted).filter(|(_, it)| it.plain == Some(quote));
    alike.fold(None, |open, next| if open.is_some() { None } else { Some(next) })
}

/// The likeliest cause of an error in a text: the first outside its strings, or that fails to end one.
pub fn suspect(text: &str, quotes: &[char]) -> Option<(usize, Lookalike)> {
    let mut start = 0;
    loop {
        let opening = text[start..].find(quotes).map_or(text.len(), |offset| start + offset);
        if let Some((offset, found)) = all(&text[start..opening]).next() {
            return Some((start + offset, found));
        }
        let (quote, inside) = (text[opening..].chars().next()?, opening + 1);
        let length = text[inside..].find(quote).unwrap_or(text.len() - inside);
        if let Some((offset, found)) = false_end(&text[inside..inside + length], quote) {
            return Some((inside + offset, found));
        }
        start = text.len().min(inside + length + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(text: &str) -> Option<String> {
        suspect(text, &['"']).map(|(offset, it)| format!("{offset}: {it}: {}", it.advice()))
    }

    #[test]
    fn what_a_string_may_hold_is_no_suspect() {
        assert_eq!(named("é \"l’été – “x”\u{a0}\" \"open"), None);
    }

    #[test]
    fn the_first_outside_strings_or_at_a_false_end_is() {
        assert_eq!(named("\"–\" −1").as_deref(), Some("6: the minus sign `−`: write `-`"));
        assert_eq!(named("\"a” \"b\"").as_deref(), Some("2: the curly quote `”`: write a straight `\"`"));
        assert_eq!(named("a\u{200b}").as_deref(), Some("1: a zero-width space (U+200B): remove it"));
        assert_eq!(named("；").as_deref(), Some("0: the full-width `；`: write `;`"));
    }
}
