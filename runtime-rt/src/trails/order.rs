//! Trail order: children in the order they were started, each with its descendants, then their parent.

use super::trail::TrailPtr;
use crate::hashing::WordMap;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Comparing two trails walks their ancestors, so many that lie deeper than this are sorted by one walk of the tree.
const DEEP: u32 = 32;
/// Stands for the birth of the top level.
const TOP: u64 = 0;

/// The births of a trail and its ancestors below the top level. The run of a handler lies under its monitor's seat, and
/// a trail that has proxies stands where they do.
fn lineage(trail: TrailPtr) -> impl Iterator<Item = u64> {
    let above = |trail: &TrailPtr| trail.extras().seat.get().map_or(trail.parent(), |seat| seat.installer());
    let trails = std::iter::successors(Some(trail), above).take_while(|trail| trail.group.get().is_some());
    let births = trails.flat_map(|trail| [Some(trail.birth.get()), trail.extras().seat.get().map(|seat| seat.birth())]);
    trail.proxies().next().map(|proxy| proxy.birth.get()).into_iter().chain(births.flatten())
}

fn order_by_lineage(left: TrailPtr, right: TrailPtr) -> Ordering {
    let [left_depth, right_depth] = [left, right].map(|trail| lineage(trail).count());
    let common = left_depth.min(right_depth);
    let pairs = lineage(left).skip(left_depth - common).zip(lineage(right).skip(right_depth - common));
    pairs.take_while(|(left, right)| left != right).last().map_or(right_depth.cmp(&left_depth), |(a, b)| a.cmp(&b))
}

impl TrailPtr {
    #[inline]
    pub fn order(self, other: Self) -> Ordering {
        let are_siblings = self.group.get() == other.group.get() && !self.is_seated.get() && !other.is_seated.get();
        if are_siblings { self.birth.get().cmp(&other.birth.get()) } else { self.order_by_ancestors(other) }
    }

    fn order_by_ancestors(self, other: Self) -> Ordering {
        if [self, other].iter().any(|trail| trail.is_seated.get() || trail.proxies().next().is_some()) {
            return order_by_lineage(self, other);
        }
        let by_depth = other.depth.get().cmp(&self.depth.get());
        let (mut left, mut right) = (self, other);
        while left != right {
            match (left.parent(), right.parent(), left.depth.get().cmp(&right.depth.get())) {
                (Some(parent), _, Ordering::Greater) => left = parent,
                (_, Some(parent), Ordering::Less) => right = parent,
                (Some(a), Some(b), _) if a != b => (left, right) = (a, b),
                _ => return left.birth.get().cmp(&right.birth.get()),
            }
        }
        by_depth
    }
}

#[inline]
pub fn sort(trails: &mut Vec<TrailPtr>) {
    // Trails often wait again in the order in which they have run.
    if trails.is_sorted_by(|a, b| a.group.get() == b.group.get() && a.order(*b).is_lt()) {
        return;
    }
    if trails.len() > DEEP as usize && trails.iter().any(|trail| trail.depth.get() > DEEP) {
        sort_by_walking(trails);
    } else {
        trails.sort_unstable_by(|a, b| a.order(*b));
    }
}

#[cold]
fn sort_by_walking(trails: &mut Vec<TrailPtr>) {
    // For each birth in the part of the tree that leads to the trails: its children, and the trail if it is one.
    let mut tree: WordMap<u64, (BinaryHeap<u64>, Option<TrailPtr>)> = WordMap::default();
    tree.entry(TOP).or_default();
    for trail in trails.drain(..) {
        let mut below = None;
        for birth in lineage(trail).chain([TOP]) {
            let is_known = tree.contains_key(&birth);
            let (children, member) = tree.entry(birth).or_default();
            match below.replace(birth) {
                Some(child) => children.push(child),
                None => *member = Some(trail),
            }
            if is_known {
                break;
            }
        }
    }
    let mut pending = vec![TOP];
    while let Some((children, member)) = pending.pop().and_then(|birth| tree.get_mut(&birth)) {
        pending.extend(std::mem::take(children).into_sorted_vec());
        trails.extend(*member);
    }
    trails.reverse();
}
