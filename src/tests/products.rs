//! Sums over the differences of a product, against all pairs of its points.

use super::*;
use crate::differences::orbits::{Group, Walk};
use crate::differences::product::Product;
use crate::differences::symmetry::signed_permutations;
use crate::sums::geometry::minima;
use crate::sums::grid::{Grid, Turns};
use crate::sums::method::Precision;

/// A factor's points, and their table of differences.
#[derive(Clone)]
pub struct Factor {
    pub values: Vec<f64>,
    width: usize,
    /// For each row of the table, the two points whose difference it is.
    pub ends: Vec<(usize, usize)>,
    table: Vec<f64>,
    weights: Vec<f64>,
}

impl Factor {
    pub fn new(values: Vec<f64>, width: usize) -> Self {
        let size = values.len() / width;
        let upper: Vec<_> = (0..size).flat_map(|first| (0..first).map(move |second| (first, second))).collect();
        let lower = upper.iter().rev().map(|&(first, second)| (second, first));
        let ends: Vec<_> = lower.chain([(0, 0)]).chain(upper.iter().copied()).collect();
        let table = ends.iter().flat_map(|&(first, second)| difference(rows(&values, width), first, second)).collect();
        let weights =
            ends.iter().map(|(first, second)| if first == second { 1.0 } else { 1.0 / size as f64 }).collect();
        Self { values, width, ends, table, weights }
    }
}

/// A factor for each number of points and width.
pub fn random_factors(shapes: &[(usize, usize)]) -> Vec<Factor> {
    shapes
        .iter()
        .zip(10..)
        .map(|(&(size, width), seed)| Factor::new(random_values(size * width, seed), width))
        .collect()
}

/// Every point of a product in four dimensions, turned by `rotation`.
pub fn product_points(factors: &[Factor], rotation: &[f64]) -> Vec<f64> {
    let mut points = vec![Vec::new()];
    for factor in factors {
        let tails = factor.values.chunks(factor.width);
        points = points.iter().flat_map(|head| tails.clone().map(move |tail| [head, tail].concat())).collect();
    }
    turned(rows(&points.concat(), 4), rotation)
}

pub fn product<'a>(factors: &'a [Factor], group: &'a Group, rotation: Option<&[f64]>) -> Product<'a> {
    let tables: Vec<_> =
        factors.iter().map(|factor| (rows(&factor.table, factor.width), &factor.weights[..])).collect();
    Product::new(&tables, group, rotation, 16.0)
}

/// The one symmetry that every product has.
pub fn negation(factors: usize) -> Group {
    let element: Vec<i64> = (1..=factors as i64).map(|source| -source).collect();
    Group::new([&element[..]].into_iter())
}

fn family_symmetries() -> Group {
    Group::new(signed_permutations(rows(&B4, 4), rows(&B4, 4)).chunks(4))
}

#[test]
fn orbits_cover_each_nonzero_difference_once_however_they_are_cut() {
    let group = family_symmetries();
    assert_eq!(group.order(), 24);
    for parts in [1, 2, 7, 500] {
        let mut covered = 0.0;
        for part in 0..parts {
            Walk::new(&group, &[7; 4]).visit_part((part, parts), &mut |_, run, orbit_size| {
                covered += run.len() as f64 * orbit_size;
                true
            });
        }
        assert_eq!(covered, 2400.0);
    }
}

#[test]
fn one_difference_of_each_orbit_gives_the_whole_sum() {
    let factors = vec![Factor::new(random_values(4, 4), 1); 4];
    let group = family_symmetries();
    let differences = Differences::Product(product(&factors, &group, None));
    let angles = [0.2, 1.1];
    let c = [0.1, 1.0, 10.0, 100.0];
    let turns = Turns::Family { generator: &unit_generator(), angles: &angles };
    for (case, law) in [("Rayleigh", Law::Rayleigh), ("Rician", Law::Rician(3.0))] {
        let pair_term = with_unit_gains(law, 0.0, 4);
        let expected = angles.map(|angle| {
            let points = product_points(&factors, &family_rotation(angle));
            c.map(|c| plain_sum(rows(&points, 4), &pair_term, c))
        });
        let grid = Grid {
            differences: &differences,
            pair_term: &pair_term,
            turns,
            c: &c,
            slack: 0.0,
            precision: Precision::Double,
        };
        assert_on_every_level(case, expected.as_flattened(), ROUNDING, &|runner| grid.sums(runner));
    }
}

#[test]
fn a_product_of_unlike_factors_sums_as_its_points_do() {
    let factors = random_factors(&[(3, 1), (5, 2), (4, 1)]);
    let group = negation(3);
    let rotation = family_rotation(0.4);
    let points = product_points(&factors, &rotation);
    let differences = Differences::Product(product(&factors, &group, Some(&rotation)));
    for (case, pair_term) in every_channel(4) {
        let grid = Grid {
            differences: &differences,
            pair_term: &pair_term,
            turns: Turns::Identity,
            c: &[2.0],
            slack: 0.0,
            precision: Precision::Double,
        };
        let expected = [plain_sum(rows(&points, 4), &pair_term, 2.0)];
        assert_on_every_level(&case, &expected, ROUNDING, &|runner| grid.sums(runner));
    }
}

#[test]
fn a_product_has_the_minima_of_its_points() {
    let factors = random_factors(&[(3, 1), (5, 2), (4, 1)]);
    let group = negation(3);
    let rotation = family_rotation(0.4);
    let expected = plain_minima(rows(&product_points(&factors, &rotation), 4));
    assert_on_every_level("product", &expected, Tolerance { relative: 1e-10, absolute: 0.0 }, &|runner| {
        minima(runner, &Differences::Product(product(&factors, &group, Some(&rotation)))).map(listed_minima)
    });
}
