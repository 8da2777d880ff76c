//! Checks the invariants of the IR. A failure is a fault of the compiler.

use super::flow::{self, Dominators};
use super::*;
use crate::internal;
use cranelift_entity::SecondaryMap;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Stage {
    Generic,
    Specific,
    Framed,
}

type Functions = PrimaryMap<FunctionId, Function>;

pub fn verify(functions: &Functions, tables: &Tables, stage: Stage) -> Result<(), String> {
    functions.values().try_for_each(|function| {
        internal::focus_on(function.origin);
        let verifier = Verifier { functions, function, tables, stage };
        verifier.run().map_err(|problem| format!("{stage:?} IR of `{}` is invalid: {problem}", &tables[function.name]))
    })
}

struct Verifier<'a> {
    functions: &'a Functions,
    function: &'a Function,
    tables: &'a Tables,
    stage: Stage,
}

fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

impl Verifier<'_> {
    fn run(&self) -> Result<(), String> {
        let order = flow::order(self.function);
        let predecessors = flow::predecessors(self.function, &order);
        require(predecessors[Function::ENTRY].is_empty(), "something jumps to the entry")?;
        let dominators = Dominators::new(&order, &predecessors);
        // Dominators come first in the order, so a definition is seen before any valid use.
        let mut defined: SecondaryMap<Value, Option<Block>> = SecondaryMap::new();
        for &id in &order {
            let block = &self.function.blocks[id];
            let uses = |values: &[Value], defined: &SecondaryMap<Value, Option<Block>>| {
                let is_available = |&value: &Value| {
                    self.function.values[value].constant.is_some()
                        || defined[value].is_some_and(|at| dominators.dominates(at, id))
                };
                require(values.iter().all(is_available), "a value is used where it may not be defined")
            };
            for &param in &block.params {
                require(defined[param].replace(id).is_none(), "a value is defined twice")?;
            }
            for inst in &block.insts {
                internal::focus_on(self.tables.span(inst.place));
                uses(&inst.args, &defined)?;
                require(defined[inst.result].replace(id).is_none(), "a value is defined twice")?;
                self.inst(inst)?;
            }
            uses(&block.terminator.operands(), &defined)?;
            self.terminator(&block.terminator)?;
        }
        Ok(())
    }

    fn types(&self, values: &[Value]) -> Vec<Type> {
        values.iter().map(|&value| self.function.values[value].ty).collect()
    }

    fn fit(&self, values: &[Value], wanted: &[Type], what: &str) -> Result<(), String> {
        let given = self.types(values);
        let alike = |(given, wanted): (&Type, &Type)| {
            self.stage == Stage::Generic || given.representation() == wanted.representation()
        };
        if given.len() == wanted.len() && given.iter().zip(wanted).all(alike) {
            return Ok(());
        }
        Err(format!("{what} takes {wanted:?}, given {given:?}"))
    }

    fn inst(&self, inst: &Inst) -> Result<(), String> {
        require(
            inst.unwind.is_none_or(|handler| self.function.blocks[handler].params.is_empty()),
            "a handler has parameters",
        )?;
        require(self.stage == Stage::Generic || !inst.op.is_generic(), "a generic instruction remains")?;
        match inst.op {
            Op::Direct(callee) => {
                let callee = &self.functions[callee];
                let params: Vec<Type> = callee.params().iter().map(|&param| callee.values[param].ty).collect();
                self.fit(&inst.args, &params, "a function")?;
                self.fit(&[inst.result], &[callee.result], "the result of a function")
            }
            Op::Runtime(entry) if self.stage == Stage::Framed && entry.manner() == Manner::Waits => {
                self.fit(&inst.args, &[&[Type::Dynamic, Type::Integer], entry.signature().0].concat(), entry.symbol())
            }
            Op::Release | Op::Address(_) if self.stage == Stage::Framed => {
                Err("an implicit use of the frame remains".to_owned())
            }
            Op::Set(local) => self.fit(&inst.args, &[self.function.locals[local].ty], "a local"),
            Op::Get(local) => self.fit(&[inst.result], &[self.function.locals[local].ty], "a local"),
            Op::Load { .. } | Op::Store { .. } | Op::Offset { .. } => {
                self.fit(&inst.args[..1], &[Type::Dynamic], "an address")
            }
            op => op.signature().map_or(Ok(()), |(params, result)| {
                self.fit(&inst.args, params, "an operation")?;
                self.fit(&[inst.result], &[result], "the result of an operation")
            }),
        }
    }

    fn terminator(&self, terminator: &Terminator) -> Result<(), String> {
        let enter =
            |block: Block, args: &[Value]| self.fit(args, &self.types(&self.function.blocks[block].params), "a block");
        match terminator {
            Terminator::Jump(target, args) => enter(*target, args),
            Terminator::Branch(condition, then, otherwise) => {
                self.fit(&[*condition], &[Type::Boolean], "a branch").and(enter(*then, &[])).and(enter(*otherwise, &[]))
            }
            Terminator::Return(value) => self.fit(&[*value], &[self.function.result], "a return"),
            Terminator::Suspend(..) | Terminator::Resume { .. } if self.stage != Stage::Framed => {
                Err("a state machine exists before `frames`".to_owned())
            }
            Terminator::Suspend(value, state) => enter(*state, &[*value]),
            Terminator::Resume { value, start, states, .. } => {
                states.iter().try_for_each(|&state| enter(state, &[*value])).and(enter(*start, &[]))
            }
            Terminator::Unreachable => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::builder::Builder;
    use super::*;

    fn problem(build: impl FnOnce(&mut Builder)) -> Option<String> {
        let mut tables = Tables::default();
        let mut builder = Builder::new(Function::new(tables.name("f"), false, Type::Float));
        build(&mut builder);
        verify(&[builder.function].into_iter().collect(), &tables, Stage::Specific).err()
    }

    #[test]
    fn refuses_a_use_that_its_definition_does_not_dominate() {
        let problem = problem(|builder| {
            let (condition, join) = (builder.param(Function::ENTRY, Type::Boolean), builder.block());
            builder.leave_if(condition, true, join);
            let one = builder.constant(Const::number(1.0));
            let negated = builder.primitive(Primitive::Negate, &[one]);
            builder.jump(join, &[]);
            builder.enter(join);
            builder.terminate(Terminator::Return(negated));
        });
        assert!(problem.is_some_and(|problem| problem.contains("may not be defined")));
    }

    #[test]
    fn refuses_a_boxed_operand_of_arithmetic() {
        let negate = |ty| {
            problem(|builder| {
                let operand = builder.param(Function::ENTRY, ty);
                let negated = builder.primitive(Primitive::Negate, &[operand]);
                builder.terminate(Terminator::Return(negated));
            })
        };
        assert_eq!(negate(Type::Float), None);
        assert!(negate(Type::Dynamic).is_some_and(|problem| problem.contains("takes [Float], given [Dynamic]")));
    }
}
