//! What makes a form from labels: `form { … }` and `dynamic (…)`.

use super::Resolver;
use super::core::{Expr, sequence};
use super::namespaces::Rank;
use super::scopes::Source;
use crate::diagnostic::Diagnostic;
use crate::ir::Const;
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Routine, Word};

impl Resolver<'_> {
    /// The text of a label, which may then be used as the name of a slot.
    pub(super) fn label(&mut self, word: &Word) -> Expr {
        Expr::Const(Const::String(self.defined_name(word)))
    }

    /// Appends the making of an empty form.
    pub(super) fn new_form(&mut self, span: Span, out: &mut Vec<Expr>) -> Source {
        let form = self.send_to_class("Form", "$new", Vec::new(), span);
        self.hold(form, out)
    }

    /// Adds a label to a form that is being made.
    pub(super) fn put_label(&mut self, form: Source, word: &Word, value: Expr, is_new: bool) -> Expr {
        let (object, label) = (self.read(form), self.label(word));
        if !is_new {
            return self.send("$put", vec![object, label, value], word.span);
        }
        let args = vec![self.read(form), label];
        sequence![self.define(object, word, value), self.send("$listLabel", args, word.span)]
    }

    pub(super) fn form(&mut self, body: &ast::Block, span: Span) -> Expr {
        let mut out = Vec::new();
        let (form, mut labels) = (self.new_form(span, &mut out), Some(rustc_hash::FxHashSet::default()));
        self.scoped(|it| {
            for part in body.parts() {
                let (word, value) = match &part.kind {
                    Kind::Assign { target, operator: None, value }
                    | Kind::Declare { target, value: Some(value), annotation: None }
                        if let Kind::Name(word) = &target.kind =>
                    {
                        let value = it.expr(value);
                        it.scopes.forget(it.tables.name(&word.text));
                        (word, it.bind(word, None, value))
                    }
                    Kind::Function(function) if matches!(function.routine, Routine::Getter | Routine::Setter) => {
                        let error = Diagnostic::new(part.span, "a form holds values, so it has no getters or setters");
                        it.fail(error.advise("declare a function"));
                        continue;
                    }
                    Kind::Function(function)
                        if let Some(ast::Expr { kind: Kind::Name(word), .. }) = &function.target =>
                    {
                        it.scopes.forget(it.tables.name(&word.text));
                        (word, it.expr(part))
                    }
                    Kind::Class { target, .. } if let Kind::Name(word) = &target.kind => (word, it.expr(part)),
                    Kind::Tagged { tag, .. } if let Kind::Name(word) = &tag.kind => {
                        let error = Diagnostic::new(part.span, "a form binds its labels with `=`");
                        it.fail(error.advise(format!("write `{} = …`", word.text)));
                        continue;
                    }
                    _ => {
                        let args = vec![it.read(form), it.expr(part)];
                        let extension = it.send("$extend", args, part.span);
                        it.open(extension, None, Rank::Extension, &mut out);
                        labels = None;
                        continue;
                    }
                };
                it.make_constant(word);
                let value = it.hold(value, &mut out);
                let (value, is_new) = (it.read(value), labels.as_mut().is_some_and(|all| all.insert(&word.text)));
                out.push(it.put_label(form, word, value, is_new));
            }
        });
        out.push(self.read(form));
        Expr::Sequence(out)
    }

    /// `dynamic (labels) body`
    pub(super) fn dynamic(&mut self, labels: &[ast::Expr], body: &ast::Expr, span: Span) -> Expr {
        let mut out = Vec::new();
        let (form, outer) = (self.new_form(span, &mut out), self.temporary());
        for part in labels {
            out.push(match &part.kind {
                Kind::Labelled(word, value) => {
                    let value = self.expr(value);
                    self.put_label(form, word, value, false)
                }
                Kind::Spread(_) => self.fail(
                    Diagnostic::new(part.span, "a form extends `dynamic` as it is").advise("leave out the `...`"),
                ),
                _ => {
                    let args = vec![self.read(form), self.expr(part)];
                    self.send("$extend", args, part.span)
                }
            });
        }
        let args = vec![self.read(form)];
        out.push(Expr::bind(outer, self.send_to_class("Dynamic", "$enter", args, span)));
        out.push(self.finally(
            |it| it.optional(Some(body)),
            |it| it.send_to_class("Dynamic", "$leave", vec![Expr::Get(outer)], span),
        ));
        Expr::Sequence(out)
    }
}
