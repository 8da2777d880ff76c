//! Judges the run of a `test` block, from the lines that `std/test-run.u` writes on standard error.

use super::diff::{self, Line};
use super::{Expectations, Mismatch, Printed, Run, check_status, show_time};
use crate::abi::duration;

/// What may have cut a run short.
pub struct Limits {
    /// In nanoseconds of logical time.
    pub logical: u64,
    /// Why the runner has stopped the process, if it has.
    pub stopped: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Passed,
    /// An exception has left the test.
    Failed,
    /// The program has called `exit`.
    Exited,
    /// The program has ended in another way.
    Unfinished,
}

#[derive(Default)]
struct Account {
    ending: Option<(Ending, u64)>,
    /// The message of the first exception that nothing caught, and its time if that is known.
    error: Option<(String, Option<u64>)>,
    /// The places of the calls that the test was in when the program ended.
    waits: String,
    /// The sides of the `==` that has failed.
    left: Vec<Line>,
    right: Vec<Line>,
    /// The rest of standard error.
    said: String,
}

impl Account {
    fn read(stderr: &str) -> Self {
        let (mut account, mut errors) = (Self::default(), 0);
        for line in stderr.lines() {
            let (news, rest) = line.strip_prefix("test: ").and_then(|it| it.split_once(' ')).unwrap_or_default();
            let seconds = rest.strip_prefix("at ").and_then(|it| it.strip_suffix(" s")?.parse().ok());
            match (news, seconds.map(duration::nanoseconds)) {
                ("passed", Some(time)) => account.ending = Some((Ending::Passed, time)),
                ("failed", Some(time)) => account.ending = Some((Ending::Failed, time)),
                ("exited", Some(time)) => account.ending = Some((Ending::Exited, time)),
                ("unfinished", Some(time)) => account.ending = Some((Ending::Unfinished, time)),
                ("error", time @ Some(_)) => {
                    account.error.iter_mut().filter(|_| errors == 1).for_each(|it| it.1 = time)
                }
                ("waits", _) => account.waits += &format!("{rest}\n"),
                ("left", _) => account.left.push(Line::printed(rest, None)),
                ("right", _) => account.right.push(Line::printed(rest, None)),
                _ => {
                    if let Some(message) = line.strip_prefix("error: ") {
                        account.error.get_or_insert_with(|| (message.to_owned(), None));
                        errors += 1;
                    }
                    account.said += &format!("{line}\n");
                }
            }
        }
        account
    }

    /// What is wrong with the way that the test has ended. `expects_errors` excuses those that it has outlived.
    fn fault(&self, status: i32, limits: &Limits, expects_errors: bool) -> Option<Mismatch> {
        let ending = self.ending.map(|(ending, _)| ending);
        let summary = match (&limits.stopped, &self.error, self.ending) {
            (Some(reason), ..) => reason.clone(),
            (_, Some((message, time)), _) if !expects_errors => {
                return Some(match (time, self.ending) {
                    // The runtime reports what leaves a detached trail, and does not say when.
                    (None, Some((_, end))) if message.starts_with("in a detached trail") => {
                        Mismatch::new(format!("{message} (no later than this time)")).at(Some(end))
                    }
                    _ => Mismatch::new(message).at(*time),
                });
            }
            _ if ending == Some(Ending::Passed) => return check_status(status, 0),
            (.., Some((Ending::Failed, _))) => "an exception has left the test".to_owned(),
            (.., Some((Ending::Exited, _))) => "the program exited before the test ended".to_owned(),
            (.., Some((_, time))) if time >= limits.logical => {
                format!("the test has not ended within {} of logical time (`--for`)", show_time(limits.logical))
            }
            (_, None, Some(_)) if status == 1 => "the test waits, and nothing can ever wake it".to_owned(),
            _ => format!("the program ended before the test did, with status {status}"),
        };
        Some(Mismatch::new(summary))
    }
}

/// Gives the logical time at which the test has passed.
pub fn check_block(expectations: &Expectations, run: Run, limits: &Limits) -> Result<Option<u64>, Mismatch> {
    let (account, printed) = (Account::read(run.stderr), Printed::read(run.stdout));
    let time = account.ending.map(|(_, time)| time).or(printed.reached());
    let mut problems = Vec::new();
    if let Some(mut fault) = account.fault(run.status, limits, !expectations.directive("stderr").is_empty()) {
        if account.left.len().max(account.right.len()) > 1 {
            fault = fault.showing("- right side, + left side", &diff::between(&account.right, &account.left));
        }
        problems.push(fault.showing("the test waits", &account.waits).showing("standard output", &printed.tail()));
    } else {
        if !expectations.output.is_empty() {
            problems.extend(diff::of_output(&expectations.output, &printed.lines, time));
        }
        problems.extend(expectations.check_stderr(&account.said)?);
    }
    Mismatch::of_all(problems).map(|()| time).map_err(|it| it.at(time).showing("standard error", &account.said))
}
