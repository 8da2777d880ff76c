//! Moves to the frame what must outlast a wait. A value is stored where it is defined and loaded where it is used.
//!
//! No two values share a slot, because the branches of a `par` use the frame at the same time.

use super::Machine;
use crate::abi;
use crate::ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

/// An offset in the frame, and a name for people.
type Slot = (u32, Name);

pub struct Slots {
    pub words: u32,
    pub params: Vec<Slot>,
    pub fields: Vec<LocalData>,
}

impl Slots {
    fn add(&mut self, field: LocalData) -> Slot {
        self.fields.push(field);
        self.words += field.words;
        ((self.words - field.words) * 8, field.name)
    }
}

/// The values that some state uses before it defines them.
fn live_across_waits(machine: &Machine, order: &[Block]) -> Vec<Value> {
    let function = &machine.out.function;
    let predecessors = flow::predecessors(function, order);
    let mut is_state = EntitySet::new();
    machine.states.iter().for_each(|&state| _ = is_state.insert(state));
    let mut homes: SecondaryMap<Value, Option<Block>> = SecondaryMap::new();
    let mut uses: SecondaryMap<Value, Vec<Block>> = SecondaryMap::new();
    for &id in &order[1..] {
        let block = &function.blocks[id];
        block
            .params
            .iter()
            .chain(block.insts.iter().map(|inst| &inst.result))
            .for_each(|&value| homes[value] = Some(id));
        block
            .insts
            .iter()
            .flat_map(|inst| inst.args.clone())
            .chain(block.terminator.operands())
            .for_each(|value| uses[value].push(id));
    }
    let mut visited_for: SecondaryMap<Block, Option<Value>> = SecondaryMap::new();
    let crosses = |&value: &Value| {
        let mut pending = std::mem::take(&mut uses[value]);
        while let Some(block) = pending.pop().filter(|_| homes[value].is_some()) {
            if homes[value] != Some(block) && visited_for[block].replace(value) != Some(value) {
                if is_state.contains(block) {
                    return true;
                }
                pending.extend(&predecessors[block]);
            }
        }
        false
    };
    function.values.keys().filter(crosses).collect()
}

struct Rewriter<'a> {
    function: &'a mut Function,
    frame: Value,
    slots: &'a FxHashMap<Value, Slot>,
    insts: Vec<Inst>,
    /// The copies that this block already has at hand.
    loaded: FxHashMap<Value, Value>,
}

impl Rewriter<'_> {
    fn push(&mut self, result: Value, op: Op, args: &[Value]) {
        self.insts.push(Inst { result, op, args: args.into(), unwind: None, place: Place::Silent });
    }

    fn using(&mut self, value: Value) -> Value {
        let Some(&(offset, name)) = self.slots.get(&value) else { return value };
        self.loaded.get(&value).copied().unwrap_or_else(|| {
            let copy = self.function.values.push(self.function.values[value]);
            self.push(copy, Op::Load { offset, name }, &[self.frame]);
            self.loaded.insert(value, copy);
            copy
        })
    }

    fn defined(&mut self, value: Value) {
        if let Some(&(offset, name)) = self.slots.get(&value) {
            let done = self.function.value(Type::Void);
            self.push(done, Op::Store { offset, name }, &[self.frame, value]);
            self.loaded.insert(value, value);
        }
    }
}

pub fn move_to_frame(machine: Machine, tables: &mut Tables) -> (Function, Slots) {
    let order = flow::order(&machine.out.function);
    let crossing = live_across_waits(&machine, &order);
    let Machine { out, frame, params, .. } = machine;
    let mut function = out.function;

    let mut layout = Slots { words: size_of::<abi::Frame>() as u32 / 8, params: Vec::new(), fields: Vec::new() };
    let mut slots = FxHashMap::default();
    for &value in params.iter().chain(&crossing) {
        let name = function.values[value].name.unwrap_or_else(|| tables.name(&format!("slot{}", layout.words)));
        slots.insert(value, layout.add(LocalData { name, ty: function.values[value].ty, words: 1 }));
    }
    layout.params = params.iter().map(|param| slots[param]).collect();
    let (mut locals, mut counts) = (FxHashMap::default(), FxHashMap::default());
    let mut add_local = |local: Local| {
        let mut field = function.locals[local];
        let count = counts.entry(field.name).and_modify(|count| *count += 1).or_insert(1);
        if *count > 1 {
            field.name = tables.name(&format!("{}{count}", &tables[field.name]));
        }
        layout.add(field)
    };
    for inst in function.insts() {
        if let Op::Get(local) | Op::Set(local) | Op::Address(local) = inst.op {
            locals.entry(local).or_insert_with(|| add_local(local));
        }
    }

    for &id in &order[1..] {
        let mut block = std::mem::take(&mut function.blocks[id]);
        let mut rewriter =
            Rewriter { function: &mut function, frame, slots: &slots, insts: Vec::new(), loaded: FxHashMap::default() };
        block.params.iter().for_each(|&param| rewriter.defined(param));
        for mut inst in block.insts {
            inst.args.iter_mut().for_each(|arg| *arg = rewriter.using(*arg));
            if matches!(inst.op, Op::Get(_) | Op::Set(_) | Op::Address(_)) {
                inst.args.insert(0, frame);
            }
            inst.op = match inst.op {
                Op::Get(local) => Op::Load { offset: locals[&local].0, name: locals[&local].1 },
                Op::Set(local) => Op::Store { offset: locals[&local].0, name: locals[&local].1 },
                Op::Address(local) => Op::Offset { offset: locals[&local].0, name: locals[&local].1 },
                Op::FreeFrame { .. } => Op::FreeFrame { words: layout.words },
                other => other,
            };
            let result = inst.result;
            rewriter.insts.push(inst);
            rewriter.defined(result);
        }
        block.terminator.map_operands(|value| rewriter.using(value));
        block.insts = rewriter.insts;
        function.blocks[id] = block;
    }
    function.locals.clear();
    (function, layout)
}
