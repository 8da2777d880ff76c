//! What extensions may ask of the runtime. `extensions/bridge` declares these, and wraps them in safe types.

use crate::abi::bytes;
use crate::memory::slice_at;
use crate::values::Value;
use crate::values::list::{List, sinew_list_insert};
use crate::values::string::Str;

/// Null unless it is a string.
#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_text(value: Value, length: &mut usize) -> *const u8 {
    let Some(text) = value.as_string().map(Str::text) else { return std::ptr::null() };
    *length = text.len();
    text.as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_number(value: Value, number: &mut f64) -> bool {
    value.as_float().map(|found| *number = found).is_some()
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_string(start: *const u8, length: usize) -> Str {
    // SAFETY: the bridge passes the parts of a `str`.
    Str::new(unsafe { str::from_utf8_unchecked(slice_at(start as u64, length)) })
}

/// Calls `keep` with the bytes, if it is a string.
#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_bytes(value: Value, keep: extern "C" fn(*mut (), *const u8, usize), place: *mut ()) {
    value.as_string().map(|text| bytes::from_text(text.text())).inspect(|it| keep(place, it.as_ptr(), it.len()));
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_string_of_bytes(start: *const u8, length: usize) -> Str {
    Str::new(&bytes::to_text(slice_at(start as u64, length)))
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_float(number: f64) -> Value {
    crate::foreign::canonical(number).into()
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_boolean(truth: bool) -> Value {
    if truth { Value::TRUE } else { Value::FALSE }
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_void() -> Value {
    Value::VOID
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_list() -> List {
    List::collect([])
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_size(list: List) -> usize {
    list.values().len()
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_item(list: List, index: usize) -> Value {
    list.cells()[index].get()
}

#[unsafe(no_mangle)]
extern "C" fn sinew_bridge_push(list: List, item: Value) {
    sinew_list_insert(list, list.length.get() as i64, item);
}
