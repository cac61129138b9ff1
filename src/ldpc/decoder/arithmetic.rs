//! What a schedule, a batch and a link need from a decoder's arithmetic.

use bytemuck::Pod;
use pulp::Simd;

/// The demapper's log2 odds are held within this, 15.2 nats, so that a parity check can overrule any of them.
pub const CHANNEL_BITS: f64 = 22.0;
/// The same as an LLR.
pub const CHANNEL_LLR: f64 = CHANNEL_BITS * std::f64::consts::LN_2;
/// A given LLR this large is certain. Larger ones are cut to it, to add safely.
pub const CERTAIN_LLR: f64 = 1e30;
/// An LLR this near to 0 is 0 but for rounding: some eight units in the last place of odds near 1.
pub const TIE: f32 = 1e-6;

/// An LLR is ln P(0) / P(1), and odds are P(0) / P(1). All methods must be `#[inline(always)]`.
///
/// A parity check hears each of its bits in turn, concludes, and answers each. A message whose
/// bytes are all zero says nothing. A set of lanes is a `u64`, the first lane lowest.
pub trait Arithmetic<S: Simd>: Copy {
    /// What is believed of one bit, or the demapper's share in that.
    type Value: Pod;
    /// Of beliefs, or of messages.
    type Register: Pod;
    /// A belief without one parity check's message.
    type Extrinsic: Copy;
    /// What a parity check has gathered from its bits so far.
    type Summary: Copy;
    /// What else it keeps of one bit until it answers.
    type Heard: Copy;

    const LANES: usize = size_of::<Self::Register>() / size_of::<Self::Value>();
    const EVEN: Self::Value;
    /// A bit that a parity check hears as if it were not there.
    const SURELY_ZERO: Self::Value;
    /// Whether a layered schedule must take the parity checks one by one, in the order that they were given.
    const KEEPS_ORDER: bool;
    /// Whether a check answers its last bit first.
    const ANSWERS_BACKWARDS: bool;

    fn without(self, belief: Self::Register, message: Self::Register) -> Self::Extrinsic;
    /// The belief with a new message, and the message as that belief holds it.
    fn with(self, extrinsic: Self::Extrinsic, message: Self::Register) -> [Self::Register; 2];

    fn nothing_heard(self) -> Self::Summary;
    fn hear(self, summary: &mut Self::Summary, extrinsic: Self::Extrinsic) -> Self::Heard;
    fn conclude(self, summary: Self::Summary) -> Self::Summary;
    /// The check's new message.
    fn answer(self, summary: &mut Self::Summary, extrinsic: Self::Extrinsic, heard: Self::Heard) -> Self::Register;
    /// `answer`, and then `with` on the same extrinsic belief. Together they may take fewer instructions.
    #[inline(always)]
    fn answer_with(
        self,
        summary: &mut Self::Summary,
        extrinsic: Self::Extrinsic,
        heard: Self::Heard,
    ) -> [Self::Register; 2] {
        self.with(extrinsic, self.answer(summary, extrinsic, heard))
    }

    fn and(self, left: Self::Register, right: Self::Register) -> Self::Register;
    fn xor(self, left: Self::Register, right: Self::Register) -> Self::Register;
    /// The lanes where the bit is likelier 1.
    fn ones(self, belief: Self::Register) -> u64;
    /// The lanes where its two values are equally likely, but for rounding.
    fn undecided(self, belief: Self::Register) -> u64;

    /// `of_llrs` cuts an LLR to this size, unless it is certain.
    fn largest_channel_llr(self) -> f64;
    /// Returns the sum of the LLRs' magnitudes, which shows any that is certain or NaN.
    fn of_llrs(self, llrs: &[f64], beliefs: &mut [Self::Value]) -> f32;
    fn of_odds(self, odds: &[f32], beliefs: &mut [Self::Value]);
    /// Finite, and in their true scale. There are no more `beliefs` than `room` holds.
    fn llrs(self, beliefs: &[Self::Value], room: &mut [f32]) -> impl Iterator<Item = f64>;
    /// 1 if the bit is likelier 0, -1 if it is likelier 1, and 0 if it is undecided.
    fn sign(self, belief: Self::Value) -> i8;

    /// For iterative demapping: the log2 odds of beliefs without the demapper's `shares`. All are whole registers.
    fn log2_odds_without(self, beliefs: &[Self::Value], shares: &[Self::Value], log2_odds: &mut [f32]);
    /// For iterative demapping: puts the shares `new` in place of `shares`, in the beliefs of their `bits` too.
    /// Overwrites `new`.
    fn replace_shares(
        self,
        beliefs: &mut [Self::Value],
        bits: &[u32],
        shares: &mut [Self::Value],
        new: &mut [Self::Value],
    );
}
