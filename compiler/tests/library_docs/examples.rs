//! Runs the examples of one file of the library.
//!
//! They make one program, in which each stays on the lines that it has in that file, so diagnostics point there.

use crate::comments::{Example, File, Item};
use crate::support::{run, sinew};
use std::io;

/// Printed after each example.
const END: &str = "@@ the example ends";
/// What only the top level can declare.
const DECLARATIONS: [&str; 5] = ["data ", "input ", "output ", "extern ", "import "];

type Owned<'a> = (&'a Item, &'a Example);

fn is_alone(example: &Example) -> bool {
    example.lines.iter().any(|line| line.starts_with("//! ") || DECLARATIONS.iter().any(|it| line.starts_with(it)))
}

fn program(examples: &[Owned]) -> String {
    let mut lines: Vec<String> = Vec::new();
    for (_, example) in examples {
        lines.resize(example.first_line - 1, String::new());
        if let Some(before) = lines.last_mut().filter(|_| !is_alone(example)) {
            before.push('{');
        }
        lines.extend(example.lines.iter().cloned());
        lines.push(if is_alone(example) { String::new() } else { format!("}}; echo({END:?}); ") });
    }
    lines.join("\n")
}

fn check(file: &File, examples: &[Owned], level: &str) -> io::Result<Vec<String>> {
    let folder = tempfile::tempdir()?;
    let (source, scenario, empty) =
        (folder.path().join(&file.name), folder.path().join("scenario"), folder.path().join("empty"));
    std::fs::write(&source, program(examples))?;
    std::fs::create_dir(&empty)?;
    let mut command = sinew();
    command.current_dir(empty).arg("run").arg(&source).args([level, "--clock", "virtual"]);
    let inputs: Vec<&str> = examples[0].1.lines.iter().filter_map(|line| line.strip_prefix("//! input ")).collect();
    if !inputs.is_empty() {
        std::fs::write(&scenario, inputs.join("\n"))?;
        command.arg("--inputs").arg(scenario);
    }
    let outcome = run(&mut command, "");

    let blame = |(item, example): &Owned| format!("std/{}:{}: {}", file.name, example.first_line, item.title());
    let lines: Vec<&str> = outcome.stdout.lines().collect();
    let outputs: Vec<&[&str]> = lines.split(|&line| line == END).collect();
    let mut problems = Vec::new();
    if outcome.status != 0 || !outcome.stderr.is_empty() {
        let mentions = |(_, example): &&Owned| {
            let mut lines = example.first_line..=example.first_line + example.lines.len();
            lines.any(|line| outcome.stderr.contains(&format!("{}:{line}:", source.display())))
        };
        let culprit = examples.iter().find(mentions).or(examples.get(outputs.len() - 1));
        let place = culprit.map_or_else(|| format!("std/{}", file.name), blame);
        problems.push(format!("{place}: status {}\n{}", outcome.status, outcome.stderr));
    }
    let finished = outputs.len() - problems.len();
    for (owned, printed) in examples.iter().zip(&outputs[..finished]) {
        let expected = owned.1.expected();
        if expected != *printed {
            problems.push(format!("{}: expected {expected:?}, printed {printed:?}", blame(owned)));
        }
    }
    let (ends, late) = (outputs.len() - 1, outputs[outputs.len() - 1]);
    if problems.is_empty() && !is_alone(examples[0].1) {
        if let Some(owned) = examples.get(ends) {
            problems.push(format!("{}: it ends the program, so it needs `//! alone`", blame(owned)));
        } else if !late.is_empty() {
            problems.push(format!("std/{}: printed {late:?} after the last example", file.name));
        }
    }
    Ok(problems)
}

fn refusal(file: &File, owned: &Owned) -> io::Result<Option<String>> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("example.u"), program(&[*owned]))?;
    let outcome = run(sinew().current_dir(folder.path()).args(["check", "example.u"]), "");
    let place = format!("std/{}:{}: {}", file.name, owned.1.first_line, owned.0.title());
    Ok((outcome.status != 0 || !outcome.stderr.is_empty()).then(|| format!("{place}\n{}", outcome.stderr)))
}

pub fn failures(file: &File, level: &str) -> io::Result<Vec<String>> {
    let all = file.items.iter().flat_map(|item| item.examples().map(move |example| (item, example)));
    let (equipped, all): (Vec<Owned>, Vec<Owned>) = all.partition(|(_, example)| example.needs_equipment());
    let (alone, together): (Vec<Owned>, Vec<Owned>) = all.into_iter().partition(|(_, example)| is_alone(example));
    let mut problems = Vec::new();
    // `equipped.rs` runs these, some only among the slow tests. Here each is checked as a whole program, at one level.
    for owned in equipped.iter().filter(|_| level == "-O0") {
        problems.extend(refusal(file, owned)?);
    }
    for examples in alone.chunks(1).chain([together.as_slice()]).filter(|examples| !examples.is_empty()) {
        problems.extend(check(file, examples, level)?);
    }
    Ok(problems)
}
