//! What debuggers and profilers read: symbols, and DWARF's lines, inlined calls and stack frames.
//!
//! None of it is loaded with the program or changes its code, so `strip` leaves no trace of it. The version is 4,
//! the last that Valgrind reads in full.

mod entries;
mod lines;
mod marks;
mod sections;
mod spots;
mod symbols;

use super::{Result, Unit};
use crate::ir::{self, FunctionId, Terminator};
use crate::source::Sources;
use cranelift_codegen::Context;
use cranelift_codegen::isa::unwind::{UnwindInfo, systemv};
use cranelift_module::{FuncId, Module};
use cranelift_object::ObjectModule;
use gimli::write::{DwarfUnit, FrameTable, Sections};
pub use marks::Marks;
use marks::Stretch;
use sections::{Section, code_address};
use spots::{SpotId, Spots};

const ENCODING: gimli::Encoding = gimli::Encoding { format: gimli::Format::Dwarf32, version: 4, address_size: 8 };

/// The machine code of a function of the IR.
struct Code {
    function: FunctionId,
    id: FuncId,
    /// Where it is declared.
    heading: Option<SpotId>,
    stretches: Vec<Stretch>,
}

/// What is noted about each function as it is compiled.
pub struct Notes<'a> {
    spots: Spots<'a>,
    codes: Vec<Code>,
    /// Stubs have these too.
    frames: Vec<(FuncId, systemv::UnwindInfo)>,
}

/// Whether it only makes the frame of a function that waits.
fn is_entry(function: &ir::Function) -> bool {
    function.effects.waits && !matches!(function.blocks[ir::Function::ENTRY].terminator, Terminator::Resume { .. })
}

impl Unit<'_> {
    /// Compiles a function, and notes how to find its caller.
    pub(super) fn define(&mut self, id: FuncId, context: &mut Context) -> Result<()> {
        self.object.define_function(id, context).map_err(|error| format!("{error:?}"))?;
        let code = context.compiled_code().ok_or("a function has no code")?;
        if let Some(UnwindInfo::SystemV(frame)) = code.create_unwind_info(self.object.isa())? {
            self.notes.frames.push((id, frame));
        }
        Ok(())
    }

    /// The same for a function of the IR, of which it also notes the lines.
    pub(super) fn define_marked(&mut self, function: FunctionId, marks: &Marks, context: &mut Context) -> Result<()> {
        let id = self.functions[function];
        marks.apply(&mut context.func);
        self.define(id, context)?;
        let code = context.compiled_code().ok_or("a function has no code")?;
        let (heading, stretches) = (marks.heading(), marks.stretches(code, &self.notes.spots));
        self.notes.codes.push(Code { function, id, heading, stretches });
        Ok(())
    }
}

impl<'a> Notes<'a> {
    pub fn new(module: &'a ir::Module, sources: &'a Sources) -> Self {
        Self { spots: Spots::new(&module.tables, sources), codes: Vec::new(), frames: Vec::new() }
    }

    /// Gives the bytes of the object file.
    pub fn finish(self, module: &ir::Module, object: ObjectModule) -> Result<Vec<u8>> {
        let mut frames = FrameTable::default();
        let common = frames.add_cie(object.isa().create_systemv_cie().ok_or("the target has no stack frames")?);
        let mut names = symbols::Names::beside(object.declarations());
        let mut product = object.finish();
        for (id, frame) in &self.frames {
            let start = product.object.symbol(product.function_symbol(*id)).value;
            frames.add_fde(common, frame.to_fde(code_address(start)));
        }

        let size = sections::code_size(&mut product.object);
        let mut lines = lines::Table::new(self.spots.sources);
        let mut dwarf = DwarfUnit::new(ENCODING);
        let mut entries = entries::Tree::new(&mut dwarf.unit, &self.spots, size);
        for code in &self.codes {
            let function = &module.functions[code.function];
            let name = symbols::readable(function, &module.tables);
            let symbol = product.object.symbol_mut(product.function_symbol(code.id));
            symbol.name = names.unique(&name).into_bytes();
            lines.add(code, symbol.value, &self.spots);
            entries.add(code, name, symbol.value..symbol.value + symbol.size, function.routine, &mut lines);
        }
        dwarf.unit.line_program = lines.finish();

        let mut written = Sections::new(Section::default());
        dwarf.write(&mut written)?;
        frames.write_debug_frame(&mut written.debug_frame)?;
        sections::add(&mut product.object, &written, size)?;
        Ok(product.emit()?)
    }
}
