//! Internal errors: faults of the compiler, reported with the place in the source that it was working on.
//!
//! Each stage says where it is with [`focus_on`]. [`guard`] turns a panic into an error at that place.

use crate::diagnostic::Diagnostic;
use crate::source::{Sources, Span};
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static FOCUS: Cell<Option<Span>> = const { Cell::new(None) };
    /// Inside [`guard`]: what the last panic has said.
    static SAID: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// `None` leaves the focus where it is.
pub fn focus_on(span: impl Into<Option<Span>>) {
    FOCUS.set(span.into().or(FOCUS.get()));
}

pub fn focus() -> Option<Span> {
    FOCUS.get()
}

/// Gives the message of a panic, which is then not printed.
pub fn guard<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let is_guarded = SAID.with_borrow_mut(|said| {
                let place = info.location().map(|place| format!(" ({place})")).unwrap_or_default();
                said.as_mut().map(|said| *said = format!("{}{place}", info.payload_as_str().unwrap_or("a panic")))
            });
            if is_guarded.is_none() || std::env::var_os("RUST_BACKTRACE").is_some_and(|it| it != "0") {
                usual(info);
            }
        }));
    });
    FOCUS.set(None);
    SAID.set(Some(String::new()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    let said = SAID.take();
    outcome.map_err(|_| said.unwrap_or_default())
}

pub fn diagnostic(problem: &str, sources: &Sources) -> Diagnostic {
    Diagnostic::new(focus().unwrap_or(sources.start()), format!("internal compiler error: {problem}"))
        .advise("while compiling this; the fault is Sinew's, and other wording or `-O0` may avoid it")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_shown_at_the_last_place_that_is_known() {
        let mut sources = Sources::default();
        let file = sources.add("robot.u", "stop();\nturn(90deg);\n");
        let problem = guard(|| {
            focus_on(Span::new(file, 0..4));
            focus_on(Span::new(file, 8..12));
            focus_on(None);
            panic!("two and two make five")
        });
        let shown = diagnostic(&problem.expect_err("it panics"), &sources).render(&sources, false);
        assert!(shown.starts_with("error: internal compiler error: two and two make five ("), "{shown}");
        assert!(shown.contains("--> robot.u:2:1"), "{shown}");
    }
}
