//! Assignments.

use super::core::{Expr, send_op, sequence};
use super::names::Asked;
use super::scopes::{Binding, Source};
use super::{Resolver, Use};
use crate::abi::{Role, SendMode};
use crate::diagnostic::Diagnostic;
use crate::ir::{Class, Const, Entry, Message, Name, Op, StaticId};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Word};

/// Something that can be assigned, with its parts already evaluated.
pub enum Target {
    Variable(Binding, Span),
    Slot {
        object: Source,
        name: Name,
        top: Option<StaticId>,
        span: Span,
    },
    /// The object, and the names of its slot and of the property.
    Property([Source; 3], Span),
    /// `holder` is where the collection came from: a string does not change, so it is replaced there.
    Item {
        collection: Source,
        indices: Vec<Source>,
        holder: Option<Box<Target>>,
        span: Span,
    },
}

/// The hidden slot that checks what is assigned to a slot declared with a type. It is inherited with that slot.
pub fn checker_of(slot: &str) -> String {
    format!("$check {slot}")
}

/// The hidden slot that takes what is assigned to a pool or to the field of a node.
pub fn setter_of(slot: &str) -> String {
    format!("$set {slot}")
}

impl Resolver<'_> {
    fn target(&mut self, expr: &ast::Expr, out: &mut Vec<Expr>) -> Option<Target> {
        let (object, name, top, span) = match &expr.kind {
            Kind::Name(word) => match self.local(&word.text) {
                Some(binding) => return Some(Target::Variable(binding, word.span)),
                None if matches!(word.text.as_str(), "true" | "false" | "nil" | "void") => return None,
                None if self.is_data_name(&word.text) => return None,
                None => {
                    let (owner, name, top) = self.owner(word);
                    (owner, name, top, word.span)
                }
            },
            Kind::Slot(object, _) if self.is_predefined(object, "super") => return None,
            Kind::Slot(object, word) => {
                let object = self.expr(object);
                (
                    if self.in_library() { object } else { self.now(object) },
                    self.ask(word, Asked::Receiver),
                    None,
                    word.span,
                )
            }
            Kind::Property(slot, word) => return Some(Target::Property(self.property(slot, word, out)?, word.span)),
            Kind::Index(collection, indices) => {
                let holder = self.target(collection, out);
                let value = holder.as_ref().map(|holder| self.load(holder)).unwrap_or_else(|| self.expr(collection));
                let (span, collection) = (Span { start: collection.span.end, ..expr.span }, self.hold(value, out));
                let indices = self.all(indices).into_iter().map(|index| self.hold(index, out)).collect();
                return Some(Target::Item {
                    collection,
                    indices,
                    holder: holder.filter(|_| !self.in_library()).map(Box::new),
                    span,
                });
            }
            _ => return None,
        };
        Some(Target::Slot { object: self.hold(object, out), name, top, span })
    }

    fn load(&mut self, target: &Target) -> Expr {
        match *target {
            Target::Variable(binding, span) => self.value_of(binding, span),
            Target::Slot { object, name, top, span } => {
                let message = Message { top, ..Message::new(name, SendMode::Read) };
                let value = Expr::Op(Op::Send(message), vec![self.read(object)], self.at(span));
                self.pinned_if_place(name, value)
            }
            Target::Property([object, names @ ..], span) => {
                self.send_to_item("getProperty", object, &names, None, span)
            }
            Target::Item { collection, ref indices, span, .. } => {
                self.send_to_item("[]", collection, indices, None, span)
            }
        }
    }

    /// Reads what could also be assigned.
    pub(super) fn value_of_target(&mut self, expr: &ast::Expr) -> Expr {
        let mut out = Vec::new();
        let value = self.target(expr, &mut out).map_or(Expr::VOID, |target| self.load(&target));
        out.push(value);
        Expr::Sequence(out)
    }

    fn send_to_item(
        &mut self,
        name: &str,
        collection: Source,
        indices: &[Source],
        value: Option<Source>,
        span: Span,
    ) -> Expr {
        let args = [collection].iter().chain(indices).chain(&value).map(|&source| self.read(source)).collect();
        self.send(name, args, span)
    }

    /// Gives the value that it stores.
    pub(super) fn store(&mut self, target: &Target, value: Expr, may_replace_string: bool) -> Expr {
        let mut out = Vec::new();
        match *target {
            Target::Variable(binding, span) if let Some(ty) = binding.pool => {
                let pool = self.get(binding.variable);
                self.replace_root(pool, ty, value, span)
            }
            // Only a string would be replaced here, and changing an item of anything else is no assignment.
            Target::Variable(binding, span) if binding.is_constant && !may_replace_string => {
                self.throw_fault("Constness", "cannot modify const slot", span)
            }
            Target::Variable(binding, span) if binding.is_constant => self.fail(
                Diagnostic::new(span, "a constant, or a label of a form, cannot be assigned")
                    .advise("declare it with `var` alone, outside any form"),
            ),
            Target::Property([object, names @ ..], span) => {
                let value = self.hold(value, &mut out);
                out.push(self.send_to_item("setProperty", object, &names, Some(value), span));
                Expr::Sequence(out)
            }
            Target::Variable(binding, span) => {
                let value = self.expect(binding.annotation, value, span);
                self.set(binding.variable, value)
            }
            Target::Slot { object, name, top, span } => {
                let value = self.hold(value, &mut out);
                if !self.in_library() && self.file.annotated.contains(&self.tables[name]) {
                    let checker = checker_of(&self.tables[name]);
                    out.push(self.hook(&checker, (object, name, top), value, Expr::VOID, span));
                }
                self.names.changed.insert(name);
                let mut update = self.update((object, name, top), value, span);
                let is_field = !self.in_library() && self.file.fields.contains(&self.tables[name]);
                if is_field || self.has_setter(name) || self.library.has_setter(&self.tables[name]) {
                    let setter = setter_of(&self.tables[name]);
                    update = self.hook(&setter, (object, name, top), value, update, span);
                }
                out.push(update);
                Expr::Sequence(out)
            }
            Target::Item { collection, ref indices, ref holder, span } => {
                let value = self.hold(value, &mut out);
                let mut change = self.send_to_item("[]=", collection, indices, Some(value), span);
                if let Some(holder) = holder.as_ref().filter(|_| may_replace_string) {
                    let is_string = Expr::silent(Op::Is(Class::String), [self.read(collection)]);
                    let changed = self.send_to_item("$with", collection, indices, Some(value), span);
                    change = Expr::branch(is_string, self.store(holder, changed, false), change);
                }
                out.extend([change, self.read(value)]);
                Expr::Sequence(out)
            }
        }
    }

    /// Assigns a slot. Each test that comes first is there only if the program can need it, and inference removes it
    /// for the objects that cannot.
    fn update(&mut self, slot: (Source, Name, Option<StaticId>), value: Source, span: Span) -> Expr {
        let ((object, name, top), place) = (slot, self.at(span));
        let (text, is_own) = (self.tables[name].to_owned(), !self.in_library());
        let operands = |it: &mut Self| vec![it.read(object), it.read(value)];
        let mut update = match &*text {
            "protos" if is_own && !self.file.declared.contains("protos") => {
                let args = operands(self);
                self.send("setProtos", args, span)
            }
            _ => Expr::Op(Op::Update { name, top }, operands(self), place),
        };
        if self.uses(Use::Slots) && !text.starts_with('$') {
            let constants =
                [Const::Slot(name), top.map_or(Const::Nil, Const::Static), Const::Integer(Role::Accessor as i64)];
            let args: Vec<Expr> = [self.read(object)].into_iter().chain(constants.map(Expr::Const)).collect();
            let write = send_op(name, SendMode::Write, top);
            update = Expr::branch(
                Expr::runtime(Entry::sinew_finds_role, args),
                Expr::Op(write, operands(self), place),
                update,
            );
        }
        let is_named = self.file.constants.contains(&text)
            || ["setConstSlot", "setConstSlotValue"].iter().any(|it| self.file.words.contains(*it));
        if is_named && is_own {
            let mut out = Vec::new();
            let (owner, mark) = (self.holder_of(object, name, top), self.tables.name("$constants"));
            let owner = self.hold(owner, &mut out);
            let args = vec![self.read(owner), self.text(&text)];
            out.extend([
                Expr::branch(self.has(owner, mark), self.send("$refuseConstant", args, span), Expr::VOID),
                update,
            ]);
            update = Expr::Sequence(out);
        }
        update = sequence![update, self.read(value)];
        if is_own && (self.uses(Use::Forms) || self.uses(Use::Groups) && top.is_none()) {
            let (hook, args) = (self.mention("$assign"), vec![self.read(object), self.text(&text), self.read(value)]);
            update = Expr::branch(self.has(object, hook), self.send("$assign", args, span), update);
        }
        update
    }

    /// Passes a value to a hidden function of the object that an assignment to a slot reaches, if that has it.
    fn hook(
        &mut self,
        hook: &str,
        slot: (Source, Name, Option<StaticId>),
        value: Source,
        otherwise: Expr,
        span: Span,
    ) -> Expr {
        let ((object, name, top), mut out) = (slot, Vec::new());
        let owner = self.holder_of(object, name, top);
        let owner = self.hold(owner, &mut out);
        let has_hook = Expr::silent(Op::Has { name: self.tables.name(hook), with_global: false }, [self.read(owner)]);
        let args = vec![self.read(owner), self.read(value)];
        let mut passed = self.send(hook, args, span);
        if hook == setter_of("val") {
            passed = self.marked(passed, Entry::sinew_assigned, span);
        }
        out.push(Expr::branch(has_hook, passed, otherwise));
        Expr::Sequence(out)
    }

    fn not_assignable(&mut self, target: &ast::Expr) -> Expr {
        self.fail(
            Diagnostic::new(target.span, "this cannot be assigned")
                .advise("only a variable, a slot, an item or a pattern can"),
        )
    }

    /// Assigns a value that has been resolved already.
    pub(super) fn assign(&mut self, target: &ast::Expr, value: impl FnOnce(&mut Self) -> Expr) -> Expr {
        self.modify(target, |it, _, _| value(it))
    }

    /// Appends the evaluation of a target's parts, and gives a closure that reads it and one that assigns it.
    pub(super) fn accessors(&mut self, target: &ast::Expr, out: &mut Vec<Expr>) -> [Expr; 2] {
        let Some(place) = self.target(target, out) else { return [self.not_assignable(target), Expr::VOID] };
        [
            self.fragment("read", 0, |it, _| it.load(&place)),
            self.fragment("write", 1, |it, value| it.store(&place, Expr::Get(value[0]), false)),
        ]
    }

    fn modify(&mut self, target: &ast::Expr, value: impl FnOnce(&mut Self, &Target, &mut Vec<Expr>) -> Expr) -> Expr {
        let mut out = Vec::new();
        let Some(target) = self.target(target, &mut out) else { return self.not_assignable(target) };
        let value = value(self, &target, &mut out);
        out.push(self.store(&target, value, true));
        Expr::Sequence(out)
    }

    pub(super) fn assignment(&mut self, target: &ast::Expr, operator: Option<&Word>, value: &ast::Expr) -> Expr {
        match (operator, &target.kind) {
            (None, Kind::List(_) | Kind::Tuple(_) | Kind::Dictionary(_)) => self.destructure(target, value),
            (None, Kind::Call(tag, _)) if !self.tags_named(tag).is_empty() => self.destructure(target, value),
            (None, Kind::Call(..)) if self.settings.is_transcript => self.destructure(target, value),
            (None, Kind::Slot(_, word))
                if let Kind::Function(function) = &value.kind
                    && function.looks_above =>
            {
                self.modify(target, |it, target, _| match *target {
                    Target::Slot { object, .. } => it.method_of(object, word, function),
                    _ => it.expr(value),
                })
            }
            (None, _) => self.assign(target, |it| it.expr_for(value, it.type_of_place(target))),
            (Some(operator), _) => self.modify(target, |it, target, _| {
                let args = vec![it.load(target), it.expr(value)];
                it.send(&operator.text, args, operator.span)
            }),
        }
    }

    pub(super) fn step(&mut self, target: &ast::Expr, operator: &Word, postfix: bool) -> Expr {
        let mut before = None;
        let change = self.modify(target, |it, target, out| {
            let old = it.load(target);
            let old = *before.insert(it.hold(old, out));
            if it.file.declared.contains(&operator.text) && !it.in_library() {
                let args = vec![it.read(old)];
                return it.send(&operator.text, args, operator.span);
            }
            let args = vec![it.read(old), Expr::Const(Const::number(1.0))];
            it.send(&operator.text[..1], args, operator.span)
        });
        match before.filter(|_| postfix) {
            Some(before) => sequence![change, self.read(before)],
            None => change,
        }
    }
}
