//! What monitored conditions read, and which of them a write makes stale.

use super::flow::Flow;
use super::values::*;
use crate::ir::*;
use cranelift_entity::EntityRef;

impl Flow<'_> {
    /// Those of some objects that can have a slot, or all of them for another key.
    pub fn holders(&self, objects: &Known, key: i64) -> Known {
        let has_slot = |shape: ShapeId| {
            shape == ShapeId::LIST || self.module.shapes[shape].offset(Name::new(key as usize)).is_some()
        };
        objects.only(|it| key < 0 || self.objects[it].shape.is_some_and(has_slot))
    }

    pub fn note(&mut self, at: Point, holders: &Known, keys: &[i64]) {
        let Some((tracker, track)) = self.latest(at, Entry::sinew_track) else { return };
        let watchers = self.known(tracker.call, track.args[0]).clone();
        for &key in keys {
            for &holder in &self.holders(holders, key).objects {
                self.has_grown |= self.watchers.entry((holder, key)).or_default().add(&watchers);
            }
        }
        // Each evaluation replaces the dependencies of the one before, so those of the first stand for all.
        let new = watchers.only(|it| self.objects[it].scopes == self.scopes_at(tracker));
        if !new.objects.is_empty() {
            let dependency = self.make(at, 0, Kind::Dependency, None);
            self.objects[dependency].copies = (keys.len() * holders.objects.len()) as f64;
            self.store_all(&new, Field::Items, &dependency.into());
            // A dependency keeps the memory of its holder, which may be a temporary.
            let words =
                |&it: &ObjectId| if let Kind::Words(words) = self.objects[it].kind { Some(words) } else { None };
            let sizes: Vec<u64> = holders.objects.iter().filter_map(words).collect();
            if let Some(&largest) = sizes.iter().max() {
                let kept = self.make(at, 1, Kind::Words(largest), None);
                (self.objects[kept].kind, self.objects[kept].copies) = (Kind::Words(largest), sizes.len() as f64);
                self.store_all(&new, Field::Items, &kept.into());
            }
        }
    }

    pub fn touch(&mut self, at: Point, args: &[Known], key: i64) -> Known {
        let stale =
            args[0].objects.iter().filter_map(|&it| self.watchers.get(&(it, key))).fold(Known::default(), Known::with);
        let terminator = &self.calls[at.call].outline.graph.blocks[at.block].terminator;
        let own = self.latest(at, Entry::sinew_track).map(|(tracker, track)| self.known(tracker.call, track.args[0]));
        // Within a condition, a barrier is not followed by a test.
        if !terminator.operands().contains(&self.inst(at).result) && own.is_some_and(|own| own.clone().add(&stale)) {
            self.refuse(
                at,
                "a condition writes what another one reads, so they may never settle",
                "write it in a handler",
            );
        }
        Known { range: Range::truth(!stale.objects.is_empty(), true), ..stale }
    }
}
