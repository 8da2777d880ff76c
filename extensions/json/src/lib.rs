//! JSON, as a flat list of steps from which the library builds values on a stack.
//!
//! A string in the list is itself. A number is a [`Step`], some of which are followed by an operand.

use serde_core::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use sinew_bridge::{List, Reply, Str};
use std::fmt;

sinew_bridge::entry_points! {
    sinew_json_steps(String, String) -> List;
}

enum Step {
    Null,
    False,
    True,
    /// With the number.
    Number,
    /// With how many values on the stack are its items.
    List,
    /// With how many pairs of a key and a value on the stack are its entries.
    Dictionary,
}

#[derive(Clone, Copy)]
struct Steps(List);

impl Steps {
    fn add<E>(self, step: Step, operand: Option<f64>) -> Result<(), E> {
        self.0.push(f64::from(step as u8));
        operand.into_iter().for_each(|operand| self.0.push(operand));
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Steps {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<(), D::Error> {
        reader.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Steps {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a value")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        self.add(Step::Null, None)
    }

    fn visit_bool<E>(self, truth: bool) -> Result<(), E> {
        self.add(if truth { Step::True } else { Step::False }, None)
    }

    fn visit_i64<E>(self, number: i64) -> Result<(), E> {
        self.add(Step::Number, Some(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<(), E> {
        self.add(Step::Number, Some(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<(), E> {
        self.add(Step::Number, Some(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<(), E> {
        self.0.push(text);
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let mut count = 0.0;
        while items.next_element_seed(self)?.is_some() {
            count += 1.0;
        }
        self.add(Step::List, Some(count))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let mut count = 0.0;
        while entries.next_entry_seed(self, self)?.is_some() {
            count += 1.0;
        }
        self.add(Step::Dictionary, Some(count))
    }
}

/// `line:column: problem`, where the column counts characters.
fn describe(text: &str, error: &serde_json::Error) -> String {
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or_default();
    let (before, rest) =
        line.split_at(line.floor_char_boundary(error.column().saturating_sub(usize::from(!error.is_eof()))));
    let message = error.to_string();
    let problem = match message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0) {
        _ if text.trim().is_empty() => "there is no value",
        _ if error.is_eof() => "it ends too early",
        "recursion limit exceeded" => "it nests more than 127 deep",
        "expected ident" => "expected `true`, `false` or `null`",
        "trailing characters" => "something comes after the value",
        problem if problem.contains("escape") || problem.contains("while parsing a string") => problem,
        _ if rest.starts_with("//") || rest.starts_with("/*") => "it cannot have comments",
        _ if rest.starts_with(['\'', '“', '”', '‘', '’']) => "a string needs straight double quotes",
        problem => problem,
    };
    format!("{}:{}: invalid JSON: {problem}", error.line().max(1), before.chars().count() + 1)
}

/// `label` stands for the file's name in errors.
#[unsafe(no_mangle)]
extern "C" fn sinew_json_steps(label: Str, text: Str) -> Reply<List> {
    let (text, steps) = (text.text().trim_start_matches('\u{feff}'), List::empty());
    let mut reader = serde_json::Deserializer::from_str(text);
    let outcome = Steps(steps).deserialize(&mut reader).and_then(|()| reader.end());
    Reply::of(outcome.map(|()| steps).map_err(|error| format!("{}:{}", label.text(), describe(text, &error))))
}
