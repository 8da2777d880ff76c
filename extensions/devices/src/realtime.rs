//! Real-time priority for the program's thread, and memory that is never paged out.

use sinew_bridge::driver::{Attempt, Request};
use std::io::{Error, Result};

fn checked(result: i32) -> Result<i32> {
    if result < 0 { Err(Error::last_os_error()) } else { Ok(result) }
}

/// Raises a soft limit to the hard one, which any process may, and gives that.
fn raise_limit(resource: libc::__rlimit_resource_t) -> Result<u64> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: this only writes to `limit`.
    checked(unsafe { libc::getrlimit(resource, &mut limit) })?;
    limit.rlim_cur = limit.rlim_max;
    // SAFETY: this only reads it.
    checked(unsafe { libc::setrlimit(resource, &limit) }).map(|_| limit.rlim_max)
}

fn priority() -> Result<i32> {
    let mut parameters = libc::sched_param { sched_priority: 0 };
    // SAFETY: this only writes to `parameters`.
    checked(unsafe { libc::sched_getparam(0, &mut parameters) }).map(|_| parameters.sched_priority)
}

/// Workers and children do not inherit it. At the same priority, one that computes would never let the program's
/// thread have the processor back, nor any other worker.
fn set_priority(level: i32) -> Result<()> {
    let limit = raise_limit(libc::RLIMIT_RTPRIO)?;
    let policy = if level == 0 { libc::SCHED_OTHER } else { libc::SCHED_FIFO } | libc::SCHED_RESET_ON_FORK;
    // SAFETY: this only reads the parameters.
    match checked(unsafe { libc::sched_setscheduler(0, policy, &libc::sched_param { sched_priority: level }) }) {
        Err(error) if error.raw_os_error() == Some(libc::EPERM) => Err(Error::other(if limit < level as u64 {
            format!(
                "real-time priority {level} is refused, as the limit is {limit}: set `LimitRTPRIO={level}` in the \
                 service, or add `USER - rtprio {level}` to /etc/security/limits.conf and log in again"
            )
        } else {
            format!(
                "real-time priority {level} is refused, although the limit allows it: remove `RestrictRealtime` from \
                 the service, or give its control group some `cpu.rt_runtime_us`"
            )
        })),
        outcome => outcome.map(drop),
    }
}

/// The range of a line of `/proc/self/maps`, if that is a readable part of the program or of a library.
fn mapped_file(line: &str) -> Option<(usize, usize)> {
    let [range, access, _, _, _, path, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    let (start, end) = range.split_once('-')?;
    let is_loaded = access.starts_with('r') && access.ends_with('p') && path.starts_with('/');
    is_loaded.then_some((usize::from_str_radix(start, 16).ok()?, usize::from_str_radix(end, 16).ok()?))
}

/// Reads in the code that has not run yet, which would otherwise come from the disk just when it is needed.
fn load_code() {
    let maps = std::fs::read("/proc/self/maps").unwrap_or_default();
    for (start, end) in String::from_utf8_lossy(&maps).lines().filter_map(mapped_file) {
        // SAFETY: locking changes no contents. If it fails, the pages are still locked as they are used.
        unsafe { libc::mlock(start as *const _, end - start) };
    }
}

/// The heap is far more address space than the machine has memory, so each page is locked only once it is used. The
/// kernel counts all of it against the limit even so.
fn lock_memory() -> Result<()> {
    let limit = raise_limit(libc::RLIMIT_MEMLOCK)?;
    // SAFETY: locking changes no contents.
    match checked(unsafe { libc::mlockall(libc::MCL_CURRENT | libc::MCL_FUTURE | libc::MCL_ONFAULT) }) {
        Err(error) if matches!(error.raw_os_error(), Some(libc::EPERM | libc::ENOMEM)) => Err(Error::other(format!(
            "locked memory is refused, as the limit is {} KiB: set `LimitMEMLOCK=infinity` in the service, or add \
             `USER - memlock unlimited` to /etc/security/limits.conf and log in again",
            limit / 1024
        ))),
        outcome => outcome.map(|_| load_code()),
    }
}

pub fn attempt(request: &Request) -> Attempt {
    match request.operation() {
        "priority" => return Ok(vec![f64::from(priority()?).into()]),
        "set priority" => set_priority(request.number(0) as i32)?,
        "lock memory" => lock_memory()?,
        _ => return request.unknown(),
    }
    Ok(Vec::new())
}
