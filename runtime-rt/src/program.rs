//! The tables that the compiler wrote for the running program.

use crate::abi::{Known, Location, Program, Shape, Site, Text};
use crate::memory::{Global, Ptr, heap, slice_at};
use crate::values::Value;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

/// A slot's name, as an index in the program's table.
pub type Name = u32;

static PROGRAM: Global<Cell<u64>> = Global::new(Cell::new(0));
static COMPUTED_NAMES: Global<RefCell<Vec<&str>>> = Global::new(RefCell::new(Vec::new()));
static NUMBERS: Global<RefCell<BTreeMap<&str, Name>>> = Global::new(RefCell::new(BTreeMap::new()));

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
    match name.checked_sub(get().name_count as u32) {
        None => text(rows(get().names, name, 1)[0]),
        Some(later) => COMPUTED_NAMES.borrow()[later as usize],
    }
}

/// The name that a text spells, if the program has it or has made it.
pub fn find_name(text: &str) -> Option<Name> {
    let mut numbers = NUMBERS.borrow_mut();
    if numbers.is_empty() {
        numbers.extend((0..get().name_count as Name).map(|number| (name(number), number)));
    }
    numbers.get(text).copied()
}

/// A name that is made at run time lasts as long as the program.
pub fn intern(text: &str) -> Name {
    find_name(text).unwrap_or_else(|| {
        let (text, mut names): (&str, _) = (String::from(text).leak(), COMPUTED_NAMES.borrow_mut());
        let name = (get().name_count as usize + names.len()) as Name;
        names.push(text);
        NUMBERS.borrow_mut().insert(text, name);
        name
    })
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

/// The name and the text of each file.
pub fn sources() -> impl Iterator<Item = (&'static str, &'static str)> {
    rows(get().sources, 0, get().source_count as u32).iter().map(|&[name, source]| (text(name), text(source)))
}

/// The name of each output and those of its values, with spaces between them.
pub fn outputs() -> impl Iterator<Item = &'static str> {
    text(get().outputs).lines()
}

pub fn known(object: Known) -> Value {
    Value(get().known[object as usize])
}
