//! Sends, calls and slots, for objects whose families are known.
//!
//! ```text
//! shape.area()      if has_shape(shape, Circle) { call area(shape) } else { call area#2(shape) }
//! body.mass         m = load body.mass;  if m is a hole { m = load @Body.mass }
//! ```

use super::values::PROTOS;
use super::{Facts, Translator};
use crate::abi::SendMode;
use crate::infer::types::{Family, Kind, Ty, plain};
use crate::infer::{Arm, Callee, Decision, Holder, Step};
use crate::ir::*;
use cranelift_entity::EntityRef;

/// An instruction that is being translated: what is known, and where its alternatives meet.
#[derive(Clone, Copy)]
struct Site<'a> {
    facts: Facts<'a>,
    join: Block,
}

/// What a call or a send asks of the function that it finds.
struct Request {
    name: Value,
    mode: SendMode,
    arguments: Vec<Value>,
}

impl Translator<'_, '_> {
    pub(super) fn on_known_objects(&mut self, inst: &Inst, ty: Type, facts: Facts) -> Value {
        let site = Site { facts, join: self.out.block() };
        let (result, first) = (self.out.param(site.join, ty), self.value(inst.args[0]));
        match (inst.op, facts.instance.decisions.get(&inst.result)) {
            (Op::Has { .. }, _) if let Some(truth) = facts.constant(facts.of(inst.result)) => {
                return self.out.constant(truth);
            }
            (Op::Define(name), _) => self.define(site, inst, name),
            (Op::Call(call), Some(Decision::Call(callees))) => {
                let arguments = self.arguments(&inst.args[call.first_argument()..], call.spreads);
                let request = Request { name: self.called_name(inst, call), mode: call.mode, arguments };
                let this = self.value(inst.args[1]);
                self.apply(site, (first, facts.of(inst.args[0])), callees, this, &request);
            }
            (Op::Clone, Some(Decision::Clones(clones))) => self.clone(site, inst, clones),
            (_, Some(Decision::Arms(arms))) => {
                for (index, arm) in arms.iter().enumerate() {
                    // The kinds that are not pointers come first, and the last kind needs no test.
                    let next = (index + 1 < arms.len()).then(|| self.out.block());
                    next.into_iter().for_each(|next| self.require_kind(facts, first, arm.receiver, true, next));
                    self.arm(site, inst, arm);
                    self.out.current = next;
                }
            }
            _ => {}
        }
        self.out.terminate(Terminator::Unreachable);
        self.out.enter(site.join);
        result
    }

    fn finish(&mut self, site: Site, result: Value) {
        let wanted = self.out.type_of(self.out.function.blocks[site.join].params[0]);
        if wanted == Type::Never {
            self.out.terminate(Terminator::Unreachable)
        } else {
            self.jump(site.join, &[result])
        }
    }

    /// Goes to `otherwise` unless a value is of a kind: a plain one, the lists, or one other family.
    fn require_kind(&mut self, facts: Facts, value: Value, kind: Ty, is_pointer: bool, otherwise: Block) {
        let (word, types) = (self.out.convert(value, Type::Dynamic), &facts.analysis.types);
        let test = match (facts.constant(kind), types.families(kind).first()) {
            _ if types.has(kind, plain::NUMBER) => self.out.primitive(Primitive::IsFloat, &[word]),
            _ if types.has(kind, plain::BOOLEAN) => self.out.primitive(Primitive::IsBoolean, &[word]),
            (Some(constant), _) => self.is_same(word, constant),
            (None, Some(&family)) => return self.require_family(facts, word, family, is_pointer, otherwise),
            (None, None) => return self.require_shape(word, ShapeId::STRING, is_pointer, otherwise),
        };
        self.out.leave_if(test, false, otherwise);
    }

    fn require_family(&mut self, facts: Facts, word: Value, family: Family, is_pointer: bool, otherwise: Block) {
        match facts.analysis.families[family].constant {
            Some(id) => {
                let test = self.is_same(word, Const::Static(id));
                self.out.leave_if(test, false, otherwise);
            }
            None => self.require_shape(
                word,
                self.shared.layout.of_family(family).unwrap_or(ShapeId::LIST),
                is_pointer,
                otherwise,
            ),
        }
    }

    /// Runs `each` where a value is of each family. If it can be something else, that path is left current.
    fn switch(
        &mut self,
        facts: Facts,
        (value, ty): (Value, Ty),
        families: &[Family],
        mut each: impl FnMut(&mut Self, usize),
    ) {
        let types = &facts.analysis.types;
        let is_exhaustive = types.bits(ty) == 0 && types.families(ty).len() == families.len();
        for (index, &family) in families.iter().enumerate() {
            let next = (!is_exhaustive || index + 1 < families.len()).then(|| self.out.block());
            next.into_iter()
                .for_each(|next| self.require_family(facts, value, family, !types.has(ty, plain::NOT_POINTER), next));
            each(self, index);
            self.out.current = next;
        }
    }

    fn is_same(&mut self, word: Value, constant: Const) -> Value {
        let constant = self.out.word(constant);
        self.out.primitive(Primitive::Same, &[word, constant])
    }

    fn arguments(&mut self, arguments: &[Value], spreads: bool) -> Vec<Value> {
        let mut values: Vec<Value> = arguments.iter().map(|&argument| self.value(argument)).collect();
        if values.pop_if(|_| spreads).is_some() {
            values.extend(&self.extras);
        }
        values
    }

    fn field(&self, shape: Option<ShapeId>, name: Name) -> Option<u32> {
        self.shared.layout.shapes[shape?].offset(name)
    }

    /// The object that takes the receiver's place, with its shape if that is known.
    fn owner_at(&mut self, facts: Facts, receiver: Value, arm: &Arm, step: &Step) -> (Value, Option<ShapeId>) {
        match (step.owner, facts.ir_type(arm.receiver, &self.shared.layout)) {
            (Some(owner), _) => (self.out.word(Const::Static(owner)), self.shared.layout.of_static(owner)),
            (None, Type::Shape(shape)) => (receiver, Some(shape)),
            (None, _) => (receiver, None),
        }
    }

    /// What a step finds. It is a hole if the slot is not there.
    fn read(&mut self, facts: Facts, owner: Value, step: &Step, name: Name) -> Value {
        if let Some(constant) = facts.constant(step.found).filter(|_| step.is_certain) {
            return self.out.constant(constant);
        } else if let Some(constant) = self.never_assigned(facts, step) {
            return self.out.word(constant);
        }
        let (holder, shape) = match step.holder {
            Holder::Static(id) => (self.out.word(Const::Static(id)), self.shared.layout.of_static(id)),
            Holder::Above(depth, family) => {
                let holder = (0..depth).fold(owner, |object, _| self.load(object, PROTOS, "protos", Type::Dynamic));
                (holder, self.shared.layout.of_family(family))
            }
            Holder::Unknown => {
                let args = [self.out.convert(owner, Type::Dynamic), self.slot_number(name)];
                return self.out.runtime(Entry::sinew_find, &args);
            }
        };
        let offset = self.field(shape, name).expect("inference gives a field to each slot that it finds");
        self.out.emit(Op::Load { offset, name }, &[holder], facts.word_type(step.found, &self.shared.layout))
    }

    /// The value of a slot that a static object is born with and keeps.
    fn never_assigned(&self, facts: Facts, step: &Step) -> Option<Const> {
        let Holder::Static(id) = step.holder else { return None };
        let Static::Object { slots, .. } = &self.shared.program.statics.all[id] else { return None };
        let family = Family::new(id.index());
        let stays = !facts.analysis.assigned.contains(&(family, step.name)) && !facts.analysis.open.contains(family);
        slots.get(&step.name).copied().filter(|_| step.is_certain && stays)
    }

    fn arm(&mut self, site: Site, inst: &Inst, arm: &Arm) {
        let (Op::Send(Message { name, .. }) | Op::Update { name, .. } | Op::Has { name, .. }) = inst.op else { return };
        let receiver = self.value(inst.args[0]);
        for (index, step) in arm.steps.iter().enumerate() {
            let (owner, shape) = self.owner_at(site.facts, receiver, arm, step);
            // Only a send needs to know which of the steps that are left finds the slot.
            let is_same_outcome = |later: &Step| later.owner == step.owner && !matches!(inst.op, Op::Send(_));
            let is_settled = step.is_certain
                || arm.steps[index..].iter().take_while(|it| is_same_outcome(it)).any(|it| it.is_certain);
            let (found, next) =
                (self.read(site.facts, owner, step, step.name), (!is_settled).then(|| self.out.block()));
            if let Some(next) = next {
                let is_missing = self.is_same(found, Const::HOLE);
                self.out.leave_if(is_missing, true, next);
            }
            match inst.op {
                Op::Send(message) => {
                    let arguments = self.arguments(&inst.args[1..], message.spreads);
                    let request = Request { name: self.text(name), mode: message.mode, arguments };
                    self.apply(site, (found, step.found), &step.callees, owner, &request);
                }
                Op::Update { .. } => {
                    let (owner, value) = (self.out.convert(owner, Type::Dynamic), self.word(inst.args[1]));
                    match self.field(shape, name) {
                        Some(offset) => self.out.emit(Op::Store { offset, name }, &[owner, value], Type::Void),
                        None => self.change_slot(Entry::sinew_update, owner, name, Some(value)),
                    };
                    self.finish(site, owner);
                }
                _ => {
                    let truth = self.out.constant(Const::Boolean(true));
                    self.finish(site, truth);
                }
            }
            self.out.current = next;
            if is_settled {
                return;
            }
        }
        let missing = match inst.op {
            Op::Has { .. } => self.out.constant(Const::Boolean(false)),
            // What an unqualified name fails in is the top level, whatever `this` is.
            Op::Send(Message { top: Some(top), .. }) | Op::Update { top: Some(top), .. } => {
                let top = self.out.word(Const::Static(top));
                self.change_slot(Entry::sinew_lookup_failed, top, name, None)
            }
            _ => {
                let receiver = self.out.convert(receiver, Type::Dynamic);
                self.change_slot(Entry::sinew_lookup_failed, receiver, name, None)
            }
        };
        self.finish(site, missing);
    }

    /// Calls what was found if it is one of the callees. Anything else is its own result, and takes no arguments.
    fn apply(&mut self, site: Site, found: (Value, Ty), callees: &[Callee], this: Value, request: &Request) {
        let functions: Vec<Family> = callees.iter().map(|callee| callee.function).collect();
        self.switch(site.facts, found, &functions, |it, index| {
            let mut values = vec![found.0, this];
            if it.shape_of(&callees[index]).role.takes_message() {
                values.extend([request.name, it.out.constant(request.mode.verb().map_or(Const::Nil, Const::Boolean))]);
            }
            values.extend(&request.arguments);
            it.call(site, &callees[index], &values)
        });
        match request.arguments.len() {
            _ if self.out.current.is_none() => {}
            0 => self.finish(site, found.0),
            count => self.wrong_arity(request.name, count, 0..=0),
        }
    }

    fn shape_of(&self, callee: &Callee) -> &Shape {
        &self.shared.layout.shapes[self.shared.layout.of_family(callee.function).expect("a closure has a shape")]
    }

    fn wrong_arity(&mut self, name: Value, given: usize, expected: std::ops::RangeInclusive<usize>) {
        let args =
            [name, self.out.integer(given), self.out.integer(*expected.start()), self.out.integer(*expected.end())];
        self.out.runtime(Entry::sinew_wrong_arity, &args);
    }

    /// `values` are the closure, `this` and the arguments.
    fn call(&mut self, site: Site, callee: &Callee, values: &[Value]) {
        let facts = site.facts;
        let Some(id) = callee.instance else {
            let Shape { name, ref arguments, .. } = *self.shape_of(callee);
            let (expected, name) = (arguments.clone(), self.text(name));
            return self.wrong_arity(name, values.len() - 2, expected);
        };
        let instance = &facts.analysis.instances[id];
        let passed = values.iter().zip(&instance.arguments).filter(|(_, ty)| facts.constant(**ty).is_none());
        let args: Vec<Value> =
            passed.map(|(&value, &ty)| self.out.convert(value, facts.ir_type(ty, &self.shared.layout))).collect();
        let function = FunctionId::new(self.shared.wanted.insert_full(id).0);
        let result = self.out.emit(Op::Direct(function), &args, facts.ir_type(instance.result, &self.shared.layout));
        self.finish(site, result);
    }

    fn define(&mut self, site: Site, inst: &Inst, name: Name) {
        let (facts, object, value) = (site.facts, self.word(inst.args[0]), self.word(inst.args[1]));
        let ty = facts.of(inst.args[0]);
        let is_object = |family: &Family| facts.analysis.families[*family].kind == Kind::Object;
        let families: Vec<Family> =
            facts.analysis.types.families(ty).iter().copied().filter(is_object).take(4).collect();
        self.switch(facts, (object, ty), &families, |it, index| {
            let offset = it
                .field(it.shared.layout.of_family(families[index]), name)
                .expect("inference gives each definition a field");
            let (old, taken) = (it.out.emit(Op::Load { offset, name }, &[object], Type::Dynamic), it.out.cold_block());
            let is_new = it.is_same(old, Const::HOLE);
            it.out.leave_if(is_new, false, taken);
            let done = it.out.emit(Op::Store { offset, name }, &[object, value], Type::Void);
            it.finish(site, done);
            it.out.enter(taken);
            let name = it.slot_number(name);
            it.out.runtime(Entry::sinew_redefined, &[name]);
        });
        let done = self.change_slot(Entry::sinew_define, object, name, Some(value));
        self.finish(site, done);
    }

    fn clone(&mut self, site: Site, inst: &Inst, clones: &[(Family, Family)]) {
        let (proto, protos): (Value, Vec<Family>) =
            (self.word(inst.args[0]), clones.iter().map(|&(proto, _)| proto).collect());
        self.switch(site.facts, (proto, site.facts.of(inst.args[0])), &protos, |it, index| {
            let shape = it.shared.layout.of_family(clones[index].1).expect("an object has a shape");
            let clone = it.allocate(shape, it.shared.layout.shapes[shape].words() as usize);
            it.store(clone, PROTOS, "protos", proto);
            it.finish(site, clone);
        });
        if let Some(other) = self.out.current.take() {
            self.refuse_clone(other, inst.args[0]);
        }
    }
}
