//! XML, as a flat list of strings from which the library builds elements.
//!
//! Each item takes four strings: a kind, a line, a name and a value. The kinds are `open`, `attribute`, `text` and
//! `close`. As in the files that BehaviorTree.CPP reads, an attribute may hold a bare `<` or `&`, and a comment `--`.
//!
//! An *exact* reading also keeps blank text, refuses unknown entities, and reads line ends and tabs in an attribute as
//! spaces, as the standard says.

use super::{Flaw, encoding};
use crate::abi::encoding::{BYTE_ORDER_MARK, position_after, with_line_feeds};
use crate::abi::{bytes, lookalikes};
use crate::unwinding::fault;
use crate::values::Value;
use crate::values::string::{self, Str};
use quick_xml::Reader;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::attributes::AttrError;
use quick_xml::events::{BytesStart, Event};
use std::ops::Range;

const MOST_BYTES: u64 = 8 << 20;
const DEEPEST: usize = 256;
const MOST_ATTRIBUTES: usize = 1000;
/// That of `&#x10FFFF;`, with room for leading zeros.
const LONGEST_REFERENCE: usize = 16;

struct Flattener<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
    /// The elements that are not closed yet, with their lines.
    open: Vec<(String, usize)>,
    items: Vec<String>,
    is_exact: bool,
    /// The text since the last tag, and where the first of it that is not blank starts.
    gathered: String,
    first_word: Option<usize>,
    /// The tag or the text that is being read.
    piece: Range<usize>,
}

impl Flattener<'_> {
    fn line(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }

    fn malformed(&self, offset: usize, problem: &str) -> Flaw {
        let piece = self.text.get(self.piece.clone()).unwrap_or_default();
        let note = lookalikes::suspect(piece, &['"', '\'']).map(|(offset, found)| {
            let (line, column) = position_after(&self.text[..self.piece.start + offset]);
            format!("; line {line}, column {column} has {found}: {}", found.advice())
        });
        Flaw { line: self.line(offset), message: format!("malformed XML: {problem}{}", note.unwrap_or_default()) }
    }

    /// Where a slice of the text starts.
    fn offset(&self, part: &str) -> usize {
        part.as_ptr().addr().saturating_sub(self.text.as_ptr().addr())
    }

    fn add(&mut self, kind: &str, offset: usize, name: &str, value: String) {
        self.items.extend([kind.to_owned(), self.line(offset).to_string(), name.to_owned(), value]);
    }

    fn check_name(&self, offset: usize, name: &str) -> Result<(), Flaw> {
        let problem = || format!("{} is not a name", string::quoted(name));
        if is_name(name) { Ok(()) } else { Err(self.malformed(offset, &problem())) }
    }

    fn start(&mut self, offset: usize, tag: &BytesStart) -> Result<(), Flaw> {
        let (name, line) = (tag.name().into_inner(), self.line(offset));
        self.end_content();
        self.check_name(offset, name)?;
        if self.open.is_empty() && !self.items.is_empty() {
            return Err(self.malformed(offset, &format!("<{name}> comes after the end of the root element")));
        }
        if self.open.len() == DEEPEST {
            return Err(Flaw { line, message: format!("elements nest more than {DEEPEST} deep") });
        }
        self.open.push((name.to_owned(), line));
        self.add("open", offset, name, String::new());
        for (count, attribute) in tag.attributes().enumerate() {
            if count == MOST_ATTRIBUTES {
                return Err(Flaw { line, message: format!("<{name}> has more than {MOST_ATTRIBUTES} attributes") });
            }
            let attribute = attribute.map_err(|error| {
                let (position, problem) = match error {
                    AttrError::ExpectedEq(at) | AttrError::ExpectedValue(at) => (at, "has no value"),
                    AttrError::UnquotedValue(at) | AttrError::ExpectedQuote(at, _) => (at, "is not in quotes"),
                    AttrError::Duplicated(at, _) => (at, "is given twice"),
                };
                self.malformed(offset + position, &format!("an attribute of <{name}> {problem}"))
            })?;
            let key = attribute.key.into_inner();
            self.check_name(self.offset(key), key)?;
            let raw = if self.is_exact { attribute.value.replace(['\n', '\t'], " ").into() } else { attribute.value };
            self.add("attribute", self.offset(key), key, self.unescaped(self.offset(key), &raw)?);
        }
        Ok(())
    }

    fn end(&mut self, offset: usize) {
        self.end_content();
        self.open.pop();
        self.add("close", offset, "", String::new());
    }

    /// Adds to the text that is being gathered.
    fn content(&mut self, offset: usize, text: &str) -> Result<(), Flaw> {
        let offset = offset + text.len() - text.trim_start().len();
        if !text.trim().is_empty() {
            if self.open.is_empty() {
                return Err(self.malformed(offset, "text outside the root element"));
            }
            self.first_word.get_or_insert(offset);
        }
        self.gathered.push_str(text);
        Ok(())
    }

    fn end_content(&mut self) {
        let (text, first_word) = (std::mem::take(&mut self.gathered), self.first_word.take());
        if !self.open.is_empty() && !text.is_empty() && (self.is_exact || first_word.is_some()) {
            self.add("text", first_word.unwrap_or_default(), "", text);
        }
    }

    /// With its references replaced. An `&` that starts none stands for itself.
    fn unescaped(&self, offset: usize, raw: &str) -> Result<String, Flaw> {
        let (mut out, mut rest) = (String::new(), raw);
        while let Some(start) = rest.find('&') {
            out.push_str(&rest[..start]);
            rest = &rest[start..];
            let end = rest.bytes().take(LONGEST_REFERENCE).position(|byte| byte == b';');
            let (text, end) = match end.map(|end| (quick_xml::escape::unescape(&rest[..=end]), end)) {
                Some((Ok(text), end)) => (text, end),
                Some((Err(_), end)) if self.is_exact && is_name(rest[1..end].trim_start_matches('#')) => {
                    let problem = format!("{} is not defined: write the character, or its number", &rest[..=end]);
                    return Err(self.malformed(offset, &problem));
                }
                _ => ("&".into(), 0),
            };
            out.push_str(&text);
            rest = &rest[end + 1..];
        }
        Ok(out + rest)
    }

    fn explain(&self, offset: usize, error: &Error) -> Flaw {
        match (error, self.open.last()) {
            (Error::IllFormed(IllFormedError::MismatchedEndTag { found, .. }), Some((name, line))) => {
                self.malformed(offset, &format!("</{found}> does not close the <{name}> of line {line}"))
            }
            (Error::IllFormed(error), _) => self.malformed(offset, &error.to_string()),
            (Error::Syntax(error), _) => self.malformed(offset, &error.to_string()),
            _ => self.malformed(offset, &error.to_string()),
        }
    }

    fn run(mut self) -> Result<Vec<String>, Flaw> {
        let mut reader = Reader::from_str(self.text);
        reader.config_mut().allow_dangling_amp = true;
        loop {
            let offset = reader.buffer_position() as usize;
            let event = reader.read_event();
            // The reader may stop short of what it cannot read, so that is taken to fill its line.
            let end = reader.buffer_position() as usize;
            let line_end = || self.line_ends.get(self.line(end) - 1).copied().unwrap_or(self.text.len());
            self.piece = offset..if event.is_ok() { end } else { line_end() };
            match event.map_err(|error| self.explain(reader.error_position() as usize, &error))? {
                Event::Start(tag) => self.start(offset, &tag)?,
                Event::Empty(tag) => self.start(offset, &tag).map(|()| self.end(offset))?,
                Event::End(_) => self.end(offset),
                Event::Text(text) => self.content(offset, &text)?,
                Event::CData(text) => self.content(offset, &text)?,
                Event::GeneralRef(name) => self.content(offset, &self.unescaped(offset, &format!("&{};", &*name))?)?,
                Event::DocType(text) if text.contains("<!") => {
                    let message = "declarations in a DOCTYPE are not supported".to_owned();
                    return Err(Flaw { line: self.line(offset), message });
                }
                Event::Comment(_) | Event::Decl(_) | Event::PI(_) | Event::DocType(_) => {}
                Event::Eof => break,
            }
        }
        match self.open.pop() {
            Some((name, line)) => Err(Flaw { line, message: format!("malformed XML: <{name}> is never closed") }),
            None if self.items.is_empty() => Err(self.malformed(0, "there is no element")),
            None => Ok(self.items),
        }
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|character| character.is_alphanumeric() || "_-.:".contains(character))
}

fn flatten(text: &str, is_exact: bool) -> Result<Vec<String>, Flaw> {
    if text.len() as u64 > MOST_BYTES {
        return Err(Flaw { line: 1, message: format!("the XML is larger than {} MiB", MOST_BYTES >> 20) });
    }
    let text = with_line_feeds(text.trim_start_matches(BYTE_ORDER_MARK).to_owned());
    let text = if text.starts_with("#!") { text.trim_start_matches(|it| it != '\n') } else { &text };
    let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
    Flattener {
        text,
        line_ends,
        open: Vec::new(),
        items: Vec::new(),
        is_exact,
        gathered: String::new(),
        first_word: None,
        piece: 0..0,
    }
    .run()
}

fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let start = bytes.trim_ascii_start().utf8_chunks().next()?.valid();
    let Event::Decl(declaration) = Reader::from_str(start).read_event().ok()? else { return None };
    Some(declaration.encoding()?.ok()?.into_owned())
}

fn deliver(file: Str, items: Result<Vec<String>, Flaw>) -> Value {
    match items {
        Ok(items) => string::list_of(items.iter().map(String::as_str)).into(),
        Err(flaw) => fault("Primitive", &flaw.describe(file.text())),
    }
}

/// `label` stands for the file's name in errors.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_xml_of_text(label: Str, text: Str, is_exact: bool) -> Value {
    deliver(label, flatten(text.text(), is_exact))
}

/// The same for the content of a file, in whichever encoding it has.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_xml_of_bytes(path: Str, content: Str, is_exact: bool) -> Value {
    let bytes = bytes::from_text(content.text());
    deliver(
        path,
        encoding::decode(&bytes, declared_encoding(&bytes).as_deref()).and_then(|text| flatten(&text, is_exact)),
    )
}

/// The name of an element or an attribute that is to be written, if it is one.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_xml_name(name: Str) -> Value {
    if is_name(name.text()) && name.text().starts_with(|first: char| first.is_alphabetic() || first == '_') {
        return name.into();
    }
    fault("Primitive", &format!("{} is not a name in XML", string::quoted(name.text())))
}

/// Text as it is written between tags, or between the double quotes of an attribute, so that it reads back the same.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_xml_escaped(text: Str, is_attribute: bool) -> Value {
    let mut out = String::new();
    for character in text.text().chars() {
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' if is_attribute => out.push_str("&quot;"),
            '\n' | '\t' if !is_attribute => out.push(character),
            '\n' | '\t' | '\r' => out.push_str(&format!("&#{};", character as u32)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => {
                return fault("Primitive", &format!("XML cannot hold the character U+{:04X}", character as u32));
            }
            _ => out.push(character),
        }
    }
    Str::new(&out).into()
}
