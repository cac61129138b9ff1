//! Searches for the labels of given points: a quick one on a model of pairs, and an exact one on fixed samples.

pub mod annealing;
mod swaps;

use crate::parallel::Append;

/// For one start, or for several in turn.
#[derive(Default)]
pub struct Swapped {
    pub labels: Vec<u32>,
    /// The weighted loss of those labels, in bits.
    pub losses: Vec<f64>,
}

impl Append for Swapped {
    fn append_all(&mut self, later: Self) {
        self.labels.append_all(later.labels);
        self.losses.append_all(later.losses);
    }
}

/// The posteriors of fixed samples, kept point by point. Samples come in blocks that fill a register.
pub struct Columns {
    lanes: usize,
    weights: Vec<f32>,
    blocks: u32,
    columns: Vec<Column>,
}

/// The blocks in which one point matters, in order, and its probabilities there.
#[derive(Clone, Default)]
struct Column {
    blocks: Vec<u32>,
    probabilities: Vec<f32>,
}

impl Columns {
    pub(super) fn new(size: usize, lanes: usize) -> Self {
        Self { lanes, weights: Vec::new(), blocks: 0, columns: vec![Column::default(); size] }
    }

    pub(super) fn push_block(&mut self, members: &[u32], probabilities: &[f32]) {
        for (&member, probabilities) in members.iter().zip(probabilities.chunks_exact(self.lanes)) {
            self.columns[member as usize].blocks.push(self.blocks);
            self.columns[member as usize].probabilities.extend(probabilities);
        }
        self.blocks += 1;
    }

    pub(super) fn set_weights(&mut self, weights: impl Iterator<Item = f32>) {
        self.weights = weights.collect();
        self.weights.resize(self.blocks as usize * self.lanes, 0.0);
    }
}
