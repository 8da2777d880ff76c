//! Refuses a huge allocation, which would go unnoticed for as long as nothing touched it.

use std::alloc::{GlobalAlloc, Layout, System};

/// In bytes.
pub const LARGEST: usize = 256 << 20;

pub struct Modest;

// SAFETY: it either fails, as an allocator may, or passes the call on to the system's.
unsafe impl GlobalAlloc for Modest {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        if layout.size() > LARGEST { std::ptr::null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: likewise.
        if size > LARGEST { std::ptr::null_mut() } else { unsafe { System.realloc(old, layout, size) } }
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { System.dealloc(old, layout) }
    }
}
