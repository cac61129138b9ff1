//! Small coordinate-major batches of weighted differences: what every sum reads.

use crate::simd::{Lanes, MAX_LANES, load, splat};
use pulp::Simd;
use std::ops::{Deref, DerefMut};

/// Differences per block. A few rows of this length stay in the first-level cache.
pub const BLOCK: usize = 256;

/// One number for each difference of a block.
#[derive(Clone)]
#[repr(align(64))]
pub struct Row(pub [f64; BLOCK]);

impl Row {
    pub const ZERO: Self = Self([0.0; BLOCK]);

    /// Register number `at`. The remainder costs less than the bounds check that it removes.
    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S, at: usize) -> Lanes<S> {
        load(simd, &self.0[at % registers::<S>(BLOCK) * S::F64_LANES..])
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, at: usize, values: Lanes<S>) {
        values.store(&mut self.0[at % registers::<S>(BLOCK) * S::F64_LANES..]);
    }
}

impl Deref for Row {
    type Target = [f64; BLOCK];
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Row {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// `len` rounded up to whole pairs of registers of any width.
#[inline(always)]
pub fn padded(len: usize) -> usize {
    len.next_multiple_of(2 * MAX_LANES).min(BLOCK)
}

/// The even number of registers that hold `len` numbers and their padding.
#[inline(always)]
pub fn registers<S: Simd>(len: usize) -> usize {
    padded(len) / S::F64_LANES
}

#[inline(always)]
pub fn dot<S: Simd>(simd: S, left: &Row, right: &Row, len: usize) -> f64 {
    let mut even = splat(simd, 0.0);
    let mut odd = splat(simd, 0.0);
    for pair in 0..registers::<S>(len) / 2 {
        even = left.get(simd, 2 * pair).mul_add(right.get(simd, 2 * pair), even);
        odd = left.get(simd, 2 * pair + 1).mul_add(right.get(simd, 2 * pair + 1), odd);
    }
    (even + odd).sum()
}

/// `out = matrix * rows`, for a square row-major matrix.
#[inline(always)]
pub fn transform<S: Simd>(simd: S, matrix: &[f64], rows: &[Row], len: usize, out: &mut [Row]) {
    for (entries, out) in matrix.chunks_exact(rows.len()).zip(out) {
        for pair in 0..registers::<S>(len) / 2 {
            let mut even = splat(simd, 0.0);
            let mut odd = splat(simd, 0.0);
            for (&entry, row) in entries.iter().zip(rows) {
                even = row.get(simd, 2 * pair).mul_add(splat(simd, entry), even);
                odd = row.get(simd, 2 * pair + 1).mul_add(splat(simd, entry), odd);
            }
            out.set(2 * pair, even);
            out.set(2 * pair + 1, odd);
        }
    }
}

#[inline(always)]
pub fn norms<S: Simd>(simd: S, rows: &[Row], at: usize) -> Lanes<S> {
    let mut total = splat(simd, 0.0);
    for row in rows {
        total = row.get(simd, at).mul_add(row.get(simd, at), total);
    }
    total.sqrt()
}

pub struct Block {
    pub coordinates: Vec<Row>,
    /// Zero in the padding after `len`.
    pub weights: Box<Row>,
    pub len: usize,
    /// The weight that all share, if they do and there is no padding.
    pub common_weight: Option<f64>,
    /// Where the differences came from, if asked for: for each run of them, its length and then
    /// the table row of each factor at its start. Only the last factor's row advances within a run.
    pub runs: Option<Vec<usize>>,
}

impl Block {
    pub fn new(dim: usize) -> Self {
        Self {
            coordinates: vec![Row::ZERO; dim],
            weights: Box::new(Row::ZERO),
            len: 0,
            common_weight: None,
            runs: None,
        }
    }

    /// Hands the block to `visit`, unless it is empty, and clears it. Returns whether to go on.
    pub fn flush(&mut self, visit: &mut dyn FnMut(&Block) -> bool) -> bool {
        self.weights[self.len..padded(self.len)].fill(0.0);
        let go_on = self.len == 0 || visit(self);
        self.len = 0;
        if let Some(runs) = &mut self.runs {
            runs.clear();
        }
        go_on
    }
}
