//! The fixed point: an instruction is evaluated again whenever something that it read has grown.

use super::callers::Callers;
use super::calls::Calls;
use super::families::Origins;
use super::types::{Family, FamilyData, Kind, Ty, Types, plain};
use super::{Analysis, Instance, InstanceId};
use crate::ir::{Block, Const, Function, FunctionId, Local, Name, Op, Program, Static, StaticId, Terminator, Value};
use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::VecDeque;

/// A type of more families than this is costly to go through, so it is left to grow for as long as it can first.
const WIDE: usize = 32;

/// An instruction of an instance. The index after the last is the terminator.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Task {
    pub instance: InstanceId,
    pub block: Block,
    pub index: u32,
}

/// Somewhere that values are kept.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Store {
    Slot(Family, Name),
    /// What is put in slots whose names are not known.
    AnySlot(Family),
    /// Holds nothing, but its readers hear of each new slot.
    Listing(Family),
    Protos(Family),
    /// Of a list, a cell or a queue.
    Contents(Family),
    Capture(Family, u32),
    Local(InstanceId, Local),
    /// An argument past the declared ones, by its index in [`Instance::arguments`].
    Extra(InstanceId, usize),
    Result(InstanceId),
    Thrown,
    /// What the library keeps in each trail, and in each watcher.
    Context,
    Conditions,
    /// Not empty if a condition can read this key of this family.
    Observed(Family, i64),
}

struct Flow {
    ty: Ty,
    readers: Vec<Task>,
}

type Users = SecondaryMap<Value, SmallVec<[(Block, u32); 2]>>;

pub struct Solver<'a> {
    pub program: &'a Program,
    /// Whether a value that must fail an annotation goes on all the same.
    pub forgives: bool,
    /// Whether the program names slots by strings.
    pub reflects: bool,
    /// If it does: the slots that each family has been given so far.
    pub given_slots: SecondaryMap<Family, Vec<Name>>,
    pub assigned: FxHashSet<(Family, Name)>,
    pub types: Types,
    pub families: PrimaryMap<Family, FamilyData>,
    pub instances: PrimaryMap<InstanceId, Instance>,
    pub users: PrimaryMap<FunctionId, Users>,
    pub calls: Calls,
    pub callers: Callers,
    pub origins: Origins,
    /// The one being evaluated.
    pub task: Task,
    flows: IndexMap<Store, Flow, FxBuildHasher>,
    /// The flows that each task reads. Those of the one being evaluated are in `read`, where they stay in the cache.
    subscriptions: FxHashMap<Task, FxHashSet<u32>>,
    read: FxHashSet<u32>,
    queue: VecDeque<Task>,
    queued: FxHashSet<Task>,
    /// The tasks that have had a wide operand, and those of them that wait until no other is left.
    costly: FxHashSet<Task>,
    put_off: VecDeque<Task>,
}

pub fn family_of(object: StaticId) -> Family {
    Family::new(object.index())
}

fn users(function: &Function) -> Users {
    let mut users = Users::new();
    for (id, block) in function.blocks.iter() {
        let operands = block.insts.iter().map(|inst| inst.args.clone()).chain([block.terminator.operands()]);
        for (values, index) in operands.zip(0..) {
            values.into_iter().for_each(|value| users[value].push((id, index)));
        }
    }
    users
}

impl<'a> Solver<'a> {
    pub fn new(program: &'a Program, forgives: bool) -> Self {
        let family = |(id, data): (StaticId, &Static)| {
            let (kind, name) = match *data {
                Static::Object { name, .. } => (Kind::Object, name),
                Static::Function(function) => (Kind::Closure(function), program.functions[function].name),
                Static::Exit => (Kind::Exit, program.functions[program.main].name),
            };
            FamilyData { kind, name, constant: Some(id) }
        };
        Self {
            program,
            forgives,
            reflects: (program.functions.values().flat_map(Function::insts))
                .any(|inst| matches!(inst.op, Op::Runtime(entry) if entry.reflects())),
            given_slots: SecondaryMap::new(),
            assigned: FxHashSet::default(),
            types: Types::default(),
            families: program.statics.all.iter().map(family).collect(),
            instances: PrimaryMap::new(),
            users: program.functions.values().map(users).collect(),
            calls: Calls::default(),
            callers: Callers::default(),
            origins: Origins::default(),
            task: Task { instance: InstanceId::new(0), block: Function::ENTRY, index: 0 },
            flows: IndexMap::default(),
            subscriptions: FxHashMap::default(),
            read: FxHashSet::default(),
            queue: VecDeque::new(),
            queued: FxHashSet::default(),
            costly: FxHashSet::default(),
            put_off: VecDeque::new(),
        }
    }

    pub fn solve(mut self) -> Analysis {
        let main = self.instance(self.program.main, vec![Ty::plain(plain::VOID); 2], None, false);
        while let Some(task) = self.queue.pop_front().or_else(|| self.put_off.pop_front()) {
            self.queued.remove(&task);
            self.task = task;
            if !self.callers.is_idle(task.instance) {
                self.read = self.subscriptions.remove(&task).unwrap_or_default();
                self.evaluate();
                if !self.read.is_empty() {
                    self.subscriptions.insert(task, std::mem::take(&mut self.read));
                }
            }
        }
        let mut slots: SecondaryMap<Family, Vec<Name>> = SecondaryMap::new();
        let mut open = EntitySet::new();
        for (&store, flow) in &self.flows {
            match store {
                Store::AnySlot(family) if self.types.without(flow.ty, plain::CHANGED) != Ty::NONE => {
                    open.insert(family);
                }
                Store::Slot(family, name) if self.types.without(flow.ty, plain::CHANGED) != Ty::NONE => {
                    slots[family].push(name)
                }
                Store::Local(instance, local) => _ = self.instances[instance].locals.insert(local, flow.ty),
                Store::Result(instance) => self.instances[instance].result = flow.ty,
                _ => {}
            }
        }
        let Self { types, families, assigned, instances, .. } = self;
        Analysis { types, families, slots, assigned, open, instances, main }
    }

    fn evaluate(&mut self) {
        let Task { instance, block: id, index } = self.task;
        let function = &self.program.functions[self.instances[instance].function];
        let block = &function.blocks[id];
        if let Some(inst) = block.insts.get(index as usize) {
            crate::internal::focus_on(self.program.tables.span(inst.place).or(function.origin));
            inst.unwind.into_iter().for_each(|handler| self.reach(instance, handler, 0));
            let calls = matches!(inst.op, Op::Send(_) | Op::Call(_));
            calls.then(|| self.callers.begin_call(instance, inst.result));
            let result = self.transfer(inst);
            calls.then(|| self.callers.end_call(instance, inst.result));
            let is_wide = |ty: Ty| self.types.families(ty).len() > WIDE;
            if inst.args.iter().any(|&arg| is_wide(self.type_of(arg))) || is_wide(result) {
                self.costly.insert(self.task);
            }
            if result != Ty::NONE {
                self.widen(instance, inst.result, result);
                self.reach(instance, id, index + 1);
            }
            return;
        }
        match &block.terminator {
            Terminator::Jump(target, args) => {
                for (&param, &arg) in function.blocks[*target].params.iter().zip(args) {
                    self.widen(instance, param, self.type_of(arg));
                }
                self.reach(instance, *target, 0);
            }
            Terminator::Branch(condition, then, otherwise) => {
                for (truth, target) in [(plain::TRUE, *then), (plain::FALSE, *otherwise)] {
                    if self.types.has(self.type_of(*condition), truth) {
                        self.reach(instance, target, 0);
                    }
                }
            }
            Terminator::Return(value) => self.write(Store::Result(instance), self.type_of(*value)),
            Terminator::Unreachable | Terminator::Suspend(..) | Terminator::Resume { .. } => {}
        }
    }

    pub fn type_of(&self, value: Value) -> Ty {
        self.instances[self.task.instance].values[value.index()]
    }

    pub fn type_of_constant(&mut self, constant: Const) -> Ty {
        Ty::plain(match constant {
            Const::Float(_) => plain::FLOAT,
            Const::Integer(_) | Const::Slot(_) => plain::INTEGER,
            Const::Boolean(truth) => return Ty::truth(truth, !truth),
            Const::Nil => plain::NIL,
            Const::Void => plain::VOID,
            Const::String(text) if self.reflects => return self.types.of_symbols(vec![text]),
            Const::String(_) => plain::STRING,
            Const::Static(id) if self.families[family_of(id)].kind != Kind::Exit => {
                return self.types.one(family_of(id));
            }
            Const::Static(_) | Const::Word(_) => plain::RECORD,
        })
    }

    pub fn schedule(&mut self, task: Task) {
        if self.queued.insert(task) {
            if self.costly.contains(&task) { &mut self.put_off } else { &mut self.queue }.push_back(task);
        }
    }

    pub fn reach(&mut self, instance: InstanceId, block: Block, index: u32) {
        if self.instances[instance].reached[block] <= index {
            self.instances[instance].reached[block] = index + 1;
            self.schedule(Task { instance, block, index });
        }
    }

    pub fn widen(&mut self, instance: InstanceId, value: Value, ty: Ty) {
        let Instance { function, values, .. } = &mut self.instances[instance];
        let (function, wider) = (*function, self.types.union(values[value.index()], ty));
        if std::mem::replace(&mut values[value.index()], wider) != wider {
            for (block, index) in self.users[function][value].clone() {
                if index < self.instances[instance].reached[block] {
                    self.schedule(Task { instance, block, index });
                }
            }
        }
    }

    /// What a store holds before the program starts.
    fn initial(&mut self, store: Store) -> Ty {
        let (Store::Slot(family, _) | Store::Protos(family)) = store else { return Ty::NONE };
        match (store, self.families[family].constant.map(|id| &self.program.statics.all[id])) {
            (Store::Slot(_, name), Some(Static::Object { slots, .. })) => {
                slots.get(&name).map_or(Ty::NONE, |&it| self.type_of_constant(it))
            }
            (Store::Protos(_), Some(Static::Object { protos, .. })) => {
                self.types.set(0, protos.iter().copied().map(family_of))
            }
            (Store::Protos(_), _) if self.families[family].kind == Kind::List => {
                self.types.one(family_of(self.program.statics.known(crate::abi::Known::List)))
            }
            _ => Ty::NONE,
        }
    }

    fn flow(&mut self, store: Store) -> usize {
        self.flows.get_index_of(&store).unwrap_or_else(|| {
            let ty = self.initial(store);
            self.flows.insert_full(store, Flow { ty, readers: Vec::new() }).0
        })
    }

    /// The type of a store. The current task runs again if it grows.
    pub fn read(&mut self, store: Store) -> Ty {
        let flow = self.flow(store);
        if self.read.insert(flow as u32) {
            self.flows[flow].readers.push(self.task);
        }
        self.flows[flow].ty
    }

    pub fn write(&mut self, store: Store, ty: Ty) {
        let (flow, ty) = (self.flow(store), self.types.settled(ty));
        let wider = self.types.union(self.flows[flow].ty, ty);
        let old = std::mem::replace(&mut self.flows[flow].ty, wider);
        if old == wider {
            return;
        }
        self.wake_readers(flow);
        if let (Store::Slot(family, name), Ty::NONE, true) = (store, old, self.reflects) {
            self.given_slots[family].push(name);
            let listing = self.flow(Store::Listing(family));
            self.wake_readers(listing);
        }
    }

    fn wake_readers(&mut self, flow: usize) {
        self.flows[flow].readers.clone().into_iter().for_each(|reader| self.schedule(reader));
    }

    pub fn families_of(&self, ty: Ty, wanted: impl Fn(Kind) -> bool) -> SmallVec<[Family; 4]> {
        self.types.families(ty).iter().copied().filter(|&family| wanted(self.families[family].kind)).collect()
    }

    pub fn read_all(&mut self, stores: impl IntoIterator<Item = Store>) -> Ty {
        let all: SmallVec<[Ty; 4]> = stores.into_iter().map(|store| self.read(store)).collect();
        self.types.union_of(&all)
    }
}
