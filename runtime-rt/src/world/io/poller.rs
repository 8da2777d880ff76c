//! Tells the reactor which handle is ready, through one `epoll` descriptor, so that idle ones cost nothing.
//!
//! A descriptor is armed for one report at a time, and the reports are served in turn, each in an instant of its own.
//! Workers and SIGCHLD ring a *bell* that is among the descriptors.

use super::handle::{self, Handle, Interest};
use super::{checked, pace, streams, tasks};
use crate::memory::Global;
use crate::values::Value;
use crate::world::reactor::{self, Step};
use libc::{EPOLLERR, EPOLLHUP, EPOLLIN, EPOLLONESHOT, EPOLLOUT, EPOLLRDHUP};
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;
use std::fs::File;
use std::io::Result;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::rc::Rc;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

const BELL_KEY: u64 = 0;
const MOST_REPORTS: usize = 256;

pub enum Report {
    /// Events of a descriptor.
    Ready(i32),
    Exited,
}

struct Poller {
    epoll: OnceCell<OwnedFd>,
    /// How many descriptors and children may have something to report.
    sources: Cell<usize>,
    reports: RefCell<VecDeque<(Rc<Handle>, Report)>>,
    /// Looks for children that have ended, once there have been any.
    reap: Cell<Option<fn()>>,
    /// Tasks and descriptors take turns.
    after_task: Cell<bool>,
}

static POLLER: Global<Poller> = Global::new(Poller {
    epoll: OnceCell::new(),
    sources: Cell::new(0),
    reports: RefCell::new(VecDeque::new()),
    reap: Cell::new(None),
    after_task: Cell::new(false),
});
static BELL: AtomicI32 = AtomicI32::new(-1);

/// Takes over a new descriptor.
pub fn owned(result: i32) -> Result<OwnedFd> {
    // SAFETY: callers pass what a system call has just made, which nothing else owns.
    checked(result).map(|descriptor| unsafe { OwnedFd::from_raw_fd(descriptor) })
}

pub fn epoll() -> RawFd {
    POLLER.epoll.get().map_or(-1, AsRawFd::as_raw_fd)
}

fn control(epoll: RawFd, change: i32, descriptor: RawFd, events: i32, key: u64) -> Result<i32> {
    let mut event = libc::epoll_event { events: events as u32, u64: key };
    // SAFETY: the kernel only reads the event.
    checked(unsafe { libc::epoll_ctl(epoll, change, descriptor, &mut event) })
}

pub fn open() -> Result<()> {
    if POLLER.epoll.get().is_none() {
        // SAFETY: these only make descriptors.
        let (epoll, bell) = unsafe {
            let epoll = owned(libc::epoll_create1(libc::EPOLL_CLOEXEC))?;
            (epoll, owned(libc::eventfd(0, libc::EFD_CLOEXEC | libc::EFD_NONBLOCK))?)
        };
        control(epoll.as_raw_fd(), libc::EPOLL_CTL_ADD, bell.as_raw_fd(), EPOLLIN, BELL_KEY)?;
        BELL.store(std::os::fd::IntoRawFd::into_raw_fd(bell), Relaxed);
        POLLER.epoll.get_or_init(|| epoll);
        reactor::set_io(&Io);
    }
    Ok(())
}

/// A host watches the descriptor, so a ring must be heard even without any I/O.
pub fn open_to_host() -> Result<()> {
    open().map(|()| POLLER.sources.update(|count| count + 1))
}

/// Takes in what there is to report, so that the descriptor is readable only if more comes.
pub fn hush() {
    gather();
}

/// Ends the reactor's sleep. Any thread, and a signal handler, may call this.
pub fn ring() {
    // SAFETY: this only adds to the counter of a descriptor that is never closed.
    unsafe { libc::eventfd_write(BELL.load(Relaxed), 1) };
}

/// Tells whether it can be polled, which a regular file cannot.
pub fn add(file: &File, key: u64) -> Result<bool> {
    match control(epoll(), libc::EPOLL_CTL_ADD, file.as_raw_fd(), EPOLLONESHOT, key) {
        Err(error) if error.raw_os_error() == Some(libc::EPERM) => Ok(false),
        outcome => outcome.map(|_| {
            POLLER.sources.update(|count| count + 1);
            pace::stir();
            true
        }),
    }
}

pub fn remove(file: &File) {
    POLLER.sources.update(|count| count - 1);
    control(epoll(), libc::EPOLL_CTL_DEL, file.as_raw_fd(), 0, 0).ok();
}

pub fn add_child(reap: fn()) {
    POLLER.sources.update(|count| count + 1);
    POLLER.reap.set(Some(reap));
}

pub fn remove_child(handle: Rc<Handle>) {
    POLLER.sources.update(|count| count - 1);
    POLLER.reports.borrow_mut().push_back((handle, Report::Exited));
}

/// Asks for a report of what its trails wait for, or its outbox.
pub fn arm(handle: &Handle) {
    let wanted = [
        (Interest::Reading, EPOLLIN),
        (Interest::IdleReading, EPOLLIN),
        (Interest::Writing, EPOLLOUT),
        (Interest::Hangup, EPOLLRDHUP),
    ];
    let backlog = if handle.outbox.borrow().is_empty() { 0 } else { EPOLLOUT };
    let events = wanted.iter().filter(|it| handle.has_waiter(it.0)).fold(backlog, |all, it| all | it.1);
    if events != 0
        && let Ok(file) = handle.file()
    {
        // It cannot fail for a descriptor that has been added.
        control(epoll(), libc::EPOLL_CTL_MOD, file.as_raw_fd(), events | EPOLLONESHOT, handle.key).ok();
    }
}

fn gather() {
    let mut events = [libc::epoll_event { events: 0, u64: 0 }; MOST_REPORTS];
    // SAFETY: the kernel writes at most so many events.
    let count = unsafe { libc::epoll_wait(epoll(), events.as_mut_ptr(), MOST_REPORTS as i32, 0) };
    for event in &events[..count.max(0) as usize] {
        if event.u64 == BELL_KEY {
            // SAFETY: this resets the bell's counter, and writes it to a temporary.
            unsafe { libc::eventfd_read(BELL.load(Relaxed), &mut 0) };
            tasks::gather();
            POLLER.reap.get().inspect(|reap| reap());
        } else if let Ok(handle) = handle::find(Value(event.u64)) {
            POLLER.reports.borrow_mut().push_back((handle, Report::Ready(event.events as i32)));
        }
    }
}

/// Acts on a report, and tells whether it has woken a trail.
fn serve(handle: &Handle, report: Report) -> bool {
    pace::stir();
    let Report::Ready(events) = report else { return handle.wake(&[Interest::Exit, Interest::IdleExit]) };
    let has = |event| events & (event | EPOLLHUP | EPOLLERR) != 0;
    let mut woken = Vec::new();
    if has(EPOLLIN) {
        handle.is_readable.set(true);
        woken.extend([Interest::Reading, Interest::IdleReading]);
    }
    if has(EPOLLOUT) {
        streams::resume_writing(handle);
        woken.push(Interest::Writing);
    }
    if has(EPOLLRDHUP) {
        handle.has_hung_up.set(true);
        woken.push(Interest::Hangup);
    }
    let any = handle.wake(&woken);
    arm(handle);
    any
}

fn serve_reports() -> bool {
    std::iter::from_fn(|| POLLER.reports.borrow_mut().pop_front()).any(|(handle, report)| serve(&handle, report))
}

fn expects_news() -> bool {
    POLLER.sources.get() > 0 || tasks::any_is_running()
}

/// Readies the trails of one handle, if there are any that can go on.
pub fn wake_next() -> bool {
    if POLLER.reports.borrow().is_empty() && expects_news() {
        gather();
    }
    let woke_task = !POLLER.after_task.get() && tasks::wake_next();
    POLLER.after_task.set(woke_task);
    woke_task || serve_reports() || tasks::wake_next()
}

struct Io;

impl reactor::Io for Io {
    fn is_awaited(&self) -> bool {
        handle::any_is_awaited()
    }

    fn descriptor(&self) -> Option<RawFd> {
        expects_news().then(epoll)
    }

    fn wake_next(&self) -> bool {
        wake_next()
    }

    fn step_virtually(&self, gap: Option<u64>) -> Step {
        pace::step(gap)
    }

    fn finish(&self) {
        tasks::finish_changes();
    }
}
