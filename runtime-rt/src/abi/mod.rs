//! The contract between generated code and the runtime. The compiler and the runtime both compile this module.

pub mod bounded;
pub mod bytes;
pub mod c;
pub mod duration;
pub mod encoding;
mod entry_points;
pub mod lookalikes;

pub(crate) use entry_points::entry_points;
use std::cell::Cell;

/// How a dynamic value fits in 64 bits: a small constant, a pointer as it is, or a double plus an offset.
pub mod word {
    /// A slot that does not exist. Zeroed memory is full of these.
    pub const HOLE: u64 = 0;
    pub const FALSE: u64 = 2;
    pub const TRUE: u64 = 3;
    pub const NIL: u64 = 4;
    pub const VOID: u64 = 5;
    /// Returned instead of a value while an exception, an abort or an exit is under way.
    pub const UNWINDING: u64 = 6;
    /// Returned instead of a value when the trail has begun to wait.
    pub const SUSPENDED: u64 = 7;
    pub const FIRST_POINTER: u64 = 8;
    pub const FLOAT_OFFSET: u64 = 1 << 49;
}

/// The shapes that every program has, by index in its table.
pub mod shape {
    pub const STRING: u32 = 0;
    pub const LIST: u32 = 1;
    /// An object about which nothing is known: all its slots are in its table.
    pub const OBJECT: u32 = 2;
    /// The prototypes of an object that has several. They follow the header, whose `extra` counts them.
    pub const PROTOS: u32 = 3;
    pub const GRID: u32 = 4;
}

/// What a condition can depend on, besides a slot, whose key is its name.
pub mod key {
    /// The items of a list, or the value of a captured variable.
    pub const CONTENTS: i64 = -1;
    pub const PROTOS: i64 = -2;
    /// Which slots an object has.
    pub const NAMES: i64 = -3;
    /// Only in the compiler: a slot whose name is computed, and any slot at all.
    pub const COMPUTED: i64 = -4;
    pub const SOME: i64 = -5;
}

/// The first word of every value on the heap.
#[repr(C)]
pub struct Header {
    pub shape: Cell<u32>,
    /// For a string, its number of characters. For an object, its `uid`, or 0 until that is asked for.
    pub extra: Cell<u32>,
}

/// Followed by one word for each field of the shape.
#[repr(C)]
pub struct Object {
    pub header: Header,
    /// A hole, one prototype, or a cell of shape [`shape::PROTOS`].
    pub protos: Cell<u64>,
}

/// An object whose shape is open: slots that are not fields go in a hash table.
#[repr(C)]
pub struct OpenObject {
    pub object: Object,
    pub table: Cell<u64>,
}

#[repr(C)]
pub struct List {
    pub object: OpenObject,
    pub length: Cell<u64>,
    /// The address of the first item, which may lie just after this record.
    pub items: Cell<u64>,
    pub capacity: Cell<u64>,
}

/// Set in the number of a string's bytes if what follows it is the address of a buffer, whose header is as long.
pub const VIEW: u64 = 1 << 63;

/// Followed by its UTF-8 bytes, unless it is a [`VIEW`].
#[repr(C)]
pub struct String {
    pub header: Header,
    pub bytes: Cell<u64>,
}

/// The numbers of a vector or a matrix, which its header's `extra` counts. Its size never changes.
#[repr(C)]
pub struct Grid {
    pub header: Header,
    pub rows: Cell<u32>,
    pub columns: Cell<u32>,
    /// The address of the first, which may lie just after this record. They are plain doubles, row after row.
    pub members: Cell<u64>,
}

/// Followed by the values that live across the waits of a function.
#[repr(C)]
pub struct Frame {
    /// The frame to resume when this one returns, or 0 at the root of a trail.
    pub caller: Cell<u64>,
    pub caller_site: Cell<u32>,
    pub depth: Cell<u32>,
}

/// The size of a trail's record, which a `par` reserves in its frame for each branch.
pub const TRAIL_WORDS: u32 = 22;
/// Where in it 32 bits count its waits.
pub const TRAIL_WAITS: usize = 80;
pub const GROUP_WORDS: u32 = 4;
/// The size of an unwinding record that only names the block to leave. All zeroes is a valid one.
pub const EXIT_WORDS: u32 = 2;
pub const MAX_FRAME_DEPTH: u32 = 100_000;
/// The bytes of stack that the frames of a traversal leave for the calls in its body.
pub const STACK_HEADROOM: u64 = 16 << 20;
/// As the size of the payload that a wait takes: any, and the program has not written the wait.
pub const HIDDEN_WAIT: i64 = -2;
pub const MAX_ARGUMENTS: usize = 250;

/// What ends a group of trails.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(u8)]
pub enum GroupKind {
    /// Branches that must all end.
    All,
    /// Branches of which the first to end aborts the others.
    Race,
    /// Trails that run beside their owner until a scope ends.
    Scope,
    /// Trails that nobody waits for.
    Detached,
}

/// What a send does with the slot that it finds.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(u8)]
pub enum SendMode {
    /// `o.m`: only a getter or an accessor runs.
    Read,
    /// `o.m(…)`: any function runs.
    Call,
    /// Nothing runs.
    Fetch,
    /// `o.m = value`, where the slot holds an accessor.
    Write,
}

impl SendMode {
    pub const ALL: [Self; 4] = [Self::Read, Self::Call, Self::Fetch, Self::Write];

    pub fn runs(self, role: Role) -> bool {
        match self {
            Self::Read => matches!(role, Role::Getter | Role::Accessor),
            Self::Call => true,
            Self::Fetch => false,
            Self::Write => role == Role::Accessor,
        }
    }

    /// What an accessor is told: whether it is called rather than read, or for an assignment, nothing.
    pub fn verb(self) -> Option<bool> {
        (self != Self::Write).then_some(self == Self::Call)
    }
}

/// When a function in a slot runs, and what it is given.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(u32)]
pub enum Role {
    Plain,
    /// Runs when its slot is named.
    Getter,
    /// Runs when its slot is named or assigned.
    Accessor,
    /// Wants its arguments unevaluated.
    Lazy,
    /// Takes its arguments as one form.
    Gatherer,
}

impl Role {
    pub const ALL: [Self; 5] = [Self::Plain, Self::Getter, Self::Accessor, Self::Lazy, Self::Gatherer];

    /// Whether its arguments come after the name of the message and the [`SendMode::verb`].
    pub fn takes_message(self) -> bool {
        matches!(self, Self::Accessor | Self::Lazy)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(u32)]
pub enum ShapeKind {
    Internal,
    String,
    /// An [`Object`] that can only have its fields.
    Closed,
    /// An [`OpenObject`].
    Open,
    Function,
}

/// A place in [`Program::texts`].
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Text {
    pub start: u32,
    pub length: u32,
}

#[repr(C)]
pub struct Shape {
    pub kind: ShapeKind,
    /// Where the sorted names of its fields begin in [`Program::fields`].
    pub first_field: u32,
    pub field_count: u32,
    /// For a function, its name in [`Program::names`].
    pub name: u32,
    pub min_arguments: u32,
    pub max_arguments: u32,
    pub role: Role,
    /// For a function, in [`Program::names`]: the names of its parameters, each followed by a newline, and how it is shown.
    pub parameters: u32,
    pub source: u64,
    /// For a function compiled with `-O0`, its code, which reads [`State::arguments`].
    pub entry: Option<extern "C" fn(caller: u64, site: u64) -> u64>,
}

/// A wait in a function, at which a frame can be resumed.
#[repr(C)]
pub struct Site {
    pub body: extern "C" fn(frame: u64, site: u64, value: u64) -> u64,
    pub location: u32,
    /// Whether it is in a branch of a `par` that has nothing to clean up if it is aborted here.
    pub ends_branch: u32,
}

/// A place in the user's source. Index 0 means none.
#[repr(C)]
pub struct Location {
    /// `file:line:column`.
    pub place: Text,
    pub function: Text,
    /// The call that this code was inlined at.
    pub caller: u32,
}

/// The tables of a compiled program.
#[repr(C)]
pub struct Program {
    pub texts: *const u8,
    pub names: *const Text,
    pub fields: *const u32,
    pub shapes: *const Shape,
    pub sites: *const Site,
    pub locations: *const Location,
    /// The name and the text of each of the program's own files, the main one first.
    pub sources: *const [Text; 2],
    pub source_count: u64,
    /// A line for each output: its name, then those of its values.
    pub outputs: Text,
    /// The static objects, which are roots of the collector.
    pub statics: *const u64,
    pub static_words: u64,
    pub name_count: u64,
    /// The name `fallback` plus one, if any object can have that slot.
    pub fallback: u64,
    /// For a bounded program, the bytes that it has been proved to need at most. For any other, 0.
    pub reserve: u64,
    /// The addresses of the objects that [`Known`] lists, in its order.
    pub known: [u64; Known::ALL.len()],
    /// The top level. It takes a frame and a site, as any function that waits does.
    pub main: extern "C" fn(caller: u64, site: u64) -> u64,
}

/// Library objects that the runtime needs.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Known {
    Global,
    Float,
    Boolean,
    Nil,
    Void,
    String,
    List,
    Code,
    /// Its clones do not look in `Global`, so that every message reaches their `fallback`.
    Future,
}

impl Known {
    pub const ALL: [Known; 9] = [
        Self::Global,
        Self::Float,
        Self::Boolean,
        Self::Nil,
        Self::Void,
        Self::String,
        Self::List,
        Self::Code,
        Self::Future,
    ];
}

/// The sizes of small cells, in words. Larger ones take whole blocks.
pub const SIZE_CLASSES: [u32; 34] = [
    2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20, 22, 24, 28, 32, 40, 48, 56, 64, 80, 96, 128, 160, 192,
    256, 384, 512, 1024,
];

/// The smallest class that holds `words`.
#[inline]
pub fn size_class(words: usize) -> Option<usize> {
    if words <= 16 {
        return Some(words.saturating_sub(2));
    }
    Some(SIZE_CLASSES.partition_point(|&size| (size as usize) < words)).filter(|&class| class < SIZE_CLASSES.len())
}

/// The start of the record of a condition's watcher.
#[repr(C)]
pub struct Reader {
    pub condition: Cell<u64>,
    /// Its first [`Read`], or 0.
    pub first: Cell<u64>,
    /// The address of `first`, unless the last evaluation read something new.
    pub cursor: Cell<u64>,
}

/// The start of the record of a place that a condition has read.
#[repr(C)]
pub struct Read {
    pub holder: Cell<u64>,
    /// The condition's next one, or 0.
    pub next: Cell<u64>,
    /// A slot's name, or a [`key`].
    pub key: Cell<i32>,
    /// If the holder has a field for the slot: how far into it that is. Else 0.
    pub offset: Cell<u16>,
}

/// Free cells that lie side by side.
#[repr(C)]
pub struct Run {
    pub next: Cell<u64>,
    pub end: Cell<u64>,
}

/// The table of the write barrier. A store of a pointer calls the runtime if the byte for its address is set.
pub mod cards {
    pub const SYMBOL: &str = "sinew_cards";
    pub const BYTES: u64 = 256;
    /// One for each value of an address's low 32 bits.
    pub const COUNT: usize = (1 << 32) / BYTES as usize;
    /// A cell of up to so many bytes needs no barrier in the function that has made it.
    pub const LONGEST_WHOLE: u64 = 1024;

    #[inline]
    pub fn index(address: u64) -> usize {
        address as u32 as usize / BYTES as usize
    }
}

/// The strings of one ASCII character, in order. No other string has such a text.
pub mod characters {
    pub const SYMBOL: &str = "sinew_characters";
    pub const BYTES: usize = 32;
}

/// What follows a run, each as a bit.
pub mod observer {
    pub const RECORDER: u64 = 1;
    pub const REPLAYER: u64 = 2;
    pub const TIMELINE: u64 = 4;
    pub const WATCHDOG: u64 = 8;
    /// Stamps the output, for `sinew test`.
    pub const TIME_MARKS: u64 = 16;
}

/// What generated code takes an answer of the world to be, without a check. A replay must check that of its log.
#[derive(Clone, Copy, PartialEq)]
#[repr(i64)]
pub enum Answer {
    Void,
    Boolean,
    Number,
    Text,
    /// A list of strings, and one of strings and numbers.
    Texts,
    Fields,
}

impl Answer {
    pub const ALL: [Self; 6] = [Self::Void, Self::Boolean, Self::Number, Self::Text, Self::Texts, Self::Fields];
}

/// The variables that generated code reads and writes without a call.
#[repr(C)]
pub struct State {
    /// Recursive functions call `sinew_interrupted` when the stack pointer is below this, and loops when its top bit is set.
    pub stack_limit: std::sync::atomic::AtomicU64,
    /// Counts the emissions that have triggered a trail.
    pub trigger_serial: Cell<u64>,
    /// The trail that runs.
    pub current: Cell<u64>,
    /// While a condition is evaluated: its watcher, and the [`Read`] that it will probably make next. Else 0.
    pub tracked: Cell<u64>,
    pub expected: Cell<u64>,
    /// The first of the watchers whose conditions are to be evaluated again, or 0.
    pub stale: Cell<u64>,
    /// What an entry point has given, if generated code has called it through a function that keeps every register.
    pub result: Cell<u64>,
    /// The [`observer`]s that are at work.
    pub observers: Cell<u64>,
    /// The [`Location`] of a failed check, an emission, an assignment or a call to C, until the runtime has taken it.
    pub location: std::sync::atomic::AtomicU64,
    /// Zeroed cells of each class.
    pub runs: [Run; SIZE_CLASSES.len()],
    /// Frames that have returned, linked through their first word.
    pub free_frames: [Cell<u64>; SIZE_CLASSES.len()],
    /// For a dynamic call: how many arguments follow the function and `this`.
    pub argument_count: Cell<u64>,
    /// For a dynamic call: the function, `this`, then the arguments, with room for [`Role::takes_message`].
    pub arguments: [Cell<u64>; MAX_ARGUMENTS + 4],
}

pub const STATE_SYMBOL: &str = "sinew_state";
/// `fn(program) -> status`, which the generated `main` calls.
pub const START_SYMBOL: &str = "sinew_start";
