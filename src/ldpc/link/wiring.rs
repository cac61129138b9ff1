//! Where the decoder finds each of the codeword's bits among a frame's odds.

use super::Link;
use std::ops::Range;

/// A bit of the codeword, and one of its places among the odds.
#[derive(Clone, Copy)]
pub struct Wire {
    pub bit: usize,
    pub place: usize,
}

/// The odds are the demapper's results as they stand. If the interleaver is redrawn, they are instead the results in
/// `spans`, joined and shuffled.
pub struct Wiring {
    /// A bit that is not sent has the place past the last, which holds even odds.
    pub places: Vec<u32>,
    /// Whether each bit has the place of its own number, and no other.
    pub is_straight: bool,
    /// Bits that are sent again, with their further places.
    pub repeats: Vec<Wire>,
    /// Every bit that is sent, with each of its places, in the order of those.
    pub all: Vec<Wire>,
    /// For each bit of a label, the demapper's results that are not padding.
    pub spans: Vec<Range<usize>>,
}

impl Wiring {
    pub fn new(link: &Link) -> Self {
        let symbols = link.transmitter.symbols;
        let padded = link.transmitter.padded();
        let mut all = Vec::with_capacity(link.carried.len());
        let mut spans = Vec::new();
        for (row, carried) in link.carried.chunks_exact(symbols).enumerate() {
            let start = row * padded;
            let sent = carried.iter().take_while(|&&bit| bit >= 0);
            spans.push(start..start + sent.clone().count());
            all.extend(sent.zip(start..).map(|(&bit, place)| Wire { bit: bit as usize, place }));
        }
        let mut unsent = (link.transmitter.bits() * padded) as u32;
        if link.is_redrawn {
            all = in_codeword_order(&all, link.graph.bits);
            unsent = all.len() as u32;
        }
        let mut places = vec![unsent; link.graph.bits];
        let mut repeats = Vec::new();
        for &wire in &all {
            if places[wire.bit] == unsent {
                places[wire.bit] = wire.place as u32;
            } else {
                repeats.push(wire);
            }
        }
        let is_straight = repeats.is_empty() && places.iter().copied().eq(0..places.len() as u32);
        Self { places, is_straight, repeats, all, spans }
    }
}

/// After a uniform shuffle any order is as good, and this one is the kindest to the cache.
fn in_codeword_order(wires: &[Wire], bits: usize) -> Vec<Wire> {
    let mut copies = vec![0; bits];
    for wire in wires {
        copies[wire.bit] += 1;
    }
    let sent = copies.iter().enumerate().flat_map(|(bit, &count)| std::iter::repeat_n(bit, count));
    sent.enumerate().map(|(place, bit)| Wire { bit, place }).collect()
}
