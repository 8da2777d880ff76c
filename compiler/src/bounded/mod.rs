//! Specific IR → the proof that every instant ends and that the program fits in a reserve of memory, with the IR
//! changed to give its temporaries back to that reserve.
//!
//! A bounded program has no recursion, so its calls form a finite tree. [`flow`] interprets that tree over ranges of
//! numbers and the places where objects are made, which gives each counted loop a bound. [`lifetimes`] then finds
//! the *scopes* (iterations, trails, frames of a traversal) that nothing made in them outlives, [`instants`] shows
//! that every other loop waits, and [`needs`] adds up what can be alive at once.
//!
//! The library is proved with the program. All that is taken on trust is that its uncounted loops end, and the few
//! claims that it makes through primitives such as `$borrowed`.

mod conditions;
mod contents;
mod entries;
mod exceptions;
mod flow;
mod instants;
mod lasting;
mod lifetimes;
mod needs;
mod outline;
mod payloads;
mod peak;
mod primitives;
mod recycling;
mod scopes;
mod values;

use crate::diagnostic::Diagnostic;
use crate::ir::Module;
use crate::source::Sources;
use flow::Flow;
use lasting::Lasting;
use lifetimes::Lifetimes;
pub use needs::Needs;
use recycling::Plan;

pub fn prove(module: &mut Module, sources: &Sources) -> Result<Needs, Vec<Diagnostic>> {
    let (needs, plan) = analyse(&Flow::solve(module, sources.start())).map_err(|mut errors| {
        // What is wrong with a line often follows from the first thing that is.
        errors.sort_by_key(|error| sources.line(error.span));
        errors.dedup_by_key(|error| sources.line(error.span));
        errors
    })?;
    plan.apply(module);
    Ok(needs)
}

fn analyse(flow: &Flow) -> Result<(Needs, Plan), Vec<Diagnostic>> {
    if !flow.errors.is_empty() {
        return Err(flow.errors.values().cloned().collect());
    }
    let lasting = Lasting::find(flow);
    let lifetimes = Lifetimes::find(flow, &lasting);
    let errors =
        [Lasting::overlapping_runs(flow), lifetimes.errors(flow, &lasting), instants::endless_loops(flow, &lifetimes)]
            .concat();
    if errors.is_empty() { Ok((Needs::count(flow, &lifetimes)?, Plan::new(flow, &lifetimes))) } else { Err(errors) }
}
