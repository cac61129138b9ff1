//! A uniformly random permutation for each frame, by Fisher and Yates's method.

use super::transmitter::draw_patterns;
use pulp::Simd;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

/// Sets the permutations' random numbers apart from those of the signal. Any irregular pattern would do.
const STREAM: u64 = 0x243f_6a88_85a3_08d3;

pub struct Shuffle {
    seed: u64,
    /// Random fractions of 32 bits.
    patterns: Vec<f32>,
    /// For each position in turn, the one that it is swapped with: itself or an earlier one.
    partners: Vec<u32>,
}

impl Shuffle {
    pub fn new(seed: u64, len: usize) -> Self {
        Self { seed, patterns: vec![0.0; len.next_multiple_of(2)], partners: vec![0; len] }
    }

    /// Permutes `values` in the way that the seed and the frame's number choose.
    #[inline(always)]
    pub fn apply<S: Simd, T: Copy>(&mut self, simd: S, frame: u64, values: &mut [T]) {
        self.draw(simd, frame);
        swap_in_turn(&self.partners, values);
    }

    /// Lemire's method: the whole part of a fraction times the number of choices, unless the fraction is rejected.
    #[inline(never)]
    fn draw<S: Simd>(&mut self, simd: S, frame: u64) {
        apart!(simd, {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64((self.seed ^ STREAM).wrapping_add(frame));
            draw_patterns(&mut rng, &mut self.patterns);
            let fractions: &[u32] = bytemuck::cast_slice(&self.patterns);
            let mut least_remainder = u32::MAX;
            for (at, (partner, &fraction)) in self.partners.iter_mut().zip(fractions).enumerate() {
                let choices = at as u32 + 1;
                *partner = whole_part(fraction, choices);
                least_remainder = least_remainder.min(fraction.wrapping_mul(choices));
            }
            if least_remainder as usize >= self.partners.len() {
                return;
            }
            for (at, (partner, &first_fraction)) in self.partners.iter_mut().zip(fractions).enumerate() {
                let choices = at as u32 + 1;
                let mut fraction = first_fraction;
                while is_rejected(fraction, choices) {
                    fraction = rng.next_u32();
                    *partner = whole_part(fraction, choices);
                }
            }
        })
    }
}

#[inline(always)]
fn whole_part(fraction: u32, choices: u32) -> u32 {
    ((u64::from(fraction) * u64::from(choices)) >> 32) as u32
}

/// Without these 2^32 mod `choices` fractions, every whole part has equally many.
#[inline(always)]
fn is_rejected(fraction: u32, choices: u32) -> bool {
    let remainder = fraction.wrapping_mul(choices);
    remainder < choices && remainder < choices.wrapping_neg() % choices
}

#[inline(never)]
fn swap_in_turn<T: Copy>(partners: &[u32], values: &mut [T]) {
    let values = &mut values[..partners.len()];
    for (at, &partner) in partners.iter().enumerate() {
        values.swap(at, partner as usize);
    }
}
