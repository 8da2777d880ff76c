//! Serial ports. The runtime's streams do the writing. Reading is here, because a port has no end: a line that the
//! cable cuts short is not a line, and one that is too long must not block those after it.

mod inbox;
mod settings;

use inbox::Inbox;
use serial2::SerialPort;
use settings::Settings;
use sinew_bridge::driver::{Attempt, Request, Stop};
use std::cell::RefCell;
use std::io::{Error, ErrorKind, Result};
use std::os::fd::{AsFd, AsRawFd};
use std::sync::{Arc, OnceLock};

/// What the kernel keeps for a terminal.
const PIECE_BYTES: usize = 4096;

#[derive(Default)]
pub struct Port {
    /// A worker opens it, which takes a while with USB.
    device: Arc<OnceLock<SerialPort>>,
    pub inbox: RefCell<Inbox>,
}

fn disconnected() -> Error {
    Error::other("the device is disconnected")
}

fn explain(error: Error) -> Error {
    if matches!(error.raw_os_error(), Some(libc::EIO | libc::ENXIO | libc::ENODEV)) { disconnected() } else { error }
}

impl Port {
    fn device(&self) -> Result<&SerialPort> {
        self.device.get().ok_or_else(|| Error::other("it is not open"))
    }

    /// Adds to the inbox what the kernel has.
    fn fill(&self) -> Result<()> {
        let mut piece = [0; PIECE_BYTES];
        match self.device()?.read(&mut piece) {
            Ok(0) => return Err(disconnected()),
            Ok(count) => self.inbox.borrow_mut().add(&piece[..count]),
            Err(error) => match error.kind() {
                ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted => {}
                _ => return Err(explain(error)),
            },
        }
        Ok(())
    }

    /// Gives what `take` finds in the inbox, or says to wait. The last attempt before a timeout never waits: it asks the
    /// kernel, in case the program was late and not the device.
    pub fn receive<T>(
        &self,
        request: &Request,
        is_last: bool,
        take: impl Fn(&mut Inbox) -> Result<Option<T>>,
    ) -> std::result::Result<Option<T>, Stop> {
        let mut found = take(&mut self.inbox.borrow_mut())?;
        if found.is_none() && (request.take_readiness() || is_last) {
            self.fill()?;
            found = take(&mut self.inbox.borrow_mut())?;
        }
        if found.is_none() && !is_last { Err(Stop::Reading) } else { Ok(found) }
    }

    pub fn discard(&self) -> Result<()> {
        self.inbox.take();
        self.device()?.discard_input_buffer().map_err(explain)
    }

    /// How many bytes the kernel has yet to send.
    fn unsent(&self) -> Result<i32> {
        let mut count: libc::c_int = 0;
        // SAFETY: this request writes one `int`.
        let result = unsafe { libc::ioctl(self.device()?.as_raw_fd(), libc::TIOCOUTQ, &mut count) };
        if result < 0 { Err(explain(Error::last_os_error())) } else { Ok(count) }
    }
}

fn open(request: &Request) -> Attempt {
    let (settings, port) = (Settings::of(request)?, Port::default());
    let device = port.device.clone();
    request.keep(port);
    Err(Stop::blocking(move || {
        let opened = settings.open()?;
        device.get_or_init(|| opened);
        Ok(Vec::new())
    }))
}

/// The arguments are whether it is the last attempt, and a count. That attempt may give no field.
fn read(request: &Request, take: impl Fn(&mut Inbox, usize) -> Result<Option<Vec<u8>>>) -> Attempt {
    let (is_last, count) = (request.number(0) != 0.0, request.number(1) as usize);
    let found = request.kept::<Port>()?.receive(request, is_last, |inbox| take(inbox, count))?;
    Ok(found.into_iter().map(Into::into).collect())
}

pub fn attempt(request: &Request) -> Attempt {
    let port = || request.kept::<Port>();
    match request.operation() {
        "open" => return open(request),
        "line" => return read(request, Inbox::line),
        "exactly" => return read(request, |inbox, count| Ok(inbox.exactly(count))),
        "bytes" => return read(request, |inbox, _| Ok(inbox.bytes())),
        "characters" => return read(request, |inbox, _| Ok(inbox.characters())),
        "unsent" => return Ok(vec![f64::from(port()?.unsent()?).into()]),
        "attach" => request.attach(port()?.device()?.as_fd().try_clone_to_owned()?)?,
        "discard" => port()?.discard()?,
        _ => return request.unknown(),
    }
    Ok(Vec::new())
}
