//! The IR: typed SSA, with block parameters.
//!
//! One data structure serves three stages. *Generic* IR has a function for each one in the source, and sends messages
//! to dynamic values. *Specific* IR has one for each way that a function is called, and loads, stores and calls
//! directly. After `frames` no instruction waits. [`verify`] checks what each stage allows.
//!
//! An instruction that throws goes to its `unwind` block, or else leaves the function. That edge carries no values:
//! a variable that changes inside a `try` or a `par` is a [`Local`].

pub mod barriers;
mod boundary;
pub mod builder;
pub mod flow;
mod op;
mod print;
mod tables;
pub mod verify;

use crate::abi::Role;
pub use boundary::*;
use cranelift_entity::PrimaryMap;
pub use op::*;
pub use print::print;
use smallvec::SmallVec;
pub use tables::*;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
        pub struct $name(u32);
        cranelift_entity::entity_impl!($name);
    )*};
}
pub(crate) use ids;

ids! {
    FunctionId,
    Block,
    Value,
    /// A variable in memory: on the stack, or in the frame of a function that waits.
    Local,
}

/// What a value is known to be. All but `Float`, `Integer` and `Boolean` are held as a dynamic word.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Type {
    Dynamic,
    Float,
    /// A number held as a machine integer.
    Integer,
    Boolean,
    /// A word that is no pointer.
    Plain,
    String,
    List,
    Shape(ShapeId),
    Void,
    /// The result of what does not return.
    Never,
}

impl Type {
    /// The type that says only how the value is held.
    pub fn representation(self) -> Self {
        if matches!(self, Self::Float | Self::Integer | Self::Boolean) { self } else { Self::Dynamic }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Const {
    /// The bits of the number.
    Float(u64),
    Integer(i64),
    Boolean(bool),
    Nil,
    Void,
    String(Name),
    Static(StaticId),
    /// The number by which the runtime knows a slot.
    Slot(Name),
    /// Not a value of the language: a hole, a status or a header.
    Word(u64),
}

impl Const {
    pub const HOLE: Self = Self::Word(crate::abi::word::HOLE);

    pub fn number(number: f64) -> Self {
        Self::Float(number.to_bits())
    }

    pub fn natural_type(self) -> Type {
        match self {
            Self::Float(_) => Type::Float,
            Self::Integer(_) | Self::Slot(_) => Type::Integer,
            Self::Boolean(_) => Type::Boolean,
            Self::String(_) => Type::String,
            Self::Void => Type::Void,
            Self::Nil | Self::Static(_) | Self::Word(_) => Type::Dynamic,
        }
    }
}

#[derive(Clone, Copy)]
pub struct ValueData {
    pub ty: Type,
    /// A constant needs no instruction, and is available everywhere.
    pub constant: Option<Const>,
    /// The variable that it was first bound to.
    pub name: Option<Name>,
}

#[derive(Clone, Copy)]
pub struct LocalData {
    pub ty: Type,
    pub name: Name,
    /// More than 1 for a record of the runtime, which is only used through its address.
    pub words: u32,
}

pub type Values = SmallVec<[Value; 4]>;

#[derive(Clone)]
pub struct Inst {
    pub result: Value,
    pub op: Op,
    pub args: Values,
    pub unwind: Option<Block>,
    pub place: Place,
}

#[derive(Clone, Default)]
pub enum Terminator {
    Jump(Block, Values),
    /// Neither target has parameters.
    Branch(Value, Block, Block),
    Return(Value),
    #[default]
    Unreachable,
    /// Goes on with the result of a call that may wait, or returns `SUSPENDED` if it does.
    Suspend(Value, Block),
    /// Goes to the state that a site names, with a value. The first site is `first`.
    Resume {
        site: Value,
        value: Value,
        first: u32,
        start: Block,
        states: Vec<Block>,
    },
}

impl Terminator {
    pub fn operands(&self) -> Values {
        match self {
            Self::Jump(_, args) => args.clone(),
            Self::Branch(value, ..) | Self::Return(value) | Self::Suspend(value, _) => [*value].into_iter().collect(),
            Self::Resume { site, value, .. } => [*site, *value].into_iter().collect(),
            Self::Unreachable => Values::new(),
        }
    }

    pub fn map_operands(&mut self, mut map: impl FnMut(Value) -> Value) {
        match self {
            Self::Jump(_, args) => args.iter_mut().for_each(|value| *value = map(*value)),
            Self::Branch(value, ..) | Self::Return(value) | Self::Suspend(value, _) => *value = map(*value),
            Self::Resume { site, value, .. } => (*site, *value) = (map(*site), map(*value)),
            Self::Unreachable => {}
        }
    }

    pub fn targets(&self) -> SmallVec<[Block; 2]> {
        match self {
            Self::Jump(target, _) | Self::Suspend(_, target) => [*target].into_iter().collect(),
            Self::Branch(_, then, otherwise) => [*then, *otherwise].into(),
            Self::Resume { start, states, .. } => [*start].into_iter().chain(states.iter().copied()).collect(),
            Self::Return(_) | Self::Unreachable => SmallVec::new(),
        }
    }
}

#[derive(Clone, Default)]
pub struct BlockData {
    pub params: Values,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
    /// Seldom runs.
    pub is_cold: bool,
}

/// What a function or an instruction may do besides giving its result.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Effects {
    pub throws: bool,
    /// Emits an event, whose waiters a later `;` must release.
    pub triggers: bool,
    pub waits: bool,
}

impl Effects {
    pub const ALL: Self = Self { throws: true, triggers: true, waits: true };

    pub fn or(self, other: Self) -> Self {
        Self {
            throws: self.throws | other.throws,
            triggers: self.triggers | other.triggers,
            waits: self.waits | other.waits,
        }
    }
}

#[derive(Clone)]
pub struct Function {
    pub name: Name,
    pub routine: Option<RoutineId>,
    pub is_library: bool,
    /// For internal errors: where it is written, or for an instance of the library, the call that has led to it.
    pub origin: Option<crate::source::Span>,
    pub blocks: PrimaryMap<Block, BlockData>,
    pub values: PrimaryMap<Value, ValueData>,
    pub locals: PrimaryMap<Local, LocalData>,
    pub result: Type,
    pub effects: Effects,
    /// After `frames`, for a function that waits: the fields of its frame. It is only for people.
    pub frame: Vec<LocalData>,
}

impl Function {
    pub const ENTRY: Block = Block(0);

    pub fn new(name: Name, is_library: bool, result: Type) -> Self {
        let (blocks, values, locals) =
            ([BlockData::default()].into_iter().collect(), PrimaryMap::new(), PrimaryMap::new());
        let (routine, origin, effects, frame) = Default::default();
        Self { name, routine, is_library, origin, blocks, values, locals, result, effects, frame }
    }

    pub fn params(&self) -> &[Value] {
        &self.blocks[Self::ENTRY].params
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    /// Whether it makes the frames of a traversal.
    pub fn is_traversal(&self) -> bool {
        self.insts().any(|inst| inst.op == Op::Deepen)
    }

    pub fn value(&mut self, ty: Type) -> Value {
        self.values.push(ValueData { ty, constant: None, name: None })
    }

    pub fn constant(&mut self, constant: Const, ty: Type) -> Value {
        self.values.push(ValueData { ty, constant: Some(constant), name: None })
    }
}

/// A function as the source declares it. Its parameters are its closure, `this`, the declared ones and the rest.
#[derive(Clone, Copy)]
pub struct Signature {
    pub required: usize,
    pub declared: usize,
    pub has_rest: bool,
    pub role: Role,
    /// The names of the declared parameters, each followed by a newline.
    pub parameters: Name,
    /// How a transcript shows it.
    pub source: Name,
    /// Whether it reflects on the names that it is given, so that inference tells them apart.
    pub takes_names: bool,
}

impl Signature {
    pub fn most_arguments(self) -> usize {
        if self.has_rest { crate::abi::MAX_ARGUMENTS } else { self.declared }
    }
}

/// A program in generic IR.
pub struct Program {
    pub tables: Tables,
    pub statics: Statics,
    pub functions: PrimaryMap<FunctionId, Function>,
    pub signatures: PrimaryMap<FunctionId, Signature>,
    pub main: FunctionId,
}

/// A program in specific IR.
pub struct Module {
    pub tables: Tables,
    pub functions: PrimaryMap<FunctionId, Function>,
    pub shapes: PrimaryMap<ShapeId, Shape>,
    pub statics: PrimaryMap<StaticId, StaticData>,
    /// The objects that [`crate::abi::Known`] lists.
    pub known: Vec<StaticId>,
    pub fallback: Option<Name>,
    /// Empty until `frames` has run.
    pub sites: Vec<Site>,
    /// For a bounded program, the bytes that the runtime sets aside.
    pub reserve: u64,
    pub main: FunctionId,
}
