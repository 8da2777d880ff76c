//! What an extension sees of a program: strings, numbers, lists of those, and a way to throw.
//!
//! An extension is a folder `extensions/NAME`, with a crate `sinew-NAME` whose `lib.rs` lists its functions in
//! [`entry_points!`]. Their names start with `sinew_NAME_`, and the library calls them as `$NAME_…(…)`.
//!
//! It has its own copy of Rust's library, and allocates with `malloc`. It may start threads, but only the program's
//! thread may use what is here. A [`Str`] or a [`List`] is kept alive by the stack, and not by a Rust collection.
//!
//! One that waits for the outside is a [`driver`]. One whose manifest has the line `on-demand = true`, under
//! `[package.metadata.sinew]`, is not built with the compiler, but when a program first needs it.

pub mod driver;

use std::marker::PhantomData;

/// One word. It cannot be sent to another thread.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Word(*const u8);

// These are in the runtime's `bridge.rs`.
unsafe extern "C" {
    safe fn sinew_bridge_text(value: Word, length: &mut usize) -> *const u8;
    safe fn sinew_bridge_number(value: Word, number: &mut f64) -> bool;
    fn sinew_bridge_string(start: *const u8, length: usize) -> Word;
    fn sinew_bridge_bytes(value: Word, keep: unsafe extern "C" fn(*mut (), *const u8, usize), place: *mut ());
    fn sinew_bridge_string_of_bytes(start: *const u8, length: usize) -> Word;
    safe fn sinew_bridge_float(number: f64) -> Word;
    safe fn sinew_bridge_boolean(truth: bool) -> Word;
    safe fn sinew_bridge_void() -> Word;
    safe fn sinew_bridge_list() -> List;
    safe fn sinew_bridge_size(list: List) -> usize;
    safe fn sinew_bridge_item(list: List, index: usize) -> Word;
    safe fn sinew_bridge_push(list: List, item: Word);
    safe fn sinew_fault(kind: Str, message: Str) -> Word;
}

/// Any value of the program.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Value(Word);

impl Value {
    pub fn text(&self) -> Option<&str> {
        let mut length = 0;
        let start = sinew_bridge_text(self.0, &mut length);
        // SAFETY: the runtime gives null, or the UTF-8 of a string, which never changes or moves.
        (!start.is_null()).then(|| unsafe { str::from_utf8_unchecked(std::slice::from_raw_parts(start, length)) })
    }

    /// Those of a string, which can hold any.
    pub fn bytes(self) -> Option<Vec<u8>> {
        unsafe extern "C" fn keep(place: *mut (), start: *const u8, length: usize) {
            // SAFETY: the runtime passes on the place from below, with the parts of a slice.
            unsafe { *place.cast() = Some(std::slice::from_raw_parts(start, length).to_vec()) }
        }
        let mut bytes: Option<Vec<u8>> = None;
        // SAFETY: `keep` fits the place.
        unsafe { sinew_bridge_bytes(self.0, keep, (&raw mut bytes).cast()) };
        bytes
    }

    pub fn number(self) -> Option<f64> {
        let mut number = 0.0;
        sinew_bridge_number(self.0, &mut number).then_some(number)
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Str(Value);

impl Str {
    pub fn new(text: &str) -> Self {
        // SAFETY: these are the parts of a `str`.
        Self(Value(unsafe { sinew_bridge_string(text.as_ptr(), text.len()) }))
    }

    pub fn text(&self) -> &str {
        self.0.text().unwrap_or_default()
    }
}

/// A string of any bytes.
pub fn bytes(bytes: &[u8]) -> Str {
    // SAFETY: these are the parts of a slice.
    Str(Value(unsafe { sinew_bridge_string_of_bytes(bytes.as_ptr(), bytes.len()) }))
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct List(Word);

impl List {
    pub fn empty() -> Self {
        sinew_bridge_list()
    }

    /// Only for a list that the extension has made: the compiler assumes that arguments do not change.
    pub fn push(self, item: impl Item) {
        sinew_bridge_push(self, item.value().0);
    }

    pub fn get(self, index: usize) -> Option<Value> {
        (index < sinew_bridge_size(self)).then(|| Value(sinew_bridge_item(self, index)))
    }

    pub fn values(self) -> impl ExactSizeIterator<Item = Value> {
        (0..sinew_bridge_size(self)).map(move |index| Value(sinew_bridge_item(self, index)))
    }
}

impl<T: Item> FromIterator<T> for List {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        let list = Self::empty();
        items.into_iter().for_each(|item| list.push(item));
        list
    }
}

/// What the compiler expects in a list that an extension gives: numbers and strings.
pub trait Item {
    fn value(self) -> Value;
}

impl Item for f64 {
    fn value(self) -> Value {
        Value(sinew_bridge_float(self))
    }
}

impl Item for Str {
    fn value(self) -> Value {
        self.0
    }
}

impl Item for &str {
    fn value(self) -> Value {
        Str::new(self).0
    }
}

/// What an entry point returns: a `T`, by `into()`, or an exception.
#[repr(transparent)]
pub struct Reply<T>(Word, PhantomData<T>);

impl<T> Reply<T> {
    /// Throws `Exception.<kind>`.
    pub fn fault(kind: &str, message: &str) -> Self {
        Self(sinew_fault(Str::new(kind), Str::new(message)), PhantomData)
    }

    /// An error is the message of an `Exception.Primitive`.
    pub fn of(result: Result<impl Into<Self>, String>) -> Self {
        result.map_or_else(|message| Self::fault("Primitive", &message), Into::into)
    }
}

macro_rules! replies {
    ($($given:ty => $kind:ty, $word:expr;)*) => {$(
        impl From<$given> for Reply<$kind> {
            fn from(given: $given) -> Self {
                Self($word(given), PhantomData)
            }
        }
    )*};
}

replies! {
    f64 => f64, sinew_bridge_float;
    bool => bool, sinew_bridge_boolean;
    () => (), |()| sinew_bridge_void();
    &str => Str, |text: &str| text.value().0;
    String => Str, |text: String| text.as_str().value().0;
    List => List, |list: List| list.0;
}

/// The types of [`entry_points!`].
pub mod types {
    pub type Float = f64;
    pub type Boolean = bool;
    pub type String = super::Str;
    pub type List = super::List;
    pub type Void = ();
    /// Only as a parameter.
    pub type Value = super::Value;
}

/// Declares the entry points, one a line, and checks their signatures. The compiler's build script reads those lines.
#[macro_export]
macro_rules! entry_points {
    ($($name:ident($($param:ident),*) -> $result:ident;)*) => {
        $(const _: extern "C" fn($($crate::types::$param),*) -> $crate::Reply<$crate::types::$result> = $name;)*
    };
}
