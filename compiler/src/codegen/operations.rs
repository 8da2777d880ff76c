//! Translates instructions.

use super::function::Emitter;
use super::{has_value, machine_type};
use crate::abi::{self, Grid, List, State, word};
use crate::ir::{self, Const, Entry, Inst, Manner, Op, Place, Primitive, ShapeId, Type};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value, types};
use cranelift_entity::EntityRef;
use std::mem::offset_of;

impl Emitter<'_, '_> {
    pub(super) fn load(&mut self, ty: types::Type, base: Value, offset: usize) -> Value {
        self.builder.ins().load(ty, MemFlagsData::trusted(), base, offset as i32)
    }

    pub(super) fn load_word(&mut self, base: Value, offset: usize) -> Value {
        self.load(types::I64, base, offset)
    }

    pub(super) fn store(&mut self, value: Value, base: Value, offset: usize) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    pub(super) fn state(&mut self) -> Value {
        self.address(self.unit.state, 0)
    }

    /// Runs `rarely`, out of line, unless the condition holds.
    pub(super) fn unless(&mut self, condition: Value, rarely: impl FnOnce(&mut Self)) {
        let (slow, next) = (self.cold_block(), self.builder.create_block());
        self.builder.ins().brif(condition, next, &[], slow, &[]);
        self.builder.switch_to_block(slow);
        rarely(self);
        self.builder.ins().jump(next, &[]);
        self.builder.switch_to_block(next);
    }

    /// Chooses between two values, of which the second is rarely needed. `usually` can go to it with [`Self::require`].
    pub(super) fn choose(
        &mut self,
        usually: impl FnOnce(&mut Self, Block) -> Value,
        rarely: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (slow, next) = (self.cold_block(), self.builder.create_block());
        let first = usually(self, slow);
        self.builder.ins().jump(next, &[first.into()]);
        self.builder.switch_to_block(slow);
        let second = rarely(self);
        self.builder.ins().jump(next, &[second.into()]);
        self.builder.switch_to_block(next);
        self.builder.append_block_param(next, self.builder.func.dfg.value_type(first))
    }

    pub(super) fn require(&mut self, condition: Value, otherwise: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, next, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    /// The integer that a float is known to be.
    pub(super) fn known_whole(&mut self, number: ir::Value) -> Option<Value> {
        match self.source.values[number].constant {
            Some(Const::Float(bits)) => {
                let known = f64::from_bits(bits);
                (known as i32 as f64 == known).then(|| self.integer(known as i32))
            }
            _ => self.integers.get(&number).copied(),
        }
    }

    /// A whole number from 0 to 2^52 as an integer. A number outside that range gives an integer outside it.
    fn require_index(&mut self, number: Value, otherwise: Block) -> Value {
        // Among the numbers from 2^52 on, the low bits count in ones.
        const UNITS: f64 = (1u64 << 52) as f64;
        let units = self.builder.ins().f64const(UNITS);
        let shifted = self.builder.ins().fadd(number, units);
        let rounded = self.builder.ins().fsub(shifted, units);
        let is_whole = self.builder.ins().fcmp(FloatCC::Equal, rounded, number);
        self.require(is_whole, otherwise);
        let bits = self.builder.ins().bitcast(types::I64, MemFlagsData::new(), shifted);
        self.builder.ins().iadd_imm_s(bits, -(UNITS.to_bits() as i64))
    }

    pub fn operation(&mut self, inst: &Inst) -> Option<Value> {
        let (args, ty) = (self.values(&inst.args), self.source.values[inst.result].ty);
        match inst.op {
            Op::Primitive(primitive) => return self.primitive(primitive, &args, inst),
            Op::Runtime(entry) if let Some(result) = self.shortcut(entry, &args, inst) => return Some(result),
            Op::Runtime(
                entry @ (Entry::sinew_emitted
                | Entry::sinew_assigned
                | Entry::sinew_note_output
                | Entry::sinew_note_level),
            ) => self.tell_timeline(entry, &args, inst),
            Op::Runtime(entry) if super::observers::reads_world(entry) => {
                let result = self.observed_extension(entry, &args, inst);
                return Some(self.convert(result, Type::Dynamic, ty));
            }
            Op::Runtime(entry) if entry.manner() == Manner::Throws => {
                let result = self.checked_runtime(entry, &args, inst, ty == Type::Never);
                return Some(self.convert(result, Type::Dynamic, ty));
            }
            Op::Runtime(entry) => return self.runtime(entry, &args),
            Op::Foreign { function, .. } => return Some(self.observed_foreign(function, &args, inst)),
            Op::ForeignStub(function) => return Some(self.unit.foreign_stub(function, &mut self.builder)),
            Op::Direct(id) => {
                let (callee, mut results) =
                    (&self.unit.module.functions[id], self.call(self.unit.functions[id], &args));
                if let Some(unwinds) = results.pop_if(|_| callee.effects.throws) {
                    self.unwind_if(unwinds, inst, false);
                }
                return results.pop().filter(|_| has_value(callee.result));
            }
            Op::Convert => {
                let from = self.source.values[inst.args[0]].ty;
                self.integers.extend((from == Type::Integer).then_some((inst.result, args[0])));
                self.plain.extend((from.representation() != Type::Dynamic).then_some(inst.result));
                return Some(self.convert(args[0], from, ty));
            }
            Op::Get(local) => return Some(self.builder.use_var(self.locals[local])),
            Op::Load { offset, .. } => return Some(self.load(machine_type(ty), args[0], offset as usize)),
            Op::Offset { offset, .. } => return Some(self.builder.ins().iadd_imm_s(args[0], i64::from(offset))),
            Op::State => {
                self.unguarded.insert(inst.result);
                return Some(self.state());
            }
            Op::HasShape(shape) => return Some(self.has_shape(args[0], shape)),
            Op::Allocate { shape, words } => return Some(self.allocate(shape, words, inst.result)),
            Op::FreeFrame { words } => self.free_frame(args[0], words),
            Op::TouchFrame => {
                self.unguarded.insert(inst.args[0]);
                self.barrier(Entry::sinew_card_touched, args[0]);
            }
            Op::NewFrame { words, is_root } => return Some(self.new_frame(words, is_root, &args, inst)),
            Op::Set(local) => self.builder.def_var(self.locals[local], args[0]),
            Op::Store { offset, .. } => self.store_field(&args, offset, inst),
            Op::Check => self.check(args[0], inst, false),
            // A loop needs no more stack, so it only looks for a signal.
            Op::Poll if matches!(inst.place, Place::At(_)) => {
                let state = self.state();
                let limit = self.load_word(state, offset_of!(State, stack_limit));
                let is_quiet = self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, limit, 0);
                self.unless(is_quiet, |it| it.failed_check(Entry::sinew_interrupted, inst));
            }
            Op::Poll | Op::Deepen => {
                let state = self.state();
                let (limit, stack) = (
                    self.load_word(state, offset_of!(State, stack_limit)),
                    self.builder.ins().get_stack_pointer(types::I64),
                );
                let (stack, entry) = match inst.op {
                    Op::Poll => (stack, Entry::sinew_interrupted),
                    _ => (self.builder.ins().iadd_imm_s(stack, -(abi::STACK_HEADROOM as i64)), Entry::sinew_deepen),
                };
                let has_room = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, stack, limit);
                self.unless(has_room, |it| it.failed_check(entry, inst));
            }
            _ => unreachable!("the verifier allows no other operation here"),
        }
        None
    }

    fn failed_check(&mut self, entry: Entry, inst: &Inst) {
        self.tell_location(inst);
        self.checked_runtime(entry, &[], inst, true);
    }

    pub(super) fn convert(&mut self, value: Value, from: Type, to: Type) -> Value {
        let (offset, bits) = (word::FLOAT_OFFSET as i64, MemFlagsData::new());
        match (from.representation(), to.representation()) {
            (from, to) if from == to => value,
            (Type::Integer, Type::Float) => self.builder.ins().fcvt_from_sint(types::F64, value),
            (Type::Float, Type::Integer) => self.builder.ins().fcvt_to_sint_sat(types::I64, value),
            (Type::Float, Type::Dynamic) => {
                let value = self.builder.ins().bitcast(types::I64, bits, value);
                self.builder.ins().iadd_imm_s(value, offset)
            }
            (Type::Dynamic, Type::Float) => {
                let value = self.builder.ins().iadd_imm_s(value, -offset);
                self.builder.ins().bitcast(types::F64, bits, value)
            }
            (Type::Boolean, Type::Dynamic) => {
                let value = self.builder.ins().uextend(types::I64, value);
                self.builder.ins().iadd_imm_s(value, word::FALSE as i64)
            }
            (Type::Dynamic, Type::Boolean) => self.builder.ins().icmp_imm_s(IntCC::Equal, value, word::TRUE as i64),
            (from, to) => {
                let by = if from == Type::Integer || (from, to) == (Type::Dynamic, Type::Integer) {
                    Type::Float
                } else {
                    Type::Dynamic
                };
                let value = self.convert(value, from, by);
                self.convert(value, by, to)
            }
        }
    }

    fn item_address(&mut self, list: Value, position: Value) -> Value {
        let (items, offset) =
            (self.load_word(list, offset_of!(List, items)), self.builder.ins().ishl_imm_s(position, 3));
        self.builder.ins().iadd(items, offset)
    }

    /// A count in a grid's record, or 0 if the word is not a grid.
    fn grid_count(&mut self, grid: Value, offset: usize, inst: &Inst) -> Value {
        let count = |it: &mut Self, otherwise| {
            let is_pointer = it.primitive(Primitive::IsPointer, &[grid], inst).expect("a test has a result");
            it.require(is_pointer, otherwise);
            let is_grid = it.has_shape(grid, ShapeId::GRID);
            it.require(is_grid, otherwise);
            it.builder.ins().uload32(MemFlagsData::trusted(), grid, offset as i32)
        };
        self.choose(count, |it| it.integer(0usize))
    }

    fn member_address(&mut self, args: &[Value], inst: &Inst) -> Value {
        let size = self.grid_count(args[0], offset_of!(Grid, header.extra), inst);
        let position = self.position(args, 1, size, inst);
        let (members, offset) =
            (self.load_word(args[0], offset_of!(Grid, members)), self.builder.ins().ishl_imm_s(position, 3));
        self.builder.ins().iadd(members, offset)
    }

    fn has_shape(&mut self, pointer: Value, shape: ShapeId) -> Value {
        let found = self.load(types::I32, pointer, offset_of!(abi::Header, shape));
        self.builder.ins().icmp_imm_s(IntCC::Equal, found, shape.index() as i64)
    }

    /// Checks one of the arguments as an index into `size` items.
    fn position(&mut self, args: &[Value], which: usize, size: Value, inst: &Inst) -> Value {
        let usually = |it: &mut Self, otherwise| {
            let whole = it.known_whole(inst.args[which]).unwrap_or_else(|| it.require_index(args[which], otherwise));
            let fits = it.builder.ins().icmp(IntCC::UnsignedLessThan, whole, size);
            it.require(fits, otherwise);
            whole
        };
        self.choose(usually, |it| {
            // An integer is converted again here, so that the usual path need not.
            let known = it.integers.get(&inst.args[which]).copied();
            let index = known.map_or(args[which], |whole| it.convert(whole, Type::Integer, Type::Float));
            let position = it.checked_runtime(Entry::sinew_position, &[index, size], inst, true);
            it.convert(position, Type::Dynamic, Type::Integer)
        })
    }

    fn primitive(&mut self, primitive: Primitive, args: &[Value], inst: &Inst) -> Option<Value> {
        let ins = self.builder.ins();
        Some(match primitive {
            Primitive::Add => ins.fadd(args[0], args[1]),
            Primitive::Subtract => ins.fsub(args[0], args[1]),
            Primitive::Multiply => ins.fmul(args[0], args[1]),
            Primitive::Divide => ins.fdiv(args[0], args[1]),
            Primitive::Negate => ins.fneg(args[0]),
            Primitive::Abs => ins.fabs(args[0]),
            Primitive::Sqrt => ins.sqrt(args[0]),
            Primitive::Floor => ins.floor(args[0]),
            Primitive::Ceil => ins.ceil(args[0]),
            Primitive::Trunc => ins.trunc(args[0]),
            Primitive::Least => ins.fmin(args[0], args[1]),
            Primitive::Less => ins.fcmp(FloatCC::LessThan, args[0], args[1]),
            Primitive::AtMost => ins.fcmp(FloatCC::LessThanOrEqual, args[0], args[1]),
            Primitive::Equal => ins.fcmp(FloatCC::Equal, args[0], args[1]),
            Primitive::IntegerAdd => ins.iadd(args[0], args[1]),
            Primitive::IntegerMultiply => ins.imul(args[0], args[1]),
            Primitive::IntegerSubtract => ins.isub(args[0], args[1]),
            Primitive::IntegerRemainder => ins.urem(args[0], args[1]),
            Primitive::IntegerShiftLeft => ins.ishl(args[0], args[1]),
            Primitive::IntegerShiftRight => ins.sshr(args[0], args[1]),
            Primitive::IntegerOr => ins.bor(args[0], args[1]),
            Primitive::IntegerXor => ins.bxor(args[0], args[1]),
            Primitive::IntegerAtMost => ins.icmp(IntCC::SignedLessThanOrEqual, args[0], args[1]),
            Primitive::IntegerAnd => ins.band(args[0], args[1]),
            Primitive::IntegerLess => ins.icmp(IntCC::SignedLessThan, args[0], args[1]),
            Primitive::IntegerEqual | Primitive::Same => ins.icmp(IntCC::Equal, args[0], args[1]),
            Primitive::Not => ins.icmp_imm_s(IntCC::Equal, args[0], 0),
            Primitive::IsFloat => ins.icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, args[0], word::FLOAT_OFFSET as i64),
            Primitive::IsBoolean | Primitive::IsPointer => {
                let range = if primitive == Primitive::IsBoolean {
                    word::FALSE..word::TRUE + 1
                } else {
                    word::FIRST_POINTER..word::FLOAT_OFFSET
                };
                let above = ins.iadd_imm_s(args[0], -(range.start as i64));
                self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, above, (range.end - range.start) as i64)
            }
            Primitive::Mark => {
                let state = self.state();
                self.load_word(state, offset_of!(State, trigger_serial))
            }
            Primitive::Kept | Primitive::Borrowed | Primitive::Packed | Primitive::Brief => return None,
            Primitive::MostNodes | Primitive::MostTrails | Primitive::MostFrames => return None,
            Primitive::Unpinned => args[0],
            Primitive::BodyReacts => unreachable!("the optimiser has decided it"),
            Primitive::Position => self.position(args, 0, args[1], inst),
            Primitive::GridSize => self.grid_count(args[0], offset_of!(Grid, header.extra), inst),
            Primitive::GridRows => self.grid_count(args[0], offset_of!(Grid, rows), inst),
            Primitive::GridColumns => self.grid_count(args[0], offset_of!(Grid, columns), inst),
            Primitive::GridAt => {
                let address = self.member_address(args, inst);
                self.load(types::F64, address, 0)
            }
            Primitive::GridPut => {
                let address = self.member_address(args, inst);
                self.store(args[2], address, 0);
                return None;
            }
            Primitive::ListSize => self.load_word(args[0], offset_of!(List, length)),
            Primitive::ListAt => {
                let address = self.item_address(args[0], args[1]);
                self.load_word(address, 0)
            }
            Primitive::ListPut => {
                let address = self.item_address(args[0], args[1]);
                self.store_item(args[2], address, inst.args[2]);
                return None;
            }
            Primitive::ListPush => {
                let (length, capacity) = (
                    self.load_word(args[0], offset_of!(List, length)),
                    self.load_word(args[0], offset_of!(List, capacity)),
                );
                let has_room = self.builder.ins().icmp(IntCC::UnsignedLessThan, length, capacity);
                self.unless(has_room, |it| _ = it.call_rarely(Entry::sinew_list_grow, &args[..1]));
                let (address, longer) = (self.item_address(args[0], length), self.builder.ins().iadd_imm_s(length, 1));
                self.store(longer, args[0], offset_of!(List, length));
                self.store_item(args[1], address, inst.args[1]);
                return None;
            }
        })
    }
}
