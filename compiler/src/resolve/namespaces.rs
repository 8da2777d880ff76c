//! The static namespace: imports, `within`, and where they make an unqualified name look.

use super::Resolver;
use super::core::{Expr, sequence};
use super::library::PACKAGES;
use super::names::Asked;
use super::scopes::{Binding, Source};
use crate::abi::SendMode;
use crate::ir::{Const, Entry, Name, Op, Static, StaticId};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Word};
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
                let form = self.new_form(word.span, &mut out);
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

    /// `Form.root`
    pub(super) fn root(&mut self, span: Span) -> Expr {
        let mut out = Vec::new();
        let form = self.new_form(span, &mut out);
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
}
