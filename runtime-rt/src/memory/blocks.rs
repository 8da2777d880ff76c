//! The heap's address space, cut into blocks that each hold cells of one size.

use super::{cards, machine, spare, stack};

pub const BLOCK_BYTES: usize = 16 << 10;
/// The bits of an offset in the heap.
const MOST_BITS: u32 = 36;
const MOST_CELLS: usize = BLOCK_BYTES / 16;
/// Free blocks are listed, and given back to the kernel, in groups of so many.
const GROUP: usize = u64::BITS as usize;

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

/// What the cells of a block hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Contents {
    Bytes,
    Words,
    /// Long frames, all of whose words are scanned again when any may have changed.
    Frames,
}

#[repr(C)]
pub struct Block {
    pub usage: Usage,
    pub contents: Contents,
    /// Whether it has given out cells since marking last ended.
    pub is_active: bool,
    /// Whether it is as the kernel gives it: all zeroes.
    pub is_blank: bool,
    /// The marks count only if this is the heap's, so that all can be cleared at once.
    epoch: u8,
    pub cell_bytes: u16,
    marked: u16,
    /// Multiplying an offset by this and dropping 32 bits divides it by `cell_bytes`.
    reciprocal: u32,
    marks: [u64; MOST_CELLS / 64],
}

impl Block {
    const BLANK: Self = Self {
        usage: Usage::Free,
        contents: Contents::Bytes,
        is_active: false,
        is_blank: true,
        epoch: 0,
        cell_bytes: 0,
        marked: 0,
        reciprocal: 0,
        marks: [0; MOST_CELLS / 64],
    };

    /// How many blocks it stands for, itself included.
    pub fn span(&self) -> usize {
        if let Usage::Large { blocks } = self.usage { blocks as usize } else { 1 }
    }

    pub fn cells(&self) -> usize {
        self.cell_at(BLOCK_BYTES)
    }

    #[inline]
    fn cell_at(&self, offset: usize) -> usize {
        (offset * self.reciprocal as usize) >> 32
    }

    pub fn marked_cells(&self) -> usize {
        self.marked.into()
    }

    /// The first cell from `from` on whose mark is `wanted`, or the number of cells.
    pub fn seek(&self, from: usize, wanted: bool) -> usize {
        let (mut cell, cells) = (from, self.cells());
        while cell < cells {
            let bits = (self.marks[cell / 64] ^ if wanted { 0 } else { u64::MAX }) >> (cell % 64);
            if bits != 0 {
                return cells.min(cell + bits.trailing_zeros() as usize);
            }
            cell = (cell + 1).next_multiple_of(64);
        }
        cells
    }
}

/// The cell that an address is in.
#[derive(Clone, Copy)]
pub struct Found {
    block: usize,
    cell: usize,
    pub start: u64,
    pub bytes: u64,
    pub contents: Contents,
}

pub struct Blocks {
    base: u64,
    /// The blocks that are mapped, and whether more can be.
    capacity: usize,
    is_growing: bool,
    table: Vec<Block>,
    epoch: u8,
    /// A bit for each free block. No word before `first_free` has one.
    free: Vec<u64>,
    first_free: usize,
}

impl Blocks {
    pub const fn new() -> Self {
        Self { base: 0, capacity: 0, is_growing: false, table: Vec::new(), epoch: 0, free: Vec::new(), first_free: 0 }
    }

    pub fn count(&self) -> usize {
        self.table.len()
    }

    pub fn address(&self, block: usize) -> u64 {
        self.base + (block * BLOCK_BYTES) as u64
    }

    /// The addresses that blocks have.
    pub fn extent(&self) -> std::ops::Range<u64> {
        self.base..self.address(self.count())
    }

    /// A block, with its marks up to date.
    #[inline]
    pub fn get(&mut self, index: usize) -> &mut Block {
        let block = &mut self.table[index];
        if block.epoch != self.epoch {
            (block.epoch, block.marked, block.marks) = (self.epoch, 0, [0; _]);
        }
        block
    }

    pub fn clear_marks(&mut self) {
        self.epoch = self.epoch.wrapping_add(1);
    }

    /// Takes `count` adjacent blocks, the lowest that are free. Those of a large cell with pointers are zeroed.
    pub fn take(&mut self, count: usize, usage: Usage, contents: Contents, cell_bytes: usize) -> Option<usize> {
        let first = self.find_free(count).or_else(|| self.extend(count))?;
        let (epoch, reciprocal) = (self.epoch, (1u64 << 32).div_ceil(cell_bytes as u64) as u32);
        for index in first..first + count {
            self.free[index / GROUP] &= !(1 << (index % GROUP));
            let mut is_blank = self.table[index].is_blank;
            if matches!(usage, Usage::Large { .. }) && !std::mem::take(&mut is_blank) && contents != Contents::Bytes {
                machine::zero(self.address(index), BLOCK_BYTES);
            }
            let usage = if index == first { usage } else { Usage::Inside { first: first as u32 } };
            let cell_bytes = cell_bytes as u16;
            self.table[index] = Block { usage, contents, is_blank, epoch, cell_bytes, reciprocal, ..Block::BLANK };
        }
        cards::forget(self.address(first)..self.address(first + count), self.extent());
        Some(first)
    }

    fn find_free(&mut self, count: usize) -> Option<usize> {
        self.first_free += self.free[self.first_free..].iter().take_while(|&&bits| bits == 0).count();
        let (mut index, mut run) = (self.first_free * GROUP, 0);
        while let Some(bits) = self.free.get(index / GROUP).map(|bits| bits >> (index % GROUP)) {
            let is_free = bits & 1 == 1;
            let length = if is_free { bits.trailing_ones() } else { bits.trailing_zeros() } as usize;
            let length = length.min(GROUP - index % GROUP);
            (index, run) = (index + length, if is_free { run + length } else { 0 });
            if run >= count {
                return Some(index - run);
            }
        }
        None
    }

    /// Maps more blocks at the heap's end, if there is room.
    fn map_more(&mut self, blocks: usize) -> Option<()> {
        let (end, bytes) = (self.address(self.capacity), blocks.next_multiple_of(GROUP) * BLOCK_BYTES);
        machine::reserve_exactly(end, bytes).then(|| self.capacity += bytes / BLOCK_BYTES)
    }

    /// Under a cap, the heap grows as it needs to, and shares what there is with `malloc`. Otherwise it is mapped at once.
    fn place(&mut self) -> Option<()> {
        self.base = stack::top() + (1 << 30);
        self.is_growing = spare::is_capped() && self.map_more(GROUP).is_some();
        if !self.is_growing {
            // A small address space gives a smaller heap.
            // So does Valgrind's Memcheck, whose search for leaks would read all of a large one for minutes.
            let preloaded = std::env::var_os("LD_PRELOAD").unwrap_or_default();
            let most = if preloaded.as_encoded_bytes().windows(8).any(|it| it == b"memcheck") { 30 } else { MOST_BITS };
            let (base, bytes) =
                (22..=most).rev().find_map(|bits| Some((machine::reserve(1 << bits)?, 1usize << bits)))?;
            (self.base, self.capacity) = (base, bytes / BLOCK_BYTES);
        }
        Some(())
    }

    fn extend(&mut self, count: usize) -> Option<usize> {
        if self.capacity == 0 {
            self.place()?;
        }
        let first = self.table.len();
        if count > self.capacity - first {
            (self.is_growing && count <= (1 << MOST_BITS) / BLOCK_BYTES - first).then_some(())?;
            self.map_more(first + count - self.capacity)?;
        }
        self.table.try_reserve(count).ok()?;
        self.table.resize_with(first + count, || Block::BLANK);
        self.free.resize(self.table.len().div_ceil(GROUP), 0);
        Some(first)
    }

    /// Frees a block, with the others of its cell if that is large.
    pub fn release(&mut self, first: usize) {
        for index in first..first + self.table[first].span() {
            self.table[index].usage = Usage::Free;
            self.free[index / GROUP] |= 1 << (index % GROUP);
        }
        self.first_free = self.first_free.min(first / GROUP);
    }

    /// Gives the highest group of free blocks below `end` back to the kernel, if it is not below `lowest`. Gives its
    /// first block.
    pub fn discard(&mut self, lowest: usize, end: usize) -> Option<usize> {
        let is_wanted = |&group: &usize| self.free[group] == u64::MAX && !self.table[group * GROUP].is_blank;
        let first = GROUP * (lowest.div_ceil(GROUP)..end / GROUP).rev().find(is_wanted)?;
        let is_blank = machine::discard(self.address(first), GROUP * BLOCK_BYTES);
        self.table[first..first + GROUP].iter_mut().for_each(|block| block.is_blank |= is_blank);
        Some(first)
    }

    #[inline(always)]
    pub fn find(&self, address: u64) -> Option<Found> {
        let offset = address.wrapping_sub(self.base) as usize;
        let (index, block) = (offset / BLOCK_BYTES, self.table.get(offset / BLOCK_BYTES)?);
        let (index, cell, bytes) = match block.usage {
            Usage::Cells { .. } => {
                let (cell, bytes) = (block.cell_at(offset % BLOCK_BYTES), usize::from(block.cell_bytes));
                ((cell + 1) * bytes <= BLOCK_BYTES).then_some((index, cell, bytes))?
            }
            Usage::Large { blocks } => (index, 0, blocks as usize * BLOCK_BYTES),
            Usage::Inside { first } => (first as usize, 0, self.table[first as usize].span() * BLOCK_BYTES),
            Usage::Free => return None,
        };
        let start = self.address(index) + (cell * bytes) as u64;
        Some(Found { block: index, cell, start, bytes: bytes as u64, contents: block.contents })
    }

    #[inline]
    pub fn is_marked(&self, found: Found) -> bool {
        let block = &self.table[found.block];
        block.epoch == self.epoch && block.marks[found.cell / 64 % (MOST_CELLS / 64)] >> (found.cell % 64) & 1 == 1
    }

    /// Tells whether that has changed it.
    #[inline(always)]
    pub fn set_mark(&mut self, found: Found, is_marked: bool) -> bool {
        let (block, bit) = (self.get(found.block), 1 << (found.cell % 64));
        let bits = &mut block.marks[found.cell / 64 % (MOST_CELLS / 64)];
        let changes = (*bits & bit != 0) != is_marked;
        if changes {
            *bits ^= bit;
            block.marked = if is_marked { block.marked + 1 } else { block.marked - 1 };
        }
        changes
    }

    /// Whether the cell at `address` is marked. What is not on the heap is always live.
    pub fn is_live(&self, address: u64) -> bool {
        self.find(address).map_or(!self.extent().contains(&address), |found| self.is_marked(found))
    }

    /// Whether any cell is marked in the block that `address` is in.
    pub fn has_marks(&mut self, address: u64) -> bool {
        self.find(address).is_some_and(|found| self.get(found.block).marked > 0)
    }
}
