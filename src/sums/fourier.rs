//! Fourier series of period pi, evaluated at any angles.

use crate::parallel::{Interrupted, Runner, add_into};
use crate::simd::{Lanes, load, splat};
use pulp::Simd;

/// Registers of angles that share each load of a coefficient: enough to keep two multiply units busy.
const REGISTERS: usize = 8;
/// Harmonics whose waves are tabulated together. With AVX-512 they fill half of a first-level cache of 32 KiB.
const HARMONICS_TOGETHER: usize = 16;
/// A multiple of the angles in `REGISTERS` of any width.
const ANGLES_IN_A_TASK: usize = 64;

type Strip<S> = [Lanes<S>; REGISTERS];

/// The sum over k of `cosines[k]` cos(2kt) + `sines[k]` sin(2kt). An even function has no sines.
#[derive(Clone, Default)]
pub struct Series {
    pub cosines: Vec<f64>,
    pub sines: Vec<f64>,
}

impl Series {
    pub fn add(&mut self, other: &Self) {
        for (sums, terms) in [(&mut self.cosines, &other.cosines), (&mut self.sines, &other.sines)] {
            sums.resize(sums.len().max(terms.len()), 0.0);
            add_into(sums, terms);
        }
    }

    /// Drops as many of the highest harmonics as change no value by more than `error`. The mean stays.
    pub fn shorten(&mut self, error: f64) {
        let mut dropped = 0.0;
        let is_needed = |&harmonic: &usize| {
            dropped += self.cosines[harmonic].abs() + self.sines.get(harmonic).map_or(0.0, |sine| sine.abs());
            dropped > error
        };
        let len = 1 + (1..self.cosines.len()).rev().find(is_needed).unwrap_or(0);
        self.cosines.truncate(len);
        self.sines.truncate(len);
    }
}

/// Row-major, angles by series. The angles must be small enough to be doubled.
pub fn values(runner: &Runner, series: &[Series], angles: &[f64]) -> Result<Vec<f64>, Interrupted> {
    let arch = runner.arch;
    let coefficients: usize = series.iter().map(|series| series.cosines.len() + series.sines.len()).sum();
    runner.concat(angles.len().div_ceil(ANGLES_IN_A_TASK), coefficients as f64 * angles.len() as f64, |task, _| {
        let angles = &angles[task * ANGLES_IN_A_TASK..angles.len().min((task + 1) * ANGLES_IN_A_TASK)];
        vectorized!(arch, |simd| rows(simd, series, angles))
    })
}

#[inline(always)]
fn rows<S: Simd>(simd: S, series: &[Series], angles: &[f64]) -> Vec<f64> {
    let mut rows = Vec::with_capacity(angles.len() * series.len());
    for angles in angles.chunks(REGISTERS * S::F64_LANES) {
        let totals = strip_totals(simd, series, angles);
        for angle in 0..angles.len() {
            rows.extend(totals.iter().map(|strip| strip[angle / S::F64_LANES].as_slice()[angle % S::F64_LANES]));
        }
    }
    rows
}

/// The values of each series at one strip of angles.
#[inline(always)]
fn strip_totals<S: Simd>(simd: S, series: &[Series], angles: &[f64]) -> Vec<Strip<S>> {
    let zeros = [splat(simd, 0.0); REGISTERS];
    let mut totals = vec![zeros; series.len()];
    let mut waves = Waves::new(simd, angles);
    let mut cosines = [zeros; HARMONICS_TOGETHER];
    let mut sines = [zeros; HARMONICS_TOGETHER];
    let harmonics = series.iter().map(|series| series.cosines.len().max(series.sines.len())).max().unwrap_or(0);
    for first in (0..harmonics).step_by(HARMONICS_TOGETHER) {
        waves.tabulate_next(&mut cosines, &mut sines);
        for (series, totals) in series.iter().zip(&mut totals) {
            for (coefficients, table) in [(&series.cosines, &cosines), (&series.sines, &sines)] {
                if first < coefficients.len() {
                    add_products(simd, &coefficients[first..], table, totals);
                }
            }
        }
    }
    totals
}

#[inline(always)]
fn add_products<S: Simd>(simd: S, coefficients: &[f64], table: &[Strip<S>], totals: &mut Strip<S>) {
    let mut sums = [splat(simd, 0.0); REGISTERS];
    // The higher harmonics are the smaller ones, so they round less if they come first.
    for (&coefficient, waves) in coefficients.iter().zip(table).rev() {
        for at in 0..REGISTERS {
            sums[at] = waves[at].mul_add(splat(simd, coefficient), sums[at]);
        }
    }
    for at in 0..REGISTERS {
        totals[at] = totals[at] + sums[at];
    }
}

/// cos(2kt) and sin(2kt) for k = 0, 1, 2 and so on, by turning through 2t again and again.
struct Waves<S: Simd> {
    cos: Strip<S>,
    sin: Strip<S>,
    step_cos: Strip<S>,
    step_sin: Strip<S>,
}

impl<S: Simd> Waves<S> {
    #[inline(always)]
    fn new(simd: S, angles: &[f64]) -> Self {
        let mut step_cos = [0.0; ANGLES_IN_A_TASK];
        let mut step_sin = [0.0; ANGLES_IN_A_TASK];
        for (at, angle) in angles.iter().enumerate() {
            (step_sin[at], step_cos[at]) = (2.0 * angle).sin_cos();
        }
        let zeros = [splat(simd, 0.0); REGISTERS];
        let mut waves = Self { cos: [splat(simd, 1.0); REGISTERS], sin: zeros, step_cos: zeros, step_sin: zeros };
        for at in 0..REGISTERS {
            waves.step_cos[at] = load(simd, &step_cos[at * S::F64_LANES..]);
            waves.step_sin[at] = load(simd, &step_sin[at * S::F64_LANES..]);
        }
        waves
    }

    #[inline(always)]
    fn tabulate_next(&mut self, cosines: &mut [Strip<S>], sines: &mut [Strip<S>]) {
        for (cosines, sines) in cosines.iter_mut().zip(sines) {
            for at in 0..REGISTERS {
                let cos = self.cos[at];
                let sin = self.sin[at];
                cosines[at] = cos;
                sines[at] = sin;
                self.cos[at] = (cos * self.step_cos[at]).sub_product(sin, self.step_sin[at]);
                self.sin[at] = cos.mul_add(self.step_sin[at], sin * self.step_cos[at]);
            }
        }
    }
}
