//! Standard output, with the logical times that `SINEW_TIME_MARKS` puts in it.

use super::diff::{self, Line};

/// It stands on both sides of a time in nanoseconds, before each line and at the very end.
const MARK: char = '\x1f';

pub struct Printed {
    pub(super) lines: Vec<Line>,
    /// When the program ended.
    pub end: Option<u64>,
}

impl Printed {
    /// Output without marks has no times.
    pub fn read(stdout: &str) -> Self {
        let last_mark = || {
            let (before, digits) = stdout.strip_suffix(MARK)?.rsplit_once(MARK)?;
            Some((before, Some(digits.parse().ok()?)))
        };
        let (text, end) = last_mark().unwrap_or((stdout, None));
        let line = |text: &str| {
            let marked = text.strip_prefix(MARK).and_then(|rest| rest.split_once(MARK));
            let marked = marked.and_then(|(digits, text)| Some(Line::printed(text, Some(digits.parse().ok()?))));
            marked.unwrap_or_else(|| Line::printed(text, None))
        };
        Self { lines: text.lines().map(line).collect(), end }
    }

    /// The latest logical time that the output shows the program to have reached.
    pub fn reached(&self) -> Option<u64> {
        self.end.or_else(|| self.lines.iter().rev().find_map(Line::time))
    }

    /// The last few lines, each with its time.
    pub fn tail(&self) -> String {
        const SHOWN: usize = 10;
        let skipped = self.lines.len().saturating_sub(SHOWN);
        let gap = if skipped > 0 { "…\n" } else { "" };
        gap.to_owned() + &diff::table(self.lines[skipped..].iter().map(|line| (' ', line)))
    }
}

/// As a program would write it: `0s`, `1.5s`, `2h 30min`.
pub fn show_time(nanoseconds: u64) -> String {
    let (seconds, fraction) = (nanoseconds / 1_000_000_000, format!(".{:09}", nanoseconds % 1_000_000_000));
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    let large = [(seconds / 3600, "h"), (seconds / 60 % 60, "min")].into_iter().filter(|(amount, _)| *amount > 0);
    let mut parts: Vec<String> = large.map(|(amount, unit)| format!("{amount}{unit}")).collect();
    if parts.is_empty() || seconds % 60 > 0 || !fraction.is_empty() {
        parts.push(format!("{}{fraction}s", seconds % 60));
    }
    parts.join(" ")
}

#[cfg(test)]
mod tests {
    use super::{Printed, show_time};

    #[test]
    fn marks_become_times() {
        let printed = Printed::read("\x1f0\x1fa\n\x1f1500000000\x1f\nplain \x1f1\x1f\n\x1f2000000000\x1f");
        let lines: Vec<_> = printed.lines.iter().map(|line| (line.text.as_str(), line.time())).collect();
        assert_eq!(lines, [("a", Some(0)), ("", Some(1_500_000_000)), ("plain \x1f1\x1f", None)]);
        assert_eq!(printed.end, Some(2_000_000_000));
        assert_eq!(Printed::read("\x1f7\x1fcut short\n").reached(), Some(7));
        assert_eq!(Printed::read("a\n").reached(), None);
    }

    #[test]
    fn times_read_as_durations() {
        let times = [0, 1, 1_500_000_000, 60_000_000_000, 3_610_250_000_000].map(show_time);
        assert_eq!(times, ["0s", "0.000000001s", "1.5s", "1min", "1h 10.25s"]);
    }
}
