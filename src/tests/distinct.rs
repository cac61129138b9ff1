//! The search for distinct differences.

use super::*;
use crate::differences::distinct::Sorted;
use std::collections::BTreeMap;

fn runner(threads: usize) -> Runner<'static> {
    Runner { arch: levels()[0].1, threads, poll: &|_| true }
}

/// The points of a cube of D3, shifted, and the first of them again.
fn lattice() -> Vec<f64> {
    let cube = (0..1000).map(|at| [at % 10, at / 10 % 10, at / 100]).filter(|point| point.iter().sum::<i32>() % 2 == 0);
    cube.chain([[0; 3]]).flatten().map(|x| f64::from(x) + 0.31).collect()
}

#[test]
fn each_difference_of_a_lattice_is_counted_in_one_row() {
    let values = lattice();
    let points = rows(&values, 3);
    let mut expected = BTreeMap::new();
    let key = |z: &[f64], sign: f64| z.iter().map(|x| (sign * x).round() as i64).collect::<Vec<_>>();
    for z in plain_differences(points) {
        *expected.entry(key(&z, 1.0).max(key(&z, -1.0))).or_insert(0.0) += 1.0;
    }
    let [tally, threaded] = [1, 3].map(|threads| Sorted::new(points).tally(&runner(threads), 9999).unwrap().unwrap());
    assert_eq!(expected.remove(&vec![0; 3]), Some(tally.coincident));
    assert_eq!(tally.differences.len(), 3 * expected.len());
    assert_eq!(tally.pair_counts.len(), expected.len());
    assert_eq!(
        tally.differences.chunks(3).map(|z| key(z, 1.0)).zip(tally.pair_counts.clone()).collect::<BTreeMap<_, _>>(),
        expected
    );
    assert!(tally.differences.iter().chain(&tally.pair_counts).all(|x| (x - x.round()).abs() < 1e-14));
    assert!(tally.differences == threaded.differences && tally.pair_counts == threaded.pair_counts);
}

#[test]
fn a_search_gives_up_at_its_limit() {
    let values = lattice();
    let sorted = Sorted::new(rows(&values, 3));
    let classes = sorted.tally(&runner(1), usize::MAX).unwrap().unwrap().pair_counts.len();
    assert!(sorted.tally(&runner(3), classes).unwrap().is_some());
    assert!(sorted.tally(&runner(3), classes - 1).unwrap().is_none());
}

#[test]
fn a_sample_tells_a_lattice_from_random_points() {
    for (values, repeats) in [(lattice(), true), (random_values(1503, 1), false)] {
        assert_eq!(Sorted::new(rows(&values, 3)).may_fit(&runner(1), 501 * 501 / 6).unwrap(), repeats);
    }
}

#[test]
fn a_nearly_regular_grid_loses_no_pair() {
    let values: Vec<f64> = lattice().iter().zip(random_values(1503, 2)).map(|(x, shake)| x + 1e-11 * shake).collect();
    let tally = Sorted::new(rows(&values, 3)).tally(&runner(1), usize::MAX).unwrap().unwrap();
    assert_eq!(tally.pair_counts.iter().sum::<f64>(), 501.0 * 500.0 / 2.0);
    assert!(tally.pair_counts.len() > 501 * 500 / 4);
}
