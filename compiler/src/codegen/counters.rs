//! Coverage for the fuzzers of `fuzz/`: each block adds one to a byte of its own, in the section `sinew_counters`.

use super::Unit;
use super::function::Emitter;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, types};
use cranelift_module::{DataDescription, DataId, Module};

/// Those of one function.
pub struct Counters {
    bytes: DataId,
    used: usize,
}

impl Counters {
    pub fn new(unit: &mut Unit, blocks: usize) -> Self {
        let bytes = unit.object.declare_anonymous_data(true, false).expect("nothing clashes with what has no name");
        let mut description = DataDescription::new();
        description.define(vec![0; blocks].into());
        description.set_custom_section("sinew_counters");
        unit.object.define_data(bytes, &description).expect("it is defined once");
        Self { bytes, used: 0 }
    }

    /// Comes at the start of each block.
    pub fn count(&mut self, it: &mut Emitter) {
        let address = it.address(self.bytes, self.used);
        let count = it.builder.ins().load(types::I8, MemFlagsData::trusted(), address, 0);
        let count = it.builder.ins().iadd_imm_s(count, 1);
        it.builder.ins().store(MemFlagsData::trusted(), count, address, 0);
        self.used += 1;
    }
}
