//! The sum-product arithmetic, in `f32`.
//!
//! Beliefs are odds P(0) / P(1), and a message is the tanh of half its LLR. So an edge costs two divisions and no
//! exponential. A belief that leaves the range of `f32` becomes zero or infinite and stays so: clipping it instead
//! would lose what its parity checks have added, and taking that away again could flip it.

use super::{Arithmetic, CERTAIN_LLR, CHANNEL_BITS, CHANNEL_LLR, TIE};
use crate::elementary::{log2, normal_exp2};
use crate::simd::{Lanes, load, map_registers, splat};
use pulp::Simd;
use std::f64::consts::{LN_2, LOG2_E};

/// The surest that a parity check can be: odds of 2^24, or 16.6 nats.
const SUREST_TANH: f32 = 1.0 - f32::EPSILON;
/// Odds below 2^-CERTAIN_BITS become zero, before they get subnormal and slow.
const CERTAIN_BITS: i32 = 100;

#[derive(Clone, Copy)]
pub struct SumProduct<S: Simd>(pub S);

/// What the pass along a parity check leaves for the pass back.
#[derive(Clone, Copy)]
pub struct Heard<S: Simd> {
    tanh: Lanes<S, f32>,
    product_before: Lanes<S, f32>,
}

/// Odds as a fraction, which saves a division.
#[derive(Clone, Copy)]
pub struct Extrinsic<S: Simd> {
    for_zero: Lanes<S, f32>,
    for_one: Lanes<S, f32>,
}

impl<S: Simd> SumProduct<S> {
    #[inline(always)]
    fn lanes(self, register: S::f32s) -> Lanes<S, f32> {
        Lanes::of_register(self.0, register)
    }

    #[inline(always)]
    fn one(self) -> Lanes<S, f32> {
        splat(self.0, 1f32)
    }
}

impl<S: Simd> Arithmetic<S> for SumProduct<S> {
    type Value = f32;
    type Register = S::f32s;
    type Extrinsic = Extrinsic<S>;
    /// The product of the tanh of the bits heard, and then of those answered.
    type Summary = Lanes<S, f32>;
    type Heard = Heard<S>;

    const EVEN: f32 = 1.0;
    const SURELY_ZERO: f32 = f32::INFINITY;
    const KEEPS_ORDER: bool = true;
    const ANSWERS_BACKWARDS: bool = true;

    #[inline(always)]
    fn without(self, belief: S::f32s, message: S::f32s) -> Extrinsic<S> {
        let message = self.lanes(message);
        Extrinsic { for_zero: self.lanes(belief) * (self.one() - message), for_one: self.one() + message }
    }

    #[inline(always)]
    fn with(self, extrinsic: Extrinsic<S>, message: S::f32s) -> [S::f32s; 2] {
        let for_zero = extrinsic.for_zero * (self.one() + self.lanes(message));
        let odds = for_zero / (extrinsic.for_one * (self.one() - self.lanes(message)));
        [odds.zero_below(odds.constant(0.5f64.powi(CERTAIN_BITS))).register(), message]
    }

    #[inline(always)]
    fn nothing_heard(self) -> Lanes<S, f32> {
        splat(self.0, SUREST_TANH)
    }

    #[inline(always)]
    fn hear(self, product: &mut Lanes<S, f32>, Extrinsic { for_zero, for_one }: Extrinsic<S>) -> Heard<S> {
        // Unlike the difference over the sum, this holds for infinite odds.
        let tanh = self.one().sub_product(for_one / (for_zero + for_one), splat(self.0, 2f32));
        let product_before = *product;
        *product = product_before * tanh;
        Heard { tanh, product_before }
    }

    #[inline(always)]
    fn conclude(self, _product: Lanes<S, f32>) -> Lanes<S, f32> {
        self.one()
    }

    #[inline(always)]
    fn answer(self, product_after: &mut Lanes<S, f32>, _extrinsic: Extrinsic<S>, heard: Heard<S>) -> S::f32s {
        let others = heard.product_before * *product_after;
        *product_after = *product_after * heard.tanh;
        others.register()
    }

    #[inline(always)]
    fn and(self, left: S::f32s, right: S::f32s) -> S::f32s {
        self.0.and_f32s(left, right)
    }

    #[inline(always)]
    fn xor(self, left: S::f32s, right: S::f32s) -> S::f32s {
        self.0.xor_f32s(left, right)
    }

    #[inline(always)]
    fn ones(self, belief: S::f32s) -> u64 {
        self.lanes(belief).below(self.one()).into()
    }

    #[inline(always)]
    fn undecided(self, belief: S::f32s) -> u64 {
        (self.lanes(belief) - self.one()).abs().below(splat(self.0, TIE)).into()
    }

    #[inline(always)]
    fn largest_channel_llr(self) -> f64 {
        CHANNEL_LLR
    }

    #[inline(always)]
    fn of_llrs(self, llrs: &[f64], beliefs: &mut [f32]) -> f32 {
        let mut size = splat(self.0, 0f32);
        map_registers(
            self.0,
            llrs,
            beliefs,
            |llr| (llr * LOG2_E) as f32,
            #[inline(always)]
            |given| {
                size = size + given.abs();
                let zero = given.constant(0.0);
                let certain = given.if_below(zero, zero, given.constant(f64::INFINITY));
                let odds = normal_exp2(given.min(zero + CHANNEL_BITS).max(zero - CHANNEL_BITS));
                given.abs().if_below(given.constant(CERTAIN_LLR), odds, certain)
            },
            |odds| odds,
        );
        size.sum()
    }

    #[inline(always)]
    fn of_odds(self, odds: &[f32], beliefs: &mut [f32]) {
        beliefs.copy_from_slice(odds);
    }

    #[inline(always)]
    fn llrs(self, beliefs: &[f32], room: &mut [f32]) -> impl Iterator<Item = f64> {
        let limit = splat(self.0, CERTAIN_BITS as f32);
        map_registers(
            self.0,
            beliefs,
            room,
            |odds| odds,
            #[inline(always)]
            |odds| log2(odds).min(limit).max(limit * -1.0),
            |log2_odds| log2_odds,
        );
        room[..beliefs.len()].iter().map(|&log2_odds| f64::from(log2_odds) * LN_2)
    }

    #[inline(always)]
    fn sign(self, belief: f32) -> i8 {
        i8::from(belief > 1.0 + TIE) - i8::from(belief < 1.0 - TIE)
    }

    #[inline(always)]
    fn log2_odds_without(self, beliefs: &[f32], shares: &[f32], log2_odds: &mut [f32]) {
        let pairs = beliefs.chunks_exact(Self::LANES).zip(shares.chunks_exact(Self::LANES));
        for ((beliefs, shares), out) in pairs.zip(log2_odds.chunks_exact_mut(Self::LANES)) {
            log2(load(self.0, beliefs) / load(self.0, shares)).store(out);
        }
    }

    #[inline(always)]
    fn replace_shares(self, beliefs: &mut [f32], bits: &[u32], shares: &mut [f32], new: &mut [f32]) {
        for (share, change) in shares.iter_mut().zip(&mut *new) {
            let old = std::mem::replace(share, *change);
            *change /= old;
        }
        // Odds that get subnormal here are flushed by their first parity check.
        for (&bit, change) in bits.iter().zip(new) {
            beliefs[bit as usize] *= *change;
        }
    }
}
