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
    lobby: StaticId,
    notifier: (StaticId, Name),
    /// A condition need not depend on a slot that nothing writes.
    written: FxHashSet<Name>,
    protos_change: bool,
}

pub fn insert(program: &mut Program, notifier: (StaticId, Name)) {
    let ops = || program.functions.values().flat_map(Function::insts).map(|inst| inst.op);
    let written = ops().filter_map(|op| match op {
        Op::Define(name) | Op::Update { name, .. } | Op::Remove(name) => Some(name),
        _ => None,
    });
    let protos_change = ops().any(|op| op == Op::Runtime(Entry::sinew_set_protos));
    let barriers = Barriers { lobby: program.statics.lobby, notifier, written: written.collect(), protos_change };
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
    fn top(&self, is_unqualified: bool) -> Const {
        if is_unqualified { Const::Static(self.lobby) } else { Const::Nil }
    }

    fn call(out: &mut Builder, entry: Entry, inst: &Inst, constants: &[Const]) -> Value {
        let args: Vec<Value> =
            [inst.args[0]].into_iter().chain(constants.iter().map(|&constant| out.constant(constant))).collect();
        out.runtime(entry, &args)
    }

    fn note(&self, out: &mut Builder, inst: &Inst) {
        let (name, is_unqualified) = match inst.op {
            Op::Send(message) => (message.name, message.is_unqualified),
            Op::Has { name, .. } => (name, false),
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
        if self.protos_change || self.written.contains(&name) {
            Self::call(
                out,
                Entry::sinew_note_lookup,
                inst,
                &[Const::Slot(name), self.top(is_unqualified), Const::Boolean(self.protos_change)],
            );
        }
    }

    fn touch(&self, out: &mut Builder, inst: &Inst) {
        use {Entry::*, Primitive::*};
        let places = match inst.op {
            Op::Define(name) | Op::Remove(name) => {
                vec![[Const::Integer(key::NAMES), Const::Nil], [Const::Slot(name), Const::Nil]]
            }
            Op::Update { name, is_unqualified } => vec![[Const::Slot(name), self.top(is_unqualified)]],
            Op::Runtime(sinew_set_protos) => vec![[Const::Integer(key::PROTOS), Const::Nil]],
            Op::CellSet
            | Op::Primitive(ListPut | ListPush)
            | Op::Runtime(sinew_list_insert | sinew_list_remove | sinew_list_clear) => {
                vec![[Const::Integer(key::CONTENTS), Const::Nil]]
            }
            _ => return,
        };
        for constants in places {
            let (is_due, next) = (Self::call(out, sinew_touch, inst, &constants), out.block());
            out.leave_if(is_due, false, next);
            let (receiver, name) = (out.constant(Const::Static(self.notifier.0)), self.notifier.1);
            out.emit(Op::Send(Message::new(name, SendMode::Call)), &[receiver], Type::Dynamic);
            out.jump(next, &[]);
            out.enter(next);
        }
    }
}
