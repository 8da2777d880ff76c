//! What depends on the processor and the kernel: address space, the stack, and registers.

use std::arch::asm;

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

/// Runs `function` on the stack that ends at `top`.
pub fn on_stack(top: u64, function: extern "C" fn()) {
    // SAFETY: `top` is the aligned end of a fresh mapping. The old stack pointer waits in a callee-saved register.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov r12, rsp", "mov rsp, {0}", "call {1}", "mov rsp, r12",
            in(reg) top, in(reg) function, out("r12") _, clobber_abi("C"));
        #[cfg(target_arch = "aarch64")]
        asm!("mov x20, sp", "mov sp, {0}", "blr {1}", "mov sp, x20",
            in(reg) top, in(reg) function, out("x20") _, clobber_abi("C"));
        #[cfg(target_arch = "riscv64")]
        asm!("mv s2, sp", "mv sp, {0}", "jalr {1}", "mv sp, s2",
            in(reg) top, in(reg) function, out("s2") _, clobber_abi("C"));
    }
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
