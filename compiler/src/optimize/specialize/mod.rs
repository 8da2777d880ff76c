//! Generic IR → specific IR.
//!
//! With an analysis, each instance that is called becomes a function: values are unboxed where their type allows,
//! and a send becomes a test of the receiver, loads, and direct calls. Without one (`-O0`), each function is
//! translated once, values stay dynamic, and every send is a call to the runtime.

mod dynamic;
mod image;
mod sends;
mod values;

use crate::infer::types::{Kind, Ty, plain};
use crate::infer::{Analysis, Arm, Decision, Holder, Instance, InstanceId, Step};
use crate::internal;
use crate::ir::builder::Builder;
use crate::ir::*;
use crate::source::Span;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use image::Layout;
use indexmap::IndexSet;

pub fn specialize(program: &Program, analysis: Option<&Analysis>) -> Module {
    let mut tables = program.tables.clone();
    let layout = Layout::new(program, analysis, &mut tables);
    let wanted = analysis.map(|analysis| analysis.main).into_iter().collect();
    let mut shared = Shared { program, layout, tables, wanted, first_calls: vec![None] };
    let mut functions = PrimaryMap::new();
    let main = match analysis {
        Some(analysis) => {
            while let Some(instance) = shared.wanted.get_index(functions.len()).map(|&id| &analysis.instances[id]) {
                internal::focus_on(shared.first_calls.get(functions.len()).copied().flatten());
                functions.push(Translator::run(&mut shared, instance.function, Some(Facts { analysis, instance })));
            }
            FunctionId::new(0)
        }
        None => {
            functions.extend(program.functions.keys().map(|function| Translator::run(&mut shared, function, None)));
            program.main
        }
    };
    let Shared { layout, mut tables, .. } = shared;
    let statics = layout.statics(program, &mut tables);
    Module {
        tables,
        functions,
        shapes: layout.shapes,
        statics,
        known: program.statics.known.clone(),
        fallback: program.statics.fallback,
        sites: Vec::new(),
        reserve: 0,
        main,
    }
}

struct Shared<'a> {
    program: &'a Program,
    layout: Layout,
    tables: Tables,
    /// The instances that are called. The index of each is the id of its function.
    wanted: IndexSet<InstanceId>,
    /// For each of those, where the program first leads to it.
    first_calls: Vec<Option<Span>>,
}

#[derive(Clone, Copy)]
struct Facts<'a> {
    analysis: &'a Analysis,
    instance: &'a Instance,
}

impl Facts<'_> {
    fn of(self, value: Value) -> Ty {
        self.instance.values[value.index()]
    }

    fn constant(self, ty: Ty) -> Option<Const> {
        self.analysis.types.constant(ty, &self.analysis.families)
    }

    fn ir_type(self, ty: Ty, layout: &Layout) -> Type {
        let is_list = |&family| self.analysis.families[family].kind == Kind::List;
        match (self.analysis.types.bits(ty), self.analysis.types.families(ty)) {
            (0, []) => Type::Never,
            (plain::INTEGER, []) => Type::Integer,
            (plain::FLOAT | plain::NUMBER, []) => Type::Float,
            (plain::TRUE | plain::FALSE | plain::BOOLEAN, []) => Type::Boolean,
            (plain::STRING, []) => Type::String,
            (plain::VOID, []) => Type::Void,
            (0, families) if families.iter().all(is_list) => Type::List,
            (0, &[only]) => layout.of_family(only).map_or(Type::Dynamic, Type::Shape),
            (bits, []) if bits & !plain::NOT_POINTER == 0 => Type::Plain,
            _ => Type::Dynamic,
        }
    }

    /// The type of such a value in memory, where every value is boxed.
    fn word_type(self, ty: Ty, layout: &Layout) -> Type {
        match self.ir_type(ty, layout) {
            Type::Float | Type::Integer | Type::Boolean | Type::Plain => Type::Plain,
            Type::String => Type::String,
            _ => Type::Dynamic,
        }
    }

    /// What can replace the note of a lookup at the start of `insts`, if only the receiver can ever have the slot.
    fn note_of_own_slot(self, function: &Function, insts: &[Inst]) -> Option<Inst> {
        let [note @ Inst { op: Op::Runtime(Entry::sinew_note_lookup), .. }, lookup, ..] = insts else { return None };
        let (Op::Send(Message { name, .. }) | Op::Has { name, .. }) = lookup.op else { return None };
        let Some(Decision::Arms(arms)) = self.instance.decisions.get(&lookup.result) else { return None };
        let is_own = |arm: &Arm| match arm.steps[..] {
            [Step { name: found, holder: Holder::Above(0, _), owner: None, .. }] => found == name,
            [Step { name: found, holder: Holder::Static(id), .. }] => {
                found == name && self.constant(arm.receiver) == Some(Const::Static(id))
            }
            _ => false,
        };
        let protos_stay = function.values[note.args[3]].constant == Some(Const::Boolean(false));
        (protos_stay && arms.iter().all(is_own)).then(|| Inst {
            op: Op::Runtime(Entry::sinew_note),
            args: note.args[..2].iter().copied().collect(),
            ..note.clone()
        })
    }

    /// Whether two values can be identical and yet not the same word.
    fn may_be_alike(self, left: Value, right: Value) -> bool {
        let both = |bits| [left, right].iter().all(|&value| self.analysis.types.has(self.of(value), bits));
        both(plain::NUMBER) || both(plain::STRING)
    }
}

struct Translator<'a, 'b> {
    shared: &'b mut Shared<'a>,
    id: FunctionId,
    source: &'a Function,
    facts: Option<Facts<'a>>,
    out: Builder,
    values: SecondaryMap<Value, Option<Value>>,
    blocks: SecondaryMap<Block, Option<Block>>,
    /// The arguments past the declared ones, when their number is known.
    extras: Vec<Value>,
    /// The number of arguments, when it is not.
    argument_count: Option<Value>,
}

impl<'a, 'b> Translator<'a, 'b> {
    fn run(shared: &'b mut Shared<'a>, id: FunctionId, facts: Option<Facts<'a>>) -> Function {
        let source = &shared.program.functions[id];
        let type_of = |ty: fn(&Instance) -> Ty| {
            facts.map_or(Type::Dynamic, |facts| facts.ir_type(ty(facts.instance), &shared.layout))
        };
        let mut function = Function::new(source.name, source.is_library, type_of(|instance| instance.result));
        internal::focus_on(source.origin.filter(|_| !source.is_library || facts.is_none()));
        (function.routine, function.origin) = (source.routine, internal::focus());
        for (local, data) in source.locals.iter() {
            let ty = facts.and_then(|facts| Some(facts.ir_type(*facts.instance.locals.get(&local)?, &shared.layout)));
            function.locals.push(LocalData { ty: ty.unwrap_or(Type::Dynamic), ..*data });
        }
        let (values, blocks, extras) = Default::default();
        let mut it = Self {
            shared,
            id,
            source,
            facts,
            out: Builder::new(function),
            values,
            blocks,
            extras,
            argument_count: None,
        };
        it.blocks[Function::ENTRY] = Some(Function::ENTRY);
        match facts {
            Some(facts) => it.typed_params(facts),
            None => it.dynamic_params(),
        }
        for block in flow::order(source) {
            it.translate(block);
        }
        it.out.function
    }

    fn name(&mut self, text: &str) -> Name {
        self.shared.tables.name(text)
    }

    /// The type of a value of the generic function.
    fn type_of(&self, value: Value) -> Type {
        self.facts.map_or(Type::Dynamic, |facts| facts.ir_type(facts.of(value), &self.shared.layout))
    }

    /// The translation of a value of the generic function.
    fn value(&mut self, value: Value) -> Value {
        let known = self.facts.and_then(|facts| facts.constant(facts.of(value)));
        match self.source.values[value].constant.or(known) {
            Some(constant) => self.out.constant(constant),
            None => self.values[value].expect("a value is translated before its uses"),
        }
    }

    fn word(&mut self, value: Value) -> Value {
        let value = self.value(value);
        self.out.convert(value, Type::Dynamic)
    }

    fn record(&mut self, value: Value, translation: Value) {
        let data = &mut self.out.function.values[translation];
        data.name = data.name.or(self.source.values[value].name);
        self.values[value] = Some(translation);
    }

    fn block(&mut self, block: Block) -> Block {
        self.blocks[block].unwrap_or_else(|| {
            let new = if self.source.blocks[block].is_cold { self.out.cold_block() } else { self.out.block() };
            for &param in &self.source.blocks[block].params {
                let translation = self.out.param(new, self.type_of(param));
                self.record(param, translation);
            }
            *self.blocks[block].insert(new)
        })
    }

    /// An argument that can only be one value is not passed.
    fn typed_params(&mut self, facts: Facts) {
        let fixed = 2 + self.shared.program.signatures[self.id].declared;
        for (index, &ty) in facts.instance.arguments.iter().enumerate() {
            let value = match facts.constant(ty) {
                Some(constant) => self.out.constant(constant),
                None => self.out.param(Function::ENTRY, facts.ir_type(ty, &self.shared.layout)),
            };
            if index < fixed { self.record(self.source.params()[index], value) } else { self.extras.push(value) }
        }
        if let Some(&rest) = self.source.params().get(fixed) {
            let list = self.new_list(&self.extras.clone(), 0);
            self.record(rest, list);
        }
    }

    fn translate(&mut self, id: Block) {
        let Some(translation) = self.blocks[id] else { return };
        let block = &self.source.blocks[id];
        // The entry may have been continued by the code for the parameters.
        if id != Function::ENTRY {
            self.out.enter(translation);
        }
        for (index, inst) in block.insts.iter().enumerate() {
            self.shared.first_calls.resize(self.shared.wanted.len(), internal::focus());
            internal::focus_on(self.shared.tables.span(inst.place));
            let narrowed = self.facts.and_then(|facts| facts.note_of_own_slot(self.source, &block.insts[index..]));
            let inst = narrowed.as_ref().unwrap_or(inst);
            (self.out.unwind, self.out.place) = (inst.unwind.map(|handler| self.block(handler)), inst.place);
            let ty = self.type_of(inst.result);
            let result = self.inst(inst, ty);
            if ty == Type::Never || self.out.current.is_none() {
                return self.out.terminate(Terminator::Unreachable);
            }
            let result = if self.facts.is_some() { self.out.convert(result, ty) } else { result };
            self.record(inst.result, result);
        }
        match &block.terminator {
            Terminator::Jump(target, args) => {
                let target = self.block(*target);
                let args: Vec<Value> = args.iter().map(|&arg| self.value(arg)).collect();
                self.jump(target, &args);
            }
            Terminator::Branch(condition, then, otherwise) => {
                let test = self.operand(*condition, Type::Boolean, "the result of `asBool`");
                let possible =
                    |truth| self.facts.is_none_or(|facts| facts.analysis.types.has(facts.of(*condition), truth));
                let terminator = match (possible(plain::TRUE), possible(plain::FALSE)) {
                    (true, true) => Terminator::Branch(test, self.block(*then), self.block(*otherwise)),
                    (false, false) => Terminator::Unreachable,
                    (truth, _) => Terminator::Jump(self.block(if truth { *then } else { *otherwise }), Values::new()),
                };
                self.out.terminate(terminator);
            }
            Terminator::Return(value) => {
                let value = self.value(*value);
                let value = self.out.convert(value, self.out.function.result);
                self.out.terminate(Terminator::Return(value));
            }
            _ => self.out.terminate(Terminator::Unreachable),
        }
    }

    /// Jumps, with each value held as the block wants it.
    fn jump(&mut self, target: Block, args: &[Value]) {
        let params = self.out.function.blocks[target].params.clone();
        let args: Vec<Value> =
            args.iter().zip(params).map(|(&arg, param)| self.out.convert(arg, self.out.type_of(param))).collect();
        self.out.jump(target, &args);
    }

    fn inst(&mut self, inst: &Inst, ty: Type) -> Value {
        match (inst.op, self.facts) {
            (
                Op::Send(_) | Op::Call { .. } | Op::Define(_) | Op::Update { .. } | Op::Has { .. } | Op::Clone,
                Some(facts),
            ) => self.on_known_objects(inst, ty, facts),
            (Op::Send(_) | Op::Call { .. } | Op::Define(_) | Op::Update { .. } | Op::Has { .. } | Op::Clone, None)
            | (Op::Remove(_), _) => self.on_any_object(inst),
            _ => self.on_values(inst, ty),
        }
    }
}
