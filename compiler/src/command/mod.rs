//! The commands of `sinew`, but for `test`, and what they share.

pub mod compile;
pub mod editors;
pub mod memory;
pub mod new;
pub mod outputs;
pub mod run;
pub mod sources;
pub mod targets;
