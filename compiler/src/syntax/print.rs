//! The syntax tree as an outline, for `--emit ast`.

use super::ast::*;

struct Node {
    label: String,
    children: Vec<Node>,
}

pub fn print(file: &File) -> String {
    let mut out = String::new();
    statements(&file.body).iter().for_each(|node| node.write(0, &mut out));
    out
}

impl Node {
    fn write(&self, depth: usize, out: &mut String) {
        out.extend(["  ".repeat(depth).as_str(), &self.label, "\n"]);
        self.children.iter().for_each(|child| child.write(depth + 1, out));
    }

    fn with(mut self, children: impl IntoIterator<Item = Node>) -> Self {
        self.children.extend(children);
        self
    }

    /// Adds an optional part, under a label.
    fn part(self, label: &str, child: Option<&Expr>) -> Self {
        self.with(child.map(|child| node(label, [child])))
    }
}

fn node<'a>(label: impl Into<String>, children: impl IntoIterator<Item = &'a Expr>) -> Node {
    Node { label: label.into(), children: children.into_iter().map(expr).collect() }
}

fn lowercase(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}

fn statements(block: &Block) -> Vec<Node> {
    let statement = |it: &Statement| if it.background { node("background", [&it.expr]) } else { expr(&it.expr) };
    block.statements.iter().map(statement).collect()
}

fn parameter(parameter: &Parameter) -> Node {
    let (before, after) = (if parameter.gathers { "..." } else { "" }, if parameter.is_rest { "[]" } else { "" });
    node(format!("parameter {before}{}{after}", parameter.name.text), [])
        .part("type", parameter.annotation.as_ref())
        .part("default", parameter.default.as_ref())
}

fn case(label: &str, case: &Case) -> Node {
    node(label, &case.pattern).part("if", case.guard.as_ref()).with([expr(&case.body)])
}

fn expr(tree: &Expr) -> Node {
    match &tree.kind {
        Kind::Number(number) => node(number.to_string(), []),
        Kind::Text(text) => node(format!("{text:?}"), []),
        Kind::Name(name) => node(&name.text, []),
        Kind::This => node("this", []),
        Kind::List(items) => node("list", items),
        Kind::Tuple(items) => node("tuple", items),
        Kind::Vector(members) => node("vector", members),
        Kind::Matrix(rows) => node("matrix", rows),
        Kind::Dictionary(entries) => {
            node("dictionary", []).with(entries.iter().map(|(key, value)| node("=>", [key, value])))
        }
        Kind::Slot(target, name) => node(format!(".{}", name.text), [&**target]),
        Kind::SlotValue(target, name) => node(format!(".&{}", name.text), target.as_deref()),
        Kind::Call(callee, arguments) => node("call", [&**callee].into_iter().chain(arguments)),
        Kind::Spread(list) => node("...", [&**list]),
        Kind::Index(target, indices) => node("index", [&**target].into_iter().chain(indices)),
        Kind::Unary(operator, operand) => node(&operator.text, [&**operand]),
        Kind::Binary(left, operator, right) => node(&operator.text, [&**left, right]),
        Kind::Compare(first, chain) => {
            let operators: Vec<&str> = chain.iter().map(|(operator, _)| operator.text.as_str()).collect();
            node(operators.join(" "), [&**first].into_iter().chain(chain.iter().map(|(_, operand)| operand)))
        }
        Kind::And(left, right) => node("&&", [&**left, right]),
        Kind::Or(left, right) => node("||", [&**left, right]),
        Kind::Assign { target, operator, value } => {
            node(operator.as_ref().map_or("=", |it| &it.text), [&**target, value])
        }
        Kind::Step { target, operator, postfix } => {
            node(format!("{} {}", if *postfix { "postfix" } else { "prefix" }, operator.text), [&**target])
        }
        Kind::Declare { target, annotation, value } => {
            node("var", [&**target]).part("type", annotation.as_deref()).with(value.as_deref().map(expr))
        }
        Kind::Function(function) => node(
            if function.is_lazy { "lazy " } else { "" }.to_owned() + &lowercase(function.routine),
            &function.target,
        )
        .with(function.parameters.iter().map(parameter))
        .part("result", function.result.as_ref())
        .with([node("block", []).with(statements(&function.body))]),
        Kind::Class { target, parents, body } => node("class", [&**target])
            .with(parents.iter().map(|parent| node("parent", [parent])))
            .with([node("block", []).with(statements(body))]),
        Kind::Block(block) => node("block", []).with(statements(block)),
        Kind::Pipe(parts) => node("|", parts),
        Kind::If { condition, then, otherwise } => node("if", [&**condition, then]).part("else", otherwise.as_deref()),
        Kind::Loop { flavour, header, body } => {
            let repeat = node(format!("loop {}", lowercase(flavour)), []);
            match header {
                Header::Forever => repeat,
                Header::Every(period) => repeat.part("every", Some(period)),
                Header::While { start, condition, step } => repeat
                    .part("start", start.as_deref())
                    .part("while", condition.as_deref())
                    .part("step", step.as_deref()),
                Header::Each { element, collection } => {
                    repeat.part(&format!("each {}", element.as_ref().map_or("_", |it| &it.text)), Some(collection))
                }
            }
            .with([expr(body)])
        }
        Kind::Switch { subject, cases } => node("switch", [&**subject]).with(cases.iter().map(|it| case("case", it))),
        Kind::Try { body, catches, otherwise, finally } => node("try", [&**body])
            .with(catches.iter().map(|it| case("catch", it)))
            .part("else", otherwise.as_deref())
            .part("finally", finally.as_deref()),
        Kind::Throw(value) => node("throw", value.as_deref()),
        Kind::Return(value) => node("return", value.as_deref()),
        Kind::Break => node("break", []),
        Kind::Continue => node("continue", []),
        Kind::Par(rejoin, branches) => node(format!("par {}", lowercase(rejoin)), branches),
        Kind::Watching { trigger, body, preempted, otherwise } => {
            node("watching", [&**trigger, body]).part("catch", preempted.as_deref()).part("else", otherwise.as_deref())
        }
        Kind::Limit(duration) => node("limit", [&**duration]),
        Kind::Await(operand) => node("await", [&**operand]),
        Kind::Spawn { body, pool } => node("spawn", [&**body]).part("in", pool.as_deref()),
        Kind::Pool { name, node_type, capacity } => {
            node(format!("pool {}", name.text), capacity.as_deref()).part("type", node_type.as_deref())
        }
        Kind::Data(data) => node(format!("data {}", data.name.text), []).with(
            data.tags
                .iter()
                .map(|(tag, fields)| node(format!("tag {}", tag.text), []).with(fields.iter().map(parameter))),
        ),
        Kind::Traversal { node: name, root, body } => node(format!("traverse {}", name.text), [&**root, body]),
        Kind::Traverse(operand) => node("traverse", [&**operand]),
        Kind::Escape(value) => node("escape", value.as_deref()),
        Kind::Emit(event, payload) => node("emit", [&**event].into_iter().chain(payload)),
        Kind::Trigger { event, patterns, guard } => node("trigger", [&**event])
            .with(patterns.iter().map(|it| node("patterns", it)))
            .part("if", guard.as_deref()),
        Kind::Port { direction, name, parameters } => {
            node(format!("{} {}", lowercase(direction), name.text), []).with(parameters.iter().map(parameter))
        }
        Kind::Monitor { manner, trigger, body, otherwise } => {
            node(format!("monitor {}", lowercase(manner)), [&**trigger, body]).part("otherwise", otherwise.as_deref())
        }
        Kind::WaitUntil(trigger) => node("waituntil", [&**trigger]),
        Kind::Watch(value) => node("watch", [&**value]),
        Kind::FreezeIf { trigger, body } => node("freezeif", [&**trigger, body]),
        Kind::Lasting(condition, duration) => node("~", [&**condition, duration]),
        Kind::Tagged { tag, body } => node("tagged", [&**tag, body]),
        Kind::Trajectory { target, value, modifiers } => node("trajectory", [&**target, value])
            .with(modifiers.iter().map(|(word, amount)| node(&word.text, [amount]))),
        Kind::Until { body, configuration, actual } => {
            node("do", [&**body]).part("until", Some(configuration)).part("actual", actual.as_deref())
        }
        Kind::Property(slot, name) => node(format!("->{}", name.text), [&**slot]),
        Kind::Sent(delivery, target, name) => node(format!("{} .{}", lowercase(delivery), name.text), [&**target]),
        Kind::Labelled(label, value) => node(format!("{}:", label.text), [&**value]),
        Kind::Constant(declaration) => node("const", [&**declaration]),
        Kind::Package(target, body) => node("package", [&**target]).with([node("block", []).with(statements(body))]),
        Kind::Enumeration(name, values) => {
            node(format!("enum {}", name.text), []).with(values.iter().map(|value| node(&value.text, [])))
        }
        Kind::Do(object, body) => node("do", [&**object]).with([node("block", []).with(statements(body))]),
        Kind::Import(path, is_all) => node(if *is_all { "import all" } else { "import" }, [&**path]),
        Kind::Form(body) => node("form", []).with(statements(body)),
        Kind::Within(form, body) => node("within", [&**form, body]),
        Kind::Dynamic(labels, body) => node("dynamic", labels).with([expr(body)]),
        Kind::Assert(claims) => node("assert", claims),
        Kind::Invalid(problem) => node(format!("invalid: {problem}"), []),
        Kind::External(it) => {
            let clause =
                |label, text: &Option<Word>| text.as_ref().map(|it| node(format!("{label} {:?}", it.text), []));
            node(format!("extern function {}{}", it.name.text, if it.is_blocking { " blocking" } else { "" }), [])
                .with(it.parameters.iter().map(parameter))
                .part("result", it.result.as_ref())
                .with(clause("from", &it.library).into_iter().chain(clause("named", &it.symbol)))
        }
        Kind::Layout(name, fields) => node(format!("extern struct {}", name.text), []).with(fields.iter().map(|it| {
            let clause = |label, number: Option<f64>| number.map(|it| node(format!("{label} {it}"), []));
            node(format!("field {}", it.name.text), [&it.ty])
                .with(clause("length", it.length).into_iter().chain(clause("at", it.offset)))
        })),
    }
}
