//! Pools of nodes, and making, testing and matching nodes.
//!
//! `new` makes a tree that is in no pool. Assigning it to a place is what puts it in one.

use super::Resolver;
use super::assignments::setter_of;
use super::core::{Expr, Label, sequence};
use super::data::{TagId, TypeId, common_type};
use super::patterns::require;
use super::scopes::{Binding, Source};
use crate::abi::SendMode;
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Entry, Name, Place, Primitive};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Word};

impl Resolver<'_> {
    /// Resolves code that declares pools of nodes, which are freed when it ends.
    pub(super) fn with_pools(&mut self, resolve: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let last = self.temporary();
        let outer = self.scopes.pools.replace(last);
        let body = self.finally(resolve, |it| {
            let args = vec![it.class_value("NodePool"), Expr::Get(last)];
            it.send_silently("$closeAll", args)
        });
        self.scopes.pools = outer;
        sequence![Expr::bind(last, Expr::NIL), body]
    }

    pub(super) fn node_pool(&mut self, word: &Word, node_type: &ast::Expr, capacity: Expr) -> Expr {
        let Some(ty) = self.type_of_annotation(node_type) else {
            self.bind(word, None, Expr::VOID);
            let error = Diagnostic::new(node_type.span, "this is not a `data` type");
            return self.fail(error.advise(format!("for a pool of trails, write `pool {}[…]`", word.text)));
        };
        let null = Expr::Const(Const::Static(self.data.types[ty].null));
        if self.scopes.holder().is_some() {
            let pool = self.send_to_class("NodePool", "$new", vec![null, capacity, Expr::NIL], word.span);
            return self.pool_slot(word, ty, pool);
        }
        let Some(last) = self.scopes.pools else {
            let error = Diagnostic::new(word.span, "no braces enclose this pool");
            return self.fail(error.advise("declare it in the function's body"));
        };
        let args = vec![null, capacity, self.get(last)];
        let pool = self.send_to_class("NodePool", "$new", args, word.span);
        let pool = self.set(last, pool);
        sequence![Expr::bind(self.declare_pool(word, ty), pool), Expr::VOID]
    }

    /// The pool goes in a hidden slot, behind a getter and a setter of its root.
    fn pool_slot(&mut self, word: &Word, ty: TypeId, pool: Expr) -> Expr {
        let hidden = format!("$pool {}", word.text);
        let pool_of = |it: &mut Self, this| it.send_as(SendMode::Fetch, &hidden, vec![Expr::Get(this)], Place::Library);
        let getter = self.method(&word.text, None, |it, all| {
            let args = vec![pool_of(it, all[0])];
            it.send_silently("$top", args)
        });
        let setter = self.method(&word.text, Some(1), |it, all| {
            let (pool, annotation) = (pool_of(it, all[0]), it.type_annotation(ty, "the root of the pool"));
            let args = vec![pool, it.expect(Some(annotation.of_parameter()), Expr::Get(all[1]), word.span)];
            it.send_silently("$replaceTop", args)
        });
        let slots =
            [(word.text.clone(), Expr::Const(getter)), (setter_of(&word.text), Expr::Const(setter)), (hidden, pool)];
        let define = |(text, value)| self.define_member(&Word { text, span: word.span }, value);
        Expr::Sequence(slots.into_iter().map(define).chain([Expr::VOID]).collect())
    }

    /// A variable's value. That of a pool is its root.
    pub(super) fn value_of(&mut self, binding: Binding, span: Span) -> Expr {
        let value = self.get(binding.variable);
        if binding.pool.is_some() { self.send("$top", vec![value], span) } else { value }
    }

    pub(super) fn replace_root(&mut self, pool: Expr, ty: TypeId, value: Expr, span: Span) -> Expr {
        let annotation = self.type_annotation(ty, "the root of the pool");
        let args = vec![pool, self.expect(Some(annotation), value, span)];
        self.send("$replaceTop", args, span)
    }

    /// In a bounded program, a node's memory is not reused while what has been read from a place may refer to it.
    pub(super) fn pinned_if_place(&mut self, name: Name, value: Expr) -> Expr {
        let is_pinned = self.settings.is_bounded && !self.places_named(&self.tables[name]).is_empty();
        if is_pinned { Expr::runtime(Entry::sinew_pin, [value]) } else { value }
    }

    /// The type that a place holds, if its name or the path to it tells.
    pub(super) fn type_of_place(&self, place: &ast::Expr) -> Option<TypeId> {
        let word = place.last_name()?;
        let pools = self.file.pools.iter().filter(|it| it.0 == word.text).map(|it| self.type_named(&it.1.text));
        match (&place.kind, self.places_named(&word.text)) {
            (Kind::Name(_), _) => self.local(&word.text).map_or_else(|| common_type(pools), |binding| binding.pool),
            (_, &[only]) => Some(only),
            (Kind::Slot(node, _), [_, ..]) => {
                let fields = self.fields_named(&word.text, Some(self.type_of_place(node)?));
                common_type(fields.into_iter().filter(Option::is_some))
            }
            _ => None,
        }
    }

    /// Of the tags that a name can mean, that of `wanted` if there is one, and otherwise all.
    fn narrowed(&self, tags: Vec<TagId>, wanted: Option<TypeId>) -> Vec<TagId> {
        let fitting = tags.iter().copied().find(|&tag| Some(self.data.tags[tag].ty) == wanted);
        fitting.map_or(tags, |tag| vec![tag])
    }

    /// An expression, in which a tag that several types have is taken to be that of `wanted`.
    pub(super) fn expr_for(&mut self, expr: &ast::Expr, wanted: Option<TypeId>) -> Expr {
        wanted.and_then(|_| self.node(expr, wanted)).unwrap_or_else(|| self.expr(expr))
    }

    /// The tags that `Tag`, `Tag(…)` or `new Tag(…)` can mean, and what is in the parentheses.
    pub(super) fn tag_pattern<'e>(&self, expr: &'e ast::Expr) -> Option<(Vec<TagId>, Option<&'e [ast::Expr]>)> {
        let (tags, arguments) = match &expr.kind {
            _ if self.data.tags.is_empty() => return None,
            Kind::Call(callee, arguments) => match &callee.kind {
                Kind::Slot(tag, word) if word.text == "new" => (self.tags_named(tag), Some(arguments.as_slice())),
                _ => (self.tags_named(callee), Some(arguments.as_slice())),
            },
            // A tag may be named after its type.
            Kind::Name(word) if self.type_named(&word.text).is_some() => return None,
            _ => (self.tags_named(expr), None),
        };
        (!tags.is_empty()).then_some((tags, arguments))
    }

    /// The first case that is a bare null tag, with that tag, if no case before it could match the tag.
    pub(super) fn null_case(&self, cases: &[ast::Case]) -> Option<(usize, TagId)> {
        for (at, case) in cases.iter().enumerate() {
            let (tags, fields) = self.tag_pattern(case.pattern.as_ref()?)?;
            match (tags.iter().find(|&&tag| self.data.tags[tag].position == 0), tags.len(), fields) {
                (None, ..) => {}
                (Some(&null), 1, None) => return Some((at, null)),
                _ => return None,
            }
        }
        None
    }

    /// The one tag that is meant, if it has as many fields as are given.
    fn only_tag(&mut self, tags: &[TagId], given: usize, span: Span) -> Option<super::data::Tag> {
        let tag = self.data.tags[tags[0]].clone();
        let (name, fields) = (&tag.word().text, tag.fields());
        if tags.len() > 1 {
            let spell = |&it: &TagId| format!("`{}.{name}`", self.data.types[self.data.tags[it].ty].source.name.text);
            let advice = format!("write {}", tags.iter().map(spell).collect::<Vec<_>>().join(" or "));
            self.fail(Diagnostic::new(span, format!("several types have a tag `{name}`")).advise(advice));
        } else if fields.len() != given {
            let names: Vec<&str> = fields.iter().map(|field| field.name.text.as_str()).collect();
            let noun = if fields.len() == 1 { "field" } else { "fields" };
            let error = Diagnostic::new(span, format!("`{name}` has {} {noun}, given {given}", fields.len()));
            self.fail(
                error.advise(format!("write `{name}({})`", names.join(", "))).relate(tag.word().span, "declared here"),
            );
        } else {
            return Some(tag);
        }
        None
    }

    /// The making of a node, if the expression is that.
    pub(super) fn node(&mut self, expr: &ast::Expr, wanted: Option<TypeId>) -> Option<Expr> {
        let (tags, arguments) = self.tag_pattern(expr)?;
        let (tags, arguments) = (self.narrowed(tags, wanted), arguments.unwrap_or_default());
        let Some(tag) = self.only_tag(&tags, arguments.len(), expr.span) else { return Some(Expr::VOID) };
        if tag.position == 0 {
            return Some(Expr::Const(Const::Static(self.data.types[tag.ty].null)));
        }
        let (mut out, mut args) = (Vec::new(), vec![Expr::Const(Const::Static(tag.kind))]);
        for (field, argument) in tag.fields().iter().zip(arguments) {
            let (annotation, holds) = (self.field_annotation(&tag, field, &mut out), self.type_of_field(field));
            let value = self.expr_for(argument, holds);
            let value = self.expect(annotation, value, argument.span);
            args.push(if self.settings.is_bounded && holds.is_some() {
                Expr::primitive(Primitive::Unpinned, [value])
            } else {
                value
            });
        }
        out.push(self.send("$make", args, expr.span));
        Some(Expr::Sequence(out))
    }

    pub(super) fn kind_of(&mut self, node: Expr, span: Span) -> Expr {
        match (&node, self.scopes.kind, self.at(span)) {
            (&Expr::Get(node), Some((known, kind)), _) if node == known => Expr::Get(kind),
            (_, _, place) => self.send_as(SendMode::Read, "$kind", vec![node], place),
        }
    }

    pub(super) fn has_tag(&mut self, node: Expr, tags: &[TagId], span: Span) -> Expr {
        let kind = self.temporary();
        let is = |&tag: &TagId| {
            Expr::primitive(Primitive::Same, [Expr::Get(kind), Expr::Const(Const::Static(self.data.tags[tag].kind))])
        };
        let test = tags.iter().map(is).reduce(|one, other| Expr::branch(one, Expr::boolean(true), other));
        let read = self.kind_of(node, span);
        sequence![Expr::bind(kind, read), test.unwrap_or(Expr::boolean(false))]
    }

    /// `value is Tag`, or with anything else on the right, `isA`.
    pub(super) fn is(&mut self, value: Expr, right: &ast::Expr) -> Expr {
        match self.tag_pattern(right) {
            Some((_, Some([_, ..]))) => self.fail(
                Diagnostic::new(right.span, "`is` takes a tag without its fields")
                    .advise("to match fields, use `switch`"),
            ),
            Some((tags, _)) => self.has_tag(value, &tags, right.span),
            None => Expr::runtime(Entry::sinew_is_a, [value, self.expr(right)]),
        }
    }

    pub(super) fn node_pattern(
        &mut self,
        tags: &[TagId],
        patterns: Option<&[ast::Expr]>,
        (node, span): (Source, Span),
        fail: Option<Label>,
        out: &mut Vec<Expr>,
    ) {
        if let Some(fail) = fail {
            let node = self.read(node);
            require(self.has_tag(node, tags, span), fail, out);
        }
        let is_bare =
            |all: &&[ast::Expr]| all.is_empty() && tags.iter().all(|&tag| self.data.tags[tag].fields().is_empty());
        let Some(patterns) = patterns.filter(|all| !is_bare(all)) else { return };
        let Some(tag) = self.only_tag(tags, patterns.len(), span) else {
            return patterns.iter().for_each(|pattern| self.pattern(pattern, node, fail, out));
        };
        for (field, pattern) in tag.fields().iter().zip(patterns) {
            if !matches!(&pattern.kind, Kind::Name(word) if word.text == "_") {
                let (args, place, name) =
                    (vec![self.read(node)], self.at(pattern.span), self.tables.name(&field.name.text));
                let value = self.send_as(SendMode::Read, &field.name.text, args, place);
                let value = self.pinned_if_place(name, value);
                let value = self.hold(value, out);
                let Some((tags, inner)) = self.tag_pattern(pattern) else {
                    self.pattern(pattern, value, fail, out);
                    continue;
                };
                let tags = self.narrowed(tags, self.type_of_field(field));
                self.node_pattern(&tags, inner, (value, pattern.span), fail, out);
            }
        }
    }
}
