//! Decides how each block of a page is run, and names those that would not be.

use crate::page::{Block, Page};
use crate::support::root;
use libtest_mimic::Failed;
use std::path::Path;
use std::{fs, io};

pub struct Plan<'a> {
    pub page: &'a Page,
    /// Programs that state their output.
    pub programs: Vec<&'a Block>,
    /// Blocks for the shell.
    pub commands: Vec<&'a Block>,
    pub problems: Vec<String>,
}

impl Block {
    pub fn is_for_the_shell(&self) -> bool {
        ["sh", "console"].contains(&self.language.as_str())
    }

    fn is_program(&self) -> bool {
        self.language == "sinew" && self.text.contains("//>") && self.excerpt_of().is_none()
    }

    fn excerpt_of(&self) -> Option<&str> {
        self.file.as_deref().filter(|file| file.starts_with("examples/"))
    }

    /// Writes it into the folder, if it is a file that the reader is to save.
    pub fn save(&self, folder: &Path) -> io::Result<()> {
        let saved = self.file.as_ref().filter(|_| self.excerpt_of().is_none());
        saved.map_or(Ok(()), |file| fs::write(folder.join(file), &self.text))
    }

    /// The code of a program, or the commands of a block for the shell.
    fn active_text(&self) -> String {
        match self.language.as_str() {
            "console" => self.text.lines().filter(|line| line.starts_with("$ ")).collect(),
            _ if self.is_for_the_shell() || self.is_program() => self.text.clone(),
            _ => String::new(),
        }
    }
}

/// Whether a later block that is run names the file or imports it, before another block replaces it.
fn is_used(file: &str, later: &[Block]) -> bool {
    let name = file.rsplit('/').next().unwrap_or(file);
    let import = format!("import {}", name.trim_end_matches(".u"));
    let mut users = later.iter().take_while(|it| it.file.as_deref() != Some(file)).map(Block::active_text);
    users.any(|text| text.contains(name) || text.contains(&import))
}

fn objection(block: &Block, later: &[Block]) -> Option<String> {
    if let Some(file) = block.excerpt_of()
        && !fs::read_to_string(root().join(file)).is_ok_and(|whole| whole.contains(&block.text))
    {
        return Some(format!("these lines are not in {file}"));
    }
    match &block.file {
        _ if block.is_for_the_shell() || block.is_program() => None,
        Some(file) => (!is_used(file, later)).then(|| format!("no later block of the page uses {file}")),
        None => Some("this is no `sh`, no `console`, no `sinew` with a `//>`, and it names no file".to_owned()),
    }
}

impl<'a> Plan<'a> {
    pub fn of(page: &'a Page) -> Self {
        let problem = |(index, block): (usize, &Block)| {
            Some(format!("{}: {}", block.place, objection(block, &page.blocks[index + 1..])?))
        };
        Self {
            page,
            programs: page.blocks.iter().filter(|block| block.is_program()).collect(),
            commands: page.blocks.iter().filter(|block| block.is_for_the_shell()).collect(),
            problems: page.blocks.iter().enumerate().filter_map(problem).collect(),
        }
    }
}

pub fn test_refusals() -> Result<(), Failed> {
    let unrun = [
        "```\necho(1);  //> 1\n```",
        "```sinew\necho(1)\n```",
        "```python\nprint(1)\n```",
        "Text.\n\n    echo(1)",
        "- item\n  ```sh",
        "~~~sh",
        "```xml tree.xml\n<root/>\n```\n```console\n$ ls\ntree.xml\n```",
        "```text a.txt\n1\n```\n```text a.txt\n2\n```\n```sh\ncat a.txt\n```",
        "```sinew examples/rover.u\ninput NOWHERE;\n```\n```sh\nsinew run examples/rover.u\n```",
    ];
    for text in unrun {
        assert_eq!(Plan::of(&Page::parse("page.md", text)).problems.len(), 1, "{text}");
    }
    Ok(())
}
