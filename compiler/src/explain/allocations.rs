//! What an instruction allocates, and why that could not be left out.

use crate::abi::ShapeKind;
use crate::diagnostic::with_article;
use crate::ir::*;

pub fn describe(module: &Module, function: &Function, inst: &Inst) -> Option<String> {
    use Entry::*;
    let what = match inst.op {
        Op::Allocate { shape: None, .. } => {
            return Some("allocation: a variable that closures share and assign".to_owned());
        }
        Op::Allocate { shape: Some(shape), .. } => {
            let (shape, why) = (&module.shapes[shape], destination(module, function, inst.result));
            let what = if shape.kind == ShapeKind::Function {
                "a closure".to_owned()
            } else {
                with_article(&module.tables[shape.name])
            };
            format!("{what}, which {why}")
        }
        Op::Runtime(sinew_string_character) => return None,
        Op::Runtime(
            sinew_grid_new | sinew_grid_resized | sinew_grid_combine | sinew_grid_product | sinew_grid_inverse,
        ) => "the numbers of a new Vector or Matrix; `+=` and its like work in place".to_owned(),
        Op::Runtime(entry) if entry.takes_frame() => "a trail".to_owned(),
        Op::Runtime(entry) if matches!(entry.signature().1, Type::String | Type::List) => {
            format!("a new {:?}", entry.signature().1)
        }
        _ => return None,
    };
    Some(format!("allocation: {what}"))
}

/// The first use of a new cell that needs its address.
fn destination(module: &Module, function: &Function, cell: Value) -> String {
    let is_public = |name: Name| !module.tables[name].contains('$');
    let of_inst = |inst: &Inst| match inst.op {
        _ if !inst.args.contains(&cell) => None,
        Op::Store { name, .. } if inst.args[1] == cell => Some(match &module.tables[name] {
            "item" => "is put in a list".to_owned(),
            text if text.starts_with("capture") || text == "value" => "is kept in a closure or a slot".to_owned(),
            text if is_public(name) => format!("is stored in `{text}`"),
            _ => "the library keeps".to_owned(),
        }),
        Op::Primitive(Primitive::ListPush | Primitive::ListPut) if inst.args[0] != cell => {
            Some("is put in a list".to_owned())
        }
        Op::Direct(callee)
            if let name = module.functions[callee].name
                && is_public(name) =>
        {
            Some(format!("is passed to `{}`", &module.tables[name]))
        }
        Op::Direct(_) | Op::Runtime(_) => Some("is passed to the library".to_owned()),
        Op::Primitive(Primitive::ListPush | Primitive::ListPut | Primitive::ListAt) => {
            Some("has its items in memory".to_owned())
        }
        Op::Set(_) => Some("is kept in a variable across a `try` or a `par`".to_owned()),
        _ => None,
    };
    let of_block = |id: Block| {
        let block = &function.blocks[id];
        let is_failure = matches!(block.terminator, Terminator::Unreachable) && block.insts.len() == 1;
        block.insts.iter().filter(|_| !is_failure).find_map(of_inst).or_else(|| match block.terminator {
            _ if !block.terminator.operands().contains(&cell) => None,
            Terminator::Return(_) => Some("is returned".to_owned()),
            _ => Some("is one of several values that a variable can have".to_owned()),
        })
    };
    flow::order(function).into_iter().find_map(of_block).unwrap_or_else(|| "lives in a function that waits".to_owned())
}
