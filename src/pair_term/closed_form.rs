//! A pair's term under independent fades of a known law: the product of a factor g(u) for each, with u = c z^2.

use crate::block::{Block, Row, registers};
use crate::elementary::{exp2, log2_1p};
use crate::simd::{Lanes, splat};
use pulp::Simd;
use std::f64::consts::LOG2_E;

#[derive(Clone, Copy, PartialEq)]
pub enum Law {
    Rayleigh,
    Nakagami(f64),
    Rician(f64),
    Fixed,
}

#[derive(Clone)]
pub struct ClosedForm {
    pub law: Law,
    /// Neighbouring coordinates that share a fade.
    pub block: usize,
    pub erasure: f64,
    /// The squared fixed gain of each coordinate.
    pub powers: Vec<f64>,
}

#[inline(always)]
fn rayleigh<S: Simd>(u: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let g = u.constant(1.0) / (u + 1.0);
    (g, u.constant(0.0) - g)
}

#[inline(always)]
fn unfaded<S: Simd>(u: Lanes<S>) -> Lanes<S> {
    exp2(u * -LOG2_E)
}

/// g(u) and the derivative of its logarithm. The law comes by value, so that loops can hoist its constants.
#[inline(always)]
pub(super) fn factor<S: Simd>(law: Law, erasure: f64, u: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let (g, slope) = match law {
        Law::Rayleigh => rayleigh(u),
        Law::Nakagami(m) => {
            let share = u * m.recip();
            (exp2(log2_1p(share) * -m), u.constant(-1.0) / (share + 1.0))
        }
        Law::Rician(k) => {
            let inverse = u.constant(1.0) / (u + (1.0 + k));
            let scatter = inverse * (1.0 + k);
            (scatter * exp2(u * inverse * (-k * LOG2_E)), (scatter * -k - 1.0) * inverse)
        }
        Law::Fixed => (unfaded(u), u.constant(-1.0)),
    };
    if erasure == 0.0 {
        return (g, slope);
    }
    let survives = g * (1.0 - erasure);
    let either = survives + erasure;
    (either, slope * survives / either)
}

impl ClosedForm {
    /// Whether each coordinate has a fade to itself and a gain of 1, so that `gather` only copies.
    pub fn has_plain_squares(&self) -> bool {
        self.block == 1 && self.powers.iter().all(|&power| power == 1.0)
    }

    /// Whether a term is one over a polynomial in c, as the fast paths need.
    pub fn is_rational(&self) -> bool {
        self.law == Law::Rayleigh && self.erasure == 0.0 && self.powers.iter().all(|&power| power == 1.0)
    }

    #[inline(always)]
    pub(super) fn gather<S: Simd>(
        &self,
        simd: S,
        axis: usize,
        len: usize,
        fades: &mut [Row],
        square: impl Fn(usize) -> Lanes<S>,
    ) {
        let row = &mut fades[axis / self.block];
        let power = self.powers[axis];
        if !axis.is_multiple_of(self.block) {
            for at in 0..registers::<S>(len) {
                row.set(at, square(at).mul_add(splat(simd, power), row.get(simd, at)));
            }
        } else if power == 1.0 {
            for at in 0..registers::<S>(len) {
                row.set(at, square(at));
            }
        } else {
            for at in 0..registers::<S>(len) {
                row.set(at, square(at) * power);
            }
        }
    }

    /// The product of g over the fades, for each difference. Never NaN: a term out of range is zero.
    #[inline(always)]
    pub(super) fn terms<S: Simd>(&self, simd: S, squares: &[Row], c: f64, len: usize, out: &mut Row) {
        let Self { law, erasure, .. } = *self;
        let zero = splat(simd, 0.0);
        let one = splat(simd, 1.0);
        let c = splat(simd, c);
        let registers = 0..registers::<S>(len);
        // Without erasures the factors share their slow operations.
        match law {
            Law::Rayleigh if erasure == 0.0 => {
                for at in registers {
                    let mut denominator = one;
                    for row in squares {
                        denominator = denominator * row.get(simd, at).mul_add(c, one);
                    }
                    out.set(at, one / denominator);
                }
            }
            // Over more fades than this the product could overflow while the term still counts.
            Law::Nakagami(m) if erasure == 0.0 && squares.len() <= 32 => {
                for at in registers.clone() {
                    let mut excess = zero;
                    for row in squares {
                        excess = (row.get(simd, at) * (c * m.recip())).mul_add(excess + 1.0, excess).min(one * 1e300);
                    }
                    out.set(at, log2_1p(excess) * -m);
                }
                for at in registers {
                    out.set(at, exp2(out.get(simd, at)));
                }
            }
            Law::Rician(k) if erasure == 0.0 => {
                for at in registers {
                    let mut scatter = one;
                    let mut exponent = zero;
                    for row in squares {
                        let u = row.get(simd, at) * c;
                        let share = one * (1.0 + k) / (u + (1.0 + k));
                        scatter = scatter * share;
                        exponent = u.mul_add(share, exponent);
                    }
                    out.set(at, scatter * exp2(exponent * (-k / (1.0 + k) * LOG2_E)));
                }
            }
            Law::Fixed if erasure == 0.0 => {
                out.fill(1.0);
                for row in squares {
                    for at in registers.clone() {
                        out.set(at, out.get(simd, at) * unfaded(row.get(simd, at) * c));
                    }
                }
            }
            _ => {
                out.fill(1.0);
                for row in squares {
                    for at in registers.clone() {
                        out.set(at, out.get(simd, at) * factor(law, erasure, row.get(simd, at) * c).0);
                    }
                }
            }
        }
    }

    /// Leaves in `squares` the derivative of each log g.
    #[inline(always)]
    pub(super) fn terms_and_forces<S: Simd>(
        &self,
        simd: S,
        block: &Block,
        c: f64,
        squares: &mut [Row],
        terms: &mut Row,
        forces: &mut [Row],
    ) {
        let Self { law, erasure, .. } = *self;
        let is_plain = law == Law::Rayleigh && erasure == 0.0;
        for at in 0..registers::<S>(block.len) {
            let mut term = splat(simd, 1.0);
            for row in squares.iter_mut() {
                let u = row.get(simd, at) * c;
                let (g, slope) = if is_plain { rayleigh(u) } else { factor(law, erasure, u) };
                term = term * g;
                row.set(at, slope);
            }
            terms.set(at, term * block.weights.get(simd, at));
        }
        for (axis, (force, z)) in forces.iter_mut().zip(&block.coordinates).enumerate() {
            let slopes = &squares[axis / self.block];
            let scale = 2.0 * c * self.powers[axis];
            for at in 0..registers::<S>(block.len) {
                force.set(at, slopes.get(simd, at) * scale * z.get(simd, at) * terms.get(simd, at));
            }
        }
    }
}
