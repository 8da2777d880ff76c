//! Functions: those of the source, and those that the compiler makes.

use super::annotations::NAME;
use super::calls::Method;
use super::core::{Expr, Function, Variable, sequence};
use super::parameters::Prologue;
use super::scopes::{Enclosing, Exit, Source};
use super::{Resolver, Use};
use crate::abi::Role;
use crate::ir::{Const, Entry, FunctionId, Name, Primitive, Signature, Static};
use crate::syntax::ast::{self, Routine, Word};

/// What `this` is in a function.
#[derive(Clone, Copy, PartialEq)]
enum This {
    /// The receiver.
    Given,
    /// The receiver, or when there is none or it is a form, that of the place where the function is written.
    GivenOrHome,
    Home,
}

impl Resolver<'_> {
    /// Makes a function from a body that `resolve` gives. Traces call it `shown`.
    fn build(
        &mut self,
        name: Name,
        shown: Name,
        this: This,
        resolve: impl FnOnce(&mut Self, &mut Prologue) -> Expr,
    ) -> FunctionId {
        let home = self.scopes.functions.last().map_or(Source::Const(Const::Static(self.lobby)), |outer| outer.this);
        let (captures, rest, optional, method, is_written) = Default::default();
        let (routine, prefix) = self.routine(name, shown);
        let function =
            Enclosing { name: shown, routine, prefix, this: home, captures, rest, optional, method, is_written };
        self.scopes.functions.push(function);
        let [given, chosen] = [(); 2].map(|()| self.temporary());
        self.variables[given].name = Some(self.tables.name("this"));
        match this {
            This::Given => self.scopes.function().this = Source::Variable(given),
            This::GivenOrHome => self.scopes.function().this = Source::Variable(chosen),
            This::Home => {}
        }
        let mut prologue = Prologue::default();
        let body = self.scoped(|it| resolve(it, &mut prologue));
        let Prologue { mut params, required, has_rest, labels, mut code } = prologue;
        if self.scopes.used.contains(chosen) {
            let mut is_missing = Expr::primitive(Primitive::Same, [Expr::Get(given), Expr::VOID]);
            if self.uses(Use::Forms) && !self.in_library() {
                let descends = Expr::runtime(Entry::sinew_is_a, [Expr::Get(given), self.class_value("Form")]);
                let has_labels = Expr::runtime(Entry::sinew_has_named, [Expr::Get(given), self.text("$labels")]);
                let is_form = Expr::branch(descends, has_labels, Expr::boolean(false));
                is_missing = Expr::branch(is_missing, Expr::boolean(true), is_form);
            }
            code.insert(0, Expr::bind(chosen, Expr::branch(is_missing, self.read(home), Expr::Get(given))));
        }
        code.push(body);
        let (declared, parameters) = (params.len() - usize::from(has_rest), self.tables.name(&labels));
        let signature = Signature {
            required,
            declared,
            has_rest,
            role: Role::Plain,
            parameters,
            source: self.tables.name("function"),
            takes_names: false,
        };
        params.insert(0, given);
        let captures = self.scopes.functions.pop().map(|function| function.captures).unwrap_or_default();
        self.functions.push(Function {
            name,
            routine,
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

    /// `holder` is the object that it is declared in, with the name of its slot.
    fn source_function(
        &mut self,
        label: &str,
        this: This,
        function: &ast::Function,
        holder: Option<(Source, &Word)>,
    ) -> Expr {
        crate::internal::focus_on(function.span);
        let (name, group) = (self.tables.name(label), self.scopes.group.take());
        let pools = self.scopes.pools.take();
        let (scope_tag, guards_exits) = (
            self.scopes.scope_tag.take(),
            std::mem::replace(&mut self.scopes.guards_exits, function.body.has_leaving_handler),
        );
        let role = match function.parameters.first() {
            _ if function.is_lazy || function.names_call => Role::Lazy,
            Some(first) if first.gathers => Role::Gatherer,
            // In the library, a function that takes the message is an accessor.
            Some(first) if first.name.text == "$name" => Role::Accessor,
            _ if function.routine == Routine::Getter && self.in_library() => Role::Getter,
            _ => Role::Plain,
        };
        let holder = holder.filter(|_| function.looks_above);
        let id = self.build(name, name, this, |it, prologue| {
            it.scopes.function().is_written = true;
            let given = match role {
                Role::Lazy | Role::Gatherer => Some(it.take_all(role, function, holder.is_some(), prologue)),
                _ => {
                    it.parameters(label, &function.parameters, prologue);
                    holder.map(|_| it.given_arguments(function, prologue))
                }
            };
            it.scopes.function().method =
                holder.zip(given).map(|((holder, name), given)| Method { holder, name: name.clone(), given });
            if role != Role::Lazy || function.is_lazy {
                return it.function_body(label, function, prologue);
            }
            // A function that has parameters and names `call` evaluates its arguments first.
            let strict = it.build(name, name, This::Home, |it, prologue| {
                it.parameters(label, &function.parameters, prologue);
                it.function_body(label, function, prologue)
            });
            let call = it.local("call").map_or(Expr::VOID, |call| it.get(call.variable));
            let args = vec![call, it.closure(strict)];
            it.send_silently("$passTo", args)
        });
        (self.scopes.group, self.scopes.scope_tag, self.scopes.guards_exits) = (group, scope_tag, guards_exits);
        self.scopes.pools = pools;
        let is_name = |it: &ast::Parameter| {
            it.annotation.as_ref().and_then(ast::Expr::last_name).is_some_and(|it| it.text == NAME)
        };
        self.functions[id].signature.takes_names = self.in_library() && function.parameters.iter().any(is_name);
        self.functions[id].signature.role = role;
        self.tables.routines[self.functions[id].routine].span = Some(function.span).filter(|_| !self.in_library());
        if self.settings.is_transcript && !self.in_library() {
            let keyword = if function.routine == Routine::Closure { "closure" } else { "function" };
            let text = &self.sources[function.span.file].text[function.span.range()];
            self.functions[id].signature.source = self.tables.name(&format!("{keyword} {text}"));
        }
        self.closure(id)
    }

    fn function_body(&mut self, name: &str, function: &ast::Function, prologue: &mut Prologue) -> Expr {
        let subject = format!("the result of `{name}`");
        let result =
            function.result.as_ref().map(|ty| (self.annotation(ty, &subject, false, &mut prologue.code), ty.span));
        let body = self
            .exitable(Exit::Wall, |it| it.exitable(Exit::Return, |it| it.scoped(|it| it.block(&function.body, false))));
        match result {
            Some((annotation, span)) => self.expect(Some(annotation), body, span),
            None => body,
        }
    }

    fn written(&mut self, name: &str, function: &ast::Function, holder: Option<(Source, &Word)>) -> Expr {
        let this = if function.routine == Routine::Closure { This::Home } else { This::GivenOrHome };
        self.source_function(name, this, function, holder)
    }

    pub(super) fn function(&mut self, name: &str, function: &ast::Function) -> Expr {
        self.written(name, function, None)
    }

    /// A function that is declared as a slot of an object.
    pub(super) fn method_of(&mut self, holder: Source, word: &Word, function: &ast::Function) -> Expr {
        self.written(&word.text, function, Some((holder, word)))
    }

    /// The one kind of function whose `this` is the form that it is called on.
    pub(super) fn method_of_forms(&mut self, name: &str, function: &ast::Function) -> Expr {
        self.source_function(name, This::Given, function, None)
    }

    pub(super) fn library_function(&mut self, class: &str, function: &ast::Function) -> Expr {
        let name = function.target.as_ref().and_then(ast::Expr::last_name).map_or("function", |word| &word.text);
        let label = if class == "Global" { name.to_owned() } else { format!("{class}.{name}") };
        self.source_function(&label, This::Given, function, None)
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
            sequence![bind, resolve(it, &[&[this], prologue.params.as_slice()].concat())]
        });
        self.functions[id].is_library = true;
        self.functions[id].signature.role = if arity.is_none() { Role::Getter } else { Role::Plain };
        Const::Static(self.statics.push(Static::Function(id)))
    }

    /// A function that the compiler makes for a declaration. `resolve` is given the parameters.
    pub(super) fn declared_function(
        &mut self,
        word: &Word,
        parameters: &[ast::Parameter],
        resolve: impl FnOnce(&mut Self, &[Variable]) -> Expr,
    ) -> Expr {
        let name = self.tables.name(&word.text);
        let id = self.build(name, name, This::Home, |it, prologue| {
            prologue.params = parameters.iter().map(|_| it.temporary()).collect();
            prologue.required = parameters.len();
            prologue.labels = parameters.iter().flat_map(|parameter| [&parameter.name.text, "\n"]).collect();
            resolve(it, &prologue.params)
        });
        self.closure(id)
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

    /// A function whose `this` is the current top level.
    pub(super) fn file_function(&mut self, name: &str, resolve: impl FnOnce(&mut Self) -> Expr) -> FunctionId {
        let (name, shown) = (self.tables.name(name), self.tables.name(""));
        self.build(name, shown, This::Home, |it, _| resolve(it))
    }

    pub(super) fn top_level(&mut self) -> FunctionId {
        let body = &self.file.body;
        self.scopes.guards_exits = body.has_leaving_handler;
        self.file_function("main", |it| {
            it.data.file = body.statements.first().map(|first| first.expr.span.file);
            it.declare_data(&it.file.data, &it.file.pools);
            let statements = |it: &mut Self| it.with_tests(|it| it.block(body, true));
            let body = it.exitable(Exit::Return, |it| it.scoped_in(it.holder(Some(it.lobby)), statements));
            if ["updateSlot", "Group"].iter().any(|word| it.file.words.contains(*word)) {
                it.unchecked(Self::declare_checked_updates);
            }
            sequence![body, Expr::VOID]
        })
    }
}
