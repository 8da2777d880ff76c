//! What an extension may do with a handle. `extensions/bridge/src/driver.rs` wraps these in safe types.
//!
//! A function that can fail gives 0 or an `errno`.

use super::tasks::{self, Kind};
use super::{handle, poller};
use crate::values::Value;
use std::io::Result;

type Action = unsafe extern "C" fn(*mut ());

/// Something of an extension's, and the function that uses it up.
pub struct Parcel(*mut (), Action);

// SAFETY: the bridge only hands over as a task what can be sent.
unsafe impl Send for Parcel {}

impl Drop for Parcel {
    fn drop(&mut self) {
        // SAFETY: the bridge has given the two together, and this is the only call.
        unsafe { self.1(self.0) }
    }
}

fn errno(outcome: Result<()>) -> i32 {
    outcome.err().map_or(0, |error| error.raw_os_error().unwrap_or(libc::EBADF))
}

/// Null if it has none, or is closed.
#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_state(token: Value) -> *mut () {
    let state = handle::find(token).ok().and_then(|handle| handle.state.borrow().as_ref().map(|state| state.0));
    state.unwrap_or(std::ptr::null_mut())
}

/// `release` is called when the handle is closed, maybe by the collector.
#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_set_state(token: Value, state: *mut (), release: Action) -> i32 {
    let state = Parcel(state, release);
    errno(handle::find(token).map(|handle| drop(handle.state.replace(Some(state)))))
}

/// Takes over a descriptor, which then never blocks.
#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_attach(token: Value, descriptor: i32) -> i32 {
    errno(poller::owned(descriptor).and_then(|owned| {
        // SAFETY: this only changes the flags of an open descriptor.
        unsafe { libc::fcntl(descriptor, libc::F_SETFL, libc::fcntl(descriptor, libc::F_GETFL) | libc::O_NONBLOCK) };
        poller::open()?;
        handle::find(token)?.attach(owned.into())
    }))
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_take_readiness(token: Value) -> bool {
    handle::find(token).is_ok_and(|handle| handle.is_readable.take())
}

/// Has a worker call `perform`, after the handle's earlier tasks. It is called in any case, if need be at once.
#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_submit(token: Value, work: *mut (), perform: Action) -> i32 {
    let work = Parcel(work, perform);
    let task = move || -> tasks::Sequel {
        drop(work);
        Box::new(|_| {})
    };
    errno(poller::open().and_then(|()| tasks::submit(&handle::find(token)?, Kind::Device, task)))
}
