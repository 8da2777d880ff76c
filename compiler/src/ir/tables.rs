//! What instructions refer to: names, places in the source, static objects and shapes.

use super::{Boundary, Const, FunctionId, ids};
use crate::abi::{self, Role, ShapeKind};
use crate::source::Span;
use cranelift_entity::{EntityRef, PrimaryMap};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

ids! {
    /// An interned text: the name of a slot or a variable, or a string literal.
    Name,
    LocationId,
    RoutineId,
    StaticId,
    ShapeId,
}

impl ShapeId {
    pub const STRING: Self = Self(abi::shape::STRING);
    pub const LIST: Self = Self(abi::shape::LIST);
    pub const OBJECT: Self = Self(abi::shape::OBJECT);
    pub const PROTOS: Self = Self(abi::shape::PROTOS);
    pub const GRID: Self = Self(abi::shape::GRID);
}

/// Where an instruction is reported to be, when it throws or waits.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    At(LocationId),
    /// In the library: reports show the user's call instead.
    Library,
    /// It only passes on an exception, whose place is already known.
    Silent,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Location {
    pub span: Span,
    pub function: Name,
    pub routine: RoutineId,
    /// The call that this code was inlined at.
    pub caller: Option<LocationId>,
}

/// A function of the source, or a part of one that has become a closure, as debuggers know it.
#[derive(Clone)]
pub struct Routine {
    /// With what it is declared in, as `Robot.turn`. It is no [`Name`], as the executable holds all of those.
    pub name: String,
    /// If the user has written it.
    pub span: Option<Span>,
    /// For internal errors: what it is made from, in the library too.
    pub origin: Option<Span>,
}

#[derive(Clone, Default)]
pub struct Tables {
    names: IndexSet<Box<str>, FxBuildHasher>,
    locations: IndexSet<Location, FxBuildHasher>,
    pub routines: PrimaryMap<RoutineId, Routine>,
    pub boundary: Boundary,
}

impl Tables {
    pub fn span(&self, place: Place) -> Option<Span> {
        if let Place::At(location) = place { Some(self[location].span) } else { None }
    }

    pub fn name(&mut self, text: &str) -> Name {
        Name::new(self.names.get_index_of(text).unwrap_or_else(|| self.names.insert_full(text.into()).0))
    }

    pub fn find(&self, text: &str) -> Option<Name> {
        self.names.get_index_of(text).map(Name::new)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }

    pub fn locate(&mut self, location: Location) -> LocationId {
        LocationId::new(self.locations.insert_full(location).0)
    }
}

impl std::ops::Index<Name> for Tables {
    type Output = str;

    fn index(&self, name: Name) -> &str {
        &self.names[name.index()]
    }
}

impl std::ops::Index<LocationId> for Tables {
    type Output = Location;

    fn index(&self, location: LocationId) -> &Location {
        &self.locations[location.index()]
    }
}

/// A value that exists before the program starts.
pub enum Static {
    /// `slots` are those that it is born with.
    Object { name: Name, protos: Vec<StaticId>, slots: IndexMap<Name, Const, FxBuildHasher> },
    /// A function that captures nothing.
    Function(FunctionId),
    /// Names a block that `return`, `break` or `continue` leaves by unwinding.
    Exit,
}

pub struct Statics {
    pub all: PrimaryMap<StaticId, Static>,
    /// The name `fallback`, if any object can have that slot.
    pub fallback: Option<Name>,
    pub known: Vec<StaticId>,
    /// The classes of the library, whose instances inference tells apart by where they are made.
    pub containers: rustc_hash::FxHashSet<StaticId>,
}

impl Statics {
    pub fn known(&self, object: abi::Known) -> StaticId {
        self.known[object as usize]
    }
}

/// The layout of the objects, or the closures, that share a header.
pub struct Shape {
    pub name: Name,
    pub kind: ShapeKind,
    /// Sorted.
    pub fields: Vec<Name>,
    pub arguments: std::ops::RangeInclusive<usize>,
    pub role: Role,
    pub parameters: Name,
    pub source: Name,
    /// With `-O0`, the code of a function.
    pub entry: Option<FunctionId>,
}

impl Shape {
    pub fn new(name: Name, kind: ShapeKind, mut fields: Vec<Name>) -> Self {
        fields.sort();
        Self { name, kind, fields, arguments: 0..=0, role: Role::Plain, parameters: name, source: name, entry: None }
    }

    fn first_field(&self) -> usize {
        if self.kind == ShapeKind::Open { size_of::<abi::OpenObject>() } else { size_of::<abi::Object>() }
    }

    pub fn offset(&self, field: Name) -> Option<u32> {
        Some((self.first_field() + 8 * self.fields.binary_search(&field).ok()?) as u32)
    }

    pub fn words(&self) -> u32 {
        (self.first_field() / 8 + self.fields.len()) as u32
    }
}

/// The words of a static value.
pub struct StaticData {
    pub name: Name,
    pub words: Vec<Const>,
}

impl StaticData {
    /// `None` for a record that has no header.
    pub fn shape(&self) -> Option<ShapeId> {
        let Const::Word(header @ 1..) = self.words[0] else { return None };
        Some(ShapeId::new(header as u32 as usize))
    }
}

/// A wait at which the runtime can resume a frame.
pub struct Site {
    pub body: FunctionId,
    pub place: Place,
    /// As in [`abi::Site`].
    pub ends_branch: bool,
}
