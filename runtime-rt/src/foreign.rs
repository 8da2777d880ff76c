//! The memory that a program shares with C. The library checks each address against the size that it knows, if any.

use crate::abi::c::Scalar;
use crate::abi::{Grid, bytes};
use crate::memory::{Global, heap, machine, slice_at};
use crate::values::Value;
use crate::values::string::Str;
use std::cell::Cell;

/// Enough for any type of C.
const ALIGNMENT: u64 = 16;

pub static ERRNO: Global<Cell<i32>> = Global::new(Cell::new(0));

/// Zeroed bytes on the heap.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_memory(size: i64) -> Value {
    let start = heap::allocate_bytes(size as usize + ALIGNMENT as usize).next_multiple_of(ALIGNMENT);
    machine::zero(start, size as usize);
    Value(start)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_address(memory: Value) -> f64 {
    memory.0 as f64
}

/// 0 for the `nil` of an empty one.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_address_in_grid(grid: Value) -> f64 {
    if grid == Value::NIL { 0.0 } else { grid.record::<Grid>().members.get() as f64 }
}

/// Keeps memory alive up to here, which an address as a number does not.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_keep(_: Value) {}

macro_rules! for_scalar {
    ($number:expr, $ty:ident => $body:expr) => {
        for_scalar!($number, $ty => $body; I8 i8, U8 u8, I16 i16, U16 u16, I32 i32, U32 u32, I64 i64, U64 u64, F32 f32, F64 f64)
    };
    ($number:expr, $ty:ident => $body:expr; $($scalar:ident $rust:ty),*) => {
        match Scalar::ALL[$number as usize] {
            $(Scalar::$scalar => { type $ty = $rust; $body })*
        }
    };
}

/// The bits of some NaNs would read as pointers.
pub fn canonical(number: f64) -> f64 {
    if number.is_nan() { f64::NAN } else { number }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_load(scalar: i64, address: f64) -> f64 {
    // SAFETY: the address lies in the program's own array or struct, or else its declarations vouch for it.
    canonical(for_scalar!(scalar, T => unsafe { (address as i64 as *const T).read_unaligned() as f64 }))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_store(scalar: i64, address: f64, number: f64) {
    // SAFETY: likewise.
    for_scalar!(scalar, T => unsafe { (address as i64 as *mut T).write_unaligned(number as T) })
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_copy(target: f64, source: f64, count: i64) {
    // SAFETY: likewise.
    unsafe { (target as i64 as *mut u8).copy_from(source as i64 as *const u8, count as usize) }
}

/// The bytes before the first zero, but no more than `most`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_length(address: f64, most: f64) -> i64 {
    // SAFETY: likewise.
    unsafe { libc::strnlen(address as i64 as *const _, most.min(u32::MAX.into()) as usize) as i64 }
}

/// `owner` is what keeps the bytes alive while the string is allocated.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_read(address: f64, count: i64, owner: Value) -> Str {
    let text = Str::new(&bytes::to_text(slice_at(address as i64 as u64, count as usize)));
    std::hint::black_box(owner);
    text
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_size(text: Str) -> i64 {
    bytes::from_text(text.text()).len() as i64
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_write(address: f64, text: Str) {
    let bytes = bytes::from_text(text.text());
    sinew_c_copy(address, bytes.as_ptr().addr() as f64, bytes.len() as i64);
}

/// Follows a call at once.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_keep_errno() {
    ERRNO.set(std::io::Error::last_os_error().raw_os_error().unwrap_or(0));
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_errno() -> i64 {
    ERRNO.get().into()
}
