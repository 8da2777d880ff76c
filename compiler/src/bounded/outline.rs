//! The structure of one function: its loops and their counters, its branches, and what it is for.

use crate::abi::GroupKind;
use crate::ir::flow::{self, Dominators};
use crate::ir::*;
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use indexmap::IndexMap;
use std::cell::OnceCell;

/// A parameter of a loop's header that moves towards a limit, at which the loop ends.
pub struct Counter {
    pub position: usize,
    /// What each way back to the header adds to it, or subtracts.
    pub steps: Vec<(Value, f64)>,
    pub limit: Value,
    /// 1 if the loop goes on while it is below the limit, and -1 if while it is above.
    pub direction: f64,
}

pub struct Loop {
    pub header: Block,
    pub blocks: EntitySet<Block>,
    /// Its place, if the program rather than the library has written it.
    pub written_at: Option<LocationId>,
    pub counters: Vec<Counter>,
}

/// The branches of one `par`, by their first blocks.
#[derive(Default)]
pub struct Group {
    pub is_race: bool,
    pub branches: Vec<Block>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plain,
    /// It hands its frame to a new trail.
    Starter,
    /// The same, and the number of those trails does not depend on the caller: a handler's runs, or a pool's trails.
    Root,
    Traversal,
}

impl Role {
    pub fn starts_trail(self) -> bool {
        matches!(self, Self::Starter | Self::Root)
    }
}

pub struct Outline {
    /// The function, in which each branch of a `par` ends by going to the join.
    pub graph: Function,
    pub order: Vec<Block>,
    pub predecessors: flow::Predecessors,
    pub dominators: Dominators,
    pub loops: Vec<Loop>,
    /// Whether control can enter each loop only through its header.
    pub is_reducible: bool,
    /// The loops and the branches that each block is in, the outermost first.
    pub nests: SecondaryMap<Block, Vec<usize>>,
    pub branches: SecondaryMap<Block, Vec<Block>>,
    pub groups: IndexMap<Local, Group>,
    pub role: Role,
    pub is_handler: bool,
    definitions: SecondaryMap<Value, Option<(Block, usize)>>,
    /// For each block that has been asked about, those from which control can get to it.
    leading: Vec<OnceCell<EntitySet<Block>>>,
}

fn reachable(function: &Function, start: Block) -> Vec<Block> {
    let (mut seen, mut all, mut next) = (EntitySet::new(), vec![start], 0);
    seen.insert(start);
    while let Some(&block) = all.get(next) {
        all.extend(flow::successors(&function.blocks[block]).into_iter().filter(|&it| seen.insert(it)));
        next += 1;
    }
    all
}

pub fn ends_branch(inst: &Inst) -> bool {
    matches!(inst.op, Op::Runtime(Entry::sinew_end_branch | Entry::sinew_fail_branch))
}

fn role(function: &Function) -> Role {
    let has = |op| function.insts().any(|inst| inst.op == op);
    match () {
        () if has(Op::Runtime(Entry::sinew_become_handler)) || has(Op::Primitive(Primitive::MostTrails)) => Role::Root,
        () if has(Op::Runtime(Entry::sinew_become_trail)) => Role::Starter,
        () if function.is_traversal() => Role::Traversal,
        () => Role::Plain,
    }
}

impl Outline {
    pub fn new(function: &Function) -> Self {
        let mut graph = function.clone();
        let insts = graph.blocks.values_mut().flat_map(|block| &mut block.insts);
        insts.filter(|inst| ends_branch(inst)).for_each(|inst| inst.unwind = None);
        let mut definitions = SecondaryMap::new();
        for (id, block) in graph.blocks.iter() {
            block.insts.iter().enumerate().for_each(|(index, inst)| definitions[inst.result] = Some((id, index)));
        }
        let (order, role) = (flow::order(&graph), role(&graph));
        let predecessors = flow::predecessors(&graph, &order);
        let (dominators, (loops, nests, branches, groups)) =
            (Dominators::new(&order, &predecessors), Default::default());
        let is_handler = graph.insts().any(|inst| inst.op == Op::Runtime(Entry::sinew_become_handler));
        let mut it = Self {
            leading: vec![OnceCell::new(); graph.blocks.len()],
            graph,
            order,
            predecessors,
            dominators,
            loops,
            is_reducible: true,
            nests,
            branches,
            groups,
            role,
            is_handler,
            definitions,
        };
        it.find_branches();
        it.find_loops();
        it
    }

    /// The instruction that a value comes from, through any conversions.
    pub fn origin(&self, value: Value) -> (Value, Option<&Inst>) {
        match self.definitions[value].map(|(block, index)| &self.graph.blocks[block].insts[index]) {
            Some(inst) if inst.op == Op::Convert => self.origin(inst.args[0]),
            inst => (value, inst),
        }
    }

    /// A block, and those from which control can get to it.
    pub fn leading_to(&self, block: Block) -> &EntitySet<Block> {
        self.leading[block.index()].get_or_init(|| self.with_predecessors(EntitySet::new(), vec![block]))
    }

    /// Adds blocks to a set, with all that lead to them other than through that set.
    fn with_predecessors(&self, mut blocks: EntitySet<Block>, mut pending: Vec<Block>) -> EntitySet<Block> {
        while let Some(block) = pending.pop() {
            if blocks.insert(block) {
                pending.extend(&self.predecessors[block]);
            }
        }
        blocks
    }

    /// The group of a `par`, if that is what an instruction acts on.
    pub fn group_of(&self, inst: &Inst) -> Option<Local> {
        if let Op::Address(local) = self.origin(*inst.args.first()?).1?.op { Some(local) } else { None }
    }

    pub fn group_of_branch(&self, branch: Block) -> Option<Local> {
        self.groups.iter().find(|(_, group)| group.branches.contains(&branch)).map(|(&local, _)| local)
    }

    fn find_branches(&mut self) {
        let mut joins = IndexMap::new();
        for &id in &self.order {
            let block = &self.graph.blocks[id];
            for (inst, local) in
                block.insts.iter().filter_map(|inst| Some((inst, self.group_of(inst)?))).collect::<Vec<_>>()
            {
                let group = self.groups.entry(local).or_default();
                match (inst.op, &block.terminator) {
                    (Op::Runtime(Entry::sinew_open_group), _) => {
                        group.is_race =
                            self.graph.values[inst.args[1]].constant == Some(Const::Integer(GroupKind::Race as i64));
                    }
                    (Op::Runtime(Entry::sinew_fork), &Terminator::Branch(_, branch, _)) => {
                        group.branches.push(branch);
                        reachable(&self.graph, branch).into_iter().for_each(|inner| self.branches[inner].push(branch));
                    }
                    (Op::Runtime(Entry::sinew_join), _) => _ = joins.insert(local, id),
                    _ => {}
                }
            }
        }
        for &id in &self.order {
            let join = self.branches[id].last().and_then(|&branch| joins.get(&self.group_of_branch(branch)?));
            if let Some(&join) = join.filter(|_| self.graph.blocks[id].insts.iter().any(ends_branch)) {
                self.graph.blocks[id].terminator = Terminator::Jump(join, Values::new());
            }
        }
        self.order = flow::order(&self.graph);
        self.predecessors = flow::predecessors(&self.graph, &self.order);
        self.dominators = Dominators::new(&self.order, &self.predecessors);
    }

    fn find_loops(&mut self) {
        let mut is_earlier = EntitySet::new();
        for &header in &self.order {
            let latches: Vec<Block> =
                self.predecessors[header].iter().copied().filter(|&it| !is_earlier.contains(it)).collect();
            is_earlier.insert(header);
            self.is_reducible &= latches.iter().all(|&latch| self.dominators.dominates(header, latch));
            if latches.is_empty() || !self.is_reducible {
                continue;
            }
            let mut blocks = EntitySet::new();
            blocks.insert(header);
            let blocks = self.with_predecessors(blocks, latches.clone());
            let inside = self.order.iter().copied().filter(|&block| blocks.contains(block));
            inside.clone().for_each(|block| self.nests[block].push(self.loops.len()));
            let always_run =
                inside.filter(|&block| latches.iter().all(|&latch| self.dominators.dominates(block, latch)));
            let counters = always_run.filter_map(|test| self.counter(header, &latches, &blocks, test)).collect();
            self.loops.push(Loop { header, blocks, written_at: None, counters });
        }
        // Only the program's own loops poll.
        for &id in self.order.iter().rev() {
            for inst in self.graph.blocks[id].insts.iter().filter(|inst| inst.op == Op::Poll) {
                if let (Place::At(location), Some(&inner)) = (inst.place, self.nests[id].last()) {
                    self.loops[inner].written_at = Some(location);
                }
            }
        }
    }

    fn counter(&self, header: Block, latches: &[Block], blocks: &EntitySet<Block>, test: Block) -> Option<Counter> {
        use Primitive::*;
        let Terminator::Branch(condition, then, otherwise) = self.graph.blocks[test].terminator else { return None };
        let comparison =
            self.origin(condition).1.filter(|it| matches!(it.op, Op::Primitive(Less | AtMost | IntegerLess)))?;
        let stays = f64::from(i8::from(blocks.contains(then)) - i8::from(blocks.contains(otherwise)));
        let on_side = |side: usize| {
            let param = self.origin(comparison.args[side]).0;
            let position = self.graph.blocks[header].params.iter().position(|&it| it == param)?;
            let step = |&latch: &Block| {
                let Terminator::Jump(_, args) = &self.graph.blocks[latch].terminator else { return None };
                let change = self
                    .origin(args[position])
                    .1
                    .filter(|it| it.args.len() == 2 && self.origin(it.args[0]).0 == param)?;
                match change.op {
                    Op::Primitive(Add | IntegerAdd) => Some((change.args[1], 1.0)),
                    Op::Primitive(Subtract) => Some((change.args[1], -1.0)),
                    _ => None,
                }
            };
            let steps = latches.iter().map(step).collect::<Option<_>>()?;
            Some(Counter {
                position,
                steps,
                limit: comparison.args[1 - side],
                direction: if side == 0 { stays } else { -stays },
            })
        };
        on_side(0).or_else(|| on_side(1)).filter(|_| stays != 0.0)
    }

    /// The last instruction before this one that has run, whatever the path, and that passes a test.
    pub fn latest(&self, block: Block, index: usize, wanted: impl Fn(&Inst) -> bool) -> Option<&Inst> {
        let above = self.order.iter().rev().filter(|&&it| it != block && self.dominators.dominates(it, block));
        let earlier = above.flat_map(|&it| self.graph.blocks[it].insts.iter().rev());
        self.graph.blocks[block].insts[..index].iter().rev().chain(earlier).find(|inst| wanted(inst))
    }

    /// The values from before an instruction that are used after it.
    pub fn live_after(&self, block: Block, index: usize) -> Vec<Value> {
        let later = reachable(&self.graph, block).split_off(1);
        let is_earlier = |value: &Value| match self.definitions[*value] {
            Some((home, position)) => {
                if home == block {
                    position < index
                } else {
                    !later.contains(&home)
                }
            }
            None => !later.iter().any(|&it| self.graph.blocks[it].params.contains(value)),
        };
        let insts = self.graph.blocks[block].insts[index + 1..]
            .iter()
            .chain(later.iter().flat_map(|&it| &self.graph.blocks[it].insts));
        let ends = later.iter().chain([&block]).flat_map(|&it| self.graph.blocks[it].terminator.operands());
        insts.flat_map(|inst| inst.args.clone()).chain(ends).filter(is_earlier).collect()
    }
}
