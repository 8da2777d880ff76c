//! The pairs of monitors, tags and trajectories.

use super::{Builder, Parts, Rule};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::*;

impl Builder<'_> {
    pub(super) fn monitor(&mut self, rule: Rule, mut parts: Parts) -> Kind {
        match rule {
            Rule::waituntil => Kind::WaitUntil(self.child(&mut parts)),
            Rule::watch => Kind::Watch(self.child(&mut parts)),
            Rule::r#do if parts.0.len() < 2 || parts.0[0].as_rule() != Rule::block => self.do_block(parts),
            Rule::r#do => Kind::Until {
                body: self.child(&mut parts),
                configuration: self.child(&mut parts),
                actual: parts.next().map(|actual| self.expr(actual).into()),
            },
            Rule::at | Rule::whenever => {
                parts.optional(Rule::flavour);
                let manner = if rule == Rule::at { self.manner(&mut parts) } else { Manner::Whenever };
                let (trigger, exits) = (self.child(&mut parts), self.exits);
                let (body, otherwise) = (self.child(&mut parts), parts.next().map(|clause| self.expr(clause).into()));
                self.seen.has_leaving_handler |= self.exits > exits;
                Kind::Monitor { manner, trigger, body, otherwise }
            }
            _ => {
                let (word, flavour) =
                    (parts.must().as_str(), parts.optional(Rule::flavour).map(|flavour| flavour.as_str()));
                let (trigger, body) = (self.child(&mut parts), self.child(&mut parts));
                match word {
                    "every" => {
                        let overlaps = flavour != Some("|") && !matches!(trigger.kind, Kind::Trigger { .. });
                        Kind::Loop {
                            flavour: if overlaps { Flavour::Concurrent } else { Flavour::Pipe },
                            header: Header::Every(trigger),
                            body,
                        }
                    }
                    "stopif" => {
                        let trigger = Expr { span: trigger.span, kind: Kind::WaitUntil(trigger) }.into();
                        Kind::Watching { trigger, body, preempted: None, otherwise: None }
                    }
                    _ => Kind::FreezeIf { trigger, body },
                }
            }
        }
    }

    fn manner(&mut self, parts: &mut Parts) -> Manner {
        let Some(word) = parts.optional(Rule::word) else { return Manner::Overlap };
        match word.as_str() {
            "async" => Manner::Overlap,
            "sync" => Manner::Sync,
            "queue" => Manner::Queue,
            "drop" => Manner::Drop,
            "restart" => Manner::Restart,
            "latest" => Manner::Latest,
            other => {
                let error = Diagnostic::new(self.span(&word), format!("`{other}` is not a way to run a handler"));
                self.errors.push(error.advise("write `sync`, `queue`, `drop`, `restart` or `latest`"));
                Manner::Overlap
            }
        }
    }

    /// `tag: statement`, or an assignment with modifiers.
    pub(super) fn tagged(&mut self, mut parts: Parts, span: Span) -> Kind {
        let first = self.child(&mut parts);
        let modifiers = std::iter::from_fn(|| parts.optional(Rule::modifier)).map(Parts::of);
        let modifiers: Vec<(Word, Expr)> =
            modifiers.map(|mut it| (self.word(it.must()), self.expr(it.must()))).collect();
        if modifiers.is_empty() {
            return Kind::Tagged { tag: first, body: self.child(&mut parts) };
        }
        match first.kind {
            Kind::Assign { target, operator: None, value } if parts.0.is_empty() => {
                Kind::Trajectory { target, value, modifiers }
            }
            _ => {
                let error =
                    Diagnostic::new(modifiers[0].0.span, "a modifier such as `time:` can only follow `target = value`");
                self.errors
                    .push(error.relate(Span { end: first.span.end, ..span }, "if this is a statement, it needs a `;`"));
                Kind::This
            }
        }
    }
}
