//! The pairs of `extern function` and `extern struct`.

use super::{Builder, Pair, Parts, Rule};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::*;
use crate::syntax::literals;

impl Builder<'_> {
    pub(super) fn external(&mut self, mut parts: Parts) -> Kind {
        let (name, parameters) = (self.word(parts.must()), self.parameters(parts.must()));
        let result = self.inner(&mut parts, Rule::annotation);
        self.file.declared.insert(name.text.clone());
        let mut external = External { name, parameters, result, library: None, symbol: None, is_blocking: false };
        for clause in parts {
            let (span, mut clause) = (self.span(&clause), Parts::of(clause));
            match (clause.must().as_str(), clause.next().map(|text| self.quoted(text))) {
                ("from", text @ Some(_)) if external.library.is_none() => external.library = text,
                ("named", text @ Some(_)) if external.symbol.is_none() => external.symbol = text,
                ("blocking", None) if !external.is_blocking => external.is_blocking = true,
                _ => {
                    let error = Diagnostic::new(span, "expected `;`, or one each of `from`, `named` and `blocking`");
                    self.errors.push(error.advise("as in `from \"m\" named \"cbrt\" blocking;`"));
                    break;
                }
            }
        }
        Kind::External(external.into())
    }

    fn quoted(&mut self, text: Pair) -> Word {
        Word { span: self.span(&text), text: Parts::of(text).map(|part| self.unquote(&part)).collect() }
    }

    pub(super) fn layout(&mut self, mut parts: Parts) -> Kind {
        let name = self.word(parts.must());
        self.file.classes.insert(name.text.clone());
        self.file.structs.insert(name.text.clone());
        let field = |mut parts: Parts| {
            let (name, ty) = (self.word(parts.must()), self.expr(Parts::of(parts.must()).must()));
            let number = |pair: Pair| literals::number(pair.as_str());
            let length = parts.optional(Rule::length).map(|it| number(Parts::of(it).must()));
            self.file.fields.insert(name.text.clone());
            Field { name, ty, length, offset: parts.next().map(number) }
        };
        Kind::Layout(name, parts.map(Parts::of).map(field).collect())
    }
}
