//! Simulated annealing of labels, on a model in which each pair of points costs its weight for each bit that differs.

use crate::parallel::{Interrupted, Pulse, Runner};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

/// Most moves take a label that is one bit from that of one of this many heaviest partners.
const NEIGHBOURS: usize = 8;
/// Moves that would be taken less often than exp(-this) are not tried.
const HOPELESS: f32 = 12.0;

pub struct Annealing<'a> {
    /// Symmetric, with a zero diagonal.
    pub weights: &'a [f32],
    pub size: usize,
    /// The temperature of each sweep over the points.
    pub temperatures: &'a [f64],
}

impl Annealing<'_> {
    /// The labels that each of `starts` ends with.
    pub fn run(&self, runner: &Runner, starts: &[u32], seed: u64) -> Result<Vec<u32>, Interrupted> {
        let arch = runner.arch;
        let size = self.size;
        let count = NEIGHBOURS.min(self.size - 1);
        let mut neighbours = Vec::new();
        for row in self.weights.chunks_exact(size) {
            let mut order: Vec<usize> = (0..size).collect();
            order.select_nth_unstable_by(count, |&a, &b| row[b].total_cmp(&row[a]));
            neighbours.extend((0..NEIGHBOURS).map(|rank| order[rank % count]));
        }
        runner.concat(starts.len() / size, (100 * starts.len() * self.temperatures.len()) as f64, |run, pulse| {
            let mut labels = starts[run * size..][..size].to_vec();
            let rng = Xoshiro256PlusPlus::seed_from_u64(seed + run as u64);
            vectorized!(arch, |_simd| self.cool(&mut labels, &neighbours, rng, pulse));
            labels
        })
    }

    #[inline(always)]
    fn cool(&self, labels: &mut [u32], neighbours: &[usize], mut rng: Xoshiro256PlusPlus, pulse: &Pulse) {
        let size = self.size;
        let bits = self.size.ilog2() as usize;
        let spin = |label: u32, bit: usize| 1.0 - 2.0 * (label >> bit & 1) as f32;
        // For each bit and point, the weight of the points where that bit is 0 less that of the others.
        let mut fields = vec![0f32; bits * size];
        let mut holders = vec![0; size];
        for (point, (&label, row)) in labels.iter().zip(self.weights.chunks_exact(size)).enumerate() {
            holders[label as usize] = point;
            for (bit, fields) in fields.chunks_exact_mut(size).enumerate() {
                fields.iter_mut().zip(row).for_each(|(field, weight)| *field += weight * spin(label, bit));
            }
        }
        for (sweep, &temperature) in self.temperatures.iter().enumerate() {
            if sweep % 16 == 0 && !pulse.alive() {
                return;
            }
            for first in 0..size {
                let draw = rng.next_u64();
                let model = if draw & 3 == 0 {
                    first
                } else {
                    neighbours[first * NEIGHBOURS + (draw >> 2) as usize % NEIGHBOURS]
                };
                // One more than the bits, so that a neighbour's own label is sometimes taken.
                let flip = 1 << (((draw >> 8 & 0xffff) * (bits as u64 + 1)) >> 16);
                let second = holders[(labels[model] ^ flip) as usize & (size - 1)];
                let differing = labels[first] ^ labels[second];
                let between = 2.0 * self.weights[first * size + second];
                let mut rest = differing;
                let mut change = 0.0;
                while rest != 0 {
                    let bit = rest.trailing_zeros() as usize;
                    rest &= rest - 1;
                    change +=
                        spin(labels[first], bit) * (fields[bit * size + first] - fields[bit * size + second]) + between;
                }
                let excess = change / temperature as f32;
                if excess > HOPELESS || (excess > 0.0 && (draw >> 32) as f32 > (-excess).exp() * u32::MAX as f32) {
                    continue;
                }
                let [of_first, of_second] = [first, second].map(|point| &self.weights[point * size..][..size]);
                for bit in (0..bits).filter(|bit| differing >> bit & 1 == 1) {
                    let step = 2.0 * spin(labels[first], bit);
                    for ((field, of_first), of_second) in
                        fields[bit * size..][..size].iter_mut().zip(of_first).zip(of_second)
                    {
                        *field += step * (of_second - of_first);
                    }
                }
                labels.swap(first, second);
                holders.swap(labels[first] as usize, labels[second] as usize);
            }
        }
    }
}
