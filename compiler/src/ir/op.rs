//! The operations.

use super::{Effects, ForeignId, FunctionId, Local, Name, ShapeId, StaticId, Type};
use crate::abi::SendMode;
use crate::abi::c::MOST_PARAMETERS;

/// A kind of value that has no prototypes to ask.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Class {
    Float,
    /// A whole Float within ±2^53.
    Integer,
    Boolean,
    String,
    List,
}

impl Class {
    /// The class that an operand of this type must be of.
    pub fn of(ty: Type) -> Option<Self> {
        match ty {
            Type::Float | Type::Integer => Some(Self::Float),
            Type::Boolean => Some(Self::Boolean),
            Type::String => Some(Self::String),
            Type::List => Some(Self::List),
            _ => None,
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Float, Self::Integer, Self::Boolean, Self::String, Self::List]
            .into_iter()
            .find(|class| format!("{class:?}") == name)
    }
}

/// What a type annotation asks of a value.
#[derive(Clone, Copy, PartialEq)]
pub struct Expectation {
    /// Without one, the prototype is the second argument.
    pub class: Option<Class>,
    pub type_name: Name,
    /// What is annotated, in words.
    pub subject: Name,
    /// A parameter's mismatch is the caller's fault.
    pub is_parameter: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Message {
    pub name: Name,
    pub mode: SendMode,
    /// If it is written without a receiver: the top level, which is asked if `this` lacks the slot.
    pub top: Option<StaticId>,
    /// The last argument is the function's rest parameter, and stands for its items.
    pub spreads: bool,
    /// Its value is dropped.
    pub is_statement: bool,
}

impl Message {
    /// With a receiver, and without a spread.
    pub fn new(name: Name, mode: SendMode) -> Self {
        Self { name, mode, top: None, spreads: false, is_statement: false }
    }
}

/// How a value that has been found already is called.
#[derive(Clone, Copy, PartialEq)]
pub struct Application {
    /// The message that it answers. Without one, that is an operand, just after `this`.
    pub name: Option<Name>,
    pub mode: SendMode,
    pub spreads: bool,
    /// It evaluates a monitored condition.
    pub observes: bool,
}

impl Application {
    /// A plain call.
    pub fn of(name: Name) -> Self {
        Self { name: Some(name), mode: SendMode::Call, spreads: false, observes: false }
    }

    /// The index of the first argument among the operands.
    pub fn first_argument(self) -> usize {
        2 + usize::from(self.name.is_none())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Op {
    // Generic IR only.
    /// `receiver, arguments…`
    Send(Message),
    /// `callee, this, arguments…`. A void `this` stands for that of the place where the function was written.
    Call(Application),
    /// `object, value`
    Define(Name),
    /// `object, value`. It gives the object that it has changed, which may be the top level or `Global`.
    Update {
        name: Name,
        top: Option<StaticId>,
    },
    Remove(Name),
    Has {
        name: Name,
        with_global: bool,
    },
    /// An object whose prototype is the argument.
    Clone,
    /// Takes the captures.
    NewClosure(FunctionId),
    /// Reads from the closure that is its argument.
    Capture(u32),
    /// A variable that closures share. It takes the first value, if there is one.
    NewCell,
    CellGet,
    CellSet,
    NewList,
    /// Whether the caller gave the argument at this position.
    Given(u32),
    Is(Class),
    /// Gives its argument, or throws.
    Expect(Expectation),

    // Generic and specific IR.
    Primitive(Primitive),
    Runtime(Entry),
    /// Calls C. Its arguments and its result are Floats, whatever they are there.
    Foreign {
        function: ForeignId,
        arity: u8,
    },
    /// As a Float, the address of code that makes that call with an array of arguments.
    ForeignStub(ForeignId),
    Get(Local),
    Set(Local),
    /// The address of a record.
    Address(Local),
    /// Throws if the stack is full, or a signal has asked the program to end.
    Poll,
    /// Like `Poll`, but the stack grows: it holds the frames of a traversal that cannot wait.
    Deepen,
    /// Ends a statement: runs what has been triggered since its argument, a [`Primitive::Mark`].
    Release,

    // Specific IR only.
    Direct(FunctionId),
    /// Changes how a value is held, without any check.
    Convert,
    /// `base`. The name is only for people.
    Load {
        offset: u32,
        name: Name,
    },
    /// `base, value`
    Store {
        offset: u32,
        name: Name,
    },
    /// A zeroed cell, with its header if it has a shape.
    Allocate {
        shape: Option<ShapeId>,
        words: u32,
    },
    /// `base`: the address so many bytes further.
    Offset {
        offset: u32,
        name: Name,
    },
    /// The address of the runtime's state.
    State,
    HasShape(ShapeId),

    // After `frames` only.
    /// `caller, site`. Throws if frames nest too deeply.
    NewFrame {
        words: u32,
        is_root: bool,
    },
    FreeFrame {
        words: u32,
    },
    /// Tells the collector that the frame is about to be written to.
    TouchFrame,
    /// Unwinds if its argument is `UNWINDING`.
    Check,
}

macro_rules! type_named {
    (Value) => {
        Type::Dynamic
    };
    ($name:ident) => {
        Type::$name
    };
}

macro_rules! primitives {
    ($($(#[$doc:meta])* $variant:ident = $name:ident($($param:ident),*) -> $result:ident;)*) => {
        /// An operation that is a few machine instructions. The library calls it as `$name(…)`.
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        pub enum Primitive {
            $($(#[$doc])* $variant,)*
        }

        impl Primitive {
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($name) => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($name),)*
                }
            }

            pub fn signature(self) -> (&'static [Type], Type) {
                match self {
                    $(Self::$variant => (&[$(type_named!($param)),*], type_named!($result)),)*
                }
            }
        }
    };
}

primitives! {
    Add = add(Float, Float) -> Float;
    Subtract = subtract(Float, Float) -> Float;
    Multiply = multiply(Float, Float) -> Float;
    Divide = divide(Float, Float) -> Float;
    Negate = negate(Float) -> Float;
    Abs = abs(Float) -> Float;
    Sqrt = sqrt(Float) -> Float;
    Floor = floor(Float) -> Float;
    Ceil = ceil(Float) -> Float;
    Trunc = trunc(Float) -> Float;
    /// A bounded program is sized by the second operand.
    Least = least(Float, Float) -> Float;
    Less = less(Float, Float) -> Boolean;
    AtMost = at_most(Float, Float) -> Boolean;
    Equal = equal(Float, Float) -> Boolean;

    IntegerAdd = integer_add(Integer, Integer) -> Integer;
    IntegerMultiply = integer_multiply(Integer, Integer) -> Integer;
    IntegerSubtract = integer_subtract(Integer, Integer) -> Integer;
    /// Neither is negative, and the divisor is not 0.
    IntegerRemainder = integer_remainder(Integer, Integer) -> Integer;
    IntegerShiftLeft = integer_shift_left(Integer, Integer) -> Integer;
    IntegerShiftRight = integer_shift_right(Integer, Integer) -> Integer;
    IntegerAnd = integer_and(Integer, Integer) -> Integer;
    IntegerOr = integer_or(Integer, Integer) -> Integer;
    IntegerXor = integer_xor(Integer, Integer) -> Integer;
    IntegerAtMost = integer_at_most(Integer, Integer) -> Boolean;
    IntegerLess = integer_less(Integer, Integer) -> Boolean;
    IntegerEqual = integer_equal(Integer, Integer) -> Boolean;
    Not = not(Boolean) -> Boolean;
    /// Whether two words are the same.
    Same = same(Value, Value) -> Boolean;
    IsFloat = holds_float(Value) -> Boolean;
    IsBoolean = holds_boolean(Value) -> Boolean;
    IsPointer = holds_pointer(Value) -> Boolean;

    /// Checks an index into so many items, and counts a negative one from the end.
    Position = position(Float, Integer) -> Integer;
    ListSize = list_size(List) -> Integer;
    /// The position is not checked.
    ListAt = list_at(List, Integer) -> Value;
    ListPut = list_put(List, Integer, Value) -> Void;
    ListPush = list_push(List, Value) -> Void;

    /// Any value that is not a grid counts as an empty one.
    GridSize = grid_size(Value) -> Integer;
    GridRows = grid_rows(Value) -> Integer;
    GridColumns = grid_columns(Value) -> Integer;
    /// The index is checked, as by [`Primitive::Position`].
    GridAt = grid_at(Value, Float) -> Float;
    GridPut = grid_put(Value, Float, Float) -> Void;

    /// Counts the emissions so far.
    Mark = mark() -> Integer;
    /// Whether the body of this function's traversal can wait or trigger. `optimize` makes it a constant.
    BodyReacts = body_reacts() -> Boolean;

    // What the library claims, for the proof of a bounded program. They make no code.
    /// The object lives until the program ends.
    Kept = kept(Value) -> Void;
    /// Other trails let go of the object before the one that made it does.
    Borrowed = borrowed(Value) -> Void;
    /// The tuple is a payload, of which each receiver gets a copy.
    Packed = packed(Value) -> Void;
    /// Runs of this function overlap, so they must not wait.
    Brief = brief() -> Void;
    /// The pool has at most so many nodes, or trails that this function starts.
    MostNodes = most_nodes(Value, Float) -> Void;
    MostTrails = most_trails(Value, Float) -> Void;
    /// The traversal has at most so many frames.
    MostFrames = most_frames(Float) -> Void;
    /// The node, for a place that keeps it by other means.
    Unpinned = unpinned(Value) -> Value;
}

impl Primitive {
    fn throws(self) -> bool {
        matches!(self, Self::Position | Self::GridAt | Self::GridPut)
    }
}

/// How an entry point of the runtime returns.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Plain,
    Throws,
    Waits,
}

macro_rules! entries {
    ($($section:ident { $($name:ident($($param:ident),*) -> $result:ident;)* })*) => {
        /// An entry point of the runtime, named by its symbol.
        #[expect(non_camel_case_types)]
        #[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
        pub enum Entry {
            $($($name,)*)*
        }

        impl Entry {
            pub const ALL: &[Self] = &[$($(Self::$name,)*)*];

            pub fn symbol(self) -> &'static str {
                match self {
                    $($(Self::$name => stringify!($name),)*)*
                }
            }

            pub fn signature(self) -> (&'static [Type], Type) {
                match self {
                    $($(Self::$name => (&[$(type_named!($param)),*], type_named!($result)),)*)*
                }
            }

            pub fn manner(self) -> Manner {
                let (plain, throws, waits) = (Manner::Plain, Manner::Throws, Manner::Waits);
                let manners = Sections { plain, throws, waits, extensions: throws };
                match self {
                    $($(Self::$name => manners.$section,)*)*
                }
            }

            /// The extension that it is in, unless it is in the runtime itself.
            pub fn extension(self) -> Option<&'static str> {
                let sections = Sections { plain: false, throws: false, waits: false, extensions: true };
                let is_extension = match self {
                    $($(Self::$name => sections.$section,)*)*
                };
                is_extension.then(|| self.name().split('_').next()).flatten()
            }
        }
    };
}

struct Sections<T> {
    plain: T,
    throws: T,
    waits: T,
    extensions: T,
}

// The build script gathers the tables of the extensions in this macro, which passes them on after the runtime's.
include!(concat!(env!("OUT_DIR"), "/extensions.rs"));
crate::abi::entry_points!(with_extensions);

impl Entry {
    pub fn triggers(self) -> bool {
        matches!(self, Self::sinew_wake | Self::sinew_io_close | Self::sinew_become_handler | Self::sinew_freeze)
    }

    /// Whether it gives the frame of the function that calls it to a new trail.
    pub fn takes_frame(self) -> bool {
        matches!(self, Self::sinew_become_trail | Self::sinew_become_handler)
    }

    /// Whether it reads or writes slots whose names are strings at run time.
    pub fn reflects(self) -> bool {
        use Entry::*;
        matches!(self, sinew_slot | sinew_own_slot | sinew_slot_above | sinew_has_slot | sinew_copy_slots)
            || matches!(self, sinew_set_slot | sinew_remove_slot | sinew_holder)
    }

    /// Its name in the library, after the `$`.
    pub fn name(self) -> &'static str {
        &self.symbol()["sinew_".len()..]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|entry| entry.name() == name)
    }
}

impl Op {
    /// The types of the arguments and of the result, for operations that have fixed ones.
    pub fn signature(self) -> Option<(&'static [Type], Type)> {
        match self {
            Self::Primitive(primitive) => Some(primitive.signature()),
            Self::Runtime(entry) => Some(entry.signature()),
            Self::Foreign { arity, .. } => Some((&[Type::Float; MOST_PARAMETERS][..arity.into()], Type::Float)),
            Self::ForeignStub(_) => Some((&[], Type::Float)),
            Self::Release => Some((&[Type::Integer], Type::Void)),
            Self::Poll | Self::Deepen => Some((&[], Type::Void)),
            Self::HasShape(_) => Some((&[Type::Dynamic], Type::Boolean)),
            _ => None,
        }
    }

    pub fn is_generic(self) -> bool {
        use Op::*;
        matches!(
            self,
            Send(_) | Call { .. } | Define(_) | Update { .. } | Remove(_) | Has { .. } | Clone | NewClosure(_)
        ) || matches!(self, Capture(_) | NewCell | CellGet | CellSet | NewList | Given(_) | Is(_) | Expect(_))
    }

    /// What it may do, in specific IR.
    pub fn effects(self, of_function: impl Fn(FunctionId) -> Effects) -> Effects {
        let (none, throws) = (Effects::default(), Effects { throws: true, ..Effects::default() });
        match self {
            Self::Direct(function) => of_function(function),
            Self::Runtime(Entry::sinew_send | Entry::sinew_call) => Effects::ALL,
            Self::Runtime(entry) => Effects {
                throws: entry.manner() != Manner::Plain,
                triggers: entry.triggers(),
                waits: entry.manner() == Manner::Waits,
            },
            Self::Release => Effects { waits: true, ..throws },
            Self::Poll | Self::Deepen | Self::NewFrame { .. } | Self::Check => throws,
            Self::Primitive(primitive) if primitive.throws() => throws,
            _ => none,
        }
    }

    /// Whether it can be dropped when nothing uses its result.
    pub fn is_pure(self) -> bool {
        match self {
            Self::Primitive(primitive) => !primitive.throws() && primitive.signature().1 != Type::Void,
            Self::Runtime(entry) => {
                use Entry::*;
                matches!(entry, sinew_rest | sinew_has | sinew_find | sinew_is_a | sinew_finds_role | sinew_has_role)
                    || matches!(entry, sinew_has_named | sinew_has_slot | sinew_intern)
            }
            Self::Get(_) | Self::Address(_) | Self::Convert | Self::Load { .. } | Self::Allocate { .. } => true,
            Self::Offset { .. } | Self::State | Self::HasShape(_) => true,
            _ => false,
        }
    }
}
