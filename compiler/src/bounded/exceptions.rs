//! Where what is thrown can be caught: in a caller, or wherever the trail that has spawned the thrower waits.

use super::flow::Flow;
use super::values::*;
use crate::ir::*;

fn is_one_within_other<T: PartialEq>(one: &[T], other: &[T]) -> bool {
    one.starts_with(other) || other.starts_with(one)
}

impl Flow<'_> {
    pub fn throw(&mut self, at: Point, value: &Known) {
        self.has_grown |= self.calls[at.call].facts.thrown.entry(at.block).or_default().add(value);
    }

    pub fn open_group(&mut self, at: Point, group: ObjectId) {
        self.groups.entry(self.trail_of(at)).or_default().entry(group).or_default();
    }

    /// The groups in which the failure of a trail can interrupt an instruction.
    pub fn groups_around(&self, at: Point) -> Vec<ObjectId> {
        let own = self.groups.get(&self.trail_of(at));
        let is_open = |&group: &ObjectId| {
            self.objects[group].made_at.is_some_and(|opened| {
                let nests = &self.calls[opened.call].outline.nests;
                self.path(at)
                    .any(|it| it.call == opened.call && is_one_within_other(&nests[it.block], &nests[opened.block]))
            })
        };
        own.into_iter().flat_map(|groups| groups.keys().copied()).filter(is_open).collect()
    }

    /// Passes what leaves a call to its groups, if it starts a trail.
    pub fn throw_to_owners(&mut self, call: CallId, thrown: &Known) {
        if thrown.objects.is_empty() && thrown.range.is_empty() || !self.calls[call].outline.role.starts_trail() {
            return;
        }
        let starts = self.insts(call).filter(|(_, inst)| inst.op == Op::Runtime(Entry::sinew_become_trail));
        let groups = starts.fold(Known::default(), |all, (at, _)| all.with(self.argument(at, 0)));
        self.store_all(&groups, Field::Passing, thrown);
    }

    /// What a handler can be given. Nothing is thrown from one loop or branch into another that lies beside it.
    pub fn catchable(&self, at: Point) -> Known {
        let (outline, thrown) = (&self.calls[at.call].outline, &self.calls[at.call].facts.thrown);
        let earlier = outline.leading_to(at.block);
        let reaches = |&from: &Block| {
            earlier.contains(from)
                && is_one_within_other(&outline.nests[from], &outline.nests[at.block])
                && is_one_within_other(&outline.branches[from], &outline.branches[at.block])
        };
        let own = thrown.iter().filter(|it| reaches(it.0)).fold(Known::default(), |all, it| all.with(it.1));
        self.groups_around(at).into_iter().fold(own, |all, group| all.with(&self.load(&group.into(), Field::Passing)))
    }

    pub fn note_catch(&mut self, at: Point) {
        let (around, owner) = (self.groups_around(at), self.trail_of(at));
        let groups = self.groups.get_mut(&owner).into_iter().flatten();
        groups.filter(|it| around.contains(it.0)).for_each(|(_, catches)| self.has_grown |= catches.insert(at));
    }

    /// For an instruction that starts a trail. A failed one can be with each `catch`, and one on its way there.
    pub fn count_failures(&mut self, at: Point) {
        let groups = self.groups.values().flatten().filter(|it| self.argument(at, 0).objects.contains(it.0));
        let catches: usize = groups.map(|(_, catches)| catches.len()).sum();
        let is_handler = self.calls[at.call].outline.is_handler;
        self.calls[at.call].facts.failures = if catches == 0 || is_handler { 0.0 } else { catches as f64 + 1.0 };
    }
}
