//! Decodes given log-likelihood ratios.

use super::Graph;
use super::decoder::{CERTAIN_BITS, CHANNEL_BITS, Frames, Odds, Schedule, channel_odds, decode};
use crate::differences::Rows;
use crate::elementary::log2;
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::{Lanes, MAX_LANES, load};
use pulp::Simd;
use std::f64::consts::{LN_2, LOG2_E};
use std::sync::Mutex;

/// A ratio this large is certain, and no check can change it.
const CERTAIN: f64 = 1e30;
const WIDEST: usize = 2 * MAX_LANES;

pub struct Batch<'a> {
    pub graph: &'a Graph,
    pub schedule: Schedule,
    /// A row for each frame, of ratios of the bits `sent`.
    pub ratios: Rows<'a>,
    pub sent: &'a [u32],
    pub message: &'a [u32],
}

/// A frame's ratios, and the room for its result.
type Frame<'a> = (&'a [f64], &'a mut [f64]);

impl Batch<'_> {
    /// Writes a row of the message's posterior ratios for each frame.
    pub fn decode(&self, runner: &Runner, out: &mut [f64]) -> Result<(), Interrupted> {
        let (arch, count) = (runner.arch, self.ratios.len());
        let waiting = Mutex::new(self.ratios.values.chunks(self.sent.len()).zip(out.chunks_mut(self.message.len())));
        let next = || waiting.lock().expect("taking a frame cannot panic").next();
        let work = |_: usize, pulse: &Pulse| {
            vectorized!(arch, |simd| decode(simd, self.graph, self.schedule, &mut Feed::new(simd, self, &next), pulse))
        };
        let tasks = runner.threads.min(count.div_ceil(MAX_LANES));
        runner.fold(tasks, (20 * count * self.graph.members.len()) as f64, work, |_, ()| {})
    }
}

struct Feed<'a, 'b, S: Simd> {
    simd: S,
    batch: &'b Batch<'b>,
    next: &'b (dyn Fn() -> Option<Frame<'a>> + Sync),
    /// Each lane's result.
    results: Vec<Option<&'a mut [f64]>>,
    totals: Vec<f64>,
    row: Vec<f32>,
}

impl<'a, 'b, S: Simd> Feed<'a, 'b, S> {
    fn new(simd: S, batch: &'b Batch<'b>, next: &'b (dyn Fn() -> Option<Frame<'a>> + Sync)) -> Self {
        let (results, padded) = ((0..WIDEST).map(|_| None).collect(), batch.graph.bits.next_multiple_of(WIDEST));
        Self { simd, batch, next, results, totals: vec![0.0; padded], row: vec![0.0; padded] }
    }
}

impl<S: Simd> Frames<S> for Feed<'_, '_, S> {
    #[inline(always)]
    fn start(&mut self, lane: usize, odds: &mut Odds<S>) -> bool {
        let Some((ratios, result)) = (self.next)() else { return false };
        self.totals.fill(0.0);
        for (&bit, ratio) in self.batch.sent.iter().zip(ratios) {
            self.totals[bit as usize] += ratio.clamp(-CERTAIN, CERTAIN);
        }
        for (own, total) in self.row.iter_mut().zip(&self.totals) {
            *own = (total * LOG2_E) as f32;
        }
        for part in self.row.chunks_exact_mut(Lanes::<S, f32>::COUNT) {
            let given = load(self.simd, part);
            let certain = given.if_below(given.constant(0.0), given.constant(0.0), given.constant(f64::INFINITY));
            given.abs().if_below(given.constant(CERTAIN), channel_odds(given), certain).store(part);
        }
        odds.set_lane(lane, self.row.iter().copied());
        // What the decoder is not told is added to its answer.
        for (excess, &bit) in result.iter_mut().zip(self.batch.message) {
            let total = self.totals[bit as usize];
            *excess = total - total.clamp(-CHANNEL_BITS * LN_2, CHANNEL_BITS * LN_2);
        }
        self.results[lane] = Some(result);
        true
    }

    #[inline(always)]
    fn finish(&mut self, lane: usize, odds: &Odds<S>) {
        let (message, result) = (self.batch.message, self.results[lane].take().expect("the lane was started"));
        for (own, &bit) in self.row.iter_mut().zip(message) {
            *own = odds.value(bit as usize, lane);
        }
        for part in self.row[..message.len().next_multiple_of(WIDEST)].chunks_exact_mut(Lanes::<S, f32>::COUNT) {
            let bits = log2(load(self.simd, part));
            bits.min(bits.constant(CERTAIN_BITS.into())).max(bits.constant((-CERTAIN_BITS).into())).store(part);
        }
        for (ratio, &bits) in result.iter_mut().zip(&self.row) {
            let decoded = f64::from(bits) * LN_2;
            *ratio = if *ratio * decoded > 0.0 { *ratio + decoded } else { decoded };
        }
    }
}
