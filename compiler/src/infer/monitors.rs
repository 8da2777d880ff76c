//! Finds what monitored conditions can read, so that no other write has a barrier.

use super::Decision;
use super::solver::{Solver, Store, family_of};
use super::types::{Family, Ty, plain};
use crate::abi::{Known, key};
use crate::ir::{Const, Entry, Inst, Op};
use cranelift_entity::EntityRef;

impl Solver<'_> {
    /// The key of a note or a barrier, and the objects beyond its receiver that an unqualified name reaches.
    fn place(&self, inst: &Inst, args: &[Ty]) -> (i64, Vec<Family>) {
        let key =
            match self.program.functions[self.instances[self.task.instance].function].values[inst.args[1]].constant {
                Some(Const::Slot(name)) => name.index() as i64,
                Some(Const::Integer(key)) => key,
                _ => key::COMPUTED,
            };
        (key, args.get(2).map(|&top| self.types.families(top).to_vec()).unwrap_or_default())
    }

    pub fn note(&mut self, inst: &Inst, args: &[Ty]) -> Ty {
        let is_observed = self.instances[self.task.instance].is_observed;
        self.decide(inst, Decision::Needless(!is_observed));
        if is_observed {
            let (key, top) = self.place(inst, args);
            let (mut holders, mut keys) = (self.types.families(args[0]).to_vec(), vec![key]);
            keys.extend((key >= 0 || key == key::COMPUTED).then_some(key::SOME));
            if inst.op == Op::Runtime(Entry::sinew_note_lookup) {
                let starts = self.types.set(self.types.bits(args[0]), [holders, top].concat());
                holders = self
                    .ancestry(starts)
                    .0
                    .into_iter()
                    .chain([family_of(self.program.statics.known(Known::Global))])
                    .collect();
                keys.push(key::PROTOS);
            }
            for (holder, &key) in holders.into_iter().flat_map(|holder| keys.iter().map(move |key| (holder, key))) {
                self.write(Store::Observed(holder, key), Ty::plain(plain::TRUE));
            }
        }
        Ty::plain(plain::VOID)
    }

    pub fn touch(&mut self, inst: &Inst, args: &[Ty]) -> Ty {
        let (key, holders) = (self.place(inst, args).0, self.types.families(args[0]).to_vec());
        let keys = match key {
            key::COMPUTED => vec![key::SOME],
            0.. if self.reflects => vec![key, key::COMPUTED],
            _ => vec![key],
        };
        let places = holders.into_iter().flat_map(|holder| keys.iter().map(move |&key| Store::Observed(holder, key)));
        let is_seen = self.read_all(places) != Ty::NONE;
        self.decide(inst, Decision::Needless(!is_seen));
        // Within a condition, others wait until it has been evaluated.
        Ty::truth(is_seen && !self.instances[self.task.instance].is_observed, true)
    }
}
