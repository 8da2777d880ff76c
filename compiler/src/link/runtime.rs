//! The archives of the runtime and its extensions: embedded for the host, or else built once and cached.

use super::archive;
use super::target::Target;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The runtime, or one of its extensions.
pub struct Part {
    name: &'static str,
    source: &'static [(&'static str, &'static str)],
    host_archive: &'static [u8],
}

static PARTS: &[Part] = include!(concat!(env!("OUT_DIR"), "/parts.rs"));

/// The runtime, then the extensions that are named.
pub fn parts(extensions: &[&str]) -> impl Iterator<Item = &'static Part> {
    PARTS[..1].iter().chain(PARTS.iter().filter(|part| extensions.contains(&part.name)))
}

/// A Rust compiler that can build for a target.
struct Toolchain {
    rustc: PathBuf,
    /// Whether it has only the source of Rust's library.
    builds_std: bool,
}

fn user_folder(variable: &str, default: &str) -> Option<PathBuf> {
    let base = env::var_os(variable).filter(|base| !base.is_empty()).map(PathBuf::from);
    Some(base.or_else(|| Some(env::home_dir()?.join(default)))?.join("sinew"))
}

fn cached(part: &Part, target: Target) -> Result<PathBuf, String> {
    let mut hasher = DefaultHasher::new();
    part.source.hash(&mut hasher);
    let cache =
        user_folder("XDG_CACHE_HOME", ".cache").ok_or("there is no folder for the cache; set XDG_CACHE_HOME")?;
    Ok(cache.join(format!("{}-{}-{:016x}.a", part.name, target.triple, hasher.finish())))
}

fn toolchain(target: Target) -> Result<Toolchain, String> {
    let examine = |rustc: PathBuf| {
        let sysroot = Command::new(&rustc).args(["--print", "sysroot"]).output().ok()?.stdout;
        let libraries = Path::new(String::from_utf8(sysroot).ok()?.trim()).join("lib/rustlib");
        let builds_std = !libraries.join(target.triple).join("lib").is_dir();
        (!builds_std || libraries.join("src/rust/library/Cargo.toml").is_file())
            .then_some(Toolchain { rustc, builds_std })
    };
    let private = user_folder("XDG_DATA_HOME", ".local/share").map(|folder| folder.join("rust/rustc"));
    let found =
        ["rustc".into()].into_iter().chain(private).filter_map(examine).min_by_key(|toolchain| toolchain.builds_std);
    found.ok_or(format!("Rust's library for {0} is missing; install it with `rustup target add {0}`", target.triple))
}

/// Whether the runtime's archive exists or can be built.
pub fn check(target: Target) -> Result<(), String> {
    if target.is_host() || cached(&PARTS[0], target)?.is_file() { Ok(()) } else { toolchain(target).map(drop) }
}

/// The path of the archive. One that is embedded is written in `scratch`.
pub fn archive(part: &Part, target: Target, scratch: &Path) -> Result<PathBuf, String> {
    let is_embedded = target.is_host() && !archive::is_on_demand(part.source);
    let path = if is_embedded { scratch.join(format!("{}.a", part.name)) } else { cached(part, target)? };
    let made = match path.is_file() {
        true => Ok(()),
        false if is_embedded => fs::write(&path, part.host_archive),
        false => build(part, target, &toolchain(target)?, &path),
    };
    made.map_err(|error| format!("cannot make the runtime for {} at {}: {error}", target.triple, path.display()))?;
    Ok(path)
}

fn build(part: &Part, target: Target, toolchain: &Toolchain, path: &Path) -> std::io::Result<()> {
    let folder = path.with_file_name(format!("build-{}", target.triple));
    fs::create_dir_all(&folder)?;
    // Compilers that start together take turns, and all but the first find the work done.
    let lock = fs::File::create(folder.join("lock"))?;
    lock.lock()?;
    if path.is_file() {
        return Ok(());
    }
    eprintln!("Building sinew-{} for {}; later compiles will reuse it.", part.name, target.triple);
    let mut cargo = Command::new("cargo");
    cargo.env("RUSTC", &toolchain.rustc);
    if toolchain.builds_std {
        cargo.env("RUSTC_BOOTSTRAP", "1").arg("-Zbuild-std=std,panic_abort");
    }
    let partial = folder.join("partial.a");
    let built = archive::build(part.name, part.source, &folder, target.triple, cargo)?;
    archive::strip(&target.tool("objcopy"), &built, &partial)?;
    fs::rename(partial, path)
}
