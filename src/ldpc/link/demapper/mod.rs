//! The odds that each bit of a label is what was sent. Each part of a constellation is demapped from all its points, or
//! if they are many, from those that a walk of its tree or a search of its list finds near enough to matter.

mod every_point;
mod near_points;

use super::transmitter::{Part, Search, Transmitter};
use crate::elementary::exp2;
use crate::ldpc::decoder::CHANNEL_BITS;
use crate::parallel::Pulse;
use crate::posterior::tree::{BitTotals, Observed};
use crate::simd::{Lanes, Slots, splat};
use every_point::EveryPoint;
pub use near_points::Leaves;
use near_points::NearPoints;
use pulp::Simd;

/// The exact demapper may leave out a point that is so many bits less likely than the one sent: 18 nats. An LLR of 10
/// then moves by about 0.001, and one at the limit of 15.2 by about 0.1.
const EXACT_MARGIN: f64 = CHANNEL_BITS + 4.0;
/// For max-log, a point beyond the limit of an LLR changes nothing. The rest is for rounding.
const MAX_LOG_MARGIN: f64 = CHANNEL_BITS + 0.1;
/// Searching a list pays while it visits less than this share of the points. Measured with ATSC's 1024 and 4096.
const WORTH_SEARCHING: f64 = 0.4;
/// That share is judged from so many registers of symbols, spread over the frame.
const SAMPLED_COLUMNS: usize = 4;

type Singles<S> = Lanes<S, f32>;
type Odds<'a, S> = Slots<'a, S, f32>;

/// How the likelihoods of the points with one value of a bit are put together.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    /// Their sum.
    Exact,
    /// The largest, held as its distance.
    MaxLog,
}

impl Rule {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "exact" => Some(Self::Exact),
            "maxlog" => Some(Self::MaxLog),
            _ => None,
        }
    }

    fn margin(self) -> f64 {
        if self == Self::Exact { EXACT_MARGIN } else { MAX_LOG_MARGIN }
    }
}

/// One part's share of a frame. Its rows are `columns` registers long.
struct Place<'a, S: Simd> {
    signal: &'a Slots<'a, S, f32>,
    columns: usize,
    /// The columns that hold any of the frame's symbols.
    used_columns: usize,
    received_row: usize,
    fade_row: usize,
    label_row: usize,
    rule: Rule,
    has_priors: bool,
}

impl<S: Simd> Place<'_, S> {
    #[inline(always)]
    fn get(&self, row: usize, column: usize) -> Singles<S> {
        self.signal.get(row * self.columns + column)
    }

    /// The log2 prior odds that each bit is 0, from those that it is what was sent.
    #[inline(always)]
    fn read_priors(&self, odds: &Odds<S>, column: usize, priors: &mut [Singles<S>]) {
        let labels = self.get(self.label_row, column);
        for (bit, prior) in priors.iter_mut().enumerate() {
            *prior = odds.get(bit * self.columns + column) * sign_of(labels, bit);
        }
    }

    /// Replaces the priors among the `odds` by the extrinsic odds, from the totals of each value of each bit.
    #[inline(always)]
    fn write_odds(&self, totals: &[[Singles<S>; 2]], column: usize, odds: &mut Odds<S>) {
        let labels = self.get(self.label_row, column);
        let zero = labels.constant(0.0);
        for (bit, &[zeros, ones]) in totals.iter().enumerate() {
            let sign = sign_of(labels, bit);
            let at = bit * self.columns + column;
            let extrinsic = if self.rule == Rule::MaxLog {
                let prior = if self.has_priors { odds.get(at) } else { zero };
                exp2(((ones - zeros) * sign - prior).min(zero + CHANNEL_BITS))
            } else {
                let posterior = zero.if_below(sign, zeros, ones) / zero.if_below(sign, ones, zeros);
                if self.has_priors { posterior * exp2(zero - odds.get(at)) } else { posterior }
            };
            odds.set(at, extrinsic.min(zero + CHANNEL_BITS.exp2()).max(zero + (-CHANNEL_BITS).exp2()));
        }
    }
}

/// 1 where this bit of the label is 0, and -1 where it is 1.
#[inline(always)]
fn sign_of<S: Simd>(labels: Singles<S>, bit: usize) -> Singles<S> {
    labels.map_bits(|bits: u32| bits << bit & 1 << 31 | 1f32.to_bits())
}

pub struct Demapper<'a, S: Simd> {
    simd: S,
    transmitter: &'a Transmitter<'a>,
    rule: Rule,
    pulse: &'a Pulse<'a>,
    every_point: EveryPoint<'a, S>,
}

impl<'a, S: Simd> Demapper<'a, S> {
    pub fn new(simd: S, transmitter: &'a Transmitter, rule: Rule, pulse: &'a Pulse) -> Self {
        Self { simd, transmitter, rule, pulse, every_point: EveryPoint::new(simd, transmitter, pulse) }
    }

    /// Writes a row of `odds` for each bit of the label. With `has_priors` they come in as the log2 prior odds, and go
    /// out extrinsic.
    pub fn demap(&mut self, signal: &Slots<S, f32>, odds: &mut Odds<S>, has_priors: bool) {
        let transmitter = self.transmitter;
        let rule = self.rule;
        let columns = transmitter.padded() / Singles::<S>::COUNT;
        let mut axis = 0;
        let mut bit = 0;
        for (index, part) in transmitter.parts.iter().enumerate() {
            let place = Place {
                signal,
                columns,
                used_columns: transmitter.symbols.div_ceil(Singles::<S>::COUNT),
                received_row: axis,
                fade_row: transmitter.dim() + axis,
                label_row: 2 * transmitter.dim() + index,
                rule,
                has_priors,
            };
            let odds = &mut odds.part(bit * columns, part.bits() * columns);
            match &part.search {
                Search::EveryPoint => self.every_point.demap(part, &place, odds),
                Search::Tree(tree) => tree.with_totals(self.simd, rule == Rule::MaxLog, &mut |totals| {
                    self.demap_pruned(part, &place, totals, odds);
                }),
                Search::List(leaves) => {
                    let mut near_points = NearPoints::new(self.simd, leaves, rule);
                    if self.share_visited(part, &place, &mut near_points, odds) < WORTH_SEARCHING {
                        self.demap_pruned(part, &place, &mut near_points, odds);
                    } else {
                        self.every_point.demap(part, &place, odds);
                    }
                }
            }
            axis += part.dim;
            bit += part.bits();
        }
    }

    #[inline(never)]
    fn demap_pruned(&self, part: &Part, place: &Place<S>, search: &mut dyn BitTotals<S>, odds: &mut Odds<S>) {
        apart!(self.simd, {
            let mut observed = self.room_to_observe(part, place);
            let mut totals = vec![[observed.labels; 2]; part.bits()];
            for column in (0..place.used_columns).take_while(|_| self.pulse.alive()) {
                observe(place, odds, column, &mut observed);
                search.totals(&observed, &mut totals);
                place.write_odds(&totals, column, odds);
            }
        })
    }

    #[inline(never)]
    fn share_visited(&self, part: &Part, place: &Place<S>, search: &mut NearPoints<S>, odds: &Odds<S>) -> f64 {
        apart!(self.simd, {
            let mut observed = self.room_to_observe(part, place);
            let mut share = 0.0;
            for sample in 0..SAMPLED_COLUMNS {
                observe(place, odds, (2 * sample + 1) * place.used_columns / (2 * SAMPLED_COLUMNS), &mut observed);
                share += search.share_visited(&observed) / SAMPLED_COLUMNS as f64;
            }
            share
        })
    }

    #[inline(always)]
    fn room_to_observe(&self, part: &Part, place: &Place<S>) -> Observed<S> {
        let zero = splat(self.simd, 0f32);
        Observed {
            received: vec![zero; part.dim],
            fades: vec![zero; part.dim],
            labels: zero,
            priors: vec![zero; if place.has_priors { part.bits() } else { 0 }],
            margins: zero,
        }
    }
}

#[inline(always)]
fn observe<S: Simd>(place: &Place<S>, odds: &Odds<S>, column: usize, observed: &mut Observed<S>) {
    for (axis, (received, fade)) in observed.received.iter_mut().zip(&mut observed.fades).enumerate() {
        *received = place.get(place.received_row + axis, column);
        *fade = place.get(place.fade_row + axis, column);
    }
    observed.labels = place.get(place.label_row, column);
    place.read_priors(odds, column, &mut observed.priors);
    // A bit's own prior is taken out again, so points matter that it alone makes unlikely.
    let mut strongest = observed.labels.constant(0.0);
    for prior in &observed.priors {
        strongest = strongest.max(prior.abs());
    }
    observed.margins = strongest + place.rule.margin();
}
