//! A `Duration` stands for its seconds wherever the library needs a number.
//!
//! So `2 * d`, `0 < d` and `sleep(d)` work, though the code of numbers knows nothing of durations. Only a program that
//! can have one gets the conversions, and inference removes those that meet none.

use super::Resolver;
use super::core::{Expr, sequence};
use crate::abi::SendMode;
use crate::ir::{Class, Entry, Op, Place, Type};

/// The names through which a program can come by a Duration.
pub const SOURCES: [&str; 3] = ["Date", "Duration", "lastModifiedDate"];
pub const FEATURE: &str = "durations";

impl Resolver<'_> {
    /// A value that is about to be checked for being a number.
    pub(super) fn seconds_if_duration(&mut self, value: Expr) -> Expr {
        if !self.in_library() || !self.features.contains(FEATURE) || matches!(value, Expr::Const(_)) {
            return value;
        }
        let variable = self.temporary();
        let given = || Expr::Get(variable);
        let is_duration = Expr::runtime(Entry::sinew_is_a, [given(), self.class_value("Duration")]);
        let seconds = self.send_as(SendMode::Fetch, "$seconds", vec![given()], Place::Library);
        let other = Expr::branch(is_duration, seconds, given());
        sequence![
            Expr::bind(variable, value),
            Expr::branch(Expr::silent(Op::Is(Class::Float), [given()]), given(), other)
        ]
    }

    /// The operands of a primitive or of an entry point.
    pub(super) fn operands(&mut self, op: Op, values: Vec<Expr>) -> Vec<Expr> {
        let mut params = op.signature().map_or(&[][..], |signature| signature.0).iter();
        let convert = |value| if params.next() == Some(&Type::Float) { self.seconds_if_duration(value) } else { value };
        values.into_iter().map(convert).collect()
    }
}
