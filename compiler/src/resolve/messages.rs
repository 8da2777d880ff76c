//! `ros.message("…")`, `ros.service("…")` and `ros.action("…")`.
//!
//! Each type is a static object. That of a message has two methods, between a form and a *tape*: the flat list of its
//! numbers and strings, which the driver turns into bytes.

use super::Resolver;
use super::core::{Expr, Variable};
use super::scopes::Source;
use crate::abi::SendMode;
use crate::diagnostic::Diagnostic;
use crate::interfaces::{self, Base, Catalogue, Count, Definition, Field, Literal};
use crate::ir::{Const, Entry, FunctionId, MessageType, Op, Place, Static, StaticId};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Word};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Interfaces {
    catalogue: Catalogue,
    objects: FxHashMap<String, StaticId>,
}

/// The slots of a type, and what each adds to its name.
const SERVICE_PARTS: [(&str, &str); 2] = [("Request", "_Request"), ("Response", "_Response")];
const ACTION_PARTS: [(&str, &str); 6] = [
    ("Goal", "_Goal"),
    ("Result", "_Result"),
    ("Feedback", "_Feedback"),
    ("$sendGoal", "_SendGoal"),
    ("$getResult", "_GetResult"),
    ("$progress", "_FeedbackMessage"),
];

impl Resolver<'_> {
    pub(super) fn interface(&mut self, kind: &str, word: &Word, arguments: &[ast::Expr]) -> Expr {
        let [ast::Expr { kind: Kind::Text(written), span }] = arguments else {
            let error = Diagnostic::new(word.span, format!("`ros.{kind}` takes one literal string"));
            return self.fail(error.advise("types are read when the program is compiled"));
        };
        let folder = interfaces::folder_of(kind);
        match self.interfaces.catalogue.load(written, folder, &self.settings.interfaces) {
            Ok(name) => Expr::Const(Const::Static(self.interface_object(&name, *span))),
            Err(interfaces::Problem { message, advice }) => {
                self.fail(advice.into_iter().fold(Diagnostic::new(*span, message), Diagnostic::advise))
            }
        }
    }

    fn give(&mut self, object: StaticId, slot: &str, value: Const, span: Span) {
        let name = self.defined_name(&Word { text: slot.to_owned(), span });
        self.endow(object, name, value);
    }

    fn interface_object(&mut self, name: &str, span: Span) -> StaticId {
        if let Some(&object) = self.interfaces.objects.get(name) {
            return object;
        }
        let (object, definition) = (self.static_class(name), self.interfaces.catalogue.get(name));
        self.interfaces.objects.insert(name.to_owned(), object);
        let (class, parts): (_, &[_]) = match &*definition {
            Definition::Message(_) => ("ros.MessageType", &[]),
            Definition::Service => ("ros.ServiceType", &SERVICE_PARTS),
            Definition::Action => ("ros.ActionType", &ACTION_PARTS),
        };
        let parent = self.class(class);
        self.set_protos(object, vec![parent]);
        for (slot, suffix) in parts {
            let part = self.interface_object(&format!("{name}{suffix}"), span);
            self.give(object, slot, Const::Static(part), span);
        }
        if let Definition::Message(message) = &*definition {
            for (slot, value) in &message.constants {
                let value = self.literal_of(value);
                self.give(object, slot, value, span);
            }
            let layout = Const::String(self.tables.name(&message.layout));
            self.give(object, "$layout", layout, span);
            self.add_methods(object, name, &message.fields, span);
        }
        object
    }

    fn literal_of(&mut self, literal: &Literal) -> Const {
        match literal {
            Literal::Number(number) => Const::number(*number),
            Literal::Boolean(truth) => Const::Boolean(*truth),
            Literal::Text(text) => Const::String(self.tables.name(text)),
        }
    }

    /// Sends `$read` or `$write` for a field, in the variant for as many values as it has.
    fn transfer(&mut self, verb: &str, field: &Field, item: StaticId, mut args: Vec<Expr>) -> Expr {
        args.insert(0, Expr::Const(Const::Static(item)));
        if let (Count::Exactly(count), "$write") = (field.count, verb) {
            args.push(Expr::Const(Const::number(count.into())));
        }
        self.send_silently(&format!("{verb}{}", if field.count == Count::One { "" } else { "All" }), args)
    }

    fn add_methods(&mut self, object: StaticId, name: &str, fields: &[Field], span: Span) {
        let item = |field: &Field| match &field.base {
            Base::Message(inner) => self.interface_object(inner, span),
            _ if field.holds_bytes() => self.class("RosField.Bytes"),
            Base::Boolean => self.class("RosField.Truth"),
            Base::Number(_) => self.class("RosField.Number"),
            Base::Text { .. } => self.class("RosField.Text"),
        };
        let items: Vec<StaticId> = fields.iter().map(item).collect();
        let names: Vec<_> = fields.iter().map(|it| self.defined_name(&Word { text: it.name.clone(), span })).collect();
        let labels =
            || Expr::silent(Op::NewList, Vec::from_iter(names.iter().map(|&it| Expr::Const(Const::String(it)))));

        let reader = self.method(name, Some(1), |it, given| {
            let (mut out, new) = (Vec::new(), Expr::silent(Op::Clone, [it.class_value("Form")]));
            let form = it.hold(new, &mut out);
            out.push(Expr::silent(Op::Define(it.mention("$labels")), [it.read(form), labels()]));
            for ((field, &item), &name) in fields.iter().zip(&items).zip(&names) {
                let value = it.transfer("$read", field, item, vec![Expr::Get(given[1])]);
                out.push(Expr::silent(Op::Define(name), [it.read(form), value]));
            }
            out.push(it.read(form));
            Expr::Sequence(out)
        });
        let writer = self.method(name, Some(2), |it, given| {
            let mut out = vec![it.send_silently("$admit", vec![Expr::Get(given[0]), Expr::Get(given[2]), labels()])];
            for (field, &item) in fields.iter().zip(&items) {
                let args = vec![Expr::Get(given[1]), it.value_in(given[2], field)];
                out.push(it.transfer("$write", field, item, args));
            }
            Expr::Sequence(out)
        });
        self.give(object, "$read", reader, span);
        self.give(object, "$write", writer, span);
        let [reader, writer] = [reader, writer].map(|it| self.function_in(it));
        self.tables.boundary.messages.push(MessageType { name: name.to_owned(), fields: names, reader, writer });
    }

    fn function_in(&self, constant: Const) -> FunctionId {
        match constant {
            Const::Static(id) if let Static::Function(function) = self.statics[id] => function,
            _ => unreachable!("a method is a static function"),
        }
    }

    /// What a form has for a field, or else the default. The class `RosField` stands for a zero of any type.
    fn value_in(&mut self, form: Variable, field: &Field) -> Expr {
        let default = field.default.as_ref().map(|all| all.iter().map(|it| Expr::Const(self.literal_of(it))).collect());
        let default = match default {
            Some(items) if field.count == Count::One => Expr::Sequence(items),
            Some(items) => Expr::silent(Op::NewList, items),
            None => self.class_value("RosField"),
        };
        // A form inherits slots such as `size`, which are not its labels.
        let name = self.tables.name(&field.name);
        let is_label = Expr::runtime(Entry::sinew_has_named, [Expr::Get(form), Expr::Const(Const::String(name))]);
        let is_given = Expr::branch(self.has(Source::Variable(form), name), is_label, Expr::boolean(false));
        let given = self.send_as(SendMode::Fetch, &field.name, vec![Expr::Get(form)], Place::Library);
        Expr::branch(is_given, self.now(given), default)
    }
}
