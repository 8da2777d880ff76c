//! The ways to build and run a program, which must all give what `-O0` gives.

use crate::support::{Outcome, run, sinew};
use std::process::Command;

#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Build {
    pub level: &'static str,
    /// The emulator and the target, unless it is for this machine.
    pub target: Option<(&'static str, &'static str)>,
    pub stresses: bool,
}

pub const REFERENCE: Build = Build { level: "-O0", target: None, stresses: false };
pub const OPTIMISED: Build = Build { level: "-O2", ..REFERENCE };
pub const STRESSED: Build = Build { stresses: true, ..OPTIMISED };
pub const AARCH64: Build = Build { target: Some(("qemu-aarch64", "aarch64-unknown-linux-gnu")), ..OPTIMISED };
pub const RISCV64: Build = Build { target: Some(("qemu-riscv64", "riscv64gc-unknown-linux-gnu")), ..OPTIMISED };

/// Seconds of CPU time, after which a compile or a run is taken to be endless.
const CPU_LIMIT: &str = "--cpu=30";

pub struct Failure {
    pub build: Build,
    /// What a shrunk program must still show.
    pub symptom: String,
    pub details: String,
}

impl Build {
    fn failure(self, symptom: &str, details: String) -> Failure {
        Failure { build: self, symptom: symptom.to_owned(), details }
    }

    fn run(self, source: &str) -> Result<Outcome, Failure> {
        let folder = tempfile::tempdir().expect("a folder");
        std::fs::write(folder.path().join("random.u"), source).expect("the program is written");
        let limited = || {
            let mut command = Command::new("prlimit");
            command.arg(CPU_LIMIT).current_dir(folder.path());
            command
        };
        let mut compile = limited();
        compile.arg(sinew().get_program()).args(["compile", "random.u", self.level]);
        let compiled = run(compile.args(self.target.iter().flat_map(|(_, triple)| ["--target", triple])), "");
        if compiled.status != 0 {
            let error = compiled.stderr.lines().find(|line| line.contains("error: ")).unwrap_or("the compiler died");
            return Err(self.failure(&error.replace(|it: char| it.is_ascii_digit(), ""), compiled.stderr.clone()));
        }
        let mut program = limited();
        program.args(self.target.map(|(emulator, _)| emulator)).arg("./random");
        // No tag reaches a monitor that an actor has installed, so only the limit ends it.
        program.envs([("SINEW_CLOCK", "virtual"), ("SINEW_FOR", "5min"), ("QEMU_RESERVED_VA", "2G")]);
        let outcome = run(program.envs(self.stresses.then_some(("SINEW_STRESS_COLLECTOR", "1"))), "");
        match outcome.status {
            0 => Ok(outcome),
            // A cleanup may wait for an event that never comes.
            1 if outcome.stderr.contains("error: deadlock") => Ok(outcome),
            status => Err(self.failure(&format!("it ends with status {status}"), outcome.stderr)),
        }
    }
}

/// Gives what the program prints.
pub fn compare(source: &str, builds: &[Build]) -> Result<String, Failure> {
    let wanted = REFERENCE.run(source)?;
    for &build in builds.iter().filter(|build| **build != REFERENCE) {
        let got = build.run(source)?;
        for (stream, wanted, got) in [("output", &wanted.stdout, &got.stdout), ("error", &wanted.stderr, &got.stderr)] {
            if wanted != got {
                let diff = similar::TextDiff::from_lines(wanted, got).unified_diff().to_string();
                return Err(build.failure(&format!("its standard {stream} differs from that of -O0"), diff));
            }
        }
    }
    Ok(wanted.stdout)
}
