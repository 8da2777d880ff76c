//! Questions about a function's control flow.

use super::{Block, BlockData, Function};
use cranelift_entity::{EntitySet, SecondaryMap};
use smallvec::SmallVec;

pub type Predecessors = SecondaryMap<Block, SmallVec<[Block; 2]>>;

/// The targets of its terminator, then its handlers.
pub fn successors(block: &BlockData) -> SmallVec<[Block; 2]> {
    let mut all = block.terminator.targets();
    let ordinary = all.len();
    for handler in block.insts.iter().filter_map(|inst| inst.unwind) {
        if !all[ordinary..].contains(&handler) {
            all.push(handler);
        }
    }
    all
}

/// The blocks that can be reached, each before its successors except along loops, and otherwise in source order.
pub fn order(function: &Function) -> Vec<Block> {
    order_from(function, Function::ENTRY)
}

pub fn order_from(function: &Function, first: Block) -> Vec<Block> {
    let mut seen = EntitySet::new();
    seen.insert(first);
    let mut path = vec![(first, successors(&function.blocks[first]))];
    let mut finished = Vec::new();
    while let Some((block, pending)) = path.last_mut() {
        match pending.pop() {
            Some(next) if seen.insert(next) => path.push((next, successors(&function.blocks[next]))),
            Some(_) => {}
            None => {
                finished.push(*block);
                path.pop();
            }
        }
    }
    finished.reverse();
    finished
}

pub fn predecessors(function: &Function, order: &[Block]) -> Predecessors {
    let mut all = Predecessors::new();
    for &block in order {
        successors(&function.blocks[block]).into_iter().for_each(|next| all[next].push(block));
    }
    all
}

/// Each block that a later one leads back to, with the blocks of its loop, unless that has another way in.
pub fn loops(function: &Function, order: &[Block]) -> Vec<(Block, Option<Vec<Block>>)> {
    let predecessors = predecessors(function, order);
    let mut ranks: SecondaryMap<Block, usize> = SecondaryMap::new();
    order.iter().enumerate().for_each(|(rank, &block)| ranks[block] = rank);
    let mut seen_for: SecondaryMap<Block, Option<Block>> = SecondaryMap::new();
    let of_header = |&header: &Block| {
        let mut pending: Vec<Block> =
            predecessors[header].iter().copied().filter(|&it| ranks[it] >= ranks[header]).collect();
        let mut blocks = pending.first().map(|_| vec![header])?;
        seen_for[header] = Some(header);
        while let Some(block) = pending.pop() {
            if ranks[block] < ranks[header] {
                return Some((header, None));
            } else if seen_for[block].replace(header) != Some(header) {
                blocks.push(block);
                pending.extend(&predecessors[block]);
            }
        }
        blocks.sort_by_key(|&block| ranks[block]);
        Some((header, Some(blocks)))
    };
    order.iter().filter_map(of_header).collect()
}

/// Answers in constant time whether every path to one block passes another.
pub struct Dominators {
    /// The first and the last number of each block's subtree.
    spans: SecondaryMap<Block, (u32, u32)>,
}

impl Dominators {
    pub fn new(order: &[Block], predecessors: &Predecessors) -> Self {
        let mut rank: SecondaryMap<Block, usize> = SecondaryMap::new();
        order.iter().enumerate().for_each(|(index, &block)| rank[block] = index);
        let mut parent = vec![None; order.len()];
        parent[0] = Some(0);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, &block) in order.iter().enumerate().skip(1) {
                let known = predecessors[block].iter().map(|&from| rank[from]).filter(|&from| parent[from].is_some());
                let common = known.reduce(|mut left, mut right| {
                    while left != right {
                        let deeper = if left > right { &mut left } else { &mut right };
                        *deeper = parent[*deeper].unwrap_or(0);
                    }
                    left
                });
                changed |= std::mem::replace(&mut parent[index], common) != common;
            }
        }
        let mut sizes = vec![1; order.len()];
        for index in (1..order.len()).rev() {
            sizes[parent[index].unwrap_or(0)] += sizes[index];
        }
        let (mut spans, mut next) = (SecondaryMap::new(), vec![0; order.len()]);
        for (index, &block) in order.iter().enumerate() {
            let above = parent[index].unwrap_or(0);
            let first = next[above];
            next[above] += sizes[index];
            next[index] = first + 1;
            spans[block] = (first, first + sizes[index] - 1);
        }
        Self { spans }
    }

    pub fn dominates(&self, above: Block, below: Block) -> bool {
        (self.spans[above].0..=self.spans[above].1).contains(&self.spans[below].0)
    }
}
