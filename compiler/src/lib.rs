//! The Sinew compiler. [`pipeline`] strings the stages together; `docs/architecture.md` is the map.

#[path = "../carried/runtime-rt/src/abi/mod.rs"]
pub mod abi;
mod bounded;
mod codegen;
mod diagnostic;
pub mod expectations;
mod explain;
mod frames;
mod infer;
pub mod interfaces;
mod internal;
pub mod interruption;
mod ir;
pub mod link;
mod lower;
mod optimize;
pub mod pipeline;
mod resolve;
pub mod source;
mod syntax;

/// The address space that a compile needs for its stack.
pub const STACK_BYTES: usize = pipeline::STACK_BYTES;
