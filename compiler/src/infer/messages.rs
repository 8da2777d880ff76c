//! The fields that a message of ROS is certain to lack: where one that has arrived is read, and where a form that is
//! sent gets its labels. As in [`check`](super::check), an instruction is reported only if it fails in every instance.

use super::types::{Family, Ty, plain};
use super::{Analysis, Decision, Instance};
use crate::diagnostic::{Diagnostic, closest};
use crate::ir::{Inst, MessageType, Name, Op, Place, Program, Tables};
use crate::source::Span;
use cranelift_entity::EntityRef;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

#[derive(Default)]
struct Roles<'a> {
    arrived: FxHashMap<Family, &'a MessageType>,
    /// The types that a family may be sent as, and whether it is surely sent: nothing else can be there.
    sent: FxHashMap<Family, Vec<(&'a MessageType, bool)>>,
}

pub fn wrong_fields(program: &Program, analysis: &Analysis) -> Vec<Diagnostic> {
    let types = &program.tables.boundary.messages;
    if types.is_empty() {
        return Vec::new();
    }
    let (instances, mut roles) = (analysis.called_instances(program), Roles::default());
    for instance in &instances {
        if let Some(ty) = types.iter().find(|it| it.reader == instance.function) {
            roles.arrived.extend(analysis.types.families(instance.result).iter().map(|&family| (family, ty)));
        } else if let Some(ty) = types.iter().find(|it| it.writer == instance.function) {
            let given = analysis.types.families(instance.arguments.last().copied().unwrap_or(Ty::NONE));
            let made: Vec<_> = given.iter().filter(|&&it| analysis.families[it].constant.is_none()).collect();
            made.iter().for_each(|&&family| roles.sent.entry(family).or_default().push((ty, made.len() == 1)));
        }
    }
    let mut verdicts: IndexMap<(Span, Name), Option<&MessageType>> = IndexMap::new();
    for instance in instances {
        for inst in instance.reached_insts(program) {
            if let (Place::At(location), Some((name, lacking))) = (inst.place, roles.judge(analysis, instance, inst)) {
                verdicts.entry((program.tables[location].span, name)).or_insert(lacking).take_if(|_| lacking.is_none());
            }
        }
    }
    verdicts.into_iter().filter_map(|((span, name), ty)| Some(report(span, name, ty?, &program.tables))).collect()
}

impl<'a> Roles<'a> {
    /// For an instruction that reads or makes a slot: its name, and the type that is certain to lack it, if any.
    fn judge(&self, analysis: &Analysis, instance: &Instance, inst: &Inst) -> Option<(Name, Option<&'a MessageType>)> {
        let object = instance.values[inst.args.first()?.index()];
        let families = analysis.types.families(object);
        match (inst.op, instance.decisions.get(&inst.result)) {
            (Op::Send(message), Some(Decision::Arms(arms))) => {
                let fails = arms.iter().all(|arm| arm.steps.is_empty())
                    && analysis.types.bits(object) & !(plain::NIL | plain::VOID | plain::CHANGED) == 0;
                let types: Option<Vec<_>> = families.iter().map(|it| self.arrived.get(it).copied()).collect();
                Some((message.name, types.filter(|_| fails).and_then(|mut all| all.pop())))
            }
            (Op::Define(name), _) => {
                let uses = || families.iter().filter_map(|it| self.sent.get(it)).flatten();
                let fails = families.len() == 1 && uses().all(|(ty, _)| !ty.fields.contains(&name));
                Some((name, uses().find(|&&(_, is_sure)| fails && is_sure).map(|it| it.0)))
            }
            _ => None,
        }
    }
}

fn report(span: Span, name: Name, ty: &MessageType, tables: &Tables) -> Diagnostic {
    let (text, fields) = (&tables[name], Vec::from_iter(ty.fields.iter().map(|&it| &tables[it])));
    let advice = match closest(text, fields.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if fields.is_empty() => "it has no fields".to_owned(),
        None => format!("it has {}", fields.join(", ")),
    };
    Diagnostic::new(span, format!("{} has no field `{text}`", ty.name)).advise(advice)
}
