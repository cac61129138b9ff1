//! Base-2 exponentials and logarithms on registers, which pulp lacks. Each is good to a few units in the last place.

use crate::simd::Lanes;
use pulp::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// Adding this to a small number rounds it to an integer, held in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
const BIAS: f64 = 1023.0;

/// The Chebyshev fit of (2^r - 1) / r on [-1/2, 1/2], highest degree first.
const EXP2: [f64; 10] = [
    7.070977866508138e-9,
    1.0205905413765595e-7,
    1.3215451633221434e-6,
    1.5252672924850737e-5,
    1.5403530424776529e-4,
    1.3333558200794592e-3,
    9.618129107618665e-3,
    5.550410866465167e-2,
    0.24022650695910075,
    0.6931471805599462,
];

/// 2^x for x below 1023; exactly zero from -1023 down.
#[inline(always)]
pub fn exp2<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let x = x.max(x.constant(-BIAS));
    let rounded = x + (ROUNDER + BIAS);
    let rest = x - (rounded - (ROUNDER + BIAS));
    // Even and odd powers apart: two short chains in place of one long one.
    let square = rest * rest;
    let (mut odd, mut even) = (x.constant(EXP2[0]), x.constant(EXP2[1]));
    for pair in 1..EXP2.len() / 2 {
        odd = odd.mul_add(square, x.constant(EXP2[2 * pair]));
        even = even.mul_add(square, x.constant(EXP2[2 * pair + 1]));
    }
    odd.mul_add(rest, even).mul_add(rest, x.constant(1.0)) * rounded.map_bits(|bits| bits << 52)
}

/// log2(x) for normal positive x. Zero gives -1023 and infinity 1024.
#[inline(always)]
pub fn log2<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    // After this shift the exponent steps at sqrt(2), which centres the mantissa on 1.
    const SHIFT: u64 = 1f64.to_bits() - FRAC_1_SQRT_2.to_bits();
    const MANTISSA: u64 = (1 << 52) - 1;
    let exponent = x.map_bits(|bits| ((bits + SHIFT) >> 52) | ROUNDER.to_bits()) - (ROUNDER + BIAS);
    let mantissa = x.map_bits(|bits| ((bits + SHIFT) & MANTISSA) + FRAC_1_SQRT_2.to_bits());
    // ln m = 2 atanh((m - 1) / (m + 1)), by its series.
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let (square, mut series) = (ratio * ratio, x.constant(2.0 * LOG2_E / 19.0));
    for power in [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        series = series.mul_add(square, x.constant(2.0 * LOG2_E / power));
    }
    series.mul_add(ratio, exponent)
}

/// log2(1 + x) for x >= 0, accurate for tiny x too.
#[inline(always)]
pub fn log2_1p<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let x = x.min(x.constant(f64::MAX / 4.0));
    let sum = x + 1.0;
    ((x - (sum - 1.0)) / sum).mul_add(x.constant(LOG2_E), log2(sum))
}
