//! Nakagami and Rician sums of one block at many SNRs. Each term is a function of the polynomial P.

use super::polynomial::{Line, SNRS_TOGETHER, splat_each, value, value_and_slope};
use super::powers::{InversePower, PowerOfTwo};
use crate::block::{Block, registers};
use crate::simd::{Lanes, splat};
use pulp::Simd;
use std::f64::consts::LOG2_E;

/// What the first half of a term's work hands to the second.
type Halfway<S, const K: usize> = [[Lanes<S>; 2]; K];

/// Makes an even number `K` of terms at a time, each from a register `at` of the coefficients `p` and an SNR `c`.
pub trait Term {
    fn start<S: Simd, const K: usize>(
        &self,
        simd: S,
        p: &[Line<f64>],
        at: [usize; K],
        c: [Lanes<S>; K],
    ) -> Halfway<S, K>;
    fn finish<S: Simd, const K: usize>(&self, halfway: Halfway<S, K>) -> [Lanes<S>; K];
}

/// P(c)^-m, where c has been divided by m.
pub struct Nakagami(pub InversePower);

impl Term for Nakagami {
    #[inline(always)]
    fn start<S: Simd, const K: usize>(
        &self,
        simd: S,
        p: &[Line<f64>],
        at: [usize; K],
        c: [Lanes<S>; K],
    ) -> Halfway<S, K> {
        let mut halfway = [[c[0]; 2]; K];
        for k in 0..K {
            halfway[k] = self.0.split(value(simd, p, at[k], c[k]));
        }
        halfway
    }

    #[inline(always)]
    fn finish<S: Simd, const K: usize>(&self, halfway: Halfway<S, K>) -> [Lanes<S>; K] {
        self.0.of(halfway)
    }
}

/// exp(-k c P'(c) / P(c)) / P(c), where c has been divided by 1 + k. The square of P must be finite.
pub struct Rician(pub f64, pub PowerOfTwo);

impl Term for Rician {
    #[inline(always)]
    fn start<S: Simd, const K: usize>(
        &self,
        simd: S,
        p: &[Line<f64>],
        at: [usize; K],
        c: [Lanes<S>; K],
    ) -> Halfway<S, K> {
        let mut halfway = [[c[0]; 2]; K];
        for pair in 0..K / 2 {
            let left = 2 * pair;
            let right = 2 * pair + 1;
            let [first, first_slope] = value_and_slope(simd, p, at[left], c[left]);
            let [second, second_slope] = value_and_slope(simd, p, at[right], c[right]);
            // Two terms share a division.
            let shared = splat(simd, 1.0) / (first * second);
            let rate = -self.0 * LOG2_E;
            halfway[left] = [shared * second, c[left] * rate * first_slope];
            halfway[right] = [shared * first, c[right] * rate * second_slope];
        }
        halfway
    }

    #[inline(always)]
    fn finish<S: Simd, const K: usize>(&self, halfway: Halfway<S, K>) -> [Lanes<S>; K] {
        let mut terms = [halfway[0][0]; K];
        for (term, &[inverse, exponent]) in terms.iter_mut().zip(&halfway) {
            *term = inverse * self.1.of(exponent * inverse);
        }
        terms
    }
}

/// Adds the block's sum at each SNR to `out`.
#[inline(always)]
pub fn add_sums<S: Simd>(simd: S, term: &impl Term, block: &Block, p: &[Line<f64>], c: &[f64], out: &mut [f64]) {
    let whole = c.len() - c.len() % SNRS_TOGETHER;
    for first in (0..whole).step_by(SNRS_TOGETHER) {
        add_some::<S, SNRS_TOGETHER, 1>(simd, term, block, p, &c[first..], &mut out[first..]);
    }
    for first in whole..c.len() {
        add_some::<S, 2, 2>(simd, term, block, p, &c[first..=first], &mut out[first..]);
    }
}

/// Each step takes `STEP` registers at `K / STEP` SNRs.
#[inline(always)]
fn add_some<S: Simd, const K: usize, const STEP: usize>(
    simd: S,
    term: &impl Term,
    block: &Block,
    p: &[Line<f64>],
    c: &[f64],
    out: &mut [f64],
) {
    let c = splat_each::<S, f64, K>(simd, c, 1.0);
    let mut totals = [splat(simd, 0.0); K];
    // A term is finished a step after it was started. Its whole chain is more than the processor can overlap.
    let mut waiting = term.start(simd, p, places::<K, STEP>(0), c);
    for step in 0..registers::<S>(block.len) / STEP {
        let started = term.start(simd, p, places::<K, STEP>(step + 1), c);
        let terms = term.finish(waiting);
        let at = places::<K, STEP>(step);
        for k in 0..K {
            totals[k] = terms[k].mul_add(block.weights.get(simd, at[k]), totals[k]);
        }
        waiting = started;
    }
    for k in 0..K {
        out[k / STEP] += totals[k].sum();
    }
}

#[inline(always)]
fn places<const K: usize, const STEP: usize>(step: usize) -> [usize; K] {
    let mut places = [step * STEP; K];
    for (k, place) in places.iter_mut().enumerate() {
        *place += k % STEP;
    }
    places
}
