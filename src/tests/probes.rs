//! The probes against a plain sum over all differences.

use super::{ROUNDING, Tolerance, assert_on_every_level, family_rotation, length, rows, turned};
use crate::sums::probes::Prober;

const STEPS: [f64; 5] = [-2.0, -1.0, 0.0, 1.0, 2.0];
const WEIGHTS: [f64; 5] = [0.3, 0.7, 1.0, 0.7, 0.3];
const POWERS: [f64; 4] = [0.1, 2.0, 0.0, 0.7];
const SHORTEST: f64 = 2.5;

fn plain_sum() -> f64 {
    let term = |index: usize| {
        let places: [usize; 4] = std::array::from_fn(|axis| index / 5usize.pow(axis as u32) % 5);
        let z = turned(rows(&places.map(|place| STEPS[place]), 4), &family_rotation(0.7));
        let exponent: f64 = z.iter().zip(POWERS).map(|(z, power)| power * z * z).sum();
        places.iter().map(|&place| WEIGHTS[place]).product::<f64>()
            * (-exponent).exp()
            * f64::from(length(&z).powi(2) > SHORTEST)
    };
    (0..625).map(term).sum()
}

#[test]
fn a_beam_that_holds_everything_is_exact_and_a_narrow_one_is_right_on_average() {
    let matrix = family_rotation(0.7);
    let factors = [(rows(&STEPS, 1), &WEIGHTS[..]); 4];
    for (width, probes, tolerance) in
        [(usize::MAX, 1, ROUNDING), (4, 4000, Tolerance { relative: 0.02, absolute: 0.0 })]
    {
        let prober = Prober::new(&factors, rows(&matrix, 4), SHORTEST, width);
        let powers = POWERS.repeat(probes);
        assert_on_every_level("probes", &[plain_sum()], tolerance, &|runner| {
            Ok(vec![prober.sums(runner, rows(&powers, 4), 1)?.iter().sum::<f64>() / probes as f64])
        });
    }
}
