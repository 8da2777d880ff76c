//! Arithmetic that has no instruction, and numbers as text.
//!
//! The functions come from the `libm` crate and not from the system, so that every target gives the same bits.

use super::Value;
use super::string::Str;
use crate::unwinding::fault;

/// Whole numbers in full, others to six significant digits.
pub fn text(number: f64) -> String {
    if number.fract() == 0.0 && number.abs() < 2f64.powi(63) { (number as i64).to_string() } else { general(number, 6) }
}

fn not_finite(number: f64) -> Option<String> {
    (!number.is_finite()).then(|| number.to_string().to_ascii_lowercase())
}

/// C's `%f`.
pub fn fixed(number: f64, decimals: usize) -> String {
    not_finite(number).unwrap_or_else(|| format!("{number:.decimals$}"))
}

fn split_exponent(number: f64, decimals: usize) -> (String, i32) {
    let text = format!("{number:.decimals$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    (digits.to_owned(), exponent.parse().unwrap_or(0))
}

/// C's `%e`.
pub fn scientific(number: f64, decimals: usize) -> String {
    not_finite(number).unwrap_or_else(|| {
        let (digits, exponent) = split_exponent(number, decimals);
        format!("{digits}e{exponent:+03}")
    })
}

/// C's `%#g`: so many significant digits, trailing zeros included.
pub fn significant(number: f64, digits: usize) -> String {
    not_finite(number).unwrap_or_else(|| {
        let decimals = digits.max(1) - 1;
        match split_exponent(number, decimals) {
            (digits, exponent) if exponent < -4 || exponent > decimals as i32 => format!("{digits}e{exponent:+03}"),
            (_, exponent) => fixed(number, (decimals as i32 - exponent) as usize),
        }
    })
}

/// C's `%g`.
pub fn general(number: f64, digits: usize) -> String {
    let mut text = significant(number, digits);
    if text.contains('.') {
        let end = text.find('e').unwrap_or(text.len());
        text.replace_range(text[..end].trim_end_matches('0').trim_end_matches('.').len()..end, "");
    }
    text
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_float_text(number: f64) -> Str {
    let whole = number as i64;
    if whole as f64 != number || number.abs() >= 2f64.powi(63) {
        return Str::new(&text(number));
    }
    let (mut digits, mut first, mut left) = ([b'-'; 20], 20, whole.unsigned_abs());
    while first == 20 || left > 0 {
        first -= 1;
        (digits[first], left) = (b'0' + (left % 10) as u8, left / 10);
    }
    let digits = &digits[first - usize::from(whole < 0)..];
    Str::counted(std::str::from_utf8(digits).unwrap_or_default(), digits.len())
}

/// The shortest text that reads back as the same number. JSON has no infinity or NaN, so those are `null`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_float_json(number: f64) -> Str {
    Str::new(&match number.abs() {
        0.0 => "0".to_owned(),
        1e-7..1e21 => number.to_string(),
        size if size.is_finite() => format!("{number:e}"),
        _ => "null".to_owned(),
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_float_hash(number: f64) -> i64 {
    let bits = if number == 0.0 || number.is_nan() { 0 } else { number.to_bits() };
    ((bits ^ (bits >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as i64
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_remainder(dividend: f64, divisor: f64) -> f64 {
    // Dividing integers is several times faster than `fmod`.
    let (left, right) = (dividend as i64, divisor as i64);
    if (1..i64::MAX).contains(&left)
        && (1..i64::MAX).contains(&right)
        && left as f64 == dividend
        && right as f64 == divisor
    {
        (left % right) as f64
    } else {
        dividend % divisor
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_power(base: f64, exponent: f64) -> f64 {
    libm::pow(base, exponent)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_atan2(y: f64, x: f64) -> f64 {
    libm::atan2(y, x)
}

macro_rules! functions {
    ($($name:ident = $method:ident),*) => {$(
        #[unsafe(no_mangle)]
        pub extern "C" fn $name(number: f64) -> f64 {
            libm::$method(number)
        }
    )*};
}

functions! {
    sinew_round = round, sinew_exp = exp, sinew_log = log, sinew_sin = sin, sinew_cos = cos, sinew_tan = tan,
    sinew_asin = asin, sinew_acos = acos, sinew_atan = atan
}

/// Applies a bitwise operator to whole numbers.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_bits(operator: Str, left: f64, right: f64) -> Value {
    let operator = operator.text();
    let shifts = matches!(operator, "<<" | ">>");
    let unfit = [left, right].into_iter().find(|number| number.fract() != 0.0 || number.abs() >= 2f64.powi(63));
    if let Some(number) = unfit.or((shifts && right < 0.0).then_some(right)) {
        return fault("BadInteger", &format!("{operator}: bad integer: {}", text(number)));
    }
    let (a, b) = (left as i64, right as i64);
    Value::from(match operator {
        "<<" => left * 2f64.powi(b.min(1023) as i32),
        ">>" => (a >> b.min(63)) as f64,
        "bitand" => (a & b) as f64,
        "bitor" => (a | b) as f64,
        "compl" => f64::from(!(a as u32)),
        _ => (a ^ b) as f64,
    })
}

#[cfg(test)]
mod tests {
    use super::text;

    #[test]
    fn prints_whole_numbers_in_full_and_rounds_others() {
        let cases = [(21474836470.0, "21474836470"), (-0.0, "0"), (2f64.sqrt(), "1.41421"), (1e-6, "1e-06")];
        let more = [(1234567.5, "1.23457e+06"), (0.0001, "0.0001"), (1e30, "1e+30"), (-f64::NAN, "nan")];
        for (number, expected) in cases.into_iter().chain(more) {
            assert_eq!(text(number), expected);
        }
    }
}
