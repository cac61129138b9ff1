mod circulants;
mod demapper;

use super::*;
use crate::fades::{FadeSampler, Given, Independent};
use crate::ldpc::Graph;
use crate::ldpc::batch::{Batch, Selection};
use crate::ldpc::decoder::{ArithmeticKind, Decoder, Ending, Schedule};
use crate::ldpc::encoder::Encoder;
use crate::ldpc::link::Link;
use crate::ldpc::link::demapper::Rule;
use crate::ldpc::link::shuffle::Shuffle;
use crate::ldpc::link::transmitter::{Part, Search, Transmitter};
use crate::simd::{MAX_SIDE, load, splat, transposed};

const BITS: u32 = 62;
/// Whether the interleaver is redrawn, and whether demapping is iterative.
const LINK_KINDS: [(bool, bool); 4] = [(false, false), (false, true), (true, false), (true, true)];

/// Two rings of 31 bits. Each check holds three bits of either.
fn graph() -> Graph {
    let check = |row: u32| [0, 1, 3, 31, 35, 40].map(|bit| bit / 31 * 31 + (bit + row) % 31);
    Graph::new((0..=31).map(|row| 6 * row).collect(), (0..31).flat_map(check).collect(), BITS as usize, Vec::new())
}

fn sum_product(schedule: Schedule, iterations: usize) -> Decoder {
    Decoder { arithmetic: ArithmeticKind::SumProduct, schedule, iterations }
}

fn plain_decode(graph: &Graph, llrs: &[f64], decoder: Decoder) -> Vec<f64> {
    let mut beliefs = llrs.to_vec();
    let mut messages = vec![0.0; graph.members.len()];
    for _ in 0..decoder.iterations {
        let earlier = beliefs.clone();
        for (members, &start) in graph.checks().zip(&graph.starts) {
            let of_check = &mut messages[start as usize..][..members.len()];
            let heard = if decoder.schedule == Schedule::Flooding { &earlier } else { &beliefs };
            let tanh: Vec<f64> =
                members.iter().zip(&*of_check).map(|(&bit, old)| ((heard[bit as usize] - old) / 2.0).tanh()).collect();
            for (at, &bit) in members.iter().enumerate() {
                let new = 2.0 * (tanh.iter().product::<f64>() / tanh[at]).atanh();
                beliefs[bit as usize] += new - std::mem::replace(&mut of_check[at], new);
            }
        }
        if graph.checks().all(|members| members.iter().filter(|&&bit| beliefs[bit as usize] < 0.0).count() % 2 == 0) {
            break;
        }
    }
    beliefs
}

#[test]
fn both_schedules_match_a_plain_decoder() {
    let graph = graph();
    let all = (0..BITS).collect::<Vec<_>>();
    let llrs: Vec<f64> = random_values(700 * all.len(), 1).iter().map(|value| 1.3 + 1.6 * value).collect();
    for schedule in [Schedule::Layered, Schedule::Flooding] {
        let decoder = sum_product(schedule, 4);
        let whole = Selection::of(&all);
        let batch = Batch { graph: &graph, decoder, llrs: rows(&llrs, all.len()), sent: &whole, wanted: &whole };
        let expected: Vec<f64> = batch.llrs.iter().flat_map(|frame| plain_decode(&graph, frame, decoder)).collect();
        assert_on_every_level("decoder", &expected, Tolerance { relative: 1e-3, absolute: 1e-4 }, &|runner| {
            let mut posteriors = vec![0.0; llrs.len()];
            batch.decode(runner, &mut posteriors).map(|_| posteriors)
        });
    }
}

#[test]
fn a_frame_is_said_to_end_at_a_codeword_if_its_decisions_have_a_zero_syndrome() {
    let graph = graph();
    let all = (0..BITS).collect::<Vec<_>>();
    let decoder = sum_product(Schedule::Layered, 2);
    // Every check has six bits, so all ones are a codeword too.
    for sign in [1.0, -1.0] {
        let llrs: Vec<f64> = random_values(99 * all.len(), 1).iter().map(|value| sign * (2.0 + 2.5 * value)).collect();
        let whole = Selection::of(&all);
        let batch = Batch { graph: &graph, decoder, llrs: rows(&llrs, all.len()), sent: &whole, wanted: &whole };
        let has_zero_syndrome = |beliefs: Vec<f64>| {
            graph.checks().all(|members| members.iter().filter(|&&bit| beliefs[bit as usize] < 0.0).count() % 2 == 0)
        };
        let expected: Vec<f64> =
            batch.llrs.iter().map(|frame| has_zero_syndrome(plain_decode(&graph, frame, decoder)).into()).collect();
        assert!(expected.contains(&0.0) && expected.contains(&1.0));
        assert_on_every_level("endings", &expected, ROUNDING, &|runner| {
            let outcomes = batch.decode(runner, &mut vec![0.0; llrs.len()])?.unwrap();
            Ok(outcomes.iter().map(|outcome| f64::from(outcome.ending != Ending::NoCodeword)).collect())
        });
    }
}

#[test]
fn codewords_have_a_zero_syndrome() {
    let graph = graph();
    let all = (0..BITS).collect::<Vec<_>>();
    assert_on_every_level("encoder", &[0.0; 70 * 31], ROUNDING, &|runner| {
        let encoder = Encoder::new(runner, &graph)?.unwrap();
        let messages: Vec<u8> =
            random_values(70 * encoder.message.len(), 2).iter().map(|&value| (value > 0.0).into()).collect();
        let codewords = encoder.encode(runner, &graph, &messages, &all)?;
        let kept =
            codewords.chunks(all.len()).flat_map(|codeword| encoder.message.iter().map(|&bit| codeword[bit as usize]));
        assert!(kept.eq(messages));
        let parity =
            |codeword: &[u8], members: &[u32]| members.iter().fold(0, |sum, &bit| sum ^ codeword[bit as usize]).into();
        Ok(codewords
            .chunks(all.len())
            .flat_map(|codeword| graph.checks().map(move |members| parity(codeword, members)))
            .collect())
    });
}

/// One link of each kind, with a bit in each symbol.
fn binary_links<'a>(
    graph: &'a Graph,
    (message, carried): (&'a [u32], &'a [i64]),
    levels: &'a [f32; 2],
    fades: &'a FadeSampler,
    first_frame: u64,
    iterations: usize,
) -> [Link<'a>; 4] {
    LINK_KINDS.map(|(is_redrawn, is_iterative)| {
        let parts = vec![Part { dim: 1, outer: &[0.0], inner: levels, shaping: None, search: Search::EveryPoint }];
        let transmitter = Transmitter { parts, symbols: graph.bits, fades, first_frame, seed: 7 };
        let decoder = sum_product(Schedule::Layered, iterations);
        Link { graph, message, demapper: Rule::Exact, decoder, transmitter, carried, is_redrawn, is_iterative }
    })
}

#[test]
fn uncoded_bits_on_rayleigh_fading_fail_as_theory_says() {
    let graph = Graph::new(vec![0], Vec::new(), 1000, Vec::new());
    let message = (0..1000).collect::<Vec<_>>();
    let carried = (0..1000).collect::<Vec<_>>();
    let table = fades::squares();
    let fades = FadeSampler::Independent(Independent { dim: 1, block: 1, erasure: 0.0, table, is_rayleigh: true });
    let snr = 3.0f64;
    let level = (snr * std::f64::consts::LOG2_E).sqrt() as f32;
    let levels = [level, -level];
    for link in binary_links(&graph, (&message, &carried), &levels, &fades, 0, 2) {
        let expected = (1.0 - (snr / (1.0 + snr)).sqrt()) / 2.0;
        let four_errors = Tolerance { relative: 0.034, absolute: 0.0 };
        assert_on_every_level("link", &[expected], four_errors, &|runner| {
            Ok(vec![
                link.failures(runner, 0..200, u64::MAX)?.iter().map(|failure| failure.wrong_bits).sum::<u64>() as f64
                    / 2e5,
            ])
        });
    }
}

#[test]
fn only_the_frames_whose_given_fades_are_zero_fail() {
    let graph = graph();
    let message: Vec<u32> = (0..BITS).collect();
    let carried: Vec<i64> = (0..BITS.into()).collect();
    let amplitudes = (0..40).flat_map(|frame| [if frame % 7 == 3 { 0.0 } else { 1.0 }; BITS as usize]).collect();
    let fades = FadeSampler::Given(Given { dim: 1, symbols: graph.bits, amplitudes });
    for link in binary_links(&graph, (&message, &carried), &[9.0, -9.0], &fades, 100, 3) {
        assert_on_every_level("given", &[103.0, 110.0, 117.0, 124.0, 131.0, 138.0], ROUNDING, &|runner| {
            Ok(link.failures(runner, 100..140, u64::MAX)?.iter().map(|failure| failure.frame as f64).collect())
        });
    }
}

fn permutation(runner: &Runner, shuffle: &mut Shuffle, frame: u64, len: u32) -> Vec<u32> {
    let mut order: Vec<u32> = (0..len).collect();
    vectorized!(runner.arch, |simd| shuffle.apply(simd, frame, &mut order));
    order
}

#[test]
fn every_permutation_is_equally_likely_whatever_the_frame_before_drew() {
    let runner = Runner { arch: levels().pop().unwrap().1, threads: 1, poll: &|_| true };
    for (len, frames_together, cells) in [(5, 1, 120), (3, 2, 36)] {
        let mut shuffle = Shuffle::new(7, len as usize);
        let mut counts = std::collections::HashMap::new();
        for first in (0..500 * cells * frames_together).step_by(frames_together as usize) {
            let frames = first..first + frames_together;
            let orders: Vec<_> = frames.map(|frame| permutation(&runner, &mut shuffle, frame, len)).collect();
            *counts.entry(orders).or_insert(0.0) += 1.0;
        }
        assert_eq!(counts.len() as u64, cells);
        let chi_square: f64 = counts.values().map(|count: &f64| (count - 500.0).powi(2) / 500.0).sum();
        let freedom = (cells - 1) as f64;
        assert!((chi_square - freedom).abs() < 3.5 * (2.0 * freedom).sqrt(), "{chi_square} for {cells} cells");
    }
}

/// At this length some fractions are rejected in every frame.
#[test]
fn a_long_permutation_mixes_all_parts_and_is_the_same_on_every_level() {
    const LEN: u32 = 1 << 19;
    let scalar = Runner { arch: levels()[0].1, threads: 1, poll: &|_| true };
    let order = permutation(&scalar, &mut Shuffle::new(7, LEN as usize), 3, LEN);
    let mut counts = [0.0; 64];
    for (to, from) in (0..LEN).zip(&order) {
        counts[(8 * (8 * to / LEN) + 8 * from / LEN) as usize] += 1.0;
    }
    let mean = f64::from(LEN / 64);
    assert!(counts.iter().all(|count: &f64| (count - mean).abs() < 4.0 * mean.sqrt()));
    for (level, arch) in levels() {
        let runner = Runner { arch, ..scalar };
        assert!(permutation(&runner, &mut Shuffle::new(7, LEN as usize), 3, LEN) == order, "on {level}");
    }
}

#[test]
fn a_square_of_registers_is_transposed() {
    for (level, arch) in levels() {
        vectorized!(arch, |simd| {
            let mut square = [splat(simd, 0f32); MAX_SIDE];
            for (row, register) in square.iter_mut().enumerate() {
                *register = load(simd, &std::array::from_fn::<_, MAX_SIDE, _>(|column| (100 * row + column) as f32));
            }
            let side = square[0].as_slice().len();
            for (column, register) in transposed(square)[..side].iter().enumerate() {
                let expected: Vec<f32> = (0..side).map(|row| (100 * row + column) as f32).collect();
                assert_eq!(register.as_slice(), expected, "on {level}");
            }
        })
    }
}
