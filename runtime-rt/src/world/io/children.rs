//! Child processes. Each is reaped as soon as SIGCHLD has told of its end, whether or not a trail waits for it.

use super::handle::{Handle, Interest};
use super::{Attempt, Request, Stop, answer, checked, environment, field, pace, poller};
use crate::memory::Global;
use crate::values::Value;
use crate::values::list::List;
use crate::values::string::Str;
use crate::world::output;
use std::cell::RefCell;
use std::io::{IsTerminal, Result};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::rc::Rc;

struct Running {
    child: Child,
    handle: Rc<Handle>,
    /// Whether it leads a group of processes, to all of which its signals go.
    leads: bool,
}

static RUNNING: Global<RefCell<Vec<Running>>> = Global::new(RefCell::new(Vec::new()));

extern "C" fn on_child(_: i32) {
    // SAFETY: this is the thread's own `errno`, which the code that was interrupted may be about to read.
    unsafe {
        let errno = *libc::__errno_location();
        poller::ring();
        *libc::__errno_location() = errno;
    }
}

fn reap() {
    RUNNING.borrow_mut().retain_mut(|it| {
        let Some(status) = it.child.try_wait().transpose() else { return true };
        it.handle.outcome.replace(Some(status.map(|status| vec![field(status.into_raw())])));
        poller::remove_child(it.handle.clone());
        false
    });
}

fn adopt(handle: &Rc<Handle>, pipe: OwnedFd) -> Result<()> {
    // SAFETY: this only sets a flag of our end of the pipe.
    checked(unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) })?;
    pace::allow_grace(handle);
    handle.attach(pipe.into())
}

/// Takes what its three streams are, whether it is to lead a group, its directory, a number of variables, their names
/// and values, the program, and its arguments. A stream is `nil` for our own, an empty handle for a pipe, or a file's.
fn start(request: &Request) -> Attempt {
    let program = 6 + 2 * request.number(5) as usize;
    let mut command = Command::new(request.name(program));
    command.args((program + 1..request.count()).map(|position| request.name(position)));
    environment::pass_to(&mut command);
    for position in (6..program).step_by(2) {
        environment::check_name(&request.name(position))?;
        command.env(request.name(position), request.name(position + 1));
    }
    if !request.text(4).is_empty() {
        command.current_dir(request.name(4));
    }
    let streams = [0, 1, 2].map(|position| request.other_handle(position).ok());
    let stream = |position: usize| match streams[position].as_ref().map(|handle| handle.file()) {
        None => Ok(Stdio::inherit()),
        Some(Ok(file)) => file.try_clone().map(Stdio::from),
        Some(Err(_)) => Ok(Stdio::piped()),
    };
    command.stdin(stream(0)?).stdout(stream(1)?).stderr(stream(2)?);
    // Only the terminal's own group may read from it.
    let shares_terminal = streams[0].is_none() && std::io::stdin().is_terminal();
    let leads = request.value(3) == Value::TRUE && !shares_terminal;
    if leads {
        command.process_group(0);
    }

    // SAFETY: the handler makes one system call.
    unsafe { libc::signal(libc::SIGCHLD, on_child as *const () as usize) };
    output::flush();
    let mut child = command.spawn()?;
    let pipes: [Option<OwnedFd>; 3] =
        [child.stdin.take().map(Into::into), child.stdout.take().map(Into::into), child.stderr.take().map(Into::into)];
    let id = child.id();
    RUNNING.borrow_mut().push(Running { child, handle: request.handle.clone(), leads });
    poller::add_child(reap);
    pace::allow_grace(&request.handle);
    for (handle, pipe) in streams.iter().zip(pipes) {
        handle.as_ref().zip(pipe).map_or(Ok(()), |(handle, pipe)| adopt(handle, pipe))?;
    }
    Ok(vec![field(id)])
}

/// A child that has been reaped is sent nothing, since its number may be another's by now.
fn signal(handle: &Rc<Handle>, signal: i32) -> Attempt {
    if let Some(running) = RUNNING.borrow().iter().find(|it| Rc::ptr_eq(&it.handle, handle)) {
        let id = running.child.id() as i32;
        // SAFETY: this only sends a signal.
        checked(unsafe { libc::kill(if running.leads { -id } else { id }, signal) })?;
        pace::allow_grace(handle);
    }
    Ok(Vec::new())
}

/// The status as `wait` gives it. It can be asked for again and again.
fn status(handle: &Handle, interest: Interest) -> Attempt {
    match &*handle.outcome.borrow() {
        Some(Ok(fields)) => Ok(fields.clone()),
        Some(Err(error)) => super::refusal(super::cause(error)),
        None => Err(Stop::Wait(interest)),
    }
}

fn attempt(request: &Request) -> Attempt {
    let handle = &request.handle;
    match request.operation.text() {
        "start" => start(request),
        "signal" => signal(handle, request.number(0) as i32),
        "join" => status(handle, Interest::Exit),
        "follow" => status(handle, Interest::IdleExit),
        "heed" => {
            handle.is_heeded.set(true);
            handle.list();
            Ok(Vec::new())
        }
        _ => request.unknown(),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_io_child(token: Value, operation: Str, arguments: List) -> List {
    answer(token, operation, arguments, attempt)
}
