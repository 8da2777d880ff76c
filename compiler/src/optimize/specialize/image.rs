//! Shapes, and the words of the static objects.

use crate::abi::ShapeKind;
use crate::infer::Analysis;
use crate::infer::types::{Family, Kind};
use crate::ir::*;
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};

pub struct Layout {
    pub shapes: PrimaryMap<ShapeId, Shape>,
    /// The first families are the statics, with or without an analysis.
    of_families: SecondaryMap<Family, Option<ShapeId>>,
    /// With `-O0`, the shape of each function's closures.
    of_functions: PrimaryMap<FunctionId, ShapeId>,
}

fn function_shape(program: &Program, function: FunctionId) -> Shape {
    let signature = program.signatures[function];
    Shape {
        arguments: signature.required..=signature.most_arguments(),
        role: signature.role,
        parameters: signature.parameters,
        source: signature.source,
        ..Shape::new(program.functions[function].name, ShapeKind::Function, Vec::new())
    }
}

impl Layout {
    pub fn new(program: &Program, analysis: Option<&Analysis>, tables: &mut Tables) -> Self {
        let common = [
            ("String", ShapeKind::String),
            ("List", ShapeKind::Open),
            ("Object", ShapeKind::Open),
            ("protos", ShapeKind::Internal),
            ("grid", ShapeKind::Internal),
        ];
        let mut shapes: PrimaryMap<ShapeId, Shape> =
            common.into_iter().map(|(name, kind)| Shape::new(tables.name(name), kind, Vec::new())).collect();
        let (mut of_families, mut of_functions) = (SecondaryMap::new(), PrimaryMap::new());
        let born = |id: StaticId| match &program.statics.all[id] {
            Static::Object { slots, .. } => slots.keys().copied().collect(),
            _ => Vec::new(),
        };
        if let Some(analysis) = analysis {
            for (family, data) in analysis.families.iter() {
                of_families[family] = match data.kind {
                    Kind::Object => {
                        let mut fields =
                            [analysis.slots[family].clone(), data.constant.map(born).unwrap_or_default()].concat();
                        fields.sort();
                        fields.dedup();
                        let kind = if analysis.open.contains(family) { ShapeKind::Open } else { ShapeKind::Closed };
                        Some(shapes.push(Shape::new(data.name, kind, fields)))
                    }
                    Kind::Closure(function) => Some(shapes.push(function_shape(program, function))),
                    Kind::List | Kind::Cell | Kind::Queue | Kind::Exit => None,
                };
            }
        } else {
            of_functions.extend(
                program
                    .functions
                    .keys()
                    .map(|id| shapes.push(Shape { entry: Some(id), ..function_shape(program, id) })),
            );
            for (id, data) in program.statics.all.iter() {
                of_families[Family::new(id.index())] = match *data {
                    Static::Object { name, .. } => Some(shapes.push(Shape::new(name, ShapeKind::Open, born(id)))),
                    Static::Function(function) => Some(of_functions[function]),
                    Static::Exit => None,
                };
            }
        }
        Self { shapes, of_families, of_functions }
    }

    pub fn of_family(&self, family: Family) -> Option<ShapeId> {
        self.of_families[family]
    }

    pub fn of_static(&self, id: StaticId) -> Option<ShapeId> {
        self.of_families[Family::new(id.index())]
    }

    pub fn of_function(&self, function: FunctionId) -> ShapeId {
        self.of_functions[function]
    }

    pub fn statics(&self, program: &Program, tables: &mut Tables) -> PrimaryMap<StaticId, StaticData> {
        let header = |shape: ShapeId, extra: usize| Const::Word(shape.index() as u64 | (extra as u64) << 32);
        let mut more = Vec::new();
        let data = |(id, data): (StaticId, &Static)| match (data, self.of_static(id)) {
            (Static::Object { name, protos, slots }, Some(shape_id)) => {
                let (shape, mut protos) = (&self.shapes[shape_id], protos.iter().map(|&proto| Const::Static(proto)));
                let mut words = vec![Const::HOLE; shape.words() as usize];
                words[0] = header(shape_id, 0);
                words[1] = if protos.len() > 1 {
                    more.push(StaticData {
                        name: *name,
                        words: [header(ShapeId::PROTOS, protos.len())].into_iter().chain(protos).collect(),
                    });
                    Const::Static(StaticId::new(program.statics.all.len() + more.len() - 1))
                } else {
                    protos.next().unwrap_or(Const::HOLE)
                };
                for (offset, &value) in slots.iter().filter_map(|(&name, value)| Some((shape.offset(name)?, value))) {
                    words[offset as usize / 8] = value;
                }
                StaticData { name: *name, words }
            }
            (_, Some(shape)) => StaticData { name: self.shapes[shape].name, words: vec![header(shape, 0)] },
            (_, None) => {
                StaticData { name: tables.name("exit"), words: vec![Const::HOLE; crate::abi::EXIT_WORDS as usize] }
            }
        };
        let mut statics: PrimaryMap<StaticId, StaticData> = program.statics.all.iter().map(data).collect();
        statics.extend(more);
        statics
    }
}
