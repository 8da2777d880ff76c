//! `test` blocks.
//!
//! Each is a closure that is resolved after the top level, whose imports it sees, and handed to the library's `TestRun`
//! before that starts, since it may never end. `TestRun` runs the one that the program's first argument names.

use super::Resolver;
use super::core::{Expr, sequence};
use crate::syntax::ast::{self, Kind, Word};

impl Resolver<'_> {
    fn tell_test_run(&mut self, message: &str, mut args: Vec<Expr>) -> Expr {
        args.insert(0, self.class_value("TestRun"));
        self.send_silently(message, args)
    }

    pub(super) fn with_tests(&mut self, top_level: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let program = top_level(self);
        if !self.settings.has_tests {
            return program;
        }
        let mut out = Vec::new();
        self.is_in_test = true;
        for ast::Test { name, closure } in &self.file.tests {
            let Kind::Function(function) = &closure.kind else { continue };
            let args = vec![self.text(name), self.function(&format!("test \"{name}\""), function)];
            out.push(self.tell_test_run("$offer", args));
        }
        self.is_in_test = false;
        out.extend([self.tell_test_run("$begun", Vec::new()), program]);
        Expr::Sequence(out)
    }

    /// After a statement of a test that has slept or emitted an input, the program reacts before the test goes on.
    pub(super) fn settled(&mut self, statement: Expr) -> Expr {
        if self.is_in_test { sequence![statement, self.tell_test_run("$settle", Vec::new())] } else { statement }
    }

    /// Has an input check the values that a test emits it with.
    pub(super) fn open_to_tests(&mut self, input: Expr, word: &Word, parameters: &[ast::Parameter]) -> Expr {
        if !self.settings.has_tests {
            return input;
        }
        let args = vec![input, self.signature_check(&word.text, parameters)];
        self.send_silently("$checkedBy", args)
    }

    /// Follows the report of an exception with its time.
    pub(super) fn reported_to_test(&mut self, report: Expr) -> Expr {
        if !self.settings.has_tests {
            return report;
        }
        let args = vec![self.text("error")];
        sequence![report, self.tell_test_run("$say", args)]
    }
}
