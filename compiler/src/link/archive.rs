//! Builds the archive of the runtime, or of an extension, from its source. The build script uses this too, for the host.

use std::io::{Error, Result};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// Optimising a large crate as a whole takes minutes, so one that a user waits for has a profile of its own.
pub const PROFILE: &str = "[profile.release]\nlto = true\ncodegen-units = 1\npanic = \"abort\"\n\n\
    [profile.large]\ninherits = \"release\"\nlto = \"off\"\ncodegen-units = 4\nopt-level = 2\n";

/// Whether a part is built when a program first needs it, and not with the compiler.
pub fn is_on_demand(files: &[(&str, &str)]) -> bool {
    files.iter().any(|(path, text)| path.ends_with("/Cargo.toml") && text.lines().any(|it| it == "on-demand = true"))
}

/// Removes what another version has left under `path`, since a module that has moved would be found twice.
fn remove_others(path: &Path, folder: &Path, files: &[(&str, &str)]) -> Result<()> {
    if path.is_dir() {
        std::fs::read_dir(path)?.try_for_each(|entry| remove_others(&entry?.path(), folder, files))
    } else if path.exists() && files.iter().all(|file| folder.join(file.0) != path) {
        std::fs::remove_file(path)
    } else {
        Ok(())
    }
}

/// Builds the crate `sinew-NAME`. `files` are all that it needs, by their paths in the repository. `cargo` is the
/// command to run, with any settings of its own, and `run` runs it.
pub fn build(
    name: &str,
    files: &[(&str, &str)],
    folder: &Path,
    triple: &str,
    mut cargo: Command,
    run: impl Fn(&mut Command) -> Result<Output>,
) -> Result<PathBuf> {
    let members: Vec<&str> = files.iter().filter_map(|(path, _)| path.strip_suffix("/Cargo.toml")).collect();
    let manifest = format!("[workspace]\nmembers = {members:?}\nresolver = \"3\"\n\n{PROFILE}");
    members.iter().try_for_each(|member| remove_others(&folder.join(member), folder, files))?;
    for &(path, text) in files.iter().chain([&("Cargo.toml", manifest.as_str())]) {
        let path = folder.join(path);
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
        if cargo.get_envs().all(|(own, _)| own != variable) {
            cargo.env_remove(variable);
        }
    }
    let profile = if is_on_demand(files) { "large" } else { "release" };
    cargo.current_dir(folder).args([
        "rustc",
        "--profile",
        profile,
        "--crate-type",
        "staticlib",
        "--target-dir",
        "target",
    ]);
    let outcome = run(cargo.args(["--package", &format!("sinew-{name}"), "--target", triple]))
        .map_err(|error| Error::new(error.kind(), format!("cannot run `cargo`: {error}")))?;
    if !outcome.status.success() {
        return Err(Error::other(format!("cargo failed:\n{}", String::from_utf8_lossy(&outcome.stderr).trim_end())));
    }
    Ok(folder.join("target").join(triple).join(format!("{profile}/libsinew_{name}.a")))
}

/// Copies an archive without bitcode, which the linker ignores, and without the debug information of Rust's library,
/// which would be most of an executable.
pub fn strip(objcopy: &str, from: &Path, to: &Path, run: impl Fn(&mut Command) -> Result<Output>) -> Result<()> {
    let mut command = Command::new(objcopy);
    command.args(["--strip-debug", "-R", ".llvmbc", "-R", ".llvmcmd"]).args([from, to]);
    // An archive that `objcopy` cannot read still links.
    if run(&mut command).is_ok_and(|outcome| outcome.status.success()) {
        Ok(())
    } else {
        std::fs::copy(from, to).map(drop)
    }
}
