//! Functions, their parameters, and type annotations.

use super::Resolver;
use super::core::{Expr, Function, Variable};
use super::scopes::{Enclosing, Exit, Source};
use crate::abi::MAX_ARGUMENTS;
use crate::diagnostic::Diagnostic;
use crate::ir::{Class, Const, Expectation, FunctionId, Name, Op, Primitive, Signature, Static, StaticId};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Routine, Word};

/// A resolved type annotation.
#[derive(Clone, Copy)]
pub struct Annotation {
    expectation: Expectation,
    proto: Option<Source>,
}

impl Annotation {
    /// Asks for a descendant of a static object.
    pub fn of_static(object: StaticId, type_name: Name, subject: Name) -> Self {
        let expectation = Expectation { class: None, type_name, subject, is_parameter: false };
        Self { expectation, proto: Some(Source::Const(Const::Static(object))) }
    }

    /// The same, but a mismatch is the caller's fault.
    pub fn of_parameter(self) -> Self {
        Self { expectation: Expectation { is_parameter: true, ..self.expectation }, ..self }
    }
}

/// What `this` is in a function.
#[derive(Clone, Copy, PartialEq)]
enum This {
    /// The receiver.
    Given,
    /// The receiver, or when there is none, that of the place where the function is written.
    GivenOrHome,
    Home,
}

/// The parameters of a function so far, and the code that prepares them.
#[derive(Default)]
struct Prologue {
    params: Vec<Variable>,
    required: usize,
    has_rest: bool,
    code: Vec<Expr>,
}

impl Resolver<'_> {
    /// `out` gets the evaluation of the type's prototype.
    pub(super) fn annotation(
        &mut self,
        ty: &ast::Expr,
        subject: &str,
        is_parameter: bool,
        out: &mut Vec<Expr>,
    ) -> Annotation {
        let text = ty.last_name().map_or("Object", |word| &word.text);
        let is_plain = matches!(ty.kind, Kind::Name(_)) && self.local(text).is_none() && !self.is_data_name(text);
        let is_own = !self.in_library() && self.tables.find(text).is_some_and(|name| self.names.slots.contains(&name));
        let class = Class::named(text).filter(|_| is_plain && !is_own);
        let proto = class.is_none().then(|| self.expr(ty)).map(|proto| self.hold(proto, out));
        let (type_name, subject) = (self.tables.name(text), self.tables.name(subject));
        Annotation { expectation: Expectation { class, type_name, subject, is_parameter }, proto }
    }

    pub(super) fn expect(&mut self, annotation: Option<Annotation>, value: Expr, span: Span) -> Expr {
        let Some(Annotation { expectation, proto }) = annotation else { return value };
        let value = if expectation.class == Some(Class::Float) { self.seconds_if_duration(value) } else { value };
        let args = [value].into_iter().chain(proto.map(|proto| self.read(proto))).collect();
        Expr::Op(Op::Expect(expectation), args, self.at(span))
    }

    /// Makes a function from a body that `resolve` gives. Traces call it `shown`.
    fn build(
        &mut self,
        name: Name,
        shown: Name,
        this: This,
        resolve: impl FnOnce(&mut Self, &mut Prologue) -> Expr,
    ) -> FunctionId {
        let home = self.scopes.functions.last().map_or(Source::Const(Const::Static(self.lobby)), |outer| outer.this);
        self.scopes.functions.push(Enclosing { name: shown, this: home, captures: Default::default(), rest: None });
        let [given, chosen] = [(); 2].map(|()| self.temporary());
        self.variables[given].name = Some(self.tables.name("this"));
        match this {
            This::Given => self.scopes.function().this = Source::Variable(given),
            This::GivenOrHome => self.scopes.function().this = Source::Variable(chosen),
            This::Home => {}
        }
        let mut prologue = Prologue::default();
        let body = self.scoped(|it| resolve(it, &mut prologue));
        let Prologue { mut params, required, has_rest, mut code } = prologue;
        if self.scopes.used.contains(chosen) {
            let is_missing = Expr::primitive(Primitive::Same, [Expr::Get(given), Expr::VOID]);
            code.insert(0, Expr::bind(chosen, Expr::branch(is_missing, self.read(home), Expr::Get(given))));
        }
        code.push(body);
        let signature =
            Signature { required, declared: params.len() - usize::from(has_rest), has_rest, is_getter: false };
        params.insert(0, given);
        let captures = self.scopes.functions.pop().map(|function| function.captures).unwrap_or_default();
        self.functions.push(Function {
            name,
            is_library: self.in_library(),
            signature,
            params,
            captures,
            body: Expr::Sequence(code),
        })
    }

    fn closure(&mut self, function: FunctionId) -> Expr {
        match self.functions[function].captures.is_empty() {
            true => Expr::Const(Const::Static(self.statics.push(Static::Function(function)))),
            false => Expr::Closure(function),
        }
    }

    fn parameters(&mut self, function: &str, parameters: &[ast::Parameter], prologue: &mut Prologue) {
        for (parameter, position) in parameters.iter().zip(0..) {
            let (word, is_optional) = (&parameter.name, parameter.default.is_some() || parameter.is_rest);
            let misplaced = match position as usize {
                _ if prologue.has_rest => Some("no parameter can follow one that takes the rest".to_owned()),
                MAX_ARGUMENTS => Some(format!("a function cannot have more than {MAX_ARGUMENTS} parameters")),
                position if position > prologue.required && !is_optional => {
                    Some(format!("`{}` needs a default value, because a parameter before it has one", word.text))
                }
                _ => None,
            };
            self.errors.extend(misplaced.map(|problem| Diagnostic::new(word.span, problem)));
            prologue.required += usize::from(!is_optional);
            prologue.has_rest |= parameter.is_rest;

            let given = self.temporary();
            self.variables[given].name = Some(self.tables.name(&word.text));
            prologue.params.push(given);
            let mut value = Expr::Get(given);
            if let Some(default) = &parameter.default {
                value = Expr::branch(Expr::silent(Op::Given(position), []), value, self.optional(Some(default)));
            }
            let subject = format!("argument `{}` of `{function}`", word.text);
            let annotation =
                parameter.annotation.as_ref().map(|ty| self.annotation(ty, &subject, true, &mut prologue.code));
            let value = self.expect(annotation, value, word.span);
            let later = annotation
                .map(|it| Annotation { expectation: Expectation { is_parameter: false, ..it.expectation }, ..it });
            prologue.code.push(Expr::bind(self.declare(word, later), value));
            if parameter.is_rest {
                self.scopes.function().rest = Some(given);
            }
        }
    }

    fn source_function(&mut self, label: &str, name: &str, this: This, function: &ast::Function) -> Expr {
        let (label, group) = (self.tables.name(label), self.scopes.group.take());
        let pools = self.scopes.pools.take();
        let (scope_tag, guards_exits) = (
            self.scopes.scope_tag.take(),
            std::mem::replace(&mut self.scopes.guards_exits, function.body.has_leaving_handler),
        );
        let id = self.build(label, label, this, |it, prologue| {
            it.parameters(name, &function.parameters, prologue);
            let subject = format!("the result of `{name}`");
            let result =
                function.result.as_ref().map(|ty| (it.annotation(ty, &subject, false, &mut prologue.code), ty.span));
            let body = it.exitable(Exit::Wall, |it| {
                it.exitable(Exit::Return, |it| it.scoped(|it| it.block(&function.body, false)))
            });
            match result {
                Some((annotation, span)) => it.expect(Some(annotation), body, span),
                None => body,
            }
        });
        (self.scopes.group, self.scopes.scope_tag, self.scopes.guards_exits) = (group, scope_tag, guards_exits);
        self.scopes.pools = pools;
        self.functions[id].signature.is_getter = function.routine == Routine::Getter;
        self.closure(id)
    }

    pub(super) fn function(&mut self, name: &str, function: &ast::Function) -> Expr {
        let this = if function.routine == Routine::Closure { This::Home } else { This::GivenOrHome };
        self.source_function(name, name, this, function)
    }

    pub(super) fn library_function(&mut self, class: &str, function: &ast::Function) -> Expr {
        let name = function.target.as_ref().and_then(ast::Expr::last_name).map_or("function", |word| &word.text);
        let label = if class == "Global" { name.to_owned() } else { format!("{class}.{name}") };
        self.source_function(&label, &label, This::Given, function)
    }

    /// A closure that stands for a part of the current function, and can leave it with `return` or `break`.
    pub(super) fn fragment(
        &mut self,
        role: &str,
        arity: usize,
        resolve: impl FnOnce(&mut Self, &[Variable]) -> Expr,
    ) -> Expr {
        let shown = self.scopes.function_name();
        let name = self.tables.name(format!("{}.{role}", &self.tables[shown]).trim_start_matches('.'));
        let id = self.build(name, shown, This::Home, |it, prologue| {
            (prologue.params, prologue.required) = ((0..arity).map(|_| it.temporary()).collect(), arity);
            resolve(it, &prologue.params)
        });
        self.closure(id)
    }

    /// A function that the compiler makes for a slot, or without an arity, a getter. It must capture nothing.
    /// `resolve` is given `this`, then the parameters.
    pub(super) fn method(
        &mut self,
        label: &str,
        arity: Option<usize>,
        resolve: impl FnOnce(&mut Self, &[Variable]) -> Expr,
    ) -> Const {
        let name = self.tables.name(label);
        let id = self.build(name, name, This::Given, |it, prologue| {
            prologue.params = (0..arity.unwrap_or(0)).map(|_| it.temporary()).collect();
            prologue.required = prologue.params.len();
            let this = it.temporary();
            let bind = Expr::bind(this, it.this());
            super::core::sequence![bind, resolve(it, &[&[this], prologue.params.as_slice()].concat())]
        });
        (self.functions[id].is_library, self.functions[id].signature.is_getter) = (true, arity.is_none());
        Const::Static(self.statics.push(Static::Function(id)))
    }

    /// A function that only checks its one argument.
    pub(super) fn checker(&mut self, annotation: Annotation, slot: &Word) -> Expr {
        let annotation = annotation.of_parameter();
        self.fragment("check", 1, |it, params| it.expect(Some(annotation), Expr::Get(params[0]), slot.span))
    }

    /// A function that only checks the number and the types of its arguments.
    pub(super) fn signature_check(&mut self, name: &str, parameters: &[ast::Parameter]) -> Expr {
        let label = self.tables.name(name);
        let id = self.build(label, label, This::Home, |it, prologue| {
            it.parameters(name, parameters, prologue);
            Expr::VOID
        });
        self.closure(id)
    }

    /// A method that gives its receiver.
    pub(super) fn identity(&mut self) -> Expr {
        let constant = self.identity.unwrap_or_else(|| {
            let name = self.tables.name("identity");
            let id = self.build(name, name, This::Given, |it, _| it.this());
            self.functions[id].is_library = true;
            Const::Static(self.statics.push(Static::Function(id)))
        });
        Expr::Const(*self.identity.insert(constant))
    }

    pub(super) fn top_level(&mut self) -> FunctionId {
        let (name, shown, body) = (self.tables.name("main"), self.tables.name(""), &self.file.body);
        self.scopes.guards_exits = body.has_leaving_handler;
        self.build(name, shown, This::Home, |it, _| {
            it.declare_data(&it.file.data, &it.file.pools);
            let body =
                it.exitable(Exit::Return, |it| it.scoped_in(it.holder(Some(it.lobby)), |it| it.block(body, true)));
            super::core::sequence![body, Expr::VOID]
        })
    }
}
