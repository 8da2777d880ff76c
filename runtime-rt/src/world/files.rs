//! Whole regular files. Pipes and devices are refused, because waiting for one would hold every trail.
//!
//! Each entry point first takes the words that its error starts with.

use crate::text::encoding;
use crate::unwinding::fault;
use crate::values::Value;
use crate::values::string::Str;
use std::fs::{self, File, Metadata};
use std::io::{Error, ErrorKind, Read, Result, Write};
use std::path::Path;

/// The most characters that a string can have.
const MOST_BYTES: u64 = u32::MAX as u64;

pub fn failure(asker: Str, path: Str, error: &Error) -> Value {
    let text = error.to_string();
    let mut cause = text.split(" (os error").next().unwrap_or(&text).to_owned();
    if let Some(first) = cause.get_mut(..1) {
        first.make_ascii_lowercase();
    }
    fault("Primitive", &format!("{}: {cause}: {}", asker.text(), path.text()))
}

fn regular(path: &Path) -> Result<Metadata> {
    match fs::metadata(path)? {
        metadata if metadata.is_file() => Ok(metadata),
        metadata => Err(Error::other(if metadata.is_dir() { "is a directory" } else { "not a regular file" })),
    }
}

pub fn read(path: &str, most_bytes: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let size = regular(path.as_ref())?.len();
    if size > most_bytes || File::open(path)?.take(most_bytes + 1).read_to_end(&mut bytes)? as u64 > most_bytes {
        return Err(Error::other(format!("larger than {} MiB", most_bytes >> 20)));
    }
    Ok(bytes)
}

/// Writes a draft beside the file and renames that, so that a failure or a power cut leaves the old text.
fn save(path: &Path, text: &str) -> Result<()> {
    let (target, permissions) = match regular(path) {
        Ok(old) => {
            // Renaming would replace even a file that must not be written.
            File::options().write(true).open(path)?;
            (fs::canonicalize(path)?, Some(old.permissions()))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => (path.to_owned(), None),
        Err(error) => return Err(error),
    };
    let (draft, mut file) = (0u32..)
        .map(|attempt| target.with_file_name(format!(".sinew-{}-{attempt}", std::process::id())))
        .find_map(|draft| match File::create_new(&draft) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
            file => Some(file.map(|file| (draft, file))),
        })
        .unwrap_or_else(|| Err(ErrorKind::AlreadyExists.into()))?;
    permissions
        .map_or(Ok(()), |permissions| file.set_permissions(permissions))
        .and_then(|()| file.write_all(text.as_bytes()))
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::rename(&draft, &target))
        .inspect_err(|_| _ = fs::remove_file(&draft))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_file_size(asker: Str, path: Str) -> Value {
    regular(path.text().as_ref()).map_or_else(|error| failure(asker, path, &error), |it| (it.len() as f64).into())
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_file_text(asker: Str, path: Str) -> Value {
    match read(path.text(), MOST_BYTES).map(|bytes| encoding::decode(&bytes, None)) {
        Ok(Ok(text)) => Str::new(&text).into(),
        Ok(Err(flaw)) => fault("Primitive", &format!("{}: {}", asker.text(), flaw.describe(path.text()))),
        Err(error) => failure(asker, path, &error),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_file_save(asker: Str, path: Str, text: Str) -> Value {
    save(path.text().as_ref(), text.text()).map_or_else(|error| failure(asker, path, &error), |()| Value::VOID)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_file_remove(asker: Str, path: Str) -> Value {
    fs::remove_file(path.text()).map_or_else(|error| failure(asker, path, &error), |()| Value::VOID)
}

/// The one path that all the spellings of a file's share.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_file_identity(asker: Str, path: Str) -> Value {
    fs::canonicalize(path.text())
        .map_or_else(|error| failure(asker, path, &error), |real| Str::new(&real.to_string_lossy()).into())
}
