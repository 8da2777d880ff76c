//! Trail order: children in the order they were started, each with its descendants, then their parent.

use super::trail::TrailPtr;
use std::cmp::Ordering;
use std::collections::BTreeMap;

/// Comparing two trails walks their ancestors, so many that lie deeper than this are sorted by one walk of the tree.
const DEEP: u32 = 32;
/// Stands for the birth of the top level.
const TOP: u64 = 0;

/// The births of a trail and its ancestors below the top level. The run of a handler lies under its monitor's seat.
fn lineage(trail: TrailPtr) -> impl Iterator<Item = u64> {
    let above = |trail: &TrailPtr| trail.seat.get().map_or(trail.parent(), |seat| seat.installer());
    let trails = std::iter::successors(Some(trail), above).take_while(|trail| trail.group.get().is_some());
    trails.flat_map(|trail| [Some(trail.birth.get()), trail.seat.get().map(|seat| seat.birth())]).flatten()
}

fn order_of_seated(left: TrailPtr, right: TrailPtr) -> Ordering {
    let [left_depth, right_depth] = [left, right].map(|trail| lineage(trail).count());
    let common = left_depth.min(right_depth);
    let pairs = lineage(left).skip(left_depth - common).zip(lineage(right).skip(right_depth - common));
    pairs.take_while(|(left, right)| left != right).last().map_or(right_depth.cmp(&left_depth), |(a, b)| a.cmp(&b))
}

impl TrailPtr {
    pub fn order(self, other: Self) -> Ordering {
        if self.is_seated.get() || other.is_seated.get() {
            return order_of_seated(self, other);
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
    if trails.len() > DEEP as usize && trails.iter().any(|trail| trail.depth.get() > DEEP) {
        sort_by_walking(trails);
    } else {
        trails.sort_unstable_by(|a, b| a.order(*b));
    }
}

#[cold]
fn sort_by_walking(trails: &mut Vec<TrailPtr>) {
    // For each birth in the part of the tree that leads to the trails: its children, and the trail if it is one.
    let mut tree: BTreeMap<u64, (Vec<u64>, Option<TrailPtr>)> = BTreeMap::from([(TOP, Default::default())]);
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
    while let Some((mut children, member)) = pending.pop().and_then(|birth| tree.remove(&birth)) {
        children.sort_unstable();
        pending.extend(children);
        trails.extend(member);
    }
    trails.reverse();
}
