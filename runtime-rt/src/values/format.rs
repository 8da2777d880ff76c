//! The `%` operator of strings.

use super::list::List;
use super::string::Str;
use super::{Value, number};
use crate::unwinding::fault;

/// Widths and precisions above this are taken for mistakes.
const WIDEST: usize = 10_000;

/// `%[position$][flags][width][.precision]conversion`
#[derive(Default)]
struct Directive<'a> {
    position: Option<usize>,
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    conversion: char,
}

fn take_while<'a>(text: &mut &'a str, wanted: impl Fn(char) -> bool) -> &'a str {
    let (taken, rest) = text.split_at(text.find(|c| !wanted(c)).unwrap_or(text.len()));
    *text = rest;
    taken
}

fn take_number(text: &mut &str) -> Option<usize> {
    let digits = take_while(text, |c| c.is_ascii_digit());
    (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX))
}

impl<'a> Directive<'a> {
    /// Reads what follows a `%`.
    fn take(text: &mut &'a str) -> Option<Self> {
        let mut directive = Self::default();
        let mut after_position = *text;
        if let Some(position) = take_number(&mut after_position)
            && let Some(rest) = after_position.strip_prefix('$')
        {
            (directive.position, *text) = (Some(position.checked_sub(1)?), rest);
        }
        directive.flags = take_while(text, |c| "-=+ 0#".contains(c));
        directive.width = take_number(text).unwrap_or(0);
        if let Some(rest) = text.strip_prefix('.') {
            *text = rest;
            directive.precision = Some(take_number(text).unwrap_or(0));
        }
        directive.conversion = text.chars().next().filter(|&c| "sdiuxXofFeEgG".contains(c))?;
        *text = &text[1..];
        (directive.width.max(directive.precision.unwrap_or(0)) <= WIDEST).then_some(directive)
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn digits(&self, size: f64) -> String {
        let precision = self.precision.unwrap_or(6);
        let whole = size.fract() == 0.0;
        let digits = match self.conversion.to_ascii_lowercase() {
            'f' => number::fixed(size, precision),
            'e' => number::scientific(size, precision),
            'x' if whole && self.has('#') => format!("{:#x}", size as u64),
            'x' if whole => format!("{:x}", size as u64),
            'o' if whole => format!("{:o}", size as u64),
            'g' => number::general(size, precision),
            _ if self.precision.is_some() && !whole => number::general(size, precision),
            _ => number::text(size),
        };
        if self.conversion.is_ascii_uppercase() { digits.to_ascii_uppercase() } else { digits }
    }

    fn render(&self, argument: Value) -> String {
        let text = if let Some(number) = argument.as_float() {
            let positive_sign = ["+", " "].into_iter().find(|sign| self.flags.contains(sign)).unwrap_or("");
            let sign = if number < 0.0 { "-" } else { positive_sign };
            let zero_padded = self.has('0') && !self.has('-') && number.is_finite();
            let width = if zero_padded { self.width.saturating_sub(sign.len()) } else { 0 };
            format!("{sign}{:0>width$}", self.digits(number.abs()))
        } else {
            let text = argument.as_string().map_or("", Str::text);
            text.chars().take(self.precision.unwrap_or(usize::MAX)).collect()
        };
        match self.width {
            width if self.has('-') => format!("{text:<width$}"),
            width if self.has('=') => format!("{text:^width$}"),
            width => format!("{text:>width$}"),
        }
    }
}

fn format(mut pattern: &str, arguments: &[Value]) -> Result<String, String> {
    let mut out = String::new();
    let mut used = 0;
    while let Some((literal, rest)) = pattern.split_once('%') {
        out.push_str(literal);
        pattern = rest;
        if let Some(rest) = pattern.strip_prefix('%') {
            out.push('%');
            pattern = rest;
            continue;
        }
        let directive = Directive::take(&mut pattern).ok_or_else(|| {
            format!(
                "invalid directive at \"%{}\"; write %% for a percent sign",
                rest.chars().take(8).collect::<String>()
            )
        })?;
        let position = directive.position.unwrap_or(used);
        out.push_str(&directive.render(*arguments.get(position).ok_or("too few arguments")?));
        used = used.max(position + 1);
    }
    if used < arguments.len() { Err("too many arguments".to_owned()) } else { Ok(out + pattern) }
}

/// Formats a list of numbers and strings.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_format(pattern: Str, arguments: List) -> Value {
    match format(pattern.text(), &arguments.values().collect::<Vec<_>>()) {
        Ok(text) => Str::new(&text).into(),
        Err(problem) => fault("Primitive", &format!("%: format: {problem}")),
    }
}
