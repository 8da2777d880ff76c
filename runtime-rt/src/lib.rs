//! The Sinew runtime: values, the collector, the scheduler and the outside world.
//!
//! Generated code reaches it only through the layouts and entry points in [`abi`]. It runs on one thread, and
//! never recurses without a bound on program data or on the trail tree.

pub mod abi;
mod bridge;
mod dependencies;
mod foreign;
mod grids;
mod hashing;
mod host;
mod insight;
mod journal;
mod memory;
mod program;
mod report;
mod rescue;
mod start;
mod text;
mod trails;
mod unwinding;
mod values;
mod world;

/// Takes the place of the unwinder's, so that the optimiser can drop the reader of debug information that a panic would
/// print a backtrace with. That is over a third of a small executable. The result says that the stack ends here.
#[cfg(all(panic = "abort", not(test)))]
#[unsafe(no_mangle)]
extern "C" fn _Unwind_Backtrace(_: extern "C" fn(*mut u8, *mut u8) -> i32, _: *mut u8) -> i32 {
    5
}

// Shared libraries keep the real one.
#[cfg(all(panic = "abort", not(test)))]
std::arch::global_asm!(".hidden _Unwind_Backtrace");

/// Proves at compile time that each entry point has the signature that the compiler assumes.
mod signatures {
    use crate::dependencies::*;
    use crate::foreign::*;
    use crate::grids::*;
    use crate::host::outputs::*;
    use crate::insight::timeline::*;
    use crate::journal::{sinew_recall, sinew_witness};
    use crate::memory::{cards::sinew_card_touched, heap::*, reserve::*};
    use crate::report::*;
    use crate::text::{encoding::*, xml::*};
    use crate::trails::{frame::*, freezing::*, group::*, machine::*, scheduler::*, seat::*, temporaries::*, waits::*};
    use crate::trails::{inspection::*, proxies::*, wards::*};
    use crate::unwinding::*;
    use crate::values::{format::*, list::*, number::*, object::*, reflection::*, send::*, string::*};
    use crate::world::io::calls::*;
    use crate::world::io::{children::*, environment::*, files::*, handle::*, network::*, streams::*, watches::*};
    use crate::world::{clock::*, inputs::*, output::*, process::*};

    use crate::values::Value;
    type Float = f64;
    type Integer = i64;
    type Boolean = bool;
    type String = Str;
    type Void = ();

    macro_rules! check {
        (
            plain { $($plain:ident($($a:ident),*) -> $result:ident;)* }
            throws { $($throws:ident($($b:ident),*) -> $_b:ident;)* }
            waits { $($waits:ident($($c:ident),*) -> $_c:ident;)* }
        ) => {
            $(const _: extern "C" fn($($a),*) -> $result = $plain;)*
            $(const _: extern "C" fn($($b),*) -> Value = $throws;)*
            $(const _: extern "C" fn(FramePtr, Site, $($c),*) -> Value = $waits;)*
        };
    }
    crate::abi::entry_points!(check);
}
