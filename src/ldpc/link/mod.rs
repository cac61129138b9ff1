//! Counts the errors of frames sent over a channel.
//!
//! Every frame is the all-zero codeword under a random scrambler, which is as good as a random codeword and needs no
//! encoder: random labels are sent, and the decoder gets the odds that each of their bits is what it was. A frame
//! depends on the seed and its number alone, and on its fades if those are given.

pub mod demapper;
pub mod transmitter;

use super::Graph;
use super::decoder::{Arithmetic, Decoder, Frames, MAX_FRAMES};
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::{Bank, Lanes, MAX_LANES, splat};
use demapper::Demapper;
use pulp::Simd;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use transmitter::Transmitter;

/// The demapper's priors are held within this, in log2 odds, because a belief may be zero or infinite.
const PRIOR_BITS: f32 = 30.0;

pub struct Link<'a> {
    pub graph: &'a Graph,
    pub message: &'a [u32],
    pub decoder: Decoder,
    pub transmitter: Transmitter<'a>,
    /// For each bit of a label, the codeword's bit that it carries in each symbol; negative for padding.
    pub carried: &'a [i64],
    pub is_iterative: bool,
}

pub struct Failure {
    pub frame: u64,
    /// Of its message.
    pub wrong_bits: u64,
}

impl Link<'_> {
    /// The failures among `frames`, in order. All up to the `enough`th are there, and perhaps some later ones.
    pub fn failures(&self, runner: &Runner, frames: Range<u64>, enough: u64) -> Result<Vec<Failure>, Interrupted> {
        let queue = Queue { next: AtomicU64::new(frames.start), end: frames.end, failed: AtomicU64::new(0), enough };
        let arch = runner.arch;
        let wiring = Wiring::new(self);
        let tasks = runner.threads.min((frames.end - frames.start).div_ceil(MAX_LANES as u64) as usize);
        let mut failures = runner.concat(tasks, f64::INFINITY, |_, pulse| {
            vectorized!(arch, |simd| {
                let mut receiver = Receiver::new(simd, self, &wiring, &queue, pulse);
                self.decoder.decode(simd, self.graph, &mut receiver, pulse);
                receiver.failures
            })
        })?;
        failures.sort_unstable_by_key(|failure| failure.frame);
        Ok(failures)
    }
}

struct Queue {
    next: AtomicU64,
    end: u64,
    failed: AtomicU64,
    enough: u64,
}

impl Queue {
    fn take(&self) -> Option<u64> {
        (self.failed.load(Relaxed) < self.enough).then(|| self.next.fetch_add(1, Relaxed)).filter(|&at| at < self.end)
    }
}

/// A bit of the codeword, and one of its places among the demapper's results.
struct Wire {
    bit: usize,
    place: usize,
}

/// Where each of the codeword's bits is among the demapper's results.
struct Wiring {
    /// A bit that is not sent has the place past the last result, which holds even odds.
    places: Vec<u32>,
    /// Bits that are sent again, with their further places.
    repeats: Vec<Wire>,
    /// Every bit that is sent, with each of its places.
    all: Vec<Wire>,
}

impl Wiring {
    fn new(link: &Link) -> Self {
        let symbols = link.transmitter.symbols;
        let padded = link.transmitter.padded();
        let unsent = (link.transmitter.bits() * padded) as u32;
        let mut places = vec![unsent; link.graph.bits];
        let mut repeats = Vec::new();
        let mut all = Vec::new();
        for (index, &bit) in link.carried.iter().enumerate().filter(|(_, bit)| **bit >= 0) {
            let bit = bit as usize;
            let place = index / symbols * padded + index % symbols;
            all.push(Wire { bit, place });
            if places[bit] == unsent {
                places[bit] = place as u32;
            } else {
                repeats.push(Wire { bit, place });
            }
        }
        Self { places, repeats, all }
    }
}

/// What iterative demapping keeps of a group of the decoder's frames: a frame in each lane.
struct Group<S: Simd> {
    signals: Bank<S, f32>,
    /// The odds that the demapper last gave.
    shares: Bank<S, f32>,
}

/// One thread's frames.
struct Receiver<'a, S: Simd> {
    simd: S,
    link: &'a Link<'a>,
    wiring: &'a Wiring,
    queue: &'a Queue,
    demapper: Demapper<'a, S>,
    /// The numbers in one frame's signal, and in its odds.
    signal_size: usize,
    odds_size: usize,
    /// The newest frame as the transmitter leaves it, and its odds: a symbol in each lane.
    signal: Bank<S, f32>,
    demapped: Bank<S, f32>,
    /// Empty unless demapping is iterative.
    groups: Vec<Group<S>>,
    /// A group's priors, and then its new odds.
    revised: Bank<S, f32>,
    /// The number of the frame in each of the decoder's lanes.
    numbers: [u64; MAX_FRAMES],
    failures: Vec<Failure>,
}

impl<'a, S: Simd> Receiver<'a, S> {
    /// Of the demapper. The decoder may have several times as many.
    const LANES: usize = Lanes::<S, f32>::COUNT;

    fn new(simd: S, link: &'a Link, wiring: &'a Wiring, queue: &'a Queue, pulse: &'a Pulse) -> Self {
        let transmitter = &link.transmitter;
        let signal_size = transmitter.rows() * transmitter.padded();
        let odds_size = transmitter.bits() * transmitter.padded();
        Self {
            simd,
            link,
            wiring,
            queue,
            demapper: Demapper::new(simd, transmitter, pulse),
            signal_size,
            odds_size,
            signal: Bank::zeros(simd, signal_size / Self::LANES),
            demapped: even_odds(simd, odds_size / Self::LANES + 1),
            groups: Vec::new(),
            revised: Bank::zeros(simd, if link.is_iterative { odds_size } else { 0 }),
            numbers: [0; MAX_FRAMES],
            failures: Vec::new(),
        }
    }
}

fn even_odds<S: Simd>(simd: S, registers: usize) -> Bank<S, f32> {
    let mut odds = Bank::zeros(simd, registers);
    odds.first(registers).values_mut().fill(1.0);
    odds
}

impl<S: Simd> Frames<S> for Receiver<'_, S> {
    #[inline(always)]
    fn start<A: Arithmetic<S>>(&mut self, arithmetic: &mut A, beliefs: &mut [A::Belief], lane: usize) -> bool {
        let Some(number) = self.queue.take() else { return false };
        self.numbers[lane] = number;
        let transmitter = &self.link.transmitter;
        let mut signal = self.signal.first(self.signal_size / Self::LANES);
        let mut demapped = self.demapped.first(self.odds_size / Self::LANES + 1);
        transmitter.send(self.simd, number, signal.values_mut());
        self.demapper.demap(&signal, transmitter.padded() / Self::LANES, &mut demapped, false);
        let demapped = &*demapped.values_mut();
        arithmetic.set_odds(beliefs, lane, self.wiring.places.iter().map(|&place| demapped[place as usize]));
        for &Wire { bit, place } in &self.wiring.repeats {
            arithmetic.add_odds(&mut beliefs[bit], lane, demapped[place]);
        }
        if self.link.is_iterative {
            if lane / Self::LANES == self.groups.len() {
                let signals = Bank::zeros(self.simd, self.signal_size);
                self.groups.push(Group { signals, shares: even_odds(self.simd, self.odds_size) });
            }
            let Group { signals, shares } = &mut self.groups[lane / Self::LANES];
            signals.first(self.signal_size).set_lane(lane % Self::LANES, signal.values_mut().iter().copied());
            shares.first(self.odds_size).set_lane(lane % Self::LANES, demapped.iter().copied());
        }
        true
    }

    /// The demapper gets each belief without the demapper's share as a prior, and its new odds replace that share.
    #[inline(always)]
    fn revise<A: Arithmetic<S>>(&mut self, arithmetic: &A, beliefs: &mut [A::Belief]) {
        let limit = splat(self.simd, PRIOR_BITS);
        for (group, Group { signals, shares }) in self.groups.iter_mut().enumerate() {
            let mut shares = shares.first(self.odds_size);
            let mut revised = self.revised.first(self.odds_size);
            revised.fill(limit * 0.0);
            for &Wire { bit, place } in &self.wiring.all {
                let prior = arithmetic.log2_odds_without(&beliefs[bit], group, shares.get(place));
                revised.set(place, prior.min(limit).max(limit * -1.0));
            }
            self.demapper.demap(&signals.first(self.signal_size), self.link.transmitter.padded(), &mut revised, true);
            for &Wire { bit, place } in &self.wiring.all {
                arithmetic.replace_share(&mut beliefs[bit], group, shares.get(place), revised.get(place));
                shares.set(place, revised.get(place));
            }
        }
    }

    #[inline(always)]
    fn finish<A: Arithmetic<S>>(&mut self, arithmetic: &mut A, beliefs: &[A::Belief], lane: usize) {
        let frame = self.numbers[lane];
        let mut wrong_bits = 0;
        let mut undecided = 0;
        for &bit in self.link.message {
            let belief = &beliefs[bit as usize];
            wrong_bits += u64::from(arithmetic.is_one(belief, lane));
            undecided += u64::from(arithmetic.is_undecided(belief, lane));
        }
        // Of a scrambled codeword, a bit that is still unknown is wrong half of the time.
        wrong_bits += self.link.transmitter.heads(frame, undecided);
        if wrong_bits > 0 {
            self.failures.push(Failure { frame, wrong_bits });
            self.queue.failed.fetch_add(1, Relaxed);
        }
    }
}
