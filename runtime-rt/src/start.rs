//! The life of a program: its first instant, all the others, and its end.

use crate::abi::Program;
use crate::memory::{Global, Ptr, STATE, heap, machine, reserve, stack};
use crate::trails::trail::Status;
use crate::trails::{group, scheduler};
use crate::values::Value;
use crate::world::options::Options;
use crate::world::reactor::{self, Cause, Reactor};
use crate::world::{clock, inputs, output, process, signals};
use crate::{program, report, unwinding};
use std::cell::Cell;

static LIMIT: Global<Cell<Option<u64>>> = Global::new(Cell::new(None));

fn configure() -> Result<Options, String> {
    let options = Options::from_environment()?;
    options.scenario.as_deref().map_or(Ok(()), inputs::open_scenario)?;
    Ok(options)
}

/// Runs a program, and gives its exit status.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_start(program: Ptr<Program>) -> i32 {
    let options = match configure() {
        Ok(options) => options,
        Err(problem) => {
            output::error(&format!("error: {problem}\n"));
            return 2;
        }
    };
    let stack_top = stack::reserve().unwrap_or_else(|| report::fatal("out of memory"));
    if program.reserve > 0 {
        reserve::open(program.reserve, options.stress_collector).unwrap_or_else(|| report::fatal("out of memory"));
    }
    heap::start(stack_top, options.stress_collector, options.reports_slices);
    heap::add_root(&STATE.arguments);
    program::install(program);
    unwinding::start();
    crate::values::text::start();
    signals::install();
    clock::start(options.virtual_clock);
    LIMIT.set(options.limit);
    machine::on_stack(stack_top, run);
    output::flush();
    reactor::finish();
    if reserve::is_open() {
        report::memory(reserve::used(), program.reserve, options.audits_memory.then(stack::used));
    }
    if let Some(heap::Slices { count, longest, total }) = heap::slices() {
        output::error(&format!(
            "collector: {count} slices, longest {} us, total {} us\n",
            longest / 1000,
            total / 1000
        ));
    }
    process::ending().unwrap_or(0)
}

extern "C" fn run() {
    scheduler::start();
    let top = group::start();
    let mut reactor = Reactor::new(LIMIT.get());
    scheduler::enter(top);
    scheduler::returned(Value((program::get().main)(0, 0)));
    loop {
        if process::ending().is_some() {
            group::abort_everything();
        }
        scheduler::run_instant();
        let top_has_ended = top.status.get() == Status::Ended;
        if process::ending().is_some() {
            if top_has_ended && top.children().next().is_none() {
                return;
            }
            if !group::everything_is_aborted() {
                continue;
            }
        }
        match reactor.next() {
            Cause::Instant | Cause::End => {}
            Cause::OutOfInputs | Cause::Nothing if process::ending().is_some() => {
                // A cleanup waits for what will never come.
                report::deadlock(top);
                return process::fail();
            }
            Cause::Nothing if !top_has_ended => {
                report::deadlock(top);
                process::fail();
            }
            Cause::OutOfInputs | Cause::Nothing => process::end_with(0),
        }
    }
}
