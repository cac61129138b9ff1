//! Decodes a frame in each lane of `K` registers, for any code. A frame that ends hands its lane to the next.

use super::checks::{Edges, Kept, mask_lane, masked, ones, room_for, undecided, update_checks, with, without};
use super::{Arithmetic, Decoder, Ending, Frames, MAX_FRAMES, Outcome, Schedule};
use crate::ldpc::Graph;
use crate::parallel::Pulse;
use crate::simd::{Aligned, Lanes, MAX_SIDE, load, prefetch, splat, transposed};
use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

/// One in so many checks is looked at first. Mostly each frame fails one of those, and no more need be.
const GLANCE: usize = 32;

/// For frames in more than one in so many of a register's lanes, turning it whole is quicker than picking them out.
const WORTH_TURNING: usize = 4;

/// New frames are written into so many bits' registers at a time, which stay in the nearest cache.
const BLOCK: usize = 256;

/// An edge's belief and message are asked of the memory so many edges before they are heard.
const EDGES_AHEAD: usize = 48;

/// Sets of lanes.
struct Verdicts {
    /// Where the syndrome is not zero, or a bit is undecided.
    unsatisfied: u64,
    /// Where some bit is likelier 1.
    not_all_zero: u64,
}

/// The frames that are being decoded.
struct State<'a, S: Simd, A: Arithmetic<S>, const K: usize> {
    simd: S,
    arithmetic: A,
    graph: &'a Graph,
    /// `K` registers for each bit, and then for as many more as make whole squares.
    beliefs: Aligned<A::Register>,
    /// When flooding, the beliefs as the iteration began.
    earlier: Aligned<A::Register>,
    /// `K` registers for each edge of the graph.
    messages: Aligned<A::Register>,
    kept: Vec<Kept<S, A, K>>,
    /// For each bit, the lanes where it is likelier 1.
    decisions: Vec<u64>,
    /// A row of beliefs for each frame of one register.
    rows: Aligned<A::Value>,
    row_size: usize,
}

struct Check<'a, S: Simd, A: Arithmetic<S>, const K: usize, const IS_FLOODING: bool> {
    arithmetic: A,
    members: &'a [u32],
    messages: &'a mut [[A::Register; K]],
    beliefs: &'a mut [[A::Register; K]],
    earlier: &'a [[A::Register; K]],
    /// A mask of the lanes whose messages are their own frame's, and not left over from the one before.
    spoken: [A::Register; K],
}

impl<S: Simd, A: Arithmetic<S>, const K: usize, const IS_FLOODING: bool> Check<'_, S, A, K, IS_FLOODING> {
    #[inline(always)]
    fn extrinsics(&self, beliefs: &[[A::Register; K]], edge: usize) -> [A::Extrinsic; K] {
        let messages = masked(self.arithmetic, self.messages[edge], self.spoken);
        without(self.arithmetic, beliefs[self.members[edge] as usize], messages)
    }
}

impl<S: Simd, A: Arithmetic<S>, const K: usize, const IS_FLOODING: bool> Edges<S, A, K>
    for Check<'_, S, A, K, IS_FLOODING>
{
    #[inline(always)]
    fn listen(&self, edge: usize) -> [A::Extrinsic; K] {
        self.extrinsics(if IS_FLOODING { self.earlier } else { self.beliefs }, edge)
    }

    #[inline(always)]
    fn is_direct(&self, _edge: usize) -> bool {
        !IS_FLOODING
    }

    #[inline(always)]
    fn store(&mut self, edge: usize, beliefs: [A::Register; K], messages: [A::Register; K]) {
        self.beliefs[self.members[edge] as usize] = beliefs;
        self.messages[edge] = messages;
    }

    #[inline(always)]
    fn tell(&mut self, edge: usize, messages: [A::Register; K]) {
        let [beliefs, held] = with(self.arithmetic, self.extrinsics(self.beliefs, edge), messages);
        self.store(edge, beliefs, held);
    }
}

pub fn run<S: Simd, A: Arithmetic<S>, const K: usize>(
    simd: S,
    arithmetic: A,
    decoder: Decoder,
    graph: &Graph,
    frames: &mut dyn Frames<A::Value>,
    pulse: &Pulse,
) {
    let lanes = K * A::LANES;
    let is_flooding = decoder.schedule == Schedule::Flooding;
    // An odd number of registers, so that the rows do not compete for the same sets of the cache.
    let row_size = (graph.bits.div_ceil(A::LANES) | 1) * A::LANES;
    let mut state = State::<S, A, K> {
        simd,
        arithmetic,
        graph,
        beliefs: Aligned::zeros(K * row_size),
        earlier: Aligned::zeros(if is_flooding { K * row_size } else { 0 }),
        messages: Aligned::zeros(K * graph.members.len()),
        kept: room_for(arithmetic, graph.checks().map(<[_]>::len).max().unwrap_or(0)),
        decisions: vec![0; graph.bits],
        rows: Aligned::zeros(A::LANES * row_size),
        row_size,
    };
    let mut iterations_done = [0; MAX_FRAMES];
    let mut busy = 0u64;
    while pulse.alive() {
        let fresh = !busy;
        for register in 0..K {
            busy |= state.start(frames, register, fresh);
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
        for (lane, done) in iterations_done[..lanes].iter_mut().enumerate() {
            *done = if fresh >> lane & 1 == 1 { 1 } else { *done + 1 };
            may_go_on |= u64::from(*done < decoder.iterations) << lane;
        }
        let Verdicts { unsatisfied, not_all_zero } = state.judge(busy);
        let going_on = unsatisfied & may_go_on;
        let outcome = |lane: usize| {
            let ending = match (unsatisfied >> lane & 1, not_all_zero >> lane & 1) {
                (0, 0) => Ending::ZeroCodeword,
                (0, _) => Ending::OtherCodeword,
                _ => Ending::NoCodeword,
            };
            Outcome { ending, iterations: iterations_done[lane] }
        };
        for register in 0..K {
            state.finish(frames, register, busy & !going_on, outcome);
            if frames.revises() {
                state.revise(frames, register, going_on);
            }
        }
        busy = going_on;
    }
}

impl<S: Simd, A: Arithmetic<S>, const K: usize> State<'_, S, A, K> {
    /// Those of a set of lanes that are in one of the `K` registers.
    fn lanes_in(register: usize, set: u64) -> impl Iterator<Item = usize> {
        (register * A::LANES..(register + 1) * A::LANES).filter(move |lane| set >> lane & 1 == 1)
    }

    fn row(&mut self, lane: usize, bits: usize) -> &mut [A::Value] {
        &mut self.rows.all()[lane % A::LANES * self.row_size..][..bits]
    }

    /// Offers a register's `free` lanes to new frames, and returns those that were taken.
    fn start(&mut self, frames: &mut dyn Frames<A::Value>, register: usize, free: u64) -> u64 {
        let bits = self.graph.bits;
        let mut started = 0u64;
        for lane in Self::lanes_in(register, free) {
            if !frames.start(lane, self.row(lane, bits)) {
                break;
            }
            started |= 1 << lane;
        }
        if started == 0 {
            return 0;
        }
        if Self::lanes_in(register, !free).next().is_none() {
            self.turn::<false>(register, bits);
            return started;
        }
        let rows = self.rows.all();
        let blocks = cast_slice_mut(self.beliefs.all()).chunks_mut(BLOCK * K * A::LANES);
        for (first_bit, block) in (0..bits).step_by(BLOCK).zip(blocks) {
            for lane in Self::lanes_in(register, started) {
                let row = &rows[lane % A::LANES * self.row_size..][first_bit..bits];
                for (of_bit, &belief) in block.chunks_exact_mut(K * A::LANES).zip(row) {
                    of_bit[lane] = belief;
                }
            }
        }
        started
    }

    fn finish(
        &mut self,
        frames: &mut dyn Frames<A::Value>,
        register: usize,
        ended: u64,
        outcome: impl Fn(usize) -> Outcome,
    ) {
        let wanted = || Self::lanes_in(register, ended).map(|lane| frames.bits_wanted(lane, outcome(lane).ending));
        let most_wanted = wanted().max().unwrap_or(0);
        let is_turned = WORTH_TURNING * wanted().sum::<usize>() > A::LANES * most_wanted;
        if is_turned {
            self.turn::<true>(register, most_wanted);
        }
        for lane in Self::lanes_in(register, ended) {
            let bits = frames.bits_wanted(lane, outcome(lane).ending);
            if !is_turned {
                let of_bits = cast_slice(self.beliefs.all()).chunks_exact(K * A::LANES);
                for (belief, of_bit) in self.rows.all()[..bits].iter_mut().zip(of_bits) {
                    *belief = of_bit[lane];
                }
            }
            frames.finish(lane, self.row(if is_turned { lane } else { 0 }, bits), outcome(lane));
        }
    }

    /// Each frame's beliefs lie together meanwhile, and so stay in the cache.
    fn revise(&mut self, frames: &mut dyn Frames<A::Value>, register: usize, busy: u64) {
        let bits = self.graph.bits;
        if Self::lanes_in(register, busy).next().is_some() {
            self.turn::<true>(register, bits);
            for lane in Self::lanes_in(register, busy) {
                frames.revise(lane, self.row(lane, bits));
            }
            self.turn::<false>(register, bits);
        }
    }

    /// Copies one of the `K` registers of each of the first `bits` to the rows, or back.
    #[inline(never)]
    fn turn<const TO_ROWS: bool>(&mut self, register: usize, bits: usize) {
        apart!(self.simd, {
            let lanes = A::LANES;
            let row_size = self.row_size;
            let rows = self.rows.all();
            let squares = cast_slice_mut::<_, A::Value>(self.beliefs.all()).chunks_exact_mut(K * lanes * lanes);
            for (first_bit, of_bits) in (0..bits).step_by(lanes).zip(squares) {
                let by_bit = (&mut of_bits[register * lanes..], K * lanes);
                let by_frame = (&mut rows[first_bit..], row_size);
                let (from, to) = if TO_ROWS { (by_bit, by_frame) } else { (by_frame, by_bit) };
                copy_transposed(self.simd, lanes, from, to);
            }
        })
    }

    /// The lanes `fresh` have heard from no parity check yet.
    #[inline(never)]
    fn iterate<const IS_FLOODING: bool>(&mut self, fresh: u64) {
        apart!(self.simd, {
            let mut spoken = [A::Register::zeroed(); K];
            for (lane, flag) in cast_slice_mut::<_, A::Value>(&mut spoken).iter_mut().enumerate() {
                *flag = mask_lane(fresh >> lane & 1 == 0);
            }
            let beliefs = self.beliefs.all().as_chunks_mut::<K>().0;
            let messages = self.messages.all().as_chunks_mut::<K>().0;
            let earlier = self.earlier.all().as_chunks_mut::<K>().0;
            if IS_FLOODING {
                earlier.copy_from_slice(beliefs);
            }
            let arithmetic = self.arithmetic;
            let kept = &mut self.kept[..];
            for (members, &start) in self.graph.checks().zip(&self.graph.starts) {
                let coming = start as usize + EDGES_AHEAD..start as usize + EDGES_AHEAD + members.len();
                if let (Some(bits), Some(messages)) = (self.graph.members.get(coming.clone()), messages.get(coming)) {
                    for (&bit, message) in bits.iter().zip(messages) {
                        prefetch(self.simd, &beliefs[bit as usize]);
                        prefetch(self.simd, message);
                    }
                }
                let messages = &mut messages[start as usize..][..members.len()];
                let mut check =
                    Check::<S, A, K, IS_FLOODING> { arithmetic, members, messages, beliefs, earlier, spoken };
                update_checks(arithmetic, &mut check, &mut kept[..members.len()]);
            }
        })
    }

    /// Of the lanes `asked`.
    #[inline(never)]
    fn judge(&mut self, asked: u64) -> Verdicts {
        apart!(self.simd, {
            let arithmetic = self.arithmetic;
            let beliefs = self.beliefs.all().as_chunks::<K>().0;
            let mut failing = 0;
            for members in self.graph.checks().take(self.graph.check_count() / GLANCE) {
                let mut syndrome_bits = 0;
                for &bit in members {
                    syndrome_bits ^= ones(arithmetic, beliefs[bit as usize]);
                }
                failing |= syndrome_bits;
                if failing & asked == asked {
                    return Verdicts { unsatisfied: asked, not_all_zero: asked };
                }
            }
            let decisions = &mut self.decisions[..];
            let mut not_all_zero = 0;
            for (decision, &belief) in decisions.iter_mut().zip(beliefs) {
                *decision = ones(arithmetic, belief);
                not_all_zero |= *decision;
                failing |= undecided(arithmetic, belief);
            }
            // Zeros satisfy every parity check.
            let in_doubt = asked & not_all_zero;
            for members in self.graph.checks() {
                if failing & in_doubt == in_doubt {
                    break;
                }
                failing |= members.iter().fold(0, |sum, &bit| sum ^ decisions[bit as usize]);
            }
            Verdicts { unsatisfied: failing & asked, not_all_zero }
        })
    }
}

/// Copies a square of `side` values a side. Each of its ends is a list, and the stride from one row there to the next.
#[inline(always)]
fn copy_transposed<S: Simd, Value: bytemuck::Pod>(
    simd: S,
    side: usize,
    (from, from_stride): (&mut [Value], usize),
    (to, to_stride): (&mut [Value], usize),
) {
    if size_of::<Value>() == size_of::<f32>() {
        let side = Lanes::<S, f32>::COUNT;
        let mut square = [splat(simd, 0f32); MAX_SIDE];
        for (row, register) in square[..side].iter_mut().enumerate() {
            *register = load(simd, cast_slice(&from[row * from_stride..][..side]));
        }
        for (row, register) in transposed(square)[..side].iter().enumerate() {
            register.store(cast_slice_mut(&mut to[row * to_stride..][..side]));
        }
        return;
    }
    let from = &from[..(side - 1) * from_stride + side];
    for row in 0..side {
        for (column, value) in to[row * to_stride..][..side].iter_mut().enumerate() {
            *value = from[column * from_stride + row];
        }
    }
}
