//! What the proof knows of a value, and of an object.

use super::scopes::Scope;
use crate::ir::{Block, Name, ShapeId, ids};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

ids! {
    /// A function, as one path of calls reaches it.
    CallId,
    /// All that one instruction of one call makes, or one static value.
    ObjectId,
}

/// An instruction of a call.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Point {
    pub call: CallId,
    pub block: Block,
    pub index: usize,
}

/// The numbers that a value can be, with false as 0 and true as 1. Only [`Range::ALL`] holds NaN.
#[derive(Clone, Copy, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub const NONE: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The least range that holds these numbers.
    pub fn of(numbers: impl IntoIterator<Item = f64>) -> Self {
        let one = |number: f64| if number.is_nan() { Self::ALL } else { Self { low: number, high: number } };
        numbers.into_iter().map(one).fold(Self::NONE, Self::or)
    }

    pub fn up_to(high: f64) -> Self {
        Self::of([0.0, high])
    }

    pub fn truth(may_be_true: bool, may_be_false: bool) -> Self {
        Self::of([may_be_true.then_some(1.0), may_be_false.then_some(0.0)].into_iter().flatten())
    }

    pub fn or(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn has(self, number: f64) -> bool {
        self.low <= number && number <= self.high
    }

    /// For an operation that is monotonic in each operand.
    pub fn combine(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::NONE;
        }
        let ends = [self.low, self.high].into_iter().flat_map(|left| [(left, other.low), (left, other.high)]);
        Self::of(ends.map(|(left, right)| operation(left, right)))
    }

    pub fn map(self, operation: impl Fn(f64) -> f64) -> Self {
        self.combine(self, |number, _| operation(number))
    }
}

#[derive(Clone, PartialEq)]
pub struct Known {
    pub range: Range,
    /// Sorted.
    pub objects: SmallVec<[ObjectId; 2]>,
}

impl Default for Known {
    fn default() -> Self {
        Range::NONE.into()
    }
}

impl From<Range> for Known {
    fn from(range: Range) -> Self {
        Self { range, objects: SmallVec::new() }
    }
}

impl From<ObjectId> for Known {
    fn from(object: ObjectId) -> Self {
        Self { range: Range::NONE, objects: [object].into_iter().collect() }
    }
}

impl Known {
    /// Tells whether it has grown.
    pub fn add(&mut self, other: &Self) -> bool {
        let (range, count) = (self.range, self.objects.len());
        self.range = range.or(other.range);
        for &object in &other.objects {
            if let Err(position) = self.objects.binary_search(&object) {
                self.objects.insert(position, object);
            }
        }
        (range, count) != (self.range, self.objects.len())
    }

    pub fn with(mut self, other: &Self) -> Self {
        self.add(other);
        self
    }

    pub fn only(&self, wanted: impl Fn(ObjectId) -> bool) -> Self {
        Self { range: self.range, objects: self.objects.iter().copied().filter(|&object| wanted(object)).collect() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Field {
    Slot(Name),
    /// What a list is made with at one position.
    Item(u32),
    /// What it can have at any.
    Items,
    /// The items that a list is made with, or the bytes of a string.
    Length,
    /// The size of a grid.
    Rows,
    Columns,
    /// What a record of the runtime keeps.
    Held,
    /// What passes through such a record, and is kept by other means.
    Passing,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// It exists before the program starts.
    Static,
    Literal(Name),
    Words(u64),
    Text,
    /// The numbers of a vector or a matrix.
    Grid,
    /// What a list gains by one more item.
    Growth,
    /// It stands beside a node, for the temporary that keeps that node's memory.
    Pin,
    Trail,
    Dependency,
    Exception,
}

/// What the library has said of an object.
#[derive(Clone, Copy, PartialEq)]
pub enum Claim {
    Kept,
    Borrowed,
    Packed,
    /// A node, which its pool and its pins keep.
    Pooled,
    Pool,
}

pub struct Object {
    pub kind: Kind,
    pub shape: Option<ShapeId>,
    pub made_at: Option<Point>,
    /// Those that it is made in, the outermost first.
    pub scopes: Vec<Scope>,
    /// How many are made each time.
    pub copies: f64,
    pub fields: IndexMap<Field, Known, FxBuildHasher>,
    pub claims: SmallVec<[Claim; 2]>,
    /// For a list: how many items each instruction can add to it, and how often that number has grown.
    pub additions: IndexMap<Point, (f64, u8), FxBuildHasher>,
}

impl Object {
    pub fn new(kind: Kind, shape: Option<ShapeId>) -> Self {
        let (scopes, fields, claims, additions) = Default::default();
        Self { kind, shape, made_at: None, scopes, copies: 1.0, fields, claims, additions }
    }

    pub fn is(&self, claim: Claim) -> bool {
        self.claims.contains(&claim)
    }

    /// The most items of a list, or bytes of a string.
    pub fn length(&self) -> f64 {
        let first = self.fields.get(&Field::Length).map_or(0.0, |length| length.range.high.max(0.0));
        first + self.additions.values().map(|(count, _)| count).sum::<f64>()
    }

    /// The most rows or columns of a grid.
    pub fn extent(&self, side: Field) -> f64 {
        self.fields.get(&side).map_or(0.0, |count| count.range.high)
    }

    /// The most members of a grid.
    pub fn members(&self) -> f64 {
        let (rows, columns) = (self.extent(Field::Rows), self.extent(Field::Columns));
        if rows == 0.0 || columns == 0.0 { 0.0 } else { rows * columns }
    }

    /// The objects that it keeps alive.
    pub fn holdings(&self) -> impl Iterator<Item = ObjectId> {
        self.fields.iter().filter(|(field, _)| **field != Field::Passing).flat_map(|(_, it)| it.objects.iter().copied())
    }
}
