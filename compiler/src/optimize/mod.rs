//! Generic IR and its types → specific IR, with the effects of each function.
//!
//! Arithmetic, indexing and the like are methods of the library, so optimised code depends on [`inline`] to reduce
//! them to instructions. With `-O0` nothing is inlined, and every function may wait.

mod call_graph;
mod counters;
mod dead_code;
mod effects;
mod inline;
mod loads;
mod simplify;
mod specialize;
mod traversals;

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
        module.functions.values_mut().for_each(counters::use_integers);
    }
    effects::infer(&mut module, is_dynamic);
    module.functions.values_mut().for_each(simplify::simplify);
    module
}
