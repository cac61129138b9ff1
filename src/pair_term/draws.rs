//! A pair's term as a mean over given draws of the fades, which may be correlated, unequal or zero.

use super::bounded;
use crate::block::{Block, Row, registers};
use crate::elementary::exp2;
use crate::simd::{Lanes, splat};
use pulp::Simd;
use std::f64::consts::LOG2_E;

#[derive(Clone)]
pub struct Draws {
    /// A row of squared amplitudes for each draw. All are finite, and none is negative.
    powers: Vec<f64>,
    /// What each draw's term is multiplied by in the mean.
    weights: Vec<f64>,
    dim: usize,
}

/// exp(-c sum_i powers_i z_i^2) under one draw, in registers 2 `pair` and the next, which share each power's load.
#[inline(always)]
fn under_draw<S: Simd>(simd: S, powers: &[f64], squares: &[Row], c: f64, pair: usize) -> [Lanes<S>; 2] {
    let mut even = splat(simd, 0.0);
    let mut odd = even;
    for (&power, row) in powers.iter().zip(squares) {
        even = row.get(simd, 2 * pair).mul_add(splat(simd, power), even);
        odd = row.get(simd, 2 * pair + 1).mul_add(splat(simd, power), odd);
    }
    [exp2(even * (c * -LOG2_E)), exp2(odd * (c * -LOG2_E))]
}

impl Draws {
    /// There is at least one draw.
    pub fn weighted(powers: Vec<f64>, weights: Vec<f64>) -> Self {
        Self { dim: powers.len() / weights.len(), powers, weights }
    }

    #[inline(always)]
    pub fn dim(&self) -> usize {
        self.dim
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.weights.len()
    }

    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.powers.chunks_exact(self.dim).zip(self.weights.iter().copied())
    }

    /// Kept out of line, so that the closed forms' loops beside its callers compile as if it were not there.
    #[inline(never)]
    pub(super) fn terms<S: Simd>(&self, simd: S, squares: &[Row], c: f64, len: usize, out: &mut Row) {
        apart!(simd, {
            let c = bounded(c);
            let count = self.count() as f64;
            for pair in 0..registers::<S>(len) / 2 {
                let mut sums = [splat(simd, 0.0); 2];
                for (powers, weight) in self.rows() {
                    let [even, odd] = under_draw(simd, powers, squares, c, pair);
                    let weight = splat(simd, weight);
                    sums = [even.mul_add(weight, sums[0]), odd.mul_add(weight, sums[1])];
                }
                out.set(2 * pair, sums[0] / count);
                out.set(2 * pair + 1, sums[1] / count);
            }
        })
    }

    /// The derivative of a term by z_i is -2 c z_i times the mean of powers_i exp(...).
    #[inline(never)]
    pub(super) fn terms_and_forces<S: Simd>(
        &self,
        simd: S,
        block: &Block,
        c: f64,
        squares: &[Row],
        terms: &mut Row,
        forces: &mut [Row],
    ) {
        apart!(simd, {
            let c = bounded(c);
            let share = (self.count() as f64).recip();
            let zero = splat(simd, 0.0);
            for pair in 0..registers::<S>(block.len) / 2 {
                let left = 2 * pair;
                let right = 2 * pair + 1;
                let weights = [block.weights.get(simd, left) * share, block.weights.get(simd, right) * share];
                let mut sums = [zero; 2];
                for force in &mut *forces {
                    force.set(left, zero);
                    force.set(right, zero);
                }
                for (powers, weight) in self.rows() {
                    let [even, odd] = under_draw(simd, powers, squares, c, pair);
                    let [even, odd] = [even * (weights[0] * weight), odd * (weights[1] * weight)];
                    sums = [sums[0] + even, sums[1] + odd];
                    for (&power, force) in powers.iter().zip(&mut *forces) {
                        force.set(left, even.mul_add(splat(simd, power), force.get(simd, left)));
                        force.set(right, odd.mul_add(splat(simd, power), force.get(simd, right)));
                    }
                }
                terms.set(left, sums[0]);
                terms.set(right, sums[1]);
            }
            for (force, z) in forces.iter_mut().zip(&block.coordinates) {
                for at in 0..registers::<S>(block.len) {
                    force.set(at, force.get(simd, at) * z.get(simd, at) * (-2.0 * c));
                }
            }
        })
    }
}
