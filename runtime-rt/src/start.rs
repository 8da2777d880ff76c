//! The life of a program: its first instant, all the others, and its end.

use crate::abi::Program;
use crate::abi::observer::TIME_MARKS;
use crate::insight::{self, timeline, watchdog};
use crate::journal::{self, player, recorder};
use crate::memory::{Global, Ptr, STATE, heap, machine, reserve, stack};
use crate::trails::trail::Status;
use crate::trails::{group, scheduler, wards};
use crate::values::Value;
use crate::world::options::Options;
use crate::world::reactor::{self, Cause, Reactor};
use crate::world::{clock, inputs, output, process, signals};
use crate::{program, report, rescue, unwinding};
use std::cell::Cell;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

static LIMIT: Global<Cell<Option<u64>>> = Global::new(Cell::new(None));

/// Opens what the options name, and starts the clock.
fn open(options: &Options) -> Result<(), String> {
    let is_same = |a: &Path, b: &Path| {
        a.metadata().is_ok_and(|a| b.metadata().is_ok_and(|b| a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino())))
    };
    let mut opened: Vec<&Path> = options.replay.iter().chain(&options.scenario).map(|it| it.as_path()).collect();
    match &options.replay {
        Some(log) => clock::start(player::open(log)?),
        None => {
            options.scenario.as_deref().map_or(Ok(()), inputs::open_scenario)?;
            clock::start(options.virtual_clock);
        }
    }
    for (path, create) in [(&options.record, recorder::open as fn(&Path) -> _), (&options.trace, timeline::open)] {
        let Some(path) = path else { continue };
        if opened.iter().any(|other| is_same(path, other)) {
            return Err(format!("{} is named for two purposes", path.display()));
        } else if program::sources().any(|(source, _)| is_same(path, Path::new(source))) {
            return Err(format!("{} is a source file, so it is not replaced", path.display()));
        }
        create(path)?;
        signals::allow_for_last_steps();
        opened.push(path);
    }
    // A child that is a Sinew program too would otherwise take over these files.
    for name in ["SINEW_RECORD", "SINEW_REPLAY", "SINEW_TRACE", "SINEW_TIME_MARKS"] {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::remove_var(name) };
    }
    insight::observe(TIME_MARKS, options.marks_time);
    options.max_reaction.map_or(Ok(()), watchdog::start)
}

/// Gives the top of the stack that the program is to run on.
pub fn set_up(program: Ptr<Program>, options: &Options) -> u64 {
    let stack_top = stack::reserve().unwrap_or_else(|| rescue::out_of_memory());
    if program.reserve > 0 {
        reserve::open(program.reserve, options.stress_collector).unwrap_or_else(|| rescue::out_of_memory());
    }
    heap::start(stack_top, options.stress_collector, options.reports_slices);
    heap::add_root(&STATE.arguments);
    program::install(program);
    unwinding::start();
    crate::values::text::start();
    stack_top
}

/// Gives the exit status.
pub fn finish(options: &Options) -> i32 {
    process::heed_exhaustion();
    journal::finish();
    insight::finish();
    output::mark_time();
    output::drain();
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
    let prepare = |options: Options| {
        let stack_top = set_up(program, &options);
        signals::survive_closed_pipes();
        signals::survive_large_files();
        // Opening a FIFO waits for its other end. Nothing has run yet, so a signal may simply end the process.
        open(&options)?;
        signals::install();
        Ok((options, stack_top))
    };
    let (options, stack_top) = match Options::from_environment().and_then(prepare) {
        Ok(prepared) => prepared,
        Err(problem) => {
            output::error(&format!("error: {problem}\n"));
            return 2;
        }
    };
    LIMIT.set(options.limit);
    machine::on_stack(stack_top, run);
    finish(&options)
}

extern "C" fn run() {
    rescue::during(|| {
        let reactor = Reactor::new(LIMIT.get());
        watchdog::begin_instant();
        live(Life::begin(), reactor);
    });
}

/// Goes on from within an instant to the end of the program.
pub fn live(mut life: Life, mut reactor: Reactor) {
    while life.react() {
        watchdog::end_instant();
        let cause = journal::next(&mut reactor);
        watchdog::begin_instant();
        life.heed(cause);
    }
    watchdog::end_instant();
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
        timeline::after_step();
        Self::Running
    }

    /// Runs the trails that are ready, and tells whether the program goes on.
    pub fn react(&mut self) -> bool {
        while *self != Self::Over {
            if process::ending().is_some() {
                group::abort_everything();
            }
            scheduler::run_instant();
            while process::ending().is_some() && rescue::end_abandoned() {
                scheduler::run_instant();
            }
            let is_hurried = journal::end_instant();
            scheduler::count_instant();
            let top = group::top();
            let is_clean = top.status.get() == Status::Ended && top.children().next().is_none();
            match *self {
                _ if process::ending().is_none() => return true,
                Self::Running if !is_clean && !is_hurried && group::everything_is_aborted() => return true,
                Self::Running if !is_clean && !is_hurried => {}
                Self::Running | Self::Stuck => {
                    signals::begin_last_steps();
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
            Cause::Timers | Cause::Input | Cause::Io | Cause::End => {}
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
