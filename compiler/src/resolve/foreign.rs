//! `extern function` and `extern struct`.
//!
//! A type of C is an object of the library, which checks and converts values as the program runs. The compiler knows
//! only its size, and how it is passed.

use super::Resolver;
use super::annotations::Annotation;
use super::assignments::setter_of;
use super::core::{Expr, Variable};
use super::names::Asked;
use crate::abi::c::{MOST_PARAMETERS, Scalar};
use crate::diagnostic::{Diagnostic, closest};
use crate::ir::{Class, Const, Entry, Foreign, Op, StaticId};
use crate::syntax::ast::{self, Kind, Word};
use rustc_hash::FxHashMap;
use std::path::Path;

/// The classes that the other types descend from, in the order of [`Scalar::ALL`].
const SCALARS: [&str; 10] =
    ["CInt8", "CUInt8", "CInt16", "CUInt16", "CInt32", "CUInt32", "CInt64", "CUInt64", "CFloat", "CDouble"];
const LARGEST_STRUCT: f64 = (1u64 << 30) as f64;

#[derive(Clone, Copy)]
pub struct Stored {
    object: StaticId,
    bytes: f64,
    alignment: f64,
}

/// Those that have been declared so far, by name.
pub type Structs = FxHashMap<String, Stored>;

#[derive(Clone, Copy, PartialEq)]
enum Type {
    /// With what a value must be.
    Number(Scalar, Class),
    /// Of the library: a pointer or a string.
    Address,
    Struct,
    Void,
}

impl Type {
    fn passed_as(self) -> Option<Scalar> {
        match self {
            Self::Number(scalar, _) => Some(scalar),
            Self::Address | Self::Struct => Some(Scalar::I64),
            Self::Void => None,
        }
    }
}

fn is_symbol(text: &str) -> bool {
    text.starts_with(|it: char| !it.is_ascii_digit()) && text.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
}

impl Resolver<'_> {
    fn library_type(&self, name: &str) -> Option<Type> {
        let scalar = self.library.lineage(name).find_map(|it| SCALARS.iter().position(|scalar| *scalar == it));
        match (name, scalar.map(|position| Scalar::ALL[position])) {
            ("CPointer" | "CString", _) => Some(Type::Address),
            ("CVoid", _) => Some(Type::Void),
            ("CBool", Some(scalar)) => Some(Type::Number(scalar, Class::Boolean)),
            (_, Some(scalar @ (Scalar::F32 | Scalar::F64))) => Some(Type::Number(scalar, Class::Float)),
            (_, scalar) => scalar.map(|scalar| Type::Number(scalar, Class::Integer)),
        }
    }

    fn c_type(&mut self, ty: &ast::Expr) -> Type {
        let text = ty.last_name().map_or("this", |word| &word.text);
        let known = if self.file.structs.contains(text) { Some(Type::Struct) } else { self.library_type(text) };
        known.filter(|&it| it == Type::Struct || matches!(ty.kind, Kind::Name(_))).unwrap_or_else(|| {
            let types = self.library.names(Asked::TopLevel).filter(|name| self.library_type(name).is_some());
            let near = closest(text, types.chain(self.file.structs.iter().map(String::as_str)));
            let advice = "use CDouble, CInt, CString, CPointer or their like, or an `extern struct`".to_owned();
            let error = Diagnostic::new(ty.span, format!("`{text}` is not a type of C"));
            self.fail(error.advise(near.map_or(advice, |near| format!("did you mean `{near}`?"))));
            Type::Struct
        })
    }

    /// The same, where there must be a value.
    fn value_type(&mut self, ty: &ast::Expr) -> Type {
        let found = self.c_type(ty);
        if found == Type::Void {
            self.fail(Diagnostic::new(ty.span, "only a result can be a CVoid").advise("`void *` is a CPointer"));
        }
        found
    }

    fn type_object(&mut self, ty: &ast::Expr, found: Type) -> Expr {
        match ty.last_name() {
            Some(word) if found != Type::Struct => self.class_value(&word.text),
            Some(word) if self.file.structs.contains(&word.text) => self.expr(ty),
            _ => Expr::VOID,
        }
    }

    pub(super) fn external(&mut self, external: &ast::External) -> Expr {
        let (word, symbol) = (&external.name, external.symbol.as_ref().unwrap_or(&external.name));
        let is_own = symbol.text == "main" || symbol.text.to_lowercase().starts_with("sinew_");
        if !is_symbol(&symbol.text) || is_own {
            let problem = if is_own { "this symbol is Sinew's own" } else { "this is not the name of a function of C" };
            self.fail(Diagnostic::new(symbol.span, problem));
        }
        if let Some(odd) = external.library.as_ref().filter(|it| it.text.is_empty() || it.text.contains('\0')) {
            self.fail(Diagnostic::new(odd.span, "this names no library"));
        }
        let mut parameters = Vec::new();
        for (position, parameter) in external.parameters.iter().enumerate() {
            let problem = match &parameter.annotation {
                _ if position == MOST_PARAMETERS => {
                    format!("a function cannot have more than {MOST_PARAMETERS} parameters")
                }
                _ if parameter.default.is_some() || parameter.is_rest || parameter.gathers => {
                    "the arguments of a function of C cannot be optional".to_owned()
                }
                None => format!("`{}` needs a type of C, such as CDouble or CInt", parameter.name.text),
                Some(ty) => {
                    parameters.push((&parameter.name, ty, self.value_type(ty)));
                    continue;
                }
            };
            self.fail(Diagnostic::new(parameter.name.span, problem));
            return self.bind(word, None, Expr::VOID);
        }
        let result = external.result.as_ref().map(|ty| (ty, self.c_type(ty)));
        let function = self.tables.boundary.foreigns.push(Foreign {
            symbol: symbol.text.clone(),
            params: parameters.iter().filter_map(|it| it.2.passed_as()).collect(),
            result: result.and_then(|it| it.1.passed_as()),
            library: external.library.as_ref().map(|it| it.text.clone()),
            folder: self.sources[word.span.file].path.parent().unwrap_or(Path::new("")).to_owned(),
            place: self.sources.place(word.span),
        });
        let code = self.declared_function(word, &external.parameters, |it, given| {
            let (mut out, mut numbers, mut lent) = (Vec::new(), Vec::new(), Vec::new());
            for (&(name, ty, found), &given) in parameters.iter().zip(given) {
                let held = it.argument(given, format!("argument `{}` of `{}`", name.text, word.text), name, ty, found);
                let held = it.hold(held, &mut out);
                let value = it.read(held);
                numbers.push(if let Type::Number(..) = found {
                    value
                } else {
                    it.send_silently("$number", vec![value])
                });
                lent.extend(matches!(found, Type::Address | Type::Struct).then_some(held));
            }
            let call = if external.is_blocking {
                numbers.insert(0, Expr::silent(Op::ForeignStub(function), []));
                let lent = lent.iter().map(|&held| it.read(held)).collect();
                let args = [numbers, lent].map(|items| Expr::silent(Op::NewList, items));
                it.send_to_class("CCall", "$blocking", args.into(), word.span)
            } else {
                Expr::Op(Op::Foreign { function, arity: numbers.len() as u8 }, numbers, it.at(word.span))
            };
            let number = it.hold(call, &mut out);
            if it.file.words.contains("errno") && !external.is_blocking {
                out.push(Expr::runtime(Entry::sinew_c_keep_errno, []));
            }
            // The result may point into an argument, so those are let go of last.
            let received = result.map_or(Expr::VOID, |(ty, found)| {
                let args = vec![it.type_object(ty, found), it.read(number)];
                it.send("$received", args, word.span)
            });
            let received = it.hold(received, &mut out);
            for held in lent {
                let args = vec![it.read(held), it.read(received)];
                out.push(it.send_silently("$returned", args));
            }
            out.push(it.read(received));
            Expr::Sequence(out)
        });
        self.bind(word, None, code)
    }

    /// Checks an argument. It gives a number, or a pointer that keeps its memory alive.
    fn argument(&mut self, given: Variable, subject: String, name: &Word, ty: &ast::Expr, found: Type) -> Expr {
        let value = match found {
            Type::Number(_, class) => {
                let (type_name, subject) = (self.tables.name(&format!("{class:?}")), self.tables.name(&subject));
                let annotation = Annotation::of_class(class, type_name, subject).of_parameter();
                self.expect(Some(annotation), Expr::Get(given), name.span)
            }
            _ => self.now(Expr::Get(given)),
        };
        let args = vec![self.type_object(ty, found), value, self.text(&subject)];
        self.send_silently("$passed", args)
    }

    fn stored(&mut self, ty: &ast::Expr) -> Option<Stored> {
        let (found, name) = (self.value_type(ty), &ty.last_name()?.text);
        if found != Type::Struct {
            let bytes = found.passed_as()?.bytes() as f64;
            return Some(Stored { object: self.class(name), bytes, alignment: bytes });
        } else if !self.structs.contains_key(name) && self.file.structs.contains(name) {
            let error = Diagnostic::new(ty.span, format!("`{name}` must be declared before a struct can hold one"));
            self.fail(error.advise("a pointer to one is a CPointer"));
        }
        self.structs.get(name).copied()
    }

    pub(super) fn layout(&mut self, word: &Word, fields: &[ast::Field]) -> Expr {
        let (object, parent) = (self.static_class(&word.text), self.class("CStruct"));
        self.set_protos(object, vec![parent]);
        let (mut next, mut end, mut alignment) = (0f64, 0f64, 1f64);
        let rounded = |offset: f64, alignment: f64| (offset / alignment).ceil() * alignment;
        for (position, field) in fields.iter().enumerate() {
            let Some(stored) = self.stored(&field.ty) else { continue };
            let offset = field.offset.unwrap_or(rounded(next, stored.alignment));
            next = offset + stored.bytes * field.length.unwrap_or(1.0);
            let problem = if fields[..position].iter().any(|it| it.name.text == field.name.text) {
                format!("`{}` is declared twice", field.name.text)
            } else if field.length.iter().chain(&field.offset).any(|it| it.fract() != 0.0) {
                "a length or an offset is a whole number".to_owned()
            } else if next > LARGEST_STRUCT {
                "a struct cannot be larger than 1 GiB".to_owned()
            } else {
                // As in a packed struct, a field that is out of line does not align the whole.
                alignment = alignment.max(if offset % stored.alignment == 0.0 { stored.alignment } else { 1.0 });
                end = end.max(next);
                self.field(object, &format!("{}.{}", word.text, field.name.text), field, stored.object, offset);
                continue;
            };
            self.fail(Diagnostic::new(field.name.span, problem));
        }
        let bytes = rounded(end, alignment);
        for (slot, value) in [("$bytes", Const::number(bytes)), ("$name", Const::String(self.tables.name(&word.text)))]
        {
            let slot = self.mention(slot);
            self.endow(object, slot, value);
        }
        self.structs.insert(word.text.clone(), Stored { object, bytes, alignment });
        self.bind(word, None, Expr::Const(Const::Static(object)))
    }

    /// Gives a struct the getter and the setter of a field.
    fn field(&mut self, object: StaticId, label: &str, field: &ast::Field, ty: StaticId, offset: f64) {
        let length = field.length.map_or(Const::Nil, Const::number);
        let place = |this| {
            [Expr::Get(this)].into_iter().chain([Const::Static(ty), Const::number(offset), length].map(Expr::Const))
        };
        let getter = self.method(label, None, |it, given| it.send_silently("$field", place(given[0]).collect()));
        let setter = self.method(label, Some(1), |it, given| {
            let args = place(given[0]).chain([Expr::Get(given[1]), it.text(&format!("`{label}`"))]).collect();
            it.send_silently("$setField", args)
        });
        let names = [self.defined_name(&field.name), self.mention(&setter_of(&field.name.text))];
        names.into_iter().zip([getter, setter]).for_each(|(name, function)| self.endow(object, name, function));
    }
}
