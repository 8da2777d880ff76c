//! The header of a library: `header.h.in`, with a typed function for each input and a callback for each output.

use crate::abi::c::{FULL, INVALID, MISUSE, RUNNING, kind};
use crate::ir::Port;

const TEMPLATE: &str = include_str!("header.h.in");

/// How a value of one of Sinew's types crosses: its kind, and its type in C.
fn crossing(ty: &str) -> (i32, &'static str) {
    match ty {
        "Float" => (kind::NUMBER, "double "),
        "Integer" => (kind::INTEGER, "int64_t "),
        "Boolean" => (kind::BOOLEAN, "bool "),
        "String" => (kind::TEXT, "const char *"),
        "List" => (kind::LIST, "const char *"),
        "Dictionary" => (kind::DICTIONARY, "const char *"),
        _ => (kind::ANY, "const char *"),
    }
}

/// The kind of each value, its type, and a name that is no keyword or macro of C.
fn values(port: &Port) -> impl Iterator<Item = (i32, &'static str, String)> {
    port.values.iter().enumerate().map(|(position, (name, ty))| {
        let (kind, ty) = crossing(ty);
        let is_fit = name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_')
            && port.values.iter().filter(|it| it.0 == *name).count() == 1;
        let name = if is_fit { format!("the_{name}") } else { format!("value{position}") };
        (kind, ty, if kind > kind::TEXT { name + "_json" } else { name })
    })
}

fn parameters(port: &Port) -> Vec<String> {
    values(port).map(|(_, ty, name)| format!("{ty}{name}")).collect()
}

fn input(port: &Port) -> String {
    let name = &port.name;
    if port.values.is_empty() {
        return format!("static inline int @_post_{name}(void) {{ return @_post(\"{name}\", NULL, 0); }}\n");
    }
    let value = |(kind, _, name)| match kind {
        kind::TEXT.. => format!("{{{kind}, 0, {name}}}"),
        _ => format!("{{{kind}, (double){name}, NULL}}"),
    };
    let (parameters, values) = (parameters(port).join(", "), Vec::from_iter(values(port).map(value)).join(", "));
    format!(
        "static inline int @_post_{name}({parameters}) {{\n    const @_value values[] = {{{values}}};\n    \
        return @_post(\"{name}\", values, {});\n}}\n",
        port.values.len()
    )
}

fn callback(port: &Port) -> String {
    format!(
        "    void (*on_{})({});\n",
        port.name,
        [vec!["void *user".to_owned()], parameters(port)].concat().join(", ")
    )
}

fn dispatch(port: &Port) -> String {
    let argument = |(position, (kind, ty, _)): (usize, (i32, &str, _))| match kind {
        kind::TEXT.. => format!(", values[{position}].text"),
        _ => format!(", ({})values[{position}].number", ty.trim()),
    };
    let (name, arguments) = (&port.name, values(port).enumerate().map(argument).collect::<String>());
    format!("    if (outputs->on_{name} && !strcmp(name, \"{name}\")) outputs->on_{name}(outputs->user{arguments});\n")
}

/// `flags` are those for the libraries that the program calls.
pub fn generate(prefix: &str, ports: &[Port], flags: &str) -> String {
    let each =
        |is_input, show: fn(&Port) -> String| ports.iter().filter(|it| it.is_input == is_input).map(show).collect();
    let status = |(name, value)| format!("    ^_{name} = {value},\n");
    let statuses =
        [("RUNNING", RUNNING), ("MISUSE", MISUSE), ("INVALID", INVALID), ("FULL", FULL)].map(status).concat();
    let parts = [
        ("STATUSES", statuses),
        ("INPUTS", each(true, input)),
        ("CALLBACKS", each(false, callback)),
        ("DISPATCH", each(false, dispatch)),
    ];
    let text = parts.iter().fold(TEMPLATE.to_owned(), |text, (mark, part)| text.replace(&format!("${mark}\n"), part));
    text.replace('@', prefix).replace('^', &prefix.to_uppercase()).replace("$FLAGS", flags)
}
