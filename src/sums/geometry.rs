//! The least distance, diversity and product distance over all differences, and the spread of their lengths.

use crate::block::{Block, Row, norms, registers};
use crate::differences::Differences;
use crate::parallel::{Interrupted, Runner, add_into};
use crate::simd::splat;
use pulp::Simd;

/// A coordinate below this share of its difference's length is what rounding left of a zero.
const NEGLIGIBLE: f64 = 1e-12;

/// The least distance, number of nonzero coordinates, and absolute product of all coordinates.
pub fn minima(runner: &Runner, differences: &Differences) -> Result<[f64; 3], Interrupted> {
    let (arch, parts, mut least) = (runner.arch, differences.parts(1), [f64::INFINITY; 3]);
    runner.fold(
        parts,
        differences.count() * 4.0 * differences.dim() as f64,
        |part, pulse| {
            let mut own = [f64::INFINITY; 3];
            differences.for_each_block(arch, (part, parts), Block::new(differences.dim()), &mut |block| {
                vectorized!(arch, |simd| lower(simd, block, &mut own));
                pulse.alive()
            });
            own
        },
        |_, part| least.iter_mut().zip(part).for_each(|(least, value)| *least = least.min(value)),
    )?;
    Ok(least)
}

#[inline(always)]
fn lower<S: Simd>(simd: S, block: &Block, least: &mut [f64; 3]) {
    let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
    let mut lowest = [splat(simd, f64::INFINITY); 3];
    for at in 0..registers::<S>(block.len) {
        let distance = norms(simd, &block.coordinates, at);
        let (mut diversity, mut product) = (zero, one);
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
    for (least, lowest) in least.iter_mut().zip(lowest) {
        *least = lowest.as_slice().iter().copied().fold(*least, f64::min);
    }
}

/// The weight of the differences whose length lies in each of `bins` equal steps from zero to the root of the reach.
pub fn length_weights(runner: &Runner, differences: &Differences, bins: usize) -> Result<Vec<f64>, Interrupted> {
    let (arch, parts, mut weights) = (runner.arch, differences.parts(1), vec![0.0; bins]);
    let per_length = bins as f64 / differences.reach().sqrt();
    runner.fold(
        parts,
        differences.count() * 8.0 * differences.dim() as f64,
        |part, pulse| {
            let (mut own, mut places) = (vec![0.0; bins], Row::ZERO);
            differences.for_each_block(arch, (part, parts), Block::new(differences.dim()), &mut |block| {
                vectorized!(arch, |simd| place(simd, block, per_length, &mut places));
                for (&place, weight) in places[..block.len].iter().zip(block.weights.iter()) {
                    own[(place as u32 as usize).min(bins - 1)] += weight;
                }
                pulse.alive()
            });
            own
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
