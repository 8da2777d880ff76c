//! Runs the grammar, in a time that is linear whatever the text.
//!
//! A valid text is read once. After an error, each construct around it may try the same text as something else, as when
//! `e!(…)` becomes a call of `e!`, so the time doubles with each level. The first descent has already found the place
//! of the error, so a limit on the steps loses only the list of what was expected there.

use pest::Parser;
use pest::error::Error;
use pest::iterators::Pairs;
use std::num::NonZeroUsize;
use std::sync::{Mutex, PoisonError};

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

/// Over four times what the densest valid text takes.
const STEPS_PER_BYTE: usize = 4000;
/// With these, an error at any usual depth keeps its whole message.
const SPARE_STEPS: usize = 2_000_000;

pub fn read(text: &str) -> Result<Pairs<'_, Rule>, Error<Rule>> {
    read_within(SPARE_STEPS + STEPS_PER_BYTE * text.len(), text)
}

fn read_within(steps: usize, text: &str) -> Result<Pairs<'_, Rule>, Error<Rule>> {
    // pest has one limit for all threads.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    pest::set_call_limit(NonZeroUsize::new(steps));
    Grammar::parse(Rule::file, text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_densest_texts_are_far_within_the_limit() {
        let flat =
            ["a;", ";", "a|", "a&;", "1+1;", "();", "[];", "{};", "<>;", "a!;", "a?;", "f(a,);", "a:a;", "[a,];"];
        let nested =
            [("(", ")"), ("[", "]"), ("{", "}"), ("f(", ")"), ("<(", ")>"), ("a:", ""), ("if(a)", ""), ("e?(", ")")];
        let blanks = format!("{}a{};", "if(a)".repeat(9), " ".repeat(9999));
        let nested = nested.map(|(open, close)| format!("{}a{};", open.repeat(9), close.repeat(9)));
        for text in flat.map(str::to_owned).into_iter().chain(nested).chain([blanks]).map(|part| part.repeat(20)) {
            assert!(read_within(STEPS_PER_BYTE / 4 * text.len(), &text).is_ok(), "{text}");
        }
    }
}
