//! Makes a huge allocation a fault. The runtime has the global allocator, so the linker puts these before the C library's.

use sinew_fuzz_harness::allocator::LARGEST;
use std::ffi::c_void;

unsafe extern "C" {
    safe fn __real_malloc(size: usize) -> *mut c_void;
    safe fn __real_calloc(count: usize, size: usize) -> *mut c_void;
    fn __real_realloc(old: *mut c_void, size: usize) -> *mut c_void;
}

fn checked(size: usize) -> usize {
    assert!(size <= LARGEST, "an allocation of {size} bytes");
    size
}

#[unsafe(no_mangle)]
extern "C" fn __wrap_malloc(size: usize) -> *mut c_void {
    __real_malloc(checked(size))
}

#[unsafe(no_mangle)]
extern "C" fn __wrap_calloc(count: usize, size: usize) -> *mut c_void {
    __real_calloc(checked(count.saturating_mul(size)), 1)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_realloc(old: *mut c_void, size: usize) -> *mut c_void {
    // SAFETY: the caller keeps the contract of `realloc`.
    unsafe { __real_realloc(old, checked(size)) }
}
