//! Takes a page of Markdown apart into code blocks and prose.

use crate::support::root;
use regex::Regex;
use std::sync::LazyLock;
use std::{fs, io};

pub struct Page {
    /// Its path from the root of the project.
    pub name: String,
    pub blocks: Vec<Block>,
    /// The other lines, each with its number.
    pub prose: Vec<(usize, String)>,
}

pub struct Block {
    /// `page:line`
    pub place: String,
    /// The first word after the fence. It is empty for a block that is indented, or that stands in a list or a quotation.
    pub language: String,
    /// The second word.
    pub file: Option<String>,
    pub text: String,
}

impl Page {
    pub fn all_in(folders: &[&str]) -> io::Result<Vec<Self>> {
        let mut pages = Vec::new();
        for folder in folders {
            for entry in fs::read_dir(root().join(folder))? {
                let name = format!("{folder}/{}", entry?.file_name().display());
                if name.ends_with(".md") {
                    pages.push(Self::parse(name.trim_start_matches("./"), &fs::read_to_string(root().join(&name))?));
                }
            }
        }
        pages.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(pages)
    }

    pub fn parse(name: &str, text: &str) -> Self {
        static OTHER_CODE: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"^[ >]*(    |\t|```|~~~|<pre)").expect("a pattern"));
        let mut page = Self { name: name.to_owned(), blocks: Vec::new(), prose: Vec::new() };
        let mut lines = (1..).zip(text.lines());
        while let Some((number, line)) = lines.next() {
            let place = format!("{name}:{number}");
            if let Some(heading) = line.strip_prefix("```") {
                let body = lines.by_ref().map(|(_, line)| line).take_while(|&line| line != "```");
                let text = body.flat_map(|line| [line, "\n"]).collect();
                let mut words = heading.split_whitespace().map(str::to_owned);
                page.blocks.push(Block { place, language: words.next().unwrap_or_default(), file: words.next(), text });
            } else if OTHER_CODE.is_match(line) {
                page.blocks.push(Block { place, language: String::new(), file: None, text: line.to_owned() });
            } else {
                page.prose.push((number, line.to_owned()));
            }
        }
        page
    }
}
