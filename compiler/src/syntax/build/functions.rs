//! The pairs of functions and their parameters.

use super::{Builder, Pair, Parts, Rule};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::*;

impl Builder<'_> {
    pub(super) fn function(&mut self, mut parts: Parts) -> Kind {
        let routine = match parts.must().as_str() {
            "function" => Routine::Function,
            "closure" => Routine::Closure,
            "get" => Routine::Getter,
            _ => Routine::Setter,
        };
        let is_accessor = matches!(routine, Routine::Getter | Routine::Setter);
        if is_accessor {
            self.note(Construct::SlotObject);
        }
        let target = parts.optional(Rule::path).map(|path| self.target(path));
        let span = self.span(&parts.0[0]).to(self.span(&parts.0[parts.0.len() - 1]));
        let is_lazy = !parts.has(Rule::parameters) && !is_accessor;
        let (outer_calls, supers) = (std::mem::take(&mut self.calls), self.supers);
        let parameters = parts.optional(Rule::parameters).map(|all| self.parameters(all)).unwrap_or_default();
        let (result, body) = (self.inner(&mut parts, Rule::annotation), self.block(parts.must()));
        // A closure with parameters shares the call of the function around it.
        let owns_call = is_lazy || routine != Routine::Closure;
        let names_call = owns_call && self.calls > 0;
        self.calls = if owns_call { outer_calls } else { outer_calls + self.calls };
        if is_lazy || names_call {
            self.note(Construct::LazyFunction);
        }
        if let Some(odd) = parameters.iter().find(|it| it.gathers) {
            self.note(Construct::Form);
            if parameters.len() > 1 || odd.is_rest || odd.default.is_some() || odd.annotation.is_some() {
                let error =
                    Diagnostic::new(odd.name.span, "a `...` parameter takes all the arguments, so it stands alone");
                self.errors.push(error.advise("for the arguments after the others, write `var rest[]`"));
            }
        }
        let looks_above = self.supers > supers;
        Kind::Function(Box::new(Function {
            routine,
            target,
            parameters,
            span,
            is_lazy,
            names_call,
            looks_above,
            result,
            body,
        }))
    }

    pub(super) fn parameters(&mut self, pair: Pair) -> Vec<Parameter> {
        let parameter = |pair| {
            let mut parts = Parts::of(pair);
            let gathers = parts.optional(Rule::ellipsis).is_some();
            let (name, is_rest) = (self.word(parts.must()), parts.optional(Rule::rest).is_some());
            let annotation = self.inner(&mut parts, Rule::annotation);
            let default = parts.optional(Rule::expression).map(|default| self.expr(default));
            let annotation = annotation.or(self.inner(&mut parts, Rule::annotation));
            Parameter { name, is_rest, gathers, default, annotation }
        };
        Parts::of(pair).map(parameter).collect()
    }
}
