//! Quasi-cyclic codes, and both arithmetics on them, against plain decoders.

use super::*;
use crate::ldpc::decoder::CERTAIN_LLR;
use std::collections::HashMap;

/// The ones of a circulant: each one's check and bit.
type Ones = Vec<(usize, usize)>;

/// A code as layers of circulants. Its checks and bits may be numbered in any way.
struct Layers {
    layers: Vec<Vec<Ones>>,
    bits: usize,
}

impl Layers {
    /// `base` has a list of groups and shifts for each layer. The two maps may leave a place empty.
    fn lifted(
        base: &[Vec<(usize, usize)>],
        size: usize,
        check_at: impl Fn(usize, usize) -> Option<usize>,
        bit_at: impl Fn(usize, usize) -> Option<usize>,
    ) -> Self {
        let ones = |layer: usize, (group, shift): (usize, usize)| -> Ones {
            (0..size).filter_map(|index| check_at(layer, index).zip(bit_at(group, (index + shift) % size))).collect()
        };
        let layers = base.iter().enumerate().map(|(layer, row)| row.iter().map(|&entry| ones(layer, entry)).collect());
        let layers: Vec<Vec<Ones>> = layers.collect();
        Self { bits: layers.iter().flatten().flatten().map(|&(_, bit)| bit + 1).max().unwrap(), layers }
    }

    /// Each check is a layer.
    fn one_by_one(graph: &Graph) -> Self {
        let layers = graph.checks().enumerate();
        let layers = layers.map(|(check, bits)| bits.iter().map(|&bit| vec![(check, bit as usize)]).collect());
        Self { layers: layers.collect(), bits: graph.bits }
    }

    fn graph(&self) -> Graph {
        let mut ones: Ones = self.layers.concat().concat();
        ones.sort_unstable();
        let checks = ones.last().unwrap().0 + 1;
        let starts = (0..=checks).map(|check| ones.partition_point(|one| one.0 < check) as u32).collect();
        Graph::new(starts, ones.iter().map(|one| one.1 as u32).collect(), self.bits, Vec::new())
    }
}

/// Four layers on five groups of the message and a staircase. With `repeats`, two blocks have more than one diagonal.
fn base(size: usize, repeats: bool) -> Vec<Vec<(usize, usize)>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(size as u64);
    let mut base = Vec::new();
    for layer in 0..4 {
        let groups = (0..5).filter(|&group| group != layer);
        let mut row: Vec<_> = groups.map(|group| (group, rng.random_range(0..size - 5))).collect();
        if repeats && layer % 2 == 1 {
            let (group, shift) = row[layer];
            row.extend([(group, shift + 2), (group, shift + 5)].into_iter().take(layer / 2 + 1));
        }
        row.extend((layer.max(1) - 1..=layer).map(|step| (5 + step, 0)));
        row.sort_unstable();
        base.push(row);
    }
    base
}

fn in_blocks(size: usize, repeats: bool) -> Layers {
    let place = |block: usize, index: usize| Some(block * size + index);
    Layers::lifted(&base(size, repeats), size, place, place)
}

/// As in 5G, the message does not fill its last group, and the last layer is cut short.
fn with_fillers(size: usize) -> Layers {
    let fillers = size / 3;
    let checks = 4 * size - size / 4;
    let check_at = |layer: usize, index: usize| Some(layer * size + index).filter(|&check| check < checks);
    let bit_at = |group: usize, index: usize| match group * size + index {
        place if place >= 5 * size => Some(place - fillers),
        place => Some(place).filter(|&bit| bit < 5 * size - fillers),
    };
    Layers::lifted(&base(size, false), size, check_at, bit_at)
}

/// As in DVB, the parity bits form one long chain.
fn with_accumulator(size: usize) -> Layers {
    let mut base = base(size, true);
    base[0].push((8, size - 1));
    let bit_at = |group: usize, index: usize| {
        Some(if group < 5 { group * size + index } else { 5 * size + 4 * index + group - 5 })
    };
    let mut code = Layers::lifted(&base, size, |layer, index| Some(4 * index + layer), bit_at);
    code.layers[0].last_mut().unwrap().remove(0);
    code
}

/// Weak and strong, some of them wrong, erased or certain. Many beliefs saturate.
fn llrs(bits: usize, frames: usize) -> Vec<f64> {
    let mut llrs = random_values(bits * frames, 5);
    for (frame, llrs) in llrs.chunks_mut(bits).enumerate() {
        let scale = [2.0, 5.0, 14.0][frame % 3];
        for (bit, llr) in llrs.iter_mut().enumerate() {
            *llr = match (bit + frame) % 41 {
                0 => 0.0,
                1 if frame % 5 == 4 => f64::INFINITY,
                _ => scale * (0.8 + 0.01 * (frame % 30) as f64 + *llr),
            };
        }
    }
    llrs
}

/// The posterior LLRs, and then the iterations and whether they ended at a codeword.
fn plain_min_sum(code: &Layers, graph: &Graph, llrs: &[f64], decoder: Decoder) -> Vec<f64> {
    let ones = graph.members.len() as f64;
    let (step, limit) = match (ones / code.bits as f64 >= 3.6, ones / graph.check_count() as f64 >= 5.0) {
        (true, _) => (0.5, 30.0),
        (false, true) => (0.4, 38.0),
        (false, false) => (0.3, 39.0),
    };
    let in_steps = |&llr: &f64| {
        let size = (llr.abs() as f32 * (1.0 / step) as f32).round_ties_even().clamp(1.0, limit as f32) as i32;
        (if llr.is_infinite() { 85 } else { size }) * (i32::from(llr > 0.0) - i32::from(llr < 0.0))
    };
    let mut beliefs: Vec<i32> = llrs.iter().map(in_steps).collect();
    let mut messages = HashMap::<(usize, usize), i32>::new();
    let mut iterations = 0;
    let mut is_codeword = false;
    while iterations < decoder.iterations && !is_codeword {
        let earlier = beliefs.clone();
        for layer in &code.layers {
            let heard = if decoder.schedule == Schedule::Flooding { &earlier } else { &beliefs };
            let answer = |&(check, bit): &(usize, usize)| {
                let others = graph.check(check).iter().map(|&other| other as usize).filter(|&other| other != bit);
                let others: Vec<i32> =
                    others.map(|other| heard[other] - messages.get(&(check, other)).unwrap_or(&0)).collect();
                let least = others.iter().map(|other| other.abs()).fold(42, i32::min);
                let size = if f64::from(least) < limit { (least - 1).max(0) } else { least };
                if others.iter().filter(|&&other| other < 0).count() % 2 == 1 { -size } else { size }
            };
            let answers: Vec<i32> = layer.iter().flatten().map(answer).collect();
            for (&(check, bit), answer) in layer.iter().flatten().zip(answers) {
                let message = messages.entry((check, bit)).or_insert(0);
                let rest = beliefs[bit] - *message;
                beliefs[bit] = (rest + answer).clamp(-85, 85);
                *message = beliefs[bit] - rest;
            }
        }
        iterations += 1;
        let holds = |bits: &[u32]| bits.iter().filter(|&&bit| beliefs[bit as usize] < 0).count() % 2 == 0;
        is_codeword = graph.checks().all(holds) && !beliefs.contains(&0);
    }
    let posterior = |(&belief, &llr): (&i32, &f64)| {
        let excess = llr - llr.clamp(-limit * step, limit * step);
        let sum = f64::from(belief) * step + if excess * f64::from(belief) > 0.0 { excess } else { 0.0 };
        if llr.is_infinite() { CERTAIN_LLR } else { sum }
    };
    beliefs.iter().zip(llrs).map(posterior).chain([iterations as f64, is_codeword.into()]).collect()
}

/// As `plain_min_sum` lays it out, with so many frames in each call.
fn decoded(
    runner: &Runner,
    graph: &Graph,
    decoder: Decoder,
    llrs: &[f64],
    together: usize,
) -> Result<Vec<f64>, Interrupted> {
    let all = Selection::of(&Vec::from_iter(0..graph.bits as u32));
    let mut results = Vec::new();
    for llrs in llrs.chunks(together * graph.bits) {
        let mut posteriors = vec![0.0; llrs.len()];
        let batch = Batch { graph, decoder, llrs: rows(llrs, graph.bits), sent: &all, wanted: &all };
        for (outcome, posterior) in
            batch.decode(runner, &mut posteriors)?.unwrap().iter().zip(posteriors.chunks(graph.bits))
        {
            results.extend(posterior);
            results.extend([outcome.iterations as f64, f64::from(outcome.ending != Ending::NoCodeword)]);
        }
    }
    Ok(results)
}

#[test]
fn circulants_are_found_in_each_form() {
    let structure = |code: Layers| code.graph().circulants().map(|structure| (structure.size, structure.keeps_order));
    assert_eq!(structure(in_blocks(27, false)), Some((27, true)));
    assert_eq!(structure(in_blocks(70, true)), Some((70, false)));
    assert_eq!(structure(with_fillers(52)), Some((52, true)));
    assert_eq!(structure(with_accumulator(45)), Some((45, false)));
    assert_eq!(structure(in_blocks(9, true)), None);
}

#[test]
fn min_sum_matches_a_plain_one_bit_for_bit() {
    const EXACTLY: Tolerance = Tolerance { relative: 0.0, absolute: 0.0 };
    let dense = Layers::lifted(
        &[0, 1, 2, 3].map(|layer| (0..7).map(|group| (group, layer * group % 7)).collect()),
        7,
        |layer, index| Some(7 * layer + index),
        |group, index| Some(7 * group + index),
    );
    let sparse = Graph::new(
        (0..=40).map(|check| 3 * check).collect(),
        (0..40).flat_map(|bit| [bit, bit + 1, 41 + bit % 9]).collect(),
        50,
        Vec::new(),
    );
    let codes = [
        ("small blocks", in_blocks(9, false), 140),
        ("blocks", in_blocks(27, false), 70),
        ("whole registers", in_blocks(128, false), 6),
        ("repeats", in_blocks(70, true), 15),
        ("fillers", with_fillers(52), 15),
        ("an accumulator", with_accumulator(45), 15),
        ("four checks of each bit", dense, 140),
        ("no structure", Layers::one_by_one(&sparse), 140),
    ];
    for (name, code, frames) in codes {
        let graph = code.graph();
        let llrs = llrs(code.bits, frames);
        for schedule in [Schedule::Layered, Schedule::Flooding] {
            let decoder = Decoder { arithmetic: ArithmeticKind::MinSum, schedule, iterations: 6 };
            let expected: Vec<_> =
                llrs.chunks(code.bits).map(|frame| plain_min_sum(&code, &graph, frame, decoder)).collect();
            assert!(
                expected.iter().any(|frame| frame[code.bits] != expected[0][code.bits]),
                "{name} always ends alike"
            );
            let expected = expected.concat();
            assert_on_every_level(name, &expected, EXACTLY, &|runner| decoded(runner, &graph, decoder, &llrs, frames));
            let first = &llrs[..5 * code.bits];
            assert_on_every_level(name, &expected[..5 * (code.bits + 2)], EXACTLY, &|runner| {
                decoded(runner, &graph, decoder, first, 1)
            });
        }
    }
}

#[test]
fn sum_product_on_circulants_matches_a_plain_one_whatever_the_batch() {
    for code in [in_blocks(9, false), in_blocks(70, true), with_fillers(52), with_accumulator(45)] {
        let graph = code.graph();
        let llrs: Vec<f64> = random_values(48 * code.bits, 1).iter().map(|value| 1.3 + 1.7 * value).collect();
        for schedule in [Schedule::Layered, Schedule::Flooding] {
            let decoder = sum_product(schedule, 3);
            let expected: Vec<f64> =
                llrs.chunks(code.bits).flat_map(|frame| plain_decode(&graph, frame, decoder)).collect();
            assert_on_every_level("circulants", &expected, Tolerance { relative: 1e-3, absolute: 1e-4 }, &|runner| {
                let together = decoded(runner, &graph, decoder, &llrs, 48)?;
                assert!(together.starts_with(&decoded(runner, &graph, decoder, &llrs[..3 * code.bits], 1)?));
                Ok(together.chunks(code.bits + 2).flat_map(|frame| &frame[..code.bits]).copied().collect())
            });
        }
    }
}
