//! The check-node update, on `K` registers of parity checks at once. Two hide the latency of each.

use super::Arithmetic;
use bytemuck::{Pod, Zeroable};
use pulp::Simd;

/// The edges of the parity checks.
pub trait Edges<S: Simd, A: Arithmetic<S>, const K: usize> {
    /// What the checks hear along this edge.
    fn listen(&self, edge: usize) -> [A::Extrinsic; K];
    /// Whether the answers along this edge go to the very beliefs that were heard.
    fn is_direct(&self, edge: usize) -> bool;
    /// If so, these are the new beliefs and the messages as they hold them.
    fn store(&mut self, edge: usize, beliefs: [A::Register; K], messages: [A::Register; K]);
    /// If not, these are the answers.
    fn tell(&mut self, edge: usize, messages: [A::Register; K]);
}

/// What is kept of an edge until it is answered.
pub struct Kept<S: Simd, A: Arithmetic<S>, const K: usize> {
    extrinsics: [A::Extrinsic; K],
    heard: [A::Heard; K],
}

/// Room for so many edges.
pub fn room_for<S: Simd, A: Arithmetic<S>, const K: usize>(arithmetic: A, edges: usize) -> Vec<Kept<S, A, K>> {
    let extrinsic = arithmetic.without(Zeroable::zeroed(), Zeroable::zeroed());
    let heard = arithmetic.hear(&mut arithmetic.nothing_heard(), extrinsic);
    (0..edges).map(|_| Kept { extrinsics: [extrinsic; K], heard: [heard; K] }).collect()
}

/// `kept` has an entry for each edge.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "only with one index does the compiler drop the checks of bounds")]
pub fn update_checks<S: Simd, A: Arithmetic<S>, const K: usize>(
    arithmetic: A,
    edges: &mut impl Edges<S, A, K>,
    kept: &mut [Kept<S, A, K>],
) {
    let mut summaries = [arithmetic.nothing_heard(); K];
    for edge in 0..kept.len() {
        let extrinsics = edges.listen(edge);
        for register in 0..K {
            kept[edge].extrinsics[register] = extrinsics[register];
            kept[edge].heard[register] = arithmetic.hear(&mut summaries[register], extrinsics[register]);
        }
    }
    for summary in &mut summaries {
        *summary = arithmetic.conclude(*summary);
    }
    for turn in 0..kept.len() {
        let edge = if A::ANSWERS_BACKWARDS { kept.len() - 1 - turn } else { turn };
        let Kept { extrinsics, heard } = kept[edge];
        let mut messages = [A::Register::zeroed(); K];
        if edges.is_direct(edge) {
            let mut beliefs = messages;
            for register in 0..K {
                [beliefs[register], messages[register]] =
                    arithmetic.answer_with(&mut summaries[register], extrinsics[register], heard[register]);
            }
            edges.store(edge, beliefs, messages);
        } else {
            for register in 0..K {
                messages[register] = arithmetic.answer(&mut summaries[register], extrinsics[register], heard[register]);
            }
            edges.tell(edge, messages);
        }
    }
}

/// `Arithmetic::without` on each register.
#[inline(always)]
pub fn without<S: Simd, A: Arithmetic<S>, const K: usize>(
    arithmetic: A,
    beliefs: [A::Register; K],
    messages: [A::Register; K],
) -> [A::Extrinsic; K] {
    let mut extrinsics = [arithmetic.without(beliefs[0], messages[0]); K];
    for register in 1..K {
        extrinsics[register] = arithmetic.without(beliefs[register], messages[register]);
    }
    extrinsics
}

/// `Arithmetic::with` on each register.
#[inline(always)]
pub fn with<S: Simd, A: Arithmetic<S>, const K: usize>(
    arithmetic: A,
    extrinsics: [A::Extrinsic; K],
    mut messages: [A::Register; K],
) -> [[A::Register; K]; 2] {
    let mut beliefs = messages;
    for register in 0..K {
        [beliefs[register], messages[register]] = arithmetic.with(extrinsics[register], messages[register]);
    }
    [beliefs, messages]
}

/// Zero in the lanes where `mask` is, and unchanged where all its bits are set.
#[inline(always)]
pub fn masked<S: Simd, A: Arithmetic<S>, const K: usize>(
    arithmetic: A,
    mut registers: [A::Register; K],
    mask: [A::Register; K],
) -> [A::Register; K] {
    for register in 0..K {
        registers[register] = arithmetic.and(registers[register], mask[register]);
    }
    registers
}

/// A lane of a mask.
#[inline(always)]
pub fn mask_lane<Value: Pod>(is_set: bool) -> Value {
    let mut lane = Value::zeroed();
    bytemuck::bytes_of_mut(&mut lane).fill(if is_set { u8::MAX } else { 0 });
    lane
}

/// The lanes where the bit is likelier 1.
#[inline(always)]
pub fn ones<S: Simd, A: Arithmetic<S>, const K: usize>(arithmetic: A, beliefs: [A::Register; K]) -> u64 {
    let mut lanes = 0;
    for (register, &belief) in beliefs.iter().enumerate() {
        lanes |= arithmetic.ones(belief) << (register * A::LANES);
    }
    lanes
}

/// Those where it is undecided.
#[inline(always)]
pub fn undecided<S: Simd, A: Arithmetic<S>, const K: usize>(arithmetic: A, beliefs: [A::Register; K]) -> u64 {
    let mut lanes = 0;
    for (register, &belief) in beliefs.iter().enumerate() {
        lanes |= arithmetic.undecided(belief) << (register * A::LANES);
    }
    lanes
}
