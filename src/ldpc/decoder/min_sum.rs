//! Offset min-sum, in signed bytes.
//!
//! A belief saturates, and a message is stored as far as its belief took it in. So a belief is always the channel's
//! LLR plus the stored messages, and taking one out again loses nothing. Plain saturation would lose the excess each
//! time, which flips bits that were sure and raises an error floor.

use super::{Arithmetic, CERTAIN_LLR, CHANNEL_LLR, TIE};
use crate::elementary::log2;
use crate::ldpc::Graph;
use crate::simd::{Bytes, Lanes, map_registers, splat};
use pulp::Simd;
use std::f64::consts::{LN_2, LOG2_E};

/// Adding this to a small number rounds it to an integer, held in the lowest bits.
const ROUNDER: f32 = 1.5 * (1u32 << 23) as f32;
/// In steps. A third of a byte's range leaves a belief room for two.
const LARGEST_MESSAGE: i8 = 42;
/// Less, so that one parity check can overrule any LLR.
const LARGEST_CHANNEL_VALUE: i8 = 39;
/// So a belief less a message always fits a byte, with either sign.
const LARGEST_BELIEF: i8 = i8::MAX - LARGEST_MESSAGE;

#[derive(Clone, Copy)]
pub struct MinSum<S: Simd> {
    simd: S,
    /// The LLR of one unit, which is also the offset.
    step: f64,
    /// In steps.
    largest_channel_value: i8,
}

#[derive(Clone, Copy)]
pub struct Summary<S: Simd> {
    /// Negative where an odd number of bits are likelier 1.
    signs: Bytes<S>,
    /// The two least magnitudes. Once concluded, the messages that they give to a bit that is likelier 0.
    least: Bytes<S>,
    second: Bytes<S>,
    /// Once concluded, the least magnitude as it was heard.
    least_heard: Bytes<S>,
}

impl<S: Simd> MinSum<S> {
    /// The more checks a bit is in, the more of min-sum's excess it gathers, and the larger the best offset is. These
    /// three were tuned on the codes of DVB, ATSC 3.0 and 5G, with QPSK and 256-QAM.
    ///
    /// An offset of two finer steps would gain 0.05 dB. But messages would then end at 10 nats, which gives DVB's short
    /// codes a floor near a frame error rate of 1e-4.
    pub fn new(simd: S, graph: &Graph) -> Self {
        let checks_of_a_bit = graph.members.len() as f64 / graph.bits as f64;
        let bits_of_a_check = graph.members.len() as f64 / graph.check_count() as f64;
        let step = if checks_of_a_bit >= 3.6 {
            0.5
        } else if bits_of_a_check >= 5.0 {
            0.4
        } else {
            0.3
        };
        Self { simd, step, largest_channel_value: LARGEST_CHANNEL_VALUE.min((CHANNEL_LLR / step) as i8) }
    }

    #[inline(always)]
    fn bytes(self, register: S::u32s) -> Bytes<S> {
        Bytes::of_register(self.simd, register)
    }

    #[inline(always)]
    fn splat(self, value: i8) -> Bytes<S> {
        Bytes::splat(self.simd, value)
    }

    /// A magnitude as large as the channel's largest gets no offset. It would else die out along a chain of erasures.
    #[inline(always)]
    fn less_offset(self, magnitude: Bytes<S>) -> Bytes<S> {
        let lessened = magnitude.wrapping_sub(self.splat(1)).max(self.splat(0));
        magnitude.if_below(self.splat(self.largest_channel_value), lessened, magnitude)
    }

    /// In whole steps. The least LLR that has a sign keeps it.
    #[inline(always)]
    fn rounded(self, llr: Lanes<S, f32>) -> Lanes<S, f32> {
        let zero = llr.constant(0.0);
        let size = (llr.abs() * self.step.recip()).min(zero + f64::from(self.largest_channel_value)).max(zero + 1.0);
        let signed = size.signed_as(llr);
        llr.abs().if_below(zero + f64::from(TIE), zero, signed) + f64::from(ROUNDER)
    }
}

#[inline(always)]
fn lowest_byte(rounded: f32) -> i8 {
    rounded.to_bits() as i8
}

impl<S: Simd> Arithmetic<S> for MinSum<S> {
    type Value = i8;
    type Register = S::u32s;
    type Summary = Summary<S>;
    type Extrinsic = S::u32s;
    type Heard = ();

    const EVEN: i8 = 0;
    const SURELY_ZERO: i8 = LARGEST_BELIEF;
    const KEEPS_ORDER: bool = false;
    const ANSWERS_BACKWARDS: bool = false;

    #[inline(always)]
    fn without(self, belief: S::u32s, message: S::u32s) -> S::u32s {
        self.bytes(belief).wrapping_sub(self.bytes(message)).register()
    }

    #[inline(always)]
    fn with(self, extrinsic: S::u32s, message: S::u32s) -> [S::u32s; 2] {
        let extrinsic = self.bytes(extrinsic);
        let sum = extrinsic.saturating_add(self.bytes(message));
        let belief = sum.min(self.splat(LARGEST_BELIEF)).max(self.splat(-LARGEST_BELIEF));
        [belief.register(), belief.wrapping_sub(extrinsic).register()]
    }

    #[inline(always)]
    fn nothing_heard(self) -> Summary<S> {
        let largest = self.splat(LARGEST_MESSAGE);
        Summary { signs: self.splat(0), least: largest, second: largest, least_heard: largest }
    }

    #[inline(always)]
    fn hear(self, summary: &mut Summary<S>, extrinsic: S::u32s) {
        let magnitude = self.bytes(extrinsic).abs();
        summary.signs = summary.signs.xor(self.bytes(extrinsic));
        summary.second = summary.second.min(summary.least.max(magnitude));
        summary.least = summary.least.min(magnitude);
    }

    #[inline(always)]
    fn conclude(self, summary: Summary<S>) -> Summary<S> {
        let Summary { signs, least, second, .. } = summary;
        let from_least = self.less_offset(least).signed_as(signs);
        Summary { signs, least: from_least, second: self.less_offset(second).signed_as(signs), least_heard: least }
    }

    #[inline(always)]
    fn answer(self, summary: &mut Summary<S>, extrinsic: S::u32s, (): ()) -> S::u32s {
        let extrinsic = self.bytes(extrinsic);
        extrinsic.abs().if_equal(summary.least_heard, summary.second, summary.least).signed_as(extrinsic).register()
    }

    /// As if the bit were likelier 0, its belief can pass only the upper limit.
    #[inline(always)]
    fn answer_with(self, summary: &mut Summary<S>, extrinsic: S::u32s, (): ()) -> [S::u32s; 2] {
        let extrinsic = self.bytes(extrinsic);
        let magnitude = extrinsic.abs();
        let sum = magnitude.saturating_add(magnitude.if_equal(summary.least_heard, summary.second, summary.least));
        let belief = sum.min(self.splat(LARGEST_BELIEF)).signed_as(extrinsic);
        [belief.register(), belief.wrapping_sub(extrinsic).register()]
    }

    #[inline(always)]
    fn and(self, left: S::u32s, right: S::u32s) -> S::u32s {
        self.bytes(left).and(self.bytes(right)).register()
    }

    #[inline(always)]
    fn xor(self, left: S::u32s, right: S::u32s) -> S::u32s {
        self.bytes(left).xor(self.bytes(right)).register()
    }

    #[inline(always)]
    fn ones(self, belief: S::u32s) -> u64 {
        self.bytes(belief).below(self.splat(0))
    }

    #[inline(always)]
    fn undecided(self, belief: S::u32s) -> u64 {
        self.bytes(belief).abs().below(self.splat(1))
    }

    #[inline(always)]
    fn largest_channel_llr(self) -> f64 {
        self.step * f64::from(self.largest_channel_value)
    }

    #[inline(always)]
    fn of_llrs(self, llrs: &[f64], beliefs: &mut [i8]) -> f32 {
        let mut size = splat(self.simd, 0f32);
        map_registers(
            self.simd,
            llrs,
            beliefs,
            |llr| llr as f32,
            #[inline(always)]
            |llr| {
                size = size + llr.abs();
                self.rounded(llr)
            },
            lowest_byte,
        );
        let size = size.sum();
        if size >= CERTAIN_LLR as f32 {
            for (belief, llr) in beliefs.iter_mut().zip(llrs).filter(|(_, llr)| llr.abs() >= CERTAIN_LLR) {
                *belief = if *llr < 0.0 { -LARGEST_BELIEF } else { LARGEST_BELIEF };
            }
        }
        size
    }

    #[inline(always)]
    fn of_odds(self, odds: &[f32], beliefs: &mut [i8]) {
        map_registers(
            self.simd,
            odds,
            beliefs,
            |odds| odds,
            #[inline(always)]
            |odds| self.rounded(log2(odds) * LN_2),
            lowest_byte,
        );
    }

    #[inline(always)]
    fn llrs(self, beliefs: &[i8], _room: &mut [f32]) -> impl Iterator<Item = f64> {
        beliefs.iter().map(move |&belief| f64::from(belief) * self.step)
    }

    #[inline(always)]
    fn sign(self, belief: i8) -> i8 {
        belief.signum()
    }

    #[inline(always)]
    fn log2_odds_without(self, beliefs: &[i8], shares: &[i8], log2_odds: &mut [f32]) {
        for ((out, &belief), &share) in log2_odds.iter_mut().zip(beliefs).zip(shares) {
            *out = (i32::from(belief) - i32::from(share)) as f32 * (self.step * LOG2_E) as f32;
        }
    }

    #[inline(always)]
    fn replace_shares(self, beliefs: &mut [i8], bits: &[u32], shares: &mut [i8], new: &mut [i8]) {
        let limit = i32::from(LARGEST_BELIEF);
        for ((&bit, share), &new) in bits.iter().zip(shares).zip(&*new) {
            let belief = &mut beliefs[bit as usize];
            let rest = i32::from(*belief) - i32::from(*share);
            let revised = (rest + i32::from(new)).clamp(-limit, limit);
            *belief = revised as i8;
            *share = (revised - rest) as i8;
        }
    }
}
