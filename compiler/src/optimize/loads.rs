//! Replaces a load with what is known to be there, and a repeated comparison of words with its outcome.
//!
//! What is known flows from a block to those that have no other way in. So a new object is given its slots without a
//! test that it lacks them, and a slot is tested for a hole once.

use crate::ir::*;
use cranelift_entity::SecondaryMap;

/// Each list is searched from end to end, so only the latest facts are kept.
const MOST_FACTS: usize = 48;

/// A value, or a constant however many values stand for it.
#[derive(Clone, Copy, PartialEq)]
enum Word {
    Value(Value),
    Const(Const),
}

#[derive(Clone, Default)]
struct Facts {
    /// What is at an offset from a base.
    contents: Vec<(Word, u32, Value)>,
    /// New cells that nothing has been given the address of, and that are zero but for `contents`.
    fresh: Vec<Word>,
    /// Pairs that have been compared, and whether they were the same.
    outcomes: Vec<([Word; 2], bool)>,
}

struct Forwarder<'a> {
    function: &'a mut Function,
    aliases: SecondaryMap<Value, Option<Value>>,
    /// Results that are sure to be values of the language.
    is_whole: SecondaryMap<Value, bool>,
    comparisons: SecondaryMap<Value, Option<[Word; 2]>>,
}

pub fn forward(function: &mut Function) {
    let order = flow::order(function);
    let predecessors = flow::predecessors(function, &order);
    let (aliases, is_whole, comparisons) = Default::default();
    let mut it = Forwarder { function, aliases, is_whole, comparisons };
    let mut inherited: SecondaryMap<Block, Facts> = SecondaryMap::new();
    for id in order {
        let (mut block, mut facts) = (std::mem::take(&mut it.function.blocks[id]), std::mem::take(&mut inherited[id]));
        block.insts.retain_mut(|inst| {
            inst.args.iter_mut().for_each(|arg| *arg = it.aliases[*arg].unwrap_or(*arg));
            it.aliases[inst.result] = it.step(inst, &mut facts);
            it.aliases[inst.result].is_none()
        });
        block.terminator.map_operands(|value| it.aliases[value].unwrap_or(value));
        if let Terminator::Jump(_, args) = &block.terminator {
            facts.fresh.retain(|&cell| args.iter().all(|&arg| Word::Value(arg) != cell));
        }
        for target in block.terminator.targets().into_iter().filter(|&target| predecessors[target].len() == 1) {
            inherited[target] = facts.clone();
            if let Terminator::Branch(test, then, otherwise) = block.terminator {
                inherited[target]
                    .outcomes
                    .extend(it.comparisons[test].filter(|_| then != otherwise).map(|pair| (pair, target == then)));
            }
        }
        it.function.blocks[id] = block;
    }
}

impl Forwarder<'_> {
    fn word(&self, value: Value) -> Word {
        self.function.values[value].constant.map_or(Word::Value(value), Word::Const)
    }

    /// Gives the value that can stand for the instruction's result.
    fn step(&mut self, inst: &Inst, facts: &mut Facts) -> Option<Value> {
        let (args, ty): (Vec<Word>, _) =
            (inst.args.iter().map(|&arg| self.word(arg)).collect(), self.function.values[inst.result].ty);
        let bases = usize::from(matches!(inst.op, Op::Load { .. } | Op::Store { .. }));
        facts.fresh.retain(|cell| !args[bases..].contains(cell));
        if facts.contents.len() > MOST_FACTS {
            let (base, ..) = facts.contents.remove(0);
            facts.fresh.retain(|&cell| cell != base);
        }
        facts.outcomes.drain(..facts.outcomes.len().saturating_sub(MOST_FACTS));
        match inst.op {
            Op::Load { offset, .. } => match facts.contents.iter().find(|it| (it.0, it.1) == (args[0], offset)) {
                Some(&(.., known)) => {
                    return Some(known)
                        .filter(|&it| self.function.values[it].ty.representation() == ty.representation());
                }
                None if facts.fresh.contains(&args[0]) && ty.representation() == Type::Dynamic => {
                    return Some(self.function.constant(Const::HOLE, ty));
                }
                None => facts.contents.push((args[0], offset, inst.result)),
            },
            Op::Store { offset, .. } => {
                let Facts { contents, fresh, .. } = facts;
                let is_apart = |base: Word| {
                    base != args[0]
                        && (fresh.contains(&base)
                            || fresh.contains(&args[0])
                            || matches!((base, args[0]), (Word::Const(_), Word::Const(_))))
                };
                contents.retain(|it| it.1 != offset || is_apart(it.0));
                contents.push((args[0], offset, inst.args[1]));
            }
            Op::Primitive(Primitive::Same) => {
                let pair = [args[0], args[1]];
                let is_whole = self.is_whole[inst.args[0]] && args[1] == Word::Const(Const::HOLE);
                self.comparisons[inst.result] = Some(pair);
                let outcome =
                    facts.outcomes.iter().find(|it| it.0 == pair).map(|it| it.1).or(is_whole.then_some(false));
                return outcome.map(|outcome| self.function.constant(Const::Boolean(outcome), Type::Boolean));
            }
            Op::Allocate { shape, .. } => {
                self.is_whole[inst.result] = true;
                facts.fresh.extend(shape.map(|_| Word::Value(inst.result)));
            }
            Op::Convert => self.is_whole[inst.result] = true,
            // The other branches know the function's values too.
            Op::Runtime(Entry::sinew_fork) => (facts.contents, facts.fresh) = Default::default(),
            Op::Direct(_) | Op::Runtime(_) | Op::Release if !inst.op.is_pure() => {
                let Facts { contents, fresh, .. } = facts;
                contents.retain(|it| fresh.contains(&it.0));
            }
            _ => {}
        }
        None
    }
}
