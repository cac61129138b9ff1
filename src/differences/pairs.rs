//! Every pair of an unstructured list of points.

use super::{Rows, append_shifted};
use crate::block::{BLOCK, Block};
use pulp::Arch;

pub struct Pairs {
    /// The rotated points, coordinate-major.
    pub columns: Vec<Vec<f64>>,
    reach: f64,
}

impl Pairs {
    pub fn new(points: Rows, matrix: Option<&[f64]>, reach: f64) -> Self {
        Self { columns: points.embedded(0, points.width, matrix), reach }
    }

    pub fn size(&self) -> usize {
        self.columns[0].len()
    }

    pub fn count(&self) -> f64 {
        self.size() as f64 * (self.size() as f64 - 1.0) / 2.0
    }

    pub fn reach(&self) -> f64 {
        self.reach
    }

    pub fn weight(&self) -> f64 {
        2.0 / self.size() as f64
    }

    pub fn for_each_block(
        &self,
        arch: Arch,
        (part, parts): (usize, usize),
        block: &mut Block,
        visit: &mut dyn FnMut(&Block) -> bool,
    ) {
        block.weights.fill(self.weight());
        block.common_weight = Some(self.weight());
        let mut origin = vec![0.0; self.columns.len()];
        for first in (part..self.size()).step_by(parts) {
            origin.iter_mut().zip(&self.columns).for_each(|(origin, column)| *origin = -column[first]);
            let mut start = first + 1;
            while start < self.size() {
                let count = (self.size() - start).min(BLOCK - block.len);
                vectorized!(arch, |_simd| append_shifted(block, &origin, &self.columns, start, count));
                block.len += count;
                start += count;
                if block.len == BLOCK && !block.flush(visit) {
                    return;
                }
            }
        }
        block.common_weight = None;
        block.flush(visit);
    }
}
