//! The kernels that share a polynomial between SNRs, and the spread of lengths that bounds a scan's error.

use super::*;
use crate::sums::geometry::length_weights;
use crate::sums::grid::{Grid, Turns};
use crate::sums::method::Precision;

/// Enough points for tables of powers to be made, and for whole blocks beside a padded one.
const SIZE: usize = 101;

#[track_caller]
fn assert_sums(dim: usize, law: Law, erasure: f64, c: &[f64], precision: Precision, relative: f64) {
    let values = random_values(SIZE * dim, 4);
    let pair_term = with_unit_gains(law, erasure, dim);
    // At extreme SNRs the smallest coordinate of any difference carries the sum. A turn leaves that coordinate
    // with 12 digits, in the plain sum too, so only the exact angle 0 gives a reference good enough to judge by.
    let needs_exact_turn = relative < 1e-10 && c.iter().any(|&c| c > 1e20);
    let angles = if needs_exact_turn { [0.0; 2] } else { [0.3, -2.0] };
    let points = rows(&values, dim);
    let generator = unit_generator();
    let sums_of = |points: Rows| c.iter().map(|&c| plain_sum(points, &pair_term, c)).collect::<Vec<f64>>();
    let (turns, expected) = if dim == 4 {
        let sums = angles.map(|angle| sums_of(rows(&turned(points, &family_rotation(angle)), 4)));
        (Turns::Family { generator: &generator, angles: &angles }, sums.concat())
    } else {
        (Turns::Identity, sums_of(points))
    };
    let grid = Grid { differences: &all_pairs(points, None), pair_term: &pair_term, turns, c, slack: 0.0, precision };
    let case = format!("{dim} dimensions, c = {c:?}");
    let tolerance = Tolerance { relative, absolute: 1e-300 };
    assert_on_every_level(&case, &expected, tolerance, &|runner| grid.sums(runner));
}

const SNRS: [f64; 6] = [1e-3, 0.4, 7.0, 90.0, 700.0, 2e3];

#[test]
fn nakagami_sums_hold_for_any_m() {
    for m in [0.5, 0.7, 1.0, 2.5, 9.3, 64.0, 65.0] {
        for dim in [2, 3, 4, 8] {
            assert_sums(dim, Law::Nakagami(m), 0.0, &SNRS[..5], Precision::Double, 1e-13);
        }
    }
    for highest in [1e8, 1e16, 1e30] {
        assert_sums(4, Law::Nakagami(0.7), 0.0, &[1.0, 1e3, 1e5, highest], Precision::Double, 1e-12);
    }
}

#[test]
fn rician_sums_hold_for_any_k() {
    for k in [0.0, 0.3, 3.0, 40.0, 1e4] {
        for dim in [2, 3, 4, 8] {
            assert_sums(dim, Law::Rician(k), 0.0, &SNRS, Precision::Double, 1e-13);
        }
    }
    for highest in [1e8, 1e30, 1e60] {
        assert_sums(4, Law::Rician(3.0), 0.0, &[1.0, 1e3, 1e5, highest], Precision::Double, 1e-12);
    }
}

#[test]
fn erased_sums_hold_for_any_probability() {
    for erasure in [1e-300, 1e-4, 0.15, 0.999] {
        for (dim, count) in [(2, 6), (4, 5), (5, 1), (8, 4)] {
            assert_sums(dim, Law::Rayleigh, erasure, &SNRS[..count], Precision::Double, 1e-13);
        }
        assert_sums(4, Law::Rayleigh, erasure, &[1.0, 1e50, 1e100], Precision::Double, 1e-12);
    }
}

#[test]
fn single_precision_keeps_six_digits_at_any_snr() {
    for erasure in [0.0, 0.15] {
        for dim in [2, 3, 4, 8] {
            assert_sums(dim, Law::Rayleigh, erasure, &SNRS, Precision::Single, 1e-6);
        }
        for highest in [1e-30, 1e7, 1e12, 1e80] {
            assert_sums(4, Law::Rayleigh, erasure, &[1e-40, highest], Precision::Single, 1e-6);
        }
    }
}

#[test]
fn length_weights_match_a_plain_histogram() {
    let values = random_values(SIZE * 4, 5);
    let points = rows(&values, 4);
    let mut expected = [0.0; 8];
    plain_differences(points).for_each(|z| expected[(2.0 * length(&z)) as usize] += 2.0 / SIZE as f64);
    assert_on_every_level("lengths", &expected, ROUNDING, &|runner| {
        length_weights(runner, &all_pairs(points, None), 8)
    });
}
