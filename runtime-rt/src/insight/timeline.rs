//! What trails do, as the events of a trace.
//!
//! A trail gets a *lane* when it first waits or acts in the program's own code, and is named after what it does there. So
//! the trails of the library have none, and what they do is put down to the nearest ancestor that has one.

use super::places::{self, Place};
use super::trace_file::{TraceFile, arguments, quoted};
use super::{is_observed, take_location};
use crate::abi::observer::TIMELINE;
use crate::memory::Global;
use crate::program;
use crate::trails::trail::{Status, TrailPtr};
use crate::trails::{group, scheduler};
use crate::values::Value;
use crate::values::string::Str;
use crate::world::{output, process};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::Result;
use std::path::Path;

const WORLD: u32 = 0;
const MOST_HELD_ACTS: usize = 1000;
const LONGEST_VALUE: usize = 200;

struct Shown {
    lane: u32,
    /// The lane of its parent, and the place that it is named after. The next trail with both takes over its lane.
    origin: (u32, u64),
    /// Where it has last waited or acted.
    place: Option<Place>,
    is_waiting: bool,
    /// Whether it waits for trails of the library. Such waits in a row, as in a trajectory, are shown as one.
    is_delegating: bool,
}

/// What the library has done for a statement of the program, whose place comes next.
enum Deed {
    Output(String),
    /// An actuator's address, and its level.
    Level(u64, f64),
}

/// Something that a trail has done. It is held until the trail waits, if only that can tell the trail's name.
struct Act {
    trail: TrailPtr,
    category: &'static str,
    name: String,
    place: Option<Place>,
    details: String,
}

struct Timeline {
    file: TraceFile,
    trails: BTreeMap<u64, Shown>,
    lanes: u32,
    free_lanes: BTreeMap<(u32, u64), Vec<u32>>,
    /// The branches that have begun to wait without running.
    unseen: Vec<TrailPtr>,
    deed: Option<Deed>,
    acts: Vec<Act>,
    actuators: BTreeMap<u64, String>,
    /// The place of the trail that has ended last, and whether that was by an exception.
    ended: (Option<Place>, bool),
}

static ACTIVE: Global<RefCell<Option<Timeline>>> = Global::new(RefCell::new(None));

pub fn open(path: &Path) -> std::result::Result<(), String> {
    let mut file = TraceFile::create(path)?;
    file.event('M', "", "thread_name", WORLD, "\"name\":\"world\"");
    let (trails, free_lanes, unseen, deed, acts, actuators, ended) = Default::default();
    ACTIVE.replace(Some(Timeline { file, trails, lanes: 0, free_lanes, unseen, deed, acts, actuators, ended }));
    super::observe(TIMELINE, true);
    Ok(())
}

/// If the file cannot be written, the program goes on without a trace.
#[cold]
#[inline(never)]
fn attempt(act: &mut dyn FnMut(&mut Timeline) -> Result<()>) {
    // Memory may have run out in the middle of an event.
    let Ok(mut active) = ACTIVE.try_borrow_mut() else { return };
    let Some(Err(problem)) = active.as_mut().map(act) else { return };
    super::observe(TIMELINE, false);
    let path = active.take().map(|it| it.file.path).unwrap_or_default();
    output::error(&format!("warning: tracing has stopped: cannot write {}: {problem}\n", path.display()));
}

#[inline(always)]
fn note(act: impl Fn(&mut Timeline)) {
    if is_observed(TIMELINE) {
        attempt(&mut |timeline| (act(timeline), timeline.file.flush_if_full()).1);
    }
}

fn shortened(text: &str) -> &str {
    &text[..text.floor_char_boundary(LONGEST_VALUE)]
}

/// The words of an output, which have spaces only within strings.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    line.split(move |character| {
        is_quoted ^= character == '"' && !is_escaped;
        is_escaped = is_quoted && character == '\\' && !is_escaped;
        character == ' ' && !is_quoted
    })
}

impl Timeline {
    fn begin(&mut self, trail: TrailPtr, parent: u32, place: Option<Place>) -> u32 {
        let origin = (parent, place.map_or(0, Place::key));
        let lane = self.free_lanes.get_mut(&origin).and_then(Vec::pop).unwrap_or_else(|| {
            self.lanes += 1;
            let name = quoted(&place.map_or("main".to_owned(), Place::title));
            let parent = if parent == WORLD { String::new() } else { format!(",\"parent\":{parent}") };
            self.file.event('M', "", "thread_name", self.lanes, &format!("\"name\":{name}{parent}"));
            self.lanes
        });
        let start = || format!("\"file\":{},\"line\":1", quoted(program::sources().next().map_or("", |it| it.0)));
        let details = place.map_or_else(start, |_| arguments(place, None));
        self.file.event('B', "trail", place.map_or("main", Place::excerpt), lane, &details);
        self.trails.insert(trail.address(), Shown { lane, origin, place, is_waiting: false, is_delegating: false });
        lane
    }

    /// Its lane, or else the nearest above. `place` names it if it has none yet.
    fn lane(&mut self, trail: TrailPtr, place: Option<Place>) -> u32 {
        let lineage = std::iter::successors(Some(trail), |it| it.parent());
        let unshown: Vec<TrailPtr> =
            lineage.clone().take_while(|it| !self.trails.contains_key(&it.address())).collect();
        let mut lane = lineage.clone().nth(unshown.len()).map_or(WORLD, |it| self.trails[&it.address()].lane);
        for it in unshown.into_iter().rev() {
            let place = if it == trail { place } else { places::own_calls(it).pop() };
            if it == group::top() || place.is_some() {
                lane = self.begin(it, lane, place.filter(|_| it != group::top()));
            }
        }
        lane
    }

    fn end_wait(&mut self, trail: TrailPtr) {
        if let Some(shown) = self.trails.get_mut(&trail.address()).filter(|it| it.is_waiting) {
            shown.is_waiting = false;
            self.file.event('E', "wait", "", shown.lane, "");
        }
    }

    fn begin_wait(&mut self, trail: TrailPtr) {
        let calls = places::own_calls(trail);
        let Some(&place) = calls.first() else { return self.end_wait(trail) };
        let lane = self.lane(trail, calls.last().copied());
        let is_hidden = |child: TrailPtr| child.awaited.get() && !self.trails.contains_key(&child.address());
        let is_delegating = trail.status.get() == Status::Blocked && trail.children().next().is_some_and(is_hidden);
        if is_delegating && self.trails.get(&trail.address()).is_some_and(|it| it.is_waiting && it.place == Some(place))
        {
            return;
        }
        self.end_wait(trail);
        self.file.event('B', "wait", &places::awaited(trail, place), lane, &arguments(Some(place), None));
        if let Some(shown) = self.trails.get_mut(&trail.address()) {
            (shown.place, shown.is_waiting, shown.is_delegating) = (Some(place), true, is_delegating);
        }
    }

    fn end(&mut self, trail: TrailPtr) -> Option<Place> {
        self.end_wait(trail);
        let shown = self.trails.remove(&trail.address())?;
        self.file.event('E', "trail", "", shown.lane, "");
        self.free_lanes.entry(shown.origin).or_default().push(shown.lane);
        shown.place
    }

    /// Something that the running trail does.
    fn act(&mut self, category: &'static str, name: &str, place: Option<Place>, value: Option<&str>) {
        let (trail, details) = (scheduler::current(), arguments(place, value.map(|it| ("value", shortened(it)))));
        self.acts.push(Act { trail, category, name: name.to_owned(), place, details });
        if self.acts.len() > MOST_HELD_ACTS || trail == group::top() || self.trails.contains_key(&trail.address()) {
            self.write_acts();
        }
    }

    fn write_acts(&mut self) {
        for Act { trail, category, name, place, details } in std::mem::take(&mut self.acts) {
            let is_named = trail.status.get() == Status::Running || self.trails.contains_key(&trail.address());
            let lane = self.lane(trail, if is_named { place } else { places::own_calls(trail).pop().or(place) });
            self.file.event('i', category, &name, lane, &details);
        }
    }

    fn plot_output(&mut self, line: &str) {
        let name = words(line).next().unwrap_or_default();
        let labels = program::outputs().find(|it| words(it).next() == Some(name)).unwrap_or_default().split(' ');
        let point = |(label, word): (&str, &str)| match word {
            "true" | "false" => Some(format!("{}:{}", quoted(label), u8::from(word == "true"))),
            _ => word
                .starts_with(|it: char| it == '-' || it.is_ascii_digit())
                .then(|| format!("{}:{word}", quoted(label))),
        };
        let points: Vec<String> = labels.zip(words(line)).skip(1).filter_map(point).collect();
        if !points.is_empty() {
            self.file.event('C', "output", name, WORLD, &points.join(","));
        }
    }

    /// An actuator is named after the first assignment of the program to it.
    fn plot_level(&mut self, actuator: u64, level: f64, place: Option<Place>) {
        if let Some(place) = place.filter(|_| !self.actuators.contains_key(&actuator)) {
            let written = place.excerpt().split(['=', ' ']).next().unwrap_or_default();
            let name =
                written.strip_suffix(".val").filter(|it| !it.is_empty()).map_or_else(|| place.title(), str::to_owned);
            let is_taken = self.actuators.values().any(|other| *other == name);
            let name = if is_taken { format!("{name} #{}", self.actuators.len() + 1) } else { name };
            self.actuators.insert(actuator, name);
        }
        if let Some(name) = self.actuators.get(&actuator) {
            self.file.event('C', "output", name, WORLD, &format!("\"val\":{level}"));
        }
    }

    /// Tells whether there was a deed.
    fn settle(&mut self, place: Option<Place>) -> bool {
        match self.deed.take() {
            Some(Deed::Output(line)) => {
                let (name, values) = line.split_once(' ').map_or((&*line, None), |it| (it.0, Some(it.1)));
                self.act("output", name, place, values);
                self.plot_output(&line);
            }
            Some(Deed::Level(actuator, level)) => self.plot_level(actuator, level, place),
            None => return false,
        }
        true
    }

    /// Why the trail that has just run aborts others.
    fn cause(&self) -> (Option<Place>, String) {
        let current = scheduler::current();
        let (place, has_failed) = if current.status.get() == Status::Ended {
            self.ended
        } else {
            (places::calls(current).first().copied(), false)
        };
        match place.map(Place::title) {
            _ if process::ending().is_some() => (None, "by the end of the program".to_owned()),
            Some(title) if has_failed => (place, format!("by an exception after {title}")),
            Some(title) => (place, format!("by {title}")),
            None => (None, "by the end of its scope".to_owned()),
        }
    }
}

pub fn before_step(trail: TrailPtr) {
    note(|it| {
        if let Some(shown) = it.trails.get_mut(&trail.address()).filter(|shown| !shown.is_delegating) {
            shown.place = places::own_calls(trail).first().copied().or(shown.place);
            it.end_wait(trail);
        }
    });
}

/// Comes when the current trail has begun to wait, or has ended.
pub fn after_step() {
    note(|it| {
        it.settle(None);
        it.write_acts();
        for trail in std::mem::take(&mut it.unseen).into_iter().chain([scheduler::current()]) {
            match trail.status.get() {
                Status::Ended => _ = it.end(trail),
                Status::Running | Status::Ready | Status::Parked | Status::Triggered => {}
                // It only lets its children unwind.
                Status::Blocked if trail.aborted.get() && trail.children().next().is_some() => it.end_wait(trail),
                _ => it.begin_wait(trail),
            }
        }
    });
}

#[inline(always)]
pub fn waits_unseen(branch: TrailPtr) {
    note(move |it| it.unseen.push(branch));
}

/// Comes before it leaves the tree.
#[inline(always)]
pub fn ends(trail: TrailPtr, has_failed: bool) {
    note(move |it| {
        it.settle(None);
        it.write_acts();
        it.unseen.retain(|&other| other != trail);
        let place = it.end(trail);
        if trail == scheduler::current() {
            it.ended = (place.or_else(|| places::calls(trail.parent()?).first().copied()), has_failed);
        }
    });
}

#[inline(always)]
pub fn is_aborted(trail: TrailPtr) {
    note(move |it| {
        if let Some(shown) = it.trails.get(&trail.address()) {
            let (lane, (place, cause)) = (shown.lane, it.cause());
            it.file.event('i', "abort", "aborted", lane, &arguments(place, Some(("cause", &cause))));
        }
    });
}

/// For a loser of a race that ends without running.
#[inline(always)]
pub fn is_lost(branch: TrailPtr) {
    if is_observed(TIMELINE) {
        is_aborted(branch);
        ends(branch, false);
    }
}

#[inline]
pub fn input(name: &str, values: impl Fn() -> String) {
    note(|it| it.file.event('i', "input", name, WORLD, &arguments(None, Some(("value", shortened(&values()))))));
}

pub fn printed(line: &str) {
    note(|it| {
        if !matches!(&it.deed, Some(Deed::Output(output)) if output == line) {
            it.act("output", "echo", None, Some(line));
        }
    });
}

pub fn error(message: &str, location: u32) {
    note(|it| {
        let lane = it.trails.get(&scheduler::current().address()).map_or(WORLD, |shown| shown.lane);
        it.file.event(
            'i',
            "error",
            "error",
            lane,
            &arguments(Place::at(location), Some(("value", shortened(message)))),
        );
    });
}

/// Comes before the line of an output is printed.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_note_output(line: Str) {
    note(move |it| {
        it.settle(None);
        it.deed = Some(Deed::Output(line.text().to_owned()));
    });
}

/// Comes after an actuator has been written.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_note_level(actuator: Value, level: Value) {
    note(move |it| {
        let truth = (level == Value::TRUE || level == Value::FALSE).then(|| u8::from(level == Value::TRUE).into());
        it.settle(None);
        it.deed = level.as_float().or(truth).filter(|it| it.is_finite()).map(|level| Deed::Level(actuator.0, level));
    });
}

/// Follows an emission that the program has written.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_emitted() {
    let place = Place::at(take_location());
    note(|it| {
        let is_output = matches!(it.deed, Some(Deed::Output(_)));
        it.settle(place.filter(|_| is_output));
        if !is_output {
            it.act("emit", place.map_or("", Place::excerpt), place, None);
        }
    });
}

/// Follows an assignment to the `val` of an actuator.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_assigned() {
    let place = Place::at(take_location());
    note(|it| _ = it.settle(place));
}

pub fn finish() {
    attempt(&mut |it| {
        for address in Vec::from_iter(it.trails.keys().copied()) {
            it.end(TrailPtr::at(address));
        }
        it.file.close()
    });
    super::observe(TIMELINE, false);
    drop(ACTIVE.try_borrow_mut().map(|mut active| active.take()));
}
