//! Splits a sample of the differences, to foretell the work of all.

use super::Harmonics;
use super::fractions::Fractions;
use crate::block::Block;
use crate::differences::Differences;
use crate::simd::Arch;

/// The differences are cut into parts of about this size, and a sample takes the first block of some.
const PART_SIZE: f64 = 64.0;
/// More parts would take longer to step through than to sample.
const MAX_PARTS: usize = 1024;
/// A prime above `MAX_PARTS`: its multiples reach every part once, in a scattered order.
const SCATTER: usize = 7919;

#[derive(Default)]
pub struct Census {
    /// The differences in the sample, and those of them that are left over.
    pub differences: usize,
    pub left_over: usize,
    /// The distinct poles, and those of them that were met only once.
    pub poles: usize,
    pub lone_poles: usize,
    /// The square of the mean root of the poles' amplitudes. A pole's harmonics grow in number as that root.
    pub amplitude: f64,
}

impl Harmonics<'_> {
    /// Of about `size` differences.
    pub fn census(&self, arch: Arch, size: usize) -> Census {
        let mut parts = ((self.differences.count() / PART_SIZE) as usize).clamp(1, MAX_PARTS);
        if let Differences::Pairs(pairs) = self.differences {
            parts = parts.min(pairs.size());
        }
        let mut fractions = Fractions::new(self);
        let mut differences = 0;
        for step in 1..=parts {
            let block = Block::new(self.differences.dim());
            self.differences.for_each_block(arch, (step * SCATTER % parts, parts), block, &mut |block| {
                fractions.add_block(arch, block);
                differences += block.len;
                false
            });
            if differences >= size {
                break;
            }
        }
        let list = &fractions.list;
        let roots: f64 = list.poles.iter().map(|pole| pole.amplitude.sqrt()).sum();
        Census {
            differences,
            left_over: fractions.left_over.weights.len(),
            poles: list.poles.len(),
            lone_poles: list.meetings.iter().filter(|&&meetings| meetings == 1).count(),
            amplitude: (roots / list.poles.len().max(1) as f64).powi(2),
        }
    }
}
