//! Embeds what the compiler must carry: the library, the runtime's source, and its archive for this machine.

#[path = "src/link/archive.rs"]
mod archive;

use std::io::Result;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The files under `root/name`, with their paths from `root`, in a fixed order.
fn read(root: &Path, name: &str) -> Result<Vec<(String, String)>> {
    let path = root.join(name);
    if path.is_file() {
        return Ok(vec![(name.to_owned(), fs::read_to_string(path)?)]);
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path)? {
        files.extend(read(root, &format!("{name}/{}", entry?.file_name().display()))?);
    }
    files.sort();
    Ok(files)
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"))
}

fn main() -> Result<()> {
    let (root, out) = (Path::new(&variable("CARGO_MANIFEST_DIR")).join(".."), PathBuf::from(variable("OUT_DIR")));
    for input in ["std", "runtime-rt/src", "runtime-rt/Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed={}", root.join(input).display());
    }
    println!("cargo::rustc-env=SINEW_HOST={}", variable("TARGET"));

    let mut library = read(&root, "std")?;
    library.retain(|(name, _)| name.ends_with(".u"));
    fs::write(out.join("library.rs"), format!("&{library:?}"))?;

    // With the workspace's lock file, the runtime is built from the versions that were tested.
    let crate_root = root.join("runtime-rt");
    let runtime = [read(&crate_root, "src")?, read(&crate_root, "Cargo.toml")?, read(&root, "Cargo.lock")?].concat();
    fs::write(out.join("runtime.rs"), format!("&{runtime:?}"))?;
    let files: Vec<(&str, &str)> = runtime.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    let built = archive::build(&files, &out.join("runtime"), &variable("TARGET"), Command::new(variable("CARGO")))?;

    // The archive is written out for every link, so it pays to drop what the linker ignores.
    let embedded = out.join("libsinew_rt.a");
    let strip = Command::new("objcopy")
        .args(["--strip-debug", "-R", ".llvmbc", "-R", ".llvmcmd"])
        .args([&built, &embedded])
        .output();
    if !strip.is_ok_and(|outcome| outcome.status.success()) {
        fs::copy(built, embedded)?;
    }
    Ok(())
}
