//! Finds the scopes that each object outlives. A scope that nothing outlives *recycles*: each of its runs reuses the
//! memory of the last. What is made in any other counts once for each of its runs.

use super::flow::Flow;
use super::lasting::Lasting;
use super::outline::Role;
use super::scopes::{Scope, shared};
use super::values::*;
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use cranelift_entity::{EntitySet, PrimaryMap};
use rustc_hash::FxHashSet;

pub struct Lifetimes {
    /// How many of its scopes, from the outermost, each object ends within.
    depths: PrimaryMap<ObjectId, usize>,
    /// The loops, and the functions that start a trail, that something outlives on some path of calls.
    outlived: FxHashSet<(FunctionId, Option<usize>)>,
}

fn code_of(flow: &Flow, scope: Scope) -> (FunctionId, Option<usize>) {
    match scope {
        Scope::Loop(call, index) => (flow.calls[call].function, Some(index)),
        Scope::Trail(call) | Scope::Frame(call) => (flow.calls[call].function, None),
    }
}

/// What one run of a scope hands to the next, or to its caller.
fn handed_on(flow: &Flow) -> Vec<(ObjectId, Scope)> {
    let mut all = Vec::new();
    for (id, call) in flow.calls.iter() {
        let (outline, facts) = (&call.outline, &call.facts);
        for (index, of) in outline.loops.iter().enumerate() {
            let before = outline.order.iter().take_while(|&&block| block != of.header);
            let locals =
                before.flat_map(|&block| &outline.graph.blocks[block].insts).filter_map(|inst| match inst.op {
                    Op::Set(local) => Some(&facts.locals[local]),
                    _ => None,
                });
            let carried =
                outline.graph.blocks[of.header].params.iter().map(|&param| &facts.values[param]).chain(locals);
            all.extend(carried.flat_map(|it| &it.objects).map(|&object| (object, Scope::Loop(id, index))));
        }
        let results = facts.result.iter().flat_map(|it| &it.objects).filter(|_| outline.role == Role::Traversal);
        all.extend(results.map(|&object| (object, Scope::Frame(id))));
    }
    all
}

impl Lifetimes {
    pub fn find(flow: &Flow, lasting: &Lasting) -> Self {
        let first_depth = |object: &Object| if object.is(Claim::Kept) { 0 } else { object.scopes.len() };
        let mut it = Self { depths: flow.objects.values().map(first_depth).collect(), outlived: FxHashSet::default() };
        for (object, scope) in handed_on(flow) {
            let position = flow.objects[object].scopes.iter().position(|&it| it == scope);
            it.depths[object] = it.depths[object].min(position.unwrap_or(usize::MAX));
        }
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (id, object) in flow.objects.iter() {
                for held in object.holdings().filter(|&held| !flow.objects[held].is(Claim::Borrowed)) {
                    has_changed |= it.hold(flow, id, held);
                }
                // A trail that can outlast the call that starts it lives as long as its group.
                let start = object.made_at.filter(|_| object.kind == Kind::Trail);
                if let Some(at) = start.filter(|at| lasting.lasts(at.call) || !it.recycles(flow, Scope::Trail(at.call)))
                {
                    flow.argument(at, 0).objects.iter().for_each(|&group| has_changed |= it.hold(flow, group, id));
                }
                for &scope in it.outlives(flow, id) {
                    has_changed |= it.outlived.insert(code_of(flow, scope));
                }
            }
        }
        it
    }

    fn hold(&mut self, flow: &Flow, holder: ObjectId, held: ObjectId) -> bool {
        let depth = shared(&flow.objects[holder].scopes[..self.depths[holder]], &flow.objects[held].scopes);
        let is_shallower = depth < self.depths[held];
        self.depths[held] = self.depths[held].min(depth);
        is_shallower
    }

    /// A node outlives nothing itself: its pool and its pins keep its memory.
    fn outlives<'f>(&self, flow: &'f Flow, id: ObjectId) -> &'f [Scope] {
        if flow.objects[id].is(Claim::Pooled) { &[] } else { &flow.objects[id].scopes[self.depths[id]..] }
    }

    pub fn recycles(&self, flow: &Flow, scope: Scope) -> bool {
        !self.outlived.contains(&code_of(flow, scope))
    }

    /// How many of what is made once in these scopes can be alive together.
    pub fn population(&self, flow: &Flow, scopes: &[Scope]) -> f64 {
        self.population_within(flow, scopes, flow.calls.len())
    }

    fn population_within(&self, flow: &Flow, scopes: &[Scope], roots: usize) -> f64 {
        let traversal =
            |call: CallId| flow.calls[call].outline.graph.insts().find(|inst| inst.op == Op::Deepen).map(|it| it.place);
        let times = |(position, &scope): (usize, &Scope)| match scope {
            Scope::Loop(..) if self.recycles(flow, scope) => 1.0,
            Scope::Loop(call, index) => flow.bound(call, index),
            Scope::Trail(call) if flow.calls[call].outline.role == Role::Starter => 1.0,
            _ if !self.recycles(flow, scope) || roots == 0 => f64::INFINITY,
            Scope::Trail(call) => {
                let facts = &flow.calls[call].facts;
                let owners = facts
                    .owners
                    .objects
                    .iter()
                    .map(|&it| self.population_within(flow, &flow.objects[it].scopes, roots.min(8) - 1));
                (facts.most + facts.failures) * owners.sum::<f64>().max(1.0)
            }
            // One traversal may be several functions, for nodes of several types.
            Scope::Frame(call)
                if scopes[..position]
                    .iter()
                    .any(|it| matches!(*it, Scope::Frame(outer) if traversal(outer) == traversal(call))) =>
            {
                1.0
            }
            Scope::Frame(call) => flow.calls[call].facts.most,
        };
        scopes.iter().enumerate().map(times).fold(1.0, |all, times| all * times.max(1.0))
    }

    pub fn errors(&self, flow: &Flow, lasting: &Lasting) -> Vec<Diagnostic> {
        let mut made: Vec<(ObjectId, Point)> =
            flow.objects.iter().filter_map(|(id, it)| Some((id, it.made_at?))).collect();
        // A trail that waits explains what it holds. Any other is only kept by what it has made.
        made.sort_by_key(
            |&(id, at)| if flow.objects[id].kind == Kind::Trail { 2 * u8::from(!lasting.lasts(at.call)) } else { 1 },
        );
        let piles: Vec<(Diagnostic, bool)> = made.iter().filter_map(|&(id, at)| self.piling_up(flow, id, at)).collect();
        // A loop of the library mostly lacks a bound because its list does, for a reason that is reported too.
        let has_cause = piles.iter().any(|(_, in_library)| !in_library);
        let mut errors: Vec<Diagnostic> = piles.into_iter().filter(|it| !(has_cause && it.1)).map(|it| it.0).collect();

        let is_own = |it: &Object| !(it.is(Claim::Kept) || it.is(Claim::Pool) || it.is(Claim::Borrowed));
        let (mut global, mut pending) =
            (EntitySet::new(), Vec::from_iter(flow.objects.keys().filter(|&it| flow.objects[it].kind == Kind::Static)));
        while let Some(object) = pending.pop() {
            pending
                .extend(flow.objects[object].holdings().filter(|&it| is_own(&flow.objects[it]) && global.insert(it)));
        }
        for (id, at) in made.into_iter().filter(|&(id, at)| global.contains(id) && lasting.is_late(at)) {
            let object = &flow.objects[id];
            let is_exempt = object.is(Claim::Pooled) || matches!(object.kind, Kind::Pin | Kind::Exception);
            if !is_exempt && self.piling_up(flow, id, at).is_none() {
                let error = Diagnostic::new(
                    flow.span(at),
                    format!("this allocates {} after the first instant, and keeps it", noun(flow, object)),
                );
                errors.push(error.advise("make it before the first wait, or keep it in a local variable"));
            }
        }
        errors
    }

    /// The error for an object of which ever more can be alive, and whether it is a loop of the library that makes them.
    fn piling_up(&self, flow: &Flow, id: ObjectId, at: Point) -> Option<(Diagnostic, bool)> {
        let is_endless = |scope: &&Scope| match **scope {
            Scope::Loop(call, index) => flow.bound(call, index).is_infinite(),
            Scope::Trail(call) => flow.calls[call].outline.role == Role::Root,
            Scope::Frame(_) => true,
        };
        let (scope, object) = (*self.outlives(flow, id).iter().find(is_endless)?, &flow.objects[id]);
        let run = match scope {
            Scope::Loop(..) => "iteration of a loop",
            Scope::Trail(_) => "run of a handler or a job",
            Scope::Frame(_) => "frame of a traversal",
        };
        let (problem, advice) = match object.kind {
            Kind::Trail => (
                format!("this starts a trail in each {run}, so the number of trails has no bound"),
                "wait for it, as `every|` does, or write `spawn … in` a bounded pool as a statement",
            ),
            Kind::Pin => (
                format!("this keeps a node beyond the {run} that reads it, and so its allocation"),
                "read it from its place each time",
            ),
            Kind::Growth => (
                format!("this allocates: it makes a list longer in each {run}"),
                "make a list of its full size in the first instant, and assign its items",
            ),
            _ => (
                format!("this allocates {} in each {run}, and keeps it beyond that", noun(flow, object)),
                match object.kind {
                    Kind::Text => "keep numbers or literal strings instead",
                    Kind::Grid => "make it once in the first instant, and change it with `+=` or `v[i] = x`",
                    _ => "make it once in the first instant, and assign numbers to its slots",
                },
            ),
        };
        let mut stores = flow.stores.get(&id).into_iter().flatten();
        let kept_at =
            stores.find(|(holder, _)| self.depths[**holder] <= self.depths[id]).and_then(|it| flow.own_span(*it.1));
        let error =
            Diagnostic::new(flow.own_span(at).or(kept_at).unwrap_or_else(|| flow.span(at)), problem).advise(advice);
        let of_loop = if let Scope::Loop(call, index) = scope { Some((call, index)) } else { None };
        let related = [
            kept_at.map(|span| (span, "it is kept here")),
            of_loop.map(|(call, index)| (flow.span_of_loop(call, index), "this repeats without a bound")),
        ];
        let related =
            related.into_iter().flatten().find(|(span, _)| !span.range().contains(&(error.span.start as usize)));
        let in_library = of_loop.is_some_and(|(call, index)| flow.loop_at(call, index).written_at.is_none());
        Some((related.into_iter().fold(error, |error, (span, label)| error.relate(span, label)), in_library))
    }
}

pub fn noun(flow: &Flow, object: &Object) -> &'static str {
    match (object.kind, object.shape) {
        (Kind::Text, _) => "a string",
        (Kind::Grid, _) => "a vector or a matrix",
        (Kind::Growth, _) => "room in a list",
        (_, Some(ShapeId::LIST)) => "a list",
        (_, Some(shape)) if flow.module.shapes[shape].kind == crate::abi::ShapeKind::Function => "a closure",
        (_, Some(_)) => "an object",
        _ => "memory",
    }
}
