//! Puts what gimli writes into the object file, with its relocations.

use super::{ENCODING, Result};
use cranelift_object::object::write::{self as elf, Object, StandardSection};
use cranelift_object::object::{RelocationEncoding, RelocationFlags, RelocationKind, SectionKind};
use gimli::write::{Address, EndianVec, RelocateWriter, Relocation, RelocationTarget, Sections, Writer};
use gimli::{LittleEndian, SectionId};

#[derive(Clone)]
pub struct Section {
    bytes: EndianVec<LittleEndian>,
    relocations: Vec<Relocation>,
}

impl Default for Section {
    fn default() -> Self {
        Self { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() }
    }
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

/// All the code is in one section, whose start is the only symbol that is needed.
pub fn code_address(offset: u64) -> Address {
    Address::Symbol { symbol: 0, addend: offset as i64 }
}

pub fn code_size(object: &mut Object) -> u64 {
    let code = object.section_id(StandardSection::Text);
    object.section(code).data().len() as u64
}

/// The index from addresses to units, which gimli does not write.
fn address_ranges(code_size: u64) -> Result<Section> {
    const VERSION: u16 = 2;
    let mut out = Section::default();
    let length = out.write_initial_length(ENCODING.format)?;
    let start = out.len();
    out.write_u16(VERSION)?;
    out.write_offset(0, SectionId::DebugInfo, ENCODING.format.word_size())?;
    // There are no segments, and the ranges are aligned.
    out.write(&[ENCODING.address_size, 0, 0, 0, 0, 0])?;
    out.write_address(code_address(0), ENCODING.address_size)?;
    [code_size, 0, 0].into_iter().try_for_each(|word| out.write_u64(word))?;
    out.write_initial_length_at(length, (out.len() - start) as u64, ENCODING.format)?;
    Ok(out)
}

pub fn add(object: &mut Object, written: &Sections<Section>, code_size: u64) -> Result<()> {
    let ranges = address_ranges(code_size)?;
    let mut sections = vec![(SectionId::DebugAranges, &ranges)];
    written.for_each(|id, section| -> Result<()> {
        sections.extend((section.len() > 0).then_some((id, section)));
        Ok(())
    })?;
    let mut added = Vec::new();
    for (id, section) in sections {
        let new = object.add_section(Vec::new(), id.name().into(), SectionKind::Debug);
        object.append_section_data(new, section.bytes.slice(), 1);
        added.push((id, new, &section.relocations));
    }

    let code = object.section_id(StandardSection::Text);
    for &(_, section, relocations) in &added {
        for &Relocation { offset, size, target, addend, .. } in relocations {
            let target = match target {
                RelocationTarget::Symbol(_) => code,
                RelocationTarget::Section(id) => added.iter().find(|it| it.0 == id).ok_or("a section is missing")?.1,
            };
            let (kind, encoding) = (RelocationKind::Absolute, RelocationEncoding::Generic);
            let (symbol, flags) =
                (object.section_symbol(target), RelocationFlags::Generic { kind, encoding, size: 8 * size });
            object.add_relocation(section, elf::Relocation { offset: offset as u64, symbol, addend, flags })?;
        }
    }
    Ok(())
}
