//! The devices of Linux for Sinew programs.

use sinew_bridge::driver::{Request, drive};
use sinew_bridge::{List, Reply, Str, Value};

sinew_bridge::entry_points! {
    sinew_devices_serial(Value, String, List) -> List;
    sinew_devices_gpio(Value, String, List) -> List;
    sinew_devices_pwm(Value, String, List) -> List;
    sinew_devices_i2c(Value, String, List) -> List;
    sinew_devices_spi(Value, String, List) -> List;
    sinew_devices_can(Value, String, List) -> List;
    sinew_devices_gamepad(Value, String, List) -> List;
    sinew_devices_servo(Value, String, List) -> List;
    sinew_devices_realtime(Value, String, List) -> List;
}

#[unsafe(no_mangle)]
extern "C" fn sinew_devices_serial(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}

#[unsafe(no_mangle)]
extern "C" fn sinew_devices_gpio(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}

#[unsafe(no_mangle)]
extern "C" fn sinew_devices_pwm(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}

#[unsafe(no_mangle)]
extern "C" fn sinew_devices_i2c(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}

#[unsafe(no_mangle)]
extern "C" fn sinew_devices_spi(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}

#[unsafe(no_mangle)]
extern "C" fn sinew_devices_can(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}

#[unsafe(no_mangle)]
extern "C" fn sinew_devices_gamepad(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}

#[unsafe(no_mangle)]
extern "C" fn sinew_devices_servo(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}

#[unsafe(no_mangle)]
extern "C" fn sinew_devices_realtime(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}
