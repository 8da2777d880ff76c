//! Servos that share a serial port. This makes each request, and finds its reply among all that arrives: noise, an
//! echo, or what another servo sends too late. The library does the writing, and keeps to one exchange at a time.
//!
//! The first two arguments of an operation are the protocol and the servo's id.

mod dynamixel;
mod feetech;

use crate::serial::Port;
use sinew_bridge::driver::{Attempt, Request};
use std::io::{Error, ErrorKind, Result};

/// More than any request and its reply together.
const MOST_BYTES: usize = 8192;

struct Status {
    id: u8,
    /// Why the servo has not carried out the instruction.
    refusal: Option<String>,
    /// What is wrong with a servo that has.
    alarm: Option<String>,
    data: Vec<u8>,
}

/// What some bytes start with.
enum Start {
    Other,
    Partial,
    Damaged,
    Status(Status),
}

trait Protocol {
    fn packet(&self, id: u8, instruction: u8, parameters: &[u8]) -> Vec<u8>;
    fn parse(&self, bytes: &[u8]) -> Start;
}

/// The status of a servo with so many bytes of data, or else what is wrong with the bytes, if they are to blame.
fn find(protocol: &dyn Protocol, id: u8, size: usize, bytes: &[u8]) -> std::result::Result<Status, Option<String>> {
    let mut flaw = None;
    for start in 0..bytes.len() {
        let found = match protocol.parse(&bytes[start..]) {
            Start::Other => continue,
            Start::Partial => "it is cut short".to_owned(),
            Start::Damaged => "its checksum is wrong".to_owned(),
            Start::Status(status) if status.id != id => format!("it is from servo {}", status.id),
            Start::Status(status) if status.refusal.is_some() || status.data.len() == size => return Ok(status),
            Start::Status(status) => format!("it has {} bytes of data instead of {size}", status.data.len()),
        };
        flaw.get_or_insert(found);
    }
    Err(flaw.or_else(|| (!bytes.is_empty()).then(|| "it has no header".to_owned())))
}

fn after_echo<'a>(bytes: &'a [u8], echo: &[u8]) -> &'a [u8] {
    (0..bytes.len()).find_map(|start| bytes[start..].strip_prefix(echo)).unwrap_or_default()
}

fn corrupt(flaw: &str) -> Error {
    Error::new(ErrorKind::InvalidData, format!("the reply is corrupt ({flaw})"))
}

/// Also takes whether it is the last attempt, the size of the data, and the echo to expect. Gives the data and the
/// alarm, or nothing after silence. Only the last attempt calls a reply corrupt: until then the right one may still
/// come, and a servo that is still sending would garble the next request.
fn reply(request: &Request, protocol: &dyn Protocol, id: u8) -> Attempt {
    let (is_last, size, echo) = (request.number(2) != 0.0, request.number(3) as usize, request.bytes(4));
    let port = request.kept::<Port>()?;
    let search = |bytes: &[u8]| find(protocol, id, size, after_echo(bytes, &echo));
    let status = port.receive(request, is_last, |inbox| match search(inbox.unread()) {
        Err(_) if inbox.unread().len() > MOST_BYTES => Err(corrupt("it does not end")),
        found => Ok(found.ok()),
    })?;
    match status {
        Some(Status { refusal: Some(cause), .. }) => Err(Error::other(format!("the servo refuses ({cause})")).into()),
        Some(Status { alarm, data, .. }) => Ok(vec![data.into(), alarm.unwrap_or_default().as_str().into()]),
        None => match search(port.inbox.borrow().unread()) {
            Err(Some(flaw)) => Err(corrupt(&flaw).into()),
            _ => Ok(Vec::new()),
        },
    }
}

fn protocol(name: &str) -> Result<&'static dyn Protocol> {
    match name {
        "dynamixel" => Ok(&dynamixel::Dynamixel),
        "feetech" => Ok(&feetech::Feetech),
        _ => Err(Error::other(format!("there is no protocol `{name}`"))),
    }
}

pub fn attempt(request: &Request) -> Attempt {
    let (protocol, id) = (protocol(&request.text(0))?, request.number(1) as u8);
    match request.operation() {
        // Also takes the instruction and its parameters. Nothing that has arrived before can be its reply.
        "request" => {
            request.kept::<Port>()?.discard()?;
            Ok(vec![protocol.packet(id, request.number(2) as u8, &request.bytes(3)).into()])
        }
        "reply" => reply(request, protocol, id),
        _ => request.unknown(),
    }
}
