//! `input` and `output`.

use super::Resolver;
use super::core::Expr;
use crate::diagnostic::Diagnostic;
use crate::ir::{Const, Op, Port};
use crate::syntax::ast::{self, Direction, Word};

const TYPES: [&str; 7] = ["Float", "Integer", "String", "Boolean", "List", "Dictionary", "Object"];

/// `None` if JSON cannot spell it.
fn type_of(parameter: &ast::Parameter) -> Option<&'static str> {
    let Some(annotation) = &parameter.annotation else { return Some("Object") };
    TYPES.into_iter().find(|name| annotation.last_name().is_some_and(|word| word.text == *name))
}

impl Resolver<'_> {
    pub(super) fn port(&mut self, direction: Direction, word: &Word, parameters: &[ast::Parameter]) -> Expr {
        if !self.scopes.is_top_level() {
            self.fail(
                Diagnostic::new(word.span, "inputs and outputs are declared at the top level")
                    .advise("move this there"),
            );
        }
        if let Some(odd) = parameters.iter().find(|parameter| parameter.is_rest || parameter.default.is_some()) {
            self.fail(Diagnostic::new(odd.name.span, "the values of an input or an output cannot be optional"));
        }
        self.events.insert(self.tables.name(&word.text));
        let name = self.text(&word.text);
        let is_input = direction == Direction::Input;
        let shown = self.settings.has_host.then(|| self.show_to_host(is_input, word, parameters));
        let port = if is_input {
            self.inputs.insert(self.tables.name(&word.text));
            let types: Vec<&str> = parameters.iter().map(|parameter| self.input_type(parameter)).collect();
            let read = self.fragment("input", 0, |it, _| it.payload_reader(&types, parameters, word));
            let args = vec![name, self.text(&types.join(" ")), Expr::Const(Const::number(types.len() as f64)), read];
            let input = self.send_to_class("Input", "$new", args, word.span);
            self.open_to_tests(input, word, parameters)
        } else {
            let names = [word].into_iter().chain(parameters.iter().map(|it| &it.name));
            self.tables.boundary.outputs.push(Vec::from_iter(names.map(|it| it.text.as_str())).join(" "));
            let mut args = vec![name, self.signature_check(&word.text, parameters)];
            let listed =
                |types: Vec<&str>| Expr::silent(Op::NewList, Vec::from_iter(types.iter().map(|it| self.text(it))));
            args.extend(shown.map(listed));
            self.send_to_class("Output", "$new", args, word.span)
        };
        self.bind(word, None, port)
    }

    /// Takes the payload of an input from the tokens of its line, which have been checked against these types.
    fn payload_reader(&mut self, types: &[&str], parameters: &[ast::Parameter], word: &Word) -> Expr {
        let read = |(&ty, parameter): (&&str, &ast::Parameter)| {
            let is_plain = matches!(ty, "Float" | "Integer" | "String" | "Boolean");
            if self.settings.is_bounded && !is_plain {
                let error = Diagnostic::new(parameter.name.span, "this input may allocate a list or a dictionary");
                self.fail(error.advise("give it one of the types Float, Integer, String and Boolean"));
            }
            self.send_to_class("Input", &format!("$read{}", if is_plain { ty } else { "" }), Vec::new(), word.span)
        };
        let values: Vec<Expr> = types.iter().zip(parameters).map(read).collect();
        self.send_to_class("Event", "$pack", values, word.span)
    }

    fn input_type(&mut self, parameter: &ast::Parameter) -> &'static str {
        type_of(parameter).unwrap_or_else(|| {
            let span = parameter.annotation.as_ref().map_or(parameter.name.span, |it| it.span);
            let error = Diagnostic::new(span, "an input carries only what JSON can spell");
            self.fail(error.advise(format!("use one of {}", TYPES.join(", "))));
            "Object"
        })
    }

    /// Lists a port for the header, and gives its types.
    fn show_to_host(&mut self, is_input: bool, word: &Word, parameters: &[ast::Parameter]) -> Vec<&'static str> {
        if !word.text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
            self.fail(Diagnostic::new(word.span, "C cannot spell this name").advise("use letters, digits and `_`"));
        } else if self.tables.boundary.ports.iter().any(|it| it.is_input == is_input && it.name == word.text) {
            self.fail(
                Diagnostic::new(word.span, "a host could not tell this from the other of its name")
                    .advise("rename one"),
            );
        }
        let types: Vec<_> = parameters.iter().map(|it| type_of(it).unwrap_or("Object")).collect();
        let values = parameters.iter().map(|it| it.name.text.clone()).zip(types.clone()).collect();
        self.tables.boundary.ports.push(Port { is_input, name: word.text.clone(), values });
        types
    }
}
