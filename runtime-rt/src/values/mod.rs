//! Dynamic values and the operations on them that cannot be written in Sinew.

pub mod format;
pub mod list;
pub mod number;
pub mod object;
pub mod reflection;
pub mod send;
mod slot_table;
pub mod string;
pub mod text;

use crate::abi::{Header, Shape, ShapeKind, shape, word};
use crate::memory::Ptr;
use crate::program;
use list::List;
use string::Str;

/// A word as [`word`] describes it. It may also carry the address of one of the runtime's own records.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Value(pub u64);

impl Value {
    pub const HOLE: Self = Self(word::HOLE);
    pub const FALSE: Self = Self(word::FALSE);
    pub const TRUE: Self = Self(word::TRUE);
    pub const NIL: Self = Self(word::NIL);
    pub const VOID: Self = Self(word::VOID);
    pub const UNWINDING: Self = Self(word::UNWINDING);
    pub const SUSPENDED: Self = Self(word::SUSPENDED);

    pub fn as_float(self) -> Option<f64> {
        self.0.checked_sub(word::FLOAT_OFFSET).map(f64::from_bits)
    }

    pub fn header(self) -> Option<Ptr<Header>> {
        (word::FIRST_POINTER..word::FLOAT_OFFSET).contains(&self.0).then(|| Ptr::at(self.0))
    }

    pub fn shape(self) -> Option<&'static Shape> {
        self.header().map(|header| program::shape(header.shape.get()))
    }

    pub fn has_shape(self, shape: u32) -> bool {
        self.header().is_some_and(|header| header.shape.get() == shape)
    }

    pub fn as_string(self) -> Option<Str> {
        self.has_shape(shape::STRING).then(|| Str::at(self.0))
    }

    pub fn as_list(self) -> Option<List> {
        self.has_shape(shape::LIST).then(|| List::at(self.0))
    }

    pub fn as_function(self) -> Option<&'static Shape> {
        self.shape().filter(|shape| shape.kind == ShapeKind::Function)
    }

    /// The runtime record whose address this carries.
    pub fn record<T>(self) -> Ptr<T> {
        Ptr::at(self.0)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self(number.to_bits().wrapping_add(word::FLOAT_OFFSET))
    }
}

impl<T> From<Ptr<T>> for Value {
    fn from(record: Ptr<T>) -> Self {
        Self(record.address())
    }
}
