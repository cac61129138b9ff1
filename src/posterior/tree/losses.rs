//! A rotated product's losses. Coordinates and distances are counted from the point that was sent.

use super::walk::{COUNTS, LIKELIHOODS, TOTALS, Walker};
use super::{Order, Tree, Triangle, dot, shaped};
use crate::elementary::{exp2, log2};
use crate::parallel::{Interrupted, Runner};
use crate::posterior::{Loss, Reception, Tasks, bit_entropy, bit_errors, sums_by_bit, tie};
use crate::simd::{Lanes, Real, splat};
use pulp::Simd;
use std::f64::consts::LOG2_E;
use std::ops::Range;

impl Tree<'_> {
    /// The noise must be as the channel makes it: no point may be 2^100 times as likely as the one sent.
    pub fn losses(&self, runner: &Runner, reception: &Reception) -> Result<Vec<f64>, Interrupted> {
        let arch = runner.arch;
        let tasks = Tasks::new(self.size() / 16 + 256, self.matrix.width, reception.sent.len());
        runner.concat(tasks.count(), tasks.operations, |task, _| {
            vectorized!(arch, |simd| self.shaped_losses(simd, reception, tasks.range(task)))
        })
    }

    #[inline(always)]
    fn shaped_losses<S: Simd>(&self, simd: S, reception: &Reception, samples: Range<usize>) -> Vec<f64> {
        if reception.is_precise {
            return self.sample_losses::<_, f64, { super::MAX_DIM }, 0>(simd, reception, samples);
        }
        shaped!(self, S, self.sample_losses::<_, f32, N, W>(simd, reception, samples))
    }

    #[inline(never)]
    fn sample_losses<S: Simd, T: Real, const N: usize, const W: usize>(
        &self,
        simd: S,
        reception: &Reception,
        samples: Range<usize>,
    ) -> Vec<f64> {
        apart!(simd, {
            let lanes = Lanes::<S, T>::COUNT;
            let dim = self.matrix.width;
            let zero = splat(simd, T::zero());
            let order = self.order::<T>(0, lanes, reception.costs);
            let margin = T::of(reception.margin_in_bits());
            let loss = reception.loss;
            let mut walker = Walker::<S, T, N, W>::new(simd, &order);
            let mut triangle = Triangle::new(simd, dim);
            let mut fades = vec![zero; dim];
            let mut noise = vec![zero; dim];
            let mut rebates = vec![zero; order.levels.len()];
            let mut marginals = vec![zero; order.slots()];
            let mut counts = vec![zero; order.slots()];
            let mut by_bit = vec![[zero; 2]; self.bits()];
            let mut choices = vec![[zero; 2]; self.bits()];
            let mut out = Vec::with_capacity(samples.len());
            for first in samples.clone().step_by(lanes) {
                let count = lanes.min(samples.end - first);
                for (rows, registers) in [(reception.fades, &mut fades), (reception.noise, &mut noise)] {
                    for lane in 0..count {
                        for (register, value) in registers.iter_mut().zip(rows.row(first + lane)) {
                            register.as_mut_slice()[lane] = T::of(value * LOG2_E.sqrt());
                        }
                    }
                }
                triangle.factorise(simd, &order, &fades, &noise);
                for (rebate, level) in rebates.iter_mut().zip(&order.levels) {
                    *rebate = dot(&triangle.target[level.axes.clone()], &triangle.target[level.axes.clone()], zero);
                }
                let mut total = zero;
                let mut moment = zero;
                let mut nearest = zero;
                for lane in 0..count {
                    set_origin(&order, reception.sent[first + lane] as u32, &mut walker);
                    walker
                        .rebates
                        .iter_mut()
                        .zip(&rebates)
                        .for_each(|(in_lane, rebate)| *in_lane = rebate.as_slice()[lane]);
                    walker.aim(&triangle, lane);
                    if loss != Loss::BitEntropy {
                        let totals =
                            walker.walk::<TOTALS>(if loss == Loss::BitErrors { T::of(tie::<T>()) } else { margin });
                        total.as_mut_slice()[lane] = totals.likelihood;
                        moment.as_mut_slice()[lane] = totals.moment;
                        nearest.as_mut_slice()[lane] = totals.nearest;
                    }
                    if loss == Loss::BitErrors {
                        walker.walk::<COUNTS>(nearest.as_slice()[lane] + T::of(tie::<T>()));
                        set_lane(&order, &mut counts, lane, &walker.marginals);
                    }
                    if loss.needs_bits() {
                        walker.walk::<LIKELIHOODS>(margin);
                        set_lane(&order, &mut marginals, lane, &walker.marginals);
                    }
                }
                if loss.needs_bits() {
                    sum_levels_by_bit(&order, &mut marginals, &mut by_bit);
                }
                let losses = match loss {
                    Loss::SymbolEntropy => log2(total) + moment / total,
                    Loss::SymbolErrors => (total - exp2(zero - nearest)).max(zero) / total,
                    Loss::BitEntropy => bit_entropy(&by_bit, zero),
                    Loss::BitErrors => {
                        sum_levels_by_bit(&order, &mut counts, &mut choices);
                        bit_errors(&by_bit, &choices, zero)
                    }
                };
                out.extend(losses.as_slice()[..count].iter().map(|loss| loss.wide()));
            }
            out
        })
    }
}

/// Coordinates and costs are then counted from this point's.
#[inline(always)]
pub fn set_origin<S: Simd, T: Real, const N: usize, const W: usize>(
    order: &Order<T>,
    mut label: u32,
    walker: &mut Walker<S, T, N, W>,
) {
    for (depth, level) in order.levels.iter().enumerate().rev() {
        let size = level.size as u32;
        let (rest, point) = if size.is_power_of_two() {
            (label >> size.ilog2(), label & (size - 1))
        } else {
            (label / size, label % size)
        };
        for (column, axis) in level.axes.clone().enumerate() {
            walker.origin[axis] = level.coordinates[column * level.padded + point as usize];
        }
        if let Some(&origin_cost) = level.costs.get(point as usize) {
            walker.slacks[depth] = origin_cost;
            for (penalty, &cost) in walker.penalties[level.start..].iter_mut().zip(&level.costs) {
                *penalty = cost - origin_cost;
            }
        }
        label = rest;
    }
}

#[inline(always)]
pub fn set_lane<S: Simd, T: Real>(order: &Order<T>, registers: &mut [Lanes<S, T>], lane: usize, values: &[T]) {
    for level in &order.levels {
        for (register, &value) in registers[level.start..][..level.size].iter_mut().zip(&values[level.start..]) {
            register.as_mut_slice()[lane % Lanes::<S, T>::COUNT] = value;
        }
    }
}

#[inline(always)]
pub fn sum_levels_by_bit<S: Simd, T: Real>(
    order: &Order<T>,
    marginals: &mut [Lanes<S, T>],
    by_bit: &mut [[Lanes<S, T>; 2]],
) {
    let mut first_bit = 0;
    for level in &order.levels {
        let bits = level.size.ilog2() as usize;
        sums_by_bit(&mut marginals[level.start..][..level.size], &mut by_bit[first_bit..][..bits]);
        first_bit += bits;
    }
}
