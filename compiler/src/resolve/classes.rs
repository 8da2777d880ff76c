//! `class`, `package` and `do`: the blocks whose declarations are the slots of an object.

use super::Resolver;
use super::core::{Expr, sequence};
use super::names::Asked;
use super::namespaces::Rank;
use super::scopes::Source;
use crate::ir::{Const, Entry, Op, Static, StaticId};
use crate::syntax::ast::{self, Kind, Word};

impl Resolver<'_> {
    /// The class that an expression is sure to name.
    fn static_parent(&mut self, parent: &ast::Expr) -> Option<StaticId> {
        let Kind::Name(word) = &parent.kind else { return None };
        let name = self.tables.name(&word.text);
        if !self.scopes.is_top_level() || self.names.changed.contains(&name) || self.local(&word.text).is_some() {
            return None;
        }
        match self.born_slot(self.lobby, name) {
            Some(Const::Static(object)) => matches!(self.statics[object], Static::Object { .. }).then_some(object),
            _ => (!self.names.slots.contains(&name) && self.library.has_class(&word.text))
                .then(|| self.class(&word.text)),
        }
    }

    /// Runs a block whose `this` is an object, and whose declarations are its slots. A package also sees those.
    pub(super) fn members(
        &mut self,
        object: Source,
        is_package: bool,
        resolve: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let outer = std::mem::replace(&mut self.scopes.function().this, object);
        let fixed = if let Source::Const(Const::Static(id)) = object { Some(id) } else { None };
        let code = self.scoped_in(self.holder(fixed), |it| {
            let mut out = Vec::new();
            if is_package {
                let this = it.this();
                it.open(this, None, Rank::Import, &mut out);
            }
            out.push(resolve(it));
            if out.len() == 1 { out.remove(0) } else { Expr::Sequence(out) }
        });
        self.scopes.function().this = outer;
        code
    }

    /// `do (object) { … }`, which gives the object.
    pub(super) fn do_block(&mut self, object: &ast::Expr, body: &ast::Block, is_package: bool) -> Expr {
        let owner = object.last_name().map(|owner| owner.text.as_str());
        let (variable, object) = (self.temporary(), self.expr(object));
        let object = Expr::bind(variable, self.now(object));
        sequence![
            object,
            self.members(Source::Variable(variable), is_package, |it| it.owned_by(owner, |it| it.block(body, false))),
            Expr::Get(variable)
        ]
    }

    /// A package is a class that imports itself, and that can be continued.
    pub(super) fn package(&mut self, target: &ast::Expr, body: &ast::Block) -> Expr {
        let name = self.tables.name(target.last_name().map_or("", |word| &word.text));
        match self.scopes.is_top_level() && !self.packages.insert(name) && self.born_slot(self.lobby, name).is_some() {
            true => self.do_block(target, body, true),
            false => self.class_declaration(target, &[], body, true),
        }
    }

    pub(super) fn class_declaration(
        &mut self,
        target: &ast::Expr,
        parents: &[ast::Expr],
        body: &ast::Block,
        is_package: bool,
    ) -> Expr {
        let Some(word) = target.last_name() else { return self.bind_target(target, |_| Expr::VOID) };
        // The statements of a top level, and of the classes in it, run once.
        let object = self.scopes.holder().and_then(|holder| holder.object).map(|_| self.static_class(&word.text));
        let known: Option<Vec<StaticId>> = parents.iter().map(|parent| self.static_parent(parent)).collect();
        let (root, cast) = (self.class("Object"), Word { text: format!("as{}", word.text), span: word.span });
        let mut out = Vec::new();
        let owner = if let Kind::Slot(owner, _) = &target.kind { Some(self.expr(owner)) } else { None };
        let owner = owner.map(|owner| self.hold(owner, &mut out));
        let class = match object {
            Some(object) => Source::Const(Const::Static(object)),
            None => self.hold(Expr::silent(Op::Clone, [Expr::Const(Const::Static(root))]), &mut out),
        };
        match (object, known) {
            (Some(object), Some(known)) => self.set_protos(object, if known.is_empty() { vec![root] } else { known }),
            _ if parents.is_empty() => {}
            _ => {
                let args = vec![self.read(class), Expr::silent(Op::NewList, self.all(parents))];
                out.push(Expr::Op(Op::Runtime(Entry::sinew_set_protos), args, self.at(word.span)));
            }
        }
        let (owner, value) = (owner.map(|owner| self.read(owner)), self.read(class));
        out.push(match owner {
            Some(owner) => self.define_in(owner, word, value),
            None => self.bind(word, None, value),
        });

        let members = self.members(class, is_package, |it| {
            if object.is_none() {
                let name = it.text(&word.text);
                out.push(it.define_member(&Word { text: "type".to_owned(), span: word.span }, name));
            }
            // A class may declare its own conversion, and `asString` or `asBool` must not become one by accident.
            if !it.file.declared.contains(&cast.text) && !it.library.defines(&cast.text, Asked::Receiver) {
                let identity = it.identity();
                out.push(it.define_member(&cast, identity));
            }
            it.owned_by(Some(&word.text), |it| it.block(body, false))
        });
        out.push(members);
        out.retain(|code| !matches!(code, Expr::Const(_)));
        out.push(self.read(class));
        if out.len() == 1 { out.remove(0) } else { Expr::Sequence(out) }
    }
}
