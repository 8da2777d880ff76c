//! Makes the pages of `docs/library/`: one for each public class with those nested in it, and an index.

use crate::comments::{Block, Item, Kind, Library};
use crate::support::root;
use std::collections::{BTreeMap, BTreeSet};
use std::{fs, io};

const NOTICE: &str = "<!-- Generated from the doc comments in std/: see docs/contributing.md. -->\n";
const INTRODUCTION: &str = "# The library

Each example is a whole program, and `//>` gives the lines that it prints. A member shown without parentheses is read
without them. In a signature, `to?` may be left out, and `var more[]` takes any number of arguments.

| class | what it is |
|---|---|
";

/// The parts and the members of each public class.
type Classes<'a> = BTreeMap<&'a str, Vec<&'a Item>>;

fn outermost(class: &str) -> &str {
    class.split('.').next().unwrap_or(class)
}

fn link(class: &str) -> String {
    let anchor =
        if class.contains('.') { format!("#{}", class.replace('.', "").to_lowercase()) } else { String::new() };
    format!("[{class}]({}.md{anchor})", outermost(class))
}

fn comment(item: &Item) -> String {
    let block = |block: &Block| match block {
        Block::Prose(lines) => format!("\n{}\n", lines.join("\n")),
        Block::Example(example) => {
            let shown: Vec<&str> = example
                .lines
                .iter()
                .map(String::as_str)
                .filter(|&it| it != "//! alone" && !it.starts_with("//! needs "))
                .collect();
            format!("\n```\n{}\n```\n", shown.join("\n"))
        }
    };
    item.comment.iter().map(block).collect()
}

/// The first sentence that is said of a class.
fn summary(items: &[&Item]) -> String {
    let Some(Block::Prose(lines)) = items.iter().filter(|item| item.is_class()).find_map(|item| item.comment.first())
    else {
        return String::new();
    };
    let text = lines.join(" ").replace('|', "\\|");
    text.split_inclusive(". ").next().unwrap_or_default().trim_end().to_owned()
}

fn section(class: &str, classes: &Classes) -> String {
    let (items, heading) = (&classes[class], if class.contains('.') { "\n##" } else { "#" });
    let mut text = format!("{heading} {class}\n");
    text.extend(items.iter().filter(|item| item.is_class()).map(|item| comment(item)));
    for item in items {
        if let Kind::Class { parents, .. } = &item.kind
            && let public = parents.iter().filter(|parent| classes.contains_key(parent.as_str()))
            && let links @ [_, ..] = &public.map(|parent| link(parent)).collect::<Vec<_>>()[..]
        {
            text += &format!("\nIt inherits from {}.\n", links.join(", "));
        }
    }
    for item in items {
        if let Kind::Member { signature, .. } = &item.kind {
            text += &format!("\n{}# `{signature}`\n{}", heading.trim_start(), comment(item));
        }
    }
    text
}

fn pages(library: &Library) -> BTreeMap<String, String> {
    let mut classes = Classes::new();
    for file in &library.files {
        // The file that introduces a class comes before those that continue it.
        for part in file.items.chunk_by(|_, next| !next.is_class()) {
            let items = classes.entry(&part[0].class).or_default();
            let introduces =
                part[0].examples().next().is_some() && items.iter().all(|it| it.comment.is_empty() || !it.is_class());
            let position = if introduces { 0 } else { items.len() };
            items.splice(position..position, part);
        }
    }
    classes.retain(|class, _| !library.is_private(class));
    let (mut pages, mut index) = (BTreeMap::new(), NOTICE.to_owned() + INTRODUCTION);
    for (class, items) in &classes {
        let page = pages.entry(format!("{}.md", outermost(class))).or_insert_with(|| NOTICE.to_owned());
        *page += &section(class, &classes);
        if !class.contains('.') {
            index += &format!("| {} | {} |\n", link(class), summary(items));
        }
    }
    pages.insert("README.md".to_owned(), index);
    pages
}

/// The pages that differ from what the comments give. With `SINEW_TEST_REWRITE` set, they are put right instead.
pub fn stale_pages(library: &Library) -> io::Result<Vec<String>> {
    let (folder, pages) = (root().join("docs/library"), pages(library));
    let mut names: BTreeSet<String> = pages.keys().cloned().collect();
    for entry in fs::read_dir(&folder).into_iter().flatten() {
        names.insert(entry?.file_name().display().to_string());
    }
    names.retain(|name| fs::read_to_string(folder.join(name)).ok().as_ref() != pages.get(name));
    if std::env::var_os("SINEW_TEST_REWRITE").is_none() {
        let advice = "run `SINEW_TEST_REWRITE=1 cargo test --test library_docs reference`";
        let stale = Vec::from_iter(names).join(", ");
        return Ok(Vec::from_iter((!stale.is_empty()).then(|| format!("stale in docs/library: {stale}\n{advice}"))));
    }
    fs::create_dir_all(&folder)?;
    for name in names {
        match pages.get(&name) {
            Some(page) => fs::write(folder.join(name), page)?,
            None => fs::remove_file(folder.join(name))?,
        }
    }
    Ok(Vec::new())
}
