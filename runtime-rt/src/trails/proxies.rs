//! Waiting on several queues at once, for a `par/or` whose branches need no trails.
//!
//! A *proxy* is the record of such a branch, on its queue but not in the tree. When one is woken, the trail that it stands
//! for is triggered to go on at its site, and has the place in trail order that the branch would have.

use super::frame::{FramePtr, Site};
use super::lists::TrailList;
use super::trail::{Status, Trail, TrailPtr};
use super::{scheduler, seat};
use crate::dependencies;
use crate::values::Value;

impl TrailPtr {
    /// The latest first.
    #[inline]
    pub fn proxies(self) -> impl Iterator<Item = Self> {
        self.extras().proxy.get().into_iter().flat_map(proxies_from)
    }
}

/// Returns a hole at once, and later the payload if this proxy wins.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_add_proxy(frame: FramePtr, site: Site, record: Value, queue: Value, count: i64) -> Value {
    let (trail, proxy) = (scheduler::current(), record.record::<Trail>());
    if dependencies::is_tracking() || !trail.has_extras() {
        return add_slowly(frame, site, record, queue, count);
    }
    // It lies in the frame, which the trail keeps alive.
    proxy.older.set(trail.extras().proxy.replace(Some(proxy)));
    proxy.younger.set(Some(trail));
    proxy.frame.set(Some(frame));
    proxy.site.set(site.0 as u32);
    proxy.status.set(Status::Proxy);
    proxy.ticket.set(count as u64);
    proxy.birth.set(seat::next_birth());
    queue.record::<TrailList>().push(proxy);
    Value::HOLE
}

#[cold]
extern "C" fn add_slowly(frame: FramePtr, site: Site, record: Value, queue: Value, count: i64) -> Value {
    dependencies::refuse_wait().unwrap_or_else(|| {
        scheduler::current().extras_to_change();
        sinew_add_proxy(frame, site, record, queue, count)
    })
}

/// Only an interruption resumes at this site.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_wait_by_proxy(frame: FramePtr, site: Site) -> Value {
    scheduler::suspend(frame, site).status.set(Status::Represented);
    scheduler::release_all()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_drop_proxies() {
    let extras = scheduler::current().extras();
    let Some(latest) = extras.proxy.get() else { return };
    extras.proxy.set(None);
    for proxy in proxies_from(latest) {
        // One that is last on its queue leaves it without a call, which spares saving registers.
        if proxy.next_in_list().is_some() {
            return unlink_from(proxy);
        }
        proxy.unlink();
    }
}

#[inline(never)]
extern "C" fn unlink_from(latest: TrailPtr) {
    proxies_from(latest).for_each(TrailPtr::unlink);
}

#[inline]
fn proxies_from(latest: TrailPtr) -> impl Iterator<Item = TrailPtr> {
    std::iter::successors(Some(latest), |proxy| proxy.older.get())
}

/// The trail to trigger for a proxy that has been woken, unless that has been interrupted, or woken for an earlier branch.
#[inline(always)]
pub fn principal(proxy: TrailPtr) -> Option<TrailPtr> {
    let trail = proxy.younger.get()?;
    if trail.status.get() != Status::Represented && !overtakes(proxy, trail) {
        return None;
    }
    trail.site.set(proxy.site.get());
    Some(trail)
}

#[cold]
extern "C" fn overtakes(proxy: TrailPtr, trail: TrailPtr) -> bool {
    let is_earlier = trail.proxies().take_while(|&it| it != proxy).any(|later| later.site.get() == trail.site.get());
    let overtakes = is_earlier && trail.value.get() != Value::UNWINDING.0;
    overtakes.then(|| scheduler::cancel_wait(trail)).is_some()
}
