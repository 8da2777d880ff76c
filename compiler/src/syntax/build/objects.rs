//! The pairs of constants, packages, enumerations, forms, assertions, and what names other files.

use super::{Builder, Parts, Rule};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::*;

impl Builder<'_> {
    pub(super) fn object_construct(&mut self, rule: Rule, mut parts: Parts) -> Kind {
        match rule {
            Rule::import => self.import(parts),
            Rule::package => {
                let target = self.child(&mut parts);
                self.file.classes.extend(target.last_name().map(|name| name.text.clone()));
                Kind::Package(target, self.block(parts.must()))
            }
            Rule::enumeration => {
                let name = self.word(parts.must());
                self.file.classes.insert(name.text.clone());
                Kind::Enumeration(name, parts.map(|value| self.word(value)).collect())
            }
            Rule::form => {
                self.note(Construct::Form);
                Kind::Form(self.block(parts.must()))
            }
            _ if parts.has(Rule::arguments) => Kind::Assert(self.arguments_of(parts.must(), true)),
            _ => {
                let claims = Parts::of(parts.must()).filter(|part| part.as_rule() == Rule::pipe);
                Kind::Assert(claims.map(|claim| self.expr(claim)).collect())
            }
        }
    }

    fn import(&mut self, mut parts: Parts) -> Kind {
        let mut steps = Parts::of(parts.must());
        let mut path = self.expr(steps.must());
        if let Kind::Name(head) = &path.kind {
            self.file.requests.push(Request { manner: Loading::Import, text: head.text.clone(), span: head.span });
        }
        for step in steps {
            path = Expr { span: path.span.to(self.span(&step)), kind: self.postfix(path.into(), step) };
        }
        if !parts.has(Rule::everything) && path.last_name().is_none() && !matches!(path.kind, Kind::This) {
            self.errors.push(Diagnostic::new(path.span, "this imports no name").advise("add `.*` or `.name`"));
        }
        Kind::Import(path.into(), parts.has(Rule::everything))
    }

    pub(super) fn note_request(&mut self, callee: &Expr, arguments: &[Expr]) {
        if let (Some(manner), Some(Expr { kind: Kind::Text(text), span })) = (Loading::of(callee), arguments.first()) {
            self.file.requests.push(Request { manner, text: text.clone(), span: *span });
        }
    }

    pub(super) fn constant(&mut self, mut parts: Parts, span: Span) -> Kind {
        parts.must();
        let kind = self.compound(Rule::declaration, parts, span);
        let declaration = match kind {
            // `const function f() { … }`
            Kind::Declare { target, value: None, .. } if matches!(target.kind, Kind::Function(_)) => {
                return target.kind;
            }
            Kind::Declare { ref target, ref value, .. } => {
                self.file.constants.extend(target.last_name().map(|name| name.text.clone()));
                if value.is_none() {
                    self.errors.push(Diagnostic::new(span, "a constant needs a value").advise("add `= …`"));
                }
                kind
            }
            kind => kind,
        };
        Kind::Constant(Expr { kind: declaration, span }.into())
    }

    pub(super) fn do_block(&mut self, mut parts: Parts) -> Kind {
        if parts.0.len() != 2 {
            let error = Diagnostic::new(self.span(&parts.0[0]), "`do` takes either an object or an `until`");
            self.errors.push(error.advise("write `do (object) { … }` or `do { … } until (event)`"));
            return Kind::This;
        }
        Kind::Do(self.child(&mut parts), self.block(parts.must()))
    }

    pub(super) fn sent(&mut self, target: Child, mut parts: Parts) -> Kind {
        let delivery = match parts.must().as_str() {
            "?" => Delivery::Optional,
            "@" => Delivery::Future,
            _ => Delivery::Post,
        };
        if delivery != Delivery::Optional {
            self.note(Construct::Actor);
        }
        Kind::Sent(delivery, target, self.word(parts.must()))
    }
}
