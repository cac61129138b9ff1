//! A pair's term where a point has more groups than a word has fades: a mean over the ways in which they are shared.

use super::closed_form::{ClosedForm, Law, factor};
use super::{bounded, scaled_sum};
use crate::block::{Block, Row, registers};
use crate::simd::splat;
use pulp::Simd;
use std::ops::Range;

/// No u counts for more than this, so that none is infinite.
const LARGEST_U: f64 = 1e300;

#[derive(Clone)]
pub struct Partitions {
    /// The term within one partition, with a coordinate for each fade.
    form: ClosedForm,
    /// The coordinates that meet each fade, for one equally likely partition after another.
    runs: Vec<Range<usize>>,
}

impl Partitions {
    /// Each row of `lengths` says how many neighbouring coordinates meet each fade. All rows have the same sum.
    pub fn new(law: Law, erasure: f64, lengths: &[Vec<usize>]) -> Self {
        let mut runs = Vec::new();
        for partition in lengths {
            let mut start = 0;
            for length in partition {
                runs.push(start..start + length);
                start += length;
            }
        }
        Self { form: ClosedForm { law, block: 1, erasure, powers: vec![1.0; lengths[0].len()] }, runs }
    }

    #[inline(always)]
    pub fn dim(&self) -> usize {
        self.runs[self.runs.len() - 1].end
    }

    #[cfg(test)]
    pub fn form(&self) -> &ClosedForm {
        &self.form
    }

    #[inline(always)]
    pub fn partitions(&self) -> std::slice::ChunksExact<'_, Range<usize>> {
        self.runs.chunks_exact(self.form.powers.len())
    }

    #[inline(never)]
    pub(super) fn terms<S: Simd>(&self, simd: S, squares: &[Row], c: f64, len: usize, out: &mut Row) {
        apart!(simd, {
            let c = bounded(c);
            let share = splat(simd, (self.partitions().len() as f64).recip());
            let mut by_fade = vec![Row::ZERO; self.form.powers.len()];
            let mut terms = Row::ZERO;
            out.fill(0.0);
            for runs in self.partitions() {
                for (row, run) in by_fade.iter_mut().zip(runs) {
                    let squares = &squares[run.clone()];
                    for at in 0..registers::<S>(len) {
                        row.set(at, scaled_sum(simd, squares, at, c, LARGEST_U));
                    }
                }
                self.form.terms(simd, &by_fade, 1.0, len, &mut terms);
                for at in 0..registers::<S>(len) {
                    out.set(at, terms.get(simd, at).mul_add(share, out.get(simd, at)));
                }
            }
        })
    }

    #[inline(never)]
    pub(super) fn terms_and_forces<S: Simd>(
        &self,
        simd: S,
        block: &Block,
        c: f64,
        squares: &[Row],
        terms: &mut Row,
        forces: &mut [Row],
    ) {
        apart!(simd, {
            let c = bounded(c);
            let share = (self.partitions().len() as f64).recip();
            let zero = splat(simd, 0.0);
            let mut slopes = vec![zero; self.form.powers.len()];
            for at in 0..registers::<S>(block.len) {
                let mut sum = zero;
                for force in &mut *forces {
                    force.set(at, zero);
                }
                for runs in self.partitions() {
                    let mut term = block.weights.get(simd, at) * share;
                    for (slope, run) in slopes.iter_mut().zip(runs) {
                        let u = scaled_sum(simd, &squares[run.clone()], at, c, LARGEST_U);
                        let (g, log_slope) = factor(self.form.law, self.form.erasure, u);
                        term = term * g;
                        *slope = log_slope;
                    }
                    sum = sum + term;
                    for (slope, run) in slopes.iter().zip(runs) {
                        for force in &mut forces[run.clone()] {
                            force.set(at, slope.mul_add(term, force.get(simd, at)));
                        }
                    }
                }
                terms.set(at, sum);
                for (force, z) in forces.iter_mut().zip(&block.coordinates) {
                    force.set(at, force.get(simd, at) * z.get(simd, at) * (2.0 * c));
                }
            }
        })
    }
}
