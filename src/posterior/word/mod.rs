//! The SNR from which a word carries its rate, for each of many draws of its fades: the boundary of an outage.
//!
//! A word's loss is the mean over its patterns of fades, sampled afresh for every draw and in two independent halves.
//! The halves' own crossings tell the caller the error of a crossing, and let it remove the bias that the error causes.

mod loss;
pub mod root;

use super::Loss;
use crate::differences::Rows;
use crate::parallel::{Interrupted, Runner};
use crate::random::Quantiles;
use loss::{Listed, Sampling, Scratch};
use pulp::Simd;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use root::{Root, falling_root};

/// So many samples share a pattern and a point sent: the `f32` lanes of the widest register.
pub const CLUSTER: usize = 16;
/// Up to so many patterns are all sampled, however few clusters were asked for.
pub const FEW_PATTERNS: usize = 8;
/// A crossing is first placed on this many times fewer clusters than a half has.
const ROUGH_THINNING: usize = 4;
/// The last step of a search, in dB, which is taken along the tangent.
const ROUGH_STEP: f64 = 0.3;
const FINE_STEP: f64 = 0.1;
/// The fall of the log-odds of the loss for each dB at a low SNR, which serves as a first guess at any.
const USUAL_SLOPE: f64 = 0.23;
/// In log-odds. A loss that only tends to its target never reaches it, whatever `f32` rounds it to.
const STRICTNESS: f64 = 2e-5;
/// Where the loss is flat, a half's tangent says no more than that its crossing is so many dB away.
const FARTHEST_HALF: f64 = 3.0;
/// Nor is its slope further than this from that of both.
const HALF_SLOPE_RATIO: f64 = 3.0;
/// Trades the cost of starting a task against an even load.
const OPERATIONS_IN_A_TASK: f64 = 2e6;

/// Points whose coordinates no others share. They are in label order, in units where N0 = 1 at 0 dB.
pub struct Part<'a> {
    pub points: Rows<'a>,
    /// Empty if the points are equally likely.
    pub probabilities: &'a [f64],
}

pub struct Word<'a> {
    /// Their coordinates follow one another.
    pub parts: Vec<Part<'a>>,
    /// For each equally long stretch of the word, the fade that every coordinate meets.
    pub patterns: &'a [i64],
    /// An entropy.
    pub loss: Loss,
    /// The loss, in bits per point, that leaves just the rate.
    pub target: f64,
    /// A point that is so many nats less likely than the one sent may be left out.
    pub margin: f64,
    /// The noise is drawn with so many times its power, and weighed back.
    pub noise_power: f64,
}

pub struct Numbers<'a> {
    /// Rows of quasi-random 32-bit fractions, for the axes of the widest part and then the point sent.
    pub digits: &'a [u32],
    pub noise: Quantiles<'a>,
    /// In each half.
    pub clusters: usize,
    /// Of the random shifts of the digits, which differ from draw to draw.
    pub seed: u64,
}

impl Numbers<'_> {
    pub fn rows_needed(&self) -> usize {
        CLUSTER * (2 * self.clusters).max(FEW_PATTERNS)
    }
}

/// The SNRs are in dB, and infinite if none is enough.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub snr_db: f64,
    pub halves_db: [f64; 2],
    /// By how many bits the loss falls for each dB there.
    pub bits_per_db: f64,
}

impl Word<'_> {
    pub fn dim(&self) -> usize {
        self.parts.iter().map(|part| part.points.width).sum()
    }

    pub fn digits_in_a_row(&self) -> usize {
        1 + self.parts.iter().map(|part| part.points.width).max().unwrap_or(0)
    }

    /// For each row of `amplitudes`, by a search that begins at its guess.
    pub fn crossings(
        &self,
        runner: &Runner,
        numbers: &Numbers,
        amplitudes: Rows,
        guesses_db: &[f64],
    ) -> Result<Vec<Crossing>, Interrupted> {
        let arch = runner.arch;
        let listed: Vec<Listed> = self.parts.iter().map(Listed::new).collect();
        let visits: usize = self.parts.iter().map(|part| (part.points.len() + 8) * (part.points.width + 8)).sum();
        let operations = (visits * numbers.clusters * CLUSTER) as f64;
        let task_size = ((OPERATIONS_IN_A_TASK / operations) as usize).max(1);
        let count = amplitudes.len();
        runner.concat(count.div_ceil(task_size), operations * count as f64, |task, pulse| {
            vectorized!(arch, |simd| {
                let mut scratch = Scratch::new(simd, self, &listed);
                let mut samplings = <[Sampling; 3]>::default();
                let mut crossings = Vec::with_capacity(task_size);
                for (draw, &guess_db) in guesses_db.iter().enumerate().skip(task * task_size).take(task_size) {
                    let mut rng = Xoshiro256PlusPlus::seed_from_u64(numbers.seed.wrapping_add(draw as u64));
                    let counts = [(numbers.clusters / ROUGH_THINNING).max(2), numbers.clusters, numbers.clusters];
                    for (sampling, clusters) in samplings.iter_mut().zip(counts) {
                        sampling.draw(self, &listed, numbers, clusters, &mut rng);
                    }
                    let alive = || operations < OPERATIONS_IN_A_TASK || pulse.alive();
                    let fades = amplitudes.row(draw);
                    crossings.push(self.crossing(&mut scratch, &samplings, fades, guess_db, &alive));
                }
                crossings
            })
        })
    }

    fn crossing<S: Simd>(
        &self,
        scratch: &mut Scratch<S>,
        [rough, halves @ ..]: &[Sampling; 3],
        fades: &[f64],
        guess_db: f64,
        alive: &dyn Fn() -> bool,
    ) -> Crossing {
        // The log-odds of the share of the bits that is lost are nearly straight in dB.
        let bits: f64 = self.parts.iter().map(|part| (part.points.len() as f64).log2()).sum();
        let log_odds = |loss: f64| (loss.max(1e-12) / (bits - loss).max(1e-9)).ln();
        let excess = |loss: f64| log_odds(loss) - log_odds(self.target) + STRICTNESS;
        let rough_excess = |snr_db| excess(scratch.mean_loss(rough, fades, snr_db, alive));
        let start = Root { place: guess_db, slope: USUAL_SLOPE };
        let start = falling_root(rough_excess, start, ROUGH_STEP);
        let mut secant = [(f64::NAN, [0.0; 2]); 2];
        let fine_excess = |snr_db| {
            let losses = halves.each_ref().map(|half| scratch.mean_loss(half, fades, snr_db, alive));
            secant = [secant[1], (snr_db, losses)];
            excess((losses[0] + losses[1]) / 2.0)
        };
        let Root { place, slope } = falling_root(fine_excess, start, FINE_STEP);
        // Each half follows its own secant, since an error in the slope is part of the bias.
        let [(before_db, before), (last_db, last)] = secant;
        let half_db = |half: usize| {
            let fall = (excess(before[half]) - excess(last[half])) / (last_db - before_db);
            let fall = fall.max(slope / HALF_SLOPE_RATIO).min(slope * HALF_SLOPE_RATIO);
            (last_db + excess(last[half]) / fall).clamp(place - FARTHEST_HALF, place + FARTHEST_HALF)
        };
        let bits_per_db = slope * self.target * (bits - self.target) / bits;
        Crossing { snr_db: place, halves_db: [0, 1].map(half_db), bits_per_db }
    }
}
