//! urbiscript's `.chk` files: a session's code, with the stamped lines that it prints among it.
//!
//! Those files are written by hand, or from a run of another implementation. So the stamps, addresses, warnings and
//! the wording of errors are not compared.

use super::diff::{self, Line};
use super::{Mismatch, Printed, Run, check_status};
use regex::Regex;
use std::path::Path;
use std::sync::LazyLock;

/// Stands for any error, however many lines that takes.
const ERROR: &str = "[error] !!! …";
/// Starts a line that goes on with the message before it.
const CONTINUATION: &str = "[:]";

static VARYING: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("(0x)(?:[0-9a-fA-F]{4,}|ADDR)|(tag_|shell_)[0-9]+").expect("the pattern is valid"));

pub fn is_transcript(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "chk")
}

/// The milliseconds, the channel and the text of `[00001200:channel] text`.
fn stamped(line: &str) -> Option<(u64, &str, &str)> {
    let (stamp, text) = line.strip_prefix('[')?.split_once(']')?;
    let (digits, channel) = stamp.split_once(':').unwrap_or((stamp, ""));
    let is_stamp =
        digits.len() >= 8 && digits.bytes().all(|byte| byte.is_ascii_digit()) && !channel.contains(char::is_whitespace);
    is_stamp.then(|| (digits.parse().unwrap_or(0), channel, text.strip_prefix(' ').unwrap_or(text)))
}

fn is_output(line: &str) -> bool {
    stamped(line).is_some() || line.starts_with(CONTINUATION)
}

/// The code alone, on the lines that it has in the file.
pub fn code_of(text: &str) -> String {
    text.lines().flat_map(|line| [if is_output(line) { "" } else { line }, "\n"]).collect()
}

/// Leaves what is compared.
fn essentials(lines: impl Iterator<Item = Line>) -> Vec<Line> {
    let (mut kept, mut is_dropping) = (Vec::<Line>::new(), false);
    for mut line in lines {
        match stamped(&line.text) {
            Some((_, "error", text)) if text.starts_with("!!!") => {
                (is_dropping, line.text) = (true, ERROR.to_owned());
                kept.extend(kept.last().is_none_or(|last| last.text != ERROR).then_some(line));
            }
            Some((_, "warning" | "clog", _)) => is_dropping = true,
            Some((_, channel, text)) => {
                is_dropping = false;
                line.text = if channel.is_empty() { text.to_owned() } else { format!("[{channel}] {text}") };
                kept.push(line);
            }
            None if is_dropping => {}
            None => match (line.text.strip_prefix(CONTINUATION), kept.last_mut()) {
                (Some(rest), Some(last)) if last.text.ends_with('\\') => {
                    last.text.pop();
                    last.text += rest;
                }
                (rest, _) => {
                    line.text = rest.unwrap_or(&line.text).to_owned();
                    kept.push(line);
                }
            },
        }
    }
    kept.iter_mut().for_each(|line| line.text = VARYING.replace_all(line.text.trim_end(), "${1}${2}…").into_owned());
    kept
}

pub fn check_transcript(text: &str, run: Run) -> Result<(), Mismatch> {
    let expected = text.lines().zip(1..).filter(|(line, _)| is_output(line));
    let expected = essentials(expected.map(|(line, number)| Line::expected(line, number)));
    let printed = Printed::read(run.stdout);
    let timed = printed.lines.iter().map(|line| {
        let stamp = stamped(&line.text).map(|(milliseconds, ..)| milliseconds.saturating_mul(1_000_000));
        Line::printed(&line.text, line.time().or(stamp))
    });
    let problems = [diff::of_output(&expected, &essentials(timed), printed.end), check_status(run.status, 0)];
    Mismatch::of_all(problems.into_iter().flatten()).map_err(|mismatch| {
        let is_error = |line: &&str| matches!(stamped(line), Some((_, "error", _)));
        let errors: Vec<&str> = printed.lines.iter().map(|line| line.text.as_str()).filter(is_error).collect();
        mismatch.at(printed.end).showing("the errors", &errors.join("\n")).showing("standard error", run.stderr)
    })
}
