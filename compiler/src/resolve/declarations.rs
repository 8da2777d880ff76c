//! `var`, `function` and `class`, as variables or as slots.
//!
//! A constant that a top level or a static class declares is *born* in it: the slot exists from the start, so that
//! no code has to check for it. That is done only when no code before the declaration could notice.

use super::assignments::checker_of;
use super::core::{Expr, sequence};
use super::functions::Annotation;
use super::names::{Asked, EXPOSURE};
use super::namespaces::Rank;
use super::reflection::LISTING;
use super::scopes::{Holder, Source};
use super::{Resolver, Use};
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Entry, Op, Static, StaticId};
use crate::syntax::ast::{self, Kind, Routine, Word};

impl Resolver<'_> {
    pub(super) fn holder(&self, object: Option<StaticId>) -> Option<Holder> {
        Some(Holder { object, observed: Default::default(), logged: self.names.log.len(), declared: Vec::new() })
    }

    /// Resolves one of the parts of a scope that run one after the other.
    pub(super) fn in_order(&mut self, expr: &ast::Expr) -> Expr {
        let resolved = self.expr(expr);
        self.note_effects(&resolved);
        resolved
    }

    pub(super) fn note_effects(&mut self, code: &Expr) {
        if let Some(holder) = self.scopes.holder().filter(|_| !matches!(code, Expr::Const(_))) {
            holder.observed.extend(&self.names.log[holder.logged..]);
            holder.logged = self.names.log.len();
        }
    }

    /// Creates a slot, and gives its value.
    pub(super) fn define(&mut self, object: Expr, word: &Word, value: Expr) -> Expr {
        let name = self.defined_name(word);
        self.names.log.push(name);
        let mut out = Vec::new();
        let (object, value) = (self.hold(object, &mut out), self.hold(value, &mut out));
        let args = vec![self.read(object), self.read(value)];
        out.extend([Expr::Op(Op::Define(name), args, self.at(word.span)), self.read(value)]);
        Expr::Sequence(out)
    }

    /// The same for an object that the source names, which may be a form or a future.
    pub(super) fn define_in(&mut self, object: Expr, word: &Word, value: Expr) -> Expr {
        if self.in_library() {
            return self.define(object, word, value);
        }
        let (mut out, object) = (Vec::new(), self.now(object));
        let object = self.hold(object, &mut out);
        if self.uses(Use::Forms) {
            let (mark, args) = (self.tables.name("$labels"), vec![self.read(object), self.text(&word.text)]);
            out.push(Expr::branch(self.has(object, mark), self.send("$refuseChange", args, word.span), Expr::VOID));
        }
        let object = self.read(object);
        out.push(self.define(object, word, value));
        Expr::Sequence(out)
    }

    pub(super) fn defined_name(&mut self, word: &Word) -> crate::ir::Name {
        // The library's slot of that name is loaded too, so that a redefinition is noticed.
        let name = self.mention(&word.text);
        if !self.in_library() {
            self.names.slots.insert(name);
        }
        name
    }

    /// Creates a slot of the top level or the class that is being declared.
    pub(super) fn define_member(&mut self, word: &Word, value: Expr) -> Expr {
        let name = self.tables.name(&word.text);
        // Any object may be a class that is being declared, but few are the top level.
        let listing = if self.scopes.is_top_level() { &[][..] } else { &LISTING[..4] };
        let listing: Vec<_> = listing.iter().chain([&EXPOSURE]).map(|text| self.tables.find(text)).collect();
        self.scopes.holder().filter(|_| !word.text.starts_with('$')).into_iter().for_each(|it| it.declared.push(name));
        let unnoticed =
            |holder: &&mut Holder| !listing.iter().flatten().chain([&name]).any(|it| holder.observed.contains(it));
        let object = self.scopes.holder().filter(unnoticed).and_then(|holder| holder.object);
        if let (Some(object), &Expr::Const(constant)) =
            (object.filter(|&it| self.born_slot(it, name).is_none()), &value)
        {
            self.defined_name(word);
            self.endow(object, name, constant);
            return value;
        }
        let this = self.this();
        self.define(this, word, value)
    }

    /// Declares a name in the current scope, and gives its value.
    pub(super) fn bind(&mut self, word: &Word, annotation: Option<Annotation>, value: Expr) -> Expr {
        if self.scopes.holder().is_some() {
            return self.define_member(word, value);
        }
        Expr::bind(self.declare(word, annotation), value)
    }

    fn bind_target(&mut self, target: &ast::Expr, value: impl FnOnce(&mut Self) -> Expr) -> Expr {
        match &target.kind {
            Kind::Name(word) => {
                let value = value(self);
                self.bind(word, None, value)
            }
            Kind::Slot(object, word) => {
                let (object, value) = (self.expr(object), value(self));
                self.define_in(object, word, value)
            }
            _ => self.fail(Diagnostic::new(target.span, "this cannot be declared").advise("name a variable or a slot")),
        }
    }

    pub(super) fn declaration(
        &mut self,
        target: &ast::Expr,
        annotation: Option<&ast::Expr>,
        value: Option<&ast::Expr>,
    ) -> Expr {
        if let (Kind::Property(..), Some(value)) = (&target.kind, value) {
            return self.assignment(target, None, value);
        }
        if let (Some(Kind::Function(function)), None) = (value.map(|value| &value.kind), annotation)
            && function.target.is_none()
        {
            return self.named_function(target, function);
        }
        if let (Kind::Name(word), Some(Kind::Call(callee, _))) = (&target.kind, value.map(|value| &value.kind))
            && matches!(&callee.kind, Kind::Slot(class, _) if class.last_name().is_some_and(|it| it.text == "Event"))
            && self.scopes.is_top_level()
        {
            self.events.insert(self.tables.name(&word.text));
        }
        let span = value.map_or(target.span, |value| value.span);
        let (Some(annotation), Some(word)) = (annotation, target.last_name()) else {
            return self.bind_target(target, |it| value.map_or(Expr::VOID, |value| it.expr(value)));
        };
        let mut out = Vec::new();
        let annotation = self.annotation(annotation, &format!("`{}`", word.text), false, &mut out);
        let checked = |it: &mut Self| match value.map(|value| it.expr(value)) {
            Some(value) => it.expect(Some(annotation), value, span),
            None => Expr::VOID,
        };
        let checker = Word { text: checker_of(&word.text), span: word.span };
        if let Kind::Slot(object, _) = &target.kind {
            let object = self.expr(object);
            let object = self.hold(object, &mut out);
            let (value, function) = (checked(self), self.checker(annotation, word));
            for (word, value) in [(&checker, function), (word, value)] {
                let object = self.read(object);
                out.push(self.define(object, word, value));
            }
        } else {
            let value = checked(self);
            if self.scopes.holder().is_some() {
                let function = self.checker(annotation, word);
                out.push(self.define_member(&checker, function));
            }
            out.push(self.bind(word, Some(annotation), value));
        }
        Expr::Sequence(out)
    }

    pub(super) fn function_declaration(&mut self, function: &ast::Function) -> Expr {
        match &function.target {
            _ if matches!(function.routine, Routine::Getter | Routine::Setter) => self.accessor(function),
            Some(target) => self.named_function(target, function),
            None => self.function("function", function),
        }
    }

    fn named_function(&mut self, target: &ast::Expr, function: &ast::Function) -> Expr {
        let name = target.last_name().map_or("function", |word| &word.text);
        match &target.kind {
            Kind::Name(word) if self.scopes.holder().is_none() => {
                // It is in scope in its own body, and can be called there once it has been assigned.
                let variable = self.declare(word, None);
                let value = self.function(name, function);
                match self.scopes.used.contains(variable) {
                    true => sequence![Expr::Let(variable, None), self.set(variable, value)],
                    false => Expr::bind(variable, value),
                }
            }
            Kind::Name(word) => {
                let holder = self.scopes.function().this;
                let value = self.method_of(holder, word, function);
                self.bind(word, None, value)
            }
            Kind::Slot(object, word) if object.last_name().is_some_and(|it| it.text == "Form") => {
                self.bind_target(target, |it| it.method_of_forms(&word.text, function))
            }
            Kind::Slot(object, word) => {
                let owner = object.last_name().map(|owner| owner.text.as_str());
                let (mut out, object) = (Vec::new(), self.expr(object));
                let holder = self.hold(object, &mut out);
                let (object, value) =
                    (self.read(holder), self.owned_by(owner, |it| it.method_of(holder, word, function)));
                out.push(self.define_in(object, word, value));
                Expr::Sequence(out)
            }
            _ => self.bind_target(target, |it| it.function(name, function)),
        }
    }

    /// The class that an expression is sure to name.
    fn static_parent(&mut self, parent: &ast::Expr) -> Option<StaticId> {
        let Kind::Name(word) = &parent.kind else { return None };
        let name = self.tables.name(&word.text);
        if !self.scopes.is_top_level() || self.names.changed.contains(&name) || self.local(&word.text).is_some() {
            return None;
        }
        match self.born_slot(self.lobby, name) {
            Some(Const::Static(object)) => matches!(self.statics[object], Static::Object { .. }).then_some(object),
            _ => (!self.names.slots.contains(&name) && self.library.has_class(&word.text))
                .then(|| self.class(&word.text)),
        }
    }

    /// `const var …`. A slot is checked when it is assigned, and a variable when that is compiled.
    pub(super) fn constant(&mut self, declaration: &ast::Expr) -> Expr {
        let Kind::Declare { target, annotation, value } = &declaration.kind else { return self.expr(declaration) };
        let mut out = Vec::new();
        let (object, word, value) = match &target.kind {
            Kind::Name(word) if self.scopes.holder().is_none() => {
                let value = self.expr(declaration);
                self.make_constant(word);
                return value;
            }
            Kind::Name(word) => (self.scopes.function().this, word, self.expr(declaration)),
            Kind::Slot(object, word) if let Some(value) = value => {
                let object = self.expr(object);
                let object = self.hold(object, &mut out);
                let annotation =
                    annotation.as_ref().map(|ty| self.annotation(ty, &format!("`{}`", word.text), false, &mut out));
                let (holder, given) = (self.read(object), self.expr(value));
                let given = self.expect(annotation, given, value.span);
                (object, word, self.define_in(holder, word, given))
            }
            _ => return self.expr(declaration),
        };
        let value = self.hold(value, &mut out);
        let args = vec![self.read(object), self.text(&word.text)];
        out.extend([self.send("$markConstant", args, word.span), self.read(value)]);
        Expr::Sequence(out)
    }

    pub(super) fn enumeration(&mut self, name: &Word, values: &[Word]) -> Expr {
        let values: Vec<Expr> = values.iter().map(|value| self.label(value)).collect();
        let args = vec![self.text(&name.text), Expr::silent(Op::NewList, values)];
        let enumeration = self.send_to_class("Enumeration", "new", args, name.span);
        self.bind(name, None, enumeration)
    }

    /// Runs a block whose `this` is an object, and whose declarations are its slots. A package also sees those.
    pub(super) fn members(
        &mut self,
        object: Source,
        is_package: bool,
        resolve: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let outer = std::mem::replace(&mut self.scopes.function().this, object);
        let fixed = if let Source::Const(Const::Static(id)) = object { Some(id) } else { None };
        let code = self.scoped_in(self.holder(fixed), |it| {
            let mut out = Vec::new();
            if is_package {
                let this = it.this();
                it.open(this, None, Rank::Import, &mut out);
            }
            out.push(resolve(it));
            if out.len() == 1 { out.remove(0) } else { Expr::Sequence(out) }
        });
        self.scopes.function().this = outer;
        code
    }

    /// `do (object) { … }`, which gives the object.
    pub(super) fn do_block(&mut self, object: &ast::Expr, body: &ast::Block, is_package: bool) -> Expr {
        let owner = object.last_name().map(|owner| owner.text.as_str());
        let (variable, object) = (self.temporary(), self.expr(object));
        let object = Expr::bind(variable, self.now(object));
        sequence![
            object,
            self.members(Source::Variable(variable), is_package, |it| it.owned_by(owner, |it| it.block(body, false))),
            Expr::Get(variable)
        ]
    }

    /// A package is a class that imports itself, and that can be continued.
    pub(super) fn package(&mut self, target: &ast::Expr, body: &ast::Block) -> Expr {
        let name = self.tables.name(target.last_name().map_or("", |word| &word.text));
        match self.scopes.is_top_level() && !self.packages.insert(name) && self.born_slot(self.lobby, name).is_some() {
            true => self.do_block(target, body, true),
            false => self.class_declaration(target, &[], body, true),
        }
    }

    pub(super) fn class_declaration(
        &mut self,
        target: &ast::Expr,
        parents: &[ast::Expr],
        body: &ast::Block,
        is_package: bool,
    ) -> Expr {
        let Some(word) = target.last_name() else { return self.bind_target(target, |_| Expr::VOID) };
        // The statements of a top level, and of the classes in it, run once.
        let object = self.scopes.holder().and_then(|holder| holder.object).map(|_| self.static_class(&word.text));
        let known: Option<Vec<StaticId>> = parents.iter().map(|parent| self.static_parent(parent)).collect();
        let (root, cast) = (self.class("Object"), Word { text: format!("as{}", word.text), span: word.span });
        let mut out = Vec::new();
        let owner = if let Kind::Slot(owner, _) = &target.kind { Some(self.expr(owner)) } else { None };
        let owner = owner.map(|owner| self.hold(owner, &mut out));
        let class = match object {
            Some(object) => Source::Const(Const::Static(object)),
            None => self.hold(Expr::silent(Op::Clone, [Expr::Const(Const::Static(root))]), &mut out),
        };
        match (object, known) {
            (Some(object), Some(known)) => self.set_protos(object, if known.is_empty() { vec![root] } else { known }),
            _ if parents.is_empty() => {}
            _ => {
                let args = vec![self.read(class), Expr::silent(Op::NewList, self.all(parents))];
                out.push(Expr::Op(Op::Runtime(Entry::sinew_set_protos), args, self.at(word.span)));
            }
        }
        let (owner, value) = (owner.map(|owner| self.read(owner)), self.read(class));
        out.push(match owner {
            Some(owner) => self.define_in(owner, word, value),
            None => self.bind(word, None, value),
        });

        let members = self.members(class, is_package, |it| {
            if object.is_none() {
                let name = it.text(&word.text);
                out.push(it.define_member(&Word { text: "type".to_owned(), span: word.span }, name));
            }
            // A class may declare its own conversion, and `asString` or `asBool` must not become one by accident.
            if !it.file.declared.contains(&cast.text) && !it.library.defines(&cast.text, Asked::Receiver) {
                let identity = it.identity();
                out.push(it.define_member(&cast, identity));
            }
            it.owned_by(Some(&word.text), |it| it.block(body, false))
        });
        out.push(members);
        out.retain(|code| !matches!(code, Expr::Const(_)));
        out.push(self.read(class));
        if out.len() == 1 { out.remove(0) } else { Expr::Sequence(out) }
    }
}
