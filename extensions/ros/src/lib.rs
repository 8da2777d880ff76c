//! ROS 2 for Sinew programs.

use sinew_bridge::driver::{Request, drive};
use sinew_bridge::{List, Reply, Str, Value};

sinew_bridge::entry_points! {
    sinew_ros_drive(Value, String, List) -> List;
}

#[unsafe(no_mangle)]
extern "C" fn sinew_ros_drive(token: Value, operation: Str, arguments: List) -> Reply<List> {
    drive(token, operation, arguments, Request::unknown)
}
