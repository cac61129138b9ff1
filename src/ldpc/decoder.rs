//! Sum-product decoding, a frame in each lane. A frame that ends hands its lane to the next.
//!
//! Beliefs are odds P(0) / P(1), not their logarithms, so an edge costs two divisions and no exponential. A belief
//! that leaves the range of `f32` becomes zero or infinite and stays so: clipping it instead would lose what its
//! checks have added, and taking that away again could flip it.

use super::Graph;
use crate::elementary::normal_exp2;
use crate::parallel::Pulse;
use crate::simd::{Bank, Lanes, Slots, splat};
use pulp::Simd;

/// The surest that a check can be: odds of 2^24, or 16.6 nats.
const SUREST_TANH: f32 = 1.0 - f32::EPSILON;
/// The channel's log2 odds are held within this, 15.2 nats, so that a check can overrule any of them.
pub const CHANNEL_BITS: f64 = 22.0;
/// Odds below 2^-CERTAIN_BITS become zero, before they get subnormal and slow.
pub const CERTAIN_BITS: i32 = 100;
/// Odds this near to 1 are even but for rounding.
pub const TIE: f32 = 1e-6;

pub type Odds<'a, S> = Slots<'a, S, f32>;

#[derive(Clone, Copy)]
pub struct Schedule {
    pub iterations: usize,
    pub is_flooding: bool,
}

/// Where frames come from and go to.
pub trait Frames<S: Simd> {
    /// Sets this lane of every bit's odds, or says that no frame is left.
    fn start(&mut self, lane: usize, odds: &mut Odds<S>) -> bool;
    /// Between iterations.
    fn revise(&mut self, _odds: &mut Odds<S>) {}
    fn finish(&mut self, lane: usize, odds: &Odds<S>);
}

#[inline(always)]
pub fn channel_odds<S: Simd>(log2_odds: Lanes<S, f32>) -> Lanes<S, f32> {
    normal_exp2(log2_odds.min(log2_odds.constant(CHANNEL_BITS)).max(log2_odds.constant(-CHANNEL_BITS)))
}

#[inline(always)]
pub fn flushed<S: Simd>(odds: Lanes<S, f32>) -> Lanes<S, f32> {
    odds.if_below(odds.constant(0.5f64.powi(CERTAIN_BITS)), odds.constant(0.0), odds)
}

/// What the pass along a check leaves for the pass back.
#[derive(Clone, Copy)]
struct Edge<S: Simd> {
    /// The bit's odds without this check.
    rest: Lanes<S, f32>,
    tanh: Lanes<S, f32>,
    product_before: Lanes<S, f32>,
}

struct Decoder<'a, S: Simd> {
    graph: &'a Graph,
    odds: Bank<S, f32>,
    /// When flooding, the odds as the iteration began.
    earlier: Bank<S, f32>,
    /// One over the odds that each check last gave each of its bits.
    inverses: Bank<S, f32>,
    edges: Vec<Edge<S>>,
    /// For each bit, the lanes where it is likelier 1.
    decisions: Vec<u16>,
}

/// Decodes frames until there are none left, or the run is ended.
#[inline(always)]
pub fn decode<S: Simd>(simd: S, graph: &Graph, schedule: Schedule, frames: &mut impl Frames<S>, pulse: &Pulse) {
    let (lanes, one) = (Lanes::<S, f32>::COUNT, splat(simd, 1f32));
    let mut decoder = Decoder {
        graph,
        odds: Bank::zeros(simd, graph.bits),
        earlier: Bank::zeros(simd, if schedule.is_flooding { graph.bits } else { 0 }),
        inverses: Bank::zeros(simd, graph.members.len()),
        edges: vec![
            Edge { rest: one, tanh: one, product_before: one };
            graph.checks().map(<[_]>::len).max().unwrap_or(0)
        ],
        decisions: vec![0; graph.bits],
    };
    let (mut ages, mut busy) = (one * 0.0, 0u32);
    while pulse.alive() {
        for lane in 0..lanes {
            if busy >> lane & 1 == 0 {
                ages.as_mut_slice()[lane] = 0.0;
                busy |= u32::from(frames.start(lane, &mut decoder.odds.first(graph.bits))) << lane;
            }
        }
        if busy == 0 {
            return;
        }
        if schedule.is_flooding {
            decoder.iterate::<true>(simd, ages);
        } else {
            decoder.iterate::<false>(simd, ages);
        }
        ages = ages + 1.0;
        let going_on = decoder.unsatisfied(simd, busy & ages.below(one * schedule.iterations as f64));
        for lane in (0..lanes).filter(|lane| (busy & !going_on) >> lane & 1 == 1) {
            frames.finish(lane, &decoder.odds.first(graph.bits));
        }
        busy = going_on;
        if busy != 0 {
            frames.revise(&mut decoder.odds.first(graph.bits));
        }
    }
}

impl<S: Simd> Decoder<'_, S> {
    /// A lane of age 0 has heard from no check yet, whatever its last frame left in `inverses`.
    #[inline(never)]
    fn iterate<const IS_FLOODING: bool>(&mut self, simd: S, ages: Lanes<S, f32>) {
        apart!(simd, {
            let (graph, one, two) = (self.graph, splat(simd, 1f32), splat(simd, 2f32));
            let (mut odds, mut inverses) = (self.odds.first(graph.bits), self.inverses.first(graph.members.len()));
            let mut earlier = self.earlier.first(if IS_FLOODING { graph.bits } else { 0 });
            for bit in 0..if IS_FLOODING { graph.bits } else { 0 } {
                earlier.set(bit, odds.get(bit));
            }
            for (members, &start) in graph.checks().zip(&graph.starts) {
                let (edges, mut own) = (&mut self.edges[..members.len()], inverses.part(start as usize, members.len()));
                let mut product = splat(simd, SUREST_TANH);
                for at in 0..members.len() {
                    let (bit, inverse) = (members[at] as usize, ages.if_below(one, one, own.get(at)));
                    let rest = odds.get(bit) * inverse;
                    let heard = if IS_FLOODING { earlier.get(bit) * inverse } else { rest };
                    // Unlike (heard - 1) / (heard + 1), this holds for infinite odds.
                    let tanh = one - two / (heard + one);
                    edges[at] = Edge { rest, tanh, product_before: product };
                    product = product * tanh;
                }
                let mut product_after = one;
                for at in (0..members.len()).rev() {
                    let Edge { rest, tanh, product_before } = edges[at];
                    let others = product_before * product_after;
                    let (zero_chance, one_chance) = (one + others, one - others);
                    let shared = one / (zero_chance * one_chance);
                    own.set(at, one_chance * one_chance * shared);
                    odds.set(members[at] as usize, flushed(rest * (zero_chance * zero_chance * shared)));
                    product_after = product_after * tanh;
                }
            }
        })
    }

    /// Those of the lanes `asked` in which a check fails or a bit is undecided.
    #[inline(never)]
    fn unsatisfied(&mut self, simd: S, asked: u32) -> u32 {
        apart!(simd, {
            let (odds, one) = (self.odds.first(self.graph.bits), splat(simd, 1f32));
            let mut least_sure = one;
            for (bit, decision) in self.decisions[..self.graph.bits].iter_mut().enumerate() {
                *decision = odds.get(bit).below(one) as u16;
                least_sure = least_sure.min((odds.get(bit) - one).abs());
            }
            let mut found = least_sure.below(splat(simd, TIE));
            for members in self.graph.checks() {
                if found & asked == asked {
                    break;
                }
                found |= u32::from(members.iter().fold(0, |sum, &bit| sum ^ self.decisions[bit as usize]));
            }
            found & asked
        })
    }
}
