//! Copying, moving and measuring files and trees of them. Symbolic links inside a tree are never followed.
//!
//! This can take long, so it is given up when its handle is closed, and then leaves no part of a copy.

use super::files;
use std::fs::{self, File, Metadata};
use std::io::{self, Error, ErrorKind, Read, Result};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const PIECE_BYTES: u64 = 8 << 20;

fn go_on(is_closed: &AtomicBool) -> Result<()> {
    if is_closed.load(Relaxed) { Err(ErrorKind::Interrupted.into()) } else { Ok(()) }
}

/// Visits all that is below a directory, by its path from there, and each directory before what it holds.
fn walk(root: &Path, is_closed: &AtomicBool, mut visit: impl FnMut(&Path, &Metadata) -> Result<()>) -> Result<()> {
    let mut pending = vec![PathBuf::new()];
    while let Some(directory) = pending.pop() {
        for entry in fs::read_dir(root.join(&directory))? {
            let entry = go_on(is_closed).and(entry)?;
            let (path, metadata) = (directory.join(entry.file_name()), entry.metadata()?);
            visit(&path, &metadata)?;
            pending.extend(metadata.is_dir().then_some(path));
        }
    }
    Ok(())
}

pub fn size(root: &Path, is_closed: &AtomicBool) -> Result<u64> {
    let mut total = 0;
    let add = |_: &Path, metadata: &Metadata| {
        total += if metadata.is_file() { metadata.len() } else { 0 };
        Ok(())
    };
    walk(root, is_closed, add).map(|()| total)
}

fn remove(path: &Path) -> Result<()> {
    if fs::symlink_metadata(path)?.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }
}

pub fn clear(root: &Path) -> Result<()> {
    fs::read_dir(root)?.try_for_each(|entry| remove(&entry?.path()))
}

pub fn copy_file(from: &Path, to: &Path, is_closed: &AtomicBool) -> Result<()> {
    let metadata = fs::metadata(from)?;
    if !metadata.is_file() {
        return Err(Error::other(format!("cannot copy {}, which is not a regular file", from.display())));
    }
    let source = File::open(from)?;
    files::replace(to, Some(metadata.permissions()), |draft| {
        while io::copy(&mut (&source).take(PIECE_BYTES), draft)? == PIECE_BYTES {
            go_on(is_closed)?;
        }
        Ok(())
    })
}

/// `to` must not exist.
pub fn copy(from: &Path, to: &Path, is_closed: &AtomicBool) -> Result<()> {
    // A copy is no less private than its original, but it has to be filled.
    let make =
        |path: &Path, like: &Metadata| fs::DirBuilder::new().mode(like.permissions().mode() | 0o700).create(path);
    make(to, &fs::metadata(from)?)?;
    let fill = || {
        if fs::canonicalize(to)?.starts_with(fs::canonicalize(from)?) {
            return Err(Error::other("cannot copy a directory into itself"));
        }
        walk(from, is_closed, |path, metadata| match (from.join(path), to.join(path)) {
            (_, to) if metadata.is_dir() => make(&to, metadata),
            (from, to) if metadata.is_symlink() => std::os::unix::fs::symlink(fs::read_link(from)?, to),
            (from, to) => copy_file(&from, &to, is_closed),
        })
    };
    fill().inspect_err(|_| _ = fs::remove_dir_all(to))
}

/// Between file systems, the original is removed once the copy is whole.
pub fn rename(from: &Path, to: &Path, is_closed: &AtomicBool) -> Result<()> {
    match fs::rename(from, to) {
        Err(error) if error.kind() == ErrorKind::CrossesDevices => match fs::symlink_metadata(from)? {
            it if it.is_dir() => copy(from, to, is_closed),
            it if it.is_symlink() => std::os::unix::fs::symlink(fs::read_link(from)?, to),
            _ => copy_file(from, to, is_closed),
        }
        .and_then(|()| remove(from)),
        outcome => outcome,
    }
}
