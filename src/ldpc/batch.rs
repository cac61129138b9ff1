//! Decodes frames of given LLRs.

use super::Graph;
use super::decoder::{Arithmetic, CERTAIN_LLR, Decoder, Ending, Frames, MAX_FRAMES, Outcome};
use crate::differences::Rows;
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::MAX_LANES;
use pulp::Simd;
use std::sync::Mutex;

pub struct Batch<'a> {
    pub graph: &'a Graph,
    pub decoder: Decoder,
    /// A row for each frame, of LLRs of the bits `sent`.
    pub llrs: Rows<'a>,
    pub sent: &'a [u32],
    /// The bits whose posterior LLRs are wanted: no more than the codeword has.
    pub wanted: &'a [u32],
}

struct Frame<'a> {
    llrs: &'a [f64],
    /// Room for the wanted posterior LLRs.
    posterior: &'a mut [f64],
    outcome: &'a mut Outcome,
}

impl Batch<'_> {
    /// Writes a row of the wanted posterior LLRs for each frame, and returns how each stopped.
    pub fn decode(&self, runner: &Runner, out: &mut [f64]) -> Result<Vec<Outcome>, Interrupted> {
        let arch = runner.arch;
        let count = self.llrs.len();
        let mut outcomes = vec![Outcome { ending: Ending::NoCodeword, iterations: 0 }; count];
        let frames = self.llrs.iter().zip(out.chunks_mut(self.wanted.len())).zip(&mut outcomes);
        let waiting = Mutex::new(frames.map(|((llrs, posterior), outcome)| Frame { llrs, posterior, outcome }));
        let next = || waiting.lock().expect("taking a frame cannot panic").next();
        let work = |_: usize, pulse: &Pulse| {
            let mut feed = Feed::new(self, &next);
            vectorized!(arch, |simd| self.decoder.decode(simd, self.graph, &mut feed, pulse))
        };
        let tasks = runner.threads.min(count.div_ceil(MAX_LANES));
        runner.fold(tasks, (20 * count * self.graph.members.len()) as f64, work, |_, ()| {})?;
        Ok(outcomes)
    }
}

/// One thread's frames.
struct Feed<'a, 'b> {
    batch: &'b Batch<'b>,
    next: &'b (dyn Fn() -> Option<Frame<'a>> + Sync),
    /// The frame in each lane.
    frames: [Option<Frame<'a>>; MAX_FRAMES],
    /// For each bit of the newest codeword, the sum of the LLRs of its copies.
    totals: Vec<f64>,
}

impl<'a, 'b> Feed<'a, 'b> {
    fn new(batch: &'b Batch<'b>, next: &'b (dyn Fn() -> Option<Frame<'a>> + Sync)) -> Self {
        Self { batch, next, frames: [const { None }; MAX_FRAMES], totals: vec![0.0; batch.graph.bits] }
    }
}

impl<S: Simd> Frames<S> for Feed<'_, '_> {
    #[inline(always)]
    fn start<A: Arithmetic<S>>(&mut self, arithmetic: &mut A, beliefs: &mut [A::Belief], lane: usize) -> bool {
        let Some(frame) = (self.next)() else { return false };
        let totals = &mut self.totals[..];
        totals.fill(0.0);
        for (&bit, llr) in self.batch.sent.iter().zip(frame.llrs) {
            totals[bit as usize] += llr.clamp(-CERTAIN_LLR, CERTAIN_LLR);
        }
        arithmetic.set_llrs(beliefs, lane, totals);
        // What the decoder is not told is added to its answer.
        for (excess, &bit) in frame.posterior.iter_mut().zip(self.batch.wanted) {
            let total = totals[bit as usize];
            *excess = total - total.clamp(-A::LARGEST_CHANNEL_LLR, A::LARGEST_CHANNEL_LLR);
        }
        self.frames[lane] = Some(frame);
        true
    }

    #[inline(always)]
    fn finish<A: Arithmetic<S>>(&mut self, arithmetic: &mut A, beliefs: &[A::Belief], lane: usize, outcome: Outcome) {
        let Frame { posterior, outcome: kept, .. } = self.frames[lane].take().expect("the lane was started");
        *kept = outcome;
        for (llr, decoded) in posterior.iter_mut().zip(arithmetic.llrs(beliefs, lane, self.batch.wanted)) {
            let excess = *llr;
            *llr = if excess * decoded > 0.0 { excess + decoded } else { decoded };
        }
    }
}
