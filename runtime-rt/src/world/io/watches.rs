//! The names that come and go in a directory, from inotify.

use super::{Attempt, Request, answer, checked, field, files, poller, streams};
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;
use std::io::{ErrorKind, Read};
use std::os::fd::AsRawFd;

const HEADER_BYTES: usize = size_of::<libc::inotify_event>();

fn start(request: &Request) -> Attempt {
    let path = files::c_path(request.name(0).as_ref())?;
    let changes = match request.text(1) {
        "created" => libc::IN_CREATE | libc::IN_MOVED_TO,
        _ => libc::IN_DELETE | libc::IN_MOVED_FROM,
    };
    // SAFETY: this only makes a descriptor.
    let watch = poller::owned(unsafe { libc::inotify_init1(libc::IN_CLOEXEC | libc::IN_NONBLOCK) })?;
    // SAFETY: the path ends with a zero.
    checked(unsafe { libc::inotify_add_watch(watch.as_raw_fd(), path.as_ptr(), changes | libc::IN_ONLYDIR) })?;
    request.handle.attach(watch.into())?;
    Ok(Vec::new())
}

/// Gives `more`, or `gone` if the directory is, or `overflow` if the kernel has dropped some; then the names.
fn names(request: &Request) -> Attempt {
    streams::check_readable(&request.handle)?;
    let (mut buffer, mut fields) = ([0; streams::PIECE_BYTES], vec![field("more")]);
    let mut rest = match (&*request.handle.file()?).read(&mut buffer) {
        Err(error) if error.kind() == ErrorKind::WouldBlock => &[],
        count => &buffer[..count?],
    };
    while let Some((header, after)) = rest.split_first_chunk::<HEADER_BYTES>() {
        let word = |index: usize| u32::from_ne_bytes(header.as_chunks().0[index]);
        let (mask, (padded, others)) = (word(1), after.split_at(word(3) as usize));
        let name = padded.split(|&byte| byte == 0).next().unwrap_or_default();
        if mask & (libc::IN_IGNORED | libc::IN_Q_OVERFLOW) != 0 {
            fields[0] = field(if mask & libc::IN_IGNORED != 0 { "gone" } else { "overflow" });
        } else if !name.is_empty() && !name.starts_with(files::DRAFT.as_bytes()) {
            fields.push(name.to_vec());
        }
        rest = others;
    }
    Ok(fields)
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_watch(token: Value, operation: Str, arguments: List) -> List {
    answer(token, operation, arguments, |request| match request.operation.text() {
        "start" => start(request),
        "names" => names(request),
        _ => request.unknown(),
    })
}
