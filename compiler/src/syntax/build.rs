//! pest's pairs → the syntax tree.

mod foreign;
mod functions;
mod interpolation;
mod monitors;
mod objects;
mod tests;
mod trees;

use super::ast::*;
use super::operators::{self, Item};
use super::{Reading, Rule, literals};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use std::collections::VecDeque;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// How many operators, calls and slots one expression may chain, with those that enclose it.
const LONGEST_CHAIN: usize = 10_000;

/// The parts of a construct, without its keywords and punctuation.
struct Parts<'a>(VecDeque<Pair<'a>>);

impl<'a> Parts<'a> {
    fn of(pair: Pair<'a>) -> Self {
        use Rule::*;
        let is_noise = |rule| {
            matches!(
                rule,
                open_paren | close_paren | close_bracket | open_brace | colon | equals | bar | ampersand | EOI
            ) || (ACTUAL..=WITH).contains(&rule)
        };
        Self(pair.into_inner().filter(|part| !is_noise(part.as_rule())).collect())
    }

    fn optional(&mut self, rule: Rule) -> Option<Pair<'a>> {
        self.0.pop_front_if(|part| part.as_rule() == rule)
    }

    fn has(&self, rule: Rule) -> bool {
        self.0.iter().any(|part| part.as_rule() == rule)
    }

    /// The next part, which the grammar guarantees.
    fn must(&mut self) -> Pair<'a> {
        self.0.pop_front().expect("the grammar requires this part")
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Pair<'a>;

    fn next(&mut self) -> Option<Pair<'a>> {
        self.0.pop_front()
    }
}

struct Builder<'t> {
    /// The text of `part`.
    text: &'t str,
    part: Span,
    is_library: bool,
    keeps_tests: bool,
    errors: Vec<Diagnostic>,
    /// All but its body.
    file: File,
    /// What has been seen in the current block, whose statements are not kept here.
    seen: Block,
    /// How many `return`, `break`, `continue` and `escape` have been seen.
    exits: usize,
    /// How many `call` have been seen in the current function, and how many `super` and `resend` in all.
    calls: usize,
    supers: usize,
    chain: usize,
}

/// Gives the tree, and what is wrong with it.
pub fn file(mut pairs: pest::iterators::Pairs<Rule>, part: Span, reading: Reading) -> (File, Vec<Diagnostic>) {
    let mut builder = Builder {
        text: pairs.get_input(),
        part,
        is_library: reading == Reading::Library,
        keeps_tests: reading == Reading::Tests,
        errors: Vec::new(),
        file: File::default(),
        seen: Block::default(),
        exits: 0,
        calls: 0,
        supers: 0,
        chain: 0,
    };
    let body = pairs.next().map(|file| builder.block(file)).unwrap_or_default();
    (File { body, ..builder.file }, builder.errors)
}

impl Builder<'_> {
    fn span(&self, pair: &Pair) -> Span {
        let start = self.part.start as usize + pair.as_span().start();
        Span::new(self.part.file, start..start + pair.as_str().trim_end().len())
    }

    fn unquote(&mut self, pair: &Pair) -> String {
        literals::unquote(pair.as_str()).unwrap_or_else(|problem| {
            self.errors.push(Diagnostic::new(self.span(pair), problem));
            String::new()
        })
    }

    fn word(&mut self, pair: Pair) -> Word {
        let text = if pair.as_str().starts_with('\'') { self.unquote(&pair) } else { pair.as_str().to_owned() };
        let is_whenever_tag = WHENEVER_TAGS.contains(&text.as_str());
        self.file.names_whenever_tag |= is_whenever_tag;
        if text.starts_with('$') && !self.is_library && !is_whenever_tag {
            self.errors.push(Diagnostic::new(self.span(&pair), "names that start with `$` belong to the library"));
        }
        self.seen.has_scope_tag |= text == "scopeTag";
        self.supers += usize::from(matches!(text.as_str(), "super" | "resend"));
        self.note_word(&text);
        Word { text, span: self.span(&pair) }
    }

    fn note_word(&mut self, text: &str) {
        const LONGEST_MEMBER: usize = 64;
        if !self.is_library && text.len() <= LONGEST_MEMBER && !self.file.words.contains(text) {
            self.file.words.insert(text.to_owned());
        }
    }

    fn note(&mut self, construct: Construct) {
        self.file.constructs.insert(construct);
    }

    fn operator(&self, pair: &Pair) -> Word {
        Word { text: operators::canonical(pair.as_str()).to_owned(), span: self.span(pair) }
    }

    fn block(&mut self, pair: Pair) -> Block {
        let outer = std::mem::take(&mut self.seen);
        let (is_file, mut parts) = (pair.as_rule() == Rule::file, Parts::of(pair));
        let mut statements = Vec::new();
        while let Some(part) = parts.next() {
            if is_file && let Some(test) = tests::alone_in(&part) {
                self.test(test);
            } else if part.as_rule() == Rule::pipe {
                let background = parts.optional(Rule::comma).is_some();
                self.seen.starts_trails |= background;
                statements.push(Statement { expr: self.expr(part), background });
            }
        }
        let seen = std::mem::replace(&mut self.seen, outer);
        self.seen.has_leaving_handler |= seen.has_leaving_handler;
        Block { statements, ..seen }
    }

    fn child(&mut self, parts: &mut Parts) -> Child {
        self.expr(parts.must()).into()
    }

    /// The one expression inside an optional part.
    fn inner(&mut self, parts: &mut Parts, rule: Rule) -> Option<Expr> {
        Parts::of(parts.optional(rule)?).next().map(|inner| self.expr(inner))
    }

    fn inner_child(&mut self, parts: &mut Parts, rule: Rule) -> Option<Child> {
        self.inner(parts, rule).map(Box::new)
    }

    fn all(&mut self, parts: Parts) -> Vec<Expr> {
        parts.filter(|part| part.as_rule() != Rule::comma).map(|part| self.expr(part)).collect()
    }

    fn arguments(&mut self, pair: Pair) -> Vec<Expr> {
        self.arguments_of(pair, false)
    }

    /// In a statement, `name: …` is a tag. In an argument it is a label.
    fn arguments_of(&mut self, pair: Pair, takes_statements: bool) -> Vec<Expr> {
        let label = |Expr { kind, span }| match kind {
            Kind::Tagged { tag, body } if !takes_statements => match tag.kind {
                Kind::Name(label) => Expr { kind: Kind::Labelled(label, body), span },
                _ => Expr { kind: Kind::Tagged { tag, body }, span },
            },
            kind => Expr { kind, span },
        };
        let arguments: Vec<Expr> = self.all(Parts::of(pair)).into_iter().map(label).collect();
        if arguments.iter().any(|it| matches!(it.kind, Kind::Labelled(..) | Kind::Spread(_))) {
            self.note(Construct::Label);
        }
        arguments
    }

    fn expr(&mut self, pair: Pair) -> Expr {
        let (span, rule) = (self.span(&pair), pair.as_rule());
        crate::internal::focus_on(span);
        self.exits += usize::from(matches!(rule, Rule::r#return | Rule::r#break | Rule::r#continue | Rule::escape));
        let kind = match rule {
            Rule::number => Kind::Number(literals::number(pair.as_str())),
            Rule::name => Kind::Name(self.word(pair)),
            Rule::this => Kind::This,
            Rule::block | Rule::body => Kind::Block(self.block(pair)),
            Rule::r#break => Kind::Break,
            Rule::r#continue => Kind::Continue,
            Rule::special => {
                self.calls += usize::from(pair.as_str() == "call");
                Kind::Name(self.word(pair))
            }
            // As in `a | {}`, the value is dropped.
            Rule::pipe if pair.clone().into_inner().next_back().is_some_and(|last| last.as_rule() == Rule::bar) => {
                let mut parts = self.all(Parts::of(pair));
                parts.push(Expr { kind: Kind::Block(Block::default()), span });
                Kind::Pipe(parts)
            }
            _ => {
                let mut parts = Parts::of(pair);
                let is_wrapper = matches!(
                    rule,
                    Rule::pipe
                        | Rule::both
                        | Rule::tagged
                        | Rule::expression
                        | Rule::arithmetic
                        | Rule::operand
                        | Rule::path
                        | Rule::class_path
                        | Rule::tests
                        | Rule::parentheses
                );
                if is_wrapper && parts.0.len() == 1 {
                    return self.expr(parts.must());
                }
                self.compound(rule, parts, span)
            }
        };
        Expr { kind, span }
    }

    fn compound(&mut self, rule: Rule, mut parts: Parts, span: Span) -> Kind {
        match rule {
            Rule::pipe => Kind::Pipe(self.all(parts)),
            Rule::tests => Kind::Pipe(self.all(Parts(parts.filter(|part| part.as_rule() == Rule::pipe).collect()))),
            Rule::both => Kind::Par(Rejoin::Both, self.all(parts)),
            Rule::declaration if parts.has(Rule::modifier) => {
                self.errors.push(
                    Diagnostic::new(span, "a trajectory needs a value to start from")
                        .advise("declare this first, then assign it"),
                );
                Kind::This
            }
            Rule::tagged => self.tagged(parts, span),
            Rule::expression | Rule::operand | Rule::path | Rule::class_path => self.chained(rule, parts, span),
            Rule::quantity => {
                let amounts = parts.0.make_contiguous().chunks(2);
                Kind::Number(
                    amounts.map(|part| literals::quantity(literals::number(part[0].as_str()), part[1].as_str())).sum(),
                )
            }
            Rule::arithmetic => self.chained(Rule::expression, parts, span),
            Rule::row => Kind::List(self.all(parts)),
            Rule::vector => self.vector(parts),
            Rule::text => {
                let text: String = parts.map(|part| self.unquote(&part)).collect();
                self.note_word(&text);
                Kind::Text(text)
            }
            Rule::parentheses => Kind::Tuple(self.all(parts)),
            Rule::brackets => self.brackets(parts, span),
            Rule::own_slot_value => {
                self.note(Construct::SlotObject);
                Kind::SlotValue(None, self.word(parts.must()))
            }
            Rule::spread => Kind::Spread(self.child(&mut Parts(parts.skip(1).collect()))),
            Rule::construct => {
                let proto = self.child(&mut parts);
                let new = Expr { span, kind: Kind::Slot(proto, Word { text: "new".to_owned(), span }) };
                Kind::Call(new.into(), parts.next().map(|arguments| self.arguments(arguments)).unwrap_or_default())
            }
            Rule::declaration if parts.has(Rule::constant) => self.constant(parts, span),
            Rule::declaration | Rule::binding => {
                let target: Child = self.target(parts.must()).into();
                let annotation = self.inner_child(&mut parts, Rule::annotation);
                self.file.annotated.extend(annotation.as_ref().and(target.last_name()).map(|name| name.text.clone()));
                Kind::Declare { target, annotation, value: parts.next().map(|value| self.expr(value).into()) }
            }
            Rule::function | Rule::accessor => self.function(parts),
            Rule::import | Rule::package | Rule::enumeration | Rule::form | Rule::assertion => {
                self.object_construct(rule, parts)
            }
            Rule::class => {
                let target = self.child(&mut parts);
                self.file.classes.extend(target.last_name().map(|name| name.text.clone()));
                let body = parts.0.pop_back().map(|body| self.block(body)).unwrap_or_default();
                Kind::Class { target, parents: self.all(parts), body }
            }
            _ => self.control(rule, parts, span),
        }
    }

    fn control(&mut self, rule: Rule, mut parts: Parts, span: Span) -> Kind {
        match rule {
            Rule::r#if => Kind::If {
                condition: self.child(&mut parts),
                then: self.child(&mut parts),
                otherwise: self.inner_child(&mut parts, Rule::otherwise),
            },
            Rule::r#while | Rule::r#loop | Rule::r#for => self.repetition(rule, parts, span),
            Rule::switch => {
                Kind::Switch { subject: self.child(&mut parts), cases: parts.map(|case| self.case(case)).collect() }
            }
            Rule::r#try => {
                let body = self.child(&mut parts);
                let catches: Vec<Case> =
                    std::iter::from_fn(|| parts.optional(Rule::catch)).map(|case| self.case(case)).collect();
                let otherwise = self.inner_child(&mut parts, Rule::otherwise);
                let finally = self.inner_child(&mut parts, Rule::finally);
                if catches.is_empty() && finally.is_none() {
                    self.errors.push(Diagnostic::new(span, "this `try` has neither `catch` nor `finally`"));
                }
                Kind::Try { body, catches, otherwise, finally }
            }
            Rule::throw => Kind::Throw(parts.next().map(|value| self.expr(value).into())),
            Rule::r#return => Kind::Return(parts.next().map(|value| self.expr(value).into())),
            _ => self.reactive(rule, parts, span),
        }
    }

    fn reactive(&mut self, rule: Rule, mut parts: Parts, span: Span) -> Kind {
        match rule {
            Rule::par => {
                let rejoin = parts
                    .optional(Rule::rejoin)
                    .map(|word| if word.as_str() == "or" { Rejoin::Or } else { Rejoin::And });
                if parts.0.len() < 2 {
                    self.errors
                        .push(Diagnostic::new(span, "`par` takes two or more branches").advise("add `with { … }`"));
                }
                Kind::Par(rejoin.unwrap_or(Rejoin::Never), self.all(parts))
            }
            Rule::timeout => {
                let (trigger, body) = (self.child(&mut parts), self.child(&mut parts));
                let is_value = !matches!(trigger.kind, Kind::Trigger { .. } | Kind::Lasting(..));
                let trigger =
                    if is_value { Expr { span: trigger.span, kind: Kind::Limit(trigger) }.into() } else { trigger };
                let preempted = self.inner_child(&mut parts, Rule::preempted);
                let kind = Kind::Watching {
                    trigger,
                    body,
                    preempted,
                    otherwise: self.inner_child(&mut parts, Rule::otherwise),
                };
                match self.inner_child(&mut parts, Rule::finally) {
                    None => kind,
                    finally => {
                        Kind::Try { body: Expr { kind, span }.into(), catches: Vec::new(), otherwise: None, finally }
                    }
                }
            }
            Rule::headed => self.headed(parts),
            Rule::r#await => Kind::Await(self.child(&mut parts)),
            Rule::spawn => {
                self.seen.starts_trails = true;
                Kind::Spawn { body: self.child(&mut parts), pool: parts.next().map(|pool| self.expr(pool).into()) }
            }
            Rule::pool | Rule::data | Rule::traversal | Rule::traverse | Rule::escape => self.tree(rule, parts, span),
            Rule::port => Kind::Port {
                direction: if parts.must().as_str() == "input" { Direction::Input } else { Direction::Output },
                name: self.word(parts.must()),
                parameters: parts.next().map(|parameters| self.parameters(parameters)).unwrap_or_default(),
            },
            Rule::monitor | Rule::at | Rule::whenever | Rule::waituntil | Rule::watch | Rule::r#do => {
                self.monitor(rule, parts)
            }
            Rule::external => self.external(parts),
            Rule::layout => self.layout(parts),
            Rule::test => self.misplaced_test(span),
            _ => unreachable!("the grammar has no `{rule:?}` here"),
        }
    }

    fn headed(&mut self, mut parts: Parts) -> Kind {
        let head = self.word(parts.must());
        let mut arguments = self.arguments(parts.must());
        match (parts.next(), head.text.as_str()) {
            (None, _) => Kind::Call(Expr { span: head.span, kind: Kind::Name(head) }.into(), arguments),
            (Some(body), "watching") if arguments.len() == 1 => Kind::Watching {
                trigger: arguments.remove(0).into(),
                body: self.expr(body).into(),
                preempted: self.inner_child(&mut parts, Rule::preempted),
                otherwise: None,
            },
            (Some(_), "watching") => {
                self.errors
                    .push(Diagnostic::new(head.span, "`watching` takes one trigger").advise("nest one for each"));
                Kind::This
            }
            (Some(body), "dynamic") => Kind::Dynamic(arguments, self.expr(body).into()),
            (Some(body), _) if arguments.len() == 1 => Kind::Within(arguments.remove(0).into(), self.expr(body).into()),
            (Some(_), _) => {
                self.errors.push(Diagnostic::new(head.span, "`within` takes one form").advise("join several with `+`"));
                Kind::This
            }
        }
    }

    fn chained(&mut self, rule: Rule, mut parts: Parts, span: Span) -> Kind {
        let length = if rule == Rule::expression { parts.0.len() - parts.0.len() / 2 } else { parts.0.len() };
        if self.chain + length > LONGEST_CHAIN {
            let error = Diagnostic::new(span, format!("this expression chains more than {LONGEST_CHAIN} operations"));
            self.errors.push(error.advise("split it into several statements"));
            return Kind::This;
        }
        self.chain += length;
        let expr = if rule == Rule::expression {
            let item = |part: Pair| match part.as_rule() {
                Rule::prefix => Item::Prefix(self.operator(&part)),
                Rule::infix | Rule::operator => Item::Infix(self.operator(&part)),
                _ => Item::Term(self.expr(part)),
            };
            operators::group(parts.map(item).collect()).expect("the grammar puts a term after each operator")
        } else {
            let first = self.expr(parts.must());
            parts.fold(first, |target, part| Expr {
                span: span.to(self.span(&part)),
                kind: self.postfix(target.into(), part),
            })
        };
        self.chain -= length;
        expr.kind
    }

    fn postfix(&mut self, target: Child, pair: Pair) -> Kind {
        match pair.as_rule() {
            Rule::member => Kind::Slot(target, self.word(pair)),
            Rule::slot => {
                let word = self.word(Parts::of(pair).must());
                self.seen.has_scope_tag |=
                    word.text == "scope" && target.last_name().is_some_and(|it| it.text == "Tag");
                Kind::Slot(target, word)
            }
            Rule::slot_value => {
                self.note(Construct::SlotObject);
                Kind::SlotValue(Some(target), self.word(Parts::of(pair).must()))
            }
            Rule::arguments if let Some(pieces) = self.interpolation(&target, &pair) => pieces,
            Rule::arguments => {
                let takes_statements =
                    matches!(&target.kind, Kind::Name(word) if matches!(word.text.as_str(), "detach" | "disown"));
                let arguments = self.arguments_of(pair, takes_statements);
                self.note_request(&target, &arguments);
                Kind::Call(target, arguments)
            }
            Rule::index => Kind::Index(target, self.all(Parts::of(pair))),
            Rule::step => Kind::Step { target, operator: self.operator(&pair), postfix: true },
            Rule::emission => {
                Kind::Emit(target, Parts::of(pair).next().map(|payload| self.arguments(payload)).unwrap_or_default())
            }
            Rule::trigger => {
                let mut parts = Parts::of(pair);
                let patterns = parts.optional(Rule::arguments).map(|patterns| self.arguments(patterns));
                let (span, duration) = (target.span, self.inner_child(&mut parts, Rule::lasting));
                let kind = Kind::Trigger { event: target, patterns, guard: self.inner_child(&mut parts, Rule::guard) };
                match duration {
                    Some(duration) => Kind::Lasting(Expr { kind, span }.into(), duration),
                    None => kind,
                }
            }
            Rule::message => self.sent(target, Parts::of(pair)),
            _ => {
                self.note(Construct::SlotObject);
                Kind::Property(target, self.word(Parts::of(pair).must()))
            }
        }
    }

    fn brackets(&mut self, mut parts: Parts, span: Span) -> Kind {
        let is_empty_dictionary = parts.optional(Rule::arrow).is_some();
        let (mut items, mut entries) = (Vec::new(), Vec::new());
        for mut entry in parts.map(Parts::of) {
            let first = self.expr(entry.must());
            match entry.nth(1) {
                Some(value) => entries.push((first, self.expr(value))),
                None => items.push(first),
            }
        }
        if entries.is_empty() && !is_empty_dictionary {
            return Kind::List(items);
        }
        if let Some(item) = items.first() {
            let error =
                Diagnostic::new(item.span, "this entry of a dictionary has no value").advise("write `key => value`");
            self.errors.push(error.relate(Span { end: span.start + 1, ..span }, "the dictionary"));
        }
        Kind::Dictionary(entries)
    }

    /// `<1, 2>` is a vector. `<1, 2; 3, 4>` is a matrix, and so is `<<1, 2>, <3, 4>>`, which is how one prints.
    fn vector(&mut self, parts: Parts) -> Kind {
        let has_rows = parts.has(Rule::semicolon);
        let mut rows = parts.filter(|part| part.as_rule() == Rule::row);
        if has_rows {
            return Kind::Matrix(rows.map(|row| self.expr(row)).collect());
        }
        let members = rows.next().map(|row| self.all(Parts::of(row))).unwrap_or_default();
        let is_nested = members.first().is_some_and(|first| matches!(first.kind, Kind::Vector(_)));
        if is_nested { Kind::Matrix(members) } else { Kind::Vector(members) }
    }

    fn target(&mut self, pair: Pair) -> Expr {
        let target = self.expr(pair);
        self.file.declared.extend(target.last_name().map(|name| name.text.clone()));
        target
    }

    fn case(&mut self, pair: Pair) -> Case {
        let mut parts = Parts::of(pair);
        let pattern = (parts.0.len() > 1).then(|| self.expr(parts.must()));
        Case { pattern, guard: self.inner(&mut parts, Rule::guard), body: self.expr(parts.must()) }
    }

    fn repetition(&mut self, rule: Rule, mut parts: Parts, span: Span) -> Kind {
        let flavour = match parts.optional(Rule::flavour).map(|flavour| flavour.as_str()) {
            None | Some(";") => Flavour::Semicolon,
            Some("|") => Flavour::Pipe,
            Some(_) => Flavour::Concurrent,
        };
        let header = if rule == Rule::r#loop {
            Header::Forever
        } else if rule == Rule::r#while {
            Header::While { start: None, condition: Some(self.child(&mut parts)), step: None }
        } else if let Some(mut each) = parts.optional(Rule::each).map(Parts::of) {
            Header::Each { element: Some(self.word(each.must())), collection: self.child(&mut each) }
        } else {
            let mut clauses = Parts(Parts::of(parts.must()).filter(|part| part.as_rule() == Rule::clause).collect());
            let is_count = clauses.0.len() == 1;
            match [(); 3].map(|()| self.inner_child(&mut clauses, Rule::clause)) {
                [Some(collection), ..] if is_count => Header::Each { element: None, collection },
                [start, condition, step] => {
                    self.errors.extend(is_count.then(|| Diagnostic::new(span, "this `for` has nothing to go through")));
                    Header::While { start, condition, step }
                }
            }
        };
        Kind::Loop { flavour, header, body: self.child(&mut parts) }
    }
}
