//! Cutoff sums and minima over all pairs of a list of points.

use super::*;
use crate::sums::geometry::minima;
use crate::sums::gradient::gradient;
use crate::sums::grid::{Grid, Turns};
use crate::sums::method::Precision;

#[track_caller]
fn assert_unturned_sums(case: &str, size: usize, pair_term: &PairTerm, c: &[f64]) {
    let values = random_values(size * pair_term.dim(), 1);
    let points = rows(&values, pair_term.dim());
    let expected: Vec<f64> = c.iter().map(|&c| plain_sum(points, pair_term, c)).collect();
    let grid = Grid {
        differences: &all_pairs(points, None),
        pair_term,
        turns: Turns::Identity,
        c,
        slack: 0.0,
        precision: Precision::Double,
    };
    let case = format!("{case}, {size} points in {} dimensions, c = {c:?}", points.width);
    assert_on_every_level(&case, &expected, ROUNDING, &|runner| grid.sums(runner));
}

/// The same rotations of four dimensions, given once as a family and once as matrices.
#[track_caller]
fn assert_turned_sums(case: &str, size: usize, pair_term: &PairTerm, c: &[f64], slack: f64) {
    let values = random_values(size * 4, 2);
    let angles = [0.0, 0.3, -0.9, 1.4, 2.5];
    let matrices = angles.map(family_rotation);
    let mut expected = Vec::new();
    for matrix in &matrices {
        let widen = |z: Vec<f64>| z.iter().map(|x| x.abs() + slack * length(&z)).collect();
        let widened: Vec<Vec<f64>> = plain_differences(rows(&turned(rows(&values, 4), matrix), 4)).map(widen).collect();
        for &c in c {
            expected.push(widened.iter().map(|z| plain_term(pair_term, c, z)).sum::<f64>() * 2.0 / size as f64);
        }
    }
    for (form, turns) in [
        ("family", Turns::Family { generator: &unit_generator(), angles: &angles }),
        ("matrices", Turns::Matrices(rows(matrices.as_flattened(), 16))),
    ] {
        let grid = Grid {
            differences: &all_pairs(rows(&values, 4), None),
            pair_term,
            turns,
            c,
            slack,
            precision: Precision::Double,
        };
        assert_on_every_level(&format!("{case}, {form}"), &expected, ROUNDING, &|runner| grid.sums(runner));
    }
}

#[test]
fn fused_pair_sums_match_a_plain_loop() {
    for (size, dim) in [(2, 1), (133, 1), (133, 2), (101, 3), (601, 4), (130, 5), (99, 6), (300, 8), (200, 16)] {
        assert_unturned_sums("fused", size, &rayleigh(dim), &[0.1, 3.0]);
    }
    assert_unturned_sums("fused", 100, &rayleigh(300), &[0.1]);
}

#[test]
fn fused_pair_sums_follow_the_turns() {
    assert_turned_sums("fused", 259, &rayleigh(4), &[0.7], 0.0);
}

#[test]
fn rational_sums_hold_for_any_number_of_snrs() {
    let c = [1e-3, 0.1, 1.0, 10.0, 30.0, 1e3, 1e5];
    for (size, dim) in [(2, 1), (33, 2), (77, 3), (150, 4), (41, 8), (30, 16)] {
        for count in 3..=c.len() {
            assert_unturned_sums("rational", size, &rayleigh(dim), &c[..count]);
        }
    }
}

#[test]
fn sums_hold_where_the_polynomial_would_leave_the_range_of_floats() {
    for c in [1e-90, 1e-20, 1e40, 1e70] {
        assert_unturned_sums("extreme", 40, &rayleigh(4), &[c]);
        assert_unturned_sums("extreme", 40, &rayleigh(4), &[c, 2.0 * c, 3.0 * c, 4.0 * c]);
    }
    assert_unturned_sums("many fades", 40, &rayleigh(300), &[1e-3, 0.1, 1.0]);
}

#[test]
fn sums_match_a_plain_loop_on_every_channel() {
    // Above 32 fades, Nakagami terms take another route.
    for dim in [2, 6, 34] {
        for (case, pair_term) in every_channel(dim) {
            assert_unturned_sums(&case, 27, &pair_term, &[0.05, 0.7, 4.0]);
        }
    }
}

#[test]
fn turned_sums_match_turned_points() {
    for (case, pair_term) in every_channel(4) {
        assert_turned_sums(&case, 27, &pair_term, &[0.3, 5.0], 0.0);
    }
}

#[test]
fn slack_moves_each_coordinate_outwards() {
    for (case, pair_term) in every_channel(4) {
        assert_turned_sums(&case, 27, &pair_term, &[0.3, 5.0], 0.05);
    }
}

#[test]
fn a_grid_of_several_tiles_keeps_its_order() {
    let c: Vec<f64> = (1..=301).map(|step| 0.1 * f64::from(step)).collect();
    assert_turned_sums("tiles", 9, &rayleigh(4), &c, 0.0);
}

#[test]
fn sums_over_many_draws_keep_their_order_in_smaller_tiles() {
    let c: Vec<f64> = (1..=19).map(|step| 0.3 * f64::from(step)).collect();
    for draws in [64, 1025] {
        assert_turned_sums("draws", 5, &over_draws(draws, 4), &c, 0.0);
    }
    assert_unturned_sums("draws", 70, &over_draws(64, 3), &c[..2]);
}

#[test]
fn correlated_sums_hold_for_any_number_of_groups() {
    for groups in [1, 3, 5, 8] {
        assert_unturned_sums(&format!("{groups} groups"), 20, &correlated(groups, 1), &[0.3, 5.0]);
    }
}

#[test]
fn a_term_over_draws_is_never_nan_beyond_the_range_of_floats() {
    // Only the draw that erases the one coordinate of the difference leaves a term.
    let pair_term = PairTerm::OverDraws(Draws::weighted(vec![0.0, 1e300, 1e300, 0.0], vec![1.0; 2]));
    for (size, c) in [(1.0, f64::INFINITY), (1e100, 1e300), (1e200, 1.0)] {
        let points = [0.0, 0.0, size, 0.0];
        let differences = all_pairs(rows(&points, 2), None);
        let grid = Grid {
            differences: &differences,
            pair_term: &pair_term,
            turns: Turns::Identity,
            c: &[c],
            slack: 0.0,
            precision: Precision::Double,
        };
        assert_on_every_level("sum", &[0.5], ROUNDING, &|runner| grid.sums(runner));
        assert_on_every_level("gradient", &[0.5, 0.0, 0.0, 0.0, 0.0], ROUNDING, &|runner| {
            let gradient = gradient(runner, &differences, &pair_term, c, None)?;
            Ok([vec![gradient.sum], gradient.torque].concat())
        });
    }
}

#[test]
fn minima_match_a_plain_loop() {
    for (size, dim) in [(2, 1), (7, 3), (301, 4)] {
        let values = random_values(size * dim, 3);
        let points = rows(&values, dim);
        assert_on_every_level(&format!("{size} points"), &plain_minima(points), ROUNDING, &|runner| {
            minima(runner, &all_pairs(points, None)).map(listed_minima)
        });
    }
}

#[test]
fn a_coordinate_left_by_rounding_adds_no_diversity() {
    let points = [[0.0, 0.0, 0.0], [0.3, 1e-15, 0.4], [-0.9, 0.8, -0.7]];
    assert_on_every_level("three points", &[0.5, 2.0, 0.0], ROUNDING, &|runner| {
        minima(runner, &all_pairs(rows(points.as_flattened(), 3), None)).map(listed_minima)
    });
}
