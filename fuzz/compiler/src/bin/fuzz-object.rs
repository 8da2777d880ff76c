//! `fuzz-object SOURCE OBJECT` compiles a program with a counter in each block.

use sinew::pipeline::{self, Emit, Failure};
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, source, object] = &Vec::from_iter(std::env::args())[..] else { return Err("expected two paths".into()) };
    match pipeline::compile(source, std::fs::read_to_string(source)?, sinew_fuzz_compiler::options(Emit::Obj)) {
        Ok(compiled) => Ok(std::fs::write(object, compiled.bytes)?),
        Err(Failure::Program(message) | Failure::Internal(message) | Failure::Start(message)) => Err(message.into()),
    }
}
