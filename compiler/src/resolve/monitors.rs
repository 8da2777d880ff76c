//! `at`, `whenever`, `waituntil`, `watch`, presence and `until`, as calls to the library.
//!
//! A monitored expression becomes a closure, which the library's `Condition` turns into an event that lasts while it
//! is true. So each construct is written once, for events.

use super::Resolver;
use super::core::{Expr, Variable, sequence};
use super::scopes::Source;
use super::trails::{Filter, payload_size};
use crate::abi::{GroupKind, SendMode};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Manner, WHENEVER_TAGS, Word};

impl Resolver<'_> {
    /// The library's `Trigger` for what stands in the parentheses of `at` and its like.
    pub(super) fn trigger(&mut self, trigger: &ast::Expr) -> Expr {
        self.features.insert("listeners");
        let span = trigger.span;
        match &trigger.kind {
            Kind::Lasting(inner, duration) => {
                let args = vec![self.trigger(inner), self.expr(duration)];
                self.send("$lasting", args, span)
            }
            Kind::Trigger { event, patterns, guard } => {
                let (filter, count) = (Filter::of(patterns, guard), payload_size(patterns));
                let test = |it: &mut Self, payload: &[Variable]| {
                    let (matched, refused, mut out) = (it.scopes.label(), it.scopes.label(), Vec::new());
                    it.filter(filter, payload[0], refused, &mut out);
                    Expr::unless_refused([matched, refused], out, Expr::boolean(true), Expr::boolean(false))
                };
                let args = vec![
                    self.awaited_event(event),
                    count,
                    if filter.takes_all() { Expr::NIL } else { self.fragment("guard", 1, test) },
                ];
                self.send_to_class("Trigger", "$new", args, span)
            }
            _ => {
                if let Kind::Name(word) = &trigger.kind
                    && self.local(&word.text).is_none()
                    && self.events.contains(&self.tables.name(&word.text))
                {
                    let warning = Diagnostic::warning(
                        span,
                        format!("`{}` is an event, which as a condition is always true", word.text),
                    );
                    self.warnings.push(warning.advise(format!("to wait for it, write `{}?`", word.text)));
                }
                let args = vec![self.observed(trigger, false), payload_size(&None), Expr::NIL];
                self.send_to_class("Trigger", "$new", args, span)
            }
        }
    }

    /// What stands before a `?`. A `watch` that is written there has no other user, so it ends with this one.
    pub(super) fn awaited_event(&mut self, event: &ast::Expr) -> Expr {
        let value = self.expr(event);
        if matches!(event.kind, Kind::Watch(_)) { self.send("$unshared", vec![value], event.span) } else { value }
    }

    /// The event of a monitored expression: one for each evaluation, or one that lasts while it is true.
    pub(super) fn observed(&mut self, expr: &ast::Expr, gives_value: bool) -> Expr {
        self.features.insert("conditions");
        let evaluate = self.exitable(super::scopes::Exit::Wall, |it| {
            it.fragment("condition", 0, |it, _| if gives_value { it.expr(expr) } else { it.condition(expr) })
        });
        self.send_to_class("Condition", "$new", vec![evaluate, Expr::boolean(gives_value)], expr.span)
    }

    pub(super) fn monitor(
        &mut self,
        manner: Manner,
        trigger: &ast::Expr,
        body: &ast::Expr,
        otherwise: Option<&ast::Expr>,
    ) -> Expr {
        if manner != Manner::Whenever || !self.file.names_whenever_tag {
            return sequence![self.install(manner, trigger, body, otherwise), Expr::VOID];
        }
        self.scoped(|it| {
            let tags = WHENEVER_TAGS.map(|name| it.declare(&Word { text: name.to_owned(), span: trigger.span }, None));
            let [on, off] = tags.map(|tag| Expr::bind(tag, it.new_tag("whenever")));
            let args = vec![it.install(manner, trigger, body, otherwise), Expr::Get(tags[0]), Expr::Get(tags[1])];
            sequence![on, off, it.send("$interrupting", args, trigger.span), Expr::VOID]
        })
    }

    fn install(
        &mut self,
        manner: Manner,
        trigger: &ast::Expr,
        body: &ast::Expr,
        otherwise: Option<&ast::Expr>,
    ) -> Expr {
        let source = self.trigger(trigger);
        let clause = |it: &mut Self, clause: &ast::Expr, binds: bool| {
            it.discard(clause);
            it.fragment("handler", 1, |it, payload| {
                let mut out = Vec::new();
                if binds {
                    it.bind_payload(trigger, Source::Variable(payload[0]), &mut out);
                }
                out.push(it.expr(clause));
                Expr::Sequence(out)
            })
        };
        let ((body, otherwise), enclosure) = self.handlers(|it| {
            (clause(it, body, true), otherwise.map_or(Expr::NIL, |other| clause(it, other, manner != Manner::Whenever)))
        });
        let class = if manner == Manner::Overlap { "Monitor".to_owned() } else { format!("Monitor.{manner:?}") };
        self.send_to_class(&class, "$new", vec![source, body, otherwise, enclosure], trigger.span)
    }

    /// Makes the monitors that can leave `body` end with it. They leave it through a trail of its group.
    pub(super) fn enclose(&mut self, body: Expr, enclosure: Variable) -> Expr {
        let (group, class) = (self.temporary(), self.class_value("Enclosure"));
        let open = Expr::bind(enclosure, self.send_silently("$new", vec![class, Expr::Get(group)]));
        let body = self.finally(|_| body, |it| it.send_silently("stop", vec![Expr::Get(enclosure)]));
        self.in_group(group, sequence![open, body])
    }

    /// `event!(…) ~ duration`
    pub(super) fn lasting_emission(&mut self, emission: &ast::Expr, duration: &ast::Expr, span: Span) -> Expr {
        let Kind::Emit(event, payload) = &emission.kind else {
            let error = Diagnostic::new(span, "`~` follows an emission, or the condition of `at` and its like");
            return self.fail(error.advise("to compare numbers approximately, write `~=`"));
        };
        let start = self.message(Some(event), &Word { text: "trigger".to_owned(), span }, SendMode::Call, payload);
        let args = vec![self.marked(start, crate::ir::Entry::sinew_emitted, emission.span), self.expr(duration)];
        self.send("$stopAfter", args, span)
    }

    /// Events joined by `&&`, `||` and `!`.
    pub(super) fn configuration(&mut self, expr: &ast::Expr) -> Expr {
        self.features.insert("presence");
        let (kind, parts) = match &expr.kind {
            Kind::And(left, right) => ("and", [self.configuration(left), self.configuration(right)]),
            Kind::Or(left, right) => ("or", [self.configuration(left), self.configuration(right)]),
            Kind::Unary(operator, operand) if operator.text == "!" => ("not", [self.configuration(operand), Expr::NIL]),
            Kind::Trigger { event: inner, patterns: None, guard: None } => return self.configuration(inner),
            _ => {
                let args = vec![self.expr(expr)];
                return self.send_to_class("Presence", "$of", args, expr.span);
            }
        };
        let args = [self.text(kind)].into_iter().chain(parts).collect();
        self.send_to_class("Presence", "$new", args, expr.span)
    }

    /// A race of the body against a watcher that the machine's arbiter ends.
    pub(super) fn until(&mut self, body: &ast::Expr, configuration: &ast::Expr, actual: Option<&ast::Expr>) -> Expr {
        let ([until, is_preempted], span) = ([(); 2].map(|()| self.temporary()), configuration.span);
        let args = vec![self.configuration(configuration), Expr::boolean(true)];
        let open = Expr::bind(until, self.send_to_class("Presence.Watch", "$new", args, span));
        let watcher =
            sequence![self.send("$await", vec![Expr::Get(until)], span), self.set(is_preempted, Expr::boolean(true))];
        let body = self.branch(None, |it| sequence![it.send("$enter", vec![Expr::Get(until)], span), it.expr(body)]);
        sequence![
            open,
            Expr::bind(is_preempted, Expr::boolean(false)),
            Expr::par(GroupKind::Race, vec![watcher, body]),
            Expr::branch(Expr::Get(is_preempted), self.optional(actual), Expr::VOID),
        ]
    }
}
