//! The drivers against a real kernel: Debian's, in a QEMU guest without a network. `tools/guest-setup` unpacks both.

#[path = "guest/machine.rs"]
mod machine;
#[path = "devices/scripts.rs"]
mod scripts;
mod support;

use scripts::{assert_lines, compile, marked};
use support::root;

const PROGRAMS: [&str; 3] = ["registers", "frames", "controls"];
/// The programs run these.
const EXAMPLES: [&str; 2] = ["thermometer", "teleop"];

fn source(program: &str) -> String {
    format!("compiler/tests/guest/{program}.u")
}

#[test]
#[ignore = "boots a kernel, after tools/guest-setup"]
fn the_drivers_work_on_a_real_kernel() {
    let printed = machine::boot(&PROGRAMS, |bin| {
        for tool in ["pad", "jam"] {
            machine::build(&root().join(format!("compiler/tests/guest/{tool}.c")), bin);
        }
        let examples = EXAMPLES.map(|name| format!("examples/devices/{name}.u"));
        for source in PROGRAMS.map(source).into_iter().chain(examples) {
            compile(&source, bin);
        }
    });
    let expected = PROGRAMS.map(|program| format!("{}{program}: status 0\n", marked(&source(program), "//> ")));
    assert_lines(&printed, &expected.concat());
}
