//! The other files of a program.
//!
//! A file that a top level loads is resolved right there, so its classes and functions are static as the loader's
//! are. Loaded from anywhere else, it is a function. A module is a function with a top level of its own.

use super::Resolver;
use super::core::{Expr, sequence};
use super::names::Asked;
use super::scopes::{Exit, Source};
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Name, Op, Static, StaticId};
use crate::source::Span;
use crate::syntax::ast::{self, Kind, Loading, Word};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub struct Files {
    /// By the index of the file: its top level, its code, and the names that it declares.
    modules: FxHashMap<usize, (StaticId, Const, Vec<Name>)>,
    /// The code of a file, for a top level.
    functions: FxHashMap<(usize, StaticId), Const>,
    inlined: FxHashSet<(usize, StaticId)>,
    /// Those that a statement of the top level has required.
    required: FxHashSet<(usize, StaticId)>,
}

impl Resolver<'_> {
    pub(super) fn new_top_level(&mut self, name: &str) -> StaticId {
        let (name, protos) = (self.tables.name(name), vec![self.class("Lobby")]);
        self.statics.push(Static::Object { name, protos, slots: Default::default() })
    }

    /// `None` if the call is of a function of the program's own.
    pub(super) fn loading(&mut self, manner: Loading, callee: &ast::Expr, arguments: &[ast::Expr]) -> Option<Expr> {
        let (word, first) = (callee.last_name().filter(|_| !self.in_library())?, arguments.first());
        let names_source = matches!(first.map(|it| &it.kind), Some(Kind::Text(path)) if path.ends_with(".u"));
        let is_own = match &callee.kind {
            Kind::Slot(holder, _) => holder.last_name().is_some_and(|it| self.is_shadowed(&it.text)),
            _ => self.local(&word.text).is_some() || self.is_shadowed(&word.text) && !names_source,
        };
        if is_own {
            return None;
        }
        let most = if matches!(manner, Loading::Always | Loading::Text) { 2 } else { 1 };
        let index = match first.and_then(|it| self.program.loads.get(&it.span)).filter(|_| arguments.len() <= most) {
            Some(Ok(index)) => *index,
            Some(Err(errors)) => {
                self.errors.extend(errors.iter().cloned());
                return Some(Expr::VOID);
            }
            None => {
                let error = Diagnostic::new(word.span, format!("`{}` takes one literal string", word.text));
                return Some(self.fail(error.advise("all the code of a program is known when it is compiled")));
            }
        };
        Some(match manner {
            Loading::Module | Loading::Import => self.module(index, word.span),
            Loading::Once => self.require(index, word.span),
            _ if arguments.len() == 2 || self.has_other_this(manner) => self.include_in(index, arguments.get(1)),
            Loading::Always | Loading::Text => self.include(index, word.span),
        })
    }

    /// Whether code that is loaded here belongs to an object that may not be the top level.
    fn has_other_this(&mut self, manner: Loading) -> bool {
        let is_top = matches!(self.scopes.function().this, Source::Const(Const::Static(this)) if this == self.lobby);
        !is_top && (manner == Loading::Text || self.scopes.holder().is_some())
    }

    /// Runs a file as `do (target) { … }` would, and gives the value of its last statement.
    fn include_in(&mut self, index: usize, target: Option<&ast::Expr>) -> Expr {
        let (variable, object) = (self.temporary(), target.map(|it| self.expr(it)).unwrap_or_else(|| self.this()));
        let object = Expr::bind(variable, self.now(object));
        sequence![object, self.members(Source::Variable(variable), false, |it| it.statements_of(index))]
    }

    /// Whether an import names a package of the library. A file of that name comes first, unless it is the importer.
    pub(super) fn imports_package(&self, word: &Word) -> bool {
        let is_missing =
            |loaded: &Result<_, Vec<Diagnostic>>| matches!(loaded, Err(errors) if errors[0].span == word.span);
        self.library.is_package(&word.text)
            && self.local(&word.text).is_none()
            && self.program.loads.get(&word.span).is_some_and(is_missing)
    }

    /// The form of the file that an import names, unless it names something else.
    pub(super) fn module_named(&mut self, word: &Word) -> Option<Expr> {
        let is_other = self.is_shadowed(&word.text)
            || self.library.defines(&word.text, Asked::TopLevel)
            || self.tables.find(&word.text).is_some_and(|name| self.names.slots.contains(&name));
        match self.program.loads.get(&word.span).filter(|_| self.local(&word.text).is_none())? {
            Ok(index) => Some(self.module(*index, word.span)),
            Err(_) if is_other => None,
            Err(errors) => {
                self.errors.extend(errors.iter().cloned());
                Some(Expr::VOID)
            }
        }
    }

    /// The statements of a file, in its dialect, in the scope of a top level.
    fn statements_of(&mut self, index: usize) -> Expr {
        let (file, imports) = (&self.program.others[index], std::mem::take(&mut self.scopes.opened));
        let dialect = std::mem::replace(&mut self.dialect, file.dialect.unwrap_or(self.settings.dialect));
        let guards_exits = std::mem::replace(&mut self.scopes.guards_exits, file.body.has_leaving_handler);
        let outer = std::mem::replace(&mut self.data.file, file.body.statements.first().map(|it| it.expr.span.file));
        let code = self.exitable(Exit::Wall, |it| it.exitable(Exit::Return, |it| it.block(&file.body, true)));
        self.data.file = outer;
        (self.dialect, self.scopes.opened, self.scopes.guards_exits) = (dialect, imports, guards_exits);
        code
    }

    /// A file as a function, with the names that it declares. Only if it runs once can they be static.
    fn function_of(&mut self, index: usize, top: StaticId, runs_once: bool) -> (Const, Vec<Name>) {
        let (scopes, lobby) = (std::mem::take(&mut self.scopes), std::mem::replace(&mut self.lobby, top));
        let mut declared = Vec::new();
        let function = self.file_function("file", |it| {
            it.scoped_in(it.holder(runs_once.then_some(top)), |it| {
                let code = it.statements_of(index);
                declared = it.scopes.top_names();
                code
            })
        });
        (self.scopes, self.lobby) = (scopes, lobby);
        (Const::Static(self.statics.push(Static::Function(function))), declared)
    }

    fn include(&mut self, index: usize, span: Span) -> Expr {
        let key = (index, self.lobby);
        if self.scopes.is_top_level() && self.files.inlined.insert(key) {
            return self.statements_of(index);
        }
        let known = self.files.functions.get(&key).copied();
        let function = known.unwrap_or_else(|| self.function_of(index, self.lobby, false).0);
        self.files.functions.insert(key, function);
        let name = self.tables.name("load");
        self.apply(
            super::calls::Callee::Value { function: Expr::Const(function), this: Expr::VOID, name },
            Vec::new(),
            false,
            span,
        )
    }

    fn require(&mut self, index: usize, span: Span) -> Expr {
        let (top, key) = (Const::Static(self.lobby), (index, self.lobby));
        let flag = self.tables.name(&format!("$required {index}"));
        let mark = Expr::silent(Op::Define(flag), [Expr::Const(top), Expr::NIL]);
        // Nothing can have required it yet, or else something at the top level surely has.
        if self.files.required.contains(&key) {
            return Expr::VOID;
        } else if self.scopes.is_top_level() && !self.files.functions.contains_key(&key) {
            self.files.required.insert(key);
            return sequence![mark, self.include(index, span), Expr::VOID];
        }
        let load = self.scoped(|it| it.include(index, span));
        Expr::branch(self.has(Source::Const(top), flag), Expr::VOID, sequence![mark, load, Expr::VOID])
    }

    fn module(&mut self, index: usize, span: Span) -> Expr {
        let (top, function, declared) = self.files.modules.get(&index).cloned().unwrap_or_else(|| {
            let top = self.new_top_level("module");
            let (function, declared) = self.function_of(index, top, true);
            (top, function, declared)
        });
        let labels: Vec<Expr> = declared.iter().map(|&name| Expr::Const(Const::String(name))).collect();
        self.files.modules.insert(index, (top, function, declared));
        let args = vec![Expr::Const(Const::Static(top)), Expr::Const(function), Expr::silent(Op::NewList, labels)];
        self.send_to_class("Form", "$ofModule", args, span)
    }
}
