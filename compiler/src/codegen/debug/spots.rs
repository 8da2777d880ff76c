//! A *spot* is a location as a debugger sees it: a line of a function, and the spot at which that was inlined.

use crate::ir::{LocationId, RoutineId, Tables, ids};
use crate::source::{FileId, Sources, Span};
use cranelift_entity::{EntityRef, SecondaryMap};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

ids! {
    SpotId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Spot {
    pub file: FileId,
    pub line: u64,
    pub routine: RoutineId,
    pub caller: Option<SpotId>,
}

pub struct Spots<'a> {
    pub tables: &'a Tables,
    pub sources: &'a Sources,
    all: IndexSet<Spot, FxBuildHasher>,
    known: SecondaryMap<LocationId, Option<SpotId>>,
}

impl<'a> Spots<'a> {
    pub fn new(tables: &'a Tables, sources: &'a Sources) -> Self {
        Self { tables, sources, all: IndexSet::default(), known: SecondaryMap::new() }
    }

    fn add(&mut self, span: Span, routine: RoutineId, caller: Option<SpotId>) -> SpotId {
        let (file, line) = self.sources.line(span);
        SpotId::new(self.all.insert_full(Spot { file, line: line as u64, routine, caller }).0)
    }

    pub fn of(&mut self, id: LocationId) -> SpotId {
        self.known[id].unwrap_or_else(|| {
            let location = self.tables[id];
            let caller = location.caller.map(|caller| self.of(caller));
            let spot = self.add(location.span, location.routine, caller);
            *self.known[id].insert(spot)
        })
    }

    pub fn heading(&mut self, routine: RoutineId) -> Option<SpotId> {
        Some(self.add(self.tables.routines[routine].span?, routine, None))
    }

    /// A spot, and then the calls that it was inlined at, outwards.
    pub fn outwards(&self, spot: SpotId) -> impl Iterator<Item = SpotId> {
        std::iter::successors(Some(spot), |&spot| self[spot].caller)
    }
}

impl std::ops::Index<SpotId> for Spots<'_> {
    type Output = Spot;

    fn index(&self, spot: SpotId) -> &Spot {
        &self.all[spot.index()]
    }
}
