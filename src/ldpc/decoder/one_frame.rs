//! Decodes one frame of a quasi-cyclic code at a time, with a layer's parity checks in the lanes of `K` registers.
//!
//! Lanes past the end of a layer repeat its first checks, so they need no mask.

use super::checks::{Edges, Kept, mask_lane, masked, ones, room_for, undecided, update_checks, with, without};
use super::plan::{Column, Layer, Plan, Port};
use super::{Arithmetic, Decoder, Ending, Frames, Outcome, Schedule};
use crate::ldpc::Graph;
use crate::ldpc::circulants::{Circulants, Run};
use crate::parallel::Pulse;
use crate::simd::Aligned;
use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut, pod_read_unaligned};
use pulp::Simd;

/// Kinds of layer, each with its own loop. The first two have neither masks nor repeats.
const LAYERED: u8 = 0;
const FLOODING: u8 = 1;
const IRREGULAR: u8 = 2;

struct State<'a, S: Simd, A: Arithmetic<S>, const K: usize> {
    simd: S,
    arithmetic: A,
    circulants: &'a Circulants,
    plan: &'a Plan,
    /// The buffers of the plan.
    beliefs: Aligned<A::Value>,
    /// `K` registers for each port.
    messages: Aligned<A::Register>,
    /// Laid out as one layer's messages: the answers of its repeats.
    waiting: Aligned<A::Register>,
    masks: Aligned<A::Register>,
    kept: Vec<Kept<S, A, K>>,
}

#[inline(always)]
fn read<Value: Pod, Register: Pod, const K: usize>(beliefs: &[Value], offset: u32) -> [Register; K] {
    let lanes = size_of::<Register>() / size_of::<Value>();
    let values = &beliefs[offset as usize..offset as usize + K * lanes];
    let mut registers = [Register::zeroed(); K];
    for register in 0..K {
        registers[register] = pod_read_unaligned(cast_slice(&values[register * lanes..][..lanes]));
    }
    registers
}

#[inline(always)]
fn write<Value: Pod, Register: Pod, const K: usize>(beliefs: &mut [Value], offset: u32, registers: [Register; K]) {
    let lanes = size_of::<Register>() / size_of::<Value>();
    let values = &mut beliefs[offset as usize..offset as usize + K * lanes];
    for register in 0..K {
        values[register * lanes..][..lanes].copy_from_slice(cast_slice(&[registers[register]]));
    }
}

/// One step of a layer.
struct Step<'a, S: Simd, A: Arithmetic<S>, const K: usize, const KIND: u8> {
    arithmetic: A,
    ports: &'a [Port],
    columns: &'a [Column],
    beliefs: &'a mut [A::Value],
    messages: &'a mut [[A::Register; K]],
    waiting: &'a mut [[A::Register; K]],
    /// From this step on.
    masks: &'a [[A::Register; K]],
}

/// Where a one is missing, its check hears a sure zero.
#[inline(always)]
fn present<S: Simd, A: Arithmetic<S>, const K: usize>(
    arithmetic: A,
    mut beliefs: [A::Register; K],
    mask: [A::Register; K],
) -> [A::Register; K] {
    let mut absent = A::Register::zeroed();
    cast_slice_mut(std::slice::from_mut(&mut absent)).fill(A::SURELY_ZERO);
    for (belief, mask) in beliefs.iter_mut().zip(mask) {
        *belief = arithmetic.xor(absent, arithmetic.and(arithmetic.xor(absent, *belief), mask));
    }
    beliefs
}

#[inline(always)]
fn deliver<S: Simd, A: Arithmetic<S>, const K: usize>(
    arithmetic: A,
    beliefs: &mut [A::Value],
    port: Port,
    message: &mut [A::Register; K],
    new: [A::Register; K],
) {
    let extrinsics = without(arithmetic, read(beliefs, port.from), *message);
    let [revised, held] = with(arithmetic, extrinsics, new);
    *message = held;
    write(beliefs, port.to, revised);
}

impl<S: Simd, A: Arithmetic<S>, const K: usize, const KIND: u8> Edges<S, A, K> for Step<'_, S, A, K, KIND> {
    #[inline(always)]
    fn listen(&self, edge: usize) -> [A::Extrinsic; K] {
        let mut beliefs = read(self.beliefs, self.ports[edge].heard);
        if KIND == IRREGULAR
            && let Some(mask) = self.columns[edge].mask
        {
            beliefs = present(self.arithmetic, beliefs, self.masks[mask]);
        }
        without(self.arithmetic, beliefs, self.messages[edge])
    }

    #[inline(always)]
    fn is_direct(&self, edge: usize) -> bool {
        KIND == LAYERED || KIND == IRREGULAR && self.columns[edge].is_direct
    }

    #[inline(always)]
    fn store(&mut self, edge: usize, beliefs: [A::Register; K], messages: [A::Register; K]) {
        self.messages[edge] = messages;
        write(self.beliefs, self.ports[edge].to, beliefs);
    }

    #[inline(always)]
    fn tell(&mut self, edge: usize, mut messages: [A::Register; K]) {
        if KIND == IRREGULAR {
            if let Some(mask) = self.columns[edge].mask {
                messages = masked(self.arithmetic, messages, self.masks[mask]);
            }
            if self.columns[edge].is_repeat {
                self.waiting[edge] = messages;
                return;
            }
        }
        deliver(self.arithmetic, self.beliefs, self.ports[edge], &mut self.messages[edge], messages);
    }
}

pub fn run<S: Simd, A: Arithmetic<S>, const K: usize>(
    simd: S,
    arithmetic: A,
    decoder: Decoder,
    (graph, circulants): (&Graph, &Circulants),
    frames: &mut dyn Frames<A::Value>,
    pulse: &Pulse,
) {
    let is_flooding = decoder.schedule == Schedule::Flooding;
    let plan = graph.plans.get(circulants, K * A::LANES, is_flooding);
    let most_columns = plan.layers.iter().map(|layer| layer.columns.len()).max().unwrap_or(0);
    let mut state = State::<S, A, K> {
        simd,
        arithmetic,
        circulants,
        plan,
        beliefs: Aligned::zeros(plan.len),
        messages: Aligned::zeros(K * plan.ports.len()),
        waiting: Aligned::zeros(K * plan.steps * most_columns),
        masks: Aligned::zeros(plan.masks.len() / A::LANES),
        kept: room_for(arithmetic, most_columns),
    };
    for (lane, &is_set) in cast_slice_mut::<_, A::Value>(state.masks.all()).iter_mut().zip(&plan.masks) {
        *lane = mask_lane(is_set);
    }
    // The places of bits that are missing keep this value.
    state.beliefs.all()[..plan.homes].fill(A::SURELY_ZERO);
    let mut row = vec![A::EVEN; graph.bits];
    while frames.start(0, &mut row) {
        state.messages.all().fill(Zeroable::zeroed());
        state.put(&row);
        let mut iterations = 0;
        let ending = loop {
            if !pulse.alive() {
                return;
            }
            state.iterate(is_flooding);
            iterations += 1;
            let ending = state.judge();
            if ending != Ending::NoCodeword || iterations >= decoder.iterations {
                break ending;
            }
            if frames.revises() {
                state.get(&mut row);
                frames.revise(0, &mut row);
                state.put(&row);
            }
        };
        let wanted = &mut row[..frames.bits_wanted(0, ending)];
        state.get(wanted);
        frames.finish(0, wanted, Outcome { ending, iterations });
    }
}

impl<S: Simd, A: Arithmetic<S>, const K: usize> State<'_, S, A, K> {
    /// A run's bits before `end`, in the two parts that its group's turn makes: each one's offset, first bit and length.
    #[inline(always)]
    fn parts(&self, run: &Run, end: usize) -> impl Iterator<Item = [usize; 3]> + use<S, A, K> {
        let size = self.circulants.size;
        let home = run.group * self.plan.stride;
        let len = run.len.min(end.saturating_sub(run.bit).div_ceil(run.stride));
        let index = (run.index + size - self.plan.turns[run.group]) % size;
        let first = len.min(size - index);
        let parts = [[home + index, run.bit, first], [home, run.bit + first * run.stride, len - first]];
        parts.into_iter().filter(|&[.., len]| len > 0)
    }

    /// Sets the beliefs at home from a `row` in the codeword's order.
    fn put(&mut self, row: &[A::Value]) {
        for run in &self.circulants.runs {
            for [offset, bit, len] in self.parts(run, row.len()) {
                let beliefs = &mut self.beliefs.all()[offset..][..len];
                if run.stride == 1 {
                    beliefs.copy_from_slice(&row[bit..][..len]);
                } else {
                    let (most, last) = row[bit..].split_at((len - 1) * run.stride);
                    for (belief, values) in beliefs.iter_mut().zip(most.chunks_exact(run.stride)) {
                        *belief = values[0];
                    }
                    beliefs[len - 1] = last[0];
                }
            }
        }
        let size = self.circulants.size;
        for home in self.beliefs.all()[..self.plan.homes].chunks_exact_mut(self.plan.stride) {
            for start in (size..home.len()).step_by(size) {
                home.copy_within(..size.min(home.len() - start), start);
            }
        }
    }

    /// The inverse of `put`, for as many bits as the `row` has.
    fn get(&mut self, row: &mut [A::Value]) {
        for run in &self.circulants.runs {
            for [offset, bit, len] in self.parts(run, row.len()) {
                let beliefs = &self.beliefs.all()[offset..][..len];
                if run.stride == 1 {
                    row[bit..][..len].copy_from_slice(beliefs);
                } else {
                    let (most, last) = row[bit..].split_at_mut((len - 1) * run.stride);
                    for (&belief, values) in beliefs.iter().zip(most.chunks_exact_mut(run.stride)) {
                        values[0] = belief;
                    }
                    last[0] = beliefs[len - 1];
                }
            }
        }
    }

    #[inline(never)]
    fn iterate(&mut self, is_flooding: bool) {
        apart!(self.simd, {
            let plan = self.plan;
            if is_flooding {
                self.beliefs.all().copy_within(..plan.homes, plan.len - plan.homes);
            }
            for layer in &plan.layers {
                match (layer.is_plain, is_flooding) {
                    (true, false) => self.update_layer::<LAYERED>(layer),
                    (true, true) => self.update_layer::<FLOODING>(layer),
                    (false, _) => self.update_layer::<IRREGULAR>(layer),
                }
            }
        })
    }

    #[inline(always)]
    fn update_layer<const KIND: u8>(&mut self, layer: &Layer) {
        let arithmetic = self.arithmetic;
        let columns = &layer.columns[..];
        let degree = columns.len();
        let beliefs = self.beliefs.all();
        let ports = &self.plan.ports[layer.ports.clone()];
        let messages = &mut self.messages.all().as_chunks_mut::<K>().0[layer.ports.clone()];
        let waiting = self.waiting.all().as_chunks_mut::<K>().0;
        let masks = self.masks.all().as_chunks::<K>().0;
        let kept = &mut self.kept[..degree];
        let size = self.circulants.size as u32;
        for step in 0..self.plan.steps {
            let first = step * degree;
            let mut edges = Step::<S, A, K, KIND> {
                arithmetic,
                ports: &ports[first..][..degree],
                columns,
                beliefs,
                messages: &mut messages[first..][..degree],
                waiting: if KIND == IRREGULAR { &mut waiting[first..][..degree] } else { &mut [] },
                masks: masks.get(step..).unwrap_or(&[]),
            };
            update_checks(arithmetic, &mut edges, kept);
        }
        for (edge, column) in columns.iter().enumerate() {
            if KIND == IRREGULAR && column.is_repeat {
                for at in (edge..ports.len()).step_by(degree) {
                    deliver(arithmetic, beliefs, ports[at], &mut messages[at], waiting[at]);
                }
            }
            // A register that is read across the end must go on with the start.
            let start: [A::Register; K] = read(beliefs, column.buffer);
            write(beliefs, column.buffer + size, start);
        }
    }

    #[inline(never)]
    fn judge(&mut self) -> Ending {
        apart!(self.simd, {
            let arithmetic = self.arithmetic;
            let plan = self.plan;
            let size = self.circulants.size;
            let beliefs = &*self.beliefs.all();
            let masks = self.masks.all().as_chunks::<K>().0;
            for layer in &plan.layers {
                for step in 0..plan.steps {
                    let mut syndrome_bits = 0;
                    for column in &layer.columns {
                        let index = column.home_turn + step * plan.width;
                        let mut belief =
                            read(beliefs, (column.home + if index < size { index } else { index - size }) as u32);
                        if let Some(mask) = column.mask {
                            belief = present(arithmetic, belief, masks[mask + step]);
                        }
                        syndrome_bits ^= ones(arithmetic, belief);
                    }
                    if syndrome_bits != 0 {
                        return Ending::NoCodeword;
                    }
                }
            }
            let mut any_one = 0;
            let mut any_undecided = 0;
            for home in beliefs[..plan.homes].chunks_exact(plan.stride) {
                for step in 0..plan.steps {
                    let belief: [A::Register; K] = read(home, (step * plan.width) as u32);
                    any_one |= ones(arithmetic, belief);
                    any_undecided |= undecided(arithmetic, belief);
                }
            }
            match (any_undecided, any_one) {
                (0, 0) => Ending::ZeroCodeword,
                (0, _) => Ending::OtherCodeword,
                _ => Ending::NoCodeword,
            }
        })
    }
}
