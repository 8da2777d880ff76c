//! The values of numbers, quantities and strings.

use crate::abi::duration;

pub fn number(text: &str) -> f64 {
    let text = text.replace('_', "");
    match text.strip_prefix("0x") {
        Some(digits) => {
            digits.chars().filter_map(|digit| digit.to_digit(16)).fold(0.0, |sum, digit| sum * 16.0 + f64::from(digit))
        }
        None => text.parse().unwrap_or(f64::NAN),
    }
}

/// Seconds or radians.
pub fn quantity(amount: f64, unit: &str) -> f64 {
    match unit {
        "deg" => amount * std::f64::consts::PI / 180.0,
        "grad" => amount * std::f64::consts::PI / 200.0,
        _ => duration::in_seconds(amount, unit).unwrap_or(amount),
    }
}

/// The text between the quotes of a string or a quoted name, with its escapes replaced.
pub fn unquote(quoted: &str) -> Result<String, String> {
    let mut rest = &quoted[1..quoted.len() - 1];
    let mut bytes = Vec::new();
    while let Some((plain, escape)) = rest.split_once('\\') {
        bytes.extend(plain.bytes());
        let coded = |start: usize, most: usize, radix: u32| {
            let length = escape[start..].chars().take(most).take_while(|digit| digit.is_digit(radix)).count();
            Some((u8::from_str_radix(&escape[start..start + length], radix).ok()?, start + length))
        };
        let first = escape.chars().next().unwrap_or(' ');
        let decoded = match first {
            '\\' | '"' | '\'' => Some((first as u8, 1)),
            'x' => coded(1, 2, 16),
            '0'..='7' => coded(0, 3, 8),
            _ => "abtnvfr".find(first).map(|index| (7 + index as u8, 1)),
        };
        let (byte, length) =
            decoded.ok_or_else(|| format!("`\\{first}` is not an escape; a backslash is written `\\\\`"))?;
        bytes.push(byte);
        rest = &escape[length..];
    }
    bytes.extend(rest.bytes());
    Ok(crate::abi::bytes::to_text(&bytes).into_owned())
}
