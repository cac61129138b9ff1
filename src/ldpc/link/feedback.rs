//! Iterative demapping. The demapper gets each belief without the demapper's share as a prior, and its new odds
//! replace that share.

use super::demapper::Demapper;
use super::transmitter::Transmitter;
use super::transpose::{MAX_SIDE, transposed};
use super::wiring::Wire;
use crate::ldpc::decoder::Arithmetic;
use crate::simd::{Bank, Lanes, splat};
use pulp::Simd;

/// The demapper's priors are held within this, in log2 odds, because a belief may be zero or infinite.
const PRIOR_BITS: f32 = 30.0;

pub fn even_odds<S: Simd>(simd: S, registers: usize) -> Bank<S, f32> {
    let mut odds = Bank::zeros(simd, registers);
    odds.first(registers).values_mut().fill(1.0);
    odds
}

#[inline(always)]
fn limited<S: Simd>(prior: Lanes<S, f32>) -> Lanes<S, f32> {
    let limit = prior.constant(PRIOR_BITS.into());
    prior.min(limit).max(limit * -1.0)
}

/// A group of the decoder's frames: a frame in each lane.
struct Group<S: Simd> {
    signals: Bank<S, f32>,
    /// The odds that the demapper last gave.
    shares: Bank<S, f32>,
}

/// With one permutation for all frames, a group's frames are demapped side by side.
pub struct SideBySide<'a, S: Simd> {
    simd: S,
    transmitter: &'a Transmitter<'a>,
    wires: &'a [Wire],
    groups: Vec<Group<S>>,
    /// A group's priors, and then its new odds.
    revised: Bank<S, f32>,
}

impl<'a, S: Simd> SideBySide<'a, S> {
    const LANES: usize = Lanes::<S, f32>::COUNT;

    pub fn new(simd: S, transmitter: &'a Transmitter, wires: &'a [Wire]) -> Self {
        Self { simd, transmitter, wires, groups: Vec::new(), revised: Bank::zeros(simd, transmitter.odds_size()) }
    }

    #[inline(always)]
    pub fn start(&mut self, lane: usize, signal: &[f32], odds: &[f32]) {
        let odds_size = self.transmitter.odds_size();
        if lane / Self::LANES == self.groups.len() {
            let signals = Bank::zeros(self.simd, signal.len());
            self.groups.push(Group { signals, shares: even_odds(self.simd, odds_size) });
        }
        let Group { signals, shares } = &mut self.groups[lane / Self::LANES];
        signals.first(signal.len()).set_lane(lane % Self::LANES, signal.iter().copied());
        shares.first(odds_size).set_lane(lane % Self::LANES, odds.iter().copied());
    }

    #[inline(always)]
    pub fn revise<A: Arithmetic<S>>(&mut self, demapper: &mut Demapper<S>, arithmetic: &A, beliefs: &mut [A::Belief]) {
        let transmitter = self.transmitter;
        for (group, Group { signals, shares }) in self.groups.iter_mut().enumerate() {
            let mut shares = shares.first(transmitter.odds_size());
            let mut revised = self.revised.first(transmitter.odds_size());
            revised.fill(splat(self.simd, 0.0));
            for &Wire { bit, place } in self.wires {
                revised.set(place, limited(arithmetic.log2_odds_without(&beliefs[bit], group, shares.get(place))));
            }
            demapper.demap(&signals.first(transmitter.signal_size()), transmitter.padded(), &mut revised, true);
            for &Wire { bit, place } in self.wires {
                arithmetic.replace_share(&mut beliefs[bit], group, shares.get(place), revised.get(place));
                shares.set(place, revised.get(place));
            }
        }
    }
}

/// A frame that has a permutation to itself.
struct PermutedFrame<S: Simd> {
    /// A symbol in each lane.
    signal: Bank<S, f32>,
    /// For each wire, its place among the demapper's results.
    places: Vec<u32>,
}

/// With a permutation for each frame, frames are demapped one by one. A frame's numbers then lie together, so the
/// permutation's leaps stay in the cache.
pub struct OneByOne<'a, S: Simd> {
    simd: S,
    transmitter: &'a Transmitter<'a>,
    /// The codeword's bit of each wire.
    bits: Vec<u32>,
    /// One for each of the decoder's lanes.
    frames: Vec<PermutedFrame<S>>,
    /// For each group, the odds that the demapper last gave: a register for each wire.
    shares: Vec<Bank<S, f32>>,
    /// A row for each frame of a group: its wires' priors, and then their new odds.
    rows: Bank<S, f32>,
    /// The same of one frame, in the demapper's order.
    revised: Bank<S, f32>,
}

impl<'a, S: Simd> OneByOne<'a, S> {
    const LANES: usize = Lanes::<S, f32>::COUNT;

    pub fn new(simd: S, transmitter: &'a Transmitter, wires: &[Wire]) -> Self {
        Self {
            simd,
            transmitter,
            bits: wires.iter().map(|wire| wire.bit as u32).collect(),
            frames: Vec::new(),
            shares: Vec::new(),
            rows: Bank::zeros(simd, Self::row_size(wires.len())),
            revised: Bank::zeros(simd, transmitter.odds_size() / Self::LANES),
        }
    }

    /// An odd number of registers, so that the rows do not compete for the same sets of the cache.
    #[inline(always)]
    fn row_size(wires: usize) -> usize {
        (wires.div_ceil(Self::LANES) | 1) * Self::LANES
    }

    /// Takes the frame's `signal` and `places`, and leaves room for the next frame's in exchange.
    #[inline(always)]
    pub fn start(&mut self, lane: usize, signal: &mut Bank<S, f32>, places: &mut Vec<u32>, odds: &[f32]) {
        let wires = self.bits.len();
        if lane == self.frames.len() {
            let signal = Bank::zeros(self.simd, self.transmitter.signal_size() / Self::LANES);
            self.frames.push(PermutedFrame { signal, places: Vec::new() });
        }
        if lane / Self::LANES == self.shares.len() {
            self.shares.push(even_odds(self.simd, wires));
        }
        std::mem::swap(&mut self.frames[lane].signal, signal);
        std::mem::swap(&mut self.frames[lane].places, places);
        self.shares[lane / Self::LANES].first(wires).set_lane(lane % Self::LANES, odds.iter().copied());
    }

    /// Only the lanes `busy` are demapped.
    #[inline(always)]
    pub fn revise<A: Arithmetic<S>>(
        &mut self,
        demapper: &mut Demapper<S>,
        arithmetic: &A,
        beliefs: &mut [A::Belief],
        busy: u64,
    ) {
        for group in 0..self.shares.len() {
            self.write_priors(arithmetic, beliefs, group);
            for lane in group * Self::LANES..(group + 1) * Self::LANES {
                self.demap_row(demapper, lane, busy >> lane & 1 == 1);
            }
            self.replace_shares(arithmetic, beliefs, group);
        }
    }

    #[inline(never)]
    fn write_priors<A: Arithmetic<S>>(&mut self, arithmetic: &A, beliefs: &[A::Belief], group: usize) {
        apart!(self.simd, {
            let row_size = Self::row_size(self.bits.len());
            let shares = self.shares[group].first(self.bits.len());
            let mut rows = self.rows.first(row_size);
            let mut square = [splat(self.simd, 0f32); MAX_SIDE];
            for (column, bits) in self.bits.chunks(Self::LANES).enumerate() {
                for (at, (prior, &bit)) in square.iter_mut().zip(bits).enumerate() {
                    let share = shares.get(column * Self::LANES + at);
                    *prior = limited(arithmetic.log2_odds_without(&beliefs[bit as usize], group, share));
                }
                let by_frame = transposed(square);
                for (row, &priors) in by_frame[..Self::LANES].iter().enumerate() {
                    rows.set(row * (row_size / Self::LANES) + column, priors);
                }
            }
        })
    }

    #[inline(never)]
    fn demap_row(&mut self, demapper: &mut Demapper<S>, lane: usize, is_busy: bool) {
        apart!(self.simd, {
            let transmitter = self.transmitter;
            let row_size = Self::row_size(self.bits.len());
            let mut rows = self.rows.first(row_size);
            let row = &mut rows.values_mut()[lane % Self::LANES * row_size..][..row_size];
            if !is_busy {
                return row.fill(1.0);
            }
            let PermutedFrame { signal, places } = &mut self.frames[lane];
            let mut revised = self.revised.first(transmitter.odds_size() / Self::LANES);
            revised.fill(splat(self.simd, 0.0));
            scatter(row, places, revised.values_mut());
            let signal = signal.first(transmitter.signal_size() / Self::LANES);
            demapper.demap(&signal, transmitter.padded() / Self::LANES, &mut revised, true);
            gather(revised.values_mut(), places, row);
        })
    }

    #[inline(never)]
    fn replace_shares<A: Arithmetic<S>>(&mut self, arithmetic: &A, beliefs: &mut [A::Belief], group: usize) {
        apart!(self.simd, {
            let row_size = Self::row_size(self.bits.len());
            let mut shares = self.shares[group].first(self.bits.len());
            let rows = self.rows.first(row_size);
            let mut square = [splat(self.simd, 0f32); MAX_SIDE];
            for (column, bits) in self.bits.chunks(Self::LANES).enumerate() {
                for (row, odds) in square[..Self::LANES].iter_mut().enumerate() {
                    *odds = rows.get(row * (row_size / Self::LANES) + column);
                }
                let by_wire = transposed(square);
                for (at, (&odds, &bit)) in by_wire.iter().zip(bits).enumerate() {
                    let wire = column * Self::LANES + at;
                    arithmetic.replace_share(&mut beliefs[bit as usize], group, shares.get(wire), odds);
                    shares.set(wire, odds);
                }
            }
        })
    }
}

/// Four at a time, because the loop costs as much as its work.
#[inline(always)]
pub fn gather(values: &[f32], places: &[u32], out: &mut [f32]) {
    let (place_fours, last_places) = places.as_chunks::<4>();
    let (out_fours, last_out) = out[..places.len()].as_chunks_mut::<4>();
    for (four, places) in out_fours.iter_mut().zip(place_fours) {
        for (value, &place) in four.iter_mut().zip(places) {
            *value = values[place as usize];
        }
    }
    for (value, &place) in last_out.iter_mut().zip(last_places) {
        *value = values[place as usize];
    }
}

/// The inverse of `gather`.
#[inline(always)]
fn scatter(values: &[f32], places: &[u32], out: &mut [f32]) {
    let (place_fours, last_places) = places.as_chunks::<4>();
    let (value_fours, last_values) = values[..places.len()].as_chunks::<4>();
    for (four, places) in value_fours.iter().zip(place_fours) {
        for (&value, &place) in four.iter().zip(places) {
            out[place as usize] = value;
        }
    }
    for (&value, &place) in last_values.iter().zip(last_places) {
        out[place as usize] = value;
    }
}
