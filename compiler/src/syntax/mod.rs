//! Text → syntax tree.
//!
//! [`scan`] deals with what a grammar does badly: nested comments, unbalanced brackets, depth, and implied
//! semicolons. pest then parses, and [`build`] makes the tree. After a syntax error the statement is blanked and the
//! text parsed again, so that one run reports several.

pub mod ast;
mod build;
mod errors;
pub mod files;
mod grammar;
mod literals;
mod operators;
mod print;
mod scan;
mod suspects;
mod walk;

use crate::diagnostic::Diagnostic;
use crate::source::{Sources, Span};
use grammar::Rule;
pub use print::print;

const MOST_SYNTAX_ERRORS: usize = 10;
/// Each costs another parse.
const MOST_INVALID_STATEMENTS: usize = 200;

/// How a text is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Program,
    /// Only the library may use names that start with `$`.
    Library,
    /// A statement that cannot be read becomes [`ast::Kind::Invalid`].
    Transcript,
    /// A program with its `test` blocks, which are otherwise left out.
    Tests,
}

fn declared_dialect(text: &str) -> Option<ast::Dialect> {
    let mut head = text
        .lines()
        .map(str::trim)
        .take_while(|line| line.is_empty() || line.starts_with("//") || line.starts_with("#!"));
    head.find_map(|line| clap::ValueEnum::from_str(line.strip_prefix("//#dialect")?.trim(), false).ok())
}

/// Parses a file, or a part of one.
pub fn parse(sources: &Sources, part: Span, reading: Reading) -> Result<ast::File, Vec<Diagnostic>> {
    let text = &sources[part.file].text[part.range()];
    let (mut scanned, mut errors) = (scan::scan(text, part).map_err(|error| vec![error])?, Vec::new());
    let most = if reading == Reading::Transcript { MOST_INVALID_STATEMENTS } else { MOST_SYNTAX_ERRORS };
    while errors.len() < most {
        let error = match grammar::read(&scanned.text) {
            Ok(pairs) if errors.is_empty() || reading == Reading::Transcript => {
                let (mut file, flaws) = build::file(pairs, part, reading);
                if reading != Reading::Transcript && !flaws.is_empty() {
                    return Err(flaws);
                }
                errors.into_iter().chain(flaws).for_each(|error| invalidate(&mut file.body, error));
                return Ok(ast::File { dialect: declared_dialect(text), ..file });
            }
            Ok(_) => break,
            Err(error) => error,
        };
        let (offset, diagnostic) = errors::explain(&error, &scanned.text, part);
        errors.push(scanned.suspects.explain_syntax(diagnostic));
        if !scanned.blank_statement(offset) {
            break;
        }
    }
    Err(errors)
}

/// Puts an error in the place of the statement that it is in, or that has been blanked.
fn invalidate(body: &mut ast::Block, Diagnostic { message, span, .. }: Diagnostic) {
    let position = body.statements.partition_point(|it| it.expr.span.end < span.start);
    let replaces = body.statements.get(position).is_some_and(|it| it.expr.span.start <= span.start);
    let span = if replaces { body.statements[position].expr.span } else { span };
    let expr = ast::Expr { kind: ast::Kind::Invalid(message), span };
    body.statements.splice(position..position + usize::from(replaces), [ast::Statement { expr, background: false }]);
}
