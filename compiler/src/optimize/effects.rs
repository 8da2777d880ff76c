//! Finds which functions throw, trigger and wait, and removes what is only needed for those that do.

use super::call_graph::components;
use crate::ir::*;
use cranelift_entity::{EntitySet, PrimaryMap};

type Table = PrimaryMap<FunctionId, Effects>;

fn solve(module: &mut Module, is_dynamic: bool) -> Table {
    let mut table: Table =
        module.functions.keys().map(|_| if is_dynamic { Effects::ALL } else { Effects::default() }).collect();
    for component in components(module) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &id in &component.functions {
                let effects = module.functions[id].insts().fold(table[id], |all, inst| {
                    let effects = inst.op.effects(|callee| table[callee]);
                    // A function that waits can always be aborted.
                    all.or(Effects { throws: effects.waits || (effects.throws && inst.unwind.is_none()), ..effects })
                });
                changed |= std::mem::replace(&mut table[id], effects) != effects && component.is_recursive;
            }
        }
    }
    module.functions.iter_mut().for_each(|(id, function)| function.effects = table[id]);
    table
}

/// Sets the effects of each function, and unhooks the instructions that cannot throw from their handlers.
pub fn infer(module: &mut Module, is_dynamic: bool) {
    let table = solve(module, is_dynamic);
    for inst in module
        .functions
        .values_mut()
        .flat_map(|function| function.blocks.values_mut())
        .flat_map(|block| &mut block.insts)
    {
        inst.unwind.take_if(|_| !inst.op.effects(|callee| table[callee]).throws);
    }
}

/// Removes the release at the end of each statement that cannot have triggered anything.
pub fn drop_idle_releases(module: &mut Module, is_dynamic: bool) {
    let table = solve(module, is_dynamic);
    for function in module.functions.values_mut() {
        let predecessors = flow::predecessors(function, &flow::order(function));
        let mut needed = EntitySet::new();
        for (id, block) in function.blocks.iter().filter(|_| function.effects.triggers) {
            for (index, release) in block.insts.iter().enumerate().filter(|(_, inst)| inst.op == Op::Release) {
                // Walk back from the release to its mark.
                let (mut pending, mut seen) = (vec![(id, index)], rustc_hash::FxHashSet::default());
                while let Some((block, end)) = pending.pop() {
                    let mut earlier = function.blocks[block].insts[..end].iter().rev();
                    match earlier
                        .find(|inst| inst.result == release.args[0] || inst.op.effects(|callee| table[callee]).triggers)
                    {
                        Some(inst) if inst.result == release.args[0] => {}
                        Some(_) => {
                            needed.insert(release.result);
                            break;
                        }
                        None => {
                            let unseen = predecessors[block].iter().filter(|&&from| seen.insert(from));
                            pending.extend(unseen.map(|&from| (from, function.blocks[from].insts.len())));
                        }
                    }
                }
            }
        }
        for block in function.blocks.values_mut() {
            block.insts.retain(|inst| inst.op != Op::Release || needed.contains(inst.result));
        }
    }
    infer(module, is_dynamic);
}

/// Checks the stack on entry to each function that may call itself.
pub fn guard_recursion(module: &mut Module, is_dynamic: bool) {
    for component in components(module).into_iter().filter(|component| is_dynamic || component.is_recursive) {
        for id in component.functions {
            let function = &mut module.functions[id];
            if function.is_traversal() {
                continue;
            }
            let poll = Inst {
                result: function.value(Type::Void),
                op: Op::Poll,
                args: Values::new(),
                unwind: None,
                place: Place::Library,
            };
            function.blocks[Function::ENTRY].insts.insert(0, poll);
        }
    }
}
