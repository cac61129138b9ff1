//! The LLRs of the label bits, for any list of points.

use super::{Tasks, least_by_bit, penalties_of, sums_by_bit, totals_by_bit};
use crate::differences::Rows;
use crate::elementary::{exp2, log2};
use crate::parallel::{Interrupted, Runner};
use crate::simd::{Lanes, known, splat};
use pulp::Simd;
use std::f64::consts::{LN_2, LOG2_E};
use std::ops::Range;

/// Distances are scaled down to this if they would pass it, so that every LLR is finite.
const LARGEST_DISTANCE: f64 = 1e300;
/// A sum of likelihoods below this has lost digits to underflow.
const SMALLEST_SUM: f64 = 1e-280;
/// A point this many bits beyond another adds nothing to their sum, whatever their probabilities.
const NEGLIGIBLE: f64 = 1140.0;

pub struct Demapper<'a> {
    /// No coordinate is larger than 1.
    pub points: Rows<'a>,
    pub received: Rows<'a>,
    /// One row for all, or one for each received vector; `n0` likewise.
    pub fades: Rows<'a>,
    pub n0: &'a [f64],
    pub max_log: bool,
    /// A row of prior LLRs for each received vector, which may be infinite. The results are then extrinsic.
    pub priors: Option<Rows<'a>>,
    /// As in a `Reception`.
    pub costs: &'a [f64],
}

impl Demapper<'_> {
    /// ln P(bit = 0) / P(bit = 1), a row for each received vector.
    pub fn llrs(&self, runner: &Runner) -> Result<Vec<f64>, Interrupted> {
        let arch = runner.arch;
        let tasks = Tasks::new(2 * self.points.len(), self.points.width, self.received.len());
        runner.concat(tasks.count(), tasks.operations, |task, _| {
            unrolled!(
                N = self.points.width,
                [1, 2, 4],
                vectorized!(arch, |simd| self.demap::<_, N>(simd, tasks.range(task)))
            )
        })
    }

    /// Sets a lane of the two coefficients of each coordinate x in x (quadratic x + linear). Leaving out
    /// the y^2 that all points share keeps the digits that tell them apart when y is far away.
    #[inline(always)]
    fn set_coefficients<S: Simd>(&self, sample: usize, lane: usize, coefficients: &mut [[Lanes<S>; 2]]) {
        let y = self.received.row(sample);
        let h = self.fades.row(sample.min(self.fades.len() - 1));
        let strongest = h.iter().fold(f64::MIN_POSITIVE, |most, h| most.max(h.abs()));
        let farthest = y.iter().fold(strongest, |most, y| most.max(y.abs()));
        let scale =
            (strongest / self.n0[sample.min(self.n0.len() - 1)] * LOG2_E).min(LARGEST_DISTANCE / farthest.max(1.0));
        for (([quadratic, linear], y), h) in coefficients.iter_mut().zip(y).zip(h) {
            let gain = h / strongest * scale;
            quadratic.as_mut_slice()[lane] = gain * h;
            linear.as_mut_slice()[lane] = gain * y * -2.0;
        }
    }

    #[inline(always)]
    fn demap<S: Simd, const N: usize>(&self, simd: S, samples: Range<usize>) -> Vec<f64> {
        let dim = known::<N>(self.points.width);
        let size = self.points.len();
        let zero = splat(simd, 0.0);
        let bits = size.ilog2() as usize;
        let mut coefficients = vec![[zero; 2]; dim];
        let mut totals = vec![[zero; 2]; bits];
        let mut distances = vec![zero; size];
        let mut likelihoods = vec![zero; size];
        let mut priors = vec![zero; bits];
        let mut out = Vec::with_capacity(samples.len() * bits);
        for first in samples.clone().step_by(S::F64_LANES) {
            for lane in 0..S::F64_LANES {
                self.set_coefficients((first + lane).min(samples.end - 1), lane, &mut coefficients);
            }
            let mut nearest = splat(simd, f64::INFINITY);
            for (distance, point) in distances.iter_mut().zip(self.points.values.chunks_exact(dim)) {
                let mut sum = zero;
                for (&[quadratic, linear], &x) in coefficients[..dim].iter().zip(point) {
                    sum = quadratic.mul_add(splat(simd, x), linear).mul_add(splat(simd, x), sum);
                }
                *distance = sum;
                nearest = nearest.min(sum);
            }
            if let Some(rows) = self.priors {
                for lane in 0..S::F64_LANES {
                    for (prior, llr) in priors.iter_mut().zip(rows.row((first + lane).min(samples.end - 1))) {
                        prior.as_mut_slice()[lane] = llr * LOG2_E;
                    }
                }
                nearest = add_priors(&mut distances, &mut priors, &mut likelihoods);
            }
            if !self.costs.is_empty() {
                nearest = splat(simd, f64::INFINITY);
                for (distance, &cost) in distances.iter_mut().zip(self.costs) {
                    *distance = *distance + cost;
                    nearest = nearest.min(*distance);
                }
            }
            if self.max_log {
                least_by_bit(&mut distances, &mut totals);
            } else if !sum_likelihoods(&distances, nearest, &mut likelihoods, &mut totals) {
                sum_in_logarithms(&distances, &mut totals);
            }
            for ([_, ones], &prior) in totals.iter_mut().zip(&priors) {
                *ones = *ones - prior;
            }
            for lane in 0..S::F64_LANES.min(samples.end - first) {
                out.extend(totals.iter().map(|[zeros, ones]| (ones.as_slice()[lane] - zeros.as_slice()[lane]) * LN_2));
            }
        }
        out
    }
}

/// Returns the least distance then. A prior that outweighs all the distances is cut to where it still does, so that
/// taking it out again costs no digits.
#[inline(always)]
fn add_priors<S: Simd>(distances: &mut [Lanes<S>], priors: &mut [Lanes<S>], scratch: &mut [Lanes<S>]) -> Lanes<S> {
    let mut nearest = distances[0];
    let mut farthest = distances[0];
    for &distance in &*distances {
        nearest = nearest.min(distance);
        farthest = farthest.max(distance);
    }
    let limit = farthest - nearest + NEGLIGIBLE;
    for prior in &mut *priors {
        *prior = prior.min(limit).max(limit * -1.0);
    }
    penalties_of(priors, scratch);
    nearest = nearest.constant(f64::INFINITY);
    for (distance, &penalty) in distances.iter_mut().zip(&*scratch) {
        *distance = *distance + penalty;
        nearest = nearest.min(*distance);
    }
    nearest
}

/// The distance of each value of each bit, with one exponential a point. Fails if a sum underflows.
#[inline(always)]
fn sum_likelihoods<S: Simd>(
    distances: &[Lanes<S>],
    nearest: Lanes<S>,
    likelihoods: &mut [Lanes<S>],
    totals: &mut [[Lanes<S>; 2]],
) -> bool {
    for (likelihood, &distance) in likelihoods.iter_mut().zip(distances) {
        *likelihood = exp2(nearest - distance);
    }
    sums_by_bit(likelihoods, totals);
    let mut least = nearest.constant(1.0);
    for total in totals.as_flattened_mut() {
        least = least.min(*total);
        *total = log2(*total) * -1.0;
    }
    least.as_slice().iter().all(|&sum| sum > SMALLEST_SUM)
}

/// The same with three exponentials a point, each partial sum kept relative to its own largest term.
#[inline(always)]
fn sum_in_logarithms<S: Simd>(distances: &[Lanes<S>], totals: &mut [[Lanes<S>; 2]]) {
    let mut sums: Vec<_> = distances.iter().map(|&distance| (distance, distances[0].constant(1.0))).collect();
    let mut merged = vec![[sums[0]; 2]; totals.len()];
    totals_by_bit(
        &mut sums,
        &mut merged,
        #[inline(always)]
        |(a, sum_a), (b, sum_b)| {
            let larger = a.if_below(b, sum_a, sum_b);
            let smaller = a.if_below(b, sum_b, sum_a);
            (a.min(b), smaller.mul_add(exp2((a - b).abs() * -1.0), larger))
        },
    );
    for (total, &(nearest, sum)) in totals.as_flattened_mut().iter_mut().zip(merged.as_flattened()) {
        *total = nearest - log2(sum);
    }
}
