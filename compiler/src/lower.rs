//! The core language → generic IR.
//!
//! A variable becomes SSA values, unless closures share it (a cell) or it changes inside a `try` or a `par` that it
//! was declared outside of (a local). The branches of a `par` stay in their function:
//!
//! ```text
//! open_group g
//! if fork(g, t1) { first branch;  end_branch }     // fork returns twice: in the branch, then in the parent
//! if fork(g, t2) { second branch; end_branch }
//! join g
//! ```

use crate::abi::{GROUP_WORDS, GroupKind, TRAIL_WORDS};
use crate::internal;
use crate::ir::builder::Builder;
use crate::ir::*;
use crate::resolve::core::{self, Expr, Label, Variable, VariableData};
use cranelift_entity::PrimaryMap;
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn lower(program: core::Program) -> Program {
    let core::Program { mut tables, statics, variables, functions, main, has_triggers, notifier } = program;
    let lower = |function: &core::Function| {
        let origin = tables.routines[function.routine].origin;
        internal::focus_on(origin);
        let mut lowering = Lowering {
            builder: Builder::new(Function::new(function.name, function.is_library, Type::Dynamic)),
            variables: &variables,
            functions: &functions,
            tables: &mut tables,
            has_triggers,
            in_memory: FxHashSet::default(),
            homes: FxHashMap::default(),
            labels: FxHashMap::default(),
        };
        lowering.builder.function.routine = Some(function.routine);
        lowering.find_locals(&function.body, 0, &mut FxHashMap::default());
        lowering.function(function);
        Function { origin, ..lowering.builder.function }
    };
    let signatures = functions.values().map(|function| function.signature).collect();
    let mut program = Program { functions: functions.values().map(lower).collect(), tables, statics, signatures, main };
    if let Some(notifier) = notifier {
        barriers::insert(&mut program, notifier);
    }
    program
}

#[derive(Clone, Copy)]
enum Home {
    Value(Value),
    Cell(Value),
    Local(Local),
}

/// A block where paths meet. Its parameters are a result, then the variables that differ between the paths.
#[derive(Clone)]
struct Join {
    block: Block,
    variables: Vec<Variable>,
}

struct Lowering<'a> {
    builder: Builder,
    variables: &'a PrimaryMap<Variable, VariableData>,
    functions: &'a PrimaryMap<FunctionId, core::Function>,
    tables: &'a mut Tables,
    has_triggers: bool,
    in_memory: FxHashSet<Variable>,
    homes: FxHashMap<Variable, Home>,
    labels: FxHashMap<Label, Join>,
}

impl Lowering<'_> {
    /// `depth` counts the enclosing regions that can be left, or entered, in the middle.
    fn find_locals(&mut self, expr: &Expr, depth: u32, declared: &mut FxHashMap<Variable, u32>) {
        match expr {
            Expr::Let(variable, None) => _ = self.in_memory.insert(*variable),
            Expr::Let(variable, _) => _ = declared.insert(*variable, depth),
            Expr::Assign(variable, _) if depth > declared.get(variable).copied().unwrap_or(0) => {
                _ = self.in_memory.insert(*variable)
            }
            _ => {}
        }
        for (index, child) in expr.children().into_iter().enumerate() {
            let is_region = matches!((expr, index), (Expr::Par(..), _) | (Expr::Handle { .. }, 0));
            self.find_locals(child, depth + u32::from(is_region), declared);
        }
    }

    fn is_cell(&self, variable: Variable) -> bool {
        self.variables[variable].is_captured && self.variables[variable].is_assigned
    }

    fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        self.builder.emit(op, args, op.signature().map_or(Type::Dynamic, |(_, result)| result))
    }

    fn void(&mut self) -> Value {
        self.builder.constant(Const::Void)
    }

    fn function(&mut self, function: &core::Function) {
        let closure = self.builder.param(Function::ENTRY, Type::Dynamic);
        for &variable in &function.params {
            let value = self.builder.param(Function::ENTRY, Type::Dynamic);
            self.declare(variable, Some(value));
        }
        for (&variable, index) in function.captures.iter().zip(0..) {
            let value = self.emit(Op::Capture(index), &[closure]);
            self.builder.function.values[value].name = self.variables[variable].name;
            self.homes.insert(variable, if self.is_cell(variable) { Home::Cell(value) } else { Home::Value(value) });
        }
        let result = self.expr(&function.body);
        self.builder.terminate(Terminator::Return(result));
    }

    fn declare(&mut self, variable: Variable, value: Option<Value>) {
        let name = self.variables[variable].name;
        let home = match value {
            _ if self.is_cell(variable) => Home::Cell(self.emit(Op::NewCell, value.as_slice())),
            Some(value) if !self.in_memory.contains(&variable) => Home::Value(value),
            _ => Home::Local(self.builder.function.locals.push(LocalData {
                ty: Type::Dynamic,
                name: name.unwrap_or_else(|| self.tables.name("result")),
                words: 1,
            })),
        };
        self.homes.insert(variable, home);
        if let Some(value) = value.filter(|_| !matches!(home, Home::Cell(_))) {
            self.assign(variable, value);
        }
    }

    fn assign(&mut self, variable: Variable, value: Value) {
        let name = &mut self.builder.function.values[value].name;
        *name = name.or(self.variables[variable].name);
        match self.homes[&variable] {
            Home::Value(_) => _ = self.homes.insert(variable, Home::Value(value)),
            Home::Cell(cell) => _ = self.emit(Op::CellSet, &[cell, value]),
            Home::Local(local) => _ = self.emit(Op::Set(local), &[value]),
        }
    }

    fn get(&mut self, variable: Variable) -> Value {
        match self.homes[&variable] {
            Home::Value(value) => value,
            Home::Cell(cell) => self.emit(Op::CellGet, &[cell]),
            Home::Local(local) => self.emit(Op::Get(local), &[]),
        }
    }

    /// A join for the end of `parts`, or for the head of a loop over them.
    fn join(&mut self, parts: &[&Expr]) -> Join {
        let (mut assigned, mut pending) = (IndexSet::new(), parts.to_vec());
        while let Some(expr) = pending.pop() {
            if let Expr::Assign(variable, _) = expr {
                assigned.insert(*variable);
            }
            pending.extend(expr.children());
        }
        // Those that are declared within the parts have no home yet.
        let variables: Vec<Variable> =
            assigned.into_iter().filter(|it| matches!(self.homes.get(it), Some(Home::Value(_)))).collect();
        let block = self.builder.block();
        for _ in 0..=variables.len() {
            self.builder.param(block, Type::Dynamic);
        }
        Join { block, variables }
    }

    fn current_values(&mut self, join: &Join) -> Vec<Value> {
        join.variables.iter().map(|&variable| self.get(variable)).collect()
    }

    fn restore(&mut self, join: &Join, values: &[Value]) {
        join.variables.iter().zip(values).for_each(|(&variable, &value)| self.assign(variable, value));
    }

    fn jump(&mut self, join: &Join, result: Value) {
        let args = [vec![result], self.current_values(join)].concat();
        self.builder.jump(join.block, &args);
    }

    fn enter(&mut self, join: &Join) -> Value {
        self.builder.enter(join.block);
        let params = self.builder.function.blocks[join.block].params.clone();
        self.restore(join, &params[1..]);
        params[0]
    }

    /// Lowers alternatives, each in its block and with its handler, and joins them.
    fn alternatives(&mut self, paths: [(Block, &Expr, Option<Block>); 2]) -> Value {
        let join = self.join(&paths.map(|(_, expr, _)| expr));
        // What has no place of its own must not get that of a path which it is not on.
        let (before, place) = (self.current_values(&join), self.builder.place);
        for (block, expr, unwind) in paths {
            self.restore(&join, &before);
            self.builder.enter(block);
            self.builder.unwind = unwind;
            let result = self.expr(expr);
            self.jump(&join, result);
            self.builder.place = place;
        }
        self.enter(&join)
    }

    fn expr(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Const(constant) => self.builder.constant(*constant),
            Expr::Get(variable) => self.get(*variable),
            Expr::Let(variable, value) => {
                let value = value.as_deref().map(|value| self.expr(value));
                self.declare(*variable, value);
                value.unwrap_or_else(|| self.void())
            }
            Expr::Assign(variable, value) => {
                let value = self.expr(value);
                self.assign(*variable, value);
                value
            }
            Expr::Sequence(parts) => {
                parts.iter().fold(None, |_, part| Some(self.expr(part))).unwrap_or_else(|| self.void())
            }
            Expr::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let condition = self.expr(condition);
                let (first, second, unwind) = (self.builder.block(), self.builder.block(), self.builder.unwind);
                self.builder.terminate(Terminator::Branch(condition, first, second));
                self.alternatives([(first, then, unwind), (second, otherwise, unwind)])
            }
            Expr::Handle { body, handler } => {
                let (first, second, outer) = (self.builder.block(), self.builder.cold_block(), self.builder.unwind);
                self.builder.jump(first, &[]);
                self.alternatives([(first, body, Some(second)), (second, handler, outer)])
            }
            Expr::Loop(body) => {
                let (head, void) = (self.join(&[body]), self.void());
                self.jump(&head, void);
                self.enter(&head);
                self.expr(body);
                self.jump(&head, void);
                void
            }
            Expr::Labelled(label, body) => {
                let (join, place) = (self.join(&[body]), self.builder.place);
                self.labels.insert(*label, join.clone());
                let result = self.expr(body);
                self.jump(&join, result);
                self.builder.place = place;
                self.enter(&join)
            }
            Expr::Break(label, value) => {
                let value = self.expr(value);
                self.jump(&self.labels[label].clone(), value);
                value
            }
            Expr::Par(kind, branches, names) => self.par(*kind, branches, names),
            Expr::Statement(body) if !self.has_triggers || matches!(**body, Expr::Const(_)) => self.expr(body),
            Expr::Statement(body) => {
                let mark = self.builder.primitive(Primitive::Mark, &[]);
                let result = self.expr(body);
                self.builder.place = Place::Silent;
                self.emit(Op::Release, &[mark]);
                result
            }
            Expr::Closure(function) => {
                let captured = &self.functions[*function].captures;
                let capture = |variable: &Variable| match self.homes[variable] {
                    Home::Cell(cell) => cell,
                    _ => self.get(*variable),
                };
                let captures: Vec<Value> = captured.iter().map(capture).collect();
                self.emit(Op::NewClosure(*function), &captures)
            }
            Expr::Op(op, args, place) => {
                let args: Vec<Value> = args.iter().map(|arg| self.expr(arg)).collect();
                self.builder.place = *place;
                internal::focus_on(self.tables.span(*place));
                self.emit(*op, &args)
            }
        }
    }

    /// Calls the runtime about a trail or a group, with the addresses of records in the frame.
    fn on_records(&mut self, entry: Entry, records: &[Local], more: &[Value]) -> Value {
        self.builder.place = Place::Silent;
        let addresses: Vec<Value> = records.iter().map(|&record| self.emit(Op::Address(record), &[])).collect();
        self.builder.runtime(entry, &[&addresses, more].concat())
    }

    fn record(&mut self, name: &str, words: u32) -> Local {
        let name = self.tables.name(name);
        self.builder.function.locals.push(LocalData { ty: Type::Dynamic, name, words })
    }

    fn par(&mut self, kind: GroupKind, branches: &[Expr], names: &[&str]) -> Value {
        let outer = self.builder.unwind;
        let (group, kind) = (self.record("group", GROUP_WORDS), self.builder.integer(kind as u8));
        self.on_records(Entry::sinew_open_group, &[group], &[kind]);
        let (abandon, fail) = (self.builder.cold_block(), self.builder.cold_block());
        for (index, branch) in branches.iter().enumerate() {
            self.builder.unwind = Some(abandon);
            let trail = self.record(names.get(index).copied().unwrap_or("trail"), TRAIL_WORDS);
            let is_branch = self.on_records(Entry::sinew_fork, &[group, trail], &[]);
            let parent = self.builder.block();
            self.builder.leave_if(is_branch, false, parent);
            self.builder.unwind = Some(fail);
            self.expr(branch);
            self.on_records(Entry::sinew_end_branch, &[], &[]);
            self.builder.enter(parent);
        }
        self.builder.unwind = Some(abandon);
        let void = self.on_records(Entry::sinew_join, &[group], &[]);
        let after = self.builder.current;
        self.builder.unwind = None;
        self.builder.enter(fail);
        self.on_records(Entry::sinew_fail_branch, &[], &[]);
        self.builder.unwind = outer;
        self.builder.enter(abandon);
        self.on_records(Entry::sinew_abandon, &[group], &[]);
        self.builder.current = after;
        void
    }
}
