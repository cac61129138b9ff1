//! Counts the errors of frames sent over a channel.
//!
//! Every frame is the all-zero codeword under a random scrambler, which is as good as a random codeword and needs no
//! encoder: random labels are sent, and the decoder gets the odds that each of their bits is what it was. A frame
//! depends on the seed and its number alone, and on its fades if those are given.

pub mod demapper;
mod feedback;
pub mod shuffle;
pub mod transmitter;
pub mod transpose;
mod wiring;

use super::Graph;
use super::decoder::{Arithmetic, Decoder, Ending, Frames, MAX_FRAMES, Outcome};
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::{Bank, Lanes, MAX_LANES};
use demapper::Demapper;
use feedback::{OneByOne, SideBySide, even_odds, gather};
use pulp::Simd;
use shuffle::Shuffle;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use transmitter::Transmitter;
use wiring::{Wire, Wiring};

pub struct Link<'a> {
    pub graph: &'a Graph,
    pub message: &'a [u32],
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

/// What the decoder tells the demapper.
enum Feedback<'a, S: Simd> {
    None,
    SideBySide(SideBySide<'a, S>),
    OneByOne(OneByOne<'a, S>),
}

/// One thread's frames.
struct Receiver<'a, S: Simd> {
    simd: S,
    link: &'a Link<'a>,
    wiring: &'a Wiring,
    queue: &'a Queue,
    demapper: Demapper<'a, S>,
    feedback: Feedback<'a, S>,
    /// The newest frame as the transmitter leaves it, and its odds: a symbol in each lane.
    signal: Bank<S, f32>,
    demapped: Bank<S, f32>,
    /// If the interleaver is redrawn: the newest frame's odds for each wire, and where the demapper put them.
    shuffle: Shuffle,
    shuffled: Vec<f32>,
    places: Vec<u32>,
    /// The number of the frame in each of the decoder's lanes.
    numbers: [u64; MAX_FRAMES],
    failures: Vec<Failure>,
}

impl<'a, S: Simd> Receiver<'a, S> {
    /// Of the demapper. The decoder may have several times as many.
    const LANES: usize = Lanes::<S, f32>::COUNT;

    fn new(simd: S, link: &'a Link, wiring: &'a Wiring, queue: &'a Queue, pulse: &'a Pulse) -> Self {
        let transmitter = &link.transmitter;
        let feedback = match (link.is_iterative, link.is_redrawn) {
            (false, _) => Feedback::None,
            (true, false) => Feedback::SideBySide(SideBySide::new(simd, transmitter, &wiring.all)),
            (true, true) => Feedback::OneByOne(OneByOne::new(simd, transmitter, &wiring.all)),
        };
        let shuffled_size = if link.is_redrawn { wiring.all.len() } else { 0 };
        Self {
            simd,
            link,
            wiring,
            queue,
            demapper: Demapper::new(simd, transmitter, pulse),
            feedback,
            signal: Bank::zeros(simd, transmitter.signal_size() / Self::LANES),
            demapped: even_odds(simd, transmitter.odds_size() / Self::LANES + 1),
            shuffle: Shuffle::new(transmitter.seed, shuffled_size),
            shuffled: vec![1.0; shuffled_size + 1],
            places: Vec::new(),
            numbers: [0; MAX_FRAMES],
            failures: Vec::new(),
        }
    }
}

impl<S: Simd> Frames<S> for Receiver<'_, S> {
    #[inline(always)]
    fn start<A: Arithmetic<S>>(&mut self, arithmetic: &mut A, beliefs: &mut [A::Belief], lane: usize) -> bool {
        let Some(number) = self.queue.take() else { return false };
        self.numbers[lane] = number;
        let transmitter = &self.link.transmitter;
        let mut signal = self.signal.first(transmitter.signal_size() / Self::LANES);
        let mut demapped = self.demapped.first(transmitter.odds_size() / Self::LANES + 1);
        transmitter.send(self.simd, number, signal.values_mut());
        self.demapper.demap(&signal, transmitter.padded() / Self::LANES, &mut demapped, false);
        let mut odds = &*demapped.values_mut();
        match &mut self.feedback {
            Feedback::None if self.link.is_redrawn => {
                let mut joined = 0;
                for span in &self.wiring.spans {
                    self.shuffled[joined..][..span.len()].copy_from_slice(&odds[span.clone()]);
                    joined += span.len();
                }
                self.shuffle.apply(self.simd, number, &mut self.shuffled);
                odds = &self.shuffled;
            }
            Feedback::None => {}
            Feedback::SideBySide(feedback) => feedback.start(lane, signal.values_mut(), odds),
            Feedback::OneByOne(feedback) => {
                self.places.clear();
                for span in &self.wiring.spans {
                    self.places.extend(span.start as u32..span.end as u32);
                }
                self.shuffle.apply(self.simd, number, &mut self.places);
                gather(odds, &self.places, &mut self.shuffled);
                odds = &self.shuffled;
                feedback.start(lane, &mut self.signal, &mut self.places, odds);
            }
        }
        arithmetic.set_odds(beliefs, lane, self.wiring.places.iter().map(|&place| odds[place as usize]));
        for &Wire { bit, place } in &self.wiring.repeats {
            arithmetic.add_odds(&mut beliefs[bit], lane, odds[place]);
        }
        true
    }

    #[inline(always)]
    fn revise<A: Arithmetic<S>>(&mut self, arithmetic: &A, beliefs: &mut [A::Belief], busy: u64) {
        match &mut self.feedback {
            Feedback::None => {}
            Feedback::SideBySide(feedback) => feedback.revise(&mut self.demapper, arithmetic, beliefs),
            Feedback::OneByOne(feedback) => feedback.revise(&mut self.demapper, arithmetic, beliefs, busy),
        }
    }

    #[inline(always)]
    fn finish<A: Arithmetic<S>>(&mut self, arithmetic: &mut A, beliefs: &[A::Belief], lane: usize, outcome: Outcome) {
        if outcome.ending == Ending::ZeroCodeword {
            return;
        }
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
