//! Shows that every instant ends: each loop has a bound, or waits in each iteration for something that can only
//! happen so often within an instant.
//!
//! A timer, a pause or an input is such a thing. So is an event that only loops which have been shown to end can
//! emit, and thus the proof spreads from loop to loop until a cycle of emissions, if there is one, is left.

use super::flow::Flow;
use super::lifetimes::Lifetimes;
use super::outline::ends_branch;
use super::values::*;
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// The paths that can get somewhere without having waited.
#[derive(Clone, Copy, Default, PartialEq)]
struct Hasty {
    normally: bool,
    /// In a cleanup, after which they go on unwinding.
    interrupted: bool,
}

impl Hasty {
    const START: Self = Self { normally: true, interrupted: false };

    fn any(self) -> bool {
        self.normally || self.interrupted
    }

    fn or(self, other: Self) -> Self {
        Self { normally: self.normally || other.normally, interrupted: self.interrupted || other.interrupted }
    }

    fn only_if(self, condition: bool) -> Self {
        if condition { self } else { Self::default() }
    }
}

/// Whether a call or an iteration can end without having waited, and whether it can unwind so.
#[derive(Clone, Copy)]
struct Endings {
    ends: bool,
    unwinds: bool,
}

struct Prover<'a> {
    flow: &'a Flow<'a>,
    /// The waits for an event that may be emitted without end.
    restless: FxHashSet<Point>,
    /// The groups whose trails may be started, and fail, without end. That cuts any wait of their owner short.
    failing: FxHashSet<ObjectId>,
    calls: FxHashMap<CallId, Endings>,
}

impl Prover<'_> {
    fn of_call(&mut self, call: CallId) -> Endings {
        let at_once = Endings { ends: true, unwinds: true };
        if self.flow.calls[call].outline.role.starts_trail() {
            return at_once;
        }
        self.calls.get(&call).copied().unwrap_or_else(|| {
            self.calls.insert(call, at_once);
            let endings = self.walk(call, None);
            self.calls.insert(call, endings);
            endings
        })
    }

    fn is_cut_short(&self, at: Point) -> bool {
        use Entry::*;
        !self.failing.is_empty()
            && matches!(self.flow.inst(at).op, Op::Runtime(sinew_sleep | sinew_next_input | sinew_wait | sinew_join))
            && self.flow.groups_around(at).iter().any(|group| self.failing.contains(group))
    }

    /// Follows the paths through a call, or through one iteration of a loop in it.
    fn walk(&mut self, call: CallId, of_loop: Option<usize>) -> Endings {
        use Entry::*;
        let (flow, mut endings) = (self.flow, Endings { ends: false, unwinds: false });
        let (outline, of_loop) = (&flow.calls[call].outline, of_loop.map(|index| flow.loop_at(call, index)));
        let is_inside = |block| of_loop.is_none_or(|it| it.blocks.contains(block));
        let mut states: SecondaryMap<Block, Hasty> = SecondaryMap::new();
        states[of_loop.map_or(Function::ENTRY, |it| it.header)] = Hasty::START;
        let (mut ended, mut failed) = (FxHashSet::default(), FxHashSet::default());
        for &block in outline.order.iter().filter(|&&block| is_inside(block)) {
            let (data, mut state) = (&outline.graph.blocks[block], states[block]);
            for (index, inst) in data.insts.iter().enumerate().take(flow.calls[call].facts.reached[block]) {
                let (at, branch) = (Point { call, block, index }, outline.branches[block].last().copied());
                let (after, unwinds) = match inst.op {
                    _ if !state.any() => break,
                    Op::Direct(_) => flow
                        .callee(at)
                        .map(|it| self.of_call(it))
                        .map_or((state, true), |it| (state.only_if(it.ends), it.unwinds)),
                    Op::Runtime(sinew_sleep) => (Hasty::default(), flow.argument(at, 0).range == Range::ALL),
                    Op::Runtime(sinew_next_input) => (Hasty::default(), false),
                    Op::Runtime(sinew_wait) => {
                        (state.only_if(self.restless.contains(&at)), self.restless.contains(&at))
                    }
                    Op::Runtime(sinew_interrupting) => (Hasty { normally: false, interrupted: true }, false),
                    Op::Runtime(sinew_unshield) => (Hasty { interrupted: false, ..state }, state.interrupted),
                    Op::Runtime(sinew_join) if let Some(local) = outline.group_of(inst) => {
                        let group = &outline.groups[&local];
                        let hasty = group.branches.iter().filter(|branch| ended.contains(*branch)).count();
                        // A tag can stop the one branch of its statement at any time.
                        let ends =
                            group.branches.len() == 1 || hasty == group.branches.len() || (group.is_race && hasty > 0);
                        (state.only_if(ends), failed.contains(&local))
                    }
                    _ if ends_branch(inst) => {
                        ended.extend(branch.filter(|_| inst.op == Op::Runtime(sinew_end_branch)));
                        failed.extend(
                            branch
                                .and_then(|it| outline.group_of_branch(it))
                                .filter(|_| inst.op == Op::Runtime(sinew_fail_branch)),
                        );
                        (Hasty::default(), false)
                    }
                    Op::Poll | Op::Release | Op::Runtime(sinew_fork | sinew_checkpoint) => (state, false),
                    op => (state, op.effects(|_| Effects::ALL).throws),
                };
                let unwinds = unwinds || self.is_cut_short(at);
                match inst.unwind {
                    Some(handler) => states[handler] = states[handler].or(Hasty::START.only_if(unwinds)),
                    None => endings.unwinds |= unwinds,
                }
                state = after;
            }
            if !flow.finishes(call, block) {
                continue;
            }
            endings.ends |= of_loop.is_none() && state.any() && matches!(data.terminator, Terminator::Return(_));
            for target in flow.targets(call, block) {
                let state = state.only_if(!self.has_waited(call, block, target, is_inside));
                endings.ends |= state.any() && of_loop.is_some_and(|it| it.header == target);
                states[target] = states[target].or(state);
            }
        }
        endings
    }

    /// Whether a jump is taken only in a later instant, or after one of the waits in these blocks, which all count.
    fn has_waited(&self, call: CallId, from: Block, to: Block, is_inside: impl Fn(Block) -> bool) -> bool {
        let outline = &self.flow.calls[call].outline;
        let Terminator::Branch(test, _, otherwise) = outline.graph.blocks[from].terminator else { return false };
        let is_equality = |it: &&Inst| matches!(it.op, Op::Primitive(Primitive::Equal | Primitive::IntegerEqual));
        let Some(test) = outline.origin(test).1.filter(is_equality).filter(|_| to == otherwise) else { return false };
        let compares =
            |entry| test.args.iter().all(|&it| outline.origin(it).1.is_some_and(|it| it.op == Op::Runtime(entry)));
        let all_count = || {
            !self.flow.beneath(call, is_inside).iter().any(|&at| self.restless.contains(&at) || self.is_cut_short(at))
        };
        compares(Entry::sinew_instant) || (compares(Entry::sinew_wait_count) && all_count())
    }

    /// The emissions, and the starts of trails, that an iteration can lead to within the instant in which it begins.
    fn emissions(&mut self, call: CallId, index: usize) -> Vec<Point> {
        let (flow, of) = (self.flow, self.flow.loop_at(call, index));
        let (mut all, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![(call, of.header)]);
        'blocks: while let Some((id, block)) = pending.pop() {
            if (id == call && !of.blocks.contains(block)) || !seen.insert((id, block)) {
                continue;
            }
            let insts = flow.calls[id].outline.graph.blocks[block].insts.iter();
            for (index, inst) in insts.take(flow.calls[id].facts.reached[block]).enumerate() {
                let at = Point { call: id, block, index };
                pending.extend(inst.unwind.map(|handler| (id, handler)));
                pending.extend(flow.callee(at).map(|callee| (callee, Function::ENTRY)));
                all.extend(matches!(inst.op, Op::Runtime(Entry::sinew_wake | Entry::sinew_become_trail)).then_some(at));
                let is_timer = matches!(inst.op, Op::Runtime(Entry::sinew_sleep | Entry::sinew_next_input));
                if is_timer || flow.callee(at).is_some_and(|callee| !self.of_call(callee).ends) {
                    continue 'blocks;
                }
            }
            pending.extend(flow.targets(id, block).into_iter().filter(|_| flow.finishes(id, block)).map(|it| (id, it)));
        }
        all
    }
}

pub fn endless_loops(flow: &Flow, lifetimes: &Lifetimes) -> Vec<Diagnostic> {
    let waits: Vec<Point> =
        flow.all_insts().filter(|it| it.1.op == Op::Runtime(Entry::sinew_wait)).map(|it| it.0).collect();
    // At first one counts every wait, and the other only timers.
    let mut prover =
        Prover { flow, restless: FxHashSet::default(), failing: FxHashSet::default(), calls: FxHashMap::default() };
    let mut doubter = Prover {
        flow,
        restless: waits.iter().copied().collect(),
        failing: FxHashSet::default(),
        calls: FxHashMap::default(),
    };
    let (mut errors, mut open) = (Vec::new(), Vec::new());
    for (call, index) in
        flow.calls.iter().flat_map(|(id, call)| (0..call.outline.loops.len()).map(move |index| (id, index)))
    {
        let of = flow.loop_at(call, index);
        if flow.bound(call, index).is_finite() {
            continue;
        } else if !prover.walk(call, Some(index)).ends {
            open.push((call, index, doubter.emissions(call, index)));
        } else if of.written_at.is_some() || !of.counters.is_empty() {
            let error = Diagnostic::new(
                flow.span_of_loop(call, index),
                "this loop can repeat without waiting, and has no constant bound",
            );
            errors.push(error.advise("wait in each iteration, as `loop` does, or count to a constant with `for`"));
        }
    }

    let can_wake = |wake: Point, wait: Point| {
        let is_itself =
            || flow.trail_of(wake) == flow.trail_of(wait) && lifetimes.population(flow, &flow.scopes_at(wait)) == 1.0;
        flow.argument(wake, 0).objects.iter().any(|queue| flow.argument(wait, 0).objects.contains(queue))
            && !is_itself()
    };
    let waker = |open: &[(CallId, usize, Vec<Point>)], wait| {
        open.iter().flat_map(|it| it.2.iter().copied()).find(|&wake| can_wake(wake, wait))
    };
    loop {
        let count = open.len();
        prover.restless = waits.iter().copied().filter(|&wait| waker(&open, wait).is_some()).collect();
        // One that fails at once does so in its starter's call. Only these can go on later in the instant.
        let goes_on = |at: &Point| prover.restless.contains(at) || flow.inst(*at).op == Op::Runtime(Entry::sinew_yield);
        let starts = open.iter().flat_map(|it| &it.2).filter(|&&at| {
            flow.inst(at).op == Op::Runtime(Entry::sinew_become_trail)
                && !flow.calls[at.call].outline.is_handler
                && flow.beneath(at.call, |_| true).iter().any(goes_on)
        });
        prover.failing = starts.flat_map(|&at| flow.argument(at, 0).objects.iter().copied()).collect();
        prover.calls.clear();
        open.retain(|&(call, index, _)| prover.walk(call, Some(index)).ends);
        if open.len() == count {
            break;
        }
    }
    for &(call, index, _) in &open {
        let waits = flow.beneath(call, |block| flow.loop_at(call, index).blocks.contains(block));
        let emission = waits.into_iter().filter(|at| prover.restless.contains(at)).find_map(|wait| waker(&open, wait));
        let problem = match emission {
            Some(_) => "this loop waits only for what a cycle of emissions leads back to, so an instant may never end",
            None => "a trail that fails can cut each wait of this loop short, so an instant may never end",
        };
        let error = Diagnostic::new(flow.span_of_loop(call, index), problem);
        let error = error
            .advise(emission.map_or("catch the exception in that trail", |_| "`pause()` or `sleep` in each iteration"));
        errors.push(emission.into_iter().fold(error, |error, wake| error.relate(flow.span(wake), "this wakes it")));
    }
    errors
}
