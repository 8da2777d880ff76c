//! Blocks, loops and `switch`.

use super::core::{Expr, Variable, sequence};
use super::scopes::{Exit, Source};
use super::{Resolver, Use};
use crate::abi::GroupKind;
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Entry, Op, Primitive};
use crate::source::Span;
use crate::syntax::ast::{self, Case, Flavour, Header, Kind, Word};

impl Resolver<'_> {
    /// The last statement of a file ends as the others do. That of a block gives its value.
    pub(super) fn block(&mut self, block: &ast::Block, is_file: bool) -> Expr {
        let statements = |it: &mut Self| {
            if it.settings.is_transcript && std::ptr::eq(block, &it.file.body) {
                return it.session(block);
            }
            let mut out = Vec::new();
            for (index, statement) in block.statements.iter().enumerate() {
                if statement.background {
                    it.background(&statement.expr, &mut out);
                    continue;
                }
                let is_dropped = is_file || index + 1 < block.statements.len();
                is_dropped.then(|| it.discard(&statement.expr));
                let mut code = it.in_order(&statement.expr);
                if is_dropped && !matches!(code, Expr::Const(_)) {
                    if let Expr::Op(Op::Send(message), ..) = &mut code {
                        message.is_statement = true;
                    }
                    code = Expr::Statement(code.into());
                }
                out.push(if is_dropped { it.counted(code) } else { code });
            }
            if out.iter().all(|code| matches!(code, Expr::Const(_))) {
                out.pop().unwrap_or(Expr::VOID)
            } else {
                Expr::Sequence(out)
            }
        };
        let statements =
            |it: &mut Self| if block.has_scope_tag { it.with_scope_tag(statements) } else { statements(it) };
        let statements = |it: &mut Self| if block.starts_trails { it.with_group(statements) } else { statements(it) };
        // The pools of a top level or a class live on with its other slots.
        if block.has_node_pool && self.scopes.holder().is_none() {
            self.with_pools(statements)
        } else {
            statements(self)
        }
    }

    /// A statement whose value is dropped, and whose end `System.cycle` counts.
    pub(super) fn counted(&mut self, statement: Expr) -> Expr {
        let statement = self.settled(statement);
        if !self.uses(Use::Cycles) || self.in_library() {
            return statement;
        }
        let system = self.class_value("System");
        sequence![statement, self.send_silently("$countStatement", vec![system])]
    }

    pub(super) fn exit(&mut self, exit: Exit, value: Option<&ast::Expr>, span: Span) -> Expr {
        let value = value.map_or(Expr::VOID, |value| self.expr(value));
        self.leave(exit, value).unwrap_or_else(|| {
            let problem = match exit {
                Exit::Escape => "`escape` is not in the body of a `traverse`",
                Exit::Break => "`break` is not in a loop",
                _ => "`continue` is not in a loop",
            };
            self.fail(Diagnostic::new(span, problem).advise("to leave a function, use `return`"))
        })
    }

    pub(super) fn repetition(&mut self, flavour: Flavour, header: &Header, body: &ast::Expr, span: Span) -> Expr {
        let repeat = |it: &mut Self| match header {
            Header::Forever => it.forever(flavour, body, span),
            Header::Every(period) => it.every(flavour, period, body, span),
            Header::While { start, condition, step } => {
                let start = start.as_deref().map_or(Expr::VOID, |start| it.expr(start));
                let condition = condition.as_deref().map_or(Expr::boolean(true), |condition| it.condition(condition));
                let iteration = it.iteration(flavour, None, body);
                let step = it.optional(step.as_deref());
                sequence![start, it.repeat_while(condition, sequence![iteration, step], span)]
            }
            Header::Each { element, collection } => it.each(flavour, element.as_ref(), collection, body),
        };
        self.exitable(Exit::Break, |it| {
            let code = if flavour == Flavour::Concurrent { it.with_group(repeat) } else { repeat(it) };
            sequence![code, Expr::VOID]
        })
    }

    fn repeat_while(&mut self, condition: Expr, body: Expr, span: Span) -> Expr {
        let end = self.scopes.label();
        // A loop of the library ends by itself, or calls the program, whose own loops poll.
        let poll = if self.in_library() { Expr::VOID } else { Expr::Op(Op::Poll, Vec::new(), self.at(span)) };
        let test = Expr::branch(condition, Expr::VOID, Expr::Break(end, Expr::VOID.into()));
        Expr::Labelled(end, Expr::Loop(sequence![test, poll, body].into()).into())
    }

    fn iteration(&mut self, flavour: Flavour, element: Option<(&Word, Expr)>, body: &ast::Expr) -> Expr {
        self.discard(body);
        self.scoped(|it| {
            let element = element.map_or(Expr::VOID, |(word, value)| Expr::bind(it.declare(word, None), value));
            let resolve = |it: &mut Self| it.exitable(Exit::Continue, |it| it.optional(Some(body)));
            let code = match flavour {
                Flavour::Semicolon => {
                    let code = Expr::Statement(resolve(it).into());
                    it.counted(code)
                }
                Flavour::Pipe => resolve(it),
                Flavour::Concurrent => it.start_awaited(resolve, body.span),
            };
            sequence![element, code]
        })
    }

    fn every(&mut self, flavour: Flavour, period: &ast::Expr, body: &ast::Expr, span: Span) -> Expr {
        if matches!(period.kind, Kind::Trigger { .. }) {
            let iteration = sequence![self.wait_for(period, span), self.iteration(Flavour::Semicolon, None, body)];
            let iteration = self.reactive(iteration, span);
            return self.repeat_while(Expr::boolean(true), iteration, span);
        }
        let mut out = Vec::new();
        let period = self.expr(period);
        let period = self.hold(period, &mut out);
        let args = vec![self.read(period)];
        let sleep = self.send_to_class("System", "sleep", args, span);
        let iteration = match flavour {
            Flavour::Pipe => {
                Expr::par(GroupKind::All, vec![self.guarded(|it| it.iteration(Flavour::Semicolon, None, body)), sleep])
            }
            _ => sequence![self.iteration(Flavour::Concurrent, None, body), sleep],
        };
        out.push(self.repeat_while(Expr::boolean(true), iteration, span));
        Expr::Sequence(out)
    }

    /// An iteration that pauses if it has not waited.
    fn reactive(&mut self, iteration: Expr, span: Span) -> Expr {
        let (before, count) = (self.temporary(), || Expr::runtime(Entry::sinew_wait_count, []));
        let never_waited = Expr::primitive(Primitive::IntegerEqual, [Expr::Get(before), count()]);
        let pause = self.send_to_class("System", "pause", Vec::new(), span);
        sequence![Expr::bind(before, count()), iteration, Expr::branch(never_waited, pause, Expr::VOID)]
    }

    fn forever(&mut self, flavour: Flavour, body: &ast::Expr, span: Span) -> Expr {
        let iteration = self.iteration(flavour, None, body);
        let iteration = if flavour == Flavour::Pipe { iteration } else { self.reactive(iteration, span) };
        self.repeat_while(Expr::boolean(true), iteration, span)
    }

    fn each(&mut self, flavour: Flavour, element: Option<&Word>, collection: &ast::Expr, body: &ast::Expr) -> Expr {
        let (span, collection) = (collection.span, self.expr(collection));
        if self.file.declared.contains("each") && !self.in_library() {
            let visit = self.fragment("for", 1, |it, params| {
                it.iteration(flavour, element.map(|word| (word, Expr::Get(params[0]))), body)
            });
            return self.send("each", vec![collection, visit], span);
        }
        let [items, count, index] = [(); 3].map(|()| self.temporary());
        let start = sequence![
            Expr::bind(items, self.send("$sequence", vec![collection], span)),
            Expr::bind(count, self.send("$count", vec![Expr::Get(items)], span)),
            Expr::bind(index, Expr::integer(0)),
        ];
        // A list may shrink under the loop. Items that it gains are not visited.
        let [first, live] = [Expr::Get(count), self.send("$count", vec![Expr::Get(items)], span)]
            .map(|limit| Expr::primitive(Primitive::IntegerLess, [Expr::Get(index), limit]));
        let element = element.map(|word| (word, self.send("$item", vec![Expr::Get(items), Expr::Get(index)], span)));
        let iteration = self.iteration(flavour, element, body);
        let step = self.set(index, Expr::primitive(Primitive::IntegerAdd, [Expr::Get(index), Expr::integer(1)]));
        sequence![
            start,
            self.repeat_while(Expr::branch(first, live, Expr::boolean(false)), sequence![iteration, step], span)
        ]
    }

    /// Runs the first case that matches `subject`, or else `otherwise`.
    pub(super) fn cases<'c>(
        &mut self,
        subject: Source,
        cases: impl IntoIterator<Item = &'c Case>,
        otherwise: Expr,
    ) -> Expr {
        let done = self.scopes.label();
        let case = |case: &Case| {
            self.scoped(|it| {
                let (next, mut out) = (it.scopes.label(), Vec::new());
                it.test(case.pattern.as_ref(), case.guard.as_ref(), subject, next, &mut out);
                out.push(Expr::Break(done, it.expr(&case.body).into()));
                Expr::Labelled(next, Expr::Sequence(out).into())
            })
        };
        Expr::Labelled(done, Expr::Sequence(cases.into_iter().map(case).chain([otherwise]).collect()).into())
    }

    pub(super) fn switch(&mut self, subject: &ast::Expr, cases: &[Case]) -> Expr {
        let mut out = Vec::new();
        let span = subject.span;
        self.check_coverage(span, cases);
        let subject = self.expr(subject);
        let subject = self.hold(subject, &mut out);
        let has_tags = cases.first().and_then(|case| self.tag_pattern(case.pattern.as_ref()?)).is_some();
        out.push(match subject {
            Source::Variable(node) if has_tags && cases.iter().all(|it| it.guard.is_none()) => {
                self.switch_on_tag(node, cases, span)
            }
            _ => self.cases(subject, cases, Expr::VOID),
        });
        Expr::Sequence(out)
    }

    /// Reads the tag once. The null tag goes first, which spares the other cases a test for it at each field.
    fn switch_on_tag(&mut self, node: Variable, cases: &[Case], span: Span) -> Expr {
        let (null, done, is_null) = (self.null_case(cases), self.scopes.label(), self.scopes.label());
        let (kind, value) = (self.temporary(), self.kind_of(Expr::Get(node), span));
        let if_same = |variable, object| {
            let same = Expr::primitive(Primitive::Same, [Expr::Get(variable), Expr::Const(Const::Static(object))]);
            Expr::branch(same, Expr::Break(is_null, Expr::VOID.into()), Expr::VOID)
        };
        // A clone of the null node has its tag too.
        let otherwise = null.map_or(Expr::VOID, |(_, tag)| if_same(kind, self.data.tags[tag].kind));
        let others = cases.iter().enumerate().filter(|&(at, _)| null.is_none_or(|(null, _)| null != at));
        let outer = self.scopes.kind.replace((node, kind));
        let others = self.cases(Source::Variable(node), others.map(|(_, case)| case), otherwise);
        self.scopes.kind = outer;
        let others = sequence![Expr::bind(kind, value), others];
        let Some((at, tag)) = null else { return others };
        let first = if_same(node, self.data.types[self.data.tags[tag].ty].null);
        let others = Expr::Labelled(is_null, sequence![first, Expr::Break(done, others.into())].into());
        Expr::Labelled(done, sequence![others, self.scoped(|it| it.expr(&cases[at].body))].into())
    }
}
