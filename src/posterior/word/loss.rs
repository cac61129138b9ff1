//! A word's sampled loss under given fades. A register holds samples of the noise that share the point sent and the
//! fades, so one pass over the points finds those that matter to all its lanes.

use super::{CLUSTER, FEW_PATTERNS, Numbers, Part, Word};
use crate::elementary::{log2, normal_exp2};
use crate::posterior::{Loss, bit_entropy, sums_by_bit};
use crate::simd::{Lanes, known, load, splat};
use pulp::Simd;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt};
use std::f64::consts::LOG2_E;

/// Likelihoods are kept within so many octaves of that of the point sent, so that their sums fit `f32`.
const OCTAVES: f64 = 80.0;
/// Faded coordinates stop here, where their squares still fit `f32`.
const LARGEST: f64 = 1e15;

/// A part as the loops read it. Lengths are scaled so that a squared distance is minus log2 of a likelihood.
pub struct Listed {
    size: usize,
    dim: usize,
    /// The size, rounded up to whole registers.
    padded: usize,
    /// Axis by axis.
    coordinates: Vec<f32>,
    /// How many bits less likely each point is than the likeliest.
    costs: Vec<f32>,
    /// The probability of each point and of all before it; empty if they are equally likely.
    cumulative: Vec<f64>,
    largest_gain: f64,
}

impl Listed {
    pub fn new(Part { points, probabilities }: &Part) -> Self {
        let size = points.len();
        let padded = size.next_multiple_of(CLUSTER);
        let mut coordinates = vec![0.0; padded * points.width];
        for (label, point) in points.iter().enumerate() {
            for (axis, coordinate) in point.iter().enumerate() {
                coordinates[axis * padded + label] = (coordinate * LOG2_E.sqrt()) as f32;
            }
        }
        let likeliest = probabilities.iter().copied().fold(0.0, f64::max);
        let mut costs: Vec<f32> = probabilities.iter().map(|p| (likeliest / p).log2().min(1e30) as f32).collect();
        costs.resize(padded, 0.0);
        let running_total = |total: &mut f64, probability: &f64| {
            *total += probability;
            Some(*total)
        };
        let cumulative = probabilities.iter().scan(0.0, running_total).collect();
        let largest_gain = LARGEST / points.largest_square().sqrt().max(1.0);
        Self { size, dim: points.width, padded, coordinates, costs, cumulative, largest_gain }
    }

    #[inline(always)]
    fn point_of(&self, digit: u32) -> usize {
        let depth = (f64::from(digit) + 0.5) / (1u64 << 32) as f64;
        match self.cumulative.last() {
            None => (depth * self.size as f64) as usize,
            Some(total) => self.cumulative.partition_point(|&end| end < depth * total),
        }
    }
}

struct Cluster {
    pattern: usize,
    sent: usize,
    /// The squared faded distance from the point sent within which a point may matter.
    reach: f32,
}

/// Equally many clusters for each part in turn.
#[derive(Default)]
pub struct Sampling {
    clusters: Vec<Cluster>,
    /// For each cluster, a run of `CLUSTER` values for each axis, which is twice the noise, and then one of weights.
    values: Vec<f32>,
    /// For each cluster of one part, the digit that picks the point sent.
    picks: Vec<u32>,
}

impl Sampling {
    /// Every pattern gets a run of clusters; or if they are too many, evenly spaced ones get one.
    #[inline(always)]
    pub fn draw(
        &mut self,
        word: &Word,
        parts: &[Listed],
        numbers: &Numbers,
        count: usize,
        rng: &mut Xoshiro256PlusPlus,
    ) {
        let patterns = word.patterns.len() / word.dim();
        let used = patterns.min(count.max(FEW_PATTERNS));
        let run = count.div_ceil(used).next_power_of_two().min(numbers.rows_needed() / CLUSTER / used);
        let width = word.digits_in_a_row();
        let loudness = 2.0 * (word.noise_power * LOG2_E).sqrt();
        self.clusters.clear();
        self.values.clear();
        for part in parts {
            let offset = rng.random_range(0..patterns);
            let sent_shift = rng.next_u32();
            let start = self.values.len();
            let stride = (part.dim + 1) * CLUSTER;
            self.values.resize(start + used * run * stride, 1.0);
            for axis in 0..part.dim {
                let shift = rng.next_u32();
                let digits = numbers.digits.chunks_exact(CLUSTER * width);
                for (values, digits) in self.values[start..].chunks_exact_mut(stride).zip(digits) {
                    for (value, row) in values[axis * CLUSTER..][..CLUSTER].iter_mut().zip(digits.chunks_exact(width)) {
                        *value = (numbers.noise.of_digit(row[axis] ^ shift) * loudness) as f32;
                    }
                }
            }
            // A point's clusters then follow one another, and so their noise is an even run of the sequence.
            self.picks.clear();
            self.picks
                .extend(numbers.digits.chunks_exact(width).take(used * run).map(|row| row[width - 1] ^ sent_shift));
            self.picks.chunks_exact_mut(run).for_each(<[u32]>::sort_unstable);
            for (index, values) in self.values[start..].chunks_exact_mut(stride).enumerate() {
                let (noise, weights) = values.split_at_mut(part.dim * CLUSTER);
                let mut squares = [0f32; CLUSTER];
                for axis in noise.as_chunks::<CLUSTER>().0 {
                    for (square, doubled) in squares.iter_mut().zip(axis) {
                        *square += doubled * doubled / 4.0;
                    }
                }
                if word.noise_power != 1.0 {
                    let spread = part.dim as f64 / 2.0 * word.noise_power.log2();
                    for (weight, &square) in weights.iter_mut().zip(&squares) {
                        *weight = (spread - f64::from(square) * (1.0 - word.noise_power.recip())).exp2() as f32;
                    }
                }
                let loudest = squares.iter().fold(0f32, |most, &square| if square > most { square } else { most });
                let sent = part.point_of(self.picks[index]);
                let reach = loudest.sqrt() + (loudest + (word.margin * LOG2_E) as f32 + part.costs[sent]).sqrt();
                self.clusters.push(Cluster {
                    pattern: (index / run * patterns + offset) / used,
                    sent,
                    reach: reach * reach,
                });
            }
        }
    }
}

/// log2 of a point's likelihood over that of the point sent. Its `differences` lie `stride` apart.
#[inline(always)]
fn exponent_of<S: Simd>(simd: S, differences: &[f32], stride: usize, noise: &[f32], dim: usize) -> Lanes<S, f32> {
    let mut exponent = splat(simd, differences[dim * stride]);
    for axis in 0..dim {
        exponent = splat(simd, differences[axis * stride]).mul_add(load(simd, &noise[axis * CLUSTER..]), exponent);
    }
    exponent.max(exponent.constant(-OCTAVES)).min(exponent.constant(OCTAVES))
}

pub struct Scratch<'a, S: Simd> {
    simd: S,
    word: &'a Word<'a>,
    parts: &'a [Listed],
    /// The faded differences from the point sent, axis by axis; and then log2 of the likelihoods without noise.
    differences: Vec<f32>,
    /// The labels of the points that may matter.
    near: Vec<u32>,
    /// A label's high bits pick one slot, and its low bits one of the others. Two sums a point then give every bit's.
    halves: Vec<Lanes<S, f32>>,
    by_bit: Vec<[Lanes<S, f32>; 2]>,
    /// For each axis, the gain and the coordinate sent.
    axes: Vec<[f32; 2]>,
}

impl<'a, S: Simd> Scratch<'a, S> {
    pub fn new(simd: S, word: &'a Word<'a>, parts: &'a [Listed]) -> Self {
        let zero = splat(simd, 0f32);
        let padded = parts.iter().map(|part| part.padded).max().unwrap_or(CLUSTER);
        Self {
            simd,
            word,
            parts,
            differences: vec![0.0; padded * word.digits_in_a_row()],
            near: vec![0; padded],
            halves: vec![zero; 2 << padded.ilog2().div_ceil(2)],
            by_bit: vec![[zero; 2]; padded.ilog2() as usize],
            axes: vec![[0.0; 2]; word.dim()],
        }
    }

    /// In bits per point.
    #[inline(never)]
    pub fn mean_loss(&mut self, sampling: &Sampling, fades: &[f64], snr_db: f64, alive: &dyn Fn() -> bool) -> f64 {
        apart!(self.simd, {
            let scale = 10f64.powf(snr_db / 20.0);
            let count = sampling.clusters.len() / self.parts.len();
            let dim = self.word.dim();
            let mut values = &sampling.values[..];
            let mut first_axis = 0;
            let mut total = 0.0;
            for (part, clusters) in self.parts.iter().zip(sampling.clusters.chunks_exact(count)) {
                for (index, cluster) in clusters.iter().enumerate() {
                    if index % 256 == 0 && !alive() {
                        return self.word.target;
                    }
                    let met = &self.word.patterns[cluster.pattern * dim + first_axis..][..part.dim];
                    for (axis, (slot, &fade)) in self.axes.iter_mut().zip(met).enumerate() {
                        let gain = (fades[fade as usize] * scale).min(part.largest_gain);
                        *slot = [gain as f32, part.coordinates[axis * part.padded + cluster.sent]];
                    }
                    let (noise, rest) = values.split_at((part.dim + 1) * CLUSTER);
                    let dim = if Lanes::<S, f32>::COUNT > 1 { part.dim } else { 0 };
                    total += unrolled!(N = dim, [1, 2, 4], self.cluster_loss::<N>(part, cluster, noise));
                    values = rest;
                }
                first_axis += part.dim;
            }
            total / (count * CLUSTER) as f64
        })
    }

    #[inline(always)]
    fn cluster_loss<const N: usize>(&mut self, part: &Listed, cluster: &Cluster, noise: &[f32]) -> f64 {
        let simd = self.simd;
        let dim = known::<N>(part.dim);
        let count = self.find_near::<N>(part, cluster);
        let zero = splat(simd, 0f32);
        let bits = part.size.ilog2() as usize;
        let low_bits = bits / 2;
        let highs = 1 << (bits - low_bits);
        let differences = &self.differences[..(dim + 1) * part.padded];
        let mut total = zero;
        for lane in (0..CLUSTER).step_by(Lanes::<S, f32>::COUNT) {
            let noise = &noise[lane..];
            let loss = if self.word.loss == Loss::BitEntropy {
                let (high, low) = self.halves[..highs + (1 << low_bits)].split_at_mut(highs);
                high.fill(zero);
                low.fill(zero);
                for &label in &self.near[..count] {
                    let likelihood =
                        normal_exp2(exponent_of(simd, &differences[label as usize..], part.padded, noise, dim));
                    for slot in
                        [&mut high[label as usize >> low_bits], &mut low[label as usize & ((1 << low_bits) - 1)]]
                    {
                        *slot = *slot + likelihood;
                    }
                }
                let (high_sums, low_sums) = self.by_bit[..bits].split_at_mut(bits - low_bits);
                sums_by_bit(high, high_sums);
                sums_by_bit(low, low_sums);
                bit_entropy(&self.by_bit[..bits], zero)
            } else {
                let mut sum = zero;
                let mut moment = zero;
                for &label in &self.near[..count] {
                    let exponent = exponent_of(simd, &differences[label as usize..], part.padded, noise, dim);
                    let likelihood = normal_exp2(exponent);
                    sum = sum + likelihood;
                    moment = likelihood.mul_add(exponent, moment);
                }
                log2(sum) - moment / sum
            };
            total = loss.mul_add(load(simd, &noise[dim * CLUSTER..]), total);
        }
        total.sum().into()
    }

    /// Sets `differences` and `near`, and returns how many points are near.
    #[inline(always)]
    fn find_near<const N: usize>(&mut self, part: &Listed, cluster: &Cluster) -> usize {
        let simd = self.simd;
        let dim = known::<N>(part.dim);
        let lanes = Lanes::<S, f32>::COUNT;
        let sent_cost = splat(simd, part.costs[cluster.sent]);
        let mut count = 0;
        for first in (0..part.size).step_by(lanes) {
            let mut square = splat(simd, 0f32);
            for (axis, &[gain, sent]) in self.axes[..dim].iter().enumerate() {
                let at = axis * part.padded + first;
                let difference = (load(simd, &part.coordinates[at..]) - splat(simd, sent)) * splat(simd, gain);
                difference.store(&mut self.differences[at..]);
                square = difference.mul_add(difference, square);
            }
            let mut is_near = square.below(splat(simd, cluster.reach)) & ((1 << lanes.min(part.size - first)) - 1);
            if is_near != 0 {
                let exponent = sent_cost - load(simd, &part.costs[first..]) - square;
                exponent.store(&mut self.differences[dim * part.padded + first..]);
            }
            while is_near != 0 {
                self.near[count] = first as u32 + is_near.trailing_zeros();
                count += 1;
                is_near &= is_near - 1;
            }
        }
        count
    }
}
