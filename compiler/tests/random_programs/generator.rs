//! Makes programs by the rules of a grammar.

use crate::code::Code;
use crate::grammar::{Grammar, Piece, Rule};
use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};

/// A file uses only some, since the compiler leaves out the support for the others and can then assume more.
const FEATURES: [&str; 14] = [
    "objects",
    "reflection",
    "closures",
    "exceptions",
    "dynamic",
    "forms",
    "lazy",
    "trees",
    "trails",
    "monitors",
    "tags",
    "futures",
    "presence",
    "trajectories",
];
/// The features that need trails.
const FIRST_CONCURRENT: usize = 8;
/// A program's size, roughly in rules.
const SIZES: std::ops::Range<u32> = 10..80;

struct Variable<'a> {
    name: String,
    kind: &'a str,
    is_assignable: bool,
}

struct Generator<'a> {
    grammar: &'a Grammar,
    rng: Rng,
    names: u32,
    variables: Vec<Variable<'a>>,
    flags: BTreeSet<&'a str>,
}

/// A file of so many programs, which share no names and run one after the other.
pub fn generate(grammar: &Grammar, seed: u64, programs: usize) -> Code<'_> {
    let mut rng = Rng::with_seed(seed);
    let (known, odds) = (if rng.bool() { FIRST_CONCURRENT } else { FEATURES.len() }, rng.f32() * 0.6 + 0.2);
    let mut flags: BTreeSet<&str> = FEATURES[..known].iter().copied().filter(|_| rng.f32() < odds).collect();
    flags.extend(FEATURES[FIRST_CONCURRENT..].iter().any(|it| flags.contains(it)).then_some("trails"));
    flags.insert(if flags.contains("trails") { "waits" } else { "sequential" });
    flags.extend(["effects", "calls"]);
    let mut generator = Generator { grammar, rng, names: 0, variables: Vec::new(), flags };
    let prelude = generator.one("prelude", 0);
    let sizes: Vec<u32> = (0..programs).map(|_| generator.rng.u32(SIZES)).collect();
    let programs = sizes.into_iter().map(|size| generator.one("program", size)).collect();
    Code::Rule { sort: "prelude", parts: vec![Code::Text(format!("{prelude}\n")), Code::Lines(programs)] }
}

impl<'a> Generator<'a> {
    fn visible(&self, kind: &str, is_assigned: bool) -> impl Iterator<Item = &Variable<'a>> {
        self.variables.iter().filter(move |it| it.kind == kind && (it.is_assignable || !is_assigned))
    }

    fn allows(&self, rule: &Rule) -> bool {
        let declares =
            |wanted| rule.pieces.iter().any(|it| matches!(it, Piece::Declare { kind, .. } if kind == wanted));
        rule.pieces.iter().all(|piece| match piece {
            Piece::Require(flag) => self.flags.contains(flag.as_str()),
            Piece::Variable { kind, is_assigned } => {
                self.visible(kind, *is_assigned).next().is_some() || declares(kind)
            }
            _ => true,
        })
    }

    fn choose(&mut self, sort: &str, size: u32) -> &'a Rule {
        let rules = &self.grammar.get(sort).unwrap_or_else(|| panic!("the grammar has no sort `{sort}`")).rules;
        let mut allowed: Vec<&Rule> = rules.iter().filter(|rule| self.allows(rule)).collect();
        // Leaves would leave a large size unused.
        let wants_leaf = (size <= 1).then_some(true).or((size > 8).then_some(false));
        if allowed.iter().any(|rule| Some(rule.is_leaf) == wants_leaf && rule.weight > 0) {
            allowed.retain(|rule| Some(rule.is_leaf) == wants_leaf);
        }
        let tickets: Vec<&Rule> = allowed.into_iter().flat_map(|it| (0..it.weight).map(move |_| it)).collect();
        self.rng.choice(tickets).unwrap_or(&rules[0])
    }

    fn many(&mut self, sort: &'a str, mut size: u32) -> Code<'a> {
        let mut lines = Vec::new();
        while size > 0 || lines.is_empty() {
            let taken = self.rng.u32(1..=(size * 2 / 3).max(size.min(8)).max(1));
            lines.push(self.one(sort, taken));
            size = size.saturating_sub(taken + 1);
        }
        Code::Lines(lines)
    }

    fn one(&mut self, sort: &'a str, size: u32) -> Code<'a> {
        let (rule, grammar) = (self.choose(sort, size), self.grammar);
        let share = |piece: &Piece| match piece {
            Piece::One(sort) | Piece::Many(sort) => grammar.get(sort).map_or(0, |sort| sort.share),
            _ => 0,
        };
        let shares: Vec<u32> = rule.pieces.iter().map(|piece| share(piece) * self.rng.u32(1..4)).collect();
        // A rule that only leads to another takes none of the size.
        let left = size.saturating_sub(u32::from(shares.iter().filter(|it| **it > 0).count() > 1 || sort == "number"));
        let total = shares.iter().sum::<u32>().max(1);

        let (mut parts, mut names, mut keeps) = (Vec::new(), BTreeMap::new(), false);
        let mut scopes = vec![(self.variables.len(), self.flags.clone())];
        for (piece, share) in rule.pieces.iter().zip(shares) {
            let mut named = |letter: char| -> String {
                self.names += u32::from(!names.contains_key(&letter));
                names.entry(letter).or_insert(format!("{letter}{}", self.names)).clone()
            };
            match piece {
                Piece::Text(text) => parts.push(Code::Text(text.clone())),
                Piece::Name(letter) => parts.push(Code::Text(named(*letter))),
                Piece::Declare { name, kind, is_assignable } => {
                    let name = named(*name);
                    self.variables.push(Variable { name, kind, is_assignable: *is_assignable });
                }
                Piece::One(sort) => parts.push(self.one(sort, (left * share + total / 2) / total)),
                Piece::Many(sort) => parts.push(self.many(sort, left * share / total)),
                Piece::Variable { kind, is_assigned } => {
                    let visible: Vec<String> = self.visible(kind, *is_assigned).map(|it| it.name.clone()).collect();
                    // The later of two, so that the nearest are used most.
                    let index = self.rng.usize(..visible.len()).max(self.rng.usize(..visible.len()));
                    parts.push(Code::Text(visible[index].clone()));
                }
                Piece::Set(flag, true) => _ = self.flags.insert(flag),
                Piece::Set(flag, false) => _ = self.flags.remove(flag.as_str()),
                Piece::Require(_) => {}
                Piece::Keep => keeps = true,
                Piece::Open => scopes.push((self.variables.len(), self.flags.clone())),
                Piece::Close => self.close(scopes.pop(), false),
            }
        }
        self.close(scopes.into_iter().next(), keeps);
        Code::Rule { sort, parts }
    }

    fn close(&mut self, scope: Option<(usize, BTreeSet<&'a str>)>, keeps: bool) {
        let (variables, flags) = scope.expect("brackets match");
        self.variables.truncate(if keeps { usize::MAX } else { variables });
        self.flags = flags;
    }
}
