//! Decides which traversals need a trail for each frame and a watch on each node.
//!
//! No node can be freed under a body that neither waits nor triggers, so such a traversal is plain recursion.

use super::call_graph::components;
use super::simplify::simplify;
use crate::ir::*;
use cranelift_entity::SecondaryMap;

const TEST: Op = Op::Primitive(Primitive::BodyReacts);

fn answer(function: &mut Function, reacts: bool) {
    for block in function.blocks.values_mut() {
        for test in block.insts.extract_if(.., |inst| inst.op == TEST) {
            function.values[test.result].constant = Some(Const::Boolean(reacts));
        }
    }
    simplify(function);
}

pub fn settle(module: &mut Module, is_dynamic: bool) {
    if !module.functions.values().any(Function::is_traversal) {
        return;
    }
    let mut reacts = SecondaryMap::with_default(is_dynamic);
    for component in components(module) {
        // Each traversal is taken not to react, until something in its body does.
        let ops = |&id: &FunctionId| {
            let mut function = std::borrow::Cow::Borrowed(&module.functions[id]);
            if function.is_traversal() {
                answer(function.to_mut(), false);
            }
            function.insts().map(|inst| inst.op).collect::<Vec<_>>()
        };
        let reacting = component.functions.iter().flat_map(ops).any(|op| match op {
            Op::Direct(callee) => reacts[callee],
            Op::Runtime(entry) => entry.triggers() || entry.manner() == Manner::Waits,
            _ => false,
        });
        component.functions.iter().for_each(|&id| reacts[id] |= reacting);
    }
    for (id, function) in module.functions.iter_mut().filter(|(_, function)| function.is_traversal()) {
        answer(function, reacts[id]);
    }
}
