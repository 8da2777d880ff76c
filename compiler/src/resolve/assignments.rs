//! Assignments, and the reflection that stands for them.

use super::Resolver;
use super::core::{Expr, sequence};
use super::names::Asked;
use super::scopes::{Binding, Source};
use crate::abi::SendMode;
use crate::diagnostic::Diagnostic;
use crate::ir::{Class, Const, Message, Name, Op};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Word};

/// Something that can be assigned, with its parts already evaluated.
enum Target {
    Variable(Binding, Span),
    Slot {
        object: Source,
        name: Name,
        is_unqualified: bool,
        span: Span,
    },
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
        let (object, name, is_unqualified, span) = match &expr.kind {
            Kind::Name(word) => match self.local(&word.text) {
                Some(binding) => return Some(Target::Variable(binding, word.span)),
                None if matches!(word.text.as_str(), "true" | "false" | "nil" | "void") => return None,
                None if self.is_data_name(&word.text) => return None,
                None => {
                    let (owner, name, is_unqualified) = self.owner(word);
                    (owner, name, is_unqualified, word.span)
                }
            },
            Kind::Slot(object, word) => (self.expr(object), self.ask(word, Asked::Receiver), false, word.span),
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
        Some(Target::Slot { object: self.hold(object, out), name, is_unqualified, span })
    }

    fn load(&mut self, target: &Target) -> Expr {
        match *target {
            Target::Variable(binding, span) => self.value_of(binding, span),
            Target::Slot { object, name, is_unqualified, span } => {
                let message = Message { is_unqualified, ..Message::new(name, SendMode::Read) };
                let value = Expr::Op(Op::Send(message), vec![self.read(object)], self.at(span));
                self.pinned_if_place(name, value)
            }
            Target::Item { collection, ref indices, span, .. } => {
                self.send_to_item("[]", collection, indices, None, span)
            }
        }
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
    fn store(&mut self, target: &Target, value: Expr, may_replace_string: bool) -> Expr {
        let mut out = Vec::new();
        match *target {
            Target::Variable(binding, span) if let Some(ty) = binding.pool => {
                let pool = self.get(binding.variable);
                self.replace_root(pool, ty, value, span)
            }
            Target::Variable(binding, span) => {
                let value = self.expect(binding.annotation, value, span);
                self.set(binding.variable, value)
            }
            Target::Slot { object, name, is_unqualified, span } => {
                let value = self.hold(value, &mut out);
                if !self.in_library() && self.file.annotated.contains(&self.tables[name]) {
                    let checker = checker_of(&self.tables[name]);
                    out.push(self.hook(&checker, (object, name, is_unqualified), value, Expr::VOID, span));
                }
                self.names.changed.insert(name);
                let args = vec![self.read(object), self.read(value)];
                let mut update =
                    sequence![Expr::Op(Op::Update { name, is_unqualified }, args, self.at(span)), self.read(value)];
                if self.has_setter(name) || self.library.has_setter(&self.tables[name]) {
                    let setter = setter_of(&self.tables[name]);
                    update = self.hook(&setter, (object, name, is_unqualified), value, update, span);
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

    /// Passes a value to a hidden function of the object that an assignment to a slot reaches, if that has it.
    fn hook(&mut self, hook: &str, slot: (Source, Name, bool), value: Source, otherwise: Expr, span: Span) -> Expr {
        let ((object, name, is_unqualified), mut out) = (slot, Vec::new());
        let mut owner = self.read(object);
        if is_unqualified {
            let has_slot = Expr::silent(Op::Has { name, with_global: false }, [self.read(object)]);
            owner = Expr::branch(has_slot, owner, Expr::Const(Const::Static(self.lobby)));
        }
        let owner = self.hold(owner, &mut out);
        let has_hook = Expr::silent(Op::Has { name: self.tables.name(hook), with_global: false }, [self.read(owner)]);
        let args = vec![self.read(owner), self.read(value)];
        out.push(Expr::branch(has_hook, self.send(hook, args, span), otherwise));
        Expr::Sequence(out)
    }

    fn not_assignable(&mut self, target: &ast::Expr) -> Expr {
        if matches!(target.kind, Kind::Unsupported(_)) {
            return self.expr(target);
        }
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
            let args = vec![it.read(old), Expr::Const(Const::number(1.0))];
            it.send(&operator.text[..1], args, operator.span)
        });
        match before.filter(|_| postfix) {
            Some(before) => sequence![change, self.read(before)],
            None => change,
        }
    }

    /// `o.setSlot("name", value)` and its like, which are the syntax of slots in another spelling.
    pub(super) fn reflection(
        &mut self,
        receiver: Option<&ast::Expr>,
        method: &Word,
        arguments: &[ast::Expr],
    ) -> Option<Expr> {
        let count = match method.text.as_str() {
            "hasSlot" | "getSlotValue" | "createSlot" | "removeSlot" | "removeLocalSlot" => 1,
            "getSlot" if self.dialect == super::Dialect::Two => 1,
            "setSlot" | "setSlotValue" | "updateSlot" => 2,
            _ => return None,
        };
        if arguments.len() != count {
            let noun = if count == 1 { "the name of a slot" } else { "the name of a slot and a value" };
            return Some(self.fail(Diagnostic::new(method.span, format!("`{}` takes {noun}", method.text))));
        }
        let Kind::Text(text) = &arguments[0].kind else {
            return Some(self.fail(Diagnostic::not_yet(arguments[0].span, "a slot name that is not a literal string")));
        };
        if text.starts_with('$') && !self.in_library() {
            return Some(
                self.fail(Diagnostic::new(arguments[0].span, "names that start with `$` belong to the library")),
            );
        }
        let word = Word { text: text.clone(), span: arguments[0].span };
        let object = receiver.map(|receiver| self.expr(receiver)).unwrap_or_else(|| self.this());
        let value = arguments.get(1).map_or(Expr::VOID, |value| self.expr(value));
        let (name, place) = (self.mention(text), self.at(method.span));
        self.names.log.push(name);
        Some(match method.text.as_str() {
            "hasSlot" => Expr::silent(Op::Has { name, with_global: !self.in_library() }, [object]),
            "getSlotValue" | "getSlot" => {
                let value = Expr::Op(Op::Send(Message::new(name, SendMode::Fetch)), vec![object], place);
                self.pinned_if_place(name, value)
            }
            "removeSlot" | "removeLocalSlot" => {
                self.names.changed.insert(name);
                let mut out = Vec::new();
                let object = self.hold(object, &mut out);
                out.extend([Expr::Op(Op::Remove(name), vec![self.read(object)], place), self.read(object)]);
                Expr::Sequence(out)
            }
            "updateSlot" => {
                let mut out = Vec::new();
                let target = Target::Slot {
                    object: self.hold(object, &mut out),
                    name,
                    is_unqualified: false,
                    span: method.span,
                };
                out.push(self.store(&target, value, false));
                Expr::Sequence(out)
            }
            _ => self.define(object, &word, value),
        })
    }
}
