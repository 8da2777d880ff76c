//! Does in machine integers the arithmetic that [`ranges`](super::ranges) shows to be whole and small.
//!
//! Each such float becomes the conversion of an integer *twin*, which comparisons and the code for indexing then use. The
//! check of an index that is known to fit is dropped, and so is the look for a signal in a loop that a size bounds.

use super::ranges::{LONGEST, Point, Ranges, bit_operator, whole_constant};
use crate::ir::builder::Builder;
use crate::ir::*;
use cranelift_entity::SecondaryMap;

struct Rewriter<'a> {
    out: Builder,
    tables: &'a Tables,
    ranges: Ranges,
    twins: SecondaryMap<Value, Option<Value>>,
}

pub fn use_integers(function: &mut Function, tables: &Tables) {
    let order = flow::order(function);
    let ranges = Ranges::find(function, tables, &order);
    drop_polls(function, &order, &ranges);
    let out = Builder::new(std::mem::replace(function, Function::new(function.name, false, Type::Never)));
    let mut it = Rewriter { out, tables, ranges, twins: SecondaryMap::new() };
    let mut conversions: SecondaryMap<Block, Vec<(Value, Value)>> = SecondaryMap::new();
    for &id in &order {
        let Function { blocks, values, .. } = &mut it.out.function;
        for param in blocks[id].params.iter_mut() {
            if values[*param].ty == Type::Float && it.ranges.of(*param).is_some() {
                let twin = values.push(ValueData { ty: Type::Integer, ..values[*param] });
                conversions[id].push((std::mem::replace(param, twin), twin));
            }
        }
    }
    for id in order {
        let block = &mut it.out.function.blocks[id];
        let (insts, mut terminator) = (std::mem::take(&mut block.insts), std::mem::take(&mut block.terminator));
        it.out.enter(id);
        conversions[id].iter().for_each(|&(float, twin)| it.define(float, twin));
        insts.into_iter().enumerate().for_each(|(index, inst)| it.rewrite(inst, (id, index)));
        if let Terminator::Jump(target, args) = &mut terminator {
            for (arg, param) in args.iter_mut().zip(it.out.function.blocks[*target].params.clone()) {
                if it.out.type_of(param) == Type::Integer {
                    *arg = it.twin(*arg).expect("only whole numbers feed one");
                }
            }
        }
        it.out.terminate(terminator);
    }
    *function = it.out.function;
}

/// For each innermost loop without calls that counts up to no more than a list's size.
fn drop_polls(function: &mut Function, order: &[Block], ranges: &Ranges) {
    let loops = flow::loops(function, order);
    let mut is_header: SecondaryMap<Block, bool> = SecondaryMap::new();
    loops.iter().for_each(|&(header, _)| is_header[header] = true);
    for (header, blocks) in loops.into_iter().filter_map(|(header, blocks)| Some((header, blocks?))) {
        let insts = || blocks.iter().flat_map(|&block| &function.blocks[block].insts);
        let counts = |(position, &param): (usize, &Value)| {
            let is_step = |value: Value| {
                insts().any(|it| {
                    it.result == value
                        && matches!(it.op, Op::Primitive(Primitive::Add | Primitive::IntegerAdd))
                        && it.args[0] == param
                        && ranges.of(it.args[1]).is_some_and(|step| step.low > 0)
                })
            };
            let steps = |&block: &Block| match &function.blocks[block].terminator {
                Terminator::Jump(target, args) if *target == header => is_step(args[position]),
                _ => true,
            };
            // A counter that nothing bounds has a wider range.
            ranges.of(param).is_some_and(|range| range.low >= 0 && range.high <= LONGEST) && blocks.iter().all(steps)
        };
        let is_brief = !blocks[1..].iter().any(|&block| is_header[block])
            && !insts().any(|inst| {
                matches!(inst.op, Op::Direct(_) | Op::Runtime(_) | Op::Foreign { .. })
                    && function.values[inst.result].ty != Type::Never
            })
            && insts().any(|inst| inst.op == Op::Primitive(Primitive::ListAt))
            && function.blocks[header].params.iter().enumerate().any(counts);
        for &block in blocks.iter().filter(|_| is_brief) {
            function.blocks[block].insts.retain(|inst| inst.op != Op::Poll);
        }
    }
}

impl Rewriter<'_> {
    fn twin(&mut self, value: Value) -> Option<Value> {
        let data = self.out.function.values[value];
        let own = (data.ty == Type::Integer).then_some(value);
        self.twins[value].or(own).or_else(|| whole_constant(data).map(|whole| self.out.integer(whole)))
    }

    fn push(&mut self, inst: Inst) {
        let block = self.out.current.expect("a block is being rewritten");
        self.out.function.blocks[block].insts.push(inst);
    }

    /// Makes a number the conversion of an integer.
    fn define(&mut self, result: Value, twin: Value) {
        self.twins[result] = Some(twin);
        self.push(Inst {
            result,
            op: Op::Convert,
            args: [twin].into_iter().collect(),
            unwind: None,
            place: Place::Silent,
        });
    }

    /// An operation on the twins of some operands, if they have twins.
    fn on_twins(&mut self, primitive: Primitive, operands: &[Value]) -> Option<Value> {
        let twins: Values = operands.iter().map(|&operand| self.twin(operand)).collect::<Option<_>>()?;
        Some(self.out.primitive(primitive, &twins))
    }

    fn rewrite(&mut self, mut inst: Inst, point: Point) {
        use {Entry::*, Primitive::*};
        let args = inst.args.clone();
        let twin = match inst.op {
            Op::Primitive(test @ (Less | AtMost | Equal)) => {
                if let Some(twins) =
                    args.iter().map(|&arg| self.twin(arg).filter(|_| self.ranges.of(arg).is_some())).collect()
                {
                    let test = if test == Less {
                        IntegerLess
                    } else if test == Equal {
                        IntegerEqual
                    } else {
                        IntegerAtMost
                    };
                    (inst.op, inst.args) = (Op::Primitive(test), twins);
                }
                None
            }
            Op::Primitive(Position) if self.ranges.is_position(args[0], args[1], point) => self.twin(args[0]),
            _ if self.ranges.of(inst.result).is_none() => None,
            Op::Convert | Op::Primitive(Floor | Ceil | Trunc) => self.twin(args[0]),
            Op::Primitive(Add) => self.on_twins(IntegerAdd, &args),
            Op::Primitive(Subtract) => self.on_twins(IntegerSubtract, &args),
            Op::Primitive(Multiply) => self.on_twins(IntegerMultiply, &args),
            Op::Runtime(sinew_remainder) => self.on_twins(IntegerRemainder, &args),
            Op::Runtime(sinew_bits) => {
                let primitive = match bit_operator(&self.out.function, self.tables, &inst) {
                    ">>" => IntegerShiftRight,
                    "<<" => IntegerShiftLeft,
                    "bitand" => IntegerAnd,
                    "bitor" => IntegerOr,
                    _ => IntegerXor,
                };
                self.on_twins(primitive, &args[1..])
            }
            _ => None,
        };
        match twin {
            Some(twin) => self.define(inst.result, twin),
            None => self.push(inst),
        }
    }
}
