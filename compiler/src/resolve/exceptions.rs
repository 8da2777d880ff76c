//! `throw`, `try`, `catch` and `finally`.

use super::Resolver;
use super::core::{Expr, sequence};
use super::scopes::Source;
use crate::diagnostic::Diagnostic;
use crate::ir::{Entry, Op};
use crate::source::Span;
use crate::syntax::ast::{self, Case, Kind, Word};

/// The variable that holds the record of the exception that a `catch` handles. No program can spell it.
const CAUGHT: &str = "$caught record";

impl Resolver<'_> {
    pub(super) fn throw_fault(&mut self, kind: &str, message: &str, span: Span) -> Expr {
        Expr::Op(Op::Runtime(Entry::sinew_fault), vec![self.text(kind), self.text(message)], self.at(span))
    }

    pub(super) fn throw(&mut self, value: Option<&ast::Expr>, span: Span) -> Expr {
        match (value, self.local(CAUGHT)) {
            (Some(value), _) => Expr::Op(Op::Runtime(Entry::sinew_throw), vec![self.expr(value)], self.at(span)),
            (None, Some(caught)) => Expr::runtime(Entry::sinew_rethrow, [self.get(caught.variable)]),
            (None, None) => self.fail(
                Diagnostic::new(span, "`throw` needs a value outside `catch`")
                    .advise("write `throw Exception.new(\"…\")`"),
            ),
        }
    }

    pub(super) fn attempt(
        &mut self,
        body: &ast::Expr,
        catches: &[Case],
        otherwise: Option<&ast::Expr>,
        finally: Option<&ast::Expr>,
    ) -> Expr {
        match finally {
            Some(cleanup) => self.finally(|it| it.catching(body, catches, otherwise), |it| it.expr(cleanup)),
            None => self.catching(body, catches, otherwise),
        }
    }

    fn catching(&mut self, body: &ast::Expr, catches: &[Case], otherwise: Option<&ast::Expr>) -> Expr {
        let (done, body_code) = (self.scopes.label(), self.expr(body));
        let handler = match catches {
            [] => {
                return otherwise.into_iter().fold(body_code, |body, otherwise| sequence![body, self.expr(otherwise)]);
            }
            // In the library, `catch (var $name)` takes the record of any unwinding, aborts and exits included.
            [Case { pattern: Some(ast::Expr { kind: Kind::Declare { target, .. }, .. }), body, .. }]
                if let Some(word) = target.last_name().filter(|word| word.text.starts_with('$')) =>
            {
                self.scoped(|it| {
                    sequence![Expr::bind(it.declare(word, None), Expr::runtime(Entry::sinew_caught, [])), it.expr(body)]
                })
            }
            _ => self.scoped(|it| it.handler(catches, body.span)),
        };
        let attempt = Expr::handle(body_code, Expr::Break(done, handler.into()));
        Expr::Labelled(
            done,
            otherwise.into_iter().fold(attempt, |attempt, otherwise| sequence![attempt, self.expr(otherwise)]).into(),
        )
    }

    fn handler(&mut self, catches: &[Case], span: Span) -> Expr {
        let (record, thrown) = (self.declare(&Word { text: CAUGHT.to_owned(), span }, None), self.temporary());
        let rethrow = || Expr::runtime(Entry::sinew_rethrow, [Expr::Get(record)]);
        let has_pattern = catches.iter().any(|case| case.pattern.is_some());
        let value = if has_pattern {
            self.send_to_class("Exception", "$of", vec![Expr::Get(record)], span)
        } else {
            Expr::VOID
        };
        sequence![
            Expr::bind(record, Expr::runtime(Entry::sinew_caught, [])),
            Expr::branch(Expr::runtime(Entry::sinew_is_catchable, [Expr::Get(record)]), Expr::VOID, rethrow()),
            Expr::bind(thrown, value),
            self.cases(Source::Variable(thrown), catches, rethrow()),
        ]
    }

    /// Runs `cleanup`, shielded from aborts, however `body` ends.
    pub(super) fn finally(
        &mut self,
        body: impl FnOnce(&mut Self) -> Expr,
        cleanup: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let (result, under_way) = (self.temporary(), self.temporary());
        let (body, cleanup) = self.guarded(|it| (body(it), cleanup(it)));
        let [interrupt, caught] =
            [Entry::sinew_interrupting, Entry::sinew_caught].map(|entry| Expr::runtime(entry, []));
        let unshield = |record| Expr::runtime(Entry::sinew_unshield, [record]);
        sequence![
            Expr::Let(result, None),
            Expr::bind(under_way, Expr::handle(sequence![self.set(result, body), Expr::NIL], interrupt)),
            Expr::runtime(Entry::sinew_shield, []),
            Expr::handle(cleanup, unshield(caught)),
            unshield(Expr::Get(under_way)),
            Expr::Get(result),
        ]
    }
}
