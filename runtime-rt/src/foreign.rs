//! The memory that a program shares with C. The library checks each address against the size that it knows, if any.
//!
//! To a log, that memory is part of the world: a replay is given each address and all that is read, and writes nothing.

use crate::abi::c::Scalar;
use crate::abi::{Grid, bytes};
use crate::insight;
use crate::journal::{self, Question};
use crate::memory::{Global, heap, machine, slice_at, stack};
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
    journal::number(Question::C_ADDRESS, || memory.0 as f64)
}

/// 0 for the `nil` of an empty one.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_address_in_grid(grid: Value) -> f64 {
    journal::number(Question::C_ADDRESS, || {
        if grid == Value::NIL { 0.0 } else { grid.record::<Grid>().members.get() as f64 }
    })
}

fn members<'a>(grid: Value) -> &'a [Cell<f64>] {
    let grid = (grid != Value::NIL).then(|| grid.record::<Grid>());
    grid.map_or(&[], |grid| slice_at(grid.members.get(), grid.header.extra.get() as usize))
}

/// Follows a call that was lent a grid, whose members the program reads as they are.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_mend_grid(grid: Value) {
    members(grid).iter().for_each(|member| member.update(canonical));
}

/// Follows any write to a grid through its address.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_witness_grid(grid: Value) {
    if journal::is_on() {
        let mut bytes: Vec<u8> = members(grid).iter().flat_map(|member| member.get().to_le_bytes()).collect();
        journal::memory(Question::C_GRID, &mut bytes);
        let numbers = bytes.as_chunks().0.iter().map(|&bits| canonical(f64::from_le_bytes(bits)));
        members(grid).iter().zip(numbers).for_each(|(member, number)| member.set(number));
    }
}

/// Follows a call, or stands for it in a replay, if anything observes the run.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_result(result: f64) -> f64 {
    // SAFETY: this is the thread's own `errno`, which the program may be about to read.
    let errno = unsafe { &*libc::__errno_location().cast::<Cell<i32>>() };
    let (kept, location) = (errno.get(), insight::take_location());
    if stack::is_tripped() {
        insight::attend(Some(location));
    }
    (journal::number(Question::C_RESULT, || result), errno.set(kept)).0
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
#[allow(clippy::unnecessary_cast, reason = "it is one cast for every type")]
pub extern "C" fn sinew_c_load(scalar: i64, address: f64) -> f64 {
    // SAFETY: the address lies in the program's own array or struct, or else its declarations vouch for it.
    let load = || for_scalar!(scalar, T => unsafe { (address as i64 as *const T).read_unaligned() as f64 });
    journal::number(Question::C_MEMORY, || canonical(load()))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_store(scalar: i64, address: f64, number: f64) {
    if journal::replays() {
        return;
    }
    // SAFETY: likewise.
    for_scalar!(scalar, T => unsafe { (address as i64 as *mut T).write_unaligned(number as T) })
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_copy(target: f64, source: f64, count: i64) {
    if journal::replays() {
        return;
    }
    // SAFETY: likewise.
    unsafe { (target as i64 as *mut u8).copy_from(source as i64 as *const u8, count as usize) }
}

/// The bytes before the first zero, but no more than `most`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_length(address: f64, most: f64) -> i64 {
    // SAFETY: likewise.
    let length = || unsafe { libc::strnlen(address as i64 as *const _, most.min(u32::MAX.into()) as usize) as f64 };
    journal::number(Question::C_MEMORY, length) as i64
}

/// `owner` is what keeps the bytes alive while the string is allocated.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_c_read(address: f64, count: i64, owner: Value) -> Str {
    let read = || Str::new(&bytes::to_text(slice_at(address as i64 as u64, count as usize))).into();
    let text = journal::text(Question::C_MEMORY, read);
    std::hint::black_box(owner);
    text.record()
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
    journal::number(Question::C_ERRNO, || ERRNO.get().into()) as i64
}
