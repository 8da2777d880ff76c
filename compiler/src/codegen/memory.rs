//! Allocation, frames and the write barrier.

use super::function::Emitter;
use crate::abi::{self, Frame, Run, SIZE_CLASSES, State, cards};
use crate::ir::{self, Entry, Inst, ShapeId, Type};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use cranelift_entity::EntityRef;
use std::mem::offset_of;

impl Emitter<'_, '_> {
    fn ask_for_cell(&mut self, entry: Entry, words: u32) -> Value {
        let words = self.integer(words);
        self.call_rarely(entry, &[words]).expect("allocation gives a cell")
    }

    pub(super) fn allocate(&mut self, shape: Option<ShapeId>, words: u32, result: ir::Value) -> Value {
        let slowly = |it: &mut Self| it.ask_for_cell(Entry::sinew_allocate, words);
        let cell = match abi::size_class(words as usize) {
            Some(class) => {
                let run = offset_of!(State, runs) + size_of::<Run>() * class;
                let [next, end] = [offset_of!(Run, next), offset_of!(Run, end)].map(|field| run + field);
                let from_run = |it: &mut Self, otherwise| {
                    let state = it.state();
                    let (cell, end) = (it.load_word(state, next), it.load_word(state, end));
                    let has_room = it.builder.ins().icmp(IntCC::UnsignedLessThan, cell, end);
                    it.require(has_room, otherwise);
                    let after = it.builder.ins().iadd_imm_s(cell, i64::from(SIZE_CLASSES[class]) * 8);
                    it.store(after, state, next);
                    cell
                };
                self.choose(from_run, slowly)
            }
            None => slowly(self),
        };
        if let Some(shape) = shape {
            let header = self.integer(shape.index());
            self.store(header, cell, 0);
        }
        self.unguarded.extend((u64::from(words) * 8 <= cards::LONGEST_WHOLE).then_some(result));
        cell
    }

    fn take_frame(&mut self, words: u32) -> Value {
        let slowly = |it: &mut Self| it.ask_for_cell(Entry::sinew_allocate_frame, words);
        let Some(class) = abi::size_class(words as usize) else { return slowly(self) };
        let from_list = |it: &mut Self, otherwise| {
            let (list, state) = (offset_of!(State, free_frames) + 8 * class, it.state());
            let frame = it.load_word(state, list);
            it.require(frame, otherwise);
            let next = it.load_word(frame, 0);
            it.store(next, state, list);
            frame
        };
        self.choose(from_list, slowly)
    }

    pub(super) fn new_frame(&mut self, words: u32, is_root: bool, link: &[Value], inst: &Inst) -> Value {
        let mut depth = self.builder.ins().iconst(types::I32, 0);
        if !is_root {
            depth = self.load(types::I32, link[0], offset_of!(Frame, depth));
            depth = self.builder.ins().iadd_imm_s(depth, 1);
            let is_shallow =
                self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, depth, i64::from(abi::MAX_FRAME_DEPTH));
            self.unless(is_shallow, |it| _ = it.checked_runtime(Entry::sinew_too_deep, &[], inst, true));
        }
        let (frame, site) = (self.take_frame(words), self.builder.ins().ireduce(types::I32, link[1]));
        self.store(link[0], frame, offset_of!(Frame, caller));
        self.store(site, frame, offset_of!(Frame, caller_site));
        self.store(depth, frame, offset_of!(Frame, depth));
        self.unguarded.insert(inst.result);
        frame
    }

    pub(super) fn free_frame(&mut self, frame: Value, words: u32) {
        let Some(class) = abi::size_class(words as usize) else {
            self.runtime(Entry::sinew_let_go, &[frame]);
            return;
        };
        let (list, state) = (offset_of!(State, free_frames) + 8 * class, self.state());
        let next = self.load_word(state, list);
        self.store(next, frame, 0);
        self.store(frame, state, list);
    }

    /// Calls the runtime if the card of an address is watched. A bounded program watches none.
    pub(super) fn barrier(&mut self, entry: Entry, address: Value) {
        if self.unit.module.reserve > 0 {
            return;
        }
        let low = self.builder.ins().ireduce(types::I32, address);
        let index = self.builder.ins().ushr_imm_s(low, i64::from(cards::BYTES.ilog2()));
        let (index, table) = (self.builder.ins().uextend(types::I64, index), self.address(self.unit.cards, 0));
        let card = self.builder.ins().iadd(table, index);
        let state = self.load(types::I8, card, 0);
        let is_quiet = self.builder.ins().icmp_imm_s(IntCC::Equal, state, 0);
        self.unless(is_quiet, |it| _ = it.call_rarely(entry, &[address]));
    }

    fn may_be_on_heap(&self, value: ir::Value) -> bool {
        let data = self.source.values[value];
        let is_plain = matches!(data.ty, Type::Float | Type::Integer | Type::Boolean | Type::Plain | Type::Void);
        data.constant.is_none() && !is_plain && !self.plain.contains(&value)
    }

    pub(super) fn store_item(&mut self, word: Value, address: Value, source: ir::Value) {
        self.store(word, address, 0);
        if self.may_be_on_heap(source) {
            self.barrier(Entry::sinew_card_written, address);
        }
    }

    pub(super) fn store_field(&mut self, args: &[Value], offset: u32, inst: &Inst) {
        self.store(args[1], args[0], offset as usize);
        if inst.args.iter().all(|&it| self.may_be_on_heap(it)) && !self.unguarded.contains(&inst.args[0]) {
            let address = self.builder.ins().iadd_imm_s(args[0], i64::from(offset));
            self.barrier(Entry::sinew_card_written, address);
        }
    }
}
