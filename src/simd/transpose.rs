//! Turns a square of registers, so that each lane becomes a register.

use super::{Lanes, MAX_LANES};
use pulp::Simd;

/// The `f32` lanes of the widest register.
pub const MAX_SIDE: usize = 2 * MAX_LANES;

/// As many registers count as each has lanes.
pub type Square<S> = [Lanes<S, f32>; MAX_SIDE];

/// Zipping the first half of the rows with the second, log2 of their number times, transposes them.
#[inline(always)]
pub fn transposed<S: Simd>(mut square: Square<S>) -> Square<S> {
    #[cfg(target_arch = "x86_64")]
    if let Some(set) = square[0].on::<pulp::x86::V3>() {
        return transposed_by_halves(set, square);
    }
    let side = Lanes::<S, f32>::COUNT;
    for _ in 0..side.ilog2() {
        let rows = square;
        for row in 0..side / 2 {
            square[2 * row] = zipped(rows[row], rows[side / 2 + row], 0);
            square[2 * row + 1] = zipped(rows[row], rows[side / 2 + row], side / 2);
        }
    }
    square
}

/// Lanes of `even` and of `odd` in turn, from the lane `first` of each.
#[inline(always)]
fn zipped<S: Simd>(even: Lanes<S, f32>, odd: Lanes<S, f32>, first: usize) -> Lanes<S, f32> {
    // The lanes of `odd` are numbered after those of `even`.
    let side = Lanes::<S, f32>::COUNT;
    let mut sources = [0u32; MAX_SIDE];
    for (lane, source) in sources[..side].iter_mut().enumerate() {
        *source = (lane % 2 * side + first + lane / 2) as u32;
    }
    #[cfg(target_arch = "x86_64")]
    if let Some(set) = even.on::<pulp::x86::V4>() {
        return even.with_raw(set.avx512f._mm512_permutex2var_ps(even.raw(), bytemuck::cast(sources), odd.raw()));
    }
    let mut mixed = even;
    for (value, &source) in mixed.as_mut_slice().iter_mut().zip(&sources) {
        *value = [even, odd][source as usize / side].as_slice()[source as usize % side];
    }
    mixed
}

/// AVX zips only within each half of a register. So the halves change places first, which leaves squares of four.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn transposed_by_halves<S: Simd>(set: pulp::x86::V3, mut square: Square<S>) -> Square<S> {
    let avx = set.avx;
    for row in 0..4 {
        let upper = square[row];
        let lower = square[row + 4];
        square[row] = upper.with_raw(avx._mm256_permute2f128_ps::<0x20>(upper.raw(), lower.raw()));
        square[row + 4] = upper.with_raw(avx._mm256_permute2f128_ps::<0x31>(upper.raw(), lower.raw()));
    }
    for _ in 0..2 {
        let rows = square;
        for (from, to) in [(0, 0), (1, 2), (4, 4), (5, 6)] {
            let even = rows[from];
            let odd = rows[from + 2];
            square[to] = even.with_raw(avx._mm256_unpacklo_ps(even.raw(), odd.raw()));
            square[to + 1] = even.with_raw(avx._mm256_unpackhi_ps(even.raw(), odd.raw()));
        }
    }
    square
}
