//! Translates instructions.

use super::function::Emitter;
use super::{has_value, machine_type};
use crate::abi::{self, Frame, Grid, List, State, word};
use crate::ir::{Entry, Inst, Manner, Op, Primitive, ShapeId, Type};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};
use cranelift_entity::EntityRef;
use std::mem::offset_of;

impl Emitter<'_, '_> {
    fn load(&mut self, ty: types::Type, base: Value, offset: usize) -> Value {
        self.builder.ins().load(ty, MemFlagsData::trusted(), base, offset as i32)
    }

    fn load_word(&mut self, base: Value, offset: usize) -> Value {
        self.load(types::I64, base, offset)
    }

    fn store(&mut self, value: Value, base: Value, offset: usize) {
        self.builder.ins().store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    fn state(&mut self) -> Value {
        self.address(self.unit.state, 0)
    }

    /// Runs `rarely`, out of line, unless the condition holds.
    fn unless(&mut self, condition: Value, rarely: impl FnOnce(&mut Self)) {
        let (slow, next) = (self.cold_block(), self.builder.create_block());
        self.builder.ins().brif(condition, next, &[], slow, &[]);
        self.builder.switch_to_block(slow);
        rarely(self);
        self.builder.ins().jump(next, &[]);
        self.builder.switch_to_block(next);
    }

    /// Chooses between two words, of which the second is rarely needed.
    fn choose(
        &mut self,
        condition: Value,
        usually: impl FnOnce(&mut Self) -> Value,
        rarely: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (fast, slow, next) = (self.builder.create_block(), self.cold_block(), self.builder.create_block());
        self.builder.ins().brif(condition, fast, &[], slow, &[]);
        self.builder.switch_to_block(fast);
        let first = usually(self);
        self.builder.ins().jump(next, &[first.into()]);
        self.builder.switch_to_block(slow);
        let second = rarely(self);
        self.builder.ins().jump(next, &[second.into()]);
        self.builder.switch_to_block(next);
        self.builder.append_block_param(next, types::I64)
    }

    pub fn operation(&mut self, inst: &Inst) -> Option<Value> {
        let (args, ty) = (self.values(&inst.args), self.source.values[inst.result].ty);
        match inst.op {
            Op::Primitive(primitive) => return self.primitive(primitive, &args, inst),
            Op::Runtime(entry) if entry.manner() == Manner::Throws => {
                let result = self.checked_runtime(entry, &args, inst, ty == Type::Never);
                return Some(self.convert(result, Type::Dynamic, ty));
            }
            Op::Runtime(entry) => return self.runtime(entry, &args),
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
                return Some(self.convert(args[0], from, ty));
            }
            Op::Get(local) => return Some(self.builder.use_var(self.locals[local])),
            Op::Load { offset, .. } => return Some(self.load(machine_type(ty), args[0], offset as usize)),
            Op::Offset { offset, .. } => return Some(self.builder.ins().iadd_imm_s(args[0], i64::from(offset))),
            Op::State => return Some(self.state()),
            Op::HasShape(shape) => return Some(self.has_shape(args[0], shape)),
            Op::Allocate { shape, words } => {
                let (cell, header) = (
                    self.allocate(offset_of!(State, free_cells), Entry::sinew_allocate, words),
                    self.integer(shape.map_or(0, EntityRef::index)),
                );
                self.store(header, cell, 0);
                return Some(cell);
            }
            Op::NewFrame { words, is_root } => return Some(self.new_frame(words, is_root, &args, inst)),
            Op::FreeFrame { words } => {
                let Some(class) = abi::size_class(words as usize) else {
                    return self.runtime(Entry::sinew_let_go, &args);
                };
                let (list, state) = (offset_of!(State, free_frames) + 8 * class, self.state());
                let next = self.load_word(state, list);
                self.store(next, args[0], 0);
                self.store(args[0], state, list);
            }
            Op::Set(local) => self.builder.def_var(self.locals[local], args[0]),
            Op::Store { offset, .. } => self.store(args[1], args[0], offset as usize),
            Op::Check => self.check(args[0], inst, false),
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
                self.unless(has_room, |it| _ = it.checked_runtime(entry, &[], inst, true));
            }
            _ => unreachable!("the verifier allows no other operation here"),
        }
        None
    }

    fn convert(&mut self, value: Value, from: Type, to: Type) -> Value {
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

    /// Takes a cell from one of the state's free lists. Its first word is left for the caller to set.
    fn allocate(&mut self, lists: usize, refill: Entry, words: u32) -> Value {
        let from_runtime = |it: &mut Self| {
            let words = it.integer(words);
            it.runtime(refill, &[words]).expect("allocation gives a cell")
        };
        let Some(class) = abi::size_class(words as usize) else { return from_runtime(self) };
        let state = self.state();
        let cell = self.load_word(state, lists + 8 * class);
        let take = |it: &mut Self| {
            let next = it.load_word(cell, 0);
            it.store(next, state, lists + 8 * class);
            cell
        };
        self.choose(cell, take, from_runtime)
    }

    fn new_frame(&mut self, words: u32, is_root: bool, link: &[Value], inst: &Inst) -> Value {
        let mut depth = self.builder.ins().iconst(types::I32, 0);
        if !is_root {
            depth = self.load(types::I32, link[0], offset_of!(Frame, depth));
            depth = self.builder.ins().iadd_imm_s(depth, 1);
            let is_shallow =
                self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, depth, i64::from(abi::MAX_FRAME_DEPTH));
            self.unless(is_shallow, |it| _ = it.checked_runtime(Entry::sinew_too_deep, &[], inst, true));
        }
        let (frame, site) = (
            self.allocate(offset_of!(State, free_frames), Entry::sinew_allocate_frame, words),
            self.builder.ins().ireduce(types::I32, link[1]),
        );
        self.store(link[0], frame, offset_of!(Frame, caller));
        self.store(site, frame, offset_of!(Frame, caller_site));
        self.store(depth, frame, offset_of!(Frame, depth));
        frame
    }

    fn item_address(&mut self, list: Value, position: Value) -> Value {
        let (items, offset) =
            (self.load_word(list, offset_of!(List, items)), self.builder.ins().ishl_imm_s(position, 3));
        self.builder.ins().iadd(items, offset)
    }

    /// A count in a grid's record, or 0 if the word is not a grid.
    fn grid_count(&mut self, grid: Value, offset: usize, inst: &Inst) -> Value {
        let count = |it: &mut Self| it.builder.ins().uload32(MemFlagsData::trusted(), grid, offset as i32);
        let of_pointer = |it: &mut Self| {
            let is_grid = it.has_shape(grid, ShapeId::GRID);
            it.choose(is_grid, count, |it| it.integer(0usize))
        };
        let is_pointer = self.primitive(Primitive::IsPointer, &[grid], inst).expect("a test has a result");
        self.choose(is_pointer, of_pointer, |it| it.integer(0usize))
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
        let (index, known) = (args[which], self.integers.get(&inst.args[which]).copied());
        let whole = known.unwrap_or_else(|| self.convert(index, Type::Float, Type::Integer));
        let otherwise = |it: &mut Self| {
            let position = it.checked_runtime(Entry::sinew_position, &[index, size], inst, true);
            it.convert(position, Type::Dynamic, Type::Integer)
        };
        let mut fits = self.builder.ins().icmp(IntCC::UnsignedLessThan, whole, size);
        if known.is_none() {
            let back = self.convert(whole, Type::Integer, Type::Float);
            let is_whole = self.builder.ins().fcmp(FloatCC::Equal, back, index);
            fits = self.builder.ins().band(fits, is_whole);
        }
        self.choose(fits, |_| whole, otherwise)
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
                self.store(args[2], address, 0);
                return None;
            }
            Primitive::ListPush => {
                let (length, capacity) = (
                    self.load_word(args[0], offset_of!(List, length)),
                    self.load_word(args[0], offset_of!(List, capacity)),
                );
                let has_room = self.builder.ins().icmp(IntCC::UnsignedLessThan, length, capacity);
                self.unless(has_room, |it| _ = it.runtime(Entry::sinew_list_grow, &args[..1]));
                let (address, longer) = (self.item_address(args[0], length), self.builder.ins().iadd_imm_s(length, 1));
                self.store(args[1], address, 0);
                self.store(longer, args[0], offset_of!(List, length));
                return None;
            }
        })
    }
}
