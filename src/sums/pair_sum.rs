//! One Rayleigh sum over all pairs, fused so that no difference leaves the registers.

use crate::differences::{Rows, pairs::Pairs};
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::{Lanes, MAX_LANES, known, load, splat};
use pulp::Simd;

/// Points whose pairs with all earlier points make one strip: whole pairs of registers of any width.
const STRIP: usize = 96;
/// Numbers of the earlier points that a strip reads at a time, to keep them in the first-level cache.
const TILE: usize = 1536;

/// The points times sqrt(c), with all coordinates of one register's points together.
struct Layout<'a> {
    points: Rows<'a>,
    scale: f64,
    registers: Vec<f64>,
    /// Where `registers` is aligned to a cache line.
    start: usize,
}

impl<'a> Layout<'a> {
    #[inline(always)]
    fn new<S: Simd, const N: usize>(_: S, points: Rows<'a>, scale: f64) -> Self {
        let dim = known::<N>(points.width);
        let lanes = S::F64_LANES;
        let mut registers = vec![0.0; points.values.len() + 2 * MAX_LANES * dim];
        let start = registers.as_ptr().align_offset(64).min(MAX_LANES);
        for (out, points) in registers[start..].chunks_exact_mut(dim * lanes).zip(points.values.chunks(dim * lanes)) {
            for (lane, point) in points.chunks_exact(dim).enumerate() {
                for (axis, value) in point.iter().enumerate() {
                    out[axis * lanes + lane] = value * scale;
                }
            }
        }
        Self { points, scale, registers, start }
    }
}

/// The caller has checked that the product of two denominators is finite.
pub fn pair_sum(runner: &Runner, pairs: &Pairs, c: f64) -> Result<f64, Interrupted> {
    unrolled!(N = pairs.dim(), [1, 2, 3, 4, 6, 8, 16], sum_strips::<N>(runner, pairs, c))
}

fn sum_strips<const N: usize>(runner: &Runner, pairs: &Pairs, c: f64) -> Result<f64, Interrupted> {
    let layout = vectorized!(runner.arch, |simd| Layout::new::<_, N>(simd, pairs.points(), c.sqrt()));
    let arch = runner.arch;
    let strips = pairs.size().div_ceil(STRIP);
    let mut total = 0.0;
    runner.fold(
        strips,
        pairs.count() * pairs.dim() as f64,
        // Longest first, so that the threads finish together.
        |task, pulse| vectorized!(arch, |simd| strip::<_, N>(simd, &layout, (strips - 1 - task) * STRIP, pulse)),
        |_, part| total += part,
    )?;
    Ok(total * pairs.weight())
}

#[inline(always)]
fn strip<S: Simd, const N: usize>(simd: S, layout: &Layout, first: usize, pulse: &Pulse) -> f64 {
    let dim = known::<N>(layout.points.width);
    let lanes = S::F64_LANES;
    let end = (first + STRIP).min(layout.points.len());
    let rows: Vec<f64> = layout.points.values[first * dim..end * dim].iter().map(|x| x * layout.scale).collect();
    let registers = &layout.registers[layout.start..];
    let zero = splat(simd, 0.0);
    let one = splat(simd, 1.0);
    let mut total = 0.0;

    // Each pair of denominators waits here for the next row. Dividing at once would make one long chain of
    // dependent instructions, more than the processor can overlap.
    let tile_points = (TILE / dim).max(1).next_multiple_of(2 * MAX_LANES);
    let mut waiting = vec![[one; 2]; tile_points.min(first) / (2 * lanes)];
    for (index, tile) in registers[..first * dim].chunks(tile_points * dim).enumerate() {
        if index % 256 == 255 && !pulse.alive() {
            return 0.0;
        }
        let waiting = &mut waiting[..tile.len() / (2 * dim * lanes)];
        let mut sum = zero;
        for (index, row) in rows.chunks_exact(dim).enumerate() {
            let waited = exchange::<S, N>(simd, row, tile, waiting);
            sum = if index == 0 { zero } else { sum + waited };
        }
        for &last in &*waiting {
            sum = sum + reciprocals(last);
        }
        total += sum.sum();
    }

    let mut sum = zero;
    let positions = load(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    for point in first..end {
        for other in (first..point).step_by(lanes) {
            let others = &registers[other * dim..][..dim * lanes];
            let term = one / denominator(simd, &rows[(point - first) * dim..][..dim], others);
            sum = sum + positions.if_below(splat(simd, (point - other) as f64), term, zero);
        }
    }
    total + sum.sum()
}

/// Returns the sum of the terms that were waiting, and leaves those of another row in their place.
#[inline(always)]
fn exchange<S: Simd, const N: usize>(simd: S, row: &[f64], tile: &[f64], waiting: &mut [[Lanes<S>; 2]]) -> Lanes<S> {
    // A local copy cannot alias `waiting`, so it stays in registers.
    let copy: [f64; N] = std::array::from_fn(|axis| row[axis]);
    let row = if N == 0 { row } else { &copy };
    let mut sum = splat(simd, 0.0);
    for (others, waiting) in tile.chunks_exact(2 * row.len() * S::F64_LANES).zip(waiting) {
        let (left, right) = others.split_at(row.len() * S::F64_LANES);
        sum = sum + reciprocals(*waiting);
        *waiting = [denominator(simd, row, left), denominator(simd, row, right)];
    }
    sum
}

/// 1/a + 1/b with one division, the slowest instruction here.
#[inline(always)]
fn reciprocals<S: Simd>([a, b]: [Lanes<S>; 2]) -> Lanes<S> {
    (a + b) / (a * b)
}

#[inline(always)]
fn denominator<S: Simd>(simd: S, point: &[f64], others: &[f64]) -> Lanes<S> {
    // Two running products halve the chain of dependent multiplications.
    let one = splat(simd, 1.0);
    let mut older = one;
    let mut newer = one;
    for (&x, others) in point.iter().zip(others.chunks_exact(S::F64_LANES)) {
        let difference = splat(simd, x) - load(simd, others);
        (older, newer) = (newer, older * difference.mul_add(difference, one));
    }
    older * newer
}
