//! The collected heap, as the rest of the runtime and generated code see it.
//!
//! Cells never move. Any word that points into one keeps it alive, so frames, closures and the native stack hold
//! unboxed values without maps. The roots are the stack, the static objects, the arguments of a dynamic call and
//! [`add_root`]. Stores of pointers go through [`cards`], except into a small cell that the same function has made.

use super::allocator::runs;
use super::blocks::{BLOCK_BYTES, Contents};
use super::collector::{Collector, Effort, SLICE};
use super::poison::Ledger;
use super::stress::{Manner, Stress};
use super::{Global, cards, machine, memcheck, reserve, spare};
use crate::abi::cards::LONGEST_WHOLE;
use crate::abi::{SIZE_CLASSES, size_class};
use crate::values::Value;
use std::cell::{Cell, RefCell};
use std::time::Duration;

/// With so many dirty cards, a store marks what it stores instead, which leaves less for a slice to catch up with.
const MOST_DIRTY: usize = 512;
/// What a program may allocate without a slice, after it has had time for a whole one between instants.
const GRACE: usize = 1 << 20;
/// How much longer than planned a slice may take.
const OVERRUN: Duration = Duration::from_micros(100);

static HEAP: Global<RefCell<Collector>> = Global::new(RefCell::new(Collector::new()));
static STRESS: Global<Cell<Option<Stress>>> = Global::new(Cell::new(None));
static SLICES: Global<Cell<Option<Slices>>> = Global::new(Cell::new(None));

/// In nanoseconds of processor time.
#[derive(Clone, Copy, Default)]
pub struct Slices {
    pub count: u64,
    pub longest: u64,
    pub total: u64,
}

/// A table outside the heap, of pairs in which one cell keeps another alive.
#[derive(Clone, Copy)]
pub struct Attachments {
    /// Visits the pairs that are not old, and keeps those that get `true`.
    pub retain: fn(&mut dyn FnMut(u64, u64) -> bool),
    /// Makes all the present pairs old, or none.
    pub set_old: fn(bool),
}

pub static ATTACHMENTS: Global<Cell<Option<Attachments>>> = Global::new(Cell::new(None));

/// Is told after each marking which cells have survived. It must not allocate.
type Sweeper = fn(&dyn Fn(u64) -> bool);

pub static SWEEPER: Global<Cell<Option<Sweeper>>> = Global::new(Cell::new(None));

pub fn start(stack_top: u64, stress: Option<Manner>, times_slices: bool) {
    let mut heap = HEAP.borrow_mut();
    (heap.stack_top, heap.ledger) = (stack_top, stress.map(|_| Ledger::default()));
    memcheck::start();
    STRESS.set(stress.map(Stress::new));
    SLICES.set(times_slices.then(Slices::default));
}

pub fn slices() -> Option<Slices> {
    SLICES.get()
}

fn range_of<T: ?Sized>(record: &'static T) -> (u64, u64) {
    let start = std::ptr::from_ref(record).addr() as u64;
    (start, start + size_of_val(record) as u64 / 8 * 8)
}

/// Keeps alive whatever `record` points to.
pub fn add_root<T: ?Sized>(record: &'static T) {
    HEAP.borrow_mut().roots.push(range_of(record));
}

/// Names the variable that holds the running trail, which once touched is written without a barrier.
pub fn set_running(variable: &'static Cell<u64>) {
    HEAP.borrow_mut().running = range_of(variable);
}

pub fn collect_all() {
    HEAP.borrow_mut().collect(true);
}

/// Collects, and gives the bytes that are left. A test in C calls this, to see whether a program leaks.
#[unsafe(no_mangle)]
extern "C" fn sinew_live_bytes() -> usize {
    collect_all();
    HEAP.borrow().marker.marked
}

/// The real clock can give the collector a slice here, so a stressed one always takes it.
#[inline]
pub fn end_instant() {
    if STRESS.get().is_some() && !reserve::is_open() {
        work_stressed();
    }
}

#[cold]
fn work_stressed() {
    let Some(mut stress) = STRESS.get() else { return };
    stress.at_safe_point(&mut HEAP.borrow_mut());
    STRESS.set(Some(stress));
}

/// Spends a slice if one will soon be needed and fits in the time that is free, and tells whether it has.
pub fn work_ahead(free: Duration) -> bool {
    let (mut heap, length) = (HEAP.borrow_mut(), free.saturating_sub(OVERRUN).min(SLICE));
    let works = length >= SLICE / 4 && heap.has_work_ahead() && STRESS.get().is_none();
    if works {
        let due = heap.due.max(heap.allocated);
        slice(&mut heap, length);
        let grace = GRACE / SLICE.as_micros() as usize * length.as_micros() as usize;
        heap.due = heap.due.max((due + grace).min(heap.allocated + GRACE));
    }
    works
}

fn slice(heap: &mut Collector, length: Duration) {
    let start = SLICES.get().map(|_| machine::processor_time());
    heap.work(Effort::Slice(length));
    if let (Some(Slices { count, longest, total }), Some(start)) = (SLICES.get(), start) {
        let time = machine::processor_time() - start;
        SLICES.set(Some(Slices { count: count + 1, longest: longest.max(time), total: total + time }));
    }
}

/// A zeroed cell that the collector scans.
#[inline]
pub fn allocate(words: usize) -> u64 {
    allocate_for(Contents::Words, words)
}

/// A cell that holds no pointers. It is not cleared, so the caller must write what it will read.
#[inline]
pub fn allocate_bytes(bytes: usize) -> u64 {
    allocate_for(Contents::Bytes, bytes.div_ceil(8))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_allocate(words: i64) -> Value {
    Value(allocate(words as usize))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_allocate_frame(words: i64) -> Value {
    let contents = if words as u64 * 8 > LONGEST_WHOLE { Contents::Frames } else { Contents::Words };
    Value(if reserve::is_open() { reserve::frame(words as usize) } else { allocate_for(contents, words as usize) })
}

/// Follows a store into a watched card.
#[cold]
#[inline(never)]
#[unsafe(no_mangle)]
pub extern "C" fn sinew_card_written(address: Value) {
    if cards::dirty_count() < if STRESS.get().is_some() { 4 } else { MOST_DIRTY } {
        return cards::sinew_card_touched(address);
    }
    let Collector { blocks, marker, .. } = &mut *HEAP.borrow_mut();
    if blocks.is_live(address.0) {
        marker.shade(blocks, memcheck::vouched(machine::peek(address.0)));
    }
}

#[inline(always)]
fn allocate_for(contents: Contents, words: usize) -> u64 {
    if let Some(class) = size_class(words) {
        let run = &runs(contents)[class];
        let (cell, bytes) = (run.next.get(), u64::from(SIZE_CLASSES[class]) * 8);
        if cell < run.end.get() {
            run.next.set(cell + bytes);
            return cell;
        }
    }
    allocate_slowly(contents, words)
}

#[cold]
fn allocate_slowly(contents: Contents, words: usize) -> u64 {
    // The runs of a bounded program are always empty.
    if reserve::is_open() {
        return crate::trails::temporaries::allocate(words, contents == Contents::Bytes);
    }
    let releases = || spare::release() || crate::trails::wards::is_on_duty() && spare::release_for_safe_values();
    let with_spare = || releases().then(|| try_allocate(contents, words)).flatten();
    try_allocate(contents, words).or_else(with_spare).unwrap_or_else(|| crate::rescue::out_of_memory())
}

/// New room of so many bytes for a list or a text that has outgrown its own, which ends at `end`. A large one may be too
/// large for the spare memory, so it has a hidden margin. If memory has run out, this gives the bytes of the old one's
/// margin instead, provided that there are `least`. With those, the trail gets to its next check, and unwinds.
#[inline]
pub fn allocate_larger(bytes: usize, has_pointers: bool, end: u64, least: u64) -> Result<u64, u64> {
    const LARGE: usize = 1 << 20;
    const MARGIN: usize = 256 << 10;
    let (contents, words) = (if has_pointers { Contents::Words } else { Contents::Bytes }, bytes.div_ceil(8));
    if bytes >= LARGE && spare::exists() {
        if let Some(cell) = try_allocate(contents, words + MARGIN / 8) {
            return Ok(cell);
        }
        let margin = HEAP.borrow().blocks.find(end.wrapping_sub(1)).map_or(0, |old| old.start + old.bytes - end);
        if margin >= least && spare::release() {
            return Err(margin);
        }
    }
    Ok(allocate_for(contents, words))
}

/// Whether the collector is in the middle of something.
pub fn is_at_work() -> bool {
    HEAP.try_borrow_mut().is_err()
}

fn try_allocate(contents: Contents, words: usize) -> Option<u64> {
    if STRESS.get().is_some() {
        return allocate_stressed(contents, words);
    }
    let heap = &mut *HEAP.borrow_mut();
    // Only a large cell can run up a debt of several slices.
    while heap.allocated >= heap.due {
        slice(heap, SLICE)
    }
    take(heap, contents, words, usize::MAX)
}

/// Leaves the runs empty, so that every allocation comes here.
#[inline(never)]
fn allocate_stressed(contents: Contents, words: usize) -> Option<u64> {
    work_stressed();
    let heap = &mut *HEAP.borrow_mut();
    let cell = memcheck::unreported(|| take(heap, contents, words, 1))?;
    heap.ledger.iter_mut().for_each(|ledger| ledger.note(&heap.blocks, cell));
    Some(cell)
}

/// Gives a large cell, or the first of a new run of up to `most`.
fn take(heap: &mut Collector, contents: Contents, words: usize, most: usize) -> Option<u64> {
    let attempt = |heap: &mut Collector| {
        let Some(class) = size_class(words) else {
            let count = words.div_ceil(BLOCK_BYTES / 8);
            return heap
                .allocator
                .large(&mut heap.blocks, contents, count)
                .inspect(|_| heap.allocated += count * BLOCK_BYTES);
        };
        let (start, end) = heap.allocator.run(&mut heap.blocks, contents, class, most)?;
        heap.allocated += (end - start) as usize;
        runs(contents)[class].next.set(start + u64::from(SIZE_CLASSES[class]) * 8);
        runs(contents)[class].end.set(end);
        Some(start)
    };
    let after_collecting = |heap: &mut Collector| (heap.collect(true), attempt(heap)).1;
    attempt(heap).or_else(|| after_collecting(heap))
}
