//! Turns pest's failures into messages in the user's words.

use super::Rule;
use super::scan::IMPLIED_SEMICOLON;
use super::suspects::advice_for;
use crate::abi::lookalikes::Lookalike;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use pest::error::{Error, ErrorVariant, InputLocation};

fn token_at(text: &str) -> &str {
    let is_word = |character: char| character.is_ascii_alphanumeric() || character == '_';
    let word = text.find(|character| !is_word(character)).unwrap_or(text.len());
    &text[..word.max(text.chars().next().map_or(0, char::len_utf8))]
}

/// The offset of a syntax error in `text`, and its message.
pub fn explain(error: &Error<Rule>, text: &str, part: Span) -> (usize, Diagnostic) {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let expected = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => positives.as_slice(),
        ErrorVariant::CustomError { .. } => &[],
    };
    let expects = |rules: &[Rule]| rules.iter().any(|rule| expected.contains(rule));
    let span = |start: usize, length: usize| {
        Span::new(part.file, part.start as usize + start..part.start as usize + start + length)
    };
    let (token, before) = (token_at(&text[offset..]), text[..offset].trim_end());
    let lookalike = token.chars().next().and_then(Lookalike::of);
    let found = match token {
        _ if let Some(lookalike) = lookalike => lookalike.to_string(),
        "" => "the end of the file".to_owned(),
        _ if token.as_bytes() == [IMPLIED_SEMICOLON] => "the end of the line".to_owned(),
        _ => format!("`{}`", token.escape_debug().collect::<String>().replace("\\\"", "\"").replace("\\'", "'")),
    };
    let ends_expression = expects(&[Rule::infix, Rule::bar]);
    if expects(&[Rule::semicolon]) && ends_expression && text[before.len()..offset].contains('\n') && token.is_ascii() {
        let error = Diagnostic::new(span(before.len(), 0), format!("expected `;`, found {found}"));
        return (offset, error.advise("add `;` here"));
    }
    let wanted = [
        (expects(&[Rule::operator]) && expects(&[Rule::close_angle]), "an arithmetic operator, `,`, `;` or `>`"),
        (ends_expression && expects(&[Rule::close_paren]), "an operator, `,` or `)`"),
        (ends_expression && expects(&[Rule::close_bracket]), "an operator, `,` or `]`"),
        (ends_expression && expects(&[Rule::colon]), "`:`"),
        (ends_expression && expects(&[Rule::semicolon]), "an operator or `;`"),
        (
            expects(&[Rule::expression, Rule::pipe, Rule::tagged, Rule::prefix, Rule::file, Rule::spread]),
            "an expression",
        ),
        (expects(&[Rule::row, Rule::arithmetic]), "a number or `>`"),
        (expects(&[Rule::open_brace, Rule::block]), "`{`"),
        (expects(&[Rule::open_paren]), "`(`"),
        (expects(&[Rule::CASE]), "`case`"),
        (expects(&[Rule::field]), "a field, as in `count: CInt`"),
        (expects(&[Rule::name, Rule::member, Rule::path, Rule::parameter, Rule::operand, Rule::imported]), "a name"),
        (before.ends_with("var") || before.ends_with("class"), "a name"),
        (expects(&[Rule::close_paren]), "`,` or `)`"),
    ];
    let message = match wanted.iter().find(|(applies, _)| *applies) {
        Some((_, wanted)) => format!("expected {wanted}, found {found}"),
        None => format!("did not expect {found}"),
    };
    let advice = match token {
        "else" | "catch" | "finally" if before.ends_with(';') => Some("remove the `;` before it"),
        _ if !token.is_ascii() && token.starts_with(char::is_alphabetic) => {
            Some("a name with letters beyond ASCII goes in single quotes, as in `'été'`")
        }
        "@" => Some("a message to an actor is written `object.@message(…)`"),
        "\"" if before.ends_with("import") => Some("write `import name` for name.u, or `import Form.load(\"…\").*`"),
        "#" => Some("comments start with `//`"),
        _ if before.ends_with("var") && token.starts_with(char::is_alphabetic) => Some("this word is reserved"),
        _ => None,
    };
    let advice = lookalike.map(advice_for).or(advice.map(str::to_owned));
    let error = Diagnostic::new(span(offset, token.len()), message);
    (offset, advice.into_iter().fold(error, Diagnostic::advise))
}
