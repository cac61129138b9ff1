//! What the schedule, a batch and a link need from a decoder's arithmetic.

use crate::ldpc::Graph;
use crate::simd::Lanes;
use bytemuck::Pod;
use pulp::Simd;
use std::ops::BitXor;

/// The most frames in a register: 8-bit lanes in 512 bits. A set of lanes is a `u64`, the first lane lowest.
pub const MAX_FRAMES: usize = 64;
/// The demapper's log2 odds are held within this, 15.2 nats, so that a parity check can overrule any of them.
pub const CHANNEL_BITS: f64 = 22.0;
/// A given LLR this large is certain, and no parity check can change it. Larger ones are cut to it, to add safely.
pub const CERTAIN_LLR: f64 = 1e30;

/// Sets of lanes.
pub struct Doubts {
    /// Where some bit is undecided.
    pub undecided: u64,
    /// Where some bit is likelier 1.
    pub not_all_zero: u64,
}

/// An LLR is ln P(0) / P(1), and odds are P(0) / P(1). All methods but `new` must be `#[inline(always)]`.
///
/// The demapper works on registers of `f32`, so it takes the frames in groups: group g is the lanes from g times
/// `Lanes::<S, f32>::COUNT` on.
pub trait Arithmetic<S: Simd> {
    /// The frames in a register: whole groups, and at most `MAX_FRAMES`.
    const LANES: usize;
    /// `set_llrs` cuts an LLR to this size, unless it is certain.
    const LARGEST_CHANNEL_LLR: f64;

    /// A register of what all frames believe of one bit.
    type Belief: Pod;
    /// A register of what one parity check last told one bit.
    type Message: Pod;
    /// A set of lanes. The narrowest type that holds them makes the syndrome quickest.
    type Decisions: Copy + Default + BitXor<Output = Self::Decisions> + Into<u64>;
    /// A set of lanes, in the form that `update_check` selects by.
    type Selection: Copy;

    fn new(simd: S, graph: &Graph) -> Self;

    /// Starts a lane of every bit's belief from the channel's LLRs.
    fn set_llrs(&mut self, beliefs: &mut [Self::Belief], lane: usize, llrs: &[f64]);
    /// Starts a lane of every bit's belief from the demapper's odds.
    fn set_odds(&mut self, beliefs: &mut [Self::Belief], lane: usize, odds: impl Iterator<Item = f32>);
    /// Adds the odds of a further copy of a bit that was sent more than once.
    fn add_odds(&self, belief: &mut Self::Belief, lane: usize, odds: f32);

    fn select(&self, lanes: u64) -> Self::Selection;
    /// The check-node update: replaces a parity check's `messages` to its `members`, in their `beliefs` too.
    ///
    /// The check hears `earlier` if `IS_FLOODING`, and else `beliefs`. In the lanes `fresh` it has not spoken yet,
    /// whatever the last frame left in `messages`.
    fn update_check<const IS_FLOODING: bool>(
        &mut self,
        members: &[u32],
        messages: &mut [Self::Message],
        beliefs: &mut [Self::Belief],
        earlier: &[Self::Belief],
        fresh: Self::Selection,
    );
    /// Writes for each bit the lanes where it is likelier 1.
    fn decide(&self, beliefs: &[Self::Belief], decisions: &mut [Self::Decisions]) -> Doubts;

    /// For iterative demapping: a group's log2 odds without the demapper's `share`, which is given as odds.
    fn log2_odds_without(&self, belief: &Self::Belief, group: usize, share: Lanes<S, f32>) -> Lanes<S, f32>;
    /// For iterative demapping: replaces the odds `old` by the odds `new` in a group's belief.
    fn replace_share(&self, belief: &mut Self::Belief, group: usize, old: Lanes<S, f32>, new: Lanes<S, f32>);

    /// Whether the bit is likelier 1, by more than rounding.
    fn is_one(&self, belief: &Self::Belief, lane: usize) -> bool;
    /// Whether its two values are equally likely, but for rounding.
    fn is_undecided(&self, belief: &Self::Belief, lane: usize) -> bool;
    /// A lane's finite posterior LLRs of these `bits`.
    fn llrs(&mut self, beliefs: &[Self::Belief], lane: usize, bits: &[u32]) -> impl Iterator<Item = f64>;
}
