//! The write barrier: which stretches of the heap have been scanned, and which of those have been written to since.
//!
//! A *card* is *watched* once a cell in it has been scanned. Whoever then stores a pointer there must say so, which
//! usually makes the card *dirty*: no longer watched, and on a list to be scanned again.

use super::{Global, heap};
use crate::abi::cards::{BYTES, COUNT, index};
use std::cell::{Cell, RefCell};
use std::ops::Range;

/// Addresses that are so far apart share a card.
const PERIOD: u64 = BYTES * COUNT as u64;

#[unsafe(export_name = "sinew_cards")]
static WATCHED: Global<[Cell<bool>; COUNT]> = Global::new([const { Cell::new(false) }; COUNT]);
static DIRTY: Global<RefCell<Vec<u32>>> = Global::new(RefCell::new(Vec::new()));

#[inline]
fn is_watched(address: u64) -> bool {
    WATCHED[index(address)].get()
}

#[inline]
pub fn watch(start: u64, end: u64) {
    let mut card = start / BYTES * BYTES;
    while card < end {
        WATCHED[index(card)].set(true);
        card += BYTES;
    }
}

/// For blocks that are about to be reused.
pub fn forget(blocks: Range<u64>, heap: Range<u64>) {
    if heap.end - heap.start <= PERIOD {
        // Writing them all gives the table its pages now, which would otherwise prolong a slice.
        blocks.step_by(BYTES as usize).for_each(|card| WATCHED[index(card)].set(false));
    }
}

/// Goes with any change of the pointers in a frame or a small record, with no allocation in between.
#[inline]
pub fn touch(address: u64) {
    if is_watched(address) {
        sinew_card_touched(crate::values::Value(address));
    }
}

/// Follows the store of one word.
#[inline]
pub fn written<T>(place: &Cell<T>) {
    let address = place.as_ptr().addr() as u64;
    if is_watched(address) {
        heap::sinew_card_written(crate::values::Value(address));
    }
}

/// Makes a watched card dirty.
#[cold]
#[inline(never)]
#[unsafe(no_mangle)]
pub extern "C" fn sinew_card_touched(address: crate::values::Value) {
    WATCHED[index(address.0)].set(false);
    DIRTY.borrow_mut().push(index(address.0) as u32);
}

pub fn dirty_count() -> usize {
    DIRTY.borrow().len()
}

pub fn forget_dirty() {
    DIRTY.borrow_mut().clear();
}

/// Takes a card off the list, and gives the addresses in the heap at which it starts.
pub fn take_dirty(heap: Range<u64>) -> Option<impl Iterator<Item = u64>> {
    let offset = (u64::from(DIRTY.borrow_mut().pop()?) * BYTES).wrapping_sub(heap.start) % PERIOD;
    Some((heap.start + offset..heap.end).step_by(PERIOD as usize))
}
