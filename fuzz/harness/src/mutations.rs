//! Changes to a text that libFuzzer's own, which know only bytes, would seldom make.

use std::ops::Range;
use std::sync::LazyLock;

/// The lines of the file `words`: keywords, and short phrases.
static WORDS: LazyLock<Vec<String>> =
    LazyLock::new(|| std::fs::read_to_string("words").unwrap_or_default().lines().map(str::to_owned).collect());

/// Numbers that follow from libFuzzer's seed.
pub struct Dice(pub u64);

impl Dice {
    /// Gives 0 if there is nothing below.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = crate::hash(self.0);
        self.0 as usize % bound.max(1)
    }

    /// Up to `most` of so many items in a row, and more often few.
    fn run(&mut self, count: usize, most: usize) -> Range<usize> {
        let (start, most) = (self.below(count + 1), 1 + self.below(most));
        start..count.min(start + 1 + self.below(most))
    }
}

/// Puts a mutant in libFuzzer's buffer, and gives its length.
pub fn deliver(mutant: &[u8], buffer: &mut [u8], most: usize) -> usize {
    let length = mutant.len().min(most);
    buffer[..length].copy_from_slice(&mutant[..length]);
    length
}

fn is_wordy(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

/// From a bracket at or after `from` to the one that closes it.
fn bracketed(tokens: &[&[u8]], from: usize) -> Option<Range<usize>> {
    let (opens, closes) = (|it: &[u8]| b"([{<".contains(&it[0]), |it: &[u8]| b")]}>".contains(&it[0]));
    let (start, mut depth) = (from + tokens[from..].iter().position(|it| opens(it))?, 0);
    let length = tokens[start..].iter().position(|it| {
        depth += i32::from(opens(it)) - i32::from(closes(it));
        depth == 0
    })?;
    Some(start..start + length + 1)
}

/// Puts a construct inside itself many times over, which shows what takes exponential time or unbounded stack.
fn nest(tokens: &[&[u8]], dice: &mut Dice) -> Option<Vec<u8>> {
    let group = bracketed(tokens, dice.below(tokens.len()))?;
    let outer = group.start.saturating_sub(dice.below(5))..tokens.len().min(group.end + dice.below(3));
    let start = group.start + 1 + dice.below(group.len() - 1);
    let inner = start..(start + dice.below(3)).min(group.end - 1);
    let (before, after) = (tokens[outer.start..inner.start].concat(), tokens[inner.end..outer.end].concat());
    let (head, middle, tail) = (tokens[..outer.start].concat(), tokens[inner].concat(), tokens[outer.end..].concat());
    let times = 2 + dice.below(40);
    Some([head, before.repeat(times), middle, after.repeat(times), tail].concat())
}

fn with_tokens_changed(text: &[u8], dice: &mut Dice) -> Option<Vec<u8>> {
    let tokens: Vec<&[u8]> = text.chunk_by(|&left, &right| is_wordy(left) && is_wordy(right)).collect();
    let word = WORDS.get(dice.below(WORDS.len())).map_or(&[][..], |word| word.as_bytes());
    let wordy = |dice: &mut Dice| (dice.below(tokens.len())..tokens.len()).find(|&at| is_wordy(tokens[at][0]));
    let (run, other) = (dice.run(tokens.len(), 8), dice.run(tokens.len(), 24));
    let (place, new) = match dice.below(24) {
        0 => return nest(&tokens, dice),
        1 => (run.clone(), tokens[run].concat().repeat(2 + dice.below(100))),
        2..5 => (run, Vec::new()),
        5..7 => (run.start..run.start, tokens[other].concat()),
        7..11 => (run.start..run.start, word.to_vec()),
        11..13 => (bracketed(&tokens, run.start)?, tokens[bracketed(&tokens, other.start)?].concat()),
        13..16 => (wordy(dice).map(|at| at..at + 1)?, tokens[wordy(dice)?].to_vec()),
        _ => (wordy(dice).map(|at| at..at + 1)?, word.to_vec()),
    };
    Some([tokens[..place.start].concat(), new, tokens[place.end..].concat()].concat())
}

/// For `fuzz_mutator!`. Half of the changes are to whole tokens.
pub fn of_text(buffer: &mut [u8], length: usize, most: usize, seed: u32) -> usize {
    let mut dice = Dice(seed.into());
    match (dice.below(2) == 0).then(|| with_tokens_changed(&buffer[..length], &mut dice)).flatten() {
        Some(mutant) => deliver(&mutant, buffer, most),
        None => libfuzzer_sys::fuzzer_mutate(buffer, length, most),
    }
}
