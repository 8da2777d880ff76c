//! Everything that starts trails, waits or emits.
//!
//! The branches of `par` and `&` stay in their function. `,`, `spawn`, `detach` and `for&` make a closure, which the
//! library's `Job` runs in a new trail.

use super::Resolver;
use super::core::{Expr, Label, Variable, sequence};
use super::patterns::is_irrefutable;
use super::scopes::Source;
use crate::abi::{GroupKind, SendMode};
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Entry, Op, Primitive};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Rejoin, Word};

/// How many values a trigger waits for. Without patterns that is any number, which is written -1.
pub fn payload_size(patterns: &Option<Vec<ast::Expr>>) -> Expr {
    Expr::Const(Const::number(patterns.as_ref().map_or(-1.0, |all| all.len() as f64)))
}

/// What a trigger asks of a payload, besides its size.
#[derive(Clone, Copy)]
pub struct Filter<'a> {
    patterns: &'a [ast::Expr],
    guard: Option<&'a ast::Expr>,
}

impl<'a> Filter<'a> {
    pub fn of(patterns: &'a Option<Vec<ast::Expr>>, guard: &'a Option<ast::Child>) -> Self {
        Self { patterns: patterns.as_deref().unwrap_or_default(), guard: guard.as_deref() }
    }

    pub fn takes_all(self) -> bool {
        self.guard.is_none() && self.patterns.iter().all(is_irrefutable)
    }
}

fn is_declaration(expr: &ast::Expr) -> bool {
    matches!(expr.kind, Kind::Declare { .. } | Kind::Function(_))
}

impl Resolver<'_> {
    /// Resolves code that starts trails. At its end it waits for those started with `,`, and aborts the others.
    pub(super) fn with_group(&mut self, resolve: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let (group, value) = (self.temporary(), self.temporary());
        let outer = self.scopes.group.replace(group);
        let body = self.guarded(resolve);
        self.scopes.group = outer;
        let join = Expr::runtime(Entry::sinew_join, [Expr::Get(group)]);
        self.in_group(group, sequence![Expr::bind(value, body), join, Expr::Get(value)])
    }

    /// Opens a group for `body`, and closes it however that ends.
    pub(super) fn in_group(&mut self, group: Variable, body: Expr) -> Expr {
        let (result, on_group) = (self.temporary(), |entry| Expr::runtime(entry, [Expr::Get(group)]));
        sequence![
            Expr::bind(group, Expr::runtime(Entry::sinew_new_scope, [])),
            Expr::bind(result, Expr::handle(body, on_group(Entry::sinew_abandon))),
            on_group(Entry::sinew_close),
            Expr::Get(result),
        ]
    }

    fn group(&mut self, span: Span) -> Expr {
        match self.scopes.group {
            Some(group) => self.get(group),
            None => self.fail(
                Diagnostic::new(span, "no braces enclose this new trail").advise("start it in the function's body"),
            ),
        }
    }

    /// Starts a trail that the enclosing group waits for.
    pub(super) fn start_awaited(&mut self, body: impl FnOnce(&mut Self) -> Expr, span: Span) -> Expr {
        let args = vec![self.group(span), self.trail_body(body)];
        self.send_to_class("Job", "$beside", args, span)
    }

    /// A declaration that runs in another trail takes effect here, and is assigned there.
    pub(super) fn predeclare(&mut self, expr: &ast::Expr, out: &mut Vec<Expr>) {
        match &expr.kind {
            Kind::Declare { target, annotation, .. } if matches!(target.kind, Kind::Name(_)) => {
                out.push(self.declaration(target, annotation.as_deref(), None));
            }
            Kind::Tagged { body, .. } if is_declaration(body) => self.predeclare(body, out),
            Kind::Function(function) if let Some(target @ ast::Expr { kind: Kind::Name(_), .. }) = &function.target => {
                out.push(self.declaration(target, None, None));
            }
            _ => {}
        }
    }

    pub(super) fn predeclared(&mut self, expr: &ast::Expr) -> Expr {
        self.scoped(|it| match &expr.kind {
            Kind::Declare { target, value, .. } if matches!(target.kind, Kind::Name(_)) => {
                value.as_ref().map_or(Expr::VOID, |value| it.assign(target, |it| it.expr(value)))
            }
            Kind::Function(function)
                if let Some(target @ ast::Expr { kind: Kind::Name(word), .. }) = &function.target =>
            {
                it.assign(target, |it| it.function(&word.text, function))
            }
            Kind::Tagged { tag, body } if is_declaration(body) => it.under_tag_of(tag, body),
            _ => it.expr(expr),
        })
    }

    /// `expr,`
    pub(super) fn background(&mut self, expr: &ast::Expr, out: &mut Vec<Expr>) {
        self.predeclare(expr, out);
        let start = self.start_awaited(|it| it.predeclared(expr), expr.span);
        self.note_effects(&start);
        out.push(start);
    }

    fn trail_body(&mut self, body: impl FnOnce(&mut Self) -> Expr) -> Expr {
        self.fragment("trail", 0, |it, _| Expr::Statement(body(it).into()))
    }

    /// Notes that nothing uses the value of an expression, so that no Job need be made for it.
    pub(super) fn discard(&mut self, expr: &ast::Expr) {
        match &expr.kind {
            Kind::Spawn { .. } => _ = self.scopes.discarded.insert(expr.span),
            Kind::Call(callee, _) if let Some(word) = callee.last_name() => _ = self.scopes.discarded.insert(word.span),
            Kind::If { .. } => expr.parts()[1..].iter().for_each(|part| self.discard(part)),
            Kind::Switch { cases, .. } => cases.iter().for_each(|case| self.discard(&case.body)),
            Kind::Block(_) | Kind::Pipe(_) => expr.parts().into_iter().for_each(|part| self.discard(part)),
            _ => {}
        }
    }

    pub(super) fn spawn(&mut self, body: &ast::Expr, pool: Option<&ast::Expr>, span: Span) -> Expr {
        let needs_job = !self.scopes.discarded.contains(&span);
        match pool {
            Some(pool) => {
                let args = vec![self.expr(pool), self.trail_body(|it| it.expr(body))];
                self.send(
                    if needs_job || !self.settings.is_bounded { "$spawn" } else { "$spawnUnnamed" },
                    args,
                    pool.span,
                )
            }
            None => {
                let args = vec![self.group(span), self.trail_body(|it| it.expr(body))];
                self.send_to_class("Job", if needs_job { "$new" } else { "$newUnnamed" }, args, span)
            }
        }
    }

    /// `disown` is a `detach` that also leaves the tags.
    pub(super) fn detach(&mut self, body: &ast::Expr, word: &Word) -> Expr {
        let body = self.exitable(super::scopes::Exit::Wall, |it| {
            it.fragment("trail", 0, |it, _| {
                it.exitable(super::scopes::Exit::Return, |it| Expr::Statement(it.expr(body).into()))
            })
        });
        let start = if self.scopes.discarded.contains(&word.span) { "$newDetachedUnnamed" } else { "$newDetached" };
        self.send_to_class("Job", start, vec![body, Expr::boolean(word.text == "detach")], word.span)
    }

    pub(super) fn trail_pool(&mut self, name: &Word, capacity: Expr) -> Expr {
        let args = vec![self.group(name.span), capacity];
        let pool = self.send_to_class("Pool", "$new", args, name.span);
        self.bind(name, None, pool)
    }

    /// A branch, which first releases what it has triggered and then ends.
    pub(super) fn branch(&mut self, result: Option<Variable>, resolve: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let body = Expr::Statement(self.guarded(|it| it.scoped(resolve)).into());
        result.into_iter().fold(body, |body, result| self.set(result, body))
    }

    pub(super) fn par(&mut self, rejoin: Rejoin, branches: &[ast::Expr], span: Span) -> Expr {
        let mut out = Vec::new();
        let count = match rejoin {
            Rejoin::And => branches.len(),
            Rejoin::Or => 1,
            Rejoin::Both | Rejoin::Never => 0,
        };
        let results: Vec<Variable> = (0..count).map(|_| self.temporary()).collect();
        out.extend(results.iter().map(|&result| Expr::Let(result, None)));
        branches.iter().for_each(|branch| self.predeclare(branch, &mut out));
        let branch =
            |(index, branch)| self.branch(results.get(index).or(results.first()).copied(), |it| it.predeclared(branch));
        let kind = if rejoin == Rejoin::Or { GroupKind::Race } else { GroupKind::All };
        out.push(Expr::par(kind, branches.iter().enumerate().map(branch).collect()));
        let or_nil = |&result: &Variable| {
            Expr::branch(
                Expr::primitive(Primitive::Same, [Expr::Get(result), Expr::VOID]),
                Expr::NIL,
                Expr::Get(result),
            )
        };
        out.push(match rejoin {
            Rejoin::Both => Expr::VOID,
            Rejoin::And => Expr::silent(Op::NewList, results.iter().map(or_nil).collect::<Vec<_>>()),
            Rejoin::Or => Expr::Get(results[0]),
            Rejoin::Never => Expr::Loop(self.send_to_class("System", "sleep", Vec::new(), span).into()),
        });
        Expr::Sequence(out)
    }

    /// A race of the watcher, which stands first and so wins a tie, against the body.
    pub(super) fn watching(
        &mut self,
        trigger: &ast::Expr,
        body: &ast::Expr,
        preempted: Option<&ast::Expr>,
        otherwise: Option<&ast::Expr>,
    ) -> Expr {
        let [happened, payload, result] = [(); 3].map(|()| self.temporary());
        let watcher = self.branch(Some(payload), |it| it.wait(trigger, trigger.span));
        let watcher = sequence![watcher, self.set(happened, Expr::boolean(true))];
        let race = self.taking_over(trigger, |it| {
            Expr::par(GroupKind::Race, vec![watcher, it.branch(Some(result), |it| it.expr(body))])
        });
        let preempted = self.scoped(|it| {
            let mut out = Vec::new();
            if let Some(preempted) = preempted {
                it.bind_payload(trigger, Source::Variable(payload), &mut out);
                out.push(it.expr(preempted));
            }
            Expr::Sequence(out)
        });
        let finished = if otherwise.is_some() { self.optional(otherwise) } else { Expr::Get(result) };
        sequence![
            Expr::bind(happened, Expr::boolean(false)),
            Expr::Let(payload, None),
            Expr::Let(result, None),
            race,
            Expr::branch(Expr::Get(happened), preempted, finished),
        ]
    }

    /// `await operand`
    pub(super) fn wait_for(&mut self, operand: &ast::Expr, span: Span) -> Expr {
        let mut out = Vec::new();
        let payload = self.wait(operand, span);
        let payload = self.hold(payload, &mut out);
        self.bind_payload(operand, payload, &mut out);
        out.push(self.read(payload));
        Expr::Sequence(out)
    }

    /// Appends code that leaves `refused` unless a payload passes.
    pub(super) fn filter(&mut self, filter: Filter, payload: Variable, refused: Label, out: &mut Vec<Expr>) {
        self.payload(filter.patterns, Source::Variable(payload), Some(refused), out);
        self.test(None, filter.guard, Source::Variable(payload), refused, out);
    }

    fn payload(&mut self, patterns: &[ast::Expr], payload: Source, fail: Option<Label>, out: &mut Vec<Expr>) {
        match patterns {
            [only] => self.pattern(only, payload, fail, out),
            _ => self.items(patterns, payload, fail, out),
        }
    }

    pub(super) fn bind_payload(&mut self, operand: &ast::Expr, payload: Source, out: &mut Vec<Expr>) {
        match &operand.kind {
            Kind::Trigger { patterns: Some(patterns), .. } => self.payload(patterns, payload, None, out),
            Kind::Lasting(trigger, _) | Kind::WaitUntil(trigger) => self.bind_payload(trigger, payload, out),
            _ => {}
        }
    }

    /// Waits, and gives the payload without binding any of it.
    pub(super) fn wait(&mut self, operand: &ast::Expr, span: Span) -> Expr {
        let awaited = match &operand.kind {
            Kind::WaitUntil(trigger) if matches!(trigger.kind, Kind::Trigger { .. }) => {
                return self.wait(trigger, span);
            }
            Kind::WaitUntil(condition) => self.trigger(condition),
            Kind::Lasting(..) => self.trigger(operand),
            Kind::Trigger { event, patterns, guard } => match Filter::of(patterns, guard) {
                // The emitter tests the payload, so that none has to be kept.
                filter if self.settings.is_bounded && !filter.takes_all() => self.trigger(operand),
                filter => return self.wait_for_event(event, payload_size(patterns), filter, span),
            },
            _ => self.expr(operand),
        };
        self.send("$await", vec![awaited], span)
    }

    fn wait_for_event(&mut self, event: &ast::Expr, size: Expr, filter: Filter, span: Span) -> Expr {
        let args = vec![self.awaited_event(event), size];
        if filter.takes_all() {
            return self.send("$next", args, span);
        }
        // The event keeps each payload for this trail, so that none is missed while an earlier one is refused.
        let [subscription, payload] = [(); 2].map(|()| self.temporary());
        let subscribe = Expr::bind(subscription, self.send("$subscribe", args, span));
        let take = |it: &mut Self| {
            let (matched, refused) = (it.scopes.label(), it.scopes.label());
            let mut out = vec![Expr::bind(payload, it.send("$take", vec![Expr::Get(subscription)], span))];
            it.scoped(|it| it.filter(filter, payload, refused, &mut out));
            out.push(Expr::Break(matched, Expr::Get(payload).into()));
            Expr::Labelled(matched, Expr::Loop(Expr::Labelled(refused, Expr::Sequence(out).into()).into()).into())
        };
        sequence![subscribe, self.finally(take, |it| it.send("$cancel", vec![Expr::Get(subscription)], span))]
    }

    pub(super) fn emission(&mut self, event: &ast::Expr, payload: &[ast::Expr], span: Span) -> Expr {
        if let Kind::Name(word) = &event.kind
            && !self.settings.has_tests
            && self.local(&word.text).is_none()
            && self.inputs.contains(&self.tables.name(&word.text))
        {
            let error = Diagnostic::new(span, format!("`{}` is an input, which only the outside emits", word.text));
            return self.fail(error.advise("for an event of the program's own, use `Event.new()`"));
        }
        let emission = self.message(Some(event), &Word { text: "emit".to_owned(), span }, SendMode::Call, payload);
        self.marked(emission, crate::ir::Entry::sinew_emitted, span)
    }
}
