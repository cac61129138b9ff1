use super::*;
use crate::posterior::llr::Demapper;
use crate::posterior::tree::Received;

fn plain_llrs(demapper: &Demapper) -> Vec<f64> {
    let mut llrs = Vec::new();
    for (sample, y) in demapper.received.iter().enumerate() {
        let h = demapper.fades.row(sample % demapper.fades.len());
        let n0 = demapper.n0[sample % demapper.n0.len()];
        let log_likelihood = |misses: &[f64]| {
            let least = misses.iter().copied().fold(f64::MAX, f64::min);
            let relative: f64 = misses.iter().map(|miss| ((least - miss) / n0).exp()).sum();
            -least / n0 + if demapper.max_log { 0.0 } else { relative.ln() }
        };
        let misses = squared_misses(demapper.points, y, h);
        llrs.extend(split_by_bit(&misses).map(|[zeros, ones]| log_likelihood(&zeros) - log_likelihood(&ones)));
    }
    llrs
}

/// Checks a shared fade and `n0`, then one of each for every sample. Returns the largest LLR in size.
fn assert_llrs(max_log: bool, n0: f64) -> f64 {
    let mut largest = 0.0f64;
    for (size, dim, samples) in LABELLED_SHAPES {
        let points = random_values(size * dim, 6);
        let received = random_values(samples * dim, 7);
        for count in [1, samples] {
            let fades = scaled_values(count * dim, 2.0, 8);
            let noise_levels: Vec<f64> = (0..count).map(|sample| n0 * (1 + sample % 5).pow(3) as f64).collect();
            let [points, received, fades] = [&points, &received, &fades].map(|values| rows(values, dim));
            let demapper = Demapper { points, received, fades, n0: &noise_levels, max_log, priors: None, costs: &[] };
            let case = format!("{size} points, {count} fades");
            let expected = plain_llrs(&demapper);
            let tolerance = Tolerance { relative: 1e-12, absolute: 1e-14 / n0 };
            assert_on_every_level(&case, &expected, tolerance, &|runner| demapper.llrs(runner));
            largest = expected.iter().fold(largest, |largest, llr| largest.max(llr.abs()));
        }
    }
    largest
}

#[test]
fn exact_llrs_match_a_plain_loop() {
    assert!(assert_llrs(false, 0.1) < 600.0, "these must not underflow");
}

#[test]
fn exact_llrs_hold_where_likelihoods_underflow() {
    assert_eq!((-assert_llrs(false, 1e-4)).exp(), 0.0, "these must underflow");
}

#[test]
fn max_log_llrs_compare_the_nearest_points() {
    assert_llrs(true, 0.1);
    assert_llrs(true, 1e-4);
}

#[test]
fn a_tree_gives_the_llrs_of_its_list_even_under_erasures() {
    for shape in TREE_SHAPES {
        with_tree(shape, |tree, points| {
            for (gain, max_log) in [(2.0, false), (2.0, true), (40.0, false), (40.0, true)] {
                let count = 19 * points.width;
                let vectors = scaled_values(count, gain / 2.0, 7);
                let mut fades = scaled_values(count, gain, 8);
                fades.iter_mut().step_by(7).for_each(|fade| *fade = 0.0);
                let [vectors, fades] = [&vectors, &fades].map(|values| rows(values, points.width));
                let expected = plain_llrs(&Demapper {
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
                    tree.llrs(runner, &Received { vectors, fades, max_log, costs: &[] })
                });
            }
        });
    }
}
