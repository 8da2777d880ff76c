//! Work that can block, done on other threads: files, which the kernel cannot poll, the look-up of names, devices and C.
//!
//! The tasks of one handle run in order. A change to the file system is carried out even if its trail has been
//! aborted, and then later tasks wait for it, so that they see what they would if it had been instantaneous.
//!
//! On the virtual clock, and in a condition, a task on a file is done at once by the program's thread.

use super::handle::{Handle, Interest};
use super::{Attempt, Fields, Stop, pace, poller};
use crate::dependencies;
use crate::memory::Global;
use crate::world::clock;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::Result;
use std::rc::Rc;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

const MOST_WORKERS: usize = 16;
/// What code in C expects. Only what is used takes memory.
const STACK_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Reads the file system.
    Look,
    Change,
    /// Like a change, but only the later tasks of its own handle wait for it.
    Device,
    /// Waits for another program, for any time. It has a thread to itself.
    Remote,
}

/// What is left to do on the program's thread.
pub type Sequel = Box<dyn FnOnce(&Handle) + Send>;
type Work = Box<dyn FnOnce() -> Sequel + Send>;

struct Task {
    number: u64,
    kind: Kind,
    handle: Rc<Handle>,
    /// Until it starts.
    work: Option<Work>,
}

struct Tasks {
    /// In the order they were asked for.
    unfinished: VecDeque<Task>,
    asked: u64,
    workers: usize,
    busy_workers: usize,
    /// The handles whose trails are yet to be woken.
    done: VecDeque<Rc<Handle>>,
}

static TASKS: Global<RefCell<Tasks>> = Global::new(RefCell::new(Tasks {
    unfinished: VecDeque::new(),
    asked: 0,
    workers: 0,
    busy_workers: 0,
    done: VecDeque::new(),
}));

/// Numbered items on their way to another thread.
struct Tray<T>(Mutex<VecDeque<(u64, T)>>, Condvar);

static WORK: Tray<Work> = Tray(Mutex::new(VecDeque::new()), Condvar::new());
static SEQUELS: Tray<Sequel> = Tray(Mutex::new(VecDeque::new()), Condvar::new());

impl<T> Tray<T> {
    fn items(&self) -> MutexGuard<'_, VecDeque<(u64, T)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn put(&self, number: u64, item: T) {
        self.items().push_back((number, item));
        self.1.notify_one();
    }

    fn filled(&self) -> MutexGuard<'_, VecDeque<(u64, T)>> {
        self.1.wait_while(self.items(), |items| items.is_empty()).unwrap_or_else(PoisonError::into_inner)
    }
}

fn perform(number: u64, work: Work) {
    SEQUELS.put(number, work());
    poller::ring();
}

/// Starts a thread that takes no signals, which are meant to end the reactor's sleep.
fn start_thread(body: impl FnOnce() + Send + 'static) -> Result<()> {
    crate::world::signals::blocked_during(|| std::thread::Builder::new().stack_size(STACK_BYTES).spawn(body)).map(drop)
}

fn start_worker() -> Result<()> {
    start_thread(|| {
        std::iter::from_fn(|| WORK.filled().pop_front()).for_each(|(number, work)| perform(number, work));
    })
}

impl Tasks {
    /// Hands the workers the tasks that may start.
    fn dispatch(&mut self) {
        let mut taken: Vec<u64> = Vec::new();
        for task in self.unfinished.iter_mut().filter(|task| task.kind != Kind::Remote) {
            if !taken.contains(&task.handle.key) {
                taken.push(task.handle.key);
                if task.work.is_some() && self.busy_workers == self.workers {
                    if self.workers == MOST_WORKERS || start_worker().is_err() {
                        return;
                    }
                    self.workers += 1;
                }
                if let Some(work) = task.work.take() {
                    self.busy_workers += 1;
                    WORK.put(task.number, work);
                }
            }
            if task.kind == Kind::Change && !task.handle.is_awaited() {
                return;
            }
        }
    }
}

/// Sees to it that `work` is done, and that the trails that wait for the handle's task are then woken.
pub fn submit(handle: &Rc<Handle>, kind: Kind, work: impl FnOnce() -> Sequel + Send + 'static) -> Result<()> {
    if kind != Kind::Remote && (clock::is_virtual() || dependencies::is_tracking()) {
        work()(handle);
        TASKS.borrow_mut().done.push_back(handle.clone());
        return Ok(());
    }
    let mut tasks = TASKS.borrow_mut();
    tasks.asked += 1;
    let mut task = Task { number: tasks.asked, kind, handle: handle.clone(), work: None };
    if kind == Kind::Remote {
        start_thread(move || perform(task.number, Box::new(work)))?;
        pace::allow_grace(handle);
    } else {
        if tasks.workers == 0 {
            start_worker()?;
            tasks.workers = 1;
        }
        task.work = Some(Box::new(work));
    }
    tasks.unfinished.push_back(task);
    tasks.dispatch();
    Ok(())
}

/// What an attempt says once it has submitted a task: to wait, unless it is in a condition, which cannot.
pub fn pause() -> std::result::Result<(), Stop> {
    if dependencies::is_tracking() { Ok(()) } else { Err(Stop::Wait(Interest::Task)) }
}

/// An attempt that starts a task the first time, and later gives what `keep` has made of its result.
pub fn attempt<T: Send + 'static>(
    handle: &Rc<Handle>,
    kind: Kind,
    work: impl FnOnce() -> Result<T> + Send + 'static,
    keep: fn(&Handle, T) -> Result<Fields>,
) -> Attempt {
    if !handle.is_busy.get() {
        submit(handle, kind, move || {
            let result = work();
            Box::new(move |handle| _ = handle.outcome.replace(Some(result.and_then(|it| keep(handle, it)))))
        })?;
        handle.is_busy.set(true);
        pause()?;
    }
    result(handle)
}

/// The result of the task that [`attempt`] has started.
pub fn result(handle: &Handle) -> Attempt {
    let outcome = handle.outcome.take().ok_or(Stop::Wait(Interest::Task))?;
    handle.is_busy.set(false);
    Ok(outcome?)
}

pub fn any_is_running() -> bool {
    !TASKS.borrow().unfinished.is_empty()
}

pub fn any_is_done() -> bool {
    !TASKS.borrow().done.is_empty()
}

/// Takes in what the threads have finished.
pub fn gather() {
    let (sequels, mut tasks) = (std::mem::take(&mut *SEQUELS.items()), TASKS.borrow_mut());
    for (number, sequel) in sequels {
        let position = tasks.unfinished.binary_search_by_key(&number, |task| task.number);
        let Some(task) = position.ok().and_then(|position| tasks.unfinished.remove(position)) else { continue };
        tasks.busy_workers -= usize::from(task.kind != Kind::Remote);
        sequel(&task.handle);
        tasks.done.push_back(task.handle);
    }
    tasks.dispatch();
}

/// Readies the trails that wait for the earliest task that is done, and tells whether there were any.
pub fn wake_next() -> bool {
    std::iter::from_fn(|| TASKS.borrow_mut().done.pop_front()).any(|handle| handle.wake(&[Interest::Task]))
}

/// Waits for the changes that aborted trails have left under way.
pub fn finish_changes() {
    while TASKS.borrow().unfinished.iter().any(|task| matches!(task.kind, Kind::Change | Kind::Device)) {
        drop(SEQUELS.filled());
        gather();
    }
}
