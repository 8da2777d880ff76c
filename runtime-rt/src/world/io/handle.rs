//! What the runtime knows of one descriptor, task or child, and the trails that wait for it.
//!
//! The program holds a *token*, a cell of the heap whose address is the key of the handle. A handle is closed when the
//! library says so, or when the collector finds its token to be garbage.

use super::drivers::Parcel;
use super::inbox::Inbox;
use super::streams::Outbox;
use super::{Fields, pace, poller};
use crate::dependencies;
use crate::journal::{self, player, recorder};
use crate::memory::{Global, heap};
use crate::trails::frame::{FramePtr, Site};
use crate::trails::lists::TrailList;
use crate::trails::scheduler;
use crate::trails::trail::Status;
use crate::values::Value;
use crate::values::string::Str;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Error, Result};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What a trail waits for.
#[derive(Clone, Copy, PartialEq)]
pub enum Interest {
    Reading,
    Writing,
    /// That the peer will send no more.
    Hangup,
    /// The end of a task.
    Task,
    /// The end of a child.
    Exit,
    /// These do not keep the program alive.
    IdleExit,
    IdleReading,
}

impl Interest {
    pub const ALL: [Self; 7] =
        [Self::Reading, Self::Writing, Self::Hangup, Self::Task, Self::Exit, Self::IdleExit, Self::IdleReading];

    pub fn name(self) -> &'static str {
        ["reading", "writing", "hangup", "task", "exit", "idle exit", "idle reading"][self as usize]
    }
}

#[derive(Default)]
pub struct Handle {
    pub key: u64,
    /// How many were made before it. A log knows it by this.
    serial: u64,
    waiters: [TrailList; Interest::ALL.len()],
    /// A worker may share it.
    file: RefCell<Option<Arc<File>>>,
    /// Whether the kernel tells when it is ready. If not, it is read and written by tasks.
    pub is_polled: Cell<bool>,
    /// Whether the kernel has said so since it was last read.
    pub is_readable: Cell<bool>,
    pub has_hung_up: Cell<bool>,
    pub inbox: RefCell<Inbox>,
    pub outbox: RefCell<Outbox>,
    /// Whether a task works for it, and what that has left.
    pub is_busy: Cell<bool>,
    pub outcome: RefCell<Option<Result<Fields>>>,
    /// Whether a wait for the end of its child keeps the program alive in any case.
    pub is_heeded: Cell<bool>,
    /// A long task looks at this, and gives up.
    pub is_closed: Arc<AtomicBool>,
    /// What the driver of an extension keeps.
    pub state: RefCell<Option<Parcel>>,
    is_listed: Cell<bool>,
}

static OPEN: Global<RefCell<BTreeMap<u64, Rc<Handle>>>> = Global::new(RefCell::new(BTreeMap::new()));
/// Every handle that is awaited, and others that were: a trail that is aborted leaves its list without a word.
static LISTED: Global<RefCell<Vec<Rc<Handle>>>> = Global::new(RefCell::new(Vec::new()));

static MADE: Global<Cell<u64>> = Global::new(Cell::new(0));
/// In a replay, the key of each that is open, by its serial.
static KEYS: Global<RefCell<BTreeMap<u64, u64>>> = Global::new(RefCell::new(BTreeMap::new()));

fn wake_as_recorded(serial: u64, bits: u8) -> bool {
    let interests = Vec::from_iter(Interest::ALL.into_iter().filter(|&it| bits >> it as u8 & 1 != 0));
    let handle = KEYS.borrow().get(&serial).and_then(|&key| find(Value(key)).ok());
    handle.is_some_and(|handle| handle.wake(&interests))
}

fn closed() -> Error {
    Error::other("stream is closed")
}

pub fn find(token: Value) -> Result<Rc<Handle>> {
    OPEN.borrow().get(&token.0).cloned().ok_or_else(closed)
}

/// Whether a trail waits for any handle.
pub fn any_is_awaited() -> bool {
    let mut listed = LISTED.borrow_mut();
    while let Some(handle) = listed.pop_if(|handle| !handle.is_awaited()) {
        handle.is_listed.set(false);
    }
    !listed.is_empty()
}

/// Closes the handles that the program can no longer reach, and tells whether there were any.
pub fn close_garbage() -> bool {
    let before = OPEN.borrow().len();
    heap::collect_all();
    OPEN.borrow().len() < before
}

fn sweep(is_live: &dyn Fn(u64) -> bool) {
    OPEN.borrow_mut().extract_if(.., |&key, _| !is_live(key)).for_each(|(_, handle)| handle.close());
}

impl Handle {
    pub fn file(&self) -> Result<Arc<File>> {
        self.file.borrow().clone().ok_or_else(closed)
    }

    /// Gives it a descriptor, which must not block if it can be polled.
    pub fn attach(&self, file: File) -> Result<()> {
        self.detach();
        if !self.is_closed.load(Relaxed) {
            self.is_polled.set(poller::add(&file, self.key)?);
            self.file.replace(Some(Arc::new(file)));
        }
        Ok(())
    }

    pub fn detach(&self) {
        self.file.take().filter(|_| self.is_polled.take()).inspect(|file| poller::remove(file));
        self.is_readable.set(false);
        self.has_hung_up.set(false);
    }

    fn close(&self) {
        self.is_closed.store(true, Relaxed);
        KEYS.borrow_mut().remove(&self.serial);
        self.detach();
        drop((self.inbox.take(), self.outbox.take(), self.state.take()));
    }

    pub fn has_waiter(&self, interest: Interest) -> bool {
        self.waiters[interest as usize].first().is_some()
    }

    pub fn is_awaited(&self) -> bool {
        let is_idle = |it| it == Interest::IdleReading || it == Interest::IdleExit && !self.is_heeded.get();
        Interest::ALL.into_iter().any(|it| self.has_waiter(it) && !is_idle(it))
    }

    pub fn list(self: &Rc<Self>) {
        if self.is_listed.replace(true) {
            return;
        }
        let mut listed = LISTED.borrow_mut();
        if listed.len() == listed.capacity() {
            listed.extract_if(.., |handle| !handle.is_awaited()).for_each(|handle| handle.is_listed.set(false));
            let kept = listed.len();
            listed.reserve(kept);
        }
        listed.push(self.clone());
    }

    /// Readies the trails that wait for one of some things, and tells whether there were any. They are given nothing:
    /// each repeats its attempt.
    pub fn wake(&self, interests: &[Interest]) -> bool {
        let any = interests.iter().any(|&it| self.has_waiter(it));
        if any && journal::is_on() {
            recorder::wake(self.serial, interests.iter().fold(0, |bits, &it| bits | 1 << it as u8));
        }
        scheduler::push_in_order(|| {
            let (interest, trail) = interests.iter().find_map(|&it| Some((it, self.waiters[it as usize].pop()?)))?;
            // A file takes no time on the virtual clock, so a `loop` must still pause after using one.
            if interest != Interest::Task {
                trail.count_wait();
            }
            Some(trail)
        });
        any
    }
}

/// Makes a handle, and gives its token.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_handle() -> Value {
    // Hidden from the optimiser, which would link it into every program.
    heap::SWEEPER.set(std::hint::black_box(Some(sweep)));
    let key = heap::allocate_bytes(16);
    let serial = MADE.replace(MADE.get() + 1);
    if journal::replays() {
        player::WAKER.set(std::hint::black_box(Some(wake_as_recorded)));
        KEYS.borrow_mut().insert(serial, key);
    }
    OPEN.borrow_mut().insert(key, Rc::new(Handle { key, serial, ..Handle::default() }));
    Value(key)
}

/// Closes a handle, unless it is closed. The trails that wait for it are triggered, and find that out.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_close(token: Value) {
    let Some(handle) = OPEN.borrow_mut().remove(&token.0) else { return };
    handle.close();
    pace::forget(&handle);
    handle.waiters.iter().flat_map(|list| std::iter::from_fn(|| list.pop())).for_each(scheduler::trigger);
    crate::memory::STATE.trigger_serial.update(|serial| serial + 1);
}

/// Waits for what a reply has named.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_wait(frame: FramePtr, site: Site, token: Value, interest: Str) -> Value {
    if let Some(refusal) = dependencies::refuse_wait() {
        return refusal;
    }
    let interest = Interest::ALL.into_iter().find(|it| it.name() == interest.text());
    let (Ok(handle), Some(interest)) = (find(token), interest) else { return Value::VOID };
    let trail = scheduler::suspend(frame, site);
    trail.status.set(Status::Blocked);
    handle.waiters[interest as usize].push(trail);
    handle.list();
    poller::arm(&handle);
    scheduler::release_all()
}
