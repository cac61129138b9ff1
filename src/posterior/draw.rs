//! Turns quasi-random digits into transmissions y = h x + z.

use crate::parallel::{Interrupted, Pulse, Runner};
use std::sync::Mutex;

/// Each half of a quantile function has a parabola for each of 2^CELL_BITS cells in each of OCTAVES octaves.
pub const CELL_BITS: u32 = 5;
pub const OCTAVES: usize = 33;
pub const CELLS: usize = OCTAVES << CELL_BITS;
const UNIT: f64 = 1.0 / (1u64 << 32) as f64;
const SMALLEST: f64 = UNIT / 4.0;

/// The parabolas by the chance of a lower value, from the least up to one half; then by the chance of a higher one.
#[derive(Clone, Copy)]
pub struct Quantiles<'a>(pub &'a [[f64; 3]; 2 * CELLS]);

impl Quantiles<'_> {
    #[inline(always)]
    fn at(self, chance: f64) -> f64 {
        self.in_tail(chance.min(1.0 - chance).clamp(SMALLEST, 0.5f64.next_down()), usize::from(chance > 0.5))
    }

    /// At the middle of the 32-bit fraction's step.
    #[inline(always)]
    pub fn of_digit(self, digit: u32) -> f64 {
        let mirrored = digit as i32 ^ (digit as i32 >> 31);
        self.in_tail((f64::from(mirrored) + 0.5) * UNIT, digit as usize >> 31)
    }

    /// The lowest quantiles are the erasures, so a fade still grows with its digit.
    #[inline(always)]
    pub fn of_digit_or_erased(self, digit: u32, erasure: f64) -> f64 {
        let chance = (f64::from(digit) + 0.5) * UNIT;
        if chance > erasure { self.at((chance - erasure) * (1.0 - erasure).recip()) } else { 0.0 }
    }

    #[inline(always)]
    fn in_tail(self, tail: f64, half: usize) -> f64 {
        const SHIFT: u32 = 52 - CELL_BITS;
        // Positive numbers are ordered as their bits are.
        let bits = tail.to_bits() - SMALLEST.to_bits();
        let [constant, linear, quadratic] = self.0[(bits >> SHIFT) as usize + CELLS * half];
        let within = f64::from_bits(bits << (64 - SHIFT) >> 12 | 1f64.to_bits()) - 1.0;
        constant + within * (linear + within * quadratic)
    }
}

pub struct Source<'a> {
    /// Rows of 32-bit fractions: one for the point, one for each fade, and one for the noise on each coordinate.
    pub digits: &'a [u32],
    /// A row for each replicate, which takes all of `digits` with these bits flipped.
    pub shifts: &'a [u32],
    pub size: u64,
    pub noise: Quantiles<'a>,
    /// The amplitude of a fade that is not erased; `None` without fading.
    pub fade: Option<Quantiles<'a>>,
    pub block: usize,
    pub erasure: f64,
    pub gains: &'a [f64],
}

/// Replicate by replicate.
pub struct Drawn {
    pub sent: Vec<i64>,
    pub fades: Vec<f64>,
    pub noise: Vec<f64>,
}

impl Source<'_> {
    pub fn width(&self) -> usize {
        1 + self.gains.len() + self.fade.map_or(0, |_| self.gains.len() / self.block)
    }

    pub fn draw(&self, runner: &Runner) -> Result<Drawn, Interrupted> {
        let (width, dim) = (self.width(), self.gains.len());
        let (length, replicates) = (self.digits.len() / width, self.shifts.len() / width);
        let (arch, count) = (runner.arch, length * replicates);
        let mut all = Drawn { sent: vec![0; count], fades: vec![0.0; count * dim], noise: vec![0.0; count * dim] };
        let rows = all.fades.chunks_mut((length * dim).max(1)).zip(all.noise.chunks_mut((length * dim).max(1)));
        let parts: Vec<_> = all.sent.chunks_mut(length.max(1)).zip(rows).map(Mutex::new).collect();
        let fill = |replicate: usize, _: &Pulse| {
            let (sent, (fades, noise)) = &mut *parts[replicate].lock().expect("each part has one user");
            vectorized!(arch, |_simd| self.replicate(&self.shifts[replicate * width..][..width], sent, fades, noise));
        };
        runner.fold(parts.len(), (20 * count * width) as f64, fill, |_, ()| {})?;
        Ok(all)
    }

    #[inline(always)]
    fn replicate(&self, shifts: &[u32], sent: &mut [i64], fades: &mut [f64], noise: &mut [f64]) {
        let (width, dim) = (shifts.len(), self.gains.len());
        let column = |at: usize| {
            let shift = shifts[at];
            self.digits.chunks_exact(width).map(move |row| row[at] ^ shift)
        };
        for (sent, digit) in sent.iter_mut().zip(column(0)) {
            *sent = ((u64::from(digit) * self.size) >> 32) as i64;
        }
        for (axis, &gain) in self.gains.iter().enumerate() {
            for (row, digit) in noise.chunks_exact_mut(dim).zip(column(width - dim + axis)) {
                row[axis] = self.noise.of_digit(digit);
            }
            let rows = fades.chunks_exact_mut(dim);
            match self.fade {
                None => rows.for_each(|row| row[axis] = gain),
                Some(_) if axis % self.block != 0 => rows.for_each(|row| row[axis] = row[axis - 1]),
                Some(quantiles) if self.erasure == 0.0 => {
                    for (row, digit) in rows.zip(column(1 + axis / self.block)) {
                        row[axis] = quantiles.of_digit(digit);
                    }
                }
                Some(quantiles) => {
                    for (row, digit) in rows.zip(column(1 + axis / self.block)) {
                        row[axis] = quantiles.of_digit_or_erased(digit, self.erasure);
                    }
                }
            }
        }
    }
}
