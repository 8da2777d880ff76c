//! Makes a failing program smaller, for as long as it fails in the same way.

use crate::code::Code;
use crate::grammar::{Grammar, Piece};

pub fn shrink<'a>(grammar: &Grammar, mut code: Code<'a>, fails: impl Fn(&str) -> bool) -> Code<'a> {
    // Leaving out a use frees its declaration for the next round.
    loop {
        let length = code.to_string().len();
        visit(grammar, &mut code, &mut Vec::new(), &fails);
        if code.to_string().len() == length {
            return code;
        }
    }
}

fn visit(grammar: &Grammar, root: &mut Code, path: &mut Vec<usize>, fails: &impl Fn(&str) -> bool) {
    'simpler: loop {
        let original = root.at(path).clone();
        let length = original.to_string().len();
        for candidate in simpler(grammar, &original).into_iter().filter(|it| it.to_string().len() < length) {
            *root.at(path) = candidate;
            if fails(&root.to_string()) {
                continue 'simpler;
            }
        }
        *root.at(path) = original;
        break;
    }
    for index in (0..root.at(path).parts().len()).rev() {
        path.push(index);
        visit(grammar, root, path, fails);
        path.pop();
    }
}

fn simpler<'a>(grammar: &Grammar, code: &Code<'a>) -> Vec<Code<'a>> {
    match code {
        Code::Text(_) => Vec::new(),
        Code::Lines(lines) => {
            let without = |gap: std::ops::Range<usize>| Code::Lines([&lines[..gap.start], &lines[gap.end..]].concat());
            let halves = [0..lines.len() / 2, lines.len() / 2..lines.len()].into_iter().filter(|half| half.len() > 1);
            halves.chain((0..lines.len()).rev().map(|index| index..index + 1)).map(without).collect()
        }
        Code::Rule { sort, parts } => {
            let mut candidates = match &grammar[*sort].rules[0].pieces[..] {
                [Piece::Text(text)] if *sort != "prelude" => vec![Code::Text(text.clone())],
                _ => Vec::new(),
            };
            nearest(sort, parts, &mut candidates);
            candidates
        }
    }
}

/// The outermost pieces of that sort.
fn nearest<'a>(wanted: &str, parts: &[Code<'a>], found: &mut Vec<Code<'a>>) {
    for part in parts {
        match part {
            Code::Rule { sort, .. } if *sort == wanted => found.push(part.clone()),
            _ => nearest(wanted, part.parts(), found),
        }
    }
}
