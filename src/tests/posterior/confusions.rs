use super::*;
use crate::posterior::confusion::Confusions;

/// The terms of `first` with every point; zero with itself.
fn plain_confusions(points: Rows, pair_term: &PairTerm, c: f64, first: usize) -> Vec<f64> {
    let term = |other| if other == first { 0.0 } else { plain_term(pair_term, c, &difference(points, first, other)) };
    (0..points.len()).map(term).collect()
}

#[test]
fn confusion_totals_match_a_plain_loop() {
    for size in [3, 261] {
        let values = random_values(size * 2, 10);
        let points = rows(&values, 2);
        for (case, pair_term) in every_channel(2) {
            let total = |first| plain_confusions(points, &pair_term, 0.7, first).iter().sum();
            let expected: Vec<f64> = (0..size).map(total).collect();
            let confusions = Confusions::new(points, &pair_term, 0.7, &[]);
            assert_on_every_level(&case, &expected, ROUNDING, &|runner| confusions.totals(runner));
        }
    }
}

#[test]
fn a_depth_within_a_term_picks_its_partner() {
    let size = 261;
    let values = random_values(261 * 4, 11);
    let points = rows(&values, 4);
    for (case, pair_term) in every_channel(4) {
        let mut firsts = Vec::new();
        let mut depths = Vec::new();
        let mut expected = Vec::new();
        for first in [0, 100, size - 1] {
            let mut passed = 0.0;
            for (partner, term) in plain_confusions(points, &pair_term, 0.7, first).into_iter().enumerate() {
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
        let confusions = Confusions::new(points, &pair_term, 0.7, &[]);
        assert_on_every_level(&case, &expected, ROUNDING, &|runner| {
            Ok(confusions.partners(runner, &firsts, &depths)?.iter().map(|&partner| partner as f64).collect())
        });
    }
}

#[test]
fn the_matrix_of_terms_has_a_unit_diagonal_and_drops_small_terms() {
    const LEAST: f64 = 0.4;
    for ((case, pair_term), size) in every_channel(2).into_iter().zip([261, 1, 19].into_iter().cycle()) {
        let values = random_values(size * 2, 10);
        let points = rows(&values, 2);
        let mut expected: Vec<f64> =
            (0..size).flat_map(|first| plain_confusions(points, &pair_term, 0.7, first)).collect();
        expected.iter_mut().filter(|term| **term <= LEAST).for_each(|term| *term = 0.0);
        expected.iter_mut().step_by(size + 1).for_each(|term| *term = 1.0);
        let confusions = Confusions::new(points, &pair_term, 0.7, &[]);
        assert_on_every_level(&case, &expected, Tolerance { relative: 1e-7, absolute: 0.0 }, &|runner| {
            Ok(confusions.matrix(runner, LEAST)?.into_iter().map(f64::from).collect())
        });
    }
}
