//! Losses, likelihood ratios and confusions. The points are random, so no two are equally likely.

use super::*;
use crate::posterior::confusion::Confusions;
use crate::posterior::llr::Demapper;
use crate::posterior::loss::{Loss, Reception};

/// Points, dimensions and samples. No count of samples fills its last register, and the last takes two tasks.
const LABELLED_SHAPES: [(usize, usize, usize); 5] = [(2, 1, 1), (4, 1, 37), (16, 2, 37), (8, 3, 37), (256, 4, 1031)];

fn scaled_values(count: usize, scale: f64, seed: u64) -> Vec<f64> {
    random_values(count, seed).iter().map(|value| value * scale).collect()
}

/// |y - h x|^2 for each point x.
fn squared_misses(points: Rows, y: &[f64], h: &[f64]) -> Vec<f64> {
    points.iter().map(|x| (0..points.width).map(|axis| (y[axis] - h[axis] * x[axis]).powi(2)).sum()).collect()
}

/// For each label bit, most significant first, the values of the points where it is 0 and where it is 1.
fn split_by_bit(values: &[f64]) -> impl Iterator<Item = [Vec<f64>; 2]> {
    let with = move |bit: u32, wanted: usize| {
        (0..values.len()).filter(|label| (label >> bit) & 1 == wanted).map(|label| values[label]).collect()
    };
    (0..values.len().ilog2()).rev().map(move |bit| [with(bit, 0), with(bit, 1)])
}

fn entropy(chances: &[f64]) -> f64 {
    chances.iter().filter(|&&p| p > 0.0).map(|p| -p * p.log2()).sum()
}

/// One sample's loss, overlap and total likelihood.
fn plain_loss(reception: &Reception, sample: usize) -> [f64; 3] {
    let (points, h, noise) = (reception.points, reception.fades.row(sample), reception.noise.row(sample));
    let sent = points.row(reception.sent[sample] as usize);
    let y: Vec<f64> = (0..points.width).map(|axis| h[axis] * sent[axis] + noise[axis]).collect();
    let likelihoods: Vec<f64> = squared_misses(points, &y, h).iter().map(|miss| (-miss).exp()).collect();
    let total: f64 = likelihoods.iter().sum();
    let p: Vec<f64> = likelihoods.iter().map(|likelihood| likelihood / total).collect();
    let likeliest = (0..p.len()).max_by(|&a, &b| p[a].total_cmp(&p[b])).unwrap();
    let loss = match reception.loss {
        Loss::SymbolEntropy => entropy(&p),
        Loss::BitEntropy => split_by_bit(&p).map(|halves| entropy(&halves.map(|half| half.iter().sum()))).sum(),
        Loss::SymbolErrors => 1.0 - p[likeliest],
        Loss::BitErrors => (0..p.len()).map(|label| p[label] * f64::from((label ^ likeliest).count_ones())).sum(),
    };
    [loss, p.iter().map(|p| p.sqrt()).sum::<f64>().powi(2) - 1.0, total]
}

/// Calls `check` at a low SNR, and at one so high that some likelihoods underflow.
fn for_each_reception(loss: Loss, (size, dim, samples): (usize, usize, usize), check: impl Fn(&str, &Reception)) {
    let (points, noise) = (random_values(size * dim, 6), random_values(samples * dim, 7));
    let sent: Vec<i64> = (0..samples).map(|sample| (7 * sample % size) as i64).collect();
    for gain in [2.0, 25.0] {
        let fades = scaled_values(samples * dim, gain, 8);
        let [points, fades, noise] = [&points, &fades, &noise].map(|values| rows(values, dim));
        let case = format!("{size} points in {dim} dimensions, gain {gain}");
        check(&case, &Reception { points, sent: &sent, fades, noise, loss });
    }
}

fn assert_losses(loss: Loss, shapes: &[(usize, usize, usize)]) {
    for &shape in shapes {
        for_each_reception(loss, shape, |case, reception| {
            let expected: Vec<f64> = (0..shape.2).flat_map(|sample| plain_loss(reception, sample)).collect();
            let tolerance = Tolerance { relative: 1e-12, absolute: 1e-13 };
            assert_on_every_level(case, &expected, tolerance, &|runner| reception.losses(runner));
        });
    }
}

#[test]
fn symbol_entropies_match_a_plain_loop() {
    assert_losses(Loss::SymbolEntropy, &LABELLED_SHAPES);
    assert_losses(Loss::SymbolEntropy, &[(11, 2, 37)]);
}

#[test]
fn bit_entropies_match_a_plain_loop() {
    assert_losses(Loss::BitEntropy, &LABELLED_SHAPES);
}

#[test]
fn symbol_errors_match_a_plain_loop() {
    assert_losses(Loss::SymbolErrors, &LABELLED_SHAPES);
    assert_losses(Loss::SymbolErrors, &[(11, 2, 37)]);
}

#[test]
fn bit_errors_match_a_plain_loop() {
    assert_losses(Loss::BitErrors, &LABELLED_SHAPES);
}

#[test]
fn the_gradient_of_an_entropy_is_its_derivative_by_each_coordinate() {
    for loss in [Loss::SymbolEntropy, Loss::BitEntropy] {
        for shape @ (size, dim, samples) in [(2, 1, 4099), (16, 2, 37), (8, 3, 37), (8, 4, 37)] {
            let weights: Vec<f64> = random_values(samples, 9).iter().map(|x| (1.0 + x) / samples as f64).collect();
            for_each_reception(loss, shape, |case, reception| {
                let total_after_shift = |coordinate: usize, shift: f64| {
                    let mut points = reception.points.values.to_vec();
                    points[coordinate] += shift;
                    let moved = Reception { points: rows(&points, dim), ..*reception };
                    (0..samples).map(|sample| weights[sample] * plain_loss(&moved, sample)[0]).sum::<f64>()
                };
                let mut expected = vec![total_after_shift(0, 0.0)];
                expected.extend((0..size * dim).map(|coordinate| slope(|shift| total_after_shift(coordinate, shift))));
                assert_on_every_level(case, &expected, FINITE_DIFFERENCE, &|runner| {
                    reception.gradient(runner, &weights)
                });
            });
        }
    }
}

fn plain_ratios(demapper: &Demapper) -> Vec<f64> {
    let mut ratios = Vec::new();
    for (sample, y) in demapper.received.iter().enumerate() {
        let (h, n0) = (demapper.fades.row(sample % demapper.fades.len()), demapper.n0[sample % demapper.n0.len()]);
        let log_likelihood = |misses: &[f64]| {
            let least = misses.iter().copied().fold(f64::MAX, f64::min);
            let relative: f64 = misses.iter().map(|miss| ((least - miss) / n0).exp()).sum();
            -least / n0 + if demapper.max_log { 0.0 } else { relative.ln() }
        };
        let misses = squared_misses(demapper.points, y, h);
        ratios.extend(split_by_bit(&misses).map(|[zeros, ones]| log_likelihood(&zeros) - log_likelihood(&ones)));
    }
    ratios
}

/// Checks a shared fade and `n0`, then one of each for every sample. Returns the largest ratio in size.
fn assert_ratios(max_log: bool, n0: f64) -> f64 {
    let mut largest = 0.0f64;
    for (size, dim, samples) in LABELLED_SHAPES {
        let (points, received) = (random_values(size * dim, 6), random_values(samples * dim, 7));
        for count in [1, samples] {
            let fades = scaled_values(count * dim, 2.0, 8);
            let noise_levels: Vec<f64> = (0..count).map(|sample| n0 * (1 + sample % 5).pow(3) as f64).collect();
            let [points, received, fades] = [&points, &received, &fades].map(|values| rows(values, dim));
            let demapper = Demapper { points, received, fades, n0: &noise_levels, max_log };
            let (case, expected) = (format!("{size} points, {count} fades"), plain_ratios(&demapper));
            let tolerance = Tolerance { relative: 1e-12, absolute: 1e-14 / n0 };
            assert_on_every_level(&case, &expected, tolerance, &|runner| demapper.ratios(runner));
            largest = expected.iter().fold(largest, |largest, ratio| largest.max(ratio.abs()));
        }
    }
    largest
}

#[test]
fn exact_ratios_match_a_plain_loop() {
    assert!(assert_ratios(false, 0.1) < 600.0, "these must not underflow");
}

#[test]
fn exact_ratios_hold_where_likelihoods_underflow() {
    assert_eq!((-assert_ratios(false, 1e-4)).exp(), 0.0, "these must underflow");
}

#[test]
fn max_log_ratios_compare_the_nearest_points() {
    assert_ratios(true, 0.1);
    assert_ratios(true, 1e-4);
}

/// The terms of `first` with every point; zero with itself.
fn plain_confusions(points: Rows, channel: &Channel, c: f64, first: usize) -> Vec<f64> {
    let term = |other| if other == first { 0.0 } else { plain_term(channel, c, &difference(points, first, other)) };
    (0..points.len()).map(term).collect()
}

#[test]
fn confusion_totals_match_a_plain_loop() {
    for size in [3, 261] {
        let values = random_values(size * 2, 10);
        let points = rows(&values, 2);
        for (case, channel) in every_channel(2) {
            let total = |first| plain_confusions(points, &channel, 0.7, first).iter().sum();
            let expected: Vec<f64> = (0..size).map(total).collect();
            let confusions = Confusions::new(points, &channel, 0.7);
            assert_on_every_level(&case, &expected, ROUNDING, &|runner| confusions.totals(runner));
        }
    }
}

#[test]
fn a_depth_within_a_term_picks_its_partner() {
    let (size, values) = (261, random_values(261 * 4, 11));
    let points = rows(&values, 4);
    for (case, channel) in every_channel(4) {
        let (mut firsts, mut depths, mut expected) = (Vec::new(), Vec::new(), Vec::new());
        for first in [0, 100, size - 1] {
            let mut passed = 0.0;
            for (partner, term) in plain_confusions(points, &channel, 0.7, first).into_iter().enumerate() {
                if partner != first {
                    firsts.push(first as i64);
                    depths.push(passed + term / 2.0);
                    expected.push(partner as f64);
                }
                passed += term;
            }
            // Too great a depth picks the last partner, and never the point itself.
            firsts.push(first as i64);
            depths.push(2.0 * passed);
            expected.push(expected[expected.len() - 1]);
        }
        let confusions = Confusions::new(points, &channel, 0.7);
        assert_on_every_level(&case, &expected, ROUNDING, &|runner| {
            Ok(confusions.partners(runner, &firsts, &depths)?.iter().map(|&partner| partner as f64).collect())
        });
    }
}
