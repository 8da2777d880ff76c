//! Opening a serial port, and saying why that has failed.

use serial2::{CharSize, FlowControl, Parity, SerialPort, StopBits};
use sinew_bridge::driver::Request;
use std::ffi::OsString;
use std::fs::{File, TryLockError};
use std::io::{Error, ErrorKind, IsTerminal, Result};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

pub struct Settings {
    path: OsString,
    baud: u32,
    data_bits: CharSize,
    parity: Parity,
    stop_bits: StopBits,
    flow: FlowControl,
}

fn expected<T>(what: &str, given: impl std::fmt::Debug) -> Result<T> {
    Err(Error::other(format!("expected {what}, given {given:?}")))
}

impl Settings {
    /// From arguments in the order of its fields.
    pub fn of(request: &Request) -> Result<Self> {
        let whole = |position| request.number(position) as i64;
        Ok(Self {
            path: OsString::from_vec(request.bytes(0)),
            baud: match u32::try_from(whole(1)) {
                Ok(baud @ 1..) => baud,
                _ => expected("a baud rate", whole(1))?,
            },
            data_bits: match whole(2) {
                5 => CharSize::Bits5,
                6 => CharSize::Bits6,
                7 => CharSize::Bits7,
                8 => CharSize::Bits8,
                other => expected("5 to 8 data bits", other)?,
            },
            parity: match request.text(3).as_str() {
                "none" => Parity::None,
                "even" => Parity::Even,
                "odd" => Parity::Odd,
                other => expected(r#"the parity "none", "even" or "odd""#, other)?,
            },
            stop_bits: match whole(4) {
                1 => StopBits::One,
                2 => StopBits::Two,
                other => expected("1 or 2 stop bits", other)?,
            },
            flow: match request.text(5).as_str() {
                "none" => FlowControl::None,
                "hardware" => FlowControl::RtsCts,
                "software" => FlowControl::XonXoff,
                other => expected(r#"the flow control "none", "hardware" or "software""#, other)?,
            },
        })
    }

    /// It is locked first, so that the settings of a port in use stay as they are.
    fn claim(&self) -> Result<File> {
        let opened =
            File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(&self.path);
        let file = opened.map_err(|error| match error.kind() {
            ErrorKind::PermissionDenied => {
                Error::other("permission denied (join the group that owns the device, usually `dialout`)")
            }
            _ => error,
        })?;
        if !file.is_terminal() {
            return Err(Error::other("not a serial port"));
        }
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Error::other("the port is already in use")),
            _ => Ok(file),
        }
    }

    /// Reading what it gives never blocks.
    pub fn open(&self) -> Result<SerialPort> {
        let Self { baud, data_bits, parity, stop_bits, flow, .. } = *self;
        let mut port = SerialPort::from(OwnedFd::from(self.claim()?));
        let mut settings = port.get_configuration()?;
        settings.set_raw();
        settings.set_baud_rate(baud)?;
        settings.set_char_size(data_bits);
        settings.set_parity(parity);
        settings.set_stop_bits(stop_bits);
        settings.set_flow_control(flow);
        port.set_configuration(&settings).map_err(|error| match error.raw_os_error() {
            None | Some(libc::EINVAL) => {
                let frame = format!("{data_bits}{}{stop_bits}", parity.as_str()[..1].to_uppercase());
                Error::other(format!("the device cannot do {baud} baud, {frame}, with flow control {flow}"))
            }
            Some(_) => error,
        })?;
        port.set_read_timeout(Duration::ZERO)?;
        Ok(port)
    }
}
