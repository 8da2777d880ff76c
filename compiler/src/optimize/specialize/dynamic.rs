//! Sends, calls and slots, for objects about which nothing is known.

use super::Translator;
use super::values::PROTOS;
use crate::abi::{self, Known, State};
use crate::ir::*;
use std::mem::offset_of;

const COUNT: usize = offset_of!(State, argument_count);
const ARGUMENTS: usize = offset_of!(State, arguments);

impl Translator<'_, '_> {
    /// Copies the arguments out of the runtime's state, before any other call replaces them.
    pub(super) fn dynamic_params(&mut self) {
        let (state, declared) =
            (self.out.emit(Op::State, &[], Type::Dynamic), self.shared.program.signatures[self.id].declared);
        self.argument_count = Some(self.load(state, COUNT, "argument_count", Type::Integer));
        for (index, &param) in self.source.params().iter().enumerate() {
            let value = if index < 2 + declared {
                self.load(state, ARGUMENTS + 8 * index, &format!("arguments[{index}]"), Type::Dynamic)
            } else {
                let first = self.out.integer(declared);
                self.out.runtime(Entry::sinew_rest, &[first])
            };
            self.record(param, value);
        }
    }

    /// Puts `leading` just before the arguments, in the runtime's state.
    fn pass(&mut self, leading: &[Value], arguments: &[Value], spreads: bool) {
        let mut words: Vec<Value> = arguments.iter().map(|&argument| self.word(argument)).collect();
        let (rest, state) = (words.pop_if(|_| spreads), self.out.emit(Op::State, &[], Type::Dynamic));
        for (&word, index) in leading.iter().chain(&words).zip(2 - leading.len()..) {
            self.store(state, ARGUMENTS + 8 * index, &format!("arguments[{index}]"), word);
        }
        let count = self.out.integer(words.len());
        self.store(state, COUNT, "argument_count", count);
        rest.map(|rest| self.out.runtime(Entry::sinew_spread, &[rest]));
    }

    pub(super) fn slot_number(&mut self, name: Name) -> Value {
        self.out.constant(Const::Slot(name))
    }

    fn has(&mut self, object: Value, name: Name, with_global: bool) -> Value {
        let args = [object, self.slot_number(name), self.out.constant(Const::Boolean(with_global))];
        self.out.runtime(Entry::sinew_has, &args)
    }

    /// `first` if it has the slot, else the first of `others` that has it, else the last of them.
    fn owner(&mut self, first: Value, others: &[StaticId], name: Name) -> Value {
        let (join, mut candidate) = (self.out.block(), first);
        let owner = self.out.param(join, Type::Dynamic);
        for &other in others {
            if self.out.function.values[candidate].constant != Some(Const::Static(other)) {
                let (has, next) = (self.has(candidate, name, false), self.out.block());
                self.out.leave_if(has, false, next);
                self.out.jump(join, &[candidate]);
                self.out.enter(next);
                candidate = self.out.word(Const::Static(other));
            }
        }
        self.out.jump(join, &[candidate]);
        self.out.enter(join);
        owner
    }

    pub(super) fn change_slot(&mut self, entry: Entry, object: Value, name: Name, value: Option<Value>) -> Value {
        let args: Vec<Value> = [object, self.slot_number(name)].into_iter().chain(value).collect();
        self.out.runtime(entry, &args)
    }

    /// The name of the message that a call answers, as a string.
    pub(super) fn called_name(&mut self, inst: &Inst, call: Application) -> Value {
        match call.name {
            Some(name) => self.text(name),
            None => self.operand(inst.args[2], Type::String, "the name of a message"),
        }
    }

    pub(super) fn refuse_clone(&mut self, block: Block, proto: Value) {
        let (subject, expected) = (self.name("`clone`"), self.name("Object"));
        self.refuse(block, proto, subject, expected);
    }

    pub(super) fn on_any_object(&mut self, inst: &Inst) -> Value {
        let (global, object) = (self.shared.program.statics.known(Known::Global), self.word(inst.args[0]));
        match inst.op {
            Op::Send(Message { name, mode, top, spreads, .. }) => {
                self.pass(&[object], &inst.args[1..], spreads);
                let top = self.out.word(top.map_or(Const::Nil, Const::Static));
                let args = [self.slot_number(name), self.out.integer(mode as u8), top];
                self.out.runtime(Entry::sinew_send, &args)
            }
            Op::Call(call) => {
                let (this, args) =
                    (self.word(inst.args[1]), [self.called_name(inst, call), self.out.integer(call.mode as u8)]);
                self.pass(&[object, this], &inst.args[call.first_argument()..], call.spreads);
                self.out.runtime(Entry::sinew_call, &args)
            }
            Op::Define(name) | Op::Update { name, .. } => {
                let value = self.word(inst.args[1]);
                let owner = match inst.op {
                    Op::Update { top: Some(top), .. } => self.owner(object, &[top, global], name),
                    _ => object,
                };
                if inst.op == Op::Define(name) {
                    return self.change_slot(Entry::sinew_define, owner, name, Some(value));
                }
                self.change_slot(Entry::sinew_update, owner, name, Some(value));
                owner
            }
            Op::Remove(name) => self.change_slot(Entry::sinew_remove, object, name, None),
            Op::Has { name, with_global } => self.has(object, name, with_global),
            _ => {
                let (wrong, is_object) = (self.out.cold_block(), self.out.runtime(Entry::sinew_is_object, &[object]));
                self.refuse_clone(wrong, inst.args[0]);
                self.out.leave_if(is_object, false, wrong);
                let clone = self.allocate(ShapeId::OBJECT, size_of::<abi::OpenObject>() / 8);
                self.store(clone, PROTOS, "protos", object);
                clone
            }
        }
    }
}
