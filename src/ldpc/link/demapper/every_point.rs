//! Demaps from the likelihood of every point, with a symbol in each lane.

use super::{Odds, Place, Rule, Singles};
use crate::elementary::exp2;
use crate::ldpc::link::transmitter::{Part, Transmitter};
use crate::parallel::Pulse;
use crate::posterior::{least_by_bit, penalties_of, sums_by_bit};
use crate::simd::{known, splat};
use pulp::Simd;

/// Points are taken 2^RUN_BITS at a time, which stay in the cache.
const RUN_BITS: usize = 8;
/// From this distance on, `exp2` gives exactly zero. So leaving a run out does not make a lane depend on the others.
const VANISHING: f64 = 128.0;
/// The most bits, and the most coordinates, of a part whose loops are unrolled.
const UNROLLED: usize = 5;

pub struct EveryPoint<'a, S: Simd> {
    simd: S,
    pulse: &'a Pulse<'a>,
    /// As in `Scratch`, for the parts whose loops are not unrolled.
    axes: Vec<[Singles<S>; 2]>,
    by_point: [Vec<Singles<S>>; 2],
    priors: Vec<Singles<S>>,
    by_bit: [Vec<[Singles<S>; 2]>; 2],
}

/// Room for the work on one register of symbols.
struct Scratch<'a, S: Simd> {
    /// For each coordinate, what is received less the outer point, and the fade.
    axes: &'a mut [[Singles<S>; 2]],
    /// For each point of a run.
    run: &'a mut [Singles<S>],
    penalties: &'a mut [Singles<S>],
    /// For each bit.
    priors: &'a mut [Singles<S>],
    run_totals: &'a mut [[Singles<S>; 2]],
    totals: &'a mut [[Singles<S>; 2]],
}

impl<'a, S: Simd> EveryPoint<'a, S> {
    pub fn new(simd: S, transmitter: &'a Transmitter, pulse: &'a Pulse) -> Self {
        let zero = splat(simd, 0.0);
        let bits = transmitter.bits();
        Self {
            simd,
            pulse,
            axes: vec![[zero; 2]; transmitter.dim()],
            by_point: std::array::from_fn(|_| vec![zero; 1 << RUN_BITS]),
            priors: vec![zero; bits],
            by_bit: std::array::from_fn(|_| vec![[zero; 2]; bits]),
        }
    }

    pub fn demap(&mut self, part: &Part, place: &Place<S>, odds: &mut Odds<S>) {
        // The loops over a few points cost more than their arithmetic, unless they are unrolled.
        match (part.dim, if part.bits() == part.inner_bits() { part.bits() } else { 0 }) {
            (1, 1) => self.demap_part::<1, 1>(part, place, odds),
            (1, 2) => self.demap_part::<1, 2>(part, place, odds),
            (1, 3) => self.demap_part::<1, 3>(part, place, odds),
            (1, 4) => self.demap_part::<1, 4>(part, place, odds),
            (1, 5) => self.demap_part::<1, 5>(part, place, odds),
            (2, 2) => self.demap_part::<2, 2>(part, place, odds),
            (2, 3) => self.demap_part::<2, 3>(part, place, odds),
            (2, 4) => self.demap_part::<2, 4>(part, place, odds),
            (2, _) => self.demap_part::<2, 0>(part, place, odds),
            (4, 4) => self.demap_part::<4, 4>(part, place, odds),
            (4, _) => self.demap_part::<4, 0>(part, place, odds),
            _ => self.demap_part::<0, 0>(part, place, odds),
        }
    }

    #[inline(never)]
    fn demap_part<const N: usize, const BITS: usize>(&mut self, part: &Part, place: &Place<S>, odds: &mut Odds<S>) {
        apart!(self.simd, {
            let bits = known::<BITS>(part.bits());
            let zero = splat(self.simd, 0f32);
            // Arrays on the stack can live in registers, and need no checks of bounds.
            let mut scratch = if BITS > 0 {
                Scratch {
                    axes: &mut [[zero; 2]; UNROLLED],
                    run: &mut [zero; 1 << UNROLLED],
                    penalties: &mut [zero; 1 << UNROLLED],
                    priors: &mut [zero; UNROLLED],
                    run_totals: &mut [[zero; 2]; UNROLLED],
                    totals: &mut [[zero; 2]; UNROLLED],
                }
            } else {
                let [run, penalties] = &mut self.by_point;
                let [run_totals, totals] = &mut self.by_bit;
                Scratch { axes: &mut self.axes, run, penalties, priors: &mut self.priors, run_totals, totals }
            };
            for column in 0..place.used_columns {
                if bits > RUN_BITS && !self.pulse.alive() {
                    return;
                }
                if place.has_priors {
                    place.read_priors(odds, column, &mut scratch.priors[..bits]);
                }
                scratch.total_by_bit::<N, BITS>(self.simd, part, place, column);
                place.write_odds(&scratch.totals[..bits], column, odds);
            }
        })
    }
}

impl<S: Simd> Scratch<'_, S> {
    /// Sets `totals`. Sums of likelihoods are relative to the likeliest point's.
    #[inline(always)]
    fn total_by_bit<const N: usize, const BITS: usize>(
        &mut self,
        simd: S,
        part: &Part,
        place: &Place<S>,
        column: usize,
    ) {
        let has_priors = place.has_priors;
        let dim = known::<N>(part.dim);
        let bits = known::<BITS>(part.bits());
        let run_bits = known::<BITS>(part.inner_bits().min(RUN_BITS));
        let zero = splat(simd, 0f32);
        let axes = &mut self.axes[..dim];
        let run = &mut self.run[..1 << run_bits];
        let totals = &mut self.totals[..bits];
        let lead = bits - run_bits;
        let penalties = &mut self.penalties[..1 << run_bits];
        if has_priors {
            penalties_of(&self.priors[lead..bits], penalties);
        }
        let mut reference = zero + f64::from(f32::MAX);
        let runs_in_inner = if BITS > 0 { 1 } else { part.inner.len() / dim / run.len() };
        for index in 0..1usize << lead {
            let outer = &part.outer[index / runs_in_inner * dim..][..dim];
            let inner = index % runs_in_inner;
            for (axis, (observed, &x)) in axes.iter_mut().zip(outer).enumerate() {
                let fade = place.get(place.fade_row + axis, column);
                *observed = [place.get(place.received_row + axis, column).sub_product(fade, splat(simd, x)), fade];
            }
            let mut shared = zero;
            for (bit, &prior) in self.priors[..if has_priors { lead } else { 0 }].iter().enumerate() {
                shared = shared + (if index >> (lead - 1 - bit) & 1 == 1 { prior } else { zero - prior }).max(zero);
            }
            let points = &part.inner[inner * dim * run.len()..][..dim * run.len()];
            let mut nearest = zero + f64::from(f32::MAX);
            for ((distance, point), &penalty) in run.iter_mut().zip(points.chunks_exact(dim)).zip(&*penalties) {
                let mut sum = if has_priors { shared + penalty } else { zero };
                for (&[y, fade], &x) in axes.iter().zip(point) {
                    let miss = y.sub_product(fade, splat(simd, x));
                    sum = miss.mul_add(miss, sum);
                }
                *distance = sum;
                nearest = nearest.min(sum);
            }
            if let Some([outer_probabilities, inner_probabilities]) = &part.shaping {
                let cost = outer_probabilities.costs[index / runs_in_inner];
                let costs = &inner_probabilities.costs[inner * run.len()..];
                nearest = zero + f64::from(f32::MAX);
                for (distance, inner_cost) in run.iter_mut().zip(costs) {
                    *distance = *distance + splat(simd, cost + inner_cost);
                    nearest = nearest.min(*distance);
                }
            }
            if place.rule == Rule::MaxLog {
                if lead == 0 {
                    return least_by_bit(run, totals);
                }
                let run_totals = &mut self.run_totals[..bits];
                least_by_bit(run, &mut run_totals[lead..]);
                set_leading(&mut run_totals[..lead], index, nearest, zero + f64::from(f32::MAX));
                for (total, &in_run) in totals.as_flattened_mut().iter_mut().zip(run_totals.as_flattened()) {
                    *total = if index == 0 { in_run } else { total.min(in_run) };
                }
                continue;
            }
            if index > 0 && (nearest - reference).below(zero + VANISHING) == 0 {
                continue;
            }
            nearest = nearest.min(reference);
            for distance in &mut *run {
                *distance = exp2(nearest - *distance);
            }
            if lead == 0 {
                return sums_by_bit(run, totals);
            }
            let run_totals = &mut self.run_totals[..bits];
            let kept = exp2(nearest - reference);
            sums_by_bit(run, &mut run_totals[lead..]);
            set_leading(&mut run_totals[..lead], index, run[0], zero);
            for (total, &in_run) in totals.as_flattened_mut().iter_mut().zip(run_totals.as_flattened()) {
                *total = total.mul_add(kept, in_run);
            }
            reference = nearest;
        }
    }
}

/// The leading bits spell a run's `index`. Their values there get the run's `total`, and their others `nothing`.
#[inline(always)]
fn set_leading<S: Simd>(totals: &mut [[Singles<S>; 2]], index: usize, total: Singles<S>, nothing: Singles<S>) {
    for (place, of_bit) in totals.iter_mut().rev().enumerate() {
        *of_bit = if index >> place & 1 == 1 { [nothing, total] } else { [total, nothing] };
    }
}
