//! Keeps loop counters in machine integers.
//!
//! A float is a *counter* if it only ever holds a small whole constant, a size, or another counter plus or minus 1.
//! Counting takes months to reach 2^53, where floats and integers would begin to differ. Each counter becomes the
//! conversion of an integer twin, which `simplify` and the code for indexing then see through.

use crate::ir::builder::Builder;
use crate::ir::*;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

fn whole_constant(function: &Function, value: Value) -> Option<i64> {
    let Some(Const::Float(bits)) = function.values[value].constant else { return None };
    let whole = f64::from_bits(bits) as i32;
    (f64::from(whole).to_bits() == bits).then_some(whole.into())
}

/// The operand and the change, if the instruction adds or subtracts 1.
fn step(function: &Function, inst: &Inst) -> Option<(Value, i64)> {
    let sign = match inst.op {
        Op::Primitive(Primitive::Add) => 1,
        Op::Primitive(Primitive::Subtract) => -1,
        _ => return None,
    };
    whole_constant(function, inst.args[1])
        .filter(|change| change.abs() == 1)
        .map(|change| (inst.args[0], sign * change))
}

fn is_from_integer(function: &Function, inst: &Inst) -> bool {
    inst.op == Op::Convert
        && [inst.args[0], inst.result].map(|value| function.values[value].ty) == [Type::Integer, Type::Float]
}

/// Assumes that every candidate is a counter, then withdraws those that are fed by anything else.
fn find(function: &Function, order: &[Block]) -> SecondaryMap<Value, bool> {
    let (mut is_counter, mut feeds) = (SecondaryMap::new(), SecondaryMap::<Value, Values>::new());
    for &id in order {
        let block = &function.blocks[id];
        for &param in block.params.iter().filter(|_| id != Function::ENTRY) {
            is_counter[param] = function.values[param].ty == Type::Float;
        }
        for inst in &block.insts {
            step(function, inst).into_iter().for_each(|(operand, _)| feeds[operand].push(inst.result));
            is_counter[inst.result] = step(function, inst).is_some() || is_from_integer(function, inst);
        }
        if let Terminator::Jump(target, args) = &block.terminator {
            args.iter().zip(&function.blocks[*target].params).for_each(|(&arg, &param)| feeds[arg].push(param));
        }
    }
    let mut others: Vec<Value> = function
        .values
        .keys()
        .filter(|&value| !is_counter[value] && whole_constant(function, value).is_none())
        .collect();
    while let Some(other) = others.pop() {
        others.extend(feeds[other].iter().filter(|&&fed| std::mem::take(&mut is_counter[fed])));
    }
    is_counter
}

pub fn use_integers(function: &mut Function) {
    let order = flow::order(function);
    let is_counter = find(function, &order);
    let counts: SecondaryMap<Block, Vec<bool>> =
        order.iter().map(|&id| (id, function.blocks[id].params.iter().map(|&it| is_counter[it]).collect())).collect();
    let mut out = Builder::new(std::mem::replace(function, Function::new(function.name, false, Type::Never)));
    let mut twins: FxHashMap<Value, Value> = FxHashMap::default();
    let twin = |out: &mut Builder, twins: &FxHashMap<Value, Value>, value| {
        twins.get(&value).copied().or_else(|| whole_constant(&out.function, value).map(|whole| out.integer(whole)))
    };
    for id in order {
        let mut block = std::mem::take(&mut out.function.blocks[id]);
        let convert = |result, twin| Inst {
            result,
            op: Op::Convert,
            args: [twin].into_iter().collect(),
            unwind: None,
            place: Place::Silent,
        };
        let mut insts = Vec::new();
        for param in block.params.iter_mut().filter(|param| is_counter[**param]) {
            let integer = out.function.values.push(ValueData { ty: Type::Integer, ..out.function.values[*param] });
            twins.insert(*param, integer);
            insts.push(convert(std::mem::replace(param, integer), integer));
        }
        for mut inst in block.insts {
            if is_from_integer(&out.function, &inst) {
                twins.insert(inst.result, inst.args[0]);
            } else if let Some((operand, change)) = step(&out.function, &inst).filter(|_| is_counter[inst.result]) {
                let (sum, args) = (
                    out.function.value(Type::Integer),
                    twin(&mut out, &twins, operand).into_iter().chain([out.integer(change)]),
                );
                insts.push(Inst {
                    op: Op::Primitive(Primitive::IntegerAdd),
                    args: args.collect(),
                    ..convert(sum, sum)
                });
                twins.insert(inst.result, sum);
                inst = convert(inst.result, sum);
            } else if let Op::Primitive(test @ (Primitive::Less | Primitive::Equal)) = inst.op
                && let Some(args) = inst.args.iter().map(|&arg| twin(&mut out, &twins, arg)).collect()
            {
                (inst.op, inst.args) = (
                    Op::Primitive(if test == Primitive::Less {
                        Primitive::IntegerLess
                    } else {
                        Primitive::IntegerEqual
                    }),
                    args,
                );
            }
            insts.push(inst);
        }
        if let Terminator::Jump(target, args) = &mut block.terminator {
            for (arg, _) in args.iter_mut().zip(&counts[*target]).filter(|(_, counts)| **counts) {
                *arg = twin(&mut out, &twins, *arg).expect("only counters and whole constants feed a counter");
            }
        }
        out.function.blocks[id] = BlockData { insts, ..block };
    }
    *function = out.function;
}
