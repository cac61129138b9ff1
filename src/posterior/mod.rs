//! What a receiver knows about the point that was sent. Each lane of a register is one received vector.
//!
//! Points come in label order, and a distance is minus the base-2 logarithm of a likelihood.

pub mod confusion;
pub mod llr;
pub mod loss;

use crate::differences::Rows;
use crate::simd::{Lanes, MAX_LANES};
use pulp::Simd;
use std::ops::Range;

/// Cuts `samples` into tasks of a few hundred microseconds.
struct Tasks {
    samples: usize,
    size: usize,
    operations: f64,
}

impl Tasks {
    fn new(points: Rows, samples: usize) -> Self {
        let size = (262_144 / points.len()).clamp(32, 4096).next_multiple_of(MAX_LANES);
        Self { samples, size, operations: (samples * (points.len() + 16) * (points.width + 8)) as f64 }
    }

    fn count(&self) -> usize {
        self.samples.div_ceil(self.size)
    }

    fn range(&self, task: usize) -> Range<usize> {
        task * self.size..self.samples.min((task + 1) * self.size)
    }
}

/// For each label bit, most significant first, merges the values of the points where it is 0 and where it is 1.
/// Halving the list bit by bit makes that three merges a point in all. Overwrites `values`.
#[inline(always)]
fn totals_by_bit<T: Copy>(values: &mut [T], totals: &mut [[T; 2]], merge: impl Fn(T, T) -> T) {
    let mut values = values;
    for total in totals {
        let (zeros, ones) = values.split_at_mut(values.len() / 2);
        let (mut with_zero, mut with_one) = (zeros[0], ones[0]);
        zeros[0] = merge(with_zero, with_one);
        let ones = &ones[..zeros.len()];
        for index in 1..zeros.len() {
            let (zero, one) = (zeros[index], ones[index]);
            (with_zero, with_one) = (merge(with_zero, zero), merge(with_one, one));
            zeros[index] = merge(zero, one);
        }
        *total = [with_zero, with_one];
        values = zeros;
    }
}

#[inline(always)]
fn add<S: Simd>(left: Lanes<S>, right: Lanes<S>) -> Lanes<S> {
    left + right
}
