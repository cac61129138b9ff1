//! The fades of a link's frames.

use super::*;
use crate::fades::{FadeSampler, Given, Independent};
use crate::random::{CELL_BITS, CELLS, OCTAVES, QuantileTable};

/// The table of the quantile function p^2, which its parabolas hold exactly.
pub fn squares() -> Box<QuantileTable> {
    let cell = |index: usize, is_upper: bool| {
        let octave = 2f64.powi((index >> CELL_BITS) as i32 - OCTAVES as i32 - 1);
        let width = octave / f64::from(1 << CELL_BITS);
        let start = octave + width * (index % (1 << CELL_BITS)) as f64 - f64::from(is_upper);
        [start * start, 2.0 * start * width, width * width]
    };
    Box::new(std::array::from_fn(|index| cell(index % CELLS, index >= CELLS)))
}

/// A row of `padded` fades for each coordinate.
fn frame_of(runner: &Runner, sampler: &FadeSampler, frame: usize, padded: usize) -> Vec<f64> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let mut fades = vec![f32::NAN; sampler.dim() * padded];
    vectorized!(runner.arch, |simd| sampler.fill_frame(simd, &mut rng, frame, padded, &mut fades));
    fades.into_iter().map(f64::from).collect()
}

#[test]
fn fixed_gains_fill_their_rows() {
    let sampler = FadeSampler::Fixed(vec![0.5, 0.0, 2.0]);
    let expected = [[0.5; 32], [0.0; 32], [2.0; 32]];
    assert_on_every_level("fixed", expected.as_flattened(), ROUNDING, &|runner| Ok(frame_of(runner, &sampler, 9, 32)));
}

#[test]
fn given_fades_are_those_of_their_frame_and_padding_has_none() {
    let sampler = FadeSampler::Given(Given { dim: 2, symbols: 3, amplitudes: (1..=18u8).map(f32::from).collect() });
    let expected = [&[7.0, 8.0, 9.0][..], &[0.0; 29], &[10.0, 11.0, 12.0], &[0.0; 29]].concat();
    assert_on_every_level("given", &expected, ROUNDING, &|runner| Ok(frame_of(runner, &sampler, 1, 32)));
}

#[test]
fn independent_fades_have_their_power_and_erasures_and_are_shared_within_a_block() {
    const SYMBOLS: usize = 1 << 16;
    // The table's amplitude is the square of a uniform number, so its mean power is 1/5.
    for (is_rayleigh, power) in [(true, 1.0), (false, 0.2)] {
        for erasure in [0.0, 0.25] {
            let sampler =
                FadeSampler::Independent(Independent { dim: 4, block: 2, erasure, table: squares(), is_rayleigh });
            let expected = [power * (1.0 - erasure), erasure];
            assert_on_every_level("independent", &expected, Tolerance { relative: 0.02, absolute: 1e-4 }, &|runner| {
                let fades = frame_of(runner, &sampler, 0, SYMBOLS);
                let by_axis = rows(&fades, SYMBOLS);
                assert!(by_axis.row(0) == by_axis.row(1) && by_axis.row(2) == by_axis.row(3));
                assert!(by_axis.row(1) != by_axis.row(2));
                let erased = fades.iter().filter(|&&fade| fade == 0.0).count();
                Ok(vec![by_axis.mean_square() / SYMBOLS as f64, erased as f64 / fades.len() as f64])
            });
        }
    }
}
