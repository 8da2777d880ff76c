//! The hash table that holds the slots of an open object.

use super::Value;
use crate::memory::{Ptr, cards};
use crate::program::Name;
use std::cell::Cell;

#[repr(C)]
pub struct SlotTable {
    capacity: Cell<u32>,
    used: Cell<u32>,
}

#[repr(C)]
struct Entry {
    /// The name plus one, or 0 for an unused entry. A removed slot keeps its key, with a hole for its value.
    key: Cell<u64>,
    value: Cell<Value>,
}

type Table = Ptr<SlotTable>;

impl Table {
    fn entries<'a>(self) -> &'a [Entry] {
        self.trailing(self.capacity.get() as usize)
    }

    /// The entry for `name`, or the unused one where it belongs.
    fn entry<'a>(self, name: Name) -> &'a Entry {
        let entries = self.entries();
        let mut index = name as usize;
        loop {
            let entry = &entries[index & (entries.len() - 1)];
            if entry.key.get() == 0 || entry.key.get() == u64::from(name) + 1 {
                return entry;
            }
            index += 1;
        }
    }

    pub fn find<'a>(self, name: Name) -> Option<&'a Cell<Value>> {
        let entry = self.entry(name);
        (entry.key.get() != 0).then_some(&entry.value)
    }

    pub fn slots(self) -> impl Iterator<Item = (Name, Value)> {
        let used = self.entries().iter().filter(|entry| entry.value.get() != Value::HOLE);
        used.map(|entry| (entry.key.get() as Name - 1, entry.value.get()))
    }

    fn add(self, name: Name, value: Value) {
        let entry = self.entry(name);
        entry.key.set(u64::from(name) + 1);
        entry.value.set(value);
        cards::written(&entry.value);
        self.used.update(|used| used + 1);
    }

    /// Adds a name that `table` lacks, and gives the table that has it.
    pub fn with(table: Option<Self>, name: Name, value: Value) -> Self {
        let roomy = table.filter(|table| table.used.get() * 4 < table.capacity.get() * 3).unwrap_or_else(|| {
            let capacity = table.map_or(4, |table| table.capacity.get() * 2);
            let larger = Self::allocate(2 * capacity as usize);
            larger.capacity.set(capacity);
            table.into_iter().flat_map(Self::slots).for_each(|(name, value)| larger.add(name, value));
            larger
        });
        roomy.add(name, value);
        roomy
    }
}
