//! The data of the object file: static objects, strings, and the tables of [`abi::Program`].

use super::{Result, Unit};
use crate::abi::{self, word};
use crate::ir::{self, Const, LocationId, Name, Place, StaticId};
use crate::source::Sources;
use cranelift_entity::{EntityRef, PrimaryMap};
use cranelift_module::{DataDescription, DataId, FuncId, Linkage, Module};
use cranelift_object::ObjectModule;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

/// The word that a constant is: plain bits, or an address that the linker fills in.
#[derive(Clone, Copy)]
pub enum Word {
    Bits(u64),
    Data(DataId, usize),
    Code(FuncId),
}

/// Bytes in the layout of C. All three targets are little-endian.
#[derive(Default)]
struct Blob {
    bytes: Vec<u8>,
    addresses: Vec<(u32, Word)>,
}

impl Blob {
    fn halves(&mut self, halves: impl IntoIterator<Item = usize>) {
        self.bytes.extend(halves.into_iter().flat_map(|half| (half as u32).to_le_bytes()));
    }

    fn word(&mut self, word: Word) {
        self.addresses.push((self.bytes.len() as u32, word));
        self.bytes.extend(if let Word::Bits(bits) = word { bits } else { 0 }.to_le_bytes());
    }

    /// Appends a text, and gives its [`abi::Text`].
    fn text(&mut self, text: &str) -> [usize; 2] {
        self.bytes.extend(text.as_bytes());
        [self.bytes.len() - text.len(), text.len()]
    }

    fn define(mut self, id: DataId, object: &mut ObjectModule) -> Result<()> {
        let mut description = DataDescription::new();
        self.bytes.resize(self.bytes.len().max(8), 0);
        description.define(self.bytes.into());
        description.set_align(8);
        let mut imported = FxHashMap::default();
        for (offset, word) in self.addresses {
            match word {
                Word::Bits(_) => {}
                Word::Data(data, addend) => {
                    let data =
                        *imported.entry(data).or_insert_with(|| object.declare_data_in_data(data, &mut description));
                    description.write_data_addr(offset, data, addend as i64);
                }
                Word::Code(function) => {
                    let function = object.declare_func_in_data(function, &mut description);
                    description.write_function_addr(offset, function);
                }
            }
        }
        Ok(object.define_data(id, &description)?)
    }
}

pub struct Data {
    statics: DataId,
    static_offsets: PrimaryMap<StaticId, usize>,
    strings: DataId,
    pub characters: DataId,
    string_bytes: Blob,
    string_offsets: FxHashMap<Name, usize>,
    locations: IndexSet<LocationId>,
}

impl Data {
    pub fn new(module: &ir::Module, object: &mut ObjectModule) -> Result<Self> {
        let offsets =
            module.statics.values().scan(0, |end, data| Some(std::mem::replace(end, *end + 8 * data.words.len())));
        Ok(Self {
            statics: object.declare_data("sinew.statics", Linkage::Local, true, false)?,
            static_offsets: offsets.collect(),
            strings: object.declare_data("sinew.strings", Linkage::Local, false, false)?,
            characters: object.declare_data(abi::characters::SYMBOL, Linkage::Import, false, false)?,
            string_bytes: Blob::default(),
            string_offsets: FxHashMap::default(),
            locations: IndexSet::new(),
        })
    }

    pub fn word(&mut self, constant: Const, module: &ir::Module) -> Word {
        Word::Bits(match constant {
            Const::Float(bits) => bits.wrapping_add(word::FLOAT_OFFSET),
            Const::Integer(integer) => return self.word(Const::number(integer as f64), module),
            Const::Boolean(truth) => word::FALSE + u64::from(truth),
            Const::Nil => word::NIL,
            Const::Void => word::VOID,
            Const::Slot(name) => name.index() as u64,
            Const::Word(bits) => bits,
            Const::Static(id) => return Word::Data(self.statics, self.static_offsets[id]),
            Const::String(name) if let &[code] = module.tables[name].as_bytes() => {
                return Word::Data(self.characters, usize::from(code) * abi::characters::BYTES);
            }
            Const::String(name) => {
                let (blob, text) = (&mut self.string_bytes, &module.tables[name]);
                let offset = self.string_offsets.entry(name).or_insert_with(|| {
                    let start = blob.bytes.len();
                    blob.halves([abi::shape::STRING as usize, text.chars().count(), text.len(), 0]);
                    blob.text(text);
                    blob.bytes.resize(blob.bytes.len().next_multiple_of(8), 0);
                    start
                });
                return Word::Data(self.strings, *offset);
            }
        })
    }

    /// The index of a place in the program's table, or 0.
    pub fn location(&mut self, place: Place) -> usize {
        if let Place::At(location) = place { 1 + self.locations.insert_full(location).0 } else { 0 }
    }
}

impl Unit<'_> {
    fn define_table(&mut self, name: &str, blob: Blob) -> Result<DataId> {
        let id = self.object.declare_data(&format!("sinew.{name}"), Linkage::Local, false, false)?;
        blob.define(id, &mut self.object).map(|()| id)
    }

    /// Defines all the data, once the code has said what it uses. Gives the [`abi::Program`].
    pub(super) fn define_tables(&mut self, sources: &Sources) -> Result<DataId> {
        let module = self.module;
        let [mut texts, mut names, mut fields, mut shapes, mut sites, mut locations, mut statics, mut program]: [Blob;
            8] = Default::default();
        let named: Vec<[usize; 2]> = module.tables.names().map(|name| texts.text(name)).collect();
        names.halves(named.iter().flatten().copied());
        for shape in module.shapes.values() {
            let head = [shape.kind as usize, fields.bytes.len() / 4, shape.fields.len(), shape.name.index()];
            shapes.halves(head.into_iter().chain([*shape.arguments.start(), *shape.arguments.end()]));
            shapes.halves([shape.role as usize, shape.parameters.index()]);
            shapes.word(Word::Bits(shape.source.index() as u64));
            shapes.word(shape.entry.map_or(Word::Bits(0), |entry| Word::Code(self.functions[entry])));
            fields.halves(shape.fields.iter().map(|field| field.index()));
        }
        for site in &module.sites {
            sites.word(Word::Code(self.functions[site.body]));
            sites.halves([self.data.location(site.place), site.ends_branch.into()]);
        }
        locations.halves([0; size_of::<abi::Location>() / 4]);
        let mut next = 0;
        while let Some(location) = self.data.locations.get_index(next).map(|&id| module.tables[id]) {
            let caller = self.data.location(location.caller.map_or(Place::Silent, Place::At));
            locations.halves(
                [texts.text(&sources.place(location.span)), named[location.function.index()]]
                    .concat()
                    .into_iter()
                    .chain([caller]),
            );
            next += 1;
        }
        module.statics.values().flat_map(|data| &data.words).for_each(|&it| statics.word(self.data.word(it, module)));

        let mut files = Blob::default();
        for file in sources.of_program() {
            files.halves([texts.text(&file.name), texts.text(&file.text)].concat());
        }
        let outputs = texts.text(&module.tables.boundary.outputs.join("\n"));

        for (name, table) in [
            ("texts", texts),
            ("names", names),
            ("fields", fields),
            ("shapes", shapes),
            ("sites", sites),
            ("locations", locations),
            ("sources", files),
        ] {
            program.word(Word::Data(self.define_table(name, table)?, 0));
        }
        program.word(Word::Bits(sources.of_program().count() as u64));
        program.halves(outputs);
        program.word(Word::Data(self.data.statics, 0));
        program.word(Word::Bits(statics.bytes.len() as u64 / 8));
        program.word(Word::Bits(named.len() as u64));
        program.word(Word::Bits(module.fallback.map_or(0, |name| name.index() as u64 + 1)));
        program.word(Word::Bits(module.reserve));
        module.known.iter().for_each(|&object| program.word(self.data.word(Const::Static(object), module)));
        program.word(Word::Code(self.functions[module.main]));
        assert_eq!(program.bytes.len(), size_of::<abi::Program>(), "the program's tables follow the ABI");

        statics.define(self.data.statics, &mut self.object)?;
        std::mem::take(&mut self.data.string_bytes).define(self.data.strings, &mut self.object)?;
        self.define_table("program", program)
    }
}
