//! Rayleigh sums of one block at many SNRs.
//!
//! With s = 1/c, a term is s^n / prod (s + z_i^2). The denominator is a monic polynomial in s with positive
//! coefficients, so once those are known each SNR costs n - 1 multiply-adds and nothing cancels.

use crate::block::{Block, Row, registers};
use crate::simd::{Lanes, known, splat};
use pulp::Simd;

/// From this many SNRs on, multiplying the polynomial out pays.
const WORTH_EXPANDING: usize = 4;

/// Whether the product of two denominators, each over `fades` factors `s + square`, is far inside float64.
pub fn in_range(fades: usize, reach: f64, s: f64) -> bool {
    let digits = |factor: f64| 2.0 * fades as f64 * factor.log10().abs();
    digits(s) + digits(s + reach / fades as f64) < 250.0
}

/// Adds the block's sum at each `s`, short of the factor s^n, to `out`. Overwrites `squares`.
#[inline(always)]
pub fn add_sums<S: Simd, const N: usize>(simd: S, block: &Block, squares: &mut [Row], s: &[f64], out: &mut [f64]) {
    let fades = known::<N>(squares.len());
    let squares = &mut squares[..fades];
    if s.len() < WORTH_EXPANDING {
        for (&s, out) in s.iter().zip(out) {
            *out += sums::<S, false, 1>(simd, block, squares, [s])[0];
        }
        return;
    }
    expand(simd, squares, block.len);
    for (s, out) in s.chunks(2).zip(out.chunks_mut(2)) {
        // Two SNRs share each load of the coefficients.
        if let [first, second] = *s {
            let both = sums::<S, true, 2>(simd, block, squares, [first, second]);
            out[0] += both[0];
            out[1] += both[1];
        } else {
            out[0] += sums::<S, true, 1>(simd, block, squares, [s[0]])[0];
        }
    }
}

/// Replaces the rows by their elementary symmetric polynomials, of degree 1 upwards.
#[inline(always)]
fn expand<S: Simd>(simd: S, rows: &mut [Row], len: usize) {
    for at in 0..registers::<S>(len) {
        for newest in 1..rows.len() {
            let root = rows[newest].get(simd, at);
            let highest = root * rows[newest - 1].get(simd, at);
            rows[newest].set(at, highest);
            for degree in (1..newest).rev() {
                let sum = root.mul_add(rows[degree - 1].get(simd, at), rows[degree].get(simd, at));
                rows[degree].set(at, sum);
            }
            let sum = root + rows[0].get(simd, at);
            rows[0].set(at, sum);
        }
    }
}

#[inline(always)]
fn denominator<S: Simd, const EXPANDED: bool>(simd: S, rows: &[Row], at: usize, s: Lanes<S>) -> Lanes<S> {
    let mut value = s + rows[0].get(simd, at);
    for row in &rows[1..] {
        value = if EXPANDED { value.mul_add(s, row.get(simd, at)) } else { value * (s + row.get(simd, at)) };
    }
    value
}

#[inline(always)]
fn sums<S: Simd, const EXPANDED: bool, const K: usize>(simd: S, block: &Block, rows: &[Row], s: [f64; K]) -> [f64; K] {
    let mut totals = [splat(simd, 0.0); K];
    let pairs = registers::<S>(block.len) / 2;
    if block.common_weight.is_some() {
        for pair in 0..pairs {
            for (total, &s) in totals.iter_mut().zip(&s) {
                let a = denominator::<S, EXPANDED>(simd, rows, 2 * pair, splat(simd, s));
                let b = denominator::<S, EXPANDED>(simd, rows, 2 * pair + 1, splat(simd, s));
                *total = *total + (a + b) / (a * b);
            }
        }
    } else {
        for pair in 0..pairs {
            let (weight_a, weight_b) = (block.weights.get(simd, 2 * pair), block.weights.get(simd, 2 * pair + 1));
            for (total, &s) in totals.iter_mut().zip(&s) {
                let a = denominator::<S, EXPANDED>(simd, rows, 2 * pair, splat(simd, s));
                let b = denominator::<S, EXPANDED>(simd, rows, 2 * pair + 1, splat(simd, s));
                *total = *total + weight_a.mul_add(b, weight_b * a) / (a * b);
            }
        }
    }
    let mut out = [0.0; K];
    for (out, total) in out.iter_mut().zip(totals) {
        *out = total.sum() * block.common_weight.unwrap_or(1.0);
    }
    out
}
