//! The devices of Linux for Sinew programs. Each driver has an entry point of its own, so a program links only its own.

mod can;
mod gamepad;
mod gpio;
mod i2c;
mod pwm;
mod realtime;
mod serial;
mod servo;
mod spi;

use sinew_bridge::driver::drive;
use sinew_bridge::{List, Reply, Str, Value};

sinew_bridge::entry_points! {
    sinew_devices_can(Value, String, List) -> List;
    sinew_devices_gamepad(Value, String, List) -> List;
    sinew_devices_gpio(Value, String, List) -> List;
    sinew_devices_i2c(Value, String, List) -> List;
    sinew_devices_pwm(Value, String, List) -> List;
    sinew_devices_realtime(Value, String, List) -> List;
    sinew_devices_serial(Value, String, List) -> List;
    sinew_devices_servo(Value, String, List) -> List;
    sinew_devices_spi(Value, String, List) -> List;
}

macro_rules! drivers {
    ($($entry:ident => $driver:ident,)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $entry(token: Value, operation: Str, arguments: List) -> Reply<List> {
            drive(token, operation, arguments, $driver::attempt)
        }
    )*};
}

drivers! {
    sinew_devices_can => can,
    sinew_devices_gamepad => gamepad,
    sinew_devices_gpio => gpio,
    sinew_devices_i2c => i2c,
    sinew_devices_pwm => pwm,
    sinew_devices_realtime => realtime,
    sinew_devices_serial => serial,
    sinew_devices_servo => servo,
    sinew_devices_spi => spi,
}
