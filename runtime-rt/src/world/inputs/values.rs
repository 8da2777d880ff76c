//! The values of an input: JSON, checked against its declaration, as a flat sequence of tokens.

use serde_json::Value as Json;
use std::ops::Range;

/// That of `serde_json`.
const DEEPEST: usize = 127;

/// A JSON value in prefix order. The numbers are those that `Input.$read` in the library expects.
pub enum Token {
    Null,
    Boolean(bool),
    Number(f64),
    Text(String),
    /// Followed by so many values.
    List(usize),
    /// Followed by so many keys, each with its value.
    Dictionary(usize),
}

pub struct Signature {
    pub name: String,
    /// The type of each value: the name of a built-in one, or `Object`.
    pub types: Vec<String>,
}

#[derive(Default)]
pub struct Values {
    /// The last first.
    pub tokens: Vec<Token>,
    /// For a log or a trace: how they were written, and where each is in that.
    pub text: String,
    extents: Vec<Range<usize>>,
}

impl From<Vec<Token>> for Values {
    fn from(tokens: Vec<Token>) -> Self {
        Self { tokens, ..Self::default() }
    }
}

impl Values {
    pub fn with_commas(&self) -> String {
        Vec::from_iter(self.extents.iter().map(|extent| &self.text[extent.clone()])).join(",")
    }
}

pub fn excerpt(text: &str) -> String {
    text.chars().take(40).collect()
}

fn fits(value: &Json, expected: &str) -> bool {
    match expected {
        "Float" => value.is_number(),
        "Integer" => value.as_f64().is_some_and(|number| number.fract() == 0.0 && number.abs() <= 2f64.powi(53)),
        "String" => value.is_string(),
        "Boolean" => value.is_boolean(),
        "List" => value.is_array(),
        "Dictionary" => value.is_object(),
        _ => true,
    }
}

impl Signature {
    /// Reads values that have any of the `separators` around them.
    pub fn read(&self, text: String, separators: &[char]) -> Result<Values, String> {
        let (mut values, mut extents, mut end) = (Vec::new(), Vec::new(), 0);
        loop {
            let start = text.len() - text[end..].trim_start_matches(separators).len();
            let mut stream = serde_json::Deserializer::from_str(&text[start..]).into_iter();
            let Some(value) = stream.next() else { break };
            values.push(value.map_err(|error| self.explain(&error))?);
            end = start + stream.byte_offset();
            extents.push(start..end);
        }
        let Self { name, types } = self;
        if values.len() != types.len() {
            let noun = if types.len() == 1 { "value" } else { "values" };
            return Err(format!("{name} takes {} {noun}, given {}", types.len(), values.len()));
        }
        if let Some(index) = values.iter().zip(types).position(|(value, expected)| !fits(value, expected)) {
            let given = excerpt(&text[extents[index].clone()]);
            return Err(format!("value {} of {name} must be of type {}, given {given}", index + 1, types[index]));
        }
        Ok(Values { tokens: flatten(values), text, extents })
    }

    fn explain(&self, error: &serde_json::Error) -> String {
        // Only its words tell this error from the others of syntax.
        match error.to_string().starts_with("recursion limit") {
            true => format!("a value of {} nests more than {DEEPEST} deep", self.name),
            false => format!("the values of {} are not JSON (strings need double quotes)", self.name),
        }
    }
}

/// The last first.
pub fn flatten(mut pending: Vec<Json>) -> Vec<Token> {
    let mut tokens = Vec::new();
    pending.reverse();
    while let Some(value) = pending.pop() {
        tokens.push(match value {
            Json::Null => Token::Null,
            Json::Bool(truth) => Token::Boolean(truth),
            Json::Number(number) => Token::Number(number.as_f64().unwrap_or(f64::NAN)),
            Json::String(text) => Token::Text(text),
            Json::Array(items) => {
                let count = items.len();
                pending.extend(items.into_iter().rev());
                Token::List(count)
            }
            Json::Object(entries) => {
                let count = entries.len();
                pending.extend(entries.into_iter().rev().flat_map(|(key, value)| [value, Json::String(key)]));
                Token::Dictionary(count)
            }
        });
    }
    tokens.reverse();
    tokens
}
