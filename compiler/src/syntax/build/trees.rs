//! The pairs of `data`, pools and `traverse`.

use super::{Builder, Parts, Rule};
use crate::source::Span;
use crate::syntax::ast::*;
use std::rc::Rc;

impl Builder<'_> {
    pub(super) fn tree(&mut self, rule: Rule, mut parts: Parts, span: Span) -> Kind {
        match rule {
            Rule::data => {
                let name = self.word(parts.must());
                let tag =
                    |mut it: Parts| (self.word(it.must()), it.next().map_or(Vec::new(), |it| self.parameters(it)));
                let data = Rc::new(Data { name, tags: parts.map(Parts::of).map(tag).collect() });
                self.file.data.push(data.clone());
                Kind::Data(data)
            }
            Rule::pool => {
                let (name, node_type) = (self.word(parts.must()), self.inner_child(&mut parts, Rule::annotation));
                self.seen.starts_trails |= node_type.is_none();
                self.seen.has_node_pool |= node_type.is_some();
                let type_name = node_type.as_ref().and_then(|it| it.last_name());
                self.file.pools.extend(type_name.map(|it| (name.text.clone(), it.clone())));
                Kind::Pool { name, node_type, capacity: parts.next().map(|size| self.expr(size).into()) }
            }
            Rule::traversal => {
                let (node, root) = (self.word(parts.must()), self.child(&mut parts));
                if let Some(body) = parts.next() {
                    return Kind::Traversal { node, root, body: self.expr(body).into() };
                }
                // Without a body, it calls a function of the program's own.
                let name = |word: Word| Child::new(Expr { span: word.span, kind: Kind::Name(word) });
                let word = |text: &str| Word { text: text.to_owned(), span: Span { end: node.span.start - 1, ..span } };
                let (callee, operator) = (name(word("traverse")), word("in"));
                Kind::Call(callee, vec![Expr { span, kind: Kind::Binary(name(node), operator, root) }])
            }
            Rule::traverse => Kind::Traverse(self.child(&mut parts)),
            _ => Kind::Escape(parts.next().map(|value| self.expr(value).into())),
        }
    }
}
