//! `traverse`, as two functions. One is the body as it is written. The other makes a frame for it:
//!
//! ```text
//! function frame(node) {
//!   if (the body can wait or trigger) par/or { await node; nil } with { body(node) } else body(node)
//! }
//! ```
//!
//! `traverse child` in the body calls `frame(child)`. So each frame is a trail, which its parent spawns and awaits,
//! and aborts with itself. The optimiser decides the test, and then a body that cannot wait is plain recursion.

use super::Resolver;
use super::core::{Expr, Variable, sequence};
use super::scopes::Exit;
use crate::abi::GroupKind;
use crate::diagnostic::Diagnostic;
use crate::ir::{Class, Const, Entry, Op, Place, Primitive};
use crate::source::Span;
use crate::syntax::ast::{self, Flavour, Kind, Word};

/// What one frame hands to the next, besides the node: the two functions, the depth of calls at the first frame,
/// and in a bounded program the library's count of frames.
const SHARED: [&str; 4] = ["frame", "body", "depth", "frames"];

/// The body of a traversal that is being resolved.
pub struct Traversal {
    shared: [Variable; SHARED.len()],
    node: Variable,
    /// A cell that counts the `watching (node)` that the body is in, if it has any.
    own_watches: Variable,
}

impl Resolver<'_> {
    fn name_parameters(&mut self, params: &[Variable]) {
        for (&param, name) in params.iter().zip(SHARED.iter().chain(&["node", "own_watches"])) {
            self.variables[param].name = Some(self.tables.name(name));
        }
    }

    /// Calls one of the two functions, by its position among what is shared.
    fn pass_on(&mut self, which: usize, shared: &[Variable], more: Vec<Expr>, place: Place) -> Expr {
        let mut args = vec![self.get(shared[which]), Expr::VOID];
        args.extend(shared.iter().map(|&variable| self.get(variable)).chain(more));
        Expr::Op(Op::Call(crate::ir::Application::of(self.tables.name("traverse"))), args, place)
    }

    pub(super) fn traversal(&mut self, node: &Word, root: &ast::Expr, body: &ast::Expr, span: Span) -> Expr {
        let (root_value, shared) = (self.temporary(), SHARED.map(|_| self.temporary()));
        let args = vec![self.expr(root)];
        let mut out = vec![Expr::bind(root_value, self.send("$visit", args, root.span))];
        let mut has_own_watch = false;
        let code = self.fragment("traverse", SHARED.len() + 2, |it, params| {
            it.name_parameters(params);
            let (variable, own_watches) = (it.declare(node, None), params[SHARED.len() + 1]);
            it.scopes.traversals.push(Traversal {
                shared: std::array::from_fn(|i| params[i]),
                node: variable,
                own_watches,
            });
            let code = it.exitable(Exit::Escape, |it| it.optional(Some(body)));
            it.scopes.traversals.pop();
            has_own_watch = it.scopes.used.contains(own_watches);
            if it.settings.is_bounded && it.variables[variable].is_assigned {
                let error =
                    Diagnostic::new(node.span, "this traversal has no bound, because its body assigns its node");
                it.fail(error.advise("use another variable"));
            }
            sequence![Expr::bind(variable, Expr::Get(params[SHARED.len()])), code]
        });
        let frame =
            self.fragment("traverse.frame", SHARED.len() + 1, |it, params| it.frame(params, has_own_watch, span));
        let frames = if self.settings.is_bounded {
            let width = self.concurrent_operands(body, &node.text).0.len().max(1);
            let args = vec![Expr::Get(root_value), Expr::Const(Const::number(width as f64))];
            self.send_to_class("Traversal", "$new", args, root.span)
        } else {
            Expr::NIL
        };
        let values = [frame, code, Expr::Const(Const::number(-1.0)), frames];
        out.extend(shared.into_iter().zip(values).map(|(variable, value)| Expr::bind(variable, value)));
        let place = self.at(root.span);
        out.push(self.pass_on(0, &shared, vec![Expr::Get(root_value)], place));
        Expr::Sequence(out)
    }

    /// Below a frame that is no organism, the depth is `nil`. Inference then knows that none there is either.
    fn frame(&mut self, params: &[Variable], has_own_watch: bool, span: Span) -> Expr {
        self.name_parameters(params);
        let &[frame, body, depth, frames, node] = params else { unreachable!("a frame has these parameters") };
        let [own_watches, result, first_depth, no_depth] = [(); 4].map(|()| self.temporary());
        self.variables[first_depth].name = Some(self.tables.name("first_depth"));
        let zero = || Expr::Const(Const::number(0.0));
        let run = |it: &mut Self, depth| {
            it.pass_on(1, &[frame, body, depth, frames], vec![Expr::Get(node), Expr::Get(own_watches)], Place::Silent)
        };
        let organism = |it: &mut Self| {
            let mut watcher = vec![it.send("$guard", vec![Expr::Get(node)], span)];
            if has_own_watch {
                let count = Expr::silent(Op::CellGet, [Expr::Get(own_watches)]);
                let retire = it.send_to_class("Node", "$guard", Vec::new(), span);
                watcher.push(Expr::branch(Expr::primitive(Primitive::Equal, [count, zero()]), Expr::VOID, retire));
            }
            watcher.push(it.set(result, Expr::NIL));
            let branches = vec![Expr::Sequence(watcher), it.branch(Some(result), |it| run(it, first_depth))];
            sequence![
                it.send_silently("$visit", vec![Expr::Get(node)]),
                Expr::bind(first_depth, Expr::runtime(Entry::sinew_frame_depth, [Expr::Get(depth)])),
                Expr::Let(result, None),
                Expr::Par(GroupKind::Race, branches, &["node_watch", "organism"]),
                Expr::Get(result),
            ]
        };
        let either = |it: &mut Self| {
            let (done, class) = (it.scopes.label(), it.class_value("Traversal"));
            let has_depth = Expr::silent(Op::Is(Class::Float), [Expr::Get(depth)]);
            let tests = [
                it.send_silently("$mayStartTrails", vec![class]),
                Expr::primitive(Primitive::BodyReacts, []),
                has_depth,
            ];
            let race = Expr::Break(done, organism(it).into());
            let race = tests.into_iter().fold(race, |race, test| Expr::branch(test, race, Expr::VOID));
            Expr::Labelled(done, sequence![race, Expr::bind(no_depth, Expr::NIL), run(it, no_depth)].into())
        };
        let mut out = vec![
            Expr::Op(Op::Deepen, Vec::new(), self.at(span)),
            Expr::bind(own_watches, if has_own_watch { Expr::silent(Op::NewCell, [zero()]) } else { Expr::NIL }),
        ];
        if self.settings.is_bounded {
            let most = self.send_silently("$enter", vec![Expr::Get(frames)]);
            out.push(Expr::primitive(Primitive::MostFrames, [most]));
            out.push(self.finally(either, |it| it.send_silently("$leave", vec![Expr::Get(frames)])));
        } else {
            out.push(either(self));
        }
        Expr::Sequence(out)
    }

    /// `traverse node`
    pub(super) fn traverse(&mut self, node: &ast::Expr, span: Span) -> Expr {
        let Some(&Traversal { shared, node: own, .. }) = self.scopes.traversals.last() else {
            let error = Diagnostic::new(span, "this `traverse` is not in the body of one");
            return self.fail(error.advise("start with `traverse (node in root) { … }`"));
        };
        let is_own = |base: &ast::Expr| matches!(&base.kind, Kind::Name(word) if self.local(&word.text).is_some_and(|it| it.variable == own));
        let is_child =
            matches!(&node.kind, Kind::Slot(base, field) if is_own(base) && !self.places_named(&field.text).is_empty());
        let (value, place) = (self.expr(node), self.at(span));
        // A place holds nothing but nodes that have not been freed.
        let value = if is_child { value } else { self.send("$visit", vec![value], node.span) };
        self.pass_on(0, &shared, vec![value], place)
    }

    /// Resolves a `watching`. If it watches the node of a frame, that frame's own watch yields to it meanwhile.
    pub(super) fn taking_over(&mut self, watched: &ast::Expr, resolve: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let variable = if let Kind::Name(word) = &watched.kind { self.local(&word.text) } else { None };
        let frame =
            self.scopes.traversals.iter().find(|it| variable.is_some_and(|binding| binding.variable == it.node));
        let Some(cell) = frame.map(|frame| frame.own_watches) else { return resolve(self) };
        let count = |it: &mut Self, change| {
            let old = Expr::silent(Op::CellGet, [it.get(cell)]);
            let new = Expr::primitive(Primitive::Add, [old, Expr::Const(Const::number(change))]);
            Expr::silent(Op::CellSet, [it.get(cell), new])
        };
        sequence![count(self, 1.0), self.finally(resolve, |it| count(it, -1.0))]
    }

    /// Checks that the frames of a bounded traversal follow its tree. Gives the fields that this part of its body
    /// traverses, and whether it does so beside what comes after it.
    fn concurrent_operands<'e>(&mut self, expr: &'e ast::Expr, node: &str) -> (Vec<&'e Word>, bool) {
        let parts = match &expr.kind {
            Kind::Traversal { root, .. } => vec![&**root],
            Kind::Traverse(operand) => match &operand.kind {
                Kind::Slot(base, field) if matches!(&base.kind, Kind::Name(word) if word.text == node) => {
                    return (vec![field], false);
                }
                _ => {
                    let error = Diagnostic::new(
                        operand.span,
                        "this traversal has no bound, because this is not a field of its node",
                    );
                    self.fail(error.advise(format!("traverse only `{node}.field`")));
                    Vec::new()
                }
            },
            _ => expr.parts(),
        };
        let (mut all, mut running): (Vec<&Word>, Vec<&Word>) = Default::default();
        for (index, part) in parts.into_iter().enumerate() {
            let (fields, mut goes_on) = self.concurrent_operands(part, node);
            let mut repeats = false;
            match &expr.kind {
                Kind::Par(..) | Kind::Spawn { .. } => goes_on = true,
                Kind::Block(block) => goes_on |= block.statements[index].background,
                Kind::Loop { flavour, .. } => repeats = goes_on || *flavour == Flavour::Concurrent,
                Kind::Monitor { .. } => repeats = true,
                _ => {}
            }
            for field in &fields {
                if let Some(other) = running.iter().find(|it| it.text == field.text).or(repeats.then_some(field)) {
                    let problem =
                        format!("this traversal has no bound, because `{}` is traversed twice at once", field.text);
                    let error =
                        Diagnostic::new(field.span, problem).advise("traverse only different fields side by side");
                    self.fail(if other.span == field.span { error } else { error.relate(other.span, "also here") });
                }
            }
            running.extend(fields.iter().filter(|_| goes_on));
            let new: Vec<&Word> =
                fields.into_iter().filter(|it| all.iter().all(|known| known.text != it.text)).collect();
            all.extend(new);
        }
        (all, !running.is_empty() && !matches!(expr.kind, Kind::Par(..) | Kind::Block(_)))
    }
}
