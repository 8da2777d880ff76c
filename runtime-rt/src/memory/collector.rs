//! When to collect, and how much at a time.
//!
//! Marks stay set, so a cell that has survived once is *old*, and most cycles mark only what is new: from the roots,
//! and from the cards that have been written to. A *full* cycle first clears all the marks. Either kind works in
//! *slices* of bounded time, and its marking ends in the first slice that gets through all there is to do.

use super::allocator::Allocator;
use super::blocks::{BLOCK_BYTES, Blocks};
use super::heap::{ATTACHMENTS, SWEEPER};
use super::marker::Marker;
use super::poison::Ledger;
use super::{cards, machine, memcheck};
use std::time::{Duration, Instant};

/// How long a slice marks, once it has scanned the least that it must. It looks at the clock after each step.
pub const SLICE: Duration = Duration::from_micros(200);
const LEAST_SCANNED: usize = 32 << 10;
const STEP: usize = 8 << 10;
const BLOCKS_PER_SWEEP: usize = 1024;
/// Sweeping a block is about as much work as scanning so many bytes.
const BYTES_PER_SWEPT_BLOCK: usize = 256;
/// While it marks, the program allocates a byte for so many that are scanned.
const SCANNED_PER_ALLOCATED: usize = 3;
/// Marking that is overdue gets more urgent each time that half as much as is old has been allocated, or at least so much.
const LEAST_PATIENCE: usize = 4 << 20;

/// What is allocated between two cycles: so many times what the last has scanned, within limits. The least stays in
/// the processor's cache.
const BUDGET_PER_SCANNED: usize = 12;
const BUDGETS: std::ops::Range<usize> = 1 << 20..16 << 20;
/// A cycle is full when the old bytes have doubled and grown by so many, or when so many times as much has been allocated.
const LEAST_GROWTH: usize = 512 << 10;
const TURNOVER: usize = 256;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Resting,
    Marking,
    Sweeping,
    /// Gives back the free memory below this block.
    Shrinking(usize),
}

#[derive(Clone, Copy)]
pub enum Effort {
    Slice(Duration),
    /// As little as gains on the program: about so many bytes.
    Step(usize),
    /// To the end of the phase.
    Phase,
}

impl Effort {
    fn is_spent(self, start: Instant) -> bool {
        match self {
            Self::Slice(length) => start.elapsed() >= length,
            Self::Step(_) => true,
            Self::Phase => false,
        }
    }

    fn blocks_to_sweep(self) -> usize {
        if let Self::Step(bytes) = self { 1 + bytes / BYTES_PER_SWEPT_BLOCK } else { BLOCKS_PER_SWEEP }
    }
}

pub struct Collector {
    pub blocks: Blocks,
    pub allocator: Allocator,
    pub marker: Marker,
    /// If garbage is to be poisoned.
    pub ledger: Option<Ledger>,
    /// Ranges of addresses. The cells that the stack and `running` point into may be written without a barrier.
    pub roots: Vec<(u64, u64)>,
    pub running: (u64, u64),
    pub stack_top: u64,
    /// All the bytes so far, and their number when the next slice is due, and when the last full cycle ended.
    pub allocated: usize,
    pub due: usize,
    allocated_when_full: usize,
    allocated_when_begun: usize,
    marked_when_full: usize,
    budget: usize,
    scanned: usize,
    phase: Phase,
    is_full: bool,
}

impl Collector {
    pub const fn new() -> Self {
        Self {
            blocks: Blocks::new(),
            allocator: Allocator::new(),
            marker: Marker::new(),
            ledger: None,
            roots: Vec::new(),
            running: (0, 0),
            stack_top: 0,
            allocated: 0,
            due: BUDGETS.start,
            allocated_when_full: 0,
            allocated_when_begun: 0,
            marked_when_full: 0,
            budget: BUDGETS.start,
            scanned: 0,
            phase: Phase::Resting,
            is_full: false,
        }
    }

    pub fn is_resting(&self) -> bool {
        self.phase == Phase::Resting
    }

    /// Whether a program that has nothing else to do should spend a slice.
    pub fn has_work_ahead(&self) -> bool {
        !self.is_resting() || self.allocated + self.budget / 2 >= self.due
    }

    /// Ends the cycle under way, and runs another.
    pub fn collect(&mut self, is_full: bool) {
        self.finish();
        self.begin(is_full);
        self.finish();
    }

    fn finish(&mut self) {
        while !self.is_resting() {
            self.work(Effort::Phase);
        }
    }

    pub fn begin(&mut self, is_full: bool) {
        (self.phase, self.is_full, self.scanned) = (Phase::Marking, is_full, 0);
        self.allocated_when_begun = self.allocated;
        if is_full {
            self.blocks.clear_marks();
            self.marker.reset();
            self.allocator.forget_swept();
            ATTACHMENTS.get().inspect(|attachments| (attachments.set_old)(false));
        }
    }

    /// Does some work, and sets when the next is due.
    pub fn work(&mut self, effort: Effort) {
        if self.is_resting() {
            let (old, growth) = (self.marked_when_full, self.marked_when_full.max(LEAST_GROWTH));
            self.begin(
                self.marker.marked >= old + growth || self.allocated - self.allocated_when_full >= TURNOVER * growth,
            );
        }
        let mut allowance = BLOCK_BYTES;
        match self.phase {
            Phase::Marking => {
                let scanned = memcheck::unreported(|| self.mark(effort));
                allowance = allowance.max(scanned / (SCANNED_PER_ALLOCATED * self.urgency()));
            }
            Phase::Shrinking(end) => {
                let kept = 3 * self.marker.marked + 2 * BUDGETS.end;
                self.phase = self.blocks.discard(kept / BLOCK_BYTES, end).map_or(Phase::Resting, Phase::Shrinking);
            }
            Phase::Resting | Phase::Sweeping => {}
        }
        if self.phase == Phase::Sweeping && self.allocator.sweep(&mut self.blocks, effort.blocks_to_sweep()) {
            self.phase = if self.is_full { Phase::Shrinking(self.blocks.count()) } else { Phase::Resting };
        }
        self.due =
            if self.is_resting() { self.allocated + self.budget } else { self.due.min(self.allocated) + allowance };
    }

    /// At a fixed pace, a program that keeps writing to old objects could put off the end of marking for ever.
    fn urgency(&self) -> usize {
        1 + (self.allocated - self.allocated_when_begun) / (self.marked_when_full / 2).max(LEAST_PATIENCE)
    }

    /// Gives the bytes that it has scanned.
    #[inline(never)]
    fn mark(&mut self, effort: Effort) -> usize {
        let mut registers = [0; 12];
        let stack = machine::save_registers(&mut registers);
        let saved = registers.as_ptr().addr() as u64;
        let unguarded = [(saved, saved + size_of_val(&registers) as u64), (stack, self.stack_top), self.running];
        let (start, mut done) = (Instant::now(), 0);
        for &(start, end) in unguarded.iter().chain(&self.roots) {
            self.marker.scan(&mut self.blocks, start, end);
            done += (end - start) as usize;
        }
        // However much the program has to be scanned again, each slice gains on it.
        let (least, mut goes_on) = match effort {
            // That much would be all of a small heap, so it is kept for the steps that have caught up.
            Effort::Step(bytes) => (2 * done, !self.marker.step(&mut self.blocks, bytes)),
            _ => (2 * done + LEAST_SCANNED * self.urgency(), true),
        };
        let mut has_ended = false;
        while goes_on {
            done += self.marker.drain(&mut self.blocks, if let Effort::Step(_) = effort { 64 } else { STEP });
            has_ended = self.marker.is_done() && self.attachments_are_marked();
            goes_on = !has_ended && (done < least || !effort.is_spent(start));
        }
        self.scanned += done;
        if has_ended {
            self.end_marking();
        }
        self.allocator.unmark_runs(&mut self.blocks);
        let heap = self.blocks.extent();
        let words = unguarded.into_iter().flat_map(|(start, end)| (start..end).step_by(8)).map(machine::peek);
        words.filter(|word| heap.contains(word)).map(memcheck::vouched).for_each(cards::touch);
        std::hint::black_box(&registers);
        done
    }

    /// Marks what is attached to live cells, and tells whether all of it was marked already.
    fn attachments_are_marked(&mut self) -> bool {
        ATTACHMENTS.get().inspect(|attachments| {
            (attachments.retain)(&mut |cell, attached| {
                self.blocks.is_live(cell).then(|| self.marker.shade(&mut self.blocks, attached));
                true
            })
        });
        self.marker.is_done()
    }

    fn end_marking(&mut self) {
        if let Some(attachments) = ATTACHMENTS.get() {
            (attachments.retain)(&mut |cell, _| self.blocks.is_live(cell));
            (attachments.set_old)(true);
        }
        SWEEPER.get().inspect(|sweep| sweep(&|cell| self.blocks.is_live(cell)));
        self.ledger.iter_mut().for_each(|ledger| ledger.spoil_garbage(&self.blocks, self.is_full));
        self.allocator.begin_sweep(&mut self.blocks, self.is_full);
        self.phase = Phase::Sweeping;
        if self.is_full {
            (self.marked_when_full, self.allocated_when_full) = (self.marker.marked, self.allocated);
        } else {
            self.budget = (BUDGET_PER_SCANNED * self.scanned).clamp(BUDGETS.start, BUDGETS.end.max(self.scanned));
        }
    }
}
