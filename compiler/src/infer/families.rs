//! Decides which values share a family.
//!
//! Lists, closures and the library's containers get one for each instance that makes them, so that a list of numbers
//! stays apart from a list of strings. An object that a method of the library makes gets one for each family that
//! the method works on. The clones of one of the program's own prototypes share one.

use super::InstanceId;
use super::solver::{Solver, Store};
use super::types::{Family, FamilyData, Kind};
use crate::ir::{FunctionId, Name, Value};
use rustc_hash::FxHashMap;

/// An instruction of an instance, by its result.
pub type Point = (InstanceId, Value);

/// A place in the source that makes values: an instruction, the call that it works for, and the prototype.
type Site = ((FunctionId, Value), Option<(FunctionId, Value)>, Option<Family>);

const MOST_ANCESTORS: usize = 64;
/// Clones of clones of clones, and so on, are one family.
const DEEPEST_CLONE: u32 = 3;

#[derive(Default)]
pub struct Origins {
    made: FxHashMap<(Point, Option<Family>), Family>,
    makers: FxHashMap<Family, (InstanceId, Site)>,
    by_site: FxHashMap<Site, Vec<Family>>,
    /// The objects that the library makes on behalf of another.
    parts: FxHashMap<(Site, Family), Family>,
    clones: FxHashMap<Family, Family>,
    clone_depths: FxHashMap<Family, u32>,
}

impl Origins {
    /// Whether the family is that of one place in the program, and not of a prototype's clones or a static value.
    pub fn has_place(&self, family: Family) -> bool {
        self.makers.contains_key(&family)
    }
}

impl Solver<'_> {
    /// The family of what an instruction makes.
    pub fn family_at(&mut self, point: Point, kind: Kind, proto: Option<Family>) -> Family {
        if let Some(&family) = self.origins.made.get(&(point, proto)) {
            return family;
        }
        let in_source = |(instance, value): Point| (self.instances[instance].function, value);
        let site = (in_source(point), self.calls.client(point.0).map(in_source), proto);
        let maker = &self.instances[self.calls.client(point.0).unwrap_or(point).0];
        let whole = self.subject(maker.function, maker.arguments[1]).filter(|_| kind == Kind::Object);
        let part = whole.and_then(|whole| self.origins.parts.get(&(site, whole)).copied());
        let crowded = part.or_else(|| self.origins.by_site.get(&site)?.get(self.library_budget()).copied());
        let family = crowded.or_else(|| self.made_by_recursion(point.0, site)).unwrap_or_else(|| {
            let name = match (proto, kind) {
                (Some(proto), _) => self.families[proto].name,
                (_, Kind::Closure(function)) => self.program.functions[function].name,
                _ => self.program.functions[site.0.0].name,
            };
            let family = self.new_family(kind, name);
            self.origins.makers.insert(family, (point.0, site));
            self.origins.by_site.entry(site).or_default().push(family);
            family
        });
        self.origins.made.insert((point, proto), family);
        self.origins.parts.extend(whole.map(|whole| ((site, whole), family)));
        family
    }

    fn new_family(&mut self, kind: Kind, name: Name) -> Family {
        self.families.push(FamilyData { kind, name, constant: None })
    }

    /// An instance that exists because of what the same site made would go on making families for ever. The library
    /// may do so a few times, as in `xs.map(f).map(g)`.
    fn made_by_recursion(&self, maker: InstanceId, site: Site) -> Option<Family> {
        let allowed = if site.1.is_none() && self.program.functions[site.0.0].is_library { 2 } else { 0 };
        let (mut ancestors, mut repeats, mut next) = (vec![maker], Vec::new(), 0);
        while let Some(&instance) = ancestors.get(next).filter(|_| next < MOST_ANCESTORS) {
            next += 1;
            ancestors.extend(self.calls.client(instance).map(|(client, _)| client));
            for family in
                self.instances[instance].arguments.iter().flat_map(|&ty| self.types.families(ty)).take(MOST_ANCESTORS)
            {
                let Some(&(maker, made_at)) = self.origins.makers.get(family) else { continue };
                if !ancestors.contains(&maker) {
                    ancestors.push(maker);
                    repeats.extend((made_at == site).then_some(*family));
                }
            }
        }
        repeats.first().copied().filter(|_| repeats.len() > allowed)
    }

    pub fn is_container_class(&self, family: Family) -> bool {
        self.families[family].constant.is_some_and(|object| self.program.statics.containers.contains(&object))
    }

    pub fn clone_of(&mut self, point: Point, proto: Family) -> Family {
        let depth = self.origins.clone_depths.get(&proto).copied().unwrap_or(0);
        let family = match self.origins.clones.get(&proto) {
            _ if self.is_container_class(proto) => self.family_at(point, Kind::Object, Some(proto)),
            Some(&family) => family,
            None if depth == DEEPEST_CLONE => proto,
            None => {
                let family = self.new_family(Kind::Object, self.families[proto].name);
                self.origins.clones.insert(proto, family);
                self.origins.clone_depths.insert(family, depth + 1);
                family
            }
        };
        let proto = self.types.one(proto);
        self.write(Store::Protos(family), proto);
        family
    }
}
