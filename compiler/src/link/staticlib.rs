//! A program as a library. It is one object, of which only the host's functions are visible, so a host can link several.

use super::{Job, header};
use crate::abi::c::{HOST_FUNCTIONS, HOST_PREFIX};
use crate::interruption::Scratch;
use std::path::{Path, PathBuf};
use std::process::Command;

/// `robot.h` for `librobot.a`.
pub fn header_path(library: &Path) -> PathBuf {
    let stem = library.file_stem().unwrap_or_default().to_string_lossy();
    library.with_file_name(format!("{}.h", stem.strip_prefix("lib").filter(|it| !it.is_empty()).unwrap_or(&stem)))
}

/// What the names in a header start with.
fn prefix(header: &Path) -> String {
    let name =
        header.file_stem().unwrap_or_default().to_string_lossy().replace(|it: char| !it.is_ascii_alphanumeric(), "_");
    if name.starts_with(|it: char| it.is_ascii_alphabetic()) { name } else { format!("program_{name}") }
}

impl Job<'_> {
    pub fn library(&self) -> Result<(), String> {
        let (work, libraries, files) = self.prepare()?;
        let [whole, archive, text] = ["sinew.o", "library.a", "header.h"].map(|name| work.path().join(name));
        let header_path = header_path(self.output);
        let prefix = prefix(&header_path);

        let (mut linker, mut objcopy) = (self.linker(&files, &whole), Command::new(self.target.tool("objcopy")));
        linker.args(&libraries.files).args(["-r", "-nostdlib", "-Wl,--force-group-allocation"]);
        for function in HOST_FUNCTIONS {
            linker.arg(format!("-Wl,-u,{HOST_PREFIX}{function}"));
            objcopy.arg(format!("--redefine-sym={HOST_PREFIX}{function}={prefix}_{function}"));
            objcopy.arg(format!("--keep-global-symbol={prefix}_{function}"));
        }
        let run = |command: &mut Command| self.run(&work, command, |_| None);
        run(&mut linker)?;
        // The linker leaves the symbols that only discarded code used as undefined, which a shared object cannot be.
        for line in run(Command::new(self.target.tool("nm")).args(["-u", "-P"]).arg(&whole))?.lines() {
            objcopy.args(line.split(' ').next().map(|name| format!("--strip-unneeded-symbol={name}")));
        }
        run(objcopy.args(["-R", ".llvmbc", "-R", ".llvmcmd"]).arg(&whole))?;
        run(Command::new(self.target.tool("ar")).arg("rcsD").args([&archive, &whole]))?;

        let flags: String = libraries.names.keys().map(|name| format!("-l{name} ")).collect();
        std::fs::write(&text, header::generate(&prefix, &self.needs.ports, &flags))
            .and_then(|()| Scratch::publish(&archive, self.output))
            // No signal comes between the two.
            .and_then(|()| std::fs::rename(text, header_path))
            .map_err(|error| self.cannot_write(error))
    }
}
