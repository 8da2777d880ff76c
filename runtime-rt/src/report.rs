//! What the runtime says about errors.

use crate::abi::{HIDDEN_WAIT, Location};
use crate::insight::timeline;
use crate::memory::Global;
use crate::program;
use crate::trails::trail::{Status, TrailPtr};
use crate::unwinding::Record;
use crate::values::string::Str;
use crate::values::{Value, number, object, string};
use crate::world::{clock, output};
use std::cell::Cell;

/// Ends the program, when the running trail can neither go on nor unwind.
#[cold]
pub fn fatal(message: &str) -> ! {
    output::error(&format!("error: {message}\n"));
    crate::rescue::give_up()
}

/// Says so once, and without allocating.
pub fn out_of_memory() {
    static IS_SAID: Global<Cell<bool>> = Global::new(Cell::new(false));
    if !IS_SAID.replace(true) {
        output::error("error: out of memory\n");
    }
}

/// A short text for a value, made without running any of the program.
pub fn describe(value: Value) -> String {
    fn within(value: Value, depth: usize) -> String {
        const MOST_ITEMS: usize = 8;
        if let Some(number) = value.as_float() {
            number::text(number)
        } else if let Some(text) = value.as_string() {
            let shown: String = text.text().chars().take(200).collect();
            string::quoted(&shown) + if shown.len() < text.text().len() { "..." } else { "" }
        } else if let Some(list) = value.as_list() {
            let shown = if depth == 0 { 0 } else { MOST_ITEMS };
            let mut items: Vec<String> = list.values().take(shown).map(|item| within(item, depth - 1)).collect();
            items.extend((list.values().len() > shown).then(|| "...".to_owned()));
            format!("[{}]", items.join(", "))
        } else {
            match value {
                Value::TRUE => "true",
                Value::FALSE => "false",
                Value::NIL => "nil",
                Value::VOID => "void",
                _ if value.as_function().is_some() => "a function",
                _ => slot_text(value, "type").unwrap_or("an object"),
            }
            .to_owned()
        }
    }
    within(value, 2)
}

fn slot_text<'a>(object: Value, name: &str) -> Option<&'a str> {
    Some(object::find_text(object, name)?.as_string()?.text())
}

pub fn place(location: &Location) -> String {
    match program::text(location.function) {
        "" => program::text(location.place).to_owned(),
        function => format!("{}, in {function}", program::text(location.place)),
    }
}

static IS_TRANSCRIPT: Global<Cell<bool>> = Global::new(Cell::new(false));

/// From now on, exceptions are reported on standard output, as an urbiscript session shows them.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_begin_transcript() {
    IS_TRANSCRIPT.set(true);
}

/// Reports an exception that nothing caught, with the calls that it left.
pub fn exception(context: &str, record: Record) {
    let Some(exception) = record.exception() else {
        return output::error("error: `return`, `break` or `continue` ran after what it leaves had ended\n");
    };
    let thrown = record.thrown.get();
    let message = thrown.as_string().map(|text| text.text()).or_else(|| slot_text(thrown, "message"));
    let message = message.map_or_else(|| describe(thrown), str::to_owned);
    timeline::error(&message, exception.calls().0.first().copied().unwrap_or(0));
    if IS_TRANSCRIPT.get() {
        let stamp = format!("[{:08}:error] !!!", clock::now() / 1_000_000);
        let mut places = exception.calls().0.into_iter().flat_map(program::locations);
        let first = places.next().map_or(String::new(), |it| format!("{}: ", program::text(it.place)));
        let callers: String = places.map(|it| format!("\n{stamp}    called from: {}", place(it))).collect();
        return output::sinew_print(Str::new(&format!("{stamp} {first}{message}{callers}")));
    }
    let mut text = format!("error: {context}{message}\n");
    let lines = |calls: Vec<u32>| -> String {
        let places: Vec<String> = calls.into_iter().flat_map(program::locations).map(place).collect();
        let line = |run: &[String]| format!("  at {}{}\n", run[0], if run.len() > 1 { " (repeatedly)" } else { "" });
        places.chunk_by(String::eq).map(line).collect()
    };
    let (innermost, omitted, outermost) = exception.calls();
    text += &lines(innermost);
    if omitted > 0 {
        text += "  ... more calls ...\n";
    }
    output::error(&(text + &lines(outermost)));
}

/// Reports where each trail waits.
pub fn deadlock(top: TrailPtr) {
    const MOST_TRAILS: usize = 50;
    const MOST_CALLS: usize = 10;
    let mut text = "error: deadlock: the program waits, and nothing can ever wake it\n".to_owned();
    let waiters = |trail: TrailPtr| match trail.status.get() {
        Status::Represented => trail.proxies().collect::<Vec<_>>().into_iter().rev().collect(),
        _ => vec![trail],
    };
    let is_stuck = |trail: &TrailPtr| match trail.status.get() {
        Status::Queued | Status::Proxy => trail.ticket.get() as i64 != HIDDEN_WAIT,
        status => matches!(status, Status::Asleep | Status::Held | Status::Stopped),
    };
    let stuck: Vec<TrailPtr> = top.tree().into_iter().flat_map(waiters).filter(is_stuck).collect();
    for trail in stuck.iter().take(MOST_TRAILS) {
        let wait = match trail.status.get() {
            Status::Asleep => "sleeps for ever",
            Status::Queued | Status::Proxy => "waits",
            _ => "is frozen",
        };
        let mut places = trail.sites().flat_map(|site| program::locations(program::site(site).location)).map(place);
        text +=
            &format!("  a trail {wait} at {}\n", places.next().unwrap_or_else(|| "a call in the library".to_owned()));
        text.extend(places.take(MOST_CALLS).map(|place| format!("    called from {place}\n")));
    }
    if stuck.len() > MOST_TRAILS {
        text += &format!("  and {} more trails\n", stuck.len() - MOST_TRAILS);
    }
    output::error(&text);
}

/// Reports the memory that a bounded program has used: if it was asked to, and always if the proof was wrong.
pub fn memory(used: u64, reserve: u64, stack: Option<u64>) {
    if let Some(stack) = stack {
        output::error(&format!("memory: {used} of {reserve} bytes of the reserve, and {stack} bytes of stack\n"));
    }
    if used > reserve {
        output::error(&format!("internal error: the program used {used} bytes, but was proved to need {reserve}\n"));
    }
}
