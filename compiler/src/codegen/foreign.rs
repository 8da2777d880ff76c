//! Calls to C, whose numbers and addresses the program holds as floats. The library has checked that they fit.

use super::{Result, Unit};
use crate::abi::c::Scalar;
use crate::ir::ForeignId;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, Type, Value, types};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::Module;

/// Further floats are passed as integers are.
const RISCV_FLOAT_REGISTERS: usize = 8;

fn machine_type(scalar: Scalar) -> Type {
    match scalar {
        Scalar::F32 => types::F32,
        Scalar::F64 => types::F64,
        _ => Type::int_with_byte_size(scalar.bytes() as u16).expect("an integer has 1, 2, 4 or 8 bytes"),
    }
}

/// RISC-V extends the sign of every 32-bit integer, and the other targets ignore its upper half.
fn parameter(scalar: Scalar) -> AbiParam {
    let param = AbiParam::new(machine_type(scalar));
    match scalar {
        Scalar::U8 | Scalar::U16 => param.uext(),
        Scalar::I8 | Scalar::I16 | Scalar::I32 | Scalar::U32 => param.sext(),
        _ => param,
    }
}

fn to_c(builder: &mut FunctionBuilder, number: Value, scalar: Scalar) -> Value {
    match scalar {
        Scalar::F64 => number,
        Scalar::F32 => builder.ins().fdemote(types::F32, number),
        Scalar::U64 => builder.ins().fcvt_to_uint_sat(types::I64, number),
        Scalar::I64 => builder.ins().fcvt_to_sint_sat(types::I64, number),
        _ => {
            let whole = builder.ins().fcvt_to_sint_sat(types::I64, number);
            builder.ins().ireduce(machine_type(scalar), whole)
        }
    }
}

fn from_c(builder: &mut FunctionBuilder, value: Value, scalar: Scalar) -> Value {
    let whole = match scalar {
        Scalar::F32 | Scalar::F64 => {
            let number = if scalar == Scalar::F32 { builder.ins().fpromote(types::F64, value) } else { value };
            // The bits of some NaNs would read as pointers.
            let (is_nan, nan) =
                (builder.ins().fcmp(FloatCC::Unordered, number, number), builder.ins().f64const(f64::NAN));
            return builder.ins().select(is_nan, nan, number);
        }
        Scalar::U64 => return builder.ins().fcvt_from_uint(types::F64, value),
        Scalar::I64 => value,
        _ if scalar.is_unsigned() => builder.ins().uextend(types::I64, value),
        _ => builder.ins().sextend(types::I64, value),
    };
    builder.ins().fcvt_from_sint(types::F64, whole)
}

impl Unit<'_> {
    /// Gives 0 if the function has no result.
    pub(super) fn call_foreign(&mut self, id: ForeignId, numbers: &[Value], builder: &mut FunctionBuilder) -> Value {
        let (foreign, mut signature) = (&self.module.tables.boundary.foreigns[id], self.object.make_signature());
        self.foreigns.insert(id);
        // A symbol can be declared with several signatures, so each call has its own.
        let declared = self.object.declare_function(&foreign.symbol, cranelift_module::Linkage::Import, &signature);
        let callee = self.object.declare_func_in_func(declared.expect("no symbol is one of Sinew's"), builder.func);
        let (mut args, mut floats) = (Vec::new(), 0);
        for (&number, &scalar) in numbers.iter().zip(&foreign.params) {
            let (mut value, mut param) = (to_c(builder, number, scalar), parameter(scalar));
            floats += usize::from(param.value_type.is_float());
            if param.value_type.is_float() && floats > RISCV_FLOAT_REGISTERS && self.is_riscv() {
                param = AbiParam::new(param.value_type.as_int());
                value = builder.ins().bitcast(param.value_type, MemFlagsData::new(), value);
            }
            args.push(value);
            signature.params.push(param);
        }
        signature.returns.extend(foreign.result.map(machine_type).map(AbiParam::new));
        builder.func.dfg.ext_funcs[callee].signature = builder.import_signature(signature);
        let call = builder.ins().call(callee, &args);
        match foreign.result {
            Some(scalar) => from_c(builder, builder.inst_results(call)[0], scalar),
            None => builder.ins().f64const(0.0),
        }
    }

    fn stub_signature(&self) -> Signature {
        let (params, returns) = (vec![AbiParam::new(types::I64)], vec![AbiParam::new(types::F64)]);
        Signature { params, returns, ..self.object.make_signature() }
    }

    pub(super) fn foreign_stub(&mut self, id: ForeignId, builder: &mut FunctionBuilder) -> Value {
        let signature = self.stub_signature();
        let name = format!("{}.stub.{}", self.module.tables.boundary.foreigns[id].symbol, id.as_u32());
        let declare = || {
            self.object
                .declare_function(&name, cranelift_module::Linkage::Local, &signature)
                .expect("each stub is declared once")
        };
        let stub = *self.foreign_stubs.entry(id).or_insert_with(declare);
        let stub = self.object.declare_func_in_func(stub, builder.func);
        let address = builder.ins().func_addr(types::I64, stub);
        builder.ins().fcvt_from_sint(types::F64, address)
    }

    pub(super) fn define_foreign_stubs(&mut self, scratch: &mut FunctionBuilderContext) -> Result<()> {
        let mut context = self.object.make_context();
        for (id, stub) in std::mem::take(&mut self.foreign_stubs) {
            context.func.signature = self.stub_signature();
            let mut builder = FunctionBuilder::new(&mut context.func, scratch);
            let block = builder.create_block();
            let array = builder.append_block_param(block, types::I64);
            builder.switch_to_block(block);
            let load = |index| builder.ins().load(types::F64, MemFlagsData::trusted(), array, 8 * index as i32);
            let numbers: Vec<Value> = (0..self.module.tables.boundary.foreigns[id].params.len()).map(load).collect();
            let result = self.call_foreign(id, &numbers, &mut builder);
            builder.ins().return_(&[result]);
            builder.seal_all_blocks();
            builder.finalize(self.object.target_config());
            self.define(stub, &mut context)?;
            self.object.clear_context(&mut context);
        }
        Ok(())
    }
}
