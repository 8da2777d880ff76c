//! Calls and their arguments: plain, labelled, spread or lazy; optional and queued sends; `super` and `resend`.
//!
//! What is not a plain list of values travels as one `Arguments` object of the library.

use super::core::{Expr, Variable, send_op, sequence};
use super::names::Asked;
use super::scopes::Source;
use super::{Resolver, Use};
use crate::abi::{MAX_ARGUMENTS, Role, SendMode};
use crate::diagnostic::Diagnostic;
use crate::ir::{Application, Const, Entry, Message, Name, Op, Static, StaticId};
use crate::source::Span;
use crate::syntax::ast::{self, Delivery, Kind, Loading, Word};

/// What a call calls. `T` is how the values are had.
#[derive(Clone, Copy)]
pub enum Callee<T> {
    Slot { receiver: T, name: Name, top: Option<StaticId> },
    Value { function: T, this: T, name: Name },
}

impl<T> Callee<T> {
    fn map<U>(self, mut map: impl FnMut(T) -> U) -> Callee<U> {
        match self {
            Self::Slot { receiver, name, top } => Callee::Slot { receiver: map(receiver), name, top },
            Self::Value { function, this, name } => Callee::Value { function: map(function), this: map(this), name },
        }
    }
}

/// Arguments that have been evaluated.
#[derive(Clone)]
pub enum Given {
    Values(Vec<Source>),
    /// As an `Arguments` object.
    Gathered(Source),
}

/// What `super` and `resend` need to know of the function that they are in.
#[derive(Clone)]
pub struct Method {
    /// The object that it is declared in.
    pub holder: Source,
    pub name: Word,
    pub given: Given,
}

fn is_special(argument: &ast::Expr) -> bool {
    matches!(argument.kind, Kind::Labelled(..) | Kind::Spread(_))
}

impl Resolver<'_> {
    pub(super) fn call(&mut self, callee: &ast::Expr, arguments: &[ast::Expr]) -> Expr {
        if let Some(load) = Loading::of(callee).and_then(|manner| self.loading(manner, callee, arguments)) {
            return load;
        }
        let (receiver, word) = match &callee.kind {
            Kind::Sent(delivery, receiver, word) => return self.sent(*delivery, receiver, word, Some(arguments)),
            Kind::Slot(receiver, word) if self.is_predefined(receiver, "super") => {
                return self.send_above(word, Some(arguments));
            }
            Kind::Slot(receiver, word) => (Some(&**receiver), word),
            Kind::Name(word) if self.local(&word.text).is_none() => (None, word),
            _ => {
                let name = self.tables.name(callee.last_name().map_or("function", |word| &word.text));
                let function = self.expr(callee);
                let function = self.now(function);
                return self.invoke(Callee::Value { function, this: Expr::VOID, name }, arguments, callee.span);
            }
        };
        let special = match (receiver, word.text.as_str(), arguments) {
            (None, text, _) if text.starts_with('$') => self.intrinsic(&text[1..], arguments).inspect(|_| {
                let clash =
                    || Diagnostic::new(word.span, "this is both a method and an intrinsic").advise("rename one");
                self.errors.extend(self.library.is_own_member(text).then(clash));
            }),
            (Some(holder), kind @ ("message" | "service" | "action"), _) if self.names_package(holder, "ros") => {
                Some(self.interface(kind, word, arguments))
            }
            (_, text, _) if self.file.declared.contains(text) && !self.in_library() => None,
            (_, "detach" | "disown", [body]) if receiver.is_none_or(|it| self.is_predefined(it, "Control")) => {
                Some(self.detach(body, word))
            }
            (None, "present", [configuration]) => Some(self.configuration(configuration)),
            (None, "resend", []) => Some(self.resend(word.span)),
            (None, "resend", _) => Some(self.fail(
                Diagnostic::new(word.span, "`resend` takes no arguments").advise("to pass others, write `super.m(…)`"),
            )),
            (None, "super", _) => {
                Some(self.fail(Diagnostic::new(word.span, "`super` is not a function").advise("write `super.m(…)`")))
            }
            (None, "isdef", [path]) => Some(self.is_defined(path)),
            (_, "interpolate", []) => Some(
                self.fail(
                    Diagnostic::new(
                        word.span,
                        "`interpolate` works on a string literal only, since code is known when compiling",
                    )
                    .advise("to format a string that is computed, use `%`"),
                ),
            ),
            _ => self.reflection(receiver, word, arguments),
        };
        special.unwrap_or_else(|| self.message(receiver, word, SendMode::Call, arguments))
    }

    /// Whether an expression is this name, and the program has not given it a meaning of its own.
    pub(super) fn is_predefined(&self, expr: &ast::Expr, name: &str) -> bool {
        matches!(&expr.kind, Kind::Name(word) if word.text == name) && !self.is_shadowed(name)
    }

    pub(super) fn is_shadowed(&self, name: &str) -> bool {
        self.local(name).is_some()
            || !self.in_library() && (self.file.declared.contains(name) || self.file.classes.contains(name))
    }

    pub(super) fn message(
        &mut self,
        receiver: Option<&ast::Expr>,
        word: &Word,
        mode: SendMode,
        arguments: &[ast::Expr],
    ) -> Expr {
        let (receiver, name, top) = match receiver {
            Some(receiver) => (self.expr(receiver), self.ask(word, Asked::Receiver), None),
            None => self.owner(word),
        };
        // A private slot of the library, unless it belongs to a node, is never a getter, and may hold a record of the runtime.
        let is_private = word.text.starts_with('$') && !self.has_setter(name) && word.text != "$kind";
        let mode = if mode == SendMode::Read && is_private { SendMode::Fetch } else { mode };
        let value = match mode {
            SendMode::Call => self.invoke(Callee::Slot { receiver, name, top }, arguments, word.span),
            _ => Expr::Op(send_op(name, mode, top), vec![receiver], self.at(word.span)),
        };
        self.pinned_if_place(name, value)
    }

    /// Appends arguments, and tells whether the last is the rest parameter of a function of the library, spread.
    pub(super) fn arguments(&mut self, arguments: &[ast::Expr], out: &mut Vec<Expr>) -> bool {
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

    pub(super) fn apply(&mut self, callee: Callee<Expr>, arguments: Vec<Expr>, spreads: bool, span: Span) -> Expr {
        let (op, mut args) = match callee {
            Callee::Slot { receiver, name, top } => {
                (Op::Send(Message { top, spreads, ..Message::new(name, SendMode::Call) }), vec![receiver])
            }
            Callee::Value { function, this, name } => {
                (Op::Call(Application { spreads, ..Application::of(name) }), vec![function, this])
            }
        };
        args.extend(arguments);
        Expr::Op(op, args, self.at(span))
    }

    fn invoke(&mut self, callee: Callee<Expr>, arguments: &[ast::Expr], span: Span) -> Expr {
        if let Some(excess) = arguments.get(MAX_ARGUMENTS) {
            let error = Diagnostic::new(excess.span, format!("a call cannot have more than {MAX_ARGUMENTS} arguments"));
            self.fail(error.advise("pass a list"));
        }
        let may_be_lazy = self.uses(Use::Lazy) && (!arguments.is_empty() || self.file.words.contains("sender"));
        let may_be_object = self.file.declared.contains("()") && !arguments.is_empty();
        if self.in_library() || !(may_be_lazy || may_be_object || arguments.iter().any(is_special)) {
            let mut values = Vec::new();
            let spreads = self.arguments(arguments, &mut values);
            return self.apply(callee, values, spreads, span);
        }
        let mut out = Vec::new();
        let mut callee = callee.map(|value| self.hold(value, &mut out));
        if may_be_object {
            callee = self.call_operator(callee, span, &mut out);
        }
        if may_be_lazy && !arguments.iter().any(is_special) {
            let test = self.is_lazy(callee, span);
            if self.settings.lazy_calls.contains(&span) {
                out.push(self.lazy_call(callee, test, arguments, span));
                return Expr::Sequence(out);
            }
            // Inference sees this, and has the call resolved again if it can hold.
            out.push(test);
        }
        let given = self.evaluate(arguments, &mut out);
        out.push(self.pass(callee, &given, span));
        Expr::Sequence(out)
    }

    /// An object that is given arguments passes them to its `'()'`.
    fn call_operator(&mut self, callee: Callee<Source>, span: Span, out: &mut Vec<Expr>) -> Callee<Source> {
        let (operator, place) = (self.tables.name("()"), self.at(span));
        let fetch = |object, name, top| Expr::Op(send_op(name, SendMode::Fetch, top), vec![object], place);
        let (found, this, name) = match callee {
            Callee::Value { function, this, name } => (function, self.read(this), name),
            // A message that nothing declares is for a `fallback`.
            Callee::Slot { name, .. } if !self.names.slots.contains(&name) => return callee,
            Callee::Slot { receiver, name, top } => {
                let (object, this) = (self.read(receiver), self.holder_of(receiver, name, top));
                (self.hold(fetch(object, name, top), out), this, name)
            }
        };
        let is_object = |it: &mut Self| it.has(found, operator);
        let function = Expr::branch(is_object(self), fetch(self.read(found), operator, None), self.read(found));
        let this = Expr::branch(is_object(self), self.read(found), this);
        Callee::Value { function: self.hold(function, out), this: self.hold(this, out), name }
    }

    fn is_lazy(&mut self, callee: Callee<Source>, span: Span) -> Expr {
        let (entry, mut args) = match callee {
            Callee::Slot { receiver, name, top } => {
                let top = Expr::Const(top.map_or(Const::Nil, Const::Static));
                (Entry::sinew_finds_role, vec![self.read(receiver), Expr::Const(Const::Slot(name)), top])
            }
            Callee::Value { function, .. } => (Entry::sinew_has_role, vec![self.read(function)]),
        };
        args.push(Expr::integer(Role::Lazy as u32));
        Expr::Op(Op::Runtime(entry), args, self.at(span))
    }

    /// Each argument becomes a closure, which is called here unless the function turns out to be lazy.
    fn lazy_call(&mut self, callee: Callee<Source>, is_lazy: Expr, arguments: &[ast::Expr], span: Span) -> Expr {
        let (mut out, mut lazy, mut strict) = (Vec::new(), Vec::new(), Vec::new());
        for argument in arguments {
            let thunk = self.fragment("argument", 0, |it, _| it.expr(argument));
            let (thunk, name) = (self.hold(thunk, &mut out), self.tables.name("argument"));
            let (args, function) = (vec![self.read(thunk), self.source_text(argument.span)], self.read(thunk));
            lazy.push(self.send_to_class("Lazy", "$new", args, span));
            strict.push(Expr::silent(Op::Call(Application::of(name)), [function, Expr::VOID]));
        }
        let args = vec![self.this(), Expr::silent(Op::NewList, lazy)];
        let lazy = vec![self.send_to_class("Arguments", "$putOff", args, span)];
        let [lazy, strict] = [lazy, strict].map(|values| {
            let callee = callee.map(|source| self.read(source));
            self.apply(callee, values, false, span)
        });
        out.push(Expr::branch(is_lazy, lazy, strict));
        Expr::Sequence(out)
    }

    pub(super) fn evaluate(&mut self, arguments: &[ast::Expr], out: &mut Vec<Expr>) -> Given {
        if !arguments.iter().any(is_special) {
            let hold = |argument| {
                let value = self.expr(argument);
                self.hold(value, out)
            };
            return Given::Values(arguments.iter().map(hold).collect());
        }
        let mut all = self.send_to_class("Arguments", "$new", Vec::new(), arguments[0].span);
        for argument in arguments {
            let (message, args) = match &argument.kind {
                Kind::Labelled(label, value) => ("$label", vec![all, self.label(label), self.expr(value)]),
                Kind::Spread(values) => ("$spread", vec![all, self.expr(values)]),
                _ => ("$append", vec![all, self.expr(argument)]),
            };
            all = self.send(message, args, argument.span);
        }
        Given::Gathered(self.hold(all, out))
    }

    fn pass(&mut self, callee: Callee<Source>, given: &Given, span: Span) -> Expr {
        match (given, callee) {
            (Given::Values(values), _) => {
                let values = values.iter().map(|&value| self.read(value)).collect();
                let callee = callee.map(|source| self.read(source));
                self.apply(callee, values, false, span)
            }
            (&Given::Gathered(all), Callee::Slot { receiver, name, top }) => {
                let args = vec![self.read(all), self.holder_of(receiver, name, top), Expr::Const(Const::String(name))];
                self.send("$sendTo", args, span)
            }
            (&Given::Gathered(all), Callee::Value { function, this, name }) => {
                let args = vec![self.read(all), self.read(function), self.read(this), Expr::Const(Const::String(name))];
                self.send("$passTo", args, span)
            }
        }
    }

    /// `.?`, `.@` or `.@@`
    pub(super) fn sent(
        &mut self,
        delivery: Delivery,
        receiver: &ast::Expr,
        word: &Word,
        arguments: Option<&[ast::Expr]>,
    ) -> Expr {
        let (mut out, receiver) = (Vec::new(), self.expr(receiver));
        let receiver = self.now(receiver);
        let receiver = self.hold(receiver, &mut out);
        if delivery == Delivery::Optional {
            let name = self.mention(&word.text);
            self.names.log.push(name);
            let send = self.scoped(|it| match (it.read(receiver), arguments) {
                (receiver, Some(all)) => it.invoke(Callee::Slot { receiver, name, top: None }, all, word.span),
                (receiver, None) => it.send_at(it.naming_mode(), &word.text, vec![receiver], word.span),
            });
            out.push(Expr::branch(self.has(receiver, name), send, Expr::NIL));
        } else {
            let callee = Callee::Slot { receiver, name: self.ask(word, Asked::Receiver), top: None };
            let given = self.evaluate(arguments.unwrap_or_default(), &mut out);
            let args =
                vec![self.read(receiver), self.fragment("message", 0, |it, _| it.pass(callee, &given, word.span))];
            out.push(self.send_to_class(
                "Actor",
                if delivery == Delivery::Future { "$ask" } else { "$tell" },
                args,
                word.span,
            ));
        }
        Expr::Sequence(out)
    }

    /// A value, or if it is a future, its result.
    pub(super) fn now(&mut self, value: Expr) -> Expr {
        if !self.uses(Use::Futures) || matches!(value, Expr::Const(_)) {
            return value;
        }
        let variable: Variable = self.temporary();
        let is_future = Expr::runtime(Entry::sinew_is_a, [Expr::Get(variable), self.class_value("Future")]);
        let result = self.send_silently("$result", vec![Expr::Get(variable)]);
        sequence![Expr::bind(variable, value), Expr::branch(is_future, result, Expr::Get(variable))]
    }

    fn current_method(&mut self, span: Span) -> Option<Method> {
        let method = self.scopes.functions.iter().rev().find_map(|function| function.method.clone());
        if method.is_none() {
            let error = Diagnostic::new(span, "`super` and `resend` need to know which object holds the method");
            self.fail(error.advise("declare the function in a class, or as `function object.name(…)`"));
        }
        method
    }

    /// What the prototypes of a method's holder have in a slot.
    fn above(&mut self, holder: Source, word: &Word) -> Callee<Expr> {
        const CHANGING: [&str; 4] = ["addProto", "removeProto", "setProtos", "protos"];
        let (name, is_fixed) =
            (self.ask(word, Asked::Receiver), !CHANGING.iter().any(|it| self.file.words.contains(*it)));
        let function = match holder {
            Source::Const(Const::Static(id))
                if let Static::Object { protos, .. } = &self.statics[id]
                    && let (&[parent], true) = (&**protos, is_fixed) =>
            {
                self.send_at(SendMode::Fetch, &word.text, vec![Expr::Const(Const::Static(parent))], word.span)
            }
            _ => {
                let args = vec![self.read(holder), Expr::Const(Const::String(name))];
                Expr::Op(Op::Runtime(Entry::sinew_slot_above), args, self.at(word.span))
            }
        };
        Callee::Value { function, this: self.this(), name }
    }

    /// `super.name`, with or without arguments.
    pub(super) fn send_above(&mut self, word: &Word, arguments: Option<&[ast::Expr]>) -> Expr {
        let Some(method) = self.current_method(word.span) else { return Expr::VOID };
        match (self.above(method.holder, word), arguments) {
            (Callee::Value { function, this, name }, None) => {
                let read = Application { mode: self.naming_mode(), ..Application::of(name) };
                Expr::Op(Op::Call(read), vec![function, this], self.at(word.span))
            }
            (callee, _) => self.invoke(callee, arguments.unwrap_or_default(), word.span),
        }
    }

    pub(super) fn resend(&mut self, span: Span) -> Expr {
        let Some(Method { holder, name, given }) = self.current_method(span) else { return Expr::VOID };
        let (mut out, call) = (Vec::new(), self.local("call").filter(|_| name.text == "fallback"));
        let callee = self.above(holder, &Word { span, ..name }).map(|value| self.hold(value, &mut out));
        out.push(match (call, callee) {
            // The message is the one that was missed.
            (Some(call), Callee::Value { function, .. }) => {
                let args = vec![self.get(call.variable), self.read(function)];
                self.send("$passTo", args, span)
            }
            _ => self.pass(callee, &given, span),
        });
        Expr::Sequence(out)
    }
}
