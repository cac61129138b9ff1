//! The sum-product arithmetic, in `f32`.
//!
//! Beliefs are odds P(0) / P(1), not LLRs, so an edge costs two divisions and no exponential. A belief that leaves
//! the range of `f32` becomes zero or infinite and stays so: clipping it instead would lose what its parity checks
//! have added, and taking that away again could flip it.

use super::{Arithmetic, CERTAIN_LLR, CHANNEL_BITS, Doubts};
use crate::elementary::{log2, normal_exp2};
use crate::ldpc::Graph;
use crate::simd::{Lanes, load, splat};
use pulp::Simd;
use std::f64::consts::{LN_2, LOG2_E};

/// The surest that a parity check can be: odds of 2^24, or 16.6 nats.
const SUREST_TANH: f32 = 1.0 - f32::EPSILON;
/// Odds below 2^-CERTAIN_BITS become zero, before they get subnormal and slow.
const CERTAIN_BITS: i32 = 100;
/// Odds this near to 1 are even but for rounding: some eight units in the last place.
const TIE: f32 = 1e-6;

pub struct SumProduct<S: Simd> {
    simd: S,
    /// Room for the largest parity check.
    edges: Vec<Edge<S>>,
    /// Room for one frame's bits, in whole registers.
    row: Vec<f32>,
}

/// What the pass along a parity check leaves for the pass back.
#[derive(Clone, Copy)]
struct Edge<S: Simd> {
    /// The bit's odds without this check.
    rest: Lanes<S, f32>,
    tanh: Lanes<S, f32>,
    product_before: Lanes<S, f32>,
}

#[inline(always)]
fn channel_odds<S: Simd>(log2_odds: Lanes<S, f32>) -> Lanes<S, f32> {
    normal_exp2(log2_odds.min(log2_odds.constant(CHANNEL_BITS)).max(log2_odds.constant(-CHANNEL_BITS)))
}

#[inline(always)]
fn flushed<S: Simd>(odds: Lanes<S, f32>) -> Lanes<S, f32> {
    odds.if_below(odds.constant(0.5f64.powi(CERTAIN_BITS)), odds.constant(0.0), odds)
}

impl<S: Simd> SumProduct<S> {
    #[inline(always)]
    fn lanes(&self, register: S::f32s) -> Lanes<S, f32> {
        Lanes::of_register(self.simd, register)
    }

    #[inline(always)]
    fn odds_in(belief: &S::f32s, lane: usize) -> f32 {
        bytemuck::cast_slice(std::slice::from_ref(belief))[lane]
    }

    #[inline(always)]
    fn set_lane(beliefs: &mut [S::f32s], lane: usize, odds: impl Iterator<Item = f32>) {
        for (belief, odds) in bytemuck::cast_slice_mut(beliefs).chunks_exact_mut(Self::LANES).zip(odds) {
            belief[lane] = odds;
        }
    }
}

impl<S: Simd> Arithmetic<S> for SumProduct<S> {
    const LANES: usize = Lanes::<S, f32>::COUNT;
    const LARGEST_CHANNEL_LLR: f64 = CHANNEL_BITS * LN_2;

    type Belief = S::f32s;
    /// One over the odds that the check gave.
    type Message = S::f32s;
    type Decisions = u16;
    /// 0 in the lanes selected, and 1 in the others.
    type Selection = Lanes<S, f32>;

    fn new(simd: S, graph: &Graph) -> Self {
        let one = splat(simd, 1f32);
        let largest_check = graph.checks().map(<[_]>::len).max().unwrap_or(0);
        Self {
            simd,
            edges: vec![Edge { rest: one, tanh: one, product_before: one }; largest_check],
            row: vec![0.0; graph.bits.next_multiple_of(Self::LANES)],
        }
    }

    #[inline(always)]
    fn set_llrs(&mut self, beliefs: &mut [S::f32s], lane: usize, llrs: &[f64]) {
        for (log2_odds, llr) in self.row.iter_mut().zip(llrs) {
            *log2_odds = (llr * LOG2_E) as f32;
        }
        for part in self.row.chunks_exact_mut(Self::LANES) {
            let given = load(self.simd, part);
            let certain = given.if_below(given.constant(0.0), given.constant(0.0), given.constant(f64::INFINITY));
            given.abs().if_below(given.constant(CERTAIN_LLR), channel_odds(given), certain).store(part);
        }
        Self::set_lane(beliefs, lane, self.row.iter().copied());
    }

    #[inline(always)]
    fn set_odds(&mut self, beliefs: &mut [S::f32s], lane: usize, odds: impl Iterator<Item = f32>) {
        Self::set_lane(beliefs, lane, odds);
    }

    #[inline(always)]
    fn add_odds(&self, belief: &mut S::f32s, lane: usize, odds: f32) {
        bytemuck::cast_slice_mut::<_, f32>(std::slice::from_mut(belief))[lane] *= odds;
    }

    #[inline(always)]
    fn select(&self, lanes: u64) -> Lanes<S, f32> {
        let mut selection = splat(self.simd, 0f32);
        for (lane, flag) in selection.as_mut_slice().iter_mut().enumerate() {
            *flag = if lanes >> lane & 1 == 1 { 0.0 } else { 1.0 };
        }
        selection
    }

    #[inline(always)]
    fn update_check<const IS_FLOODING: bool>(
        &mut self,
        members: &[u32],
        messages: &mut [S::f32s],
        beliefs: &mut [S::f32s],
        earlier: &[S::f32s],
        fresh: Lanes<S, f32>,
    ) {
        let simd = self.simd;
        let one = splat(simd, 1f32);
        let two = splat(simd, 2f32);
        let edges = &mut self.edges[..members.len()];
        let mut product = splat(simd, SUREST_TANH);
        for at in 0..members.len() {
            let bit = members[at] as usize;
            let inverse = fresh.if_below(one, one, Lanes::of_register(simd, messages[at]));
            let rest = Lanes::<S, f32>::of_register(simd, beliefs[bit]) * inverse;
            let heard = if IS_FLOODING { Lanes::<S, f32>::of_register(simd, earlier[bit]) * inverse } else { rest };
            // Unlike (heard - 1) / (heard + 1), this holds for infinite odds.
            let tanh = one - two / (heard + one);
            edges[at] = Edge { rest, tanh, product_before: product };
            product = product * tanh;
        }
        let mut product_after = one;
        for at in (0..members.len()).rev() {
            let Edge { rest, tanh, product_before } = edges[at];
            let others = product_before * product_after;
            // Twice the probability of each value.
            let for_zero = one + others;
            let for_one = one - others;
            let shared = one / (for_zero * for_one);
            messages[at] = (for_one * for_one * shared).register();
            beliefs[members[at] as usize] = flushed(rest * (for_zero * for_zero * shared)).register();
            product_after = product_after * tanh;
        }
    }

    #[inline(always)]
    fn decide(&self, beliefs: &[S::f32s], decisions: &mut [u16]) -> Doubts {
        let one = splat(self.simd, 1f32);
        let mut least_sure = one;
        let mut not_all_zero = 0;
        for (decision, &belief) in decisions.iter_mut().zip(beliefs) {
            let odds = self.lanes(belief);
            let ones = odds.below(one);
            *decision = ones as u16;
            not_all_zero |= ones;
            least_sure = least_sure.min((odds - one).abs());
        }
        Doubts { undecided: least_sure.below(splat(self.simd, TIE)).into(), not_all_zero: not_all_zero.into() }
    }

    #[inline(always)]
    fn log2_odds_without(&self, belief: &S::f32s, _group: usize, share: Lanes<S, f32>) -> Lanes<S, f32> {
        log2(self.lanes(*belief) / share)
    }

    #[inline(always)]
    fn replace_share(&self, belief: &mut S::f32s, _group: usize, old: Lanes<S, f32>, new: Lanes<S, f32>) {
        *belief = flushed(self.lanes(*belief) * (new / old)).register();
    }

    #[inline(always)]
    fn is_one(&self, belief: &S::f32s, lane: usize) -> bool {
        Self::odds_in(belief, lane) < 1.0 - TIE
    }

    #[inline(always)]
    fn is_undecided(&self, belief: &S::f32s, lane: usize) -> bool {
        (Self::odds_in(belief, lane) - 1.0).abs() <= TIE
    }

    #[inline(always)]
    fn llrs(&mut self, beliefs: &[S::f32s], lane: usize, bits: &[u32]) -> impl Iterator<Item = f64> {
        for (odds, &bit) in self.row.iter_mut().zip(bits) {
            *odds = Self::odds_in(&beliefs[bit as usize], lane);
        }
        let limit = splat(self.simd, CERTAIN_BITS as f32);
        for part in self.row[..bits.len().next_multiple_of(Self::LANES)].chunks_exact_mut(Self::LANES) {
            log2(load(self.simd, part)).min(limit).max(limit * -1.0).store(part);
        }
        self.row[..bits.len()].iter().map(|&log2_odds| f64::from(log2_odds) * LN_2)
    }
}
