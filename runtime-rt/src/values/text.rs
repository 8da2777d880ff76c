//! How a string is held: immutable UTF-8, indexed by character.
//!
//! Its bytes follow its record, unless it is a *view* of the start of a buffer. A long string that is appended to becomes
//! one, and the next append goes on in the same buffer, so building a text piece by piece takes linear time.

use crate::abi::{self, Header, VIEW, characters, shape};
use crate::memory::{Global, Ptr, heap, reserve, slice_at};
use std::cell::Cell;

pub type Str = Ptr<abi::String>;

/// The least bytes of a string that gets a buffer when it is appended to.
const LEAST_BUFFERED: usize = 256;

#[repr(C)]
struct View {
    string: abi::String,
    buffer: Cell<Ptr<Buffer>>,
}

/// Followed by its bytes.
#[repr(C)]
struct Buffer {
    used: Cell<usize>,
    capacity: Cell<usize>,
}

const _: () = assert!(size_of::<Buffer>() == size_of::<abi::String>());

#[repr(C)]
struct Character {
    string: abi::String,
    text: [u8; characters::BYTES - size_of::<abi::String>()],
}

#[unsafe(export_name = "sinew_characters")]
static CHARACTERS: Global<[Character; 128]> = Global::new({
    let mut all = [const {
        let header = Header { shape: Cell::new(shape::STRING), extra: Cell::new(1) };
        Character { string: abi::String { header, bytes: Cell::new(1) }, text: [0; _] }
    }; 128];
    let mut code = 0;
    while code < all.len() {
        all[code].text[0] = code as u8;
        code += 1;
    }
    all
});

/// The last string that was indexed and is not ASCII, a character in it, and where that starts.
static BOOKMARK: Global<Cell<[u64; 3]>> = Global::new(Cell::new([0; 3]));

pub fn start() {
    heap::add_root(&BOOKMARK);
}

/// Gives the end of the copy.
#[inline(always)]
fn copy(text: &str, to: u64) -> u64 {
    let (from, target, length) = (text.as_ptr(), to as *mut u8, text.len());
    // SAFETY: each caller has made room for the text, where no string has its bytes.
    let part = |at: usize, bytes| unsafe { target.add(at).copy_from_nonoverlapping(from.add(at), bytes) };
    // Two pieces of a fixed size that may overlap take less time than a call.
    let ends = |bytes| [0, length - bytes].into_iter().for_each(|at| part(at, bytes));
    match length {
        0 => {}
        1 => part(0, 1),
        2..4 => ends(2),
        4..8 => ends(4),
        8..=16 => ends(8),
        _ => part(0, length),
    }
    to + text.len() as u64
}

impl Str {
    pub fn new(text: &str) -> Self {
        Self::counted(text, if text.is_ascii() { text.len() } else { text.chars().count() })
    }

    /// The same, given the number of its characters.
    #[inline]
    pub fn counted(text: &str, size: usize) -> Self {
        Self::of_parts([text].into_iter(), text.len(), size)
    }

    pub fn joined(parts: impl Iterator<Item = Self> + Clone) -> Self {
        let (bytes, size) = parts.clone().fold((0, 0), |sum, part| (sum.0 + part.text().len(), sum.1 + part.size()));
        Self::of_parts(parts.map(Self::text), bytes, size)
    }

    #[inline]
    fn of_parts<'a>(mut parts: impl Iterator<Item = &'a str>, bytes: usize, size: usize) -> Self {
        if let Some(code) = (bytes == 1).then(|| parts.find_map(|part| part.bytes().next())).flatten() {
            return Self::to(&CHARACTERS[usize::from(code)].string);
        }
        let string = Self::at(heap::allocate_bytes(size_of::<abi::String>() + bytes)).describe(bytes as u64, size);
        parts.fold(string.address() + size_of::<abi::String>() as u64, |to, part| copy(part, to));
        string
    }

    fn describe(self, bytes: u64, size: usize) -> Self {
        let Ok(size) = u32::try_from(size) else {
            crate::report::fatal("a string cannot be longer than 4,294,967,295 characters")
        };
        self.header.shape.set(shape::STRING);
        self.header.extra.set(size);
        self.bytes.set(bytes);
        self
    }

    #[inline]
    pub fn concat(self, right: Self) -> Self {
        let (first, second, size) = (self.text(), right.text(), self.size() + right.size());
        let bytes = first.len() + second.len();
        // The proof of a bounded program counts on a new string.
        if first.is_empty() && !reserve::is_open() {
            right
        } else if first.len() < LEAST_BUFFERED.max(second.len()) || reserve::is_open() {
            Self::of_parts([first, second].into_iter(), bytes, size)
        } else {
            self.append(second, size)
        }
    }

    #[inline(never)]
    fn append(self, second: &str, size: usize) -> Self {
        let (first, bytes) = (self.text(), self.text().len() + second.len());
        let own = self.buffer().filter(|it| it.used.get() == first.len());
        let buffer = own.filter(|it| bytes <= it.capacity.get()).unwrap_or_else(|| {
            // A string that is appended to once gets little room to spare.
            let capacity = bytes + bytes / if self.buffer().is_some() { 2 } else { 16 };
            let (end, room) = own.map_or((0, 0), |it| (it.start() + it.capacity.get() as u64, it.capacity.get()));
            let buffer = match heap::allocate_larger(size_of::<Buffer>() + capacity, false, end, (bytes - room) as u64)
            {
                Ok(cell) => Ptr::<Buffer>::at(cell),
                Err(margin) => {
                    let buffer = Ptr::<Buffer>::at(end - (size_of::<Buffer>() + room) as u64);
                    buffer.capacity.set(room + margin as usize);
                    return buffer;
                }
            };
            buffer.capacity.set(capacity);
            copy(first, buffer.start());
            buffer
        });
        copy(second, buffer.start() + first.len() as u64);
        buffer.used.set(bytes);
        let view = Ptr::<View>::at(heap::allocate(size_of::<View>() / 8));
        view.buffer.set(buffer);
        Self::to(&view.string).describe(bytes as u64 | VIEW, size)
    }

    #[inline]
    fn buffer(self) -> Option<Ptr<Buffer>> {
        (self.bytes.get() & VIEW != 0).then(|| Ptr::<View>::at(self.address()).buffer.get())
    }

    #[inline]
    pub fn text<'a>(self) -> &'a str {
        let start = self.buffer().map_or(self.address() + size_of::<abi::String>() as u64, Ptr::start);
        // SAFETY: strings are only made from `str`s, here and in the compiler.
        unsafe { std::str::from_utf8_unchecked(slice_at(start, (self.bytes.get() & !VIEW) as usize)) }
    }

    pub fn size(self) -> usize {
        self.header.extra.get() as usize
    }

    fn is_ascii(self) -> bool {
        self.size() == self.text().len()
    }

    /// Where a character starts, or the end if there are not so many. One near the last is found at once.
    #[inline]
    pub fn offset(self, character: i64) -> usize {
        let wanted = character.clamp(0, self.size() as i64) as usize;
        if self.is_ascii() { wanted } else { self.search(wanted) }
    }

    fn search(self, wanted: usize) -> usize {
        let text = self.text();
        // A bounded program may have made another string at the same address.
        let (known, at) = match BOOKMARK.get() {
            [string, known, at] if string == self.address() && !reserve::is_open() => (known as usize, at as usize),
            _ => (0, 0),
        };
        let offset = match wanted.checked_sub(known) {
            Some(ahead) => text[at..].char_indices().nth(ahead).map_or(text.len(), |(offset, _)| at + offset),
            None => text[..at].char_indices().nth_back(known - wanted - 1).map_or(0, |(offset, _)| offset),
        };
        BOOKMARK.set([self.address(), wanted as u64, offset as u64]);
        offset
    }

    pub fn character_at(self, offset: Option<usize>) -> i64 {
        offset.map_or(-1, |offset| if self.is_ascii() { offset } else { self.text()[..offset].chars().count() } as i64)
    }
}

impl Ptr<Buffer> {
    fn start(self) -> u64 {
        self.address() + size_of::<Buffer>() as u64
    }
}
