//! Turns random bits into numbers: uniform fractions, Gaussians, and draws of any law by a table of its quantiles.

use crate::elementary::log2;
use crate::simd::{Lanes, load};
use pulp::Simd;
use rand::Rng;
use rand::rngs::Xoshiro256PlusPlus;
use std::f64::consts::PI;

/// Each half of a quantile function has a parabola for each of 2^CELL_BITS cells in each octave. Trades the table's
/// size against its error. Python builds the tables, and must agree.
pub const CELL_BITS: u32 = 5;
/// From `SMALLEST` up to one half.
pub const OCTAVES: usize = 33;
/// In each half of a table.
pub const CELLS: usize = OCTAVES << CELL_BITS;
/// The step of a 32-bit fraction.
const UNIT: f64 = 1.0 / (1u64 << 32) as f64;
/// The least probability in a table: an octave below the middle of the first step.
const SMALLEST: f64 = UNIT / 4.0;

/// The constant, linear and quadratic coefficient of each parabola.
pub type QuantileTable = [[f64; 3]; 2 * CELLS];

/// The parabolas by the probability of a lower value, from the least up to one half; then by that of a higher one.
#[derive(Clone, Copy)]
pub struct Quantiles<'a>(pub &'a QuantileTable);

impl Quantiles<'_> {
    #[inline(always)]
    fn at(self, probability: f64) -> f64 {
        self.in_tail(
            probability.min(1.0 - probability).clamp(SMALLEST, 0.5f64.next_down()),
            usize::from(probability > 0.5),
        )
    }

    /// At the middle of the 32-bit fraction's step.
    #[inline(always)]
    pub fn of_digit(self, digit: u32) -> f64 {
        let mirrored = digit as i32 ^ (digit as i32 >> 31);
        self.in_tail((f64::from(mirrored) + 0.5) * UNIT, digit as usize >> 31)
    }

    /// The lowest quantiles are the erasures, so a fade still grows with its digit.
    #[inline(always)]
    pub fn of_digit_or_erased(self, digit: u32, erasure: f64) -> f64 {
        let probability = (f64::from(digit) + 0.5) * UNIT;
        if probability > erasure { self.at((probability - erasure) * (1.0 - erasure).recip()) } else { 0.0 }
    }

    #[inline(always)]
    fn in_tail(self, tail: f64, half: usize) -> f64 {
        const SHIFT: u32 = 52 - CELL_BITS;
        // Positive numbers are ordered as their bits are.
        let bits = tail.to_bits() - SMALLEST.to_bits();
        let [constant, linear, quadratic] = self.0[(bits >> SHIFT) as usize + CELLS * half];
        let within = f64::from_bits(bits << (64 - SHIFT) >> 12 | 1f64.to_bits()) - 1.0;
        constant + within * (linear + within * quadratic)
    }
}

/// Random bit patterns.
#[inline(always)]
pub fn fill_with_patterns(rng: &mut Xoshiro256PlusPlus, values: &mut [f32]) {
    for pair in values.as_chunks_mut::<2>().0 {
        let bits = rng.next_u64();
        *pair = [f32::from_bits(bits as u32), f32::from_bits((bits >> 32) as u32)];
    }
}

/// Uniform on (0, 1], down to 2^-31.
#[inline(always)]
pub fn fraction<S: Simd>(patterns: Lanes<S, f32>) -> Lanes<S, f32> {
    patterns.map_bits(|bits: u32| ((bits >> 1 | 1) as i32 as f32).to_bits()) * 0.5f64.powi(31)
}

/// Turns random patterns into Gaussians of variance 1 / (2 ln 2), by Box and Muller's method.
#[inline(always)]
pub fn make_normal<S: Simd>(simd: S, values: &mut [f32]) {
    let lanes = Lanes::<S, f32>::COUNT;
    let (firsts, seconds) = values.split_at_mut(values.len() / 2);
    for (first, second) in firsts.chunks_exact_mut(lanes).zip(seconds.chunks_exact_mut(lanes)) {
        let radius = (log2(fraction(load(simd, first))) * -1.0).sqrt();
        // Half of the angle, where Taylor's series are short.
        let half = (fraction(load(simd, second)) - 0.5) * PI;
        let square = half * half;
        let one = half.constant(1.0);
        let mut sine = one;
        let mut cosine = one;
        for power in [10.0, 8.0, 6.0, 4.0, 2.0f64] {
            sine = one.sub_product(sine, square * (power * (power + 1.0)).recip());
            cosine = one.sub_product(cosine, square * (power * (power - 1.0)).recip());
        }
        sine = sine * half;
        (radius * (cosine * cosine).sub_product(sine, sine)).store(first);
        (radius * sine * cosine * 2.0).store(second);
    }
}
