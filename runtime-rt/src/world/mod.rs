//! The outside: the clock, inputs, output, I/O and signals. Nothing else in the runtime reads the world.

pub mod clock;
pub mod inputs;
pub mod io;
pub mod options;
pub mod output;
pub mod process;
pub mod reactor;
pub mod signals;
