//! Loops over numbers, compiled once for each width of register that an x86-64 processor may have.
//!
//! The results are the same to the bit at every width and on every target: Rust never fuses a multiplication with an
//! addition, and the order of a sum is written out here.

use std::cell::Cell;

pub type Members = [Cell<f64>];

/// How many members each turn of a loop takes, and how many partial sums a total has.
const LANES: usize = 16;

#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Members(&'a Members),
    Number(f64),
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Extension {
    /// What every processor of the target has: SSE2, NEON, or on RISC-V no vectors.
    None,
    #[cfg(target_arch = "x86_64")]
    Avx,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// Registers that this processor is known to have.
#[derive(Clone, Copy)]
pub struct Width(Extension);

impl Width {
    /// The widest that is of any use for so many members.
    #[inline]
    pub fn for_length(length: usize) -> Self {
        Self(match length {
            ..LANES => Extension::None,
            #[cfg(target_arch = "x86_64")]
            _ if is_x86_feature_detected!("avx512f") => Extension::Avx512,
            #[cfg(target_arch = "x86_64")]
            _ if is_x86_feature_detected!("avx") => Extension::Avx,
            _ => Extension::None,
        })
    }

    /// Runs a closure, which is compiled for these registers if it is `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx")]
        fn with_avx<T>(work: impl FnOnce() -> T) -> T {
            work()
        }

        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512f")]
        fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
            work()
        }

        match self.0 {
            Extension::None => work(),
            // SAFETY: a `Width` is only made for an extension that has been detected.
            #[cfg(target_arch = "x86_64")]
            Extension::Avx => unsafe { with_avx(work) },
            // SAFETY: likewise.
            #[cfg(target_arch = "x86_64")]
            Extension::Avx512 => unsafe { with_avx512(work) },
        }
    }
}

/// Writes `operation` of each pair of members. `to` may be either operand, and neither is shorter.
#[inline(always)]
pub fn apply(to: &Members, left: &Members, right: &Members, operation: impl Fn(f64, f64) -> f64) {
    let ((to, to_rest), (left, left_rest), (right, right_rest)) =
        (to.as_chunks::<LANES>(), left[..to.len()].as_chunks::<LANES>(), right[..to.len()].as_chunks::<LANES>());
    // A chunk is read whole before it is written, so the optimiser need not prove that the slices are apart.
    for ((to, left), right) in to.iter().zip(left).zip(right) {
        let mut results = [0.0; LANES];
        for lane in 0..LANES {
            results[lane] = operation(left[lane].get(), right[lane].get());
        }
        for lane in 0..LANES {
            to[lane].set(results[lane]);
        }
        keep_turns_apart();
    }
    for ((to, left), right) in to_rest.iter().zip(left_rest).zip(right_rest) {
        to.set(operation(left.get(), right.get()));
        keep_turns_apart();
    }
}

/// Stops the optimiser from vectorising across the turns of a loop. Across chunks it would gather and scatter, which
/// is ten times slower, and for the few members after them its checks would cost more than they save.
#[inline(always)]
fn keep_turns_apart() {
    std::hint::black_box(());
}

/// `to = left operator right`. A comparison gives 1 or 0.
#[inline(always)]
pub fn combine(width: Width, to: &Members, left: &Members, operator: &str, right: Operand) {
    macro_rules! each {
        ($operation:expr) => {
            match right {
                Operand::Members(right) => width.run(
                    #[inline(always)]
                    move || apply(to, left, right, $operation),
                ),
                Operand::Number(right) => width.run(
                    #[inline(always)]
                    move || apply(to, left, left, |left, _| $operation(left, right)),
                ),
            }
        };
    }
    match operator.as_bytes() {
        b"+" => each!(|a, b| a + b),
        b"-" => each!(|a, b| a - b),
        b"*" => each!(|a, b| a * b),
        b"/" => each!(|a, b| a / b),
        b"<" => each!(|a, b| f64::from(a < b)),
        b"<=" => each!(|a, b| f64::from(a <= b)),
        b">" => each!(|a, b| f64::from(a > b)),
        b">=" => each!(|a, b| f64::from(a >= b)),
        _ => each!(|a, b| f64::from(a == b)),
    }
}

/// The sum of `term` of each pair of members. The whole chunks are added lane by lane, then the lanes by halves, then
/// the members that are left, in order.
#[inline(always)]
pub fn total(width: Width, left: &Members, right: &Members, term: impl Fn(f64, f64) -> f64) -> f64 {
    let length = left.len().min(right.len());
    let ((left, left_rest), (right, right_rest)) =
        (left[..length].as_chunks::<LANES>(), right[..length].as_chunks::<LANES>());
    let mut sum = 0.0;
    if !left.is_empty() {
        let mut sums = width.run(
            #[inline(always)]
            || {
                let mut sums = [0.0; LANES];
                for (left, right) in left.iter().zip(right) {
                    for lane in 0..LANES {
                        sums[lane] += term(left[lane].get(), right[lane].get());
                    }
                }
                sums
            },
        );
        for half in [LANES / 2, LANES / 4, LANES / 8, LANES / 16] {
            (0..half).for_each(|lane| sums[lane] += sums[half + lane]);
        }
        sum = sums[0];
    }
    left_rest.iter().zip(right_rest).fold(sum, |sum, (left, right)| sum + term(left.get(), right.get()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn widths() -> impl Iterator<Item = Width> {
        #[cfg(target_arch = "x86_64")]
        let all = [Extension::None, Extension::Avx, Extension::Avx512];
        #[cfg(not(target_arch = "x86_64"))]
        let all = [Extension::None];
        all.into_iter().filter(|&it| it <= Width::for_length(LANES).0).map(Width)
    }

    /// Numbers whose sums and products all round.
    fn numbers(length: usize, seed: f64) -> Vec<Cell<f64>> {
        (0..length).map(|index| Cell::new(((index % 7) as f64 - seed) / (index as f64 + 0.3))).collect()
    }

    #[test]
    fn every_width_combines_as_a_plain_loop_does() {
        type Operation = fn(f64, f64) -> f64;
        let operations: [(&str, Operation); 9] = [
            ("+", |a, b| a + b),
            ("-", |a, b| a - b),
            ("*", |a, b| a * b),
            ("/", |a, b| a / b),
            ("<", |a, b| f64::from(a < b)),
            ("<=", |a, b| f64::from(a <= b)),
            (">", |a, b| f64::from(a > b)),
            (">=", |a, b| f64::from(a >= b)),
            ("==", |a, b| f64::from(a == b)),
        ];
        for (width, length) in widths().flat_map(|width| (0..70).map(move |length| (width, length))) {
            for (operator, operation) in operations {
                let (left, right) = (numbers(length, 3.0), numbers(length, 2.5));
                right.iter().zip(&left).step_by(3).for_each(|(right, left)| right.set(left.get() + 0.0));
                let bits = |all: &Members| all.iter().map(|it| it.get().to_bits()).collect::<Vec<_>>();
                let plainly = |right: &dyn Fn(usize) -> f64| {
                    (0..length).map(|at| operation(left[at].get(), right(at)).to_bits()).collect::<Vec<_>>()
                };
                let (to, in_place) = (numbers(length, 0.0), left.clone());
                combine(width, &to, &left, operator, Operand::Number(0.1));
                assert_eq!(bits(&to), plainly(&|_| 0.1), "{operator} on {length}");
                combine(width, &in_place, &in_place, operator, Operand::Members(&right));
                assert_eq!(bits(&in_place), plainly(&|at| right[at].get()), "{operator} on {length}");
            }
        }
    }

    #[test]
    fn every_width_gives_the_same_total() {
        for length in (0..70).chain([1000, 1024]) {
            let (left, right) = (numbers(length, 3.0), numbers(length, 2.5));
            let dot = |width| total(width, &left, &right, |a, b| a * b);
            let plain: f64 = left.iter().zip(&right).map(|(a, b)| a.get() * b.get()).sum();
            assert!((dot(Width(Extension::None)) - plain).abs() < 1e-10);
            assert!(widths().all(|width| dot(width).to_bits() == dot(Width(Extension::None)).to_bits()));
        }
    }
}
