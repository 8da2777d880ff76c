//! Reads the classes and members of the library with their doc comments, from the layout of lines as the compiler does.

use regex::Regex;
use std::io;
use std::path::Path;

pub struct Library {
    pub files: Vec<File>,
}

pub struct File {
    pub name: String,
    pub items: Vec<Item>,
}

/// A class, a continuation of one, or a member whose name does not start with `$`.
pub struct Item {
    pub class: String,
    pub kind: Kind,
    pub line: usize,
    pub comment: Vec<Block>,
}

pub enum Kind {
    /// `is_explained` if a plain `//` comment stands above it.
    Class { parents: Vec<String>, is_explained: bool },
    /// `signature` is `size`, `find(wanted, from = 0)` or `tick = 0`.
    Member { name: String, signature: String },
}

pub enum Block {
    Prose(Vec<String>),
    Example(Example),
}

pub struct Example {
    pub first_line: usize,
    pub lines: Vec<String>,
}

impl Example {
    /// Whether it cannot run without a device, a network or `sinew test`.
    pub fn needs_equipment(&self) -> bool {
        self.lines.iter().any(|line| line.starts_with("//! needs "))
    }

    /// The lines that it must print.
    pub fn expected(&self) -> Vec<&str> {
        let after_marks = self.lines.iter().filter_map(|line| Some(line.split_once("//>")?.1));
        after_marks.map(|text| text.strip_prefix(' ').unwrap_or(text)).collect()
    }
}

impl Item {
    pub fn title(&self) -> String {
        match &self.kind {
            Kind::Class { .. } => self.class.clone(),
            Kind::Member { name, .. } => format!("{}.{name}", self.class),
        }
    }

    pub fn is_class(&self) -> bool {
        matches!(self.kind, Kind::Class { .. })
    }

    pub fn examples(&self) -> impl Iterator<Item = &Example> {
        self.comment.iter().filter_map(|block| if let Block::Example(example) = block { Some(example) } else { None })
    }
}

fn blocks(comment: &[(usize, &str)]) -> Vec<Block> {
    let is_code = |text: &str| text.starts_with("    ");
    let runs = comment.chunk_by(|a, b| !a.1.is_empty() && !b.1.is_empty() && is_code(a.1) == is_code(b.1));
    runs.filter(|run| !run[0].1.is_empty())
        .map(|run| {
            let lines = |indent: usize| run.iter().map(|(_, text)| text[indent..].to_owned()).collect();
            if is_code(run[0].1) {
                Block::Example(Example { first_line: run[0].0, lines: lines(4) })
            } else {
                Block::Prose(lines(0))
            }
        })
        .collect()
}

/// The text up to the body or the end of a declaration, on one line.
fn head(declaration: &str) -> String {
    let (mut depth, mut in_string, mut is_escaped) = (0, false, false);
    let ends = |character: char| {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '"' => in_string = !in_string,
            _ if in_string => {}
            '(' | '[' => depth += 1,
            ')' | ']' => depth -= 1,
            '{' | ';' => return depth == 0,
            _ => {}
        }
        false
    };
    let lines = declaration[..declaration.find(ends).unwrap_or(0)].lines();
    lines.map(str::trim).collect::<Vec<_>>().join(" ")
}

fn items(text: &str) -> Vec<Item> {
    let pattern = |source| Regex::new(source).expect("a pattern");
    let header = pattern(r"^class ([\w.]+)(?: *: *([\w., ]*\w))?");
    let member = pattern(r"^  (function|get|var) ('[^']+'|[\w$]+)");
    let private_default = pattern(r" = (void\b|\$\w+(\([^()]*\))?)");
    let (mut items, mut comment, mut class, mut previous, mut offset) = (Vec::new(), Vec::new(), "Global", "", 0);
    for (line, source) in (1..).zip(text.split_inclusive('\n')) {
        if let Some(said) = source.trim().strip_prefix("///") {
            comment.push((line, said.strip_prefix(' ').unwrap_or(said)));
        } else if let Some(found) = header.captures(source) {
            class = found.get(1).map_or(class, |name| name.as_str());
            let parents = found.get(2).iter().flat_map(|all| all.as_str().split(", ")).map(str::to_owned).collect();
            let kind = Kind::Class { parents, is_explained: previous.starts_with("// ") };
            items.push(Item { class: class.to_owned(), kind, line, comment: blocks(&comment) });
        } else if let Some(found) =
            member.captures(source).filter(|found| !found[2].trim_start_matches('\'').starts_with('$'))
        {
            let (name, rest) = (found[2].to_owned(), head(&text[offset + found[0].len()..]));
            let signature = match &found[1] {
                "get" => name.clone() + rest.trim_start_matches("()"),
                "var" => format!("{name} {rest}"),
                _ => name.clone() + &private_default.replace_all(&rest, "?"),
            };
            let kind = Kind::Member { name, signature };
            items.push(Item { class: class.to_owned(), kind, line, comment: blocks(&comment) });
        }
        if !source.trim_start().starts_with("//") {
            comment.clear();
        }
        (previous, offset) = (source, offset + source.len());
    }
    items
}

impl Library {
    pub fn read(folder: &Path) -> io::Result<Self> {
        let mut files = Vec::new();
        for entry in std::fs::read_dir(folder)? {
            let entry = entry?;
            let name = entry.file_name().display().to_string();
            if name.ends_with(".u") {
                files.push(File { name, items: items(&std::fs::read_to_string(entry.path())?) });
            }
        }
        files.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Self { files })
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.files.iter().flat_map(|file| &file.items)
    }

    /// Whether the class, or the one that holds it, has a plain comment and no doc comment.
    pub fn is_private(&self, class: &str) -> bool {
        let parts = || self.items().filter(|item| item.is_class() && item.class == class);
        parts().all(|part| part.comment.is_empty())
            && (parts().any(|part| matches!(part.kind, Kind::Class { is_explained: true, .. }))
                || class.rsplit_once('.').is_some_and(|(holder, _)| self.is_private(holder)))
    }

    /// What the public classes and members of a file lack.
    pub fn omissions(&self, file: &File) -> Vec<String> {
        let lack = |item: &Item| {
            // One part of a class speaks for all.
            let parts: Vec<&Item> = match item.kind {
                Kind::Class { .. } => self.items().filter(|it| it.is_class() && it.class == item.class).collect(),
                Kind::Member { .. } => vec![item],
            };
            if !parts.iter().any(|part| matches!(part.comment.first(), Some(Block::Prose(_)))) {
                Some("a doc comment")
            } else if parts
                .iter()
                .flat_map(|part| part.examples())
                .all(|it| it.expected().is_empty() && !it.needs_equipment())
            {
                Some("an example with `//>`")
            } else {
                None
            }
        };
        let public = file.items.iter().filter(|item| !self.is_private(&item.class));
        public
            .filter_map(|item| Some(format!("std/{}:{}: {} lacks {}", file.name, item.line, item.title(), lack(item)?)))
            .collect()
    }
}
