//! Specific IR → IR in which nothing waits.
//!
//! A function that can wait becomes two. Its *entry* makes a frame and stores the arguments. Its *body* is a state
//! machine over that frame, which the runtime calls again, with a site and a value, to resume a wait. Both return a
//! dynamic word, which may be `SUSPENDED` or `UNWINDING`.
//!
//! ```text
//! function f(%x)              function f(%caller, %site, %x)        function f.body(%frame, %site, %value)
//!   $sleep(1.0)                 %frame = new_frame %caller, %site       resume %site with %value in [state1] else b1
//!   return %x                   store %frame.x, %x                    b1:
//!                               return call f.body(%frame, 0, void)     suspend or jump state1($sleep(%frame, 1, 1.0))
//!                                                                     state1(%r):
//!                                                                       check %r;  return load %frame.x
//! ```
//!
//! Only the locals, and the values that are live at the start of a state, go in the frame. Other functions are left
//! as they are.

mod forks;
mod slots;

use crate::abi::word;
use crate::ir::builder::Builder;
use crate::ir::*;
use cranelift_entity::PrimaryMap;
use slots::Slots;

pub fn make_frames(mut module: Module) -> Module {
    // The runtime calls the top level as it does any function that waits.
    module.functions[module.main].effects.waits = true;
    let effects: PrimaryMap<FunctionId, Effects> = module.functions.values().map(|function| function.effects).collect();
    // Site 0 is the start of every body.
    module.sites.push(Site { body: module.main, place: Place::Silent, ends_branch: false });
    for id in effects.keys().filter(|&id| effects[id].waits) {
        let Function { name, routine, is_library, origin, .. } = module.functions[id];
        crate::internal::focus_on(origin);
        let mut entry = Function { routine, origin, ..Function::new(name, is_library, Type::Dynamic) };
        entry.effects = Effects { throws: false, ..effects[id] };
        let mut original = std::mem::replace(&mut module.functions[id], entry.clone());
        let body_name = format!("{}.body", &module.tables[name]);
        (original.name, original.effects) = (module.tables.name(&body_name), entry.effects);
        let params: Vec<ValueData> = original.params().iter().map(|&param| original.values[param]).collect();

        let body = module.functions.next_key();
        let machine = Machine::build(original, body, &effects, &mut module);
        let (function, slots) = slots::move_to_frame(machine, &mut module.tables);
        module.functions.push(function);
        module.functions[id] = make_entry(entry, &params, &slots, body, id == module.main, &mut module.tables);
    }
    module
}

fn named_param(out: &mut Builder, name: Name, ty: Type) -> Value {
    let param = out.param(Function::ENTRY, ty);
    out.function.values[param].name = Some(name);
    param
}

fn make_entry(
    function: Function,
    params: &[ValueData],
    slots: &Slots,
    body: FunctionId,
    is_root: bool,
    tables: &mut Tables,
) -> Function {
    let mut out = Builder::new(Function { frame: slots.fields.clone(), ..function });
    let link = [("caller", Type::Dynamic), ("site", Type::Integer)]
        .map(|(name, ty)| named_param(&mut out, tables.name(name), ty));
    let too_deep = out.cold_block();
    out.unwind = Some(too_deep);
    let frame = out.emit(Op::NewFrame { words: slots.words, is_root }, &link, Type::Dynamic);
    (out.unwind, out.function.values[frame].name) = (None, Some(tables.name("frame")));
    for (data, &(offset, name)) in params.iter().zip(&slots.params) {
        let param = named_param(&mut out, name, data.ty);
        out.emit(Op::Store { offset, name }, &[frame, param], Type::Void);
    }
    let args = [frame, out.integer(0), out.word(Const::Void)];
    let result = out.emit(Op::Direct(body), &args, Type::Dynamic);
    out.terminate(Terminator::Return(result));
    out.enter(too_deep);
    let unwinding = out.word(Const::Word(word::UNWINDING));
    out.terminate(Terminator::Return(unwinding));
    out.function
}

/// A function that has been cut at its waits, but whose values have not moved to the frame yet.
struct Machine {
    out: Builder,
    frame: Value,
    /// The parameters of the original function.
    params: Values,
    states: Vec<Block>,
    /// The handlers that only end a branch.
    bare_ends: Vec<Block>,
}

impl Machine {
    fn build(
        mut function: Function,
        body: FunctionId,
        effects: &PrimaryMap<FunctionId, Effects>,
        module: &mut Module,
    ) -> Self {
        let shortcuts = forks::add_shortcuts(&mut function);
        let mut blocks = flow::order(&function);
        let mut first_block = std::mem::take(&mut function.blocks[Function::ENTRY]);
        let params = std::mem::take(&mut first_block.params);
        blocks[0] = function.blocks.push(first_block);
        function.result = Type::Dynamic;
        let mut out = Builder::new(function);
        let [frame, site, value] = [("frame", Type::Dynamic), ("site", Type::Integer), ("value", Type::Dynamic)]
            .map(|(name, ty)| named_param(&mut out, module.tables.name(name), ty));
        let (first, unwound) = (module.sites.len(), out.cold_block());
        let first_op = |&id: &Block| out.function.blocks[id].insts.first().map(|inst| inst.op);
        let bare_ends = blocks.iter().filter(|id| first_op(id) == Some(Op::Runtime(Entry::sinew_fail_branch)));
        let bare_ends = bare_ends.copied().collect();
        let mut machine = Self { out, frame, params, states: Vec::new(), bare_ends };

        for &id in &blocks {
            let block = &mut machine.out.function.blocks[id];
            let (insts, terminator) = (std::mem::take(&mut block.insts), std::mem::take(&mut block.terminator));
            machine.out.enter(id);
            for mut inst in insts {
                let effects = inst.op.effects(|callee| effects[callee]);
                inst.unwind = inst.unwind.or(effects.throws.then_some(unwound));
                if effects.waits {
                    if let Some(&site) = shortcuts.get(&inst.result) {
                        machine.out.function.values[site].constant = Some(Const::Integer(module.sites.len() as i64));
                    }
                    machine.wait(inst, body, &mut module.sites);
                } else if let Some(current) = machine.out.current {
                    if inst.op == Op::Runtime(Entry::sinew_fork_waiting) {
                        inst.args.insert(0, frame);
                    }
                    machine.out.function.blocks[current].insts.push(inst);
                }
            }
            match terminator {
                Terminator::Return(result) => machine.leave(result),
                other => machine.out.terminate(other),
            }
        }
        machine.out.enter(unwound);
        let unwinding = machine.out.word(Const::Word(word::UNWINDING));
        machine.leave(unwinding);
        machine.out.enter(Function::ENTRY);
        machine.out.emit(Op::TouchFrame, &[frame], Type::Void);
        machine.out.terminate(Terminator::Resume {
            site,
            value,
            first: first as u32,
            start: blocks[0],
            states: machine.states.clone(),
        });
        machine
    }

    fn leave(&mut self, result: Value) {
        let result = self.out.convert(result, Type::Dynamic);
        // Its size is filled in once it is known.
        self.out.emit(Op::FreeFrame { words: 0 }, &[self.frame], Type::Void);
        self.out.terminate(Terminator::Return(result));
    }

    fn wait(&mut self, inst: Inst, body: FunctionId, sites: &mut Vec<Site>) {
        let (mut op, mut after) = (inst.op, None);
        if op == Op::Release {
            // Most statements that could trigger a trail have not.
            let (now, next) = (self.out.primitive(Primitive::Mark, &[]), self.out.block());
            let is_idle = self.out.primitive(Primitive::IntegerEqual, &[inst.args[0], now]);
            self.out.leave_if(is_idle, true, next);
            (op, after) = (Op::Runtime(Entry::sinew_release), Some(next));
        }
        let never_resumes = matches!(op, Op::Runtime(Entry::sinew_end_branch | Entry::sinew_fail_branch));
        let site = self.out.integer(if never_resumes { 0 } else { sites.len() });
        self.out.place = inst.place;
        let outcome = self.out.emit(op, &[&[self.frame, site], inst.args.as_slice()].concat(), Type::Dynamic);
        self.out.place = Place::Library;
        if never_resumes {
            return self.out.terminate(Terminator::Return(outcome));
        }
        let state = self.out.block();
        let ends_branch = inst.unwind.is_some_and(|handler| self.bare_ends.contains(&handler));
        sites.push(Site { body, place: inst.place, ends_branch });
        self.states.push(state);
        self.out.terminate(Terminator::Suspend(outcome, state));

        let (given, checked) = (self.out.param(state, Type::Dynamic), self.out.function.value(Type::Void));
        let args: Values = [given].into_iter().collect();
        let check = Inst { result: checked, op: Op::Check, args: args.clone(), ..inst };
        self.out.function.blocks[state].insts.push(check);
        if !matches!(self.out.type_of(inst.result), Type::Void | Type::Never) {
            self.out.function.blocks[state].insts.push(Inst { op: Op::Convert, args, unwind: None, ..inst });
        }
        self.out.enter(state);
        if let Some(after) = after {
            self.out.jump(after, &[]);
            self.out.enter(after);
        }
    }
}
