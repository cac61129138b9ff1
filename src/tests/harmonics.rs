//! Fourier series against their plain sums, and series from poles against plain sums over the pairs.

use super::*;
use crate::sums::fourier::{Series, values};
use crate::sums::harmonics::{Harmonics, RayleighTerm};
use std::array::from_fn;

/// A grid's peaks lie at the first two.
const ANGLES: [f64; 6] = [0.0, std::f64::consts::FRAC_PI_3, 1e-3, 0.3, -1.2, 2.0];
/// Too many for one register of some widths, and too few to fill the last of any.
const SNRS: [f64; 5] = [1e-3, 0.4, 7.0, 90.0, 2e3];
const ERROR: f64 = 1e-13;
/// Turns two planes apart, so that a grid has many differences with the same poles in both.
const TWO_PLANES: [f64; 16] = [0., 1., 0., 0., -1., 0., 0., 0., 0., 0., 0., 1., 0., 0., -1., 0.];

fn plain_value(series: &Series, angle: f64) -> f64 {
    let cosines = series.cosines.iter().enumerate().map(|(k, factor)| factor * (2.0 * k as f64 * angle).cos());
    let sines = series.sines.iter().enumerate().map(|(k, factor)| factor * (2.0 * k as f64 * angle).sin());
    cosines.chain(sines).sum()
}

/// Every point with its four coordinates among `levels`.
fn grid(levels: &[f64]) -> Vec<f64> {
    let base = levels.len();
    (0..base.pow(4)).flat_map(|point| (0..4).map(move |axis| levels[point / base.pow(axis) % base])).collect()
}

fn rayleigh_variants() -> Vec<(String, PairTerm)> {
    every_channel(4).into_iter().filter(|(_, pair_term)| RayleighTerm::of(pair_term).is_some()).collect()
}

/// By angle and SNR: the mean of a sum at the angle and, for an even part, at its opposite.
fn table(generator: [f64; 16], even_part: bool, sum: impl Fn(&[f64], f64) -> f64) -> Vec<f64> {
    let sum = |angle: f64| {
        let turn: [f64; 16] = from_fn(|at| angle.sin() * generator[at] + angle.cos() * f64::from(at / 4 == at % 4));
        SNRS.map(|c| sum(&turn, c))
    };
    let row = |angle: f64| {
        let opposite = sum(if even_part { -angle } else { angle });
        sum(angle).into_iter().zip(opposite).map(|(here, there)| (here + there) / 2.0)
    };
    ANGLES.into_iter().flat_map(row).collect()
}

/// The series, with a plain sum over what they leave out, give the plain sum over the pairs.
#[track_caller]
fn assert_series(points: &[f64], generator: [f64; 16], batch: usize) {
    let points = rows(points, 4);
    for (case, pair_term) in rayleigh_variants() {
        for even_part in [false, true] {
            let expected =
                table(generator, even_part, |turn, c| plain_sum(rows(&turned(points, turn), 4), &pair_term, c));
            let harmonics = Harmonics {
                differences: &all_pairs(points, None),
                term: RayleighTerm::of(&pair_term).unwrap(),
                generator: &generator,
                c: &SNRS,
                errors: &[ERROR; SNRS.len()],
                even_part,
            };
            let tolerance = Tolerance { absolute: 2.0 * ERROR, ..ROUNDING };
            assert_on_every_level(&case, &expected, tolerance, &|runner| {
                let spectra = harmonics.spectra(runner, batch)?;
                let left_over = table(generator, even_part, |turn, c| {
                    let differences = turned(rows(&spectra.left_over.differences, 4), turn);
                    let terms = differences.chunks(4).map(|z| plain_term(&pair_term, c, z));
                    terms.zip(&spectra.left_over.weights).map(|(term, weight)| term * weight).sum()
                });
                let split = values(runner, &spectra.series, &ANGLES)?;
                Ok(split.iter().zip(left_over).map(|(split, left_over)| split + left_over).collect())
            });
        }
    }
}

#[test]
fn series_of_any_length_take_their_plain_values() {
    let series = [(1, 0), (15, 15), (16, 0), (17, 17), (150, 150)]
        .map(|(cosines, sines)| Series { cosines: random_values(cosines, 1), sines: random_values(sines, 2) });
    for count in [1, 31, 64, 131] {
        let angles = random_values(count, 3);
        let expected: Vec<f64> =
            angles.iter().flat_map(|&angle| series.iter().map(move |series| plain_value(series, angle))).collect();
        let tolerance = Tolerance { relative: 0.0, absolute: 1e-12 };
        assert_on_every_level("series", &expected, tolerance, &|runner| values(runner, &series, &angles));
    }
}

#[test]
fn a_shortened_series_drops_only_what_its_error_covers() {
    let mut series = Series { cosines: vec![0.0, 1.0, 0.0, -0.25, 0.125], sines: vec![0.0, 0.0, 0.25, 0.0, -0.125] };
    series.shorten(0.6);
    assert_eq!((&series.cosines[..], &series.sines[..]), (&[0.0, 1.0, 0.0][..], &[0.0, 0.0, 0.25][..]));
    series.shorten(9.0);
    assert_eq!(series.cosines, [0.0]);
}

#[test]
fn poles_sum_random_points_in_several_batches() {
    assert_series(&random_values(66 * 4, 4), unit_generator(), 300);
}

#[test]
fn poles_sum_a_grid_whose_poles_coincide() {
    assert_series(&grid(&[-1.0, 0.0, 1.0]), unit_generator(), 10_000);
    assert_series(&grid(&[-1.0, 0.0, 1.0]), TWO_PLANES, 10_000);
}

#[test]
fn poles_sum_repeated_and_nearly_repeated_points() {
    let mut points = grid(&[-1.0, 1.0]).repeat(2);
    points.iter_mut().zip(random_values(32, 5)).for_each(|(coordinate, shake)| *coordinate += 1e-9 * shake);
    assert_series(&points, unit_generator(), 10_000);
}

#[test]
fn double_poles_and_empty_fades_are_split_but_triple_poles_are_not() {
    let cases = [
        ("simple", unit_generator(), [0.1, 0.2, 0.4, 0.8], 0),
        ("empty", unit_generator(), [0.0, 0.1, 0.2, -0.3], 0),
        ("double", TWO_PLANES, [0.1, 0.2, 0.1, 0.2], 0),
        ("triple", unit_generator(), [1.0, 0.0, 0.0, 0.0], 1),
    ];
    let pair_term = rayleigh(4);
    for (case, generator, difference, left_over) in cases {
        let points = [[0.0; 4], difference].concat();
        let harmonics = Harmonics {
            differences: &all_pairs(rows(&points, 4), None),
            term: RayleighTerm::of(&pair_term).unwrap(),
            generator: &generator,
            c: &SNRS,
            errors: &[ERROR; SNRS.len()],
            even_part: false,
        };
        let census = harmonics.census(levels()[0].1, 1);
        assert_eq!((census.differences, census.left_over), (1, left_over), "{case}");
    }
}
