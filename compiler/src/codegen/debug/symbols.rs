//! The symbols of the program's functions. All are local, so the linker never takes one for C's `read` or `sin`.

use super::is_entry;
use crate::ir;
use cranelift_module::ModuleDeclarations;
use rustc_hash::FxHashMap;

/// The name of a quoted slot can have anything in it.
pub fn printable(name: &str) -> String {
    name.replace(|it: char| it.is_whitespace() || it.is_control(), "_")
}

/// Of the two halves of a function that waits, the one with its code gets its name.
pub fn readable(function: &ir::Function, tables: &ir::Tables) -> String {
    let name = printable(function.routine.map_or(&tables[function.name], |id| &tables.routines[id].name));
    if is_entry(function) { name + ".start" } else { name }
}

/// The names that are taken, each with the last number that was tried after it.
pub struct Names(FxHashMap<String, usize>);

impl Names {
    pub fn beside(declarations: &ModuleDeclarations) -> Self {
        let functions = declarations.get_functions().filter_map(|(_, it)| it.name.clone());
        let data = declarations.get_data_objects().filter_map(|(_, it)| it.name.clone());
        // A host has a `main` too.
        Self(functions.chain(data).chain(["main".to_owned()]).map(|name| (name, 1)).collect())
    }

    /// `name`, then `name.2`, `name.3` and so on.
    pub fn unique(&mut self, name: &str) -> String {
        let mut candidate = name.to_owned();
        while self.0.contains_key(&candidate) {
            let number = self.0.entry(name.to_owned()).or_default();
            *number += 1;
            candidate = format!("{name}.{number}");
        }
        self.0.insert(candidate.clone(), 1);
        candidate
    }
}
