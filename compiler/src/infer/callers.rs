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

#[derive(Default)]
pub struct Callers {
    /// How many calls in other instances lead to each.
    counts: SecondaryMap<InstanceId, u32>,
    /// Where the calls of each instance lead, by their results.
    callees: SecondaryMap<InstanceId, FxHashMap<Value, Callees>>,
    is_idle: SecondaryMap<InstanceId, bool>,
    /// For the instruction that is being evaluated: where it led before and has not led again, and where it leads.
    before: Callees,
    now: Callees,
}

impl Callers {
    pub fn is_idle(&self, instance: InstanceId) -> bool {
        self.is_idle[instance]
    }

    /// The instances that the current instruction may be about to leave, and that nothing else calls.
    pub fn own_callees(&self) -> impl Iterator<Item = InstanceId> {
        self.before.iter().copied().filter(|&callee| self.counts[callee] == 1)
    }

    pub fn begin_call(&mut self, caller: InstanceId, call: Value) {
        self.before = self.callees[caller].remove(&call).unwrap_or_default();
    }

    pub fn end_call(&mut self, caller: InstanceId, call: Value) {
        self.callees[caller].insert(call, std::mem::take(&mut self.now));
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
        if callee == self.task.instance || callers.now.contains(&callee) {
            return;
        }
        callers.now.push(callee);
        match callers.before.iter().position(|&it| it == callee) {
            Some(index) => _ = callers.before.swap_remove(index),
            None => callers.counts[callee] += 1,
        }
        if std::mem::take(&mut callers.is_idle[callee]) {
            for (block, &reached) in self.instances[callee].reached.clone().iter() {
                (0..reached).for_each(|index| self.schedule(Task { instance: callee, block, index }));
            }
        }
    }
}
