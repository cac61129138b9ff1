//! Draws a frame's labels, fades and noise, in units where a squared distance is minus the log2 of a likelihood.

use super::demapper::Leaves;
use crate::differences::Rows;
use crate::fades::FadeSampler;
use crate::posterior::tree::LabelledTree;
use crate::random::{fill_with_patterns, make_normal};
use crate::simd::MAX_LANES;
use pulp::Simd;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};

/// Some coordinates of a constellation, with the next bits of its label.
/// A point is one of `outer`, chosen by the first of those bits, plus one of `inner`.
pub struct Part<'a> {
    pub dim: usize,
    pub outer: &'a [f32],
    pub inner: &'a [f32],
    /// Of `outer` and of `inner`, unless the points are equally likely.
    pub shaping: Option<[Probabilities; 2]>,
    pub search: Search<'a>,
}

/// How the demapper finds the points that matter.
pub enum Search<'a> {
    EveryPoint,
    List(Leaves),
    /// The signal then holds this part's noise in place of what is received.
    Tree(LabelledTree<'a>),
}

/// How likely each of a list of points is.
pub struct Probabilities {
    /// Minus the log2 of each probability.
    pub costs: Vec<f32>,
    /// The probability of each point or an earlier one.
    ends: Vec<f64>,
}

impl Probabilities {
    pub fn new(probabilities: &[f64]) -> Self {
        let ends = probabilities.iter().scan(0.0, |total, probability| {
            *total += probability;
            Some(*total)
        });
        Self {
            costs: probabilities.iter().map(|probability| -probability.log2().max(-1e36) as f32).collect(),
            ends: ends.collect(),
        }
    }

    fn draw(&self, rng: &mut Xoshiro256PlusPlus) -> u32 {
        let depth = rng.random::<f64>() * self.ends[self.ends.len() - 1].next_down();
        self.ends.partition_point(|&end| end <= depth).min(self.ends.len() - 1) as u32
    }
}

impl Part<'_> {
    pub fn inner_bits(&self) -> usize {
        (self.inner.len() / self.dim).ilog2() as usize
    }

    pub fn bits(&self) -> usize {
        self.inner_bits() + (self.outer.len() / self.dim).ilog2() as usize
    }

    /// Of all its points, if they are enough to fill any.
    pub fn leaves(&self) -> Option<Leaves> {
        let mut points = Vec::new();
        let mut costs = Vec::new();
        for (outer, outer_point) in self.outer.chunks_exact(self.dim).enumerate() {
            for (inner, inner_point) in self.inner.chunks_exact(self.dim).enumerate() {
                points.extend(outer_point.iter().zip(inner_point).map(|(outer, inner)| f64::from(outer + inner)));
                costs.push(self.shaping.as_ref().map_or(0.0, |lists| lists[0].costs[outer] + lists[1].costs[inner]));
            }
        }
        Leaves::of(Rows { values: &points, width: self.dim }, &costs)
    }
}

pub struct Transmitter<'a> {
    pub parts: Vec<Part<'a>>,
    pub symbols: usize,
    pub fades: &'a FadeSampler,
    /// The number of the frame that given fades begin with.
    pub first_frame: u64,
    pub seed: u64,
}

impl Transmitter<'_> {
    pub fn dim(&self) -> usize {
        self.fades.dim()
    }

    pub fn bits(&self) -> usize {
        self.parts.iter().map(Part::bits).sum()
    }

    /// A signal has a row of what is received for each coordinate, then one of fades for each, then one of labels for
    /// each part. A label stands in the highest bits of its number's pattern.
    pub fn rows(&self) -> usize {
        2 * self.dim() + self.parts.len()
    }

    /// The length of a row: two whole registers of any width, so that the numbers drawn do not depend on it.
    pub fn padded(&self) -> usize {
        self.symbols.next_multiple_of(4 * MAX_LANES)
    }

    /// The numbers in one frame's signal.
    pub fn signal_size(&self) -> usize {
        self.rows() * self.padded()
    }

    /// The numbers in one frame's odds: a row for each bit of a label.
    pub fn odds_size(&self) -> usize {
        self.bits() * self.padded()
    }

    /// How many of so many coins, tossed for this frame, show heads.
    pub fn heads(&self, frame: u64, coins: u64) -> u64 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(!self.seed.wrapping_add(frame));
        (0..coins)
            .step_by(64)
            .map(|done| u64::from((rng.next_u64() >> (64 - (coins - done).min(64))).count_ones()))
            .sum()
    }

    #[inline(never)]
    pub fn send<S: Simd>(&self, simd: S, frame: u64, signal: &mut [f32]) {
        apart!(simd, {
            let padded = self.padded();
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed.wrapping_add(frame));
            let (received, rest) = signal.split_at_mut(self.dim() * padded);
            let (fades, labels) = rest.split_at_mut(self.dim() * padded);
            draw_patterns(&mut rng, received);
            make_normal(simd, received);
            self.fades.fill_frame(simd, &mut rng, (frame - self.first_frame) as usize, padded, fades);
            draw_patterns(&mut rng, labels);
            let mut rows = received.chunks_exact_mut(padded).zip(fades.chunks_exact(padded));
            for (part, labels) in self.parts.iter().zip(labels.chunks_exact_mut(padded)) {
                let shift = 32 - part.bits();
                let inner_bits = part.inner_bits();
                if let Some([outer, inner]) = &part.shaping {
                    labels.fill_with(|| {
                        f32::from_bits((outer.draw(&mut rng) << inner_bits | inner.draw(&mut rng)) << shift)
                    });
                }
                for (axis, (received, fades)) in rows.by_ref().take(part.dim).enumerate() {
                    if matches!(part.search, Search::Tree(_)) {
                        continue;
                    }
                    let outer = &part.outer[axis..];
                    let inner = &part.inner[axis..];
                    for ((y, fade), label) in received.iter_mut().zip(fades).zip(&*labels) {
                        let label = (label.to_bits() >> shift) as usize;
                        let x = outer[(label >> inner_bits) * part.dim] + inner[(label % (1 << inner_bits)) * part.dim];
                        *y += fade * x;
                    }
                }
            }
        })
    }
}

/// Kept out of the kernels: there the compiler moves half of the generator into vector registers, which slows it.
#[inline(never)]
pub fn draw_patterns(rng: &mut Xoshiro256PlusPlus, values: &mut [f32]) {
    fill_with_patterns(rng, values);
}
