//! The `sinew` command: files, processes and exit statuses around the compiler.

mod cli;
mod command;
mod runner;

use clap::Parser;
use cli::Command;
use command::outputs::{cannot_print, print};
use command::sources::{options, read_source, translate};
use command::{compile, editors, new, run, targets};
use sinew::interruption;
use sinew::pipeline::Emit;
use std::io::{self, Write};
use std::process::ExitCode;

enum Error {
    /// The command line asks for what cannot be.
    Usage(String),
    Environment(String),
    /// Diagnostics, as they are shown.
    Compiler(String),
    /// Standard output has said what is wrong.
    Reported,
}

fn perform(command: Command) -> Result<(), Error> {
    match command {
        Command::New { name } => new::project(&name),
        Command::Compile(command) => compile::compile(&command),
        Command::Run(command) => run::run(&command),
        Command::Check(cli::Check { source, format: cli::Format::Json }) => editors::check(&source),
        Command::Check(cli::Check { source, .. }) => translate(&source, options(Emit::Verdict, 2, None)?).map(drop),
        Command::Test(command) => command::memory::check().and_then(|()| runner::test(&command)),
        Command::Completions { shell } => editors::completions(shell),
        Command::Targets => targets::list(),
    }
}

fn main() -> ExitCode {
    interruption::install();
    let outcome = match Command::try_parse() {
        Ok(command) => perform(command),
        Err(mistake) if mistake.use_stderr() => mistake.exit(),
        Err(help) => help.print().map_err(cannot_print),
    };
    interruption::heed();
    let (status, message) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Error::Reported) => return ExitCode::FAILURE,
        Err(Error::Usage(message)) => (2, format!("error: {message}\n")),
        Err(Error::Environment(message)) => (1, format!("error: {message}\n")),
        Err(Error::Compiler(message)) => (1, message),
    };
    // There is nowhere left to report a failure to write this.
    io::stderr().write_all(message.as_bytes()).unwrap_or_default();
    ExitCode::from(status)
}
