//! Durations as they are written in source, on the command line and in scenario files.

/// Converts `amount` of a unit of time to seconds.
pub fn in_seconds(amount: f64, unit: &str) -> Option<f64> {
    match unit {
        "ms" => Some(amount / 1000.0),
        "s" => Some(amount),
        "min" => Some(amount * 60.0),
        "h" => Some(amount * 3600.0),
        "d" => Some(amount * 86400.0),
        _ => None,
    }
}

/// Rounds to the nearest nanosecond. Negative durations give 0, and those past 584 years `u64::MAX`.
pub fn nanoseconds(seconds: f64) -> u64 {
    (seconds * 1e9).round() as u64
}

/// Reads digits with at most one point. The general parser would add its tables to every executable.
fn decimal(text: &str) -> Option<f64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    // What lies beyond is far below a nanosecond.
    let kept = fraction.get(..18).unwrap_or(fraction);
    let value = |digits: &str| digits.bytes().fold(0.0, |sum, digit| 10.0 * sum + f64::from(digit - b'0'));
    let is_number = !fraction.contains('.') && whole.len() + fraction.len() > 0;
    is_number.then(|| value(whole) + value(kept) / kept.bytes().fold(1.0, |scale, _| 10.0 * scale))
}

/// Reads `1.5s`, `200ms`, `1min30s` or a bare number of seconds, as nanoseconds.
pub fn parse(text: &str) -> Option<u64> {
    let mut rest = text.trim();
    let mut total = None;
    while !rest.is_empty() {
        let digits = rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len());
        let (amount, tail) = rest.split_at(digits);
        let (unit, tail) = tail.split_at(tail.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(tail.len()));
        let unit = if unit.is_empty() && total.is_none() && tail.is_empty() { "s" } else { unit };
        let part = nanoseconds(in_seconds(decimal(amount)?, unit)?);
        total = Some(part.saturating_add(total.unwrap_or(0)));
        rest = tail.trim_start();
    }
    total
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn reads_units_and_sums() {
        assert_eq!(parse("1.5s"), Some(1_500_000_000));
        assert_eq!(parse("86400.000000007s"), Some(86_400_000_000_007));
        assert_eq!(parse("2"), Some(2_000_000_000));
        assert_eq!(parse("1min 500ms"), Some(60_500_000_000));
    }

    #[test]
    fn refuses_anything_else() {
        for text in ["", "s", "-1s", "1x", "1s2", "1..2s", ".s", "soon"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
