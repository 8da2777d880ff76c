//! Literals, names, messages and operators.

use super::core::{Expr, sequence};
use super::names::Asked;
use super::scopes::{Exit, Source};
use super::{Dialect, Resolver};
use crate::abi::{MAX_ARGUMENTS, SendMode};
use crate::diagnostic::Diagnostic;
use crate::ir::{Class, Const, Entry, Message, Name, Op, Place, Primitive, Type};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Word};

impl Resolver<'_> {
    pub(super) fn expr(&mut self, expr: &ast::Expr) -> Expr {
        let span = expr.span;
        match &expr.kind {
            Kind::Name(_) | Kind::Slot(..) | Kind::Call(..) if let Some(node) = self.node(expr, None) => node,
            Kind::Number(number) => Expr::Const(Const::number(*number)),
            Kind::Text(text) => self.text(text),
            Kind::Name(word) => self.name(word),
            Kind::This => self.this(),
            Kind::List(items) => Expr::Op(Op::NewList, self.all(items), self.at(span)),
            Kind::Tuple(items) => {
                let members = Expr::silent(Op::NewList, self.all(items));
                self.send_to_class("Tuple", "$new", vec![members], span)
            }
            // A short one needs no list.
            Kind::Vector(members) if (2..=4).contains(&members.len()) => {
                let members = self.all(members);
                self.send_to_class("Vector", "new", members, span)
            }
            Kind::Vector(parts) | Kind::Matrix(parts) => {
                let class = if matches!(expr.kind, Kind::Vector(_)) { "Vector" } else { "Matrix" };
                let parts = Expr::silent(Op::NewList, self.all(parts));
                self.send_to_class(class, "new", vec![parts], span)
            }
            Kind::Dictionary(entries) => {
                let mut dictionary = self.send_to_class("Dictionary", "new", Vec::new(), span);
                for (key, value) in entries {
                    let args = vec![dictionary, self.expr(key), self.expr(value)];
                    dictionary = self.send("$setOnce", args, key.span);
                }
                dictionary
            }
            Kind::Slot(receiver, word)
                if word.text == "scope" && receiver.last_name().is_some_and(|it| it.text == "Tag") =>
            {
                self.scope_tag(span)
            }
            Kind::Slot(receiver, word) => self.message(Some(receiver), word, self.naming_mode(), &[]),
            Kind::SlotValue(None, word) if self.local(&word.text).is_some() => self.name(word),
            Kind::SlotValue(receiver, word) => self.message(receiver.as_deref(), word, SendMode::Fetch, &[]),
            Kind::Call(callee, arguments) => self.call(callee, arguments),
            Kind::Index(target, indices) => {
                let args = [self.expr(target)].into_iter().chain(self.all(indices)).collect();
                self.send("[]", args, Span { start: target.span.end, ..span })
            }
            Kind::Unary(operator, operand) => {
                let args = vec![self.expr(operand)];
                self.send(&operator.text, args, operator.span)
            }
            Kind::Binary(left, operator, right) => self.binary(left, operator, right),
            Kind::Compare(first, chain) => {
                let first = self.expr(first);
                self.comparison(first, chain)
            }
            Kind::And(left, right) | Kind::Or(left, right) => {
                let mut out = Vec::new();
                let left = self.expr(left);
                let held = self.hold(left, &mut out);
                let (first, second) = (self.read(held), self.scoped(|it| it.expr(right)));
                let test = self.read(held);
                let test = self.truth(test, span);
                let is_and = matches!(expr.kind, Kind::And(..));
                out.push(if is_and { Expr::branch(test, second, first) } else { Expr::branch(test, first, second) });
                Expr::Sequence(out)
            }
            Kind::Assign { target, operator, value } => self.assignment(target, operator.as_ref(), value),
            Kind::Step { target, operator, postfix } => self.step(target, operator, *postfix),
            Kind::Declare { target, annotation, value } => {
                self.declaration(target, annotation.as_deref(), value.as_deref())
            }
            Kind::Function(function) => self.function_declaration(function),
            Kind::Class { target, parents, body } => self.class_declaration(target, parents, body),
            Kind::Block(block) => self.scoped(|it| it.block(block, false)),
            Kind::Pipe(parts) => Expr::Sequence(parts.iter().map(|part| self.in_order(part)).collect()),
            Kind::If { condition, then, otherwise } if let Some(is_used) = self.feature_test(condition) => {
                self.optional(if is_used { Some(then) } else { otherwise.as_deref() })
            }
            Kind::If { condition, then, otherwise } => self.scoped(|it| {
                Expr::branch(it.condition(condition), it.optional(Some(then)), it.optional(otherwise.as_deref()))
            }),
            Kind::Loop { flavour, header, body } => self.scoped(|it| it.repetition(*flavour, header, body, span)),
            Kind::Switch { subject, cases } => self.scoped(|it| it.switch(subject, cases)),
            Kind::Try { body, catches, otherwise, finally } => {
                self.attempt(body, catches, otherwise.as_deref(), finally.as_deref())
            }
            Kind::Throw(value) => self.throw(value.as_deref(), span),
            Kind::Return(value) => {
                let value = value.as_deref().map_or(Expr::VOID, |value| self.expr(value));
                self.exit(Exit::Return, value, span)
            }
            Kind::Break => self.exit(Exit::Break, Expr::VOID, span),
            Kind::Continue => self.exit(Exit::Continue, Expr::VOID, span),
            Kind::Par(rejoin, branches) => self.par(*rejoin, branches, span),
            Kind::Watching { trigger, body, preempted, otherwise } => {
                self.watching(trigger, body, preempted.as_deref(), otherwise.as_deref())
            }
            Kind::Await(operand) => self.wait_for(operand, span),
            Kind::Spawn { body, pool } => self.spawn(body, pool.as_deref(), span),
            Kind::Pool { name, node_type, capacity } => {
                let capacity =
                    capacity.as_deref().map_or(Expr::Const(Const::number(f64::INFINITY)), |it| self.expr(it));
                match node_type {
                    Some(node_type) => self.node_pool(name, node_type, capacity),
                    None => self.trail_pool(name, capacity),
                }
            }
            Kind::Data(_) => Expr::VOID,
            Kind::Traversal { node, root, body } => self.traversal(node, root, body, span),
            Kind::Traverse(node) => self.traverse(node, span),
            Kind::Escape(value) => {
                let value = value.as_deref().map_or(Expr::VOID, |value| self.expr(value));
                self.exit(Exit::Escape, value, span)
            }
            Kind::Emit(event, payload) => self.emission(event, payload, span),
            Kind::Port { direction, name, parameters } => self.port(*direction, name, parameters),
            Kind::Monitor { manner, trigger, body, otherwise } => {
                self.monitor(*manner, trigger, body, otherwise.as_deref())
            }
            Kind::WaitUntil(_) => sequence![self.wait_for(expr, span), Expr::VOID],
            Kind::Watch(value) => self.watch(value),
            Kind::FreezeIf { trigger, body } => self.freeze_if(trigger, body),
            Kind::Lasting(emission, duration) => self.lasting_emission(emission, duration, span),
            Kind::Tagged { tag, body } => self.tagged(tag, body),
            Kind::Trajectory { target, value, modifiers } => self.trajectory(target, value, modifiers),
            Kind::Until { body, configuration, actual } => self.until(body, configuration, actual.as_deref()),
            Kind::Trigger { .. } => self.fail(
                Diagnostic::new(span, "a trigger is not a value")
                    .advise("use it after `await`, or in `at (…)` and its like"),
            ),
            Kind::Spread(_) => self.fail(Diagnostic::not_yet(span, "spreading with `...`")),
            Kind::Unsupported(construct) => self.fail(Diagnostic::not_yet(span, construct)),
        }
    }

    pub(super) fn all(&mut self, exprs: &[ast::Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    /// Code that may not run, in a scope of its own.
    pub(super) fn optional(&mut self, expr: Option<&ast::Expr>) -> Expr {
        expr.map_or(Expr::VOID, |expr| self.scoped(|it| it.expr(expr)))
    }

    fn name(&mut self, word: &Word) -> Expr {
        if let Some(binding) = self.local(&word.text) {
            return self.value_of(binding, word.span);
        } else if let Some(ty) = self.type_named(&word.text) {
            return Expr::Const(Const::Static(self.data.types[ty].object));
        }
        match word.text.as_str() {
            "true" | "false" => Expr::boolean(word.text == "true"),
            "nil" => Expr::NIL,
            "void" => Expr::VOID,
            "lobby" if !self.file.declared.contains("lobby") => Expr::Const(Const::Static(self.lobby)),
            class if self.in_library() && self.library.has_class(class) => self.class_value(class),
            "scopeTag" if !self.file.declared.contains("scopeTag") => self.scope_tag(word.span),
            _ => self.message(None, word, self.naming_mode(), &[]),
        }
    }

    /// What naming a slot does with a function in it.
    fn naming_mode(&self) -> SendMode {
        if self.dialect == Dialect::Two && !self.in_library() { SendMode::Call } else { SendMode::Read }
    }

    /// The object that an unqualified name is first looked up in, and whether the top level and `Global` come next.
    pub(super) fn owner(&mut self, word: &Word) -> (Expr, Name, bool) {
        if self.in_library() {
            let owner = if self.library.means_global(&word.text) { self.class_value("Global") } else { self.this() };
            return (owner, self.mention(&word.text), false);
        }
        let is_top = matches!(self.scopes.function().this, Source::Const(Const::Static(this)) if this == self.lobby);
        (self.this(), self.ask(word, if is_top { Asked::TopLevel } else { Asked::This }), true)
    }

    /// Appends arguments, and tells whether the last is spread.
    fn arguments(&mut self, arguments: &[ast::Expr], out: &mut Vec<Expr>) -> bool {
        if let Some(excess) = arguments.get(MAX_ARGUMENTS) {
            self.fail(
                Diagnostic::new(excess.span, format!("a call cannot have more than {MAX_ARGUMENTS} arguments"))
                    .advise("pass a list"),
            );
        }
        match (arguments.split_last(), self.scopes.function().rest) {
            (Some((ast::Expr { kind: Kind::Spread(_), .. }, others)), Some(rest)) if self.in_library() => {
                out.extend(self.all(others));
                out.push(self.get(rest));
                true
            }
            _ => {
                out.extend(self.all(arguments));
                false
            }
        }
    }

    pub(super) fn message(
        &mut self,
        receiver: Option<&ast::Expr>,
        word: &Word,
        mode: SendMode,
        arguments: &[ast::Expr],
    ) -> Expr {
        let (receiver, name, is_unqualified) = match receiver {
            Some(receiver) => (self.expr(receiver), self.ask(word, Asked::Receiver), false),
            None => self.owner(word),
        };
        // A private slot of the library, unless it belongs to a node, is never a getter, and may hold a record of the runtime.
        let is_private = word.text.starts_with('$') && !self.has_setter(name) && word.text != "$kind";
        let mode = if mode == SendMode::Read && is_private { SendMode::Fetch } else { mode };
        let mut args = vec![receiver];
        let spreads = self.arguments(arguments, &mut args);
        let message = Message { is_unqualified, spreads, ..Message::new(name, mode) };
        let value = Expr::Op(Op::Send(message), args, self.at(word.span));
        self.pinned_if_place(name, value)
    }

    /// A call that sugar stands for. The receiver is the first of `args`.
    pub(super) fn send(&mut self, name: &str, args: Vec<Expr>, span: Span) -> Expr {
        let place = self.at(span);
        self.send_as(SendMode::Call, name, args, place)
    }

    /// A call to the library that stands for no place in the source.
    pub(super) fn send_silently(&mut self, name: &str, args: Vec<Expr>) -> Expr {
        self.send_as(SendMode::Call, name, args, Place::Library)
    }

    pub(super) fn send_as(&mut self, mode: SendMode, name: &str, args: Vec<Expr>, place: Place) -> Expr {
        Expr::Op(Op::Send(Message::new(self.mention(name), mode)), args, place)
    }

    pub(super) fn send_to_class(&mut self, class: &str, name: &str, mut args: Vec<Expr>, span: Span) -> Expr {
        args.insert(0, self.class_value(class));
        self.send(name, args, span)
    }

    fn call(&mut self, callee: &ast::Expr, arguments: &[ast::Expr]) -> Expr {
        let (receiver, word) = match &callee.kind {
            Kind::Slot(receiver, word) => (Some(&**receiver), word),
            Kind::Name(word) if self.local(&word.text).is_none() => (None, word),
            _ => {
                let mut args = vec![self.expr(callee), Expr::VOID];
                let spreads = self.arguments(arguments, &mut args);
                let name = self.tables.name(callee.last_name().map_or("function", |word| &word.text));
                return Expr::Op(Op::Call { name, spreads, observes: false }, args, self.at(callee.span));
            }
        };
        let special = match (receiver, word.text.as_str(), arguments) {
            (None, text, _) if text.starts_with('$') => self.intrinsic(&text[1..], arguments),
            (_, text, _) if self.file.declared.contains(text) && !self.in_library() => None,
            (None, "detach" | "disown", [body]) => Some(self.detach(body, word)),
            (None, "present", [configuration]) => Some(self.configuration(configuration)),
            _ => self.reflection(receiver, word, arguments),
        };
        special.unwrap_or_else(|| self.message(receiver, word, SendMode::Call, arguments))
    }

    /// `$name(…)` in the library, unless it is a private method.
    fn intrinsic(&mut self, name: &str, arguments: &[ast::Expr]) -> Option<Expr> {
        let op = match (name, arguments.first().map(|first| &first.kind)) {
            ("given", Some(&Kind::Number(position))) => return Some(Expr::silent(Op::Given(position as u32), [])),
            ("clone", _) => Op::Clone,
            ("invoke" | "observe", _) => {
                Op::Call { name: self.tables.name("function"), spreads: false, observes: name == "observe" }
            }
            ("is_float", _) => Op::Is(Class::Float),
            ("is_boolean", _) => Op::Is(Class::Boolean),
            ("is_string", _) => Op::Is(Class::String),
            ("is_list", _) => Op::Is(Class::List),
            ("pass_on", _) => return Some(Expr::runtime(Entry::sinew_rethrow, self.all(arguments))),
            _ => Primitive::named(name).map(Op::Primitive).or(Entry::named(name).map(Op::Runtime))?,
        };
        self.has_triggers |= matches!(op, Op::Runtime(entry) if entry.triggers());
        let values = self.all(arguments);
        Some(Expr::Op(op, self.operands(op, values), Place::Library))
    }

    fn binary(&mut self, left: &ast::Expr, operator: &Word, right: &ast::Expr) -> Expr {
        let (left, right) = (self.expr(left), self.expr(right));
        let message = match operator.text.as_str() {
            "in" => "has",
            "not in" => "hasNot",
            text => return self.send(text, vec![left, right], operator.span),
        };
        let mut out = Vec::new();
        let item = self.hold(left, &mut out);
        let args = vec![right, self.read(item)];
        out.push(self.send(message, args, operator.span));
        Expr::Sequence(out)
    }

    fn comparison(&mut self, left: Expr, chain: &[(Word, ast::Expr)]) -> Expr {
        let [(operator, right), rest @ ..] = chain else { return left };
        if operator.text == "is" {
            let test = self.is(left, right);
            return self.comparison(test, rest);
        }
        let right = self.expr(right);
        if rest.is_empty() {
            return self.send(&operator.text, vec![left, right], operator.span);
        }
        let middle = self.temporary();
        let test = self.send(&operator.text, vec![left, Expr::bind(middle, right)], operator.span);
        Expr::branch(
            self.truth(test, operator.span),
            self.scoped(|it| it.comparison(Expr::Get(middle), rest)),
            Expr::boolean(false),
        )
    }

    pub(super) fn truth(&mut self, value: Expr, span: Span) -> Expr {
        match &value {
            Expr::Const(Const::Boolean(_)) | Expr::Op(Op::Is(_) | Op::Given(_) | Op::Has { .. }, ..) => value,
            Expr::Op(op, ..) if op.signature().is_some_and(|(_, result)| result == Type::Boolean) => value,
            _ => self.send("asBool", vec![value], span),
        }
    }

    /// An expression of which only the truth matters.
    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Expr {
        match &expr.kind {
            Kind::And(left, right) => {
                Expr::branch(self.condition(left), self.scoped(|it| it.condition(right)), Expr::boolean(false))
            }
            Kind::Or(left, right) => {
                Expr::branch(self.condition(left), Expr::boolean(true), self.scoped(|it| it.condition(right)))
            }
            Kind::Unary(operator, operand) if operator.text == "!" && self.in_library() => {
                Expr::primitive(Primitive::Not, [self.condition(operand)])
            }
            _ => {
                let value = self.expr(expr);
                self.truth(value, expr.span)
            }
        }
    }
}
