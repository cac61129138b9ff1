//! A rotated product's LLRs.
//!
//! The other value of a bit may be far away, and one walk wide enough for that would visit most points. So each factor
//! goes on top in turn. A greedy descent from each of its points bounds the distance of each value of its bits, and a
//! walk then visits only what could beat those bounds, or add to them.

use super::losses::{set_lane, sum_levels_by_bit};
use super::walk::{DISTANCES, EXCLUDED, LIKELIHOODS, Walker};
use super::{Order, Tree, Triangle, shaped};
use crate::differences::Rows;
use crate::elementary::{exp2, log2};
use crate::parallel::{Interrupted, Runner};
use crate::posterior::{Tasks, least_by_bit};
use crate::simd::{Lanes, known, splat};
use pulp::Simd;
use std::f64::consts::{LN_2, LOG2_E};
use std::ops::Range;

/// A point this many bits beyond the nearest of its kind adds less than 1e-12 to a sum.
const MARGIN: f64 = 40.0;

/// In units where N0 = 1, and small enough that distances stay far below `EXCLUDED`.
pub struct Received<'a> {
    pub vectors: Rows<'a>,
    pub fades: Rows<'a>,
    pub max_log: bool,
    /// As in a `Reception`, but no point may be impossible.
    pub costs: &'a [f64],
}

/// The tree with one factor on top, and what is known of that factor's bits in each lane.
struct Turn<'a, S: Simd, const N: usize, const W: usize> {
    order: &'a Order<f64>,
    walker: Walker<'a, S, f64, N, W>,
    triangle: Triangle<S, f64>,
    /// For each level, the values of its first coordinate as `nearest_level` takes them.
    sorted: Vec<Vec<[f64; 2]>>,
    rests: Vec<Lanes<S>>,
    /// For each of the top factor's points, a distance through it, and the distance that it must beat to matter.
    distances: Vec<Lanes<S>>,
    bounds: Vec<Lanes<S>>,
    scratch: Vec<Lanes<S>>,
    by_bit: Vec<[Lanes<S>; 2]>,
}

impl Tree<'_> {
    /// ln P(bit = 0) / P(bit = 1), a row for each received vector.
    pub fn llrs(&self, runner: &Runner, received: &Received) -> Result<Vec<f64>, Interrupted> {
        let arch = runner.arch;
        let tasks = Tasks::new(self.size() / 16 + 256, self.matrix.width, received.vectors.len());
        runner.concat(tasks.count(), tasks.operations, |task, _| {
            vectorized!(arch, |simd| self.shaped_llrs(simd, received, tasks.range(task)))
        })
    }

    #[inline(always)]
    fn shaped_llrs<S: Simd>(&self, simd: S, received: &Received, samples: Range<usize>) -> Vec<f64> {
        shaped!(self, S, self.demap::<_, N, W>(simd, received, samples))
    }

    #[inline(never)]
    fn demap<S: Simd, const N: usize, const W: usize>(
        &self,
        simd: S,
        received: &Received,
        samples: Range<usize>,
    ) -> Vec<f64> {
        apart!(simd, {
            let lanes = S::F64_LANES;
            let dim = self.matrix.width;
            let zero = splat(simd, 0.0);
            let orders: Vec<Order<f64>> =
                (0..self.factors.len()).map(|top| self.order(top, lanes, received.costs)).collect();
            let mut turns: Vec<Turn<S, N, W>> = orders.iter().map(|order| Turn::new(simd, order)).collect();
            let mut fades = vec![zero; dim];
            let mut vectors = vec![zero; dim];
            let mut out = Vec::with_capacity(samples.len() * self.bits());
            let mut marginals = vec![zero; orders[0].slots()];
            let mut by_bit = vec![[zero; 2]; self.bits()];
            for first in samples.clone().step_by(lanes) {
                let count = lanes.min(samples.end - first);
                for (rows, registers) in [(received.fades, &mut fades), (received.vectors, &mut vectors)] {
                    for lane in 0..lanes {
                        for (register, value) in registers.iter_mut().zip(rows.row(first + lane.min(count - 1))) {
                            register.as_mut_slice()[lane] = value * LOG2_E.sqrt();
                        }
                    }
                }
                for turn in &mut turns {
                    turn.triangle.factorise(simd, turn.order, &fades, &vectors);
                    turn.descend_greedily(simd);
                    turn.find_nearest(count);
                }
                let mut together = 0;
                if !received.max_log {
                    together = sum_together(&mut turns, count, &mut marginals);
                    sum_levels_by_bit(&orders[0], &mut marginals, &mut by_bit);
                    for turn in &mut turns {
                        turn.sum_likelihoods(((1 << count) - 1) & !together);
                    }
                }
                for lane in 0..count {
                    if together >> lane & 1 == 1 {
                        out.extend(
                            by_bit.iter().map(|[zeros, ones]| (zeros.as_slice()[lane] / ones.as_slice()[lane]).ln()),
                        );
                        continue;
                    }
                    for turn in &turns {
                        out.extend(
                            turn.by_bit
                                .iter()
                                .map(|[zeros, ones]| (ones.as_slice()[lane] - zeros.as_slice()[lane]) * LN_2),
                        );
                    }
                }
            }
            out
        })
    }
}

/// `steps` has each value but the lowest in order, after the place from which it is the nearest; and then the lowest.
#[inline(always)]
fn nearest_level<S: Simd>(steps: &[[f64; 2]], place: Lanes<S>) -> Lanes<S> {
    let mut nearest = place.constant(steps[steps.len() - 1][1]);
    for &[from, value] in &steps[..steps.len() - 1] {
        nearest = place.if_below(place.constant(from), nearest, place.constant(value));
    }
    nearest
}

/// In the lanes where no bit is nearly certain, one walk serves all factors. Returns those lanes.
#[inline(always)]
fn sum_together<S: Simd, const N: usize, const W: usize>(
    turns: &mut [Turn<S, N, W>],
    count: usize,
    marginals: &mut [Lanes<S>],
) -> u32 {
    let mut widest = marginals[0].constant(0.0);
    for turn in &*turns {
        for &[zeros, ones] in &turn.by_bit {
            widest = widest.max((zeros - ones).abs());
        }
    }
    let together = widest.below(widest.constant(1.5 * MARGIN));
    let turn = &mut turns[0];
    let nearest = turn.by_bit[0][0].min(turn.by_bit[0][1]);
    for lane in 0..count {
        if together >> lane & 1 == 1 {
            turn.penalise(std::iter::repeat(nearest.as_slice()[lane]));
            turn.walker.aim(&turn.triangle, lane);
            turn.walker.walk::<LIKELIHOODS>(widest.as_slice()[lane] + MARGIN);
            set_lane(turn.order, marginals, lane, &turn.walker.marginals);
        }
    }
    together
}

impl<'a, S: Simd, const N: usize, const W: usize> Turn<'a, S, N, W> {
    fn new(simd: S, order: &'a Order<f64>) -> Self {
        let size = order.levels[0].size;
        let zero = splat(simd, 0.0);
        let sorted = order.levels.iter().map(|level| {
            let mut sorted = level.coordinates[..level.size].to_vec();
            sorted.sort_by(f64::total_cmp);
            sorted
                .iter()
                .zip(&sorted[1..])
                .map(|(low, high)| [(low + high) / 2.0, *high])
                .chain([[0.0, sorted[0]]])
                .collect()
        });
        Self {
            order,
            walker: Walker::new(simd, order),
            triangle: Triangle::new(simd, order.dim),
            sorted: sorted.collect(),
            rests: vec![zero; size * order.dim],
            distances: vec![zero; size],
            bounds: vec![zero; size],
            scratch: vec![zero; size],
            by_bit: vec![[zero; 2]; size.ilog2() as usize],
        }
    }

    /// From each top point, takes the nearest point of each further level in turn.
    #[inline(never)]
    fn descend_greedily(&mut self, simd: S) {
        apart!(simd, {
            let dim = self.order.dim;
            let zero = splat(simd, 0.0);
            let entries = &self.triangle.entries[..];
            self.distances.fill(zero);
            for rest in self.rests.chunks_exact_mut(dim) {
                rest.copy_from_slice(&self.triangle.target);
            }
            let mut chosen = [zero; N];
            for (depth, (level, sorted)) in self.order.levels.iter().zip(&self.sorted).enumerate() {
                let first = level.axes.start;
                let width = known::<W>(level.axes.len());
                let inverse = zero.constant(1.0) / entries[first * dim + first].max(zero + 1e-100);
                for (top, (rest, distance)) in self.rests.chunks_exact_mut(dim).zip(&mut self.distances).enumerate() {
                    if depth > 0 && width == 1 && level.costs.is_empty() {
                        chosen[0] = nearest_level(sorted, rest[first] * inverse);
                    } else {
                        let mut least = zero + EXCLUDED;
                        let mut least_cost = zero;
                        for point in if depth == 0 { top..top + 1 } else { 0..level.size } {
                            let cost = zero + *level.costs.get(point).unwrap_or(&0.0);
                            let coordinates = &level.coordinates[point..];
                            let mut sum = cost;
                            for row in first..first + width {
                                let mut miss = rest[row];
                                for column in first..=row {
                                    miss = miss.sub_product(
                                        entries[column * dim + row],
                                        splat(simd, coordinates[(column - first) * level.padded]),
                                    );
                                }
                                sum = miss.mul_add(miss, sum);
                            }
                            for (column, chosen) in chosen[..width].iter_mut().enumerate() {
                                *chosen = sum.if_below(least, splat(simd, coordinates[column * level.padded]), *chosen);
                            }
                            least_cost = sum.if_below(least, cost, least_cost);
                            least = least.min(sum);
                        }
                        *distance = *distance + least_cost;
                    }
                    for (column, &chosen) in (first..).zip(&chosen[..width]) {
                        for (rest, &entry) in rest[column..].iter_mut().zip(&entries[column * dim + column..]) {
                            *rest = rest.sub_product(entry, chosen);
                        }
                        *distance = rest[column].mul_add(rest[column], *distance);
                    }
                }
            }
        })
    }

    /// Sets `by_bit` from `distances`, and each point's bound: the farthest among its own bits' values.
    #[inline(always)]
    fn set_bounds(&mut self) {
        self.scratch.copy_from_slice(&self.distances);
        least_by_bit(&mut self.scratch, &mut self.by_bit);
        self.bounds[0] = self.bounds[0].constant(-EXCLUDED);
        for (done, &[zeros, ones]) in self.by_bit.iter().rev().enumerate() {
            for point in 0..1 << done {
                self.bounds[point + (1 << done)] = self.bounds[point].max(ones);
                self.bounds[point] = self.bounds[point].max(zeros);
            }
        }
    }

    /// Counts each top point's distances from its entry of `origins`.
    #[inline(always)]
    fn penalise(&mut self, origins: impl Iterator<Item = f64>) {
        let top = &self.order.levels[0];
        for (point, (penalty, origin)) in self.walker.penalties[..top.size].iter_mut().zip(origins).enumerate() {
            *penalty = top.costs.get(point).unwrap_or(&0.0) - origin;
        }
    }

    /// Counts each top point's distances from its bound.
    #[inline(always)]
    fn aim(&mut self, lane: usize) {
        let bounds = std::mem::take(&mut self.bounds);
        self.penalise(bounds.iter().map(|bound| bound.as_slice()[lane]));
        self.bounds = bounds;
        self.walker.aim(&self.triangle, lane);
    }

    /// Makes `by_bit` the exact least distances.
    #[inline(always)]
    fn find_nearest(&mut self, count: usize) {
        self.set_bounds();
        for lane in 0..count {
            self.aim(lane);
            self.walker.walk::<DISTANCES>(0.0);
            for (excess, &beyond) in self.scratch.iter_mut().zip(&self.walker.marginals) {
                excess.as_mut_slice()[lane] = beyond;
            }
        }
        for ((distance, &bound), &beyond) in self.distances.iter_mut().zip(&self.bounds).zip(&self.scratch) {
            *distance = distance.min(bound + beyond);
        }
        self.set_bounds();
    }

    /// In the lanes given, makes `by_bit` minus the logarithms of the summed likelihoods.
    #[inline(always)]
    fn sum_likelihoods(&mut self, mut lanes: u32) {
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            lanes &= lanes - 1;
            self.aim(lane);
            self.walker.walk::<LIKELIHOODS>(MARGIN);
            for (sum, &marginal) in self.scratch.iter_mut().zip(&self.walker.marginals) {
                sum.as_mut_slice()[lane] = marginal;
            }
        }
        let bits = self.by_bit.len();
        let zero = self.bounds[0].constant(0.0);
        for ((distance, &bound), &sum) in self.distances.iter_mut().zip(&self.bounds).zip(&self.scratch) {
            *distance = zero.if_below(sum, bound - log2(sum), zero + EXCLUDED);
        }
        for (bit, nearest) in self.by_bit.iter_mut().enumerate() {
            let mut sums = [zero; 2];
            for (point, &distance) in self.distances.iter().enumerate() {
                let value = point >> (bits - 1 - bit) & 1;
                sums[value] = sums[value] + exp2(nearest[value] - distance);
            }
            *nearest = [nearest[0] - log2(sums[0]), nearest[1] - log2(sums[1])];
        }
    }
}
