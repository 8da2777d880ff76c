//! One address on an I2C bus, through `/dev/i2c-N`. Every transfer is done by a worker.

use i2cdev::core::{I2CDevice, I2CMessage, I2CTransfer};
use i2cdev::linux::{LinuxI2CDevice, LinuxI2CError, LinuxI2CMessage};
use sinew_bridge::driver::{Attempt, Request, Stop};
use std::io::Error;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The most data in a block of SMBus.
const BLOCK: usize = 32;

/// A worker fills it.
type Device = Arc<OnceLock<Mutex<LinuxI2CDevice>>>;

pub fn attempt(request: &Request) -> Attempt {
    match request.operation() {
        "open" => {
            let (path, address, device) = (request.text(0), request.number(1) as u16, Device::default());
            request.keep(device.clone());
            Err(Stop::blocking(move || {
                let opened = LinuxI2CDevice::new(path, address).map_err(|error| match Error::from(error) {
                    error if error.raw_os_error() == Some(libc::ENOTTY) => Error::other("it is not an I2C bus"),
                    error if error.raw_os_error() == Some(libc::EBUSY) => {
                        Error::other("a kernel driver has the address")
                    }
                    error => error,
                })?;
                device.get_or_init(|| Mutex::new(opened));
                Ok(Vec::new())
            }))
        }
        "transfer" => {
            let (device, sent, count) =
                (Device::clone(&*request.kept()?), request.bytes(0), request.number(1) as usize);
            Err(Stop::blocking(move || {
                let device = device.get().ok_or_else(|| Error::other("it is closed"))?;
                let mut device = device.lock().unwrap_or_else(PoisonError::into_inner);
                let received = transfer(&mut device, &sent, count).map_err(cause)?;
                if received.len() != count {
                    return Err(Error::other(format!("only {} of {count} bytes came", received.len())));
                }
                Ok(received.into_iter().map(|byte| f64::from(byte).into()).collect())
            }))
        }
        _ => request.unknown(),
    }
}

/// Writes, then reads after a repeated start. Where a command of SMBus puts the same on the wire, it is used: some
/// adapters can do nothing else, and the kernel emulates it on the others.
fn transfer(device: &mut LinuxI2CDevice, sent: &[u8], count: usize) -> Result<Vec<u8>, LinuxI2CError> {
    let nothing = |()| Vec::new();
    let mut received = vec![0; count];
    match (sent, count) {
        ([], 0) => device.smbus_write_quick(false).map(nothing),
        ([], 1) => device.smbus_read_byte().map(|byte| vec![byte]),
        (&[register], 1) => device.smbus_read_byte_data(register).map(|byte| vec![byte]),
        (&[register], 2) => device.smbus_read_word_data(register).map(|word| word.to_le_bytes().into()),
        (&[register], 3..=BLOCK) => device.smbus_read_i2c_block_data(register, count as u8),
        (&[byte], 0) => device.smbus_write_byte(byte).map(nothing),
        (&[register, byte], 0) => device.smbus_write_byte_data(register, byte).map(nothing),
        (&[register, low, high], 0) => {
            device.smbus_write_word_data(register, u16::from_le_bytes([low, high])).map(nothing)
        }
        ([register, block @ ..], 0) if block.len() <= BLOCK => {
            device.smbus_write_i2c_block_data(*register, block).map(nothing)
        }
        _ => {
            let writing = (!sent.is_empty()).then(|| LinuxI2CMessage::write(sent));
            let reading = (count > 0).then(|| LinuxI2CMessage::read(&mut received));
            let mut messages: Vec<_> = writing.into_iter().chain(reading).collect();
            if device.transfer(&mut messages)? as usize != messages.len() {
                return Err(Error::other("the transfer was cut short").into());
            }
            Ok(received)
        }
    }
}

fn cause(error: LinuxI2CError) -> Error {
    let error = Error::from(error);
    match error.raw_os_error() {
        Some(libc::ENXIO | libc::EREMOTEIO | libc::ENODEV) => Error::other("the device does not answer"),
        Some(libc::ETIMEDOUT) => Error::other("the bus has timed out"),
        Some(libc::EAGAIN) => Error::other("another master has taken the bus"),
        Some(libc::EOPNOTSUPP) => Error::other("the adapter cannot make such a transfer"),
        _ => error,
    }
}
