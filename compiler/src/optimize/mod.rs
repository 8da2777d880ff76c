//! Generic IR and its types → specific IR, with the effects of each function.
//!
//! Arithmetic, indexing and the like are methods of the library, so optimised code depends on [`inline`] to reduce
//! them to instructions. With `-O0` nothing is inlined, and every function may wait.

mod call_graph;
mod dead_code;
mod effects;
mod holes;
mod inline;
mod integers;
mod races;
mod ranges;
mod redundancy;
mod scalars;
mod simplify;
mod specialize;
mod traversals;
mod writes;

pub use call_graph::components;

use crate::infer::Analysis;
use crate::ir::{Module, Program};

pub fn optimize(program: &Program, analysis: Option<&Analysis>) -> Module {
    let mut module = specialize::specialize(program, analysis);
    let is_dynamic = analysis.is_none();
    module.functions.values_mut().for_each(simplify::simplify);
    traversals::settle(&mut module, is_dynamic);
    effects::guard_recursion(&mut module, is_dynamic);
    effects::drop_idle_releases(&mut module, is_dynamic);
    if !is_dynamic {
        inline::inline(&mut module);
        call_graph::drop_uncalled(&mut module);
    }
    effects::infer(&mut module, is_dynamic);
    module.functions.values_mut().for_each(simplify::simplify);
    module
}

/// What would hide the program's objects and loops from the proof that it is bounded, and so comes after that.
pub fn refine(module: &mut Module) {
    holes::drop_tests(module);
    let effects = module.functions.values().map(|function| function.effects).collect();
    for function in module.functions.values_mut() {
        simplify::simplify(function);
        if function.effects.waits {
            races::use_proxies(function, &effects)
        } else {
            scalars::replace(function)
        }
        integers::use_integers(function, &module.tables);
        simplify::simplify(function);
    }
}
