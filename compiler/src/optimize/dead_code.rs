//! Removes the blocks that cannot run, and the instructions and parameters whose values nothing needs.

use crate::ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};

pub fn remove(function: &mut Function) {
    let mut reachable = EntitySet::new();
    flow::order(function).into_iter().for_each(|block| _ = reachable.insert(block));
    function
        .blocks
        .iter_mut()
        .filter(|(id, _)| !reachable.contains(*id))
        .for_each(|(_, block)| *block = BlockData::default());

    let live = live_values(function);
    let kept: SecondaryMap<Block, Vec<bool>> = function
        .blocks
        .iter()
        .map(|(id, block)| (id, block.params.iter().map(|&param| live.contains(param)).collect()))
        .collect();
    for block in function.blocks.values_mut() {
        block.params.retain(|param| live.contains(*param));
        block.insts.retain(|inst| live.contains(inst.result));
        if let Terminator::Jump(target, args) = &mut block.terminator {
            let mut kept = kept[*target].iter();
            args.retain(|_| kept.next() == Some(&true));
        }
    }
}

/// An instruction is live if its result is. A store is live if anything else uses the new cell or the local that it
/// writes to.
fn live_values(function: &Function) -> EntitySet<Value> {
    let (mut is_new, mut is_read) = (EntitySet::new(), EntitySet::new());
    for inst in function.insts() {
        match inst.op {
            Op::Allocate { .. } => _ = is_new.insert(inst.result),
            Op::Get(local) => _ = is_read.insert(local),
            _ => {}
        }
    }
    let mut needs: SecondaryMap<Value, Values> = SecondaryMap::new();
    let mut pending = function.params().to_vec();
    for block in function.blocks.values() {
        for inst in &block.insts {
            needs[inst.result].extend(inst.args.iter().copied());
            match inst.op {
                Op::Store { .. } if is_new.contains(inst.args[0]) => needs[inst.args[0]].push(inst.result),
                Op::Set(local) if !is_read.contains(local) => {}
                op if op.is_pure() => {}
                _ => pending.push(inst.result),
            }
        }
        match &block.terminator {
            Terminator::Jump(target, args) => {
                function.blocks[*target].params.iter().zip(args).for_each(|(&param, &arg)| needs[param].push(arg))
            }
            other => pending.extend(other.operands()),
        }
    }
    let mut live = EntitySet::new();
    while let Some(value) = pending.pop() {
        if live.insert(value) {
            pending.extend(&needs[value]);
        }
    }
    live
}
