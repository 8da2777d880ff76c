//! `$name(…)` in the library: primitives, entry points of the runtime, and a few operations of the IR.

use super::core::{Expr, sequence};
use super::{Resolver, Use};
use crate::abi::{Role, SendMode};
use crate::ir::{Application, Class, Entry, Op, Place, Primitive};
use crate::syntax::ast::{self, Kind};

impl Resolver<'_> {
    /// `None` for a private method.
    pub(super) fn intrinsic(&mut self, name: &str, arguments: &[ast::Expr]) -> Option<Expr> {
        let role = |role: Role| Expr::integer(role as u32);
        let op = match (name, arguments.first().map(|first| &first.kind)) {
            ("given", Some(&Kind::Number(position))) => return Some(self.is_given(position as u32)),
            ("clone", _) => Op::Clone,
            ("invoke" | "observe" | "answer_call" | "answer_read" | "answer_write", _) => {
                return Some(self.application(name, arguments));
            }
            ("is_float", _) => Op::Is(Class::Float),
            ("is_boolean", _) => Op::Is(Class::Boolean),
            ("is_string", _) => Op::Is(Class::String),
            ("is_list", _) => Op::Is(Class::List),
            ("is_getter" | "is_accessor" | "is_lazy" | "is_gatherer", _) => {
                let wanted = Role::ALL.into_iter().find(|role| format!("{role:?}").eq_ignore_ascii_case(&name[3..]))?;
                return Some(Expr::runtime(Entry::sinew_has_role, [self.expr(&arguments[0]), role(wanted)]));
            }
            // Unlike `$is_a`, it does not wait for a future.
            ("descends", _) => return Some(Expr::runtime(Entry::sinew_is_a, self.all(arguments))),
            ("pass_on", _) => return Some(Expr::runtime(Entry::sinew_rethrow, self.all(arguments))),
            _ => Primitive::named(name).map(Op::Primitive).or(Entry::named(name).map(Op::Runtime))?,
        };
        self.has_triggers |= matches!(op, Op::Runtime(entry) if entry.triggers());
        let operand = |(position, argument): (usize, &ast::Expr)| match op {
            _ if !self.uses(Use::Futures) => self.expr(argument),
            Op::Is(_) | Op::Runtime(Entry::sinew_is_a) if position == 0 => self.settle(argument),
            _ if op == Op::Runtime(Entry::sinew_identical)
                || op.signature().and_then(|(params, _)| Class::of(*params.get(position)?)).is_some() =>
            {
                let value = self.expr(argument);
                self.now(value)
            }
            _ => self.expr(argument),
        };
        let values = arguments.iter().enumerate().map(operand).collect();
        let code = Expr::Op(op, self.operands(op, values), Place::Library);
        Some(if op == Op::Runtime(Entry::sinew_report) { self.reported_to_test(code) } else { code })
    }

    /// The result of a future whose type is asked. A variable keeps that result, for the code that acts on the answer.
    fn settle(&mut self, argument: &ast::Expr) -> Expr {
        let value = self.expr(argument);
        let value = self.now(value);
        match &argument.kind {
            Kind::Name(word) if let Some(binding) = self.local(&word.text).filter(|it| it.pool.is_none()) => {
                sequence![self.set(binding.variable, value)]
            }
            _ => value,
        }
    }

    /// `$invoke(function, this, …)`, or `$answer_…(found, this, message, …)`, which does what a send does with a slot.
    fn application(&mut self, intrinsic: &str, arguments: &[ast::Expr]) -> Expr {
        let mode = match intrinsic {
            "answer_read" => SendMode::Read,
            "answer_write" => SendMode::Write,
            _ => SendMode::Call,
        };
        let (name, mut args) = ((!intrinsic.starts_with("answer")).then(|| self.tables.name("function")), Vec::new());
        let spreads = self.arguments(arguments, &mut args);
        Expr::Op(Op::Call(Application { name, mode, spreads, observes: intrinsic == "observe" }), args, Place::Library)
    }

    /// Whether the current function has an argument at a position. A call by labels fills a gap with `Arguments`.
    pub(super) fn is_given(&mut self, position: u32) -> Expr {
        let is_counted = Expr::silent(Op::Given(position), []);
        match self.scopes.function().optional.iter().find(|it| it.0 == position).copied() {
            Some((_, argument)) if self.uses(Use::Labels) => {
                let is_gap = Expr::primitive(Primitive::Same, [Expr::Get(argument), self.class_value("Arguments")]);
                Expr::branch(is_counted, Expr::primitive(Primitive::Not, [is_gap]), Expr::boolean(false))
            }
            _ => is_counted,
        }
    }
}
