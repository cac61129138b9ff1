//! The cutoff sum's derivatives by the points themselves.

use super::gradient::{Scratch, forces};
use crate::block::{BLOCK, Block, padded};
use crate::channel::Channel;
use crate::differences::Rows;
use crate::parallel::{Interrupted, Runner};
use crate::simd::sum_in_lanes;

const POINTS_IN_A_TASK: usize = 32;

/// For each of the first `count` points: the sum of its terms with all others, and that sum's derivative by it.
/// A term is weighed by the other point's entry of `weights`, if there are any.
pub fn by_points(
    runner: &Runner,
    points: Rows,
    weights: &[f64],
    count: usize,
    channel: &Channel,
) -> Result<Vec<f64>, Interrupted> {
    let (arch, size, dim) = (runner.arch, points.len(), points.width);
    let columns: Vec<Vec<f64>> = (0..dim).map(|axis| points.iter().map(|point| point[axis]).collect()).collect();
    runner.concat(count.div_ceil(POINTS_IN_A_TASK), (8 * count * points.values.len()) as f64, |task, _| {
        let (mut block, mut scratch) = (Block::new(dim), Scratch::new(channel, 0));
        let firsts = task * POINTS_IN_A_TASK..count.min((task + 1) * POINTS_IN_A_TASK);
        let mut out = vec![0.0; firsts.len() * (1 + dim)];
        vectorized!(arch, |simd| {
            for start in (0..size).step_by(BLOCK) {
                block.len = BLOCK.min(size - start);
                for (first, out) in firsts.clone().zip(out.chunks_exact_mut(1 + dim)) {
                    for (row, column) in block.coordinates.iter_mut().zip(&columns) {
                        for (difference, other) in row.iter_mut().zip(&column[start..]) {
                            *difference = column[first] - other;
                        }
                    }
                    match weights.get(start..start + block.len) {
                        Some(own) => block.weights[..block.len].copy_from_slice(own),
                        None => block.weights[..block.len].fill(1.0),
                    }
                    block.weights[block.len..padded(block.len)].fill(0.0);
                    if let Some(own) = block.weights.get_mut(first.wrapping_sub(start)) {
                        *own = 0.0;
                    }
                    out[0] += forces(simd, &block, channel, 0.25, &mut scratch);
                    for (out, force) in out[1..].iter_mut().zip(&scratch.forces) {
                        *out += sum_in_lanes(&force[..block.len], |force| force);
                    }
                }
            }
        });
        out
    })
}
