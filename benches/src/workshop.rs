//! Builds the programs and their peers, in a temporary folder.

use crate::Result;
use crate::process::{self, command, run};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// Resident memory varies with the addresses that a process is given, so it is the median of several runs.
const MEMORY_RUNS: usize = 5;

pub struct Workshop {
    sinew: PathBuf,
    folder: TempDir,
    /// How many turns each side of a measure takes.
    pub rounds: usize,
}

/// A file in `programs`.
pub fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("programs").join(name)
}

/// Builds a binary of this workspace for release, in the target folder that holds this one.
pub fn cargo_build(package: &str, binary: &str) -> Result<PathBuf> {
    let executable = std::env::current_exe()?;
    let target = executable.ancestors().nth(2).ok_or("this program is not in a target folder")?;
    let cargo = std::env::var_os("CARGO").unwrap_or_else(|| env!("CARGO").into());
    let arguments = ["build", "--release", "-p", package, "--bin", binary, "--target-dir"];
    run(command(cargo, arguments).arg(target).current_dir(env!("CARGO_MANIFEST_DIR")))?;
    Ok(target.join("release").join(binary))
}

/// The command that compiles a C program, at a level of optimisation.
pub fn gcc(level: &str, source: &Path, executable: &Path) -> Command {
    // Fused multiplications round differently, and the results must be equal.
    let mut gcc = command("gcc", [level, "-ffp-contract=off", "-o"]);
    gcc.args([executable, source]).arg("-lm");
    gcc
}

impl Workshop {
    pub fn new(sinew: Option<PathBuf>, rounds: usize) -> Result<Self> {
        let sinew = sinew.map_or_else(|| cargo_build("sinew", "sinew"), Ok)?;
        Ok(Self { sinew, folder: tempfile::tempdir()?, rounds })
    }

    /// A place for something that is made.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name.replace('/', "-"))
    }

    /// The command that compiles a Sinew program.
    pub fn compiler(&self, source: &Path, executable: &Path) -> Command {
        let mut compiler = command(&self.sinew, ["compile", "-o"]);
        compiler.args([executable, source]);
        compiler
    }

    /// Compiles `programs/NAME.u`.
    pub fn sinew(&self, name: &str) -> Result<PathBuf> {
        let executable = self.path(&format!("{name}-sinew"));
        if !executable.exists() {
            run(&mut self.compiler(&source(&format!("{name}.u")), &executable))?;
        }
        Ok(executable)
    }

    /// Compiles `programs/NAME.c`.
    pub fn c(&self, name: &str, level: &str) -> Result<PathBuf> {
        let executable = self.path(&format!("{name}{level}"));
        if !executable.exists() {
            run(&mut gcc(level, &source(&format!("{name}.c")), &executable))?;
        }
        Ok(executable)
    }

    /// The peak resident memory of a program, however small.
    pub fn peak_kib(&self, program: &Path, arguments: &[&str]) -> Result<f64> {
        let mut peak = command(self.c("peak", "-O2")?, [program]);
        peak.args(arguments);
        let peaks = (0..MEMORY_RUNS).map(|_| Ok(run(&mut peak)?.stderr.trim().parse()?));
        Ok(process::median(peaks.collect::<Result<_>>()?))
    }
}
