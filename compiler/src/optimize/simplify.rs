//! Cleans up a function: folds constants and conversions, and removes needless jumps and parameters.

use super::dead_code;
use crate::abi::word;
use crate::ir::builder::convert_constant;
use crate::ir::*;
use cranelift_entity::SecondaryMap;

const MOST_ROUNDS: usize = 8;

pub fn simplify(function: &mut Function) {
    crate::internal::focus_on(function.origin);
    for _ in 0..MOST_ROUNDS {
        let mut folder = Folder { aliases: SecondaryMap::new(), operands: SecondaryMap::new(), changed: false };
        folder.fold(function);
        dead_code::remove(function);
        if !(folder.changed | thread_jumps(function) | merge_blocks(function)) {
            break;
        }
    }
    dead_code::remove(function);
}

struct Folder {
    aliases: SecondaryMap<Value, Option<Value>>,
    /// For the result of a conversion or a negation, what it was made from.
    operands: SecondaryMap<Value, Option<(Op, Value)>>,
    changed: bool,
}

impl Folder {
    fn resolve(&self, value: Value) -> Value {
        std::iter::successors(Some(value), |&value| self.aliases[value]).last().unwrap_or(value)
    }

    fn alias(&mut self, function: &mut Function, value: Value, same: Value) {
        function.values[same].name = function.values[same].name.or(function.values[value].name);
        (self.aliases[value], self.changed) = (Some(same), true);
    }

    fn fold(&mut self, function: &mut Function) {
        let order = flow::order(function);
        let predecessors = flow::predecessors(function, &order);
        for &id in &order {
            for (index, param) in function.blocks[id].params.clone().into_iter().enumerate() {
                if let Some(only) = self.only_argument(function, &predecessors[id], param, index) {
                    self.alias(function, param, only);
                }
            }
            let mut insts = std::mem::take(&mut function.blocks[id].insts);
            insts.retain_mut(|inst| {
                inst.args.iter_mut().for_each(|arg| *arg = self.resolve(*arg));
                if matches!(inst.op, Op::Convert | Op::Primitive(Primitive::Not)) {
                    self.operands[inst.result] = Some((inst.op, inst.args[0]));
                }
                if function.values[inst.result].ty == Type::Void {
                    self.aliases[inst.result] = Some(function.constant(Const::Void, Type::Void));
                }
                self.known_result(function, inst).map(|same| self.alias(function, inst.result, same)).is_none()
            });
            let block = &mut function.blocks[id];
            block.insts = insts;
            block.terminator.map_operands(|value| self.resolve(value));
            if let Terminator::Branch(test, then, otherwise) = block.terminator {
                block.terminator = match (function.values[test].constant, self.operands[test]) {
                    (Some(constant), _) => {
                        Terminator::Jump(if constant == Const::Boolean(true) { then } else { otherwise }, Values::new())
                    }
                    _ if then == otherwise => Terminator::Jump(then, Values::new()),
                    (_, Some((Op::Primitive(_), negated))) => Terminator::Branch(negated, otherwise, then),
                    _ => continue,
                };
                self.changed = true;
            }
        }
    }

    /// The one value that a parameter is ever given, besides itself.
    fn only_argument(&self, function: &Function, predecessors: &[Block], param: Value, index: usize) -> Option<Value> {
        let given = predecessors.iter().filter_map(|&from| match &function.blocks[from].terminator {
            Terminator::Jump(_, args) => args.get(index).map(|&arg| self.resolve(arg)),
            _ => None,
        });
        let mut others = given.filter(|&arg| arg != param);
        let first = others.next()?;
        let constant = function.values[first].constant;
        others
            .all(|other| other == first || (constant.is_some() && constant == function.values[other].constant))
            .then_some(first)
    }

    fn known_result(&self, function: &mut Function, inst: &Inst) -> Option<Value> {
        let ty = function.values[inst.result].ty;
        let constants: Option<Vec<Const>> = inst.args.iter().map(|&arg| function.values[arg].constant).collect();
        let constant = match (inst.op, constants.as_deref()) {
            (Op::Convert, _) if function.values[inst.args[0]].ty.representation() == ty.representation() => {
                return Some(inst.args[0]);
            }
            (Op::Convert, Some(&[constant])) => convert_constant(constant, ty)?,
            (Op::Convert, _) => {
                // Only a float that was made an integer has lost anything.
                let (_, original) = self.operands[inst.args[0]].filter(|(op, _)| *op == Op::Convert)?;
                let is_exact = function.values[inst.args[0]].ty != Type::Integer;
                return (is_exact && function.values[original].ty.representation() == ty.representation())
                    .then_some(original);
            }
            (Op::Primitive(primitive), Some(constants)) => evaluate(primitive, constants)?,
            _ => return None,
        };
        Some(function.constant(constant, ty))
    }
}

fn evaluate(primitive: Primitive, args: &[Const]) -> Option<Const> {
    use Primitive::*;
    Some(match (primitive, args) {
        (Same, &[left, right]) => Const::Boolean(left == right),
        (Not, &[Const::Boolean(truth)]) => Const::Boolean(!truth),
        (IsFloat, &[constant]) => {
            Const::Boolean(matches!(constant, Const::Float(_) | Const::Word(word::FLOAT_OFFSET..)))
        }
        (IsBoolean, &[constant]) => Const::Boolean(matches!(constant, Const::Boolean(_))),
        (IntegerLess, &[Const::Integer(left), Const::Integer(right)]) => Const::Boolean(left < right),
        (Ceil, &[Const::Float(bits)]) => Const::number(f64::from_bits(bits).ceil()),
        (Negate, &[Const::Float(bits)]) => Const::number(-f64::from_bits(bits)),
        (_, &[Const::Float(left), Const::Float(right)]) => {
            match (primitive, f64::from_bits(left), f64::from_bits(right)) {
                (Add, left, right) => Const::number(left + right),
                (Subtract, left, right) => Const::number(left - right),
                (Multiply, left, right) => Const::number(left * right),
                (Divide, left, right) => Const::number(left / right),
                (Less, left, right) => Const::Boolean(left < right),
                (AtMost, left, right) => Const::Boolean(left <= right),
                (Equal, left, right) => Const::Boolean(left == right),
                _ => return None,
            }
        }
        _ => return None,
    })
}

/// Replaces a jump to an empty block with that block's terminator, if nothing else needs its parameters.
fn thread_jumps(function: &mut Function) -> bool {
    let mut uses: SecondaryMap<Value, usize> = SecondaryMap::new();
    for block in function.blocks.values() {
        block
            .insts
            .iter()
            .flat_map(|inst| inst.args.clone())
            .chain(block.terminator.operands())
            .for_each(|value| uses[value] += 1);
    }
    let is_passage = |block: &BlockData| {
        let operands = block.terminator.operands();
        block.insts.is_empty()
            && block.params.iter().all(|&param| uses[param] == operands.iter().filter(|&&it| it == param).count())
    };
    let mut changed = false;
    // Later blocks go first, so that a chain of passages is crossed in one round.
    let order = flow::order(function);
    let mut passages: SecondaryMap<Block, bool> = SecondaryMap::new();
    order.iter().for_each(|&id| passages[id] = is_passage(&function.blocks[id]));
    for id in order.into_iter().rev() {
        let through = |target: Block| match &function.blocks[target].terminator {
            Terminator::Jump(next, args) if passages[target] && args.is_empty() && !function.blocks[target].is_cold => {
                *next
            }
            _ => target,
        };
        let shorter = match &function.blocks[id].terminator {
            &Terminator::Branch(test, then, otherwise) if (through(then), through(otherwise)) != (then, otherwise) => {
                Terminator::Branch(test, through(then), through(otherwise))
            }
            Terminator::Jump(target, args)
                if passages[*target] && !function.blocks[*target].terminator.targets().contains(target) =>
            {
                let BlockData { params, terminator, .. } = &function.blocks[*target];
                let mut terminator = terminator.clone();
                terminator.map_operands(|value| {
                    params.iter().position(|&param| param == value).map_or(value, |index| args[index])
                });
                terminator
            }
            _ => continue,
        };
        (function.blocks[id].terminator, changed) = (shorter, true);
    }
    changed
}

/// Appends a block to the only one that leads to it.
fn merge_blocks(function: &mut Function) -> bool {
    let order = flow::order(function);
    let predecessors = flow::predecessors(function, &order);
    let mut changed = false;
    for id in order {
        while let Terminator::Jump(next, args) = &function.blocks[id].terminator
            && let next = *next
            && args.is_empty()
            && predecessors[next].len() == 1
            && next != id
        {
            let next = std::mem::take(&mut function.blocks[next]);
            function.blocks[id].insts.extend(next.insts);
            (function.blocks[id].terminator, changed) = (next.terminator, true);
        }
    }
    changed
}
