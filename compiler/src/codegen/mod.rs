//! IR without waits → an object file, by Cranelift.
//!
//! Floats, integers and Booleans travel unboxed. A function that throws also returns a flag, so there is no native
//! unwinding, and the collector is conservative, so there are no stack maps.

mod conditions;
#[cfg(feature = "fuzzing")]
mod counters;
mod data;
mod debug;
mod foreign;
mod function;
mod memory;
mod observers;
mod operations;
mod shortcuts;
mod stubs;

use crate::abi;
use crate::ir::{self, Entry, ForeignId, FunctionId, Manner, Type};
use crate::source::Sources;
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, types};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_entity::PrimaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{DataId, FuncId, Linkage, Module};
use cranelift_object::{ObjectBuilder, ObjectModule};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use target_lexicon::{Architecture, Triple};

/// A failure here is a fault of the compiler.
type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The return address and the frame pointer.
const LINK_BYTES: u32 = 16;

pub struct Output {
    pub object: Vec<u8>,
    /// The extension of each entry point that it calls, of those that are in one.
    pub extensions: Vec<&'static str>,
    /// The functions of C that it calls.
    pub foreigns: Vec<ir::Foreign>,
    /// Cranelift's IR for each function, if it was asked for.
    pub clif: Vec<(FunctionId, String)>,
    /// The bytes of stack that each function takes.
    pub stack_sizes: PrimaryMap<FunctionId, u32>,
}

/// The object file as it grows.
struct Unit<'a> {
    module: &'a ir::Module,
    object: ObjectModule,
    functions: PrimaryMap<FunctionId, FuncId>,
    entries: FxHashMap<Entry, FuncId>,
    optimizes: bool,
    stubs: IndexMap<Entry, FuncId>,
    foreigns: IndexSet<ForeignId>,
    foreign_stubs: IndexMap<ForeignId, FuncId>,
    state: DataId,
    cards: DataId,
    data: data::Data,
    notes: debug::Notes<'a>,
}

fn isa(triple: &Triple, optimize: bool) -> Result<OwnedTargetIsa> {
    let mut flags = settings::builder();
    flags.set("is_pic", "true")?;
    flags.set("opt_level", if optimize { "speed" } else { "none" })?;
    flags.set("regalloc_algorithm", if optimize { "backtracking" } else { "single_pass" })?;
    flags.set("enable_verifier", &cfg!(debug_assertions).to_string())?;
    flags.set("unwind_info", "true")?;
    let mut isa = isa::lookup(triple.clone())?;
    if triple.architecture == Architecture::X86_64 {
        // Without SSE4.1, rounding is a call.
        ["has_sse3", "has_ssse3", "has_sse41"].into_iter().try_for_each(|feature| isa.enable(feature))?;
    }
    Ok(isa.finish(settings::Flags::new(flags))?)
}

fn machine_type(ty: Type) -> types::Type {
    match ty {
        Type::Float => types::F64,
        Type::Boolean => types::I8,
        _ => types::I64,
    }
}

fn abi_param(ty: Type) -> AbiParam {
    let param = AbiParam::new(machine_type(ty));
    if ty == Type::Boolean { param.uext() } else { param }
}

fn has_value(ty: Type) -> bool {
    !matches!(ty, Type::Void | Type::Never)
}

fn entry_signature(entry: Entry, mut signature: Signature) -> Signature {
    let (params, result) = entry.signature();
    let link: &[Type] = if entry.manner() == Manner::Waits { &[Type::Dynamic, Type::Integer] } else { &[] };
    let result = if entry.manner() == Manner::Plain { result } else { Type::Dynamic };
    signature.params.extend(link.iter().chain(params).copied().map(abi_param));
    signature.returns.extend(has_value(result).then(|| abi_param(result)));
    signature
}

pub struct Settings {
    pub triple: Triple,
    pub optimize: bool,
    pub wants_clif: bool,
    /// Whether a host starts the program, which then has no `main`.
    pub has_host: bool,
}

pub fn generate(module: &ir::Module, sources: &Sources, settings: &Settings) -> Result<Output> {
    let &Settings { ref triple, optimize, wants_clif, has_host } = settings;
    let builder = ObjectBuilder::new(isa(triple, optimize)?, "program", cranelift_module::default_libcall_names())?;
    let mut object = ObjectModule::new(builder);
    let state = object.declare_data(abi::STATE_SYMBOL, Linkage::Import, true, false)?;
    let data = data::Data::new(module, &mut object)?;
    let cards = object.declare_data(abi::cards::SYMBOL, Linkage::Import, true, false)?;
    let (functions, entries, stubs, foreigns, foreign_stubs) = Default::default();
    let mut unit = Unit {
        module,
        object,
        functions,
        entries,
        optimizes: optimize,
        stubs,
        foreigns,
        foreign_stubs,
        state,
        cards,
        data,
        notes: debug::Notes::new(module, sources),
    };
    for function in module.functions.values() {
        // `debug` names it.
        let declared = unit.object.declare_anonymous_function(&unit.signature(function))?;
        unit.functions.push(declared);
    }
    let (mut context, mut scratch, mut clif) = (unit.object.make_context(), FunctionBuilderContext::new(), Vec::new());
    let mut stack_sizes = PrimaryMap::new();
    for (id, function) in module.functions.iter() {
        context.func.signature = unit.signature(function);
        crate::internal::focus_on(function.origin);
        let marks = function::translate(&mut unit, function, FunctionBuilder::new(&mut context.func, &mut scratch));
        crate::internal::focus_on(function.origin);
        clif.extend(wants_clif.then(|| (id, context.func.display().to_string())));
        unit.define_marked(id, &marks, &mut context)?;
        let layout = context.compiled_code().and_then(|code| code.buffer.frame_layout());
        stack_sizes.push(LINK_BYTES + layout.ok_or("a function has no frame layout")?.frame_to_fp_offset);
        unit.object.clear_context(&mut context);
    }
    unit.define_stubs(&mut scratch)?;
    unit.define_foreign_stubs(&mut scratch)?;
    let program = unit.define_tables(sources)?;
    if has_host {
        let [open, start] = ["open", "start"].map(|name| format!("{}{name}", abi::c::HOST_PREFIX));
        unit.define_start(&open, &start, 2, program, &mut scratch)?;
    } else {
        unit.define_start("main", abi::START_SYMBOL, 0, program, &mut scratch)?;
    }
    let foreigns = unit.foreigns.iter().map(|&id| module.tables.boundary.foreigns[id].clone()).collect();
    let extensions = unit.entries.keys().filter_map(|entry| entry.extension()).collect();
    Ok(Output { object: unit.notes.finish(module, unit.object)?, extensions, foreigns, clif, stack_sizes })
}

impl Unit<'_> {
    fn signature(&self, function: &ir::Function) -> Signature {
        let mut signature = self.object.make_signature();
        signature
            .params
            .extend(function.params().iter().map(|&param| AbiParam::new(machine_type(function.values[param].ty))));
        signature.returns.extend(has_value(function.result).then(|| AbiParam::new(machine_type(function.result))));
        signature.returns.extend(function.effects.throws.then(|| AbiParam::new(types::I8)));
        signature
    }

    fn is_riscv(&self) -> bool {
        matches!(self.object.isa().triple().architecture, Architecture::Riscv64(_))
    }

    fn entry(&mut self, entry: Entry) -> FuncId {
        *self.entries.entry(entry).or_insert_with(|| {
            let signature = entry_signature(entry, self.object.make_signature());
            self.object
                .declare_function(entry.symbol(), Linkage::Import, &signature)
                .expect("each entry point is declared once")
        })
    }

    /// The function that C calls first. It hands the program's tables to the runtime, then so many words of its own.
    fn define_start(
        &mut self,
        name: &str,
        callee: &str,
        words: usize,
        program: DataId,
        scratch: &mut FunctionBuilderContext,
    ) -> Result<()> {
        let (mut context, word) = (self.object.make_context(), AbiParam::new(types::I64));
        context.func.signature.params = vec![word; words];
        context.func.signature.returns.push(AbiParam::new(types::I32).sext());
        let start = Signature { params: vec![word; 1 + words], ..context.func.signature.clone() };
        let start = self.object.declare_function(callee, Linkage::Import, &start)?;
        let main = self.object.declare_function(name, Linkage::Export, &context.func.signature)?;
        let mut builder = FunctionBuilder::new(&mut context.func, scratch);
        let block = builder.create_block();
        builder.append_block_params_for_function_params(block);
        builder.switch_to_block(block);
        let (program, start) = (
            self.object.declare_data_in_func(program, builder.func),
            self.object.declare_func_in_func(start, builder.func),
        );
        let program = builder.ins().symbol_value(types::I64, program);
        let args = [&[program], builder.block_params(block)].concat();
        let call = builder.ins().call(start, &args);
        let status = builder.inst_results(call)[0];
        builder.ins().return_(&[status]);
        builder.seal_all_blocks();
        builder.finalize(self.object.target_config());
        self.define(main, &mut context)
    }
}
