//! Turns an object, a closure or a shared variable whose address goes nowhere into variables of its function.

use crate::ir::*;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// For a function that does not wait. In one that does, the variables would stay in its frame for good.
pub fn replace(function: &mut Function) {
    let mut is_confined: SecondaryMap<Value, bool> = SecondaryMap::new();
    function.insts().filter(|inst| matches!(inst.op, Op::Allocate { .. })).for_each(|it| is_confined[it.result] = true);
    for block in function.blocks.values() {
        for inst in &block.insts {
            let word = if matches!(inst.op, Op::Load { .. }) { Some(&inst.result) } else { inst.args.get(1) };
            let is_word = word.is_some_and(|&word| function.values[word].ty.representation() == Type::Dynamic);
            let bases = usize::from(matches!(inst.op, Op::Load { .. } | Op::Store { .. }) && is_word);
            inst.args[bases..].iter().for_each(|&arg| is_confined[arg] = false);
        }
        block.terminator.operands().into_iter().for_each(|arg| is_confined[arg] = false);
    }
    let mut fields: FxHashMap<Value, Vec<(u32, Local)>> = FxHashMap::default();
    for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
        let (Op::Load { offset, name } | Op::Store { offset, name }) = inst.op else { continue };
        if is_confined[inst.args[0]] {
            let known = fields.entry(inst.args.remove(0)).or_default();
            let local = known.iter().find(|it| it.0 == offset).map(|it| it.1).unwrap_or_else(|| {
                known.push((offset, function.locals.push(LocalData { ty: Type::Dynamic, name, words: 1 })));
                known[known.len() - 1].1
            });
            inst.op = if inst.args.is_empty() { Op::Get(local) } else { Op::Set(local) };
        }
    }
    for id in function.blocks.keys().filter(|_| !fields.is_empty()).collect::<Vec<_>>() {
        for inst in std::mem::take(&mut function.blocks[id].insts) {
            let Some(locals) = fields.get(&inst.result) else {
                function.blocks[id].insts.push(inst);
                continue;
            };
            for &(_, local) in locals {
                let (result, hole) = (function.value(Type::Void), function.constant(Const::HOLE, Type::Dynamic));
                let args = [hole].into_iter().collect();
                function.blocks[id].insts.push(Inst { result, op: Op::Set(local), args, ..inst });
            }
        }
    }
}
