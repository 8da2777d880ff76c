//! `var`, `const`, `function` and `enum`, as variables or as slots.
//!
//! A constant that a top level or a static class declares is *born* in it: the slot exists from the start, so that
//! no code has to check for it. That is done only when no code before the declaration could notice.

use super::annotations::Annotation;
use super::assignments::checker_of;
use super::core::{Expr, sequence};
use super::names::EXPOSURE;
use super::reflection::LISTING;
use super::scopes::Holder;
use super::{Resolver, Use};
use crate::diagnostic::Diagnostic;
use crate::ir::{Op, StaticId};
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

    pub(super) fn bind_target(&mut self, target: &ast::Expr, value: impl FnOnce(&mut Self) -> Expr) -> Expr {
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
}
