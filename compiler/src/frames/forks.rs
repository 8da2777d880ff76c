//! Starts a branch that begins with `await event?` without a switch to it and back.
//!
//! The parent reads the event's queue itself, and makes a trail that already waits there. If a test on the way fails,
//! it starts the branch as usual, which then reports that.
//!
//! ```text
//! if $fork(group, trail) then branch else rest      →      %queue = …;  if $fork_waiting(…, %queue) then rest else usual
//! branch:  %queue = …;  $wait(%queue);  …
//! ```

use crate::ir::builder::Builder;
use crate::ir::*;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

const MOST_BLOCKS: usize = 8;

enum Step {
    Compute(Inst),
    /// The test must have this truth. Else the branch goes to a block that throws.
    Require(Value, bool, Block),
}

/// What a branch does up to its first wait, if that is on a queue and all of it only reads.
fn opening(function: &Function, mut id: Block) -> Option<(Vec<Step>, Inst)> {
    let throws = |block: Block| {
        function.blocks[block].insts.first().is_some_and(|inst| inst.op == Op::Runtime(Entry::sinew_lookup_failed))
    };
    let mut steps = Vec::new();
    for _ in 0..MOST_BLOCKS {
        for inst in &function.blocks[id].insts {
            match inst.op {
                Op::Runtime(Entry::sinew_wait) => return Some((steps, inst.clone())),
                Op::Load { .. } | Op::Get(_) | Op::Convert | Op::HasShape(_) | Op::Primitive(Primitive::Same) => {
                    steps.push(Step::Compute(inst.clone()));
                }
                _ => return None,
            }
        }
        let Terminator::Branch(test, then, otherwise) = function.blocks[id].terminator else { return None };
        let truth = Some(throws(otherwise)).filter(|&truth| truth != throws(then))?;
        steps.push(Step::Require(test, truth, if truth { otherwise } else { then }));
        id = if truth { then } else { otherwise };
    }
    None
}

fn count_uses(function: &Function) -> SecondaryMap<Value, usize> {
    let mut uses = SecondaryMap::new();
    let ends = function.blocks.values().flat_map(|block| block.terminator.operands());
    function.insts().flat_map(|inst| inst.args.clone()).chain(ends).for_each(|value| uses[value] += 1);
    uses
}

/// Whether the code after the wait uses none of the values that the opening makes.
fn stands_alone(function: &Function, steps: &[Step], wait: &Inst, uses: &SecondaryMap<Value, usize>) -> bool {
    let mut own: Vec<Value> = wait.args.to_vec();
    for step in steps {
        match *step {
            Step::Compute(ref inst) => own.extend(&inst.args),
            Step::Require(test, _, failure) => own.extend(function.blocks[failure].insts[0].args.iter().chain([&test])),
        }
    }
    let is_own = |value: Value| uses[value] == own.iter().filter(|&&it| it == value).count();
    steps.iter().all(|step| !matches!(step, Step::Compute(inst) if !is_own(inst.result)))
}

/// Gives, by the result of each such wait, the constant that is to be its site. The frame is yet to be made the first
/// argument of each `$fork_waiting`.
pub fn add_shortcuts(function: &mut Function) -> FxHashMap<Value, Value> {
    let fork_of = |(id, block): (Block, &BlockData)| match (block.insts.last(), &block.terminator) {
        (Some(fork), &Terminator::Branch(test, branch, rest))
            if fork.op == Op::Runtime(Entry::sinew_fork) && test == fork.result =>
        {
            Some((id, rest, opening(function, branch)?))
        }
        _ => None,
    };
    let (mut forks, mut sites): (Vec<_>, _) =
        (function.blocks.iter().filter_map(fork_of).collect(), FxHashMap::default());
    let uses = if forks.is_empty() { return sites } else { count_uses(function) };
    forks.retain(|(_, _, (steps, wait))| stands_alone(function, steps, wait, &uses));
    let mut out = Builder::new(std::mem::replace(function, Function::new(function.name, false, Type::Never)));
    for (id, rest, (steps, wait)) in forks {
        let usual = out.cold_block();
        let block = &mut out.function.blocks[id];
        let (insts, terminator) = (block.insts.split_off(block.insts.len() - 1), std::mem::take(&mut block.terminator));
        let (site, mut copies) = (out.integer(0), FxHashMap::default());
        let copy = |copies: &FxHashMap<Value, Value>, value: &Value| *copies.get(value).unwrap_or(value);
        out.enter(id);
        out.place = wait.place;
        for step in steps {
            match step {
                Step::Compute(inst) => {
                    let args: Values = inst.args.iter().map(|arg| copy(&copies, arg)).collect();
                    copies.insert(inst.result, out.emit(inst.op, &args, out.type_of(inst.result)));
                }
                Step::Require(test, truth, _) => out.leave_if(copy(&copies, &test), !truth, usual),
            }
        }
        let args: Values =
            [site].iter().chain(&insts[0].args).chain(&wait.args).map(|arg| copy(&copies, arg)).collect();
        let has_started = out.runtime(Entry::sinew_fork_waiting, &args);
        out.terminate(Terminator::Branch(has_started, rest, usual));
        (out.function.blocks[usual].insts, out.function.blocks[usual].terminator) = (insts, terminator);
        sites.insert(wait.result, site);
    }
    *function = out.function;
    sites
}
