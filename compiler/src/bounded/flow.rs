//! Interprets the tree of calls, until nothing that it knows grows any more, or it meets what has no bound.

use super::outline::{Outline, Role};
use super::scopes::{Scope, TrailKey};
use super::values::*;
use crate::abi::ShapeKind;
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::source::Span;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::rc::Rc;

/// A result of arithmetic that has grown so often is taken to be unbounded.
pub const MOST_CHANGES: u8 = 12;
const MOST_CALLS: usize = 50_000;

#[derive(Default)]
pub struct Facts {
    pub values: SecondaryMap<Value, Known>,
    pub locals: SecondaryMap<Local, Known>,
    /// How many instructions of each block can run, counting the terminator.
    pub reached: SecondaryMap<Block, usize>,
    pub result: Option<Known>,
    /// What each block throws.
    pub thrown: IndexMap<Block, Known>,
    pub callees: FxHashMap<Value, CallId>,
    /// For a root, how many trails each of its owners can have. For a traversal, how many frames.
    pub most: f64,
    pub owners: Known,
    /// For a root, how many of its trails can have failed, and left their memory with a `catch`.
    pub failures: f64,
    changes: SecondaryMap<Value, u8>,
    round: u32,
}

pub struct Call {
    pub function: FunctionId,
    pub outline: Rc<Outline>,
    /// For a root, the first of its callers.
    pub caller: Option<Point>,
    pub scopes: Vec<Scope>,
    pub facts: Facts,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Constant(Const),
    /// An instruction may make several things, which a number and their shapes tell apart.
    Made(Point, u8, Option<ShapeId>),
    /// The group of the trails that nobody waits for.
    Detached,
}

pub struct Flow<'m> {
    pub module: &'m Module,
    pub calls: PrimaryMap<CallId, Call>,
    pub objects: PrimaryMap<ObjectId, Object>,
    pub errors: BTreeMap<Point, Diagnostic>,
    /// The watchers whose conditions can read each place.
    pub watchers: FxHashMap<(ObjectId, i64), Known>,
    pub contexts: FxHashMap<TrailKey, Known>,
    /// The most nodes of each pool, where it is made.
    pub pools: IndexMap<Point, f64>,
    /// The instructions that store each object, with what they store it in.
    pub stores: FxHashMap<ObjectId, IndexMap<ObjectId, Point>>,
    /// The groups that each trail opens for what it spawns, with the handlers that can catch what leaves those.
    pub groups: FxHashMap<TrailKey, IndexMap<ObjectId, FxHashSet<Point>>>,
    pub has_grown: bool,
    /// For a message about what has no place in the program.
    pub start: Span,
    origins: FxHashMap<Origin, ObjectId>,
    outlines: FxHashMap<FunctionId, Rc<Outline>>,
    roots: FxHashMap<FunctionId, CallId>,
    round: u32,
}

impl<'m> Flow<'m> {
    pub fn solve(module: &'m Module, start: Span) -> Self {
        let (calls, objects, errors, watchers, contexts, pools, stores, origins, outlines, roots) = Default::default();
        let (has_grown, round) = (true, 0);
        let mut flow = Self {
            module,
            calls,
            objects,
            errors,
            watchers,
            contexts,
            pools,
            stores,
            groups: FxHashMap::default(),
            has_grown,
            start,
            origins,
            outlines,
            roots,
            round,
        };
        let main = flow.new_call(module.main, None);
        while std::mem::take(&mut flow.has_grown) && flow.errors.is_empty() {
            flow.round += 1;
            flow.run(main);
        }
        flow
    }

    fn new_call(&mut self, function: FunctionId, caller: Option<Point>) -> CallId {
        let outline =
            self.outlines.entry(function).or_insert_with(|| Outline::new(&self.module.functions[function]).into());
        let (outline, id) = (outline.clone(), self.calls.next_key());
        let mut scopes = caller.filter(|_| outline.role != Role::Root).map_or(Vec::new(), |at| self.scopes_at(at));
        match outline.role {
            Role::Starter | Role::Root => scopes.push(Scope::Trail(id)),
            Role::Traversal => scopes.push(Scope::Frame(id)),
            Role::Plain => {}
        }
        let is_reducible = outline.is_reducible;
        self.calls.push(Call { function, outline, caller, scopes, facts: Facts::default() });
        self.reach(id, Function::ENTRY, 0);
        if !is_reducible {
            let start = Point { call: id, block: Function::ENTRY, index: 0 };
            self.refuse(
                start,
                "the loops of this function are too tangled to be bounded",
                "put each in a function of its own",
            );
        }
        id
    }

    pub fn refuse(&mut self, at: Point, problem: &str, advice: &str) {
        self.errors.insert(at, Diagnostic::new(self.span(at), problem).advise(advice));
    }

    pub fn inst(&self, at: Point) -> &Inst {
        &self.calls[at.call].outline.graph.blocks[at.block].insts[at.index]
    }

    /// The instructions of a call that can run.
    pub fn insts(&self, id: CallId) -> impl Iterator<Item = (Point, &Inst)> {
        let Call { outline, facts, .. } = &self.calls[id];
        outline.order.iter().flat_map(move |&block| {
            let insts = outline.graph.blocks[block].insts.iter().take(facts.reached[block]);
            insts.enumerate().map(move |(index, inst)| (Point { call: id, block, index }, inst))
        })
    }

    pub fn all_insts(&self) -> impl Iterator<Item = (Point, &Inst)> {
        self.calls.keys().flat_map(|id| self.insts(id))
    }

    pub fn callee(&self, at: Point) -> Option<CallId> {
        self.calls[at.call].facts.callees.get(&self.inst(at).result).copied()
    }

    /// Constants are known once their instruction has been reached.
    pub fn known(&self, call: CallId, value: Value) -> &Known {
        &self.calls[call].facts.values[value]
    }

    pub fn argument(&self, at: Point, position: usize) -> &Known {
        self.known(at.call, self.inst(at).args[position])
    }

    pub fn object(&mut self, origin: Origin, make: impl FnOnce(&Self) -> Object) -> ObjectId {
        self.origins.get(&origin).copied().unwrap_or_else(|| {
            let id = self.objects.push(make(self));
            self.origins.insert(origin, id);
            self.has_grown = true;
            id
        })
    }

    pub fn make(&mut self, at: Point, part: u8, kind: Kind, shape: Option<ShapeId>) -> ObjectId {
        self.object(Origin::Made(at, part, shape), |it| Object {
            made_at: Some(at),
            scopes: it.scopes_at(at),
            ..Object::new(kind, shape)
        })
    }

    pub fn constant(&mut self, constant: Const) -> Known {
        let (module, is_new) = (self.module, !self.origins.contains_key(&Origin::Constant(constant)));
        match constant {
            Const::Float(bits) => Range::of([f64::from_bits(bits)]).into(),
            Const::Integer(integer) => Range::of([integer as f64]).into(),
            Const::Slot(name) => Range::of([name.index() as f64]).into(),
            Const::Boolean(truth) => Range::truth(truth, !truth).into(),
            Const::Nil | Const::Void | Const::Word(_) => Known::default(),
            Const::String(text) => {
                let id = self
                    .object(Origin::Constant(constant), |_| Object::new(Kind::Literal(text), Some(ShapeId::STRING)));
                self.store(id, Field::Length, &Range::up_to(module.tables[text].len() as f64).into());
                id.into()
            }
            Const::Static(data) => {
                let (words, shape) = (&module.statics[data].words, module.statics[data].shape());
                let id = self.object(Origin::Constant(constant), |_| Object::new(Kind::Static, shape));
                for (index, &word) in words.iter().enumerate().skip(1).filter(|_| is_new) {
                    let fields = shape.map_or(&[][..], |shape| &module.shapes[shape].fields);
                    let field = index
                        .checked_sub(2)
                        .and_then(|it| fields.get(it))
                        .map_or(Field::Held, |&name| Field::Slot(name));
                    let value = self.constant(word);
                    self.store(id, field, &value);
                }
                id.into()
            }
        }
    }

    pub fn store(&mut self, object: ObjectId, field: Field, value: &Known) {
        self.has_grown |= self.objects[object].fields.entry(field).or_default().add(value);
    }

    /// A store that a message can point to.
    pub fn assign(&mut self, at: Point, holder: ObjectId, field: Field, value: &Known) {
        value.objects.iter().for_each(|&held| _ = self.stores.entry(held).or_default().entry(holder).or_insert(at));
        self.store(holder, field, value);
    }

    pub fn store_all(&mut self, objects: &Known, field: Field, value: &Known) {
        objects.objects.iter().for_each(|&object| self.store(object, field, value));
    }

    pub fn load(&self, objects: &Known, field: Field) -> Known {
        objects.objects.iter().filter_map(|&it| self.objects[it].fields.get(&field)).fold(Known::default(), Known::with)
    }

    /// The field at an offset, unless the object has a layout that this access is not meant for. The prototypes of
    /// an object are what it holds.
    fn field(&self, object: ObjectId, offset: u32, name: Name) -> Option<Field> {
        let (object, text) = (&self.objects[object], &self.module.tables[name]);
        let Some(shape) = object.shape.map(|shape| &self.module.shapes[shape]) else {
            return (offset == 0 && matches!(object.kind, Kind::Words(_))).then_some(Field::Slot(name));
        };
        match (shape.kind, text) {
            (ShapeKind::Closed | ShapeKind::Open, _) if offset as usize == size_of::<crate::abi::Header>() => {
                Some(Field::Held)
            }
            (ShapeKind::Closed, _) => (shape.offset(name) == Some(offset)).then_some(Field::Slot(name)),
            (ShapeKind::Open, "item") => {
                Some(Field::Item(offset.checked_sub(size_of::<crate::abi::List>() as u32)? / 8))
            }
            (ShapeKind::Open, "length") => Some(Field::Length),
            (ShapeKind::Open, "items" | "capacity") => Some(Field::Passing),
            (ShapeKind::Function, _) => text.starts_with("capture").then_some(Field::Slot(name)),
            _ => None,
        }
    }

    fn reach(&mut self, call: CallId, block: Block, index: usize) {
        let reached = &mut self.calls[call].facts.reached[block];
        self.has_grown |= *reached <= index;
        *reached = (*reached).max(index + 1);
    }

    fn widen(&mut self, call: CallId, value: Value, known: &Known) {
        self.has_grown |= self.calls[call].facts.values[value].add(known);
    }

    /// A range that is about to be given to an instruction's result, or a wider one if that would grow for ever.
    pub fn tamed(&mut self, at: Point, before: Range, range: Range) -> Range {
        let result = self.inst(at).result;
        let changes = &mut self.calls[at.call].facts.changes[result];
        *changes = changes.saturating_add(u8::from(before.or(range) != before));
        let beyond = |has_grown: bool, end: f64| if has_grown && *changes > MOST_CHANGES { end } else { range.low };
        range.or(Range::of(
            [beyond(range.low < before.low, f64::NEG_INFINITY), beyond(range.high > before.high, f64::INFINITY)]
                .into_iter()
                .filter(|_| !range.is_empty()),
        ))
    }

    pub fn operand(&mut self, call: CallId, value: Value) -> Known {
        if let Some(constant) = self.calls[call].outline.graph.values[value].constant {
            let known = self.constant(constant);
            self.widen(call, value, &known);
        }
        self.known(call, value).clone()
    }

    /// Where a block that has been run to its end can go.
    pub fn targets(&self, call: CallId, block: Block) -> Vec<Block> {
        match self.calls[call].outline.graph.blocks[block].terminator {
            Terminator::Branch(test, then, otherwise) => {
                let truth = self.known(call, test).range;
                [(then, 1.0), (otherwise, 0.0)].into_iter().filter(|it| truth.has(it.1)).map(|it| it.0).collect()
            }
            ref other => other.targets().to_vec(),
        }
    }

    fn run(&mut self, id: CallId) {
        if std::mem::replace(&mut self.calls[id].facts.round, self.round) == self.round {
            return;
        }
        let outline = self.calls[id].outline.clone();
        'blocks: for &block in &outline.order {
            if self.calls[id].facts.reached[block] == 0 {
                continue;
            }
            let BlockData { insts, terminator, .. } = &outline.graph.blocks[block];
            for (index, inst) in insts.iter().enumerate() {
                inst.unwind.into_iter().for_each(|handler| self.reach(id, handler, 0));
                let args: Vec<Known> = inst.args.iter().map(|&arg| self.operand(id, arg)).collect();
                let Some(result) = self.step(Point { call: id, block, index }, inst, &args) else { continue 'blocks };
                self.widen(id, inst.result, &result);
                self.reach(id, block, index + 1);
            }
            let mut operands: Vec<Known> = terminator.operands().iter().map(|&it| self.operand(id, it)).collect();
            match terminator {
                Terminator::Jump(target, _) => {
                    self.confine_counters(id, block, *target, &mut operands);
                    outline.graph.blocks[*target]
                        .params
                        .iter()
                        .zip(&operands)
                        .for_each(|(&to, it)| self.widen(id, to, it));
                }
                Terminator::Return(_) => self.give(id, &operands[0]),
                _ => {}
            }
            self.targets(id, block).into_iter().for_each(|target| self.reach(id, target, 0));
        }
    }

    pub fn give(&mut self, call: CallId, value: &Known) {
        let result = &mut self.calls[call].facts.result;
        self.has_grown |= result.is_none() | result.get_or_insert_default().add(value);
    }

    /// Gives `None` if nothing runs after the instruction.
    fn step(&mut self, at: Point, inst: &Inst, args: &[Known]) -> Option<Known> {
        let ty = self.calls[at.call].outline.graph.values[inst.result].ty;
        let result = match inst.op {
            Op::Direct(function) => self.call(at, function, args)?,
            Op::Primitive(primitive) => self.primitive(at, primitive, args),
            Op::Runtime(entry) => self.entry(at, entry, args),
            Op::Foreign { .. } | Op::ForeignStub(_) => Range::ALL.into(),
            Op::Get(local) => self.calls[at.call].facts.locals[local].clone(),
            Op::Set(local) => {
                self.has_grown |= self.calls[at.call].facts.locals[local].add(&args[0]);
                Known::default()
            }
            Op::Convert if ty == Type::Integer => args[0].range.map(f64::trunc).into(),
            Op::Convert if ty.representation() == Type::Dynamic => args[0].clone(),
            Op::Convert => args[0].range.into(),
            Op::Allocate { shape, words } => self.make(at, 0, Kind::Words(words.into()), shape).into(),
            Op::HasShape(shape) => {
                // A pin stands beside a node, and a record of the runtime is never asked.
                let shapes = || args[0].objects.iter().filter_map(|&it| self.objects[it].shape);
                Range::truth(shapes().any(|it| it == shape), shapes().any(|it| it != shape)).into()
            }
            Op::Load { offset, name } | Op::Store { offset, name } => {
                let fields = args[0].objects.iter().filter_map(|&it| Some((it, self.field(it, offset, name)?)));
                let fields: Vec<(ObjectId, Field)> = fields.collect();
                for (&(holder, field), value) in fields.iter().filter_map(|it| Some((it, args.get(1)?))) {
                    self.assign(at, holder, field, value);
                }
                let loaded = fields.iter().filter_map(|(object, field)| self.objects[*object].fields.get(field));
                (!fields.is_empty()).then(|| loaded.filter(|_| args.len() == 1).fold(Known::default(), Known::with))?
            }
            _ => Known::default(),
        };
        (ty != Type::Never).then_some(result)
    }

    fn call(&mut self, at: Point, function: FunctionId, args: &[Known]) -> Option<Known> {
        let code = &self.module.functions[function];
        let mut passed = Vec::new();
        for (&param, arg) in code.params().iter().zip(args) {
            let Type::Shape(shape) = code.values[param].ty else {
                passed.push(arg.clone());
                continue;
            };
            let fitting = arg.only(|it| self.objects[it].shape == Some(shape) || self.objects[it].kind == Kind::Pin);
            fitting.objects.iter().find(|&&it| self.objects[it].kind != Kind::Pin)?;
            passed.push(fitting);
        }
        let Some(callee) = self.callee(at).or_else(|| self.enter(at, function)) else { return Some(Range::ALL.into()) };
        code.params().iter().zip(&passed).for_each(|(&param, arg)| self.widen(callee, param, arg));
        self.run(callee);
        let Facts { thrown, result, .. } = &self.calls[callee].facts;
        let (thrown, result) = (thrown.values().fold(Known::default(), Known::with), result.clone());
        // What leaves a handler is reported.
        if !self.calls[callee].outline.is_handler {
            self.throw(at, &thrown);
            self.throw_to_owners(callee, &thrown);
        }
        result
    }

    /// The call that an instruction makes, unless that cannot be bounded.
    fn enter(&mut self, at: Point, function: FunctionId) -> Option<CallId> {
        let earlier = self.path(at).find(|it| self.calls[it.call].function == function).map(|it| it.call);
        let is_body = self.calls[at.call].outline.role == Role::Traversal;
        let callee = match (self.roots.get(&function), earlier) {
            (Some(&root), _) => root,
            (_, Some(frame)) if self.calls[frame].outline.role == Role::Traversal => frame,
            (_, Some(_)) if !is_body => {
                self.refuse(
                    at,
                    "this call is recursive, so its depth has no bound",
                    "use a loop, or `traverse` over a bounded pool",
                );
                return None;
            }
            _ if !self.errors.is_empty() => return None,
            _ if self.calls.len() > MOST_CALLS => {
                self.refuse(at, "the program has too many paths of calls to be bounded", "call this from fewer places");
                return None;
            }
            _ => self.new_call(function, Some(at)),
        };
        if self.calls[callee].outline.role == Role::Root {
            self.roots.insert(function, callee);
        }
        let result = self.inst(at).result;
        self.calls[at.call].facts.callees.insert(result, callee);
        Some(callee)
    }
}
