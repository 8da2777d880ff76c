//! Calls to the runtime that change no register.
//!
//! An ordinary call on a path that is seldom taken would keep the values of a whole loop in memory, every float among
//! them. Such a path calls a *stub* instead, which saves the registers itself and leaves its result in the state.

use super::function::Emitter;
use super::{Result, Unit, entry_signature};
use crate::abi::State;
use crate::ir::Entry;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Signature, Value, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Linkage, Module};
use std::mem::offset_of;

fn stub_signature(entry: Entry) -> Signature {
    Signature { returns: Vec::new(), ..entry_signature(entry, Signature::new(CallConv::PreserveAll)) }
}

impl Emitter<'_, '_> {
    pub(super) fn call_rarely(&mut self, entry: Entry, args: &[Value]) -> Option<Value> {
        // There a stub would save the vector registers, which not every processor has.
        if self.unit.is_riscv() {
            return self.runtime(entry, args);
        }
        let stub = self.unit.stub(entry);
        self.call(stub, args);
        let result = entry_signature(entry, Signature::new(CallConv::PreserveAll)).returns.pop()?;
        let state = self.state();
        Some(self.load(result.value_type, state, offset_of!(State, result)))
    }
}

impl Unit<'_> {
    fn stub(&mut self, entry: Entry) -> FuncId {
        *self.stubs.entry(entry).or_insert_with(|| {
            let name = format!("{}.rarely", entry.symbol());
            self.object
                .declare_function(&name, Linkage::Local, &stub_signature(entry))
                .expect("each stub is declared once")
        })
    }

    pub(super) fn define_stubs(&mut self, scratch: &mut FunctionBuilderContext) -> Result<()> {
        let mut context = self.object.make_context();
        for (entry, stub) in std::mem::take(&mut self.stubs) {
            context.func.signature = stub_signature(entry);
            let (target, mut builder) = (self.entry(entry), FunctionBuilder::new(&mut context.func, scratch));
            let block = builder.create_block();
            builder.append_block_params_for_function_params(block);
            builder.switch_to_block(block);
            let (target, args) =
                (self.object.declare_func_in_func(target, builder.func), builder.block_params(block).to_vec());
            let call = builder.ins().call(target, &args);
            if let Some(&result) = builder.inst_results(call).first() {
                let state = self.object.declare_data_in_func(self.state, builder.func);
                let state = builder.ins().symbol_value(types::I64, state);
                builder.ins().store(MemFlagsData::trusted(), result, state, offset_of!(State, result) as i32);
            }
            builder.ins().return_(&[]);
            builder.seal_all_blocks();
            builder.finalize(self.object.target_config());
            self.define(stub, &mut context)?;
            self.object.clear_context(&mut context);
        }
        Ok(())
    }
}
