//! In a program that monitors conditions, notes each read of the generic IR and puts a barrier after each write.
//!
//! ```text
//! o.x = v   →   o.x = v;  if $touch(o, 'x') { Condition.$notify() }
//! ```
//!
//! Inference then finds the reads that no condition makes and the writes that none can see, and those are left out.

use super::builder::Builder;
use super::*;
use crate::abi::{SendMode, key};
use rustc_hash::FxHashSet;

struct Barriers {
    notifier: (StaticId, Name),
    /// A condition need not depend on a slot that nothing writes.
    written: FxHashSet<Name>,
    protos_change: bool,
    /// Whether slots are written by computed names, so that any may be.
    computes: bool,
}

pub fn insert(program: &mut Program, notifier: (StaticId, Name)) {
    let ops = || program.functions.values().flat_map(Function::insts).map(|inst| inst.op);
    let written = ops().filter_map(|op| match op {
        Op::Define(name) | Op::Update { name, .. } | Op::Remove(name) => Some(name),
        _ => None,
    });
    let protos_change = ops().any(|op| op == Op::Runtime(Entry::sinew_set_protos));
    let computes = ops().any(|op| matches!(op, Op::Runtime(Entry::sinew_set_slot | Entry::sinew_remove_slot)));
    let barriers = Barriers { notifier, written: written.collect(), protos_change, computes };
    for function in program.functions.values_mut() {
        let mut out = Builder::new(std::mem::replace(function, Function::new(function.name, false, Type::Never)));
        for id in flow::order(&out.function) {
            let block = &mut out.function.blocks[id];
            let (insts, terminator) = (std::mem::take(&mut block.insts), std::mem::take(&mut block.terminator));
            out.enter(id);
            for inst in insts {
                (out.unwind, out.place) = (inst.unwind, inst.place);
                barriers.note(&mut out, &inst);
                out.current.into_iter().for_each(|block| out.function.blocks[block].insts.push(inst.clone()));
                barriers.touch(&mut out, &inst);
            }
            out.terminate(terminator);
        }
        *function = out.function;
    }
}

impl Barriers {
    /// Calls the runtime about the slot that an instruction names by a string.
    fn call_by_name(out: &mut Builder, entry: Entry, inst: &Inst, constants: &[Const]) -> Value {
        let mut args = vec![inst.args[0], out.runtime(Entry::sinew_intern, &[inst.args[1]])];
        args.extend(constants.iter().map(|&constant| out.constant(constant)));
        out.runtime(entry, &args)
    }

    fn call(out: &mut Builder, entry: Entry, inst: &Inst, constants: &[Const]) -> Value {
        let args: Vec<Value> =
            [inst.args[0]].into_iter().chain(constants.iter().map(|&constant| out.constant(constant))).collect();
        out.runtime(entry, &args)
    }

    fn note(&self, out: &mut Builder, inst: &Inst) {
        let (name, top) = match inst.op {
            Op::Send(message) => (message.name, message.top),
            Op::Has { name, .. } => (name, None),
            Op::Runtime(Entry::sinew_slot | Entry::sinew_own_slot | Entry::sinew_has_slot | Entry::sinew_holder) => {
                let constants = [Const::Nil, Const::Boolean(self.protos_change)];
                Self::call_by_name(out, Entry::sinew_note_lookup, inst, &constants);
                return;
            }
            op => {
                let key = match op {
                    Op::CellGet | Op::Primitive(Primitive::ListSize | Primitive::ListAt) => key::CONTENTS,
                    Op::Runtime(Entry::sinew_protos | Entry::sinew_is_a) if self.protos_change => key::PROTOS,
                    Op::Runtime(Entry::sinew_has_named | Entry::sinew_slot_names) => key::NAMES,
                    _ => return,
                };
                Self::call(out, Entry::sinew_note, inst, &[Const::Integer(key)]);
                return;
            }
        };
        if self.protos_change || self.computes || self.written.contains(&name) {
            Self::call(
                out,
                Entry::sinew_note_lookup,
                inst,
                &[Const::Slot(name), top.map_or(Const::Nil, Const::Static), Const::Boolean(self.protos_change)],
            );
        }
    }

    fn touch(&self, out: &mut Builder, inst: &Inst) {
        use {Entry::*, Primitive::*};
        let [names, protos, contents] = [key::NAMES, key::PROTOS, key::CONTENTS].map(Const::Integer);
        let (holder, keys) = match inst.op {
            Op::Define(name) | Op::Remove(name) => (inst.args[0], vec![names, Const::Slot(name)]),
            Op::Runtime(sinew_set_slot | sinew_remove_slot) => {
                let is_due = Self::call_by_name(out, sinew_touch, inst, &[]);
                self.notify(out, is_due);
                (inst.args[0], vec![names])
            }
            Op::Update { name, .. } => (inst.result, vec![Const::Slot(name)]),
            Op::Runtime(sinew_set_protos) => (inst.args[0], vec![protos]),
            Op::CellSet
            | Op::Primitive(ListPut | ListPush)
            | Op::Runtime(sinew_list_insert | sinew_list_remove | sinew_list_clear) => (inst.args[0], vec![contents]),
            _ => return,
        };
        for key in keys {
            let key = out.constant(key);
            let is_due = out.runtime(sinew_touch, &[holder, key]);
            self.notify(out, is_due);
        }
    }

    fn notify(&self, out: &mut Builder, is_due: Value) {
        let next = out.block();
        out.leave_if(is_due, false, next);
        let (receiver, name) = (out.constant(Const::Static(self.notifier.0)), self.notifier.1);
        out.emit(Op::Send(Message::new(name, SendMode::Call)), &[receiver], Type::Dynamic);
        out.jump(next, &[]);
        out.enter(next);
    }
}
