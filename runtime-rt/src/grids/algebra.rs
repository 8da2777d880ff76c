//! The product of matrices, and the inverse of one.

use super::Grid;
use super::simd::{Width, apply, total};

/// Up to this length, a row of a product is added up in registers.
const SHORT_ROW: usize = 4;

/// Writes every member of `product`.
pub fn multiply(product: Grid, left: Grid, right: Grid) {
    if right.columns == 1 && left.columns > SHORT_ROW {
        let width = Width::for_length(left.columns);
        for (row, to) in product.members.iter().enumerate() {
            to.set(total(width, left.row(row), right.members, |a, b| a * b));
        }
        return;
    }
    if right.columns <= SHORT_ROW {
        for row in 0..product.rows {
            let mut sums = [0.0; SHORT_ROW];
            for (index, factor) in left.row(row).iter().enumerate() {
                sums.iter_mut().zip(right.row(index)).for_each(|(sum, member)| *sum += factor.get() * member.get());
            }
            product.row(row).iter().zip(sums).for_each(|(to, sum)| to.set(sum));
        }
        return;
    }
    Width::for_length(right.columns).run(
        #[inline(always)]
        || {
            for row in 0..product.rows {
                let sums = product.row(row);
                sums.iter().for_each(|sum| sum.set(0.0));
                for (index, factor) in left.row(row).iter().enumerate() {
                    let factor = factor.get();
                    apply(sums, sums, right.row(index), |sum, member| sum + factor * member);
                }
            }
        },
    );
}

/// Writes every member of `inverse`, and tells whether the matrix has one. `scratch` is a copy of `matrix`.
///
/// This is Gauss-Jordan elimination with partial pivoting, in Bareiss's form: its divisions are exact until the last,
/// so a small matrix of whole numbers gets a correctly rounded inverse.
pub fn invert(inverse: Grid, matrix: Grid, scratch: Grid) -> bool {
    let size = matrix.rows;
    inverse.members.iter().enumerate().for_each(|(at, to)| to.set(f64::from(at % (size + 1) == 0)));
    let (width, mut previous) = (Width::for_length(size), 1.0);
    for step in 0..size {
        let height = |row: usize| scratch.row(row)[step].get().abs();
        let best = (step..size).fold(step, |best, row| if height(row) > height(best) { row } else { best });
        if !height(best).is_normal() {
            return false;
        }
        // The pivots would grow as a determinant does. Scaling by a power of two loses nothing.
        let scale = f64::from_bits(height(best).to_bits() & f64::INFINITY.to_bits());
        for grid in [scratch, inverse] {
            grid.row(step).iter().zip(grid.row(best)).for_each(|(one, other)| one.swap(other));
            grid.row(step).iter().for_each(|member| member.set(member.get() / scale));
        }
        let pivot = scratch.row(step)[step].get();
        width.run(
            #[inline(always)]
            || {
                for row in (0..size).filter(|&row| row != step) {
                    let factor = scratch.row(row)[step].get();
                    for (grid, first) in [(scratch, step), (inverse, 0)] {
                        let (to, from) = (&grid.row(row)[first..], &grid.row(step)[first..]);
                        apply(to, to, from, |member, other| (pivot * member - factor * other) / previous);
                    }
                }
            },
        );
        previous = pivot;
    }
    // Adding 0 turns -0 into 0.
    inverse.members.iter().for_each(|member| member.set(member.get() / previous + 0.0));
    is_trustworthy(inverse, matrix, scratch)
}

/// Rounding seldom leaves a singular matrix a pivot of exactly 0, and a small pivot may only be a matter of units.
/// These two tests do not depend on the scale of any row or column.
fn is_trustworthy(inverse: Grid, matrix: Grid, scratch: Grid) -> bool {
    // The determinant changes by at most this many times the fraction by which the members do.
    let sensitivity = absolute_trace(matrix, inverse);
    // For a singular matrix, what the product lacks of the identity has an eigenvalue of 1.
    multiply(scratch, matrix, inverse);
    scratch.members.iter().step_by(matrix.rows + 1).for_each(|member| member.set(member.get() - 1.0));
    sensitivity * matrix.rows as f64 * f64::EPSILON < 1.0 && absolute_trace(scratch, scratch) < 0.25
}

/// The trace of the product of two square matrices, with each term made positive.
fn absolute_trace(left: Grid, right: Grid) -> f64 {
    let term = |row: usize, column: usize| (left.row(row)[column].get() * right.row(column)[row].get()).abs();
    (0..left.rows).map(|row| (0..left.rows).map(|column| term(row, column)).sum::<f64>()).sum()
}
