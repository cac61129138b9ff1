//! Swaps pairs of labels while that lowers the sum of the bits' entropies.
//!
//! Entropy is concave, so a swap never gains more than flipping each of its bits alone would. A table of those
//! flips therefore rules out nearly all pairs, and only the rest are measured.

use super::{Column, Columns, Swapped};
use crate::elementary::log2;
use crate::parallel::{Interrupted, Runner};
use crate::simd::{Lanes, load, splat};
use pulp::Simd;

/// So many of each point's most promising partners are measured in a pass. Trades its time against missed swaps.
const PARTNERS: usize = 12;
/// Trades the cost of starting a task against an even load on the threads.
const POINTS_IN_A_TASK: usize = 16;
/// Gains below this share of the loss for each point are rounding.
const LEAST_GAIN: f32 = 1e-4;

struct Labelling<'a> {
    table: &'a Columns,
    labels: Vec<u32>,
    bits: usize,
    /// For each bit and sample, the probability of a 1, and its entropy.
    ones: Vec<Vec<f32>>,
    entropies: Vec<Vec<f32>>,
}

#[inline(always)]
fn entropy<S: Simd>(probability: Lanes<S, f32>) -> Lanes<S, f32> {
    let one = probability.constant(1.0);
    let least = probability.constant(1e-12);
    let p = probability.max(least);
    let q = (one - probability).max(least);
    (p * log2(p) + q * log2(q)) * -1.0
}

impl Columns {
    /// Swaps for at most so many passes.
    pub fn improve(&self, runner: &Runner, labels: &[u32], passes: usize) -> Result<Swapped, Interrupted> {
        let arch = runner.arch;
        let size = labels.len();
        let bits = labels.len().ilog2() as usize;
        let zeros = vec![vec![0.0; self.weights.len()]; bits];
        let mut state = Labelling { table: self, labels: labels.to_vec(), bits, ones: zeros.clone(), entropies: zeros };
        let operations =
            (20 * bits * self.columns.iter().map(|column| column.probabilities.len()).sum::<usize>()) as f64;
        let tasks = size.div_ceil(POINTS_IN_A_TASK);
        let points = |task: usize| task * POINTS_IN_A_TASK..size.min((task + 1) * POINTS_IN_A_TASK);
        let mut loss = vectorized!(arch, |simd| state.refresh(simd));
        for _ in 0..passes {
            let least = LEAST_GAIN * loss as f32 / size as f32;
            let flips = runner
                .concat(tasks, operations, |task, _| vectorized!(arch, |simd| state.flips(simd, points(task))))?;
            let mut swaps = runner.concat(tasks, 4.0 * operations, |task, _| {
                let pairs = points(task).flat_map(|first| state.promising(first, &flips, least));
                let measured = pairs.map(|pair| (vectorized!(arch, |simd| state.change(simd, pair)), pair));
                measured.filter(|&(change, _)| change < -least).collect()
            })?;
            if swaps.is_empty() {
                break;
            }
            swaps.sort_by(|a, b| a.0.total_cmp(&b.0));
            loss = vectorized!(arch, |simd| {
                for &(_, pair) in &swaps {
                    // Earlier swaps may have changed its worth.
                    if state.change(simd, pair) < -least {
                        state.swap(simd, pair);
                    }
                }
                state.refresh(simd)
            });
        }
        Ok(Swapped { labels: state.labels, losses: vec![loss] })
    }
}

impl Labelling<'_> {
    /// Adds `sign` times a point's probabilities to those of a bit.
    #[inline(always)]
    fn shift<S: Simd>(&mut self, simd: S, point: usize, bit: usize, sign: f64) {
        let lanes = Lanes::<S, f32>::COUNT;
        let Column { blocks, probabilities } = &self.table.columns[point];
        for (&block, probabilities) in blocks.iter().zip(probabilities.chunks_exact(lanes)) {
            let ones = &mut self.ones[bit][block as usize * lanes..];
            (load(simd, ones) + load(simd, probabilities) * sign).store(ones);
        }
    }

    /// Works everything out afresh, and returns the loss.
    #[inline(never)]
    fn refresh<S: Simd>(&mut self, simd: S) -> f64 {
        apart!(simd, {
            let lanes = Lanes::<S, f32>::COUNT;
            let mut loss = 0.0;
            for bit in 0..self.bits {
                self.ones[bit].fill(0.0);
                for point in 0..self.labels.len() {
                    if self.labels[point] >> bit & 1 == 1 {
                        self.shift(simd, point, bit, 1.0);
                    }
                }
                for at in (0..self.table.weights.len()).step_by(lanes) {
                    let entropies = entropy(load(simd, &self.ones[bit][at..]));
                    entropies.store(&mut self.entropies[bit][at..]);
                    loss += f64::from((entropies * load(simd, &self.table.weights[at..])).sum());
                }
            }
            loss
        })
    }

    /// The weighted change of a bit's entropy in one block, if its probability of a 1 grew by `step`.
    #[inline(always)]
    fn rise<S: Simd>(&self, simd: S, bit: usize, block: u32, step: Lanes<S, f32>) -> Lanes<S, f32> {
        let at = block as usize * Lanes::<S, f32>::COUNT;
        let change = entropy(load(simd, &self.ones[bit][at..]) + step) - load(simd, &self.entropies[bit][at..]);
        change * load(simd, &self.table.weights[at..])
    }

    #[inline(always)]
    fn sign_of_flip(&self, point: usize, bit: usize) -> f64 {
        1.0 - 2.0 * f64::from(self.labels[point] >> bit & 1)
    }

    /// For each of these points and each bit, the change of the loss if that alone were flipped.
    #[inline(always)]
    fn flips<S: Simd>(&self, simd: S, points: std::ops::Range<usize>) -> Vec<f32> {
        let mut flips = Vec::new();
        for point in points {
            let Column { blocks, probabilities } = &self.table.columns[point];
            for bit in 0..self.bits {
                let sign = self.sign_of_flip(point, bit);
                let mut sum = splat(simd, 0f32);
                for (&block, probabilities) in blocks.iter().zip(probabilities.chunks_exact(Lanes::<S, f32>::COUNT)) {
                    sum = sum + self.rise(simd, bit, block, load(simd, probabilities) * sign);
                }
                flips.push(sum.sum());
            }
        }
        flips
    }

    fn promising(&self, first: usize, flips: &[f32], least: f32) -> Vec<[usize; 2]> {
        let bound = |second: usize| {
            let differing = self.labels[first] ^ self.labels[second];
            let mut sum = 0.0;
            for (bit, (of_first, of_second)) in
                flips[first * self.bits..][..self.bits].iter().zip(&flips[second * self.bits..]).enumerate()
            {
                sum += (of_first + of_second) * (differing >> bit & 1) as f32;
            }
            (sum, second)
        };
        let mut partners: Vec<_> = (0..first).map(bound).filter(|&(sum, _)| sum < -least).collect();
        partners.sort_by(|a, b| a.0.total_cmp(&b.0));
        partners.iter().take(PARTNERS).map(|&(_, second)| [first, second]).collect()
    }

    /// The change of the loss if two points swapped their labels.
    #[inline(never)]
    fn change<S: Simd>(&self, simd: S, pair: [usize; 2]) -> f32 {
        apart!(simd, {
            let lanes = Lanes::<S, f32>::COUNT;
            let zero = splat(simd, 0f32);
            let columns = pair.map(|point| &self.table.columns[point]);
            let mut places = [0, 0];
            let mut sum = zero;
            loop {
                let next = [0, 1].map(|side| columns[side].blocks.get(places[side]).copied().unwrap_or(u32::MAX));
                let block = next[0].min(next[1]);
                let mut step = zero;
                if block == u32::MAX {
                    break sum.sum();
                }
                for (side, sign) in [(0, 1.0), (1, -1.0)] {
                    if next[side] == block {
                        step = step + load(simd, &columns[side].probabilities[places[side] * lanes..]) * sign;
                        places[side] += 1;
                    }
                }
                let mut differing = self.labels[pair[0]] ^ self.labels[pair[1]];
                while differing != 0 {
                    let bit = differing.trailing_zeros() as usize;
                    differing &= differing - 1;
                    sum = sum + self.rise(simd, bit, block, step * self.sign_of_flip(pair[0], bit));
                }
            }
        })
    }

    #[inline(always)]
    fn swap<S: Simd>(&mut self, simd: S, pair: [usize; 2]) {
        let lanes = Lanes::<S, f32>::COUNT;
        let differing = self.labels[pair[0]] ^ self.labels[pair[1]];
        for bit in (0..self.bits).filter(|bit| differing >> bit & 1 == 1) {
            for point in pair {
                self.shift(simd, point, bit, self.sign_of_flip(point, bit));
            }
            for point in pair {
                for &block in &self.table.columns[point].blocks {
                    let at = block as usize * lanes;
                    entropy(load(simd, &self.ones[bit][at..])).store(&mut self.entropies[bit][at..]);
                }
            }
        }
        self.labels.swap(pair[0], pair[1]);
    }
}
