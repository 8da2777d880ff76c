//! Carries spots through Cranelift, from the instructions of the IR to stretches of machine code.
//!
//! Cranelift moves arithmetic out of loops, and may lay what follows a wait before it. So each stretch also says how
//! good a place it is to stop at, by its [`Rank`] and then by its turn.

use super::spots::{SpotId, Spots};
use super::{Notes, is_entry};
use crate::ir::{self, Op, Place, Terminator, flow};
use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::{self as clif, Opcode, SourceLoc};
use cranelift_entity::{EntityRef, SecondaryMap};
use std::ops::Range;

/// The best comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// A call, a branch, a load or a store, which runs where the source has it.
    Fixed,
    /// Arithmetic, which may have moved.
    Movable,
    /// What has no line of its own.
    Sequel,
}

pub struct Stretch {
    /// From the start of the function.
    pub bytes: Range<u64>,
    pub spot: SpotId,
    pub rank: Rank,
    /// The position of its block in the order in which they first run.
    pub turn: u32,
}

impl Stretch {
    /// The least is the best place to stop at.
    pub fn lateness(&self) -> (Rank, u32, u64) {
        (self.rank, self.turn, self.bytes.start)
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Mark {
    spot: Option<SpotId>,
    /// Whether the spot is only that of the block before.
    is_inherited: bool,
    turn: u32,
}

/// The spots of one function's instructions.
pub struct Marks {
    routine: Option<ir::RoutineId>,
    /// Whether all its code is the user's, even what has no place.
    is_users: bool,
    heading: Option<SpotId>,
    /// Each holds from the instruction of Cranelift with that index.
    marks: Vec<(usize, Mark)>,
    current: Mark,
    at_entry: SecondaryMap<ir::Block, Option<SpotId>>,
    turns: SecondaryMap<ir::Block, u32>,
}

fn is_fixed(opcode: Opcode) -> bool {
    opcode.is_call() || opcode.is_terminator() || opcode.can_load() || opcode.can_store()
}

/// One copy of a constant serves many lines.
fn is_constant(opcode: Opcode) -> bool {
    matches!(opcode, Opcode::Iconst | Opcode::F64const | Opcode::SymbolValue)
}

impl Marks {
    pub fn new(function: &ir::Function, notes: &mut Notes) -> Self {
        let (routine, is_users) = (function.routine, !function.is_library && !is_entry(function));
        let heading = routine.filter(|_| is_users).and_then(|routine| notes.spots.heading(routine));
        let first = match function.blocks[ir::Function::ENTRY].terminator {
            Terminator::Resume { start, .. } => start,
            _ => ir::Function::ENTRY,
        };
        let mut turns = SecondaryMap::new();
        flow::order_from(function, first).into_iter().zip(0..).for_each(|(block, turn)| turns[block] = turn);
        let (marks, current, at_entry) = Default::default();
        Self { routine, is_users, heading, marks, current, at_entry, turns }
    }

    pub(super) fn heading(&self) -> Option<SpotId> {
        self.heading
    }

    fn set(&mut self, mark: Mark, out: &clif::Function) {
        if std::mem::replace(&mut self.current, mark) != mark {
            self.marks.push((out.dfg.num_insts(), mark));
        }
    }

    /// Call each of these before `out` gets the code in question.
    pub fn enter(&mut self, block: ir::Block, out: &clif::Function) {
        self.set(Mark { spot: self.at_entry[block], is_inherited: true, turn: self.turns[block] }, out);
    }

    pub fn instruction(&mut self, inst: &ir::Inst, notes: &mut Notes, out: &clif::Function) {
        let spot = match inst.place {
            // A conversion is placed wherever the instruction before it happens to be.
            _ if inst.op == Op::Convert => return,
            Place::At(location) => Some(notes.spots.of(location)),
            Place::Library if !self.is_users => None,
            Place::Library | Place::Silent => return,
        };
        self.set(Mark { spot, is_inherited: false, ..self.current }, out);
    }

    pub fn leave(&mut self, block: &ir::BlockData) {
        for next in flow::successors(block) {
            self.at_entry[next] = self.at_entry[next].or(self.current.spot);
        }
    }

    /// What comes after the last block belongs to no line.
    pub fn end(&mut self, out: &clif::Function) {
        self.set(Mark::default(), out);
    }

    /// The source location of an instruction is the index of its mark, and one bit for whether it can move.
    pub(super) fn apply(&self, out: &mut clif::Function) {
        let ends = self.marks.iter().skip(1).map(|&(start, _)| start).chain([out.dfg.num_insts()]);
        for ((&(start, _), end), index) in self.marks.iter().zip(ends).zip(0..) {
            for inst in (start..end).map(clif::Inst::new) {
                let opcode = out.dfg.insts[inst].opcode();
                if !is_constant(opcode) {
                    // Cranelift stores differences, and takes that of -1 for none.
                    out.set_srcloc(inst, SourceLoc::new(4 * index + 2 * u32::from(!is_fixed(opcode))));
                }
            }
        }
    }

    /// In order. Code that Cranelift has added goes with what is before it.
    pub(super) fn stretches(&self, code: &CompiledCode, spots: &Spots) -> Vec<Stretch> {
        let is_own = |&spot: &SpotId| spots[spot].caller.is_none() && Some(spots[spot].routine) == self.routine;
        let first_own = || self.marks.iter().filter_map(|(_, mark)| mark.spot).find(is_own).filter(|_| self.is_users);
        let home = self.heading.or_else(first_own).map(|spot| (spot, Rank::Sequel, 0));
        let (mut stretches, mut start, mut current) = (Vec::new(), 0, home);
        let mut close = |end: u64, current: Option<(SpotId, Rank, u32)>| {
            let bytes = std::mem::replace(&mut start, end)..end;
            let current = current.filter(|_| !bytes.is_empty());
            stretches.extend(current.map(|(spot, rank, turn)| Stretch { bytes, spot, rank, turn }));
        };
        for located in code.buffer.get_srclocs_sorted().iter().filter(|it| !it.loc.is_default()) {
            let (_, mark) = self.marks[located.loc.bits() as usize / 4];
            let rank = match located.loc.bits() % 4 {
                _ if mark.is_inherited => Rank::Sequel,
                0 => Rank::Fixed,
                _ => Rank::Movable,
            };
            let next = mark.spot.map(|spot| (spot, rank, mark.turn)).or(home);
            if next != current {
                close(located.start.into(), std::mem::replace(&mut current, next));
            }
        }
        close(code.buffer.total_size().into(), current);
        stretches
    }
}
