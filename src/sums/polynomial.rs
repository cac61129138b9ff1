//! The polynomial P(c) = prod (1 + c z_i^2) of each difference in a block, which all SNRs share.
//!
//! Its coefficients are positive, so once they are known each SNR costs n multiply-adds and nothing cancels.

use crate::block::{BLOCK, Row, padded};
use crate::simd::{Lanes, Real, load, splat};
use pulp::Simd;

/// So many SNRs share each load of the coefficients.
pub const SNRS_TOGETHER: usize = 4;

/// A `Row` of either precision.
#[derive(Clone)]
#[repr(align(64))]
pub struct Line<T>([T; BLOCK]);

impl<T: Real> Line<T> {
    pub fn zero() -> Self {
        Self([T::zero(); BLOCK])
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, at: usize) -> Lanes<S, T> {
        load(simd, &self.0[start::<S, T>(at)..])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, at: usize, values: Lanes<S, T>) {
        values.store(&mut self.0[start::<S, T>(at)..]);
    }
}

/// Where register `at` starts. The remainder costs less than the bounds check that it removes.
#[inline(always)]
fn start<S: Simd, T: Real>(at: usize) -> usize {
    at % registers_of::<S, T>(BLOCK) * Lanes::<S, T>::COUNT
}

#[inline(always)]
pub fn registers_of<S: Simd, T: Real>(len: usize) -> usize {
    padded(len) / Lanes::<S, T>::COUNT
}

/// Register `at` of `T`, rounded from the one or two `f64` registers that `wide` gives for the same differences.
#[inline(always)]
fn narrowed<S: Simd, T: Real>(simd: S, at: usize, wide: impl Fn(usize) -> Lanes<S>) -> Lanes<S, T> {
    let mut lanes = splat(simd, T::zero());
    let halves = Lanes::<S, T>::COUNT / S::F64_LANES;
    for half in 0..halves {
        let wide = wide(at * halves + half);
        for (lane, &value) in lanes.as_mut_slice()[half * S::F64_LANES..].iter_mut().zip(wide.as_slice()) {
            *lane = T::of(value);
        }
    }
    lanes
}

/// One register's worth of `row`, rounded to `T`.
#[inline(always)]
pub fn rounded<S: Simd, T: Real>(simd: S, row: &Row, at: usize) -> Lanes<S, T> {
    narrowed(
        simd,
        at,
        #[inline(always)]
        |at| row.get(simd, at),
    )
}

/// The squared length of each difference within each fade.
#[derive(Clone, Copy)]
pub enum Squares<'a> {
    Listed(&'a [Row]),
    /// Those of `cos * plain + sin * turned`, with a fade for each coordinate. They need never be stored.
    Turning {
        plain: &'a [Row],
        turned: &'a [Row],
        sin: f64,
        cos: f64,
    },
}

/// No P(c) has more decimal digits, if the squares of a difference add up to at most `reach`.
pub fn digits(fades: usize, reach: f64, c: f64) -> f64 {
    fades as f64 * (1.0 + c * reach / fades as f64).log10()
}

/// Writes the elementary symmetric polynomials of `squares` times `scale`, of degree 1 upwards.
#[inline(always)]
pub fn expand<S: Simd, T: Real>(simd: S, squares: Squares, scale: f64, len: usize, out: &mut [Line<T>]) {
    match squares {
        Squares::Listed(rows) => {
            let rows = &rows[..out.len()];
            multiply_out(
                simd,
                len,
                out,
                #[inline(always)]
                |fade, at| rounded(simd, &rows[fade], at) * scale,
            );
        }
        Squares::Turning { plain, turned, sin, cos } => {
            let plain = &plain[..out.len()];
            let turned = &turned[..out.len()];
            let sin = splat(simd, sin * scale.sqrt());
            let cos = splat(simd, cos * scale.sqrt());
            multiply_out(
                simd,
                len,
                out,
                #[inline(always)]
                |axis, at| {
                    // The two terms can cancel, so they are added before any rounding to `T`.
                    let z = narrowed(
                        simd,
                        at,
                        #[inline(always)]
                        |at| turned[axis].get(simd, at).mul_add(sin, plain[axis].get(simd, at) * cos),
                    );
                    z * z
                },
            );
        }
    }
}

#[inline(always)]
fn multiply_out<S: Simd, T: Real>(
    simd: S,
    len: usize,
    out: &mut [Line<T>],
    root: impl Fn(usize, usize) -> Lanes<S, T>,
) {
    for at in 0..registers_of::<S, T>(len) {
        out[0].set(at, root(0, at));
        for newest in 1..out.len() {
            let root = root(newest, at);
            let highest = root * out[newest - 1].get(simd, at);
            out[newest].set(at, highest);
            for degree in (1..newest).rev() {
                let sum = root.mul_add(out[degree - 1].get(simd, at), out[degree].get(simd, at));
                out[degree].set(at, sum);
            }
            let sum = root + out[0].get(simd, at);
            out[0].set(at, sum);
        }
    }
}

/// P(c) from the coefficients that `expand` wrote.
#[inline(always)]
pub fn value<S: Simd, T: Real>(simd: S, coefficients: &[Line<T>], at: usize, c: Lanes<S, T>) -> Lanes<S, T> {
    let highest = coefficients.len() - 1;
    let mut value = coefficients[highest].get(simd, at);
    for degree in (0..highest).rev() {
        value = value.mul_add(c, coefficients[degree].get(simd, at));
    }
    value.mul_add(c, c.constant(1.0))
}

/// P(c) and its derivative.
#[inline(always)]
pub fn value_and_slope<S: Simd>(simd: S, coefficients: &[Line<f64>], at: usize, c: Lanes<S>) -> [Lanes<S>; 2] {
    let highest = coefficients.len() - 1;
    let mut value = coefficients[highest].get(simd, at);
    let mut slope = value;
    for degree in (0..highest).rev() {
        value = value.mul_add(c, coefficients[degree].get(simd, at));
        slope = slope.mul_add(c, value);
    }
    [value.mul_add(c, c.constant(1.0)), slope]
}

/// Each of `c` times `scale` in a register of its own, and the last again if there are fewer than `K`.
#[inline(always)]
pub fn splat_each<S: Simd, T: Real, const K: usize>(simd: S, c: &[f64], scale: f64) -> [Lanes<S, T>; K] {
    let mut all = [splat(simd, T::zero()); K];
    for (index, lanes) in all.iter_mut().enumerate() {
        *lanes = splat(simd, T::of(c[index.min(c.len() - 1)] * scale));
    }
    all
}
