//! How the threads of DDS wake a trail: a descriptor that is readable from a ring until it is heard.

use sinew_bridge::driver::Request;
use std::fs::File;
use std::io::{Error, Read, Result, Write};
use std::os::fd::{FromRawFd, OwnedFd};
use std::sync::Arc;
use std::task::Wake;

pub struct Bell(File);

impl Bell {
    /// A new one, which the handle of the request then waits for.
    pub fn of(request: &Request) -> Result<Arc<Self>> {
        // SAFETY: this takes no pointers, and nothing else owns the descriptor that it gives.
        let descriptor = match unsafe { libc::eventfd(0, libc::EFD_CLOEXEC | libc::EFD_NONBLOCK) } {
            ..0 => return Err(Error::last_os_error()),
            // SAFETY: likewise.
            descriptor => unsafe { OwnedFd::from_raw_fd(descriptor) },
        };
        request.attach(descriptor.try_clone()?)?;
        Ok(Arc::new(Self(descriptor.into())))
    }

    pub fn ring(&self) {
        // It can only fail if it has been rung already.
        _ = (&self.0).write(&1u64.to_ne_bytes());
    }

    /// Silences it if the reactor has found it ringing, and so has woken every trail that waits. Tells whether it has.
    pub fn is_heard(&self, request: &Request) -> bool {
        request.take_readiness() && (&self.0).read(&mut [0; 8]).is_ok()
    }
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.ring();
    }
}
