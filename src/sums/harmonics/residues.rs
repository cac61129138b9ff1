//! The residues of one term at its poles, with an SNR in each lane.
//!
//! A fade's q = 1 + c z^2 swings between a least and a greatest value; let s be the root of their product. At that
//! fade's pole, another fade's q is a + i b s, where a is linear in c and b is constant. Sums and products of such
//! numbers keep that form, so no root is taken here. With erasures e, a fade's factor is (e q + 1 - e) / q.

use super::poles::Pole;
use crate::simd::Lanes;
use pulp::Simd;

/// One fade's q at the pole of another: `constant` + `slope` c + i `imaginary` s.
#[derive(Clone, Copy, Default)]
pub struct AtPole {
    constant: f64,
    slope: f64,
    imaginary: f64,
}

impl AtPole {
    /// Written in the gaps between the two, so that the large residues of near poles cancel as they should.
    #[inline(always)]
    pub fn new(pole: &Pole, other: &Pole, inverse_amplitude: f64) -> Self {
        let cos_gap = other.cos - pole.cos;
        let sin_gap = other.sin - pole.sin;
        let misaligned = other.amplitude * (cos_gap * cos_gap + sin_gap * sin_gap) / 2.0;
        let constant = (pole.amplitude - other.amplitude + misaligned) * inverse_amplitude;
        Self {
            constant,
            slope: misaligned + (other.least - pole.least) + constant * pole.least,
            imaginary: (pole.cos * sin_gap - pole.sin * cos_gap) * other.amplitude * inverse_amplitude,
        }
    }
}

/// `real` + i `over_root` s.
#[derive(Clone, Copy)]
pub struct Surd<S: Simd> {
    pub real: Lanes<S>,
    pub over_root: Lanes<S>,
}

impl<S: Simd> Surd<S> {
    #[inline(always)]
    pub fn of_real(real: Lanes<S>) -> Self {
        Self { real, over_root: real.constant(0.0) }
    }

    #[inline(always)]
    fn scaled(self, factor: Lanes<S>) -> Self {
        Self { real: self.real * factor, over_root: self.over_root * factor }
    }
}

/// The arithmetic at one pole, for one register of SNRs.
pub struct Site<S: Simd> {
    c: Lanes<S>,
    erasure: f64,
    /// The mean of the pole's q over the angle.
    middle: Lanes<S>,
    root_squared: Lanes<S>,
}

impl<S: Simd> Site<S> {
    #[inline(always)]
    pub fn new(pole: &Pole, c: Lanes<S>, erasure: f64) -> Self {
        let least = c.mul_add(c.constant(pole.least), c.constant(1.0));
        let greatest = c.mul_add(c.constant(2.0 * pole.amplitude), least);
        Self { c, erasure, middle: (least + greatest) * 0.5, root_squared: least * greatest }
    }

    /// R, such that a simple pole p adds R p^k / s to harmonic k.
    #[inline(always)]
    pub fn simple(&self, others: &[AtPole], weight: f64) -> Surd<S> {
        self.other_factors(others, weight * (1.0 - self.erasure))
    }

    /// R and L, such that a pole p of two fades adds (R + k L / s) p^k / s to harmonic k.
    #[inline(always)]
    pub fn double(&self, others: &[AtPole], weight: f64) -> [Surd<S>; 2] {
        let unerased = 1.0 - self.erasure;
        // s times the derivative of the logarithm of all that multiplies the pole, by the logarithm of p.
        let mut log_slope = Surd::of_real(self.middle);
        for other in others {
            let q = self.value(other);
            let q_slope =
                Surd { real: self.root_squared * (1.0 - other.constant), over_root: self.middle * -other.imaginary };
            let share = self.product(q_slope, self.reciprocal(self.product(q, self.numerator(q))));
            log_slope.real = log_slope.real - share.real * unerased;
            log_slope.over_root = log_slope.over_root - share.over_root * unerased;
        }
        let simple = self.simple(others, weight);
        let mut factor = log_slope.scaled(self.c.constant(unerased) / self.root_squared);
        // With one of the two fades erased, the pole is simple.
        factor.real = factor.real + 2.0 * self.erasure;
        [self.product(simple, factor), simple.scaled(self.c.constant(unerased))]
    }

    #[inline(always)]
    pub fn squared_size(&self, number: Surd<S>) -> Lanes<S> {
        number.real.mul_add(number.real, number.over_root * number.over_root * self.root_squared)
    }

    #[inline(always)]
    fn other_factors(&self, others: &[AtPole], scale: f64) -> Surd<S> {
        let mut above = Surd::of_real(self.c.constant(scale));
        let mut below = Surd::of_real(self.c.constant(1.0));
        for other in others {
            let q = self.value(other);
            below = self.product(below, q);
            if self.erasure > 0.0 {
                above = self.product(above, self.numerator(q));
            }
        }
        self.product(above, self.reciprocal(below))
    }

    #[inline(always)]
    fn value(&self, other: &AtPole) -> Surd<S> {
        let real = self.c.mul_add(self.c.constant(other.slope), self.c.constant(other.constant));
        Surd { real, over_root: self.c.constant(other.imaginary) }
    }

    #[inline(always)]
    fn numerator(&self, q: Surd<S>) -> Surd<S> {
        Surd { real: q.real * self.erasure + (1.0 - self.erasure), over_root: q.over_root * self.erasure }
    }

    #[inline(always)]
    fn product(&self, left: Surd<S>, right: Surd<S>) -> Surd<S> {
        Surd {
            real: (left.real * right.real).sub_product(left.over_root, right.over_root * self.root_squared),
            over_root: left.real.mul_add(right.over_root, left.over_root * right.real),
        }
    }

    /// Not finite if the number is zero, or so large that its size overflows.
    #[inline(always)]
    fn reciprocal(&self, number: Surd<S>) -> Surd<S> {
        let zero = self.c.constant(0.0);
        let size = self.squared_size(number);
        let scale = size.mul_add(zero, self.c.constant(1.0)) / size;
        Surd { real: number.real * scale, over_root: zero.sub_product(number.over_root, scale) }
    }
}
