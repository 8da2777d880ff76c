//! One chip select of an SPI bus, through `/dev/spidevB.C`. Every transfer is done by a worker.

use sinew_bridge::driver::{Attempt, Request, Stop};
use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};
use std::io::{Error, Result};
use std::sync::{Arc, OnceLock};

/// A worker fills it.
type Device = Arc<OnceLock<Spidev>>;

pub fn attempt(request: &Request) -> Attempt {
    match request.operation() {
        "open" => open(request),
        "transfer" => {
            let sent = request.bytes(0);
            on_worker(request, sent.len(), move |device, received| {
                device.transfer(&mut SpidevTransfer::read_write(&sent, received))
            })
        }
        "query" => {
            let sent = request.bytes(0);
            on_worker(request, request.number(1) as usize, move |device, received| {
                let writing = (!sent.is_empty()).then(|| SpidevTransfer::write(&sent));
                let reading = (!received.is_empty()).then(|| SpidevTransfer::read(received));
                device.transfer_multiple(&mut writing.into_iter().chain(reading).collect::<Vec<_>>())
            })
        }
        _ => request.unknown(),
    }
}

/// Takes the path, the speed, the mode, the bits of a word, whether the lowest is first, and whether select is high.
fn open(request: &Request) -> Attempt {
    let mut mode = SpiModeFlags::from_bits_retain(request.number(2) as u32);
    mode.set(SpiModeFlags::SPI_LSB_FIRST, request.number(4) != 0.0);
    mode.set(SpiModeFlags::SPI_CS_HIGH, request.number(5) != 0.0);
    let mut options = SpidevOptions::new();
    options.max_speed_hz(request.number(1) as u32).bits_per_word(request.number(3) as u8).mode(mode);
    let (path, device) = (request.text(0), Device::default());
    request.keep(device.clone());
    Err(Stop::blocking(move || {
        let mut opened = Spidev::open(path)?;
        opened.configure(&options).map_err(|error| match error.raw_os_error() {
            Some(libc::ENOTTY) => Error::other("it is not an SPI device"),
            Some(libc::EINVAL) => Error::other("the controller does not support those settings"),
            _ => error,
        })?;
        device.get_or_init(|| opened);
        Ok(Vec::new())
    }))
}

/// Gives the `count` bytes that `transfer` has received.
fn on_worker(
    request: &Request,
    count: usize,
    transfer: impl FnOnce(&Spidev, &mut [u8]) -> Result<()> + Send + 'static,
) -> Attempt {
    let device = Device::clone(&*request.kept()?);
    Err(Stop::blocking(move || {
        let mut received = vec![0; count];
        transfer(device.get().ok_or_else(|| Error::other("it is closed"))?, &mut received).map_err(cause)?;
        Ok(received.into_iter().map(|byte| f64::from(byte).into()).collect())
    }))
}

fn cause(error: Error) -> Error {
    match error.raw_os_error() {
        Some(libc::EMSGSIZE) => Error::other("the transfer is longer than spidev's `bufsiz`"),
        Some(libc::ESHUTDOWN) => Error::other("the controller has been removed"),
        Some(libc::ETIMEDOUT) => Error::other("the bus has timed out"),
        _ => error,
    }
}
