use super::*;
use crate::posterior::llr::Demapper;
use crate::posterior::tree::Received;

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
            let demapper = Demapper { points, received, fades, n0: &noise_levels, max_log, priors: None, costs: &[] };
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

#[test]
fn a_tree_gives_the_ratios_of_its_list_even_under_erasures() {
    for shape in TREE_SHAPES {
        with_tree(shape, |tree, points| {
            for (gain, max_log) in [(2.0, false), (2.0, true), (40.0, false), (40.0, true)] {
                let count = 19 * points.width;
                let (vectors, mut fades) = (scaled_values(count, gain / 2.0, 7), scaled_values(count, gain, 8));
                fades.iter_mut().step_by(7).for_each(|fade| *fade = 0.0);
                let [vectors, fades] = [&vectors, &fades].map(|values| rows(values, points.width));
                let expected = plain_ratios(&Demapper {
                    points,
                    received: vectors,
                    fades,
                    n0: &[1.0],
                    max_log,
                    priors: None,
                    costs: &[],
                });
                let tolerance = Tolerance { relative: 1e-11, absolute: 1e-10 };
                assert_on_every_level(&format!("{shape:?}, gain {gain}"), &expected, tolerance, &|runner| {
                    tree.ratios(runner, &Received { vectors, fades, max_log, costs: &[] })
                });
            }
        });
    }
}
