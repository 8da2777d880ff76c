//! The program's own stack, whose depth does not depend on `ulimit`.

use super::{Global, STATE, machine};
use crate::abi::STACK_HEADROOM;
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

const FIRST_BYTES: usize = 72 << 20;
/// Room below the limit for the runtime, and for chains of functions that do not recurse and so never check.
const MARGIN: u64 = 8 << 20;

static BOTTOM: Global<Cell<u64>> = Global::new(Cell::new(0));
static TOP: Global<Cell<u64>> = Global::new(Cell::new(0));

/// Gives its top.
pub fn reserve() -> Option<u64> {
    // Halfway down the address space, nothing lies in the way of its growth.
    let wanted = (std::ptr::from_ref(&BOTTOM).addr() as u64 / 2).max(1 << 36) >> 20 << 20;
    BOTTOM.set(machine::reserve_near(wanted, FIRST_BYTES)?);
    TOP.set(BOTTOM.get() + FIRST_BYTES as u64);
    restore_limit();
    Some(TOP.get())
}

pub fn top() -> u64 {
    TOP.get()
}

/// Sets the limit that generated code checks, which an interruption replaces.
pub fn restore_limit() {
    STATE.stack_limit.store(BOTTOM.get() + MARGIN, Relaxed);
}

/// Makes the next check fail, so that generated code calls the runtime. Any thread, and a signal handler, may call this.
pub fn trip() {
    STATE.stack_limit.store(u64::MAX, Relaxed);
}

#[inline]
pub fn is_tripped() -> bool {
    STATE.stack_limit.load(Relaxed) == u64::MAX
}

/// Whether a check would have failed without that.
pub fn is_exhausted() -> bool {
    machine::save_registers(&mut [0; 12]) < BOTTOM.get() + MARGIN
}

/// Makes it deeper, up to half of the machine's memory.
pub fn grow() -> bool {
    let (bottom, bytes) = (BOTTOM.get(), 2 * STACK_HEADROOM);
    let wanted = bottom.saturating_sub(bytes);
    let has_memory = TOP.get() - wanted <= machine::physical_bytes() / 2;
    let grows = has_memory && machine::reserve_exactly(wanted, bytes as usize);
    if grows {
        BOTTOM.set(wanted);
        // A signal may have replaced the limit meanwhile.
        STATE.stack_limit.compare_exchange(bottom + MARGIN, wanted + MARGIN, Relaxed, Relaxed).ok();
    }
    grows
}

/// How far from its top it has been written to, within its first bytes.
pub fn used() -> u64 {
    let written = (TOP.get() - MARGIN..TOP.get()).step_by(8).find(|&address| machine::peek(address) != 0);
    written.map_or(0, |address| TOP.get() - address)
}
