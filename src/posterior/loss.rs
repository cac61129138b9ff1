//! The uncertainty, or the chance of error, that is left after each received vector.
//!
//! These are means over the posterior, not values for the point that was sent: the same expectation with less variance.

use super::{Tasks, add, totals_by_bit};
use crate::differences::Rows;
use crate::elementary::{exp2, log2, log2_1p};
use crate::parallel::{Interrupted, Runner, add_into};
use crate::simd::{Lanes, known, splat};
use pulp::Simd;
use std::f64::consts::{LN_2, LOG2_E};
use std::ops::Range;

/// Distances that differ by less than this are equal but for rounding.
const TIE: f64 = 1e-7;

#[derive(Clone, Copy, PartialEq)]
pub enum Loss {
    /// H(X | y), in bits.
    SymbolEntropy,
    /// The sum over the label bits of H(B | y).
    BitEntropy,
    /// The chance that the likeliest point is wrong.
    SymbolErrors,
    /// The expected number of wrong bits in the likeliest point's label; of several, each is chosen as often.
    BitErrors,
}

/// Received vectors y = h x + z, in units where N0 = 1.
pub struct Reception<'a> {
    pub points: Rows<'a>,
    pub sent: &'a [i64],
    pub fades: Rows<'a>,
    pub noise: Rows<'a>,
    pub loss: Loss,
}

/// The posterior of one register of samples. Likelihoods are relative to the nearest point's.
struct Posterior<S: Simd> {
    /// For each coordinate the received value and the fade, scaled for base 2.
    observed: Vec<[Lanes<S>; 2]>,
    /// Less the nearest point's.
    distances: Vec<Lanes<S>>,
    likelihoods: Vec<Lanes<S>>,
    by_bit: Vec<[Lanes<S>; 2]>,
    scratch: Vec<Lanes<S>>,
    nearest: Lanes<S>,
    /// Sums over all points but the nearest, which would swamp them: of likelihoods, of their
    /// square roots, and of likelihoods times distances.
    others: Lanes<S>,
    other_roots: Lanes<S>,
    other_distances: Lanes<S>,
}

impl Reception<'_> {
    /// For each sample: its loss; the overlap (sum of sqrt p)^2 - 1 of its posterior p; and sum exp(-|y - h x|^2).
    pub fn losses(&self, runner: &Runner) -> Result<Vec<f64>, Interrupted> {
        let (arch, tasks) = (runner.arch, Tasks::new(self.points, self.sent.len()));
        runner.concat(tasks.count(), tasks.operations, |task, _| {
            unrolled!(
                N = self.points.width,
                [1, 2, 4],
                vectorized!(arch, |simd| self.each_loss::<_, N>(simd, tasks.range(task)))
            )
        })
    }

    /// The weighted sum of an entropy, then its derivative by each coordinate of each point.
    pub fn gradient(&self, runner: &Runner, weights: &[f64]) -> Result<Vec<f64>, Interrupted> {
        let (arch, tasks) = (runner.arch, Tasks::new(self.points, self.sent.len()));
        let mut total = vec![0.0; 1 + self.points.values.len()];
        runner.fold(
            tasks.count(),
            2.0 * tasks.operations,
            |task, _| {
                unrolled!(
                    N = self.points.width,
                    [1, 2, 4],
                    vectorized!(arch, |simd| self.differentiate::<_, N>(simd, tasks.range(task), weights))
                )
            },
            |_, part| add_into(&mut total, &part),
        )?;
        Ok(total)
    }

    #[inline(always)]
    fn each_loss<S: Simd, const N: usize>(&self, simd: S, samples: Range<usize>) -> Vec<f64> {
        let (mut posterior, mut out) = (Posterior::new(simd, self.points), Vec::with_capacity(3 * samples.len()));
        for first in samples.clone().step_by(S::F64_LANES) {
            posterior.observe::<N>(self, first..samples.end);
            let Posterior { others, other_roots, nearest, .. } = posterior;
            let overlap = (other_roots * (other_roots + 2.0) - others) / (others + 1.0);
            let results = [posterior.loss(self.loss), overlap, exp2(nearest * -1.0) * (others + 1.0)];
            for lane in 0..S::F64_LANES.min(samples.end - first) {
                out.extend(results.map(|result| result.as_slice()[lane]));
            }
        }
        out
    }

    #[inline(always)]
    fn differentiate<S: Simd, const N: usize>(&self, simd: S, samples: Range<usize>, weights: &[f64]) -> Vec<f64> {
        let (dim, zero) = (known::<N>(self.points.width), splat(simd, 0.0));
        let mut posterior = Posterior::new(simd, self.points);
        let (mut out, mut total) = (vec![0.0; 1 + self.points.values.len()], zero);
        let (mut by_point, mut by_sent) = (vec![zero; self.points.values.len()], vec![zero; dim]);
        for first in samples.clone().step_by(S::F64_LANES) {
            let lanes = S::F64_LANES.min(samples.end - first);
            let mut weight = zero;
            weight.as_mut_slice()[..lanes].copy_from_slice(&weights[first..first + lanes]);
            posterior.observe::<N>(self, first..samples.end);
            let loss = posterior.loss(self.loss);
            total = loss.mul_add(weight, total);
            posterior.set_surprises(self.loss);
            let scale = weight / (posterior.others + 1.0) * (2.0 * LN_2);
            by_sent.fill(zero);
            let rows = self.points.values.chunks_exact(dim).zip(by_point.chunks_exact_mut(dim));
            for ((point, by_point), (&likelihood, &surprise)) in
                rows.zip(posterior.likelihoods.iter().zip(&posterior.scratch))
            {
                let slope = likelihood * scale * (loss - surprise);
                for axis in 0..dim {
                    let [y, h] = posterior.observed[axis];
                    let force = (y - h * point[axis]) * h * slope;
                    by_point[axis] = by_point[axis] - force;
                    by_sent[axis] = by_sent[axis] + force;
                }
            }
            for (lane, &sent) in self.sent[first..first + lanes].iter().enumerate() {
                for (out, force) in out[1 + sent as usize * dim..].iter_mut().zip(&by_sent) {
                    *out += force.as_slice()[lane];
                }
            }
        }
        out[0] = total.sum();
        for (out, force) in out[1..].iter_mut().zip(by_point) {
            *out += force.sum();
        }
        out
    }
}

impl<S: Simd> Posterior<S> {
    #[inline(always)]
    fn new(simd: S, points: Rows) -> Self {
        let zero = splat(simd, 0.0);
        Self {
            observed: vec![[zero; 2]; points.width],
            distances: vec![zero; points.len()],
            likelihoods: vec![zero; points.len()],
            by_bit: vec![[zero; 2]; points.len().ilog2() as usize],
            scratch: vec![zero; points.len()],
            nearest: zero,
            others: zero,
            other_roots: zero,
            other_distances: zero,
        }
    }

    /// Takes the first register's worth of `samples`, repeating the last if they run out.
    #[inline(always)]
    fn observe<const N: usize>(&mut self, reception: &Reception, samples: Range<usize>) {
        let (dim, zero, scale) = (known::<N>(reception.points.width), self.others.constant(0.0), LOG2_E.sqrt());
        for lane in 0..S::F64_LANES {
            let sample = (samples.start + lane).min(samples.end - 1);
            let sent = reception.points.row(reception.sent[sample] as usize);
            let (fades, noise) = (reception.fades.row(sample), reception.noise.row(sample));
            for (axis, [y, h]) in self.observed[..dim].iter_mut().enumerate() {
                y.as_mut_slice()[lane] = (fades[axis] * sent[axis] + noise[axis]) * scale;
                h.as_mut_slice()[lane] = fades[axis] * scale;
            }
        }
        let (mut nearest, mut nearest_point, mut index) = (zero + f64::INFINITY, zero, zero);
        for (distance, point) in self.distances.iter_mut().zip(reception.points.values.chunks_exact(dim)) {
            let mut sum = zero;
            for (&[y, h], &x) in self.observed[..dim].iter().zip(point) {
                let miss = h.mul_add(zero.constant(-x), y);
                sum = miss.mul_add(miss, sum);
            }
            nearest_point = sum.if_below(nearest, index, nearest_point);
            (*distance, nearest, index) = (sum, nearest.min(sum), index + 1.0);
        }
        for (lane, &point) in nearest_point.as_slice().iter().enumerate() {
            self.distances[point as usize].as_mut_slice()[lane] = f64::MAX;
        }
        let (mut others, mut other_roots, mut other_distances) = (zero, zero, zero);
        for (likelihood, distance) in self.likelihoods.iter_mut().zip(&mut self.distances) {
            *distance = *distance - nearest;
            let root = exp2(*distance * -0.5);
            *likelihood = root * root;
            (others, other_roots) = (others + *likelihood, other_roots + root);
            other_distances = likelihood.mul_add(*distance, other_distances);
        }
        for (lane, &point) in nearest_point.as_slice().iter().enumerate() {
            self.distances[point as usize].as_mut_slice()[lane] = 0.0;
            self.likelihoods[point as usize].as_mut_slice()[lane] = 1.0;
        }
        self.nearest = nearest;
        (self.others, self.other_roots, self.other_distances) = (others, other_roots, other_distances);
    }

    #[inline(always)]
    fn loss(&mut self, loss: Loss) -> Lanes<S> {
        let total = self.others + 1.0;
        match loss {
            Loss::SymbolEntropy => return log2_1p(self.others) + self.other_distances / total,
            Loss::SymbolErrors => return self.others / total,
            Loss::BitEntropy | Loss::BitErrors => {}
        }
        let choices = if loss == Loss::BitErrors { self.likeliest_by_bit() } else { Vec::new() };
        self.scratch.copy_from_slice(&self.likelihoods);
        totals_by_bit(
            &mut self.scratch,
            &mut self.by_bit,
            #[inline(always)]
            |a, b| add(a, b),
        );
        let mut sum = total.constant(0.0);
        for (bit, &[zeros, ones]) in self.by_bit.iter().enumerate() {
            if loss == Loss::BitEntropy {
                let odds = zeros.min(ones) / zeros.max(ones);
                sum = sum + log2_1p(odds) - odds / (odds + 1.0) * log2(odds);
            } else {
                let [for_zero, for_one] = choices[bit];
                sum = sum + (for_zero * ones + for_one * zeros) / ((for_zero + for_one) * total);
            }
        }
        sum
    }

    /// For each value of each bit, how many of the likeliest points have it.
    #[inline(always)]
    fn likeliest_by_bit(&mut self) -> Vec<[Lanes<S>; 2]> {
        let (zero, mut counts) = (self.others.constant(0.0), self.by_bit.clone());
        for (is_likeliest, distance) in self.scratch.iter_mut().zip(&self.distances) {
            *is_likeliest = distance.if_below(zero + TIE, zero + 1.0, zero);
        }
        totals_by_bit(
            &mut self.scratch,
            &mut counts,
            #[inline(always)]
            |a, b| add(a, b),
        );
        counts
    }

    /// Puts in `scratch` minus the log-probability of each point, or the sum of those of its bits.
    #[inline(always)]
    fn set_surprises(&mut self, loss: Loss) {
        let log_total = log2_1p(self.others);
        if loss == Loss::SymbolEntropy {
            for (surprise, &distance) in self.scratch.iter_mut().zip(&self.distances) {
                *surprise = distance + log_total;
            }
            return;
        }
        self.scratch[0] = log_total.constant(0.0);
        for (done, &[zeros, ones]) in self.by_bit.iter().rev().enumerate() {
            let (if_zero, if_one) = (log_total - log2(zeros), log_total - log2(ones));
            let (with_zero, with_one) = self.scratch.split_at_mut(1 << done);
            for (with_zero, with_one) in with_zero.iter_mut().zip(with_one) {
                (*with_zero, *with_one) = (*with_zero + if_zero, *with_zero + if_one);
            }
        }
    }
}
