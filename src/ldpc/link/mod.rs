//! Counts the errors of frames sent over a channel.
//!
//! Every frame is the all-zero word under a random scrambler, which is as good as a random word and needs no encoder:
//! random labels are sent, and the decoder gets the odds that each of their bits is what it was. A frame depends on
//! the seed and its number alone.

pub mod demapper;
pub mod transmitter;

use super::Graph;
use super::decoder::{Frames, Odds, Schedule, TIE, decode, flushed};
use crate::elementary::log2;
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::{Bank, Lanes, MAX_LANES, splat};
use demapper::Demapper;
use pulp::Simd;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use transmitter::Transmitter;

/// The demapper's priors are held within this, in log2 odds.
const PRIOR_BITS: f32 = 30.0;

pub struct Link<'a> {
    pub graph: &'a Graph,
    pub message: &'a [u32],
    pub schedule: Schedule,
    pub transmitter: Transmitter<'a>,
    /// For each bit of a label, the word's bit that it carries in each symbol; negative for padding.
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
        let (arch, wiring) = (runner.arch, Wiring::new(self));
        let tasks = runner.threads.min((frames.end - frames.start).div_ceil(MAX_LANES as u64) as usize);
        let mut failures = runner.concat(tasks, f64::INFINITY, |_, pulse| {
            vectorized!(arch, |simd| {
                let mut receiver = Receiver::new(simd, self, &wiring, &queue, pulse);
                decode(simd, self.graph, self.schedule, &mut receiver, pulse);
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

/// Where each of the word's bits is among the demapper's results.
struct Wiring {
    /// A bit that is not sent has the place past the last result, which holds even odds.
    places: Vec<u32>,
    /// Bits that are sent again, with their further places.
    repeats: Vec<(usize, usize)>,
    /// Every bit that is sent, with each of its places.
    all: Vec<(usize, usize)>,
}

impl Wiring {
    fn new(link: &Link) -> Self {
        let (symbols, padded) = (link.transmitter.symbols, link.transmitter.padded());
        let unsent = (link.transmitter.bits() * padded) as u32;
        let (mut places, mut repeats, mut all) = (vec![unsent; link.graph.bits], Vec::new(), Vec::new());
        for (index, &bit) in link.carried.iter().enumerate().filter(|(_, bit)| **bit >= 0) {
            let (bit, place) = (bit as usize, index / symbols * padded + index % symbols);
            all.push((bit, place));
            if places[bit] == unsent {
                places[bit] = place as u32;
            } else {
                repeats.push((bit, place));
            }
        }
        Self { places, repeats, all }
    }
}

/// One thread's frames.
struct Receiver<'a, S: Simd> {
    simd: S,
    link: &'a Link<'a>,
    wiring: &'a Wiring,
    queue: &'a Queue,
    demapper: Demapper<'a, S>,
    /// The newest frame as the transmitter leaves it, and its odds: a symbol in each lane.
    signal: Bank<S, f32>,
    demapped: Bank<S, f32>,
    /// For iterative demapping, the same of every frame in the decoder: a frame in each lane.
    signals: Bank<S, f32>,
    shares: Bank<S, f32>,
    revised: Bank<S, f32>,
    numbers: [u64; 2 * MAX_LANES],
    failures: Vec<Failure>,
}

impl<'a, S: Simd> Receiver<'a, S> {
    const LANES: usize = Lanes::<S, f32>::COUNT;

    fn new(simd: S, link: &'a Link, wiring: &'a Wiring, queue: &'a Queue, pulse: &'a Pulse) -> Self {
        let (transmitter, kept) = (&link.transmitter, usize::from(link.is_iterative));
        let (signal_size, demapped_size) = Self::sizes(transmitter);
        let mut shares = Bank::zeros(simd, kept * demapped_size);
        shares.first(kept * demapped_size).values_mut().fill(1.0);
        let mut demapped = Bank::zeros(simd, demapped_size / Self::LANES + 1);
        demapped.first(demapped_size / Self::LANES + 1).values_mut().fill(1.0);
        Self {
            simd,
            link,
            wiring,
            queue,
            demapper: Demapper::new(simd, transmitter, pulse),
            signal: Bank::zeros(simd, signal_size / Self::LANES),
            demapped,
            signals: Bank::zeros(simd, kept * signal_size),
            shares,
            revised: Bank::zeros(simd, kept * demapped_size),
            numbers: [0; 2 * MAX_LANES],
            failures: Vec::new(),
        }
    }

    /// The numbers in one frame's signal, and in its odds.
    fn sizes(transmitter: &Transmitter) -> (usize, usize) {
        (transmitter.rows() * transmitter.padded(), transmitter.bits() * transmitter.padded())
    }
}

impl<S: Simd> Frames<S> for Receiver<'_, S> {
    #[inline(always)]
    fn start(&mut self, lane: usize, odds: &mut Odds<S>) -> bool {
        let Some(number) = self.queue.take() else { return false };
        self.numbers[lane] = number;
        let (transmitter, (signal_size, demapped_size)) = (&self.link.transmitter, Self::sizes(&self.link.transmitter));
        let mut signal = self.signal.first(signal_size / Self::LANES);
        let mut demapped = self.demapped.first(demapped_size / Self::LANES + 1);
        transmitter.send(self.simd, number, signal.values_mut());
        self.demapper.demap(&signal, transmitter.padded() / Self::LANES, &mut demapped, false);
        let demapped = &*demapped.values_mut();
        odds.set_lane(lane, self.wiring.places.iter().map(|&place| demapped[place as usize]));
        for &(bit, place) in &self.wiring.repeats {
            odds.values_mut()[bit * Self::LANES + lane] *= demapped[place];
        }
        if self.link.is_iterative {
            self.signals.first(signal_size).set_lane(lane, signal.values_mut().iter().copied());
            self.shares.first(demapped_size).set_lane(lane, demapped.iter().copied());
        }
        true
    }

    /// The demapper gets each belief without its own share as a prior, and its new odds replace that share.
    #[inline(always)]
    fn revise(&mut self, odds: &mut Odds<S>) {
        if !self.link.is_iterative {
            return;
        }
        let (transmitter, (signal_size, demapped_size)) = (&self.link.transmitter, Self::sizes(&self.link.transmitter));
        let (mut shares, mut revised) = (self.shares.first(demapped_size), self.revised.first(demapped_size));
        let limit = splat(self.simd, PRIOR_BITS);
        revised.fill(limit * 0.0);
        for &(bit, place) in &self.wiring.all {
            revised.set(place, log2(odds.get(bit) / shares.get(place)).min(limit).max(limit * -1.0));
        }
        self.demapper.demap(&self.signals.first(signal_size), transmitter.padded(), &mut revised, true);
        for &(bit, place) in &self.wiring.all {
            odds.set(bit, flushed(odds.get(bit) * (revised.get(place) / shares.get(place))));
            shares.set(place, revised.get(place));
        }
    }

    #[inline(always)]
    fn finish(&mut self, lane: usize, odds: &Odds<S>) {
        let (mut wrong, mut ties) = (0, 0u64);
        for &bit in self.link.message {
            let own = odds.value(bit as usize, lane);
            wrong += u64::from(own < 1.0 - TIE);
            ties += u64::from((own - 1.0).abs() <= TIE);
        }
        // Of a scrambled word, a bit that is still unknown is wrong half of the time.
        wrong += self.link.transmitter.heads(self.numbers[lane], ties);
        if wrong > 0 {
            self.failures.push(Failure { frame: self.numbers[lane], wrong_bits: wrong });
            self.queue.failed.fetch_add(1, Relaxed);
        }
    }
}
