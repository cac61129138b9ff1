//! The link's demappers against a plain sum over all points.

use super::*;
use crate::ldpc::decoder::CHANNEL_BITS;
use crate::ldpc::link::demapper::Demapper;
use crate::ldpc::link::transmitter::Probabilities;
use crate::posterior::tree::{LabelledTree, Tree};
use crate::simd::{Bank, Lanes};

const SYMBOLS: usize = 43;
const DIM: usize = 4;

/// A product of uneven factors under a rotation, and the same as a list.
struct Points {
    factors: Vec<(Vec<f64>, usize)>,
    matrix: Vec<f64>,
    /// Of each factor's points in turn, or empty.
    costs: Vec<f64>,
    list: Vec<f32>,
    probabilities: Vec<f64>,
}

impl Points {
    /// Each factor is given by its number of points and its width.
    fn new(shapes: &[(usize, usize)], scale: f64, is_shaped: bool) -> Self {
        let factor = |(seed, &(size, width)): (u64, &(usize, usize))| {
            (random_values(size * width, seed).iter().map(|value| scale * value).collect::<Vec<_>>(), width)
        };
        let factors: Vec<_> = (0..).zip(shapes).map(factor).collect();
        let turn =
            |at: usize| B4[at] * 0.7f64.sin() / 3f64.sqrt() + if at.is_multiple_of(5) { 0.7f64.cos() } else { 0.0 };
        let matrix: Vec<f64> = (0..DIM * DIM).map(turn).collect();
        let mut costs = Vec::new();
        let mut unturned = vec![(Vec::new(), 0.0)];
        for (points, width) in &factors {
            let cost = |point: &[f64]| if is_shaped { 4.0 * (point[0] / scale).powi(2) } else { 0.0 };
            costs.extend(points.chunks(*width).map(cost).filter(|_| is_shaped));
            let longer = |(start, total): &(Vec<f64>, f64)| {
                points.chunks(*width).map(|point| ([start, point].concat(), total + cost(point))).collect::<Vec<_>>()
            };
            unturned = unturned.iter().flat_map(longer).collect();
        }
        let turned = |point: &[f64], row: &[f64]| point.iter().zip(row).map(|(x, entry)| x * entry).sum::<f64>() as f32;
        let list = unturned.iter().flat_map(|(point, _)| matrix.chunks(DIM).map(|row| turned(point, row))).collect();
        let probabilities = unturned.iter().map(|(_, cost)| (-cost).exp2()).collect();
        Self { factors, matrix, costs, list, probabilities }
    }

    fn part(&self, search: &str) -> Part<'_> {
        let shaping = (!self.costs.is_empty()).then(|| [&[1.0], &self.probabilities[..]].map(Probabilities::new));
        let mut part = Part { dim: DIM, outer: &[0.0; DIM], inner: &self.list, shaping, search: Search::EveryPoint };
        let factors = self.factors.iter().map(|(points, width)| rows(points, *width)).collect();
        let tree = Tree { factors, matrix: rows(&self.matrix, DIM) };
        part.search = match search {
            "every point" => Search::EveryPoint,
            "list" => Search::List(part.leaves().unwrap()),
            _ => Search::Tree(LabelledTree { tree, costs: &self.costs, is_precise: search == "precise tree" }),
        };
        part
    }

    /// The log2 extrinsic odds that each bit is as sent. `priors` are such odds too.
    fn plain_odds(&self, received: &[f64], fades: &[f64], sent: usize, priors: &[f64], rule: Rule) -> Vec<f64> {
        let bits = priors.len();
        let differs = |label: usize, bit: usize| (label ^ sent) >> (bits - 1 - bit) & 1;
        let distance = |(label, point): (usize, &[f32])| {
            let square: f64 =
                (0..DIM).map(|axis| (received[axis] - fades[axis] * f64::from(point[axis])).powi(2)).sum();
            square - self.probabilities[label].log2()
                + (0..bits).map(|bit| differs(label, bit) as f64 * priors[bit]).sum::<f64>()
        };
        let distances: Vec<f64> = self.list.chunks(DIM).enumerate().map(distance).collect();
        let total = |bit: usize, side: usize| {
            let of_side =
                || (0..distances.len()).filter(|&label| differs(label, bit) == side).map(|label| distances[label]);
            let least = of_side().fold(f64::INFINITY, f64::min);
            least
                - if rule == Rule::MaxLog {
                    0.0
                } else {
                    of_side().map(|distance| (least - distance).exp2()).sum::<f64>().log2()
                }
        };
        (0..bits).map(|bit| (total(bit, 1) - total(bit, 0) - priors[bit]).clamp(-CHANNEL_BITS, CHANNEL_BITS)).collect()
    }
}

/// One frame's signal, and the odds that the demapper makes of it and of any `priors`.
fn demapped(runner: &Runner, transmitter: &Transmitter, rule: Rule, priors: Option<&[f32]>) -> [Vec<f32>; 2] {
    fn lanes<S: pulp::Simd>(_: S) -> usize {
        Lanes::<S, f32>::COUNT
    }
    let arch = runner.arch;
    let work = |_: usize, pulse: &crate::parallel::Pulse| {
        vectorized!(arch, |simd| {
            let mut banks = [transmitter.signal_size(), transmitter.odds_size()]
                .map(|size| (Bank::zeros(simd, size), size / lanes(simd)));
            let [mut signal, mut odds] = banks.each_mut().map(|(bank, len)| bank.first(*len));
            transmitter.send(simd, 0, signal.values_mut());
            odds.values_mut().copy_from_slice(priors.unwrap_or(&vec![0.0; transmitter.odds_size()]));
            Demapper::new(simd, transmitter, rule, pulse).demap(&signal, &mut odds, priors.is_some());
            vec![signal.values().to_vec(), odds.values().to_vec()]
        })
    };
    runner.concat(1, 0.0, work).unwrap().try_into().unwrap()
}

/// Mostly right, of all strengths. In every seventh symbol all are as wrong as can be.
fn priors(padded: usize, bits: usize) -> Vec<f32> {
    let prior = |(at, value): (usize, &f64)| match at % padded % 7 {
        0 => -30.0,
        kind => ((value + 0.6) * [2.0, 8.0, 30.0][kind % 3]).min(30.0) as f32,
    };
    random_values(padded * bits, 9).iter().enumerate().map(prior).collect()
}

#[test]
fn every_search_gives_the_odds_of_a_plain_sum() {
    let table = fades::squares();
    let fades = FadeSampler::Independent(Independent { dim: DIM, block: 1, erasure: 0.1, table, is_rayleigh: true });
    let constellations = [
        Points::new(&[(8, 1), (4, 1), (4, 1), (8, 1)], 30.0, false),
        Points::new(&[(32, 2), (32, 2)], 25.0, true),
        Points::new(&[(4, 1), (16, 2), (16, 1)], 4.0, false),
    ];
    let searches = ["every point", "list", "tree", "precise tree"];
    for (points, search) in constellations.iter().flat_map(|points| searches.map(|search| (points, search))) {
        let transmitter =
            Transmitter { parts: vec![points.part(search)], symbols: SYMBOLS, fades: &fades, first_frame: 0, seed: 3 };
        let padded = transmitter.padded();
        let bits = transmitter.bits();
        let priors = priors(padded, bits);
        for (rule, priors) in
            [Rule::Exact, Rule::MaxLog].into_iter().flat_map(|rule| [(rule, None), (rule, Some(&priors[..]))])
        {
            let runners =
                levels().into_iter().map(|(level, arch)| (level, Runner { arch, threads: 1, poll: &|_| true }));
            let results: Vec<_> =
                runners.map(|(level, runner)| (level, demapped(&runner, &transmitter, rule, priors))).collect();
            let [signal, _] = &results[0].1;
            for symbol in 0..SYMBOLS {
                let column = |values: &[f32], rows: std::ops::Range<usize>| -> Vec<f64> {
                    rows.map(|row| values[row * padded + symbol].into()).collect()
                };
                let sent = (signal[2 * DIM * padded + symbol].to_bits() >> (32 - bits)) as usize;
                let fades = column(signal, DIM..2 * DIM);
                let mut received = column(signal, 0..DIM);
                for (axis, y) in received.iter_mut().enumerate().filter(|_| search.ends_with("tree")) {
                    *y += fades[axis] * f64::from(points.list[sent * DIM + axis]);
                }
                let of_bits = priors.map_or(vec![0.0; bits], |priors| column(priors, 0..bits));
                let expected = points.plain_odds(&received, &fades, sent, &of_bits, rule);
                for (level, [_, odds]) in &results {
                    for (odds, expected) in column(odds, 0..bits).iter().zip(&expected) {
                        // What a sum leaves out shows only in bits that are nearly certain.
                        let is_pruned = rule == Rule::Exact && search != "every point";
                        let allowed = 3e-3 + if is_pruned { 0.5 * (expected.abs() - CHANNEL_BITS).exp2() } else { 0.0 };
                        let actual = odds.log2();
                        assert!(
                            (actual - expected).abs() < allowed,
                            "{search} on {level}, symbol {symbol}: {actual}, not {expected}"
                        );
                    }
                }
            }
        }
    }
}
