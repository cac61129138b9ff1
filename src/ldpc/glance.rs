//! A quick look at the LLRs of a frame that failed, which mostly shows that they need no closer one.

use super::decoder::{CERTAIN_LLR, CHANNEL_LLR};
use crate::elementary::{exp2, log2};
use crate::simd::{map_registers, sum_in_lanes};
use pulp::Simd;
use std::f64::consts::LOG2_E;

/// Of a frame, about. They give its doubt to within a few hundredths of a bit for each.
const SAMPLED_BITS: usize = 1024;

pub struct Glance {
    /// Of the sizes of the LLRs, once clipped: their standard deviation over their mean.
    pub spread: f64,
    /// The entropy that an LLR claims to leave, on average, in bits. An erasure counts as none.
    pub doubt: f64,
    /// Of the LLRs that are neither zero nor certain, a bound on the share whose bits are clipped.
    pub clipped_share: f64,
}

/// No bit is sent more than `most_copies` times.
#[inline(always)]
pub fn glance<S: Simd>(simd: S, llrs: &[f64], most_copies: usize) -> Glance {
    let sample = llrs.iter().step_by((llrs.len() / SAMPLED_BITS) | 1);
    let sizes: Vec<f64> = sample.map(|llr| llr.abs().min(CHANNEL_LLR)).collect();
    let count = sizes.len() as f64;
    let mean = sum_in_lanes(&sizes, |size| size) / count;
    let variance = sum_in_lanes(&sizes, |size| (size - mean).powi(2)) / count;
    let mut doubts = vec![0.0; sizes.len()];
    map_registers(
        simd,
        &sizes,
        &mut doubts,
        |size| (size * LOG2_E) as f32,
        #[inline(always)]
        |bits| {
            let zero = bits.constant(0.0);
            let odds = exp2(zero - bits);
            zero.if_below(bits, log2(odds + 1.0) + bits * odds / (odds + 1.0), zero)
        },
        f64::from,
    );
    let least_clipped = CHANNEL_LLR / most_copies as f64;
    let mut finite = 0u64;
    let mut clipped = 0u64;
    for size in llrs.iter().map(|llr| llr.abs()) {
        finite += u64::from((size > 0.0) & (size < CERTAIN_LLR));
        clipped += u64::from((size > least_clipped) & (size < CERTAIN_LLR));
    }
    Glance {
        spread: variance.sqrt() / mean,
        doubt: sum_in_lanes(&doubts, |doubt| doubt) / count,
        clipped_share: (clipped * most_copies as u64) as f64 / finite.max(1) as f64,
    }
}
