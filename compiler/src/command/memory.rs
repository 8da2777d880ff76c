//! The compiler's own memory, and what it says when there is not enough.

use crate::Error;
use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;

/// Under a smaller cap, the gigabyte that mimalloc reserves at once would leave no room for the compiler's stack.
const LEAST_FOR_MIMALLOC: u64 = 4 << 30;

/// The system's allocator gets slower as a large program's small records scatter its free memory.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn cap(resource: libc::__rlimit_resource_t) -> u64 {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: this only writes to `limit`.
    unsafe { libc::getrlimit(resource, &mut limit) };
    limit.rlim_cur
}

/// The answer never changes, so memory goes back to the allocator that it came from.
#[inline]
fn is_cramped() -> bool {
    static ANSWER: OnceLock<bool> = OnceLock::new();
    *ANSWER.get_or_init(|| cap(libc::RLIMIT_AS).min(cap(libc::RLIMIT_DATA)) < LEAST_FOR_MIMALLOC)
}

#[inline]
fn or_exit(address: *mut u8) -> *mut u8 {
    const MESSAGE: &str = "error: the compiler has run out of memory\n";
    if address.is_null() {
        // SAFETY: the pointer and the length are those of a string. Neither call allocates.
        unsafe {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::_exit(1);
        }
    }
    address
}

// SAFETY: each call is passed on, always to the same allocator.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: so are the caller's promises.
        or_exit(unsafe { if is_cramped() { System.alloc(layout) } else { MiMalloc.alloc(layout) } })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: likewise.
        or_exit(unsafe { if is_cramped() { System.alloc_zeroed(layout) } else { MiMalloc.alloc_zeroed(layout) } })
    }

    #[inline]
    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: likewise.
        or_exit(unsafe {
            if is_cramped() { System.realloc(old, layout, size) } else { MiMalloc.realloc(old, layout, size) }
        })
    }

    #[inline]
    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { if is_cramped() { System.dealloc(old, layout) } else { MiMalloc.dealloc(old, layout) } }
    }
}

/// Refuses to start under a cap that leaves no room for the compiler's stack.
pub fn check() -> Result<(), Error> {
    let bytes = sinew::STACK_BYTES + (1 << 20);
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new anonymous mapping overlaps nothing, and nothing refers to it.
    let has_room = unsafe {
        let trial = libc::mmap(std::ptr::null_mut(), bytes, access, flags, -1, 0);
        trial != libc::MAP_FAILED && libc::munmap(trial, bytes) == 0
    };
    has_room.then_some(()).ok_or_else(|| {
        Error::Environment(format!(
            "the compiler has run out of memory: its stack needs {} MiB of address space; see `ulimit -v` and `ulimit -d`",
            sinew::STACK_BYTES >> 20
        ))
    })
}
