//! Runs the examples that have a line `//! needs`, among the stand-ins of the lab.
//!
//! Those of one file make one program, whose argument chooses among them. Each must reach its end without an error, and
//! print its `//>` lines if it has any.

use crate::comments::{Example, File, Item, Library};
use crate::lab::{self, Equipment, Job, Report};
use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::fs;
use std::path::Path;

const END: &str = "@@ the example ends";
/// Their examples go on until they are aborted.
const ENDLESS: [&str; 2] = ["ros.Node.serve", "serial.Port.each"];

/// Examples of one file that need the same. `None` stands for `sinew test`.
pub struct Batch<'a> {
    pub file: &'a File,
    pub equipment: Option<Equipment>,
    examples: Vec<(&'a Item, &'a Example)>,
}

pub fn batches(library: &Library) -> Vec<Batch<'_>> {
    let mut batches = Vec::new();
    for file in &library.files {
        let mut kinds = BTreeMap::<_, Vec<_>>::new();
        for item in &file.items {
            for example in item.examples().filter(|example| example.needs_equipment()) {
                kinds.entry(Equipment::of(&example.lines.join("\n"))).or_default().push((item, example));
            }
        }
        batches.extend(kinds.into_iter().map(|(equipment, examples)| Batch { file, equipment, examples }));
    }
    batches
}

impl Batch<'_> {
    /// Each example stays on the lines that it has in its file, so diagnostics point there. Its imports go to the top.
    fn program(&self) -> String {
        let import = regex::Regex::new(r"import \w+;").expect("a pattern");
        let (mut lines, mut imports) = (Vec::new(), BTreeSet::new());
        for (item, example) in &self.examples {
            let limit = if ENDLESS.contains(&item.title().as_str()) { "timeout (1s) " } else { "" };
            lines.resize(example.first_line - 2, String::new());
            lines.push(format!("if (System.arguments[0] == \"{}\") {{ {limit}{{", example.first_line));
            for line in &example.lines {
                imports.extend(import.find_iter(line).map(|found| found.as_str()));
                lines.push(import.replace_all(line, "").into_owned());
            }
            // The handlers that it has installed get some time to run.
            lines.push(format!("}}; sleep(250ms); echo({END:?}); System.exit(0) }};"));
        }
        String::from_iter(imports) + &lines.join("\n")
    }

    fn blame(&self, (item, example): &(&Item, &Example), report: &Report) -> String {
        let place = format!("std/{}:{}: {}", self.file.name, example.first_line, item.title());
        format!("{place}: status {}\n{}", report.status, report.printed)
    }

    fn failed_tests(&self, folder: &Path) -> Result<Vec<String>, Box<dyn Error>> {
        let mut problems = Vec::new();
        for owned in &self.examples {
            fs::write(folder.join("example.u"), owned.1.lines.join("\n"))?;
            let report = lab::shell(folder, "sinew test example.u", &[]);
            problems.extend((report.status != 0).then(|| self.blame(owned, &report)));
        }
        Ok(problems)
    }
}

fn is_right(example: &Example, report: &Report) -> bool {
    let (lines, expected): (Vec<&str>, _) = (report.printed.lines().collect(), example.expected());
    let complains = lines.iter().any(|line| line.starts_with("error: ") || line.starts_with("warning: "));
    let end = lines.iter().position(|&line| line == END);
    report.status == 0 && !complains && end.is_some_and(|end| expected.is_empty() || lines[..end] == expected)
}

/// The batches all have the same equipment.
pub fn failures(batches: &[Batch]) -> Result<Vec<String>, Box<dyn Error>> {
    let (folder, mut jobs, mut problems) = (tempfile::tempdir()?, Vec::new(), Vec::new());
    let Some(equipment) = batches[0].equipment else {
        for batch in batches {
            problems.extend(batch.failed_tests(folder.path())?);
        }
        return Ok(problems);
    };
    for batch in batches {
        let source = folder.path().join(&batch.file.name);
        let program = source.with_extension("example");
        fs::write(&source, batch.program())?;
        lab::compile(&source, &program, &[])?;
        let job =
            |(_, example): &(_, &Example)| Job { program: program.clone(), argument: example.first_line.to_string() };
        jobs.extend(batch.examples.iter().map(job));
    }
    let all = batches.iter().flat_map(|batch| batch.examples.iter().map(move |owned| (batch, owned)));
    for ((batch, owned), report) in all.zip(lab::perform(equipment, &jobs)?) {
        problems.extend((!is_right(owned.1, &report)).then(|| batch.blame(owned, &report)));
    }
    Ok(problems)
}
