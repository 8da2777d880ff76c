//! What the command gives to editors and shells.

use super::outputs::print;
use super::sources::{options, translate};
use crate::{Error, cli};
use clap::CommandFactory;
use sinew::pipeline::{Emit, Options, problem_as_json};

/// It changes only if a field goes, or changes its meaning.
const JSON_VERSION: u32 = 1;

/// `sinew check --format json`
pub fn check(source: &cli::Source) -> Result<(), Error> {
    let of_file = |message: &str| problem_as_json(&source.file.display().to_string(), message);
    let (lines, outcome) = match translate(source, Options { json: true, ..options(Emit::Verdict, 2, None)? }) {
        Ok(compiled) => (compiled.remarks, Ok(())),
        Err(Error::Compiler(lines)) => (lines, Err(Error::Reported)),
        Err(Error::Environment(message)) => (of_file(&message), Err(Error::Reported)),
        Err(error) => return Err(error),
    };
    let diagnostics = lines.lines().filter(|line| !line.is_empty()).collect::<Vec<_>>().join(",");
    print(format!("{{\"version\":{JSON_VERSION},\"diagnostics\":[{diagnostics}]}}\n").as_bytes())?;
    outcome
}

pub fn completions(shell: clap_complete::Shell) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut cli::Command::command(), "sinew", &mut script);
    print(&script)
}
