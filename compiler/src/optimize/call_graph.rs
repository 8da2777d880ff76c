//! Which functions call which.

use crate::ir::{Function, FunctionId, Module, Op};
use cranelift_entity::{EntityRef, PrimaryMap};
use indexmap::IndexSet;
use petgraph::graph::{DiGraph, NodeIndex};

pub fn callees(function: &Function) -> impl Iterator<Item = FunctionId> {
    function.insts().filter_map(|inst| if let Op::Direct(callee) = inst.op { Some(callee) } else { None })
}

/// Functions that all call each other, or one that is in no such cycle.
pub struct Component {
    pub functions: Vec<FunctionId>,
    pub is_recursive: bool,
}

/// The components, each after those that it calls.
pub fn components(module: &Module) -> Vec<Component> {
    let mut graph = DiGraph::<(), ()>::new();
    module.functions.keys().for_each(|_| _ = graph.add_node(()));
    for (caller, function) in module.functions.iter() {
        graph.extend_with_edges(callees(function).map(|callee| (caller.as_u32(), callee.as_u32())));
    }
    let component = |nodes: Vec<NodeIndex>| Component {
        is_recursive: nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]),
        functions: nodes.into_iter().map(|node| FunctionId::new(node.index())).collect(),
    };
    petgraph::algo::kosaraju_scc(&graph).into_iter().map(component).collect()
}

/// Keeps what the top level can reach. No shape has code of its own in an optimised module.
pub fn drop_uncalled(module: &mut Module) {
    let (mut kept, mut functions) = (IndexSet::from([module.main]), PrimaryMap::new());
    while let Some(&id) = kept.get_index(functions.len()) {
        let Function { name, result, .. } = module.functions[id];
        let mut function = std::mem::replace(&mut module.functions[id], Function::new(name, false, result));
        for inst in function.blocks.values_mut().flat_map(|block| &mut block.insts) {
            if let Op::Direct(callee) = &mut inst.op {
                *callee = FunctionId::new(kept.insert_full(*callee).0);
            }
        }
        functions.push(function);
    }
    (module.functions, module.main) = (functions, FunctionId::new(0));
}
