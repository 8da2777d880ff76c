//! Finds the old blocks that the program writes to, at no cost to its stores: they are read-only until the first.

use super::blocks::BLOCK_BYTES;
use super::{machine, slice_at};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

static BASE: AtomicU64 = AtomicU64::new(0);
/// How many blocks from the base may be read-only.
static BLOCKS: AtomicUsize = AtomicUsize::new(0);
/// The address of the list of those that have been written to, and its length.
static WRITTEN: AtomicU64 = AtomicU64::new(0);
static COUNT: AtomicUsize = AtomicUsize::new(0);
/// Set when the kernel has refused to split the mapping, so that the list is incomplete.
static HAS_LAPSED: AtomicBool = AtomicBool::new(false);

fn set_access(first: usize, count: usize, access: i32) -> bool {
    let address = BASE.load(Relaxed) as usize + first * BLOCK_BYTES;
    // SAFETY: the range lies in the heap's mapping, and `on_fault` lets any write to it go on.
    unsafe { libc::mprotect(address as *mut _, count * BLOCK_BYTES, access) == 0 }
}

fn lapse() {
    HAS_LAPSED.store(true, Relaxed);
    set_access(0, BLOCKS.swap(0, Relaxed), libc::PROT_READ | libc::PROT_WRITE);
}

extern "C" fn on_fault(signal: i32, info: *const libc::siginfo_t, _: *mut libc::c_void) {
    // SAFETY: the kernel passes the description of a fault.
    let block = (unsafe { (*info).si_addr() } as u64).wrapping_sub(BASE.load(Relaxed)) as usize / BLOCK_BYTES;
    let (blocks, count) = (BLOCKS.load(Relaxed), COUNT.load(Relaxed));
    if block >= blocks || count >= blocks {
        // SAFETY: this is a real fault. With the default action it recurs and ends the process.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
    } else if set_access(block, 1, libc::PROT_READ | libc::PROT_WRITE) {
        slice_at::<AtomicU32>(WRITTEN.load(Relaxed), blocks)[count].store(block as u32, Relaxed);
        COUNT.store(count + 1, Relaxed);
    } else {
        lapse();
    }
}

/// Prepares for a heap of up to `capacity` blocks. Fails where a page is larger than a block.
pub fn prepare(base: u64, capacity: usize) -> bool {
    // SAFETY: this only asks for a number.
    if BASE.load(Relaxed) == 0 && unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize <= BLOCK_BYTES {
        let Some(list) = machine::reserve(capacity * size_of::<u32>()) else { return false };
        WRITTEN.store(list, Relaxed);
        BASE.store(base, Relaxed);
        // SAFETY: all zeroes is a valid action, and the handler uses only atomics and system calls.
        unsafe {
            let action = libc::sigaction {
                sa_sigaction: on_fault as *const () as usize,
                sa_flags: libc::SA_SIGINFO,
                ..std::mem::zeroed()
            };
            libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut());
        }
    }
    BASE.load(Relaxed) != 0
}

pub fn protect(first: usize, count: usize) {
    BLOCKS.fetch_max(first + count, Relaxed);
    if !set_access(first, count, libc::PROT_READ) {
        lapse();
    }
}

/// Makes every block writable, and forgets which have been written to.
pub fn reset() {
    if BLOCKS.load(Relaxed) > 0 {
        lapse();
    }
    HAS_LAPSED.store(false, Relaxed);
    forget_written();
}

/// Empties the list of the blocks that have been written to. They stay writable until they are protected again.
pub fn forget_written() {
    COUNT.store(0, Relaxed);
}

/// The protected blocks that have been written to, unless that is no longer known.
pub fn written() -> Option<impl ExactSizeIterator<Item = usize>> {
    let list = slice_at::<AtomicU32>(WRITTEN.load(Relaxed), COUNT.load(Relaxed));
    (!HAS_LAPSED.load(Relaxed)).then(|| list.iter().map(|block| block.load(Relaxed) as usize))
}
