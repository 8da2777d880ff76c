//! Replaces a load, a check or a comparison with its result, where that is known on every path to it.
//!
//! So a new object is given its slots without a test that it lacks them, a slot is tested for a hole once, and an
//! index is checked once. Nothing is remembered across a wait, where it would take room in a frame.

use super::writes::{Places, Summaries};
use crate::abi;
use crate::ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

/// The facts are searched from end to end, so only the latest are kept.
const MOST_FACTS: usize = 96;
const LENGTH: u32 = std::mem::offset_of!(abi::List, length) as u32;

#[derive(Clone, Copy, PartialEq)]
enum Question {
    Field(u32),
    Primitive(Primitive),
    Shape(ShapeId),
    /// Converted to a float, or else to a word.
    Converted(bool),
    StringSize,
    /// The truth of a test.
    Truth,
}

#[derive(Clone, Copy, PartialEq)]
struct Fact {
    operands: [Value; 2],
    question: Question,
    answer: Value,
    /// The slot that it reads.
    slot: Option<Name>,
}

impl Fact {
    fn reads(&self) -> Places {
        match (self.question, self.slot) {
            (_, Some(name)) => Places::slot(name),
            (Question::Field(_), None) => Places::LENGTHS,
            (Question::Primitive(Primitive::ListAt), _) => Places::ITEMS,
            _ => Places::NONE,
        }
    }
}

#[derive(Clone, Default)]
struct Facts {
    all: Vec<Fact>,
    /// New cells that nothing has been given the address of, and that are zero but for what the facts say.
    fresh: Vec<Value>,
}

impl Facts {
    fn find(&self, operands: [Value; 2], question: Question) -> Option<Value> {
        self.all.iter().rev().find(|it| it.operands == operands && it.question == question).map(|it| it.answer)
    }

    fn add(&mut self, fact: Fact) {
        if self.all.len() >= MOST_FACTS {
            for dropped in self.all.drain(..MOST_FACTS / 4) {
                self.fresh.retain(|&cell| cell != dropped.operands[0]);
            }
        }
        self.all.push(fact);
    }

    /// Keeps what holds on another path too.
    fn meet(&mut self, other: &Self) {
        let common = self.all.iter().zip(&other.all).take_while(|(ours, theirs)| ours == theirs).count();
        let (ours, theirs) = (self.all.split_off(common), &other.all[common..]);
        let lost = ours.iter().filter(|it| !theirs.contains(it)).chain(theirs.iter().filter(|it| !ours.contains(it)));
        self.fresh.retain(|cell| other.fresh.contains(cell) && lost.clone().all(|it| it.operands[0] != *cell));
        self.all.extend(ours.iter().filter(|it| theirs.contains(it)));
    }

    fn forget(&mut self, written: Places) {
        if written == Places::ALL {
            *self = Self::default();
        } else if written != Places::NONE {
            self.all.retain(|it| !it.reads().meets(written) || self.fresh.contains(&it.operands[0]));
        }
    }
}

struct Forwarder<'a> {
    function: &'a mut Function,
    summaries: &'a Summaries,
    aliases: SecondaryMap<Value, Option<Value>>,
    /// One value for each constant.
    constants: FxHashMap<(Const, Type), Value>,
    /// Results that are sure to be values of the language.
    is_whole: EntitySet<Value>,
    shapes: SecondaryMap<Value, Option<ShapeId>>,
}

/// What each loop may write, by its header. A loop with a second way in may write anything.
fn written_in_loops(
    function: &Function,
    order: &[Block],
    summaries: &Summaries,
) -> SecondaryMap<Block, Option<Places>> {
    let mut all = SecondaryMap::new();
    for (header, blocks) in flow::loops(function, order) {
        let insts = blocks.iter().flatten().flat_map(|&block| &function.blocks[block].insts);
        let start = if blocks.is_some() { Places::NONE } else { Places::ALL };
        all[header] = Some(insts.fold(start, |all, inst| all.or(Places::written_by(inst.op, summaries))));
    }
    all
}

pub fn remove(function: &mut Function, summaries: &Summaries) {
    let order = flow::order(function);
    let loops = written_in_loops(function, &order, summaries);
    let (aliases, constants, is_whole, shapes) = Default::default();
    let mut it = Forwarder { function, summaries, aliases, constants, is_whole, shapes };
    it.function.params().to_vec().into_iter().for_each(|param| _ = it.is_whole.insert(param));
    let mut inherited: SecondaryMap<Block, Option<Facts>> = SecondaryMap::new();
    for id in order {
        let (mut block, mut facts) =
            (std::mem::take(&mut it.function.blocks[id]), inherited[id].take().unwrap_or_default());
        if let Some(written) = loops[id] {
            facts.fresh.clear();
            facts.forget(written);
        }
        block.insts.retain_mut(|inst| {
            inst.unwind.into_iter().for_each(|handler| inherited[handler] = Some(Facts::default()));
            inst.args.iter_mut().for_each(|arg| *arg = it.resolve(*arg));
            it.aliases[inst.result] = it.step(inst, &mut facts);
            it.aliases[inst.result].is_none()
        });
        block.terminator.map_operands(|value| it.resolve(value));
        let mut pass = |target: Block, facts: Facts| match &mut inherited[target] {
            Some(known) => known.meet(&facts),
            unknown => *unknown = Some(facts),
        };
        match &mut block.terminator {
            Terminator::Jump(target, args) => {
                facts.fresh.retain(|cell| !args.contains(cell));
                pass(*target, facts);
            }
            Terminator::Branch(test, then, otherwise) => {
                *test = facts.find([*test; 2], Question::Truth).unwrap_or(*test);
                for (truth, target, mut facts) in [(false, *otherwise, facts.clone()), (true, *then, facts)] {
                    match it.function.values[*test].constant {
                        Some(known) if known != Const::Boolean(truth) => continue,
                        Some(_) => {}
                        None => {
                            let answer = it.constant(Const::Boolean(truth), Type::Boolean);
                            facts.add(Fact { operands: [*test; 2], question: Question::Truth, answer, slot: None });
                        }
                    }
                    pass(target, facts);
                }
            }
            _ => {}
        }
        it.function.blocks[id] = block;
    }
}

impl Forwarder<'_> {
    fn constant(&mut self, constant: Const, ty: Type) -> Value {
        *self.constants.entry((constant, ty.representation())).or_insert_with(|| self.function.constant(constant, ty))
    }

    fn resolve(&mut self, value: Value) -> Value {
        let ValueData { ty, constant, .. } = self.function.values[value];
        match constant {
            Some(constant) => *self.constants.entry((constant, ty.representation())).or_insert(value),
            None => self.aliases[value].unwrap_or(value),
        }
    }

    fn is_hole(&self, value: Value) -> bool {
        self.function.values[value].constant == Some(Const::HOLE)
    }

    fn store(&mut self, inst: &Inst, offset: u32, name: Name, facts: &mut Facts) {
        let (base, value, Facts { all, fresh }) = (inst.args[0], inst.args[1], &mut *facts);
        let is_static = |value: Value| self.function.values[value].constant.is_some();
        let is_apart = |other: Value| {
            other != base && (fresh.contains(&other) || fresh.contains(&base) || (is_static(other) && is_static(base)))
        };
        let is_changed =
            |it: &Fact| it.question == Question::Field(offset) && (it.slot == Some(name) || it.operands[0] == base);
        all.retain(|it| !is_changed(it) || is_apart(it.operands[0]));
        let is_length = self.shapes[base] == Some(ShapeId::LIST) && offset == LENGTH;
        let slot = Some(name).filter(|_| !is_length);
        facts.add(Fact { operands: [base; 2], question: Question::Field(offset), answer: value, slot });
        if self.function.values[value].ty.representation() == Type::Dynamic && !self.is_whole.contains(value) {
            let (hole, answer) =
                (self.constant(Const::HOLE, Type::Dynamic), self.constant(Const::Boolean(false), Type::Boolean));
            facts.add(Fact {
                operands: [value, hole],
                question: Question::Primitive(Primitive::Same),
                answer,
                slot: None,
            });
        }
    }

    /// Gives the value that can stand for the instruction's result.
    fn step(&mut self, inst: &Inst, facts: &mut Facts) -> Option<Value> {
        use Primitive::*;
        let (args, ty) = (&inst.args, self.function.values[inst.result].ty);
        let only_looks = matches!(inst.op, Op::HasShape(_) | Op::Primitive(Same | IsFloat | IsBoolean | IsPointer));
        let bases = usize::from(matches!(inst.op, Op::Load { .. } | Op::Store { .. } | Op::Primitive(ListSize)));
        facts.fresh.retain(|cell| only_looks || !args[bases..].contains(cell));
        let truth = |it: &mut Self, truth| Some(it.constant(Const::Boolean(truth), Type::Boolean));
        let made = args.first().and_then(|&first| self.shapes[first]);
        let (question, slot) = match inst.op {
            Op::Store { offset, name } => {
                self.store(inst, offset, name, facts);
                return None;
            }
            Op::Allocate { shape, .. } => {
                self.is_whole.insert(inst.result);
                self.shapes[inst.result] = shape;
                facts.fresh.push(inst.result);
                return None;
            }
            Op::HasShape(shape) if let Some(made) = made => return truth(self, made == shape),
            Op::Primitive(test @ (IsFloat | IsBoolean | IsPointer)) if made.is_some() => {
                return truth(self, test == IsPointer);
            }
            Op::Primitive(Same) if self.is_whole.contains(args[0]) && self.is_hole(args[1]) => {
                return truth(self, false);
            }
            Op::Primitive(Same) if made.is_some() && self.function.values[args[1]].constant.is_some() => {
                return truth(self, false);
            }
            Op::Load { offset, name } => (Question::Field(offset), Some(name)),
            Op::Primitive(ListSize) => (Question::Field(LENGTH), None),
            Op::HasShape(shape) => (Question::Shape(shape), None),
            Op::Runtime(Entry::sinew_string_size) => (Question::StringSize, None),
            Op::Convert if ty == Type::Float || ty.representation() == Type::Dynamic => {
                self.is_whole.insert(inst.result);
                (Question::Converted(ty == Type::Float), None)
            }
            Op::Primitive(
                known @ (ListAt | Position | Same | IsFloat | IsPointer | Add | Subtract | Multiply | Less | Equal
                | IntegerLess),
            ) => (Question::Primitive(known), None),
            op => {
                facts.forget(Places::written_by(op, self.summaries));
                matches!(op, Op::Direct(_)).then(|| self.is_whole.insert(inst.result));
                return None;
            }
        };
        let operands = [args[0], args[args.len() - 1]];
        match facts.find(operands, question) {
            Some(known) if self.function.values[known].ty.representation() == ty.representation() => {
                Some(facts.find([known; 2], Question::Truth).unwrap_or(known))
            }
            None if matches!(question, Question::Field(_)) && facts.fresh.contains(&args[0]) => {
                Some(self.constant(if ty == Type::Integer { Const::Integer(0) } else { Const::HOLE }, ty))
            }
            _ => {
                facts.add(Fact { operands, question, answer: inst.result, slot });
                None
            }
        }
    }
}
