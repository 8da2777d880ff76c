//! Which instances are still called.
//!
//! When the arguments of a call grow, it moves on to another instance. One that every call has left is *idle*: it is
//! not evaluated, so it makes no more instances and families, unless a call comes back to it.

use super::InstanceId;
use super::solver::{Solver, Task};
use crate::ir::Value;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

type Callees = SmallVec<[InstanceId; 2]>;

/// A call that leads to more instances than this does not look among them for one to widen.
const MOST_SEARCHED: usize = 64;

#[derive(Default)]
pub struct Callers {
    /// How many calls in other instances lead to each.
    counts: SecondaryMap<InstanceId, u32>,
    /// Where the calls of each instance lead, by their results.
    callees: SecondaryMap<InstanceId, FxHashMap<Value, Callees>>,
    is_idle: SecondaryMap<InstanceId, bool>,
    /// For the instruction that is being evaluated: where it led before, and where it leads.
    before: Callees,
    now: Callees,
    /// The number of that evaluation, and for each instance, of the last that has put it in either list.
    turn: u32,
    turn_before: SecondaryMap<InstanceId, u32>,
    turn_now: SecondaryMap<InstanceId, u32>,
}

impl Callers {
    pub fn is_idle(&self, instance: InstanceId) -> bool {
        self.is_idle[instance]
    }

    /// The instances that the current instruction may be about to leave, and that nothing else calls.
    pub fn own_callees(&self) -> impl Iterator<Item = InstanceId> {
        let searched = if self.before.len() <= MOST_SEARCHED { &self.before[..] } else { &[] };
        searched.iter().copied().filter(|&callee| self.counts[callee] == 1 && self.turn_now[callee] != self.turn)
    }

    pub fn begin_call(&mut self, caller: InstanceId, call: Value) {
        self.before = self.callees[caller].remove(&call).unwrap_or_default();
        self.turn += 1;
        self.before.iter().for_each(|&callee| self.turn_before[callee] = self.turn);
    }

    pub fn end_call(&mut self, caller: InstanceId, call: Value) {
        self.callees[caller].insert(call, std::mem::take(&mut self.now));
        self.before.retain(|callee| self.turn_now[*callee] != self.turn);
        while let Some(left) = self.before.pop() {
            self.counts[left] -= 1;
            if self.counts[left] == 0 {
                self.is_idle[left] = true;
                self.before.extend(self.callees[left].drain().flat_map(|(_, callees)| callees));
            }
        }
    }
}

impl Solver<'_> {
    /// Notes that the current instruction leads to an instance.
    pub fn note_call(&mut self, callee: InstanceId) {
        let callers = &mut self.callers;
        if callee == self.task.instance
            || std::mem::replace(&mut callers.turn_now[callee], callers.turn) == callers.turn
        {
            return;
        }
        callers.now.push(callee);
        callers.counts[callee] += u32::from(callers.turn_before[callee] != callers.turn);
        if std::mem::take(&mut callers.is_idle[callee]) {
            for (block, &reached) in self.instances[callee].reached.clone().iter() {
                (0..reached).for_each(|index| self.schedule(Task { instance: callee, block, index }));
            }
        }
    }
}
