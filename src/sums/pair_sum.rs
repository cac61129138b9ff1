//! One Rayleigh sum over all pairs, fused so that no difference leaves the registers.

use crate::differences::pairs::Pairs;
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::{Lanes, MAX_LANES, known, load, splat};
use pulp::Simd;

/// Points whose pairs with all earlier points make one strip.
const STRIP: usize = 32;
/// Numbers of the earlier points that a strip reads at a time, to keep them in the first-level cache.
const TILE: usize = 2048;

/// The points times sqrt(c), twice: by rows, and by registers (all coordinates of one register's points together).
struct Layout {
    dim: usize,
    size: usize,
    rows: Vec<f64>,
    registers: Vec<f64>,
    /// Where `registers` is aligned to a cache line.
    start: usize,
}

impl Layout {
    #[inline(always)]
    fn new<S: Simd>(_: S, pairs: &Pairs, scale: f64) -> Self {
        let (dim, size, lanes) = (pairs.columns.len(), pairs.size(), S::F64_LANES);
        let mut rows = vec![0.0; (size + 1) * dim];
        let mut registers = vec![0.0; (size + 3 * MAX_LANES) * dim];
        let start = registers.as_ptr().align_offset(64).min(MAX_LANES);
        for (axis, column) in pairs.columns.iter().enumerate() {
            for (point, value) in column.iter().enumerate() {
                rows[point * dim + axis] = value * scale;
                registers[start + (point / lanes * dim + axis) * lanes + point % lanes] = value * scale;
            }
        }
        Self { dim, size, rows, registers, start }
    }
}

/// The caller has checked that the product of two denominators is finite.
pub fn pair_sum(runner: &Runner, pairs: &Pairs, c: f64) -> Result<f64, Interrupted> {
    let layout = vectorized!(runner.arch, |simd| Layout::new(simd, pairs, c.sqrt()));
    let (arch, strips, mut total) = (runner.arch, layout.size.div_ceil(STRIP), 0.0);
    runner.fold(
        strips,
        pairs.count() * layout.dim as f64,
        // Longest first, so that the threads finish together.
        |task, pulse| {
            let first = (strips - 1 - task) * STRIP;
            unrolled!(
                N = layout.dim,
                [1, 2, 3, 4, 6, 8, 16],
                vectorized!(arch, |simd| strip::<_, N>(simd, &layout, first, pulse))
            )
        },
        |_, part| total += part,
    )?;
    Ok(total * pairs.weight())
}

#[inline(always)]
fn strip<S: Simd, const N: usize>(simd: S, layout: &Layout, first: usize, pulse: &Pulse) -> f64 {
    let (dim, lanes) = (known::<N>(layout.dim), S::F64_LANES);
    let end = (first + STRIP).min(layout.size);
    let registers = &layout.registers[layout.start..];
    let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
    let mut total = 0.0;

    for (index, tile) in
        registers[..first * dim].chunks((TILE / dim).next_multiple_of(MAX_LANES).max(MAX_LANES) * dim).enumerate()
    {
        if index % 256 == 255 && !pulse.alive() {
            return 0.0;
        }
        let mut sum = zero;
        for point in (first..end).step_by(2) {
            let (upper, lower) = layout.rows[point * dim..][..2 * dim].split_at(dim);
            if point + 1 == end {
                for others in tile.chunks_exact(dim * lanes) {
                    sum = sum + one / denominator(simd, upper, others);
                }
                continue;
            }
            for others in tile.chunks_exact(dim * lanes) {
                // 1/a + 1/b with one division, the slowest instruction here.
                let (a, b) = (denominator(simd, upper, others), denominator(simd, lower, others));
                sum = sum + (a + b) / (a * b);
            }
        }
        total += sum.sum();
    }

    let (mut sum, positions) = (zero, load(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]));
    for point in first..end {
        for other in (first..point).step_by(lanes) {
            let others = &registers[other * dim..][..dim * lanes];
            let term = one / denominator(simd, &layout.rows[point * dim..][..dim], others);
            sum = sum + positions.if_below(splat(simd, (point - other) as f64), term, zero);
        }
    }
    total + sum.sum()
}

#[inline(always)]
fn denominator<S: Simd>(simd: S, point: &[f64], others: &[f64]) -> Lanes<S> {
    // Two running products halve the chain of dependent multiplications.
    let one = splat(simd, 1.0);
    let (mut older, mut newer) = (one, one);
    for (&own, others) in point.iter().zip(others.chunks_exact(S::F64_LANES)) {
        let difference = load(simd, others) - own;
        (older, newer) = (newer, older * difference.mul_add(difference, one));
    }
    older * newer
}
