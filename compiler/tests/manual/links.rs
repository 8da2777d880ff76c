//! Follows the links of the manual and of the library's pages, and the names of pages in the source.

use crate::page::Page;
use crate::support::root;
use regex::Regex;
use std::path::Path;
use std::{fs, io};

const SOURCES: [&str; 8] = ["benches", "compiler", "examples", "extensions", "runtime-rt", "std", "tests", "tools"];

fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("a pattern")
}

/// As GitHub makes them from headings.
fn anchors(page: &Page) -> Vec<String> {
    let headings = page.prose.iter().filter_map(|(_, line)| line.strip_prefix('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|it: char| !(it.is_alphanumeric() || "-_".contains(it)), "")
    };
    headings.map(anchor).collect()
}

/// `target` is a path from `folder`, perhaps with an anchor.
fn leads_somewhere(folder: &Path, target: &str) -> bool {
    match target.split_once('#') {
        None => folder.join(target).exists(),
        Some((file, anchor)) => fs::read_to_string(folder.join(file))
            .is_ok_and(|text| anchors(&Page::parse(file, &text)).iter().any(|it| it == anchor)),
    }
}

fn broken_in_sources(path: &Path, mention: &Regex, problems: &mut Vec<String>) -> io::Result<()> {
    if path.is_dir() {
        return fs::read_dir(path)?.try_for_each(|entry| broken_in_sources(&entry?.path(), mention, problems));
    }
    let text = fs::read_to_string(path).unwrap_or_default();
    let lost = mention.find_iter(&text).filter(|found| !leads_somewhere(&root(), found.as_str()));
    problems.extend(lost.map(|found| format!("{}: there is no {}", path.display(), found.as_str())));
    Ok(())
}

pub fn broken(manual: &[Page]) -> io::Result<Vec<String>> {
    let (link, code, test) = (pattern(r"\]\(([^)\s]+)\)"), pattern("`[^`]*`"), pattern(r"--test (\w+)"));
    let mut problems = Vec::new();
    for page in manual.iter().chain(&Page::all_in(&["docs/library"])?) {
        let path = root().join(&page.name);
        let folder = path.parent().expect("a folder");
        for (number, line) in &page.prose {
            let mut expect = |is_there: bool, what: &str| {
                problems.extend((!is_there).then(|| format!("{}:{number}: there is no {what}", page.name)));
            };
            for (_, [target]) in link.captures_iter(&code.replace_all(line, "")).map(|found| found.extract()) {
                let own = if target.starts_with('#') { page.name.rsplit('/').next().unwrap_or_default() } else { "" };
                expect(target.starts_with("https://") || leads_somewhere(folder, &format!("{own}{target}")), target);
            }
            for (whole, [name]) in test.captures_iter(line).map(|found| found.extract()) {
                let files = [format!("{name}.rs"), format!("{name}/main.rs")];
                expect(files.iter().any(|file| root().join("compiler/tests").join(file).exists()), whole);
            }
        }
    }
    let mention = pattern(r"\bdocs/[\w/-]+\.md(#[\w-]+)?");
    for folder in SOURCES {
        broken_in_sources(&root().join(folder), &mention, &mut problems)?;
    }
    Ok(problems)
}

/// The pages that the contents do not lead to.
pub fn unlisted(pages: &[Page]) -> Vec<String> {
    let contents = pages.iter().find(|page| page.name == "docs/README.md").expect("the contents");
    let is_listed = |name: &str| contents.prose.iter().any(|(_, line)| line.contains(&format!("]({name})")));
    let names = pages.iter().filter_map(|page| page.name.strip_prefix("docs/"));
    names.filter(|&name| name != "README.md" && !is_listed(name)).map(|it| format!("the contents lack {it}")).collect()
}
