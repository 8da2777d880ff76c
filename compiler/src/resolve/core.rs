//! The core language: what is left when names are resolved and all sugar is gone.

use crate::abi::{GroupKind, SendMode};
use crate::ir::{
    Const, Entry, FunctionId, Message, Name, Op, Place, Primitive, RoutineId, Signature, StaticId, Statics, Tables, ids,
};
use cranelift_entity::PrimaryMap;
use indexmap::IndexSet;

ids! {
    Variable,
    Label,
}

pub struct VariableData {
    pub name: Option<Name>,
    /// Whether it changes after its `Let`.
    pub is_assigned: bool,
    pub is_captured: bool,
}

pub enum Expr {
    Const(Const),
    Get(Variable),
    /// Brings a variable into being, for all that this dominates. One without a value is assigned before it is read.
    Let(Variable, Option<Box<Expr>>),
    Assign(Variable, Box<Expr>),
    Sequence(Vec<Expr>),
    /// The condition is a Boolean.
    If(Box<[Expr; 3]>),
    /// Repeats until a `Break`.
    Loop(Box<Expr>),
    Labelled(Label, Box<Expr>),
    /// Never crosses a `Par`, a function, or a `Handle` that has cleaning up to do.
    Break(Label, Box<Expr>),
    /// Runs the handler if the body unwinds, for any reason.
    Handle {
        body: Box<Expr>,
        handler: Box<Expr>,
    },
    /// Runs each branch in a trail, and gives void. Dumps call the trails by the names, as far as there are any.
    Par(GroupKind, Vec<Expr>, &'static [&'static str]),
    /// Releases, at its end, the trails that it has triggered.
    Statement(Box<Expr>),
    Closure(FunctionId),
    Op(Op, Vec<Expr>, Place),
}

impl Expr {
    pub const VOID: Self = Self::Const(Const::Void);
    pub const NIL: Self = Self::Const(Const::Nil);

    pub fn boolean(truth: bool) -> Self {
        Self::Const(Const::Boolean(truth))
    }

    pub fn integer(integer: impl TryInto<i64>) -> Self {
        Self::Const(Const::Integer(integer.try_into().unwrap_or(i64::MAX)))
    }

    pub fn bind(variable: Variable, value: Self) -> Self {
        Self::Let(variable, Some(value.into()))
    }

    pub fn branch(condition: Self, then: Self, otherwise: Self) -> Self {
        Self::If([condition, then, otherwise].into())
    }

    pub fn par(kind: GroupKind, branches: Vec<Self>) -> Self {
        Self::Par(kind, branches, &[])
    }

    /// Runs tests that leave `refused` or else go on. Gives `passed` if none has left, and else `otherwise`.
    pub fn unless_refused([matched, refused]: [Label; 2], mut tests: Vec<Self>, passed: Self, otherwise: Self) -> Self {
        tests.push(Self::Break(matched, passed.into()));
        let tests = Self::Labelled(refused, Self::Sequence(tests).into());
        Self::Labelled(matched, Self::Sequence(vec![tests, otherwise]).into())
    }

    pub fn handle(body: Self, handler: Self) -> Self {
        Self::Handle { body: body.into(), handler: handler.into() }
    }

    /// An operation that cannot be the origin of an exception.
    pub fn silent(op: Op, args: impl Into<Vec<Self>>) -> Self {
        Self::Op(op, args.into(), Place::Silent)
    }

    pub fn primitive(primitive: Primitive, args: impl Into<Vec<Self>>) -> Self {
        Self::silent(Op::Primitive(primitive), args)
    }

    pub fn runtime(entry: Entry, args: impl Into<Vec<Self>>) -> Self {
        Self::silent(Op::Runtime(entry), args)
    }

    pub fn children(&self) -> Vec<&Self> {
        match self {
            Self::Const(_) | Self::Get(_) | Self::Closure(_) | Self::Let(_, None) => Vec::new(),
            Self::Let(_, Some(inner)) | Self::Assign(_, inner) | Self::Loop(inner) | Self::Statement(inner) => {
                vec![inner]
            }
            Self::Labelled(_, inner) | Self::Break(_, inner) => vec![inner],
            Self::Sequence(all) | Self::Par(_, all, _) | Self::Op(_, all, _) => all.iter().collect(),
            Self::If(parts) => parts.iter().collect(),
            Self::Handle { body, handler } => vec![body, handler],
        }
    }
}

/// `top` is the top level, if the message is written without a receiver.
pub fn send_op(name: Name, mode: SendMode, top: Option<StaticId>) -> Op {
    Op::Send(Message { top, ..Message::new(name, mode) })
}

/// A sequence of expressions, whose value is that of the last.
macro_rules! sequence {
    ($($part:expr),* $(,)?) => { $crate::resolve::core::Expr::Sequence(vec![$($part),*]) };
}
pub(super) use sequence;

pub struct Function {
    pub name: Name,
    pub routine: RoutineId,
    pub is_library: bool,
    pub signature: Signature,
    /// `this`, the declared parameters, then the rest parameter if there is one.
    pub params: Vec<Variable>,
    pub captures: IndexSet<Variable>,
    pub body: Expr,
}

pub struct Program {
    pub tables: Tables,
    pub statics: Statics,
    pub variables: PrimaryMap<Variable, VariableData>,
    pub functions: PrimaryMap<FunctionId, Function>,
    pub main: FunctionId,
    /// Whether anything can trigger a trail. If not, statements have nothing to release.
    pub has_triggers: bool,
    /// If the program monitors conditions: the receiver and the message that evaluate the stale ones.
    pub notifier: Option<(StaticId, Name)>,
}
