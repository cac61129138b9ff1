//! The kernels against plain loops, on every instruction set that this processor has.

use crate::channel::{Channel, Law};
use crate::differences::orbits::{Group, Walk};
use crate::differences::pairs::Pairs;
use crate::differences::{Differences, Rows, symmetry};
use crate::elementary::{exp2, log2, log2_1p};
use crate::parallel::Runner;
use crate::simd::{levels, splat};
use crate::sums::grid::{Grid, Turns};
use pulp::Arch;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const B4: [f64; 16] = [0., 1., 1., 1., -1., 0., 1., -1., -1., -1., 0., 1., -1., 1., -1., 0.];

fn runner(arch: Arch, threads: usize) -> Runner<'static> {
    Runner { arch, threads, poll: &|_| true }
}

fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[test]
fn elementary_functions_match_the_standard_library() {
    for (_, arch) in levels() {
        for x in (-10_000..10_000).map(|step| f64::from(step) * 0.0997) {
            let power = x.exp2();
            let found = vectorized!(arch, |simd| {
                [exp2(splat(simd, x)), log2(splat(simd, power)), log2_1p(splat(simd, power))]
                    .map(|lanes| lanes.as_slice()[0])
            });
            assert_close(found[0], power, 1e-15);
            assert_close(found[1], power.log2(), 1e-15);
            assert_close(found[2], power.ln_1p() / 2f64.ln(), 1e-15);
        }
        assert_eq!(vectorized!(arch, |simd| exp2(splat(simd, f64::NEG_INFINITY)).sum()), 0.0);
    }
}

#[test]
fn pair_sums_match_a_plain_loop() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (size, dim) in [(2, 1), (33, 2), (77, 3), (601, 4), (130, 5), (300, 8), (200, 16), (40, 300)] {
        let values: Vec<f64> = (0..size * dim).map(|_| rng.random::<f64>() - 0.5).collect();
        let points = Rows { values: &values, width: dim };
        let plain = |c: f64| {
            let term = |i, j| {
                points.row(i).iter().zip(points.row(j)).map(|(x, y)| 1.0 / (1.0 + c * (x - y).powi(2))).product::<f64>()
            };
            (0..size).map(|i| (0..i).map(|j| term(i, j)).sum::<f64>()).sum::<f64>() * 2.0 / size as f64
        };
        let differences = Differences::Pairs(Pairs::new(points, None, dim as f64));
        let channel = Channel { law: Law::Rayleigh, block: 1, erasure: 0.0, powers: vec![1.0; dim] };
        for c in [&[0.7][..], &[0.1, 3.0], &[1e-3, 0.1, 1.0, 10.0, 30.0]] {
            let grid = Grid { differences: &differences, channel: &channel, turns: Turns::Identity, c, slack: 0.0 };
            for (_, arch) in levels() {
                let found = grid.sums(&runner(arch, 1)).unwrap();
                assert_eq!(found, grid.sums(&runner(arch, 3)).unwrap());
                found.iter().zip(c).for_each(|(&found, &c)| assert_close(found, plain(c), 1e-12));
            }
        }
    }
}

#[test]
fn orbits_cover_each_nonzero_difference_once_however_they_are_cut() {
    let generator = Rows { values: &B4, width: 4 };
    let group = Group::new(symmetry::signed_permutations(generator, generator).chunks(4));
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
fn a_refused_poll_ends_a_run_that_would_not_end() {
    let runner = Runner { arch: Arch::Scalar, threads: 2, poll: &|_| false };
    assert!(runner.fold(4, f64::INFINITY, |_, pulse| while pulse.alive() {}, |_, ()| {}).is_err());
}
