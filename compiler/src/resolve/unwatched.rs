//! Refuses the use of a node after a wait, outside `watching` of it.
//!
//! It follows, in one function and by what is written there, the variables that were last set from a place.

use super::Resolver;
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

/// By the place of each variable's declaration. `None` where nothing can run.
type State = Option<BTreeMap<Span, Holds>>;

struct Checker<'a, 'r> {
    resolver: &'a Resolver<'r>,
    scope: Vec<&'a Word>,
    watched: Vec<Span>,
    state: State,
    /// The states in which the innermost loop is left, and in which it goes on.
    breaks: State,
    continues: State,
    /// Whether loops are gone through once only, because an enclosing one is being gone through again.
    is_rehearsing: bool,
    errors: Vec<Diagnostic>,
}

fn merge(left: State, right: State) -> State {
    let (Some(mut left), Some(right)) = (left.clone(), right.clone()) else { return left.or(right) };
    for (variable, holds) in right {
        left.entry(variable).and_modify(|it| *it = if holds > *it { holds } else { *it }).or_insert(holds);
    }
    Some(left)
}

impl Resolver<'_> {
    pub(super) fn check_watching(&mut self) {
        if self.file.pools.is_empty() && self.file.data.is_empty() {
            return;
        }
        let (scope, watched, breaks, continues, errors) = Default::default();
        let state = Some(BTreeMap::new());
        let mut checker =
            Checker { resolver: self, scope, watched, state, breaks, continues, is_rehearsing: false, errors };
        checker.block(&self.file.body);
        let errors = checker.errors;
        self.errors.extend(errors);
    }
}

impl<'a> Checker<'a, '_> {
    fn variable(&self, expr: &Expr) -> Option<Span> {
        let Kind::Name(word) = &expr.kind else { return None };
        self.scope.iter().rev().find(|it| it.text == word.text).map(|it| it.span)
    }

    fn holds(&self, expr: &Expr) -> Option<Holds> {
        match (&expr.kind, self.variable(expr)) {
            (_, Some(variable)) => self.state.as_ref()?.get(&variable).copied(),
            (Kind::Name(word), _) => self.resolver.file.pools.iter().any(|it| it.0 == word.text).then_some(Holds::Pool),
            (Kind::Slot(node, field), _) if !self.resolver.places_named(&field.text).is_empty() => {
                self.holds(node).map(|_| Holds::FromPlace)
            }
            _ => None,
        }
    }

    fn set(&mut self, variable: Span, holds: Option<Holds>) {
        match (&mut self.state, holds) {
            (Some(state), Some(holds)) => _ = state.insert(variable, holds),
            (Some(state), None) => _ = state.remove(&variable),
            (None, _) => {}
        }
    }

    fn declare(&mut self, word: &'a Word, holds: Option<Holds>) {
        self.scope.push(word);
        self.set(word.span, holds);
    }

    /// Visits what is assigned, and tells what a variable then holds.
    fn value(&mut self, value: &'a Expr) -> Option<Holds> {
        self.expr(value);
        match self.holds(value)? {
            Holds::Node => Some(Holds::Node),
            _ => Some(Holds::FromPlace),
        }
    }

    fn wait(&mut self, span: Span) {
        let exposed = self.state.iter_mut().flat_map(BTreeMap::values_mut).filter(|it| **it == Holds::FromPlace);
        exposed.for_each(|holds| *holds = Holds::Exposed(span));
    }

    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        visit(self);
        self.scope.split_off(outer).into_iter().for_each(|word| self.set(word.span, None));
    }

    /// Visits code that runs elsewhere or later. Its waits do not hold up what follows.
    fn aside(&mut self, state: State, visit: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.state, state);
        self.scoped(visit);
        self.state = outer;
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
        let pools = self.state.iter().flatten().filter(|(_, holds)| **holds == Holds::Pool).map(|(&a, &b)| (a, b));
        self.aside(Some(pools.collect()), |it| {
            for parameter in &function.parameters {
                let ty = parameter.annotation.as_ref().and_then(|ty| it.resolver.type_of_annotation(ty));
                it.declare(&parameter.name, ty.map(|_| Holds::Node));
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
                if let Some(Holds::Exposed(wait)) = self.holds(expr).filter(|_| !is_watched) {
                    let name = &word.text;
                    let error =
                        Diagnostic::new(word.span, format!("the node in `{name}` may have been freed during a wait"));
                    let advice = format!("use it inside `watching ({name}) {{ … }}`, or read it from its place again");
                    self.errors.push(error.advise(advice).relate(wait, "other trails run here"));
                }
            }
            Kind::Pool { name, node_type, .. } => self.declare(name, node_type.as_ref().map(|_| Holds::Pool)),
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
            Kind::Block(block) | Kind::Class { body: block, .. } => self.scoped(|it| it.block(block)),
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
                let before = self.state.clone();
                self.expr(body);
                if !catches.is_empty() {
                    self.state = merge(before, self.state.take());
                }
                self.paths(
                    catches.iter().map(|it| it.parts().collect()).chain([otherwise.as_deref().into_iter().collect()]),
                );
                finally.iter().for_each(|cleanup| self.expr(cleanup));
            }
            Kind::Watching { trigger, body, preempted, otherwise } => {
                let variable = self.variable(trigger);
                variable.is_none().then(|| self.expr(trigger));
                let (outer, before) = (self.watched.len(), self.state.clone());
                self.watched.extend(variable);
                self.scoped(|it| it.expr(body));
                self.watched.truncate(outer);
                self.state = self.state.take().or(before);
                self.paths([preempted, otherwise].map(|clause| clause.as_deref().into_iter().collect()));
            }
            Kind::Await(node) if self.variable(node).is_some() => self.wait(expr.span),
            Kind::Traversal { node, root, body } => {
                self.expr(root);
                self.aside(self.state.clone(), |it| {
                    it.declare(node, Some(Holds::Node));
                    it.expr(body);
                });
                self.wait(Span { end: root.span.end, ..expr.span });
            }
            Kind::Spawn { .. } | Kind::Monitor { .. } => self.aside(self.state.clone(), |it| it.in_order(expr)),
            Kind::Call(callee, _) if callee.last_name().is_some_and(|it| matches!(&*it.text, "detach" | "disown")) => {
                self.aside(self.state.clone(), |it| it.in_order(expr));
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
            Kind::Return(_) | Kind::Escape(_) | Kind::Throw(_) => self.state = None,
            _ => {}
        }
    }
}
