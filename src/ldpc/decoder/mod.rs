//! Belief propagation. An `Arithmetic` says how beliefs are held and what a parity check makes of them. A register's
//! lanes hold either several frames (`side_by_side`) or several checks of one quasi-cyclic frame (`one_frame`).

mod arithmetic;
mod checks;
mod frames;
mod min_sum;
mod one_frame;
mod plan;
mod side_by_side;
mod sum_product;

use super::Graph;
use super::circulants::Circulants;
use crate::parallel::Pulse;
use crate::simd::CACHE_LINE;
pub use arithmetic::{Arithmetic, CERTAIN_LLR, CHANNEL_BITS, CHANNEL_LLR, TIE};
pub use frames::{Ending, Frames, MAX_FRAMES, Outcome};
pub use min_sum::MinSum;
pub use plan::Plans;
use pulp::Simd;
pub use sum_product::SumProduct;

/// What a register of frames side by side costs over one of a single frame, which stays in the cache and needs no
/// turning. Measured with 5G's codes.
const SIDE_BY_SIDE_COST: f64 = 1.3;
/// Frames side by side are shared among threads in no smaller lots: the `f32` lanes of AVX2.
const LEAST_LOT: usize = 8;
/// What a thread can hope to keep in a shared cache. Beyond it, two of AVX-512's registers of frames wait for memory
/// longer than they save.
const CACHED_BYTES: usize = 4 << 20;

#[derive(Clone, Copy)]
pub enum ArithmeticKind {
    SumProduct,
    MinSum,
}

impl ArithmeticKind {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "sum-product" => Some(Self::SumProduct),
            "min-sum" => Some(Self::MinSum),
            _ => None,
        }
    }
}

/// Binds `$arithmetic` to the one of this kind.
macro_rules! with_arithmetic {
    ($kind:expr, $simd:expr, $graph:expr, |$arithmetic:ident| $body:expr) => {
        match $kind {
            $crate::ldpc::decoder::ArithmeticKind::SumProduct => {
                let $arithmetic = $crate::ldpc::decoder::SumProduct($simd);
                $body
            }
            $crate::ldpc::decoder::ArithmeticKind::MinSum => {
                let $arithmetic = $crate::ldpc::decoder::MinSum::new($simd, $graph);
                $body
            }
        }
    };
}
pub(crate) use with_arithmetic;

#[derive(Clone, Copy, PartialEq)]
pub enum Schedule {
    /// Each parity check hears what the checks before it have just said.
    Layered,
    /// All parity checks hear the beliefs as the iteration began.
    Flooding,
}

#[derive(Clone, Copy)]
pub struct Decoder {
    pub arithmetic: ArithmeticKind,
    pub schedule: Schedule,
    /// The most that a frame gets.
    pub iterations: usize,
}

impl Decoder {
    /// The code's structure, if this decoder may use it.
    fn circulants(self, graph: &Graph) -> Option<&Circulants> {
        fn keeps_order<S: Simd, A: Arithmetic<S>>(_: A) -> bool {
            A::KEEPS_ORDER
        }
        let is_order_free = self.schedule == Schedule::Flooding
            || !with_arithmetic!(self.arithmetic, pulp::Scalar, graph, |arithmetic| keeps_order(arithmetic));
        graph.circulants().filter(|circulants| is_order_free || circulants.keeps_order)
    }

    /// A finite LLR counts as no larger than this.
    pub fn largest_channel_llr(self, graph: &Graph) -> f64 {
        with_arithmetic!(self.arithmetic, pulp::Scalar, graph, |arithmetic| arithmetic.largest_channel_llr())
    }

    /// How many of the `threads` so many frames can keep busy.
    pub fn tasks(self, graph: &Graph, frames: usize, threads: usize) -> usize {
        threads.min(if self.circulants(graph).is_some() { frames } else { frames.div_ceil(LEAST_LOT) })
    }

    /// Decodes frames until there are none left, or the run is ended. About `count` are expected.
    ///
    /// How the lanes are filled changes no result: circulants that alter the order of decoding are always used.
    pub fn decode<S: Simd, A: Arithmetic<S>>(
        self,
        simd: S,
        arithmetic: A,
        graph: &Graph,
        (frames, count): (&mut dyn Frames<A::Value>, usize),
        pulse: &Pulse,
    ) {
        let lanes = A::LANES;
        let may_pair = 2 * lanes <= MAX_FRAMES;
        if let Some(circulants) = self.circulants(graph) {
            let registers = circulants.size.div_ceil(lanes);
            let side_by_side = SIDE_BY_SIDE_COST * (graph.members.len() * count.div_ceil(lanes)) as f64;
            if !circulants.keeps_order || (circulants.count() * registers * count) as f64 <= side_by_side {
                return if may_pair && (registers.is_multiple_of(2) || registers > 8) {
                    one_frame::run::<S, A, 2>(simd, arithmetic, self, (graph, circulants), frames, pulse)
                } else {
                    one_frame::run::<S, A, 1>(simd, arithmetic, self, (graph, circulants), frames, pulse)
                };
            }
        }
        let pair = 2 * size_of::<A::Register>();
        let pair_fits = pair <= CACHE_LINE || pair * (graph.bits + graph.members.len()) <= CACHED_BYTES;
        if may_pair && pair_fits && count > lanes {
            side_by_side::run::<S, A, 2>(simd, arithmetic, self, graph, frames, pulse)
        } else {
            side_by_side::run::<S, A, 1>(simd, arithmetic, self, graph, frames, pulse)
        }
    }
}
