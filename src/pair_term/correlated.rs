//! A pair's term under correlated complex Gaussian fades of covariance C: exp(-Q(u) / D(u)) / D(u).
//!
//! D is det(I + diag(u) C), and Q / D the quadratic form of the fades' mean. Both are linear in each u, with no
//! negative coefficient, so nothing cancels however close to singular C is. Coefficient i is that of the product of
//! the u whose bits are set in i.

use super::{bounded, scaled_sum};
use crate::block::{Block, Row, registers};
use crate::elementary::exp2;
use crate::simd::{Lanes, known, splat};
use pulp::Simd;
use std::f64::consts::LOG2_E;

/// Up to so many groups have loops of their own, and keep their polynomials in registers.
const UNROLLED_GROUPS: usize = 4;
/// Every u is cut short so that their product stays below this. A term is then off by under 1e-23 with 12 groups.
const LARGEST_PRODUCT: f64 = 1e280;

/// One of the laws that a point's fades may have.
#[derive(Clone)]
pub struct Gaussian {
    pub probability: f64,
    pub determinant: Vec<f64>,
    /// Q, if there is a line of sight.
    pub exponent: Option<Vec<f64>>,
}

#[derive(Clone)]
pub struct Correlated {
    /// Neighbouring coordinates that share a fade.
    pub block: usize,
    /// At least 1. A polynomial has 2 to this power coefficients.
    pub groups: usize,
    pub mixture: Vec<Gaussian>,
}

/// Horner's rule in each variable in turn, from the last. It leaves the derivative by u[k], as a polynomial in the
/// earlier variables, in the 2^k places from 2^k on.
#[inline(always)]
fn fold<S: Simd>(polynomial: &mut [Lanes<S>], u: &[Lanes<S>]) -> Lanes<S> {
    for (variable, &u) in u.iter().enumerate().rev() {
        let (without, with) = polynomial.split_at_mut(1 << variable);
        for (without, with) in without.iter_mut().zip(&*with) {
            *without = with.mul_add(u, *without);
        }
    }
    polynomial[0]
}

/// The polynomial's value. `room` is left as by `fold`.
#[inline(always)]
fn evaluate<S: Simd>(simd: S, coefficients: &[f64], u: &[Lanes<S>], room: &mut [Lanes<S>]) -> Lanes<S> {
    let last = u.len() - 1;
    let half = 1 << last;
    let (without, with) = room.split_at_mut(half);
    let pairs = coefficients[..half].iter().zip(&coefficients[half..2 * half]);
    for ((without, with), (&constant, &slope)) in without.iter_mut().zip(with).zip(pairs) {
        *with = splat(simd, slope);
        *without = with.mul_add(u[last], splat(simd, constant));
    }
    fold(without, &u[..last])
}

/// Adds `scale` times each derivative of the polynomial that `evaluate` left in `room`.
#[inline(always)]
fn add_derivatives<S: Simd>(room: &mut [Lanes<S>], u: &[Lanes<S>], scale: Lanes<S>, slopes: &mut [Lanes<S>]) {
    for (variable, slope) in slopes.iter_mut().enumerate() {
        *slope = fold(&mut room[1 << variable..], &u[..variable]).mul_add(scale, *slope);
    }
}

impl Correlated {
    /// The multiplications in one term.
    pub fn steps(&self) -> usize {
        self.mixture.iter().map(|law| law.determinant.len() + law.exponent.as_ref().map_or(0, Vec::len)).sum()
    }

    fn largest_u(&self) -> f64 {
        LARGEST_PRODUCT.powf((self.groups as f64).recip())
    }

    #[inline(never)]
    pub(super) fn terms<S: Simd>(&self, simd: S, squares: &[Row], c: f64, len: usize, out: &mut Row) {
        apart!(simd, unrolled!(N = self.groups, [2, 3, 4], self.unrolled_terms::<S, N>(simd, squares, c, len, out)))
    }

    #[inline(always)]
    fn unrolled_terms<S: Simd, const N: usize>(&self, simd: S, squares: &[Row], c: f64, len: usize, out: &mut Row) {
        let groups = known::<N>(self.groups);
        let c = bounded(c);
        let largest = self.largest_u();
        let zero = splat(simd, 0.0);
        let mut on_stack = [zero; UNROLLED_GROUPS + (1 << UNROLLED_GROUPS)];
        let mut on_heap = vec![zero; if N == 0 { groups + (1 << groups) } else { 0 }];
        let (u, room) = if N == 0 { on_heap.split_at_mut(groups) } else { on_stack.split_at_mut(groups) };
        for at in 0..registers::<S>(len) {
            for (group, u) in u.iter_mut().enumerate() {
                *u = scaled_sum(simd, &squares[group * self.block..][..self.block], at, c, largest);
            }
            let mut sum = zero;
            for law in &self.mixture {
                let mut term = splat(simd, 1.0) / evaluate(simd, &law.determinant, u, room);
                if let Some(exponent) = &law.exponent {
                    term = term * exp2(evaluate(simd, exponent, u, room) * term * -LOG2_E);
                }
                sum = term.mul_add(splat(simd, law.probability), sum);
            }
            out.set(at, sum);
        }
    }

    /// With q = Q / D, the derivative of a term's logarithm is ((q - 1) D' - Q') / D.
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
            let largest = self.largest_u();
            let zero = splat(simd, 0.0);
            let [mut u, mut slopes, mut log_slopes] = [(); 3].map(|()| vec![zero; self.groups]);
            let [mut determinant_room, mut exponent_room] = [(); 2].map(|()| vec![zero; 1 << self.groups]);
            for at in 0..registers::<S>(block.len) {
                for (u, squares) in u.iter_mut().zip(squares.chunks_exact(self.block)) {
                    *u = scaled_sum(simd, squares, at, c, largest);
                }
                let mut sum = zero;
                slopes.fill(zero);
                for law in &self.mixture {
                    let inverse = splat(simd, 1.0) / evaluate(simd, &law.determinant, &u, &mut determinant_room);
                    let mut term = block.weights.get(simd, at) * law.probability * inverse;
                    let mut q = zero;
                    log_slopes.fill(zero);
                    if let Some(exponent) = &law.exponent {
                        q = evaluate(simd, exponent, &u, &mut exponent_room) * inverse;
                        term = term * exp2(q * -LOG2_E);
                        add_derivatives(&mut exponent_room, &u, zero - inverse, &mut log_slopes);
                    }
                    add_derivatives(&mut determinant_room, &u, (q - 1.0) * inverse, &mut log_slopes);
                    sum = sum + term;
                    for (slope, log_slope) in slopes.iter_mut().zip(&log_slopes) {
                        *slope = log_slope.mul_add(term, *slope);
                    }
                }
                terms.set(at, sum);
                let by_group = forces.chunks_exact_mut(self.block).zip(block.coordinates.chunks_exact(self.block));
                for ((forces, coordinates), (&slope, u)) in by_group.zip(slopes.iter().zip(&u)) {
                    let slope = u.if_below(splat(simd, largest), slope, zero);
                    for (force, z) in forces.iter_mut().zip(coordinates) {
                        force.set(at, slope * z.get(simd, at) * (2.0 * c));
                    }
                }
            }
        })
    }
}
