//! Groups a flat sequence of operators and terms by precedence.

use super::ast::{Expr, Kind, Word};
use std::iter::Peekable;

pub enum Item {
    Prefix(Word),
    Infix(Word),
    Term(Expr),
}

const ASSIGNMENT: u8 = 1;
const COMPARISON: u8 = 6;
const UNARY: u8 = 13;
const POWER: u8 = 14;

fn precedence(operator: &str) -> u8 {
    match operator {
        "~" => 2,
        "||" => 3,
        "&&" => 4,
        "in" | "not in" => 5,
        "==" | "!=" | "===" | "!==" | "~=" | "=~=" | "<" | "<=" | ">" | ">=" | "is" => COMPARISON,
        "bitor" => 7,
        "^" => 8,
        "bitand" => 9,
        "<<" | ">>" => 10,
        "+" | "-" => 11,
        "*" | "/" | "%" => 12,
        "**" => POWER,
        _ => ASSIGNMENT,
    }
}

/// The usual spelling of an operator that has several.
pub fn canonical(operator: &str) -> &str {
    match operator {
        "and" => "&&",
        "or" => "||",
        "not" => "!",
        "xor" => "^",
        "not_eq" => "!=",
        _ if operator.starts_with("not") => "not in",
        _ => operator,
    }
}

type Items = Peekable<std::vec::IntoIter<Item>>;

pub fn group(items: Vec<Item>) -> Option<Expr> {
    climb(&mut items.into_iter().peekable(), 0)
}

fn next_infix(items: &mut Items, wanted: impl Fn(u8) -> bool) -> Option<Word> {
    match items.next_if(|item| matches!(item, Item::Infix(operator) if wanted(precedence(&operator.text))))? {
        Item::Infix(operator) => Some(operator),
        _ => None,
    }
}

fn unary(operator: Word, operand: Expr) -> Expr {
    let span = operator.span.to(operand.span);
    let kind = match (operator.text.as_str(), &operand.kind) {
        ("-", Kind::Number(number)) => Kind::Number(-number),
        ("++" | "--", _) => Kind::Step { target: operand.into(), operator, postfix: false },
        _ => Kind::Unary(operator, operand.into()),
    };
    Expr { kind, span }
}

fn climb(items: &mut Items, least: u8) -> Option<Expr> {
    let mut left = match items.next()? {
        Item::Term(term) => term,
        Item::Prefix(operator) | Item::Infix(operator) => unary(operator, climb(items, UNARY)?),
    };
    while let Some(operator) = next_infix(items, |level| level >= least) {
        let level = precedence(&operator.text);
        let right = climb(items, if matches!(level, ASSIGNMENT | POWER) { level } else { level + 1 })?;
        let mut span = left.span.to(right.span);
        let kind = match operator.text.as_str() {
            "&&" => Kind::And(left.into(), right.into()),
            "||" => Kind::Or(left.into(), right.into()),
            "~" => Kind::Lasting(left.into(), right.into()),
            text if level == ASSIGNMENT => {
                let operator = (text != "=").then_some(operator);
                Kind::Assign { target: left.into(), operator, value: right.into() }
            }
            _ if level == COMPARISON => {
                let mut chain = vec![(operator, right)];
                while let Some(operator) = next_infix(items, |level| level == COMPARISON) {
                    let next = climb(items, COMPARISON + 1)?;
                    span = span.to(next.span);
                    chain.push((operator, next));
                }
                Kind::Compare(left.into(), chain)
            }
            _ => Kind::Binary(left.into(), operator, right.into()),
        };
        left = Expr { kind, span };
    }
    Some(left)
}
