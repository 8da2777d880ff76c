//! The tree of trails as text.

use super::places::{self, Place};
use super::{moment, seconds};
use crate::report;
use crate::trails::trail::{Status, TrailPtr};
use crate::trails::{group, scheduler, timers};
use crate::world::output;

const MOST_TRAILS: usize = 1000;
const MOST_CALLS: usize = 5;
const DEEPEST_INDENT: usize = 30;

fn state(trail: TrailPtr) -> String {
    match trail.status.get() {
        Status::Running => "runs",
        Status::Ready | Status::Parked | Status::Triggered => "is about to go on",
        Status::Timed => return format!("sleeps until {}", seconds(timers::deadline(trail))),
        Status::Asleep => "sleeps for ever",
        Status::Held | Status::Stopped => "is frozen",
        Status::Paused => "has paused",
        Status::Ended => "has ended",
        _ if trail.extras().frozen.get() > 0 => "is frozen",
        Status::Blocked
            if trail.children().any(|child| child.awaited.get() && !places::own_calls(child).is_empty()) =>
        {
            "waits for its trails"
        }
        _ => "waits",
    }
    .to_owned()
}

/// Prints it on standard error, without the trails that are all the library's. Within an instant, `location` is what runs.
pub fn print(location: Option<u32>) {
    let mut text = format!("trails in {}:\n", moment());
    let (mut pending, mut count) = (Vec::from_iter(group::roots().rev().map(|root| (root, 1))), 0);
    while let Some((trail, depth)) = pending.pop() {
        let runs = location.filter(|_| trail == scheduler::current() && trail.status.get() == Status::Running);
        let calls =
            runs.map_or_else(|| places::own_calls(trail), |it| crate::program::locations(it).map(Place).collect());
        let (indent, is_shown) =
            ("  ".repeat(depth.min(DEEPEST_INDENT)), runs.is_some() || !calls.is_empty() || trail == group::top());
        count += usize::from(is_shown);
        if is_shown && count <= MOST_TRAILS {
            text += &match calls.first() {
                Some(&it) => {
                    format!("{indent}{}: {}: {}\n", report::place(it.0), state(trail), places::awaited(trail, it))
                }
                None if runs.is_some() => format!("{indent}runs in the library\n"),
                None => format!("{indent}the top level {}\n", state(trail)),
            };
            text.extend(
                calls
                    .iter()
                    .skip(1)
                    .take(MOST_CALLS)
                    .map(|it| format!("{indent}| called from {}\n", report::place(it.0))),
            );
        }
        pending.extend(trail.children().map(|child| (child, depth + usize::from(is_shown))));
    }
    if count > MOST_TRAILS {
        text += &format!("  and {} more trails\n", count - MOST_TRAILS);
    }
    output::error(&text);
}
