//! The most slabs that are in use at once.
//!
//! The reserve never joins or splits a slab that has been given back, so each size has a peak of its own: that of the
//! path through the program that takes the most of them.

use super::flow::Flow;
use super::lifetimes::Lifetimes;
use super::outline::{Role, ends_branch};
use super::scopes::Scope;
use super::values::*;
use crate::abi::bounded::*;
use crate::abi::{self, TRAIL_WORDS};
use crate::ir::{self, Block, Entry, Function, Op};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

const SIZES: usize = 41;
pub const MOST_BYTES: f64 = (1u64 << (SIZES - 2)) as f64;
/// A list's items double as it grows, and each array takes a slab of up to twice its size.
const ITEM_BYTES: f64 = 128.0;
/// The runtime's table of dependencies doubles too.
const TABLE_BYTES_PER_DEPENDENCY: f64 = 512.0;

/// What the reserve gives for so many bytes.
pub fn slab(bytes: f64) -> f64 {
    if bytes < MOST_BYTES { slab_bytes(bytes as u64) as f64 } else { f64::INFINITY }
}

/// How many of each size, by its logarithm. The first counts plain bytes.
#[derive(Clone)]
pub struct Slabs([f64; SIZES]);

impl Default for Slabs {
    fn default() -> Self {
        Self([0.0; SIZES])
    }
}

impl Slabs {
    fn plain(bytes: f64) -> Self {
        Self(std::array::from_fn(|size| if size == 0 { bytes } else { 0.0 }))
    }

    fn words(count: u64) -> Self {
        Self(std::array::from_fn(|size| f64::from(size == slab_bytes(8 * count).ilog2() as usize)))
    }

    /// A string may take a slab of any size up to its largest.
    fn text(length: f64) -> Self {
        let (least, most) = (slab(0.0), slab(size_of::<abi::String>() as f64 + length));
        if most.is_infinite() {
            return Self::plain(most);
        }
        Self(std::array::from_fn(|size| f64::from((least..=most).contains(&2f64.powi(size as i32)))))
    }

    /// A node of any type, and its queue.
    pub fn of_node(flow: &Flow) -> Self {
        let nodes = flow.objects.values().filter(|it| it.is(Claim::Pooled) && it.shape.is_some());
        nodes
            .map(|node| Self::of(node, &Self::default()))
            .fold(Self::default(), |all, it| all.or(&it))
            .and(&Self::words(RECORD_WORDS), 1.0)
    }

    pub fn of(object: &Object, node: &Self) -> Self {
        match object.kind {
            Kind::Static | Kind::Literal(_) => Self::default(),
            Kind::Words(count) => Self::words(count),
            Kind::Text => Self::text(object.length()),
            Kind::Grid => {
                Self::text((size_of::<abi::Grid>() - size_of::<abi::String>()) as f64 + 8.0 * object.members())
            }
            Kind::Growth => Self::plain(ITEM_BYTES),
            Kind::Pin => Self::words(1).and(node, 1.0),
            Kind::Trail => Self::words(TRAIL_WORDS.into()),
            Kind::Dependency => Self::words(RECORD_WORDS).and(&Self::plain(TABLE_BYTES_PER_DEPENDENCY), 1.0),
            // With the name of its class and its message.
            Kind::Exception => Self::words(EXCEPTION_WORDS)
                .and(&Self::words(RECORD_WORDS), 1.0)
                .and(&Self::text(LONGEST_FAULT as f64), 1.0),
        }
    }

    fn and(self, other: &Self, times: f64) -> Self {
        Self(std::array::from_fn(|size| self.0[size] + if other.0[size] > 0.0 { times * other.0[size] } else { 0.0 }))
    }

    fn or(self, other: &Self) -> Self {
        Self(std::array::from_fn(|size| self.0[size].max(other.0[size])))
    }

    pub fn bytes(&self) -> f64 {
        self.0.iter().zip(0..).map(|(count, size)| count * 2f64.powi(size)).sum()
    }
}

/// What each block of each call takes.
#[derive(Default)]
pub struct Peak(FxHashMap<(CallId, Block), Slabs>);

impl Peak {
    pub fn add(&mut self, at: Point, slabs: &Slabs, times: f64) {
        let own = self.0.entry((at.call, at.block)).or_default();
        *own = own.clone().and(slabs, times);
    }

    pub fn bytes(mut self, flow: &Flow, lifetimes: &Lifetimes) -> f64 {
        let mut all = Slabs::default();
        // A call comes after its caller.
        for (id, call) in flow.calls.iter().rev() {
            let (one, population) = (self.of_call(flow, lifetimes, id), lifetimes.population(flow, &call.scopes));
            match call.caller.filter(|_| call.outline.role != Role::Root) {
                Some(at) if call.outline.role == Role::Traversal => {
                    self.add(at, &one, population / lifetimes.population(flow, &flow.scopes_at(at)));
                }
                Some(at) => self.add(at, &one, 1.0),
                None => all = all.and(&one, population),
            }
        }
        all.bytes()
    }

    fn of_call(&mut self, flow: &Flow, lifetimes: &Lifetimes, call: CallId) -> Slabs {
        let outline = &flow.calls[call].outline;
        // From each block to the end, or to the end of an iteration.
        let mut onwards: SecondaryMap<Block, Slabs> = SecondaryMap::new();
        let mut repeated = Slabs::default();
        for &block in outline.order.iter().rev() {
            let (data, mut own) = (&outline.graph.blocks[block], self.0.remove(&(call, block)).unwrap_or_default());
            let kept =
                outline.nests[block].iter().filter(|&&index| !lifetimes.recycles(flow, Scope::Loop(call, index)));
            if let Some(times) = kept.map(|&index| flow.bound(call, index)).reduce(|outer, inner| outer * inner) {
                repeated = repeated.and(&std::mem::take(&mut own), times);
            }
            let successors = ir::flow::successors(data).into_iter().filter(|_| !data.insts.iter().any(ends_branch));
            let forks = data.insts.iter().any(|inst| inst.op == Op::Runtime(Entry::sinew_fork));
            let next =
                |all: Slabs, next: Block| if forks { all.and(&onwards[next], 1.0) } else { all.or(&onwards[next]) };
            onwards[block] = successors.fold(Slabs::default(), next).and(&own, 1.0);
        }
        repeated.and(&onwards[Function::ENTRY], 1.0)
    }
}
