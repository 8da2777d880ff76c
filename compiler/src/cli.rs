//! The command line's grammar.

use clap::{Args, Parser, ValueEnum};
use sinew::link::target::Target;
use sinew::pipeline::{Dialect, Emit};
use std::ffi::OsString;
use std::path::PathBuf;

/// Compiles robot behaviour to native executables
#[derive(Parser)]
#[command(name = "sinew", version)]
pub enum Command {
    /// Start a project: a folder with a small robot and its test
    New {
        /// The folder, which must not exist yet
        name: PathBuf,
    },
    /// Compile a program to an executable
    Compile(Compile),
    /// Compile a program and run it
    Run(Run),
    /// Report a program's errors without compiling it
    Check(Check),
    /// Find tests, and run them on the virtual clock
    Test(crate::runner::Test),
    /// List the targets, and what each still lacks on this machine
    Targets,
    /// Print a script that makes a shell complete this command
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Source {
    /// The program
    pub file: PathBuf,
    /// The version of urbiscript that it is written in
    #[arg(long, default_value = "3")]
    pub dialect: Dialect,
    /// Prove that every instant ends and that nothing is allocated after the first, and report the memory needed
    #[arg(long)]
    pub bounded: bool,
    /// Behave as a session of urbiscript: stamp the output, show each top-level value, and go on after an error
    #[arg(long, conflicts_with = "bounded")]
    pub transcript: bool,
    /// Keep the `test` blocks; the program then runs the one that its first argument names
    #[arg(long, conflicts_with_all = ["bounded", "transcript"])]
    pub tests: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    /// For people, on standard error
    Text,
    /// For editors, on standard output
    Json,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub source: Source,
    /// How to give the errors and the warnings
    #[arg(long, default_value = "text")]
    pub format: Format,
}

#[derive(Args)]
pub struct Program {
    #[command(flatten)]
    pub source: Source,
    /// -O0 keeps every value and every call dynamic; the behaviour is the same
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=3))]
    pub level: u8,
    /// A folder with libraries that `extern` names; the executable looks there too
    #[arg(short = 'L', value_name = "FOLDER")]
    pub folders: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Compile {
    #[command(flatten)]
    pub program: Program,
    /// Where to write [default: FILE without its extension, in the current folder; standard output for a dump]
    #[arg(short, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// The machine to compile for; `sinew targets` lists them
    #[arg(long, value_name = "TRIPLE", value_parser = Target::named)]
    pub target: Option<Target>,
    /// Stop at a stage, and show or write what it has made
    #[arg(long, value_name = "STAGE")]
    pub emit: Option<Emit>,
    /// List, by line, what stays dynamic or needs a frame or an allocation in code that repeats, and why
    #[arg(long, conflicts_with = "emit")]
    pub explain: bool,
    /// Show the library's functions too
    #[arg(long, requires = "emit")]
    pub with_library: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Clock {
    /// Sleep until each deadline
    Real,
    /// Jump from deadline to deadline
    Virtual,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub program: Program,
    /// How time passes [default: real]
    #[arg(long)]
    pub clock: Option<Clock>,
    /// Take the inputs from a file of lines such as `1.5s MOVE 300 "left"`
    #[arg(long, value_name = "SCENARIO")]
    pub inputs: Option<PathBuf>,
    /// End the program after so much logical time, such as 10s or 2min
    #[arg(long = "for", value_name = "DURATION", value_parser = duration)]
    pub limit: Option<String>,
    /// Log all that enters the program, as MCAP
    #[arg(long, value_name = "LOG")]
    pub record: Option<PathBuf>,
    /// Repeat the run of a log, at full speed and without touching the world
    #[arg(long, value_name = "LOG", conflicts_with = "record")]
    pub replay: Option<PathBuf>,
    /// Write a timeline: a page if OUT ends in .html, and else Chrome's trace format
    #[arg(long, value_name = "OUT")]
    pub trace: Option<PathBuf>,
    /// Warn of each instant that takes longer, such as 5ms
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    pub max_reaction: Option<String>,
    /// The program's own arguments; put `--` before them if the first starts with `-`
    #[arg(trailing_var_arg = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

pub fn duration(text: &str) -> Result<String, &'static str> {
    sinew::abi::duration::parse(text)
        .map(|_| text.to_owned())
        .ok_or("expected a duration such as 10s, 250ms or 1min30s")
}
