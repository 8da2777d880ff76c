//! Refuses the use of a node after a wait, outside `watching` of it.
//!
//! It follows, in one function and by what is written there, the variables that were last set from a place.

use super::Resolver;
use super::data::{TypeId, common_type};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Block, Expr, Function, Header, Kind, Word};
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Holds {
    Pool,
    /// A node whose fields are places, but that was not read from one here.
    Node,
    FromPlace,
    /// The same, before this wait.
    Exposed(Span),
}

#[derive(Clone, Copy)]
struct Known {
    holds: Holds,
    ty: Option<TypeId>,
    /// Whether the variable has been set since a `watching` of it began, which then watches another node.
    is_rebound: bool,
}

impl Known {
    fn new(holds: Holds, ty: Option<TypeId>) -> Self {
        Known { holds, ty, is_rebound: true }
    }

    fn or(self, other: Self) -> Self {
        Known {
            holds: if other.holds > self.holds { other.holds } else { self.holds },
            ty: common_type([self.ty, other.ty]),
            is_rebound: self.is_rebound || other.is_rebound,
        }
    }
}

/// By the place of each variable's declaration. `None` where nothing can run.
type State = Option<BTreeMap<Span, Known>>;

struct Checker<'a, 'r> {
    resolver: &'a Resolver<'r>,
    scope: Vec<&'a Word>,
    watched: Vec<Span>,
    state: State,
    /// The states in which the innermost loop is left, and in which it goes on.
    breaks: State,
    continues: State,
    /// The states in which the body of the innermost `try` is left early.
    exits: State,
    /// Whether loops are gone through once only, because an enclosing one is being gone through again.
    is_rehearsing: bool,
    errors: Vec<Diagnostic>,
}

fn merge(left: State, right: State) -> State {
    let (Some(mut left), Some(right)) = (left.clone(), right.clone()) else { return left.or(right) };
    for (variable, known) in right {
        left.entry(variable).and_modify(|it| *it = it.or(known)).or_insert(known);
    }
    Some(left)
}

impl Resolver<'_> {
    pub(super) fn check_watching(&mut self) {
        if self.file.pools.is_empty() && self.file.data.is_empty() {
            return;
        }
        let (scope, watched, breaks, continues, exits, errors) = Default::default();
        let state = Some(BTreeMap::new());
        let mut checker =
            Checker { resolver: self, scope, watched, state, breaks, continues, exits, is_rehearsing: false, errors };
        self.program.others.iter().chain([self.file]).for_each(|file| checker.members(&file.body));
        self.file.tests.iter().for_each(|test| checker.expr(&test.closure));
        let errors = checker.errors;
        self.errors.extend(errors);
    }
}

impl<'a> Checker<'a, '_> {
    fn variable(&self, expr: &Expr) -> Option<Span> {
        if let Kind::Name(word) = &expr.kind { self.declaration(word) } else { None }
    }

    fn declaration(&self, word: &Word) -> Option<Span> {
        self.scope.iter().rev().find(|it| it.text == word.text).map(|it| it.span)
    }

    fn known(&self, expr: &Expr) -> Option<Known> {
        let named = |word| self.state.as_ref()?.get(&self.declaration(word)?).copied();
        match &expr.kind {
            Kind::Name(word) => named(word),
            Kind::Slot(object, word) if matches!(object.kind, Kind::This) => {
                named(word).filter(|it| it.holds == Holds::Pool)
            }
            Kind::Slot(node, field) if !self.resolver.places_named(&field.text).is_empty() => {
                let fields = self.resolver.fields_named(&field.text, self.known(node)?.ty);
                let is_place = !fields.is_empty() && fields.iter().all(Option::is_some);
                is_place.then(|| Known::new(Holds::FromPlace, common_type(fields)))
            }
            _ => None,
        }
    }

    fn holds(&self, expr: &Expr) -> Option<Holds> {
        self.known(expr).map(|known| known.holds)
    }

    fn known_mut(&mut self, variable: Option<Span>) -> Option<&mut Known> {
        self.state.as_mut()?.get_mut(&variable?)
    }

    fn set(&mut self, variable: Span, known: Option<Known>) {
        match (&mut self.state, known) {
            (Some(state), Some(known)) => _ = state.insert(variable, known),
            (Some(state), None) => _ = state.remove(&variable),
            (None, _) => {}
        }
    }

    fn declare(&mut self, word: &'a Word, known: Option<Known>) {
        self.scope.push(word);
        self.set(word.span, known);
    }

    /// Visits what is assigned, and tells what a variable then holds.
    fn value(&mut self, value: &'a Expr) -> Option<Known> {
        self.expr(value);
        let Known { holds, ty, .. } = self.known(value)?;
        Some(Known::new(if holds == Holds::Node { holds } else { Holds::FromPlace }, ty))
    }

    fn wait(&mut self, span: Span) {
        let exposed = self.state.iter_mut().flat_map(BTreeMap::values_mut).filter(|it| it.holds == Holds::FromPlace);
        exposed.for_each(|known| known.holds = Holds::Exposed(span));
    }

    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        visit(self);
        self.scope.split_off(outer).into_iter().for_each(|word| self.set(word.span, None));
    }

    /// Visits code that runs elsewhere or later. Its waits do not hold up what follows.
    fn aside(&mut self, state: State, visit: impl FnOnce(&mut Self)) {
        let outer = (std::mem::replace(&mut self.state, state), self.exits.take());
        self.scoped(visit);
        (self.state, self.exits) = outer;
    }

    /// Visits a top level or a class, whose slots are visible in the functions before them too.
    fn members(&mut self, block: &'a Block) {
        for member in block.parts() {
            match &member.kind {
                Kind::Pool { .. } => self.expr(member),
                Kind::Declare { target, .. } if let Kind::Name(word) = &target.kind => self.declare(word, None),
                _ => {}
            }
        }
        self.block(block);
    }

    fn block(&mut self, block: &'a Block) {
        for statement in &block.statements {
            match statement.background {
                true => self.aside(self.state.clone(), |it| it.expr(&statement.expr)),
                false => self.expr(&statement.expr),
            }
        }
    }

    /// Visits paths that all begin here.
    fn paths(&mut self, paths: impl IntoIterator<Item = Vec<&'a Expr>>) {
        let (before, mut after) = (self.state.clone(), None);
        for path in paths {
            self.state = before.clone();
            self.scoped(|it| path.into_iter().for_each(|part| it.expr(part)));
            after = merge(after, self.state.take());
        }
        self.state = after;
    }

    /// A function knows, of the variables around it, only the pools.
    fn function(&mut self, function: &'a Function) {
        let pools = self.state.iter().flatten().filter(|(_, it)| it.holds == Holds::Pool).map(|(&a, &b)| (a, b));
        self.aside(Some(pools.collect()), |it| {
            for parameter in &function.parameters {
                let ty = parameter.annotation.as_ref().and_then(|ty| it.resolver.type_of_annotation(ty));
                it.declare(&parameter.name, ty.map(|_| Known::new(Holds::Node, ty)));
            }
            it.block(&function.body);
        });
    }

    fn repetition(&mut self, header: &'a Header, body: &'a Expr) {
        let (test, step) = match header {
            Header::While { start, condition, step } => {
                start.iter().for_each(|start| self.expr(start));
                (condition.as_deref(), step.as_deref())
            }
            Header::Each { element, collection } => {
                self.expr(collection);
                element.iter().for_each(|word| self.declare(word, None));
                (None, None)
            }
            Header::Every(period) => (Some(&**period), None),
            Header::Forever => (None, None),
        };
        let outer = (self.breaks.take(), self.continues.take(), self.is_rehearsing);
        for is_rehearsing in [true, false].into_iter().skip(usize::from(outer.2)) {
            self.is_rehearsing = is_rehearsing || outer.2;
            let before = self.state.clone();
            test.into_iter().for_each(|test| self.expr(test));
            if !matches!(header, Header::Forever | Header::Every(_)) {
                self.breaks = merge(self.breaks.take(), self.state.clone());
            }
            self.scoped(|it| it.expr(body));
            self.state = merge(self.state.take(), self.continues.take());
            step.into_iter().for_each(|step| self.expr(step));
            self.state = merge(before, self.state.take());
        }
        self.state = std::mem::replace(&mut self.breaks, outer.0);
        (self.continues, self.is_rehearsing) = (outer.1, outer.2);
    }

    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            Kind::Name(word) => {
                let is_watched = self.variable(expr).is_some_and(|variable| self.watched.contains(&variable));
                if let Some(Known { holds: Holds::Exposed(wait), .. }) =
                    self.known(expr).filter(|it| !is_watched || it.is_rebound)
                {
                    let name = &word.text;
                    let error =
                        Diagnostic::new(word.span, format!("the node in `{name}` may have been freed during a wait"));
                    let advice = format!("use it inside `watching ({name}) {{ … }}`, or read it from its place again");
                    self.errors.push(error.advise(advice).relate(wait, "other trails run here"));
                }
            }
            Kind::Pool { name, node_type, .. } => {
                let ty = node_type.as_ref().and_then(|ty| self.resolver.type_of_annotation(ty));
                self.declare(name, ty.map(|_| Known::new(Holds::Pool, ty)));
            }
            Kind::Declare { target, value, .. } if let Kind::Name(word) = &target.kind => {
                let holds = value.as_ref().and_then(|value| self.value(value));
                self.declare(word, holds);
            }
            Kind::Assign { target, operator: None, value } if matches!(target.kind, Kind::Name(_)) => {
                let holds = self.value(value);
                let variable = self.variable(target).filter(|_| self.holds(target) != Some(Holds::Pool));
                variable.into_iter().for_each(|variable| self.set(variable, holds));
            }
            Kind::Function(function) => self.function(function),
            Kind::Block(block) => self.scoped(|it| it.block(block)),
            Kind::Class { body, .. } | Kind::Package(_, body) => self.scoped(|it| it.members(body)),
            Kind::Loop { header, body, .. } => self.scoped(|it| it.repetition(header, body)),
            Kind::Break => self.breaks = merge(self.breaks.take(), self.state.take()),
            Kind::Continue => self.continues = merge(self.continues.take(), self.state.take()),
            Kind::Par(_, branches) => self.paths(branches.iter().map(|branch| vec![branch])),
            Kind::If { condition, then, otherwise } => {
                self.expr(condition);
                self.paths([vec![&**then], otherwise.as_deref().into_iter().collect()]);
            }
            Kind::Switch { subject, cases } => {
                self.expr(subject);
                self.paths(cases.iter().map(|case| case.parts().collect()).chain([Vec::new()]));
            }
            Kind::Try { body, catches, otherwise, finally } => {
                let (before, outer) = (self.state.clone(), self.exits.take());
                self.expr(body);
                let failed = merge(merge(before, self.state.clone()), self.exits.clone());
                otherwise.iter().for_each(|clause| self.expr(clause));
                let ended = std::mem::replace(&mut self.state, failed);
                self.paths(catches.iter().map(|it| it.parts().collect()));
                self.state = merge(ended, self.state.take());
                if let Some(cleanup) = finally {
                    // Only a path that goes on, or failing that an early exit, so that nesting takes linear time.
                    let goes_on = self.state.is_some();
                    self.state = self.state.take().or_else(|| self.exits.clone());
                    self.expr(cleanup);
                    self.state.take_if(|_| !goes_on);
                }
                self.exits = merge(outer, self.exits.take());
            }
            Kind::Watching { trigger, body, preempted, otherwise } => {
                let variable = self.variable(trigger);
                variable.is_none().then(|| self.expr(trigger));
                let (outer, before) = (self.watched.len(), self.state.clone());
                self.watched.extend(variable);
                self.known_mut(variable).into_iter().for_each(|known| known.is_rebound = false);
                self.scoped(|it| it.expr(body));
                self.watched.truncate(outer);
                self.state = self.state.take().or(before);
                self.paths([preempted, otherwise].map(|clause| clause.as_deref().into_iter().collect()));
            }
            Kind::Await(node) if self.variable(node).is_some() => self.wait(expr.span),
            Kind::Traversal { node, root, body } => {
                self.expr(root);
                self.aside(self.state.clone(), |it| {
                    // The frames below may be on nodes of other types.
                    it.declare(node, Some(Known::new(Holds::Node, None)));
                    it.expr(body);
                });
                self.wait(Span { end: root.span.end, ..expr.span });
            }
            Kind::Spawn { .. } | Kind::Monitor { .. } => self.aside(self.state.clone(), |it| it.in_order(expr)),
            Kind::Call(callee, _) if callee.last_name().is_some_and(|it| matches!(&*it.text, "detach" | "disown")) => {
                // It outlives the `watching` around it.
                let watched = std::mem::take(&mut self.watched);
                self.aside(self.state.clone(), |it| it.in_order(expr));
                self.watched = watched;
            }
            _ => self.in_order(expr),
        }
    }

    fn in_order(&mut self, expr: &'a Expr) {
        expr.parts().into_iter().for_each(|part| self.expr(part));
        match &expr.kind {
            Kind::Await(_) | Kind::WaitUntil(_) | Kind::Traverse(_) => self.wait(expr.span),
            Kind::Call(callee, _) if matches!(&callee.kind, Kind::Name(it) if matches!(&*it.text, "sleep" | "pause")) =>
            {
                self.wait(expr.span);
            }
            Kind::Return(_) | Kind::Escape(_) | Kind::Throw(_) => {
                self.exits = merge(self.exits.take(), self.state.take())
            }
            _ => {}
        }
    }
}
