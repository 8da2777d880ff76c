//! Specific IR as text, for `--emit ir` and `--emit frames`.

use super::*;
use crate::abi::{self, word};
use crate::source::Sources;
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;

/// Prints the program's own functions, and those of the library if asked to.
pub fn print(module: &Module, sources: &Sources, with_library: bool) -> String {
    let mut counts: FxHashMap<Name, usize> = FxHashMap::default();
    let label = |function: &Function| {
        let count = counts.entry(function.name).and_modify(|count| *count += 1).or_insert(1);
        let name = &module.tables[function.name];
        if *count == 1 { name.to_owned() } else { format!("{name}#{count}") }
    };
    let labels: PrimaryMap<FunctionId, String> = module.functions.values().map(label).collect();
    let shown = module.functions.iter().filter(|(_, function)| with_library || !function.is_library);
    let texts = shown.map(|(id, function)| Printer::new(module, sources, &labels, function).function(&labels[id]));
    texts.collect::<Vec<_>>().join("\n")
}

struct Printer<'a> {
    module: &'a Module,
    sources: &'a Sources,
    labels: &'a PrimaryMap<FunctionId, String>,
    function: &'a Function,
    order: Vec<Block>,
    blocks: SecondaryMap<Block, String>,
    /// Values are numbered in the order in which they are printed.
    numbers: SecondaryMap<Value, usize>,
    /// For each state of a frame, the wait that it resumes.
    waits: FxHashMap<Block, Place>,
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

impl<'a> Printer<'a> {
    fn new(
        module: &'a Module,
        sources: &'a Sources,
        labels: &'a PrimaryMap<FunctionId, String>,
        function: &'a Function,
    ) -> Self {
        let order = flow::order(function);
        let (mut blocks, mut numbers, mut waits) = (SecondaryMap::new(), SecondaryMap::new(), FxHashMap::default());
        order.iter().enumerate().for_each(|(index, &block)| blocks[block] = format!("b{index}"));
        let defined = order.iter().map(|&block| &function.blocks[block]);
        let defined =
            defined.flat_map(|block| block.params.iter().copied().chain(block.insts.iter().map(|inst| inst.result)));
        let shown = defined.filter(|&value| !matches!(function.values[value].ty, Type::Void | Type::Never));
        shown.enumerate().for_each(|(index, value)| numbers[value] = index);
        if let Terminator::Resume { first, states, .. } = &function.blocks[Function::ENTRY].terminator {
            for (&state, site) in states.iter().zip(*first as usize..) {
                blocks[state] = format!("state{site}");
                waits.insert(state, module.sites[site].place);
            }
        }
        Self { module, sources, labels, function, order, blocks, numbers, waits }
    }

    fn name(&self, name: Name) -> &'a str {
        &self.module.tables[name]
    }

    fn ty(&self, ty: Type) -> String {
        match ty {
            Type::Shape(shape) => self.name(self.module.shapes[shape].name).to_owned(),
            _ => format!("{ty:?}"),
        }
    }

    fn value(&self, value: Value) -> String {
        let data = self.function.values[value];
        match data.constant {
            None if data.ty == Type::Void => "void".to_owned(),
            None => format!(
                "%{}{}",
                data.name.map_or(String::new(), |name| format!("{}.", self.name(name))),
                self.numbers[value]
            ),
            Some(Const::Float(bits)) => format!("{:?}", f64::from_bits(bits)),
            Some(Const::Integer(integer)) => integer.to_string(),
            Some(Const::Boolean(truth)) => truth.to_string(),
            Some(Const::Nil) => "nil".to_owned(),
            Some(Const::Void) => "void".to_owned(),
            Some(Const::String(text)) => format!("{:?}", self.name(text)),
            Some(Const::Slot(name)) => format!("'{}'", self.name(name)),
            Some(Const::Static(id)) => format!("@{}", self.name(self.module.statics[id].name)),
            Some(Const::Word(word::HOLE)) => "hole".to_owned(),
            Some(Const::Word(word::UNWINDING)) => "unwinding".to_owned(),
            Some(Const::Word(word::SUSPENDED)) => "suspended".to_owned(),
            Some(Const::Word(bits)) => format!("{bits:#x}"),
        }
    }

    fn values(&self, values: &[Value]) -> String {
        list(values.iter().map(|&value| self.value(value)))
    }

    fn declaration(&self, value: Value) -> String {
        format!("{}: {}", self.value(value), self.ty(self.function.values[value].ty))
    }

    fn params(&self, block: Block) -> String {
        list(self.function.blocks[block].params.iter().map(|&param| self.declaration(param)))
    }

    fn local(&self, local: Local) -> String {
        format!("{}#{}", self.name(self.function.locals[local].name), local.index())
    }

    /// The type of the function's frames, and the pool that they come from.
    fn frame(&self, label: &str) -> String {
        let sizes = self
            .function
            .insts()
            .filter_map(|it| if let Op::NewFrame { words, .. } = it.op { Some(words) } else { None });
        let field = |field: &LocalData| match field.words {
            abi::GROUP_WORDS => format!("    {}: Group\n", self.name(field.name)),
            abi::TRAIL_WORDS => format!("    {}: Trail\n", self.name(field.name)),
            _ => format!("    {}: {}\n", self.name(field.name), self.ty(field.ty)),
        };
        let layout = |words: u32| {
            let pool = abi::size_class(words as usize).map_or(words, |class| abi::SIZE_CLASSES[class]);
            let fields: String = self.function.frame.iter().map(field).collect();
            format!("frame {label}, from the pool of {pool}-word frames\n{fields}\n")
        };
        sizes.map(layout).collect()
    }

    fn function(&self, label: &str) -> String {
        let Effects { throws, triggers, waits } = self.function.effects;
        let effects = [(throws, " throws"), (triggers, " triggers"), (waits, " waits")];
        let effects: String = effects.iter().filter(|(has, _)| *has).map(|(_, word)| *word).collect();
        let mut out = self.frame(label);
        out += &format!(
            "function {label}({}): {}{effects}\n",
            self.params(Function::ENTRY),
            self.ty(self.function.result)
        );
        for &id in &self.order {
            let block = &self.function.blocks[id];
            if id != Function::ENTRY {
                let params = if block.params.is_empty() { String::new() } else { format!("({})", self.params(id)) };
                let note = match self.waits.get(&id) {
                    Some(&Place::At(at)) => {
                        format!("  // resumes the wait at {}", self.sources.place(self.module.tables[at].span))
                    }
                    Some(Place::Silent) => "  // resumes after other trails have run".to_owned(),
                    Some(Place::Library) => "  // resumes a wait in the library".to_owned(),
                    None => String::new(),
                };
                out += &format!("  {}{params}:{note}\n", self.blocks[id]);
            }
            out.extend(block.insts.iter().map(|inst| format!("    {}\n", self.inst(inst))));
            out += &format!("    {}\n", self.terminator(&block.terminator));
        }
        out
    }

    fn inst(&self, inst: &Inst) -> String {
        let args = self.values(&inst.args);
        let field = |name| format!("{}.{}", self.value(inst.args[0]), self.name(name));
        let operation = match inst.op {
            Op::Primitive(primitive) => format!("{} {args}", primitive.name()),
            Op::Runtime(entry) => format!("${}({args})", entry.name()),
            Op::Foreign { function, .. } => {
                format!("extern {}({args})", self.module.tables.boundary.foreigns[function].symbol)
            }
            Op::ForeignStub(function) => format!("stub {}", self.module.tables.boundary.foreigns[function].symbol),
            Op::Direct(function) => format!("call {}({args})", self.labels[function]),
            Op::Get(local) => format!("get {}", self.local(local)),
            Op::Set(local) => format!("set {}, {args}", self.local(local)),
            Op::Address(local) => format!("address {}", self.local(local)),
            Op::Poll => "poll".to_owned(),
            Op::Deepen => "deepen".to_owned(),
            Op::Release => format!("release {args}"),
            Op::Convert => format!("convert {args}"),
            Op::Load { name, .. } => format!("load {}", field(name)),
            Op::Store { name, .. } => format!("store {}, {}", field(name), self.value(inst.args[1])),
            Op::Allocate { words, .. } => format!("allocate {words} words"),
            Op::Offset { name, .. } => format!("address {}", field(name)),
            Op::State => "state".to_owned(),
            Op::HasShape(shape) => format!("has_shape {args}, {}", self.ty(Type::Shape(shape))),
            Op::NewFrame { words, .. } => format!("new_frame {words} words, {args}"),
            Op::FreeFrame { .. } => format!("free_frame {args}"),
            Op::TouchFrame => format!("touch {args}"),
            Op::Check => format!("check {args}"),
            _ => format!("generic {args}"),
        };
        let result = match self.function.values[inst.result].ty {
            Type::Void | Type::Never => String::new(),
            _ => format!("{} = ", self.declaration(inst.result)),
        };
        let unwind = inst.unwind.map_or(String::new(), |handler| format!(" unwind {}", self.blocks[handler]));
        let remark = self.remark(inst).map_or(String::new(), |remark| format!("  // {remark}"));
        format!("{result}{}{unwind}{remark}", operation.trim_end())
    }

    /// What an instruction does to the tree of trails.
    fn remark(&self, inst: &Inst) -> Option<String> {
        let last = inst.args.last().copied();
        let record = || match self.function.insts().find(|it| Some(it.result) == last)?.op {
            Op::Offset { name, .. } => Some(self.name(name)),
            _ => None,
        };
        let Op::Runtime(entry) = inst.op else { return None };
        Some(match entry {
            Entry::sinew_fork => format!("spawn {}, which goes first", record()?),
            Entry::sinew_join => format!("await the trails of {}", record()?),
            Entry::sinew_abandon => format!("the parent is aborted or fails: so are the trails of {}", record()?),
            Entry::sinew_wait if self.function.values[last?].constant == Some(Const::Integer(abi::HIDDEN_WAIT)) => {
                "watch the node".to_owned()
            }
            _ => return None,
        })
    }

    fn terminator(&self, terminator: &Terminator) -> String {
        let block = |block: &Block| self.blocks[*block].clone();
        match terminator {
            Terminator::Jump(target, args) if args.is_empty() => format!("jump {}", block(target)),
            Terminator::Jump(target, args) => format!("jump {}({})", block(target), self.values(args)),
            Terminator::Branch(test, then, otherwise) => {
                format!("if {} then {} else {}", self.value(*test), block(then), block(otherwise))
            }
            Terminator::Return(value) => format!("return {}", self.value(*value)),
            Terminator::Unreachable => "unreachable".to_owned(),
            Terminator::Suspend(value, state) => format!("suspend or jump {}({})", block(state), self.value(*value)),
            Terminator::Resume { site, value, start, states, .. } => {
                let (site, value) = (self.value(*site), self.value(*value));
                format!("resume {site} with {value} in [{}] else {}", list(states.iter().map(block)), block(start))
            }
        }
    }
}
