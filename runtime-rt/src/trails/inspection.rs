//! What a `Job` can tell about its trail.

use super::frame::{FramePtr, Site};
use super::trail::TrailPtr;
use super::{group, scheduler};
use crate::memory::Ptr;
use crate::values::{Value, string};
use crate::world::clock;
use crate::{program, report};
use std::iter::successors;

#[unsafe(no_mangle)]
pub extern "C" fn sinew_top_trail() -> Value {
    group::top().into()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_is_frozen(trail: Value) -> bool {
    TrailPtr::at(trail.0).extras().frozen.get() > 0
}

/// The nanoseconds for which a trail has been frozen, with those of its ancestors before it started.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_frozen_time(trail: Value) -> f64 {
    let frozen_now = if sinew_is_frozen(trail) { clock::now() } else { 0 };
    TrailPtr::at(trail.0).extras().shift.get().wrapping_add(frozen_now) as f64
}

/// The places of the calls that a trail is in, the innermost first. A trail that has branches is where the latest
/// started of them is, which is the body of a tagged statement or a `watching`.
///
/// This never waits. It is declared to, so that the calls of the running trail have frames too.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_backtrace(frame: FramePtr, site: Site, trail: Value) -> Value {
    // The record of the running trail tells where it last waited.
    let calls = |trail: TrailPtr| {
        let innermost = if trail == scheduler::current() {
            Some((frame, site.0 as u32))
        } else {
            trail.frame.get().map(|frame| (frame, trail.site.get()))
        };
        successors(innermost, |(frame, _)| Some((Ptr::at_nonzero(frame.caller.get())?, frame.caller_site.get())))
    };
    // A branch goes on in its parent's frame. Other children begin with a frame of their own.
    let last_branch = |&parent: &TrailPtr| {
        let (shared, _) = calls(parent).next()?;
        parent.children().find(|&child| child.awaited.get() && calls(child).any(|(frame, _)| frame == shared))
    };
    let innermost = successors(Some(TrailPtr::at(trail.0)), last_branch).last();
    let locations =
        innermost.into_iter().flat_map(calls).flat_map(|(_, site)| program::locations(program::site(site).location));
    let places: Vec<String> = locations.map(report::place).collect();
    string::list_of(places.iter().map(String::as_str)).into()
}
