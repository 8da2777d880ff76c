//! Type annotations, and the checks that they become.

use super::Resolver;
use super::core::Expr;
use super::scopes::Source;
use crate::ir::{Class, Const, Expectation, Name, Op, StaticId};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Word};

/// The library writes this type for a string that is the name of a slot.
pub const NAME: &str = "Name";

/// A resolved type annotation.
#[derive(Clone, Copy)]
pub struct Annotation {
    expectation: Expectation,
    proto: Option<Source>,
}

impl Annotation {
    /// Asks for a descendant of a static object.
    pub fn of_static(object: StaticId, type_name: Name, subject: Name) -> Self {
        let expectation = Expectation { class: None, type_name, subject, is_parameter: false };
        Self { expectation, proto: Some(Source::Const(Const::Static(object))) }
    }

    pub fn of_class(class: Class, type_name: Name, subject: Name) -> Self {
        Self { expectation: Expectation { class: Some(class), type_name, subject, is_parameter: false }, proto: None }
    }

    /// The same, but a mismatch is the caller's fault.
    pub fn of_parameter(self) -> Self {
        Self { expectation: Expectation { is_parameter: true, ..self.expectation }, ..self }
    }

    /// The same, but a mismatch is the fault of the place that checks.
    pub fn of_variable(self) -> Self {
        Self { expectation: Expectation { is_parameter: false, ..self.expectation }, ..self }
    }
}

impl Resolver<'_> {
    /// `out` gets the evaluation of the type's prototype.
    pub(super) fn annotation(
        &mut self,
        ty: &ast::Expr,
        subject: &str,
        is_parameter: bool,
        out: &mut Vec<Expr>,
    ) -> Annotation {
        let text = ty.last_name().map_or("Object", |word| &word.text);
        let is_plain = matches!(ty.kind, Kind::Name(_)) && self.local(text).is_none() && !self.is_data_name(text);
        let is_own = !self.in_library() && self.tables.find(text).is_some_and(|name| self.names.slots.contains(&name));
        let text = if text == NAME && self.in_library() { "String" } else { text };
        let class = Class::named(text).filter(|_| is_plain && !is_own);
        let proto = class.is_none().then(|| self.expr(ty)).map(|proto| self.hold(proto, out));
        let (type_name, subject) = (self.tables.name(text), self.tables.name(subject));
        Annotation { expectation: Expectation { class, type_name, subject, is_parameter }, proto }
    }

    pub(super) fn expect(&mut self, annotation: Option<Annotation>, value: Expr, span: Span) -> Expr {
        let Some(Annotation { expectation, proto }) = annotation else { return value };
        let value = self.now(value);
        let value = if expectation.class == Some(Class::Float) { self.seconds_if_duration(value) } else { value };
        let args = [value].into_iter().chain(proto.map(|proto| self.read(proto))).collect();
        Expr::Op(Op::Expect(expectation), args, self.at(span))
    }

    /// A function that only checks its one argument.
    pub(super) fn checker(&mut self, annotation: Annotation, slot: &Word) -> Expr {
        let annotation = annotation.of_parameter();
        self.fragment("check", 1, |it, params| it.expect(Some(annotation), Expr::Get(params[0]), slot.span))
    }
}
