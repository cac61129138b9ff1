//! The least distance, diversity and product distance over all differences, and the spread of their lengths.

use crate::block::{Block, Row, norms, registers};
use crate::differences::Differences;
use crate::parallel::{Interrupted, Runner, add_into};
use crate::simd::splat;
use pulp::Simd;

/// A coordinate below this share of its difference's length is what rounding left of a zero.
const NEGLIGIBLE: f64 = 1e-12;

/// Each is the least over all differences.
#[derive(Clone, Copy)]
pub struct Minima {
    pub distance: f64,
    /// The number of nonzero coordinates.
    pub diversity: usize,
    /// The absolute product of all coordinates.
    pub product_distance: f64,
}

impl Minima {
    fn lower_to(&mut self, other: Self) {
        self.distance = self.distance.min(other.distance);
        self.diversity = self.diversity.min(other.diversity);
        self.product_distance = self.product_distance.min(other.product_distance);
    }
}

pub fn minima(runner: &Runner, differences: &Differences) -> Result<Minima, Interrupted> {
    let arch = runner.arch;
    let parts = differences.parts(1);
    let highest = Minima { distance: f64::INFINITY, diversity: differences.dim(), product_distance: f64::INFINITY };
    let mut least = highest;
    runner.fold(
        parts,
        differences.count() * 4.0 * differences.dim() as f64,
        |part, pulse| {
            let mut in_part = highest;
            differences.for_each_block(arch, (part, parts), Block::new(differences.dim()), &mut |block| {
                in_part.lower_to(vectorized!(arch, |simd| block_minima(simd, block)));
                pulse.alive()
            });
            in_part
        },
        |_, in_part| least.lower_to(in_part),
    )?;
    Ok(least)
}

#[inline(always)]
fn block_minima<S: Simd>(simd: S, block: &Block) -> Minima {
    let zero = splat(simd, 0.0);
    let one = splat(simd, 1.0);
    let mut lowest = [splat(simd, f64::INFINITY); 3];
    for at in 0..registers::<S>(block.len) {
        let distance = norms(simd, &block.coordinates, at);
        let mut diversity = zero;
        let mut product = one;
        for row in &block.coordinates {
            let size = row.get(simd, at).abs();
            let counts = (distance * NEGLIGIBLE).if_below(size, one, zero);
            diversity = diversity + counts;
            product = product * size * counts;
        }
        for (lowest, value) in lowest.iter_mut().zip([distance, diversity, product]) {
            *lowest = zero.if_below(block.weights.get(simd, at), lowest.min(value), *lowest);
        }
    }
    let [distance, diversity, product_distance] =
        lowest.map(|lanes| lanes.as_slice().iter().copied().fold(f64::INFINITY, f64::min));
    Minima { distance, diversity: diversity as usize, product_distance }
}

/// The weight of the differences whose length lies in each of `bins` equal steps from zero to the root of the reach.
pub fn length_weights(runner: &Runner, differences: &Differences, bins: usize) -> Result<Vec<f64>, Interrupted> {
    let arch = runner.arch;
    let parts = differences.parts(1);
    let mut weights = vec![0.0; bins];
    let per_length = bins as f64 / differences.reach().sqrt();
    runner.fold(
        parts,
        differences.count() * 8.0 * differences.dim() as f64,
        |part, pulse| {
            let mut in_part = vec![0.0; bins];
            let mut places = Row::ZERO;
            differences.for_each_block(arch, (part, parts), Block::new(differences.dim()), &mut |block| {
                vectorized!(arch, |simd| place(simd, block, per_length, &mut places));
                for (&place, weight) in places[..block.len].iter().zip(block.weights.iter()) {
                    in_part[(place as u32 as usize).min(bins - 1)] += weight;
                }
                pulse.alive()
            });
            in_part
        },
        |_, part| add_into(&mut weights, &part),
    )?;
    Ok(weights)
}

#[inline(always)]
fn place<S: Simd>(simd: S, block: &Block, per_length: f64, places: &mut Row) {
    for at in 0..registers::<S>(block.len) {
        places.set(at, norms(simd, &block.coordinates, at) * per_length);
    }
}
