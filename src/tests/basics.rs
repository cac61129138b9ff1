//! Instruction sets, elementary functions and threads.

use super::{Tolerance, assert_on_every_level};
use crate::elementary::{exp2, log2, log2_1p};
use crate::parallel::Runner;
use crate::simd::{Arch, MAX_LANES, levels, load, splat};
use std::f64::consts::LN_2;

fn lane_counts() -> Vec<(&'static str, usize)> {
    levels().into_iter().map(|(name, arch)| (name, vectorized!(arch, |simd| splat(simd, 1.0).sum()) as usize)).collect()
}

#[test]
fn every_lane_count_runs_on_any_processor() {
    assert_eq!(lane_counts()[..4], [("scalar", 1), ("emulated2", 2), ("emulated4", 4), ("emulated8", 8)]);
}

#[test]
#[cfg(target_arch = "aarch64")]
fn neon_is_among_the_levels() {
    assert_eq!(lane_counts()[4..], [("neon", 2)]);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn avx_is_among_the_levels_if_the_processor_has_it() {
    assert_eq!(lane_counts().contains(&("avx2", 4)), is_x86_feature_detected!("avx2"));
    assert_eq!(lane_counts().contains(&("avx512", 8)), is_x86_feature_detected!("avx512vl"));
}

/// Each lane gets an input of its own, so that a mix-up of lanes shows.
macro_rules! assert_lane_by_lane {
    ($function:ident, $inputs:expr, $expected:expr) => {
        let tolerance = Tolerance { relative: 1e-15, absolute: 0.0 };
        assert_on_every_level(stringify!($function), &$expected, tolerance, &|runner| {
            let mut results = Vec::new();
            while results.len() < $inputs.len() {
                vectorized!(runner.arch, |simd| results
                    .extend($function(load(simd, &$inputs[results.len()..])).as_slice()));
            }
            Ok(results)
        });
    };
}

#[test]
fn elementary_functions_match_the_standard_library() {
    let exponents: Vec<f64> = (-10_000..10_000).map(|step| f64::from(step) * 0.0997).collect();
    let powers: Vec<f64> = exponents.iter().map(|x| x.exp2()).collect();
    assert_lane_by_lane!(exp2, exponents, powers);
    assert_lane_by_lane!(log2, powers, powers.iter().map(|x| x.log2()).collect::<Vec<_>>());
    assert_lane_by_lane!(log2_1p, powers, powers.iter().map(|x| x.ln_1p() / LN_2).collect::<Vec<_>>());
}

#[test]
fn elementary_functions_are_finite_at_the_ends_of_their_range() {
    let tiny = [f64::NEG_INFINITY, -1023.0].repeat(MAX_LANES);
    let ends = [0.0, f64::INFINITY].repeat(MAX_LANES);
    assert_lane_by_lane!(exp2, tiny, [0.0; 2 * MAX_LANES]);
    assert_lane_by_lane!(log2, ends, [-1023.0, 1024.0].repeat(MAX_LANES));
    assert_lane_by_lane!(log2_1p, ends, [0.0, 1022.0].repeat(MAX_LANES));
}

#[test]
fn a_refused_poll_ends_a_run_that_would_not_end() {
    let runner = Runner { arch: Arch::Scalar, threads: 2, poll: &|_| false };
    assert!(runner.fold(4, f64::INFINITY, |_, pulse| while pulse.alive() {}, |_, ()| {}).is_err());
}
