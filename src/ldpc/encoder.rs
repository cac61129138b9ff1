//! A systematic encoder for any parity checks, of full rank or not.
//!
//! A bit that is in only one check can be left to that check, which may leave another bit in only one. That takes all
//! of an accumulator and most of a 5G code. The remaining checks are eliminated as dense rows, from the last bit down.

use super::Graph;
use crate::parallel::{Interrupted, Pulse, Runner};

/// The most bits of dense rows: 256 MiB.
pub const MAX_DENSE: usize = 1 << 31;

pub struct Encoder {
    /// The bits that are free, in order.
    pub message: Vec<u32>,
    /// In rising order of their last bit, which each one settles.
    dense: Vec<Vec<u64>>,
    /// Checks, each with the bit that it settles. The last comes first.
    peeled: Vec<(usize, u32)>,
}

/// Peels bits from `first` on. Returns the checks with their bits, and the checks that are left.
fn peel(graph: &Graph, first: usize) -> (Vec<(usize, u32)>, Vec<usize>) {
    // The sum of a bit's checks names the check once only one is left.
    let mut counts = vec![0u32; graph.bits];
    let mut sums = vec![0; graph.bits];
    for (check, members) in graph.checks().enumerate() {
        for &bit in members {
            counts[bit as usize] += 1;
            sums[bit as usize] ^= check;
        }
    }
    let mut lone: Vec<usize> = (first..graph.bits).filter(|&bit| counts[bit] == 1).collect();
    let mut peeled = Vec::new();
    let mut is_left = vec![true; graph.check_count()];
    while let Some(bit) = lone.pop() {
        if counts[bit] != 1 {
            continue;
        }
        let check = sums[bit];
        is_left[check] = false;
        peeled.push((check, bit as u32));
        for other in graph.check(check).iter().map(|&other| other as usize) {
            counts[other] -= 1;
            sums[other] ^= check;
            if counts[other] == 1 && other >= first {
                lone.push(other);
            }
        }
    }
    (peeled, (0..is_left.len()).filter(|&check| is_left[check] && !graph.check(check).is_empty()).collect())
}

/// Rows end at their last 64-bit word that is not zero.
fn last_bit(row: &[u64]) -> Option<usize> {
    row.last().map(|word| 64 * (row.len() - 1) + word.ilog2() as usize)
}

#[inline(always)]
fn eliminated(graph: &Graph, checks: &[usize], pulse: &Pulse) -> Vec<Vec<u64>> {
    let mut by_last_bit = vec![Vec::<u64>::new(); graph.bits];
    for &check in checks.iter().take_while(|_| pulse.alive()) {
        let mut row = vec![0u64; graph.bits.div_ceil(64)];
        for &bit in graph.check(check) {
            row[bit as usize / 64] ^= 1 << (bit % 64);
        }
        loop {
            while row.pop_if(|word| *word == 0).is_some() {}
            let Some(bit) = last_bit(&row) else { break };
            if by_last_bit[bit].is_empty() {
                by_last_bit[bit] = row;
                break;
            }
            for (word, other) in row.iter_mut().zip(&by_last_bit[bit]) {
                *word ^= other;
            }
        }
    }
    by_last_bit.retain(|row| !row.is_empty());
    by_last_bit
}

impl Encoder {
    /// The message comes first if the checks allow that. `None` if the dense rows would pass `MAX_DENSE`.
    pub fn new(runner: &Runner, graph: &Graph) -> Result<Option<Self>, Interrupted> {
        let mut attempts = [graph.bits.saturating_sub(graph.check_count()), 0].into_iter().map(|bit| peel(graph, bit));
        let Some((peeled, left)) = attempts.find(|(_, left)| left.len() * graph.bits <= MAX_DENSE) else {
            return Ok(None);
        };
        let arch = runner.arch;
        let dense = runner.concat(1, 0.0, |_, pulse| vectorized!(arch, |_simd| eliminated(graph, &left, pulse)))?;
        let mut is_free = vec![true; graph.bits];
        for bit in dense.iter().filter_map(|row| last_bit(row)).chain(peeled.iter().map(|&(_, bit)| bit as usize)) {
            is_free[bit] = false;
        }
        let message = (0..graph.bits as u32).filter(|&bit| is_free[bit as usize]).collect();
        Ok(Some(Self { message, dense, peeled }))
    }

    /// The bits `sent` of each message's codeword.
    pub fn encode(
        &self,
        runner: &Runner,
        graph: &Graph,
        messages: &[u8],
        sent: &[u32],
    ) -> Result<Vec<u8>, Interrupted> {
        let arch = runner.arch;
        let groups = messages.chunks(64 * self.message.len()).collect::<Vec<_>>();
        runner.concat(groups.len(), 8.0 * messages.len() as f64, |task, _| {
            vectorized!(arch, |_simd| self.encode_group(graph, groups[task], sent))
        })
    }

    /// Up to 64 codewords at once, each in one bit of every entry of `codewords`.
    #[inline(always)]
    fn encode_group(&self, graph: &Graph, messages: &[u8], sent: &[u32]) -> Vec<u8> {
        let mut codewords = vec![0u64; graph.bits];
        let count = messages.len() / self.message.len();
        let mut packed = vec![0u64; graph.bits.div_ceil(64)];
        for (index, message) in messages.chunks_exact(self.message.len()).enumerate() {
            for (&bit, &value) in self.message.iter().zip(message) {
                codewords[bit as usize] |= u64::from(value) << index;
            }
            if !self.dense.is_empty() {
                for (word, bits) in packed.iter_mut().zip(codewords.chunks(64)) {
                    *word = bits.iter().enumerate().fold(0, |word, (at, bits)| word | (bits >> index & 1) << at);
                }
            }
            for row in &self.dense {
                let sum = row.iter().zip(&packed).fold(0, |sum, (row, word)| sum ^ row & word);
                let bit = last_bit(row).expect("no row is empty");
                let value = u64::from(sum.count_ones() & 1);
                packed[bit / 64] |= value << (bit % 64);
                codewords[bit] |= value << index;
            }
        }
        for &(check, bit) in self.peeled.iter().rev() {
            codewords[bit as usize] = graph.check(check).iter().fold(0, |sum, &other| sum ^ codewords[other as usize]);
        }
        let codewords = sent.iter().map(|&bit| codewords[bit as usize]).collect::<Vec<_>>();
        let mut out = Vec::new();
        for index in 0..count {
            out.extend(codewords.iter().map(|bits| (bits >> index & 1) as u8));
        }
        out
    }
}
