//! The fades of a link's frames.

use super::*;
use crate::fades::slow::{Listed, Modes, Slow, WordLaw};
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

/// The dimension, the block and the symbols of frames that fit rows of `PADDED`.
const FRAMES: [(usize, usize, usize); 6] = [(1, 1, 1), (2, 1, 67), (3, 1, 128), (4, 2, 33), (6, 3, 100), (2, 2, 5)];
const PADDED: usize = 128;
const SINGLE_PRECISION: Tolerance = Tolerance { relative: 1e-5, absolute: 1e-5 };

/// Checks every frame with few fades, and with one for each group. A group meets the last fade whose share of the frame
/// has begun. `law_of` gives a law of so many fades, and the amplitudes of its first draw.
fn assert_dealt_by_the_rule(law_of: impl Fn(usize) -> (WordLaw, Vec<f64>)) {
    for (dim, block, symbols) in FRAMES {
        let places = dim / block * symbols;
        for count in [1, 2, 3, 7, 64, places].into_iter().filter(|&count| count <= places) {
            let (law, amplitudes) = law_of(count);
            let mut expected = vec![0.0; dim * PADDED];
            for axis in 0..dim {
                for symbol in 0..symbols {
                    let place = axis / block * symbols + symbol;
                    let begun = (0..count).filter(|fade| fade * places <= place * count).count();
                    expected[axis * PADDED + symbol] = amplitudes[begun - 1];
                }
            }
            let sampler = FadeSampler::Slow(Slow::new(law, dim, block, symbols).unwrap());
            assert_on_every_level("slow", &expected, SINGLE_PRECISION, &|runner| {
                Ok(frame_of(runner, &sampler, 0, PADDED))
            });
        }
    }
}

fn plain_runner() -> Runner<'static> {
    Runner { arch: levels().remove(0).1, threads: 1, poll: &|_| true }
}

/// The mean of `statistics` over many frames of one coordinate and up to 32 symbols.
fn mean_over_frames(runner: &Runner, slow: &FadeSampler, statistics: impl Fn(&[f32]) -> Vec<f32>) -> Vec<f64> {
    const DRAWS: u32 = 40_000;
    let mut fades = [0.0; 32];
    let mut means = vec![0.0; statistics(&fades).len()];
    for frame in 0..DRAWS {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(frame.into());
        vectorized!(runner.arch, |simd| slow.fill_frame(simd, &mut rng, 0, 32, &mut fades));
        for (mean, value) in means.iter_mut().zip(statistics(&fades)) {
            *mean += f64::from(value) / f64::from(DRAWS);
        }
    }
    means
}

#[test]
fn a_listed_row_is_dealt_by_the_rule() {
    assert_dealt_by_the_rule(|count| {
        let amplitudes = (1..=count).map(|number| number as f32).collect();
        (WordLaw::Listed(Listed { amplitudes, count }), (1..=count).map(|number| number as f64).collect())
    });
}

#[test]
fn slow_independent_fades_are_the_first_of_a_fast_channel_dealt_by_the_rule() {
    for (is_rayleigh, erasure) in [(true, 0.0), (true, 0.25), (false, 0.25)] {
        let law = || Independent { dim: 1, block: 1, erasure, table: squares(), is_rayleigh };
        let fast = frame_of(&plain_runner(), &FadeSampler::Independent(law()), 0, 1024);
        assert_dealt_by_the_rule(|count| (WordLaw::Independent(law(), count), fast.clone()));
    }
}

#[test]
fn modes_are_summed_as_complex_numbers_and_dealt_by_the_rule() {
    // Means so large that the Gaussians are lost beside them.
    const LARGE: f64 = 1e8;
    let singles = |values: &[f64], factor: f64| values.iter().map(|value| (value * factor) as f32).collect::<Vec<_>>();
    for modes in [1, 3, 17] {
        let means = random_values(2 * modes, 1);
        assert_dealt_by_the_rule(|count| {
            let responses = random_values(2 * modes * count, 2);
            let magnitude = |row: &[f64]| {
                let terms = || row.chunks(2).zip(means.chunks(2));
                let real: f64 = terms().map(|(a, b)| a[0] * b[0] - a[1] * b[1]).sum();
                real.hypot(terms().map(|(a, b)| a[0] * b[1] + a[1] * b[0]).sum())
            };
            let law = Modes::new(singles(&responses, 1.0 / LARGE).as_chunks().0, singles(&means, LARGE).as_chunks().0);
            (WordLaw::Modes(law), responses.chunks(2 * modes).map(magnitude).collect())
        });
    }
}

#[test]
fn gaussian_fades_have_the_powers_and_the_correlation_of_their_modes() {
    // The first two fades have a power of 1 and a correlation of 0.6. The third has a line of sight of power 2.
    let none = [0.0; 2];
    let modes = [[[1.0, 0.0], none, none], [[0.0, 0.6], [0.8, 0.0], none], [none, none, [0.0, 1.0]]];
    let law = Modes::new(modes.as_flattened(), &[none, none, [1.0, -1.0]]);
    let sampler = FadeSampler::Slow(Slow::new(WordLaw::Modes(law), 1, 1, 3).unwrap());
    let expected = [1.0, 1.0, 3.0, 1.36, 3.0, 1.0 - (-0.5f64).exp()];
    assert_on_every_level("gaussian", &expected, Tolerance { relative: 0.04, absolute: 0.0 }, &|runner| {
        Ok(mean_over_frames(runner, &sampler, |fades| {
            let [first, second, third] = [0, 1, 2].map(|at| fades[at] * fades[at]);
            vec![first, second, third, first * second, first * third, f32::from(second < 0.5)]
        }))
    });
}

#[test]
fn listed_rows_are_equally_likely_and_stay_whole() {
    let law = Listed { amplitudes: vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0], count: 2 };
    let sampler = FadeSampler::Slow(Slow::new(WordLaw::Listed(law), 1, 1, 2).unwrap());
    assert_on_every_level("listed", &[1.0 / 3.0; 3], Tolerance { relative: 0.03, absolute: 0.0 }, &|runner| {
        Ok(mean_over_frames(runner, &sampler, |fades| {
            [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]].map(|row| f32::from(fades[..2] == row)).to_vec()
        }))
    });
}

#[test]
fn a_frame_must_have_a_fade_and_no_more_than_it_can_meet() {
    let slow = |count| Slow::new(WordLaw::Listed(Listed { amplitudes: vec![1.0; count], count }), 4, 2, 5);
    assert_eq!([0, 1, 10, 11].map(|count| slow(count).is_some()), [false, true, true, false]);
}
