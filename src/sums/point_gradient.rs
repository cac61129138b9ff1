//! The cutoff sum's derivatives by the points themselves.

use super::gradient::{Scratch, forces};
use crate::block::{BLOCK, Block, padded};
use crate::differences::Rows;
use crate::pair_term::PairTerm;
use crate::parallel::{Append, Interrupted, Runner};
use crate::simd::sum_in_lanes;

/// Trades the cost of starting a task against an even load on the threads.
const POINTS_IN_A_TASK: usize = 32;

/// A row for each point.
#[derive(Default)]
pub struct PointGradient {
    /// The sum of the point's terms with all others.
    pub sums: Vec<f64>,
    /// That sum's derivative by each of the point's coordinates.
    pub by_points: Vec<f64>,
}

impl Append for PointGradient {
    fn append_all(&mut self, later: Self) {
        self.sums.append_all(later.sums);
        self.by_points.append_all(later.by_points);
    }
}

/// For the first `count` points. A term is weighed by the other point's entry of `weights`, if there are any.
pub fn by_points(
    runner: &Runner,
    points: Rows,
    weights: &[f64],
    count: usize,
    pair_term: &PairTerm,
) -> Result<PointGradient, Interrupted> {
    let arch = runner.arch;
    let size = points.len();
    let dim = points.width;
    let columns: Vec<Vec<f64>> = (0..dim).map(|axis| points.iter().map(|point| point[axis]).collect()).collect();
    let operations = (8 * count * points.values.len()) as f64 * pair_term.cost() as f64;
    runner.join(count.div_ceil(POINTS_IN_A_TASK), operations, |task, pulse| {
        let mut block = Block::new(dim);
        let mut scratch = Scratch::new(pair_term, 0);
        let firsts = task * POINTS_IN_A_TASK..count.min((task + 1) * POINTS_IN_A_TASK);
        let mut sums = vec![0.0; firsts.len()];
        let mut by_points = vec![0.0; firsts.len() * dim];
        vectorized!(arch, |simd| {
            for start in (0..size).step_by(BLOCK) {
                if pair_term.is_slow() && !pulse.alive() {
                    break;
                }
                block.len = BLOCK.min(size - start);
                for ((first, sum), slopes) in firsts.clone().zip(&mut sums).zip(by_points.chunks_exact_mut(dim)) {
                    for (row, column) in block.coordinates.iter_mut().zip(&columns) {
                        for (difference, other) in row.iter_mut().zip(&column[start..]) {
                            *difference = column[first] - other;
                        }
                    }
                    match weights.get(start..start + block.len) {
                        Some(weights) => block.weights[..block.len].copy_from_slice(weights),
                        None => block.weights[..block.len].fill(1.0),
                    }
                    block.weights[block.len..padded(block.len)].fill(0.0);
                    if let Some(with_itself) = block.weights.get_mut(first.wrapping_sub(start)) {
                        *with_itself = 0.0;
                    }
                    *sum += forces(simd, &block, pair_term, 0.25, &mut scratch);
                    for (slope, force) in slopes.iter_mut().zip(&scratch.forces) {
                        *slope += sum_in_lanes(&force[..block.len], |force| force);
                    }
                }
            }
        });
        PointGradient { sums, by_points }
    })
}
