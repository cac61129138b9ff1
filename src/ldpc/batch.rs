//! Decodes frames of given LLRs.

use super::Graph;
use super::decoder::{Arithmetic, CERTAIN_LLR, Decoder, Ending, Frames, MAX_FRAMES, Outcome, with_arithmetic};
use crate::differences::Rows;
use crate::parallel::{Interrupted, Pulse, Runner};
use pulp::Simd;
use std::ops::Range;
use std::sync::Mutex;

/// So many posterior LLRs are made at a time, in the nearest cache.
const BLOCK: usize = 512;

/// Bits of a codeword in some order, as runs that rise by one. Such runs are copied far quicker than single bits.
pub struct Selection {
    runs: Vec<Range<usize>>,
    pub len: usize,
    /// One past the last bit that is selected.
    end: usize,
}

impl Selection {
    pub fn of(bits: &[u32]) -> Self {
        let runs = bits.chunk_by(|bit, next| bit + 1 == *next);
        let runs: Vec<_> = runs.map(|run| run[0] as usize..run[0] as usize + run.len()).collect();
        Self { len: bits.len(), end: runs.iter().map(|run| run.end).max().unwrap_or(0), runs }
    }

    /// Each run's bits, and their places among those selected.
    #[inline(always)]
    fn runs(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.runs.iter().scan(0, |done, run| {
            *done += run.len();
            Some((run.clone(), *done - run.len()..*done))
        })
    }
}

pub struct Batch<'a> {
    pub graph: &'a Graph,
    pub decoder: Decoder,
    /// A row for each frame, of LLRs of the bits `sent`.
    pub llrs: Rows<'a>,
    pub sent: &'a Selection,
    /// The bits whose posterior LLRs are wanted.
    pub wanted: &'a Selection,
}

struct Frame<'a> {
    llrs: &'a [f64],
    /// Room for the wanted posterior LLRs.
    posterior: &'a mut [f64],
    outcome: &'a mut Outcome,
}

impl Batch<'_> {
    /// Writes a row of the wanted posterior LLRs for each frame, and returns how each stopped.
    /// `None` if an LLR is NaN.
    pub fn decode(&self, runner: &Runner, out: &mut [f64]) -> Result<Option<Vec<Outcome>>, Interrupted> {
        let arch = runner.arch;
        let count = self.llrs.len();
        let mut outcomes = vec![Outcome { ending: Ending::NoCodeword, iterations: 0 }; count];
        let frames = self.llrs.iter().zip(out.chunks_mut(self.wanted.len)).zip(&mut outcomes);
        let waiting = Mutex::new(frames.map(|((llrs, posterior), outcome)| Frame { llrs, posterior, outcome }));
        let next = || waiting.lock().expect("taking a frame cannot panic").next();
        let tasks = self.decoder.tasks(self.graph, count, runner.threads);
        let work = |_: usize, pulse: &Pulse| {
            vectorized!(arch, |simd| with_arithmetic!(self.decoder.arithmetic, simd, self.graph, |arithmetic| {
                let mut feed = Feed::new(simd, arithmetic, self, &next);
                self.decoder.decode(simd, arithmetic, self.graph, (&mut feed, count.div_ceil(tasks)), pulse);
                feed.has_met_nan
            }))
        };
        let mut has_nan = false;
        runner.fold(tasks, (20 * count * self.graph.members.len()) as f64, work, |_, has_met_nan| {
            has_nan |= has_met_nan
        })?;
        Ok((!has_nan).then_some(outcomes))
    }

    /// For each bit of the codeword, the sum of the LLRs of its copies.
    #[inline(always)]
    fn totals<'a>(&self, llrs: &'a [f64], room: &'a mut Vec<f64>) -> &'a [f64] {
        if matches!(&self.sent.runs[..], [run] if run.len() == self.graph.bits) {
            return llrs;
        }
        room.clear();
        room.resize(self.graph.bits, 0.0);
        for (bits, places) in self.sent.runs() {
            for (total, llr) in room[bits].iter_mut().zip(&llrs[places]) {
                *total += llr.clamp(-CERTAIN_LLR, CERTAIN_LLR);
            }
        }
        room
    }
}

/// One thread's frames.
struct Feed<'a, 'b, S, A> {
    simd: S,
    arithmetic: A,
    batch: &'b Batch<'b>,
    next: &'b (dyn Fn() -> Option<Frame<'a>> + Sync),
    /// The frame in each lane, and whether any of its bits may be certain.
    frames: [Option<(Frame<'a>, bool)>; MAX_FRAMES],
    totals: Vec<f64>,
    has_met_nan: bool,
}

impl<'a, 'b, S, A> Feed<'a, 'b, S, A> {
    fn new(simd: S, arithmetic: A, batch: &'b Batch<'b>, next: &'b (dyn Fn() -> Option<Frame<'a>> + Sync)) -> Self {
        let frames = [const { None }; MAX_FRAMES];
        Self { simd, arithmetic, batch, next, frames, totals: Vec::new(), has_met_nan: false }
    }
}

impl<S: Simd, A: Arithmetic<S>> Frames<A::Value> for Feed<'_, '_, S, A> {
    fn start(&mut self, lane: usize, beliefs: &mut [A::Value]) -> bool {
        let Some(frame) = (self.next)() else { return false };
        let size = apart!(self.simd, self.arithmetic.of_llrs(self.batch.totals(frame.llrs, &mut self.totals), beliefs));
        self.has_met_nan |= size.is_nan();
        self.frames[lane] = Some((frame, size >= CERTAIN_LLR as f32));
        !self.has_met_nan
    }

    fn bits_wanted(&self, lane: usize, _ending: Ending) -> usize {
        if matches!(self.frames[lane], Some((_, true))) { self.batch.graph.bits } else { self.batch.wanted.end }
    }

    fn finish(&mut self, lane: usize, beliefs: &[A::Value], mut outcome: Outcome) {
        let (frame, may_be_certain) = self.frames[lane].take().expect("the lane was started");
        apart!(self.simd, {
            let arithmetic = self.arithmetic;
            let totals = self.batch.totals(frame.llrs, &mut self.totals);
            let limit = arithmetic.largest_channel_llr();
            let mut room = [0.0; BLOCK];
            for (bits, places) in self.batch.wanted.runs() {
                let blocks = beliefs[bits.clone()].chunks(BLOCK).zip(totals[bits].chunks(BLOCK));
                for (posterior, (beliefs, totals)) in frame.posterior[places].chunks_mut(BLOCK).zip(blocks) {
                    for ((llr, decoded), &total) in
                        posterior.iter_mut().zip(arithmetic.llrs(beliefs, &mut room)).zip(totals)
                    {
                        *llr = with_excess(decoded, total, limit);
                    }
                    if may_be_certain {
                        for (llr, total) in
                            posterior.iter_mut().zip(totals).filter(|(_, total)| total.abs() >= CERTAIN_LLR)
                        {
                            *llr = CERTAIN_LLR.copysign(*total);
                        }
                    }
                }
            }
            if may_be_certain && overrules_certainty(arithmetic, beliefs, totals) {
                outcome.ending = Ending::NoCodeword;
            }
        });
        *frame.outcome = outcome;
    }
}

/// What the decoder was not told of an LLR is added to its answer, if that agrees.
#[inline(always)]
fn with_excess(decoded: f64, given: f64, limit: f64) -> f64 {
    let excess = given - given.clamp(-limit, limit);
    decoded + if excess * decoded > 0.0 { excess } else { 0.0 }
}

/// An arithmetic that saturates can be talked out of a certain bit, but the codeword that it then finds is no answer.
#[inline(always)]
fn overrules_certainty<S: Simd, A: Arithmetic<S>>(arithmetic: A, beliefs: &[A::Value], totals: &[f64]) -> bool {
    let mut is_overruled = false;
    for (&belief, &total) in beliefs.iter().zip(totals) {
        is_overruled |= total * f64::from(arithmetic.sign(belief)) <= -CERTAIN_LLR;
    }
    is_overruled
}
