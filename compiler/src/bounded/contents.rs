//! The sizes of strings, lists and grids, and the items of lists.

use super::flow::{Flow, MOST_CHANGES};
use super::values::*;
use crate::ir::*;

impl Flow<'_> {
    pub fn longest(&self, value: &Known, shape: ShapeId) -> f64 {
        let objects = value.objects.iter().map(|&it| &self.objects[it]);
        objects.filter(|it| it.shape == Some(shape)).map(Object::length).fold(0.0, f64::max)
    }

    pub fn bytes(&self, strings: &Known) -> f64 {
        self.longest(strings, ShapeId::STRING)
    }

    pub fn lists(&self, value: &Known) -> Known {
        value.only(|it| self.objects[it].shape == Some(ShapeId::LIST))
    }

    /// What lists can have at some positions.
    pub fn items(&self, lists: &Known, positions: Range) -> Known {
        let fields = lists.objects.iter().flat_map(|&list| &self.objects[list].fields);
        let is_there =
            |field: &Field| *field == Field::Items || matches!(*field, Field::Item(at) if positions.has(at.into()));
        fields.filter(|it| is_there(it.0)).map(|it| it.1).fold(Known::default(), Known::with)
    }

    /// Forgets the positions of the items of lists, and gives those items.
    pub fn shuffle(&mut self, lists: &Known) -> Known {
        for &list in &self.lists(lists).objects {
            self.store(list, Field::Items, &self.items(&list.into(), Range::ALL));
        }
        self.items(lists, Range::ALL)
    }

    pub fn literals(&self, strings: &Known) -> Option<Vec<Name>> {
        let literal = |&it: &ObjectId| if let Kind::Literal(text) = self.objects[it].kind { Some(text) } else { None };
        strings.objects.iter().map(literal).collect()
    }

    pub fn text(&mut self, at: Point, part: u8, bytes: f64) -> ObjectId {
        let text = self.make(at, part, Kind::Text, Some(ShapeId::STRING));
        let length = self.tamed(at, Range::up_to(self.objects[text].length()), Range::up_to(bytes));
        self.store(text, Field::Length, &length.into());
        text
    }

    pub fn largest(&self, grids: &Known, measure: impl Fn(&Object) -> f64) -> f64 {
        grids.objects.iter().map(|&it| measure(&self.objects[it])).fold(0.0, f64::max)
    }

    pub fn extent(&self, grids: &Known, side: Field) -> f64 {
        self.largest(grids, |grid| grid.extent(side))
    }

    /// A grid of at most so many rows and columns.
    pub fn grid(&mut self, at: Point, rows: f64, columns: f64) -> ObjectId {
        let grid = self.make(at, 0, Kind::Grid, None);
        for (side, most) in [(Field::Rows, rows), (Field::Columns, columns)] {
            let count = self.tamed(at, Range::up_to(self.objects[grid].extent(side)), Range::up_to(most.max(0.0)));
            self.store(grid, side, &count.into());
        }
        if self.objects[grid].members().is_infinite() {
            self.refuse(at, "this allocates a vector or a matrix whose size has no bound", "give it a constant size");
        }
        grid
    }

    pub fn add_item(&mut self, at: Point, lists: &Known, item: &Known) -> Known {
        let growth = self.make(at, 0, Kind::Growth, None);
        for &list in &self.lists(lists).objects {
            let count = self.repeats(at, &self.objects[list].scopes);
            let (known, changes) = self.objects[list].additions.entry(at).or_default();
            if count > *known {
                (*known, self.has_grown) = (if *changes < MOST_CHANGES { count } else { f64::INFINITY }, true);
                *changes += 1;
            }
            // The first item that is added moves those that the list was made with.
            let first = self.load(&list.into(), Field::Length).range.high;
            self.objects[growth].copies = self.objects[growth].copies.max(1.0 + first / 2.0);
            self.store(list, Field::Held, &growth.into());
            self.assign(at, list, Field::Items, item);
        }
        Known::default()
    }
}
