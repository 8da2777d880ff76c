//! The library in `std/`: an index of its members, and the loading of those that a program names.
//!
//! The index is made from the layout of lines, without parsing: a class starts with `class` in the first column and
//! ends with `}` there, and each member starts with `function`, `get` or `var` after two spaces. A member is loaded
//! when its class is, and its name has been mentioned by the program or by another loaded member. A file may also
//! have one `data` type, laid out as a class is, which only its own members see.

use super::core::Expr;
use super::durations;
use super::names::Asked;
use super::{Resolver, Use};
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Name, Static, StaticId};
use crate::source::{FileId, Sources, Span};
use crate::syntax::{self, ast::Kind};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// The name and the text of each file of a library.
pub type LibraryFiles = &'static [(&'static str, &'static str)];

pub const EMBEDDED_LIBRARY: LibraryFiles = include!(concat!(env!("OUT_DIR"), "/library.rs"));
const GLOBAL: &str = "Global";
/// Holds the classes whose names start in lower case, which a program sees only if it imports them.
pub const PACKAGES: &str = "Packages";
/// The classes whose functions can be called without naming them.
const IN_GLOBAL: [&str; 2] = ["Math", "System"];

/// The classes whose instances all end up in the same places, so that inference gains nothing by telling them apart.
const SHARED: &[&str] = &[
    "Exception",
    "Tag",
    "Mutex",
    "Enclosure",
    "Context",
    "Machine",
    "Presence",
    "Region",
    "Loaded",
    "Actor",
    "Xml",
    "Vector",
    "Matrix",
];
/// The names that show that a program uses a feature.
const FEATURE_NAMES: &[(&str, &str)] = &[
    ("Behavior", "conditions"),
    ("BehaviorTree", "conditions"),
    ("Tag", "contexts"),
    ("Mutex", "contexts"),
    ("Timeout", "contexts"),
    ("current", "contexts"),
    ("tags", "contexts"),
    ("status", "contexts"),
    ("freeze", "freezing"),
    ("jobs", "jobs"),
    ("timeShift", "shifts"),
    ("dumpState", "shifts"),
    ("Machine", "presence"),
    ("onEvent", "listeners"),
    ("trigger", "listeners"),
    ("syncTrigger", "listeners"),
    ("syncEmit", "listeners"),
    ("||", "listeners"),
    ("onSubscribe", "listeners"),
];

type Text = &'static str;

#[derive(Clone, Copy)]
enum Member {
    Source(Span),
    /// By its full name.
    Class(Text),
}

#[derive(Default)]
struct Class {
    parents: Vec<Text>,
    members: IndexMap<Text, Member, FxBuildHasher>,
}

#[derive(Default)]
pub struct Library {
    classes: IndexMap<Text, Class, FxBuildHasher>,
    data: FxHashMap<FileId, Span>,
}

fn member_name(line: Text) -> Option<Text> {
    let rest = ["  function ", "  get ", "  var "].iter().find_map(|start| line.strip_prefix(start))?;
    rest.strip_prefix('\'').map_or(rest.split(['(', ' ', ';']).next(), |quoted| quoted.split('\'').next())
}

impl Library {
    pub fn index(files: LibraryFiles, sources: &mut Sources) -> Self {
        let mut library = Self::default();
        for &(name, text) in files {
            let file = sources.add(name, text);
            let (mut class, mut open, mut offset) = (GLOBAL, None, 0);
            for line in text.split_inclusive('\n') {
                let next = member_name(line);
                if let Some((name, start)) = open.take_if(|_| next.is_some() || line.starts_with('}')) {
                    let member = Member::Source(Span::new(file, start..offset));
                    library.add(class, name, member);
                    if IN_GLOBAL.contains(&class) && !text[start..].starts_with("  var ") {
                        library.add(GLOBAL, name, member);
                    }
                }
                open = next.map(|name| (name, offset)).or(open);
                if let Some(header) = line.strip_prefix("class ") {
                    let mut words = header.split([' ', ':', ',', '{', '}', '\n']).filter(|word| !word.is_empty());
                    class = words.next().unwrap_or(GLOBAL);
                    library.classes.entry(class).or_default().parents.extend(words);
                    let outermost = if class.starts_with(char::is_lowercase) { PACKAGES } else { GLOBAL };
                    let (holder, name) = class.rsplit_once('.').unwrap_or((outermost, class));
                    library.add(holder, name, Member::Class(class));
                }
                if line.starts_with("data ") {
                    let end = offset + text[offset..].find("\n}").map_or(0, |length| length + 2);
                    library.data.insert(file, Span::new(file, offset..end));
                }
                offset += line.len();
            }
        }
        library
    }

    fn add(&mut self, class: Text, name: Text, member: Member) {
        self.classes.entry(class).or_default().members.insert(name, member);
    }
}

pub struct Loader<'a> {
    library: &'a Library,
    loaded: IndexMap<Text, StaticId, FxBuildHasher>,
    mentioned: FxHashSet<Name>,
    /// Those that were mentioned before any member was loaded.
    named_by_program: FxHashSet<Name>,
    pending: Vec<(Text, Text, Member)>,
    values: FxHashMap<Span, Const>,
    /// The class of the member that is being resolved.
    pub current: Option<Text>,
    /// The file of that member.
    pub file: Option<FileId>,
    with_data: FxHashSet<FileId>,
}

impl<'a> Loader<'a> {
    pub fn new(library: &'a Library) -> Self {
        let (loaded, mentioned, named_by_program, pending, values, with_data) = Default::default();
        Self { library, loaded, mentioned, named_by_program, pending, values, current: None, file: None, with_data }
    }

    /// The classes whose instances hold values of any type.
    pub fn containers(&self) -> impl Iterator<Item = StaticId> {
        self.loaded
            .iter()
            .filter(|(name, _)| !SHARED.iter().any(|shared| name.starts_with(shared)))
            .map(|(_, &object)| object)
    }

    fn classes(&self, asked: Asked) -> impl Iterator<Item = &'a Class> {
        let reaches = move |name: &str| match asked {
            Asked::TopLevel => matches!(name, GLOBAL | "Object" | "Lobby"),
            _ => name != PACKAGES,
        };
        self.library.classes.iter().filter(move |(name, _)| reaches(name)).map(|(_, class)| class)
    }

    pub fn names(&self, asked: Asked) -> impl Iterator<Item = &str> {
        self.classes(asked).flat_map(|class| class.members.keys().copied())
    }

    pub fn defines(&self, name: &str, asked: Asked) -> bool {
        name == "type" || self.classes(asked).any(|class| class.members.contains_key(name))
    }

    /// Whether a class has a member `'$set NAME'`, which takes what is assigned to the slot.
    pub fn has_setter(&self, name: &str) -> bool {
        self.defines(&super::assignments::setter_of(name), Asked::Receiver)
    }

    /// Whether every form, or every object, has this slot.
    pub fn is_inherited(&self, name: &str) -> bool {
        name == "type" || ["Object", "Form"].iter().any(|class| self.library.classes[class].members.contains_key(name))
    }

    /// Whether the class of the current member has another of this name.
    pub fn is_own_member(&self, name: &str) -> bool {
        self.current.is_some_and(|class| self.library.classes[class].members.contains_key(name))
    }

    pub fn has_class(&self, name: &str) -> bool {
        self.library.classes.contains_key(name)
    }

    pub fn is_package(&self, name: &str) -> bool {
        self.library.classes.get(PACKAGES).is_some_and(|all| all.members.contains_key(name))
    }

    /// A class, its first parent, and so on.
    pub fn lineage(&self, class: &str) -> impl Iterator<Item = Text> + use<'a> {
        let classes = &self.library.classes;
        std::iter::successors(classes.get_key_value(class).map(|it| *it.0), |it| classes[it].parents.first().copied())
    }

    /// Whether an unqualified name in the current member means that of `Global`. The library never sees a top level.
    pub fn means_global(&self, name: &str) -> bool {
        let has = |class: &str| self.library.classes[class].members.contains_key(name);
        has(GLOBAL) && self.current.is_some_and(|class| class == GLOBAL || IN_GLOBAL.contains(&class) || !has(class))
    }
}

impl Resolver<'_> {
    /// Interns the name of a slot, and sees to it that the library's members of that name are loaded.
    pub(super) fn mention(&mut self, text: &str) -> Name {
        let name = self.tables.name(text);
        let Loader { library, loaded, mentioned, pending, .. } = &mut self.library;
        if mentioned.insert(name) {
            let member = |&class: &Text| {
                library.classes[class].members.get_key_value(text).map(|(&name, &it)| (class, name, it))
            };
            pending.extend(loaded.keys().filter_map(member));
        }
        name
    }

    /// The object of a class of the library.
    pub(super) fn class(&mut self, name: &str) -> StaticId {
        if let Some(&object) = self.library.loaded.get(name) {
            return object;
        }
        let (&name, class) = self.library.library.classes.get_key_value(name).expect("the library has this class");
        let object = self.static_class(name.rsplit('.').next().unwrap_or(name));
        self.library.loaded.insert(name, object);
        // Even `type` must reach the result of a future.
        if let ("Future", Static::Object { slots, .. }) = (name, &mut self.statics[object]) {
            slots.clear();
        }
        let root = (class.parents.is_empty() && !matches!(name, "Object" | "Void" | "Future")).then_some("Object");
        let protos = class.parents.iter().copied().chain(root).map(|parent| self.class(parent)).collect();
        self.set_protos(object, protos);
        for (&member_name, &member) in &class.members {
            if self.tables.find(member_name).is_some_and(|name| self.library.mentioned.contains(&name)) {
                self.library.pending.push((name, member_name, member));
            }
        }
        object
    }

    pub(super) fn class_value(&mut self, name: &str) -> Expr {
        Expr::Const(Const::Static(self.class(name)))
    }

    /// Completes the set of features, once the program has been resolved.
    pub(super) fn find_features(&mut self) {
        let is_mentioned = |text| self.tables.find(text).is_some_and(|name| self.library.mentioned.contains(&name));
        let named: Vec<Text> =
            FEATURE_NAMES.iter().copied().filter(|(name, _)| is_mentioned(name)).map(|(_, feature)| feature).collect();
        let has_durations = durations::SOURCES.into_iter().any(is_mentioned);
        self.features.extend(named);
        if self.uses(Use::Dynamic) || self.uses(Use::Futures) {
            self.features.insert("contexts");
        }
        self.library.named_by_program = self.library.mentioned.clone();
        if !self.features.is_empty() {
            self.features.extend(["contexts", "listeners"]);
        }
        self.features.extend(has_durations.then_some(durations::FEATURE));
    }

    /// The value of the condition, if it is `$uses("feature")`, or `$mentions("name")`, which tells whether the program
    /// has that name. Only the branch that it chooses is loaded.
    pub(super) fn feature_test(&self, condition: &syntax::ast::Expr) -> Option<bool> {
        let Kind::Call(callee, arguments) = &condition.kind else { return None };
        let Kind::Text(text) = &arguments.first()?.kind else { return None };
        match (callee.last_name()?.text.as_str(), text.as_str()) {
            ("$uses", "bounded") => Some(self.settings.is_bounded),
            ("$uses", "host") => Some(self.settings.has_host),
            ("$uses", feature) => {
                let is_used = |it: &Use| format!("{it:?}").eq_ignore_ascii_case(feature);
                Some(self.features.contains(feature) || self.uses.iter().any(is_used))
            }
            ("$mentions", name) => {
                Some(self.tables.find(name).is_some_and(|name| self.library.named_by_program.contains(&name)))
            }
            _ => None,
        }
    }

    pub(super) fn load_library(&mut self) {
        while let Some((class, name, member)) = self.library.pending.pop() {
            let value = match member {
                Member::Class(inner) => Const::Static(self.class(inner)),
                Member::Source(span) => self.load_member(class, span),
            };
            let name = self.tables.name(name);
            self.endow(self.library.loaded[class], name, value);
        }
    }

    fn parse_part(&mut self, span: Span) -> syntax::ast::File {
        syntax::parse(self.sources, span, syntax::Reading::Library)
            .map_err(|errors| self.errors.extend(errors))
            .unwrap_or_default()
    }

    fn load_member(&mut self, class: Text, span: Span) -> Const {
        if let Some(&value) = self.library.values.get(&span) {
            return value;
        }
        (self.library.current, self.library.file) = (Some(class), Some(span.file));
        if let Some(&data) =
            self.library.library.data.get(&span.file).filter(|_| self.library.with_data.insert(span.file))
        {
            let file = self.parse_part(data);
            self.declare_data(&file.data, &[]);
        }
        let statements = self.parse_part(span).body.statements;
        let value = match statements.first().map(|statement| &statement.expr.kind) {
            Some(Kind::Function(function)) => self.library_function(class, function),
            Some(Kind::Declare { value: Some(value), .. }) => self.expr(value),
            _ => Expr::VOID,
        };
        let Expr::Const(value) = value else {
            self.errors.push(Diagnostic::new(span, "a member of the library must be a function or a constant"));
            return Const::Void;
        };
        self.library.values.insert(span, value);
        value
    }
}
