//! The memory of a bounded program, which is all set aside before it starts. It never runs the collector.
//!
//! The reserve is cut as it is first needed, into frames and into slabs whose sizes are powers of two. Each is given
//! back at a point that the compiler knows, to a list of its size. The runtime's own collections are in slabs too.

use super::memcheck::{self, Access};
use super::stress::Manner;
use super::{Global, Ptr, machine, poison, spare};
use crate::abi::bounded::{SLAB_HEADER_BYTES, slab_bytes};
use crate::abi::{SIZE_CLASSES, size_class};
use crate::values::Value;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// Address space beyond the proved bound. A fault in the proof is then reported, rather than stopping a robot.
const SLACK: u64 = 64 << 20;

struct Reserve {
    start: Cell<u64>,
    /// Where the part that has never been used begins.
    untouched: Cell<u64>,
    end: Cell<u64>,
    poisons: Cell<bool>,
    /// By the logarithm of their size.
    free: [Cell<Option<Ptr<Slab>>>; 64],
}

static RESERVE: Global<Reserve> = Global::new(Reserve {
    start: Cell::new(0),
    untouched: Cell::new(0),
    end: Cell::new(0),
    poisons: Cell::new(false),
    free: [const { Cell::new(None) }; 64],
});

/// Any manner of stress poisons what is given back.
pub fn open(bytes: u64, stress: Option<Manner>) -> Option<()> {
    let start = machine::reserve((bytes + SLACK) as usize)?;
    // The kernel gives the pages now, rather than in the middle of a reaction.
    machine::zero(start, bytes as usize);
    RESERVE.start.set(start);
    RESERVE.untouched.set(start);
    RESERVE.end.set(start + bytes + SLACK);
    RESERVE.poisons.set(stress.is_some());
    Some(())
}

#[inline]
pub fn is_open() -> bool {
    RESERVE.start.get() != 0
}

/// The most bytes that have been needed.
pub fn used() -> u64 {
    RESERVE.untouched.get() - RESERVE.start.get()
}

fn cut(bytes: u64) -> u64 {
    let address = RESERVE.untouched.get();
    if bytes > RESERVE.end.get() - address {
        RESERVE.start.set(0);
        crate::report::fatal("internal error: a bounded program has used up its reserve");
    }
    RESERVE.untouched.set(address + bytes);
    address
}

/// Generated code keeps the lists of small frames itself.
pub fn frame(words: usize) -> u64 {
    match size_class(words) {
        Some(class) => cut((u64::from(SIZE_CLASSES[class]) * 8).next_multiple_of(SLAB_HEADER_BYTES)),
        None => Slab::new(words).contents(),
    }
}

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum Contents {
    Words = 0,
    Text,
    /// The address of a slab that this one holds on to.
    Pin,
}

/// What precedes the contents.
#[repr(C)]
pub struct Slab {
    /// In the list of a trail's temporaries, or of the free slabs.
    pub next: Cell<Option<Ptr<Slab>>>,
    /// It is free again when all of them have let go.
    holders: Cell<u32>,
    size_log: Cell<u8>,
    pub holds: Cell<Contents>,
}

const _: () = assert!(size_of::<Slab>() as u64 == SLAB_HEADER_BYTES);

impl Slab {
    /// A zeroed slab with one holder.
    pub fn new(words: usize) -> Ptr<Self> {
        let bytes = slab_bytes(words as u64 * 8);
        let list = &RESERVE.free[bytes.ilog2() as usize];
        let slab = list.get().inspect(|slab| list.set(slab.next.get())).unwrap_or_else(|| Ptr::at(cut(bytes)));
        memcheck::set_access(slab.address(), bytes, Access::Defined);
        machine::zero(slab.address(), bytes as usize);
        slab.holders.set(1);
        slab.size_log.set(bytes.ilog2() as u8);
        slab
    }

    /// The slab whose contents start at this word, if that is an address in the reserve.
    #[inline]
    pub fn around(word: u64) -> Option<Ptr<Self>> {
        (RESERVE.start.get()..RESERVE.end.get()).contains(&word).then(|| Ptr::at(word - SLAB_HEADER_BYTES))
    }
}

impl Ptr<Slab> {
    pub fn contents(self) -> u64 {
        self.address() + SLAB_HEADER_BYTES
    }

    pub fn words<'a>(self) -> &'a [Cell<u64>] {
        self.trailing(((1 << self.size_log.get()) - SLAB_HEADER_BYTES as usize) / 8)
    }

    pub fn retain(self) {
        self.holders.update(|holders| holders + 1);
    }

    pub fn let_go(self) {
        if self.holders.replace(self.holders.get() - 1) > 1 {
            return;
        }
        if self.holds.get() == Contents::Pin {
            let_go(self.words()[0].get());
        }
        if RESERVE.poisons.get() {
            poison::spoil(self.contents(), size_of_val(self.words()) as u64);
        }
        self.next.set(RESERVE.free[usize::from(self.size_log.get())].replace(Some(self)));
    }
}

/// Does nothing with what the collector looks after.
#[inline]
pub fn let_go(contents: u64) {
    Slab::around(contents).into_iter().for_each(Ptr::let_go);
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_let_go(value: Value) {
    let_go(value.0);
}

/// Keeps a node's memory while its pool has it.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_retain(value: Value) {
    Slab::around(value.0).into_iter().for_each(Ptr::retain);
}

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: a slab is aligned to its header's size, has room for the layout, and is not given out again until it has
// been given back. The reserve is only open in a program, which has one thread.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if is_open() && layout.align() as u64 <= SLAB_HEADER_BYTES {
            return Slab::new(layout.size().div_ceil(8)).contents() as *mut u8;
        }
        // SAFETY: the caller's promises are passed on.
        spare::or_released(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        match Slab::around(address as u64) {
            Some(slab) => slab.let_go(),
            // SAFETY: what is not in the reserve came from the system.
            None => unsafe { System.dealloc(address, layout) },
        }
    }

    unsafe fn realloc(&self, address: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promises are passed on, and both blocks have room for what is copied.
        unsafe {
            if !is_open() {
                return spare::or_released(size, || System.realloc(address, layout, size));
            }
            let larger = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !larger.is_null() {
                larger.copy_from_nonoverlapping(address, size.min(layout.size()));
                self.dealloc(address, layout);
            }
            larger
        }
    }
}
