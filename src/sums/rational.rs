//! Rayleigh sums of one block at many SNRs.
//!
//! A term is P(e c) / P(c), where e is the probability of an erasure. A run of terms is added up as one fraction,
//! so that they share a division.

use super::polynomial::{Line, SNRS_TOGETHER, registers_of, rounded, splat_each, value};
use crate::block::{Block, Row};
use crate::simd::{Lanes, Real, splat};
use pulp::Simd;

/// What a fraction starts from, and the digits that it can then grow by. P >= 1, so it never shrinks.
#[inline(always)]
fn room<T>() -> (f64, f64) {
    if size_of::<T>() == 4 { (1.0 / (1u128 << 100) as f64, 67.0) } else { (f64::from_bits((1023 - 800) << 52), 500.0) }
}

/// How many denominators of so many digits can be multiplied within the range of `T`.
pub fn safe_run<T>(digits: f64) -> usize {
    (room::<T>().1 / digits).min(32.0) as usize
}

/// A way to evaluate P.
pub trait Denominators<T: Real>: Copy {
    fn at<S: Simd>(self, simd: S, at: usize, c: Lanes<S, T>) -> Lanes<S, T>;
}

/// From its coefficients.
impl<T: Real> Denominators<T> for &[Line<T>] {
    #[inline(always)]
    fn at<S: Simd>(self, simd: S, at: usize, c: Lanes<S, T>) -> Lanes<S, T> {
        value(simd, self, at, c)
    }
}

/// From the squares, where there are too few SNRs for multiplying out to pay.
impl Denominators<f64> for &[Row] {
    #[inline(always)]
    fn at<S: Simd>(self, simd: S, at: usize, c: Lanes<S>) -> Lanes<S> {
        let mut value = self[0].get(simd, at).mul_add(c, c.constant(1.0));
        for row in &self[1..] {
            value = value * row.get(simd, at).mul_add(c, c.constant(1.0));
        }
        value
    }
}

pub struct Fractions {
    pub c: Vec<f64>,
    /// The terms in a fraction, for each `SNRS_TOGETHER` of `c`.
    pub runs: Vec<usize>,
    pub erasure: f64,
}

impl Fractions {
    /// Adds the block's sum at each SNR to `out`.
    #[inline(always)]
    pub fn add_sums<S: Simd, T: Real>(&self, simd: S, block: &Block, p: impl Denominators<T>, out: &mut [f64]) {
        for ((c, out), &run) in self.c.chunks(SNRS_TOGETHER).zip(out.chunks_mut(SNRS_TOGETHER)).zip(&self.runs) {
            if c.len() == 1 {
                self.add_some::<S, T, 1>(simd, block, p, c, run, out);
            } else {
                self.add_some::<S, T, SNRS_TOGETHER>(simd, block, p, c, run, out);
            }
        }
    }

    #[inline(always)]
    pub fn add_one_by_one<S: Simd>(&self, simd: S, block: &Block, squares: &[Row], out: &mut [f64]) {
        for (index, (c, out)) in self.c.chunks(1).zip(out.chunks_mut(1)).enumerate() {
            self.add_some::<S, f64, 1>(simd, block, squares, c, self.runs[index / SNRS_TOGETHER], out);
        }
    }

    #[inline(always)]
    fn add_some<S: Simd, T: Real, const K: usize>(
        &self,
        simd: S,
        block: &Block,
        p: impl Denominators<T>,
        c: &[f64],
        run: usize,
        out: &mut [f64],
    ) {
        let erased = splat_each::<S, T, K>(simd, c, self.erasure);
        let c = splat_each::<S, T, K>(simd, c, 1.0);
        let totals = match (self.erasure > 0.0, block.common_weight.is_none()) {
            (false, false) => sums::<S, T, K, false, false>(simd, block, p, c, erased, run),
            (false, true) => sums::<S, T, K, false, true>(simd, block, p, c, erased, run),
            (true, false) => sums::<S, T, K, true, false>(simd, block, p, c, erased, run),
            (true, true) => sums::<S, T, K, true, true>(simd, block, p, c, erased, run),
        };
        for (index, total) in totals.iter().enumerate() {
            if let Some(out) = out.get_mut(index) {
                *out += total.sum().wide() * block.common_weight.unwrap_or(1.0);
            }
        }
    }
}

#[inline(always)]
fn sums<S: Simd, T: Real, const K: usize, const ERASED: bool, const WEIGHTED: bool>(
    simd: S,
    block: &Block,
    p: impl Denominators<T>,
    c: [Lanes<S, T>; K],
    erased: [Lanes<S, T>; K],
    run: usize,
) -> [Lanes<S, T>; K] {
    let mut totals = [splat(simd, T::zero()); K];
    let seed = splat(simd, T::of(room::<T>().0));
    let mut start = 0;
    let registers = registers_of::<S, T>(block.len);
    while start < registers {
        let mut above = [seed; K];
        let mut below = [seed; K];
        for k in 0..K {
            above[k] = times_numerator::<S, T, ERASED, WEIGHTED>(simd, block, p, start, erased[k], seed);
            below[k] = seed * p.at(simd, start, c[k]);
        }
        for at in start + 1..registers.min(start + run) {
            for k in 0..K {
                let added = times_numerator::<S, T, ERASED, WEIGHTED>(simd, block, p, at, erased[k], below[k]);
                let next = p.at(simd, at, c[k]);
                above[k] = above[k].mul_add(next, added);
                below[k] = below[k] * next;
            }
        }
        for k in 0..K {
            totals[k] = totals[k] + quotient(above[k], below[k]);
        }
        start += run;
    }
    totals
}

/// In `f32` the runs are short, and AVX-512 would wait for its divider. Newton's step from an estimate is quicker.
#[inline(always)]
fn quotient<S: Simd, T: Real>(above: Lanes<S, T>, below: Lanes<S, T>) -> Lanes<S, T> {
    #[cfg(target_arch = "x86_64")]
    if let (Some(set), 4) = (below.on::<pulp::x86::V4>(), size_of::<T>()) {
        let inverse = below.with_raw(set.avx512f._mm512_rcp14_ps(below.raw()));
        let rough = above * inverse;
        return rough.mul_add(below.constant(1.0).sub_product(below, inverse), rough);
    }
    above / below
}

#[inline(always)]
fn times_numerator<S: Simd, T: Real, const ERASED: bool, const WEIGHTED: bool>(
    simd: S,
    block: &Block,
    p: impl Denominators<T>,
    at: usize,
    erased: Lanes<S, T>,
    factor: Lanes<S, T>,
) -> Lanes<S, T> {
    let factor = if ERASED { factor * p.at(simd, at, erased) } else { factor };
    if WEIGHTED { factor * rounded::<S, T>(simd, &block.weights, at) } else { factor }
}
