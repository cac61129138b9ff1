//! x^-m and 2^x from small tables and short series. AVX-512 keeps such tables in its registers.

use crate::elementary::exp2;
use crate::simd::Lanes;
use pulp::Simd;
use std::array::from_fn;

/// The leading four bits of a mantissa leave a factor within this of 1.
const RADIUS: f64 = 1.0 / 33.0;
const BELOW_LEADING_BITS: u64 = (1 << 48) - 1;

/// x^-m for one m, and x from 1 to 2^`MAX_EXPONENT`. The result must be a normal number.
pub struct InversePower {
    /// (1 + r)^-m, highest degree first.
    series: Vec<f64>,
    /// The power of the centre of each sixteenth of each octave.
    of_centres: Box<[f64; 4096]>,
    /// By the leading bits of the mantissa: one over their centre, and the power of that centre.
    /// Then the power of each of the two lowest hexadecimal digits of the biased exponent.
    #[cfg(target_arch = "x86_64")]
    by_digit: [[f64; 16]; 4],
}

impl InversePower {
    /// The octaves that the tables by hexadecimal digit cover.
    pub const MAX_EXPONENT: f64 = 240.0;
    /// The rounding of x is magnified m times.
    pub const MAX_M: f64 = 64.0;

    pub fn new(m: f64) -> Self {
        let centres: [f64; 16] = from_fn(|digit| 1.0 + (digit as f64 + 0.5) / 16.0);
        let of_octave = |octave: i32| 2f64.powi(octave).powf(-m);
        let mut of_centres = Box::new([0.0; 4096]);
        let in_first_octave = centres.map(|centre| centre.powf(-m));
        for (octave, powers) in of_centres.as_chunks_mut::<16>().0.iter_mut().enumerate() {
            let scale = of_octave(octave as i32);
            *powers = in_first_octave.map(|power| power * scale);
        }
        Self {
            series: binomial_series(m),
            of_centres,
            #[cfg(target_arch = "x86_64")]
            by_digit: [
                centres.map(f64::recip),
                centres.map(|centre| centre.recip().powf(m)),
                from_fn(|digit| of_octave(digit as i32)),
                // The exponent of 1 is 0x3ff.
                from_fn(|digit| of_octave(16 * ((digit as i32 + 1) % 16) - 15)),
            ],
        }
    }

    /// The powers, from what `split` gave. Several at once, because each series is one chain of instructions.
    #[inline(always)]
    pub fn of<S: Simd, const K: usize>(&self, split: [[Lanes<S>; 2]; K]) -> [Lanes<S>; K] {
        let mut sums = [split[0][0].constant(self.series[0]); K];
        for &coefficient in &self.series[1..] {
            for k in 0..K {
                sums[k] = sums[k].mul_add(split[k][0], sums[k].constant(coefficient));
            }
        }
        for k in 0..K {
            sums[k] = sums[k] * split[k][1];
        }
        sums
    }

    /// With x = centre (1 + r): r, and the power of the centre.
    #[inline(always)]
    pub fn split<S: Simd>(&self, x: Lanes<S>) -> [Lanes<S>; 2] {
        #[cfg(target_arch = "x86_64")]
        if let Some(set) = x.on::<pulp::x86::V4>() {
            let [inverses, powers, low, high] = &self.by_digit;
            let leading = x.map_bits(|bits: u64| bits >> 48);
            let mantissa = x.map_bits(|bits: u64| bits & ((1 << 52) - 1) | 1f64.to_bits());
            let of_octave = look_up(set, low, x.map_bits(|bits: u64| bits >> 52))
                * look_up(set, high, x.map_bits(|bits: u64| bits >> 56));
            let rest = mantissa.mul_add(look_up(set, inverses, leading), x.constant(-1.0));
            return [rest, of_octave * look_up(set, powers, leading)];
        }
        let centre = x.map_bits(|bits: u64| bits & !BELOW_LEADING_BITS | 1 << 47);
        let mut scale = x;
        for lane in scale.as_mut_slice() {
            *lane = self.of_centres[(lane.to_bits().wrapping_sub(1f64.to_bits()) >> 48) as usize % 4096];
        }
        [(x - centre) / centre, scale]
    }
}

/// Taylor's series of (1 + r)^-m, shortened by Chebyshev polynomials for as long as that stays below rounding.
fn binomial_series(m: f64) -> Vec<f64> {
    let mut series = vec![1.0];
    for degree in 1..32 {
        series.push(series[degree - 1] * -RADIUS * (m + degree as f64 - 1.0) / degree as f64);
    }
    loop {
        let degree = series.len() - 1;
        if degree == 1 || series[degree].abs() / 2f64.powi(degree as i32 - 1) > f64::EPSILON {
            break;
        }
        let mut term = series.pop().unwrap_or_default();
        for step in 1..=degree / 2 {
            let power = degree - 2 * step;
            term *= -(((power + 2) * (power + 1)) as f64) / (4 * step * (degree - step)) as f64;
            series[power] -= term;
        }
    }
    series.iter().enumerate().rev().map(|(degree, term)| term / RADIUS.powi(degree as i32)).collect()
}

/// 2^x, where that is a normal number.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub struct PowerOfTwo {
    sixteenths: [f64; 16],
    /// 2^r for r within 1/32 of zero, highest degree first.
    series: [f64; 7],
}

impl PowerOfTwo {
    pub fn new() -> Self {
        let mut taylor = [1.0; 8];
        for degree in 1..8 {
            taylor[degree] = taylor[degree - 1] * std::f64::consts::LN_2 / degree as f64;
        }
        // The seventh power is traded for the lower ones of its Chebyshev polynomial.
        for (power, share) in [(5, 112.0), (3, -56.0), (1, 7.0)] {
            taylor[power] += taylor[7] * share / 64.0 / 32f64.powi(7 - power as i32);
        }
        Self { sixteenths: from_fn(|digit| (digit as f64 / 16.0).exp2()), series: from_fn(|index| taylor[6 - index]) }
    }

    #[inline(always)]
    pub fn of<S: Simd>(&self, x: Lanes<S>) -> Lanes<S> {
        #[cfg(target_arch = "x86_64")]
        if let Some(set) = x.on::<pulp::x86::V4>() {
            // Adding this rounds to sixteenths, and leaves their count in the lowest bits.
            const ROUNDER: f64 = 1.5 * (1u64 << 48) as f64;
            let count = x + ROUNDER;
            let mut sum = x.constant(self.series[0]);
            let nearest = count - ROUNDER;
            for &coefficient in &self.series[1..] {
                sum = sum.mul_add(x - nearest, x.constant(coefficient));
            }
            let in_octave = sum * look_up(set, &self.sixteenths, count);
            return x.with_raw(set.avx512f._mm512_scalef_pd(in_octave.raw(), nearest.raw()));
        }
        exp2(x)
    }
}

/// The entries that the lowest four bits of each lane point to.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn look_up<S: Simd>(set: pulp::x86::V4, table: &[f64; 16], digits: Lanes<S>) -> Lanes<S> {
    let [low, high] = bytemuck::cast(*table);
    digits.with_raw(set.avx512f._mm512_permutex2var_pd(low, digits.raw(), high))
}
