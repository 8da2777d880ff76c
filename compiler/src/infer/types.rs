//! Inferred types: sets of the kinds of value that may turn up.
//!
//! In a program that reflects, a type may also list the only strings that it can be, its *symbols*. So a slot that is
//! named through a variable is still known.

use crate::ir::{Const, FunctionId, Name, StaticId, ids};
use cranelift_entity::{EntityRef, PrimaryMap};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

ids! {
    /// Values that inference does not tell apart: one static object, or all that one place in the program makes.
    Family,
    /// An interned set of plain kinds and families.
    Ty,
}

/// The kinds of value that have no family, as bits.
pub mod plain {
    pub const FLOAT: u16 = 1;
    /// A number that is still in a machine integer. It becomes a float when it leaves its function.
    pub const INTEGER: u16 = 2;
    pub const TRUE: u16 = 4;
    pub const FALSE: u16 = 8;
    pub const NIL: u16 = 16;
    pub const VOID: u16 = 32;
    pub const STRING: u16 = 64;
    /// A record of the runtime, to which the library sends no message.
    pub const RECORD: u16 = 128;
    /// In the type of a slot: it may have been removed. In that of prototypes: they may have been replaced.
    pub const CHANGED: u16 = 256;

    pub const NUMBER: u16 = FLOAT | INTEGER;
    pub const BOOLEAN: u16 = TRUE | FALSE;
    pub const NOT_POINTER: u16 = NUMBER | BOOLEAN | NIL | VOID;
    pub const ALL: u16 = 511;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Object,
    List,
    Closure(FunctionId),
    Cell,
    Queue,
    /// A static record that names a block to leave.
    Exit,
}

pub struct FamilyData {
    pub kind: Kind,
    pub name: Name,
    /// The one value that it stands for, if it is static.
    pub constant: Option<StaticId>,
}

type Families = SmallVec<[Family; 2]>;
/// Sorted. If there are none, the strings of the type are any.
type Symbols = Box<[Name]>;

/// Past so many, a type's strings are any.
const MOST_SYMBOLS: usize = 64;

impl Ty {
    /// The type of what never happens.
    pub const NONE: Self = Self(0);

    /// Sets without families are interned first, at the index of their bits.
    pub const fn plain(bits: u16) -> Self {
        Self(bits as u32)
    }

    pub fn truth(may_be_true: bool, may_be_false: bool) -> Self {
        Self::plain(u16::from(may_be_true) * plain::TRUE + u16::from(may_be_false) * plain::FALSE)
    }
}

pub struct Types {
    sets: IndexSet<(u16, Families, Symbols), FxBuildHasher>,
    unions: FxHashMap<(Ty, Ty), Ty>,
}

impl Default for Types {
    fn default() -> Self {
        Self {
            sets: (0..=plain::ALL).map(|bits| (bits, Families::new(), Symbols::default())).collect(),
            unions: FxHashMap::default(),
        }
    }
}

impl Types {
    pub fn bits(&self, ty: Ty) -> u16 {
        self.sets[ty.index()].0
    }

    pub fn has(&self, ty: Ty, bits: u16) -> bool {
        self.bits(ty) & bits != 0
    }

    pub fn families(&self, ty: Ty) -> &[Family] {
        &self.sets[ty.index()].1
    }

    /// The only strings that the type can be, if those are known.
    pub fn symbols(&self, ty: Ty) -> Option<&[Name]> {
        Some(&*self.sets[ty.index()].2).filter(|symbols| !symbols.is_empty() || !self.has(ty, plain::STRING))
    }

    fn intern(&mut self, bits: u16, families: impl IntoIterator<Item = Family>, mut symbols: Vec<Name>) -> Ty {
        let mut families: Families = families.into_iter().collect();
        families.sort();
        families.dedup();
        symbols.sort();
        symbols.dedup();
        if bits & plain::STRING == 0 || symbols.len() > MOST_SYMBOLS {
            symbols.clear();
        }
        Ty::new(self.sets.insert_full((bits, families, symbols.into())).0)
    }

    pub fn set(&mut self, bits: u16, families: impl IntoIterator<Item = Family>) -> Ty {
        self.intern(bits, families, Vec::new())
    }

    /// The type of these strings and no others.
    pub fn of_symbols(&mut self, symbols: Vec<Name>) -> Ty {
        self.intern(if symbols.is_empty() { 0 } else { plain::STRING }, [], symbols)
    }

    /// A part of a type, which keeps what is known of its strings.
    pub fn part(&mut self, ty: Ty, bits: u16, families: impl IntoIterator<Item = Family>) -> Ty {
        self.intern(bits, families, self.sets[ty.index()].2.to_vec())
    }

    pub fn without_symbols(&mut self, ty: Ty) -> Ty {
        let (bits, families, symbols) = &self.sets[ty.index()];
        if symbols.is_empty() { ty } else { self.set(*bits, families.clone()) }
    }

    /// The same as one union after another, without the types in between.
    pub fn union_of(&mut self, all: &[Ty]) -> Ty {
        if all.len() <= 8 {
            return all.iter().fold(Ty::NONE, |union, &ty| self.union(union, ty));
        }
        let mut distinct = all.to_vec();
        distinct.sort();
        distinct.dedup();
        let bits = distinct.iter().fold(0, |bits, &ty| bits | self.bits(ty));
        let symbols: Option<Vec<&[Name]>> = distinct.iter().map(|&ty| self.symbols(ty)).collect();
        let families: Vec<Family> = distinct.iter().flat_map(|&ty| self.families(ty)).copied().collect();
        self.intern(bits, families, symbols.unwrap_or_default().concat())
    }

    pub fn one(&mut self, family: Family) -> Ty {
        self.set(0, [family])
    }

    pub fn with_bits(&mut self, ty: Ty, bits: u16) -> Ty {
        if bits == self.bits(ty) { ty } else { self.part(ty, bits, self.sets[ty.index()].1.clone()) }
    }

    pub fn without(&mut self, ty: Ty, bits: u16) -> Ty {
        self.with_bits(ty, self.bits(ty) & !bits)
    }

    /// The type as it is once stored or passed.
    pub fn settled(&mut self, ty: Ty) -> Ty {
        if self.has(ty, plain::INTEGER) {
            self.with_bits(ty, self.bits(ty) & !plain::INTEGER | plain::FLOAT)
        } else {
            ty
        }
    }

    /// The one value of the type, if it has only one.
    pub fn constant(&self, ty: Ty, families: &PrimaryMap<Family, FamilyData>) -> Option<Const> {
        match (self.bits(ty), self.families(ty)) {
            (bits @ (plain::TRUE | plain::FALSE), []) => Some(Const::Boolean(bits == plain::TRUE)),
            (plain::NIL, []) => Some(Const::Nil),
            (plain::VOID, []) => Some(Const::Void),
            (0, &[only]) => families[only].constant.map(Const::Static),
            _ => None,
        }
    }

    pub fn union(&mut self, left: Ty, right: Ty) -> Ty {
        let (left, right) = (left.min(right), left.max(right));
        if left == right || left == Ty::NONE {
            return right;
        }
        if let Some(&union) = self.unions.get(&(left, right)) {
            return union;
        }
        let symbols = self.symbols(left).zip(self.symbols(right)).map_or(Vec::new(), |(a, b)| [a, b].concat());
        let families = [self.families(left), self.families(right)].concat();
        let union = self.intern(self.bits(left) | self.bits(right), families, symbols);
        self.unions.insert((left, right), union);
        union
    }
}
