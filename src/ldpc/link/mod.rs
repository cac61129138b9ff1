//! Counts the errors of frames sent over a channel.
//!
//! Every frame is the all-zero codeword under a random scrambler, which is as good as a random codeword and needs no
//! encoder: random labels are sent, and the decoder gets the odds that each of their bits is what it was. A frame
//! depends on the seed and its number alone, and on its fades if those are given.

pub mod demapper;
mod feedback;
pub mod shuffle;
pub mod transmitter;
mod wiring;

use super::Graph;
use super::decoder::{Arithmetic, Decoder, Ending, Frames, MAX_FRAMES, Outcome, with_arithmetic};
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::{Bank, Lanes};
use demapper::{Demapper, Rule};
use feedback::{Feedback, gather};
use pulp::Simd;
use shuffle::Shuffle;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use transmitter::Transmitter;
use wiring::{Wire, Wiring};

pub struct Link<'a> {
    pub graph: &'a Graph,
    /// In rising order.
    pub message: &'a [u32],
    pub demapper: Rule,
    pub decoder: Decoder,
    pub transmitter: Transmitter<'a>,
    /// For each bit of a label, the codeword's bit that it carries in each symbol. Negative ones pad the last.
    pub carried: &'a [i64],
    /// Whether each frame permutes the bits carried afresh. The padding stays in its place.
    pub is_redrawn: bool,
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
        let count = (frames.end - frames.start).min(u32::MAX.into()) as usize;
        let tasks = self.decoder.tasks(self.graph, count, runner.threads);
        let mut failures = runner.concat(tasks, f64::INFINITY, |_, pulse| {
            vectorized!(arch, |simd| with_arithmetic!(self.decoder.arithmetic, simd, self.graph, |arithmetic| {
                let mut receiver = Receiver::new(simd, arithmetic, self, &wiring, &queue, pulse);
                self.decoder.decode(simd, arithmetic, self.graph, (&mut receiver, count.div_ceil(tasks)), pulse);
                receiver.failures
            }))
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

/// One thread's frames.
struct Receiver<'a, S: Simd, A: Arithmetic<S>> {
    simd: S,
    arithmetic: A,
    link: &'a Link<'a>,
    wiring: &'a Wiring,
    queue: &'a Queue,
    demapper: Demapper<'a, S>,
    feedback: Option<Feedback<'a, S, A>>,
    /// The newest frame as the transmitter leaves it, and its odds: a symbol in each lane. Even odds follow those.
    signal: Bank<S, f32>,
    demapped: Bank<S, f32>,
    /// If the interleaver is redrawn: the newest frame's odds for each wire, and where the demapper put them.
    shuffle: Shuffle,
    shuffled: Vec<f32>,
    places: Vec<u32>,
    /// The odds of each bit of the newest codeword.
    by_bit: Vec<f32>,
    /// The number of the frame in each of the decoder's lanes.
    numbers: [u64; MAX_FRAMES],
    failures: Vec<Failure>,
}

impl<'a, S: Simd, A: Arithmetic<S>> Receiver<'a, S, A> {
    /// Of the demapper.
    const LANES: usize = Lanes::<S, f32>::COUNT;

    fn new(simd: S, arithmetic: A, link: &'a Link, wiring: &'a Wiring, queue: &'a Queue, pulse: &'a Pulse) -> Self {
        let transmitter = &link.transmitter;
        let shuffled_size = if link.is_redrawn { wiring.all.len() } else { 0 };
        let odds_registers = transmitter.odds_size() / Self::LANES + 1;
        let mut demapped = Bank::zeros(simd, odds_registers);
        demapped.first(odds_registers).values_mut().fill(1.0);
        Self {
            simd,
            arithmetic,
            link,
            wiring,
            queue,
            demapper: Demapper::new(simd, transmitter, link.demapper, pulse),
            feedback: link.is_iterative.then(|| Feedback::new(simd, arithmetic, transmitter, &wiring.spans)),
            signal: Bank::zeros(simd, transmitter.signal_size() / Self::LANES),
            demapped,
            shuffle: Shuffle::new(transmitter.seed, shuffled_size),
            shuffled: vec![1.0; shuffled_size + 1],
            places: Vec::new(),
            by_bit: vec![1.0; link.graph.bits],
            numbers: [0; MAX_FRAMES],
            failures: Vec::new(),
        }
    }

    /// Sends a frame, and sets the beliefs from what is received.
    #[inline(always)]
    fn receive(&mut self, lane: usize, number: u64, beliefs: &mut [A::Value]) {
        let transmitter = &self.link.transmitter;
        let wiring = self.wiring;
        let mut signal = self.signal.first(transmitter.signal_size() / Self::LANES);
        let mut demapped = self.demapped.first(transmitter.odds_size() / Self::LANES + 1);
        transmitter.send(self.simd, number, signal.values_mut());
        self.demapper.demap(&signal, &mut demapped, false);
        let mut odds = demapped.values();
        match (&mut self.feedback, self.link.is_redrawn) {
            (None, false) => {}
            (None, true) => {
                let mut joined = 0;
                for span in &wiring.spans {
                    self.shuffled[joined..][..span.len()].copy_from_slice(&odds[span.clone()]);
                    joined += span.len();
                }
                self.shuffle.apply(self.simd, number, &mut self.shuffled);
                odds = &self.shuffled;
            }
            (Some(feedback), false) => {
                feedback.start(lane, &mut self.signal, odds, wiring.all.iter().map(|wire| [wire.bit, wire.place]));
            }
            (Some(feedback), true) => {
                self.places.clear();
                for span in &wiring.spans {
                    self.places.extend(span.start as u32..span.end as u32);
                }
                self.shuffle.apply(self.simd, number, &mut self.places);
                let wires = wiring.all.iter().zip(&self.places).map(|(wire, &place)| [wire.bit, place as usize]);
                feedback.start(lane, &mut self.signal, odds, wires);
                gather(odds, &self.places, &mut self.shuffled);
                odds = &self.shuffled;
            }
        }
        if !wiring.is_straight {
            gather(odds, &wiring.places, &mut self.by_bit);
            for &Wire { bit, place } in &wiring.repeats {
                self.by_bit[bit] *= odds[place];
            }
            odds = &self.by_bit;
        }
        self.arithmetic.of_odds(&odds[..beliefs.len()], beliefs);
    }
}

impl<S: Simd, A: Arithmetic<S>> Frames<A::Value> for Receiver<'_, S, A> {
    fn start(&mut self, lane: usize, beliefs: &mut [A::Value]) -> bool {
        let Some(number) = self.queue.take() else { return false };
        self.numbers[lane] = number;
        apart!(self.simd, self.receive(lane, number, beliefs));
        true
    }

    fn revises(&self) -> bool {
        self.feedback.is_some()
    }

    fn revise(&mut self, lane: usize, beliefs: &mut [A::Value]) {
        if let Some(feedback) = &mut self.feedback {
            feedback.revise(&mut self.demapper, lane, beliefs);
        }
    }

    fn bits_wanted(&self, _lane: usize, ending: Ending) -> usize {
        if ending == Ending::ZeroCodeword { 0 } else { self.link.message.last().map_or(0, |&bit| bit as usize + 1) }
    }

    fn finish(&mut self, lane: usize, beliefs: &[A::Value], outcome: Outcome) {
        if outcome.ending == Ending::ZeroCodeword {
            return;
        }
        let frame = self.numbers[lane];
        let mut wrong_bits = 0;
        let mut undecided = 0;
        for &bit in self.link.message {
            let sign = self.arithmetic.sign(beliefs[bit as usize]);
            wrong_bits += u64::from(sign < 0);
            undecided += u64::from(sign == 0);
        }
        // Of a scrambled codeword, a bit that is still unknown is wrong half of the time.
        wrong_bits += self.link.transmitter.heads(frame, undecided);
        if wrong_bits > 0 {
            self.failures.push(Failure { frame, wrong_bits });
            self.queue.failed.fetch_add(1, Relaxed);
        }
    }
}
