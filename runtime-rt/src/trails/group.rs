//! Starting, ending and aborting trails.
//!
//! Every trail but the top level belongs to a group of its parent: the branches of one `par`, or what one scope has
//! started. A parent closes each group before it leaves the construct, so a trail never outlives its parent.
//!
//! To abort a trail is to resume it with an abort to unwind. Its whole subtree is marked first, so that no cleanup
//! can wake a trail that is about to be aborted. Then each trail runs before its children, the latest started first:
//! a parent unwinds until it has to wait for a group, and the last child of that group resumes it.

use super::frame::{FramePtr, Site};
use super::trail::{Status, Trail, TrailPtr};
use super::{freezing, scheduler, temporaries, waits, wards};
use crate::abi::{GROUP_WORDS, GroupKind};
use crate::insight::timeline;
use crate::memory::{Global, Ptr, heap};
use crate::unwinding::{Reason, Record};
use crate::values::Value;
use crate::values::list::List;
use crate::world::process;
use crate::{dependencies, program, report};
use std::cell::{Cell, RefCell};

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
enum Owner {
    Elsewhere = 0,
    /// Waits for the awaited trails to end.
    Joining,
    /// Has aborted all the trails, and waits, shielded, for their cleanups.
    Closing,
}

#[repr(C)]
pub struct Group {
    pub owner: Cell<Option<TrailPtr>>,
    /// The exception or exit that left one of its trails, for the owner to raise.
    outcome: Cell<Option<Record>>,
    live: Cell<u32>,
    awaited: Cell<u32>,
    /// The owner's shield when the group was opened. What a `finally` block starts is shielded with it.
    shield: Cell<u32>,
    kind: Cell<GroupKind>,
    state: Cell<Owner>,
    /// Whether it takes no more trails.
    closed: Cell<bool>,
}

const _: () = assert!(size_of::<Group>() == GROUP_WORDS as usize * 8);

type GroupPtr = Ptr<Group>;

/// The group of detached trails, which the top level owns, and that of the trails that serve inputs. Those have a
/// root of their own, so that inputs still arrive while the program cleans up.
static ROOTS: Global<[Cell<u64>; 2]> = Global::new([Cell::new(0), Cell::new(0)]);
static DOOMED: Global<RefCell<Vec<TrailPtr>>> = Global::new(RefCell::new(Vec::new()));

/// Makes the top level's trail.
pub fn start() -> TrailPtr {
    heap::add_root(&ROOTS);
    for root in ROOTS.iter() {
        let group = GroupPtr::allocate(0);
        group.open(GroupKind::Detached, TrailPtr::new(true));
        root.set(group.address());
    }
    top()
}

pub fn top() -> TrailPtr {
    GroupPtr::at(ROOTS[0].get()).owner()
}

/// The top level, and the parent of the library's own trails.
pub fn roots() -> impl DoubleEndedIterator<Item = TrailPtr> {
    ROOTS.iter().map(|root| GroupPtr::at(root.get()).owner())
}

impl GroupPtr {
    fn open(self, kind: GroupKind, owner: TrailPtr) {
        self.owner.set(Some(owner));
        self.outcome.set(None);
        self.live.set(0);
        self.awaited.set(0);
        self.shield.set(owner.extras().shield.get());
        self.kind.set(kind);
        self.state.set(Owner::Elsewhere);
        self.closed.set(false);
    }

    /// Whether its trails are those of a `par`, whose records lie in a frame.
    pub fn has_branches(self) -> bool {
        matches!(self.kind.get(), GroupKind::All | GroupKind::Race)
    }

    #[inline]
    fn owner(self) -> TrailPtr {
        self.owner.get().unwrap_or_else(|| report::fatal("internal error: a group has no owner"))
    }

    #[inline(always)]
    fn add(self, trail: TrailPtr, awaited: bool) {
        trail.adopt_into(self, self.owner(), scheduler::current(), awaited);
        self.live.update(|live| live + 1);
        self.awaited.update(|count| count + u32::from(awaited));
    }

    #[inline(never)]
    fn abort_trails(self) {
        let members = self.owner().children().filter(|child| child.group.get() == Some(self));
        abort_all(members.take(self.live.get() as usize));
    }

    /// The same for the losers of a race. Those that wait where they have nothing to clean up end without running.
    #[inline(always)]
    fn abort_losers(self) {
        let mut next = self.owner().children().next();
        while let Some(loser) = next.filter(|child| child.group.get() == Some(self) && ends_unseen(*child)) {
            next = loser.older.get();
            timeline::is_lost(loser);
            scheduler::cancel_wait(loser);
            loser.status.set(Status::Ended);
            loser.frame.set(None);
            self.remove(loser);
        }
        if self.live.get() > 0 {
            self.abort_trails();
        }
    }

    #[inline(always)]
    fn remove(self, trail: TrailPtr) {
        trail.leave_tree(self.owner());
        trail.group.set(None);
        self.live.update(|live| live - 1);
        self.awaited.update(|count| count - u32::from(trail.awaited.get()));
        if trail.waits.get() > 0 && self.state.get() != Owner::Elsewhere {
            self.owner().count_wait();
        }
    }

    fn wait(self, state: Owner, frame: FramePtr, site: Site) {
        scheduler::suspend(frame, site).status.set(Status::Blocked);
        self.state.set(state);
    }

    /// Resumes the owner if what it waits for has happened.
    #[inline(always)]
    fn wake_owner(self) {
        let owner = self.owner();
        let raised = match self.state.get() {
            Owner::Joining if self.awaited.get() == 0 => self.outcome.take(),
            Owner::Closing if self.live.get() == 0 => unshield(owner, self.outcome.take()),
            _ => return,
        };
        self.state.set(Owner::Elsewhere);
        if raised.is_some() {
            // An exception that was deferred for the shield must not be overwritten.
            owner.extras_to_change().pending.set(Record::merge(raised, owner.take_pending()));
            owner.set_value(Value::UNWINDING);
        }
        scheduler::push(owner);
    }

    /// Raises what left a trail of a scope in the owner, wherever that waits.
    #[cold]
    fn interrupt_owner(self) {
        let owner = self.owner();
        if self.state.get() != Owner::Elsewhere || owner.aborted.get() && self.shield.get() == 0 {
            return;
        }
        let exposed = owner.extras().shield.get() == self.shield.get();
        if exposed || self.shield.get() == 0 {
            owner.extras_to_change().pending.set(Record::merge(owner.take_pending(), self.outcome.take()));
        }
        if exposed {
            interrupt(owner);
            scheduler::push(owner);
        }
    }

    fn close(self, frame: FramePtr, site: Site) -> Value {
        self.closed.set(true);
        self.state.set(Owner::Elsewhere);
        if self.live.get() == 0 {
            return self.outcome.take().map_or(Value::VOID, Record::raise);
        }
        sinew_shield();
        self.wait(Owner::Closing, frame, site);
        scheduler::release_all();
        self.abort_trails();
        Value::SUSPENDED
    }
}

/// Whether nothing could tell that an aborted branch has not been resumed to unwind.
#[inline]
fn ends_unseen(branch: TrailPtr) -> bool {
    matches!(branch.status.get(), Status::Queued | Status::Timed | Status::Asleep)
        && program::site(branch.site.get()).ends_branch != 0
        && branch.children().next().is_none()
        && branch.extras().temporaries.get().is_none()
        && branch.extras().shield.get() == 0
        && !branch.extras().has_wards.get()
}

/// Ends a trail's wait so that it will unwind.
fn interrupt(trail: TrailPtr) {
    scheduler::cancel_wait(trail);
    trail.set_value(Value::UNWINDING);
    if trail.status.replace(Status::Ready) == Status::Blocked {
        let mut groups = trail.children().filter_map(|child| child.group.get());
        if let Some(joined) = groups.find(|group| group.state.get() == Owner::Joining) {
            joined.state.set(Owner::Elsewhere);
        }
    }
}

/// Aborts trails, given the latest started first, with their descendants. None of them may be running.
fn abort_all(roots: impl Iterator<Item = TrailPtr>) {
    let mut doomed = DOOMED.borrow_mut();
    for root in roots {
        let mut next = Some(root);
        while let Some(trail) = next {
            let in_cleanup = trail != root && trail.group.get().is_some_and(|group| group.shield.get() > 0);
            let enters = !in_cleanup && !trail.aborted.replace(true);
            if enters && trail.extras().shield.get() == 0 && trail.status.get() != Status::Ended {
                timeline::is_aborted(trail);
                interrupt(trail);
                doomed.push(trail);
            }
            if enters {
                freezing::let_finish(trail);
            } else if trail.extras().frozen.get() > 0 || trail.extras().machine.get().is_some() {
                trail.tree().into_iter().for_each(freezing::let_finish);
            }
            next = trail.children().next().filter(|_| enters).or_else(|| {
                let path = std::iter::successors(Some(trail), |trail| trail.parent());
                path.take_while(|&trail| trail != root).find_map(|trail| trail.older.get())
            });
        }
    }
    doomed.drain(..).rev().for_each(scheduler::push);
}

/// Aborts the top level and whatever is detached.
pub fn abort_everything() {
    let top = top();
    abort_all([top].into_iter());
    // Cleanups may have detached more trails since the top level was aborted.
    GroupPtr::at(ROOTS[0].get()).abort_trails();
}

/// Whether [`abort_everything`] has nothing left to do.
pub fn everything_is_aborted() -> bool {
    let detached = Some(GroupPtr::at(ROOTS[0].get()));
    top().aborted.get() && top().children().all(|child| child.aborted.get() || child.group.get() != detached)
}

/// Aborts the running trail in the middle of a computation. It unwinds first, and the others follow.
pub fn abort_running() -> Value {
    let trail = scheduler::current();
    trail.extras_to_change().shield.update(|shield| shield + 1);
    abort_everything();
    trail.aborted.set(true);
    sinew_unshield(Value::NIL)
}

/// Leaves a shielded stretch, and gives what the trail must now raise.
fn unshield(trail: TrailPtr, under_way: Option<Record>) -> Option<Record> {
    trail.extras().shield.update(|shield| shield - 1);
    if trail.extras().shield.get() > 0 {
        return under_way;
    }
    Record::merge(Record::merge(under_way, trail.take_pending()), trail.aborted.get().then(Record::abort))
}

/// Ends the running trail, normally or because `failure` has left it.
#[inline(always)]
pub fn end(trail: TrailPtr, failure: Option<Record>) {
    let failure = failure.filter(|record| record.reason.get() != Reason::Abort);
    timeline::ends(trail, failure.is_some_and(|it| it.exception().is_some()));
    trail.status.set(Status::Ended);
    trail.frame.set(None);
    match trail.group.get() {
        Some(group) => {
            let kept = leave(trail, group, failure);
            trail.extras().seat.get().inspect(|seat| seat.vacate());
            if trail.extras().has_wards.get() {
                wards::settle(trail, group.owner(), failure.is_some_and(|it| it.exception().is_some()));
            }
            if trail.extras().temporaries.get().is_some() {
                temporaries::settle(trail, group, group.kind.get(), kept);
            }
        }
        None => failure.into_iter().for_each(|record| {
            report::exception("", record);
            process::fail();
        }),
    }
    scheduler::release_all();
}

/// Gives the failure back if it is on its way to the owner, and has not been dropped for another.
#[inline(always)]
fn leave(trail: TrailPtr, group: GroupPtr, failure: Option<Record>) -> Option<Record> {
    group.remove(trail);
    let kind = group.kind.get();
    if kind == GroupKind::Detached {
        failure.inspect(|&record| report::exception("in a detached trail: ", record));
        return None;
    }
    if failure.is_some() {
        group.touched().outcome.set(Record::merge(group.outcome.get(), failure));
    }
    if kind == GroupKind::Scope {
        if failure.is_some() {
            group.interrupt_owner();
            group.abort_trails();
        }
    } else if (failure.is_some() || kind == GroupKind::Race) && !group.closed.replace(true) {
        group.abort_losers();
    }
    group.wake_owner();
    failure.filter(|_| group.outcome.get() == failure || group.owner().extras().pending.get() == failure)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_shield() {
    scheduler::current().extras_to_change().shield.update(|shield| shield + 1);
}

/// Ends a `finally` block. `under_way` is the record that it interrupted, or `nil`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_unshield(under_way: Value) -> Value {
    let under_way = (under_way != Value::NIL).then(|| under_way.record());
    unshield(scheduler::current(), under_way).map_or(Value::VOID, Record::raise)
}

/// Opens the group of a `par`, in its frame.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_open_group(group: Value, kind: i64) {
    let kind = if kind == GroupKind::Race as i64 { GroupKind::Race } else { GroupKind::All };
    group.record::<Group>().open(kind, scheduler::current());
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_new_scope() -> Value {
    let group = GroupPtr::allocate(0);
    group.open(GroupKind::Scope, scheduler::current());
    group.into()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_detached_group() -> Value {
    Value(ROOTS[0].get())
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_daemon_group() -> Value {
    Value(ROOTS[1].get())
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_group_is_open(group: Value) -> bool {
    !group.record::<Group>().closed.get()
}

/// Starts a branch, and returns twice: `true` at once in the branch, then `false` in its parent.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_fork(frame: FramePtr, site: Site, group: Value, record: Value) -> Value {
    let (group, branch) = (group.record::<Group>(), record.record::<Trail>());
    if let Some(refusal) = dependencies::refuse_wait() {
        return refusal;
    } else if group.closed.get() {
        return Value::FALSE;
    }
    scheduler::park(frame, site).set_value(Value::FALSE);
    group.add(branch.renew(group), true);
    scheduler::enter(branch);
    Value::TRUE
}

/// Starts a branch that would at once wait on a queue, at `site`, as if it had run so far. Tells whether it could.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_fork_waiting(
    frame: Value,
    site: i64,
    group: Value,
    record: Value,
    queue: Value,
    count: i64,
) -> bool {
    let (group, branch) = (group.record::<Group>(), record.record::<Trail>());
    if dependencies::is_tracking() || group.closed.get() {
        return false;
    }
    group.add(branch.renew(group), true);
    branch.frame.set(Some(frame.record()));
    branch.site.set(site as u32);
    waits::enqueue(branch, queue, count);
    timeline::waits_unseen(branch);
    true
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_end_branch(_: FramePtr, _: Site) -> Value {
    end(scheduler::current(), None);
    Value::SUSPENDED
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_fail_branch(_: FramePtr, _: Site) -> Value {
    end(scheduler::current(), Some(Record::take()));
    Value::SUSPENDED
}

/// Hands the rest of the calling function to a new trail. To its caller the function returns void, once that trail
/// has waited or ended.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_become_trail(frame: FramePtr, site: Site, group: Value, awaited: bool) -> Value {
    dependencies::refuse_wait().unwrap_or_else(|| {
        scheduler::push(hand_over(frame, site, group, awaited, false));
        Value::SUSPENDED
    })
}

/// Parks the current trail in the caller of `frame`, and makes a trail of that frame, which is yet to be scheduled.
pub fn hand_over(frame: FramePtr, site: Site, group: Value, awaited: bool, needs_extras: bool) -> TrailPtr {
    let group = group.record::<Group>();
    let trail = TrailPtr::new(needs_extras || TrailPtr::inherits(group.owner(), scheduler::current()));
    scheduler::park(Ptr::at(frame.caller.replace(0)), Site(frame.caller_site.get().into()));
    if group.kind.get() == GroupKind::Detached {
        frame.depth.set(0);
    }
    group.add(trail, awaited);
    temporaries::inherit(trail);
    trail.frame.set(Some(frame));
    trail.site.set(site.0 as u32);
    trail.set_value(Value::VOID);
    trail
}

/// Waits for the awaited trails of a group, and raises what left one of them.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_join(frame: FramePtr, site: Site, group: Value) -> Value {
    let group = group.record::<Group>();
    if group.awaited.get() == 0 {
        return group.outcome.take().map_or(Value::VOID, Record::raise);
    }
    group.wait(Owner::Joining, frame, site);
    scheduler::release_all()
}

/// Aborts the trails of a group and waits for their cleanups.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_close(frame: FramePtr, site: Site, group: Value) -> Value {
    group.record::<Group>().close(frame, site)
}

/// Closes a group on the way out of its construct, then goes on unwinding.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_abandon(frame: FramePtr, site: Site, group: Value) -> Value {
    let group = group.record::<Group>();
    group.touched().outcome.set(Record::merge(Some(Record::take()), group.outcome.get()));
    group.close(frame, site)
}

/// Aborts a list of trails, the latest first. The current one may be among them or below them. Their cleanups run,
/// up to a wait, before this returns.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_abort(frame: FramePtr, site: Site, trails: List) -> Value {
    dependencies::refuse_wait().unwrap_or_else(|| {
        scheduler::park(frame, site);
        abort_all(trails.values().map(Value::record));
        Value::SUSPENDED
    })
}
