//! The outside: the clock, inputs, output, files and signals. Nothing else in the runtime reads the world.

pub mod clock;
pub mod files;
mod input_lines;
pub mod inputs;
pub mod options;
pub mod output;
pub mod process;
pub mod reactor;
pub mod signals;
