//! `data` types, as static objects.
//!
//! A type descends from the library's `Node`, and its nodes are its clones, with a slot for each field. A node loses
//! those slots when it is freed, so reading a field needs no test: only a missing one reaches the type's getter,
//! which throws. Each tag has a *kind*, an object through which the library reaches the children of its nodes.

use super::Resolver;
use super::annotations::Annotation;
use super::assignments::setter_of;
use super::core::{Expr, Variable, sequence};
use crate::abi::SendMode;
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Name, Op, Place, Primitive, StaticId, ids};
use crate::source::FileId;
use crate::syntax::ast::{self, Data, Kind, Parameter, Word};
use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;
use std::rc::Rc;

ids! {
    TypeId,
    TagId,
}

pub struct Type {
    pub source: Rc<Data>,
    pub object: StaticId,
    /// The node of its first tag.
    pub null: StaticId,
    pub tags: Vec<TagId>,
}

#[derive(Clone)]
pub struct Tag {
    pub ty: TypeId,
    pub kind: StaticId,
    source: Rc<Data>,
    pub position: usize,
}

impl Tag {
    pub fn word(&self) -> &Word {
        &self.source.tags[self.position].0
    }

    pub fn fields(&self) -> &[Parameter] {
        &self.source.tags[self.position].1
    }
}

/// The type that they all are.
pub fn common_type(types: impl IntoIterator<Item = Option<TypeId>>) -> Option<TypeId> {
    types.into_iter().reduce(|one, other| one.filter(|_| one == other)).flatten()
}

/// A name as the program sees it, or as one file of the library does.
type Key = (Option<FileId>, Name);

#[derive(Default)]
pub struct Types {
    pub types: PrimaryMap<TypeId, Type>,
    pub tags: PrimaryMap<TagId, Tag>,
    /// The file that is being resolved, whose types and tags hide those of the same names in other files.
    pub file: Option<FileId>,
    type_names: FxHashMap<Key, Vec<TypeId>>,
    tag_names: FxHashMap<Key, Vec<TagId>>,
    /// For the name of a field or a pool: the types of the nodes that those of that name hold.
    slots: FxHashMap<Key, Vec<TypeId>>,
}

impl Resolver<'_> {
    fn key(&self, text: &str) -> Option<Key> {
        Some((self.library.file, self.tables.find(text)?))
    }

    pub(super) fn type_named(&self, text: &str) -> Option<TypeId> {
        let all = self.data.type_names.get(&self.key(text)?)?;
        all.iter().copied().find(|&ty| all.len() == 1 || self.is_of_this_file(ty))
    }

    fn is_of_this_file(&self, ty: TypeId) -> bool {
        Some(self.data.types[ty].source.name.span.file) == self.data.file
    }

    pub(super) fn is_data_name(&self, text: &str) -> bool {
        self.key(text)
            .is_some_and(|key| self.data.type_names.contains_key(&key) || self.data.tag_names.contains_key(&key))
    }

    /// The tags that `Tag` or `Type.Tag` can mean.
    pub(super) fn tags_named(&self, expr: &ast::Expr) -> Vec<TagId> {
        let named =
            |word: &Word| self.key(&word.text).and_then(|key| self.data.tag_names.get(&key)).into_iter().flatten();
        match &expr.kind {
            Kind::Name(word) if self.local(&word.text).is_none() => {
                let is_own = |&&tag: &&TagId| self.is_of_this_file(self.data.tags[tag].ty);
                let has_own = named(word).any(|tag| is_own(&tag));
                named(word).filter(|tag| !has_own || is_own(tag)).copied().collect()
            }
            Kind::Slot(ty, word) if let Some(ty) = self.type_of_annotation(ty) => {
                named(word).copied().filter(|&tag| self.data.tags[tag].ty == ty).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn type_of_annotation(&self, annotation: &ast::Expr) -> Option<TypeId> {
        let Kind::Name(word) = &annotation.kind else { return None };
        self.type_named(&word.text).filter(|_| self.local(&word.text).is_none())
    }

    /// The type of the nodes that a field holds, if it is a place.
    pub(super) fn type_of_field(&self, field: &Parameter) -> Option<TypeId> {
        self.type_named(&field.annotation.as_ref().filter(|it| matches!(it.kind, Kind::Name(_)))?.last_name()?.text)
    }

    /// The types that the places of this name hold.
    pub(super) fn places_named(&self, text: &str) -> &[TypeId] {
        self.key(text).and_then(|key| self.data.slots.get(&key)).map_or(&[], Vec::as_slice)
    }

    /// What each field of this name holds, in one type or in all: `None` for one that is not a place.
    pub(super) fn fields_named(&self, text: &str, within: Option<TypeId>) -> Vec<Option<TypeId>> {
        let is_visible = |tag: &Tag| self.type_named(&tag.source.name.text) == Some(tag.ty);
        let tags = self.data.tags.values().filter(|tag| within.map_or_else(|| is_visible(tag), |ty| tag.ty == ty));
        tags.flat_map(Tag::fields).filter(|it| it.name.text == text).map(|it| self.type_of_field(it)).collect()
    }

    pub(super) fn has_setter(&self, name: Name) -> bool {
        self.data.slots.contains_key(&(self.library.file, name))
    }

    /// The names of the program's pools and fields.
    pub(super) fn slots_with_setters(&self) -> Vec<Name> {
        self.data.slots.keys().filter(|key| key.0.is_none()).map(|key| key.1).collect()
    }

    fn note_slot(&mut self, text: &str, holds: Option<TypeId>) {
        let types = self.data.slots.entry((self.library.file, self.tables.name(text))).or_default();
        types.extend(holds.filter(|ty| !types.contains(ty)));
    }

    pub(super) fn declare_data(&mut self, declarations: &[Rc<Data>], pools: &[(String, Word)]) {
        let types: Vec<TypeId> = declarations.iter().map(|data| self.declare_type(data)).collect();
        let outer = self.data.file;
        for tag in types.iter().flat_map(|&ty| self.data.types[ty].tags.clone()).collect::<Vec<_>>() {
            let tag = self.data.tags[tag].clone();
            self.data.file = Some(tag.word().span.file);
            self.describe_kind(&tag);
            tag.fields().iter().for_each(|field| self.declare_field(&tag, field));
        }
        for (name, ty) in pools {
            self.data.file = Some(ty.span.file);
            self.note_slot(name, self.type_named(&ty.text));
        }
        self.data.file = outer;
    }

    fn static_clone(&mut self, name: &str, proto: StaticId) -> StaticId {
        let object = self.static_class(name);
        self.set_protos(object, vec![proto]);
        object
    }

    fn endow_named(&mut self, object: StaticId, name: &str, value: Const) {
        let name = self.tables.name(name);
        self.endow(object, name, value);
    }

    fn declare_type(&mut self, data: &Rc<Data>) -> TypeId {
        self.check_declaration(data);
        let (node, root) = (self.class("Node"), self.class("Object"));
        let object = self.static_clone(&data.name.text, node);
        self.endow_named(object, "$type", Const::Static(object));
        let null = self.static_clone(data.tags.first().map_or("", |(word, _)| &word.text), object);
        let ty = self.data.types.push(Type { source: data.clone(), object, null, tags: Vec::new() });
        let namesakes = self.data.type_names.entry((self.library.file, self.tables.name(&data.name.text))).or_default();
        let earlier =
            namesakes.iter().copied().find(|&it| self.data.types[it].source.name.span.file == data.name.span.file);
        namesakes.push(ty);
        if let Some(earlier) = earlier {
            let error = Diagnostic::new(data.name.span, format!("the type `{}` is declared twice", data.name.text));
            self.fail(error.relate(self.data.types[earlier].source.name.span, "first declared here"));
        }
        for (position, (word, _)) in data.tags.iter().enumerate() {
            let kind = self.static_clone(&word.text, root);
            let tag = self.data.tags.push(Tag { ty, kind, source: data.clone(), position });
            self.data.types[ty].tags.push(tag);
            self.data.tag_names.entry((self.library.file, self.tables.name(&word.text))).or_default().push(tag);
            if position == 0 {
                self.endow_named(null, "$kind", Const::Static(kind));
                self.endow_named(null, "$isNull", Const::Boolean(true));
            }
        }
        ty
    }

    fn check_declaration(&mut self, data: &Data) {
        let advice = "the first tag is the null tag, which stands for no node: write one such as `End` first";
        match data.tags.first() {
            None => _ = self.fail(Diagnostic::new(data.name.span, "this type has no tag").advise(advice)),
            Some((word, fields)) if !fields.is_empty() => {
                self.fail(Diagnostic::new(word.span, "the first tag cannot have fields").advise(advice));
            }
            Some(_) => {}
        }
        let mut check_repeats = |words: Vec<&Word>, noun: &str| {
            let mut seen = FxHashMap::default();
            for (word, earlier) in words.into_iter().filter_map(|it| Some((it, seen.insert(&it.text, it.span)?))) {
                let error = Diagnostic::new(word.span, format!("the {noun} `{}` is declared twice", word.text));
                self.errors.push(error.relate(earlier, "first declared here"));
            }
        };
        check_repeats(data.tags.iter().map(|(word, _)| word).collect(), "tag");
        data.tags.iter().for_each(|(_, fields)| check_repeats(fields.iter().map(|it| &it.name).collect(), "field"));
        for odd in data.tags.iter().flat_map(|(_, fields)| fields).filter(|it| it.is_rest || it.default.is_some()) {
            self.fail(Diagnostic::new(odd.name.span, "a field cannot be optional"));
        }
    }

    /// The fields that are places, with their types.
    fn children(&mut self, tag: &Tag) -> Vec<(Name, TypeId)> {
        let fields = tag.fields().iter();
        fields.filter_map(|field| Some((self.tables.name(&field.name.text), self.type_of_field(field)?))).collect()
    }

    fn slot_of(&mut self, node: Variable, name: Name) -> Expr {
        let text = self.tables[name].to_owned();
        self.send_as(SendMode::Read, &text, vec![Expr::Get(node)], Place::Library)
    }

    /// Gives a kind its members. Those that act on a node take it first, then the number of a child.
    fn describe_kind(&mut self, tag: &Tag) {
        let (children, object) = (self.children(tag), self.data.types[tag.ty].object);
        let fields: Vec<Name> = tag.fields().iter().map(|field| self.tables.name(&field.name.text)).collect();
        let kind_slot = self.mention("$kind");
        let update =
            |name, node, value| Expr::Op(Op::Update { name, top: None }, vec![Expr::Get(node), value], Place::Library);
        let mut add = |name: &str, arity, body: &dyn Fn(&mut Self, &[Variable]) -> Expr| {
            let method =
                self.method(&format!("{}.{name}", tag.word().text), Some(arity), |it, all| body(it, &all[1..]));
            self.endow_named(tag.kind, name, method);
        };
        let by_number = |it: &mut Self, number: Variable, each: &dyn Fn(&mut Self, Name, TypeId) -> Expr| {
            let choice = |otherwise, (index, &(name, ty)): (usize, &(Name, TypeId))| {
                let is_it = [Expr::Get(number), Expr::Const(Const::number(index as f64))];
                let then = each(it, name, ty);
                Some(match otherwise {
                    Some(otherwise) => Expr::branch(Expr::primitive(Primitive::Equal, is_it), then, otherwise),
                    None => then,
                })
            };
            children.iter().enumerate().fold(None, choice).unwrap_or(Expr::VOID)
        };
        if !children.is_empty() {
            add("$child", 2, &|it, args| by_number(it, args[1], &|it, name, _| it.slot_of(args[0], name)));
            add("$setChild", 3, &|it, args| {
                by_number(it, args[1], &|_, name, _| update(name, args[0], Expr::Get(args[2])))
            });
            add("$clearChild", 2, &|it, args| {
                by_number(it, args[1], &|it, name, ty| {
                    update(name, args[0], Expr::Const(Const::Static(it.data.types[ty].null)))
                })
            });
        }
        add("$values", 1, &|it, args| {
            Expr::silent(Op::NewList, fields.iter().map(|&name| it.slot_of(args[0], name)).collect::<Vec<_>>())
        });
        add("$erase", 1, &|_, args| {
            let remove = |&name: &Name| Expr::Op(Op::Remove(name), vec![Expr::Get(args[0])], Place::Library);
            Expr::Sequence(fields.iter().chain([&kind_slot]).map(remove).collect())
        });
        add("$make", fields.len(), &|it, args| {
            let node = it.temporary();
            let values = args.iter().map(|&arg| Expr::Get(arg)).chain([Expr::Const(Const::Static(tag.kind))]);
            let define = |(&name, value)| Expr::Op(Op::Define(name), vec![Expr::Get(node), value], Place::Library);
            sequence![
                Expr::bind(node, Expr::silent(Op::Clone, [Expr::Const(Const::Static(object))])),
                Expr::Sequence(fields.iter().chain([&kind_slot]).zip(values).map(define).collect()),
                it.send_silently("$born", vec![Expr::Get(node)]),
            ]
        });
        self.endow_named(tag.kind, "$width", Const::number(children.len() as f64));
    }

    /// What a field asks of its values.
    pub(super) fn field_annotation(&mut self, tag: &Tag, field: &Parameter, out: &mut Vec<Expr>) -> Option<Annotation> {
        let subject = format!("the field `{}` of `{}`", field.name.text, tag.word().text);
        match self.type_of_field(field) {
            Some(ty) => Some(self.type_annotation(ty, &subject)),
            None => Some(self.annotation(field.annotation.as_ref()?, &subject, false, out)),
        }
    }

    pub(super) fn type_annotation(&mut self, ty: TypeId, subject: &str) -> Annotation {
        let Type { source, object, .. } = &self.data.types[ty];
        Annotation::of_static(*object, self.tables.name(&source.name.text), self.tables.name(subject))
    }

    fn declare_field(&mut self, tag: &Tag, field: &Parameter) {
        let (text, object, holds) = (&field.name.text, self.data.types[tag.ty].object, self.type_of_field(field));
        let (name, setter) = (self.mention(text), setter_of(text));
        self.note_slot(text, holds);
        self.names.slots.insert(name);

        let missing = self.method(text, None, |it, all| {
            let args = vec![Expr::Get(all[0]), it.text(text)];
            it.send_silently("$lacks", args)
        });
        self.endow(object, name, missing);
        let relay = self.method(&setter, Some(1), |it, all| {
            let kind = it.send_as(SendMode::Read, "$kind", vec![Expr::Get(all[0])], Place::Library);
            sequence![
                it.slot_of(all[0], name),
                it.send_silently(&setter, vec![kind, Expr::Get(all[0]), Expr::Get(all[1])])
            ]
        });
        self.endow_named(object, &setter, relay);

        let number = self.children(tag).iter().position(|&(child, _)| child == name);
        let set = self.method(text, Some(2), |it, all| {
            let (node, mut out) = (all[1], Vec::new());
            let annotation = it.field_annotation(tag, field, &mut out).map(Annotation::of_parameter);
            let value = it.expect(annotation, Expr::Get(all[2]), field.name.span);
            out.push(match number {
                Some(number) => it
                    .send_silently("$replace", vec![Expr::Get(node), Expr::Const(Const::number(number as f64)), value]),
                None => sequence![
                    Expr::Op(Op::Update { name, top: None }, vec![Expr::Get(node), value], Place::Library),
                    Expr::Get(all[2])
                ],
            });
            Expr::Sequence(out)
        });
        self.endow_named(tag.kind, &setter, set);
    }
}
