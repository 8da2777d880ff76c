//! Adds up the memory of a bounded program.

use super::flow::Flow;
use super::lifetimes::{Lifetimes, noun};
use super::outline::Role;
use super::peak::{MOST_BYTES, Peak, Slabs, slab};
use super::scopes::Scope;
use super::values::*;
use crate::abi::bounded::*;
use crate::abi::{self, SIZE_CLASSES, TRAIL_WORDS};
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use cranelift_entity::{PrimaryMap, SecondaryMap};

/// The runtime's timers and batches of trails, which double as they grow.
const QUEUE_BYTES_PER_TRAIL: f64 = 256.0;
/// For reading and checking a line of input, and for the text of a report on standard error.
const INPUT_BYTES: f64 = 64.0 * 1024.0;
const REPORT_BYTES: f64 = 32.0 * 1024.0;
/// How many buffers of the size of the longest string formatting and printing can have.
const TEXT_BUFFERS: f64 = 16.0;
/// The stack that the runtime and the C library use below any call.
const RUNTIME_STACK_BYTES: f64 = 48.0 * 1024.0;

/// A call, for the sizes that are known once it is machine code.
struct Activation {
    function: FunctionId,
    /// The one that it lies under on the stack.
    caller: Option<CallId>,
    population: f64,
    /// For a traversal that does not wait, how often it can lie under itself.
    nestings: f64,
}

#[derive(Default)]
pub struct Needs {
    statics: f64,
    globals: f64,
    pools: f64,
    frames: f64,
    trails: f64,
    temporaries: f64,
    runtime: f64,
    activations: PrimaryMap<CallId, Activation>,
}

impl Needs {
    pub(super) fn count(flow: &Flow, lifetimes: &Lifetimes) -> Result<Self, Vec<Diagnostic>> {
        let (mut needs, mut errors) = (Self::default(), Vec::new());
        let node = Slabs::of_node(flow);
        for (&at, &capacity) in &flow.pools {
            needs.pools += capacity * node.bytes() * lifetimes.population(flow, &flow.scopes_at(at));
            errors.extend(capacity.is_infinite().then(|| {
                let error = Diagnostic::new(flow.span(at), "this pool is unbounded, so it can allocate without end");
                error.advise("give it a constant bound, such as 64 nodes")
            }));
        }
        let (mut globals, mut trails, mut temporaries) = (Peak::default(), Peak::default(), Peak::default());
        let mut trail_count = 2.0;
        for (object, at) in flow.objects.values().filter_map(|object| Some((object, object.made_at?))) {
            let (scopes, slabs) = (flow.scopes_at(at), Slabs::of(object, &node));
            let count = object.copies * lifetimes.population(flow, &scopes);
            let is_temporary = object.kind == Kind::Exception || scopes.iter().any(|&it| lifetimes.recycles(flow, it));
            if (count * slabs.bytes()).is_nan() || count * slabs.bytes() >= MOST_BYTES {
                errors.extend(errors.is_empty().then(|| unbounded(flow, object, at, slabs.bytes())));
            }
            let is_trail = object.kind == Kind::Trail || flow.inst(at).op == Op::Runtime(Entry::sinew_fork);
            trail_count += if is_trail { count } else { 0.0 };
            match (object.kind, is_temporary) {
                (Kind::Growth, true) => needs.temporaries += count * slabs.bytes(),
                (Kind::Growth, false) => needs.globals += count * slabs.bytes(),
                (Kind::Trail, _) => trails.add(at, &slabs, object.copies),
                (_, true) => temporaries.add(at, &slabs, object.copies),
                (_, false) => globals.add(at, &slabs, object.copies),
            }
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        needs.globals += globals.bytes(flow, lifetimes);
        needs.temporaries += temporaries.bytes(flow, lifetimes);
        // The top level and the inputs have a trail and a group each.
        needs.trails = trails.bytes(flow, lifetimes) + 4.0 * slab(8.0 * f64::from(TRAIL_WORDS));
        for call in flow.calls.values() {
            needs.activations.push(Activation {
                function: call.function,
                caller: call.caller.map(|at| at.call).filter(|_| call.outline.role != Role::Root),
                population: lifetimes.population(flow, &call.scopes),
                nestings: if call.outline.role == Role::Traversal && call.outline.groups.is_empty() {
                    call.facts.most
                } else {
                    1.0
                },
            });
        }

        let strings = flow.objects.values().filter(|object| object.shape == Some(ShapeId::STRING));
        let longest = strings.map(Object::length).fold(0.0, f64::max);
        let has_inputs = flow.all_insts().any(|(_, inst)| inst.op == Op::Runtime(Entry::sinew_declare_input));
        needs.statics = flow.module.statics.values().map(|data| 8.0 * data.words.len() as f64).sum();
        needs.runtime = REPORT_BYTES
            + if has_inputs { INPUT_BYTES } else { 0.0 }
            + 2.0 * slab(2.0 * (OUTPUT_BYTES as f64 + longest))
            + TEXT_BUFFERS * slab(longest)
            + QUEUE_BYTES_PER_TRAIL * trail_count;
        Ok(needs)
    }

    /// Adds the frames, now that waits have been made into them, and gives the bytes of the reserve.
    pub fn reserve(&mut self, module: &Module) -> u64 {
        let bytes = |words: u32| match abi::size_class(words as usize) {
            Some(class) => (u64::from(SIZE_CLASSES[class]) * 8).next_multiple_of(SLAB_HEADER_BYTES) as f64,
            None => slab(8.0 * f64::from(words)),
        };
        let frame = |function: &Function| {
            function
                .insts()
                .map(|inst| if let Op::NewFrame { words, .. } = inst.op { bytes(words) } else { 0.0 })
                .sum::<f64>()
        };
        self.frames = self.activations.values().map(|it| it.population * frame(&module.functions[it.function])).sum();
        (self.globals + self.pools + self.frames + self.trails + self.temporaries + self.runtime).ceil() as u64
    }

    /// `sizes` are those of the functions' native frames.
    fn stack(&self, module: &Module, sizes: &PrimaryMap<FunctionId, u32>) -> f64 {
        let mut below: SecondaryMap<CallId, f64> = SecondaryMap::new();
        let mut trees = Vec::new();
        for (id, Activation { function, caller, nestings, .. }) in self.activations.iter().rev() {
            // A function that waits calls its body.
            let code = &module.functions[*function];
            let body =
                code.insts().filter_map(|inst| if let Op::Direct(body) = inst.op { Some(sizes[body]) } else { None });
            let own = sizes[*function] + body.max().filter(|_| code.effects.waits).unwrap_or(0);
            let depth = (f64::from(own) + below[id]) * nestings;
            match caller {
                Some(caller) => below[*caller] = below[*caller].max(depth),
                None => trees.push(depth),
            }
        }
        // The start of a root runs under its caller.
        RUNTIME_STACK_BYTES + 2.0 * trees.into_iter().fold(0.0, f64::max)
    }

    pub fn report(&self, module: &Module, sizes: &PrimaryMap<FunctionId, u32>) -> String {
        let rows = [
            ("globals", self.statics + self.globals),
            ("pools", self.pools),
            ("frames", self.frames),
            ("trails", self.trails),
            ("temporaries", self.temporaries),
            ("runtime", self.runtime),
            ("stack", self.stack(module, sizes)),
        ]
        .map(|(name, bytes)| (name, bytes.ceil() as u64));
        let total = ("total", rows.iter().map(|row| row.1).sum());
        let lines: String =
            rows.into_iter().chain([total]).map(|(name, bytes)| format!("  {name:<12}{bytes:>12}\n")).collect();
        format!(
            "bounded: every instant ends, and nothing is allocated after the first. The memory needed, in bytes:\n{lines}"
        )
    }
}

fn unbounded(flow: &Flow, object: &Object, at: Point, bytes: f64) -> Diagnostic {
    let is_pool = |scope: &Scope| matches!(*scope, Scope::Trail(call) if flow.calls[call].facts.most.is_infinite());
    let (problem, advice) = if flow.calls[at.call].scopes.iter().any(is_pool) {
        (
            "this pool is unbounded, so the number of its trails has no bound".to_owned(),
            "give the pool a constant bound",
        )
    } else if bytes.is_infinite() {
        (
            format!("this allocates {} whose size has no bound", noun(flow, object)),
            "make it of literals, numbers and inputs, and format only with a literal",
        )
    } else {
        (
            format!("this allocates {} more often than can be bounded", noun(flow, object)),
            "count the loops around it to constants",
        )
    };
    Diagnostic::new(flow.span(at), problem).advise(advice)
}
