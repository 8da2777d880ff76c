//! Literals, names, messages and operators.

use super::core::{Expr, sequence};
use super::reflection::LISTING;
use super::scopes::Exit;
use super::{Resolver, Use};
use crate::abi::SendMode;
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Message, Op, Place, Primitive, Type};
use crate::source::Span;
use crate::syntax::ast::{self, Dialect, Kind, Word};

impl Resolver<'_> {
    pub(super) fn expr(&mut self, expr: &ast::Expr) -> Expr {
        let span = expr.span;
        crate::internal::focus_on(span);
        match &expr.kind {
            Kind::Name(_) | Kind::Slot(..) | Kind::Call(..) if let Some(node) = self.node(expr, None) => node,
            Kind::Number(number) => Expr::Const(Const::number(*number)),
            Kind::Text(text) => self.literal(text),
            Kind::Name(word) => self.name(word),
            Kind::This => {
                let this = self.this();
                self.noting_top(this)
            }
            Kind::List(items) => {
                let (items, place) = (self.all(items), self.at(span));
                self.list_of(items, place)
            }
            Kind::Tuple(items) => {
                let members = self.all(items);
                let members = self.list_of(members, Place::Silent);
                self.send_to_class("Tuple", "$new", vec![members], span)
            }
            // A short one needs no list.
            Kind::Vector(members) if (2..=4).contains(&members.len()) => {
                let members = self.all(members);
                self.send_to_class("Vector", "new", members, span)
            }
            Kind::Vector(parts) | Kind::Matrix(parts) => {
                let class = if matches!(expr.kind, Kind::Vector(_)) { "Vector" } else { "Matrix" };
                let parts = self.all(parts);
                let parts = self.list_of(parts, Place::Silent);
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
            Kind::Slot(receiver, word) if word.text == "root" && self.is_predefined(receiver, "Form") => {
                self.root(span)
            }
            Kind::Call(callee, arguments)
                if arguments.is_empty()
                    && matches!(&callee.kind, Kind::Slot(form, word) if word.text == "root" && self.is_predefined(form, "Form")) =>
            {
                self.root(span)
            }
            Kind::Slot(receiver, word) if self.is_predefined(receiver, "super") => self.send_above(word, None),
            Kind::Slot(receiver, word) => self.message(Some(receiver), word, self.naming_mode(), &[]),
            Kind::SlotValue(None, word) if self.local(&word.text).is_some() => self.name(word),
            Kind::SlotValue(receiver, word) => self.slot_object(receiver.as_deref(), word),
            Kind::Property(..) => self.value_of_target(expr),
            Kind::Sent(delivery, receiver, word) => self.sent(*delivery, receiver, word, None),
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
            Kind::Class { target, parents, body } => self.class_declaration(target, parents, body, false),
            Kind::Constant(declaration) => self.constant(declaration),
            Kind::Package(target, body) => self.package(target, body),
            Kind::Enumeration(name, values) => self.enumeration(name, values),
            Kind::Do(object, body) => self.do_block(object, body, false),
            Kind::Import(path, is_all) => self.import(path, *is_all),
            Kind::Form(body) => self.form(body, span),
            Kind::Within(form, body) => self.within(form, body),
            Kind::Dynamic(labels, body) => self.dynamic(labels, body, span),
            Kind::Assert(claims) => self.assertion(claims, span),
            Kind::Invalid(problem) => self.throw_fault("Syntax", &format!("syntax error: {problem}"), span),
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
            Kind::Return(value) => self.exit(Exit::Return, value.as_deref(), span),
            Kind::Break => self.exit(Exit::Break, None, span),
            Kind::Continue => self.exit(Exit::Continue, None, span),
            Kind::Par(rejoin, branches) => self.par(*rejoin, branches, span),
            Kind::Watching { trigger, body, preempted, otherwise } => {
                self.watching(trigger, body, preempted.as_deref(), otherwise.as_deref())
            }
            Kind::Await(operand) => self.wait_for(operand, span),
            Kind::Limit(duration) => {
                let duration = self.expr(duration);
                self.now(duration)
            }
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
            Kind::Escape(value) => self.exit(Exit::Escape, value.as_deref(), span),
            Kind::Emit(event, payload) => self.emission(event, payload, span),
            Kind::Port { direction, name, parameters } => self.port(*direction, name, parameters),
            Kind::Monitor { manner, trigger, body, otherwise } => {
                self.monitor(*manner, trigger, body, otherwise.as_deref())
            }
            Kind::WaitUntil(_) => sequence![self.wait_for(expr, span), Expr::VOID],
            Kind::Watch(value) => self.observed(value, true),
            Kind::FreezeIf { trigger, body } => self.freeze_if(trigger, body),
            Kind::Lasting(emission, duration) => self.lasting_emission(emission, duration, span),
            Kind::Tagged { tag, body } => self.tagged(tag, body),
            Kind::Trajectory { target, value, modifiers } => self.trajectory(target, value, modifiers),
            Kind::Until { body, configuration, actual } => self.until(body, configuration, actual.as_deref()),
            Kind::Trigger { .. } => self.fail(
                Diagnostic::new(span, "a trigger is not a value")
                    .advise("use it after `await`, or in `at (…)` and its like"),
            ),
            Kind::Spread(_) | Kind::Labelled(..) => {
                self.fail(Diagnostic::new(span, "only the arguments of a call can be labelled or spread"))
            }
            Kind::External(external) => self.external(external),
            Kind::Layout(name, fields) => self.layout(name, fields),
        }
    }

    pub(super) fn all(&mut self, exprs: &[ast::Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    /// A long list of computed items is made in pieces. All of them would otherwise be live at once, which costs the
    /// allocation of registers the square of their number. The proof of a bounded program needs the whole size.
    fn list_of(&mut self, items: Vec<Expr>, place: Place) -> Expr {
        const MOST_LIVE: usize = 64;
        if self.settings.is_bounded || items.iter().filter(|item| !matches!(item, Expr::Const(_))).count() <= MOST_LIVE
        {
            return Expr::Op(Op::NewList, items, place);
        }
        let mut items = items.into_iter();
        let mut list = Expr::Op(Op::NewList, items.by_ref().take(MOST_LIVE).collect(), place);
        while items.len() > 0 {
            let piece = Expr::Op(Op::NewList, items.by_ref().take(MOST_LIVE).collect(), place);
            list = self.send_silently("$extend", vec![list, piece]);
        }
        list
    }

    /// Code that may not run, in a scope of its own.
    pub(super) fn optional(&mut self, expr: Option<&ast::Expr>) -> Expr {
        expr.map_or(Expr::VOID, |expr| self.scoped(|it| it.expr(expr)))
    }

    /// In a program that reflects, any string may name a slot.
    fn literal(&mut self, text: &str) -> Expr {
        if self.uses(Use::Reflection) && !self.in_library() && self.file.words.contains(text) && !text.starts_with('$')
        {
            let name = self.mention(text);
            self.names.log.push(name);
        }
        self.text(text)
    }

    /// Whoever gets hold of the top level can list its slots.
    fn noting_top(&mut self, value: Expr) -> Expr {
        let is_top = matches!(value, Expr::Const(Const::Static(object)) if object == self.lobby);
        if is_top && LISTING.iter().any(|word| self.file.words.contains(*word)) {
            self.expose_top();
        }
        value
    }

    fn name(&mut self, word: &Word) -> Expr {
        if let Some(binding) = self.local(&word.text) {
            return self.variable(binding, word);
        } else if let Some(ty) = self.type_named(&word.text) {
            return Expr::Const(Const::Static(self.data.types[ty].object));
        }
        match word.text.as_str() {
            "true" | "false" => Expr::boolean(word.text == "true"),
            "nil" => Expr::NIL,
            "void" => Expr::VOID,
            "lobby" if !self.file.declared.contains("lobby") => self.noting_top(Expr::Const(Const::Static(self.lobby))),
            "dynamic" if !self.is_shadowed("dynamic") => {
                self.send_to_class("Dynamic", "$current", Vec::new(), word.span)
            }
            "resend" if self.dialect == Dialect::Two && !self.is_shadowed("resend") => self.resend(word.span),
            "call" if &self.sources[word.span.file].text[word.span.range()] == "call" => {
                self.fail(Diagnostic::new(word.span, "`call` is not in a function"))
            }
            class if self.in_library() && self.library.has_class(class) => self.class_value(class),
            "scopeTag" if !self.file.declared.contains("scopeTag") => self.scope_tag(word.span),
            _ => self.message(None, word, self.naming_mode(), &[]),
        }
    }

    /// What naming a slot does with a function in it.
    pub(super) fn naming_mode(&self) -> SendMode {
        if self.dialect == Dialect::Two && !self.in_library() { SendMode::Call } else { SendMode::Read }
    }

    /// A call that sugar stands for. The receiver is the first of `args`.
    pub(super) fn send(&mut self, name: &str, args: Vec<Expr>, span: Span) -> Expr {
        self.send_at(SendMode::Call, name, args, span)
    }

    /// A call to the library that stands for no place in the source.
    pub(super) fn send_silently(&mut self, name: &str, args: Vec<Expr>) -> Expr {
        self.send_as(SendMode::Call, name, args, Place::Library)
    }

    pub(super) fn send_at(&mut self, mode: SendMode, name: &str, args: Vec<Expr>, span: Span) -> Expr {
        let place = self.at(span);
        self.send_as(mode, name, args, place)
    }

    pub(super) fn send_as(&mut self, mode: SendMode, name: &str, args: Vec<Expr>, place: Place) -> Expr {
        Expr::Op(Op::Send(Message::new(self.mention(name), mode)), args, place)
    }

    pub(super) fn send_to_class(&mut self, class: &str, name: &str, mut args: Vec<Expr>, span: Span) -> Expr {
        args.insert(0, self.class_value(class));
        self.send(name, args, span)
    }

    fn binary(&mut self, left: &ast::Expr, operator: &Word, right: &ast::Expr) -> Expr {
        let (left, right) = (self.expr(left), self.expr(right));
        self.operate(left, operator, right)
    }

    pub(super) fn operate(&mut self, left: Expr, operator: &Word, right: Expr) -> Expr {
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
