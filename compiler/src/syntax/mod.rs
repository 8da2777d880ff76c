//! Text → syntax tree.
//!
//! [`scan`] deals with what a grammar does badly: nested comments, unbalanced brackets, depth, and implied
//! semicolons. pest then parses, and [`build`] makes the tree. After a syntax error the statement is blanked and the
//! text parsed again, so that one run reports several.

pub mod ast;
mod build;
mod errors;
mod literals;
mod operators;
mod print;
mod scan;
mod walk;

use crate::diagnostic::Diagnostic;
use crate::source::{Sources, Span};
use pest::Parser;
pub use print::print;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

const MOST_SYNTAX_ERRORS: usize = 10;

/// Parses a file, or a part of one. Only the library may use names that start with `$`.
pub fn parse(sources: &Sources, part: Span, is_library: bool) -> Result<ast::File, Vec<Diagnostic>> {
    let mut scanned = scan::scan(&sources[part.file].text[part.range()], part).map_err(|error| vec![error])?;
    let mut errors = Vec::new();
    while errors.len() < MOST_SYNTAX_ERRORS {
        let error = match Grammar::parse(Rule::file, &scanned.text) {
            Ok(pairs) if errors.is_empty() => return build::file(pairs, part, is_library),
            Ok(_) => break,
            Err(error) => error,
        };
        let (offset, diagnostic) = errors::explain(&error, &scanned.text, part);
        errors.push(diagnostic);
        if !scanned.blank_statement(offset) {
            break;
        }
    }
    Err(errors)
}
