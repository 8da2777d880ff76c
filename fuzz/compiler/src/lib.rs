//! The compiler as the fuzzers call it.

use sinew::link::target::Target;
use sinew::pipeline::{self, Dialect, EMBEDDED_LIBRARY, Emit, Failure, Options};
use sinew_fuzz_harness::allocator::Modest;
use std::path::{Path, PathBuf};

#[global_allocator]
static ALLOCATOR: Modest = Modest;

/// Every file that a program loads has this text, so that no input leads to the machine's own files.
const PART: &str = "var limit = 3; function twice(x) { 2 * x }; class Part { var size = 1 }";

pub fn options(emit: Emit) -> Options {
    Options {
        emit,
        optimize: true,
        dialect: Dialect::Three,
        bounded: false,
        transcript: false,
        tests: false,
        explains: false,
        target: Target::host().expect("this machine is a target"),
        read: |path: &Path| Ok((PathBuf::from(path), PART.to_owned())),
        ros_folders: Vec::new,
        library: EMBEDDED_LIBRARY,
        shows_library: false,
        colour: false,
        json: false,
    }
}

/// Tells whether the program is accepted. The error is a fault of the compiler.
pub fn accepts(text: &str, options: Options) -> Result<bool, String> {
    match pipeline::compile("./robot.u", text.to_owned(), options) {
        Ok(_) => Ok(true),
        Err(Failure::Program(diagnostics)) if diagnostics.is_empty() => Err("a refusal without a reason".to_owned()),
        Err(Failure::Program(_)) => Ok(false),
        Err(Failure::Internal(message) | Failure::Start(message)) => {
            let title = message.lines().next().unwrap_or("").replace(|it: char| it.is_ascii_digit(), "");
            Err(format!("{title}\n{message}"))
        }
    }
}
