//! An object file → an executable or a library, with the runtime's archives and the system's C linker.

mod archive;
mod header;
mod libraries;
pub mod runtime;
mod staticlib;
pub mod target;

use crate::ir::{Foreign, Port};
use libraries::Libraries;
pub use staticlib::header_path;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use target::Target;
use tempfile::TempDir;

/// What an object file calls, and what it offers to a host.
#[derive(Default)]
pub struct Needs {
    pub(crate) extensions: Vec<&'static str>,
    pub(crate) foreigns: Vec<Foreign>,
    pub(crate) ports: Vec<Port>,
}

pub struct Job<'a> {
    pub object: &'a [u8],
    pub needs: &'a Needs,
    pub target: Target,
    /// Where libraries of C are, besides the system's folders.
    pub folders: &'a [PathBuf],
    /// It is written whole or not at all.
    pub output: &'a Path,
}

/// Runs one of the system's tools. If that fails, `explain` may put what it has said in the user's terms.
fn run(command: &mut Command, explain: impl Fn(&str) -> Option<String>) -> Result<(), String> {
    let tool = command.get_program().display().to_string();
    let outcome = command.env("LC_ALL", "C").stdin(Stdio::null()).output();
    let outcome = outcome.map_err(|error| format!("cannot run `{tool}`: {error}"))?;
    let said = String::from_utf8_lossy(&outcome.stderr);
    match outcome.status.success() {
        true => Ok(()),
        false => Err(explain(&said).unwrap_or_else(|| format!("`{tool}` failed:\n{}", said.trim_end()))),
    }
}

impl Job<'_> {
    fn cannot_write(&self, error: std::io::Error) -> String {
        format!("cannot write {}: {error}", self.output.display())
    }

    /// A folder beside the output, what to link from C, and the files of the program and of the runtime.
    fn prepare(&self) -> Result<(TempDir, Libraries<'_>, Vec<PathBuf>), String> {
        self.target.check_linker()?;
        let folder = self.output.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let work = tempfile::Builder::new().prefix(".sinew").tempdir_in(folder);
        let work = work.map_err(|error| self.cannot_write(error.kind().into()))?;
        let libraries = Libraries::find(self, work.path())?;
        let mut files = vec![work.path().join("program.o")];
        std::fs::write(&files[0], self.object).map_err(|error| self.cannot_write(error))?;
        for part in runtime::parts(&self.needs.extensions) {
            files.push(runtime::archive(part, self.target, work.path())?);
        }
        Ok((work, libraries, files))
    }

    fn linker(&self, files: &[PathBuf], output: &Path) -> Command {
        let mut linker = Command::new(self.target.linker());
        linker.args(files).arg("-o").arg(output).arg("-Wl,--gc-sections,-z,noexecstack");
        // Each archive has its own copy of Rust's library, which is private but for a few symbols that are alike in all.
        // The runtime also replaces a function of the unwinder.
        linker.arg("-Wl,--allow-multiple-definition");
        linker
    }

    pub fn executable(&self) -> Result<(), String> {
        let (work, libraries, files) = self.prepare()?;
        let executable = work.path().join("program");
        let link = |is_static: bool| {
            let mut linker = self.linker(&files, &executable);
            linker.arg("-Wl,--as-needed").args(&libraries.files).args(libraries.flags(is_static));
            run(linker.args(["-lm", "-lpthread", "-ldl"]), |said| libraries.explain(said))
        };
        // A static executable does not depend on the version of the robot's C library, but a library may be only shared.
        match link(self.target.is_static()) {
            Err(_) if self.target.is_static() && libraries.may_be_shared() => link(false),
            outcome => outcome,
        }?;
        std::fs::rename(executable, self.output).map_err(|error| self.cannot_write(error))
    }
}
