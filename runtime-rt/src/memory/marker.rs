//! Marks what can be reached, a piece at a time.

use super::blocks::{Blocks, Contents};
use super::{cards, machine, memcheck};
use crate::abi::cards::{BYTES, LONGEST_WHOLE};

/// A long cell is scanned in pieces, so that the work list stays small and a slice can end in it.
const PIECE: u64 = 4096;
/// Cells wait so many turns between being asked of the memory and being scanned.
const LOOKAHEAD: usize = 8;

pub struct Marker {
    /// The ranges that are marked and not yet scanned.
    gray: Vec<(u64, u64)>,
    /// The bytes of the cells that are marked.
    pub marked: usize,
}

impl Marker {
    pub const fn new() -> Self {
        Self { gray: Vec::new(), marked: 0 }
    }

    /// For when all the marks have been cleared.
    pub fn reset(&mut self) {
        self.gray.clear();
        self.marked = 0;
        cards::forget_dirty();
    }

    pub fn is_done(&self) -> bool {
        self.gray.is_empty() && cards::dirty_count() == 0
    }

    /// Marks the cell that `word` points into, if any.
    #[inline(always)]
    pub fn shade(&mut self, blocks: &mut Blocks, word: u64) {
        if let Some(found) = blocks.find(word)
            && blocks.set_mark(found, true)
        {
            self.marked += found.bytes as usize;
            if found.contents != Contents::Bytes {
                self.gray.push((found.start, found.start + found.bytes));
            }
        }
    }

    #[inline]
    pub fn scan(&mut self, blocks: &mut Blocks, start: u64, end: u64) {
        let (heap, mut address) = (blocks.extent(), start);
        while address < end {
            let word = machine::peek(address);
            if word.wrapping_sub(heap.start) < heap.end - heap.start {
                self.shade(blocks, memcheck::vouched(word));
            }
            address += 8;
        }
    }

    /// Scans about `bytes`, or all that is left. Gives how many it has.
    pub fn drain(&mut self, blocks: &mut Blocks, bytes: usize) -> usize {
        let (mut done, mut waiting, mut first, mut last) = (0, [(0, 0); LOOKAHEAD], 0, 0);
        loop {
            while done < bytes
                && last - first < LOOKAHEAD
                && let Some((start, end)) = self.next_piece()
            {
                machine::prefetch(start);
                (waiting[last % LOOKAHEAD], last, done) = ((start, end), last + 1, done + (end - start) as usize);
            }
            if first < last {
                let (start, end) = waiting[first % LOOKAHEAD];
                first += 1;
                cards::watch(start, end);
                self.scan(blocks, start, end);
            } else if let Some(starts) = (done < bytes).then(|| cards::take_dirty(blocks.extent())).flatten() {
                done += starts.map(|start| self.scan_card(blocks, start)).sum::<usize>().max(1);
            } else {
                return done;
            }
        }
    }

    /// Scans one piece, or more up to `bytes`, and no card. Tells whether there are pieces left.
    pub fn step(&mut self, blocks: &mut Blocks, bytes: usize) -> bool {
        let mut done = 0;
        while let Some((start, end)) = self.next_piece() {
            cards::watch(start, end);
            self.scan(blocks, start, end);
            done += (end - start) as usize;
            if done >= bytes {
                break;
            }
        }
        !self.gray.is_empty()
    }

    #[inline]
    fn next_piece(&mut self) -> Option<(u64, u64)> {
        let (start, end) = self.gray.pop()?;
        if end - start > PIECE {
            self.gray.push((start + PIECE, end));
        }
        Some((start, end.min(start + PIECE)))
    }

    /// Scans the marked cells that reach into a card again: small ones and frames whole, others as far as it goes.
    fn scan_card(&mut self, blocks: &mut Blocks, card: u64) -> usize {
        let (mut address, mut done) = (card, BYTES);
        while let Some(found) =
            blocks.find(address).filter(|it| address < card + BYTES && it.contents != Contents::Bytes)
        {
            let (start, end) = (found.start, found.start + found.bytes);
            if blocks.is_marked(found) {
                let is_whole = found.bytes <= LONGEST_WHOLE || found.contents == Contents::Frames;
                let (start, end) = if is_whole { (start, end) } else { (address, end.min(card + BYTES)) };
                cards::watch(card, card + BYTES);
                self.scan(blocks, start, end);
                done += end - start;
            }
            address = end;
        }
        done as usize
    }
}
