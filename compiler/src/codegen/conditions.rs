//! Inline code for the evaluation of a monitored condition that reads what it has read before.

use super::function::Emitter;
use crate::abi::{Read, Reader, State, word};
use crate::ir::Entry;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value, types};
use std::mem::offset_of;

impl Emitter<'_, '_> {
    /// Runs inline code, which can leave the work to the entry point. That is not rare enough for a stub.
    fn or_call(&mut self, entry: Entry, args: &[Value], inline: impl FnOnce(&mut Self, Block) -> Value) -> Value {
        self.choose(inline, |it| it.runtime(entry, args).unwrap_or_else(|| it.integer(word::VOID)))
    }

    fn require_equal(&mut self, left: Value, right: Value, otherwise: Block) {
        let is_equal = self.builder.ins().icmp(IntCC::Equal, left, right);
        self.require(is_equal, otherwise);
    }

    pub(super) fn note(&mut self, entry: Entry, args: &[Value]) -> Value {
        self.or_call(entry, args, |it, otherwise| {
            let state = it.state();
            let read = it.load_word(state, offset_of!(State, expected));
            it.require(read, otherwise);
            let holder = it.load_word(read, offset_of!(Read, holder));
            it.require_equal(holder, args[0], otherwise);
            let key = it.builder.ins().sload32(MemFlagsData::trusted(), read, offset_of!(Read, key) as i32);
            it.require_equal(key, args[1], otherwise);
            if entry == Entry::sinew_note_lookup {
                // The lookup ends here only if the holder still has the slot.
                let offset = it.builder.ins().uload16(
                    types::I64,
                    MemFlagsData::trusted(),
                    read,
                    offset_of!(Read, offset) as i32,
                );
                it.require(offset, otherwise);
                let field = it.builder.ins().iadd(args[0], offset);
                let value = it.load_word(field, 0);
                it.require(value, otherwise);
            }
            let next = it.load_word(read, offset_of!(Read, next));
            it.store(next, state, offset_of!(State, expected));
            it.integer(word::VOID)
        })
    }

    pub(super) fn track(&mut self, args: &[Value]) -> Value {
        self.or_call(Entry::sinew_track, args, |it, otherwise| {
            let (state, zero) = (it.state(), it.integer(0));
            let outer = it.load_word(state, offset_of!(State, tracked));
            it.require_equal(outer, zero, otherwise);
            let cursor = it.load_word(args[0], offset_of!(Reader, cursor));
            let start = it.builder.ins().iadd_imm_s(args[0], offset_of!(Reader, first) as i64);
            it.require_equal(cursor, start, otherwise);
            let first = it.load_word(args[0], offset_of!(Reader, first));
            it.store(first, state, offset_of!(State, expected));
            it.store(args[0], state, offset_of!(State, tracked));
            it.integer(word::NIL)
        })
    }

    pub(super) fn untrack(&mut self, args: &[Value]) -> Value {
        self.or_call(Entry::sinew_untrack, args, |it, otherwise| {
            let (state, zero, nil) = (it.state(), it.integer(0), it.integer(word::NIL));
            let left = it.load_word(state, offset_of!(State, expected));
            it.require_equal(left, zero, otherwise);
            it.require_equal(args[0], nil, otherwise);
            it.store(zero, state, offset_of!(State, tracked));
            it.integer(word::VOID)
        })
    }

    pub(super) fn next_stale(&mut self) -> Value {
        let (state, nil) = (self.state(), self.integer(word::NIL));
        let (first, [some, done]) =
            (self.load_word(state, offset_of!(State, stale)), [(); 2].map(|()| self.builder.create_block()));
        self.builder.ins().brif(first, some, &[], done, &[nil.into()]);
        self.builder.switch_to_block(some);
        let condition = self.runtime(Entry::sinew_next_stale, &[]).expect("it gives a condition");
        self.builder.ins().jump(done, &[condition.into()]);
        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, types::I64)
    }
}
