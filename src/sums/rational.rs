//! Rayleigh sums of one block at many SNRs.
//!
//! With s = 1/c, a term is s^n / prod (s + z_i^2). The denominator is a monic polynomial in s with positive
//! coefficients, so once those are known each SNR costs n - 1 multiply-adds and nothing cancels.

use crate::block::{Block, Row, registers};
use crate::parallel::add_into;
use crate::simd::{Lanes, known, splat};
use pulp::Simd;

/// So many SNRs share each load of the coefficients. For fewer, multiplying the polynomial out does not pay.
const SNRS_TOGETHER: usize = 4;

/// How many denominators, each of `fades` factors `s + square`, can be multiplied well inside float64's range.
pub fn safe_run(fades: usize, reach: f64, s: f64) -> usize {
    let digits = |factor: f64| fades as f64 * factor.log10().abs();
    (250.0 / (digits(s) + digits(s + reach / fades as f64))).min(32.0) as usize
}

/// Adds the block's sum at each `s`, short of the factor s^n, to `out`. Overwrites `squares`.
#[inline(always)]
pub fn add_sums<S: Simd, const N: usize>(
    simd: S,
    block: &Block,
    squares: &mut [Row],
    s: &[f64],
    run: usize,
    out: &mut [f64],
) {
    let fades = known::<N>(squares.len());
    let squares = &mut squares[..fades];
    if s.len() < SNRS_TOGETHER {
        for (&s, out) in s.iter().zip(out) {
            *out += sums::<S, false, 1>(simd, block, squares, [s], run)[0];
        }
        return;
    }
    expand(simd, squares, block.len);
    for (s, out) in s.chunks(SNRS_TOGETHER).zip(out.chunks_mut(SNRS_TOGETHER)) {
        if let [only] = *s {
            out[0] += sums::<S, true, 1>(simd, block, squares, [only], run)[0];
        } else {
            let padded = std::array::from_fn(|index| s[index.min(s.len() - 1)]);
            add_into(out, &sums::<S, true, SNRS_TOGETHER>(simd, block, squares, padded, run));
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

/// Adds `run` terms at a time as one fraction, so that they share a division.
#[inline(always)]
fn sums<S: Simd, const EXPANDED: bool, const K: usize>(
    simd: S,
    block: &Block,
    rows: &[Row],
    s: [f64; K],
    run: usize,
) -> [f64; K] {
    let (mut totals, mut lanes) = ([splat(simd, 0.0); K], [splat(simd, 0.0); K]);
    for k in 0..K {
        lanes[k] = splat(simd, s[k]);
    }
    let (mut start, registers) = (0, registers::<S>(block.len));
    while start < registers {
        let (mut above, mut below) = ([block.weights.get(simd, start); K], lanes);
        for k in 0..K {
            below[k] = denominator::<S, EXPANDED>(simd, rows, start, lanes[k]);
        }
        let rest = start + 1..registers.min(start + run);
        if block.common_weight.is_some() {
            above = [splat(simd, 1.0); K];
            for at in rest {
                for k in 0..K {
                    let next = denominator::<S, EXPANDED>(simd, rows, at, lanes[k]);
                    (above[k], below[k]) = (above[k].mul_add(next, below[k]), below[k] * next);
                }
            }
        } else {
            for at in rest {
                for k in 0..K {
                    let next = denominator::<S, EXPANDED>(simd, rows, at, lanes[k]);
                    (above[k], below[k]) =
                        (above[k].mul_add(next, below[k] * block.weights.get(simd, at)), below[k] * next);
                }
            }
        }
        for k in 0..K {
            totals[k] = totals[k] + above[k] / below[k];
        }
        start += run;
    }
    let mut out = [0.0; K];
    for k in 0..K {
        out[k] = totals[k].sum() * block.common_weight.unwrap_or(1.0);
    }
    out
}
