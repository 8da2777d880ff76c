//! Lists, closures, cells, type checks and primitives: what is translated alike with and without types.

use super::Translator;
use crate::abi::{self, Known};
use crate::infer::Decision;
use crate::infer::types::plain;
use crate::ir::*;
use std::mem::offset_of;

pub const PROTOS: usize = offset_of!(abi::Object, protos);
const FIRST_ROOM: usize = 4;
const FIRST_CAPTURE: usize = size_of::<abi::Header>();

impl Translator<'_, '_> {
    pub(super) fn load(&mut self, base: Value, offset: usize, name: &str, ty: Type) -> Value {
        let name = self.name(name);
        self.out.emit(Op::Load { offset: offset as u32, name }, &[base], ty)
    }

    pub(super) fn store(&mut self, base: Value, offset: usize, name: &str, value: Value) -> Value {
        let name = self.name(name);
        self.out.emit(Op::Store { offset: offset as u32, name }, &[base, value], Type::Void)
    }

    pub(super) fn allocate(&mut self, shape: ShapeId, words: usize) -> Value {
        self.out.emit(Op::Allocate { shape: Some(shape), words: words as u32 }, &[], Type::Shape(shape))
    }

    pub(super) fn text(&mut self, text: Name) -> Value {
        self.out.constant(Const::String(text))
    }

    /// Its first items lie in its own cell, which has room for at least `least` of them.
    pub(super) fn new_list(&mut self, items: &[Value], least: usize) -> Value {
        let room = items.len().max(least);
        let items: Vec<Value> = items.iter().map(|&item| self.out.convert(item, Type::Dynamic)).collect();
        let list = self.allocate(ShapeId::LIST, size_of::<abi::List>() / 8 + room);
        let proto = self.out.word(Const::Static(self.shared.program.statics.known(Known::List)));
        self.store(list, PROTOS, "protos", proto);
        if room > 0 {
            let offset = Op::Offset { offset: size_of::<abi::List>() as u32, name: self.name("item") };
            let (count, first) = (self.out.integer(items.len()), self.out.emit(offset, &[list], Type::Dynamic));
            self.store(list, offset_of!(abi::List, length), "length", count);
            let room = self.out.integer(room);
            self.store(list, offset_of!(abi::List, capacity), "capacity", room);
            self.store(list, offset_of!(abi::List, items), "items", first);
        }
        for (index, item) in items.into_iter().enumerate() {
            self.store(list, size_of::<abi::List>() + 8 * index, "item", item);
        }
        list
    }

    /// Whether a value of the generic function is sure to be of a class.
    fn is_surely(&mut self, value: Value, class: Class) -> bool {
        let translation = self.value(value);
        Class::of(self.type_of(value)) == Some(class) || Class::of(self.out.type_of(translation)) == Some(class)
    }

    /// Goes to `otherwise` unless a word is a pointer to this shape.
    pub(super) fn require_shape(&mut self, word: Value, shape: ShapeId, is_pointer: bool, otherwise: Block) {
        if !is_pointer {
            let is_pointer = self.out.primitive(Primitive::IsPointer, &[word]);
            self.out.leave_if(is_pointer, false, otherwise);
        }
        let matches = self.out.emit(Op::HasShape(shape), &[word], Type::Boolean);
        self.out.leave_if(matches, false, otherwise);
    }

    /// Goes to `otherwise` unless a value of the generic function is of a class. Gives it as that class is held.
    fn require_class(&mut self, value: Value, class: Class, otherwise: Block) -> Value {
        if class == Class::Integer {
            let number = self.require_class(value, Class::Float, otherwise);
            let number = self.out.convert(number, Type::Float);
            let (whole, size) =
                (self.out.primitive(Primitive::Trunc, &[number]), self.out.primitive(Primitive::Abs, &[number]));
            for (test, operands) in [
                (Primitive::Equal, [whole, number]),
                (Primitive::AtMost, [size, self.out.constant(Const::number(2f64.powi(53)))]),
            ] {
                let holds = self.out.primitive(test, &operands);
                self.out.leave_if(holds, false, otherwise);
            }
            return number;
        }
        if self.is_surely(value, class) {
            return self.value(value);
        }
        let word = self.word(value);
        let (test, ty) = match class {
            Class::Float | Class::Integer => (Primitive::IsFloat, Type::Float),
            Class::Boolean => (Primitive::IsBoolean, Type::Boolean),
            Class::String | Class::List => {
                let is_pointer =
                    self.facts.is_some_and(|facts| !facts.analysis.types.has(facts.of(value), plain::NOT_POINTER));
                self.require_shape(
                    word,
                    if class == Class::List { ShapeId::LIST } else { ShapeId::STRING },
                    is_pointer,
                    otherwise,
                );
                return word;
            }
        };
        let fits = self.out.primitive(test, &[word]);
        self.out.leave_if(fits, false, otherwise);
        self.out.convert(word, ty)
    }

    /// Fills a block with the throw of a type error, and goes back to the current one.
    pub(super) fn refuse(&mut self, block: Block, value: Value, subject: Name, expected: Name) {
        let current = self.out.current.replace(block);
        let args = [self.text(subject), self.word(value), self.text(expected)];
        self.out.runtime(Entry::sinew_wrong_type, &args);
        self.out.current = current;
    }

    /// A value of the generic function as an operand of type `ty`, checked if it may be something else.
    pub(super) fn operand(&mut self, value: Value, ty: Type, subject: &str) -> Value {
        let translation = match Class::of(ty).filter(|&class| !self.is_surely(value, class)) {
            Some(class) => {
                let (wrong, subject, expected) =
                    (self.out.cold_block(), self.name(subject), self.name(&format!("{class:?}")));
                self.refuse(wrong, value, subject, expected);
                self.require_class(value, class, wrong)
            }
            None => self.value(value),
        };
        self.out.convert(translation, ty)
    }

    fn expect(&mut self, inst: &Inst, expectation: Expectation) -> Value {
        let value = inst.args[0];
        if let Some(Decision::Expect { always_holds: true, .. }) =
            self.facts.and_then(|facts| facts.instance.decisions.get(&inst.result))
        {
            return self.value(value);
        }
        let wrong = self.out.cold_block();
        self.refuse(wrong, value, expectation.subject, expectation.type_name);
        let Some(class) = expectation.class else {
            let args = [self.word(value), self.word(inst.args[1])];
            let fits = self.out.runtime(Entry::sinew_is_a, &args);
            self.out.leave_if(fits, false, wrong);
            return args[0];
        };
        self.require_class(value, class, wrong)
    }

    fn is(&mut self, value: Value, class: Class) -> Value {
        let (otherwise, join) = (self.out.block(), self.out.block());
        self.require_class(value, class, otherwise);
        for (block, truth) in [(self.out.current, true), (Some(otherwise), false)] {
            self.out.current = block;
            let truth = self.out.constant(Const::Boolean(truth));
            self.out.jump(join, &[truth]);
        }
        self.out.enter(join);
        self.out.param(join, Type::Boolean)
    }

    fn new_closure(&mut self, inst: &Inst, function: FunctionId) -> Value {
        let family = self.facts.and_then(|facts| facts.analysis.types.families(facts.of(inst.result)).first().copied());
        let shape = family
            .and_then(|family| self.shared.layout.of_family(family))
            .unwrap_or_else(|| self.shared.layout.of_function(function));
        let captures: Vec<Value> = inst.args.iter().map(|&capture| self.word(capture)).collect();
        let closure = self.allocate(shape, 1 + captures.len());
        for (index, capture) in captures.into_iter().enumerate() {
            self.store(closure, FIRST_CAPTURE + 8 * index, &format!("capture{index}"), capture);
        }
        closure
    }

    pub(super) fn on_values(&mut self, inst: &Inst, ty: Type) -> Value {
        // Memory holds every value boxed.
        let word_type = if ty.representation() == Type::Dynamic { ty } else { Type::Plain };
        let known = self.facts.and_then(|facts| facts.constant(facts.of(inst.result)));
        match (inst.op, known) {
            (Op::Is(_) | Op::Given(_) | Op::Capture(_) | Op::CellGet | Op::Get(_), Some(constant)) => {
                self.out.constant(constant)
            }
            // No condition can read what is written here, or this read is never part of a condition.
            (Op::Runtime(_), Some(constant))
                if matches!(
                    self.facts.and_then(|it| it.instance.decisions.get(&inst.result)),
                    Some(Decision::Needless(true))
                ) =>
            {
                self.out.constant(constant)
            }
            (Op::Runtime(Entry::sinew_identical), _)
                if self.facts.is_some_and(|facts| !facts.may_be_alike(inst.args[0], inst.args[1])) =>
            {
                let words = [self.word(inst.args[0]), self.word(inst.args[1])];
                self.out.primitive(Primitive::Same, &words)
            }
            (Op::Runtime(Entry::sinew_is_a), Some(constant)) => self.out.constant(constant),
            (Op::Is(class), _) => self.is(inst.args[0], class),
            (Op::Given(position), _) => {
                let args =
                    [self.out.integer(position), self.argument_count.expect("without types, arguments are counted")];
                self.out.primitive(Primitive::IntegerLess, &args)
            }
            (Op::Expect(expectation), _) => self.expect(inst, expectation),
            (Op::NewList, _) => {
                let items: Vec<Value> = inst.args.iter().map(|&item| self.value(item)).collect();
                // An empty list is usually about to be filled.
                self.new_list(&items, if items.is_empty() { FIRST_ROOM } else { 0 })
            }
            (Op::NewClosure(function), _) => self.new_closure(inst, function),
            (Op::Capture(index), _) => {
                let closure = self.word(inst.args[0]);
                self.load(closure, FIRST_CAPTURE + 8 * index as usize, &format!("capture{index}"), word_type)
            }
            (Op::NewCell, _) => {
                let first = inst.args.first().map(|&value| self.word(value));
                let cell = self.out.emit(Op::Allocate { shape: None, words: 1 }, &[], Type::Dynamic);
                first.map(|first| self.store(cell, 0, "value", first));
                cell
            }
            (Op::CellGet, _) => {
                let cell = self.word(inst.args[0]);
                self.load(cell, 0, "value", word_type)
            }
            (Op::CellSet, _) => {
                let (cell, value) = (self.word(inst.args[0]), self.word(inst.args[1]));
                self.store(cell, 0, "value", value)
            }
            (Op::Get(local), _) => self.out.emit(inst.op, &[], self.out.function.locals[local].ty),
            (Op::Set(local), _) => {
                let value = self.value(inst.args[0]);
                let value = self.out.convert(value, self.out.function.locals[local].ty);
                self.out.emit(inst.op, &[value], Type::Void)
            }
            (op, _) => {
                let (params, result) = op.signature().unwrap_or((&[], Type::Dynamic));
                let subject = format!("`{}`", &self.shared.tables[self.source.name]);
                let args: Vec<Value> =
                    inst.args.iter().zip(params).map(|(&arg, &param)| self.operand(arg, param, &subject)).collect();
                self.out.emit(op, &args, if result == Type::Dynamic { word_type } else { result })
            }
        }
    }
}
