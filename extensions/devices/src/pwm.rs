//! One channel of a PWM chip, through its folder in sysfs. Every operation is done by a worker.
//!
//! The kernel checks the whole state at each write: the period must not be 0, nor shorter than the pulse.

use sinew_bridge::driver::{Attempt, Request, Stop};
use std::fs::{self, OpenOptions};
use std::io::{Error, ErrorKind, Result, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How long udev may take to grant access to a channel that has just been exported.
const EXPORT_PATIENCE: Duration = Duration::from_secs(2);

struct Channel {
    folder: PathBuf,
    /// In nanoseconds.
    period: u64,
    /// The part of the period that is active.
    duty: f64,
}

pub fn attempt(request: &Request) -> Attempt {
    let number = request.number(0);
    match request.operation() {
        "open" => {
            let (chip, index) = (PathBuf::from(request.text(0)), request.number(1) as u32);
            let (period, duty) = (period(request.number(2)), request.number(3));
            let polarity = if request.number(4) == 0.0 { "normal" } else { "inversed" };
            request.keep(Arc::new(Mutex::new(Channel { folder: chip.join(format!("pwm{index}")), period, duty })));
            on_worker(request, move |channel| channel.export(&chip, index).and_then(|()| channel.start(polarity)))
        }
        "duty" => on_worker(request, move |channel| channel.set_duty(number)),
        "frequency" => on_worker(request, move |channel| channel.set_period(period(number))),
        "enable" => on_worker(request, move |channel| write(&channel.folder, "enable", u8::from(number != 0.0))),
        _ => request.unknown(),
    }
}

fn on_worker(request: &Request, work: impl FnOnce(&mut Channel) -> Result<()> + Send + 'static) -> Attempt {
    let channel = Arc::<Mutex<Channel>>::clone(&*request.kept()?);
    Err(Stop::blocking(move || work(&mut channel.lock().unwrap_or_else(PoisonError::into_inner)).map(|()| Vec::new())))
}

fn period(frequency: f64) -> u64 {
    (1e9 / frequency).round() as u64
}

fn pulse(period: u64, duty: f64) -> u64 {
    (period as f64 * duty).round() as u64
}

fn read(folder: &Path, name: &str) -> Result<String> {
    Ok(fs::read_to_string(folder.join(name))?.trim().to_owned())
}

fn write(folder: &Path, name: &str, value: impl std::fmt::Display) -> Result<()> {
    let mut file = OpenOptions::new().write(true).truncate(true).open(folder.join(name))?;
    file.write_all(format!("{value}\n").as_bytes()).map_err(|error| match error.raw_os_error() {
        Some(libc::EINVAL | libc::ERANGE) => Error::other(format!("the chip refuses {value} as its {name}")),
        _ => error,
    })
}

impl Channel {
    fn export(&self, chip: &Path, index: u32) -> Result<()> {
        fs::metadata(chip)?;
        let count = match read(chip, "npwm") {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => return Err(error),
            text => text.ok().and_then(|text| text.parse::<u32>().ok()),
        };
        let count = count.ok_or_else(|| Error::other("it is not a PWM chip"))?;
        if index >= count {
            return Err(Error::other(format!("the chip's channels are below {count}")));
        }
        if self.folder.exists() {
            return Ok(());
        }
        write(chip, "export", index)?;
        let deadline = Instant::now() + EXPORT_PATIENCE;
        let probe = |name| OpenOptions::new().write(true).open(self.folder.join(name)).map(drop);
        loop {
            match ["period", "duty_cycle", "enable"].into_iter().try_for_each(probe) {
                Err(_) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(10)),
                outcome => return outcome,
            }
        }
    }

    /// From whatever state another program has left.
    fn start(&self, polarity: &str) -> Result<()> {
        let folder = &self.folder;
        let turns = read(folder, "polarity")? != polarity;
        if turns && read(folder, "enable")? != "0" {
            write(folder, "enable", 0)?;
        }
        self.retime(read(folder, "period")?.parse().map_err(Error::other)?, self.period)?;
        if turns {
            write(folder, "polarity", polarity)?;
        }
        write(folder, "enable", 1)
    }

    /// In the order that keeps the pulse within the period.
    fn retime(&self, old: u64, new: u64) -> Result<()> {
        let mut steps = [("period", new), ("duty_cycle", pulse(new, self.duty))];
        if new <= old {
            steps.reverse();
        }
        steps.into_iter().try_for_each(|(name, value)| write(&self.folder, name, value))
    }

    fn set_duty(&mut self, duty: f64) -> Result<()> {
        write(&self.folder, "duty_cycle", pulse(self.period, duty)).map(|()| self.duty = duty)
    }

    fn set_period(&mut self, period: u64) -> Result<()> {
        let outcome = self.retime(self.period, period);
        match outcome {
            Ok(()) => self.period = period,
            // The first step may have been taken. If this fails too, the first error is the one to report.
            Err(_) => drop(self.retime(period, self.period)),
        }
        outcome
    }
}
