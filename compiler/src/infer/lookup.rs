//! Where a slot can be found, for each kind of receiver.

use super::solver::{Solver, Store, family_of};
use super::types::{Family, Kind, Ty, plain};
use super::{Arm, Holder, Step};
use crate::abi::Known;
use crate::ir::{Name, Static, StaticId};
use indexmap::IndexSet;

/// Past so many families of objects, a receiver is searched at run time rather than tested for each.
const MOST_ARMS: usize = 24;
/// The same if some are told apart only by where they are made.
const MOST_ARMS_BY_PLACE: usize = 8;

/// Where a lookup goes on when the receiver and its prototypes lack the slot.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond {
    Nowhere,
    Global,
    /// The top level, then `Global`. `global_owns` is whether `Global` then takes the receiver's place.
    TopLevel {
        top: StaticId,
        global_owns: bool,
    },
}

impl Beyond {
    pub fn of(top: Option<StaticId>, global_owns: bool) -> Self {
        top.map_or(Self::Global, |top| Self::TopLevel { top, global_owns })
    }
}

const PLAIN_KINDS: [(u16, Known); 5] = [
    (plain::NUMBER, Known::Float),
    (plain::BOOLEAN, Known::Boolean),
    (plain::NIL, Known::Nil),
    (plain::VOID, Known::Void),
    (plain::STRING, Known::String),
];

impl Solver<'_> {
    /// Splits a type into the parts that one test at run time tells apart, with the objects last.
    pub fn kinds(&mut self, ty: Ty) -> Vec<Ty> {
        let bits = self.types.bits(ty);
        let mut kinds: Vec<Ty> = PLAIN_KINDS.iter().map(|(kind, _)| Ty::plain(bits & kind)).collect();
        kinds.push(self.types.set(0, self.families_of(ty, |kind| kind == Kind::List)));
        let mut others = self.families_of(ty, |kind| matches!(kind, Kind::Object | Kind::Closure(_)));
        // Futures look for slots in their own way, so they are never searched along with other objects.
        let futures: Vec<Family> = others.iter().copied().filter(|&family| self.is_future(family)).collect();
        others.retain(|family| !futures.contains(family));
        kinds.extend(futures.into_iter().map(|family| self.types.one(family)));
        let is_own = |&family: &Family| !self.origins.has_place(family);
        if others.len() > if others.iter().all(is_own) { MOST_ARMS } else { MOST_ARMS_BY_PLACE } {
            kinds.push(self.types.set(0, others));
        } else {
            kinds.extend(others.into_iter().map(|family| self.types.one(family)));
        }
        kinds.retain(|&kind| kind != Ty::NONE);
        kinds
    }

    fn is_future(&mut self, family: Family) -> bool {
        let class = family_of(self.program.statics.known(Known::Future));
        self.families[family].name == self.families[class].name && {
            let protos = self.read(Store::Protos(family));
            self.types.families(protos) == [class]
        }
    }

    /// What one family's own slot may hold. A slot that a computed name may create gets a field, like any other.
    pub fn slot(&mut self, family: Family, name: Name) -> Ty {
        if self.reflects && !self.is_private(name) {
            let any = self.read(Store::AnySlot(family));
            self.write(Store::Slot(family, name), any);
        }
        self.read(Store::Slot(family, name))
    }

    fn slots(&mut self, families: impl IntoIterator<Item = Family>, name: Name) -> Ty {
        let all: Vec<Ty> = families.into_iter().map(|family| self.slot(family, name)).collect();
        self.types.union_of(&all)
    }

    pub fn is_private(&self, name: Name) -> bool {
        self.program.tables[name].starts_with('$')
    }

    /// The objects at which a lookup starts: those of the type, and the prototypes of its plain values.
    pub fn starts(&self, ty: Ty) -> Vec<Family> {
        let known = |class| family_of(self.program.statics.known(class));
        let plain = PLAIN_KINDS.iter().filter(|(bits, _)| self.types.has(ty, *bits)).map(|&(_, class)| known(class));
        let start = |&family: &Family| {
            if matches!(self.families[family].kind, Kind::Closure(_)) { known(Known::Code) } else { family }
        };
        plain.chain(self.types.families(ty).iter().map(start)).collect()
    }

    /// All that a value of the type may inherit from, itself included, and whether every such value does.
    pub fn ancestry(&mut self, ty: Ty) -> (IndexSet<Family>, bool) {
        let mut all: IndexSet<Family> = self.starts(ty).into_iter().collect();
        let (mut is_exact, mut next) = (all.len() == 1, 0);
        while let Some(&family) = all.get_index(next) {
            let protos = self.read(Store::Protos(family));
            let is_single = self.families[family].constant.is_some() || self.types.families(protos).len() == 1;
            is_exact &= is_single && !self.types.has(protos, plain::CHANGED);
            all.extend(self.families_of(protos, |kind| matches!(kind, Kind::Object | Kind::List)));
            next += 1;
        }
        (all, is_exact)
    }

    /// What the slot may hold, anywhere in the ancestry.
    pub fn inherited(&mut self, ty: Ty, name: Name) -> Ty {
        let (ancestry, _) = self.ancestry(ty);
        let found = self.slots(ancestry, name);
        self.types.without(found, plain::CHANGED)
    }

    /// Adds a step for one object's own slot, if it can have it.
    fn own_slot(&mut self, family: Family, depth: u32, name: Name, owner: Option<StaticId>, steps: &mut Vec<Step>) {
        let (ty, constant) = (self.slot(family, name), self.families[family].constant);
        let is_born = constant.is_some_and(
            |id| matches!(&self.program.statics.all[id], Static::Object { slots, .. } if slots.contains_key(&name)),
        );
        let (holder, found) =
            (constant.map_or(Holder::Above(depth, family), Holder::Static), self.types.without(ty, plain::CHANGED));
        if found != Ty::NONE && steps.iter().all(|step| (step.holder, step.name) != (holder, name)) {
            steps.push(Step { name, holder, owner, found, is_certain: is_born && found == ty, callees: Vec::new() });
        }
    }

    /// Adds the steps for a receiver and its prototypes.
    fn search(&mut self, receiver: Ty, name: Name, owner: Option<StaticId>, steps: &mut Vec<Step>) {
        let mut starts = self.starts(receiver);
        if starts.iter().all(|&family| self.families[family].kind == Kind::List) {
            // Lists have no fields: what one has of its own is in its table.
            let own = self.slots(starts.iter().copied(), name);
            let protos = self.read_all(starts.iter().map(|&list| Store::Protos(list)));
            let is_ordinary = own == Ty::NONE && !self.types.has(protos, plain::CHANGED);
            starts = if is_ordinary { self.types.families(protos).to_vec() } else { Vec::new() };
        }
        let (mut is_known, mut seen) = (starts.len() == 1, Vec::new());
        let mut pending: Vec<(Family, u32)> = starts.into_iter().map(|family| (family, 0)).collect();
        while let Some((family, depth)) = pending.pop().filter(|_| is_known && !is_settled(steps)) {
            if seen.contains(&family) {
                is_known = self.families[family].constant.is_some();
                continue;
            }
            seen.push(family);
            self.own_slot(family, depth, name, owner, steps);
            let protos = self.read(Store::Protos(family));
            match (self.families[family].constant.map(|id| &self.program.statics.all[id]), self.types.families(protos))
            {
                _ if self.types.has(protos, plain::CHANGED) => is_known = false,
                (Some(Static::Object { protos, .. }), _) => {
                    pending.extend(protos.iter().rev().map(|&proto| (family_of(proto), 0)))
                }
                (_, &[only]) => pending.push((only, depth + 1)),
                _ => is_known = false,
            }
        }
        if !is_known && !is_settled(steps) {
            let found = self.inherited(receiver, name);
            steps.extend((found != Ty::NONE).then(|| Step {
                name,
                holder: Holder::Unknown,
                owner,
                found,
                is_certain: false,
                callees: Vec::new(),
            }));
        }
    }

    /// Adds the steps for a whole lookup.
    fn look(&mut self, receiver: Ty, name: Name, beyond: Beyond, steps: &mut Vec<Step>) {
        let global = self.program.statics.known(Known::Global);
        self.search(receiver, name, None, steps);
        let mut owner = None;
        if let Beyond::TopLevel { top, global_owns } = beyond {
            let ty = self.types.one(family_of(top));
            if receiver != ty && !is_settled(steps) {
                self.search(ty, name, Some(top), steps);
            }
            owner = Some(if global_owns { global } else { top });
        }
        let first = self.types.families(receiver).first().copied();
        let is_apart = receiver == Ty::plain(plain::VOID) || first.is_some_and(|family| self.is_future(family));
        if beyond != Beyond::Nowhere && (owner.is_some() || !is_apart) && !is_settled(steps) {
            self.own_slot(family_of(global), 0, name, owner, steps);
        }
    }

    pub fn arms(&mut self, receivers: Ty, name: Name, beyond: Beyond) -> Vec<Arm> {
        let kinds = self.kinds(receivers);
        let arm = |receiver: Ty| {
            let mut steps = Vec::new();
            self.look(receiver, name, beyond, &mut steps);
            Arm { receiver, steps }
        };
        kinds.into_iter().map(arm).collect()
    }

    /// The same for a message, which goes to `fallback` if the lookup misses.
    pub fn message_arms(&mut self, receivers: Ty, name: Name, beyond: Beyond) -> Vec<Arm> {
        let mut arms = self.arms(receivers, name, beyond);
        if let Some(fallback) = self.program.statics.fallback.filter(|&it| it != name && !self.is_private(name)) {
            for arm in arms.iter_mut().filter(|arm| !is_settled(&arm.steps)) {
                self.look(arm.receiver, fallback, beyond, &mut arm.steps);
            }
        }
        arms
    }
}

/// Whether the steps are sure to find the slot.
pub fn is_settled(steps: &[Step]) -> bool {
    steps.last().is_some_and(|step| step.is_certain)
}
