//! What an instruction, a loop or a function may change in memory.

use crate::ir::*;
use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};

/// A set of kinds of place. Slots of different names never overlap, so each name is one, though some share a bit.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Places(u128);

/// For each function.
pub type Summaries = SecondaryMap<FunctionId, Places>;

impl Places {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u128::MAX);
    pub const LENGTHS: Self = Self(1);
    pub const ITEMS: Self = Self(2);

    pub fn slot(name: Name) -> Self {
        Self(4 << (name.index() % 126))
    }

    pub fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn written_by(op: Op, summaries: &Summaries) -> Self {
        use Entry::*;
        match op {
            Op::Store { name, .. } => Self::slot(name),
            Op::Primitive(Primitive::ListPut) => Self::ITEMS,
            Op::Primitive(Primitive::ListPush) => Self::LENGTHS,
            Op::Direct(callee) => summaries[callee],
            Op::Runtime(sinew_list_insert | sinew_list_fill | sinew_list_remove | sinew_list_clear) => {
                Self::LENGTHS.or(Self::ITEMS)
            }
            Op::Runtime(sinew_define | sinew_update | sinew_remove | sinew_set_protos) => Self::ALL,
            Op::Runtime(sinew_set_slot | sinew_remove_slot | sinew_copy_slots | sinew_spread) => Self::ALL,
            // Other trails may run.
            Op::Runtime(entry) if entry.manner() == Manner::Waits => Self::ALL,
            Op::Release => Self::ALL,
            _ => Self::NONE,
        }
    }

    /// Leaves out the stores into what the function has just made, of which its caller knows nothing.
    pub fn written_in(function: &Function, summaries: &Summaries) -> Self {
        let mut is_new = EntitySet::new();
        function
            .insts()
            .filter(|inst| matches!(inst.op, Op::Allocate { .. }))
            .for_each(|it| _ = is_new.insert(it.result));
        let seen =
            function.insts().filter(|inst| !matches!(inst.op, Op::Store { .. }) || !is_new.contains(inst.args[0]));
        seen.fold(Self::NONE, |all, inst| all.or(Self::written_by(inst.op, summaries)))
    }
}
