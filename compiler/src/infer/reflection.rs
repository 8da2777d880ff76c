//! The entry points that name a slot by a string, or ask about a function.
//!
//! A name whose symbols are known stands for those slots. Any other reads every slot that the receiver can reach, or
//! opens the families that it writes to. Either way, no other family is affected.

use super::Analysis;
use super::lookup::{Beyond, is_settled};
use super::solver::{Solver, Store, family_of};
use super::types::{Family, Kind, Ty, plain};
use crate::abi::{Known, Role};
use crate::ir::{Const, Entry, Inst, Name, Op, Place, Program, Static};
use crate::source::Span;
use cranelift_entity::EntityRef;

const VOID: Ty = Ty::plain(plain::VOID);

/// The calls that can reach a lazy function: those whose test for one may hold.
pub fn lazy_calls(program: &Program, analysis: &Analysis) -> impl Iterator<Item = Span> {
    analysis.instances.values().flat_map(move |instance| {
        program.functions[instance.function].insts().filter_map(move |inst| match (inst.op, inst.place) {
            (Op::Runtime(Entry::sinew_finds_role | Entry::sinew_has_role), Place::At(location)) => analysis
                .types
                .has(instance.values[inst.result.index()], plain::TRUE)
                .then(|| program.tables[location].span),
            _ => None,
        })
    })
}

impl Solver<'_> {
    pub fn role_of(&self, family: Family) -> Option<Role> {
        let Kind::Closure(function) = self.families[family].kind else { return None };
        Some(self.program.signatures[function].role)
    }

    /// `None` for an entry point that its signature says all about.
    pub fn reflection(&mut self, inst: &Inst, entry: Entry, args: &[Ty]) -> Option<Ty> {
        use Entry::*;
        let names = args.get(1).and_then(|&name| self.types.symbols(name)).map(<[Name]>::to_vec);
        let holders = |it: &Self, ty| it.families_of(ty, |kind| matches!(kind, Kind::Object | Kind::List)).to_vec();
        Some(match entry {
            sinew_finds_role => self.holds(inst, args[0]),
            sinew_has_role => self.has_role(args[0], self.role_operand(inst)),
            sinew_parameters if self.reflects => {
                let names = self.parameters(args[0]);
                self.container(inst, Kind::List, &[names])
            }
            sinew_slot_names if self.reflects => {
                let names = self.slot_names(&holders(self, args[0]));
                self.container(inst, Kind::List, &[names])
            }
            sinew_has_named if self.reflects => {
                let may = self.slot_values(holders(self, args[0]), &Some(names?)) != Ty::NONE;
                Ty::truth(may, true)
            }
            sinew_has_slot => {
                let arms: Vec<_> =
                    names?.into_iter().flat_map(|name| self.arms(args[0], name, Beyond::Global)).collect();
                Ty::truth(arms.iter().any(|it| !it.steps.is_empty()), arms.iter().any(|it| !is_settled(&it.steps)))
            }
            sinew_holder => {
                let mut families = self.reachable(args[0]);
                families.retain(|&family| self.slot_values([family], &names) != Ty::NONE);
                self.types.set(plain::NIL, families)
            }
            sinew_own_slot => self.slot_values(holders(self, args[0]), &names),
            sinew_slot => self.found(args[0], names, Beyond::Global),
            sinew_slot_above => {
                let protos = self.read_all(holders(self, args[0]).into_iter().map(Store::Protos));
                let protos = self.types.with_bits(protos, 0);
                self.found(protos, names, Beyond::Nowhere)
            }
            sinew_set_slot | sinew_remove_slot => {
                let value = args.get(2).copied().unwrap_or(Ty::plain(plain::CHANGED));
                match names {
                    Some(names) => names.into_iter().for_each(|name| _ = self.write_slot(args[0], name, value)),
                    None => holders(self, args[0]).into_iter().for_each(|it| self.write(Store::AnySlot(it), value)),
                }
                VOID
            }
            sinew_copy_slots => {
                for from in holders(self, args[1]) {
                    for name in self.public_slots(from) {
                        let value = self.read(Store::Slot(from, name));
                        self.write_slot(args[0], name, value);
                    }
                    let any = self.read(Store::AnySlot(from));
                    holders(self, args[0]).into_iter().for_each(|to| self.write(Store::AnySlot(to), any));
                }
                VOID
            }
            _ => return None,
        })
    }

    fn constant(&self, inst: &Inst, position: usize) -> Option<Const> {
        self.program.functions[self.instances[self.task.instance].function].values[inst.args[position]].constant
    }

    fn role_operand(&self, inst: &Inst) -> Role {
        let Some(Const::Integer(role)) = self.constant(inst, inst.args.len() - 1) else {
            unreachable!("a role is a constant")
        };
        Role::ALL[role as usize]
    }

    fn has_role(&self, ty: Ty, role: Role) -> Ty {
        let (families, fits) = (self.types.families(ty), |&family: &Family| self.role_of(family) == Some(role));
        Ty::truth(families.iter().any(fits), self.types.bits(ty) != 0 || !families.iter().all(fits))
    }

    fn holds(&mut self, inst: &Inst, receivers: Ty) -> Ty {
        let Some(Const::Slot(name)) = self.constant(inst, 1) else { unreachable!("the name is a constant") };
        let top = if let Some(Const::Static(top)) = self.constant(inst, 2) { Some(top) } else { None };
        let (role, beyond) = (self.role_operand(inst), Beyond::of(top, false));
        let arms = match role {
            Role::Lazy => self.message_arms(receivers, name, beyond),
            _ => self.arms(receivers, name, beyond),
        };
        let misses = arms.iter().any(|arm| !is_settled(&arm.steps));
        arms.iter().flat_map(|arm| &arm.steps).fold(Ty::truth(false, misses), |all, step| {
            let truth = self.has_role(step.found, role);
            self.types.union(all, truth)
        })
    }

    fn parameters(&mut self, functions: Ty) -> Ty {
        let tables = &self.program.tables;
        let names = self.types.families(functions).iter().filter_map(|&family| match self.families[family].kind {
            Kind::Closure(function) => Some(&tables[self.program.signatures[function].parameters]),
            _ => None,
        });
        let names: Option<Vec<Name>> = names.flat_map(str::lines).map(|text| tables.find(text)).collect();
        names.map_or(Ty::plain(plain::STRING), |names| self.types.of_symbols(names))
    }

    /// The slots of a family that are known by name. The current task runs again if it gains one.
    fn public_slots(&mut self, family: Family) -> Vec<Name> {
        self.read(Store::Listing(family));
        let mut names = self.given_slots[family].clone();
        if let Some(Static::Object { slots, .. }) =
            self.families[family].constant.map(|id| &self.program.statics.all[id])
        {
            names.extend(slots.keys());
        }
        names.retain(|&name| !self.is_private(name));
        names
    }

    fn slot_names(&mut self, families: &[Family]) -> Ty {
        if self.read_all(families.iter().copied().map(Store::AnySlot)) != Ty::NONE {
            return Ty::plain(plain::STRING);
        }
        let names = families.iter().flat_map(|&family| self.public_slots(family)).collect();
        self.types.of_symbols(names)
    }

    /// What these slots of the families themselves may hold, or without names, what any may.
    fn slot_values(&mut self, families: impl IntoIterator<Item = Family>, names: &Option<Vec<Name>>) -> Ty {
        let mut all = Ty::NONE;
        for family in families {
            let any = if names.is_none() { self.read(Store::AnySlot(family)) } else { Ty::NONE };
            all = self.types.union(all, any);
            for name in names.clone().unwrap_or_else(|| self.public_slots(family)) {
                let value = self.slot(family, name);
                all = self.types.union(all, value);
            }
        }
        self.types.without(all, plain::CHANGED)
    }

    /// All that a lookup may pass through.
    fn reachable(&mut self, receivers: Ty) -> Vec<Family> {
        let global = family_of(self.program.statics.known(Known::Global));
        self.ancestry(receivers).0.into_iter().chain([global]).collect()
    }

    /// What a lookup of one of the names may find.
    fn found(&mut self, receivers: Ty, names: Option<Vec<Name>>, beyond: Beyond) -> Ty {
        let Some(names) = names else {
            let families = self.reachable(receivers);
            return self.slot_values(families, &None);
        };
        let arms: Vec<_> = names.into_iter().flat_map(|name| self.arms(receivers, name, beyond)).collect();
        arms.iter().flat_map(|arm| &arm.steps).fold(Ty::NONE, |all, step| self.types.union(all, step.found))
    }
}
