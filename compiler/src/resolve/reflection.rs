//! Slots as objects, properties, accessors, and the messages that are the syntax of slots in another spelling.

use super::assignments::Target;
use super::core::{Expr, send_op, sequence};
use super::names::Asked;
use super::scopes::Source;
use super::{Resolver, Use};
use crate::abi::SendMode;
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Entry, Name, Op, StaticId};
use crate::syntax::ast::{self, Dialect, Kind, Routine, Word};

/// The messages that create a slot, each with the position of its name among the arguments.
const DEFINING: [(&str, usize); 10] = [
    ("createSlot", 0),
    ("setSlot", 0),
    ("setSlotValue", 0),
    ("setConstSlot", 0),
    ("setConstSlotValue", 0),
    ("overrideSlot", 0),
    ("copySlot", 1),
    ("cloneSlot", 1),
    ("setProperty", 1),
    ("fromPairs", usize::MAX),
];

/// The messages that can tell which slots an object has, without the source naming them.
pub const LISTING: [&str; 11] = [
    "localSlotNames",
    "slotNames",
    "allSlotNames",
    "hasLocalSlot",
    "hasSlot",
    "getSlot",
    "getSlotValue",
    "getLocalSlotValue",
    "locateSlot",
    "inspect",
    "dump",
];

impl Resolver<'_> {
    /// Whether the object or its prototypes have a slot.
    pub(super) fn has(&mut self, object: Source, name: Name) -> Expr {
        Expr::silent(Op::Has { name, with_global: false }, [self.read(object)])
    }

    /// The object that answers a name: the receiver, or if the name is unqualified and that lacks it, the top level.
    pub(super) fn holder_of(&mut self, receiver: Source, name: Name, top: Option<StaticId>) -> Expr {
        match top {
            Some(top) => Expr::branch(self.has(receiver, name), self.read(receiver), Expr::Const(Const::Static(top))),
            None => self.read(receiver),
        }
    }

    /// The object that has the slot that `name` or `object.name` stands for.
    pub(super) fn slot_holder(&mut self, object: Option<&ast::Expr>, word: &Word) -> Expr {
        let Some(object) = object else {
            let (mut out, (owner, name, top)) = (Vec::new(), self.owner(word));
            let owner = self.hold(owner, &mut out);
            out.push(self.holder_of(owner, name, top));
            return Expr::Sequence(out);
        };
        self.ask(word, Asked::Receiver);
        self.expr(object)
    }

    /// `object.&name` or `&name`. To the library, and in version 2, that is the value, not run.
    pub(super) fn slot_object(&mut self, object: Option<&ast::Expr>, word: &Word) -> Expr {
        if self.in_library() || self.dialect == Dialect::Two {
            return self.message(object, word, if self.in_library() { SendMode::Fetch } else { SendMode::Read }, &[]);
        }
        let args = vec![self.slot_holder(object, word), self.text(&word.text)];
        self.send("getSlot", args, word.span)
    }

    /// Appends the evaluation of the object of `slot->property`, and gives the arguments that name that property.
    pub(super) fn property(&mut self, slot: &ast::Expr, property: &Word, out: &mut Vec<Expr>) -> Option<[Source; 3]> {
        let (object, word) = match &slot.kind {
            Kind::Slot(object, word) => (Some(&**object), word),
            Kind::Name(word) if self.local(&word.text).is_none() => (None, word),
            _ => {
                let error = Diagnostic::new(slot.span, "only a slot has properties");
                self.fail(error.advise("declare this at the top level, or in an object"));
                return None;
            }
        };
        let (holder, name) = (self.slot_holder(object, word), self.mention(&property.text));
        self.names.slots.insert(name);
        let slot = self.tables.name(&word.text);
        Some([self.hold(holder, out), Source::Const(Const::String(slot)), Source::Const(Const::String(name))])
    }

    /// `get name() { … }` or `set name(value) { … }`
    pub(super) fn accessor(&mut self, function: &ast::Function) -> Expr {
        let (object, word) = match function.target.as_ref().map(|target| &target.kind) {
            Some(Kind::Slot(object, word)) => (self.expr(object), word),
            Some(Kind::Name(word)) => (self.this(), word),
            _ => unreachable!("the grammar gives an accessor a path"),
        };
        let (name, mut out) = (self.defined_name(word), Vec::new());
        self.names.log.push(name);
        let object = self.hold(object, &mut out);
        let args = vec![self.read(object), self.text(&word.text), self.method_of(object, word, function)];
        out.push(self.send(
            if function.routine == Routine::Getter { "$setGetter" } else { "$setSetter" },
            args,
            word.span,
        ));
        Expr::Sequence(out)
    }

    /// `isdef(a.b.c)`
    pub(super) fn is_defined(&mut self, path: &ast::Expr) -> Expr {
        let has = |it: &mut Self, object, word: &Word| {
            let name = it.mention(&word.text);
            it.names.log.push(name);
            Expr::silent(Op::Has { name, with_global: true }, [object])
        };
        match &path.kind {
            Kind::This => Expr::boolean(true),
            Kind::Name(word) if self.local(&word.text).is_some() => Expr::boolean(true),
            Kind::Name(word) => self.unchecked(|it| {
                let holder = it.slot_holder(None, word);
                has(it, holder, word)
            }),
            Kind::Slot(object, word) => {
                let (exists, object) = (self.is_defined(object), self.unchecked(|it| it.expr(object)));
                Expr::branch(exists, has(self, object, word), Expr::boolean(false))
            }
            _ => self.fail(Diagnostic::new(path.span, "`isdef` takes a name, or a path such as `a.b`")),
        }
    }

    /// Notes what a message of reflection may create or observe.
    fn note_reflection(&mut self, receiver: Option<&ast::Expr>, method: &Word, arguments: &[ast::Expr]) {
        let literal = |position: usize| match arguments.get(position).map(|it| &it.kind) {
            Some(Kind::Text(text)) => Some(text),
            _ => None,
        };
        let defining = DEFINING.iter().find(|it| it.0 == method.text);
        match defining.map(|&(_, position)| literal(position)) {
            Some(Some(text)) => _ = self.defined_name(&Word { text: text.clone(), span: method.span }),
            Some(None) => self.names.are_open = true,
            None => {}
        }
        if let Some(text) = literal(0).filter(|_| method.text.starts_with("remove") || method.text == "updateSlot") {
            self.names.changed.insert(self.tables.name(text));
        }
        if receiver.is_none_or(|it| matches!(it.kind, Kind::This))
            && literal(0).is_none()
            && (defining.is_some() || LISTING.contains(&&*method.text))
        {
            self.expose_top();
        }
    }

    /// `o.setSlot("name", value)` and its like, where they can do no more than the syntax of slots does.
    pub(super) fn reflection(
        &mut self,
        receiver: Option<&ast::Expr>,
        method: &Word,
        arguments: &[ast::Expr],
    ) -> Option<Expr> {
        let in_library = self.in_library();
        if !in_library {
            self.note_reflection(receiver, method, arguments);
        }
        let (count, unless) = match method.text.as_str() {
            "hasSlot" => (1, &[Use::Groups][..]),
            "getSlotValue" => (1, &[Use::Fallback][..]),
            "getSlot" if self.dialect == Dialect::Two && !in_library => (1, &[][..]),
            "createSlot" => (1, &[][..]),
            "removeLocalSlot" => (1, &[Use::Constants, Use::Forms, Use::Futures][..]),
            "setSlot" => (2, &[Use::Slots][..]),
            "setSlotValue" | "updateSlot" => (2, &[][..]),
            _ => return None,
        };
        let is_direct = arguments.len() == count && (in_library || !unless.iter().any(|&it| self.uses(it)));
        let text = match &arguments.first().filter(|_| is_direct)?.kind {
            Kind::Text(text) if in_library || !text.starts_with('$') => text,
            _ if method.text == "getSlot" => {
                let getter = Word { text: "getSlotValue".to_owned(), span: method.span };
                return Some(self.message(receiver, &getter, SendMode::Call, arguments));
            }
            _ => return None,
        };
        let (word, name) = (Word { text: text.clone(), span: arguments[0].span }, self.mention(text));
        self.names.log.push(name);
        let (mut out, object) =
            (Vec::new(), receiver.map(|receiver| self.expr(receiver)).unwrap_or_else(|| self.this()));
        let object = if in_library { object } else { self.now(object) };
        let (object, place) = (self.hold(object, &mut out), self.at(method.span));
        let (this, value) = (self.read(object), arguments.get(1).map_or(Expr::VOID, |value| self.expr(value)));
        out.push(match method.text.as_str() {
            "hasSlot" => Expr::silent(Op::Has { name, with_global: !in_library }, [this]),
            "getSlotValue" | "getSlot" => {
                let top = receiver.is_none().then_some(self.lobby).filter(|_| !in_library);
                let value = Expr::Op(send_op(name, SendMode::Read, top), vec![this], place);
                self.pinned_if_place(name, value)
            }
            "removeLocalSlot" => sequence![Expr::Op(Op::Remove(name), vec![this], place), self.read(object)],
            "updateSlot" => self.store(&Target::Slot { object, name, top: None, span: method.span }, value, false),
            _ => self.define_in(this, &word, value),
        });
        // A test keeps its form, which spares it an `asBool`.
        Some(match &mut *out {
            [Expr::Let(_, Some(object)), Expr::Op(Op::Has { .. }, args, _)] => {
                std::mem::swap(&mut **object, &mut args[0]);
                out.remove(1)
            }
            [_] => out.remove(0),
            _ => Expr::Sequence(out),
        })
    }

    /// Gives `Object` the method through which an assignment to a computed name meets the type that the slot was
    /// declared with, or the setter of a field, a place or a slot of the library. It tells whether it has done the assignment.
    pub(super) fn declare_checked_updates(&mut self) {
        let of_library = self.file.words.iter().filter(|word| self.library.has_setter(word));
        let mut texts: Vec<&String> = self.file.annotated.iter().chain(&self.file.fields).chain(of_library).collect();
        texts.sort();
        let mut names: Vec<Name> = texts.into_iter().map(|text| self.tables.name(text)).collect();
        names.extend(self.slots_with_setters());
        names.sort_by(|&a, &b| self.tables[a].cmp(&self.tables[b]));
        names.dedup();
        let span = self.sources.start();
        let update = self.method("updateSlot", Some(2), |it, params| {
            names.iter().fold(Expr::boolean(false), |otherwise, &name| {
                let is_it =
                    Expr::runtime(Entry::sinew_identical, [Expr::Get(params[1]), Expr::Const(Const::String(name))]);
                let target = Target::Slot { object: Source::Variable(params[0]), name, top: None, span };
                Expr::branch(
                    is_it,
                    sequence![it.store(&target, Expr::Get(params[2]), false), Expr::boolean(true)],
                    otherwise,
                )
            })
        });
        let (object, name) = (self.class("Object"), self.tables.name("$updateChecked"));
        self.endow(object, name, update);
    }
}
