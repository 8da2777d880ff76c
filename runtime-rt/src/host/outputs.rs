//! The outputs that a host hears. The library gives their values one by one, then the name.

use super::HostValue;
use crate::abi::bytes;
use crate::abi::c::kind;
use crate::memory::Global;
use crate::values::string::Str;
use crate::world::output;
use std::cell::{Cell, RefCell};
use std::ffi::{c_char, c_void};

pub type Listener = unsafe extern "C" fn(user: *mut c_void, output: *const c_char, values: *const HostValue);

static LISTENER: Global<Cell<Option<(*mut c_void, Listener)>>> = Global::new(Cell::new(None));
static VALUES: Global<RefCell<Vec<HostValue>>> = Global::new(RefCell::new(Vec::new()));
/// What the values point to.
static TEXTS: Global<RefCell<Vec<Vec<u8>>>> = Global::new(RefCell::new(Vec::new()));

pub fn listen(user: *mut c_void, listener: Option<Listener>) {
    LISTENER.set(listener.map(|listener| (user, listener)));
}

fn held(text: Str) -> *const c_char {
    TEXTS.borrow_mut().push_mut([&*bytes::from_text(text.text()), &[0]].concat()).as_ptr().cast()
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_output_number(number: f64) {
    VALUES.borrow_mut().push(HostValue { kind: kind::NUMBER, number, text: std::ptr::null() });
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_output_text(text: Str) {
    VALUES.borrow_mut().push(HostValue { kind: kind::TEXT, number: 0.0, text: held(text) });
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_output_to_host(name: Str) {
    // What the program has printed comes before what the host prints.
    output::flush();
    if let Some((user, listener)) = LISTENER.get() {
        // SAFETY: the header has given the two together, and reads as many values as the output declares.
        unsafe { listener(user, held(name), VALUES.borrow().as_ptr()) };
    }
    VALUES.borrow_mut().clear();
    TEXTS.borrow_mut().clear();
}
