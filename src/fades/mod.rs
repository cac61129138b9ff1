//! The one sampler of fades: from quasi-random digits for sampled measures, and from a generator for a link's frames.

pub mod slow;

use crate::elementary::log2;
use crate::random::{QuantileTable, Quantiles, fill_with_patterns, fraction};
use crate::simd::{Lanes, load};
use pulp::Simd;
use rand::rngs::Xoshiro256PlusPlus;
use slow::Slow;
use std::f64::consts::LN_2;

pub enum FadeSampler {
    /// The amplitude of each coordinate.
    Fixed(Vec<f64>),
    Independent(Independent),
    Given(Given),
    Slow(Slow),
}

/// Independent fades of one law.
pub struct Independent {
    pub dim: usize,
    /// Neighbouring coordinates that share a fade.
    pub block: usize,
    /// The probability that a fade is zero.
    pub erasure: f64,
    /// Of the amplitude of a fade that is not erased.
    pub table: Box<QuantileTable>,
    /// Lets a link use Rayleigh's closed form, which fills whole registers, in place of the table.
    pub is_rayleigh: bool,
}

/// Fades that the caller has drawn, for consecutive frames of a link.
pub struct Given {
    pub dim: usize,
    pub symbols: usize,
    /// By frame, coordinate and symbol.
    pub amplitudes: Vec<f32>,
}

impl Given {
    pub fn frames(&self) -> usize {
        self.amplitudes.len() / (self.dim * self.symbols)
    }
}

impl FadeSampler {
    #[inline(always)]
    pub fn dim(&self) -> usize {
        match self {
            Self::Fixed(gains) => gains.len(),
            Self::Independent(Independent { dim, .. }) | Self::Given(Given { dim, .. }) => *dim,
            Self::Slow(slow) => slow.dim,
        }
    }

    /// How many random digits the fades of one symbol take.
    pub fn digits(&self) -> usize {
        match self {
            Self::Independent(law) => law.dim / law.block,
            Self::Fixed(_) | Self::Given(_) | Self::Slow(_) => 0,
        }
    }

    /// Writes a row of `fades` for each symbol. `digits_of(k)` gives every symbol's 32-bit fraction for its fade k.
    #[inline(always)]
    pub fn fill_from_digits<Digits: Iterator<Item = u32>>(
        &self,
        fades: &mut [f64],
        digits_of: impl Fn(usize) -> Digits,
    ) {
        let dim = self.dim();
        for axis in 0..dim {
            let rows = fades.chunks_exact_mut(dim);
            match self {
                Self::Fixed(gains) => {
                    let gain = gains[axis];
                    rows.for_each(|row| row[axis] = gain);
                }
                Self::Independent(law) if axis % law.block != 0 => rows.for_each(|row| row[axis] = row[axis - 1]),
                Self::Independent(law) => law.look_up(
                    rows.zip(digits_of(axis / law.block)),
                    #[inline(always)]
                    |row, amplitude| row[axis] = amplitude,
                ),
                Self::Given(_) | Self::Slow(_) => unreachable!("these fades belong to a link's frames"),
            }
        }
    }

    /// Writes a row of `fades` for each coordinate, `padded` symbols long. `frame` counts from the first one given.
    #[inline(always)]
    pub fn fill_frame<S: Simd>(
        &self,
        simd: S,
        rng: &mut Xoshiro256PlusPlus,
        frame: usize,
        padded: usize,
        fades: &mut [f32],
    ) {
        match self {
            Self::Fixed(gains) => {
                for (row, &gain) in fades.chunks_exact_mut(padded).zip(gains) {
                    row.fill(gain as f32);
                }
            }
            Self::Independent(law) => {
                for rows in fades.chunks_exact_mut(law.block * padded) {
                    let (row, sharing) = rows.split_at_mut(padded);
                    law.fill_row(simd, rng, row);
                    sharing.chunks_exact_mut(padded).for_each(|other| other.copy_from_slice(row));
                }
            }
            Self::Given(Given { dim, symbols, amplitudes }) => {
                let given_rows = amplitudes[frame * dim * symbols..].chunks_exact(*symbols);
                for (row, given) in fades.chunks_exact_mut(padded).zip(given_rows) {
                    let (sent, padding) = row.split_at_mut(*symbols);
                    sent.copy_from_slice(given);
                    padding.fill(0.0);
                }
            }
            Self::Slow(slow) => slow.fill_frame(simd, rng, padded, fades),
        }
    }
}

impl Independent {
    /// Calls `store` with each place and the amplitude of its digit.
    #[inline(always)]
    fn look_up<Place>(&self, digits: impl Iterator<Item = (Place, u32)>, store: impl Fn(Place, f64)) {
        let quantiles = Quantiles(&self.table);
        let erasure = self.erasure;
        if erasure == 0.0 {
            for (place, digit) in digits {
                store(place, quantiles.of_digit(digit));
            }
        } else {
            for (place, digit) in digits {
                store(place, quantiles.of_digit_or_erased(digit, erasure));
            }
        }
    }

    #[inline(always)]
    fn fill_row<S: Simd>(&self, simd: S, rng: &mut Xoshiro256PlusPlus, row: &mut [f32]) {
        fill_with_patterns(rng, row);
        if self.is_rayleigh {
            let stretch = (1.0 - self.erasure).recip();
            for part in row.chunks_exact_mut(Lanes::<S, f32>::COUNT) {
                let tail = fraction(load(simd, part)) * stretch;
                (log2(tail.min(tail.constant(1.0))) * -LN_2).sqrt().store(part);
            }
            return;
        }
        let digits = row.iter_mut().map(|fade| {
            let digit = fade.to_bits();
            (fade, digit)
        });
        self.look_up(
            digits,
            #[inline(always)]
            |fade, amplitude| *fade = amplitude as f32,
        );
    }
}
