//! Patterns, as tests and bindings.

use super::Resolver;
use super::core::{Expr, Label};
use super::scopes::Source;
use crate::diagnostic::Diagnostic;
use crate::ir::Const;
use crate::syntax::ast::{self, Kind};

/// Whether a pattern takes any value.
pub fn is_irrefutable(pattern: &ast::Expr) -> bool {
    match &pattern.kind {
        Kind::Declare { .. } => true,
        Kind::Name(word) => word.text == "_",
        _ => false,
    }
}

impl Resolver<'_> {
    /// Appends code that binds the pattern's variables, and leaves `fail` unless it matches and the guard holds.
    pub(super) fn test(
        &mut self,
        pattern: Option<&ast::Expr>,
        guard: Option<&ast::Expr>,
        value: Source,
        fail: Label,
        out: &mut Vec<Expr>,
    ) {
        if let Some(pattern) = pattern {
            self.pattern(pattern, value, Some(fail), out);
        }
        if let Some(guard) = guard {
            let holds = self.condition(guard);
            require(holds, fail, out);
        }
    }

    /// Without `fail`, the value is known to match and only the bindings are made.
    pub(super) fn pattern(&mut self, pattern: &ast::Expr, value: Source, fail: Option<Label>, out: &mut Vec<Expr>) {
        let span = pattern.span;
        let check = |it: &mut Self, test: &str, detail: Expr, out: &mut Vec<Expr>| {
            if let Some(fail) = fail {
                let args = vec![it.read(value), detail];
                require(it.send_to_class("Pattern", test, args, span), fail, out);
            }
        };
        match &pattern.kind {
            Kind::Name(word) if word.text == "_" => {}
            _ if let Some((tags, fields)) = self.tag_pattern(pattern) => {
                self.node_pattern(&tags, fields, (value, span), fail, out);
            }
            Kind::Declare { target, annotation, value: None } if let Kind::Name(word) = &target.kind => {
                let annotation =
                    annotation.as_ref().map(|ty| self.annotation(ty, &format!("`{}`", word.text), false, out));
                let value = self.read(value);
                let value = self.expect(annotation, value, span);
                out.push(self.bind(word, annotation, value));
            }
            Kind::Declare { .. } => {
                _ = self.fail(Diagnostic::new(span, "a pattern can only declare a name").advise("write `var name`"))
            }
            Kind::List(items) | Kind::Tuple(items) => {
                let test = if matches!(pattern.kind, Kind::List(_)) { "$isList" } else { "$isTuple" };
                check(self, test, Expr::Const(Const::number(items.len() as f64)), out);
                self.items(items, value, fail, out);
            }
            Kind::Dictionary(entries) => {
                let dictionary = self.class_value("Dictionary");
                check(self, "$isA", dictionary, out);
                for (key, item) in entries {
                    let key = self.expr(key);
                    let key = self.hold(key, out);
                    let detail = self.read(key);
                    check(self, "$hasKey", detail, out);
                    self.part(item, value, key, fail, out);
                }
            }
            _ if fail.is_none() => {}
            _ => {
                let expected = self.expr(pattern);
                check(self, "$equals", expected, out);
            }
        }
    }

    pub(super) fn items(&mut self, patterns: &[ast::Expr], value: Source, fail: Option<Label>, out: &mut Vec<Expr>) {
        for (pattern, index) in patterns.iter().zip(0..) {
            self.part(pattern, value, Source::Const(Const::number(f64::from(index))), fail, out);
        }
    }

    fn part(&mut self, pattern: &ast::Expr, whole: Source, key: Source, fail: Option<Label>, out: &mut Vec<Expr>) {
        let args = vec![self.read(whole), self.read(key)];
        let part = self.send("[]", args, pattern.span);
        let part = self.hold(part, out);
        self.pattern(pattern, part, fail, out);
    }

    /// `pattern = value`. Nothing is bound unless all of it matches.
    pub(super) fn destructure(&mut self, pattern: &ast::Expr, value: &ast::Expr) -> Expr {
        let (mut out, mut tests) = (Vec::new(), Vec::new());
        let value = self.expr(value);
        let (value, matched, fail) = (self.hold(value, &mut out), self.scopes.label(), self.scopes.label());
        self.scoped(|it| it.pattern(pattern, value, Some(fail), &mut tests));
        let args = vec![self.read(value)];
        let refuse = self.send_to_class("Pattern", "$fail", args, pattern.span);
        out.push(Expr::unless_refused([matched, fail], tests, Expr::VOID, refuse));
        self.pattern(pattern, value, None, &mut out);
        out.push(self.read(value));
        Expr::Sequence(out)
    }
}

pub fn require(condition: Expr, fail: Label, out: &mut Vec<Expr>) {
    out.push(Expr::branch(condition, Expr::VOID, Expr::Break(fail, Expr::VOID.into())));
}
