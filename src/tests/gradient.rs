//! Derivatives of the cutoff sum, against finite differences of a plain loop.

use super::products::{negation, product, product_points, random_factors};
use super::*;
use crate::sums::{gradient::gradient, point_gradient::by_points};

const C: f64 = 1.3;

/// The sum, then its derivative by a turn in the plane of each ordered pair of axes.
fn plain_sum_and_torque(points: Rows, channel: &Channel) -> Vec<f64> {
    let dim = points.width;
    let sum_after_turn = |i: usize, j: usize, angle: f64| {
        let (mut moved, (sin, cos)) = (points.values.to_vec(), angle.sin_cos());
        for point in moved.chunks_mut(dim) {
            (point[i], point[j]) = (cos * point[i] + sin * point[j], cos * point[j] - sin * point[i]);
        }
        plain_sum(rows(&moved, dim), channel, C)
    };
    let mut expected = vec![plain_sum(points, channel, C)];
    for i in 0..dim {
        expected.extend((0..dim).map(|j| if i == j { 0.0 } else { slope(|angle| sum_after_turn(i, j, angle)) }));
    }
    expected
}

#[track_caller]
fn assert_torque(case: &str, size: usize, channel: &Channel) {
    let values = random_values(size * channel.powers.len(), 5);
    let points = rows(&values, channel.powers.len());
    assert_on_every_level(case, &plain_sum_and_torque(points, channel), FINITE_DIFFERENCE, &|runner| {
        let found = gradient(runner, &all_pairs(points, None), channel, C, None)?;
        Ok([vec![found.sum], found.torque].concat())
    });
}

#[test]
fn the_torque_is_the_derivative_by_each_plane_on_every_channel() {
    for (case, channel) in every_channel(4) {
        assert_torque(&case, 27, &channel);
    }
}

#[test]
fn the_torque_holds_in_odd_dimensions() {
    for (size, dim) in [(5, 1), (170, 3), (27, 5)] {
        assert_torque(&format!("{dim} dimensions"), size, &rayleigh(dim));
    }
}

#[test]
fn derivatives_by_the_tables_give_those_by_the_levels() {
    let (factors, group) = (random_factors(&[(2, 1), (3, 1), (2, 1), (4, 1)]), negation(4));
    let (rotation, inverse) = (family_rotation(0.4), family_rotation(-0.4));
    let differences = Differences::Product(product(&factors, &group, Some(&rotation)));
    for (case, channel) in every_channel(4) {
        let sum_after_shift = |axis: usize, level: usize, shift: f64| {
            let mut moved = factors.clone();
            moved[axis].values[level] += shift;
            plain_sum(rows(&product_points(&moved, &rotation), 4), &channel, C)
        };
        let mut expected = Vec::new();
        for (axis, factor) in factors.iter().enumerate() {
            expected.extend((0..factor.values.len()).map(|level| slope(|shift| sum_after_shift(axis, level, shift))));
        }
        assert_on_every_level(&case, &expected, FINITE_DIFFERENCE, &|runner| {
            let mut by_row = gradient(runner, &differences, &channel, C, Some(&inverse))?.tables.into_iter();
            let mut found = Vec::new();
            for factor in &factors {
                let mut by_level = vec![0.0; factor.values.len()];
                for (&(first, second), slope) in factor.ends.iter().zip(&mut by_row) {
                    by_level[first] += slope;
                    by_level[second] -= slope;
                }
                found.extend(by_level);
            }
            Ok(found)
        });
    }
}

#[test]
fn each_point_has_its_terms_and_their_derivative_by_it() {
    for ((case, channel), size) in every_channel(2).into_iter().zip([3, 40, 270].into_iter().cycle()) {
        let values: Vec<f64> = random_values(size * 2, 5).iter().map(|value| 3.0 * value).collect();
        let (points, count) = (rows(&values, 2), size.min(35));
        let terms = |first: usize, axis: usize, shift: f64| {
            let others = (0..size).filter(|&second| second != first).map(|second| difference(points, first, second));
            let shifted = others.map(|z| [0, 1].map(|own| z[own] + if own == axis { shift } else { 0.0 }));
            shifted.map(|z| plain_term(&channel, 0.25, &z)).sum::<f64>()
        };
        let each = |first| [terms(first, 0, 0.0), slope(|x| terms(first, 0, x)), slope(|y| terms(first, 1, y))];
        let expected: Vec<f64> = (0..count).flat_map(each).collect();
        assert_on_every_level(&case, &expected, FINITE_DIFFERENCE, &|runner| {
            by_points(runner, points, &[], count, &channel)
        });
    }
}
