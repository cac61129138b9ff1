//! Counts the distinct differences of a list of points.
//!
//! Two differences are one only if they agree to 2^-44 of their own length, which is the rounding that scaling
//! or rotating a grid leaves. A class is represented by its mean, so the error of that is of second order.
//!
//! The points are sorted by their height along a direction that no lattice favours. Equal differences rise equally,
//! so each band of rises is searched on its own, in a table that fits the cache, and nothing is merged afterwards.

use super::Rows;
use crate::parallel::{Append, Interrupted, Pulse, Runner};
use crate::simd::known;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The share of a difference's length by which rounding may have moved it: 256 units in the last place.
const AGREEMENT: f64 = 1.0 / (1u64 << 44) as f64;
/// Heights have 60 bits. Rises are compared without these lowest ones, which hold the rounding.
const BLURRED_BITS: u32 = 22;
/// A nearly regular grid has many classes that rise equally. Missing a repeat among them only costs a row.
const MAX_PROBES: usize = 16;
/// Finding a band's ends takes a step for each point, so a band holds many pairs for each.
const PAIRS_PER_POINT: usize = 48;
/// About the most bands that `may_fit` searches. Trades its cost against the noise of its guess.
const SAMPLED_BANDS: usize = 16;

#[derive(Default)]
pub struct Tally {
    /// A row for each class, which holds one of d and -d.
    pub differences: Vec<f64>,
    /// The unordered pairs in each class.
    pub pair_counts: Vec<f64>,
    /// Pairs of equal points.
    pub coincident: f64,
}

/// The points in order of height.
pub struct Sorted {
    values: Vec<f64>,
    width: usize,
    heights: Vec<u64>,
}

impl Sorted {
    pub fn new(points: Rows) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let direction: Vec<f64> = (0..points.width).map(|_| 0.5 + rng.random::<f64>()).collect();
        let height =
            |point: &[f64]| point.iter().zip(points.row(0)).zip(&direction).map(|((x, y), a)| (x - y) * a).sum();
        let mut order: Vec<(f64, &[f64])> = points.iter().map(|point| (height(point), point)).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let lowest = order[0].0;
        let span = order[order.len() - 1].0 - order[0].0;
        // The odd factor keeps round shares of the span away from the steps of a blurred rise.
        let top = (1u64 << 60) as f64 * std::f64::consts::LN_2;
        Self {
            values: order.iter().flat_map(|(_, point)| *point).copied().collect(),
            width: points.width,
            heights: order.iter().map(|(height, _)| ((height - lowest) / span * top) as u64).collect(),
        }
    }

    fn pairs(&self) -> f64 {
        self.heights.len() as f64 * (self.heights.len() as f64 - 1.0) / 2.0
    }

    fn rise(&self, lower: usize, upper: usize) -> u64 {
        (self.heights[upper] - self.heights[lower]) >> BLURRED_BITS
    }

    /// Ranges of rises that hold about `per_point` pairs for each point, and all pairs between them.
    fn bands(&self, per_point: usize) -> Vec<Range<u64>> {
        /// Trades the cost of sorting against bands of even size.
        const SAMPLES_PER_BAND: usize = 8;
        let size = self.heights.len();
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut rises: Vec<u64> = (0..size / (2 * per_point) * SAMPLES_PER_BAND)
            .map(|_| [rng.random_range(0..size as u64) as usize, rng.random_range(0..size as u64) as usize])
            .map(|[a, b]| self.rise(a.min(b), a.max(b)))
            .collect();
        rises.sort_unstable();
        let mut edges = vec![0];
        edges.extend(rises.iter().step_by(SAMPLES_PER_BAND).skip(1).chain(&[u64::MAX]));
        edges.dedup();
        edges.windows(2).map(|edges| edges[0]..edges[1]).collect()
    }

    /// Whether a few thin bands leave hope of at most `limit` classes. They cost little beside the whole search.
    pub fn may_fit(&self, runner: &Runner, limit: usize) -> Result<bool, Interrupted> {
        let bands = self.bands(1);
        let step = (bands.len() / SAMPLED_BANDS).max(SAMPLED_BANDS);
        let sample: Vec<_> = bands.iter().skip(step.min(bands.len()) / 2).step_by(step).cloned().collect();
        let quiet = Runner { poll: &|_| (runner.poll)(0.0), ..*runner };
        let Some(tally) = self.tally_bands(&quiet, &sample, limit)? else { return Ok(false) };
        let pairs = tally.coincident + tally.pair_counts.iter().sum::<f64>();
        let classes = tally.pair_counts.len() as f64;
        Ok(self.heights.len() <= 64 || classes * self.pairs() <= limit as f64 * pairs)
    }

    /// `None` as soon as there are more than `limit` classes.
    pub fn tally(&self, runner: &Runner, limit: usize) -> Result<Option<Tally>, Interrupted> {
        self.tally_bands(runner, &self.bands(PAIRS_PER_POINT), limit)
    }

    fn tally_bands(&self, runner: &Runner, bands: &[Range<u64>], limit: usize) -> Result<Option<Tally>, Interrupted> {
        // One count for all threads bounds the memory. Whether it passes the limit does not depend on their order.
        let mut total = Tally::default();
        let classes = AtomicUsize::new(0);
        let has_room = |more: usize| classes.fetch_add(more, Relaxed) + more <= limit;
        runner.fold(
            bands.len(),
            (200 * bands.len() * self.heights.len()) as f64,
            |band, pulse| unrolled!(N = self.width, [1, 2, 4, 8], self.band::<N>(&bands[band], pulse, &has_room)),
            |_, tally| {
                total.coincident += tally.coincident;
                total.differences.append_all(tally.differences);
                total.pair_counts.append_all(tally.pair_counts);
            },
        )?;
        Ok(has_room(0).then_some(total))
    }

    fn band<const N: usize>(&self, rises: &Range<u64>, pulse: &Pulse, has_room: &dyn Fn(usize) -> bool) -> Tally {
        let size = self.heights.len();
        let width = known::<N>(self.width);
        let point = |index: usize| &self.values[index * width..][..width];
        let mut classes = Classes::new();
        let mut counted = 0;
        let mut unpolled = usize::MAX / 2;
        let mut start = 0;
        let mut end = 0;
        for lower in 0..size {
            if unpolled > 1 << 14 {
                if !pulse.alive() || !has_room(classes.rises.len() - counted) {
                    return Tally::default();
                }
                counted = classes.rises.len();
                unpolled = 0;
            }
            start = start.max(lower + 1);
            while start < size && self.rise(lower, start) < rises.start {
                start += 1;
            }
            end = end.max(start);
            while end < size && self.rise(lower, end) < rises.end {
                end += 1;
            }
            for upper in start..end {
                classes.add(self.rise(lower, upper), point(upper), point(lower));
            }
            unpolled += end - start;
        }
        if has_room(classes.rises.len() - counted) { classes.tally(width) } else { Tally::default() }
    }
}

/// An open hash table of differences, by their rise.
struct Classes {
    /// One more than the number of a class, or zero. The length is a power of two.
    slots: Vec<u32>,
    rises: Vec<u64>,
    /// For each class: its count, the error allowed, its first member, and the sum of the others' offsets from that.
    records: Vec<f64>,
    coincident: f64,
}

impl Classes {
    fn new() -> Self {
        Self { slots: vec![0; 64], rises: Vec::new(), records: Vec::new(), coincident: 0.0 }
    }

    #[inline(always)]
    fn probes(&self, rise: u64) -> impl Iterator<Item = usize> + use<> {
        let first = (rise.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 38) as usize;
        let mask = self.slots.len() - 1;
        (0..MAX_PROBES).map(move |step| (first + step) & mask)
    }

    #[inline(always)]
    fn add(&mut self, rise: u64, upper: &[f64], lower: &[f64]) {
        let width = upper.len();
        for slot in self.probes(rise) {
            let Some(class) = (self.slots[slot] as usize).checked_sub(1) else { break };
            let record = &mut self.records[class * (2 * width + 2)..][..2 * width + 2];
            let (head, offsets) = record.split_at_mut(width + 2);
            let offset = |axis: usize| upper[axis] - lower[axis] - head[2 + axis];
            if (0..width).fold(true, |agrees, axis| agrees & (offset(axis).abs() <= head[1])) {
                offsets.iter_mut().enumerate().for_each(|(axis, sum)| *sum += offset(axis));
                head[0] += 1.0;
                return;
            }
        }
        self.open(rise, upper, lower);
    }

    #[inline(never)]
    fn open(&mut self, rise: u64, upper: &[f64], lower: &[f64]) {
        let difference = upper.iter().zip(lower).map(|(a, b)| a - b);
        let largest = difference.clone().fold(0.0, |largest: f64, x| largest.max(x.abs()));
        if largest < 1e-280 {
            self.coincident += 1.0;
            return;
        }
        let start = self.records.len();
        self.records.resize(start + 2 * upper.len() + 2, 0.0);
        let record = &mut self.records[start..];
        record[0] = 1.0;
        record[1] = AGREEMENT * largest;
        for (first_member, x) in record[2..].iter_mut().zip(difference) {
            *first_member = x;
        }
        self.rises.push(rise);
        // A sparse table, because each collision is a mispredicted branch.
        let is_crowded = 8 * self.rises.len() > self.slots.len();
        if is_crowded {
            self.slots = vec![0; 4 * self.slots.len()];
        }
        for class in if is_crowded { 0 } else { self.rises.len() - 1 }..self.rises.len() {
            if let Some(slot) = self.probes(self.rises[class]).find(|&slot| self.slots[slot] == 0) {
                self.slots[slot] = class as u32 + 1;
            }
        }
    }

    #[inline(always)]
    fn tally(&self, width: usize) -> Tally {
        let mut differences = vec![0.0; self.rises.len() * width];
        let mut pair_counts = Vec::with_capacity(self.rises.len());
        for (record, difference) in self.records.chunks_exact(2 * width + 2).zip(differences.chunks_exact_mut(width)) {
            let count = record[0];
            let largest = record[1] / AGREEMENT;
            let (first, offsets) = record[2..].split_at(width);
            let sign = first.iter().find(|x| x.abs() > 1e-6 * largest).map_or(1.0, |leading| leading.signum());
            pair_counts.push(count);
            for ((mean, x), offset) in difference.iter_mut().zip(first).zip(offsets) {
                *mean = sign * (x + offset / count);
            }
        }
        Tally { differences, pair_counts, coincident: self.coincident }
    }
}
