//! Where an instruction is in the tree of calls: its scopes and their bounds, its trail, and its place in the source.

use super::flow::Flow;
use super::outline::{Counter, Loop, Role};
use super::values::*;
use crate::ir::*;
use crate::source::Span;

/// What can run many times, and give back what it has made each time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scope {
    /// An iteration.
    Loop(CallId, usize),
    Trail(CallId),
    Frame(CallId),
}

/// The call that starts a trail, and for a branch, its first block.
pub type TrailKey = (CallId, Option<Block>);

pub fn shared(left: &[Scope], right: &[Scope]) -> usize {
    left.iter().zip(right).take_while(|(left, right)| left == right).count()
}

impl Flow<'_> {
    pub fn scopes_at(&self, at: Point) -> Vec<Scope> {
        let call = &self.calls[at.call];
        call.scopes
            .iter()
            .copied()
            .chain(call.outline.nests[at.block].iter().map(|&it| Scope::Loop(at.call, it)))
            .collect()
    }

    /// An instruction, then the calls that lead to it from its root.
    pub fn path(&self, at: Point) -> impl Iterator<Item = Point> {
        let above = |at: &Point| self.calls[at.call].caller.filter(|_| self.calls[at.call].outline.role != Role::Root);
        std::iter::successors(Some(at), above)
    }

    /// The trail that runs an instruction, then its ancestors.
    pub fn trails(&self, at: Point) -> impl Iterator<Item = TrailKey> {
        self.path(at).flat_map(|at| {
            let call = &self.calls[at.call];
            let starts = call.caller.is_none() || call.outline.role.starts_trail();
            let branches = call.outline.branches[at.block].iter().rev().map(|&branch| Some(branch));
            branches.chain(starts.then_some(None)).map(move |branch| (at.call, branch))
        })
    }

    pub fn trail_of(&self, at: Point) -> TrailKey {
        self.trails(at).next().expect("all code is in a trail")
    }

    /// The last instruction that has run before this one, here or in a caller, and that calls an entry point.
    pub fn latest(&self, at: Point, entry: Entry) -> Option<(Point, &Inst)> {
        self.path(at).find_map(|at| {
            Some((at, self.calls[at.call].outline.latest(at.block, at.index, |it| it.op == Op::Runtime(entry))?))
        })
    }

    fn place(&self, at: Point) -> Option<Span> {
        let outline = &self.calls[at.call].outline;
        let (insts, is_placed) =
            (&outline.graph.blocks[at.block].insts, |inst: &Inst| matches!(inst.place, Place::At(_)));
        let near =
            insts[at.index..].iter().find(|it| is_placed(it)).or_else(|| outline.latest(at.block, at.index, is_placed));
        match (near?.place, insts.get(at.index).map(|own| own.place)) {
            (_, Some(Place::Library)) => None,
            (Place::At(location), _) => Some(self.module.tables[location].span),
            _ => None,
        }
    }

    /// The nearest place in the program's own source, short of a root's caller.
    pub fn own_span(&self, at: Point) -> Option<Span> {
        self.path(at).find_map(|at| self.place(at))
    }

    pub fn span(&self, at: Point) -> Span {
        std::iter::successors(Some(at), |at| self.calls[at.call].caller)
            .find_map(|at| self.place(at))
            .unwrap_or(self.start)
    }

    pub fn loop_at(&self, call: CallId, index: usize) -> &Loop {
        &self.calls[call].outline.loops[index]
    }

    pub fn span_of_loop(&self, call: CallId, index: usize) -> Span {
        let Loop { header, written_at, .. } = *self.loop_at(call, index);
        written_at.map_or_else(|| self.span(Point { call, block: header, index: 0 }), |it| self.module.tables[it].span)
    }

    fn range(&self, call: CallId, value: Value) -> Range {
        match self.calls[call].outline.graph.values[value].constant {
            Some(Const::Float(bits)) => Range::of([f64::from_bits(bits)]),
            Some(Const::Integer(integer)) => Range::of([integer as f64]),
            _ => self.known(call, value).range,
        }
    }

    /// The values that a counter starts from, its steps and its limit, as if it rose.
    fn course(&self, call: CallId, of: &Loop, counter: &Counter) -> Option<[Range; 3]> {
        let (outline, turned) =
            (&self.calls[call].outline, |range: Range, by: f64| range.map(|it| it * by * counter.direction));
        let entries = outline.predecessors[of.header].iter().filter(|&&from| !of.blocks.contains(from));
        let starts =
            entries.map(|&from| self.range(call, outline.graph.blocks[from].terminator.operands()[counter.position]));
        let steps =
            counter.steps.iter().map(|&(step, sign)| turned(self.range(call, step), sign)).fold(Range::NONE, Range::or);
        let course =
            [turned(starts.fold(Range::NONE, Range::or), 1.0), steps, turned(self.range(call, counter.limit), 1.0)];
        // A step that is too small for the counter would not move it.
        (steps.low * 2f64.powi(52) > course[0].low.abs().max(course[2].high.abs()) || steps.is_empty())
            .then_some(course)
    }

    /// The most iterations that a loop can begin.
    pub fn bound(&self, call: CallId, index: usize) -> f64 {
        let of = self.loop_at(call, index);
        let repeats = |&from: &Block| {
            of.blocks.contains(from) && self.finishes(call, from) && self.targets(call, from).contains(&of.header)
        };
        if !self.calls[call].outline.predecessors[of.header].iter().any(repeats) {
            return 1.0;
        }
        let count = |[starts, steps, limit]: [Range; 3]| ((limit.high - starts.low) / steps.low).floor().max(0.0) + 1.0;
        of.counters.iter().filter_map(|counter| self.course(call, of, counter)).map(count).fold(f64::INFINITY, f64::min)
    }

    /// Whether a block can be run to its end.
    pub fn finishes(&self, call: CallId, block: Block) -> bool {
        self.calls[call].facts.reached[block] > self.calls[call].outline.graph.blocks[block].insts.len()
    }

    /// On the way back to a loop's header, a counter is at most one step past its limit.
    pub fn confine_counters(&self, call: CallId, from: Block, to: Block, arguments: &mut [Known]) {
        let loops = self.calls[call].outline.loops.iter().filter(|it| it.header == to && it.blocks.contains(from));
        for (of, counter) in loops.flat_map(|of| of.counters.iter().take(1).map(move |counter| (of, counter))) {
            if let Some([starts, steps, limit]) = self.course(call, of, counter).filter(|it| !it[1].is_empty()) {
                arguments[counter.position] =
                    Range::of([starts.low, limit.high + steps.high]).map(|it| it * counter.direction).into();
            }
        }
    }

    /// How often an instruction can run in one run of the innermost of these scopes that it is in.
    pub fn repeats(&self, at: Point, within: &[Scope]) -> f64 {
        let scopes = self.scopes_at(at);
        let times = |scope: &Scope| match *scope {
            Scope::Loop(call, index) => self.bound(call, index),
            Scope::Trail(call) if self.calls[call].outline.role == Role::Starter => 1.0,
            Scope::Trail(_) | Scope::Frame(_) => f64::INFINITY,
        };
        scopes[shared(&scopes, within)..].iter().map(times).product()
    }

    /// The instructions that can run in some blocks of a call, and in what those call, short of a root.
    pub fn beneath(&self, call: CallId, has: impl Fn(Block) -> bool) -> Vec<Point> {
        let mut all: Vec<Point> = self.insts(call).map(|it| it.0).filter(|at| has(at.block)).collect();
        let (mut seen, mut next) = (rustc_hash::FxHashSet::default(), 0);
        while let Some(&at) = all.get(next) {
            let enters = |&callee: &CallId| self.calls[callee].outline.role != Role::Root && seen.insert(callee);
            all.extend(self.callee(at).filter(enters).into_iter().flat_map(|callee| self.insts(callee)).map(|it| it.0));
            next += 1;
        }
        all
    }
}
