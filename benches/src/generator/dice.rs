//! The generator's choices, which are the same in every run, and the random expressions made of them.

/// Every variable holds a whole number below this, so that `long` and Float compute the same.
const MODULUS: usize = 10_007;

pub struct Dice(u64);

impl Dice {
    pub fn new() -> Self {
        Self(1)
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0 * 16_807 % 2_147_483_647;
        self.0 as usize % limit
    }

    pub fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }

    /// So many different choices.
    pub fn several<T: Copy>(&mut self, count: usize, choices: &[T]) -> Vec<T> {
        let mut left = choices.to_vec();
        (0..count).map(|_| left.swap_remove(self.below(left.len()))).collect()
    }

    fn term(&mut self, names: &[&str]) -> String {
        let (pair, constant) = (self.several(2, names), 2 + self.below(97));
        let (a, b) = (pair[0], pair[1]);
        match self.below(12) {
            0 => format!("distance({a}, {b})"),
            1 => format!("{}({a}, {b})", self.pick(&["min", "max"])),
            2 | 3 => format!("{a} * {b}"),
            4..=6 => format!("{a} * {constant}"),
            7 => format!("{a} % {constant}"),
            _ => a.to_owned(),
        }
    }

    /// An expression over at least two names, which uses the first.
    pub fn value(&mut self, names: &[&str]) -> String {
        let terms: Vec<String> = (0..=self.below(2)).map(|_| self.term(names)).collect();
        format!("({} + {} + {}) % {MODULUS}", names[0], terms.join(" + "), 1 + self.below(500))
    }

    pub fn condition(&mut self, names: &[&str]) -> String {
        let pair = self.several(2, names);
        let (a, b) = (pair[0], pair[1]);
        match self.below(4) {
            0 => format!("{a} < {b}"),
            1 => format!("{a} % {} == 0", 2 + self.below(4)),
            2 => format!("{a} > {} && {b} != {a}", self.below(MODULUS / 2)),
            _ => format!("{a} >= {}", self.below(MODULUS)),
        }
    }
}
