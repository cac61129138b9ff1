//! The term of a pair of points in the cutoff sum: the mean over the fades h of exp(-c |h z|^2), where z is the pair's
//! difference and c = 1 / (4 N0).

mod closed_form;
mod correlated;
mod draws;
mod partitions;

use crate::block::{Block, Row, registers};
use crate::simd::{Lanes, splat};
pub use closed_form::{ClosedForm, Law};
pub use correlated::{Correlated, Gaussian};
pub use draws::Draws;
pub use partitions::Partitions;
use pulp::Simd;

#[derive(Clone)]
pub enum PairTerm {
    ClosedForm(ClosedForm),
    Partitions(Partitions),
    Correlated(Correlated),
    /// The general route, for any law of the fades.
    OverDraws(Draws),
}

/// Keeps c finite and positive, so that its product with a sum of squares is never NaN.
#[inline(always)]
fn bounded(c: f64) -> f64 {
    c.clamp(f64::MIN_POSITIVE, f64::MAX / 2.0)
}

/// The u of the coordinates that share a fade, from their squares, but at most `largest`.
#[inline(always)]
fn scaled_sum<S: Simd>(simd: S, squares: &[Row], at: usize, c: f64, largest: f64) -> Lanes<S> {
    let mut sum = squares[0].get(simd, at);
    for row in &squares[1..] {
        sum = sum + row.get(simd, at);
    }
    (sum * c).min(splat(simd, largest))
}

impl PairTerm {
    #[inline(always)]
    pub fn dim(&self) -> usize {
        match self {
            Self::ClosedForm(form) => form.powers.len(),
            Self::Partitions(partitions) => partitions.dim(),
            Self::Correlated(fades) => fades.groups * fades.block,
            Self::OverDraws(draws) => draws.dim(),
        }
    }

    /// How many rows of squares `gather` fills: one for each fade of a closed form, and else for each coordinate.
    pub fn fades(&self) -> usize {
        match self {
            Self::ClosedForm(form) => form.powers.len() / form.block,
            _ => self.dim(),
        }
    }

    /// About how many terms of a closed form cost as much as one of these.
    pub fn cost(&self) -> usize {
        match self {
            Self::ClosedForm(_) => 1,
            Self::Partitions(partitions) => partitions.partitions().len(),
            Self::Correlated(fades) => fades.steps().div_ceil(fades.groups * fades.block),
            Self::OverDraws(draws) => draws.count(),
        }
    }

    /// Whether a task that is short for a closed form is long enough to poll for Ctrl-C on its way.
    #[inline(always)]
    pub fn is_slow(&self) -> bool {
        !matches!(self, Self::ClosedForm(_))
    }

    pub fn closed_form(&self) -> Option<&ClosedForm> {
        match self {
            Self::ClosedForm(form) => Some(form),
            _ => None,
        }
    }

    /// Adds the squares of coordinate `axis` to the row of its fade; the fade's first axis overwrites it.
    #[inline(always)]
    pub fn gather<S: Simd>(
        &self,
        simd: S,
        axis: usize,
        len: usize,
        fades: &mut [Row],
        square: impl Fn(usize) -> Lanes<S>,
    ) {
        match self {
            Self::ClosedForm(form) => form.gather(simd, axis, len, fades, square),
            _ => {
                // An infinite square would make NaN with a power of zero.
                for at in 0..registers::<S>(len) {
                    fades[axis].set(at, square(at).min(splat(simd, f64::MAX)));
                }
            }
        }
    }

    /// The squared length of each difference within each fade.
    #[inline(always)]
    pub fn squares<S: Simd>(&self, simd: S, coordinates: &[Row], len: usize, fades: &mut [Row]) {
        for (axis, row) in coordinates.iter().enumerate() {
            self.gather(
                simd,
                axis,
                len,
                fades,
                #[inline(always)]
                |at| row.get(simd, at) * row.get(simd, at),
            );
        }
    }

    /// The term of each difference, from what `gather` left. Never NaN: a term out of range is zero.
    #[inline(always)]
    pub fn terms<S: Simd>(&self, simd: S, squares: &[Row], c: f64, len: usize, out: &mut Row) {
        match self {
            Self::ClosedForm(form) => form.terms(simd, squares, c, len, out),
            Self::Partitions(partitions) => partitions.terms(simd, squares, c, len, out),
            Self::Correlated(fades) => fades.terms(simd, squares, c, len, out),
            Self::OverDraws(draws) => draws.terms(simd, squares, c, len, out),
        }
    }

    /// Each weighted term of the block, and in `forces` its derivative by each coordinate. Overwrites `squares`.
    #[inline(always)]
    pub fn terms_and_forces<S: Simd>(
        &self,
        simd: S,
        block: &Block,
        c: f64,
        squares: &mut [Row],
        terms: &mut Row,
        forces: &mut [Row],
    ) {
        self.squares(simd, &block.coordinates, block.len, squares);
        match self {
            Self::ClosedForm(form) => form.terms_and_forces(simd, block, c, squares, terms, forces),
            Self::Partitions(partitions) => partitions.terms_and_forces(simd, block, c, squares, terms, forces),
            Self::Correlated(fades) => fades.terms_and_forces(simd, block, c, squares, terms, forces),
            Self::OverDraws(draws) => draws.terms_and_forces(simd, block, c, squares, terms, forces),
        }
    }
}
