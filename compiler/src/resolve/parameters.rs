//! How a function takes its arguments: one by one, as `call`, or as a form.

use super::Resolver;
use super::annotations::Annotation;
use super::calls::Given;
use super::core::{Expr, Variable};
use super::scopes::Source;
use crate::abi::{MAX_ARGUMENTS, Role, SendMode};
use crate::diagnostic::Diagnostic;
use crate::ir::{Message, Op, Place};
use crate::syntax::ast::{self, Word};

/// The parameters of a function so far, and the code that prepares them.
#[derive(Default)]
pub struct Prologue {
    pub params: Vec<Variable>,
    pub required: usize,
    pub has_rest: bool,
    /// What a call by labels can name.
    pub labels: String,
    pub code: Vec<Expr>,
}

impl Resolver<'_> {
    pub(super) fn parameters(&mut self, function: &str, parameters: &[ast::Parameter], prologue: &mut Prologue) {
        for (parameter, position) in parameters.iter().zip(0..) {
            let (word, is_optional) = (&parameter.name, parameter.default.is_some() || parameter.is_rest);
            let misplaced = match position as usize {
                _ if prologue.has_rest => Some("no parameter can follow one that takes the rest".to_owned()),
                MAX_ARGUMENTS => Some(format!("a function cannot have more than {MAX_ARGUMENTS} parameters")),
                position if position > prologue.required && !is_optional => {
                    Some(format!("`{}` needs a default value, because a parameter before it has one", word.text))
                }
                _ => None,
            };
            self.errors.extend(misplaced.map(|problem| Diagnostic::new(word.span, problem)));
            prologue.required += usize::from(!is_optional);
            prologue.has_rest |= parameter.is_rest;

            let given = self.temporary();
            self.variables[given].name = Some(self.tables.name(&word.text));
            prologue.params.push(given);
            let mut value = Expr::Get(given);
            prologue.labels.extend([&word.text, "\n"].into_iter().filter(|_| !parameter.is_rest));
            if let Some(default) = &parameter.default {
                self.scopes.function().optional.push((position, given));
                value = Expr::branch(self.is_given(position), value, self.optional(Some(default)));
            }
            let subject = format!("argument `{}` of `{function}`", word.text);
            let annotation =
                parameter.annotation.as_ref().map(|ty| self.annotation(ty, &subject, true, &mut prologue.code));
            let value = self.expect(annotation, value, word.span);
            let later = annotation.map(Annotation::of_variable);
            prologue.code.push(Expr::bind(self.declare(word, later), value));
            if parameter.is_rest {
                self.scopes.function().rest = Some(given);
            }
        }
    }

    /// Calls the library with the rest parameter, spread after other arguments.
    fn spread_to(&mut self, class: &str, name: &str, others: Vec<Expr>, rest: Variable) -> Expr {
        let message = Message { spreads: true, ..Message::new(self.mention(name), SendMode::Call) };
        let args = [self.class_value(class)].into_iter().chain(others).chain([Expr::Get(rest)]).collect();
        Expr::Op(Op::Send(message), args, Place::Library)
    }

    /// The parameters of a function that takes whatever it is given: as `call`, or as a form.
    pub(super) fn take_all(
        &mut self,
        role: Role,
        function: &ast::Function,
        resends: bool,
        prologue: &mut Prologue,
    ) -> Given {
        prologue.required = if role.takes_message() { 2 } else { 0 };
        (prologue.params, prologue.has_rest) = ((0..=prologue.required).map(|_| self.temporary()).collect(), true);
        if role == Role::Lazy && !function.names_call && !resends {
            return Given::Values(Vec::new());
        }
        let all = self.spread_to("Arguments", "$of", Vec::new(), prologue.params[prologue.required]);
        let all = self.hold(all, &mut prologue.code);
        let (word, value) = if role == Role::Lazy {
            let args =
                vec![self.class_value("CallMessage"), self.this(), Expr::Get(prologue.params[0]), self.read(all)];
            (&Word { text: "call".to_owned(), span: self.sources.start() }, self.send_silently("$new", args))
        } else {
            let args = vec![self.read(all)];
            (&function.parameters[0].name, self.send_silently("$asForm", args))
        };
        prologue.code.push(Expr::bind(self.declare(word, None), value));
        Given::Gathered(all)
    }

    /// The arguments as they were given, for `resend`.
    pub(super) fn given_arguments(&mut self, function: &ast::Function, prologue: &mut Prologue) -> Given {
        if prologue.required == prologue.params.len() {
            return Given::Values(prologue.params.iter().copied().map(Source::Variable).collect());
        }
        let class = self.class_value("Arguments");
        let all = self.send_silently("$new", vec![class]);
        let all = self.hold(all, &mut prologue.code);
        for ((&given, parameter), position) in prologue.params.iter().zip(&function.parameters).zip(0..) {
            let args = vec![self.read(all), Expr::Get(given)];
            let add = self.send_silently(if parameter.is_rest { "$spread" } else { "$append" }, args);
            prologue.code.push(Expr::branch(Expr::silent(Op::Given(position), []), add, Expr::VOID));
        }
        Given::Gathered(all)
    }
}
