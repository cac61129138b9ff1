//! Counts the distinct differences of a list of points.
//!
//! Two differences are one only if they agree to 2^-44 of their own length, which is the rounding that scaling
//! or rotating a grid leaves. A class is represented by its mean, so the error of that is of second order.

use super::Rows;
use crate::parallel::{Interrupted, Runner, add_into};
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const EXPONENT_BITS: u64 = 0x7ff << 52;
const CELLS_PER_UNIT: f64 = (1u64 << 44) as f64;

#[derive(Default)]
pub struct Tally {
    index: FxHashMap<Box<[i64]>, usize>,
    /// For each class: its count, then the sum of its members' offsets from the cell's centre.
    sums: Vec<f64>,
    /// Pairs of equal points.
    pub coincident: f64,
}

impl Tally {
    fn sums_of(&mut self, key: &[i64]) -> &mut [f64] {
        let class = self.index.get(key).copied().unwrap_or_else(|| {
            self.sums.resize(self.sums.len() + key.len(), 0.0);
            self.index.insert(key.into(), self.index.len());
            self.index.len() - 1
        });
        &mut self.sums[class * key.len()..][..key.len()]
    }

    fn add_pairs(&mut self, points: Rows, first: usize, others: std::ops::Range<usize>) {
        let (mut key, mut scaled) = (vec![0; points.width + 1], vec![0.0; points.width]);
        for other in others {
            let mut largest = 0.0f64;
            for ((scaled, a), b) in scaled.iter_mut().zip(points.row(first)).zip(points.row(other)) {
                *scaled = a - b;
                largest = largest.max(scaled.abs());
            }
            if largest < 1e-280 {
                self.coincident += 1.0;
                continue;
            }
            // The odd factor keeps round lengths away from the steps of the unit.
            let unit = (1.37 * largest).to_bits() & EXPONENT_BITS;
            let leading = scaled.iter().find(|value| value.abs() > 1e-6 * largest).map_or(1.0, |value| value.signum());
            let scale = leading * CELLS_PER_UNIT / f64::from_bits(unit);
            key[0] = unit as i64;
            for (cell, scaled) in key[1..].iter_mut().zip(&mut scaled) {
                *cell = (*scaled * scale + 0.5f64.copysign(*scaled * scale)) as i64;
                *scaled = *scaled * scale - *cell as f64;
            }
            let sums = self.sums_of(&key);
            sums[0] += 1.0;
            add_into(&mut sums[1..], &scaled);
        }
    }

    fn in_order(&self) -> impl Iterator<Item = (&[i64], &[f64])> {
        let mut keys: Vec<&[i64]> = vec![&[]; self.index.len()];
        self.index.iter().for_each(|(key, &class)| keys[class] = key);
        keys.into_iter().enumerate().map(|(class, key)| (key, &self.sums[class * key.len()..][..key.len()]))
    }

    /// For each class, one of each d and -d: its number of unordered pairs, then the difference.
    pub fn rows(&self) -> Vec<f64> {
        let mut rows = Vec::with_capacity(self.sums.len());
        for (key, sums) in self.in_order() {
            let cell_size = f64::from_bits(key[0] as u64) / CELLS_PER_UNIT;
            rows.push(sums[0]);
            rows.extend(key[1..].iter().zip(&sums[1..]).map(|(&cell, sum)| (cell as f64 + sum / sums[0]) * cell_size));
        }
        rows
    }
}

/// A quick look at whether many pairs share a difference, from a few points against all the others.
pub fn seem_to_repeat(points: Rows) -> bool {
    let size = points.len();
    let anchors = (262_144 / size).clamp(4, 32).min(size);
    let mut tally = Tally::default();
    for anchor in 0..anchors {
        tally.add_pairs(points, anchor, anchors..size);
    }
    size <= 2 * anchors || (tally.index.len() as f64) < 0.8 * (anchors * (size - anchors)) as f64
}

/// `None` as soon as there are more than `limit` classes.
pub fn tally(runner: &Runner, points: Rows, limit: usize) -> Result<Option<Tally>, Interrupted> {
    let size = points.len();
    let parts = (size / 512).clamp(1, 16);
    let (mut total, too_many) = (Tally::default(), AtomicBool::new(false));
    runner.fold(
        parts,
        50.0 * (size as f64).powi(2),
        |part, pulse| {
            let mut tally = Tally::default();
            for first in (part..size).step_by(parts).take_while(|_| pulse.alive() && !too_many.load(Relaxed)) {
                tally.add_pairs(points, first, first + 1..size);
                too_many.fetch_or(tally.index.len() > limit, Relaxed);
            }
            tally
        },
        |_, tally| {
            if !too_many.load(Relaxed) {
                total.coincident += tally.coincident;
                tally.in_order().for_each(|(key, sums)| add_into(total.sums_of(key), sums));
                too_many.fetch_or(total.index.len() > limit, Relaxed);
            }
        },
    )?;
    Ok((!too_many.into_inner()).then_some(total))
}
