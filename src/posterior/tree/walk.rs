//! Visits the points of one received vector's tree that are within a limit.

use super::{Level, Order, Triangle};
use crate::elementary::normal_exp2;
use crate::posterior::farthest;
use crate::simd::{Bank, Lanes, Real, known, load, splat};
use pulp::Simd;

/// A mode of a walk: it gathers only its `Totals`.
pub const TOTALS: u8 = 0;
/// It leaves in `marginals` the sum of the likelihoods through each point of each factor.
pub const LIKELIHOODS: u8 = 1;
/// It leaves there how many points within the limit lie through each.
pub const COUNTS: u8 = 2;
/// It leaves there the least distance through each point of the top factor.
pub const DISTANCES: u8 = 3;
/// It leaves there the least distance through each point of each factor.
pub const NEAREST: u8 = 4;

/// Far beyond any limit, yet safe to add to.
pub const EXCLUDED: f64 = 1e30;

#[derive(Clone, Copy)]
struct Prefix<T, const N: usize> {
    /// The target less what the prefix gives to each row.
    rest: [T; N],
    distance: T,
    /// Its point of each level, as bit fields.
    path: u64,
}

struct Children<S: Simd, T: Real, const N: usize, const W: usize> {
    simd: S,
    first: usize,
    width: usize,
    penalties: Lanes<S, T>,
    rebate: T,
    steps: [Lanes<S, T>; N],
    /// Their coordinates less the origin's.
    offsets: [Lanes<S, T>; N],
}

impl<S: Simd, T: Real, const N: usize, const W: usize> Children<S, T, N, W> {
    /// The distance of the prefix followed by each.
    #[inline(always)]
    fn distances(&self, prefix: &Prefix<T, N>) -> Lanes<S, T> {
        let mut sum = self.penalties;
        for row in 0..known::<W>(self.width) {
            let miss = splat(self.simd, prefix.rest[(self.first + row) % N]) - self.steps[row];
            sum = miss.mul_add(miss, sum);
        }
        sum + splat(self.simd, prefix.distance - self.rebate)
    }
}

/// Over all points visited.
#[derive(Clone, Copy)]
pub struct Totals<T> {
    pub likelihood: T,
    /// Of likelihoods times distances.
    pub moment: T,
    pub nearest: T,
}

/// `N` is at least the dimension, and `W` the width of every level or 0.
pub struct Walker<'a, S: Simd, T: Real, const N: usize, const W: usize> {
    simd: S,
    order: &'a Order<T>,
    columns: [[T; N]; N],
    target: [T; N],
    /// The point from which coordinates are counted.
    pub origin: [T; N],
    /// What is taken from the distance at each level, so that the origin's can be exactly zero.
    pub rebates: Vec<T>,
    /// What each point of each level adds to a distance before all else.
    pub penalties: Vec<T>,
    /// How far below zero each level's penalties go.
    pub slacks: Vec<T>,
    pub marginals: Vec<T>,
    /// For each level and each of its rows, what each of its points gives to that row.
    steps: Vec<T>,
    step_starts: Vec<usize>,
    prefixes: Vec<Prefix<T, N>>,
    longer: Vec<Prefix<T, N>>,
    /// For each point of the last level but one, and for each register of the last level.
    gathered: Bank<S, T>,
}

const fn takes_least(mode: u8) -> bool {
    mode == DISTANCES || mode == NEAREST
}

#[inline(always)]
fn merged<S: Simd, T: Real, const MODE: u8>(left: Lanes<S, T>, right: Lanes<S, T>) -> Lanes<S, T> {
    if const { takes_least(MODE) } { left.min(right) } else { left + right }
}

#[inline(always)]
fn reduced<S: Simd, T: Real, const MODE: u8>(values: Lanes<S, T>) -> T {
    if const { takes_least(MODE) } { values.least() } else { values.sum() }
}

/// Merges `value` into the marginal of each point on a path through these levels.
#[inline(always)]
fn credit<T: Real, const MODE: u8>(levels: &[Level<T>], mut path: u64, value: T, marginals: &mut [T]) {
    for level in levels.iter().rev() {
        let slot = &mut marginals[level.start + (path & ((1 << level.path_bits) - 1)) as usize];
        *slot = if const { takes_least(MODE) } { value.min(*slot) } else { value + *slot };
        path >>= level.path_bits;
    }
}

impl<'a, S: Simd, T: Real, const N: usize, const W: usize> Walker<'a, S, T, N, W> {
    const LANES: usize = Lanes::<S, T>::COUNT;

    pub fn new(simd: S, order: &'a Order<T>) -> Self {
        let mut penalties = Vec::new();
        let mut step_starts = vec![0];
        let zero = T::zero();
        for level in &order.levels {
            penalties.extend(&level.costs);
            penalties.resize(level.start + level.size, zero);
            penalties.resize(level.start + level.padded, T::of(EXCLUDED));
            step_starts.push(step_starts[step_starts.len() - 1] + level.axes.len() * level.padded);
        }
        Self {
            simd,
            order,
            columns: [[zero; N]; N],
            target: [zero; N],
            origin: [zero; N],
            rebates: vec![zero; order.levels.len()],
            penalties,
            slacks: vec![zero; order.levels.len()],
            marginals: vec![zero; order.slots()],
            steps: vec![zero; step_starts[order.levels.len()]],
            step_starts,
            prefixes: Vec::new(),
            longer: Vec::new(),
            gathered: Bank::zeros(simd, order.slots()),
        }
    }

    /// Takes one lane of the triangle. `origin` must be set first.
    #[inline(never)]
    pub fn aim(&mut self, triangle: &Triangle<S, T>, lane: usize) {
        apart!(self.simd, {
            let simd = self.simd;
            let dim = self.order.dim.min(N);
            for (column, entries) in triangle.entries.chunks_exact(dim).take(dim).enumerate() {
                self.target[column] = triangle.target[column].as_slice()[lane];
                for (in_lane, entry) in self.columns[column].iter_mut().zip(entries).skip(column) {
                    *in_lane = entry.as_slice()[lane];
                }
            }
            for (level, &start) in self.order.levels.iter().zip(&self.step_starts) {
                for row in 0..known::<W>(level.axes.len()) {
                    for at in (0..level.padded).step_by(Self::LANES) {
                        let mut step = splat(simd, T::zero());
                        for column in 0..=row {
                            let offset = load(simd, &level.coordinates[column * level.padded + at..])
                                - splat(simd, self.origin[level.axes.start + column]);
                            step = offset.mul_add(
                                splat(simd, self.columns[level.axes.start + column][level.axes.start + row]),
                                step,
                            );
                        }
                        step.store(&mut self.steps[start + row * level.padded + at..]);
                    }
                }
            }
        })
    }

    /// What the loops over one register of a level's points need, by value.
    #[inline(always)]
    fn children(&self, depth: usize, at: usize) -> Children<S, T, N, W> {
        let simd = self.simd;
        let level = &self.order.levels[depth];
        let penalties = load(simd, &self.penalties[level.start + at..]);
        let width = known::<W>(level.axes.len());
        let mut steps = [penalties; N];
        let mut offsets = [penalties; N];
        for row in 0..width {
            steps[row] = load(simd, &self.steps[self.step_starts[depth] + row * level.padded + at..]);
            offsets[row] = load(simd, &level.coordinates[row * level.padded + at..])
                - splat(simd, self.origin[(level.axes.start + row) % N]);
        }
        Children { simd, first: level.axes.start, width, penalties, rebate: self.rebates[depth], steps, offsets }
    }

    /// The limit on a prefix of this many levels, which may yet get the rebates of those below.
    #[inline(always)]
    fn limit_at(&self, depth: usize, limit: T) -> Lanes<S, T> {
        let below = self.rebates[depth + 1..].iter().zip(&self.slacks[depth + 1..]);
        splat(self.simd, below.fold(limit, |sum, (&rebate, &slack)| sum + rebate + slack))
    }

    /// Lists the prefixes within the limit of all levels but the last two.
    #[inline(never)]
    fn grow_prefixes(&mut self, limit: T) {
        apart!(self.simd, {
            let mut prefixes = std::mem::take(&mut self.prefixes);
            let mut longer = std::mem::take(&mut self.longer);
            prefixes.clear();
            prefixes.push(Prefix { rest: self.target, distance: T::zero(), path: 0 });
            for (depth, level) in self.order.levels[..self.order.levels.len() - 2].iter().enumerate() {
                let limit = self.limit_at(depth, limit);
                let bits = level.path_bits;
                longer.clear();
                for at in (0..level.padded).step_by(Self::LANES) {
                    let children = self.children(depth, at);
                    for prefix in &prefixes {
                        let distances = children.distances(prefix);
                        let mut within = distances.below(limit);
                        while within != 0 {
                            let lane = within.trailing_zeros() as usize % Self::LANES;
                            within &= within - 1;
                            let mut rest = prefix.rest;
                            for column in 0..known::<W>(children.width) {
                                let offset = children.offsets[column].as_slice()[lane];
                                let entries = &self.columns[(children.first + column) % N];
                                rest = std::array::from_fn(|row| rest[row] - entries[row] * offset);
                            }
                            let path = prefix.path << bits | (at + lane) as u64;
                            longer.push(Prefix { rest, distance: distances.as_slice()[lane], path });
                        }
                    }
                }
                std::mem::swap(&mut prefixes, &mut longer);
            }
            self.prefixes = prefixes;
            self.longer = longer;
        })
    }

    /// Visits every point whose distance is below `limit`, and some others. `COUNTS` counts only those below it.
    pub fn walk<const MODE: u8>(&mut self, limit: T) -> Totals<T> {
        self.grow_prefixes(limit);
        if const { W != 0 && size_of::<T>() == 4 && MODE != COUNTS }
            && self.order.levels[self.order.levels.len() - 1].padded == Self::LANES
        {
            self.finish::<MODE, 1>(limit)
        } else {
            self.finish::<MODE, 0>(limit)
        }
    }

    /// Takes each prefix through the last two levels. The last has `R` registers, or any number if that is 0.
    #[inline(never)]
    fn finish<const MODE: u8, const R: usize>(&mut self, limit: T) -> Totals<T> {
        apart!(self.simd, {
            let simd = self.simd;
            let levels = &self.order.levels[..];
            let depth = self.order.levels.len() - 2;
            let level = &levels[depth];
            let last = &levels[depth + 1];
            let last_width = known::<W>(last.axes.len());
            let registers = known::<R>(last.padded / Self::LANES);
            let zero = splat(simd, T::zero());
            let bound = self.limit_at(depth, limit);
            let rebate = self.rebates[depth + 1];
            let empty = if const { takes_least(MODE) } { zero + EXCLUDED } else { zero };
            let mut total = empty;
            let mut moment = zero;
            let mut nearest = zero + EXCLUDED;
            let mut bank = std::mem::replace(&mut self.gathered, Bank::empty(simd));
            let mut gathered = bank.first(level.size + registers);
            let mut marginals = std::mem::take(&mut self.marginals);
            let by_last = MODE != TOTALS && MODE != DISTANCES;
            let by_level = MODE != TOTALS && (MODE != DISTANCES || depth == 0);
            if by_level {
                gathered.fill(empty);
            }
            marginals.fill(empty.as_slice()[0]);
            let last_steps = &self.steps[self.step_starts[depth + 1]..][..last_width * registers * Self::LANES];
            let last_penalties = &self.penalties[last.start..][..registers * Self::LANES];
            let mut rests = [zero; N];
            let mut visited = 0u64;
            for at in (0..level.padded).step_by(Self::LANES) {
                let children = self.children(depth, at);
                for prefix in &self.prefixes {
                    let distances = children.distances(prefix);
                    let mut within = distances.below(bound);
                    let bases = splat(simd, rebate) - distances;
                    if within == 0 {
                        continue;
                    }
                    visited |= u64::from(within).rotate_left(at as u32);
                    for (row, rest) in (last.axes.start..).zip(&mut rests[..last_width]) {
                        *rest = splat(simd, prefix.rest[row % N]);
                        for column in 0..known::<W>(children.width) {
                            let entry = self.columns[(children.first + column) % N][row % N];
                            *rest = rest.sub_product(children.offsets[column], splat(simd, entry));
                        }
                    }
                    let mut of_prefix = empty;
                    let mut prefix_moment = zero;
                    while within != 0 {
                        let lane = within.trailing_zeros() as usize % Self::LANES;
                        within &= within - 1;
                        let mut below = empty;
                        for register in 0..registers {
                            let mut sum = load(simd, &last_penalties[register * Self::LANES..]);
                            for (row, rest) in rests[..last_width].iter().enumerate() {
                                let steps = load(simd, &last_steps[(row * registers + register) * Self::LANES..]);
                                let miss = splat(simd, rest.as_slice()[lane]) - steps;
                                sum = miss.mul_add(miss, sum);
                            }
                            let base = splat(simd, bases.as_slice()[lane]);
                            let distance = sum - base;
                            let exponent = (base - sum).max(zero - farthest::<T>());
                            let value = match MODE {
                                DISTANCES | NEAREST => distance,
                                COUNTS => distance.if_below(splat(simd, limit), zero + 1.0, zero),
                                _ => normal_exp2(exponent),
                            };
                            if MODE == TOTALS {
                                prefix_moment = prefix_moment.sub_product(value, exponent);
                                nearest = nearest.min(distance);
                            }
                            if by_last && R != 1 {
                                let slot = level.size + register;
                                gathered.set(slot, merged::<S, T, MODE>(gathered.get(slot), value));
                            }
                            below = if R == 1 { value } else { merged::<S, T, MODE>(below, value) };
                        }
                        of_prefix = merged::<S, T, MODE>(of_prefix, below);
                        if by_level {
                            gathered.set(at + lane, merged::<S, T, MODE>(gathered.get(at + lane), below));
                        }
                    }
                    total = merged::<S, T, MODE>(total, of_prefix);
                    moment = moment + prefix_moment;
                    if MODE != TOTALS {
                        credit::<T, MODE>(
                            &levels[..depth],
                            prefix.path,
                            reduced::<S, T, MODE>(of_prefix),
                            &mut marginals,
                        );
                    }
                }
            }
            if by_level {
                for point in 0..level.size {
                    if visited >> (point % 64) & 1 == 1 {
                        marginals[level.start + point] = reduced::<S, T, MODE>(gathered.get(point));
                    }
                }
            }
            if by_last {
                for register in 0..registers {
                    let values = if R == 1 { total } else { gathered.get(level.size + register) };
                    values.store(&mut marginals[last.start + register * Self::LANES..]);
                }
            }
            self.gathered = bank;
            self.marginals = marginals;
            if MODE == NEAREST {
                nearest = total;
            }
            Totals { likelihood: total.sum(), moment: moment.sum(), nearest: nearest.least() }
        })
    }
}
