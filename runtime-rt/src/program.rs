//! The tables that the compiler wrote for the running program.

use crate::abi::{Known, Location, Program, Shape, Site, Text};
use crate::memory::{Global, Ptr, heap, slice_at};
use crate::values::Value;
use std::cell::Cell;

/// A slot's name, as an index in the program's table.
pub type Name = u32;

static PROGRAM: Global<Cell<u64>> = Global::new(Cell::new(0));

pub fn install(program: Ptr<Program>) {
    PROGRAM.set(program.address());
    heap::add_root(slice_at::<u64>(program.statics as u64, program.static_words as usize));
}

pub fn get() -> Ptr<Program> {
    Ptr::at(PROGRAM.get())
}

fn rows<T>(table: *const T, first: u32, count: u32) -> &'static [T] {
    slice_at(table.wrapping_add(first as usize) as u64, count as usize)
}

pub fn text(text: Text) -> &'static str {
    std::str::from_utf8(rows(get().texts, text.start, text.length)).unwrap_or_default()
}

pub fn name(name: Name) -> &'static str {
    text(rows(get().names, name, 1)[0])
}

pub fn shape(index: u32) -> &'static Shape {
    &rows(get().shapes, index, 1)[0]
}

pub fn fields(shape: &Shape) -> &'static [Name] {
    rows(get().fields, shape.first_field, shape.field_count)
}

pub fn site(index: u32) -> &'static Site {
    &rows(get().sites, index, 1)[0]
}

/// A location, then the calls that it was inlined at.
pub fn locations(first: u32) -> impl Iterator<Item = &'static Location> {
    let find = |index| (index != 0).then(|| &rows(get().locations, index, 1)[0]);
    std::iter::successors(find(first), move |location| find(location.caller))
}

pub fn known(object: Known) -> Value {
    Value(get().known[object as usize])
}
