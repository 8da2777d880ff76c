//! What depends on the processor and the kernel: address space, the stack, and registers.

use std::arch::{asm, naked_asm};

/// Reserves zeroed address space, which takes memory only where it is touched.
pub fn reserve(bytes: usize) -> Option<u64> {
    reserve_near(0, bytes)
}

/// The same, at `wanted` if that is free.
pub fn reserve_near(wanted: u64, bytes: usize) -> Option<u64> {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    // SAFETY: a new anonymous mapping overlaps nothing.
    let address = unsafe { libc::mmap(wanted as *mut _, bytes, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) };
    (address != libc::MAP_FAILED).then_some(address as u64)
}

/// The same, at `wanted` or not at all.
pub fn reserve_exactly(wanted: u64, bytes: usize) -> bool {
    let given = reserve_near(wanted, bytes);
    given.filter(|&given| given != wanted).inspect(|&given| unreserve(given, bytes));
    given == Some(wanted)
}

/// Undoes [`reserve_near`], for a range that was never used.
pub fn unreserve(address: u64, bytes: usize) {
    // SAFETY: nothing refers to the mapping.
    unsafe { libc::munmap(address as *mut _, bytes) };
}

/// The bytes of memory that the machine has.
pub fn physical_bytes() -> u64 {
    // SAFETY: these only ask for numbers.
    unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) as u64 * libc::sysconf(libc::_SC_PAGESIZE) as u64 }
}

/// Gives back whole pages of unused heap blocks, and tells whether they are now zeroes.
pub fn discard(address: u64, bytes: usize) -> bool {
    // SAFETY: the range lies in the heap's mapping and holds no live cell.
    unsafe { libc::madvise(address as *mut _, bytes, libc::MADV_DONTNEED) == 0 }
}

/// The nanoseconds that this thread has run for.
pub fn processor_time() -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: this only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// Asks for memory that will soon be read.
#[inline(always)]
pub fn prefetch(address: u64) {
    // SAFETY: a prefetch changes nothing, and cannot fault.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        asm!("prefetcht0 [{0}]", in(reg) address, options(nostack, preserves_flags))
    };
    // SAFETY: likewise.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        asm!("prfm pldl1keep, [{0}]", in(reg) address, options(nostack, preserves_flags))
    };
    #[cfg(target_arch = "riscv64")]
    let _ = address;
}

/// Zeroes unused heap memory.
pub fn zero(address: u64, bytes: usize) {
    // SAFETY: the range lies in the heap's mapping and holds no live cell.
    unsafe { std::ptr::write_bytes(address as *mut u8, 0, bytes) }
}

/// Fills unused heap memory with copies of a word.
pub fn fill(address: u64, count: usize, word: u64) {
    // SAFETY: the range is aligned, lies in the heap's mapping and holds no live cell.
    unsafe { std::slice::from_raw_parts_mut(address as *mut u64, count).fill(word) }
}

/// Runs `function` on the stack that ends at `top`. The directives lead a debugger back to the old stack.
// SAFETY: `top` is the aligned end of a fresh mapping. The old stack pointer waits in the frame pointer, which is
// saved and restored as C's convention asks.
#[unsafe(naked)]
pub extern "C" fn on_stack(top: u64, function: extern "C" fn()) {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        ".cfi_startproc",
        "push rbp; .cfi_def_cfa_offset 16; .cfi_offset rbp, -16; mov rbp, rsp; .cfi_def_cfa_register rbp",
        "mov rsp, rdi; call rsi",
        "leave; .cfi_def_cfa rsp, 8; ret",
        ".cfi_endproc"
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        ".cfi_startproc",
        "stp x29, x30, [sp, -16]!; mov x29, sp; .cfi_def_cfa x29, 16; .cfi_offset x29, -16; .cfi_offset x30, -8",
        "mov sp, x0; blr x1",
        "mov sp, x29; ldp x29, x30, [sp], 16; ret",
        ".cfi_endproc"
    );
    #[cfg(target_arch = "riscv64")]
    naked_asm!(
        ".cfi_startproc",
        "addi sp, sp, -16; sd s0, 0(sp); sd ra, 8(sp); addi s0, sp, 16",
        ".cfi_def_cfa s0, 0; .cfi_offset s0, -16; .cfi_offset ra, -8",
        "mv sp, a0; jalr a1",
        "addi sp, s0, -16; ld s0, 0(sp); ld ra, 8(sp); addi sp, sp, 16; ret",
        ".cfi_endproc"
    );
}

/// Copies the callee-saved registers, in which callers may hold their only pointer to a cell, and gives the stack
/// pointer.
#[inline(always)]
pub fn save_registers(to: &mut [u64; 12]) -> u64 {
    let to = to.as_mut_ptr();
    let stack;
    // SAFETY: each variant writes at most twelve words to `to`.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov [rdi], rbx", "mov [rdi+8], rbp", "mov [rdi+16], r12", "mov [rdi+24], r13", "mov [rdi+32], r14",
            "mov [rdi+40], r15", "mov rax, rsp", in("rdi") to, out("rax") stack);
        #[cfg(target_arch = "aarch64")]
        asm!("stp x19, x20, [x0]", "stp x21, x22, [x0, 16]", "stp x23, x24, [x0, 32]", "stp x25, x26, [x0, 48]",
            "stp x27, x28, [x0, 64]", "str x29, [x0, 80]", "mov x1, sp", in("x0") to, out("x1") stack);
        #[cfg(target_arch = "riscv64")]
        asm!("sd s0, 0(a0)", "sd s1, 8(a0)", "sd s2, 16(a0)", "sd s3, 24(a0)", "sd s4, 32(a0)", "sd s5, 40(a0)",
            "sd s6, 48(a0)", "sd s7, 56(a0)", "sd s8, 64(a0)", "sd s9, 72(a0)", "sd s10, 80(a0)", "sd s11, 88(a0)",
            "mv a1, sp", in("a0") to, out("a1") stack);
    }
    stack
}

/// Reads a word that may or may not be a pointer.
pub fn peek(address: u64) -> u64 {
    // SAFETY: the collector passes aligned addresses in the stack, static data or a cell.
    unsafe { (address as *const u64).read_volatile() }
}
