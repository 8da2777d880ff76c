//! Inline code for the usual cases of some entry points of the runtime.

use super::function::Emitter;
use crate::abi::{self, Header, State, characters};
use crate::ir::{self, Const, Entry, Inst, Type};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value, types};
use std::mem::offset_of;

/// Below this, a quotient's product with a whole divisor is exact.
const LARGEST_DIVIDEND: f64 = (1u64 << 52) as f64;

impl Emitter<'_, '_> {
    /// `None` if there is none, and then nothing has been emitted.
    pub(super) fn shortcut(&mut self, entry: Entry, args: &[Value], inst: &Inst) -> Option<Value> {
        let call = |it: &mut Self| it.call_rarely(entry, args).expect("these entry points give a value");
        Some(match entry {
            Entry::sinew_string_size => self.string_size(args[0]),
            Entry::sinew_string_character => self.choose(|it, slow| it.character(args[0], args[1], slow), call),
            Entry::sinew_string_code => {
                let first = |it: &mut Self, slow| {
                    let (zero, size) = (it.integer(0), it.string_size(args[0]));
                    it.require(size, slow);
                    it.ascii_code(args[0], zero, slow)
                };
                self.choose(first, call)
            }
            Entry::sinew_note | Entry::sinew_note_lookup if self.unit.optimizes => self.note(entry, args),
            Entry::sinew_track => self.track(args),
            Entry::sinew_untrack => self.untrack(args),
            Entry::sinew_next_stale => self.next_stale(),
            Entry::sinew_wait_count => {
                let state = self.state();
                let trail = self.load_word(state, offset_of!(State, current));
                self.builder.ins().uload32(MemFlagsData::trusted(), trail, abi::TRAIL_WAITS as i32)
            }
            Entry::sinew_string_compare => self.compare(args),
            Entry::sinew_identical => self.identical(args, inst),
            Entry::sinew_remainder => self.choose(|it, slow| it.remainder(args, inst, slow), call),
            Entry::sinew_bits => {
                let operator = self.literal(inst.args[0]).filter(|&operator| operator != "compl")?.to_owned();
                self.choose(
                    |it, slow| it.bits(&operator, args, inst, slow),
                    |it| {
                        let result = it.checked_runtime(entry, args, inst, true);
                        it.convert(result, Type::Dynamic, Type::Float)
                    },
                )
            }
            _ => return None,
        })
    }

    fn literal(&self, value: ir::Value) -> Option<&str> {
        let Some(Const::String(name)) = self.source.values[value].constant else { return None };
        Some(&self.unit.module.tables[name])
    }

    fn string_size(&mut self, string: Value) -> Value {
        self.builder.ins().uload32(MemFlagsData::trusted(), string, offset_of!(Header, extra) as i32)
    }

    fn ascii_code(&mut self, string: Value, position: Value, otherwise: Block) -> Value {
        let (size, bytes) = (self.string_size(string), self.load_word(string, offset_of!(abi::String, bytes)));
        let count = self.builder.ins().band_imm_s(bytes, !abi::VIEW as i64);
        let is_ascii = self.builder.ins().icmp(IntCC::Equal, size, count);
        self.require(is_ascii, otherwise);
        let is_view = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, bytes, 0);
        let buffer = self.load_word(string, size_of::<abi::String>());
        let holder = self.builder.ins().select(is_view, buffer, string);
        let address = self.builder.ins().iadd(holder, position);
        self.builder.ins().uload8(types::I64, MemFlagsData::trusted(), address, size_of::<abi::String>() as i32)
    }

    fn character(&mut self, string: Value, position: Value, otherwise: Block) -> Value {
        let code = self.ascii_code(string, position, otherwise);
        let offset = self.builder.ins().imul_imm_s(code, characters::BYTES as i64);
        let table = self.address(self.unit.data.characters, 0);
        self.builder.ins().iadd(table, offset)
    }

    /// Single characters are in the order of their addresses.
    fn compare(&mut self, args: &[Value]) -> Value {
        let (table, [single, other, done]) =
            (self.address(self.unit.data.characters, 0), [(); 3].map(|()| self.builder.create_block()));
        let [left, right] = [0, 1].map(|side| self.builder.ins().isub(args[side], table));
        let both = self.builder.ins().bor(left, right);
        let are_single = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, both, 128 * characters::BYTES as i64);
        self.builder.ins().brif(are_single, single, &[], other, &[]);
        self.builder.switch_to_block(single);
        let difference = self.builder.ins().isub(left, right);
        self.builder.ins().jump(done, &[difference.into()]);
        self.builder.switch_to_block(other);
        let order = self.runtime(Entry::sinew_string_compare, args).expect("it gives an order");
        self.builder.ins().jump(done, &[order.into()]);
        self.builder.switch_to_block(done);
        self.builder.append_block_param(done, types::I64)
    }

    fn identical(&mut self, args: &[Value], inst: &Inst) -> Value {
        let is_same = self.builder.ins().icmp(IntCC::Equal, args[0], args[1]);
        if inst.args.iter().any(|&arg| self.literal(arg).is_some_and(|text| text.len() == 1)) {
            return is_same;
        }
        let (different, known) = (self.builder.create_block(), self.builder.create_block());
        self.builder.ins().brif(is_same, known, &[is_same.into()], different, &[]);
        self.builder.switch_to_block(different);
        if inst.args.iter().all(|&arg| self.source.values[arg].ty == Type::String) {
            let ([left, right], alike) = ([0, 1].map(|side| self.string_size(args[side])), self.builder.create_block());
            let is_alike = self.builder.ins().icmp(IntCC::Equal, left, right);
            self.builder.ins().brif(is_alike, alike, &[], known, &[is_alike.into()]);
            self.builder.switch_to_block(alike);
        }
        let answer = self.runtime(Entry::sinew_identical, args).expect("it gives a truth");
        self.builder.ins().jump(known, &[answer.into()]);
        self.builder.switch_to_block(known);
        self.builder.append_block_param(known, types::I8)
    }

    /// Whether a number is from +0 up to a limit that is not negative. Such numbers are ordered as their bits are.
    fn require_below(&mut self, number: Value, limit: Value, otherwise: Block) {
        let [number, limit] = [number, limit].map(|it| self.builder.ins().bitcast(types::I64, MemFlagsData::new(), it));
        let is_below = self.builder.ins().icmp(IntCC::UnsignedLessThan, number, limit);
        self.require(is_below, otherwise);
    }

    /// For a whole, positive divisor. A quotient that is one off shows in a remainder that is out of range.
    fn remainder(&mut self, args: &[Value], inst: &Inst, otherwise: Block) -> Value {
        let (dividend, divisor, largest) = (args[0], args[1], self.builder.ins().f64const(LARGEST_DIVIDEND));
        self.require_below(dividend, largest, otherwise);
        let quotient = match self.source.values[inst.args[1]].constant {
            Some(Const::Float(bits))
                if let known = f64::from_bits(bits)
                    && known.fract() == 0.0
                    && (1.0..LARGEST_DIVIDEND).contains(&known) =>
            {
                // Rounded up, so that a multiple's quotient is not too small.
                let inverse = self.builder.ins().f64const((1.0 / known).next_up());
                self.builder.ins().fmul(dividend, inverse)
            }
            _ => {
                self.require_below(divisor, largest, otherwise);
                let whole = self.builder.ins().trunc(divisor);
                let is_whole = self.builder.ins().fcmp(FloatCC::Equal, whole, divisor);
                self.require(is_whole, otherwise);
                self.builder.ins().fdiv(dividend, divisor)
            }
        };
        let quotient = self.builder.ins().trunc(quotient);
        let multiple = self.builder.ins().fmul(quotient, divisor);
        let remainder = self.builder.ins().fsub(dividend, multiple);
        self.require_below(remainder, divisor, otherwise);
        remainder
    }

    fn bits(&mut self, operator: &str, args: &[Value], inst: &Inst, otherwise: Block) -> Value {
        let [left, right] = [1, 2].map(|side| {
            let whole = self.known_whole(inst.args[side]).unwrap_or_else(|| {
                let whole = self.convert(args[side], Type::Float, Type::Integer);
                let back = self.convert(whole, Type::Integer, Type::Float);
                let is_whole = self.builder.ins().fcmp(FloatCC::Equal, back, args[side]);
                self.require(is_whole, otherwise);
                whole
            });
            let (lowest, count) =
                if side == 2 && matches!(operator, "<<" | ">>") { (0, 63) } else { (-1 << 61, 1 << 62) };
            let above = self.builder.ins().iadd_imm_s(whole, -lowest);
            let fits = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, above, count);
            self.require(fits, otherwise);
            whole
        });
        let result = match operator {
            "<<" => {
                let one = self.integer(1);
                let factor = self.builder.ins().ishl(one, right);
                let factor = self.convert(factor, Type::Integer, Type::Float);
                return self.builder.ins().fmul(args[1], factor);
            }
            ">>" => self.builder.ins().sshr(left, right),
            "bitand" => self.builder.ins().band(left, right),
            "bitor" => self.builder.ins().bor(left, right),
            _ => self.builder.ins().bxor(left, right),
        };
        self.convert(result, Type::Integer, Type::Float)
    }
}
