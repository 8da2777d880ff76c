//! Grids: the unboxed numbers of a `Vector` or a `Matrix`. Generated code reads and writes single members itself.
//!
//! A value that is not a grid counts as an empty one, and every size is checked here, so no operand can break memory.

mod algebra;
mod simd;

use crate::abi::{self, shape};
use crate::memory::{Ptr, heap, machine, reserve, slice_at};
use crate::unwinding::fault;
use crate::values::string::Str;
use crate::values::{Value, number};
use simd::{Members, Operand, Width};

/// Up to so many members share the cell of their record. More have one of their own, on a cache line's boundary.
const MOST_INLINE: usize = 32;
/// 2 GiB.
const MOST_MEMBERS: f64 = (1 << 28) as f64;
/// So many fit in any machine.
const FEW_MEMBERS: f64 = (1 << 20) as f64;

#[derive(Clone, Copy, Default)]
struct Grid {
    rows: usize,
    columns: usize,
    /// Row after row.
    members: &'static Members,
}

impl Grid {
    #[inline]
    fn of(value: Value) -> Self {
        if !value.has_shape(shape::GRID) {
            return Self::default();
        }
        let record = value.record::<abi::Grid>();
        let members = slice_at(record.members.get(), record.header.extra.get() as usize);
        Self { rows: record.rows.get() as usize, columns: record.columns.get() as usize, members }
    }

    /// Makes a grid. Its memory is not cleared, so `fill` must write every member.
    #[inline]
    fn make(rows: usize, columns: usize, fill: impl FnOnce(Self)) -> Value {
        const RECORD_BYTES: usize = size_of::<abi::Grid>();
        let (count, is_bounded) = (rows * columns, reserve::is_open());
        let bytes = RECORD_BYTES + 8 * count;
        let (record, members) = if is_bounded || count <= MOST_INLINE {
            // In the reserve, a cell of bytes would be taken for a string.
            let cell = if is_bounded { heap::allocate(bytes / 8) } else { heap::allocate_bytes(bytes) };
            (Ptr::<abi::Grid>::at(cell), cell + RECORD_BYTES as u64)
        } else {
            (Ptr::allocate(0), heap::allocate_bytes(8 * count))
        };
        record.header.shape.set(shape::GRID);
        record.header.extra.set(count as u32);
        record.rows.set(rows as u32);
        record.columns.set(columns as u32);
        record.members.set(members);
        fill(Self { rows, columns, members: slice_at(members, count) });
        record.into()
    }

    /// The same, for a size that the program has chosen.
    #[inline]
    fn make_checked(rows: f64, columns: f64, fill: impl FnOnce(Self)) -> Value {
        let is_count = |size: f64| f64::from(size as u32) == size;
        let is_usual = is_count(rows) && is_count(columns) && rows.max(1.0) * columns.max(1.0) <= FEW_MEMBERS;
        if !is_usual && let Some(refusal) = refuse_size(rows, columns) {
            return refusal;
        }
        Self::make(rows as u32 as usize, columns as u32 as usize, fill)
    }

    #[inline(always)]
    fn row(self, index: usize) -> &'static Members {
        &self.members[index * self.columns..][..self.columns]
    }
}

#[cold]
fn refuse_size(rows: f64, columns: f64) -> Option<Value> {
    if let Some(size) = [rows, columns].into_iter().find(|size| *size < 0.0 || size.trunc() != *size) {
        let message = format!("invalid size: {} is not a whole number of 0 or more", number::text(size));
        return Some(fault("BadInteger", &message));
    }
    let (count, most) = (rows.max(1.0) * columns.max(1.0), MOST_MEMBERS.min((machine::physical_bytes() / 16) as f64));
    (count > most)
        .then(|| fault("Primitive", &format!("too large: {} members, and the most is {most}", number::text(count))))
}

fn refuse_operands() -> Value {
    fault("Primitive", "incompatible sizes")
}

/// A grid whose members are all the same.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_grid_new(rows: f64, columns: f64, member: f64) -> Value {
    Grid::make_checked(rows, columns, |grid| grid.members.iter().for_each(|to| to.set(member)))
}

/// A copy that is cut, or padded with zeroes, to another size.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_grid_resized(rows: f64, columns: f64, original: Value) -> Value {
    Grid::make_checked(rows, columns, |grid| {
        let original = Grid::of(original);
        let copy = |to: &Members, from: &Members| {
            to.iter().zip(from).for_each(|(to, from)| to.set(from.get()));
            to.iter().skip(from.len()).for_each(|to| to.set(0.0));
        };
        if grid.columns == original.columns {
            return copy(grid.members, original.members);
        }
        (0..grid.rows).for_each(|row| copy(grid.row(row), if row < original.rows { original.row(row) } else { &[] }));
    })
}

/// A number, or a grid with as many members as `left`.
#[inline]
fn operand(right: Value, left: Grid) -> Option<Operand<'static>> {
    let members = Grid::of(right).members;
    right.as_float().map(Operand::Number).or((members.len() == left.members.len()).then_some(Operand::Members(members)))
}

/// A new grid of `left operator right`, member by member.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_grid_combine(left: Value, operator: Str, right: Value) -> Value {
    let left = Grid::of(left);
    let Some(right) = operand(right, left) else { return refuse_operands() };
    let width = Width::for_length(left.members.len());
    Grid::make(left.rows, left.columns, |grid| simd::combine(width, grid.members, left.members, operator.text(), right))
}

/// The same, with the results written over `left`.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_grid_update(left: Value, operator: Str, right: Value) -> Value {
    let left = Grid::of(left);
    let Some(right) = operand(right, left) else { return refuse_operands() };
    simd::combine(Width::for_length(left.members.len()), left.members, left.members, operator.text(), right);
    Value::VOID
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_grid_sum(grid: Value) -> f64 {
    let members = Grid::of(grid).members;
    simd::total(Width::for_length(members.len()), members, members, |member, _| member)
}

/// The sum of the products of the members that both grids have.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_grid_dot(left: Value, right: Value) -> f64 {
    let (left, right) = (Grid::of(left).members, Grid::of(right).members);
    simd::total(Width::for_length(left.len()), left, right, |left, right| left * right)
}

/// The sum of the squares of their differences.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_grid_squared_distance(left: Value, right: Value) -> f64 {
    let (left, right) = (Grid::of(left).members, Grid::of(right).members);
    simd::total(Width::for_length(left.len()), left, right, |left, right| (left - right) * (left - right))
}

#[unsafe(no_mangle)]
pub extern "C" fn sinew_grid_product(left: Value, right: Value) -> Value {
    let (left, right) = (Grid::of(left), Grid::of(right));
    if left.columns != right.rows {
        return refuse_operands();
    }
    Grid::make_checked(left.rows as f64, right.columns as f64, |product| algebra::multiply(product, left, right))
}

/// It makes two grids of the same size. `routine` is for the exception.
#[unsafe(no_mangle)]
pub extern "C" fn sinew_grid_inverse(matrix: Value, routine: Str) -> Value {
    let Grid { rows, columns, .. } = Grid::of(matrix);
    if rows != columns {
        return fault("Primitive", &format!("{}: a {rows}x{columns} matrix is not square", routine.text()));
    }
    let (scratch, mut is_regular) = (Grid::of(sinew_grid_resized(rows as f64, rows as f64, matrix)), false);
    let inverse = Grid::make(rows, rows, |inverse| is_regular = algebra::invert(inverse, Grid::of(matrix), scratch));
    if is_regular { inverse } else { fault("Primitive", &format!("{}: the matrix is singular", routine.text())) }
}
