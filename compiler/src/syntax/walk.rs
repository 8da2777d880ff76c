//! The parts of each construct, for the checks that read the syntax tree.

use super::ast::*;

impl Block {
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.statements.iter().map(|statement| &statement.expr)
    }
}

impl Case {
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.pattern.iter().chain(&self.guard).chain([&self.body])
    }
}

fn some<const N: usize>(parts: [Option<&Child>; N]) -> impl Iterator<Item = &Expr> {
    parts.into_iter().flatten().map(|part| &**part)
}

impl Expr {
    /// The expressions that it is made of, but for types, in the order in which they are written.
    pub fn parts(&self) -> Vec<&Expr> {
        use Kind::*;
        match &self.kind {
            Number(_) | Text(_) | Name(_) | This | Break | Continue | Port { .. } | Data(_) => vec![],
            External(_) | Layout(..) | Enumeration(..) | Invalid(_) => vec![],
            Property(a, _) | Sent(_, a, _) | Labelled(_, a) | Constant(a) | Import(a, _) => vec![a],
            Package(_, body) | Form(body) => body.parts().collect(),
            Do(object, body) => [&**object].into_iter().chain(body.parts()).collect(),
            Within(a, body) => vec![a, body],
            Dynamic(labels, body) => labels.iter().chain([&**body]).collect(),
            Assert(all) | List(all) | Tuple(all) | Vector(all) | Matrix(all) | Pipe(all) | Par(_, all) => {
                all.iter().collect()
            }
            Dictionary(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
            Slot(a, _) | Spread(a) | Unary(_, a) | Step { target: a, .. } => vec![a],
            Await(a) | Limit(a) | WaitUntil(a) | Watch(a) | Traverse(a) => vec![a],
            SlotValue(a, _) | Throw(a) | Return(a) | Escape(a) | Pool { capacity: a, .. } => {
                some([a.as_ref()]).collect()
            }
            Call(first, rest) | Index(first, rest) | Emit(first, rest) => [&**first].into_iter().chain(rest).collect(),
            Binary(a, _, b) | And(a, b) | Or(a, b) | Lasting(a, b) | Assign { target: a, value: b, .. } => vec![a, b],
            FreezeIf { trigger: a, body } | Tagged { tag: a, body } | Traversal { root: a, body, .. } => vec![a, body],
            Compare(first, chain) => [&**first].into_iter().chain(chain.iter().map(|(_, it)| it)).collect(),
            Declare { target: a, value: b, .. } | Spawn { body: a, pool: b } => some([Some(a), b.as_ref()]).collect(),
            Function(it) => it.parameters.iter().flat_map(|it| &it.default).chain(it.body.parts()).collect(),
            Class { parents, body, .. } => parents.iter().chain(body.parts()).collect(),
            Block(block) => block.parts().collect(),
            If { condition: a, then: b, otherwise: c }
            | Monitor { trigger: a, body: b, otherwise: c, .. }
            | Until { body: a, configuration: b, actual: c } => some([Some(a), Some(b), c.as_ref()]).collect(),
            Loop { header, body, .. } => match header {
                Header::Forever => vec![body],
                Header::Every(head) | Header::Each { collection: head, .. } => vec![head, body],
                Header::While { start, condition, step } => {
                    some([start.as_ref(), condition.as_ref(), Some(body), step.as_ref()]).collect()
                }
            },
            Switch { subject, cases } => [&**subject].into_iter().chain(cases.iter().flat_map(Case::parts)).collect(),
            Try { body, catches, otherwise, finally } => {
                let clauses = catches.iter().flat_map(Case::parts).chain(some([otherwise.as_ref(), finally.as_ref()]));
                [&**body].into_iter().chain(clauses).collect()
            }
            Watching { trigger, body, preempted, otherwise } => {
                some([Some(trigger), Some(body), preempted.as_ref(), otherwise.as_ref()]).collect()
            }
            Trigger { event, patterns, guard } => {
                [&**event].into_iter().chain(patterns.iter().flatten()).chain(guard.as_deref()).collect()
            }
            Trajectory { target, value, modifiers } => {
                [&**target, value].into_iter().chain(modifiers.iter().map(|(_, it)| it)).collect()
            }
        }
    }
}
