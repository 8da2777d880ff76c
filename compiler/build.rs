//! Embeds what the compiler must carry: the library, and the source and the archive of each part of the runtime.
//!
//! It reads them through the links in `carried/`, which `cargo package` turns into copies. A package leaves out any
//! folder that holds a `Cargo.toml`, so the manifests and the lock file go by other names there.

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

/// Builds a part for this machine, and gives the `Part` of `link/runtime.rs` that embeds it.
fn part(name: &str, crates: &[&str], root: &Path, out: &Path) -> Result<String> {
    // With the workspace's lock file, it is built from the versions that were tested.
    let renamed = |name: String, carried: &str| fs::read_to_string(root.join(carried)).map(|text| (name, text));
    let mut source = vec![renamed("Cargo.lock".to_owned(), "workspace.lock")?];
    for folder in crates {
        source.push(renamed(format!("{folder}/Cargo.toml"), &format!("{folder}/manifest.toml"))?);
        source.extend(read(root, &format!("{folder}/src"))?);
    }
    // Clippy makes no executable, and the fuzzers link their own runtime, so they need no archive.
    if cfg!(any(clippy, feature = "fuzzing")) {
        return Ok(format!("Part {{ name: {name:?}, source: &[], host_archive: &[] }},\n"));
    }
    let files: Vec<(&str, &str)> = source.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    if archive::is_on_demand(&files) {
        return Ok(format!("Part {{ name: {name:?}, source: &{source:?}, host_archive: &[] }},\n"));
    }
    let cargo = Command::new(variable("CARGO"));
    // Builds of the compiler from several places can share this work, one at a time.
    let folder = env::var_os("SINEW_RUNTIME_BUILD").map_or_else(|| out.join("runtime"), PathBuf::from);
    let built = archive::build(name, &files, &folder, &variable("TARGET"), cargo, Command::output)?;

    let embedded = out.join(format!("libsinew_{name}.a"));
    let date = |path: &Path| fs::metadata(path).and_then(|metadata| metadata.modified()).ok();
    if date(&embedded) <= date(&built) {
        archive::strip("objcopy", &built, &embedded, Command::output)?;
    }
    Ok(format!("Part {{ name: {name:?}, source: &{source:?}, host_archive: include_bytes!({embedded:?}) }},\n"))
}

fn main() -> Result<()> {
    let (root, out) = (Path::new(&variable("CARGO_MANIFEST_DIR")).join("carried"), PathBuf::from(variable("OUT_DIR")));
    println!("cargo::rerun-if-changed=carried");
    println!("cargo::rustc-env=SINEW_HOST={}", variable("TARGET"));

    let mut library = read(&root, "std")?;
    library.retain(|(name, _)| name.ends_with(".u"));
    fs::write(out.join("library.rs"), format!("&{library:?}"))?;

    let (mut parts, mut entries) = (part("rt", &["runtime-rt"], &root, &out)?, String::new());
    for (path, text) in read(&root, "extensions")? {
        let name = path.strip_prefix("extensions/").and_then(|rest| rest.strip_suffix("/src/lib.rs"));
        let Some(name) = name.filter(|&name| name != "bridge") else { continue };
        parts += &part(name, &["extensions/bridge", &format!("extensions/{name}")], &root, &out)?;
        let table = text.lines().skip_while(|line| !line.ends_with("entry_points! {")).skip(1);
        for line in table.take_while(|&line| line != "}").filter(|line| line.ends_with(';')) {
            assert!(line.trim().split('_').nth(1) == Some(name), "{path}: names start with sinew_{name}_: {line}");
            entries += &format!("{line}\n");
        }
    }
    fs::write(out.join("parts.rs"), format!("&[{parts}]"))?;
    let table = format!("entries! {{ $($table)* extensions {{\n{entries}}} }}");
    fs::write(out.join("extensions.rs"), format!("macro_rules! with_extensions {{ ($($table:tt)*) => {{ {table} }} }}"))
}
