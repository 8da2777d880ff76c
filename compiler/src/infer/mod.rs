//! Generic IR → the types of the whole program.
//!
//! Types flow from where values are made to slots, parameters and results, until nothing changes. A function is
//! analysed once for each list of argument types that it is called with (an *instance*), within a budget. Only code
//! that can be reached with some value is analysed, so a test that a type decides prunes its other branch.
//!
//! Within a function the analysis follows SSA values. Slots, items, cells and locals have one type for all time.

mod callers;
mod calls;
mod check;
mod families;
mod lookup;
mod messages;
mod monitors;
mod queries;
mod reflection;
mod solver;
mod transfer;
pub mod types;

use crate::diagnostic::Diagnostic;
use crate::ir::{Block, FunctionId, Local, Name, Program, StaticId, Value, ids};
use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
pub use reflection::lazy_calls;
use rustc_hash::{FxHashMap, FxHashSet};
use types::{Family, FamilyData, Ty, Types};

ids! {
    InstanceId,
}

/// A function, for one list of argument types.
pub struct Instance {
    pub function: FunctionId,
    /// The closure, `this`, then the arguments that were given.
    pub arguments: Vec<Ty>,
    /// Whether it runs as a part of a monitored condition.
    pub is_observed: bool,
    pub result: Ty,
    pub values: Vec<Ty>,
    pub locals: FxHashMap<Local, Ty>,
    /// How many instructions of each block can be reached, counting the terminator.
    pub reached: SecondaryMap<Block, u32>,
    /// By the result of the instruction.
    pub decisions: FxHashMap<Value, Decision>,
}

/// What inference found that an instruction can do.
pub enum Decision {
    /// For an instruction that looks for a slot: one arm for each kind of receiver.
    Arms(Vec<Arm>),
    Call(Vec<Callee>),
    /// For each prototype, the family of its clones.
    Clones(Vec<(Family, Family)>),
    /// For the note of a read or the barrier of a write: whether it can be left out.
    Needless(bool),
    /// For an annotation.
    Expect {
        always_holds: bool,
        never_holds: bool,
    },
}

pub struct Arm {
    pub receiver: Ty,
    /// Where to look, in order.
    pub steps: Vec<Step>,
}

pub struct Step {
    /// That of the message, or `fallback`.
    pub name: Name,
    pub holder: Holder,
    /// The object that takes the receiver's place if the slot is found here.
    pub owner: Option<StaticId>,
    pub found: Ty,
    pub is_certain: bool,
    pub callees: Vec<Callee>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    /// The object so many prototypes above the receiver.
    Above(u32, Family),
    Static(StaticId),
    /// Only a search at run time can tell.
    Unknown,
}

pub struct Callee {
    pub function: Family,
    /// `None` if it does not take so many arguments.
    pub instance: Option<InstanceId>,
}

pub struct Analysis {
    pub types: Types,
    /// The first ones are the statics, in their order.
    pub families: PrimaryMap<Family, FamilyData>,
    /// The slots that each family of objects can have.
    pub slots: SecondaryMap<Family, Vec<Name>>,
    /// Those that code can create, assign or remove by name.
    pub assigned: FxHashSet<(Family, Name)>,
    /// The families that can also have slots of any other name.
    pub open: EntitySet<Family>,
    pub instances: PrimaryMap<InstanceId, Instance>,
    pub main: InstanceId,
}

pub fn infer(program: &Program) -> Analysis {
    solver::Solver::new(program, false).solve()
}

/// Fails if the types make an error certain.
pub fn check(program: &Program, analysis: &Analysis) -> Result<(), Vec<Diagnostic>> {
    let mut errors = check::certain_errors(program, analysis);
    errors.extend(messages::wrong_fields(program, analysis));
    if errors.is_empty() {
        return Ok(());
    }
    // Nothing after a certain error can be reached, so the others show only if values pass the checks that they fail.
    errors.extend(check::certain_errors(program, &solver::Solver::new(program, true).solve()));
    errors.sort_by_key(|error| error.span);
    errors.dedup_by_key(|error| error.span);
    Err(errors)
}

impl Decision {
    pub fn callees(&self) -> Vec<&Callee> {
        match self {
            Self::Arms(arms) => arms.iter().flat_map(|arm| &arm.steps).flat_map(|step| &step.callees).collect(),
            Self::Call(callees) => callees.iter().collect(),
            Self::Clones(_) | Self::Needless(_) | Self::Expect { .. } => Vec::new(),
        }
    }
}
