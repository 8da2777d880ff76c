//! What the fuzzers share: the limits on time and memory, and the keeping of faults.
//!
//! A fuzzer runs in a folder of its own. It goes on after a fault, and leaves the shortest input that has shown each in
//! `faults/`, beside a report. What it cannot outlive, such as a hang, libFuzzer puts there.

pub mod allocator;
pub mod mutations;

use libfuzzer_sys::Corpus;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{LazyLock, Mutex};

/// In seconds of processor time. An input that takes longer than the first is a fault, and than the second not mutated.
pub const TOO_SLOW: f64 = 10.0;
const TEDIOUS: f64 = 0.5;

/// A report of what is wrong, whose first line tells it from other faults.
pub type Verdict = Result<(), String>;

/// The first panic of the present input, on any thread.
static PANIC: Mutex<Option<String>> = Mutex::new(None);
/// By the first line of each fault, the length of the input that is kept for it.
static KEPT: LazyLock<Mutex<HashMap<String, usize>>> = LazyLock::new(Mutex::default);
/// The seconds of processor time after which the fuzzer ends.
static BUDGET: LazyLock<Option<f64>> = LazyLock::new(|| std::env::var("SINEW_FUZZ_SECONDS").ok()?.parse().ok());

/// Of this process, and of its children that have ended.
fn processor_seconds() -> f64 {
    // SAFETY: all zeroes is a valid `tms`, and `times` only writes to it.
    let (times, rate) = unsafe {
        let mut times: libc::tms = std::mem::zeroed();
        libc::times(&mut times);
        (times, libc::sysconf(libc::_SC_CLK_TCK))
    };
    (times.tms_utime + times.tms_stime + times.tms_cutime + times.tms_cstime) as f64 / rate as f64
}

pub fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn keep(input: &[u8], report: &str) {
    let (mut kept, title) = (KEPT.lock().expect("no thread has panicked here"), report.lines().next().unwrap_or(""));
    let path = format!("faults/{:08x}", hash(title) as u32);
    let shortest = kept.entry(title.to_owned()).or_insert_with(|| {
        eprintln!("FAULT {path}: {title}");
        usize::MAX
    });
    if input.len() < *shortest {
        *shortest = input.len();
        std::fs::write(&path, input).and_then(|()| std::fs::write(path + ".txt", report)).expect("the fault is kept");
    }
}

/// Makes a panic a fault of the input, and no longer the end of the process.
pub fn outlive_panics() {
    panic::set_hook(Box::new(|panic| {
        PANIC.lock().expect("no thread has panicked here").get_or_insert(panic.to_string());
    }));
}

/// Tries one input.
pub fn judge(input: &[u8], attempt: impl FnOnce() -> Verdict) -> Corpus {
    let start = processor_seconds();
    let verdict = panic::catch_unwind(AssertUnwindSafe(attempt)).unwrap_or(Err("a panic".to_owned()));
    let (end, panic) = (processor_seconds(), PANIC.lock().expect("no thread has panicked here").take());
    let slowness = (end - start > TOO_SLOW).then(|| format!("too slow\n{:.0} s", end - start));
    let fault = panic.or(verdict.err()).or(slowness).inspect(|report| keep(input, report));
    if BUDGET.is_some_and(|budget| end >= budget) {
        // SAFETY: libFuzzer takes this signal as a request to print its figures and end.
        unsafe { libc::raise(libc::SIGUSR1) };
    }
    if fault.is_some() || end - start > TEDIOUS { Corpus::Reject } else { Corpus::Keep }
}
