//! Spoils each cell as soon as it is known to be garbage, so that a use of it shows. Only a stressed collector does so.

use super::blocks::{Blocks, Contents};
use super::machine;
use super::memcheck::{self, Access};

/// As a value it is a pointer to nowhere.
const POISON: u64 = 0x0000_dead_dead_dea8;

/// Fills memory that nothing may use any more.
pub fn spoil(address: u64, bytes: u64) {
    machine::fill(address, bytes as usize / 8, POISON);
    memcheck::set_access(address, bytes, Access::Forbidden);
}

/// The cells that are in use, the oldest first.
#[derive(Default)]
pub struct Ledger {
    cells: Vec<u64>,
    /// How many have survived a cycle.
    old: usize,
}

impl Ledger {
    pub fn note(&mut self, blocks: &Blocks, cell: u64) {
        let Some(found) = blocks.find(cell) else { return };
        let access = if found.contents == Contents::Bytes { Access::Undefined } else { Access::Defined };
        memcheck::set_access(cell, found.bytes, access);
        self.cells.push(cell);
    }

    /// For when marking has ended.
    pub fn spoil_garbage(&mut self, blocks: &Blocks, is_full: bool) {
        let first = if is_full { 0 } else { self.old };
        let garbage = self.cells.extract_if(first.., |&mut cell| !blocks.is_live(cell));
        garbage.filter_map(|cell| blocks.find(cell)).for_each(|found| spoil(found.start, found.bytes));
        self.old = self.cells.len();
    }
}
