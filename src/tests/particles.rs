//! The sampled sum of a product, against all pairs of its points.

use super::products::{negation, product, product_points, random_factors};
use super::*;
use crate::sums::particles::{STRATA, Sampler};

const C: f64 = 2.0;

#[test]
fn with_room_for_every_particle_the_estimate_is_exact() {
    // The last step has more than one block of parents.
    let factors = random_factors(&[(4, 1), (3, 1), (4, 1), (2, 1)]);
    let group = negation(4);
    let rotation = family_rotation(0.4);
    let points = product_points(&factors, &rotation);
    let product = product(&factors, &group, Some(&rotation));
    for (case, pair_term) in every_channel(4) {
        let sampler = Sampler::new(&product, &rotation, &pair_term, C);
        // The estimate, and at each of the four steps the total of what the strata are credited with.
        let expected = [plain_sum(rows(&points, 4), &pair_term, C); 5];
        assert_on_every_level(&case, &expected, ROUNDING, &|runner| {
            let arch = runner.arch;
            runner.concat(1, 0.0, |_, pulse| {
                let estimate = sampler.run(arch, 50_000, &[], 0, pulse);
                [estimate.sum]
                    .into_iter()
                    .chain(estimate.credits.chunks(STRATA).map(|credits| credits.iter().sum()))
                    .collect()
            })
        });
    }
}

#[test]
fn with_few_particles_the_estimate_is_unbiased() {
    const RUNS: usize = 200;
    // Seven points have so many differences that their table is sampled too.
    let factors = random_factors(&[(4, 1), (7, 2), (4, 1)]);
    let group = negation(3);
    let pair_term = rayleigh(4);
    let rotation = family_rotation(0.4);
    let exact = plain_sum(rows(&product_points(&factors, &rotation), 4), &pair_term, C);
    let product = product(&factors, &group, Some(&rotation));
    let sampler = Sampler::new(&product, &rotation, &pair_term, C);
    for (level, arch) in levels() {
        let runner = Runner { arch, threads: 1, poll: &|_| true };
        let pilot = runner.concat(1, 0.0, |_, pulse| sampler.run(arch, 40, &[], u64::MAX, pulse).credits).unwrap();
        for guide in [&[], &pilot[..]] {
            let errors = runner
                .concat(RUNS, 0.0, |seed, pulse| {
                    vec![sampler.run(arch, 40, guide, seed as u64, pulse).sum / exact - 1.0]
                })
                .unwrap();
            let bias = errors.iter().sum::<f64>() / RUNS as f64;
            let standard_error = length(&errors) / RUNS as f64;
            assert!((1e-5..1e-2).contains(&standard_error), "{level}: the standard error is {standard_error}");
            assert!(bias.abs() < 4.0 * standard_error, "{level}: the bias is {bias} +- {standard_error}");
        }
    }
}
