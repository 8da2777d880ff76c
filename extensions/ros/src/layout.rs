//! The layout of a message, from the words that the compiler's `interfaces` gives.

use std::io::{Error, Result};
use std::str::SplitWhitespace;

pub struct Member {
    pub name: String,
    pub count: Count,
    pub item: Item,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Count {
    One,
    Exactly(usize),
    AtMost(usize),
}

pub enum Item {
    Boolean,
    Integer { bytes: usize, is_signed: bool },
    Float { bytes: usize },
    Text { is_wide: bool, most: usize },
    Message(Vec<Member>),
}

impl Member {
    /// Whether its items travel as one string.
    pub fn holds_bytes(&self) -> bool {
        self.count != Count::One && matches!(self.item, Item::Integer { bytes: 1, is_signed: false })
    }
}

fn item(words: &mut SplitWhitespace) -> Option<Item> {
    let word = words.next()?;
    let (kind, bits) = word.split_at(word.find(|it: char| it.is_ascii_digit()).unwrap_or(word.len()));
    let bytes = bits.parse().ok().map(|bits: usize| bits / 8);
    Some(match kind {
        "bool" => Item::Boolean,
        "int" | "uint" => Item::Integer { bytes: bytes?, is_signed: kind == "int" },
        "float" => Item::Float { bytes: bytes? },
        "string" | "wstring" => Item::Text { is_wide: kind == "wstring", most: words.next()?.parse().ok()? },
        "{" => {
            let mut members = Vec::new();
            while let name = words.next()?.to_owned()
                && name != "}"
            {
                let count = match words.next()? {
                    "one" => Count::One,
                    "exactly" => Count::Exactly(words.next()?.parse().ok()?),
                    _ => Count::AtMost(words.next()?.parse().ok()?),
                };
                members.push(Member { name, count, item: item(words)? });
            }
            Item::Message(members)
        }
        _ => return None,
    })
}

pub fn parse(text: &str) -> Result<Item> {
    item(&mut text.split_whitespace()).ok_or_else(|| Error::other("this is not the type of a message"))
}
