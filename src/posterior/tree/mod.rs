//! The posterior of a rotated product, without listing its points.
//!
//! Under given fades, a triangular factor makes the distance a sum of squares that each need one more of the product's
//! factors, so a prefix that is already too far rules out all that follow it. Factoring works with a received vector in
//! each lane, and the walk over one vector's tree with a factor's point in each lane.

mod bits;
mod llr;
mod losses;
mod walk;

use crate::differences::Rows;
use crate::simd::{Lanes, Real, splat};
pub use bits::{BitTotals, LabelledTree, Observed};
pub use llr::Received;
use pulp::Simd;
use std::ops::Range;

/// A prefix holds its coordinates in an array of this length, unless `shaped!` has a shorter one.
pub const MAX_DIM: usize = 32;

/// At least two factors, each in label order, and the matrix that turns their product.
pub struct Tree<'a> {
    pub factors: Vec<Rows<'a>>,
    pub matrix: Rows<'a>,
}

/// One factor, at its place in an order of walking.
struct Level<T> {
    axes: Range<usize>,
    size: usize,
    path_bits: u32,
    /// The size rounded up to whole registers, and where the level starts in a list of all levels so padded.
    padded: usize,
    start: usize,
    /// Coordinate-major, and padded.
    coordinates: Vec<T>,
    /// Empty if its points are equally likely.
    costs: Vec<T>,
}

/// The tree with one of its factors on top.
struct Order<T> {
    levels: Vec<Level<T>>,
    /// The matrix with its columns in the levels' order, column-major.
    columns: Vec<T>,
    dim: usize,
}

impl Tree<'_> {
    fn size(&self) -> usize {
        self.factors.iter().map(Rows::len).product()
    }

    fn bits(&self) -> usize {
        self.size().ilog2() as usize
    }

    /// The width that all factors have, or 0.
    fn common_width(&self) -> usize {
        let width = self.factors[0].width;
        if self.factors.iter().all(|factor| factor.width == width) { width } else { 0 }
    }

    fn order<T: Real>(&self, top: usize, lanes: usize, costs: &[f64]) -> Order<T> {
        let mut levels = Vec::<Level<T>>::new();
        let mut columns = Vec::new();
        for factor in (0..self.factors.len()).map(|index| (top + index) % self.factors.len()) {
            let points = self.factors[factor];
            let first_column = self.factors[..factor].iter().map(|rows| rows.width).sum::<usize>();
            let padded = points.len().next_multiple_of(lanes);
            let mut coordinates = Vec::new();
            for axis in 0..points.width {
                columns.extend(self.matrix.iter().map(|row| T::of(row[first_column + axis])));
                coordinates.extend(points.iter().map(|point| T::of(point[axis])));
                coordinates.resize((axis + 1) * padded, T::zero());
            }
            let (axis, start) = levels.last().map_or((0, 0), |last| (last.axes.end, last.start + last.padded));
            let size = points.len();
            let path_bits = points.len().next_power_of_two().ilog2();
            let of_factor = costs.iter().skip(self.factors[..factor].iter().map(Rows::len).sum()).take(size);
            let costs = of_factor.map(|&cost| T::of(cost)).collect();
            levels.push(Level { axes: axis..axis + points.width, size, path_bits, padded, start, coordinates, costs });
        }
        Order { levels, columns, dim: self.matrix.width }
    }
}

impl<T: Real> Order<T> {
    fn slots(&self) -> usize {
        self.levels.iter().map(|level| level.padded).sum()
    }
}

/// |v - H Q a|^2 = |target - L a|^2 + a constant, with L lower triangular, for a vector v in each lane.
struct Triangle<S: Simd, T: Real> {
    /// L, column-major.
    entries: Vec<Lanes<S, T>>,
    target: Vec<Lanes<S, T>>,
    /// The faded columns and v, as Gram and Schmidt leave them.
    work: Vec<Lanes<S, T>>,
}

impl<S: Simd, T: Real> Triangle<S, T> {
    fn new(simd: S, dim: usize) -> Self {
        let zeros = |count: usize| vec![splat(simd, T::zero()); count];
        Self { entries: zeros(dim * dim), target: zeros(dim), work: zeros(dim * (dim + 1)) }
    }

    /// Holds for singular matrices too, because each step splits off a square exactly whatever its direction.
    #[inline(never)]
    fn factorise(&mut self, simd: S, order: &Order<T>, fades: &[Lanes<S, T>], vector: &[Lanes<S, T>]) {
        apart!(simd, {
            let dim = order.dim;
            let zero = splat(simd, T::zero());
            self.work[..dim].copy_from_slice(vector);
            for (faded, column) in self.work[dim..].chunks_exact_mut(dim).zip(order.columns.chunks_exact(dim)) {
                for ((faded, &entry), &fade) in faded.iter_mut().zip(column).zip(fades) {
                    *faded = fade * splat(simd, entry);
                }
            }
            for row in (0..dim).rev() {
                let (others, pivot) = self.work.split_at_mut((row + 1) * dim);
                let square = dot(&pivot[..dim], &pivot[..dim], zero);
                let least = splat(simd, T::min_positive_value().sqrt());
                let scale = square.if_below(least, zero, zero.constant(1.0) / square.max(least).sqrt());
                for entry in &mut pivot[..dim] {
                    *entry = *entry * scale;
                }
                self.entries[row * dim + row] = square * scale;
                for (index, other) in others.chunks_exact_mut(dim).enumerate() {
                    let share = dot(&pivot[..dim], other, zero);
                    for (entry, &direction) in other.iter_mut().zip(&pivot[..dim]) {
                        *entry = entry.sub_product(share, direction);
                    }
                    *(if index == 0 { &mut self.target[row] } else { &mut self.entries[(index - 1) * dim + row] }) =
                        share;
                }
            }
        })
    }
}

#[inline(always)]
fn dot<S: Simd, T: Real>(left: &[Lanes<S, T>], right: &[Lanes<S, T>], zero: Lanes<S, T>) -> Lanes<S, T> {
    let mut sum = zero;
    for (left, &right) in left.iter().zip(right) {
        sum = left.mul_add(right, sum);
    }
    sum
}

/// Binds `N` to a dimension that holds the tree's, and `W` to its factors' common width or to 0. Scalar code is
/// too slow for that to be worth compiling.
macro_rules! shaped {
    ($tree:expr, $set:ty, $body:expr) => {
        if const { <$set>::F64_LANES == 1 } {
            shaped!(@ super::MAX_DIM, 0, $body)
        } else {
            match ($tree.matrix.width, $tree.common_width()) {
                (..=4, 1) => shaped!(@ 4, 1, $body),
                (..=8, 1) => shaped!(@ 8, 1, $body),
                (..=8, 2) => shaped!(@ 8, 2, $body),
                _ => shaped!(@ super::MAX_DIM, 0, $body),
            }
        }
    };
    (@ $dim:expr, $width:expr, $body:expr) => {{
        const N: usize = $dim;
        const W: usize = $width;
        $body
    }};
}
use shaped;
