//! The inputs that a host posts, from any thread.

use super::HostValue;
use crate::abi::bytes;
use crate::abi::c::{FULL, INVALID, MISUSE, kind};
use crate::memory::Global;
use crate::world::inputs::{self, Token};
use crate::world::io::poller;
use crate::world::reactor::{self, Offer};
use serde_json::Value as Json;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ffi::{CStr, c_char};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// So many can wait for the next advance.
const MOST_POSTS: usize = 65_536;

struct Post {
    input: String,
    /// The last first.
    tokens: Vec<Token>,
}

/// `None` once the program has ended.
static POSTED: Mutex<Option<VecDeque<Post>>> = Mutex::new(Some(VecDeque::new()));
/// Those that the present advance delivers, and their time.
static TAKEN: Global<RefCell<VecDeque<Post>>> = Global::new(RefCell::new(VecDeque::new()));
static TIME: Global<Cell<u64>> = Global::new(Cell::new(0));

fn posted() -> MutexGuard<'static, Option<VecDeque<Post>>> {
    POSTED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn take(time: u64) {
    TAKEN.borrow_mut().extend(posted().iter_mut().flat_map(|posts| posts.drain(..)));
    TIME.set(time);
}

pub fn any_is_taken() -> bool {
    !TAKEN.borrow().is_empty()
}

pub fn any_is_posted() -> bool {
    posted().as_ref().is_some_and(|posts| !posts.is_empty())
}

pub fn refuse_more() {
    *posted() = None;
}

/// # Safety
///
/// It is null, or ends with a zero.
unsafe fn text(start: *const c_char) -> Option<String> {
    // SAFETY: as the caller promises.
    (!start.is_null()).then(|| bytes::to_text(unsafe { CStr::from_ptr(start) }.to_bytes()).into_owned())
}

fn tokens(value: &HostValue) -> Option<Vec<Token>> {
    // SAFETY: the header passes a string of C for these kinds.
    let text = || unsafe { text(value.text) };
    let json = |fits: fn(&Json) -> bool| Some(inputs::flatten(vec![serde_json::from_str(&text()?).ok().filter(fits)?]));
    match value.kind {
        kind::NUMBER => Some(vec![Token::Number(crate::foreign::canonical(value.number))]),
        kind::INTEGER => (value.number.abs() <= 2f64.powi(53)).then(|| vec![Token::Number(value.number)]),
        kind::BOOLEAN => Some(vec![Token::Boolean(value.number != 0.0)]),
        kind::TEXT => Some(vec![Token::Text(text()?)]),
        kind::ANY => json(|_| true),
        kind::LIST => json(Json::is_array),
        kind::DICTIONARY => json(Json::is_object),
        _ => None,
    }
}

/// Gives 0 if the input is queued.
#[unsafe(no_mangle)]
unsafe extern "C" fn sinew_host_post(input: *const c_char, values: *const HostValue, count: usize) -> i32 {
    // SAFETY: the header passes a literal, and an array with its length.
    let (input, values) = unsafe { (text(input), crate::memory::slice_at::<HostValue>(values as u64, count)) };
    let (Some(input), Some(parts)) = (input, values.iter().rev().map(tokens).collect::<Option<Vec<_>>>()) else {
        return INVALID;
    };
    let post = Post { input, tokens: parts.into_iter().flatten().collect() };
    match &mut *posted() {
        None => return MISUSE,
        Some(posts) if posts.len() >= MOST_POSTS => return FULL,
        Some(posts) => posts.push_back(post),
    }
    poller::ring();
    0
}

pub struct Source;

impl reactor::Source for Source {
    fn is_awaited(&self) -> bool {
        inputs::any_is_awaited()
    }

    fn is_scheduled(&self) -> bool {
        true
    }

    fn offer(&self) -> Offer {
        if any_is_taken() { Offer::At(TIME.get()) } else { Offer::Later(poller::epoll()) }
    }

    fn deliver(&self) {
        TAKEN
            .borrow_mut()
            .pop_front()
            .into_iter()
            .for_each(|post| inputs::deliver(&post.input, TIME.get(), post.tokens));
    }
}
