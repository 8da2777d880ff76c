//! Syntax tree → the core language.
//!
//! Names become variables or sends, captures are listed, and sugar is expanded. Classes and functions that a top
//! level declares become static objects. The members of the library that the program names are parsed and resolved
//! too, and no others.

mod annotations;
mod assertions;
mod assignments;
mod calls;
mod classes;
mod control;
pub mod core;
mod coverage;
mod data;
mod declarations;
mod durations;
mod exceptions;
mod expressions;
mod files;
mod foreign;
mod forms;
mod functions;
mod intrinsics;
mod library;
mod messages;
mod monitors;
mod names;
mod namespaces;
mod nodes;
mod parameters;
mod patterns;
mod ports;
mod reflection;
mod routines;
mod scopes;
mod tags;
mod tests;
mod trails;
mod transcript;
mod traversals;
mod unwatched;
mod uses;

use self::core::{Expr, Function, Program, Variable, VariableData};
use crate::abi::Known;
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, FunctionId, Location, Name, Place, Static, StaticId, Statics, Tables};
use crate::source::{Sources, Span};
use crate::syntax::ast::{self, Dialect};
use crate::syntax::files::Program as Files;
use cranelift_entity::PrimaryMap;
pub use library::{EMBEDDED_LIBRARY, Library, LibraryFiles};
use rustc_hash::FxHashSet;
use uses::Use;

pub struct Settings {
    /// For the files that declare none.
    pub dialect: Dialect,
    /// Whether the program must get by with a fixed reserve of memory.
    pub is_bounded: bool,
    pub is_transcript: bool,
    /// Whether the program runs one of its `test` blocks.
    pub has_tests: bool,
    /// Whether it is a library that a program in C drives.
    pub has_host: bool,
    pub interfaces: crate::interfaces::Search,
    /// The calls that can reach a lazy function.
    pub lazy_calls: FxHashSet<Span>,
}

struct Resolver<'a> {
    settings: &'a Settings,
    /// That of the current file.
    dialect: Dialect,
    uses: Vec<Use>,
    /// The parts of the language that the program uses, for which the library otherwise leaves out its support.
    features: FxHashSet<&'static str>,
    sources: &'a Sources,
    program: &'a Files,
    /// The first file, which has the declarations of all.
    file: &'a ast::File,
    files: files::Files,
    library: library::Loader<'a>,
    tables: Tables,
    statics: PrimaryMap<StaticId, Static>,
    /// The current top level.
    lobby: StaticId,
    variables: PrimaryMap<Variable, VariableData>,
    functions: PrimaryMap<FunctionId, Function>,
    scopes: scopes::Scopes,
    names: names::Names,
    /// The function that every `asName` slot of a class holds.
    identity: Option<Const>,
    inputs: FxHashSet<Name>,
    /// The slots of the top level that are declared as events.
    events: FxHashSet<Name>,
    packages: FxHashSet<Name>,
    has_triggers: bool,
    /// Whether the current code is written in a `test` block.
    is_in_test: bool,
    data: data::Types,
    structs: foreign::Structs,
    interfaces: messages::Interfaces,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

/// Gives the program and the warnings about it.
pub fn resolve(
    program: &Files,
    sources: &Sources,
    library: &Library,
    settings: &Settings,
) -> Result<(Program, Vec<Diagnostic>), Vec<Diagnostic>> {
    let (mut tables, mut statics) = (Tables::default(), PrimaryMap::new());
    let lobby =
        statics.push(Static::Object { name: tables.name("lobby"), protos: Vec::new(), slots: Default::default() });
    let is_import =
        |it: &ast::Request| it.manner == ast::Loading::Import && matches!(program.loads.get(&it.span), Some(Ok(_)));
    let (file, has_modules) =
        (&program.main, program.others.iter().chain([&program.main]).any(|it| it.requests.iter().any(is_import)));
    let mut resolver = Resolver {
        settings,
        dialect: file.dialect.unwrap_or(settings.dialect),
        uses: uses::find(file, settings, has_modules),
        features: FxHashSet::default(),
        sources,
        program,
        file,
        files: Default::default(),
        library: library::Loader::new(library),
        tables,
        statics,
        lobby,
        variables: PrimaryMap::new(),
        functions: PrimaryMap::new(),
        scopes: Default::default(),
        names: Default::default(),
        identity: None,
        inputs: FxHashSet::default(),
        events: FxHashSet::default(),
        packages: FxHashSet::default(),
        has_triggers: false,
        is_in_test: false,
        data: Default::default(),
        structs: Default::default(),
        interfaces: Default::default(),
        errors: Vec::new(),
        warnings: Vec::new(),
    };
    let known = Known::ALL.iter().map(|known| resolver.class(&format!("{known:?}"))).collect();
    let proto = resolver.class("Lobby");
    resolver.set_protos(lobby, vec![proto]);
    // The runtime's reports read these.
    resolver.mention("message");
    let fallback = resolver.uses(Use::Fallback).then(|| resolver.mention("fallback"));
    let main = resolver.top_level();
    resolver.check_names();
    resolver.check_watching();
    resolver.find_features();
    let notifier =
        resolver.features.contains("conditions").then(|| (resolver.class("Condition"), resolver.mention("$notify")));
    resolver.load_library();

    let Resolver { tables, statics, variables, functions, has_triggers, mut errors, mut warnings, library, .. } =
        resolver;
    warnings.sort_by_key(|warning| warning.span);
    warnings.dedup_by_key(|warning| warning.span);
    errors.sort_by_key(|error| error.span);
    errors.dedup_by(|a, b| a.span == b.span && a.message == b.message);
    let statics = Statics { all: statics, fallback, known, containers: library.containers().collect() };
    if errors.is_empty() {
        Ok((Program { tables, statics, variables, functions, main, has_triggers, notifier }, warnings))
    } else {
        Err(errors)
    }
}

impl Resolver<'_> {
    fn in_library(&self) -> bool {
        self.library.current.is_some()
    }

    fn uses(&self, feature: Use) -> bool {
        self.uses.contains(&feature)
    }

    /// The source of an expression, as a string.
    fn source_text(&mut self, span: Span) -> Expr {
        self.text(&self.sources[span.file].text[span.range()])
    }

    fn at(&mut self, span: Span) -> Place {
        if self.in_library() {
            return Place::Library;
        }
        let (function, routine) = (self.scopes.function_name(), self.scopes.function().routine);
        Place::At(self.tables.locate(Location { span, function, routine, caller: None }))
    }

    /// Tells a timeline where the program has done something, once that is done.
    fn marked(&mut self, deed: Expr, mark: crate::ir::Entry, span: Span) -> Expr {
        if self.in_library() {
            return deed;
        }
        let mut out = Vec::new();
        let result = self.hold(deed, &mut out);
        out.extend([Expr::Op(crate::ir::Op::Runtime(mark), Vec::new(), self.at(span)), self.read(result)]);
        Expr::Sequence(out)
    }

    /// Reports an error, and gives something to go on with.
    fn fail(&mut self, error: Diagnostic) -> Expr {
        self.errors.push(error);
        Expr::VOID
    }

    fn text(&mut self, text: &str) -> Expr {
        Expr::Const(Const::String(self.tables.name(text)))
    }

    fn set_protos(&mut self, object: StaticId, parents: Vec<StaticId>) {
        if let Static::Object { protos, .. } = &mut self.statics[object] {
            *protos = parents;
        }
    }

    /// Gives a static object a slot that it has from the start.
    fn endow(&mut self, object: StaticId, name: Name, value: Const) {
        if let Static::Object { slots, .. } = &mut self.statics[object] {
            slots.insert(name, value);
        }
    }

    fn born_slot(&self, object: StaticId, name: Name) -> Option<Const> {
        match &self.statics[object] {
            Static::Object { slots, .. } => slots.get(&name).copied(),
            _ => None,
        }
    }

    /// The static object of a class, with its `type`.
    fn static_class(&mut self, name: &str) -> StaticId {
        let (name, slot) = (self.tables.name(name), self.tables.name("type"));
        self.statics.push(Static::Object {
            name,
            protos: Vec::new(),
            slots: [(slot, Const::String(name))].into_iter().collect(),
        })
    }
}
