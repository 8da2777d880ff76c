//! Makes the scopes that recycle give their temporaries back.
//!
//! ```text
//! loop { body }   →   mark = $temporaries();  loop { $recycle(mark);  body }
//! ```

use super::flow::Flow;
use super::lifetimes::Lifetimes;
use super::outline::{Outline, Role};
use super::scopes::Scope;
use crate::ir::builder::Builder;
use crate::ir::*;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

struct Changes {
    outline: Rc<Outline>,
    loops: BTreeSet<usize>,
    /// For a trail or a traversal.
    recycles: bool,
}

pub struct Plan(BTreeMap<FunctionId, Changes>);

/// Inserts a call to the runtime, and gives its result.
fn insert(function: &mut Function, (block, index): (Block, usize), entry: Entry, args: &[Value]) -> Value {
    let result = function.value(entry.signature().1);
    let inst = Inst { result, op: Op::Runtime(entry), args: args.into(), unwind: None, place: Place::Silent };
    function.blocks[block].insts.insert(index, inst);
    result
}

impl Plan {
    pub fn new(flow: &Flow, lifetimes: &Lifetimes) -> Self {
        let mut all = BTreeMap::new();
        let scopes = flow
            .objects
            .values()
            .flat_map(|object| &object.scopes)
            .chain(flow.calls.values().flat_map(|call| call.scopes.last()));
        for &scope in scopes {
            let (Scope::Loop(id, _) | Scope::Trail(id) | Scope::Frame(id)) = scope;
            let call = &flow.calls[id];
            let changes = all.entry(call.function).or_insert_with(|| Changes {
                outline: call.outline.clone(),
                loops: BTreeSet::new(),
                recycles: false,
            });
            match scope {
                Scope::Loop(_, index) => changes.loops.extend(lifetimes.recycles(flow, scope).then_some(index)),
                _ => changes.recycles = lifetimes.recycles(flow, scope),
            }
        }
        Self(all)
    }

    pub fn apply(self, module: &mut Module) {
        for (id, Changes { outline, loops, recycles }) in self.0 {
            let function = &mut module.functions[id];
            loops.into_iter().for_each(|index| recycle_iterations(function, &outline, index));
            if outline.role == Role::Plain {
                continue;
            }
            let mark = insert(function, (Function::ENTRY, 0), Entry::sinew_temporaries, &[]);
            for block in flow::order(function) {
                let BlockData { insts, terminator, .. } = &function.blocks[block];
                if let Some(start) =
                    insts.iter().position(|inst| matches!(inst.op, Op::Runtime(entry) if entry.takes_frame()))
                {
                    let recycles = function.constant(Const::Boolean(recycles), Type::Boolean);
                    insert(function, (block, start), Entry::sinew_bequeath, &[mark, recycles]);
                } else if outline.role == Role::Traversal && matches!(terminator, Terminator::Return(_)) {
                    let end = insts.len();
                    insert(function, (block, end), Entry::sinew_recycle, &[mark]);
                }
            }
        }
    }
}

/// The mark is taken in a new block, because the one before the loop may run in the parent of a branch too.
fn recycle_iterations(function: &mut Function, outline: &Outline, index: usize) {
    let of = &outline.loops[index];
    let mut out = Builder::new(std::mem::replace(function, Function::new(function.name, false, Type::Never)));
    let before = out.block();
    let params: Vec<Value> = out.function.blocks[of.header]
        .params
        .clone()
        .into_iter()
        .map(|it| out.param(before, out.type_of(it)))
        .collect();
    out.enter(before);
    let mark = out.runtime(Entry::sinew_temporaries, &[]);
    out.jump(of.header, &params);
    *function = out.function;
    for &from in outline.predecessors[of.header].iter().filter(|&&from| !of.blocks.contains(from)) {
        let targets = match &mut function.blocks[from].terminator {
            Terminator::Jump(target, _) => vec![target],
            Terminator::Branch(_, then, otherwise) => vec![then, otherwise],
            _ => Vec::new(),
        };
        targets.into_iter().filter(|target| **target == of.header).for_each(|target| *target = before);
    }
    insert(function, (of.header, 0), Entry::sinew_recycle, &[mark]);
}
