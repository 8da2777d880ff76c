//! The `%` operator of strings, and its patterns as `Formatter` and `FormatInfo` show them.

use super::list::List;
use super::string::{Str, list_of};
use super::{Value, number};
use crate::unwinding::fault;

/// Widths and precisions above this are taken for mistakes.
const WIDEST: usize = 10_000;
const CONVERSIONS: &str = "sdDiuxXofFeEgG";

/// `%[rank$][flags][width][.precision]conversion`, the same between bars with the conversion optional, or `%rank%`.
struct Directive<'a> {
    source: &'a str,
    /// The argument that it takes, from 1.
    rank: Option<usize>,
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

fn take_sign(text: &mut &str, sign: char) -> bool {
    text.strip_prefix(sign).map(|rest| *text = rest).is_some()
}

impl<'a> Directive<'a> {
    /// Reads the one that a text starts with.
    fn first(text: &'a str) -> Result<Self, String> {
        Self::read(text).ok_or_else(|| {
            format!(
                "invalid directive at \"{}\"; write %% for a percent sign",
                text.chars().take(9).collect::<String>()
            )
        })
    }

    fn read(text: &'a str) -> Option<Self> {
        let mut it = Self { source: text, rank: None, flags: "", width: 0, precision: None, conversion: 's' };
        let mut rest = text.strip_prefix('%')?;
        let has_bars = take_sign(&mut rest, '|');
        let mut after_rank = rest;
        let rank = take_number(&mut after_rank);
        let is_rank_alone = rank.is_some() && !has_bars && take_sign(&mut after_rank, '%');
        if is_rank_alone || rank.is_some() && take_sign(&mut after_rank, '$') {
            (it.rank, rest) = (Some(rank.filter(|&rank| rank > 0)?), after_rank);
        }
        if !is_rank_alone {
            it.flags = take_while(&mut rest, |c| "-=+ 0#'".contains(c));
            it.width = take_number(&mut rest).unwrap_or(0);
            it.precision = take_sign(&mut rest, '.').then(|| take_number(&mut rest).unwrap_or(0));
            let conversion = CONVERSIONS.chars().find(|&conversion| take_sign(&mut rest, conversion));
            it.conversion =
                if has_bars { take_sign(&mut rest, '|').then_some(conversion.unwrap_or('s')) } else { conversion }?;
        }
        it.source = &text[..text.len() - rest.len()];
        (it.width.max(it.precision.unwrap_or(0)) <= WIDEST).then_some(it)
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn positive_sign(&self) -> &'static str {
        ["+", " "].into_iter().find(|sign| self.flags.contains(sign)).unwrap_or("")
    }

    /// The mark of the base, and the digits.
    fn digits(&self, size: f64) -> Option<(&'static str, String)> {
        let (precision, is_whole) = (self.precision.unwrap_or(6), size.fract() == 0.0);
        let marked = |mark| if self.has('#') { mark } else { "" };
        Some(match self.conversion.to_ascii_lowercase() {
            _ if !size.is_finite() => ("", number::text(size)),
            'x' | 'o' if !is_whole || size >= 2f64.powi(64) => return None,
            'x' => (marked("0x"), format!("{:x}", size as u64)),
            'o' => (if size == 0.0 { "" } else { marked("0") }, format!("{:o}", size as u64)),
            'f' => ("", number::fixed(size, precision)),
            'e' => ("", number::scientific(size, precision)),
            conversion if self.has('#') && (conversion == 'g' || !is_whole) => {
                ("", number::significant(size, precision))
            }
            'g' => ("", number::general(size, precision)),
            _ if self.precision.is_some() && !is_whole => ("", number::general(size, precision)),
            _ => ("", number::text(size)),
        })
    }

    fn render(&self, argument: Value) -> Result<String, String> {
        let text = if let Some(number) = argument.as_float() {
            let unfit = || format!("{} takes a whole number below 2^64, not {}", self.source, number::text(number));
            let (base, digits) = self.digits(number.abs()).ok_or_else(unfit)?;
            let sign = if number < 0.0 { "-" } else { self.positive_sign() };
            let zero_padded = self.has('0') && !self.has('-') && number.is_finite();
            let width = if zero_padded { self.width.saturating_sub(sign.len() + base.len()) } else { 0 };
            let text = format!("{sign}{base}{digits:0>width$}");
            if self.conversion.is_ascii_uppercase() { text.to_ascii_uppercase() } else { text }
        } else {
            let text = argument.as_string().map_or("", Str::text);
            text.chars().take(self.precision.unwrap_or(usize::MAX)).collect()
        };
        Ok(match self.width {
            width if self.has('-') => format!("{text:<width$}"),
            width if self.has('=') => format!("{text:^width$}"),
            width => format!("{text:>width$}"),
        })
    }
}

/// Adds the text before the next directive to `out`, and takes that directive off the pattern.
fn next_directive<'a>(pattern: &mut &'a str, out: &mut String) -> Result<Option<Directive<'a>>, String> {
    loop {
        out.push_str(take_while(pattern, |c| c != '%'));
        let Some(rest) = pattern.strip_prefix("%%") else { break };
        out.push('%');
        *pattern = rest;
    }
    let directive = (!pattern.is_empty()).then(|| Directive::first(pattern)).transpose()?;
    Ok(directive.inspect(|directive| *pattern = &pattern[directive.source.len()..]))
}

fn format(mut pattern: &str, arguments: &[Value]) -> Result<String, String> {
    let (mut out, mut used) = (String::new(), 0);
    while let Some(directive) = next_directive(&mut pattern, &mut out)? {
        let rank = directive.rank.unwrap_or(used + 1);
        out.push_str(&directive.render(*arguments.get(rank - 1).ok_or("too few arguments")?)?);
        used = used.max(rank);
    }
    if used < arguments.len() { Err("too many arguments".to_owned()) } else { Ok(out) }
}

/// Formats a list of numbers and strings.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_format(pattern: Str, arguments: List) -> Value {
    match format(pattern.text(), &arguments.values().collect::<Vec<_>>()) {
        Ok(text) => Str::new(&text).into(),
        Err(problem) => fault("Primitive", &format!("%: format: {problem}")),
    }
}

fn deliver(texts: Result<Vec<String>, String>) -> Value {
    match texts {
        Ok(texts) => list_of(texts.iter().map(String::as_str)).into(),
        Err(problem) => fault("Primitive", &format!("new: format: {problem}")),
    }
}

fn parts(mut pattern: &str) -> Result<Vec<String>, String> {
    let (mut parts, mut text, mut first) = (Vec::new(), String::new(), None);
    while let Some(Directive { source, rank, .. }) = next_directive(&mut pattern, &mut text)? {
        let (other, is_ranked) = *first.get_or_insert((source, rank.is_some()));
        if is_ranked != rank.is_some() {
            return Err(format!("either all directives have a rank or none has, unlike {other} and {source}"));
        }
        parts.extend([std::mem::take(&mut text), source.to_owned()]);
    }
    parts.push(text);
    Ok(parts)
}

/// The texts of a pattern, with its directives between them.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_format_parts(pattern: Str) -> Value {
    deliver(parts(pattern.text()))
}

fn info(pattern: &str) -> Result<Vec<String>, String> {
    if !pattern.starts_with('%') {
        return Err(format!("a directive starts with %, unlike \"{pattern}\""));
    }
    let it = Directive::first(pattern)?;
    if it.source != pattern {
        return Err(format!("\"{}\" comes after the directive {}", &pattern[it.source.len()..], it.source));
    }
    // `%` takes this as C does, for a precision of 0.
    if pattern.split_once('.').is_some_and(|(_, rest)| !rest.starts_with(|c: char| c.is_ascii_digit())) {
        return Err(format!("the `.` of {pattern} is not followed by a precision"));
    }
    let numbers = [it.rank.unwrap_or(0), it.width, it.precision.unwrap_or(6)].map(|number| number.to_string());
    Ok(numbers.into_iter().chain([it.flags.into(), it.positive_sign().into(), it.conversion.into()]).collect())
}

/// The rank or 0, the width, the precision, the flags, the sign of a positive number and the conversion of a directive.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_format_info(pattern: Str) -> Value {
    deliver(info(pattern.text()))
}
