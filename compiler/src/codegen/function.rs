//! Translates one function's control flow, values and calls.

use super::data::Word;
use super::debug::Marks;
use super::{Unit, has_value, machine_type};
use crate::abi::word;
use crate::ir::{self, Const, Entry, Inst, Terminator, Type, flow};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    Block, BlockArg, FuncRef, GlobalValue, GlobalValueData, InstBuilder, JumpTableData, TrapCode, Value, types,
};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use cranelift_frontend::{FunctionBuilder, Variable};
use cranelift_module::{DataId, FuncId, Module};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Emitter<'a, 'm> {
    pub unit: &'a mut Unit<'m>,
    pub source: &'a ir::Function,
    pub builder: FunctionBuilder<'a>,
    pub locals: PrimaryMap<ir::Local, Variable>,
    /// For a float that was converted from an integer, that integer.
    pub integers: FxHashMap<ir::Value, Value>,
    /// The words that box a number or a Boolean, and the addresses at which a store needs no barrier.
    pub plain: FxHashSet<ir::Value>,
    pub unguarded: FxHashSet<ir::Value>,
    values: SecondaryMap<ir::Value, Option<Value>>,
    blocks: SecondaryMap<ir::Block, Option<Block>>,
    callees: FxHashMap<FuncId, FuncRef>,
    symbols: FxHashMap<(DataId, usize), GlobalValue>,
    /// The blocks that note a location and go on to a handler, or out of the function.
    landings: indexmap::IndexMap<(usize, Option<ir::Block>), Block>,
}

pub fn translate<'a>(unit: &'a mut Unit, source: &'a ir::Function, mut builder: FunctionBuilder<'a>) -> Marks {
    let mut marks = Marks::new(source, &mut unit.notes);
    let locals = source.locals.values().map(|local| builder.declare_var(machine_type(local.ty))).collect();
    let (integers, plain, unguarded, values, blocks, callees, symbols, landings) = Default::default();
    let mut it = Emitter {
        unit,
        source,
        builder,
        locals,
        integers,
        plain,
        unguarded,
        values,
        blocks,
        callees,
        symbols,
        landings,
    };
    let order = flow::order(source);
    for &id in &order {
        let block = &source.blocks[id];
        let is_cold =
            id != ir::Function::ENTRY && (block.is_cold || matches!(block.terminator, Terminator::Unreachable));
        let new = if is_cold { it.cold_block() } else { it.builder.create_block() };
        it.blocks[id] = Some(new);
        for &param in &block.params {
            it.values[param] = Some(it.builder.append_block_param(new, machine_type(source.values[param].ty)));
        }
    }
    #[cfg(feature = "fuzzing")]
    let mut counters = super::counters::Counters::new(it.unit, order.len());
    for id in order {
        it.builder.switch_to_block(it.block(id));
        marks.enter(id, it.builder.func);
        #[cfg(feature = "fuzzing")]
        counters.count(&mut it);
        for inst in &source.blocks[id].insts {
            crate::internal::focus_on(it.unit.module.tables.span(inst.place));
            marks.instruction(inst, &mut it.unit.notes, it.builder.func);
            it.values[inst.result] = it.operation(inst);
        }
        it.terminator(&source.blocks[id].terminator);
        marks.leave(&source.blocks[id]);
    }
    marks.end(it.builder.func);
    it.fill_landings();
    it.builder.seal_all_blocks();
    it.builder.finalize(it.unit.object.target_config());
    marks
}

impl Emitter<'_, '_> {
    fn block(&self, block: ir::Block) -> Block {
        self.blocks[block].expect("every reachable block has been made")
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    pub fn integer(&mut self, integer: impl TryInto<i64>) -> Value {
        self.builder.ins().iconst(types::I64, integer.try_into().unwrap_or(i64::MAX))
    }

    /// The executable is linked as one piece, so every symbol is near.
    pub fn address(&mut self, data: DataId, addend: usize) -> Value {
        let symbol = *self.symbols.entry((data, addend)).or_insert_with(|| {
            let symbol = self.unit.object.declare_data_in_func(data, self.builder.func);
            if let GlobalValueData::Symbol { colocated, offset, .. } = &mut self.builder.func.global_values[symbol] {
                (*colocated, *offset) = (true, (addend as i64).into());
            }
            symbol
        });
        self.builder.ins().symbol_value(types::I64, symbol)
    }

    pub fn value(&mut self, value: ir::Value) -> Value {
        let ir::ValueData { ty, constant, .. } = self.source.values[value];
        match (constant, ty) {
            (Some(Const::Float(bits)), Type::Float) => self.builder.ins().f64const(f64::from_bits(bits)),
            (Some(Const::Integer(integer)), Type::Integer) => self.integer(integer),
            (Some(Const::Boolean(truth)), Type::Boolean) => self.builder.ins().iconst(types::I8, i64::from(truth)),
            (Some(constant), _) => match self.unit.data.word(constant, self.unit.module) {
                Word::Bits(bits) => self.integer(bits as i64),
                Word::Data(data, addend) => self.address(data, addend),
                Word::Code(_) => unreachable!("no constant is code"),
            },
            (None, _) => self.values[value].unwrap_or_else(|| self.integer(word::VOID)),
        }
    }

    pub fn values(&mut self, values: &[ir::Value]) -> Vec<Value> {
        values.iter().map(|&value| self.value(value)).collect()
    }

    pub fn call(&mut self, function: FuncId, args: &[Value]) -> Vec<Value> {
        let callee = *self.callees.entry(function).or_insert_with(|| {
            let callee = self.unit.object.declare_func_in_func(function, self.builder.func);
            self.builder.func.dfg.ext_funcs[callee].colocated = true;
            callee
        });
        let call = self.builder.ins().call(callee, args);
        self.builder.inst_results(call).to_vec()
    }

    pub fn runtime(&mut self, entry: Entry, args: &[Value]) -> Option<Value> {
        let function = self.unit.entry(entry);
        self.call(function, args).pop()
    }

    /// Calls an entry point that throws, and gives its word.
    pub fn checked_runtime(&mut self, entry: Entry, args: &[Value], inst: &Inst, is_cold: bool) -> Value {
        let goes_on = entry.signature().1 != Type::Never;
        let result = if is_cold && goes_on { self.call_rarely(entry, args) } else { self.runtime(entry, args) };
        let result = result.expect("an entry point that throws returns a word");
        self.check(result, inst, is_cold);
        result
    }

    pub fn check(&mut self, result: Value, inst: &Inst, is_cold: bool) {
        let unwinds = self.builder.ins().icmp_imm_s(IntCC::Equal, result, word::UNWINDING as i64);
        self.unwind_if(unwinds, inst, is_cold);
    }

    pub fn unwind_if(&mut self, condition: Value, inst: &Inst, is_cold: bool) {
        let key = (self.unit.data.location(inst.place), inst.unwind);
        let landing = self.landings.get(&key).copied().unwrap_or_else(|| self.cold_block());
        self.landings.insert(key, landing);
        let next = if is_cold { self.cold_block() } else { self.builder.create_block() };
        self.builder.ins().brif(condition, landing, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    fn fill_landings(&mut self) {
        for ((location, handler), landing) in std::mem::take(&mut self.landings) {
            self.builder.switch_to_block(landing);
            if location != 0 {
                let location = self.integer(location);
                self.runtime(Entry::sinew_trace, &[location]);
            }
            match (handler.map(|handler| self.block(handler)), self.source.result) {
                (Some(handler), _) => _ = self.builder.ins().jump(handler, &[]),
                (None, Type::Float) => {
                    let unused = self.builder.ins().f64const(0.0);
                    self.leave(unused, true);
                }
                (None, ty) => {
                    let unused = self.builder.ins().iconst(machine_type(ty), 0);
                    self.leave(unused, true);
                }
            }
        }
    }

    fn leave(&mut self, result: Value, unwinds: bool) {
        let flag = self.source.effects.throws.then(|| self.builder.ins().iconst(types::I8, i64::from(unwinds)));
        let results: Vec<Value> = has_value(self.source.result).then_some(result).into_iter().chain(flag).collect();
        self.builder.ins().return_(&results);
    }

    fn terminator(&mut self, terminator: &Terminator) {
        let operands = self.values(&terminator.operands());
        let args: Vec<BlockArg> = operands.iter().map(|&value| value.into()).collect();
        let targets: Vec<Block> = terminator.targets().into_iter().map(|target| self.block(target)).collect();
        match terminator {
            Terminator::Jump(..) => _ = self.builder.ins().jump(targets[0], &args),
            Terminator::Branch(..) => _ = self.builder.ins().brif(operands[0], targets[0], &[], targets[1], &[]),
            Terminator::Return(_) => self.leave(operands[0], false),
            Terminator::Unreachable => _ = self.builder.ins().trap(TrapCode::unwrap_user(1)),
            Terminator::Suspend(..) => {
                let (waits, leave) = (
                    self.builder.ins().icmp_imm_s(IntCC::Equal, operands[0], word::SUSPENDED as i64),
                    self.builder.create_block(),
                );
                self.builder.ins().brif(waits, leave, &[], targets[0], &args);
                self.builder.switch_to_block(leave);
                self.leave(operands[0], false);
            }
            Terminator::Resume { first, .. } => {
                let index = self.builder.ins().iadd_imm_s(operands[0], -i64::from(*first));
                let index = self.builder.ins().ireduce(types::I32, index);
                let start = self.builder.func.dfg.block_call(targets[0], &[]);
                let states: Vec<_> =
                    targets[1..].iter().map(|&state| self.builder.func.dfg.block_call(state, &args[1..])).collect();
                let table = self.builder.create_jump_table(JumpTableData::new(start, &states));
                self.builder.ins().br_table(index, table);
            }
        }
    }
}
