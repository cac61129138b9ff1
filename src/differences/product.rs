//! The differences of a product: one entry from each factor's table of distinct differences.

use super::orbits::{Group, Walk};
use super::{Rows, append_shifted};
use crate::block::{BLOCK, Block};
use crate::simd::Arch;
use std::ops::Range;

/// One factor's differences: zero in the middle row, and opposite differences mirrored about it.
pub struct Table<'a> {
    /// The differences as rotated vectors of the whole space, coordinate-major.
    pub columns: Vec<Vec<f64>>,
    /// Ordered pairs with each difference, over the number of points.
    pub weights: &'a [f64],
    /// The unrotated coordinates that the factor spans.
    pub axes: Range<usize>,
}

pub struct Product<'a> {
    pub tables: Vec<Table<'a>>,
    pub dim: usize,
    group: &'a Group,
    reach: f64,
}

impl<'a> Product<'a> {
    pub fn new(factors: &[(Rows, &'a [f64])], group: &'a Group, matrix: Option<&[f64]>, reach: f64) -> Self {
        let dim = factors.iter().map(|(rows, _)| rows.width).sum();
        let mut end = 0;
        let tables = factors.iter().map(|&(rows, weights)| {
            let start = std::mem::replace(&mut end, 0);
            end = start + rows.width;
            Table { columns: rows.embedded(start, dim, matrix), weights, axes: start..end }
        });
        Self { tables: tables.collect(), dim, group, reach }
    }

    pub fn count(&self) -> f64 {
        self.tables.iter().map(|table| table.weights.len() as f64).product::<f64>() / self.group.order() as f64
    }

    pub fn reach(&self) -> f64 {
        self.reach
    }

    pub fn for_each_block(
        &self,
        arch: Arch,
        part: (usize, usize),
        block: &mut Block,
        visit: &mut dyn FnMut(&Block) -> bool,
    ) {
        let lengths: Vec<usize> = self.tables.iter().map(|table| table.weights.len()).collect();
        let (last, leading) = self.tables.split_last().expect("a product has a factor");
        let mut prefix = Prefix::new(leading, self.dim);
        let finished = Walk::new(self.group, &lengths).visit_part(part, &mut |rows, mut run, orbit_size| {
            let (origin, weight) = prefix.move_to(rows);
            let weight = weight * orbit_size;
            while !run.is_empty() {
                let count = run.len().min(BLOCK - block.len);
                vectorized!(arch, |_simd| {
                    append_shifted(block, origin, &last.columns, run.start, count);
                    for (out, last_weight) in
                        block.weights[block.len..][..count].iter_mut().zip(&last.weights[run.start..])
                    {
                        *out = weight * last_weight;
                    }
                });
                if let Some(runs) = &mut block.runs {
                    runs.push(count);
                    runs.extend(rows);
                    runs.push(run.start);
                }
                block.len += count;
                run.start += count;
                if block.len == BLOCK && !block.flush(visit) {
                    return false;
                }
            }
            true
        });
        if finished {
            block.flush(visit);
        }
    }
}

/// Running sums over all factors but the last, redone only from the first row that changed.
struct Prefix<'a> {
    tables: &'a [Table<'a>],
    dim: usize,
    rows: Vec<usize>,
    sums: Vec<f64>,
    weights: Vec<f64>,
}

impl<'a> Prefix<'a> {
    fn new(tables: &'a [Table<'a>], dim: usize) -> Self {
        let count = tables.len();
        Self {
            tables,
            dim,
            rows: vec![usize::MAX; count],
            sums: vec![0.0; (count + 1) * dim],
            weights: vec![1.0; count + 1],
        }
    }

    #[inline(always)]
    fn move_to(&mut self, rows: &[usize]) -> (&[f64], f64) {
        let unchanged = self.rows.iter().zip(rows).take_while(|(old, new)| old == new).count();
        for (factor, &row) in (unchanged..).zip(&rows[unchanged..]) {
            let table = &self.tables[factor];
            let (before, after) = self.sums[factor * self.dim..].split_at_mut(self.dim);
            for ((after, before), column) in after.iter_mut().zip(before).zip(&table.columns) {
                *after = *before + column[row];
            }
            self.weights[factor + 1] = self.weights[factor] * table.weights[row];
            self.rows[factor] = row;
        }
        (&self.sums[rows.len() * self.dim..], self.weights[rows.len()])
    }
}
