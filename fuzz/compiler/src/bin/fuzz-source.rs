//! Fuzzes source files: their decoding, the parser, the rendering of diagnostics, and all else that `sinew check` does.
//!
//! With `SINEW_FUZZ_TARGET=syntax` it stops after the parser, and so tries many times as many.

#![no_main]

use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};
use sinew::pipeline::{Emit, Options};
use sinew_fuzz_compiler::{accepts, options};
use sinew_fuzz_harness::{Verdict, judge, mutations, outlive_panics};

fn attempt(input: &[u8]) -> Verdict {
    let Ok(text) = sinew::source::decode(input) else { return Ok(()) };
    let (tests, transcript) = (text.contains("test \""), text.contains("--transcript"));
    let options = Options { tests, transcript, json: text.len() % 4 == 0, ..options(Emit::Verdict) };
    let is_parsed = accepts(&text, Options { emit: Emit::Ast, library: &[], ..options })?;
    if is_parsed && std::env::var_os("SINEW_FUZZ_TARGET").is_none_or(|target| target != "syntax") {
        accepts(&text, options)?;
    }
    Ok(())
}

fuzz_target!(init: outlive_panics(), |input: &[u8]| -> Corpus { judge(input, || attempt(input)) });
fuzz_mutator!(|buffer: &mut [u8], length: usize, most: usize, seed: u32| {
    mutations::of_text(buffer, length, most, seed)
});
