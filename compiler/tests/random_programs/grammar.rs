//! Reads the rules by which programs are made, from the files in `grammar/`.
//!
//! `[statement 3]` opens the rules of a *sort*; the number is its share of the size of what holds it, 1 by default.
//! Each line below is a weight, a `.` if the rule may be used when no size is left, and a template. An indented line
//! goes on with the template. The first rule of a sort is used when no other fits, and is what shrinking tries first.
//!
//! | between backquotes | |
//! |---|---|
//! | `sort`, `sort*` | one of that sort; as many as the size allows, each on a line |
//! | `a` | a name, which is new for each use of the rule |
//! | `a:kind`, `a=kind` | from here, that name is a variable of that kind; with `=` it may be assigned |
//! | `@kind`, `=kind` | a variable of that kind; one that may be assigned. Without one the rule is not used |
//! | `+flag`, `-flag`, `?flag` | sets it, clears it, requires it |
//! | `(`, `)` | what is declared or set between them ends there, as it does at the end of the rule |
//! | `keep` | the variables of the rule outlive it |

use std::collections::BTreeMap;

pub enum Piece {
    Text(String),
    One(String),
    Many(String),
    Name(char),
    Declare { name: char, kind: String, is_assignable: bool },
    Variable { kind: String, is_assigned: bool },
    Set(String, bool),
    Require(String),
    Open,
    Close,
    Keep,
}

pub struct Rule {
    pub weight: u32,
    pub is_leaf: bool,
    pub pieces: Vec<Piece>,
}

pub struct Sort {
    pub share: u32,
    pub rules: Vec<Rule>,
}

pub type Grammar = BTreeMap<String, Sort>;

fn piece(word: &str) -> Piece {
    let (first, rest) = (char::from(word.as_bytes()[0]), word[1..].to_owned());
    match (first, rest.chars().next()) {
        ('(', _) => Piece::Open,
        (')', _) => Piece::Close,
        ('@' | '=', _) => Piece::Variable { kind: rest, is_assigned: first == '=' },
        ('+' | '-', _) => Piece::Set(rest, first == '+'),
        ('?', _) => Piece::Require(rest),
        (name, None) => Piece::Name(name),
        (name, Some(mark @ (':' | '='))) => Piece::Declare { name, kind: rest[1..].into(), is_assignable: mark == '=' },
        _ if word == "keep" => Piece::Keep,
        _ => word.strip_suffix('*').map_or_else(|| Piece::One(word.into()), |sort| Piece::Many(sort.into())),
    }
}

fn rule(line: &str) -> Rule {
    let (weight, template) = line.split_once(' ').unwrap_or((line, ""));
    let mut pieces = Vec::new();
    for (index, part) in template.split('`').enumerate() {
        match index % 2 {
            0 => pieces.extend((!part.is_empty()).then(|| Piece::Text(part.into()))),
            _ => pieces.extend(part.split_whitespace().map(piece)),
        }
    }
    let is_leaf = weight.ends_with('.');
    Rule { weight: weight.trim_end_matches('.').parse().expect("a rule starts with its weight"), is_leaf, pieces }
}

/// Several files may add rules to one sort.
pub fn read(files: impl IntoIterator<Item = String>) -> Grammar {
    let (mut grammar, mut current) = (Grammar::new(), String::new());
    for text in files {
        let text = text.replace("\n  ", "\r");
        for line in text.split('\n').filter(|line| !line.is_empty() && !line.starts_with('#')) {
            if let Some(header) = line.strip_prefix('[').and_then(|line| line.strip_suffix(']')) {
                let (name, share) = header.split_once(' ').unwrap_or((header, "1"));
                current = name.to_owned();
                grammar
                    .entry(name.to_owned())
                    .or_insert(Sort { share: share.parse().expect("a share"), rules: vec![] });
            } else {
                grammar.get_mut(&current).expect("a rule has a sort").rules.push(rule(&line.replace('\r', "\n")));
            }
        }
    }
    grammar
}
