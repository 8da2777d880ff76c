//! Finds the calls that can go on while others run, and the instructions that can run after the first instant.

use super::flow::Flow;
use super::outline::Role;
use super::values::*;
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct Lasting {
    /// For each call that can wait for more than the trails that it has triggered, the first such wait.
    waits: SecondaryMap<CallId, Option<Point>>,
    /// The groups of the trails that can.
    groups: EntitySet<ObjectId>,
    freezes: bool,
    late: FxHashSet<Point>,
}

impl Lasting {
    pub fn find(flow: &Flow) -> Self {
        Self::counting(flow, flow.all_insts().any(|(_, inst)| inst.op == Op::Runtime(Entry::sinew_freeze)))
    }

    /// `freezes` is whether being frozen counts as a wait.
    fn counting(flow: &Flow, freezes: bool) -> Self {
        let (mut it, mut has_grown) = (Self { freezes, ..Self::default() }, true);
        while std::mem::take(&mut has_grown) {
            for call in flow.calls.keys().rev() {
                let Some(wait) = flow.insts(call).find_map(|(at, _)| it.wait_at(flow, at)) else { continue };
                has_grown |= it.waits[call].is_none();
                it.waits[call].get_or_insert(wait);
                for (at, _) in flow.insts(call).filter(|(_, inst)| inst.op == Op::Runtime(Entry::sinew_become_trail)) {
                    flow.argument(at, 0).objects.iter().for_each(|&group| has_grown |= it.groups.insert(group));
                }
            }
        }
        // A caller comes before what it calls, except in a traversal, whose later frames may begin later.
        for call in flow.calls.keys() {
            let is_shared = match flow.calls[call].outline.role {
                Role::Traversal => it.lasts(call),
                role => role == Role::Root,
            };
            it.find_late(flow, call, is_shared || flow.calls[call].caller.is_some_and(|at| it.late.contains(&at)));
        }
        it
    }

    fn wait_at(&self, flow: &Flow, at: Point) -> Option<Point> {
        use Entry::*;
        match flow.inst(at).op {
            Op::Runtime(sinew_sleep | sinew_wait | sinew_next_input | sinew_yield) => Some(at),
            Op::Runtime(sinew_checkpoint) => self.freezes.then_some(at),
            Op::Runtime(sinew_join | sinew_close | sinew_abandon) => {
                flow.argument(at, 0).objects.iter().any(|&group| self.groups.contains(group)).then_some(at)
            }
            _ => self.waits[flow.callee(at).filter(|&it| !flow.calls[it].outline.role.starts_trail())?],
        }
    }

    fn find_late(&mut self, flow: &Flow, call: CallId, begins_late: bool) {
        let (outline, mut seen) = (&flow.calls[call].outline, EntitySet::new());
        let waits = flow.insts(call).filter(|(at, _)| self.wait_at(flow, *at).is_some());
        let mut pending: Vec<(Block, usize)> = waits.map(|(at, _)| (at.block, at.index + 1)).collect();
        pending.extend(begins_late.then_some((Function::ENTRY, 0)));
        while let Some((block, first)) = pending.pop() {
            let data = &outline.graph.blocks[block];
            self.late.extend((first..data.insts.len()).map(|index| Point { call, block, index }));
            let handlers = data.insts[first.saturating_sub(1)..].iter().filter_map(|inst| inst.unwind);
            pending.extend(
                handlers.chain(data.terminator.targets()).filter(|&next| seen.insert(next)).map(|next| (next, 0)),
            );
        }
    }

    pub fn lasts(&self, call: CallId) -> bool {
        self.waits[call].is_some()
    }

    pub fn is_late(&self, at: Point) -> bool {
        self.late.contains(&at)
    }

    /// The handlers that wait, and whose runs would pile up meanwhile. A monitor that is frozen starts none.
    pub fn overlapping_runs(flow: &Flow) -> Vec<Diagnostic> {
        let lasting = Self::counting(flow, false);
        let brief = flow.all_insts().filter(|(_, inst)| inst.op == Op::Primitive(Primitive::Brief));
        let error = |wait| {
            Diagnostic::new(flow.span(wait), "this handler waits, so the number of its trails has no bound")
                .advise("write `at drop`, `at restart` or `at latest`, or `every (event?)`")
        };
        brief.filter_map(|(at, _)| lasting.waits[at.call]).map(error).collect()
    }
}
