//! Finds the numbers that are always whole and small, so that floats and integers would hold them alike.
//!
//! Sizes, positions and constants are, and so is some arithmetic on them. A comparison, or the check of an index, narrows
//! a range in the code that it guards. A *counter*, which changes by 1 or 2 at a time, is taken to stay within ±2^50:
//! it would need months to reach 2^53, where floats begin to round.

use crate::ir::flow::{self, Dominators};
use crate::ir::*;
use cranelift_entity::SecondaryMap;

const LARGEST: i64 = 1 << 52;
const COUNTED: i64 = 1 << 50;
/// No list or string has more items.
pub const LONGEST: i64 = 1 << 36;
/// A range that has grown so often jumps to the next of a few limits.
const MOST_CHANGES: u8 = 2;

/// It never holds −0.
#[derive(Clone, Copy, PartialEq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

#[derive(Clone, Copy, PartialEq, Default)]
enum Known {
    #[default]
    Unseen,
    Whole(Range),
    Any,
}

impl Range {
    const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    fn around(numbers: impl Iterator<Item = i64> + Clone) -> Option<Self> {
        Some(Self::new(numbers.clone().min()?, numbers.max()?))
    }

    fn or(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    fn widened(self, before: Self) -> Self {
        let limit = |size: i64| [0, LONGEST, COUNTED, LARGEST].into_iter().find(|&limit| limit >= size).unwrap_or(size);
        let low = if self.low < before.low { -limit(-self.low) } else { self.low };
        Self::new(low, if self.high > before.high { limit(self.high) } else { self.high })
    }

    fn sum(self, other: Self) -> Self {
        let sum = Self::new(self.low + other.low, self.high + other.high);
        let is_within = |range: Self, size: i64| range.low >= -size && range.high <= size;
        let counts = is_within(self, COUNTED) && is_within(other, 2);
        if counts { Self::new(sum.low.max(-COUNTED), sum.high.min(COUNTED)) } else { sum }
    }

    /// The least range from 0 to a power of two, less one, that holds both.
    fn ones(self, other: Self) -> Option<Self> {
        let high = (self.high.max(other.high) as u64 + 1).checked_next_power_of_two()? as i64 - 1;
        (self.low >= 0 && other.low >= 0).then_some(Self::new(0, high))
    }
}

#[derive(Clone, Copy)]
enum Bound {
    /// It is less than the value by at least so much.
    Below(Value, i64),
    Above(Value, i64),
    Index,
}

/// What holds from an instruction of a block on, and in the blocks that it dominates.
#[derive(Clone, Copy)]
struct Guard {
    block: Block,
    from: usize,
    bound: Bound,
}

pub struct Ranges {
    known: SecondaryMap<Value, Known>,
    changes: SecondaryMap<Value, u8>,
    guards: SecondaryMap<Value, Vec<Guard>>,
    /// For a conversion between a float and an integer, the first value in its chain.
    origins: SecondaryMap<Value, Option<Value>>,
    dominators: Dominators,
}

/// An instruction, or with the index after the last, a terminator.
pub type Point = (Block, usize);

pub fn whole_constant(data: ValueData) -> Option<i64> {
    match (data.constant?, data.ty) {
        (Const::Integer(integer), Type::Integer) => Some(integer),
        (Const::Float(bits), Type::Float) => {
            Some(f64::from_bits(bits) as i64).filter(|&it| (it as f64).to_bits() == bits)
        }
        _ => None,
    }
    .filter(|whole| (-LARGEST..=LARGEST).contains(whole))
}

/// The operator of a call to `$bits`.
pub fn bit_operator<'a>(function: &Function, tables: &'a Tables, inst: &Inst) -> &'a str {
    if let Some(Const::String(name)) = function.values[inst.args[0]].constant { &tables[name] } else { "" }
}

impl Ranges {
    pub fn find(function: &Function, tables: &Tables, order: &[Block]) -> Self {
        let predecessors = flow::predecessors(function, order);
        let (known, changes, guards, origins) = Default::default();
        let mut it = Self { known, changes, guards, origins, dominators: Dominators::new(order, &predecessors) };
        for (value, &data) in function.values.iter().filter(|(_, data)| data.constant.is_some()) {
            it.known[value] = whole_constant(data).map_or(Known::Any, |whole| Known::Whole(Range::new(whole, whole)));
        }
        function.params().iter().for_each(|&param| it.known[param] = Known::Any);
        order.iter().for_each(|&id| it.find_guards(function, id, &predecessors));
        while it.pass(function, tables, order) {}
        it
    }

    fn origin(&self, value: Value) -> Value {
        self.origins[value].unwrap_or(value)
    }

    fn guard(&mut self, value: Value, (block, from): Point, bound: Bound) {
        let value = self.origin(value);
        self.guards[value].push(Guard { block, from, bound });
    }

    fn find_guards(&mut self, function: &Function, id: Block, predecessors: &flow::Predecessors) {
        let block = &function.blocks[id];
        // A handler is entered from the middle of a block.
        let is_straight = block.insts.iter().all(|inst| inst.unwind.is_none());
        for (index, inst) in block.insts.iter().enumerate() {
            let types = || [inst.args[0], inst.result].map(|value| function.values[value].ty);
            match (inst.op, &block.terminator) {
                (Op::Convert, _) if types() == [Type::Integer, Type::Float] => {
                    self.origins[inst.result] = Some(self.origin(inst.args[0]));
                }
                (Op::Primitive(Primitive::Position), _) if is_straight => {
                    self.guard(inst.args[0], (id, index + 1), Bound::Index)
                }
                (
                    Op::Primitive(test @ (Primitive::Less | Primitive::AtMost | Primitive::IntegerLess)),
                    &Terminator::Branch(condition, then, otherwise),
                ) if condition == inst.result => {
                    let (left, right, gap) = (inst.args[0], inst.args[1], i64::from(test != Primitive::AtMost));
                    for (target, less, more, gap) in [(then, left, right, gap), (otherwise, right, left, 1 - gap)] {
                        if predecessors[target].len() == 1 {
                            self.guard(less, (target, 0), Bound::Below(more, gap));
                            self.guard(more, (target, 0), Bound::Above(less, gap));
                        }
                    }
                }
                _ => {}
            }
        }
    }

    pub fn of(&self, value: Value) -> Option<Range> {
        if let Known::Whole(range) = self.known[value] { Some(range) } else { None }
    }

    fn bounds(&self, value: Value, (block, index): Point) -> impl Iterator<Item = Bound> {
        const MOST_GUARDS: usize = 16;
        let holds = move |guard: &&Guard| {
            if guard.block == block { guard.from <= index } else { self.dominators.dominates(guard.block, block) }
        };
        self.guards[self.origin(value)].iter().take(MOST_GUARDS).filter(holds).map(|guard| guard.bound)
    }

    /// Its range at one place.
    pub fn at(&self, value: Value, point: Point) -> Option<Range> {
        let narrow = |Range { low, high }, bound| match bound {
            Bound::Below(other, gap) => {
                Range::new(low, self.of(other).map_or(high, |it| high.min(it.high - gap)).max(low))
            }
            Bound::Above(other, gap) => {
                Range::new(self.of(other).map_or(low, |it| low.max(it.low + gap)).min(high), high)
            }
            Bound::Index => Range::new(low.max(-LONGEST).min(high), high.min(LONGEST).max(low)),
        };
        Some(self.bounds(value, point).fold(self.of(value)?, narrow))
    }

    /// Whether a value is sure to be a position among `size` items.
    pub fn is_position(&self, value: Value, size: Value, point: Point) -> bool {
        let is_size = |bound| matches!(bound, Bound::Below(other, 1) if self.origin(other) == self.origin(size));
        self.at(value, point).is_some_and(|range| {
            range.low >= 0
                && (self.bounds(value, point).any(is_size)
                    || self.at(size, point).is_some_and(|it| range.high < it.low))
        })
    }

    /// Tells whether that has changed anything.
    fn add(&mut self, value: Value, range: Option<Range>, may_cycle: bool) -> bool {
        let before = self.known[value];
        let range = match (before, range) {
            (Known::Any, _) | (_, None) => None,
            (Known::Whole(old), Some(new)) if may_cycle && self.changes[value] >= MOST_CHANGES => {
                Some(old.or(new).widened(old))
            }
            (Known::Whole(old), Some(new)) => Some(old.or(new)),
            (Known::Unseen, range) => range,
        };
        self.known[value] =
            range.filter(|it| it.low >= -LARGEST && it.high <= LARGEST).map_or(Known::Any, Known::Whole);
        self.changes[value] = self.changes[value].saturating_add(u8::from(self.known[value] != before));
        self.known[value] != before
    }

    fn pass(&mut self, function: &Function, tables: &Tables, order: &[Block]) -> bool {
        let mut has_changed = false;
        let is_number = |value: Value| matches!(function.values[value].ty, Type::Float | Type::Integer);
        for &id in order {
            let block = &function.blocks[id];
            for (index, inst) in block.insts.iter().enumerate().filter(|(_, inst)| is_number(inst.result)) {
                let range = self.result(function, tables, inst, (id, index));
                has_changed |= self.add(inst.result, range, false);
            }
            let Terminator::Jump(target, args) = &block.terminator else { continue };
            for (&arg, &param) in args.iter().zip(&function.blocks[*target].params).filter(|it| is_number(*it.1)) {
                let goes_back = self.dominators.dominates(*target, id) || self.changes[param] > 8 * MOST_CHANGES;
                has_changed |= self.add(param, self.at(arg, (id, block.insts.len())), goes_back);
            }
        }
        has_changed
    }

    fn result(&self, function: &Function, tables: &Tables, inst: &Inst, point: Point) -> Option<Range> {
        use {Entry::*, Primitive::*};
        let arg = |position: usize| self.at(inst.args[position], point);
        match inst.op {
            Op::Primitive(ListSize | GridSize | GridRows | GridColumns | Position) | Op::Runtime(sinew_string_size) => {
                Some(Range::new(0, LONGEST))
            }
            Op::Runtime(sinew_string_hash | sinew_float_hash | sinew_uid) => Some(Range::new(0, u32::MAX.into())),
            Op::Runtime(sinew_string_code | sinew_string_compare | sinew_string_find) => {
                Some(Range::new(-LONGEST, LONGEST))
            }
            Op::Convert | Op::Primitive(Floor | Ceil | Trunc) => arg(0),
            Op::Primitive(Add | IntegerAdd) => Some(arg(0)?.sum(arg(1)?)),
            Op::Primitive(Subtract) => Some(arg(0)?.sum(Range::new(-arg(1)?.high, -arg(1)?.low))),
            Op::Primitive(Multiply) => {
                let (left, right) = (arg(0)?, arg(1)?);
                // A zero times a negative number is −0.
                let is_signed_as_usual = left.low > 0 || right.low > 0 || (left.low == 0 && right.low == 0);
                let products = [left.low, left.high]
                    .into_iter()
                    .flat_map(|it| [right.low, right.high].map(|by| it.saturating_mul(by)));
                Range::around(products).filter(|_| is_signed_as_usual)
            }
            Op::Primitive(IntegerAnd) => [arg(0), arg(1)]
                .into_iter()
                .flatten()
                .filter(|it| it.low >= 0)
                .map(|it| Range::new(0, it.high))
                .next_back(),
            Op::Runtime(sinew_remainder) => {
                let (left, right) = (arg(0)?, arg(1)?);
                (left.low >= 0 && right.low > 0).then_some(Range::new(0, right.high - 1))
            }
            Op::Runtime(sinew_bits) => {
                let (left, right) = (arg(1)?, arg(2)?);
                let is_shift = right.low >= 0 && right.high < 63;
                match bit_operator(function, tables, inst) {
                    ">>" if is_shift => Some(Range::new(left.low.min(0), left.high.max(0))),
                    "<<" if is_shift => {
                        Range::around([left.low, left.high, 0].into_iter().map(|it| it.saturating_mul(1 << right.high)))
                    }
                    "bitand" if right.low >= 0 => Some(Range::new(0, right.high)),
                    "bitand" | "bitor" | "^" => left.ones(right),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
