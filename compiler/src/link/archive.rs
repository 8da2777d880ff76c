//! Builds the runtime's archive from its source. The build script uses this too, for the host.

use std::io::{Error, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

/// Makes the runtime's manifest that of a workspace of its own.
const PROFILE: &str = "\n[workspace]\n\n[profile.release]\nlto = true\ncodegen-units = 1\npanic = \"abort\"\n";

/// `files` are the runtime's, by relative path. `cargo` is the command to run, with any settings of its own.
pub fn build(files: &[(&str, &str)], folder: &Path, triple: &str, mut cargo: Command) -> Result<PathBuf> {
    for &(name, text) in files {
        let (path, text) =
            (folder.join(name), if name == "Cargo.toml" { format!("{text}{PROFILE}") } else { text.to_owned() });
        std::fs::create_dir_all(path.parent().unwrap_or(folder))?;
        // An unchanged file keeps its date, so that cargo does not build it again.
        if std::fs::read_to_string(&path).ok().is_none_or(|old| old != text) {
            std::fs::write(path, text)?;
        }
    }
    // What an enclosing build asks for is not meant for the runtime.
    for variable in
        ["RUSTFLAGS", "CARGO_ENCODED_RUSTFLAGS", "RUSTC_WORKSPACE_WRAPPER", "CLIPPY_ARGS", "CARGO_BUILD_BUILD_DIR"]
    {
        cargo.env_remove(variable);
    }
    cargo.current_dir(folder).args([
        "rustc",
        "--release",
        "--crate-type",
        "staticlib",
        "--target",
        triple,
        "--target-dir",
        "target",
    ]);
    let outcome = cargo.output()?;
    if !outcome.status.success() {
        return Err(Error::other(format!("cargo failed:\n{}", String::from_utf8_lossy(&outcome.stderr).trim_end())));
    }
    Ok(folder.join("target").join(triple).join("release/libsinew_rt.a"))
}
