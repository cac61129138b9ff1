//! Turns quasi-random digits into transmissions y = h x + z.

use crate::fades::FadeSampler;
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::random::Quantiles;
use std::sync::Mutex;

pub struct Source<'a> {
    /// Rows of 32-bit fractions: one for the point, one for each fade, and one for the noise on each coordinate.
    pub digits: &'a [u32],
    /// A row for each replicate, which takes all of `digits` with these bits flipped.
    pub shifts: &'a [u32],
    pub size: u64,
    pub noise: Quantiles<'a>,
    /// Not `Given`: those fades belong to a link's frames.
    pub fades: &'a FadeSampler,
}

/// Replicate by replicate.
pub struct Drawn {
    pub sent: Vec<i64>,
    pub fades: Vec<f64>,
    pub noise: Vec<f64>,
}

impl Source<'_> {
    pub fn width(&self) -> usize {
        1 + self.fades.digits() + self.fades.dim()
    }

    pub fn draw(&self, runner: &Runner) -> Result<Drawn, Interrupted> {
        let width = self.width();
        let dim = self.fades.dim();
        let length = self.digits.len() / width;
        let replicates = self.shifts.len() / width;
        let arch = runner.arch;
        let count = length * replicates;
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
        let width = shifts.len();
        let dim = self.fades.dim();
        let column = |at: usize| {
            let shift = shifts[at];
            self.digits.chunks_exact(width).map(move |row| row[at] ^ shift)
        };
        for (sent, digit) in sent.iter_mut().zip(column(0)) {
            *sent = ((u64::from(digit) * self.size) >> 32) as i64;
        }
        for axis in 0..dim {
            for (row, digit) in noise.chunks_exact_mut(dim).zip(column(width - dim + axis)) {
                row[axis] = self.noise.of_digit(digit);
            }
        }
        self.fades.fill_from_digits(
            fades,
            #[inline(always)]
            |fade| column(1 + fade),
        );
    }
}
