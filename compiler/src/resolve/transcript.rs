//! The top level of a transcript: each statement shows its value, or else its error, and the next one runs.

use super::Resolver;
use super::core::{Expr, sequence};
use crate::ir::Entry;
use crate::source::Span;
use crate::syntax::ast;

impl Resolver<'_> {
    /// The statements of the first file, and the exit at its end.
    pub(super) fn session(&mut self, block: &ast::Block) -> Expr {
        let mut out = vec![Expr::runtime(Entry::sinew_begin_transcript, [])];
        for ast::Statement { expr, background } in &block.statements {
            let code = if *background {
                let declare = self.reported(expr.span, |it| {
                    let mut out = Vec::new();
                    it.predeclare(expr, &mut out);
                    Expr::Sequence(out)
                });
                sequence![
                    declare,
                    self.start_awaited(|it| it.reported(expr.span, |it| it.predeclared(expr)), expr.span)
                ]
            } else {
                let show = |it: &mut Self| {
                    let args = vec![it.class_value("Transcript"), it.expr(expr)];
                    it.send_silently("$show", args)
                };
                let code = Expr::Statement(self.reported(expr.span, show).into());
                self.counted(code)
            };
            self.note_effects(&code);
            out.push(code);
        }
        let system = self.class_value("System");
        out.push(self.send_silently("exit", vec![system]));
        Expr::Sequence(out)
    }

    /// Code whose exception is reported. If it cannot be compiled, that is its exception.
    fn reported(&mut self, span: Span, resolve: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let known = self.errors.len();
        let mut code = resolve(self);
        if let Some(error) = self.errors.split_off(known).first() {
            code = self.throw_fault("Syntax", &error.message, span);
        }
        let args = vec![self.class_value("Transcript"), Expr::runtime(Entry::sinew_caught, [])];
        Expr::handle(code, self.send_silently("$failed", args))
    }
}
