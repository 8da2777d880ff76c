//! The heap's address space, cut into blocks that each hold cells of one size.

use super::{machine, protection};

pub const BLOCK_BYTES: usize = 16 << 10;
const MOST_CELLS: usize = BLOCK_BYTES / 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    Free,
    Cells {
        class: u8,
    },
    /// The first block of one large cell.
    Large {
        blocks: u32,
    },
    /// A later block of a large cell.
    Inside {
        first: u32,
    },
}

pub struct Block {
    pub usage: Usage,
    pub has_pointers: bool,
    pub cell_bytes: u32,
    /// Multiplying an offset by this and dropping 32 bits divides it by `cell_bytes`.
    reciprocal: u32,
    marks: [u64; MOST_CELLS / 64],
}

impl Block {
    fn new(usage: Usage, has_pointers: bool, cell_bytes: usize) -> Self {
        let reciprocal = (1u64 << 32).div_ceil(cell_bytes as u64) as u32;
        Self { usage, has_pointers, cell_bytes: cell_bytes as u32, reciprocal, marks: [0; MOST_CELLS / 64] }
    }

    /// How many blocks it stands for, itself included.
    fn span(&self) -> usize {
        if let Usage::Large { blocks } = self.usage { blocks as usize } else { 1 }
    }

    pub fn is_marked(&self, cell: usize) -> bool {
        self.marks[cell / 64] & (1 << (cell % 64)) != 0
    }

    pub fn marked_cells(&self) -> usize {
        self.marks.iter().map(|bits| bits.count_ones() as usize).sum()
    }
}

/// Adjacent blocks, as (first, count).
type Run = (usize, usize);

/// Sorts runs, the lowest first, and joins those that touch.
fn join(runs: &mut Vec<Run>) {
    runs.sort_unstable();
    runs.dedup_by(|(first, count), (earlier, length)| {
        let touches = *earlier + *length == *first;
        if touches {
            *length += *count;
        }
        touches
    });
}

/// Only [`Blocks::rejuvenate`] walks the whole table, so a young collection costs the same however much is old.
pub struct Blocks {
    base: u64,
    capacity: usize,
    pub table: Vec<Block>,
    /// The young blocks, with only the first of a large cell. The others in use are old: they keep their marks, and
    /// take no new cells, until the next full collection.
    young: Vec<usize>,
    /// The lowest last.
    free_runs: Vec<Run>,
}

impl Blocks {
    pub const fn new() -> Self {
        Self { base: 0, capacity: 0, table: Vec::new(), young: Vec::new(), free_runs: Vec::new() }
    }

    pub fn address(&self, block: usize) -> u64 {
        self.base + (block * BLOCK_BYTES) as u64
    }

    /// Takes `count` adjacent blocks, which are zeroed if they are to hold pointers.
    pub fn take(&mut self, count: usize, usage: Usage, has_pointers: bool, cell_bytes: usize) -> Option<usize> {
        let first = self.reuse(count, has_pointers).or_else(|| self.extend(count))?;
        self.table[first] = Block::new(usage, has_pointers, cell_bytes);
        for block in &mut self.table[first + 1..first + count] {
            (block.usage, block.has_pointers) = (Usage::Inside { first: first as u32 }, has_pointers);
        }
        self.young.push(first);
        Some(first)
    }

    fn reuse(&mut self, count: usize, clears: bool) -> Option<usize> {
        let index = self.free_runs.iter().rposition(|&(_, length)| length >= count)?;
        let (first, length) = self.free_runs[index];
        if length == count {
            self.free_runs.remove(index);
        } else {
            self.free_runs[index] = (first + count, length - count);
        }
        if clears {
            machine::zero(self.address(first), count * BLOCK_BYTES);
        }
        Some(first)
    }

    fn extend(&mut self, count: usize) -> Option<usize> {
        if self.base == 0 {
            // A cap on address space, or a small one, gives a smaller heap.
            let (base, bytes) =
                (22..=36).rev().find_map(|bits| Some((machine::reserve(1 << bits)?, 1usize << bits)))?;
            (self.base, self.capacity) = (base, bytes / BLOCK_BYTES);
        }
        let first = self.table.len();
        if count > self.capacity - first {
            return None;
        }
        self.table.try_reserve(count).ok()?;
        self.table.resize_with(first + count, || Block::new(Usage::Free, false, BLOCK_BYTES));
        Some(first)
    }

    /// The young blocks, the lowest first if none has been taken since [`Self::free_unmarked`].
    pub fn young(&self) -> impl DoubleEndedIterator<Item = (usize, &Block)> {
        self.young.iter().map(|&index| (index, &self.table[index]))
    }

    /// Of the young blocks.
    pub fn clear_marks(&mut self) {
        for &index in &self.young {
            self.table[index].marks.fill(0);
        }
    }

    /// Makes the young blocks old, if writes to them can be caught, and gives their bytes. The old blocks that have
    /// been written to become read-only again.
    pub fn tenure(&mut self) -> Option<usize> {
        if !protection::prepare(self.base, self.capacity) {
            return None;
        }
        let written = protection::written()?;
        let mut runs: Vec<Run> = self.young.drain(..).map(|index| (index, self.table[index].span())).collect();
        let bytes = runs.iter().map(|&(_, count)| count * BLOCK_BYTES).sum();
        runs.extend(written.map(|index| (index, 1)));
        protection::forget_written();
        join(&mut runs);
        runs.into_iter().for_each(|(first, count)| protection::protect(first, count));
        Some(bytes)
    }

    /// Makes every block young.
    pub fn rejuvenate(&mut self) {
        protection::reset();
        let is_first = |&index: &usize| matches!(self.table[index].usage, Usage::Cells { .. } | Usage::Large { .. });
        self.young.clear();
        self.young.extend((0..self.table.len()).filter(is_first));
    }

    /// The ranges of an old block that may hold pointers.
    pub fn live_ranges(&self, index: usize) -> impl Iterator<Item = (u64, u64)> {
        let (block, start) = (&self.table[index], self.address(index));
        let bytes = if matches!(block.usage, Usage::Cells { .. }) { block.cell_bytes as usize } else { BLOCK_BYTES };
        let cells = if block.has_pointers { BLOCK_BYTES / bytes } else { 0 };
        let live = (0..cells).filter(move |&cell| bytes == BLOCK_BYTES || block.is_marked(cell));
        live.map(move |cell| (start + (cell * bytes) as u64, start + ((cell + 1) * bytes) as u64))
    }

    /// Marks the cell that `word` points into, if any. Gives its range if it was unmarked and may hold pointers.
    #[inline]
    pub fn mark(&mut self, word: u64) -> Option<(u64, u64)> {
        let offset = word.wrapping_sub(self.base) as usize;
        let mut index = offset / BLOCK_BYTES;
        if let Usage::Inside { first } = self.table.get(index)?.usage {
            index = first as usize;
        }
        let start = self.address(index);
        let block = &mut self.table[index];
        let (cell, bytes) = match block.usage {
            Usage::Cells { .. } => {
                (((offset % BLOCK_BYTES) * block.reciprocal as usize) >> 32, block.cell_bytes as usize)
            }
            Usage::Large { blocks } => (0, blocks as usize * BLOCK_BYTES),
            Usage::Free | Usage::Inside { .. } => return None,
        };
        let in_slack = cell > 0 && (cell + 1) * bytes > BLOCK_BYTES;
        if in_slack || block.is_marked(cell) {
            return None;
        }
        block.marks[cell / 64] |= 1 << (cell % 64);
        let start = start + (cell * bytes) as u64;
        block.has_pointers.then_some((start, start + bytes as u64))
    }

    /// Whether the cell that starts at `address` is marked. What is not on the heap is always live.
    pub fn is_live(&self, address: u64) -> bool {
        let offset = address.wrapping_sub(self.base) as usize;
        self.table.get(offset / BLOCK_BYTES).is_none_or(|block| match block.usage {
            Usage::Cells { .. } | Usage::Large { .. } => {
                block.is_marked(offset % BLOCK_BYTES / block.cell_bytes as usize)
            }
            Usage::Free | Usage::Inside { .. } => false,
        })
    }

    /// Frees the young blocks in which nothing is marked, and gives the number of bytes that are live in the others.
    pub fn free_unmarked(&mut self) -> usize {
        let (mut live, mut freed) = (0, Vec::new());
        self.young.retain(|&index| {
            let block = &self.table[index];
            let (count, marked) = (block.span(), block.marked_cells());
            live += marked * count * block.cell_bytes as usize;
            if marked == 0 {
                self.table[index..index + count].iter_mut().for_each(|block| block.usage = Usage::Free);
                freed.push((index, count));
            }
            marked > 0
        });
        self.young.sort_unstable();
        self.add_free(freed);
        live
    }

    /// The lowest blocks are taken first, so few free runs lie among those that are freed. The others are left alone.
    fn add_free(&mut self, mut runs: Vec<Run>) {
        let Some(end) = runs.iter().map(|&(first, count)| first + count).max() else { return };
        let above = self.free_runs.partition_point(|&(first, _)| first > end);
        runs.extend(self.free_runs.drain(above..));
        join(&mut runs);
        self.free_runs.extend(runs.into_iter().rev());
    }

    /// Returns free memory to the kernel, except for the lowest `keep` bytes.
    pub fn shrink(&self, mut keep: usize) {
        for &(first, count) in self.free_runs.iter().rev() {
            let kept = keep.min(count * BLOCK_BYTES);
            keep -= kept;
            machine::discard(self.address(first) + kept as u64, count * BLOCK_BYTES - kept);
        }
    }
}
