//! Forms, imports, `within`, `dynamic`, and where they make an unqualified name look.

use super::Resolver;
use super::core::{Expr, sequence};
use super::library::PACKAGES;
use super::names::Asked;
use super::scopes::{Binding, Source};
use crate::abi::SendMode;
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Entry, Name, Op, Static, StaticId};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Routine, Word};
use cranelift_entity::EntityRef;

/// An object whose slots can be named without it.
#[derive(Clone, Copy)]
pub struct Opened {
    object: Source,
    /// A top level or a class keeps it in this hidden slot, so that its functions capture nothing.
    slot: Option<Name>,
    only: Option<Name>,
    pub rank: Rank,
    /// The variables from this index on are declared after it.
    pub since: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rank {
    /// After the locals and `this`.
    Import,
    /// Hides what was declared before.
    Extension,
    /// Nothing that was declared before is visible.
    Seal,
}

impl Resolver<'_> {
    pub(super) fn open(&mut self, object: Expr, only: Option<Name>, rank: Rank, out: &mut Vec<Expr>) {
        let holder =
            self.scopes.holder().and_then(|holder| holder.object).filter(|_| !matches!(object, Expr::Const(_)));
        let (object, slot) = match holder.map(Const::Static) {
            Some(holder) => {
                let variable = self.temporary();
                let slot = self.tables.name(&format!("$import {}", variable.index()));
                out.push(Expr::silent(Op::Define(slot), [Expr::Const(holder), object]));
                (Source::Const(holder), Some(slot))
            }
            None => (self.hold(object, out), None),
        };
        self.scopes.opened.push(Opened { object, slot, only, rank, since: self.variables.len() });
    }

    fn opened_object(&mut self, opened: Opened) -> Expr {
        let object = self.read(opened.object);
        match opened.slot {
            Some(slot) => Expr::silent(Op::Send(crate::ir::Message::new(slot, SendMode::Fetch)), [object]),
            None => object,
        }
    }

    fn offers(&mut self, opened: Opened, name: Name) -> Expr {
        let object = self.opened_object(opened);
        // What every form or object inherits is not on offer.
        let offers = match self.library.is_inherited(&self.tables[name]) {
            true => Expr::runtime(Entry::sinew_has_named, [object, Expr::Const(Const::String(name))]),
            false => Expr::silent(Op::Has { name, with_global: false }, [object]),
        };
        match opened.slot {
            // In a transcript, the import may have failed.
            Some(slot) => Expr::branch(self.has(opened.object, slot), offers, Expr::boolean(false)),
            None => offers,
        }
    }

    /// Those that are visible and may have a name, the outermost first.
    fn opened_for(&self, name: Option<Name>) -> Vec<Opened> {
        let visible = &self.scopes.opened[self.scopes.seal().unwrap_or(0)..];
        visible.iter().filter(|it| it.only.is_none() || name.is_none() || it.only == name).copied().collect()
    }

    /// The object that an unqualified name is first looked up in, and the top level that comes next.
    pub(super) fn owner(&mut self, word: &Word) -> (Expr, Name, Option<StaticId>) {
        if self.in_library() {
            let owner = match &word.text {
                text if self.library.is_package(text) && !self.library.is_own_member(text) => {
                    self.class_value(PACKAGES)
                }
                text if self.library.means_global(text) => self.class_value("Global"),
                _ => self.this(),
            };
            return (owner, self.mention(&word.text), None);
        }
        let this = self.scopes.function().this;
        let is_top = matches!(this, Source::Const(Const::Static(this)) if this == self.lobby);
        let name = self.ask(word, if is_top && self.scopes.opened.is_empty() { Asked::TopLevel } else { Asked::This });
        let (imports, others): (Vec<Opened>, _) =
            self.opened_for(Some(name)).into_iter().partition(|it| it.rank == Rank::Import);
        let is_sealed = self.scopes.seal().is_some();
        let choose = |it: &mut Self, otherwise, &opened: &Opened| {
            Expr::branch(it.offers(opened, name), it.opened_object(opened), otherwise)
        };
        let last = match is_sealed {
            true => {
                let problem = format!("lookup failed: {} (`within` shows only the labels of its form)", word.text);
                self.throw_fault("Lookup", &problem, word.span)
            }
            false => self.this(),
        };
        let mut owner = imports.iter().fold(last, |otherwise, opened| choose(self, otherwise, opened));
        if !imports.is_empty() && !is_sealed {
            owner = Expr::branch(self.has(this, name), self.this(), owner);
        }
        (others.iter().fold(owner, |otherwise, opened| choose(self, otherwise, opened)), name, Some(self.lobby))
    }

    /// The value of a variable, unless a form that has been opened since hides it.
    pub(super) fn variable(&mut self, binding: Binding, word: &Word) -> Expr {
        let (name, value) = (self.tables.name(&word.text), self.value_of(binding, word.span));
        let later = self.opened_for(Some(name)).into_iter();
        later.filter(|it| it.rank != Rank::Import && it.since > binding.variable.index()).fold(
            value,
            |otherwise, opened| {
                let args = vec![self.opened_object(opened)];
                Expr::branch(
                    self.offers(opened, name),
                    self.send_at(SendMode::Fetch, &word.text, args, word.span),
                    otherwise,
                )
            },
        )
    }

    pub(super) fn import(&mut self, path: &ast::Expr, is_all: bool) -> Expr {
        let mut out = Vec::new();
        match &path.kind {
            _ if is_all => {
                let object = self.imported(path);
                let object = self.now(object);
                self.open(object, None, Rank::Import, &mut out);
            }
            Kind::Slot(object, word) => {
                let (object, name) = (self.imported(object), self.ask(word, Asked::Receiver));
                let object = self.hold(object, &mut out);
                let args = vec![self.read(object)];
                out.push(self.send_at(SendMode::Fetch, &word.text, args, word.span));
                let object = self.read(object);
                self.open(object, Some(name), Rank::Import, &mut out);
            }
            Kind::Name(word) if self.imports_package(word) => {
                let (packages, name) = (self.class_value(PACKAGES), self.defined_name(word));
                self.open(packages, Some(name), Rank::Import, &mut out);
            }
            Kind::Name(word) if let Some(module) = self.module_named(word) => {
                let form = self.send_to_class("Form", "$new", Vec::new(), word.span);
                let form = self.hold(form, &mut out);
                out.push(self.put_label(form, word, module, true));
                let (form, name) = (self.read(form), self.tables.name(&word.text));
                self.open(form, Some(name), Rank::Import, &mut out);
            }
            _ => out.push(self.expr(path)),
        }
        sequence![Expr::Sequence(out), Expr::VOID]
    }

    /// Whether an expression names a package of the library, which has been imported.
    pub(super) fn names_package(&self, expr: &ast::Expr, package: &str) -> bool {
        let is_packages =
            |object| matches!(self.statics[object], Static::Object { name, .. } if &self.tables[name] == PACKAGES);
        let brings = |it: &Opened| {
            it.only.is_some_and(|name| &self.tables[name] == package)
                && matches!(it.object, Source::Const(Const::Static(object)) if is_packages(object))
        };
        self.is_predefined(expr, package) && (self.in_library() || self.opened_for(None).iter().any(brings))
    }

    fn imported(&mut self, path: &ast::Expr) -> Expr {
        match &path.kind {
            Kind::Name(word) if self.imports_package(word) => self.class_value(&word.text),
            Kind::Name(word) if let Some(module) = self.module_named(word) => module,
            Kind::Slot(object, word) => {
                let args = vec![self.imported(object)];
                self.ask(word, Asked::Receiver);
                self.send_at(SendMode::Read, &word.text, args, word.span)
            }
            _ => self.expr(path),
        }
    }

    /// The text of a label, which may then be used as the name of a slot.
    pub(super) fn label(&mut self, word: &Word) -> Expr {
        Expr::Const(Const::String(self.defined_name(word)))
    }

    /// Adds a label to a form that is being made.
    fn put_label(&mut self, form: Source, word: &Word, value: Expr, is_new: bool) -> Expr {
        let (object, label) = (self.read(form), self.label(word));
        if !is_new {
            return self.send("$put", vec![object, label, value], word.span);
        }
        let args = vec![self.read(form), label];
        sequence![self.define(object, word, value), self.send("$listLabel", args, word.span)]
    }

    pub(super) fn form(&mut self, body: &ast::Block, span: Span) -> Expr {
        let (mut out, new) = (Vec::new(), self.send_to_class("Form", "$new", Vec::new(), span));
        let (form, mut labels) = (self.hold(new, &mut out), Some(rustc_hash::FxHashSet::default()));
        self.scoped(|it| {
            for part in body.parts() {
                let (word, value) = match &part.kind {
                    Kind::Assign { target, operator: None, value }
                    | Kind::Declare { target, value: Some(value), annotation: None }
                        if let Kind::Name(word) = &target.kind =>
                    {
                        let value = it.expr(value);
                        it.scopes.forget(it.tables.name(&word.text));
                        (word, it.bind(word, None, value))
                    }
                    Kind::Function(function) if matches!(function.routine, Routine::Getter | Routine::Setter) => {
                        let error = Diagnostic::new(part.span, "a form holds values, so it has no getters or setters");
                        it.fail(error.advise("declare a function"));
                        continue;
                    }
                    Kind::Function(function)
                        if let Some(ast::Expr { kind: Kind::Name(word), .. }) = &function.target =>
                    {
                        it.scopes.forget(it.tables.name(&word.text));
                        (word, it.expr(part))
                    }
                    Kind::Class { target, .. } if let Kind::Name(word) = &target.kind => (word, it.expr(part)),
                    Kind::Tagged { tag, .. } if let Kind::Name(word) = &tag.kind => {
                        let error = Diagnostic::new(part.span, "a form binds its labels with `=`");
                        it.fail(error.advise(format!("write `{} = …`", word.text)));
                        continue;
                    }
                    _ => {
                        let args = vec![it.read(form), it.expr(part)];
                        let extension = it.send("$extend", args, part.span);
                        it.open(extension, None, Rank::Extension, &mut out);
                        labels = None;
                        continue;
                    }
                };
                it.make_constant(word);
                let value = it.hold(value, &mut out);
                let (value, is_new) = (it.read(value), labels.as_mut().is_some_and(|all| all.insert(&word.text)));
                out.push(it.put_label(form, word, value, is_new));
            }
        });
        out.push(self.read(form));
        Expr::Sequence(out)
    }

    /// `Form.root`
    pub(super) fn root(&mut self, span: Span) -> Expr {
        let (mut out, new) = (Vec::new(), self.send_to_class("Form", "$new", Vec::new(), span));
        let form = self.hold(new, &mut out);
        let (imports, others): (Vec<Opened>, Vec<_>) =
            self.opened_for(None).into_iter().partition(|it| it.rank == Rank::Import);
        let take = |it: &mut Self, object, names: Vec<Name>, takes_others| {
            let names: Vec<Expr> = names.into_iter().map(|name| Expr::Const(Const::String(name))).collect();
            let args = vec![it.read(form), object, Expr::silent(Op::NewList, names), Expr::boolean(takes_others)];
            it.send("$take", args, span)
        };
        // Each hides those before it. In a function, the whole of the top level is visible.
        let is_in_function = self.scopes.functions.iter().any(|function| function.is_written);
        let top = self
            .scopes
            .seal()
            .is_none()
            .then(|| take(self, Expr::Const(Const::Static(self.lobby)), self.scopes.top_names(), is_in_function));
        let (before, after) = if is_in_function { (top, None) } else { (None, top) };
        out.extend(before);
        let open = |it: &mut Self, opened: Opened| {
            let object = it.opened_object(opened);
            take(it, object, opened.only.into_iter().collect(), opened.only.is_none())
        };
        out.extend(imports.into_iter().map(|opened| open(self, opened)).collect::<Vec<_>>());
        out.extend(after);
        out.extend(others.into_iter().map(|opened| open(self, opened)).collect::<Vec<_>>());
        for name in self.scopes.visible().collect::<Vec<_>>() {
            let word = Word { text: self.tables[name].to_owned(), span };
            if let Some(binding) = self.local(&word.text).filter(|_| !word.text.starts_with('$') && word.text != "call")
            {
                let value = self.variable(binding, &word);
                out.push(self.put_label(form, &word, value, false));
            }
        }
        out.push(self.read(form));
        Expr::Sequence(out)
    }

    pub(super) fn within(&mut self, form: &ast::Expr, body: &ast::Expr) -> Expr {
        let args = vec![self.expr(form)];
        let form = self.send_to_class("Form", "$checked", args, form.span);
        self.scoped(|it| {
            let mut out = Vec::new();
            it.open(form, None, Rank::Seal, &mut out);
            out.push(it.expr(body));
            Expr::Sequence(out)
        })
    }

    /// `dynamic (labels) body`
    pub(super) fn dynamic(&mut self, labels: &[ast::Expr], body: &ast::Expr, span: Span) -> Expr {
        let (mut out, new) = (Vec::new(), self.send_to_class("Form", "$new", Vec::new(), span));
        let (form, outer) = (self.hold(new, &mut out), self.temporary());
        for part in labels {
            out.push(match &part.kind {
                Kind::Labelled(word, value) => {
                    let value = self.expr(value);
                    self.put_label(form, word, value, false)
                }
                Kind::Spread(_) => self.fail(
                    Diagnostic::new(part.span, "a form extends `dynamic` as it is").advise("leave out the `...`"),
                ),
                _ => {
                    let args = vec![self.read(form), self.expr(part)];
                    self.send("$extend", args, part.span)
                }
            });
        }
        let args = vec![self.read(form)];
        out.push(Expr::bind(outer, self.send_to_class("Dynamic", "$enter", args, span)));
        out.push(self.finally(
            |it| it.optional(Some(body)),
            |it| it.send_to_class("Dynamic", "$leave", vec![Expr::Get(outer)], span),
        ));
        Expr::Sequence(out)
    }
}
