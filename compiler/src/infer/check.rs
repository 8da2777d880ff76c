//! The errors that types make certain: an instruction is reported only if it fails in every instance that reaches it.

use super::types::{Kind, Ty};
use super::{Analysis, Decision, Instance, InstanceId};
use crate::abi::SendMode;
use crate::diagnostic::{Diagnostic, with_article};
use crate::ir::{Class, Const, Expectation, FunctionId, Inst, Op, Place, Program, Value};
use crate::source::Span;
use cranelift_entity::EntityRef;
use indexmap::IndexMap;

/// How many calls of the library may stand between a call and the parameter that refuses its argument.
const DEEPEST_RELAY: u32 = 3;

pub fn certain_errors(program: &Program, analysis: &Analysis) -> Vec<Diagnostic> {
    let checker = Checker { program, analysis };
    let mut verdicts: IndexMap<(FunctionId, Value), Option<Diagnostic>> = IndexMap::new();
    for instance in analysis.called_instances(program) {
        for inst in instance.reached_insts(program) {
            if let (Some(span), Op::Send(_) | Op::Call { .. } | Op::Expect(_)) = (checker.span(inst), inst.op) {
                let error = checker.error(instance, inst, span);
                let is_fine = error.is_none();
                verdicts.entry((instance.function, inst.result)).or_insert(error).take_if(|_| is_fine);
            }
        }
    }
    verdicts.into_values().flatten().collect()
}

fn callees(instance: &Instance, inst: &Inst) -> Vec<Option<InstanceId>> {
    instance
        .decisions
        .get(&inst.result)
        .iter()
        .flat_map(|decision| decision.callees())
        .map(|callee| callee.instance)
        .collect()
}

struct Checker<'a> {
    program: &'a Program,
    analysis: &'a Analysis,
}

/// An annotation that a value of this type cannot meet.
struct Mismatch {
    expectation: Expectation,
    given: Ty,
    declared_at: Span,
}

impl Checker<'_> {
    fn span(&self, inst: &Inst) -> Option<Span> {
        let Place::At(location) = inst.place else { return None };
        // What the compiler has added stands nowhere in the source, and may never run.
        Some(self.program.tables[location].span).filter(|span| !span.range().is_empty())
    }

    fn mismatch(&self, instance: &Instance, inst: &Inst) -> Option<Mismatch> {
        let Op::Expect(expectation) = inst.op else { return None };
        let constant = self.program.functions[instance.function].values[inst.args[0]].constant;
        let is_fraction = matches!(constant, Some(Const::Float(bits)) if f64::from_bits(bits).fract() != 0.0);
        let fails = matches!(instance.decisions.get(&inst.result), Some(Decision::Expect { never_holds: true, .. }))
            || (is_fraction && expectation.class == Some(Class::Integer));
        Some(Mismatch { expectation, given: instance.values[inst.args[0].index()], declared_at: self.span(inst)? })
            .filter(|_| fails)
    }

    /// The parameter that refuses the arguments of a call, whichever function that call runs.
    fn refusal(&self, instance: &Instance, inst: &Inst, depth: u32) -> Option<Mismatch> {
        if depth > DEEPEST_RELAY {
            return None;
        }
        let refusal = |callee: Option<InstanceId>| {
            let callee = &self.analysis.instances[callee?];
            let own = |inner| self.mismatch(callee, inner).filter(|it| it.expectation.is_parameter);
            callee.reached_insts(self.program).find_map(|inner| {
                match self.program.functions[callee.function].is_library {
                    // The library relays a refusal only if that leaves it no way to return.
                    true if callee.result != Ty::NONE => None,
                    true => own(inner).or_else(|| self.refusal(callee, inner, depth + 1)),
                    false => own(inner),
                }
            })
        };
        callees(instance, inst).into_iter().map(refusal).collect::<Option<Vec<_>>>()?.pop()
    }

    fn error(&self, instance: &Instance, inst: &Inst, span: Span) -> Option<Diagnostic> {
        if let Op::Send(message) = inst.op
            && message.is_statement
            && message.mode == SendMode::Read
            && self.only_names_function(instance, inst)
        {
            let name = &self.program.tables[message.name];
            let error = Diagnostic::new(span, format!("this names the function `{name}`, but does not call it"));
            return Some(error.advise(format!("write `{name}()`")));
        }
        let own = self.mismatch(instance, inst).filter(|it| !it.expectation.is_parameter);
        let Mismatch { expectation, given, declared_at } = own.or_else(|| self.refusal(instance, inst, 0))?;
        let (subject, wanted) =
            (&self.program.tables[expectation.subject], &self.program.tables[expectation.type_name]);
        let error = Diagnostic::new(span, format!("{subject} must be {}", with_article(wanted)));
        let error = error.advise(format!("it is given {}", self.analysis.describe(given, &self.program.tables)));
        Some(if declared_at == span { error } else { error.relate(declared_at, format!("declared as {wanted} here")) })
    }

    fn only_names_function(&self, instance: &Instance, inst: &Inst) -> bool {
        let (types, result) = (&self.analysis.types, instance.values[inst.result.index()]);
        let is_function = |&family| matches!(self.analysis.families[family].kind, Kind::Closure(_));
        let runs_nothing =
            instance.decisions.get(&inst.result).map(Decision::callees).is_some_and(|all| all.is_empty());
        runs_nothing && result != Ty::NONE && types.bits(result) == 0 && types.families(result).iter().all(is_function)
    }
}
