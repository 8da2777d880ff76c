//! The names by which debuggers and profilers know functions: `Robot.turn`, `patrol.helper`, `patrol.trail`.

use super::Resolver;
use crate::ir::{Name, Routine, RoutineId};

/// It is not `main`, which is C's, and where backtraces stop.
const TOP_LEVEL: &str = "toplevel";

impl Resolver<'_> {
    /// For a function that is about to be resolved, whose traces show `shown`. Also gives its
    /// [`prefix`](super::scopes::Enclosing::prefix).
    pub(super) fn routine(&mut self, name: Name, shown: Name) -> (RoutineId, String) {
        let (label, shown) = (&self.tables[name], &self.tables[shown]);
        let name = match self.scopes.functions.last() {
            _ if self.in_library() => label.to_owned(),
            None => TOP_LEVEL.to_owned(),
            Some(outer) if label == shown => format!("{}{label}", outer.prefix),
            Some(outer) => {
                let role = label.strip_prefix(shown).unwrap_or(label).trim_start_matches('.');
                format!("{}.{role}", self.tables.routines[outer.routine].name)
            }
        };
        let prefix = match self.scopes.functions.last() {
            _ if label == shown => format!("{name}."),
            outer => outer.map(|outer| outer.prefix.clone()).unwrap_or_default(),
        };
        (self.tables.routines.push(Routine { name, span: None, origin: crate::internal::focus() }), prefix)
    }

    /// Names the functions that `resolve` declares after an object.
    pub(super) fn owned_by<T>(&mut self, owner: Option<&str>, resolve: impl FnOnce(&mut Self) -> T) -> T {
        let prefix = &mut self.scopes.function().prefix;
        let length = prefix.len();
        prefix.extend(owner.into_iter().flat_map(|owner| [owner, "."]));
        let resolved = resolve(self);
        self.scopes.function().prefix.truncate(length);
        resolved
    }
}
