//! An object file → an executable or a library, with the runtime's archives and the system's C linker.

mod archive;
mod header;
mod libraries;
pub mod runtime;
mod staticlib;
pub mod target;

use crate::interruption::Scratch;
use crate::ir::{Foreign, Port};
use libraries::Libraries;
pub use staticlib::header_path;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use target::Target;

/// What an object file calls, and what it offers to a host.
#[derive(Default)]
pub struct Needs {
    pub(crate) extensions: Vec<&'static str>,
    pub(crate) foreigns: Vec<Foreign>,
    pub(crate) ports: Vec<Port>,
}

impl Needs {
    /// The files beside the source that `from` may name.
    pub fn files(&self) -> Vec<PathBuf> {
        self.foreigns.iter().filter_map(|it| Some(it.folder.join(it.library.as_ref()?))).collect()
    }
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

/// What a tool says when the machine is at fault, and what that means.
const SHORTAGES: [(&str, &str); 7] = [
    ("No space left on device", "the disk is full"),
    ("Disk quota exceeded", "the disk is full"),
    ("File size limit exceeded", "it would pass the limit on the size of a file"),
    ("File too large", "it would pass the limit on the size of a file"),
    ("memory exhausted", "there is not enough memory"),
    ("out of memory", "there is not enough memory"),
    ("Cannot allocate memory", "there is not enough memory"),
];

impl Job<'_> {
    fn cannot_write(&self, reason: impl std::fmt::Display) -> String {
        format!("cannot write {}: {reason}", self.output.display())
    }

    /// Runs one of the system's tools, and gives what it has printed. If it fails, `explain` may put what it has said
    /// in the user's terms.
    fn run(
        &self,
        work: &Scratch,
        command: &mut Command,
        explain: impl Fn(&str) -> Option<String>,
    ) -> Result<String, String> {
        let tool = command.get_program().display().to_string();
        let outcome = work.run(command).map_err(|error| format!("cannot run `{tool}`: {error}"))?;
        if outcome.status.success() {
            return Ok(String::from_utf8_lossy(&outcome.stdout).into_owned());
        }
        let said = match outcome.status.signal() {
            Some(libc::SIGXFSZ) => "File too large".into(),
            Some(_) => outcome.status.to_string().into(),
            None => String::from_utf8_lossy(&outcome.stderr),
        };
        // A line that a compiler of C quotes from its source has a bar before it.
        let says = |words| said.lines().any(|line| line.contains(words) && !line.contains(" | "));
        let shortage = SHORTAGES.iter().find(|it| says(it.0)).map(|it| self.cannot_write(it.1));
        Err(shortage.or_else(|| explain(&said)).unwrap_or_else(|| format!("`{tool}` failed:\n{}", said.trim_end())))
    }

    /// A folder beside the output, what to link from C, and the files of the program and of the runtime.
    fn prepare(&self) -> Result<(Scratch, Libraries<'_>, Vec<PathBuf>), String> {
        self.target.check_linker()?;
        let work = Scratch::beside(self.output).map_err(|error| self.cannot_write(error))?;
        let libraries = Libraries::find(self, &work)?;
        let write = |name: &str, bytes| {
            let path = work.path().join(name);
            std::fs::write(&path, bytes).map(|()| path).map_err(|error| self.cannot_write(error))
        };
        let mut files = vec![write("program.o", self.object)?];
        for part in runtime::parts(&self.needs.extensions) {
            files.push(match part.embedded(self.target) {
                Some(archive) => write(&format!("{}.a", part.name), archive)?,
                None => runtime::cached_archive(part, self.target)?,
            });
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
            self.run(&work, linker.args(["-lm", "-lpthread", "-ldl"]), |said| libraries.explain(said))
        };
        // A static executable does not depend on the version of the robot's C library, but a library may be only shared.
        match link(self.target.is_static()) {
            Err(_) if self.target.is_static() && libraries.may_be_shared() => link(false),
            outcome => outcome,
        }?;
        Scratch::publish(&executable, self.output).map_err(|error| self.cannot_write(error))
    }
}
