//! What messages need to know of an analysis.

use super::types::{Kind, Ty, plain};
use super::{Analysis, Instance};
use crate::diagnostic::with_article;
use crate::ir::{Inst, Program, Tables};
use indexmap::IndexSet;

/// How many kinds of value a description names.
const MOST_NAMED: usize = 4;

impl Instance {
    pub fn reached_insts<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = &'a Inst> {
        let blocks = program.functions[self.function].blocks.iter();
        blocks.flat_map(|(id, block)| block.insts.iter().take(self.reached[id] as usize))
    }
}

impl Analysis {
    /// Leaves out those that were made for types that have since grown.
    pub fn called_instances(&self, program: &Program) -> Vec<&Instance> {
        let (mut called, mut all) = (IndexSet::from([self.main]), Vec::new());
        while let Some(instance) = called.get_index(all.len()).map(|&id| &self.instances[id]) {
            let decisions =
                program.functions[instance.function].insts().filter_map(|it| instance.decisions.get(&it.result));
            called.extend(decisions.flat_map(|decision| decision.callees()).filter_map(|callee| callee.instance));
            all.push(instance);
        }
        all
    }

    /// A type, in words.
    pub fn describe(&self, ty: Ty, tables: &Tables) -> String {
        let plain = [
            (plain::NUMBER, "a Float"),
            (plain::BOOLEAN, "a Boolean"),
            (plain::STRING, "a String"),
            (plain::NIL, "nil"),
            (plain::VOID, "void"),
        ];
        let plain = plain.into_iter().filter(|(bits, _)| self.types.has(ty, *bits)).map(|(_, text)| text.to_owned());
        let families = self.types.families(ty).iter().map(|&family| &self.families[family]);
        let families = families.map(|family| match family.kind {
            Kind::List => "a List".to_owned(),
            Kind::Closure(_) => "a function".to_owned(),
            _ => with_article(&tables[family.name]),
        });
        let mut kinds: Vec<String> = plain.chain(families).collect::<IndexSet<_>>().into_iter().collect();
        if let others @ 2.. = kinds.len().saturating_sub(MOST_NAMED) {
            kinds.splice(MOST_NAMED.., [format!("one of {others} others")]);
        }
        kinds.join(" or ")
    }
}
