//! The collector: non-moving mark and sweep over size classes, with blocks swept as they are needed.
//!
//! Any word that points into a cell keeps it alive, so frames, closures and the native stack hold unboxed values
//! without maps. The roots are the stack, the static objects, the arguments of a dynamic call and [`add_root`].
//!
//! Once much is live, a collection makes its blocks *old*. Most of the next ones mark only the young blocks, from the
//! roots and the old blocks that have been written to, so the cost of garbage does not depend on what lies idle.

use super::blocks::{BLOCK_BYTES, Blocks, Usage};
use super::{Global, Ptr, STATE, machine, protection, reserve};
use crate::abi::{SIZE_CLASSES, size_class};
use crate::values::Value;
use std::cell::{Cell, RefCell};

const CLASSES: usize = SIZE_CLASSES.len();
/// The least that is allocated between two collections.
const LEAST_BUDGET: usize = 1 << 20;

/// The live bytes from which it pays to have old blocks.
const LEAST_OLD: usize = 4 << 20;
/// The same, while most of what is allocated is *bulk*: cells without pointers, of at least so many bytes. A vector
/// is filled so fast that marking even a small heap after each megabyte would take longer.
const LEAST_OLD_BESIDE_BULK: usize = 64 << 10;
const LEAST_BULK: usize = 512;
/// To protect a block again and catch its next write costs about as much as to scan it so many times.
const SCANS_PER_FAULT: usize = 8;
/// The scanned bytes from which it pays to make blocks old although little survives. Their free cells are lost until
/// the next full collection.
const LEAST_SCANNED: usize = 16 << 20;
/// The old blocks are looked at again after so many collections of the young ones, but not before so many times their
/// bytes have been allocated. That keeps their share in the cost of an allocation from growing with them.
const LEAST_TURNOVER: usize = 64;
const MOST_YOUNG_COLLECTIONS: usize = 2000;
const MOST_YOUNG_COLLECTIONS_STRESSED: usize = 20;

struct Heap {
    /// The bytes of the old blocks, now and after the last full collection.
    old: usize,
    old_when_full: usize,
    /// The bytes that have been marked in young blocks, and scanned in written ones, since blocks were last made old.
    marked: usize,
    scanned: usize,
    /// Since the last full collection.
    young_collections: usize,
    allocated_since_full: usize,
    blocks: Blocks,
    /// For cells without and with pointers, by class: blocks that have room and have not been swept.
    unswept: [[Vec<usize>; CLASSES]; 2],
    roots: Vec<(u64, u64)>,
    gray: Vec<(u64, u64)>,
    /// Since the last collection: all the bytes, and those of bulk.
    allocated: usize,
    bulk: usize,
    budget: usize,
    stack_top: u64,
    /// Collect before every allocation.
    stressed: bool,
}

static HEAP: Global<RefCell<Heap>> = Global::new(RefCell::new(Heap {
    old: 0,
    old_when_full: 0,
    marked: 0,
    scanned: 0,
    young_collections: 0,
    allocated_since_full: 0,
    blocks: Blocks::new(),
    unswept: [const { [const { Vec::new() }; CLASSES] }; 2],
    roots: Vec::new(),
    gray: Vec::new(),
    allocated: 0,
    bulk: 0,
    budget: LEAST_BUDGET,
    stack_top: 0,
    stressed: false,
}));

static FREE_BYTE_CELLS: Global<[Cell<u64>; CLASSES]> = Global::new([const { Cell::new(0) }; CLASSES]);

/// A table outside the heap, of pairs in which one cell keeps another alive.
#[derive(Clone, Copy)]
pub struct Attachments {
    /// Visits the pairs that are not old, and keeps those that get `true`.
    pub retain: fn(&mut dyn FnMut(u64, u64) -> bool),
    /// Makes all the present pairs old, or none.
    pub set_old: fn(bool),
}

pub static ATTACHMENTS: Global<Cell<Option<Attachments>>> = Global::new(Cell::new(None));

/// Is told after each collection which cells have survived. It must not allocate.
type Sweeper = fn(&dyn Fn(u64) -> bool);

pub static SWEEPER: Global<Cell<Option<Sweeper>>> = Global::new(Cell::new(None));

pub fn collect_all() {
    HEAP.borrow_mut().collect(true);
}

pub fn start(stack_top: u64, stressed: bool) {
    let mut heap = HEAP.borrow_mut();
    (heap.stack_top, heap.stressed) = (stack_top, stressed);
}

/// Keeps alive whatever `record` points to.
pub fn add_root<T: ?Sized>(record: &'static T) {
    let start = std::ptr::from_ref(record).addr() as u64;
    HEAP.borrow_mut().roots.push((start, start + size_of_val(record) as u64 / 8 * 8));
}

/// A zeroed cell that the collector scans.
#[inline]
pub fn allocate(words: usize) -> u64 {
    allocate_from(&STATE.free_cells, words, true)
}

/// A cell that holds no pointers. It is not cleared, so the caller must write what it will read.
#[inline]
pub fn allocate_bytes(bytes: usize) -> u64 {
    allocate_from(&FREE_BYTE_CELLS, bytes.div_ceil(8), false)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_allocate(words: i64) -> Value {
    Value(allocate(words as usize))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_allocate_frame(words: i64) -> Value {
    Value(if reserve::is_open() { reserve::frame(words as usize) } else { allocate(words as usize) })
}

#[inline]
fn allocate_from(lists: &[Cell<u64>; CLASSES], words: usize, has_pointers: bool) -> u64 {
    let class = size_class(words);
    let mut cell = class.map_or(0, |class| lists[class].get());
    // The lists of a bounded program are always empty.
    if cell == 0 && reserve::is_open() {
        return crate::trails::temporaries::allocate(words, !has_pointers);
    }
    let Some(class) = class else { return HEAP.borrow_mut().large(words * 8, has_pointers) };
    if cell == 0 {
        cell = HEAP.borrow_mut().refill(class, has_pointers);
    }
    lists[class].set(Ptr::<Cell<u64>>::at(cell).replace(0));
    cell
}

impl Heap {
    /// Gives a list of at least one free cell.
    #[cold]
    fn refill(&mut self, class: usize, has_pointers: bool) -> u64 {
        let bytes = SIZE_CLASSES[class] as usize * 8;
        let first = self.collecting_if_needed(|heap| {
            let reused = heap.unswept[usize::from(has_pointers)][class].pop();
            let block =
                reused.or_else(|| heap.blocks.take(1, Usage::Cells { class: class as u8 }, has_pointers, bytes));
            Some(heap.sweep(block?, reused.is_some()))
        });
        if self.stressed {
            Ptr::<Cell<u64>>::at(first).set(0);
        }
        first
    }

    #[cold]
    fn large(&mut self, bytes: usize, has_pointers: bool) -> u64 {
        let count = bytes.div_ceil(BLOCK_BYTES);
        self.collecting_if_needed(|heap| {
            let usage = Usage::Large { blocks: u32::try_from(count).ok()? };
            let block = heap.blocks.take(count, usage, has_pointers, BLOCK_BYTES)?;
            heap.count(block, count * BLOCK_BYTES);
            Some(heap.blocks.address(block))
        })
    }

    fn collecting_if_needed(&mut self, attempt: impl Fn(&mut Self) -> Option<u64>) -> u64 {
        if self.allocated < self.budget
            && !self.stressed
            && let Some(cell) = attempt(self)
        {
            return cell;
        }
        let after = |is_full| {
            self.collect(is_full);
            attempt(self)
        };
        [false, true].into_iter().find_map(after).unwrap_or_else(|| crate::report::fatal("out of memory"))
    }

    /// Links the unmarked cells of a block, lowest first.
    fn sweep(&mut self, index: usize, dirty: bool) -> u64 {
        let block = &self.blocks.table[index];
        let bytes = block.cell_bytes as usize;
        let start = self.blocks.address(index);
        let mut first = 0;
        for cell in (0..BLOCK_BYTES / bytes).rev() {
            let address = start + (cell * bytes) as u64;
            if dirty {
                if block.is_marked(cell) {
                    continue;
                }
                if block.has_pointers {
                    machine::zero(address, bytes);
                }
            }
            Ptr::<Cell<u64>>::at(address).set(first);
            first = address;
        }
        self.count(index, BLOCK_BYTES - if dirty { block.marked_cells() * bytes } else { 0 });
        first
    }

    /// Notes that so many bytes of a block have been given out.
    fn count(&mut self, index: usize, bytes: usize) {
        let block = &self.blocks.table[index];
        self.allocated += bytes;
        if !block.has_pointers && block.cell_bytes as usize >= LEAST_BULK {
            self.bulk += bytes;
        }
    }

    #[inline(never)]
    fn collect(&mut self, must_be_full: bool) {
        self.allocated_since_full = self.allocated_since_full.saturating_add(self.allocated);
        let written = protection::written().filter(|_| !must_be_full && !self.is_full_due());
        let (is_full, written_bytes) =
            (written.is_none(), written.as_ref().map_or(0, |written| written.len() * BLOCK_BYTES));
        self.gray.extend(written.into_iter().flatten().flat_map(|block| self.blocks.live_ranges(block)));
        self.young_collections += 1;
        if is_full {
            (self.old, self.marked, self.scanned) = (0, 0, 0);
            (self.young_collections, self.allocated_since_full) = (0, 0);
            self.blocks.rejuvenate();
            ATTACHMENTS.get().inspect(|attachments| (attachments.set_old)(false));
        }
        for list in STATE.free_cells.iter().chain(&STATE.free_frames).chain(FREE_BYTE_CELLS.iter()) {
            list.set(0);
        }
        let mut registers = [0; 12];
        let stack = machine::save_registers(&mut registers);
        self.blocks.clear_marks();
        self.gray.extend(registers.iter().filter_map(|&word| self.blocks.mark(word)));
        self.gray.extend(&self.roots);
        self.gray.push((stack, self.stack_top));
        self.mark_gray();
        self.mark_attachments();
        SWEEPER.get().inspect(|sweep| sweep(&|cell| self.blocks.is_live(cell)));

        let live = self.blocks.free_unmarked();
        let mut work = live + written_bytes;
        self.marked += live;
        self.scanned += written_bytes;
        if is_full {
            self.blocks.shrink(2 * work.max(LEAST_BUDGET));
        }
        let faults = SCANS_PER_FAULT * written_bytes;
        let pays = if is_full {
            live >= if 2 * self.bulk > self.allocated { LEAST_OLD_BESIDE_BULK } else { LEAST_OLD }
        } else {
            self.marked >= LEAST_BUDGET + faults || self.scanned >= LEAST_SCANNED + faults
        };
        // The allocations that double the old blocks pay for the full collection, rather than those that come next.
        if pays && !is_full && self.old + live >= 2 * self.old_when_full {
            return self.collect(true);
        }
        if (pays || (self.stressed && self.young_collections.is_multiple_of(7)))
            && let Some(tenured) = self.blocks.tenure()
        {
            (self.old, self.marked, self.scanned, work) = (self.old + tenured, 0, 0, 0);
            ATTACHMENTS.get().inspect(|attachments| (attachments.set_old)(true));
        }
        if is_full {
            self.old_when_full = self.old;
        }
        (self.allocated, self.bulk, self.budget) = (0, 0, work.max(LEAST_BUDGET));
        self.unswept.iter_mut().flatten().for_each(Vec::clear);
        for (index, block) in self.blocks.young().rev() {
            if let Usage::Cells { class } = block.usage
                && block.marked_cells() < BLOCK_BYTES / block.cell_bytes as usize
            {
                self.unswept[usize::from(block.has_pointers)][class as usize].push(index);
            }
        }
    }

    fn is_full_due(&self) -> bool {
        if self.old == 0 {
            true
        } else if self.stressed {
            self.young_collections >= MOST_YOUNG_COLLECTIONS_STRESSED
        } else {
            self.young_collections >= MOST_YOUNG_COLLECTIONS && self.allocated_since_full >= LEAST_TURNOVER * self.old
        }
    }

    /// Marks what is attached to live cells, which may bring more of those to life, and drops the other attachments.
    fn mark_attachments(&mut self) {
        let Some(Attachments { retain: attachments, .. }) = ATTACHMENTS.get() else { return };
        loop {
            attachments(&mut |cell, attached| {
                if self.blocks.is_live(cell) {
                    self.gray.extend(self.blocks.mark(attached));
                }
                true
            });
            if self.gray.is_empty() {
                return attachments(&mut |cell, _| self.blocks.is_live(cell));
            }
            self.mark_gray();
        }
    }

    fn mark_gray(&mut self) {
        // A long range is scanned in pieces, so that the work list stays small.
        const PIECE: u64 = 4096;
        while let Some((start, end)) = self.gray.pop() {
            if end - start > PIECE {
                self.gray.push((start + PIECE, end));
            }
            for address in (start..end.min(start + PIECE)).step_by(8) {
                if let Some(range) = self.blocks.mark(machine::peek(address)) {
                    self.gray.push(range);
                }
            }
        }
    }
}
