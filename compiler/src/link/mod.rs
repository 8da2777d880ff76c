//! An object file → an executable, with the runtime's archives and the system's C linker.

mod archive;
pub mod runtime;
pub mod target;

use std::path::Path;
use std::process::{Command, Stdio};
use target::Target;

/// Writes `output` whole or not at all. `extensions` are those that the object calls.
pub fn link(object: &[u8], extensions: &[&str], target: Target, output: &Path) -> Result<(), String> {
    target.check_linker()?;
    let cannot_write = |error: std::io::Error| format!("cannot write {}: {error}", output.display());
    let folder = output.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let work = tempfile::Builder::new()
        .prefix(".sinew")
        .tempdir_in(folder)
        .map_err(|error| cannot_write(error.kind().into()))?;
    let [program, executable] = ["program.o", "program"].map(|name| work.path().join(name));
    std::fs::write(&program, object).map_err(cannot_write)?;
    let archives = runtime::parts(extensions).map(|part| runtime::archive(part, target, work.path()));
    let archives = archives.collect::<Result<Vec<_>, _>>()?;

    let mut linker = Command::new(target.linker());
    linker
        .arg(&program)
        .args(archives)
        .arg("-o")
        .arg(&executable)
        .args(["-Wl,--gc-sections,--strip-debug,--as-needed,-z,noexecstack", "-lm"]);
    // Each archive has its own copy of Rust's library, which is private but for a few symbols that are alike in all.
    linker.args((!extensions.is_empty()).then_some("-Wl,--allow-multiple-definition"));
    // A static executable does not depend on the version of the robot's C library.
    linker.args(target.is_static().then_some("-static")).args(["-lpthread", "-ldl"]).stdin(Stdio::null());
    let outcome = linker.output().map_err(|error| format!("cannot run the linker `{}`: {error}", target.linker()))?;
    if !outcome.status.success() {
        return Err(format!(
            "the linker `{}` failed:\n{}",
            target.linker(),
            String::from_utf8_lossy(&outcome.stderr).trim_end()
        ));
    }
    std::fs::rename(executable, output).map_err(cannot_write)
}
