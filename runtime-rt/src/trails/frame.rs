//! Frames: the state of functions that wait.

use crate::abi::Frame;
use crate::memory::Ptr;
use crate::program;
use crate::values::Value;

pub type FramePtr = Ptr<Frame>;

/// A wait, as an index in the program's table of sites.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Site(pub u64);

/// Resumes `frame` with `value`, then each of its callers as it returns. Gives `SUSPENDED` if one of them waits, and
/// else the result of the outermost.
#[inline]
pub fn resume(mut frame: FramePtr, mut site: u32, mut value: Value) -> Value {
    loop {
        // A frame that returns is freed, so its link is read first.
        let (caller, caller_site) = (frame.caller.get(), frame.caller_site.get());
        value = Value((program::site(site).body)(frame.address(), site.into(), value.0));
        match Ptr::at_nonzero(caller) {
            Some(caller) if value != Value::SUSPENDED => (frame, site) = (caller, caller_site),
            _ => return value,
        }
    }
}

/// Gives the frame of a traversal the depth of its first, so that the limit on calls does not limit traversals. That
/// first one passes a negative depth, and is given its own.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_frame_depth(frame: FramePtr, _: Site, depth: f64) -> Value {
    if depth >= 0.0 {
        frame.depth.set(depth as u32);
    }
    f64::from(frame.depth.get()).into()
}
