//! The syntax tree. It keeps what was written, and knows nothing of scopes or types.

use crate::source::Span;
use std::rc::Rc;

#[derive(Default)]
pub struct File {
    pub body: Block,
    /// The last name of every `var` and `function` declaration.
    pub declared: rustc_hash::FxHashSet<String>,
    /// That of every class, package and enumeration.
    pub classes: rustc_hash::FxHashSet<String>,
    /// The variables that are declared with a type.
    pub annotated: rustc_hash::FxHashSet<String>,
    /// Its `data` types, which are visible everywhere in it.
    pub data: Vec<Rc<Data>>,
    /// The name of each pool of nodes, with that of its type.
    pub pools: Vec<(String, Word)>,
    /// The names of its `extern struct`s, and of their fields.
    pub structs: rustc_hash::FxHashSet<String>,
    pub fields: rustc_hash::FxHashSet<String>,
    pub names_whenever_tag: bool,
    /// The names that are declared `const`.
    pub constants: rustc_hash::FxHashSet<String>,
    /// Every name that is written in it, and every string that could be one.
    pub words: rustc_hash::FxHashSet<String>,
    pub constructs: rustc_hash::FxHashSet<Construct>,
    /// What it asks of other files, in order.
    pub requests: Vec<Request>,
    /// That of a `//#dialect` comment.
    pub dialect: Option<Dialect>,
    /// Empty unless it is read for its tests.
    pub tests: Vec<Test>,
}

/// `test "name" { … }`
pub struct Test {
    pub name: String,
    /// Its body, as a closure. The span is that of the whole test.
    pub closure: Expr,
}

/// The version of urbiscript that a program is written in.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Dialect {
    /// Naming a slot that holds a function calls it
    #[value(name = "2")]
    Two,
    /// Only parentheses call a function
    #[value(name = "3")]
    Three,
}

/// A part of the language that changes how code elsewhere in the program is compiled.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Construct {
    LazyFunction,
    /// `&`, `->`, `get` or `set`.
    SlotObject,
    Form,
    /// A labelled or a spread argument.
    Label,
    Actor,
}

/// A place that may name another file.
pub struct Request {
    pub manner: Loading,
    /// A path, the name of a module, or for `eval`, source text.
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Loading {
    /// `load` or `loadFile`
    Always,
    /// `requireFile`
    Once,
    /// `eval`
    Text,
    /// `Form.load`
    Module,
    Import,
}

impl Loading {
    /// What a call of this does, unless the program has a function of that name.
    pub fn of(callee: &Expr) -> Option<Self> {
        let (holder, name) = match &callee.kind {
            Kind::Name(name) => ("System", name),
            Kind::Slot(holder, name) if let Kind::Name(holder) = &holder.kind => (holder.text.as_str(), name),
            _ => return None,
        };
        match (holder, name.text.as_str()) {
            ("System", "load" | "loadFile") => Some(Self::Always),
            ("System", "requireFile") => Some(Self::Once),
            ("System", "eval") => Some(Self::Text),
            ("Form", "load") => Some(Self::Module),
            _ => None,
        }
    }
}

/// The tags that a `whenever` stops when its condition ends, and when that begins.
pub const WHENEVER_TAGS: [&str; 2] = ["$wheneverOn", "$wheneverOff"];

#[derive(Clone)]
pub struct Word {
    pub text: String,
    pub span: Span,
}

pub struct Expr {
    pub kind: Kind,
    pub span: Span,
}

pub type Child = Box<Expr>;

pub enum Kind {
    Number(f64),
    Text(String),
    Name(Word),
    This,
    List(Vec<Expr>),
    Tuple(Vec<Expr>),
    Dictionary(Vec<(Expr, Expr)>),
    Vector(Vec<Expr>),
    /// Its rows, as lists or vectors.
    Matrix(Vec<Expr>),
    Slot(Child, Word),
    /// `a.&b` or `&b`
    SlotValue(Option<Child>, Word),
    Call(Child, Vec<Expr>),
    /// `a->b`
    Property(Child, Word),
    /// `a.?b`, `a.@b` or `a.@@b`
    Sent(Delivery, Child, Word),
    /// `...list`, as an argument
    Spread(Child),
    /// `name: value`, as an argument
    Labelled(Word, Child),
    Index(Child, Vec<Expr>),
    Unary(Word, Child),
    Binary(Child, Word, Child),
    /// `a < b <= c`
    Compare(Child, Vec<(Word, Expr)>),
    And(Child, Child),
    Or(Child, Child),
    /// `operator` is that of `+=` and its like.
    Assign {
        target: Child,
        operator: Option<Word>,
        value: Child,
    },
    /// `++` or `--`
    Step {
        target: Child,
        operator: Word,
        postfix: bool,
    },
    Declare {
        target: Child,
        annotation: Option<Child>,
        value: Option<Child>,
    },
    /// `const`, before a declaration
    Constant(Child),
    Function(Box<Function>),
    Class {
        target: Child,
        parents: Vec<Expr>,
        body: Block,
    },
    Package(Child, Block),
    Enumeration(Word, Vec<Word>),
    /// `do (object) { … }`
    Do(Child, Block),
    /// `import path`, or with `true`, `import path.*`
    Import(Child, bool),
    Form(Block),
    /// `within (form) body`
    Within(Child, Child),
    /// `dynamic (labels) body`
    Dynamic(Vec<Expr>, Child),
    Assert(Vec<Expr>),

    Block(Block),
    /// `a | b`
    Pipe(Vec<Expr>),
    If {
        condition: Child,
        then: Child,
        otherwise: Option<Child>,
    },
    Loop {
        flavour: Flavour,
        header: Header,
        body: Child,
    },
    Switch {
        subject: Child,
        cases: Vec<Case>,
    },
    Try {
        body: Child,
        catches: Vec<Case>,
        otherwise: Option<Child>,
        finally: Option<Child>,
    },
    Throw(Option<Child>),
    Return(Option<Child>),
    Break,
    Continue,

    Par(Rejoin, Vec<Expr>),
    /// `watching` or `timeout`
    Watching {
        trigger: Child,
        body: Child,
        preempted: Option<Child>,
        otherwise: Option<Child>,
    },
    Await(Child),
    /// What `timeout` watches: a duration, even if that is the result of a future.
    Limit(Child),
    Spawn {
        body: Child,
        pool: Option<Child>,
    },
    /// Of trails, or with a type, of nodes.
    Pool {
        name: Word,
        node_type: Option<Child>,
        capacity: Option<Child>,
    },
    Emit(Child, Vec<Expr>),
    /// `event?(patterns) if guard`
    Trigger {
        event: Child,
        patterns: Option<Vec<Expr>>,
        guard: Option<Child>,
    },
    Port {
        direction: Direction,
        name: Word,
        parameters: Vec<Parameter>,
    },

    /// `at`, or `whenever`. `otherwise` is the `onleave` or `else` clause.
    Monitor {
        manner: Manner,
        trigger: Child,
        body: Child,
        otherwise: Option<Child>,
    },
    WaitUntil(Child),
    Watch(Child),
    FreezeIf {
        trigger: Child,
        body: Child,
    },
    /// `condition ~ duration`, with a trigger or an emission as the condition too
    Lasting(Child, Child),
    Tagged {
        tag: Child,
        body: Child,
    },
    /// `target = value time:2s`
    Trajectory {
        target: Child,
        value: Child,
        modifiers: Vec<(Word, Expr)>,
    },
    /// `do body until (configuration) actual handler`
    Until {
        body: Child,
        configuration: Child,
        actual: Option<Child>,
    },

    Data(Rc<Data>),
    /// `traverse (node in root) body`
    Traversal {
        node: Word,
        root: Child,
        body: Child,
    },
    /// `traverse node`
    Traverse(Child),
    Escape(Option<Child>),

    /// `extern function`
    External(Box<External>),
    /// `extern struct`
    Layout(Word, Vec<Field>),

    /// In a transcript, a statement that could not be read, with the reason.
    Invalid(String),
}

/// How a message is sent, if not plainly.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Delivery {
    /// `.?`
    Optional,
    /// `.@`
    Future,
    /// `.@@`
    Post,
}

pub struct Data {
    pub name: Word,
    pub tags: Vec<(Word, Vec<Parameter>)>,
}

pub struct External {
    pub name: Word,
    pub parameters: Vec<Parameter>,
    pub result: Option<Expr>,
    /// The texts after `from` and `named`.
    pub library: Option<Word>,
    pub symbol: Option<Word>,
    pub is_blocking: bool,
}

/// `name: Type[length] at offset`
pub struct Field {
    pub name: Word,
    pub ty: Expr,
    pub length: Option<f64>,
    pub offset: Option<f64>,
}

#[derive(Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    /// Whether it has a `,`, a `spawn` or a `pool` outside any inner braces.
    pub starts_trails: bool,
    /// Whether it names `scopeTag` outside any inner braces.
    pub has_scope_tag: bool,
    /// Whether it declares a pool of nodes outside any inner braces.
    pub has_node_pool: bool,
    /// Whether it holds, at any depth, a handler that may use `return`, `break`, `continue` or `escape`.
    pub has_leaving_handler: bool,
}

pub struct Statement {
    pub expr: Expr,
    /// Ended by `,`.
    pub background: bool,
}

/// How the iterations of a loop are connected.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Flavour {
    Semicolon,
    Pipe,
    /// `&` or `,`
    Concurrent,
}

pub enum Header {
    /// `loop`
    Forever,
    /// `while (c)` or `for (a; c; b)`
    While { start: Option<Child>, condition: Option<Child>, step: Option<Child> },
    /// `every (period)` or `every (event?)`
    Every(Child),
    /// `for (var x : xs)` or `for (n)`
    Each { element: Option<Word>, collection: Child },
}

/// How a monitor runs its handler.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Manner {
    Overlap,
    Sync,
    Queue,
    Drop,
    Restart,
    Latest,
    Whenever,
}

/// When a parallel composition ends.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Rejoin {
    /// `a & b`
    Both,
    And,
    Or,
    Never,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Direction {
    Input,
    Output,
}

/// A `case` or a `catch`. Without a pattern it takes anything.
pub struct Case {
    pub pattern: Option<Expr>,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Routine {
    Function,
    /// Keeps the `this` of the place where it is written.
    Closure,
    Getter,
    Setter,
}

pub struct Function {
    pub routine: Routine,
    pub target: Option<Expr>,
    pub parameters: Vec<Parameter>,
    /// From its parameters to its end.
    pub span: Span,
    /// It has no parameter list.
    pub is_lazy: bool,
    pub names_call: bool,
    /// It names `super` or `resend`.
    pub looks_above: bool,
    pub result: Option<Expr>,
    pub body: Block,
}

pub struct Parameter {
    pub name: Word,
    pub annotation: Option<Expr>,
    pub default: Option<Expr>,
    /// `var rest[]`
    pub is_rest: bool,
    /// `...all`
    pub gathers: bool,
}

impl Expr {
    /// The name that a variable, a slot or a path ends with.
    pub fn last_name(&self) -> Option<&Word> {
        match &self.kind {
            Kind::Name(name) | Kind::Slot(_, name) => Some(name),
            _ => None,
        }
    }
}
