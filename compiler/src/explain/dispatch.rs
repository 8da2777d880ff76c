//! The messages and calls whose code is chosen at run time, and among what.

use crate::infer::types::{Ty, plain};
use crate::infer::{Analysis, Decision, Holder, Instance};
use crate::ir::*;
use crate::source::Span;
use cranelift_entity::EntityRef;
use indexmap::IndexSet;

/// Whether it may tell kinds of value apart, or search for a slot.
pub fn is_test(op: Op) -> bool {
    use {Entry::*, Primitive::*};
    matches!(op, Op::HasShape(_) | Op::Primitive(Same | IsFloat | IsBoolean))
        || matches!(op, Op::Runtime(sinew_find | sinew_update | sinew_define) | Op::Direct(_))
}

/// For the places at which such tests are left.
pub fn describe(program: &Program, analysis: &Analysis, tested: &IndexSet<Span>) -> Vec<(Span, String)> {
    let mut found = Vec::new();
    for instance in analysis.called_instances(program) {
        for inst in program.functions[instance.function].insts() {
            if let Place::At(location) = inst.place
                && let span = program.tables[location].span
                && tested.contains(&span)
            {
                found.extend(reason(program, analysis, instance, inst).map(|text| (span, format!("dynamic: {text}"))));
            }
        }
    }
    found
}

fn reason(program: &Program, analysis: &Analysis, instance: &Instance, inst: &Inst) -> Option<String> {
    let describe = |ty: Ty| analysis.describe(ty, &program.tables);
    match (inst.op, instance.decisions.get(&inst.result)?) {
        (Op::Send(Message { name, .. }) | Op::Update { name, .. }, Decision::Arms(arms)) => {
            let (name, receiver) = (&program.tables[name], describe(instance.values[inst.args[0].index()]));
            let steps = || arms.iter().flat_map(|arm| &arm.steps);
            // A test for `nil` costs next to nothing.
            let kinds = arms.iter().filter(|arm| !analysis.types.has(arm.receiver, plain::NIL | plain::VOID)).count();
            let functions = steps().map(|step| step.callees.len()).max().unwrap_or(0);
            if matches!(name, "$sendTo" | "$passTo") {
                return Some("labels and spreads are matched when the call runs".to_owned());
            }
            let name = if name.starts_with('$') { "the library".to_owned() } else { format!("`{name}`") };
            if steps().any(|step| step.holder == Holder::Unknown) {
                Some(format!(
                    "{name} is searched for, since prototypes change or there are many kinds of receiver: {receiver}"
                ))
            } else if kinds > 1 {
                Some(format!("{name} tests a value that can be {receiver}"))
            } else {
                (functions > 1).then(|| format!("{name} holds one of {functions} functions"))
            }
        }
        (Op::Call(_), Decision::Call(callees)) => {
            (callees.len() > 1).then(|| format!("the call is to one of {} functions", callees.len()))
        }
        _ => None,
    }
}
