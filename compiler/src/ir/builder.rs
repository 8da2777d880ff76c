//! Appends instructions to a function.

use super::*;

pub struct Builder {
    pub function: Function,
    /// `None` after a terminator: what is emitted then cannot run, and is dropped.
    pub current: Option<Block>,
    /// Given to each new instruction.
    pub unwind: Option<Block>,
    pub place: Place,
}

impl Builder {
    pub fn new(function: Function) -> Self {
        Self { function, current: Some(Function::ENTRY), unwind: None, place: Place::Library }
    }

    pub fn block(&mut self) -> Block {
        self.function.blocks.push(BlockData::default())
    }

    pub fn cold_block(&mut self) -> Block {
        self.function.blocks.push(BlockData { is_cold: true, ..BlockData::default() })
    }

    pub fn param(&mut self, block: Block, ty: Type) -> Value {
        let value = self.function.value(ty);
        self.function.blocks[block].params.push(value);
        value
    }

    pub fn enter(&mut self, block: Block) {
        self.current = Some(block);
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.function.values[value].ty
    }

    pub fn constant(&mut self, constant: Const) -> Value {
        self.function.constant(constant, constant.natural_type())
    }

    pub fn word(&mut self, constant: Const) -> Value {
        self.function.constant(constant, Type::Dynamic)
    }

    pub fn integer(&mut self, integer: impl TryInto<i64>) -> Value {
        self.constant(Const::Integer(integer.try_into().unwrap_or(i64::MAX)))
    }

    pub fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        let result = self.function.value(ty);
        if let Some(block) = self.current {
            self.function.blocks[block].insts.push(Inst {
                result,
                op,
                args: args.into(),
                unwind: self.unwind,
                place: self.place,
            });
        }
        if ty == Type::Never {
            self.terminate(Terminator::Unreachable);
        }
        result
    }

    pub fn primitive(&mut self, primitive: Primitive, args: &[Value]) -> Value {
        self.emit(Op::Primitive(primitive), args, primitive.signature().1)
    }

    pub fn runtime(&mut self, entry: Entry, args: &[Value]) -> Value {
        self.emit(Op::Runtime(entry), args, entry.signature().1)
    }

    /// The same value, held as `ty` is.
    pub fn convert(&mut self, value: Value, ty: Type) -> Value {
        let data = self.function.values[value];
        if data.ty.representation() == ty.representation() {
            return value;
        }
        match data.constant.and_then(|constant| convert_constant(constant, ty)) {
            Some(constant) => self.function.constant(constant, ty),
            // Integers are boxed as floats.
            None if matches!(
                (data.ty.representation(), ty.representation()),
                (Type::Integer, Type::Dynamic) | (Type::Dynamic, Type::Integer)
            ) =>
            {
                let float = self.emit(Op::Convert, &[value], Type::Float);
                self.emit(Op::Convert, &[float], ty)
            }
            None => self.emit(Op::Convert, &[value], ty),
        }
    }

    pub fn terminate(&mut self, terminator: Terminator) {
        if let Some(block) = self.current.take() {
            self.function.blocks[block].terminator = terminator;
        }
    }

    pub fn jump(&mut self, target: Block, args: &[Value]) {
        self.terminate(Terminator::Jump(target, args.into()));
    }

    /// Goes to `target` if the condition is `truth`, and else on in a new block.
    pub fn leave_if(&mut self, condition: Value, truth: bool, target: Block) {
        if self.current.is_some() {
            let next = self.block();
            let (then, otherwise) = if truth { (target, next) } else { (next, target) };
            self.terminate(Terminator::Branch(condition, then, otherwise));
            self.enter(next);
        }
    }
}

/// The constant as a value of type `ty`, if it is one.
pub fn convert_constant(constant: Const, ty: Type) -> Option<Const> {
    match (constant, ty.representation()) {
        (Const::Float(bits), Type::Integer) => Some(Const::Integer(f64::from_bits(bits) as i64)),
        (Const::Integer(integer), Type::Float | Type::Dynamic) => Some(Const::number(integer as f64)),
        (_, held) => (held == Type::Dynamic || held == constant.natural_type()).then_some(constant),
    }
}
