//! Lists. Generated code reads, writes and appends items itself; what moves memory is here.

use super::{Value, number};
use crate::abi::{self, Known, shape};
use crate::memory::{Ptr, cards, heap, reserve, slice_at};
use crate::program;
use crate::unwinding::fault;
use std::cell::Cell;

pub type List = Ptr<abi::List>;

impl List {
    pub fn collect(values: impl IntoIterator<Item = Value>) -> Self {
        let list = Self::allocate(0);
        list.object.object.header.shape.set(shape::LIST);
        list.object.object.protos.set(program::known(Known::List).0);
        for value in values {
            list.append(value);
        }
        list
    }

    #[inline]
    fn append(self, value: Value) {
        if self.length.get() == self.capacity.get() {
            sinew_list_grow(self);
        }
        self.length.update(|length| length + 1);
        self.cells().last().inspect(|last| _ = exchange(value, last));
    }

    pub fn cells<'a>(self) -> &'a [Cell<Value>] {
        slice_at(self.items.get(), self.length.get() as usize)
    }

    pub fn values(self) -> impl ExactSizeIterator<Item = Value> {
        self.cells().iter().map(Cell::get)
    }
}

/// Makes room for at least one more item.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_list_grow(list: List) {
    move_items(list, list.capacity.get() + 1, (list.capacity.get() * 2).max(4));
}

fn move_items(list: List, least: u64, capacity: u64) {
    let (old, bytes) = (list.capacity.get(), capacity.saturating_mul(8) as usize);
    let items = match heap::allocate_larger(bytes, true, list.items.get() + 8 * old, (least - old).saturating_mul(8)) {
        Ok(items) => items,
        Err(margin) => return list.capacity.set(old + margin / 8),
    };
    for (to, from) in slice_at::<Cell<Value>>(items, capacity as usize).iter().zip(list.cells()) {
        // The old items may share the list's own cell, where they would keep garbage alive.
        to.set(from.replace(Value::HOLE));
    }
    list.items.set(items);
    cards::written(&list.items);
    list.capacity.set(capacity);
}

/// Makes room for so many more items, unless the program is bounded, whose proof counts on the usual growth.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_list_reserve(list: List, more: i64) {
    let wanted = list.length.get().saturating_add(more.max(0) as u64);
    if wanted > list.capacity.get() && !reserve::is_open() {
        move_items(list, wanted, wanted.max(list.capacity.get() * 2));
    }
}

/// Appends a value so many times, in a program that is not bounded.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_list_fill(list: List, count: i64, value: Value) {
    let before = list.length.get() as usize;
    sinew_list_reserve(list, count);
    list.length.set((before as u64 + count.max(0) as u64).min(list.capacity.get()));
    match value.header() {
        Some(_) => list.cells()[before..].iter().for_each(|cell| _ = exchange(value, cell)),
        None => list.cells()[before..].iter().for_each(|cell| cell.set(value)),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_list_insert(list: List, index: i64, value: Value) {
    if list.length.get() == list.capacity.get() {
        sinew_list_grow(list);
    }
    list.length.update(|length| length + 1);
    list.cells()[index as usize..].iter().fold(value, exchange);
}

#[inline]
fn exchange(value: Value, cell: &Cell<Value>) -> Value {
    let old = cell.replace(value);
    value.header().inspect(|_| cards::written(cell));
    old
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_list_remove(list: List, index: i64) -> Value {
    let cells = list.cells();
    list.length.update(|length| length - 1);
    if index == 0 && cells.len() > 1 {
        // A queue costs the same at any length: the items stay where they are and the list starts later.
        list.items.update(|items| items + 8);
        list.capacity.update(|capacity| capacity - 1);
        return cells[0].replace(Value::HOLE);
    }
    cells[index as usize..].iter().rev().fold(Value::HOLE, exchange)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_list_clear(list: List) {
    list.cells().iter().for_each(|cell| cell.set(Value::HOLE));
    list.length.set(0);
}

/// Checks an index into `size` items, and counts a negative one from the end.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_position(index: f64, size: i64) -> Value {
    let position = if index < 0.0 { index + size as f64 } else { index };
    if index.fract() != 0.0 {
        fault("BadInteger", &format!("invalid index: {} is not a whole number", number::text(index)))
    } else if position < 0.0 || position >= size as f64 {
        fault("Primitive", &format!("invalid index: {} (the size is {size})", number::text(index)))
    } else {
        position.into()
    }
}
