//! Runs a `par/or` without trails, if each branch waits for one event and neither waits nor triggers otherwise.
//!
//! The trail that runs it leaves a *proxy* on each event's queue, and goes on in the branch of the one that is woken.
//!
//! ```text
//! if $fork(…) then branch else rest;  …  $join()        jump branch;  …  $wait_by_proxy()
//! branch:  %payload = $wait(%queue);  …           →     branch:  %payload = $add_proxy(…, %queue)
//!          $end_branch()                                         if %payload is a hole then rest;  …
//!                                                                $drop_proxies();  jump past the join
//! ```

use crate::abi::GroupKind;
use crate::ir::builder::Builder;
use crate::ir::*;
use cranelift_entity::PrimaryMap;
use indexmap::IndexSet;

type EffectTable = PrimaryMap<FunctionId, Effects>;

struct Branch {
    /// The blocks that end with its fork, and that come after that in the parent.
    fork: Block,
    rest: Block,
    start: Block,
    wait: (Block, usize),
    ends: Vec<Block>,
}

struct Race {
    branches: Vec<Branch>,
    /// The position of the join in the last `rest`.
    join: usize,
    /// The handlers of the branches and of the parent.
    fail: Block,
    abandon: Block,
}

fn calls(inst: &Inst, entry: Entry) -> bool {
    inst.op == Op::Runtime(entry)
}

/// These blocks and those that can follow them in their branch, whose handler is the last.
fn reachable(function: &Function, starts: &[Block]) -> IndexSet<Block> {
    let (mut all, mut next): (IndexSet<Block>, _) = (starts.iter().copied().collect(), 0);
    while let Some(block) = all.get_index(next).map(|&id| &function.blocks[id]) {
        if !block.insts.first().is_some_and(|inst| calls(inst, Entry::sinew_fail_branch)) {
            all.extend(flow::successors(block));
        }
        next += 1;
    }
    all
}

/// The branch that a block forks, if it is of this kind, and its handler.
fn branch(function: &Function, effects: &EffectTable, fork: Block) -> Option<(Branch, Block)> {
    let (last, &Terminator::Branch(test, start, rest)) =
        (function.blocks[fork].insts.last()?, &function.blocks[fork].terminator)
    else {
        return None;
    };
    let is_quiet = |effects: Effects| !effects.waits && !effects.triggers;
    let (mut waits, mut ends, mut fails) = (Vec::new(), Vec::new(), Vec::new());
    for id in reachable(function, &[start]) {
        for (index, inst) in function.blocks[id].insts.iter().enumerate() {
            match inst.op {
                Op::Runtime(Entry::sinew_wait) => waits.push((id, index)),
                Op::Runtime(Entry::sinew_end_branch) => ends.push(id),
                Op::Runtime(Entry::sinew_fail_branch) if index == 0 => fails.push(id),
                op if is_quiet(op.effects(|callee| effects[callee])) => {}
                _ => return None,
            }
        }
    }
    let (&[wait @ (id, index)], &[fail]) = (&waits[..], &fails[..]) else { return None };
    let repeats = reachable(function, &flow::successors(&function.blocks[id])).contains(&id);
    let fits = calls(last, Entry::sinew_fork) && last.result == test && !repeats;
    (fits && function.blocks[id].insts[index].unwind == Some(fail))
        .then_some((Branch { fork, rest, start, wait, ends }, fail))
}

/// The race that a block opens just before it forks.
fn race(function: &Function, effects: &EffectTable, first: Block) -> Option<Race> {
    let only_addresses = |insts: &[Inst]| insts.iter().take_while(|inst| matches!(inst.op, Op::Address(_))).count();
    let insts = &function.blocks[first].insts;
    let open = insts.iter().rposition(|inst| calls(inst, Entry::sinew_open_group))?;
    let is_race = function.values[insts[open].args[1]].constant == Some(Const::Integer(GroupKind::Race as i64));
    let (mut id, mut from, mut branches, mut fails) =
        (Some(first).filter(|_| is_race)?, open + 1, Vec::new(), IndexSet::<_>::new());
    loop {
        let insts = &function.blocks[id].insts;
        let at = from + only_addresses(&insts[from..]);
        if calls(insts.get(at)?, Entry::sinew_join) {
            let fail = fails.pop().filter(|_| fails.is_empty())?;
            return Some(Race { branches, join: at, fail, abandon: insts[at].unwind? });
        }
        let (next, fail) = branch(function, effects, id).filter(|_| at + 1 == insts.len())?;
        fails.insert(fail);
        (id, from) = (next.rest, 0);
        branches.push(next);
    }
}

pub fn use_proxies(function: &mut Function, effects: &EffectTable) {
    let races: Vec<Block> = function.blocks.keys().filter(|&id| race(function, effects, id).is_some()).collect();
    // The last ones go first, since one may be opened in the block that ends another.
    let order = if races.is_empty() { return } else { flow::order(function) };
    for id in order.into_iter().rev().filter(|id| races.contains(id)) {
        if let Some(race) = race(function, effects, id) {
            let mut out = Builder::new(std::mem::replace(function, Function::new(function.name, false, Type::Never)));
            rewrite(&mut out, &race);
            *function = out.function;
        }
    }
}

/// Takes the instructions of a block from one on, with its terminator, and makes the block the current one.
fn cut(out: &mut Builder, id: Block, from: usize) -> BlockData {
    out.enter(id);
    let block = &mut out.function.blocks[id];
    let (insts, terminator) = (block.insts.split_off(from), std::mem::take(&mut block.terminator));
    BlockData { insts, terminator, is_cold: block.is_cold, ..BlockData::default() }
}

fn cut_last(out: &mut Builder, id: Block) -> Inst {
    cut(out, id, out.function.blocks[id].insts.len() - 1).insts.remove(0)
}

fn rewrite(out: &mut Builder, race: &Race) {
    let (first, last) = (race.branches[0].fork, race.branches[race.branches.len() - 1].rest);
    let mut rest = cut(out, last, race.join);
    rest.insts.remove(0);
    let after = out.function.blocks.push(rest);
    let outer = cut(out, race.abandon, 0).insts.pop().and_then(|abandon| abandon.unwind);
    cut(out, race.fail, 0);
    (out.place, out.unwind) = (Place::Silent, outer);
    out.runtime(Entry::sinew_drop_proxies, &[]);
    let record = out.runtime(Entry::sinew_interrupting, &[]);
    out.runtime(Entry::sinew_rethrow, &[record]);

    let opening = &mut out.function.blocks[first].insts;
    opening.remove(opening.iter().rposition(|inst| calls(inst, Entry::sinew_open_group)).expect("it has been found"));
    for branch in &race.branches {
        let record = cut_last(out, branch.fork).args[1];
        out.jump(branch.start, &[]);
        for &end in &branch.ends {
            cut_last(out, end);
            (out.place, out.unwind) = (Place::Silent, None);
            out.runtime(Entry::sinew_drop_proxies, &[]);
            out.jump(after, &[]);
        }
        let mut woken = cut(out, branch.wait.0, branch.wait.1 + 1);
        let wait = out.function.blocks[branch.wait.0].insts.last_mut().expect("the wait is left");
        wait.op = Op::Runtime(Entry::sinew_add_proxy);
        wait.args.insert(0, record);
        let (payload, place) = (wait.result, wait.place);
        // The payload may have been known to be void, or there may be none, and yet the hole must be seen.
        let word = out.function.value(Type::Dynamic);
        out.function.blocks[branch.wait.0].insts.last_mut().into_iter().for_each(|wait| wait.result = word);
        if !matches!(out.type_of(payload), Type::Void | Type::Never) {
            let args = [word].into_iter().collect();
            woken.insts.insert(0, Inst { result: payload, op: Op::Convert, args, unwind: None, place });
        }
        (out.place, out.unwind) = (place, None);
        let (hole, woken) = (out.word(Const::HOLE), out.function.blocks.push(woken));
        let is_added = out.primitive(Primitive::Same, &[word, hole]);
        out.terminate(Terminator::Branch(is_added, branch.rest, woken));
    }
    out.enter(last);
    out.unwind = Some(race.fail);
    out.runtime(Entry::sinew_wait_by_proxy, &[]);
}
