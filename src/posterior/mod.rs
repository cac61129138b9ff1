//! What a receiver knows about the point that was sent.
//!
//! Points come in label order, and a distance is minus the base-2 logarithm of a likelihood. A loss is a mean over the
//! posterior, not a value for the point that was sent: the same expectation with less variance.

pub mod confusion;
pub mod draw;
pub mod labels;
pub mod list;
pub mod llr;
pub mod regions;
pub mod tree;
pub mod word;

use crate::differences::Rows;
use crate::elementary::{log2, log2_1p};
use crate::simd::{Lanes, MAX_LANES, Real};
use pulp::Simd;
use std::f64::consts::LOG2_E;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum Loss {
    /// H(X | y), in bits. The mutual information is H(X) less its mean.
    SymbolEntropy,
    /// The sum over the label bits of H(B | y). The GMI is H(X) less its mean.
    BitEntropy,
    /// The probability that the likeliest point is wrong.
    SymbolErrors,
    /// The expected number of wrong bits in the likeliest point's label; of several, each is chosen as often.
    BitErrors,
}

impl Loss {
    pub fn needs_bits(self) -> bool {
        matches!(self, Self::BitEntropy | Self::BitErrors)
    }
}

/// Received vectors y = h x + z, in units where N0 = 1.
#[derive(Clone, Copy)]
pub struct Reception<'a> {
    pub sent: &'a [i64],
    pub fades: Rows<'a>,
    pub noise: Rows<'a>,
    pub loss: Loss,
    /// A point that is so many nats less likely than the one sent may be left out.
    pub margin: f64,
    /// Whether to work in `f64`. `f32` serves while no faded coordinate is above a few thousand.
    pub is_precise: bool,
    /// What each point's distance gains from its being less likely than the likeliest: by label, or for a tree factor
    /// by factor. Empty if all are equally likely.
    pub costs: &'a [f64],
}

impl Reception<'_> {
    fn margin_in_bits(&self) -> f64 {
        self.margin * LOG2_E
    }
}

/// Distances that differ by less than this are equal but for rounding.
#[inline(always)]
fn tie<T: Real>() -> f64 {
    if size_of::<T>() == 4 { 2e-3 } else { 1e-7 }
}

/// Distances are cut off here. That adds nothing to a sum, and keeps slow subnormal numbers out of it.
#[inline(always)]
fn farthest<T: Real>() -> f64 {
    if size_of::<T>() == 4 { 80.0 } else { 960.0 }
}

/// Samples times the points that each visits. Trades the cost of starting a task against an even load.
const VISITS_IN_A_TASK: usize = 524_288;

/// Cuts `samples` into tasks of a few hundred microseconds.
struct Tasks {
    samples: usize,
    size: usize,
    operations: f64,
}

impl Tasks {
    /// `cost` is about how many points each sample visits.
    fn new(cost: usize, dim: usize, samples: usize) -> Self {
        let size = (VISITS_IN_A_TASK / cost).clamp(32, 2048).next_multiple_of(2 * MAX_LANES);
        Self { samples, size, operations: samples as f64 * ((cost + 16) * (dim + 8)) as f64 }
    }

    fn count(&self) -> usize {
        self.samples.div_ceil(self.size)
    }

    fn range(&self, task: usize) -> Range<usize> {
        task * self.size..self.samples.min((task + 1) * self.size)
    }
}

/// For each label bit, most significant first, merges the values of the points where it is 0 and where it is 1.
/// Halving the list bit by bit makes that three merges a point in all. Overwrites `values`.
#[inline(always)]
fn totals_by_bit<T: Copy>(values: &mut [T], totals: &mut [[T; 2]], merge: impl Fn(T, T) -> T) {
    let mut values = values;
    for total in totals {
        let (zeros, ones) = values.split_at_mut(values.len() / 2);
        let mut with_zero = zeros[0];
        let mut with_one = ones[0];
        zeros[0] = merge(with_zero, with_one);
        let ones = &ones[..zeros.len()];
        for index in 1..zeros.len() {
            let zero = zeros[index];
            let one = ones[index];
            with_zero = merge(with_zero, zero);
            with_one = merge(with_one, one);
            zeros[index] = merge(zero, one);
        }
        *total = [with_zero, with_one];
        values = zeros;
    }
}

#[inline(always)]
pub fn sums_by_bit<S: Simd, T: Real>(values: &mut [Lanes<S, T>], totals: &mut [[Lanes<S, T>; 2]]) {
    totals_by_bit(
        values,
        totals,
        #[inline(always)]
        |a, b| a + b,
    );
}

#[inline(always)]
pub fn least_by_bit<S: Simd, T: Real>(values: &mut [Lanes<S, T>], totals: &mut [[Lanes<S, T>; 2]]) {
    #[allow(clippy::redundant_closure, reason = "only a closure is sure to be inlined")]
    totals_by_bit(
        values,
        totals,
        #[inline(always)]
        |a, b| Lanes::min(a, b),
    );
}

/// What each label's distance gains from the log2 prior odds of its bits. The likeliest label gains nothing.
#[inline(always)]
pub fn penalties_of<S: Simd, T: Real>(priors: &[Lanes<S, T>], penalties: &mut [Lanes<S, T>]) {
    let zero = penalties[0].constant(0.0);
    penalties[0] = zero;
    for (done, &prior) in priors.iter().rev().enumerate() {
        let for_zero = (zero - prior).max(zero);
        let for_one = prior.max(zero);
        let (zeros, ones) = penalties.split_at_mut(1 << done);
        for (with_zero, with_one) in zeros.iter_mut().zip(ones) {
            *with_one = *with_zero + for_one;
            *with_zero = *with_zero + for_zero;
        }
    }
}

/// The sum of each bit's entropy, from the likelihoods of its two values.
#[inline(always)]
fn bit_entropy<S: Simd, T: Real>(by_bit: &[[Lanes<S, T>; 2]], zero: Lanes<S, T>) -> Lanes<S, T> {
    // The product of the factors 1 + odds, less 1, lets all bits share one of the two logarithms.
    let mut sum = zero;
    let mut excess = zero;
    for &[zeros, ones] in by_bit {
        let odds = zeros.min(ones) / zeros.max(ones);
        sum = sum.sub_product(odds / (odds + 1.0), log2(odds));
        excess = odds.mul_add(excess + 1.0, excess);
    }
    sum + log2_1p(excess)
}

/// The expected number of wrong bits, given how many of the likeliest points have each value of each bit.
#[inline(always)]
fn bit_errors<S: Simd, T: Real>(
    by_bit: &[[Lanes<S, T>; 2]],
    choices: &[[Lanes<S, T>; 2]],
    zero: Lanes<S, T>,
) -> Lanes<S, T> {
    let mut sum = zero;
    for (&[zeros, ones], &[for_zero, for_one]) in by_bit.iter().zip(choices) {
        sum = sum + (for_zero * ones + for_one * zeros) / ((for_zero + for_one) * (zeros + ones));
    }
    sum
}
