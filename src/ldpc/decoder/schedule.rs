//! Iterates over the parity checks until a frame's syndrome is zero or its iterations are spent. A frame that ends
//! hands its lane to the next.

use super::{Arithmetic, Decoder, Doubts, MAX_FRAMES};
use crate::ldpc::Graph;
use crate::parallel::Pulse;
use crate::simd::Aligned;
use pulp::Simd;

#[derive(Clone, Copy, PartialEq)]
pub enum Schedule {
    /// Each parity check hears what the checks before it have just said.
    Layered,
    /// All parity checks hear the beliefs as the iteration began.
    Flooding,
}

/// What a frame's decisions were when it stopped.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    ZeroCodeword,
    OtherCodeword,
    /// The syndrome is not zero, or a bit is undecided.
    NoCodeword,
}

/// How a frame stopped.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub ending: Ending,
    pub iterations: usize,
}

/// Where frames come from and go to. `beliefs` has a register for each bit of the codeword.
pub trait Frames<S: Simd> {
    /// Sets this lane of every belief, or says that no frame is left. Lanes are first offered in rising order.
    fn start<A: Arithmetic<S>>(&mut self, arithmetic: &mut A, beliefs: &mut [A::Belief], lane: usize) -> bool;
    /// Between iterations, of which the lanes `busy` get another.
    fn revise<A: Arithmetic<S>>(&mut self, _arithmetic: &A, _beliefs: &mut [A::Belief], _busy: u64) {}
    fn finish<A: Arithmetic<S>>(&mut self, arithmetic: &mut A, beliefs: &[A::Belief], lane: usize, outcome: Outcome);
}

/// Sets of lanes.
struct Verdicts {
    /// Where the syndrome is not zero, or a bit is undecided.
    unsatisfied: u64,
    /// Where some bit is likelier 1.
    not_all_zero: u64,
}

/// The frames that are being decoded.
struct State<'a, S: Simd, A: Arithmetic<S>> {
    simd: S,
    graph: &'a Graph,
    arithmetic: A,
    beliefs: Aligned<A::Belief>,
    /// When flooding, the beliefs as the iteration began.
    earlier: Aligned<A::Belief>,
    /// One for each edge of the graph.
    messages: Aligned<A::Message>,
    decisions: Vec<A::Decisions>,
}

#[inline(always)]
pub fn run<S: Simd, A: Arithmetic<S>>(
    simd: S,
    decoder: Decoder,
    graph: &Graph,
    frames: &mut impl Frames<S>,
    pulse: &Pulse,
) {
    let is_flooding = decoder.schedule == Schedule::Flooding;
    let mut state = State {
        simd,
        graph,
        arithmetic: A::new(simd, graph),
        beliefs: Aligned::zeros(graph.bits),
        earlier: Aligned::zeros(if is_flooding { graph.bits } else { 0 }),
        messages: Aligned::zeros(graph.members.len()),
        decisions: vec![A::Decisions::default(); graph.bits],
    };
    let mut iterations_done = [0; MAX_FRAMES];
    let mut busy = 0u64;
    while pulse.alive() {
        let fresh = !busy;
        for (lane, done) in iterations_done[..A::LANES].iter_mut().enumerate() {
            if fresh >> lane & 1 == 1 {
                *done = 0;
                busy |= u64::from(frames.start(&mut state.arithmetic, state.beliefs.all(), lane)) << lane;
            }
        }
        if busy == 0 {
            return;
        }
        if is_flooding {
            state.iterate::<true>(fresh);
        } else {
            state.iterate::<false>(fresh);
        }
        let mut may_go_on = 0;
        for (lane, done) in iterations_done[..A::LANES].iter_mut().enumerate() {
            *done += 1;
            may_go_on |= u64::from(*done < decoder.iterations) << lane;
        }
        let Verdicts { unsatisfied, not_all_zero } = state.judge(busy);
        let going_on = unsatisfied & may_go_on;
        for lane in (0..A::LANES).filter(|lane| (busy & !going_on) >> lane & 1 == 1) {
            let ending = match (unsatisfied >> lane & 1, not_all_zero >> lane & 1) {
                (0, 0) => Ending::ZeroCodeword,
                (0, _) => Ending::OtherCodeword,
                _ => Ending::NoCodeword,
            };
            let outcome = Outcome { ending, iterations: iterations_done[lane] };
            frames.finish(&mut state.arithmetic, state.beliefs.all(), lane, outcome);
        }
        busy = going_on;
        if busy != 0 {
            frames.revise(&state.arithmetic, state.beliefs.all(), busy);
        }
    }
}

impl<S: Simd, A: Arithmetic<S>> State<'_, S, A> {
    /// The lanes `fresh` have heard from no parity check yet.
    #[inline(never)]
    fn iterate<const IS_FLOODING: bool>(&mut self, fresh: u64) {
        apart!(self.simd, {
            let fresh = self.arithmetic.select(fresh);
            let beliefs = self.beliefs.all();
            let messages = self.messages.all();
            // Equal lengths let one bounds check serve both.
            let earlier = &mut self.earlier.all()[..if IS_FLOODING { beliefs.len() } else { 0 }];
            if IS_FLOODING {
                earlier.copy_from_slice(beliefs);
            }
            for (members, &start) in self.graph.checks().zip(&self.graph.starts) {
                let messages = &mut messages[start as usize..][..members.len()];
                self.arithmetic.update_check::<IS_FLOODING>(members, messages, beliefs, earlier, fresh);
            }
        })
    }

    /// Of the lanes `asked`.
    #[inline(never)]
    fn judge(&mut self, asked: u64) -> Verdicts {
        apart!(self.simd, {
            let decisions = &mut self.decisions[..];
            let Doubts { undecided, not_all_zero } = self.arithmetic.decide(self.beliefs.all(), decisions);
            // Zeros satisfy every parity check.
            let in_doubt = asked & not_all_zero;
            let mut failing = undecided;
            for members in self.graph.checks() {
                if failing & in_doubt == in_doubt {
                    break;
                }
                let syndrome_bits =
                    members.iter().fold(A::Decisions::default(), |sum, &bit| sum ^ decisions[bit as usize]);
                failing |= syndrome_bits.into();
            }
            Verdicts { unsatisfied: failing & asked, not_all_zero }
        })
    }
}
