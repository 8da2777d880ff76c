//! Finds runs of free cells: between the marked cells of a block that has been swept, or in a free block.

use super::blocks::{BLOCK_BYTES, Blocks, Contents, Usage};
use super::{Global, STATE, machine};
use crate::abi::{Run, SIZE_CLASSES};
use std::cell::Cell;

const CLASSES: usize = SIZE_CLASSES.len();
/// A block is allocated in again if at least one cell in so many is free.
const LEAST_ROOM: usize = 4;

/// Those for [`Contents::Bytes`] and [`Contents::Frames`]. Generated code has the others, in the state.
static RUNS: Global<[[Run; CLASSES]; 2]> =
    Global::new([const { [const { Run { next: Cell::new(0), end: Cell::new(0) } }; CLASSES] }; 2]);

#[inline]
pub fn runs(contents: Contents) -> &'static [Run; CLASSES] {
    match contents {
        Contents::Bytes => &RUNS[0],
        Contents::Frames => &RUNS[1],
        Contents::Words => &STATE.runs,
    }
}

fn all_runs() -> impl Iterator<Item = &'static Run> {
    STATE.runs.iter().chain(RUNS.iter().flatten())
}

/// The blocks with room, for one size and kind of cell.
struct Supply {
    /// The block that runs are taken from, and the cell at which to look for the next.
    current: Option<(usize, usize)>,
    swept: Vec<u32>,
}

pub struct Allocator {
    supplies: [[Supply; CLASSES]; 3],
    /// The blocks that have given out cells since marking last ended.
    active: Vec<u32>,
    /// What is left to sweep: these blocks, and every block in the range.
    unswept: Vec<u32>,
    unswept_range: std::ops::Range<usize>,
}

impl Allocator {
    pub const fn new() -> Self {
        Self {
            supplies: [const { [const { Supply { current: None, swept: Vec::new() } }; CLASSES] }; 3],
            active: Vec::new(),
            unswept: Vec::new(),
            unswept_range: 0..0,
        }
    }

    fn activate(&mut self, blocks: &mut Blocks, index: usize) -> usize {
        blocks.get(index).is_active = true;
        self.active.push(index as u32);
        index
    }

    /// The addresses of a run of up to `most` cells, which are zeroed if they are to hold pointers.
    pub fn run(&mut self, blocks: &mut Blocks, contents: Contents, class: usize, most: usize) -> Option<(u64, u64)> {
        let bytes = SIZE_CLASSES[class] as usize * 8;
        loop {
            let supply = &mut self.supplies[contents as usize][class];
            let (index, from) = match supply.current.take() {
                Some(current) => current,
                None => {
                    let swept = supply.swept.pop().map(|index| index as usize);
                    let index =
                        swept.or_else(|| blocks.take(1, Usage::Cells { class: class as u8 }, contents, bytes))?;
                    (self.activate(blocks, index), 0)
                }
            };
            let (base, block) = (blocks.address(index), blocks.get(index));
            let first = block.seek(from, false);
            let last = block.seek(first, true).min(first.saturating_add(most));
            if first < last {
                self.supplies[contents as usize][class].current = Some((index, last));
                let (start, length) = (base + (first * bytes) as u64, (last - first) * bytes);
                if !std::mem::take(&mut block.is_blank) && contents != Contents::Bytes {
                    machine::zero(start, length);
                }
                return Some((start, start + length as u64));
            }
        }
    }

    pub fn large(&mut self, blocks: &mut Blocks, contents: Contents, count: usize) -> Option<u64> {
        let index = blocks.take(count, Usage::Large { blocks: u32::try_from(count).ok()? }, contents, BLOCK_BYTES)?;
        self.activate(blocks, index);
        Some(blocks.address(index))
    }

    /// Once the marks are cleared, they no longer tell which cells are free.
    pub fn forget_swept(&mut self) {
        self.supplies.iter_mut().flatten().for_each(|supply| (supply.current, _) = (None, supply.swept.clear()));
    }

    /// A stale word may have marked a cell that is yet to be given out, and that will be written without a barrier.
    pub fn unmark_runs(&self, blocks: &mut Blocks) {
        for run in all_runs().filter(|run| run.next.get() < run.end.get()) {
            let mut address = run.next.get();
            while blocks.has_marks(address)
                && let Some(found) = blocks.find(address).filter(|_| address < run.end.get())
            {
                blocks.set_mark(found, false);
                address += found.bytes;
            }
        }
    }

    /// Gives up the runs, now that marking has ended. Only the active blocks can have garbage, unless `is_full`.
    pub fn begin_sweep(&mut self, blocks: &mut Blocks, is_full: bool) {
        all_runs().for_each(|run| (run.next.set(0), run.end.set(0)).0);
        STATE.free_frames.iter().for_each(|list| list.set(0));
        self.supplies.iter_mut().flatten().for_each(|supply| supply.current = None);
        self.active.iter().for_each(|&index| blocks.get(index as usize).is_active = false);
        if is_full {
            self.active.clear();
            self.unswept_range = 0..blocks.count();
        }
        std::mem::swap(&mut self.active, &mut self.unswept);
    }

    /// Sweeps up to `most` blocks, and tells whether that was all.
    pub fn sweep(&mut self, blocks: &mut Blocks, most: usize) -> bool {
        for _ in 0..most {
            let next = self.unswept.pop().map(|index| index as usize).or_else(|| self.unswept_range.next());
            let Some(index) = next else { return true };
            let block = blocks.get(index);
            match block.usage {
                _ if block.is_active => {}
                Usage::Cells { .. } | Usage::Large { .. } if block.marked_cells() == 0 => blocks.release(index),
                Usage::Cells { class } if (block.cells() - block.marked_cells()) * LEAST_ROOM >= block.cells() => {
                    self.supplies[block.contents as usize][class as usize].swept.push(index as u32);
                }
                _ => {}
            }
        }
        false
    }
}
