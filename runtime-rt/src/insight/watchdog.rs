//! Reports the instants that take too long. A thread keeps the time, so that no signal disturbs a call to C, and has the
//! program say where it is at its next loop, recursive call or return from C.

use super::places::Place;
use super::{is_observed, moment_at};
use crate::abi::observer::WATCHDOG;
use crate::journal::recorder;
use crate::memory::{STATE, stack};
use crate::trails::scheduler;
use crate::world::{clock, output, signals};
use crate::{program, report};
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

// In nanoseconds.
const LEAST_SLEEP: u64 = 100_000;
/// If the program has not said where it is so long after the limit, the thread reports what it knows.
const PATIENCE: u64 = 500_000_000;

/// The origin of the times here, and the limit.
static SETTINGS: OnceLock<(Instant, u64)> = OnceLock::new();
/// When the present instant began, or 0 if there is none or it has been reported. Then its number and its logical time.
static BEGAN: AtomicU64 = AtomicU64::new(0);
static INSTANT: AtomicU64 = AtomicU64::new(0);
static TIME: AtomicU64 = AtomicU64::new(0);
/// Where the trail that ran last went on.
static RESUMED: AtomicU64 = AtomicU64::new(0);

fn now() -> u64 {
    SETTINGS.get().map_or(0, |settings| settings.0.elapsed().as_nanos() as u64) + 1
}

fn limit() -> u64 {
    SETTINGS.get().map_or(u64::MAX, |settings| settings.1)
}

/// By how much the present instant is over the limit.
fn excess(began: u64) -> Option<u64> {
    now().saturating_sub(began).checked_sub(limit()).filter(|_| began != 0)
}

/// Only the first to ask gets the warning about an instant.
fn warning(began: u64, verb: &str, location: u32) -> Option<String> {
    let moment = moment_at(INSTANT.load(SeqCst) as i64, TIME.load(SeqCst));
    BEGAN.compare_exchange(began, 0, SeqCst, SeqCst).ok().filter(|&began| began != 0)?;
    let [taken, limit] = [now() - began, limit()].map(|it| (it as f64 / 1e3).round() / 1e3);
    let mut text = format!("warning: {moment}, {verb} {taken} ms, and the limit is {limit} ms\n");
    text.extend(program::locations(location).map(|it| format!("  at {}\n", report::place(it))));
    if let Some(place) = Place::at(RESUMED.load(SeqCst) as u32) {
        text += &format!("  in a trail that went on at {}\n", report::place(place.0));
    }
    Some(text)
}

fn keep_time() {
    loop {
        let began = BEGAN.load(SeqCst);
        let pause = match excess(began) {
            None if began == 0 => limit() / 2,
            None => began.saturating_add(limit()).saturating_sub(now()),
            Some(..PATIENCE) => (stack::trip(), limit().min(PATIENCE) / 2).1,
            Some(_) => {
                let text = warning(began, "has been running for", STATE.location.load(SeqCst) as u32);
                // There is nowhere left to say that this failed.
                text.inspect(|text| _ = std::io::stderr().write_all(text.as_bytes()));
                0
            }
        };
        std::thread::sleep(Duration::from_nanos(pause.max(LEAST_SLEEP)));
    }
}

pub fn start(limit: u64) -> Result<(), String> {
    SETTINGS.get_or_init(|| (Instant::now(), limit));
    super::observe(WATCHDOG, true);
    let thread = signals::blocked_during(|| std::thread::Builder::new().spawn(keep_time));
    thread.map(drop).map_err(|problem| format!("cannot start the watchdog: {problem}"))
}

#[inline]
pub fn begin_instant() {
    if is_observed(WATCHDOG) {
        INSTANT.store(scheduler::sinew_instant() as u64, SeqCst);
        TIME.store(clock::now(), SeqCst);
        BEGAN.store(now(), SeqCst);
    }
}

/// Comes before a trail runs.
pub fn note_resumption(trail: crate::trails::trail::TrailPtr) {
    let location = trail.sites().map(|site| program::site(site).location).find(|&location| location != 0);
    RESUMED.store(location.unwrap_or(0).into(), SeqCst);
}

pub fn is_overrun() -> bool {
    excess(BEGAN.load(SeqCst)).is_some()
}

/// Reports the instant if it is over the limit.
pub fn report(location: u32) {
    if is_overrun() {
        // The instant may never end.
        recorder::flush();
        warning(BEGAN.load(SeqCst), "has been running for", location).inspect(|text| output::error(text));
    }
}

#[inline]
pub fn end_instant() {
    if is_observed(WATCHDOG) {
        let began = BEGAN.load(SeqCst);
        excess(began).and_then(|_| warning(began, "took", 0)).inspect(|text| output::error(text));
        BEGAN.store(0, SeqCst);
    }
}
