//! Optimised IR and the types → what `--explain` prints: by source line, what is still costly in code that repeats.
//!
//! Code repeats if it is in a loop, or in a function that is recursive or is called from such code. What the library
//! does is put down to the line that has called it.

mod allocations;
mod dispatch;

use crate::infer::Analysis;
use crate::ir::*;
use crate::optimize::components;
use crate::source::{Sources, Span};
use cranelift_entity::{EntitySet, SecondaryMap};
use indexmap::IndexSet;
use std::collections::BTreeMap;

/// A line says no more of one call to the library.
const MOST_PER_CALL: usize = 3;

struct Explainer<'a> {
    module: &'a Module,
    /// For each function of the library, what one call of it costs.
    costs: SecondaryMap<FunctionId, IndexSet<String>>,
    /// For each function that can wait, the first reason.
    waits: SecondaryMap<FunctionId, String>,
}

/// The instructions that are expected to run, each with whether it is in a loop.
fn usual_insts(function: &Function) -> Vec<(&Inst, bool)> {
    let (order, mut is_looped) = (flow::order(function), EntitySet::new());
    let loops = flow::loops(function, &order).into_iter().filter_map(|(_, blocks)| blocks);
    loops.flatten().for_each(|block| _ = is_looped.insert(block));
    let throws = |block: &BlockData| {
        let is_failure = |inst: &Inst| {
            function.values[inst.result].ty == Type::Never && inst.op != Op::Runtime(Entry::sinew_end_branch)
        };
        block.is_cold || block.insts.last().is_some_and(is_failure)
    };
    let usual = order.into_iter().filter(|&id| !throws(&function.blocks[id]));
    usual.flat_map(|id| function.blocks[id].insts.iter().zip(std::iter::repeat(is_looped.contains(id)))).collect()
}

pub fn explain(program: &Program, analysis: &Analysis, module: &Module, sources: &Sources) -> String {
    let mut it = Explainer { module, costs: SecondaryMap::new(), waits: SecondaryMap::new() };
    let (components, mut repeats) = (components(module), EntitySet::new());
    for &id in components.iter().flat_map(|component| &component.functions) {
        it.summarise(id, sources);
    }
    let (mut found, mut tested): (Vec<(Span, String)>, IndexSet<Span>) = Default::default();
    for component in components.iter().rev() {
        for &id in &component.functions {
            let (function, is_called_often) = (&module.functions[id], component.is_recursive || repeats.contains(id));
            for (inst, _) in usual_insts(function).into_iter().filter(|&(_, is_looped)| is_looped || is_called_often) {
                if let Op::Direct(callee) = inst.op {
                    repeats.insert(callee);
                }
                let Place::At(location) = inst.place else { continue };
                let span = module.tables[location].span;
                let callers = std::iter::successors(module.tables[location].caller, |&it| module.tables[it].caller);
                let origin = callers.last().map(|call| sources.line(module.tables[call].span));
                let origin =
                    origin.map_or(String::new(), |(file, line)| format!(" (from {}:{line})", sources[file].name));
                found.extend(it.costs_of(function, inst).into_iter().map(|cost| (span, cost + &origin)));
                tested.extend(dispatch::is_test(inst.op).then_some(span));
            }
        }
    }
    found.extend(dispatch::describe(program, analysis, &tested));
    let mut lines: BTreeMap<_, IndexSet<String>> = BTreeMap::new();
    found.sort_by_key(|&(span, _)| span);
    found.into_iter().for_each(|(span, text)| _ = lines.entry(sources.line(span)).or_default().insert(text));
    if lines.is_empty() {
        return "Nothing that repeats is dynamic, or needs a frame or an allocation.\n".to_owned();
    }
    let show = |((file, line), texts): ((_, usize), IndexSet<String>)| {
        texts.into_iter().map(move |text| format!("{}:{line}: {text}\n", sources[file].name))
    };
    lines.into_iter().flat_map(show).collect()
}

impl Explainer<'_> {
    /// Its callees have been summarised, unless they call it too.
    fn summarise(&mut self, id: FunctionId, sources: &Sources) {
        let function = &self.module.functions[id];
        let insts = usual_insts(function);
        if function.is_library {
            self.costs[id] =
                insts.iter().flat_map(|(inst, _)| self.costs_of(function, inst)).take(MOST_PER_CALL).collect();
        }
        let reason = |inst: &Inst| {
            let action = match inst.op {
                Op::Release => "lets the trails that it triggers run",
                Op::Runtime(entry) if entry.takes_frame() || entry == Entry::sinew_fork => "starts a trail",
                Op::Runtime(entry) if entry.manner() == Manner::Waits => "waits",
                Op::Direct(callee) if !self.waits[callee].is_empty() => &self.waits[callee],
                _ => return None,
            };
            Some(match inst.place {
                Place::At(location) if !action.contains(" at ") => {
                    format!("{action} at {}", sources.place(self.module.tables[location].span))
                }
                _ => action.to_owned(),
            })
        };
        self.waits[id] = insts.iter().map(|it| it.0).chain(function.insts()).find_map(reason).unwrap_or_default();
    }

    fn costs_of(&self, function: &Function, inst: &Inst) -> Vec<String> {
        if matches!(inst.op, Op::Runtime(entry) if entry.reflects()) {
            return vec!["dynamic: a slot is searched for by a name that is a string".to_owned()];
        }
        let Op::Direct(id) = inst.op else {
            return allocations::describe(self.module, function, inst).into_iter().collect();
        };
        let callee = &self.module.functions[id];
        let frame = callee.effects.waits.then(|| {
            let name = &self.module.tables[callee.name];
            let who = if name.contains('$') { "the library".to_owned() } else { format!("`{name}`") };
            let why = if self.waits[id].is_empty() { "calls what can wait" } else { &self.waits[id] };
            format!("frame: {who} {why}")
        });
        // One frame stands for those that the library needs below it.
        let below = self.costs[id].iter().filter(|cost| !cost.starts_with("frame")).cloned();
        frame.into_iter().chain(below).collect()
    }
}
