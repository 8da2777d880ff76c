//! What each instruction gives, and what it stores, for the types of its arguments.

use super::lookup::{Beyond, is_settled};
use super::solver::{Solver, Store, family_of};
use super::types::{Family, Kind, Ty, plain};
use super::{Callee, Decision, Holder};
use crate::abi::{Role, SendMode};
use crate::ir::{Class, Const, Entry, Expectation, Inst, Message, Name, Op, Primitive, Type};
use rustc_hash::FxHashMap;

const VOID: Ty = Ty::plain(plain::VOID);

/// What a call or a send asks of the function that it finds.
struct Request {
    name: Ty,
    mode: SendMode,
    arguments: Vec<Ty>,
}

impl Solver<'_> {
    pub fn transfer(&mut self, inst: &Inst) -> Ty {
        let args: Vec<Ty> = inst.args.iter().map(|&arg| self.type_of(arg)).collect();
        let instance = self.task.instance;
        match inst.op {
            Op::Send(message) => self.send(inst, message),
            Op::Call(call) => {
                let arguments = self.argument_types(&inst.args[call.first_argument()..], call.spreads);
                let name = call.name.map_or_else(|| args[2], |name| self.type_of_constant(Const::String(name)));
                let (request, mut result) = (Request { name, mode: call.mode, arguments }, Ty::NONE);
                let callees = self.apply(inst, args[0], call.mode, |_, _| args[1], &request, &mut result);
                self.decide(inst, Decision::Call(callees));
                result
            }
            Op::Define(name) => self.write_slot(args[0], name, args[1]),
            Op::Remove(name) => self.write_slot(args[0], name, Ty::plain(plain::CHANGED)),
            Op::Update { name, top } => {
                let arms = self.arms(args[0], name, Beyond::of(top, true));
                let mut result = Ty::NONE;
                for (arm, step) in arms.iter().flat_map(|arm| arm.steps.iter().map(move |step| (arm, step))) {
                    let owner = step.owner.map_or(arm.receiver, |owner| self.types.one(family_of(owner)));
                    if self.write_slot(owner, name, args[1]) != Ty::NONE {
                        result = self.types.union(result, owner);
                    }
                }
                self.decide(inst, Decision::Arms(arms));
                result
            }
            Op::Has { name, with_global } => {
                let arms = self.arms(args[0], name, if with_global { Beyond::Global } else { Beyond::Nowhere });
                let result = Ty::truth(
                    arms.iter().any(|arm| !arm.steps.is_empty()),
                    arms.iter().any(|arm| !is_settled(&arm.steps)),
                );
                self.decide(inst, Decision::Arms(arms));
                result
            }
            Op::Clone => {
                let protos = self.families_of(args[0], |kind| kind == Kind::Object);
                let clones: Vec<_> =
                    protos.into_iter().map(|proto| (proto, self.clone_of((instance, inst.result), proto))).collect();
                let result = self.types.set(0, clones.iter().map(|&(_, clone)| clone));
                self.decide(inst, Decision::Clones(clones));
                result
            }
            Op::NewClosure(function) => {
                let closure = self.family_at((instance, inst.result), Kind::Closure(function), None);
                args.iter().zip(0..).for_each(|(&ty, index)| self.write(Store::Capture(closure, index), ty));
                self.types.one(closure)
            }
            Op::Capture(index) => {
                self.read_all(self.families_of(args[0], |_| true).into_iter().map(|it| Store::Capture(it, index)))
            }
            Op::NewCell => self.container(inst, Kind::Cell, &args),
            Op::NewList => self.container(inst, Kind::List, &args),
            Op::CellGet => self.contents(args[0], Kind::Cell),
            Op::CellSet => self.put(args[0], Kind::Cell, args[1]),
            Op::Get(local) => self.read(Store::Local(instance, local)),
            Op::Set(local) => {
                self.write(Store::Local(instance, local), args[0]);
                VOID
            }
            Op::Given(position) => {
                let is_given = 2 + (position as usize) < self.instances[instance].arguments.len();
                Ty::truth(is_given, !is_given)
            }
            Op::Is(class) => {
                let fitting = self.narrow(args[0], class);
                Ty::truth(fitting != Ty::NONE, fitting != args[0])
            }
            Op::Expect(expectation) => self.expect(inst, expectation, &args),
            Op::Address(_) => Ty::plain(plain::RECORD),
            op => self.operation(inst, op, &args),
        }
    }

    pub fn decide(&mut self, inst: &Inst, decision: Decision) {
        self.instances[self.task.instance].decisions.insert(inst.result, decision);
    }

    fn send(&mut self, inst: &Inst, message: Message) -> Ty {
        let (receivers, beyond) = (self.type_of(inst.args[0]), Beyond::of(message.top, false));
        let mut arms = match message.mode {
            SendMode::Fetch => self.arms(receivers, message.name, beyond),
            _ => self.message_arms(receivers, message.name, beyond),
        };
        let (arguments, mut result) = (self.argument_types(&inst.args[1..], message.spreads), Ty::NONE);
        let request =
            Request { name: self.type_of_constant(Const::String(message.name)), mode: message.mode, arguments };
        for arm in &mut arms {
            for step in &mut arm.steps {
                let receiver = step.owner.map_or(arm.receiver, |owner| self.types.one(family_of(owner)));
                let is_mixed = step.holder == Holder::Unknown && self.types.families(receiver).len() > 1;
                let inheritors = is_mixed.then(|| self.inheritors(receiver, step.name));
                let this = |it: &mut Self, function| match &inheritors {
                    Some(all) => it.types.set(0, all.get(&function).into_iter().flatten().copied()),
                    None => receiver,
                };
                let runs = if step.name == message.name { message.mode } else { SendMode::Call };
                step.callees = self.apply(inst, step.found, runs, this, &request, &mut result);
            }
        }
        self.decide(inst, Decision::Arms(arms));
        result
    }

    /// For each function that a lookup can find, the receivers in which it can.
    fn inheritors(&mut self, receivers: Ty, name: Name) -> FxHashMap<Family, Vec<Family>> {
        let mut all: FxHashMap<Family, Vec<Family>> = FxHashMap::default();
        for family in self.families_of(receivers, |_| true) {
            let receiver = self.types.one(family);
            for step in self.arms(receiver, name, Beyond::Nowhere).into_iter().flat_map(|arm| arm.steps) {
                let functions = self.families_of(step.found, |kind| matches!(kind, Kind::Closure(_)));
                functions.into_iter().for_each(|function| all.entry(function).or_default().push(family));
            }
        }
        all
    }

    /// Runs the functions among `found` that the mode runs. Any other value is its own result.
    fn apply(
        &mut self,
        inst: &Inst,
        found: Ty,
        mode: SendMode,
        this: impl Fn(&mut Self, Family) -> Ty,
        request: &Request,
        result: &mut Ty,
    ) -> Vec<Callee> {
        let runs = |kind| matches!(kind, Kind::Closure(function) if mode.runs(self.program.signatures[function].role));
        let (functions, others) = (self.families_of(found, runs), self.families_of(found, |kind| !runs(kind)));
        if request.arguments.is_empty() {
            let others = self.types.part(found, self.types.bits(found), others);
            *result = self.types.union(*result, others);
        }
        let verb = request.mode.verb().map_or(Ty::plain(plain::NIL), |calls| Ty::truth(calls, !calls));
        let call = |function| match this(self, function) {
            // Another function always hides it.
            Ty::NONE => Callee { function, instance: None },
            this if self.role_of(function).is_some_and(Role::takes_message) => {
                self.call(inst, function, this, &[&[request.name, verb], &*request.arguments].concat(), result)
            }
            this => self.call(inst, function, this, &request.arguments, result),
        };
        functions.into_iter().map(call).collect()
    }

    pub fn write_slot(&mut self, objects: Ty, name: Name, ty: Ty) -> Ty {
        let holders = self.families_of(objects, |kind| matches!(kind, Kind::Object | Kind::List));
        for &family in &holders {
            self.write(Store::Slot(family, name), ty);
            self.assigned.insert((family, name));
        }
        if holders.is_empty() { Ty::NONE } else { VOID }
    }

    pub fn container(&mut self, inst: &Inst, kind: Kind, contents: &[Ty]) -> Ty {
        let family = self.family_at((self.task.instance, inst.result), kind, None);
        contents.iter().for_each(|&ty| self.write(Store::Contents(family), ty));
        self.types.one(family)
    }

    fn contents(&mut self, containers: Ty, kind: Kind) -> Ty {
        self.read_all(self.families_of(containers, |it| it == kind).into_iter().map(Store::Contents))
    }

    fn put(&mut self, containers: Ty, kind: Kind, ty: Ty) -> Ty {
        self.families_of(containers, |it| it == kind)
            .into_iter()
            .for_each(|family| self.write(Store::Contents(family), ty));
        VOID
    }

    /// The part of a type that may be of the class.
    fn narrow(&mut self, ty: Ty, class: Class) -> Ty {
        let bits = match class {
            Class::Float | Class::Integer => plain::NUMBER,
            Class::Boolean => plain::BOOLEAN,
            Class::String => plain::STRING,
            Class::List => return self.types.set(0, self.families_of(ty, |kind| kind == Kind::List)),
        };
        self.types.part(ty, self.types.bits(ty) & bits, [])
    }

    /// The part of a type that may descend from one of `protos`, and whether all of it must.
    fn descendants(&mut self, ty: Ty, protos: Ty) -> (Ty, bool) {
        let wanted = self.families_of(protos, |_| true);
        let mut always =
            self.types.bits(protos) == 0 && matches!(*wanted, [only] if self.families[only].constant.is_some());
        let mut parts = self.kinds(Ty::plain(self.types.bits(ty)));
        parts.extend(self.families_of(ty, |_| true).into_iter().map(|family| self.types.one(family)));
        let mut fitting = Ty::NONE;
        for part in parts {
            let (ancestry, is_exact) = self.ancestry(part);
            let may = wanted.iter().any(|proto| ancestry.contains(proto));
            always &= may && is_exact;
            fitting = self.types.union(fitting, if may { part } else { Ty::NONE });
        }
        (fitting, always)
    }

    fn expect(&mut self, inst: &Inst, expectation: Expectation, args: &[Ty]) -> Ty {
        let (result, always_holds) = match expectation.class {
            Some(class) => {
                let fitting = self.narrow(args[0], class);
                (fitting, fitting == args[0] && class != Class::Integer)
            }
            None => self.descendants(args[0], args[1]),
        };
        self.decide(inst, Decision::Expect { always_holds, never_holds: result == Ty::NONE });
        if self.forgives && result == Ty::NONE {
            return match expectation.class {
                Some(Class::List) => self.container(inst, Kind::List, &[]),
                Some(class) => self.narrow(Ty::plain(plain::ALL), class),
                None => args[1],
            };
        }
        result
    }

    fn sameness(&mut self, left: Ty, right: Ty) -> Ty {
        let (left, right) = (self.types.settled(left), self.types.settled(right));
        let shares_family = self.types.families(left).iter().any(|family| self.types.families(right).contains(family));
        let is_one_value = self.types.constant(left, &self.families).is_some();
        Ty::truth(shares_family || self.types.has(left, self.types.bits(right)), left != right || !is_one_value)
    }

    /// A primitive or an entry point of the runtime.
    fn operation(&mut self, inst: &Inst, op: Op, args: &[Ty]) -> Ty {
        use {Entry::*, Primitive::*};
        let (params, result) = op.signature().expect("generic IR has no other operations");
        if params
            .iter()
            .zip(args)
            .any(|(param, &arg)| Class::of(*param).is_some_and(|class| self.narrow(arg, class) == Ty::NONE))
        {
            return Ty::NONE;
        }
        match op {
            Op::Runtime(entry) if let Some(result) = self.reflection(inst, entry, args) => result,
            Op::Primitive(Not) => {
                Ty::truth(self.types.has(args[0], plain::FALSE), self.types.has(args[0], plain::TRUE))
            }
            Op::Primitive(Same) | Op::Runtime(sinew_identical) => self.sameness(args[0], args[1]),
            Op::Primitive(ListAt) | Op::Runtime(sinew_list_remove) => self.contents(args[0], Kind::List),
            Op::Primitive(ListPut | ListPush) | Op::Runtime(sinew_list_insert | sinew_list_fill) => {
                self.put(args[0], Kind::List, args[args.len() - 1])
            }
            Op::Primitive(Unpinned) | Op::Runtime(sinew_pin | sinew_carry | sinew_duplicate) => {
                self.types.settled(args[0])
            }
            Op::Runtime(sinew_new_queue) => self.container(inst, Kind::Queue, &[]),
            Op::Runtime(sinew_wake) => self.put(args[0], Kind::Queue, args[2]),
            Op::Runtime(sinew_wait) => self.contents(args[0], Kind::Queue),
            Op::Runtime(sinew_note | sinew_note_lookup) => self.note(inst, args),
            Op::Runtime(sinew_touch) => self.touch(inst, args),
            Op::Runtime(entry @ (sinew_set_context | sinew_new_watcher)) => {
                self.write(if entry == sinew_set_context { Store::Context } else { Store::Conditions }, args[0]);
                if entry == sinew_set_context { VOID } else { Ty::plain(plain::RECORD) }
            }
            Op::Runtime(entry @ (sinew_context | sinew_next_stale)) => {
                let kept = self.read(if entry == sinew_context { Store::Context } else { Store::Conditions });
                self.types.union(kept, Ty::plain(plain::NIL))
            }
            Op::Runtime(entry) if entry.takes_frame() => {
                self.write(Store::Result(self.task.instance), VOID);
                VOID
            }
            Op::Runtime(sinew_throw) => {
                self.write(Store::Thrown, args[0]);
                Ty::NONE
            }
            Op::Runtime(sinew_set_thrown) => {
                self.write(Store::Thrown, args[1]);
                VOID
            }
            // The library asks only once a fault has become an object.
            Op::Runtime(sinew_thrown) => self.read(Store::Thrown),
            Op::Runtime(sinew_is_a) => {
                let (fitting, always) = self.descendants(args[0], args[1]);
                Ty::truth(fitting != Ty::NONE, !always)
            }
            Op::Runtime(sinew_protos) => {
                let holders = self.families_of(args[0], |kind| matches!(kind, Kind::Object | Kind::List));
                let classes = self.starts(args[0]).into_iter().filter(|start| !holders.contains(start));
                let (classes, protos) =
                    (self.types.set(0, classes), self.read_all(holders.iter().map(|&it| Store::Protos(it))));
                let protos = self.types.with_bits(protos, 0);
                self.container(inst, Kind::List, &[classes, protos])
            }
            Op::Runtime(sinew_set_protos) => {
                let protos = self.contents(args[1], Kind::List);
                let protos = self
                    .types
                    .set(plain::CHANGED, self.families_of(protos, |kind| matches!(kind, Kind::Object | Kind::List)));
                let holders = self.families_of(args[0], |kind| matches!(kind, Kind::Object | Kind::List));
                holders.into_iter().for_each(|family| self.write(Store::Protos(family), protos));
                VOID
            }
            Op::Runtime(entry) if result == Type::List && entry.extension().is_some() => {
                self.container(inst, Kind::List, &[Ty::plain(plain::STRING), Ty::plain(plain::FLOAT)])
            }
            _ => Ty::plain(match result {
                Type::Float => plain::FLOAT,
                Type::Integer => plain::INTEGER,
                Type::Boolean => plain::BOOLEAN,
                Type::String => plain::STRING,
                // The other lists that the runtime makes are all of strings, the items of an XML file included.
                Type::List => return self.container(inst, Kind::List, &[Ty::plain(plain::STRING)]),
                Type::Void => plain::VOID,
                Type::Dynamic | Type::Plain | Type::Shape(_) => plain::RECORD,
                Type::Never => 0,
            }),
        }
    }
}
