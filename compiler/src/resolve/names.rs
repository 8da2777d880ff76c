//! Finds the names and messages that nothing defines.

use super::Resolver;
use crate::diagnostic::{Diagnostic, closest, edits};
use crate::ir::Name;
use crate::source::Span;
use crate::syntax::ast::Word;
use rustc_hash::FxHashSet;

/// In the log of mentions, it stands for every slot.
pub const EXPOSURE: &str = "$any slot";

#[derive(Clone, Copy, PartialEq)]
pub enum Asked {
    /// `o.name`
    Receiver,
    /// `name`, where `this` may be any object.
    This,
    /// `name`, where `this` is the top level.
    TopLevel,
}

struct Use {
    name: Name,
    span: Span,
    asked: Asked,
    /// The variable in scope that it most resembles.
    near_variable: Option<Name>,
}

#[derive(Default)]
pub struct Names {
    uses: Vec<Use>,
    /// The slots that the program defines, in any object.
    pub slots: FxHashSet<Name>,
    /// The slots that the program has assigned or removed so far.
    pub changed: FxHashSet<Name>,
    /// Each slot that the program has looked for so far, in order.
    pub log: Vec<Name>,
    /// Whether the program creates slots whose names it computes.
    pub are_open: bool,
}

impl Resolver<'_> {
    /// Notes that the source asks for a slot.
    pub(super) fn ask(&mut self, word: &Word, asked: Asked) -> Name {
        let name = self.mention(&word.text);
        if !self.in_library() {
            let is_suspect = asked != Asked::Receiver
                && !self.names.slots.contains(&name)
                && !self.library.defines(&word.text, asked);
            let near = is_suspect
                .then(|| closest(&word.text, self.scopes.visible().map(|name| &self.tables[name])).map(str::to_owned));
            let near_variable = near.flatten().map(|text| self.tables.name(&text));
            self.names.uses.push(Use { name, span: word.span, asked, near_variable });
            self.names.log.push(name);
        }
        name
    }

    /// Resolves code whose names need not exist.
    pub(super) fn unchecked<T>(&mut self, resolve: impl FnOnce(&mut Self) -> T) -> T {
        let (known, resolved) = (self.names.uses.len(), resolve(self));
        self.names.uses.truncate(known);
        resolved
    }

    /// Notes that code from here on may list the slots of the top level.
    pub(super) fn expose_top(&mut self) {
        self.names.log.push(self.tables.name(EXPOSURE));
    }

    pub(super) fn check_names(&mut self) {
        const MOST_REPORTED: usize = 50;
        if self.settings.is_transcript {
            return;
        }
        let is_unknown =
            |it: &&Use| !self.names.slots.contains(&it.name) && !self.library.defines(&self.tables[it.name], it.asked);
        // What could not be compiled may have defined any name.
        let may_be_defined = |it: &&Use| !self.errors.is_empty() && self.file.declared.contains(&self.tables[it.name]);
        let unknown = self.names.uses.iter().filter(is_unknown).filter(|it| !may_be_defined(it)).take(MOST_REPORTED);
        let errors: Vec<Diagnostic> = unknown.map(|it| self.unknown(it)).collect();
        let supplies = ["fallback", "Enumeration"].iter().any(|word| self.file.words.contains(*word));
        match self.names.are_open || supplies {
            true => self.warnings.extend(errors.into_iter().map(Diagnostic::softened)),
            false => self.errors.extend(errors),
        }
    }

    fn unknown(&self, it: &Use) -> Diagnostic {
        let text = &self.tables[it.name];
        if it.asked != Asked::Receiver && self.library.is_package(text) {
            return Diagnostic::new(it.span, format!("`{text}` is not imported"))
                .advise(format!("add `import {text};`"));
        }
        let own = it.near_variable.iter().chain(&self.names.slots).map(|&name| &self.tables[name]);
        let is_public = |name: &&str| !name.starts_with('$');
        // The program's own name wins a tie.
        let best =
            [closest(text, own.filter(is_public)), closest(text, self.library.names(it.asked).filter(is_public))];
        let near = best.into_iter().flatten().min_by_key(|near| edits(text, near));
        let (message, fallback) = match it.asked {
            Asked::Receiver => {
                (format!("no object has a slot `{text}`"), "declare it with `var` or `function`".to_owned())
            }
            _ => (format!("`{text}` is not defined"), format!("declare it with `var {text}`")),
        };
        Diagnostic::new(it.span, message).advise(near.map_or(fallback, |near| format!("did you mean `{near}`?")))
    }
}
