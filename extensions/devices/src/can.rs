//! A raw socket on one interface of SocketCAN, for classic and FD frames.
//!
//! The library and the driver exchange a frame as its identifier, its flags and its bytes.

use sinew_bridge::driver::{Attempt, Field, Request, Stop};
use socketcan::{CanAnyFrame, CanDataFrame, CanFdFrame, CanFdSocket, CanFilter, CanRemoteFrame};
use socketcan::{EmbeddedFrame, ExtendedId, Frame, Id, Socket, SocketOptions, StandardId};
use std::cell::Cell;
use std::io::{Error, ErrorKind, Result};
use std::os::fd::AsFd;

// The flags. `std/can.u` has the same.
const EXTENDED: u32 = 1;
const REMOTE: u32 = 2;
const FD: u32 = 4;
const SWITCHES_RATE: u32 = 8;

struct Bus {
    socket: CanFdSocket,
    /// The kernel says only once that the interface has been removed.
    is_gone: Cell<bool>,
}

pub fn attempt(request: &Request) -> Attempt {
    if request.operation() == "open" {
        let socket = open(&request.text(0))?;
        request.attach(socket.as_fd().try_clone_to_owned()?)?;
        request.keep(Bus { socket, is_gone: Cell::new(false) });
        return Ok(Vec::new());
    }
    let bus = request.kept::<Bus>()?;
    match request.operation() {
        "is gone" => Ok(vec![f64::from(bus.is_gone.get()).into()]),
        _ if bus.is_gone.get() => Err(bus.cause(Error::from_raw_os_error(libc::ENODEV)).into()),
        "send" => bus.send(&frame(request).ok_or_else(|| Error::other("the frame is not valid"))?),
        "receive" if request.take_readiness() => bus.receive(),
        "receive" => Err(Stop::Reading),
        "filter" => {
            let filters: Vec<_> = (0..request.arguments().len()).step_by(3).map(|at| filter(request, at)).collect();
            if filters.is_empty() { bus.socket.set_filter_accept_all() } else { bus.socket.set_filters(&filters) }?;
            Ok(Vec::new())
        }
        _ => request.unknown(),
    }
}

fn open(interface: &str) -> Result<CanFdSocket> {
    let socket = CanFdSocket::open(interface).map_err(|error| match error.raw_os_error() {
        Some(libc::ENODEV) => Error::other("there is no such CAN interface"),
        Some(libc::EAFNOSUPPORT | libc::EPROTONOSUPPORT) => Error::other("the kernel has no support for CAN"),
        _ => error,
    })?;
    if socket.as_raw_socket().take_error()?.is_some() {
        return Err(Error::other("the interface is down"));
    }
    socket.set_error_filter(libc::CAN_ERR_BUSOFF)?;
    Ok(socket)
}

/// A remote frame asks for as many bytes as it is given.
fn frame(request: &Request) -> Option<CanAnyFrame> {
    let (number, flags, bytes) = (request.number(0) as u32, request.number(1) as u32, request.bytes(2));
    let id: Id = match flags & EXTENDED {
        0 => StandardId::new(number.try_into().ok()?)?.into(),
        _ => ExtendedId::new(number)?.into(),
    };
    Some(if flags & FD != 0 {
        let mut frame = CanFdFrame::new(id, &bytes)?;
        frame.set_brs(flags & SWITCHES_RATE != 0);
        CanAnyFrame::Fd(frame)
    } else if flags & REMOTE != 0 {
        CanAnyFrame::Remote(CanRemoteFrame::new_remote(id, bytes.len())?)
    } else {
        CanAnyFrame::Normal(CanDataFrame::new(id, &bytes)?)
    })
}

/// From an identifier, a mask and flags. It passes only frames whose identifier has the same width.
fn filter(request: &Request, at: usize) -> CanFilter {
    let [id, mask, flags] = [0, 1, 2].map(|offset| request.number(at + offset) as u32);
    let width = if flags & EXTENDED == 0 { 0 } else { libc::CAN_EFF_FLAG };
    CanFilter::new(id | width, mask | libc::CAN_EFF_FLAG)
}

/// The identifier, the flags, the length, then each byte.
fn fields(frame: &impl Frame, flags: u32) -> Vec<Field> {
    let (length, bytes) = if flags & REMOTE == 0 { (frame.data().len(), frame.data()) } else { (frame.dlc(), &[][..]) };
    let head = [frame.raw_id(), flags | if frame.is_extended() { EXTENDED } else { 0 }, length as u32];
    head.into_iter().chain(bytes.iter().map(|&byte| byte.into())).map(|number| f64::from(number).into()).collect()
}

impl Bus {
    /// Gives whether there was room for it. A full queue cannot be polled for, so the library tries again.
    fn send(&self, frame: &CanAnyFrame) -> Attempt {
        let Err(error) = self.socket.write_frame(frame) else { return Ok(vec![1.0.into()]) };
        match error.raw_os_error() {
            Some(libc::ENOBUFS | libc::EAGAIN) => Ok(vec![0.0.into()]),
            Some(libc::EINVAL) if matches!(frame, CanAnyFrame::Fd(_)) => {
                Err(Error::other("the interface is not set up for CAN FD").into())
            }
            _ => Err(self.cause(error).into()),
        }
    }

    fn receive(&self) -> Attempt {
        match self.socket.read_frame() {
            Ok(CanAnyFrame::Normal(frame)) => Ok(fields(&frame, 0)),
            Ok(CanAnyFrame::Remote(frame)) => Ok(fields(&frame, REMOTE)),
            Ok(CanAnyFrame::Fd(frame)) => Ok(fields(&frame, if frame.is_brs() { FD | SWITCHES_RATE } else { FD })),
            Ok(CanAnyFrame::Error(_)) => Err(Error::other("the controller is bus-off after too many errors").into()),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Err(Stop::Reading),
            Err(error) => Err(self.cause(error).into()),
        }
    }

    fn cause(&self, error: Error) -> Error {
        match error.raw_os_error() {
            Some(libc::ENETDOWN) => Error::other("the interface is down"),
            Some(libc::ENODEV | libc::ENXIO) => {
                self.is_gone.set(true);
                Error::other("the interface has been removed")
            }
            _ => error,
        }
    }
}
