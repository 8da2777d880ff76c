//! Removes the test that a slot exists, where every object is given that slot before anything else can see it.

use crate::ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashSet;

/// The name of a slot and its offset, which together are all that a load says about its object.
type Field = (Name, u32);

/// The offsets that are stored to from an allocation on, until the object is seen or the path divides.
fn first_stores(function: &Function, mut id: Block, mut from: usize, object: Value) -> Vec<u32> {
    const MOST_BLOCKS: usize = 64;
    let only_throws = |block: &BlockData| {
        let sees = |inst: &Inst| inst.args.contains(&object) || inst.unwind.is_some();
        matches!(block.terminator, Terminator::Unreachable) && !block.insts.iter().any(sees)
    };
    let mut stored = Vec::new();
    for _ in 0..MOST_BLOCKS {
        let block = &function.blocks[id];
        for inst in &block.insts[from..] {
            match inst.op {
                Op::Store { offset, .. } if inst.args[0] == object && inst.args[1] != object => stored.push(offset),
                Op::Load { offset, .. } if stored.contains(&offset) => {}
                _ if inst.args.contains(&object) || inst.unwind.is_some() => return stored,
                _ => {}
            }
        }
        (id, from) = match block.terminator {
            Terminator::Branch(_, then, otherwise) if only_throws(&function.blocks[then]) => (otherwise, 0),
            Terminator::Branch(_, then, otherwise) if only_throws(&function.blocks[otherwise]) => (then, 0),
            _ => break,
        };
    }
    stored
}

/// The fields in which a load may find a hole, or `None` if any may.
fn with_holes(module: &Module) -> Option<FxHashSet<Field>> {
    let fields = |shape: ShapeId| {
        let shape = &module.shapes[shape];
        shape.fields.iter().filter_map(|&name| Some((name, shape.offset(name)?)))
    };
    let (mut holes, mut removed) = (FxHashSet::default(), FxHashSet::default());
    for function in module.functions.values() {
        for (id, block) in function.blocks.iter() {
            for (index, inst) in block.insts.iter().enumerate() {
                match inst.op {
                    Op::Allocate { shape: Some(shape), .. } if !module.shapes[shape].fields.is_empty() => {
                        let stored = first_stores(function, id, index + 1, inst.result);
                        holes.extend(fields(shape).filter(|(_, offset)| !stored.contains(offset)));
                    }
                    Op::Runtime(Entry::sinew_remove) => _ = removed.insert(function.values[inst.args[1]].constant),
                    Op::Runtime(Entry::sinew_remove_slot) => return None,
                    _ => {}
                }
            }
        }
    }
    for data in module.statics.values() {
        let fields = data.shape().into_iter().flat_map(fields);
        holes.extend(fields.filter(|&(_, offset)| data.words[offset as usize / 8] == Const::HOLE));
    }
    let all = module.shapes.keys().flat_map(fields);
    holes.extend(all.filter(|&(name, _)| removed.contains(&Some(Const::Slot(name)))));
    Some(holes)
}

pub fn drop_tests(module: &mut Module) {
    let Some(holes) = with_holes(module) else { return };
    for function in module.functions.values_mut() {
        let mut is_whole = EntitySet::new();
        for inst in function.insts() {
            if matches!(inst.op, Op::Load { name, offset } if !holes.contains(&(name, offset))) {
                is_whole.insert(inst.result);
            }
        }
        let is_hole: SecondaryMap<Value, bool> =
            function.values.iter().map(|(id, it)| (id, it.constant == Some(Const::HOLE))).collect();
        let is_needless = |inst: &mut Inst| {
            inst.op == Op::Primitive(Primitive::Same) && is_whole.contains(inst.args[0]) && is_hole[inst.args[1]]
        };
        for test in function.blocks.values_mut().flat_map(|block| block.insts.extract_if(.., is_needless)) {
            function.values[test.result].constant = Some(Const::Boolean(false));
        }
    }
}
