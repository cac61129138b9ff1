//! Base-2 exponentials and logarithms on registers, which pulp lacks.
//!
//! Each is good to a few units in the last place, but for the exponential in `f32`, which is good to 3e-6.

use crate::simd::{Lanes, Real};
use pulp::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// Adding this to a small number rounds it to an integer, held in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// Of the exponent of an `f64`.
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

/// The minimax fit of the same for `f32`.
const SHORT_EXP2: [f64; 4] = [0.009582853637255005, 0.05590642591962502, 0.24024098600118354, 0.693124193143459];
/// As `ROUNDER`, for `f32`.
const SHORT_ROUNDER: f64 = 1.5 * (1u32 << 23) as f64;
/// Of the exponent of an `f32`.
const SHORT_BIAS: f64 = 127.0;

#[inline(always)]
fn is_short<T>() -> bool {
    size_of::<T>() == 4
}

/// 2^x for x below the largest exponent; exactly zero from minus that down.
#[inline(always)]
pub fn exp2<S: Simd, T: Real>(x: Lanes<S, T>) -> Lanes<S, T> {
    assembled_exp2(x.max(x.constant(if is_short::<T>() { -SHORT_BIAS } else { -BIAS })))
}

/// 2^x, quicker where the result is known to be a normal number.
#[inline(always)]
pub fn normal_exp2<S: Simd, T: Real>(x: Lanes<S, T>) -> Lanes<S, T> {
    #[cfg(target_arch = "x86_64")]
    if let (Some(set), true) = (x.on::<pulp::x86::V4>(), is_short::<T>()) {
        let rest = x.with_raw(set.avx512dq._mm512_reduce_ps::<8>(x.raw()));
        return x.with_raw(set.avx512f._mm512_scalef_ps(short_power(rest).raw(), (x - rest).raw()));
    }
    assembled_exp2(x)
}

#[inline(always)]
fn short_power<S: Simd, T: Real>(rest: Lanes<S, T>) -> Lanes<S, T> {
    let mut series = rest.constant(SHORT_EXP2[0]);
    for coefficient in [SHORT_EXP2[1], SHORT_EXP2[2], SHORT_EXP2[3], 1.0] {
        series = series.mul_add(rest, rest.constant(coefficient));
    }
    series
}

#[inline(always)]
fn assembled_exp2<S: Simd, T: Real>(x: Lanes<S, T>) -> Lanes<S, T> {
    if is_short::<T>() {
        let rounded = x + (SHORT_ROUNDER + SHORT_BIAS);
        return short_power(x - (rounded - (SHORT_ROUNDER + SHORT_BIAS))) * rounded.map_bits(|bits: u32| bits << 23);
    }
    let rounded = x + (ROUNDER + BIAS);
    let rest = x - (rounded - (ROUNDER + BIAS));
    // Even and odd powers apart: two short chains in place of one long one.
    let square = rest * rest;
    let mut odd = x.constant(EXP2[0]);
    let mut even = x.constant(EXP2[1]);
    for pair in 1..EXP2.len() / 2 {
        odd = odd.mul_add(square, x.constant(EXP2[2 * pair]));
        even = even.mul_add(square, x.constant(EXP2[2 * pair + 1]));
    }
    odd.mul_add(rest, even).mul_add(rest, x.constant(1.0)) * rounded.map_bits(|bits: u64| bits << 52)
}

/// log2(x) for normal positive x. Zero gives minus the largest exponent, and infinity one more than that exponent.
#[inline(always)]
pub fn log2<S: Simd, T: Real>(x: Lanes<S, T>) -> Lanes<S, T> {
    // After this shift the exponent steps at sqrt(2), which centres the mantissa on 1.
    let (exponent, mantissa, highest_power) = if is_short::<T>() {
        const LOWEST: u32 = (FRAC_1_SQRT_2 as f32).to_bits();
        let shifted = x.map_bits(|bits: u32| bits + (1f32.to_bits() - LOWEST));
        let exponent = shifted.map_bits(|bits: u32| (bits >> 23) | (SHORT_ROUNDER as f32).to_bits());
        (exponent - (SHORT_ROUNDER + SHORT_BIAS), shifted.map_bits(|bits: u32| (bits & ((1 << 23) - 1)) + LOWEST), 7)
    } else {
        const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
        let shifted = x.map_bits(|bits: u64| bits + (1f64.to_bits() - LOWEST));
        let exponent = shifted.map_bits(|bits: u64| (bits >> 52) | ROUNDER.to_bits());
        (exponent - (ROUNDER + BIAS), shifted.map_bits(|bits: u64| (bits & ((1 << 52) - 1)) + LOWEST), 19)
    };
    // ln m = 2 atanh((m - 1) / (m + 1)), by its series.
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    let mut series = x.constant(2.0 * LOG2_E / f64::from(highest_power));
    for power in [17, 15, 13, 11, 9, 7, 5, 3, 1] {
        if power < highest_power {
            series = series.mul_add(square, x.constant(2.0 * LOG2_E / f64::from(power)));
        }
    }
    series.mul_add(ratio, exponent)
}

/// log2(1 + x) for x >= 0, accurate for tiny x too.
#[inline(always)]
pub fn log2_1p<S: Simd, T: Real>(x: Lanes<S, T>) -> Lanes<S, T> {
    let x = x.min(x.constant(T::max_value().wide() / 4.0));
    let sum = x + 1.0;
    ((x - (sum - 1.0)) / sum).mul_add(x.constant(LOG2_E), log2(sum))
}
