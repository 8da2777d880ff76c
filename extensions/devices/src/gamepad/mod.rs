//! Gamepads and joysticks, through `/dev/input/eventN`.
//!
//! The library gets *changes* of three fields each: `"axis"`, `"button"` or `"end"` (of one report), a name and a value.

mod controls;

use controls::{Axis, Layout, button_name};
use evdev::raw_stream::RawDevice;
use evdev::{AbsoluteAxisCode, EventSummary, KeyCode, SynchronizationCode};
use sinew_bridge::driver::{Attempt, Field, Request, Stop};
use std::fs::OpenOptions;
use std::io::{Error, ErrorKind, Result};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A worker fills it.
type Kept = Arc<OnceLock<Mutex<Pad>>>;

struct Pad {
    device: RawDevice,
    axes: Vec<Axis>,
    /// The kernel's queue has overflowed, and the report under way is incomplete.
    has_lost_events: bool,
}

pub fn attempt(request: &Request) -> Attempt {
    match request.operation() {
        "list" => {
            let folder = request.text(0);
            Err(Stop::blocking(move || list(Path::new(&folder))))
        }
        "open" => {
            let (path, dead_zone, kept) = (request.text(0), request.number(1), Kept::default());
            request.keep(kept.clone());
            Err(Stop::blocking(move || {
                let pad = Pad::new(open(Path::new(&path))?, dead_zone)?;
                let name = pad.device.name().unwrap_or_default().into();
                kept.get_or_init(|| Mutex::new(pad));
                Ok(vec![name])
            }))
        }
        "listen" => with_pad(request, |pad| {
            request.attach(pad.device.as_fd().try_clone_to_owned()?)?;
            pad.state()
        }),
        "changes" => {
            with_pad(
                request,
                |pad| {
                    if request.take_readiness() { pad.changes() } else { Err(ErrorKind::WouldBlock.into()) }
                },
            )
        }
        _ => request.unknown(),
    }
}

fn with_pad(request: &Request, action: impl FnOnce(&mut Pad) -> Result<Vec<Field>>) -> Attempt {
    let kept = request.kept::<Kept>()?;
    let pad = kept.get().ok_or_else(|| Error::other("it is closed"))?;
    action(&mut pad.lock().unwrap_or_else(PoisonError::into_inner)).map_err(|error| match error {
        _ if error.kind() == ErrorKind::WouldBlock => Stop::Reading,
        _ if error.raw_os_error() == Some(libc::ENODEV) => Error::other("the pad has been unplugged").into(),
        _ => error.into(),
    })
}

/// Refuses a keyboard, a mouse or the motion sensor of a pad.
fn open(path: &Path) -> Result<RawDevice> {
    let file = OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path)?;
    let device = RawDevice::from_fd(file.into()).map_err(|error| match error.raw_os_error() {
        Some(libc::ENOTTY | libc::EINVAL) => Error::other("it is not an event device"),
        _ => error,
    })?;
    let is_of_pad = |key| (KeyCode::BTN_TRIGGER..=KeyCode::BTN_THUMBR).contains(&key);
    let is_pad = device.supported_keys().is_some_and(|keys| keys.iter().any(is_of_pad));
    if is_pad { Ok(device) } else { Err(Error::other("it is not a gamepad or a joystick")) }
}

/// The number of devices that may not be read, then the path and the name of each pad.
fn list(folder: &Path) -> Result<Vec<Field>> {
    let entries = match folder.read_dir() {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        entries => entries?.collect::<Result<_>>()?,
    };
    let number = |entry: &std::fs::DirEntry| entry.file_name().to_str()?.strip_prefix("event")?.parse().ok();
    let mut paths: Vec<(u32, PathBuf)> = entries.iter().filter_map(|it| Some((number(it)?, it.path()))).collect();
    paths.sort();
    let (mut denied, mut fields) = (0.0, Vec::new());
    for (_, path) in paths {
        match open(&path) {
            Ok(device) => fields.extend([&path.to_string_lossy(), device.name().unwrap_or_default()].map(Field::from)),
            Err(error) => denied += f64::from(error.kind() == ErrorKind::PermissionDenied),
        }
    }
    fields.insert(0, denied.into());
    Ok(fields)
}

fn axis_change(axis: &Axis, raw: i32) -> [Field; 3] {
    ["axis".into(), axis.name.as_str().into(), axis.scaled(raw).into()]
}

fn button_change(code: KeyCode, is_down: bool) -> [Field; 3] {
    ["button".into(), button_name(code).as_str().into(), f64::from(is_down).into()]
}

fn end() -> [Field; 3] {
    ["end".into(), "".into(), 0.0.into()]
}

impl Pad {
    fn new(device: RawDevice, dead_zone: f64) -> Result<Self> {
        let is_gamepad = device.supported_keys().is_some_and(|keys| keys.contains(KeyCode::BTN_SOUTH));
        let has_rx = device.supported_absolute_axes().is_some_and(|axes| axes.contains(AbsoluteAxisCode::ABS_RX));
        let layout = match (is_gamepad, has_rx) {
            (true, true) => Layout::Standard,
            (true, false) => Layout::Generic,
            (false, _) => Layout::Other,
        };
        let axes = device.get_absinfo()?.map(|(code, info)| Axis::new(code, info, layout, dead_zone)).collect();
        Ok(Self { device, axes, has_lost_events: false })
    }

    /// Every control, as one report.
    fn state(&self) -> Result<Vec<Field>> {
        let (positions, held) = (self.device.get_abs_state()?, self.device.get_key_state()?);
        let axes = self.axes.iter().map(|axis| axis_change(axis, positions[usize::from(axis.code.0)].value));
        let keys = self.device.supported_keys().into_iter().flat_map(|keys| keys.iter());
        Ok(axes.chain(keys.map(|key| button_change(key, held.contains(key)))).chain([end()]).flatten().collect())
    }

    fn changes(&mut self) -> Result<Vec<Field>> {
        let events: Vec<_> = self.device.fetch_events()?.collect();
        let mut fields = Vec::new();
        for event in events {
            match event.destructure() {
                EventSummary::Synchronization(_, SynchronizationCode::SYN_DROPPED, _) => self.has_lost_events = true,
                EventSummary::Synchronization(_, SynchronizationCode::SYN_REPORT, _) => {
                    if std::mem::take(&mut self.has_lost_events) {
                        // It is newer than the remaining events.
                        fields.extend(self.state()?);
                        break;
                    }
                    fields.extend(end());
                }
                _ if self.has_lost_events => {}
                EventSummary::Key(_, code, value) => fields.extend(button_change(code, value != 0)),
                EventSummary::AbsoluteAxis(_, code, raw) => {
                    fields.extend(self.axes.iter().filter(|it| it.code == code).flat_map(|it| axis_change(it, raw)));
                }
                _ => {}
            }
        }
        Ok(fields)
    }
}
