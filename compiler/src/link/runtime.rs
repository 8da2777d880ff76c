//! The archives of the runtime and its extensions: embedded for the host, or else built once and cached.

use super::archive;
use super::target::Target;
use crate::interruption::{self, Scratch};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fs};

/// The runtime, or one of its extensions.
pub struct Part {
    pub(super) name: &'static str,
    source: &'static [(&'static str, &'static str)],
    host_archive: &'static [u8],
}

impl Part {
    pub(super) fn embedded(&self, target: Target) -> Option<&'static [u8]> {
        (target.is_host() && !archive::is_on_demand(self.source)).then_some(self.host_archive)
    }
}

static PARTS: &[Part] = include!(concat!(env!("OUT_DIR"), "/parts.rs"));

/// The runtime, then the extensions that are named.
pub fn parts(extensions: &[&str]) -> impl Iterator<Item = &'static Part> {
    PARTS[..1].iter().chain(PARTS.iter().filter(|part| extensions.contains(&part.name)))
}

/// A Rust compiler that can build for a target.
struct Toolchain {
    rustc: PathBuf,
    sysroot: PathBuf,
    /// Whether it has only the source of Rust's library.
    builds_std: bool,
}

fn user_folder(variable: &str, default: &str) -> Option<PathBuf> {
    let base = env::var_os(variable).filter(|base| !base.is_empty()).map(PathBuf::from);
    std::path::absolute(base.or_else(|| Some(env::home_dir()?.join(default)))?.join("sinew")).ok()
}

fn cached(part: &Part, target: Target) -> Result<PathBuf, String> {
    let mut hasher = DefaultHasher::new();
    (part.source, archive::PROFILE).hash(&mut hasher);
    let cache =
        user_folder("XDG_CACHE_HOME", ".cache").ok_or("there is no folder for the cache; set XDG_CACHE_HOME")?;
    Ok(cache.join(format!("{}-{}-{:016x}.a", part.name, target.triple, hasher.finish())))
}

fn toolchain(target: Target) -> Result<Toolchain, String> {
    let examine = |rustc: PathBuf| {
        let sysroot = Command::new(&rustc).args(["--print", "sysroot"]).output().ok()?.stdout;
        let sysroot = PathBuf::from(String::from_utf8(sysroot).ok()?.trim());
        let libraries = sysroot.join("lib/rustlib");
        let builds_std = !libraries.join(target.triple).join("lib").is_dir();
        (!builds_std || libraries.join("src/rust/library/Cargo.toml").is_file()).then_some(Toolchain {
            rustc,
            sysroot,
            builds_std,
        })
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

/// The path of an archive that is not embedded. It is built if it is not in the cache yet.
pub fn cached_archive(part: &Part, target: Target) -> Result<PathBuf, String> {
    let path = cached(part, target)?;
    if !path.is_file() {
        let problem = |error| format!("cannot make the runtime for {} at {}: {error}", target.triple, path.display());
        build(part, target, &toolchain(target)?, &path).map_err(problem)?;
    }
    Ok(path)
}

fn remark(text: &str) {
    // The build need not fail for want of a listener.
    writeln!(io::stderr(), "{text}").ok();
}

/// Waits until no other compiler builds in the folder. The turn lasts while the file is open, so it ends with its process.
fn await_turn(folder: &Path) -> io::Result<fs::File> {
    let (lock, mut has_waited) = (fs::File::create(folder.join("lock"))?, false);
    loop {
        match lock.try_lock() {
            Ok(()) => return Ok(lock),
            Err(fs::TryLockError::Error(error)) => return Err(error),
            Err(fs::TryLockError::WouldBlock) => interruption::check()?,
        }
        if !std::mem::replace(&mut has_waited, true) {
            remark(&format!("Waiting for another compile that is building in {}.", folder.display()));
        }
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn cargo(toolchain: &Toolchain) -> Command {
    let mut cargo = Command::new("cargo");
    cargo.env("RUSTC", &toolchain.rustc);
    if toolchain.builds_std {
        cargo.env("RUSTC_BOOTSTRAP", "1").arg("-Zbuild-std=std,panic_abort");
    }
    // The messages of panics name source files. Where those are on this machine must not show in an executable.
    let crates = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
    let places = crates.iter().map(|it| (it, "cargo")).chain([(&toolchain.sysroot, "rust")]);
    let flags: Vec<String> =
        places.map(|(path, name)| format!("--remap-path-prefix={}=/{name}", path.display())).collect();
    cargo.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
    cargo
}

fn build(part: &Part, target: Target, toolchain: &Toolchain, path: &Path) -> io::Result<()> {
    let folder = path.with_file_name(format!("build-{}", target.triple));
    fs::create_dir_all(&folder)?;
    // Compilers that start together take turns, and all but the first find the work done.
    let _turn = await_turn(&folder)?;
    if path.is_file() {
        return Ok(());
    }
    remark(&format!("Building sinew-{} for {}; later compiles will reuse it.", part.name, target.triple));
    let work = Scratch::alone_in(&folder)?;
    let (run, whole) = (|command: &mut Command| work.run(command), work.path().join("whole.a"));
    let built = archive::build(part.name, part.source, &folder, target.triple, cargo(toolchain), run)?;
    archive::strip(&target.tool("objcopy"), &built, &whole, run)?;
    // Not even a loss of power may leave half an archive, which every later compile would trust.
    fs::File::open(&whole)?.sync_data()?;
    Scratch::publish(&whole, path)
}
