//! Demaps a long list of points from those near each received vector, with a point in each lane.
//!
//! The list is cut into the boxes that the capacities use. They put a received vector in each lane instead, which needs
//! far more vectors than a frame has, so that those in one register are close together.

use super::{Rule, Singles};
use crate::differences::Rows;
use crate::elementary::exp2;
use crate::posterior::regions::{LEAF, Regions};
use crate::posterior::tree::{BitTotals, Observed};
use crate::simd::{Bank, known, load, splat};
use pulp::Simd;

/// Far beyond any limit, yet safe to add to.
const FAR: f32 = 1e30;
/// So many bits are totalled in one pass over the near points: all that the registers hold.
const BITS_AT_ONCE: usize = 4;

/// A list of points in its smallest boxes.
pub struct Leaves {
    dim: usize,
    bits: usize,
    /// By label: each point's coordinates and cost.
    by_label: Vec<f32>,
    /// For each `LEAF` boxes and each axis: a row of their centres, and one of half their widths.
    boxes: Vec<f32>,
    /// For each box: a row of its points for each axis, one of their costs, and one of their labels' patterns.
    points: Vec<f32>,
}

impl Leaves {
    /// `points` and their `costs` are in label order. `None` unless they make whole rows of boxes.
    pub fn of(points: Rows, costs: &[f32]) -> Option<Self> {
        let dim = points.width;
        let bits = points.len().ilog2() as usize;
        let regions = Regions::<f32>::new(points);
        let leaves: Vec<usize> = (0..regions.list.len()).filter(|&at| regions.list[at].after == at + 1).collect();
        if leaves.len() < LEAF {
            return None;
        }
        let mut boxes = Vec::new();
        for row in leaves.chunks_exact(LEAF) {
            for (axis, side) in (0..dim).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                boxes.extend(row.iter().map(|&leaf| regions.boxes[leaf * dim + axis][side]));
            }
        }
        let mut by_leaf = Vec::new();
        for labels in regions.labels.chunks_exact(LEAF) {
            for axis in 0..dim {
                by_leaf.extend(labels.iter().map(|&label| points.row(label as usize)[axis] as f32));
            }
            by_leaf.extend(labels.iter().map(|&label| costs[label as usize]));
            by_leaf.extend(labels.iter().map(|&label| f32::from_bits(label << (32 - bits))));
        }
        let by_label =
            points.iter().zip(costs).flat_map(|(point, &cost)| point.iter().map(|&x| x as f32).chain([cost]));
        Some(Self { dim, bits, by_label: by_label.collect(), boxes, points: by_leaf })
    }

    fn count(&self) -> usize {
        (1 << self.bits) / LEAF
    }
}

pub struct NearPoints<'a, S: Simd> {
    simd: S,
    leaves: &'a Leaves,
    rule: Rule,
    /// One symbol in all lanes: what is received and the fade, for each axis; and each bit's prior.
    axes: Vec<[Singles<S>; 2]>,
    priors: Vec<Singles<S>>,
    near_leaves: Vec<u32>,
    /// For each register of points that matters: their distances or likelihoods, and then their labels.
    near: Bank<S, f32>,
}

/// All bits set in the lanes where this bit of the label is 1.
#[inline(always)]
fn ones_of<S: Simd>(labels: Singles<S>, bit: usize) -> Singles<S> {
    labels.map_bits(|bits: i32| bits << bit >> 31)
}

impl<'a, S: Simd> NearPoints<'a, S> {
    const LANES: usize = Singles::<S>::COUNT;

    pub fn new(simd: S, leaves: &'a Leaves, rule: Rule) -> Self {
        let zero = splat(simd, 0f32);
        Self {
            simd,
            leaves,
            rule,
            axes: vec![[zero; 2]; leaves.dim],
            priors: Vec::new(),
            near_leaves: Vec::new(),
            near: Bank::zeros(simd, 2 * (1 << leaves.bits) / Self::LANES),
        }
    }

    /// Of all points, on average over these symbols.
    #[inline(always)]
    pub fn share_visited(&mut self, observed: &Observed<S>) -> f64 {
        let mut visited = 0;
        for lane in 0..Self::LANES {
            self.find_leaves::<0>(observed, lane);
            visited += self.near_leaves.len();
        }
        visited as f64 / (Self::LANES * self.leaves.count()) as f64
    }

    /// Takes up one symbol, and returns the distance within which points matter.
    ///
    /// A 1 costs its bit's prior and a 0 nothing, so distances may be negative, though by no more than all priors.
    #[inline(always)]
    fn find_leaves<const N: usize>(&mut self, observed: &Observed<S>, lane: usize) -> Singles<S> {
        let simd = self.simd;
        let dim = known::<N>(self.leaves.dim);
        let zero = splat(simd, 0f32);
        let pattern = observed.labels.as_slice()[lane].to_bits();
        let sent = &self.leaves.by_label[(pattern >> (32 - self.leaves.bits)) as usize * (dim + 1)..][..=dim];
        let mut limit = observed.margins.as_slice()[lane] + sent[dim];
        for (axis, splats) in self.axes[..dim].iter_mut().enumerate() {
            let y = observed.received[axis].as_slice()[lane];
            let fade = observed.fades[axis].as_slice()[lane];
            limit += (y - fade * sent[axis]).powi(2);
            *splats = [splat(simd, y), splat(simd, fade)];
        }
        let mut slack = 0.0;
        self.priors.clear();
        for (bit, priors) in observed.priors.iter().enumerate() {
            let prior = priors.as_slice()[lane];
            limit += prior * (pattern << bit >> 31) as f32;
            slack -= prior.min(0.0);
            self.priors.push(splat(simd, prior));
        }
        self.near_leaves.clear();
        for (first, boxes) in (0..).step_by(LEAF).zip(self.leaves.boxes.chunks_exact(2 * dim * LEAF)) {
            let mut within = 0;
            for at in (0..LEAF).step_by(Self::LANES) {
                let mut distance = zero;
                for (axis, &[y, fade]) in self.axes[..dim].iter().enumerate() {
                    let miss = y.sub_product(fade, load(simd, &boxes[2 * axis * LEAF + at..])).abs();
                    let gap = miss.sub_product(fade.abs(), load(simd, &boxes[(2 * axis + 1) * LEAF + at..])).max(zero);
                    distance = gap.mul_add(gap, distance);
                }
                within |= distance.below(splat(simd, limit + slack)) << at;
            }
            while within != 0 {
                self.near_leaves.push(first + within.trailing_zeros());
                within &= within - 1;
            }
        }
        splat(simd, limit)
    }

    /// Fills `near`. Returns how many registers of points that holds, and their least distance.
    #[inline(always)]
    fn measure<const N: usize>(&mut self, limit: Singles<S>) -> (usize, f32) {
        let simd = self.simd;
        let dim = known::<N>(self.leaves.dim);
        let mut near = self.near.first(2 * self.near_leaves.len() * LEAF / Self::LANES);
        let mut nearest = splat(simd, FAR);
        let mut count = 0;
        for &leaf in &self.near_leaves {
            let rows = &self.leaves.points[leaf as usize * (dim + 2) * LEAF..][..(dim + 2) * LEAF];
            for at in (0..LEAF).step_by(Self::LANES) {
                let mut distance = load(simd, &rows[dim * LEAF + at..]);
                let labels = load(simd, &rows[(dim + 1) * LEAF + at..]);
                for (axis, &[y, fade]) in self.axes[..dim].iter().enumerate() {
                    let miss = y.sub_product(fade, load(simd, &rows[axis * LEAF + at..]));
                    distance = miss.mul_add(miss, distance);
                }
                for (bit, &prior) in self.priors.iter().enumerate() {
                    distance = distance + prior.and(ones_of(labels, bit));
                }
                near.set(2 * count, distance);
                near.set(2 * count + 1, labels);
                nearest = nearest.min(distance);
                count += usize::from(distance.below(limit) != 0);
            }
        }
        (count, nearest.least())
    }

    #[inline(always)]
    fn total_by_bit<const IS_MAX_LOG: bool>(&mut self, count: usize, lane: usize, totals: &mut [[Singles<S>; 2]]) {
        let near = self.near.first(2 * count);
        let far = splat(self.simd, FAR);
        for (first, totals) in (0..).step_by(BITS_AT_ONCE).zip(totals.chunks_mut(BITS_AT_ONCE)) {
            let mut sums = [[if IS_MAX_LOG { far } else { far.constant(0.0) }; 2]; BITS_AT_ONCE];
            for at in 0..count {
                let value = near.get(2 * at);
                let labels = near.get(2 * at + 1).map_bits(|bits: u32| bits << first);
                for (bit, [zeros, ones]) in sums.iter_mut().enumerate() {
                    if IS_MAX_LOG {
                        let if_one = far.and(ones_of(labels, bit));
                        *zeros = zeros.min(value + if_one);
                        *ones = ones.min(value + (far - if_one));
                    } else {
                        let if_one = value.and(ones_of(labels, bit));
                        *zeros = *zeros + (value - if_one);
                        *ones = *ones + if_one;
                    }
                }
            }
            for (total, sum) in totals.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                total.as_mut_slice()[lane] = if IS_MAX_LOG { sum.least() } else { sum.sum() };
            }
        }
    }

    #[inline(never)]
    fn unrolled_totals<const N: usize>(&mut self, observed: &Observed<S>, totals: &mut [[Singles<S>; 2]]) {
        apart!(self.simd, {
            for lane in 0..Self::LANES {
                let limit = self.find_leaves::<N>(observed, lane);
                let (count, nearest) = self.measure::<N>(limit);
                if self.rule == Rule::MaxLog {
                    self.total_by_bit::<true>(count, lane, totals);
                    continue;
                }
                let mut near = self.near.first(2 * count);
                for at in 0..count {
                    near.set(2 * at, exp2(splat(self.simd, nearest) - near.get(2 * at)));
                }
                self.total_by_bit::<false>(count, lane, totals);
            }
        })
    }
}

impl<S: Simd> BitTotals<S> for NearPoints<'_, S> {
    fn totals(&mut self, observed: &Observed<S>, totals: &mut [[Singles<S>; 2]]) {
        unrolled!(N = self.leaves.dim, [2, 4], self.unrolled_totals::<N>(observed, totals))
    }
}
