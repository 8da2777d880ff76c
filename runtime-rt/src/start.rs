//! The life of a program: its first instant, all the others, and its end.

use crate::abi::Program;
use crate::memory::{Global, Ptr, STATE, heap, machine, reserve, stack};
use crate::trails::trail::Status;
use crate::trails::{group, scheduler, wards};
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

/// Gives the top of the stack that the program is to run on.
pub fn set_up(program: Ptr<Program>, options: &Options) -> u64 {
    let stack_top = stack::reserve().unwrap_or_else(|| report::fatal("out of memory"));
    if program.reserve > 0 {
        reserve::open(program.reserve, options.stress_collector).unwrap_or_else(|| report::fatal("out of memory"));
    }
    heap::start(stack_top, options.stress_collector, options.reports_slices);
    heap::add_root(&STATE.arguments);
    program::install(program);
    unwinding::start();
    crate::values::text::start();
    clock::start(options.virtual_clock);
    stack_top
}

/// Gives the exit status.
pub fn finish(options: &Options) -> i32 {
    output::flush();
    reactor::finish();
    if reserve::is_open() {
        report::memory(reserve::used(), program::get().reserve, options.audits_memory.then(stack::used));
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
    let stack_top = set_up(program, &options);
    signals::install();
    LIMIT.set(options.limit);
    machine::on_stack(stack_top, run);
    finish(&options)
}

extern "C" fn run() {
    let mut reactor = Reactor::new(LIMIT.get());
    let mut life = Life::begin();
    while life.react() {
        life.heed(reactor.next());
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Life {
    /// Its cleanups are part of this.
    Running,
    /// A cleanup waits for what will never come.
    Stuck,
    WritingSafeValues,
    Over,
}

impl Life {
    /// Starts the first instant.
    pub fn begin() -> Self {
        scheduler::start();
        scheduler::enter(group::start());
        scheduler::returned(Value((program::get().main)(0, 0)));
        Self::Running
    }

    /// Runs the trails that are ready, and tells whether the program goes on.
    pub fn react(&mut self) -> bool {
        while *self != Self::Over {
            if process::ending().is_some() {
                group::abort_everything();
            }
            scheduler::run_instant();
            let top = group::top();
            let is_clean = top.status.get() == Status::Ended && top.children().next().is_none();
            match *self {
                _ if process::ending().is_none() => return true,
                Self::Running if !is_clean && !signals::is_hurried() && group::everything_is_aborted() => return true,
                Self::Running if !is_clean && !signals::is_hurried() => {}
                Self::Running | Self::Stuck => {
                    wards::call_all();
                    *self = Self::WritingSafeValues;
                }
                _ if wards::all_are_idle() => *self = Self::Over,
                _ => return true,
            }
        }
        false
    }

    pub fn heed(&mut self, cause: Cause) {
        let top = group::top();
        match cause {
            Cause::Instant | Cause::End => {}
            Cause::OutOfInputs | Cause::Nothing if process::ending().is_some() => {
                report::deadlock(top);
                process::fail();
                *self = if *self == Self::Running { Self::Stuck } else { Self::Over };
            }
            Cause::Nothing if top.status.get() != Status::Ended => {
                report::deadlock(top);
                process::fail();
            }
            Cause::OutOfInputs | Cause::Nothing => process::end_with(0),
        }
    }
}
