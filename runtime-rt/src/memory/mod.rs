//! Raw memory, behind types that the rest of the runtime uses without `unsafe`.

mod allocator;
mod blocks;
pub mod cards;
mod collector;
pub mod heap;
pub mod machine;
mod marker;
mod memcheck;
mod poison;
pub mod reserve;
pub mod spare;
pub mod stack;
pub mod stress;

use crate::abi;
use std::cell::Cell;
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::atomic::AtomicU64;

/// A global of the runtime, which has one thread.
#[repr(transparent)]
pub struct Global<T>(T);

// SAFETY: only the program's one thread runs runtime code. Signal handlers touch nothing but atomics.
unsafe impl<T> Sync for Global<T> {}

impl<T> Global<T> {
    pub const fn new(value: T) -> Self {
        Self(value)
    }
}

impl<T> Deref for Global<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

#[unsafe(export_name = "sinew_state")]
pub static STATE: Global<abi::State> = Global::new(abi::State {
    stack_limit: AtomicU64::new(0),
    trigger_serial: Cell::new(0),
    current: Cell::new(0),
    tracked: Cell::new(0),
    expected: Cell::new(0),
    stale: Cell::new(0),
    result: Cell::new(0),
    observers: Cell::new(0),
    location: AtomicU64::new(0),
    runs: [const { abi::Run { next: Cell::new(0), end: Cell::new(0) } }; abi::SIZE_CLASSES.len()],
    free_frames: [const { Cell::new(0) }; abi::SIZE_CLASSES.len()],
    argument_count: Cell::new(0),
    arguments: [const { Cell::new(0) }; abi::MAX_ARGUMENTS + 4],
});

/// A pointer to a record on the collected heap or in static data. Records are changed through `Cell`s.
///
/// It keeps the record alive from the stack or from the heap, but not from a Rust collection.
#[repr(transparent)]
pub struct Ptr<T>(NonNull<T>);

impl<T> Ptr<T> {
    /// Allocates a zeroed record followed by `words` more words. All zeroes must be a valid `T`.
    pub fn allocate(words: usize) -> Self {
        Self::at(heap::allocate(size_of::<T>().div_ceil(8) + words))
    }

    /// The same, for a record that the runtime gives back with [`reserve::let_go`] if the program is bounded.
    pub fn allocate_until_let_go() -> Self {
        if reserve::is_open() { Self::at(reserve::Slab::new(size_of::<T>() / 8).contents()) } else { Self::allocate(0) }
    }

    /// The record at an address that came from generated code or from [`Ptr::address`].
    pub fn at(address: u64) -> Self {
        debug_assert!(address != 0);
        // SAFETY: generated code passes the addresses that the ABI promises, and none of them is null.
        Self(unsafe { NonNull::new_unchecked(address as *mut T) })
    }

    pub fn at_nonzero(address: u64) -> Option<Self> {
        NonNull::new(address as *mut T).map(Self)
    }

    pub fn to(record: &T) -> Self {
        Self(NonNull::from(record))
    }

    /// The record, for a change of its pointers that comes before the next allocation.
    #[inline]
    pub fn touched(self) -> Self {
        cards::touch(self.address());
        self
    }

    pub fn address(self) -> u64 {
        self.0.as_ptr() as u64
    }

    /// The `count` items that follow the record.
    pub fn trailing<'a, U>(self, count: usize) -> &'a [U] {
        slice_at(self.address() + size_of::<T>() as u64, count)
    }
}

/// The `count` items at `address`, which is in a live cell or in static data.
pub fn slice_at<'a, T>(address: u64, count: usize) -> &'a [T] {
    if count == 0 {
        return &[];
    }
    // SAFETY: callers take the count from the record that owns the items. The collector does not move cells, and
    // the slice itself keeps its cell alive.
    unsafe { std::slice::from_raw_parts(address as *const T, count) }
}

impl<T> Deref for Ptr<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the record is alive while this pointer is visible to the collector, and is only shared.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Clone for Ptr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Ptr<T> {}

impl<T> PartialEq for Ptr<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}
