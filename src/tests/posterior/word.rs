use super::losses::plain_losses;
use super::*;
use crate::posterior::word::root::{Root, falling_root};
use crate::posterior::word::{CLUSTER, Numbers, Part, Word};
use crate::posterior::{Loss, Reception};
use crate::random::{CELL_BITS, CELLS, OCTAVES, QuantileTable, Quantiles};
use std::f64::consts::PI;

const CLUSTERS: usize = 512;

/// Of noise with N0 = 1, as chords between quantiles that a running integral of its density gives.
fn noise_table() -> Box<QuantileTable> {
    let step = 1e-4;
    let mut below = 0.0;
    let integrated = |index| {
        below += step * (-(-6.0 + (f64::from(index) + 0.5) * step).powi(2)).exp() / PI.sqrt();
        below
    };
    let cumulative: Vec<f64> = (0..60_010).map(integrated).collect();
    let quantile = |tail: f64| -6.0 + (cumulative.partition_point(|&sum| sum < tail) as f64 + 0.5) * step;
    Box::new(std::array::from_fn(|index| {
        let octave = 2f64.powi(((index % CELLS) >> CELL_BITS) as i32 - OCTAVES as i32 - 1);
        let edge = |cell: usize| quantile(octave * (1.0 + cell as f64 / f64::from(1 << CELL_BITS)));
        let cell = index % (1 << CELL_BITS);
        let sign = if index < CELLS { 1.0 } else { -1.0 };
        [sign * edge(cell), sign * (edge(cell + 1) - edge(cell)), 0.0]
    }))
}

/// The mean loss of equally likely points under one gain for each coordinate, by the trapezoidal rule.
fn integrated_loss(points: Rows, gains: &[f64], loss: Loss) -> f64 {
    const NODES: usize = 21;
    let dim = points.width;
    let grid = NODES.pow(dim as u32);
    let node = |index: usize| (index % NODES) as f64 * 0.35 - 3.5;
    let count = grid * points.len();
    let noise: Vec<f64> = (0..count * dim).map(|at| node(at / dim / NODES.pow((at % dim) as u32))).collect();
    let sent: Vec<i64> = (0..count).map(|sample| (sample / grid) as i64).collect();
    let fades = gains.repeat(count);
    let [fades, noise] = [&fades, &noise].map(|values| rows(values, dim));
    let reception = Reception { sent: &sent, fades, noise, loss, margin: 0.0, is_precise: true, costs: &[] };
    let weights: Vec<f64> = noise.iter().map(|z| (-z.iter().map(|z| z * z).sum::<f64>()).exp()).collect();
    let losses = plain_losses(points, &reception);
    losses.iter().zip(&weights).map(|(loss, weight)| loss * weight).sum::<f64>() / weights.iter().sum::<f64>()
}

fn bisected_crossing(word: &Word, fades: &[f64]) -> f64 {
    let patterns = word.patterns.chunks(word.dim());
    let loss_at = |snr_db: f64| {
        let mut total = 0.0;
        for pattern in patterns.clone() {
            let gains: Vec<f64> =
                pattern.iter().map(|&fade| fades[fade as usize] * 10f64.powf(snr_db / 20.0)).collect();
            let mut rest = &gains[..];
            for part in &word.parts {
                total += integrated_loss(part.points, &rest[..part.points.width], word.loss);
                rest = &rest[part.points.width..];
            }
        }
        total / patterns.len() as f64
    };
    let mut bracket = [-10.0, 40.0];
    for _ in 0..13 {
        let middle = (bracket[0] + bracket[1]) / 2.0;
        bracket[usize::from(loss_at(middle) < word.target)] = middle;
    }
    bracket[0]
}

fn crossings_db(
    word: &Word,
    runner: &Runner,
    amplitudes: Rows,
    table: &QuantileTable,
) -> Result<Vec<f64>, Interrupted> {
    // Multiples of irrational numbers are even enough here, and owe nothing to the Sobol sequence that Python gives.
    let steps = [0.618_033_988_75, 0.754_877_666_25, 0.569_840_290_99];
    let width = word.digits_in_a_row();
    let digit = |at: usize| (((at / width) as f64 * steps[at % width]).fract() * 2f64.powi(32)) as u32;
    let digits: Vec<u32> = (0..2 * CLUSTERS * CLUSTER * width).map(digit).collect();
    let numbers = Numbers { digits: &digits, noise: Quantiles(table), clusters: CLUSTERS, seed: 5 };
    let crossings = word.crossings(runner, &numbers, amplitudes, &vec![0.0; amplitudes.len()])?;
    Ok(crossings.iter().map(|crossing| crossing.snr_db).collect())
}

#[test]
fn a_word_crosses_its_rate_where_plain_quadrature_does() {
    let table = noise_table();
    let plane = random_values(8 * 2, 3);
    let line = [-0.9, -0.3, 0.9, 0.3];
    let amplitudes = [1.0, 0.6, 1.3, 0.05, 2.0, 0.4];
    for (loss, noise_power) in [(Loss::SymbolEntropy, 1.0), (Loss::BitEntropy, 1.0), (Loss::SymbolEntropy, 1.5)] {
        let parts = [rows(&plane, 2), rows(&line, 1)].map(|points| Part { points, probabilities: &[] }).into();
        let word = Word { parts, patterns: &[0, 1, 2, 1, 2, 0], loss, target: 1.7, margin: 15.0, noise_power };
        let expected: Vec<f64> = amplitudes.chunks(3).map(|fades| bisected_crossing(&word, fades)).collect();
        let tolerance = Tolerance { relative: 0.0, absolute: 0.08 };
        assert_on_every_level("word", &expected, tolerance, &|runner| {
            crossings_db(&word, runner, rows(&amplitudes, 3), &table)
        });
    }
}

#[test]
fn no_snr_is_enough_if_a_zero_fade_takes_all_that_may_be_lost() {
    let table = noise_table();
    let parts = [[-1.0, 1.0]; 2].each_ref().map(|line| line.to_vec());
    let parts = parts.iter().map(|line| Part { points: rows(line, 1), probabilities: &[] }).collect();
    let word = Word { parts, patterns: &[0, 1], loss: Loss::BitEntropy, target: 1.0, margin: 15.0, noise_power: 1.0 };
    for (level, arch) in levels() {
        let runner = Runner { arch, threads: 1, poll: &|_| true };
        let crossings = crossings_db(&word, &runner, rows(&[0.0, 1.0, 0.01, 1.0], 2), &table).unwrap();
        assert!(crossings[0] == f64::INFINITY && crossings[1] < 20.0, "{level}: {crossings:?}");
    }
}

#[test]
fn a_root_is_placed_from_any_start_also_beyond_a_plateau() {
    let with_plateau = |db: f64| 0.02 - 0.3 * db.min(10.0) + 3.0 - 0.2 * (db - 60.0).max(0.0);
    for start in [-500.0, -20.0, 11.0, 59.0, 150.0] {
        let root = falling_root(with_plateau, Root { place: start, slope: 0.23 }, 0.1);
        assert!((root.place - 60.1).abs() < 0.1, "from {start}: {}", root.place);
    }
}
