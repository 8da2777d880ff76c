//! Makes the collector work at every *safe point*, which is each allocation and the end of each instant. A missing root
//! or barrier then frees a cell in every run, and not once in a month.

use super::collector::{Collector, Effort};
use super::machine;

/// The values of `SINEW_STRESS_COLLECTOR`.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    /// Two whole cycles: one over what is new, which relies on the barriers, and a full one, which relies on the roots.
    Cycles,
    /// The smallest slice, so that the program runs in every state of marking and sweeping.
    Slices,
    /// The same, but only once as much has been allocated as there are roots to scan. The cost is linear.
    Paced,
    /// Mostly one cycle, and now and then a cycle in slices.
    Mixed,
}

impl Manner {
    pub fn named(name: &str) -> Self {
        match name {
            "cycles" => Self::Cycles,
            "slices" => Self::Slices,
            "paced" => Self::Paced,
            _ => Self::Mixed,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Stress {
    manner: Manner,
    cycles: usize,
    allocated_when_worked: usize,
}

impl Stress {
    pub fn new(manner: Manner) -> Self {
        Self { manner, cycles: 0, allocated_when_worked: 0 }
    }

    pub fn at_safe_point(&mut self, heap: &mut Collector) {
        let allocated = heap.allocated - self.allocated_when_worked;
        if self.manner == Manner::Paced && allocated < root_bytes(heap) {
            return;
        }
        self.allocated_when_worked = heap.allocated;
        if heap.is_resting() {
            self.cycles += 1;
            match self.manner {
                Manner::Cycles => [false, true].into_iter().for_each(|is_full| heap.collect(is_full)),
                Manner::Slices | Manner::Paced => heap.begin(self.cycles.is_multiple_of(2)),
                Manner::Mixed if self.cycles % 64 == 40 => heap.begin(true),
                Manner::Mixed => heap.collect(self.cycles.is_multiple_of(8)),
            }
        }
        if !heap.is_resting() {
            heap.work(Effort::Step(2 * allocated));
        }
    }
}

fn root_bytes(heap: &Collector) -> usize {
    let stack = heap.stack_top - machine::save_registers(&mut [0; 12]);
    (stack + heap.roots.iter().map(|(start, end)| end - start).sum::<u64>()) as usize
}
