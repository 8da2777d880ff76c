//! The names of a pad's controls, and the scales of its axes.

use evdev::{AbsInfo, AbsoluteAxisCode as Code, KeyCode};

/// By their places, as in the kernel's specification of gamepads.
const BUTTONS: [(KeyCode, &str); 17] = [
    (KeyCode::BTN_SOUTH, "south"),
    (KeyCode::BTN_EAST, "east"),
    (KeyCode::BTN_NORTH, "north"),
    (KeyCode::BTN_WEST, "west"),
    (KeyCode::BTN_TL, "leftShoulder"),
    (KeyCode::BTN_TR, "rightShoulder"),
    (KeyCode::BTN_TL2, "leftShoulder2"),
    (KeyCode::BTN_TR2, "rightShoulder2"),
    (KeyCode::BTN_SELECT, "select"),
    (KeyCode::BTN_START, "start"),
    (KeyCode::BTN_MODE, "mode"),
    (KeyCode::BTN_THUMBL, "leftStick"),
    (KeyCode::BTN_THUMBR, "rightStick"),
    (KeyCode::BTN_DPAD_UP, "up"),
    (KeyCode::BTN_DPAD_DOWN, "down"),
    (KeyCode::BTN_DPAD_LEFT, "left"),
    (KeyCode::BTN_DPAD_RIGHT, "right"),
];

pub fn button_name(code: KeyCode) -> String {
    let known = BUTTONS.iter().find(|(known, _)| *known == code);
    known.map_or_else(|| kernel_name(code, "BTN", code.0), |(_, name)| (*name).to_owned())
}

/// The crate describes in several words a code that has no name.
fn kernel_name(code: impl std::fmt::Debug, prefix: &str, number: u16) -> String {
    Some(format!("{code:?}")).filter(|name| !name.contains(' ')).unwrap_or_else(|| format!("{prefix}_{number}"))
}

/// What `ABS_Z` and `ABS_RZ` are.
#[derive(Clone, Copy)]
pub enum Layout {
    /// Triggers, on a pad whose right stick is `ABS_RX` and `ABS_RY`.
    Standard,
    /// The right stick, on a pad that lacks those.
    Generic,
    /// Anything, on a joystick or a wheel.
    Other,
}

pub struct Axis {
    pub code: Code,
    pub name: String,
    is_trigger: bool,
    least: f64,
    span: f64,
    /// The part of the travel from rest that counts as rest.
    dead_zone: f64,
}

impl Axis {
    pub fn new(code: Code, info: AbsInfo, layout: Layout, dead_zone: f64) -> Self {
        let name = match (code, layout) {
            (Code::ABS_X, _) => "leftX",
            (Code::ABS_Y, _) => "leftY",
            (Code::ABS_RX, _) | (Code::ABS_Z, Layout::Generic) => "rightX",
            (Code::ABS_RY, _) | (Code::ABS_RZ, Layout::Generic) => "rightY",
            (Code::ABS_Z, Layout::Standard) | (Code::ABS_BRAKE, Layout::Generic | Layout::Other) => "leftTrigger",
            (Code::ABS_RZ, Layout::Standard) | (Code::ABS_GAS, Layout::Generic | Layout::Other) => "rightTrigger",
            (Code::ABS_HAT0X, _) => "hatX",
            (Code::ABS_HAT0Y, _) => "hatY",
            _ => &kernel_name(code, "ABS", code.0),
        };
        let (least, is_trigger) = (f64::from(info.minimum()), name.ends_with("Trigger"));
        let span = f64::from(info.maximum()) - least;
        // A stick with an even number of positions has two in the middle.
        let flat = if is_trigger { f64::from(info.flat()) } else { (2.0 * f64::from(info.flat())).max(1.0) };
        let dead_zone = dead_zone.max(if flat < span { flat / span } else { 0.0 });
        Self { code, name: name.to_owned(), is_trigger, least, span, dead_zone }
    }

    /// From 0 to 1 for a trigger, else from -1 to 1. It grows from 0 at the edge of the dead zone.
    pub fn scaled(&self, raw: i32) -> f64 {
        let offset = f64::from(raw) - self.least;
        let travel = if self.is_trigger { offset.max(0.0) } else { 2.0 * offset - self.span } / self.span;
        if self.span <= 0.0 || travel.abs() <= self.dead_zone {
            return 0.0;
        }
        ((travel.abs() - self.dead_zone) / (1.0 - self.dead_zone)).min(1.0).copysign(travel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn byte_axis(code: Code, layout: Layout, flat: i32) -> Axis {
        Axis::new(code, AbsInfo::new(0, 0, 255, 0, flat, 0), layout, 0.0)
    }

    #[test]
    fn the_layout_says_what_z_is() {
        let axes = [Layout::Standard, Layout::Generic, Layout::Other].map(|layout| byte_axis(Code::ABS_Z, layout, 0));
        let at_zero = axes.each_ref().map(|axis| (axis.name.as_str(), axis.scaled(0)));
        assert_eq!(at_zero, [("leftTrigger", 0.0), ("rightX", -1.0), ("ABS_Z", -1.0)]);
    }

    #[test]
    fn a_stick_rests_in_the_middle_and_stays_in_range() {
        let stick = byte_axis(Code::ABS_X, Layout::Standard, 0);
        assert_eq!([-9, 0, 127, 128, 255, 300].map(|raw| stick.scaled(raw)), [-1.0, -1.0, 0.0, 0.0, 1.0, 1.0]);
        let loose = byte_axis(Code::ABS_X, Layout::Standard, 15);
        assert_eq!([112, 113, 142, 143].map(|raw| loose.scaled(raw) == 0.0), [false, true, true, false]);
    }
}
