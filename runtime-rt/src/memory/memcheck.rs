//! What Valgrind's Memcheck is told of memory that the runtime manages itself.
//!
//! A *request* is a sequence of instructions that does nothing on a processor, and that Valgrind recognises.

use super::Global;
use std::cell::Cell;

const CHANGE_ERROR_DISABLEMENT: u64 = 0x1801;
const MAKE_MEMORY: u64 = u32::from_be_bytes(*b"MC\0\0") as u64;

/// What the program may do with some bytes.
#[derive(Clone, Copy)]
pub enum Access {
    Forbidden = 0,
    /// Write them, and only then depend on them.
    Undefined = 1,
    Defined = 2,
}

static IS_WATCHING: Global<Cell<bool>> = Global::new(Cell::new(false));

/// Gives 0 unless a tool answers.
#[cold]
#[inline(never)]
fn request(code: u64, first: u64, second: u64) -> u64 {
    let words = [code, first, second, 0, 0, 0];
    let answer;
    // SAFETY: the rotations add up to whole turns, and Valgrind only reads the words.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("rol rdi, 3; rol rdi, 13; rol rdi, 61; rol rdi, 51; xchg rbx, rbx",
            in("rax") &words, inout("rdx") 0u64 => answer);
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("ror x12, x12, #3; ror x12, x12, #13; ror x12, x12, #51; ror x12, x12, #61; orr x10, x10, x10",
            in("x4") &words, inout("x3") 0u64 => answer);
        #[cfg(target_arch = "riscv64")]
        std::arch::asm!("/* {0} */ li {1}, 0", in(reg) &words, out(reg) answer);
    }
    answer
}

pub fn start() {
    IS_WATCHING.set(request(MAKE_MEMORY + Access::Defined as u64, 0, 0) != 0);
}

#[inline(always)]
pub fn is_watching() -> bool {
    IS_WATCHING.get()
}

#[inline]
pub fn set_access(address: u64, bytes: u64, access: Access) {
    if is_watching() {
        request(MAKE_MEMORY + access as u64, address, bytes);
    }
}

/// For the collector, which reads words that nothing has written and cells that are free.
#[inline(always)]
pub fn unreported<T>(work: impl FnOnce() -> T) -> T {
    is_watching().then(|| request(CHANGE_ERROR_DISABLEMENT, 1, 0));
    let result = work();
    is_watching().then(|| request(CHANGE_ERROR_DISABLEMENT, u64::MAX, 0));
    result
}

/// The same word, but defined. Otherwise a stale one would make marks undefined, and through them every new address.
#[inline(always)]
pub fn vouched(word: u64) -> u64 {
    #[cold]
    #[inline(never)]
    fn define(word: u64) -> u64 {
        let copy = Cell::new(word);
        set_access(copy.as_ptr().expose_provenance() as u64, 8, Access::Defined);
        copy.get()
    }
    if is_watching() { define(word) } else { word }
}
