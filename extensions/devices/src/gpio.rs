//! One line of a GPIO chip, through the second version of the kernel's character device.
//!
//! Requests and levels go to a worker, since a chip may be an expander on a slow bus.

use gpiocdev::line::{Bias, Drive, EdgeDetection, EdgeKind, Value};
use gpiocdev::request::Builder;
use sinew_bridge::driver::{Attempt, Field, Request, Stop};
use std::error::Error as _;
use std::io::{Error, Result};
use std::os::fd::AsFd;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// The most edges that the kernel will hold for a request.
const QUEUED_EDGES: u32 = 1024;

/// A worker fills it.
type Line = Arc<OnceLock<gpiocdev::Request>>;

enum Place {
    Offset(u32),
    Name(String),
}

pub fn attempt(request: &Request) -> Attempt {
    match request.operation() {
        "open input" => open(request, |line| {
            let bias = match request.text(3).as_str() {
                "up" => Some(Bias::PullUp),
                "down" => Some(Bias::PullDown),
                "none" => Some(Bias::Disabled),
                _ => None,
            };
            line.as_input().with_bias(bias).with_edge_detection(EdgeDetection::BothEdges);
            line.with_debounce_period(Duration::from_micros(request.number(4) as u64));
            line.with_kernel_event_buffer_size(QUEUED_EDGES);
        }),
        "open output" => open(request, |line| {
            line.as_output(value(request.number(4))).with_drive(match request.text(3).as_str() {
                "open-drain" => Drive::OpenDrain,
                "open-source" => Drive::OpenSource,
                _ => Drive::PushPull,
            });
        }),
        "listen" => {
            request.attach(requested(&*request.kept()?)?.as_fd().try_clone_to_owned()?)?;
            Ok(Vec::new())
        }
        "edge" => edge(request),
        "write" => {
            let (line, level) = (Line::clone(&*request.kept()?), value(request.number(0)));
            Err(Stop::blocking(move || requested(&line)?.set_lone_value(level).map(|()| Vec::new()).map_err(cause)))
        }
        _ => request.unknown(),
    }
}

fn value(level: f64) -> Value {
    if level == 0.0 { Value::Inactive } else { Value::Active }
}

fn level(is_active: bool) -> Field {
    f64::from(is_active).into()
}

fn requested(line: &Line) -> Result<&gpiocdev::Request> {
    line.get().ok_or_else(|| Error::other("it is closed"))
}

/// The first arguments are the chip, the line, and whether it is active when low. Gives the level.
fn open(request: &Request, configure: impl FnOnce(&mut Builder)) -> Attempt {
    let (chip, name) = (request.text(0), request.text(1));
    let place = if name.is_empty() { Place::Offset(request.number(1) as u32) } else { Place::Name(name) };
    let mut builder = gpiocdev::Request::builder();
    builder.on_chip(&chip).with_consumer("sinew");
    if request.number(2) != 0.0 {
        builder.as_active_low();
    }
    configure(&mut builder);
    let line = Line::default();
    request.keep(line.clone());
    Err(Stop::blocking(move || {
        let granted = builder.with_line(free_offset(&chip, &place)?).request().map_err(cause)?;
        let value = line.get_or_init(|| granted).lone_value().map_err(cause)?;
        Ok(vec![level(value == Value::Active)])
    }))
}

/// The kernel would refuse the same lines, but not say why.
fn free_offset(chip: &str, place: &Place) -> Result<u32> {
    let chip = gpiocdev::Chip::from_path(chip).map_err(cause)?;
    let count = chip.info().map_err(cause)?.num_lines;
    let line = match place {
        Place::Offset(offset) if *offset < count => chip.line_info(*offset).map_err(cause)?,
        Place::Offset(_) => return Err(Error::other(format!("the chip has only {count} lines"))),
        Place::Name(name) => chip.find_line_info(name).ok_or_else(|| Error::other("no line has that name"))?,
    };
    match (line.used, line.consumer.as_str()) {
        (false, _) => Ok(line.offset),
        (true, "") => Err(Error::other("the line is in use by the kernel")),
        (true, consumer) => Err(Error::other(format!("the line is in use by {consumer}"))),
    }
}

/// Gives the new level, the kernel's time in seconds, and the number of the edge.
fn edge(request: &Request) -> Attempt {
    let line = request.kept::<Line>()?;
    if !request.take_readiness() {
        return Err(Stop::Reading);
    }
    match requested(&line)?.read_edge_event().map_err(cause) {
        Ok(edge) => Ok(vec![
            level(edge.kind == EdgeKind::Rising),
            Duration::from_nanos(edge.timestamp_ns).as_secs_f64().into(),
            f64::from(edge.line_seqno).into(),
        ]),
        Err(error) if error.kind() == std::io::ErrorKind::WouldBlock => Err(Stop::Reading),
        Err(error) => Err(error.into()),
    }
}

fn cause(error: gpiocdev::Error) -> Error {
    let errno = match &error {
        gpiocdev::Error::GpioChip(..) => return Error::other("it is not a GPIO chip"),
        gpiocdev::Error::Os(errno) => Some(errno.0),
        // The crate does not export the type of this source, which shows its number only in its message.
        _ => error
            .source()
            .and_then(|source| source.to_string().rsplit_once("(os error ")?.1.strip_suffix(')')?.parse().ok()),
    };
    match errno {
        Some(libc::ENODEV) => Error::other("the chip has been removed"),
        Some(libc::ENXIO) => Error::other("the line cannot detect edges"),
        Some(errno) => Error::from_raw_os_error(errno),
        None => Error::other(error),
    }
}
