//! Belief propagation, a frame in each lane. `schedule` says when each parity check speaks, and an `Arithmetic` says
//! how beliefs are held and what a check makes of them.

mod arithmetic;
mod schedule;
mod sum_product;

use super::Graph;
use crate::parallel::Pulse;
pub use arithmetic::{Arithmetic, CERTAIN_LLR, CHANNEL_BITS, Doubts, MAX_FRAMES};
use pulp::Simd;
pub use schedule::{Ending, Frames, Outcome, Schedule};
use sum_product::SumProduct;

#[derive(Clone, Copy)]
pub enum ArithmeticKind {
    SumProduct,
}

impl ArithmeticKind {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "sum-product" => Some(Self::SumProduct),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Decoder {
    pub arithmetic: ArithmeticKind,
    pub schedule: Schedule,
    /// The most that a frame gets.
    pub iterations: usize,
}

impl Decoder {
    /// Decodes frames until there are none left, or the run is ended.
    #[inline(always)]
    pub fn decode<S: Simd>(self, simd: S, graph: &Graph, frames: &mut impl Frames<S>, pulse: &Pulse) {
        match self.arithmetic {
            ArithmeticKind::SumProduct => schedule::run::<S, SumProduct<S>>(simd, self, graph, frames, pulse),
        }
    }
}
