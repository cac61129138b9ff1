use super::*;
use crate::ldpc::Graph;
use crate::ldpc::batch::Batch;
use crate::ldpc::decoder::Schedule;
use crate::ldpc::encoder::Encoder;
use crate::ldpc::link::Link;
use crate::ldpc::link::transmitter::{Part, Transmitter};

const BITS: u32 = 62;

/// Two rings of 31 bits. Each check holds three bits of either.
fn graph() -> Graph {
    let check = |row: u32| [0, 1, 3, 31, 35, 40].map(|bit| bit / 31 * 31 + (bit + row) % 31);
    Graph {
        starts: (0..=31).map(|row| 6 * row).collect(),
        members: (0..31).flat_map(check).collect(),
        bits: BITS as usize,
    }
}

fn plain_decode(graph: &Graph, ratios: &[f64], schedule: Schedule) -> Vec<f64> {
    let (mut beliefs, mut messages) = (ratios.to_vec(), vec![0.0; graph.members.len()]);
    for _ in 0..schedule.iterations {
        let earlier = beliefs.clone();
        for (members, own) in graph.checks().zip(messages.chunks_mut(6)) {
            let heard = if schedule.is_flooding { &earlier } else { &beliefs };
            let tanh: Vec<f64> =
                members.iter().zip(&*own).map(|(&bit, own)| ((heard[bit as usize] - own) / 2.0).tanh()).collect();
            for (at, &bit) in members.iter().enumerate() {
                let new = 2.0 * (tanh.iter().product::<f64>() / tanh[at]).atanh();
                beliefs[bit as usize] += new - std::mem::replace(&mut own[at], new);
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
    let (graph, all) = (graph(), (0..BITS).collect::<Vec<_>>());
    let ratios: Vec<f64> = random_values(700 * all.len(), 1).iter().map(|value| 1.3 + 1.6 * value).collect();
    for is_flooding in [false, true] {
        let schedule = Schedule { iterations: 4, is_flooding };
        let batch = Batch { graph: &graph, schedule, ratios: rows(&ratios, all.len()), sent: &all, message: &all };
        let expected: Vec<f64> = batch.ratios.iter().flat_map(|frame| plain_decode(&graph, frame, schedule)).collect();
        assert_on_every_level("decoder", &expected, Tolerance { relative: 1e-3, absolute: 1e-4 }, &|runner| {
            let mut found = vec![0.0; ratios.len()];
            batch.decode(runner, &mut found).map(|()| found)
        });
    }
}

#[test]
fn encoded_words_meet_every_check() {
    let (graph, all) = (graph(), (0..BITS).collect::<Vec<_>>());
    assert_on_every_level("encoder", &[0.0; 70 * 31], ROUNDING, &|runner| {
        let encoder = Encoder::new(runner, &graph)?.unwrap();
        let messages: Vec<u8> =
            random_values(70 * encoder.message.len(), 2).iter().map(|&value| (value > 0.0).into()).collect();
        let words = encoder.encode(runner, &graph, &messages, &all)?;
        let kept = words.chunks(all.len()).flat_map(|word| encoder.message.iter().map(|&bit| word[bit as usize]));
        assert!(kept.eq(messages));
        let parity = |word: &[u8], members: &[u32]| members.iter().fold(0, |sum, &bit| sum ^ word[bit as usize]).into();
        Ok(words.chunks(all.len()).flat_map(|word| graph.checks().map(move |members| parity(word, members))).collect())
    });
}

#[test]
fn uncoded_bits_on_rayleigh_fading_fail_as_theory_says() {
    let graph = Graph { starts: vec![0], members: Vec::new(), bits: 1000 };
    let (message, carried) = ((0..1000).collect::<Vec<_>>(), (0..1000).collect::<Vec<_>>());
    let (channel, snr) = (Channel { law: Law::Rayleigh, block: 1, erasure: 0.0, powers: vec![1.0] }, 3.0f64);
    let level = (snr * std::f64::consts::LOG2_E).sqrt() as f32;
    let levels = [level, -level];
    for is_iterative in [false, true] {
        let parts = vec![Part { dim: 1, outer: &[0.0], inner: &levels, shaping: None }];
        let transmitter = Transmitter { parts, symbols: 1000, channel: &channel, fade: None, seed: 7 };
        let schedule = Schedule { iterations: 2, is_flooding: false };
        let link = Link { graph: &graph, message: &message, schedule, transmitter, carried: &carried, is_iterative };
        let (expected, four_errors) =
            ((1.0 - (snr / (1.0 + snr)).sqrt()) / 2.0, Tolerance { relative: 0.034, absolute: 0.0 });
        assert_on_every_level("link", &[expected], four_errors, &|runner| {
            Ok(vec![
                link.failures(runner, 0..200, u64::MAX)?.iter().map(|failure| failure[1]).sum::<u64>() as f64 / 2e5,
            ])
        });
    }
}
