//! Iterative demapping. The demapper gets each belief without the demapper's share as a prior, and its new odds
//! replace that share.

use super::demapper::Demapper;
use super::transmitter::Transmitter;
use crate::ldpc::decoder::Arithmetic;
use crate::simd::{Bank, Lanes};
use pulp::Simd;
use std::ops::Range;

/// The demapper's priors are held within this, in log2 odds, because a belief may be zero or infinite.
const PRIOR_BITS: f32 = 30.0;

/// A frame that is under way. Its lists are laid out as the demapper's odds.
struct Frame<S: Simd, Value> {
    signal: Bank<S, f32>,
    /// The codeword's bit at each place.
    bits: Vec<u32>,
    /// What the demapper last gave.
    shares: Vec<Value>,
}

pub struct Feedback<'a, S: Simd, A: Arithmetic<S>> {
    simd: S,
    arithmetic: A,
    transmitter: &'a Transmitter<'a>,
    /// The places that are not padding.
    spans: &'a [Range<usize>],
    /// One for each of the decoder's lanes.
    frames: Vec<Frame<S, A::Value>>,
    /// A frame's beliefs, and then its new shares. The padding stays even.
    by_place: Vec<A::Value>,
    /// Its priors, and then its new odds.
    revised: Bank<S, f32>,
}

impl<'a, S: Simd, A: Arithmetic<S>> Feedback<'a, S, A> {
    const LANES: usize = Lanes::<S, f32>::COUNT;

    pub fn new(simd: S, arithmetic: A, transmitter: &'a Transmitter, spans: &'a [Range<usize>]) -> Self {
        let by_place = vec![A::EVEN; transmitter.odds_size()];
        let revised = Bank::zeros(simd, transmitter.odds_size() / Self::LANES);
        Self { simd, arithmetic, transmitter, spans, frames: Vec::new(), by_place, revised }
    }

    /// Takes the frame's `signal`, and leaves room for the next frame's in exchange. `wires` are its bits with their
    /// places.
    #[inline(always)]
    pub fn start(
        &mut self,
        lane: usize,
        signal: &mut Bank<S, f32>,
        odds: &[f32],
        wires: impl Iterator<Item = [usize; 2]>,
    ) {
        if lane == self.frames.len() {
            self.frames.push(Frame {
                signal: Bank::zeros(self.simd, self.transmitter.signal_size() / Self::LANES),
                bits: vec![0; self.by_place.len()],
                shares: vec![A::EVEN; self.by_place.len()],
            });
        }
        let frame = &mut self.frames[lane];
        std::mem::swap(&mut frame.signal, signal);
        for [bit, place] in wires {
            frame.bits[place] = bit as u32;
        }
        for span in self.spans {
            self.arithmetic.of_odds(&odds[span.clone()], &mut frame.shares[span.clone()]);
        }
    }

    #[inline(never)]
    pub fn revise(&mut self, demapper: &mut Demapper<S>, lane: usize, beliefs: &mut [A::Value]) {
        apart!(self.simd, {
            let transmitter = self.transmitter;
            let Frame { signal, bits, shares } = &mut self.frames[lane];
            let mut revised = self.revised.first(transmitter.odds_size() / Self::LANES);
            for span in self.spans {
                gather(beliefs, &bits[span.clone()], &mut self.by_place[span.clone()]);
            }
            self.arithmetic.log2_odds_without(&self.by_place, shares, revised.values_mut());
            for prior in revised.values_mut() {
                *prior = prior.clamp(-PRIOR_BITS, PRIOR_BITS);
            }
            demapper.demap(&signal.first(transmitter.signal_size() / Self::LANES), &mut revised, true);
            for span in self.spans {
                let new = &mut self.by_place[span.clone()];
                self.arithmetic.of_odds(&revised.values_mut()[span.clone()], new);
                self.arithmetic.replace_shares(beliefs, &bits[span.clone()], &mut shares[span.clone()], new);
            }
        })
    }
}

/// Four at a time, because the loop costs as much as its work.
#[inline(always)]
pub fn gather<T: Copy>(values: &[T], places: &[u32], out: &mut [T]) {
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
