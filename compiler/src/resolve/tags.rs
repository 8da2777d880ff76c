//! Tagged statements, `freezeif`, scope tags and trajectories.

use super::Resolver;
use super::core::{Expr, sequence};
use super::names::Asked;
use crate::abi::GroupKind;
use crate::diagnostic::{Diagnostic, closest};
use crate::ir::{Const, Op};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Word};

/// The modifiers that choose a trajectory, then those that adjust one.
const SHAPES: [&str; 6] = ["time", "speed", "accel", "smooth", "sin", "cos"];
const SETTINGS: [&str; 3] = ["ampli", "phase", "adaptive"];

impl Resolver<'_> {
    pub(super) fn new_tag(&mut self, name: &str) -> Expr {
        self.features.insert("contexts");
        let args = vec![self.class_value("Tag"), self.text(name)];
        self.send_silently("new", args)
    }

    pub(super) fn tagged(&mut self, tag: &ast::Expr, body: &ast::Expr) -> Expr {
        let mut out = Vec::new();
        self.predeclare(body, &mut out);
        out.push(self.under_tag_of(tag, body));
        Expr::Sequence(out)
    }

    /// A name that nothing declares is an implicit tag, which the top level gets when it is first used.
    pub(super) fn under_tag_of(&mut self, tag: &ast::Expr, body: &ast::Expr) -> Expr {
        let mut create = Expr::VOID;
        if let Kind::Name(word) = &tag.kind
            && self.local(&word.text).is_none()
            && !(self.file.declared.contains(&word.text)
                || self.library.defines(&word.text, Asked::TopLevel)
                || word.text == "scopeTag")
        {
            let lobby = Const::Static(self.lobby);
            let exists =
                Expr::silent(Op::Has { name: self.tables.name(&word.text), with_global: true }, [Expr::Const(lobby)]);
            let new = self.new_tag(&word.text);
            create = Expr::branch(exists, Expr::VOID, self.define(Expr::Const(lobby), word, new));
        }
        let (value, span) = (sequence![create, self.expr(tag)], tag.span);
        self.under_tag(value, |it| it.predeclared(body), span)
    }

    /// The body runs in a trail of its own, which is what the tag stops or freezes.
    fn under_tag(&mut self, tag: Expr, body: impl FnOnce(&mut Self) -> Expr, span: Span) -> Expr {
        self.features.insert("contexts");
        let [region, result] = [(); 2].map(|()| self.temporary());
        let open = Expr::bind(region, self.send_to_class("Region", "$new", vec![tag], span));
        let on_region = |it: &mut Self, name: &str| it.send(name, vec![Expr::Get(region)], span);
        let run = |it: &mut Self| {
            let (enter, body) = (on_region(it, "$enter"), Expr::Statement(body(it).into()));
            Expr::branch(enter, sequence![it.set(result, body), on_region(it, "$finish")], Expr::VOID)
        };
        let branch = self.branch(None, |it| it.finally(run, |it| on_region(it, "$leave")));
        let value = Expr::branch(on_region(self, "$isFinished"), Expr::Get(result), on_region(self, "$result"));
        sequence![open, Expr::Let(result, None), Expr::par(GroupKind::All, vec![branch]), value]
    }

    pub(super) fn freeze_if(&mut self, trigger: &ast::Expr, body: &ast::Expr) -> Expr {
        let ([tag, monitor], span) = ([(); 2].map(|()| self.temporary()), trigger.span);
        self.features.insert("freezing");
        let (new, args) = (self.new_tag("freezeif"), vec![Expr::Get(tag), self.trigger(trigger)]);
        let install = Expr::bind(monitor, self.send("$freezeWhile", args, span));
        let body = self.finally(
            |it| it.under_tag(Expr::Get(tag), |it| it.expr(body), span),
            |it| it.send("$stop", vec![Expr::Get(monitor)], span),
        );
        sequence![Expr::bind(tag, new), install, body]
    }

    pub(super) fn with_scope_tag(&mut self, resolve: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let (tag, new) = (self.temporary(), self.new_tag("scope"));
        let outer = self.scopes.scope_tag.replace(tag);
        let body = self.finally(resolve, |it| it.send_silently("stop", vec![Expr::Get(tag)]));
        self.scopes.scope_tag = outer;
        sequence![Expr::bind(tag, new), body]
    }

    pub(super) fn scope_tag(&mut self, span: Span) -> Expr {
        match self.scopes.scope_tag {
            Some(tag) => self.get(tag),
            None => self.fail(
                Diagnostic::new(span, "no braces enclose this scope tag").advise("use it in the function's body"),
            ),
        }
    }

    pub(super) fn trajectory(
        &mut self,
        target: &ast::Expr,
        value: &ast::Expr,
        modifiers: &[(Word, ast::Expr)],
    ) -> Expr {
        let mut shapes = modifiers.iter().filter(|(word, _)| SHAPES.contains(&word.text.as_str()));
        let known = || SHAPES.into_iter().chain(SETTINGS);
        if let Some((word, _)) = modifiers.iter().find(|(word, _)| !known().any(|name| name == word.text)) {
            let advice = closest(&word.text, known())
                .map_or(format!("use one of {}", known().collect::<Vec<_>>().join(", ")), |near| {
                    format!("did you mean `{near}`?")
                });
            return self.fail(
                Diagnostic::new(word.span, format!("`{}` is not a modifier of trajectories", word.text)).advise(advice),
            );
        }
        let (Some((shape, amount)), None) = (shapes.next(), shapes.next()) else {
            return self.fail(Diagnostic::new(
                modifiers[0].0.span,
                format!("a trajectory takes exactly one of {}", SHAPES.join(", ")),
            ));
        };
        let mut out = Vec::new();
        let mut args = Vec::from(self.accessors(target, &mut out));
        args.extend([self.expr(value), self.text(&shape.text), self.expr(amount)]);
        for setting in SETTINGS {
            let given = modifiers.iter().find(|(word, _)| word.text == setting);
            args.push(given.map_or(Expr::NIL, |(_, value)| self.expr(value)));
        }
        out.push(self.send_to_class("Trajectory", "$follow", args, shape.span));
        Expr::Sequence(out)
    }
}
