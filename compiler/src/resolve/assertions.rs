//! `assert`.

use super::Resolver;
use super::core::{Expr, sequence};
use crate::abi::SendMode;
use crate::syntax::ast::{self, Kind};

/// What holds of two values for which a comparison does not.
fn opposite(operator: &str) -> Option<&'static str> {
    const PAIRS: [(&str, &str); 5] = [("==", "!="), ("===", "!=="), ("<", ">="), (">", "<="), ("in", "not in")];
    PAIRS.into_iter().find_map(|(a, b)| (operator == a).then_some(b).or((operator == b).then_some(a)))
}

impl Resolver<'_> {
    pub(super) fn assertion(&mut self, claims: &[ast::Expr], span: crate::source::Span) -> Expr {
        let checks = self.scoped(|it| claims.iter().map(|claim| it.claim(claim)).collect());
        if self.is_in_test {
            return sequence![Expr::Sequence(checks), Expr::VOID];
        }
        let class = self.class_value("System");
        let is_off = self.send_at(SendMode::Read, "ndebug", vec![class], span);
        Expr::branch(self.truth(is_off, span), Expr::VOID, sequence![Expr::Sequence(checks), Expr::VOID])
    }

    fn claim(&mut self, claim: &ast::Expr) -> Expr {
        let (left, operator, right) = match &claim.kind {
            Kind::Declare { .. } | Kind::Constant(_) | Kind::Function(_) | Kind::Class { .. } | Kind::Import(..) => {
                return self.expr(claim);
            }
            Kind::Compare(left, chain) if let [(operator, right)] = &**chain => (left, operator, right),
            Kind::Binary(left, operator, right) => (left, operator, &**right),
            _ => return self.plain_claim(claim),
        };
        let Some(opposite) = opposite(&operator.text) else { return self.plain_claim(claim) };
        let mut out = Vec::new();
        let [left, right] = [&**left, right].map(|operand| {
            let value = self.expr(operand);
            self.hold(value, &mut out)
        });
        let (first, second) = (self.read(left), self.read(right));
        let holds = self.operate(first, operator, second);
        let args = vec![self.source_text(claim.span), self.read(left), self.text(opposite), self.read(right)];
        let fail = self.send_to_class("Assertion", "$failComparison", args, claim.span);
        out.push(Expr::branch(self.truth(holds, claim.span), Expr::VOID, fail));
        Expr::Sequence(out)
    }

    fn plain_claim(&mut self, claim: &ast::Expr) -> Expr {
        let (holds, args) = (self.condition(claim), vec![self.source_text(claim.span)]);
        Expr::branch(holds, Expr::VOID, self.send_to_class("Assertion", "$fail", args, claim.span))
    }
}
