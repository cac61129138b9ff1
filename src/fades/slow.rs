//! The fades of a link's frames on a slow channel: one draw of L fades lasts for a frame.

use super::Independent;
use crate::random::{fill_with_patterns, make_normal};
use crate::simd::{Lanes, MAX_LANES, load, splat};
use pulp::Simd;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use std::f64::consts::LN_2;

/// The most modes of a law, whose weights are drawn on the stack.
pub const MAX_MODES: usize = 256;
/// Fades are drawn so many at a time: whole registers of any width, so that the numbers drawn do not depend on it.
const TILE: usize = 2 * MAX_LANES;

/// The joint law of a frame's fades.
pub enum WordLaw {
    /// So many fades of one law.
    Independent(Independent, usize),
    Modes(Modes),
    Listed(Listed),
}

/// The magnitudes of a sum of modes, each weighted by its mean plus a complex Gaussian of variance 1.
pub struct Modes {
    count: usize,
    /// The real and the imaginary parts of a tile of fades, by tile and mode.
    tiles: Vec<[[f32; TILE]; 2]>,
    means: Vec<[f32; 2]>,
}

impl Modes {
    /// A number is its real and its imaginary part. `modes` has a row for each fade, as long as `means`.
    pub fn new(modes: &[[f32; 2]], means: &[[f32; 2]]) -> Self {
        let count = modes.len() / means.len();
        let mut tiles = vec![[[0.0; TILE]; 2]; count.div_ceil(TILE) * means.len()];
        for (fade, row) in modes.chunks_exact(means.len()).enumerate() {
            for ([reals, imaginaries], &[real, imaginary]) in tiles[fade / TILE * means.len()..].iter_mut().zip(row) {
                reals[fade % TILE] = real;
                imaginaries[fade % TILE] = imaginary;
            }
        }
        Self { count, tiles, means: means.to_vec() }
    }

    /// Fills the start of `amplitudes`, up to the end of the last tile.
    #[inline(always)]
    fn draw<S: Simd>(&self, simd: S, rng: &mut Xoshiro256PlusPlus, amplitudes: &mut [f32]) {
        let modes = self.means.len();
        let mut normals = [0.0; 2 * MAX_MODES];
        let normals = &mut normals[..2 * modes.next_multiple_of(TILE)];
        fill_with_patterns(rng, normals);
        make_normal(simd, normals);
        let weights = &mut normals.as_chunks_mut::<2>().0[..modes];
        for (weight, mean) in weights.as_flattened_mut().iter_mut().zip(self.means.as_flattened()) {
            *weight = mean + *weight * LN_2.sqrt() as f32;
        }
        for (tile, amplitudes) in self.tiles.chunks_exact(modes).zip(amplitudes.as_chunks_mut::<TILE>().0) {
            for first in (0..TILE).step_by(Lanes::<S, f32>::COUNT) {
                let mut real = splat(simd, 0f32);
                let mut imaginary = real;
                for ([reals, imaginaries], &[weight_real, weight_imaginary]) in tile.iter().zip(&*weights) {
                    let mode = [load(simd, &reals[first..]), load(simd, &imaginaries[first..])];
                    let weight = [splat(simd, weight_real), splat(simd, weight_imaginary)];
                    real = real + (mode[0] * weight[0]).sub_product(mode[1], weight[1]);
                    imaginary = imaginary + mode[0].mul_add(weight[1], mode[1] * weight[0]);
                }
                real.mul_add(real, imaginary * imaginary).sqrt().store(&mut amplitudes[first..]);
            }
        }
    }
}

/// One of some equally likely rows of `count` amplitudes.
pub struct Listed {
    pub amplitudes: Vec<f32>,
    pub count: usize,
}

impl Listed {
    #[inline(always)]
    fn draw(&self, rng: &mut Xoshiro256PlusPlus) -> &[f32] {
        let row = rng.random_range(0..(self.amplitudes.len() / self.count) as u64) as usize;
        &self.amplitudes[row * self.count..][..self.count]
    }
}

/// A frame has S symbols, and a symbol G groups of coordinates. Group j of symbol s meets fade
/// floor((j S + s) L / (G S)).
pub struct Slow {
    pub dim: usize,
    pub symbols: usize,
    /// The coordinates in a group.
    block: usize,
    law: WordLaw,
    /// The number of the fade that is met, by group and symbol.
    met: Vec<u32>,
}

impl Slow {
    /// `None` unless L is from 1 to G S. Further fades would not be met, and the caller leaves them out.
    pub fn new(law: WordLaw, dim: usize, block: usize, symbols: usize) -> Option<Self> {
        let (&WordLaw::Independent(_, count)
        | &WordLaw::Modes(Modes { count, .. })
        | &WordLaw::Listed(Listed { count, .. })) = &law;
        let places = u64::from(u32::try_from((dim / block).checked_mul(symbols)?).ok()?);
        (1..=places).contains(&(count as u64)).then(|| {
            let met = (0..places).map(|place| (place * count as u64 / places) as u32).collect();
            Self { dim, symbols, block, law, met }
        })
    }

    /// Writes a row of `fades` for each coordinate, `padded` symbols long, and zero past the last symbol.
    #[inline(always)]
    pub fn fill_frame<S: Simd>(&self, simd: S, rng: &mut Xoshiro256PlusPlus, padded: usize, fades: &mut [f32]) {
        match &self.law {
            WordLaw::Independent(law, count) => law.fill_row(simd, rng, &mut fades[..count.next_multiple_of(TILE)]),
            WordLaw::Modes(law) => law.draw(simd, rng, fades),
            WordLaw::Listed(law) => fades[..law.count].copy_from_slice(law.draw(rng)),
        }
        // From the end, so that no fade at the start is overwritten while a group has yet to meet it.
        for (group, met) in self.met.chunks_exact(self.symbols).enumerate().rev() {
            let start = group * self.block * padded;
            for (symbol, &number) in met.iter().enumerate().rev() {
                fades[start + symbol] = fades[number as usize];
            }
            fades[start + self.symbols..start + padded].fill(0.0);
            for sharing in 1..self.block {
                fades.copy_within(start..start + padded, start + sharing * padded);
            }
        }
    }
}
