//! The operations on paths. Each is a task, for which the library makes a handle.

use super::handle::Handle;
use super::tasks::{self, Kind};
use super::{Attempt, Fields, Request, answer, checked, field, trees};
use crate::text::encoding;
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;
use std::ffi::CString;
use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{Error, ErrorKind, Read, Result, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// How the name of a file starts while it is being written.
pub const DRAFT: &str = ".sinew-";
/// The kernel has no way to wait for a pipe to get a reader without blocking for good.
const READER_PERIOD: Duration = Duration::from_millis(5);

pub fn c_path(path: &Path) -> Result<CString> {
    Ok(CString::new(path.as_os_str().as_bytes())?)
}

fn options() -> OpenOptions {
    File::options().custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).clone()
}

fn not_a_directory(metadata: Metadata) -> Result<Metadata> {
    if metadata.is_dir() { Err(ErrorKind::IsADirectory.into()) } else { Ok(metadata) }
}

/// `None` if nothing is there.
fn inspect(path: &Path) -> Result<Option<Metadata>> {
    match fs::metadata(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        found => found.map(Some),
    }
}

fn kind(metadata: &Metadata) -> Vec<u8> {
    let others = if metadata.file_type().is_fifo() { "pipe" } else { "other" };
    field(if metadata.is_dir() {
        "directory"
    } else if metadata.is_file() {
        "file"
    } else {
        others
    })
}

/// Gives no field for a pipe or a device, which the library reads as a stream.
fn read(path: &Path, most_bytes: u64) -> Result<Fields> {
    let (metadata, mut bytes) = (not_a_directory(fs::metadata(path)?)?, Vec::new());
    if !metadata.is_file() {
        return Ok(Vec::new());
    }
    if metadata.len() > most_bytes
        || File::open(path)?.take(most_bytes + 1).read_to_end(&mut bytes)? as u64 > most_bytes
    {
        return Err(Error::other(format!("larger than {} MiB", most_bytes >> 20)));
    }
    Ok(vec![bytes])
}

/// Decodes a text that starts with a byte-order mark, and leaves anything else as it is.
fn without_mark(bytes: Vec<u8>) -> Vec<u8> {
    match bytes[..] {
        [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => {
            encoding::decode(&bytes, None).map_or(bytes, String::into_bytes)
        }
        _ => bytes,
    }
}

/// Writes a draft beside a file and renames that, so that a failure or a power cut leaves the old content.
pub fn replace(path: &Path, new: Option<Permissions>, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let (target, permissions) = match inspect(path)?.map(not_a_directory).transpose()? {
        Some(old) if !old.is_file() => return Err(Error::other("not a regular file")),
        Some(old) => {
            // Renaming would replace even a file that must not be written.
            options().write(true).open(path)?;
            (fs::canonicalize(path)?, Some(old.permissions()))
        }
        None => (path.to_owned(), new),
    };
    let (draft, mut file) = (0u32..)
        .map(|attempt| target.with_file_name(format!("{DRAFT}{}-{attempt}", std::process::id())))
        .find_map(|draft| match File::create_new(&draft) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
            file => Some(file.map(|file| (draft, file))),
        })
        .unwrap_or_else(|| Err(ErrorKind::AlreadyExists.into()))?;
    permissions
        .map_or(Ok(()), |permissions| file.set_permissions(permissions))
        .and_then(|()| write(&mut file))
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::rename(&draft, &target))
        .inspect_err(|_| _ = fs::remove_file(&draft))
}

fn is_special(path: &Path) -> Result<bool> {
    Ok(inspect(path)?.is_some_and(|it| !it.is_file() && !it.is_dir()))
}

/// Gives no field for a pipe or a device, which the library writes as a stream.
fn save(path: &Path, bytes: &[u8]) -> Result<Fields> {
    if is_special(path)? {
        return Ok(Vec::new());
    }
    replace(path, None, |file| file.write_all(bytes)).map(|()| vec![field("saved")])
}

fn create(path: &Path) -> Result<()> {
    if is_special(path)? { Ok(()) } else { options().write(true).create(true).truncate(true).open(path).map(drop) }
}

fn may(path: &Path, mode: i32) -> Result<Fields> {
    let name = c_path(path)?;
    // SAFETY: the name ends with a zero.
    match checked(unsafe { libc::access(name.as_ptr(), mode) }) {
        Err(error) if !matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) => {
            Err(error)
        }
        outcome => Ok(vec![field(outcome.is_ok())]),
    }
}

fn names(path: &Path) -> Result<Fields> {
    let mut names = fs::read_dir(path)?.map(|entry| Ok(entry?.file_name().into_vec())).collect::<Result<Fields>>()?;
    names.sort_unstable();
    Ok(names)
}

fn open_to_read(path: &Path) -> Result<Option<File>> {
    let file = options().read(true).open(path)?;
    not_a_directory(file.metadata()?).map(|_| Some(file))
}

/// `None` for a pipe that has no reader yet.
fn open_to_append(path: &Path) -> Result<Option<File>> {
    match options().append(true).create(true).open(path) {
        Err(error) if error.raw_os_error() == Some(libc::ENXIO) && fs::metadata(path)?.file_type().is_fifo() => {
            Ok(None)
        }
        file => file.map(Some),
    }
}

fn open_once_read(path: &Path, is_closed: &AtomicBool) -> Result<Option<File>> {
    while !is_closed.load(Relaxed) {
        if let Some(file) = open_to_append(path)? {
            return Ok(Some(file));
        }
        std::thread::sleep(READER_PERIOD);
    }
    Ok(None)
}

fn attach(handle: &Handle, file: Option<File>) -> Result<Fields> {
    file.map_or(Ok(Vec::new()), |file| handle.attach(file).map(|()| vec![field("open")]))
}

fn attempt(request: &Request) -> Attempt {
    let handle = &request.handle;
    if handle.is_busy.get() {
        return tasks::result(handle);
    }
    let (path, most, is_closed) = (PathBuf::from(request.name(0)), request.number(1), handle.is_closed.clone());
    let (other, spelt) = (request.name(1), |path: PathBuf| vec![path.into_os_string().into_vec()]);
    type Work<T> = Box<dyn FnOnce() -> Result<T> + Send>;
    let run = |kind, work: Work<Fields>| tasks::attempt(handle, kind, work, |_, fields| Ok(fields));
    let look = |work| run(Kind::Look, work);
    let change = |work: Work<()>| run(Kind::Change, Box::new(|| work().map(|()| Vec::new())));
    let open = |kind, work: Work<Option<File>>| tasks::attempt(handle, kind, work, attach);
    match request.operation.text() {
        "kind" => look(Box::new(move || Ok(vec![inspect(&path)?.as_ref().map(kind).unwrap_or_default()]))),
        "inspect" => look(Box::new(move || {
            let it = fs::metadata(path)?;
            Ok(vec![kind(&it), field(it.len()), field(it.mtime()), field(it.mtime_nsec())])
        })),
        "may read" => look(Box::new(move || may(&path, libc::R_OK))),
        "may write" => look(Box::new(move || may(&path, libc::W_OK))),
        "identity" => look(Box::new(move || fs::canonicalize(path).map(spelt))),
        "current directory" => look(Box::new(move || std::env::current_dir().map(spelt))),
        "names" => look(Box::new(move || names(&path))),
        "tree size" => look(Box::new(move || Ok(vec![field(trees::size(&path, &is_closed)?)]))),
        "read" => look(Box::new(move || read(&path, most))),
        "read text" => look(Box::new(move || Ok(read(&path, most)?.into_iter().map(without_mark).collect()))),

        "save" => run(Kind::Change, Box::new(move || save(&path, other.as_bytes()))),
        "create" => change(Box::new(move || create(&path))),
        "remove" => change(Box::new(move || fs::remove_file(path))),
        "enter" => change(Box::new(move || std::env::set_current_dir(path))),
        "make directory" => change(Box::new(move || fs::create_dir(path))),
        "make directories" => change(Box::new(move || fs::create_dir_all(path))),
        "remove directory" => change(Box::new(move || fs::remove_dir(path))),
        "remove tree" => change(Box::new(move || fs::remove_dir_all(path))),
        "clear" => change(Box::new(move || trees::clear(&path))),
        "copy" => change(Box::new(move || trees::copy_file(&path, other.as_ref(), &is_closed))),
        "copy tree" => change(Box::new(move || trees::copy(&path, other.as_ref(), &is_closed))),
        "rename" => change(Box::new(move || trees::rename(&path, other.as_ref(), &is_closed))),

        "open to read" => open(Kind::Look, Box::new(move || open_to_read(&path))),
        "open to append" => open(Kind::Change, Box::new(move || open_to_append(&path))),
        "open once read" => open(Kind::Remote, Box::new(move || open_once_read(&path, &is_closed))),
        _ => request.unknown(),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_file(token: Value, operation: Str, arguments: List) -> List {
    answer(token, operation, arguments, attempt)
}
