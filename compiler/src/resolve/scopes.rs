//! Variables, their scopes and captures, and the blocks that `return`, `break` and `continue` leave.

use super::Resolver;
use super::annotations::Annotation;
use super::calls::Method;
use super::core::{Expr, Label, Variable, VariableData, sequence};
use super::data::TypeId;
use super::namespaces::{Opened, Rank};
use super::traversals::Traversal;
use crate::abi::EXIT_WORDS;
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Entry, Name, Primitive, Static, StaticId};
use crate::source::Span;
use crate::syntax::ast::Word;
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

/// Where a value is to be had, as often as needed.
#[derive(Clone, Copy)]
pub enum Source {
    Const(Const),
    Variable(Variable),
}

/// A scope whose declarations are slots of `this`: a top level, or the body of a class.
pub struct Holder {
    pub object: Option<StaticId>,
    /// The slots that code may have looked for already, which therefore cannot exist from the start.
    pub observed: FxHashSet<Name>,
    /// How much of the log of mentions is in `observed`.
    pub logged: usize,
    /// The slots that have been declared in it so far.
    pub declared: Vec<Name>,
}

#[derive(Default)]
struct Scope {
    names: Vec<Name>,
    holder: Option<Holder>,
}

#[derive(Clone, Copy)]
pub struct Binding {
    pub variable: Variable,
    pub annotation: Option<Annotation>,
    /// If the variable holds a pool of nodes, the type of its root.
    pub pool: Option<TypeId>,
    pub is_constant: bool,
    scope: usize,
    span: Span,
}

/// A function that is being resolved.
pub struct Enclosing {
    /// The name that traces show.
    pub name: Name,
    pub routine: crate::ir::RoutineId,
    /// What the names of the routines that are declared here start with.
    pub prefix: String,
    pub this: Source,
    pub captures: IndexSet<Variable>,
    pub rest: Option<Variable>,
    /// The arguments that may be left out, by position.
    pub optional: Vec<(u32, Variable)>,
    /// If it names `super` or `resend`.
    pub method: Option<Method>,
    /// Whether it is a function of the source, and not a file or a part of a function.
    pub is_written: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Exit {
    Return,
    Break,
    Continue,
    Escape,
    /// Not a target: `break`, `continue` and `escape` stop here.
    Wall,
}

struct Target {
    exit: Exit,
    label: Label,
    barriers: usize,
    functions: usize,
    /// If something leaves it by unwinding: the variables for the record that names it, and for its value.
    far: Option<(Variable, Variable)>,
    is_left_from_closure: bool,
    /// If a handler leaves it: the variable for the library's record of the monitors that end with it.
    enclosure: Option<Variable>,
}

#[derive(Default)]
pub struct Scopes {
    scopes: Vec<Scope>,
    bindings: FxHashMap<Name, Vec<Binding>>,
    pub functions: Vec<Enclosing>,
    pub opened: Vec<Opened>,
    /// How many functions enclose each variable's declaration.
    depths: SecondaryMap<Variable, usize>,
    pub used: EntitySet<Variable>,
    targets: Vec<Target>,
    /// How many constructs that must clean up when they are left enclose this point.
    barriers: usize,
    labels: usize,
    /// The group of the trails that the enclosing braces start.
    pub group: Option<Variable>,
    pub scope_tag: Option<Variable>,
    /// The last pool of nodes that the enclosing braces have made.
    pub pools: Option<Variable>,
    /// The `spawn`s, and the names of the calls, whose values nothing uses.
    pub discarded: FxHashSet<Span>,
    /// The node of the innermost `switch` over tags, and its kind, which is read once for all the cases.
    pub kind: Option<(Variable, Variable)>,
    pub traversals: Vec<Traversal>,
    /// Whether a block may turn out to end monitors, so that no plain jump may cross it.
    pub guards_exits: bool,
    /// The targets that `return`, `break` and `continue` have left so far.
    left: Vec<usize>,
}

impl Scopes {
    pub fn function(&mut self) -> &mut Enclosing {
        self.functions.last_mut().expect("all code is in a function")
    }

    pub fn function_name(&self) -> Name {
        self.functions.last().expect("all code is in a function").name
    }

    pub fn holder(&mut self) -> Option<&mut Holder> {
        self.scopes.last_mut()?.holder.as_mut()
    }

    pub fn is_top_level(&self) -> bool {
        self.scopes.iter().filter(|scope| scope.holder.is_some()).count() == 1
            && self.scopes.last().is_some_and(|scope| scope.holder.is_some())
    }

    pub fn visible(&self) -> impl Iterator<Item = Name> {
        self.scopes.iter().flat_map(|scope| scope.names.iter().copied())
    }

    /// What the top level has declared so far.
    pub fn top_names(&self) -> Vec<Name> {
        self.scopes.iter().find_map(|scope| scope.holder.as_ref()).map(|top| top.declared.clone()).unwrap_or_default()
    }

    /// The innermost `within`, as an index into `opened`.
    pub fn seal(&self) -> Option<usize> {
        self.opened.iter().rposition(|it| it.rank == Rank::Seal)
    }

    /// Lets a name be declared again in the current scope. The earlier variable is visible until then.
    pub fn forget(&mut self, name: Name) {
        self.bindings.get_mut(&name).and_then(|all| all.last_mut()).into_iter().for_each(|it| it.scope = 0);
    }

    pub fn label(&mut self) -> Label {
        self.labels += 1;
        Label::new(self.labels)
    }
}

impl Resolver<'_> {
    pub(super) fn scoped<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped_in(None, resolve)
    }

    pub(super) fn scoped_in<T>(&mut self, holder: Option<Holder>, resolve: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.scopes.push(Scope { names: Vec::new(), holder });
        let (opened, result) = (self.scopes.opened.len(), resolve(self));
        self.scopes.opened.truncate(opened);
        for name in self.scopes.scopes.pop().unwrap_or_default().names {
            self.scopes.bindings.entry(name).or_default().pop();
        }
        result
    }

    pub(super) fn temporary(&mut self) -> Variable {
        let variable = self.variables.push(VariableData { name: None, is_assigned: false, is_captured: false });
        self.scopes.depths[variable] = self.scopes.functions.len();
        variable
    }

    pub(super) fn declare(&mut self, word: &Word, annotation: Option<Annotation>) -> Variable {
        let (name, variable, scope) = (self.tables.name(&word.text), self.temporary(), self.scopes.scopes.len());
        self.variables[variable].name = Some(name);
        let bindings = self.scopes.bindings.entry(name).or_default();
        if let Some(earlier) = bindings.last().filter(|earlier| earlier.scope == scope && word.text != "_") {
            let error = Diagnostic::new(word.span, format!("`{}` is already declared in this scope", word.text));
            self.errors.push(
                error.advise("rename it, or assign it without `var`").relate(earlier.span, "first declared here"),
            );
        }
        bindings.push(Binding { variable, annotation, pool: None, is_constant: false, scope, span: word.span });
        self.scopes.scopes[scope - 1].names.push(name);
        variable
    }

    pub(super) fn declare_pool(&mut self, word: &Word, ty: TypeId) -> Variable {
        let (variable, name) = (self.declare(word, None), self.tables.name(&word.text));
        self.scopes.bindings.entry(name).or_default().iter_mut().last().into_iter().for_each(|it| it.pool = Some(ty));
        variable
    }

    pub(super) fn local(&self, text: &str) -> Option<Binding> {
        let binding = *self.scopes.bindings.get(&self.tables.find(text)?)?.last()?;
        self.scopes
            .seal()
            .is_none_or(|seal| binding.variable.index() >= self.scopes.opened[seal].since)
            .then_some(binding)
    }

    /// Forbids assigning the variable that has just been declared.
    pub(super) fn make_constant(&mut self, word: &Word) {
        let all = self.scopes.bindings.entry(self.tables.name(&word.text)).or_default();
        all.last_mut().into_iter().for_each(|it| it.is_constant = true);
    }

    fn reach(&mut self, variable: Variable) {
        self.scopes.used.insert(variable);
        for function in &mut self.scopes.functions[self.scopes.depths[variable]..] {
            function.captures.insert(variable);
            self.variables[variable].is_captured = true;
        }
    }

    pub(super) fn get(&mut self, variable: Variable) -> Expr {
        self.reach(variable);
        Expr::Get(variable)
    }

    pub(super) fn set(&mut self, variable: Variable, value: Expr) -> Expr {
        self.reach(variable);
        self.variables[variable].is_assigned = true;
        Expr::Assign(variable, value.into())
    }

    pub(super) fn read(&mut self, source: Source) -> Expr {
        match source {
            Source::Const(constant) => Expr::Const(constant),
            Source::Variable(variable) => self.get(variable),
        }
    }

    pub(super) fn this(&mut self) -> Expr {
        let this = self.scopes.function().this;
        self.read(this)
    }

    /// Appends the evaluation of `value` to `out`, so that it can be used several times.
    pub(super) fn hold(&mut self, value: Expr, out: &mut Vec<Expr>) -> Source {
        if let Expr::Const(constant) = value {
            return Source::Const(constant);
        }
        let variable = self.temporary();
        out.push(Expr::bind(variable, value));
        Source::Variable(variable)
    }

    /// Resolves code that cannot be left by a plain jump.
    pub(super) fn guarded<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.barriers += 1;
        let result = resolve(self);
        self.scopes.barriers -= 1;
        result
    }

    /// Resolves the code that `exit` leaves.
    pub(super) fn exitable(&mut self, exit: Exit, resolve: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let guard = usize::from(self.scopes.guards_exits);
        self.scopes.barriers += guard;
        let (label, barriers, functions) = (self.scopes.label(), self.scopes.barriers, self.scopes.functions.len());
        self.scopes.targets.push(Target {
            exit,
            label,
            barriers,
            functions,
            far: None,
            is_left_from_closure: false,
            enclosure: None,
        });
        let body = resolve(self);
        let target = self.scopes.targets.pop().expect("it was pushed above");
        self.scopes.barriers -= guard;
        let body = target
            .enclosure
            .into_iter()
            .fold(Expr::Labelled(label, body.into()), |body, enclosure| self.enclose(body, enclosure));
        let Some((token, result)) = target.far else { return body };
        // A closure can run below another activation of this block, so then each activation needs its own record.
        let record = match target.is_left_from_closure {
            true => Expr::runtime(Entry::sinew_allocate, [Expr::integer(EXIT_WORDS)]),
            false => Expr::Const(Const::Static(self.statics.push(Static::Exit))),
        };
        let caught = self.temporary();
        let is_ours = Expr::primitive(Primitive::Same, [Expr::Get(caught), Expr::Get(token)]);
        let handler = sequence![
            Expr::bind(caught, Expr::runtime(Entry::sinew_caught, [])),
            Expr::branch(is_ours, Expr::Get(result), Expr::runtime(Entry::sinew_rethrow, [Expr::Get(caught)])),
        ];
        sequence![Expr::bind(token, record), Expr::Let(result, None), Expr::handle(body, handler)]
    }

    /// Resolves handlers. Also gives the enclosure of the innermost block that they leave, or `nil`.
    pub(super) fn handlers<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> (T, Expr) {
        let (outer, earlier) = (self.scopes.targets.len(), self.scopes.left.len());
        let resolved = resolve(self);
        let Some(&index) = self.scopes.left[earlier..].iter().filter(|&&index| index < outer).max() else {
            return (resolved, Expr::NIL);
        };
        let enclosure = self.scopes.targets[index].enclosure.unwrap_or_else(|| self.temporary());
        self.scopes.depths[enclosure] = self.scopes.targets[index].functions;
        self.scopes.targets[index].enclosure = Some(enclosure);
        (resolved, self.get(enclosure))
    }

    /// Leaves the innermost block of this kind, if there is one.
    pub(super) fn leave(&mut self, exit: Exit, value: Expr) -> Option<Expr> {
        let index = self.scopes.targets.iter().rposition(|target| target.exit == exit || target.exit == Exit::Wall)?;
        let Target { label, barriers, functions, far, exit: found, .. } = self.scopes.targets[index];
        let is_in_closure = functions != self.scopes.functions.len();
        if found != exit {
            return None;
        } else if barriers == self.scopes.barriers && !is_in_closure {
            return Some(Expr::Break(label, value.into()));
        }
        self.scopes.left.push(index);
        let (token, result) = far.unwrap_or_else(|| (self.temporary(), self.temporary()));
        (self.scopes.depths[token], self.scopes.depths[result]) = (functions, functions);
        self.scopes.targets[index].far = Some((token, result));
        self.scopes.targets[index].is_left_from_closure |= is_in_closure;
        Some(sequence![self.set(result, value), Expr::runtime(Entry::sinew_rethrow, [self.get(token)])])
    }
}
