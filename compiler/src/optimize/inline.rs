//! Replaces calls with the bodies of small functions, callees first.

use super::call_graph::{callees, components};
use super::redundancy;
use super::simplify::simplify;
use super::writes::{Places, Summaries};
use crate::ir::*;
use cranelift_entity::{PrimaryMap, SecondaryMap};

/// Sizes are in instructions that are expected to run. A tiny function costs no more than its call.
const TINY: usize = 4;
const SMALL: usize = 48;
/// For a call in a loop.
const LOOPED: usize = 160;
/// For a function that is called from one place.
const SOLE: usize = 300;
/// How much a function may gain from callees that are not tiny.
const GROWTH: usize = 2000;
/// How often a function of up to this size is inlined in itself.
const UNROLLINGS: usize = 2;
const UNROLLED: usize = 20;

fn size(function: &Function) -> usize {
    let hot =
        function.blocks.values().filter(|block| !block.is_cold && !matches!(block.terminator, Terminator::Unreachable));
    hot.map(|block| block.insts.len()).sum::<usize>().max(function.insts().count() / 4)
}

/// How often to inline a function in itself.
fn unrollings(function: &Function, id: FunctionId) -> usize {
    let calls = callees(function).filter(|&callee| callee == id).count();
    if function.is_traversal() {
        // Most nodes of a tree are leaves, whose calls this saves. A bounded program counts its frames.
        let is_counted = function.insts().any(|inst| inst.op == Op::Primitive(Primitive::MostFrames));
        usize::from(!is_counted && calls * size(function) <= SOLE)
    } else if size(function) <= UNROLLED && calls <= 2 {
        UNROLLINGS
    } else {
        0
    }
}

pub fn inline(module: &mut Module) {
    let mut calls: SecondaryMap<FunctionId, usize> = SecondaryMap::new();
    module.functions.values().flat_map(callees).for_each(|callee| calls[callee] += 1);
    // The size of each function that is finished and may be inlined.
    let mut sizes: SecondaryMap<FunctionId, Option<usize>> = SecondaryMap::new();
    let (mut summaries, mut has_loop) = (Summaries::new(), SecondaryMap::<FunctionId, bool>::new());
    for mut component in components(module) {
        let written = component.functions.iter().map(|&id| Places::written_in(&module.functions[id], &summaries));
        let written = written.fold(Places::NONE, Places::or);
        component.functions.iter().for_each(|&id| summaries[id] = written);
        // A traversal takes in its body, and so becomes one function that calls itself.
        component.functions.sort_by_cached_key(|&id| module.functions[id].is_traversal());
        for id in component.functions {
            let Module { functions, tables, .. } = &mut *module;
            let (mut function, mut room) = (functions[id].clone(), GROWTH);
            crate::internal::focus_on(function.origin);
            let (waits, is_traversal) = (function.effects.waits, function.is_traversal());
            inline_calls(&mut function, tables, &summaries, |callee, heat| {
                let size = sizes[callee]?;
                let is_cold = heat == Heat::Cold || functions[callee].result == Type::Never;
                // In a function that waits, a loop would keep its variables in the frame.
                let most = match () {
                    () if (calls[callee] == 1 && !waits) || is_traversal => SOLE,
                    () if heat == Heat::Looped && !waits => LOOPED,
                    () => SMALL,
                };
                // A function that waits stays small enough to be inlined in turn, which may spare it a frame.
                let most = if waits && has_loop[callee] && !functions[callee].effects.waits { TINY } else { most };
                if size > TINY {
                    room = room.checked_sub(size).filter(|_| size <= most && !is_cold)?;
                }
                Some(&functions[callee])
            });
            if component.is_recursive && !waits {
                let original = function.clone();
                for _ in 0..unrollings(&original, id) {
                    inline_calls(&mut function, tables, &summaries, |callee, _| (callee == id).then_some(&original));
                }
            }
            let keeps_frame = function.insts().any(|inst| match inst.op {
                Op::Runtime(entry) => entry.takes_frame(),
                op => op == Op::Primitive(Primitive::Brief),
            });
            let calls_itself = callees(&function).any(|callee| callee == id);
            sizes[id] = (!keeps_frame && !calls_itself && !is_traversal).then(|| size(&function));
            summaries[id] = Places::written_in(&function, &summaries);
            has_loop[id] = !flow::loops(&function, &flow::order(&function)).is_empty();
            functions[id] = function;
        }
    }
}

/// How often a call runs.
#[derive(Clone, Copy, PartialEq)]
enum Heat {
    Cold,
    Usual,
    Looped,
}

/// `choose` gives the body to put in place of a call.
fn inline_calls<'a>(
    function: &mut Function,
    tables: &mut Tables,
    summaries: &Summaries,
    mut choose: impl FnMut(FunctionId, Heat) -> Option<&'a Function>,
) {
    let (order, mut heats) = (flow::order(function), SecondaryMap::with_default(Heat::Usual));
    let loops = flow::loops(function, &order);
    loops.into_iter().filter_map(|(_, blocks)| blocks).flatten().for_each(|block| heats[block] = Heat::Looped);
    for original in order {
        let BlockData { insts, terminator, is_cold, .. } = &mut function.blocks[original];
        let (insts, terminator, is_cold) = (std::mem::take(insts), std::mem::take(terminator), *is_cold);
        let mut current = original;
        for inst in insts {
            match if let Op::Direct(callee) = inst.op {
                choose(callee, if is_cold { Heat::Cold } else { heats[original] })
            } else {
                None
            } {
                Some(callee) => {
                    let after = function.blocks.push(BlockData {
                        params: [inst.result].into_iter().collect(),
                        is_cold,
                        ..BlockData::default()
                    });
                    let entry = Splice { function, tables, callee, call: &inst, values: SecondaryMap::new() }
                        .copy(after, is_cold);
                    function.blocks[current].terminator = Terminator::Jump(entry, inst.args);
                    current = after;
                }
                None => function.blocks[current].insts.push(inst),
            }
        }
        function.blocks[current].terminator = terminator;
    }
    simplify(function);
    redundancy::remove(function, summaries);
    simplify(function);
}

struct Splice<'a> {
    function: &'a mut Function,
    tables: &'a mut Tables,
    callee: &'a Function,
    call: &'a Inst,
    values: SecondaryMap<Value, Option<Value>>,
}

impl Splice<'_> {
    fn value(&mut self, value: Value) -> Value {
        let data = self.callee.values[value];
        // The names of the library's variables would only confuse a dump.
        let data = ValueData { name: data.name.filter(|_| !self.callee.is_library), ..data };
        *self.values[value].get_or_insert_with(|| self.function.values.push(data))
    }

    fn under(&mut self, inner: LocationId, call: LocationId) -> LocationId {
        let location = self.tables[inner];
        let caller = Some(location.caller.map_or(call, |caller| self.under(caller, call)));
        self.tables.locate(Location { caller, ..location })
    }

    fn place(&mut self, place: Place) -> Place {
        match (place, self.call.place) {
            (Place::Library, call) => call,
            (Place::At(inner), Place::At(call)) => Place::At(self.under(inner, call)),
            _ => place,
        }
    }

    /// Copies the callee, with its returns going to `after`. Gives the copy of its entry.
    fn copy(mut self, after: Block, is_cold: bool) -> Block {
        let order = flow::order(self.callee);
        let mut blocks = SecondaryMap::with_default(after);
        order.iter().for_each(|&block| blocks[block] = self.function.blocks.push(BlockData::default()));
        let locals: PrimaryMap<Local, Local> =
            self.callee.locals.values().map(|&local| self.function.locals.push(local)).collect();
        for id in order {
            let mut block = self.callee.blocks[id].clone();
            block.is_cold |= is_cold;
            // The check of the stack on entry: a copy takes no more of it.
            block.insts.retain(|inst| inst.op != Op::Deepen && (inst.op != Op::Poll || inst.place != Place::Library));
            block.params.iter_mut().for_each(|param| *param = self.value(*param));
            for inst in &mut block.insts {
                inst.args.iter_mut().chain([&mut inst.result]).for_each(|value| *value = self.value(*value));
                (inst.unwind, inst.place) =
                    (inst.unwind.map(|handler| blocks[handler]).or(self.call.unwind), self.place(inst.place));
                if let Op::Get(local) | Op::Set(local) | Op::Address(local) = &mut inst.op {
                    *local = locals[*local];
                }
            }
            block.terminator.map_operands(|value| self.value(value));
            block.terminator = match block.terminator {
                Terminator::Jump(target, args) => Terminator::Jump(blocks[target], args),
                Terminator::Branch(test, then, otherwise) => Terminator::Branch(test, blocks[then], blocks[otherwise]),
                Terminator::Return(value) => Terminator::Jump(after, [value].into_iter().collect()),
                other => other,
            };
            self.function.blocks[blocks[id]] = block;
        }
        blocks[Function::ENTRY]
    }
}
