//! Measures Sinew beside its peers, checks that they print the same, and prints each ratio against its limit.

mod generator;
mod process;
mod report;
mod sections;
mod workshop;

use clap::Parser;
use report::Report;
use sections::SECTIONS;
use std::error::Error;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use workshop::Workshop;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Measures Sinew beside its peers. The exit status is 1 if a limit is missed, and 2 if a measure cannot be taken.
#[derive(Parser)]
#[command(after_help = sections::listing())]
struct Options {
    /// Use this compiler, rather than build one
    #[arg(long, value_name = "PATH")]
    sinew: Option<PathBuf>,
    /// How many turns each side takes; its best counts
    #[arg(long, value_name = "N", default_value = "9")]
    rounds: NonZeroUsize,
    /// Only write a program of N lines, as DIR/generated.u and DIR/generated.c
    #[arg(long, num_args = 2, value_names = ["N", "DIR"], exclusive = true)]
    generate: Option<Vec<String>>,
    /// The sections and measures to take; by default, all
    #[arg(value_name = "FILTER", value_parser = sections::filter)]
    filters: Vec<String>,
}

fn generate(lines: &str, folder: &Path) -> Result<ExitCode> {
    let lines = lines.parse().map_err(|_| format!("`{lines}` is not a number of lines"))?;
    for path in generator::write(lines, folder)? {
        println!("{}", path.display());
    }
    Ok(ExitCode::SUCCESS)
}

fn measure(options: Options) -> Result<ExitCode> {
    let workshop = Workshop::new(options.sinew, options.rounds.get())?;
    let (mut report, mut failed) = (Report::default(), false);
    for section in SECTIONS {
        let measures = section.selected(&options.filters);
        if measures.is_empty() {
            continue;
        }
        report.section(section.name);
        if let Err(error) = (section.run)(&workshop, &measures, &mut report) {
            eprintln!("error: {error}");
            failed = true;
        }
    }
    report.summary();
    Ok(ExitCode::from(if failed { 2 } else { u8::from(!report.holds()) }))
}

fn main() -> ExitCode {
    let options = Options::parse();
    let outcome = match options.generate.as_deref() {
        Some([lines, folder]) => generate(lines, Path::new(folder)),
        _ => measure(options),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}
