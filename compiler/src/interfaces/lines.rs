//! One line of a definition: `type name`, `type name default` or `type NAME=value`, and a comment after `#`.

use super::{Base, Count, Field, Literal};

const NUMBERS: [&str; 10] =
    ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"];

pub enum Line {
    Blank,
    Field(Field),
    Constant(String, Literal),
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|it: char| it.is_ascii_alphabetic())
        && text.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
}

/// Splits at a character wherever it is not inside a quoted string.
fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut quote, mut previous) = (None, ' ');
    text.split(move |character| {
        match (quote, character) {
            (None, '"' | '\'') if !previous.is_alphanumeric() => quote = Some(character),
            (Some(open), _) if open == character && previous != '\\' => quote = None,
            _ => {}
        }
        previous = character;
        quote.is_none() && character == separator
    })
}

fn size(text: &str) -> Result<u32, String> {
    text.parse().ok().filter(|&size| size > 0).ok_or(format!("expected a size, found `{text}`"))
}

fn parse_type(text: &str) -> Result<(Base, Count), String> {
    let (item, count) = match text.strip_suffix(']').and_then(|rest| rest.split_once('[')) {
        None => (text, Count::One),
        Some((item, "")) => (item, Count::AtMost(u32::MAX)),
        Some((item, bound)) if let Some(most) = bound.strip_prefix("<=") => (item, Count::AtMost(size(most)?)),
        Some((item, count)) => (item, Count::Exactly(size(count)?)),
    };
    let base = match item.split_once("<=").map_or((item, None), |(name, most)| (name, Some(most))) {
        (name @ ("string" | "wstring"), most) => {
            Base::Text { is_wide: name == "wstring", most: most.map(size).transpose()? }
        }
        ("bool", None) => Base::Boolean,
        ("byte" | "char", None) => Base::Number("uint8"),
        (name, None) if let Some(number) = NUMBERS.into_iter().find(|it| *it == name) => Base::Number(number),
        (name, None) if name.split('/').all(is_name) => Base::Message(name.to_owned()),
        _ => return Err(format!("expected a type, found `{text}`")),
    };
    Ok((base, count))
}

fn number(text: &str) -> Option<f64> {
    let digits = |(prefix, radix)| Some(u64::from_str_radix(text.strip_prefix(prefix)?, radix).ok()? as f64);
    text.parse().ok().or_else(|| [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().find_map(digits))
}

fn literal(text: &str, base: &Base) -> Result<Literal, String> {
    let text = text.trim();
    let unquoted = |quote| Some(text.strip_prefix(quote)?.strip_suffix(quote)?.replace(&format!("\\{quote}"), quote));
    match (base, text.to_ascii_lowercase().as_str()) {
        (Base::Boolean, "true" | "1") => Ok(Literal::Boolean(true)),
        (Base::Boolean, "false" | "0") => Ok(Literal::Boolean(false)),
        (Base::Boolean, _) => Err(format!("expected true or false, found `{text}`")),
        (Base::Number(_), digits) => {
            number(digits).map(Literal::Number).ok_or(format!("expected a number, found `{text}`"))
        }
        (Base::Text { .. }, _) => {
            Ok(Literal::Text(["\"", "'"].into_iter().find_map(unquoted).unwrap_or(text.to_owned())))
        }
        (Base::Message(_), _) => Err("a message cannot be given a value here".to_owned()),
    }
}

fn default(text: &str, base: &Base, count: Count) -> Result<Vec<Literal>, String> {
    if count == Count::One {
        return Ok(vec![literal(text, base)?]);
    }
    let items =
        text.strip_prefix('[').and_then(|it| it.strip_suffix(']')).ok_or(format!("expected a list, found `{text}`"))?;
    split(items, ',').filter(|_| !items.trim().is_empty()).map(|item| literal(item, base)).collect()
}

pub fn parse(line: &str) -> Result<Line, String> {
    let text = split(line, '#').next().unwrap_or(line).trim();
    if text.is_empty() {
        return Ok(Line::Blank);
    }
    let (ty, rest) =
        text.split_once(char::is_whitespace).ok_or(format!("expected a type and a name, found `{text}`"))?;
    let ((base, count), rest) = (parse_type(ty)?, rest.trim_start());
    let (name, value) = rest.split_at(rest.find(|it: char| it.is_whitespace() || it == '=').unwrap_or(rest.len()));
    let (name, value) = (name.to_owned(), value.trim_start());
    match value.strip_prefix('=') {
        _ if !is_name(&name) => Err(format!("expected a name, found `{rest}`")),
        Some(_) if count != Count::One => Err("a constant cannot be an array".to_owned()),
        Some(value) => Ok(Line::Constant(name, literal(value, &base)?)),
        None => {
            let default = (!value.is_empty()).then(|| default(value, &base, count)).transpose()?;
            Ok(Line::Field(Field { name, base, count, default }))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn default_of(line: &str) -> Vec<Literal> {
        let Ok(Line::Field(field)) = parse(line) else { panic!("{line} is a field") };
        field.default.expect("a default")
    }

    #[test]
    fn a_quoted_default_keeps_its_commas_and_hashes() {
        let text = |it: &str| Literal::Text(it.to_owned());
        assert_eq!(
            default_of(r#"string[] names ["a, b", 'c # d', "e\"f"] # it's three"#),
            ["a, b", "c # d", "e\"f"].map(text)
        );
        assert_eq!(default_of("string<=9\tname it's # bare"), [text("it's")]);
        assert_eq!(default_of("float64[<=2] gains [ ]"), []);
    }

    #[test]
    fn a_constant_may_have_spaces_and_another_radix() {
        assert!(
            matches!(parse("uint8 MASK = 0x1f  # five bits"), Ok(Line::Constant(name, Literal::Number(31.0))) if name == "MASK")
        );
    }

    #[test]
    fn a_bad_line_says_what_was_expected() {
        for (line, problem) in [
            ("float64", "expected a type and a name, found `float64`"),
            ("int32[x] a", "expected a size, found `x`"),
            ("int32<=3 a", "expected a type, found `int32<=3`"),
            ("int32 2a", "expected a name, found `2a`"),
            ("bool on maybe", "expected true or false, found `maybe`"),
            ("int32[] a 1", "expected a list, found `1`"),
        ] {
            assert_eq!(parse(line).err().as_deref(), Some(problem));
        }
    }
}
