//! Derivatives of the cutoff sum, against finite differences of a plain loop.

use super::products::{negation, product, product_points, random_factors};
use super::*;
use crate::sums::{gradient::gradient, point_gradient::by_points};

const C: f64 = 1.3;

/// The sum, then its derivative by a turn in the plane of each ordered pair of axes.
fn plain_sum_and_torque(points: Rows, pair_term: &PairTerm) -> Vec<f64> {
    let dim = points.width;
    let sum_after_turn = |i: usize, j: usize, angle: f64| {
        let mut moved = points.values.to_vec();
        let (sin, cos) = angle.sin_cos();
        for point in moved.chunks_mut(dim) {
            (point[i], point[j]) = (cos * point[i] + sin * point[j], cos * point[j] - sin * point[i]);
        }
        plain_sum(rows(&moved, dim), pair_term, C)
    };
    let mut expected = vec![plain_sum(points, pair_term, C)];
    for i in 0..dim {
        expected.extend((0..dim).map(|j| if i == j { 0.0 } else { slope(|angle| sum_after_turn(i, j, angle)) }));
    }
    expected
}

#[track_caller]
fn assert_torque(case: &str, size: usize, pair_term: &PairTerm) {
    let values = random_values(size * pair_term.dim(), 5);
    let points = rows(&values, pair_term.dim());
    assert_on_every_level(case, &plain_sum_and_torque(points, pair_term), FINITE_DIFFERENCE, &|runner| {
        let gradient = gradient(runner, &all_pairs(points, None), pair_term, C, None)?;
        Ok([vec![gradient.sum], gradient.torque].concat())
    });
}

#[test]
fn the_torque_is_the_derivative_by_each_plane_on_every_channel() {
    for (case, pair_term) in every_channel(4) {
        assert_torque(&case, 27, &pair_term);
    }
}

#[test]
fn the_torque_holds_in_odd_dimensions() {
    for (size, dim) in [(5, 1), (170, 3), (27, 5)] {
        assert_torque(&format!("{dim} dimensions"), size, &rayleigh(dim));
        assert_torque(&format!("correlated in {dim} dimensions"), size.min(27), &correlated(dim, 1));
        assert_torque(&format!("draws in {dim} dimensions"), size.min(27), &over_draws(64, dim));
    }
}

#[test]
fn derivatives_by_the_tables_give_those_by_the_levels() {
    let factors = random_factors(&[(2, 1), (3, 1), (2, 1), (4, 1)]);
    let group = negation(4);
    let rotation = family_rotation(0.4);
    let inverse = family_rotation(-0.4);
    let differences = Differences::Product(product(&factors, &group, Some(&rotation)));
    for (case, pair_term) in every_channel(4) {
        let sum_after_shift = |axis: usize, level: usize, shift: f64| {
            let mut moved = factors.clone();
            moved[axis].values[level] += shift;
            plain_sum(rows(&product_points(&moved, &rotation), 4), &pair_term, C)
        };
        let mut expected = Vec::new();
        for (axis, factor) in factors.iter().enumerate() {
            expected.extend((0..factor.values.len()).map(|level| slope(|shift| sum_after_shift(axis, level, shift))));
        }
        assert_on_every_level(&case, &expected, FINITE_DIFFERENCE, &|runner| {
            let mut by_row = gradient(runner, &differences, &pair_term, C, Some(&inverse))?.tables.into_iter();
            let mut by_levels = Vec::new();
            for factor in &factors {
                let mut by_level = vec![0.0; factor.values.len()];
                for (&(first, second), slope) in factor.ends.iter().zip(&mut by_row) {
                    by_level[first] += slope;
                    by_level[second] -= slope;
                }
                by_levels.extend(by_level);
            }
            Ok(by_levels)
        });
    }
}

#[test]
fn each_point_has_its_terms_and_their_derivative_by_it() {
    for ((case, pair_term), size) in every_channel(2).into_iter().zip([3, 40, 270].into_iter().cycle()) {
        let values: Vec<f64> = random_values(size * 2, 5).iter().map(|value| 3.0 * value).collect();
        let points = rows(&values, 2);
        let count = size.min(35);
        let terms = |first: usize, axis: usize, shift: f64| {
            let others = (0..size).filter(|&second| second != first).map(|second| difference(points, first, second));
            let shifted =
                others.map(|z| [0, 1].map(|coordinate| z[coordinate] + if coordinate == axis { shift } else { 0.0 }));
            shifted.map(|z| plain_term(&pair_term, 0.25, &z)).sum::<f64>()
        };
        let of_point = |first| [terms(first, 0, 0.0), slope(|x| terms(first, 0, x)), slope(|y| terms(first, 1, y))];
        let expected: Vec<f64> = (0..count).flat_map(of_point).collect();
        assert_on_every_level(&case, &expected, FINITE_DIFFERENCE, &|runner| {
            let gradient = by_points(runner, points, &[], count, &pair_term)?;
            let by_point = gradient.sums.iter().zip(gradient.by_points.chunks(2));
            Ok(by_point.flat_map(|(&sum, slopes)| [sum, slopes[0], slopes[1]]).collect())
        });
    }
}
