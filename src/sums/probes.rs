//! The cutoff sum of a product under given fades, for high SNR, where a few differences in a billion carry it.
//!
//! With the fades fixed, a term is a Gaussian in the difference. The triangular factor of that Gaussian then tells,
//! factor by factor, which prefixes can still lead to a large term, as it does for a sphere decoder. A beam of
//! prefixes is kept at random in proportion to that, which leaves the estimate unbiased.

use crate::differences::Rows;
use crate::elementary::exp2;
use crate::parallel::{Interrupted, Runner};
use crate::simd::{MAX_LANES, load, splat};
use pulp::Simd;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use std::f64::consts::LOG2_E;
use std::ops::Range;

/// Trades the cost of starting a task against an even load on the threads.
/// Each task has a seed, so the numbers drawn depend on it.
const PROBES_IN_A_TASK: usize = 32;
/// The Gaussian that stands in for a table's weights falls by at most so many bits across the table.
const STEEPEST_PRIOR: f64 = 6.0;

/// One factor's differences, padded with rows of no weight to whole registers.
struct Level {
    axes: Range<usize>,
    zero_row: usize,
    columns: Vec<Vec<f64>>,
    energies: Vec<f64>,
    /// The weights are close to 2^(-prior * energy), which joins the Gaussian; `weights` has what that leaves.
    prior: f64,
    weights: Vec<f64>,
}

impl Level {
    fn new(rows: Rows, weights: &[f64], first_axis: usize) -> Self {
        let padded = |values: &mut dyn Iterator<Item = f64>| {
            values.chain(std::iter::repeat(0.0)).take(rows.len().next_multiple_of(MAX_LANES)).collect::<Vec<f64>>()
        };
        let energies = padded(&mut rows.iter().map(|row| row.iter().map(|x| x * x).sum()));
        let mean = weights.iter().zip(&energies).map(|(w, e)| w * e).sum::<f64>() / weights.iter().sum::<f64>();
        let prior = (LOG2_E * rows.width as f64 / (2.0 * mean)).min(STEEPEST_PRIOR / rows.largest_square()).min(1e100);
        Self {
            axes: first_axis..first_axis + rows.width,
            zero_row: rows.len() / 2,
            columns: (0..rows.width).map(|axis| padded(&mut rows.iter().map(|row| row[axis]))).collect(),
            weights: padded(&mut weights.iter().zip(&energies).map(|(w, e)| w * (prior * e).exp2())),
            energies,
            prior,
        }
    }
}

/// Prefixes of differences. The first is the one that is still zero.
#[derive(Default)]
struct Beam {
    weights: Vec<f64>,
    energies: Vec<f64>,
    /// For each prefix, the triangular factor times it.
    images: Vec<f64>,
}

#[derive(Default)]
struct Scratch {
    triangle: Vec<f64>,
    /// The level's block of the triangular factor times each of its rows, coordinate-major.
    steps: Vec<f64>,
    children: Vec<f64>,
    beam: Beam,
    next: Beam,
}

pub struct Prober<'a> {
    levels: Vec<Level>,
    matrix: Rows<'a>,
    /// Differences whose squared length is at most this are left out.
    shortest: f64,
    width: usize,
}

impl<'a> Prober<'a> {
    /// `width` is about how many prefixes the beam holds.
    pub fn new(factors: &[(Rows, &[f64])], matrix: Rows<'a>, shortest: f64, width: usize) -> Self {
        let mut levels: Vec<Level> = Vec::new();
        for &(rows, weights) in factors {
            levels.push(Level::new(rows, weights, levels.last().map_or(0, |level| level.axes.end)));
        }
        Self { levels, matrix, shortest, width }
    }

    /// For each row of `powers`, an estimate of the sum of weight * exp(-sum of power * z^2) over the differences z.
    pub fn sums(&self, runner: &Runner, powers: Rows, seed: u64) -> Result<Vec<f64>, Interrupted> {
        let arch = runner.arch;
        let tasks = powers.values.chunks(PROBES_IN_A_TASK * powers.width).collect::<Vec<_>>();
        runner.concat(tasks.len(), f64::INFINITY, |task, _| {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_add(task as u64));
            let mut scratch = Scratch::default();
            let probe = |powers| vectorized!(arch, |simd| self.probe(simd, powers, &mut scratch, &mut rng));
            tasks[task].chunks_exact(powers.width).map(probe).collect()
        })
    }

    /// The lower triangular T with T^T T = Q^T diag(powers) Q + the priors, in bits.
    #[inline(always)]
    fn factorise(&self, powers: &[f64], triangle: &mut Vec<f64>) {
        let dim = powers.len();
        triangle.clear();
        triangle.resize(dim * dim, 0.0);
        for (row, power) in self.matrix.iter().zip(powers) {
            for (gram, entry) in triangle.chunks_exact_mut(dim).zip(row) {
                let scale = entry * power * LOG2_E;
                gram.iter_mut().zip(row).for_each(|(gram, other)| *gram += scale * other);
            }
        }
        for level in self.levels.iter().rev() {
            for axis in level.axes.clone().rev() {
                let (above, row) = triangle.split_at_mut(axis * dim);
                let pivot = (row[axis].max(0.0) + level.prior).sqrt();
                row[..axis].iter_mut().for_each(|entry| *entry /= pivot);
                row[axis] = pivot;
                row[axis + 1..dim].fill(0.0);
                for (gram, scale) in above.chunks_exact_mut(dim).zip(&row[..axis]) {
                    gram.iter_mut().zip(&row[..dim]).for_each(|(gram, other)| *gram -= scale * other);
                }
            }
        }
    }

    #[inline(always)]
    fn probe<S: Simd>(&self, simd: S, powers: &[f64], scratch: &mut Scratch, rng: &mut Xoshiro256PlusPlus) -> f64 {
        self.factorise(powers, &mut scratch.triangle);
        let Beam { weights, energies, images } = &mut scratch.beam;
        for (list, value, count) in [(weights, 1.0, 1), (energies, 0.0, 1), (images, 0.0, powers.len())] {
            list.clear();
            list.resize(count, value);
        }
        let mut total = 0.0;
        for (index, level) in self.levels.iter().enumerate() {
            let is_last = index + 1 == self.levels.len();
            total = self.weigh_children(simd, level, if is_last { self.shortest } else { -1.0 }, scratch);
            if !is_last {
                self.thin(level, total / self.width as f64, rng.random(), scratch);
            }
        }
        total
    }

    /// Fills `children` with the weight of each row after each prefix, and returns their sum.
    #[inline(always)]
    fn weigh_children<S: Simd>(&self, simd: S, level: &Level, shortest: f64, scratch: &mut Scratch) -> f64 {
        let Scratch { triangle, steps, children, beam, .. } = scratch;
        let dim = self.matrix.width;
        let rows = level.weights.len();
        let zero = splat(simd, 0.0);
        steps.clear();
        steps.resize(level.axes.len() * rows, 0.0);
        for (steps, axis) in steps.chunks_exact_mut(rows).zip(level.axes.clone()) {
            for (column, entry) in level.columns.iter().zip(&triangle[axis * dim + level.axes.start..]) {
                steps.iter_mut().zip(column).for_each(|(step, value)| *step += entry * value);
            }
        }
        children.resize(beam.weights.len() * rows, 0.0);
        let mut total = zero;
        for (parent, children) in children.chunks_exact_mut(rows).enumerate() {
            let image = &beam.images[parent * dim..][level.axes.clone()];
            let least = splat(simd, shortest - beam.energies[parent]);
            for at in (0..rows).step_by(S::F64_LANES) {
                let mut exponent = zero;
                for (steps, &offset) in steps.chunks_exact(rows).zip(image) {
                    let sum = load(simd, &steps[at..]) + offset;
                    exponent = sum.mul_add(sum, exponent);
                }
                let weight = exp2(zero - exponent) * load(simd, &level.weights[at..]) * beam.weights[parent];
                let weight = least.if_below(load(simd, &level.energies[at..]), weight, zero);
                weight.store(&mut children[at..]);
                if parent > 0 {
                    total = total + weight;
                }
            }
        }
        // Of d and -d only one is grown, and zero goes on without competing.
        children[..=level.zero_row].fill(0.0);
        children[..rows].iter_mut().for_each(|weight| *weight *= 2.0);
        total.sum() + children[..rows].iter().sum::<f64>()
    }

    /// Keeps the children above `threshold`, and a systematic sample of the others that starts at `credit`.
    #[inline(always)]
    fn thin(&self, level: &Level, threshold: f64, credit: f64, scratch: &mut Scratch) {
        let Scratch { triangle, children, beam, next, .. } = scratch;
        let dim = self.matrix.width;
        let rows = level.weights.len();
        [&mut next.weights, &mut next.energies, &mut next.images].into_iter().for_each(Vec::clear);
        let mut keep = |parent: usize, row: usize, weight: f64| {
            next.weights.push(weight);
            next.energies.push(beam.energies[parent] + level.energies[row]);
            next.images.extend_from_slice(&beam.images[parent * dim..][..dim]);
            let start = next.images.len() - dim;
            for (column, source) in level.columns.iter().zip(level.axes.clone()) {
                for axis in level.axes.end..dim {
                    next.images[start + axis] += triangle[axis * dim + source] * column[row];
                }
            }
        };
        keep(0, level.zero_row, beam.weights[0] * level.weights[level.zero_row]);
        let mut credit = credit * threshold;
        for (index, &weight) in children.iter().enumerate().take_while(|_| threshold > 0.0) {
            credit += weight.min(threshold);
            if credit >= threshold {
                credit -= threshold;
                keep(index / rows, index % rows, weight.max(threshold));
            }
        }
        std::mem::swap(beam, next);
    }
}
