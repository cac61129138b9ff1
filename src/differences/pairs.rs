//! Every pair of an unstructured list of points.

use super::{Rows, append_shifted};
use crate::block::{BLOCK, Block};
use crate::parallel::add_into;
use crate::simd::{Arch, known};
use std::borrow::Cow;
use std::sync::OnceLock;

/// The points less their mean, so that rotating a far-away set does not round its differences off,
/// and a bound on the squared length of those differences.
pub fn centred<const N: usize>(points: Rows) -> (Vec<f64>, f64) {
    let dim = known::<N>(points.width);
    let mut centre = vec![0.0; dim];
    points.values.chunks_exact(dim).for_each(|point| add_into(&mut centre[..dim], point));
    centre.iter_mut().for_each(|sum| *sum /= points.len() as f64);
    let mut centred = points.values.to_vec();
    let mut farthest = 0.0f64;
    for point in centred.chunks_exact_mut(dim) {
        point.iter_mut().zip(&centre[..dim]).for_each(|(x, centre)| *x -= centre);
        farthest = farthest.max(point.iter().map(|x| x * x).sum());
    }
    (centred, 4.0 * farthest)
}

pub struct Pairs<'a> {
    /// Rotated, and row-major.
    values: Cow<'a, [f64]>,
    dim: usize,
    columns: OnceLock<Vec<Vec<f64>>>,
    reach: f64,
    /// A pair weighs the product of its points' weights. Empty if all are equal.
    pub weights: &'a [f64],
}

impl<'a> Pairs<'a> {
    pub fn new(points: Rows<'a>, matrix: Option<&[f64]>, reach: f64) -> Self {
        let dim = points.width;
        let columns = OnceLock::new();
        let Some(matrix) = matrix else {
            return Self { values: points.values.into(), dim, columns, reach, weights: &[] };
        };
        let mut values = vec![0.0; points.values.len()];
        for (axis, column) in columns.get_or_init(|| points.embedded(0, dim, Some(matrix))).iter().enumerate() {
            values[axis..].iter_mut().step_by(dim).zip(column).for_each(|(out, value)| *out = *value);
        }
        Self { values: values.into(), dim, columns, reach, weights: &[] }
    }

    pub fn points(&self) -> Rows<'_> {
        Rows { values: &self.values, width: self.dim }
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    pub fn size(&self) -> usize {
        self.points().len()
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
        block.common_weight = self.weights.is_empty().then_some(self.weight());
        let columns = self.columns.get_or_init(|| self.points().embedded(0, self.dim, None));
        let mut origin = vec![0.0; self.dim];
        for first in (part..self.size()).step_by(parts) {
            origin.iter_mut().zip(columns).for_each(|(origin, column)| *origin = -column[first]);
            let mut start = first + 1;
            while start < self.size() {
                let count = (self.size() - start).min(BLOCK - block.len);
                vectorized!(arch, |_simd| append_shifted(block, &origin, columns, start, count));
                for (out, weight) in block.weights[block.len..][..count].iter_mut().zip(self.weights.iter().skip(start))
                {
                    *out = 2.0 * self.weights[first] * weight;
                }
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
