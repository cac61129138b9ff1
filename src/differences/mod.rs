//! The differences between a constellation's points, made block by block.
//!
//! One of each pair d, -d is made, weighted so that the sum of weight * term is S - 1.

pub mod distinct;
pub mod orbits;
pub mod pairs;
pub mod product;
pub mod symmetry;

use crate::block::Block;
use crate::simd::{Arch, sum_in_lanes};
use pairs::Pairs;
use product::Product;

/// Row-major points or vectors.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub values: &'a [f64],
    pub width: usize,
}

impl<'a> Rows<'a> {
    pub fn len(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &'a [f64] {
        &self.values[index * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn iter(&self) -> std::slice::ChunksExact<'a, f64> {
        self.values.chunks_exact(self.width)
    }

    pub fn largest_square(&self) -> f64 {
        self.iter().map(|row| row.iter().map(|x| x * x).sum()).fold(0.0, f64::max)
    }

    pub fn mean_square(&self) -> f64 {
        let sums = self.values.chunks(256).map(|chunk| sum_in_lanes(chunk, |x| x * x));
        let total = sums.clone().sum::<f64>();
        let count = self.len() as f64;
        if total.is_finite() { total / count } else { sums.map(|sum| sum / count).sum() }
    }

    /// The rows as vectors of R^dim that start at coordinate `offset`, times `matrix`, coordinate-major.
    fn embedded(&self, offset: usize, dim: usize, matrix: Option<&[f64]>) -> Vec<Vec<f64>> {
        let mut columns = vec![vec![0.0; self.len()]; dim];
        for source in 0..self.width {
            let values: Vec<f64> = self.iter().map(|row| row[source]).collect();
            let Some(matrix) = matrix else {
                columns[offset + source] = values;
                continue;
            };
            for (column, entries) in columns.iter_mut().zip(matrix.chunks_exact(dim)) {
                let entry = entries[offset + source];
                column.iter_mut().zip(&values).for_each(|(sum, value)| *sum += entry * value);
            }
        }
        columns
    }
}

pub enum Differences<'a> {
    Pairs(Pairs<'a>),
    Product(Product<'a>),
}

impl Differences<'_> {
    pub fn dim(&self) -> usize {
        match self {
            Self::Pairs(pairs) => pairs.dim(),
            Self::Product(product) => product.dim,
        }
    }

    /// About how many differences are made.
    pub fn count(&self) -> f64 {
        match self {
            Self::Pairs(pairs) => pairs.count(),
            Self::Product(product) => product.count(),
        }
    }

    /// No difference has a larger squared length.
    pub fn reach(&self) -> f64 {
        match self {
            Self::Pairs(pairs) => pairs.reach(),
            Self::Product(product) => product.reach(),
        }
    }

    /// Into how many parts to cut them when each difference is used `uses` times.
    pub fn parts(&self, uses: usize) -> usize {
        let smallest = (8192.0 / uses as f64).max(1024.0);
        let size = (self.count() / 64.0).clamp(smallest, 262_144.0);
        let parts = (self.count() / size).ceil().max(1.0) as usize;
        match self {
            Self::Pairs(pairs) => parts.min(pairs.size()),
            Self::Product(_) => parts,
        }
    }

    /// Fills `block` with part `part` of `parts` and shows it to `visit` each time, until that returns `false`.
    pub fn for_each_block(
        &self,
        arch: Arch,
        (part, parts): (usize, usize),
        mut block: Block,
        visit: &mut dyn FnMut(&Block) -> bool,
    ) {
        match self {
            Self::Pairs(pairs) => pairs.for_each_block(arch, (part, parts), &mut block, visit),
            Self::Product(product) => product.for_each_block(arch, (part, parts), &mut block, visit),
        }
    }
}

/// Writes `origin + columns[start..start + count]` after the block's last difference.
#[inline(always)]
fn append_shifted(block: &mut Block, origin: &[f64], columns: &[Vec<f64>], start: usize, count: usize) {
    for ((row, column), origin) in block.coordinates.iter_mut().zip(columns).zip(origin) {
        for (out, value) in row[block.len..block.len + count].iter_mut().zip(&column[start..start + count]) {
            *out = origin + value;
        }
    }
}
