//! The cutoff sum S - 1 for every rotation of a list at every SNR of a list.

use super::{pair_sum::pair_sum, rational};
use crate::block::{Block, Row, dot, norms, registers, transform};
use crate::channel::Channel;
use crate::differences::{Differences, Rows, pairs::Pairs};
use crate::parallel::{Interrupted, Pulse, Runner, add_into};
use crate::simd::{Arch, splat};
use pulp::Simd;
use std::ops::Range;

/// The most SNRs, and about the most cells, that one task takes.
const TILE_SNRS: usize = 256;
const TILE_CELLS: usize = 1024;

#[derive(Clone, Copy)]
pub enum Turns<'a> {
    Identity,
    /// cos(t) I + sin(t) A for each angle t, which is exp(tA) when A^2 = -I.
    Family {
        generator: &'a [f64],
        angles: &'a [f64],
    },
    /// One flattened matrix a row.
    Matrices(Rows<'a>),
}

impl Turns<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Identity => 1,
            Self::Family { angles, .. } => angles.len(),
            Self::Matrices(matrices) => matrices.len(),
        }
    }

    fn matrix(&self, turn: usize, dim: usize) -> Option<Vec<f64>> {
        match self {
            Self::Identity => None,
            Self::Family { generator, angles } => {
                let (sin, cos) = angles[turn].sin_cos();
                let mut matrix: Vec<f64> = generator.iter().map(|entry| sin * entry).collect();
                matrix.iter_mut().step_by(dim + 1).for_each(|entry| *entry += cos);
                Some(matrix)
            }
            Self::Matrices(matrices) => Some(matrices.row(turn).to_vec()),
        }
    }
}

pub struct Grid<'a> {
    pub differences: &'a Differences<'a>,
    pub channel: &'a Channel,
    pub turns: Turns<'a>,
    /// 1 / (4 N0) for each SNR.
    pub c: &'a [f64],
    /// Each coordinate is moved outwards by this share of its difference's length. The result is then a
    /// lower bound for all rotations within that distance.
    pub slack: f64,
}

struct Scratch {
    turned: Vec<Row>,
    squares: Vec<Row>,
    margins: Row,
    terms: Row,
}

impl Grid<'_> {
    /// Row-major, turns by SNRs.
    pub fn sums(&self, runner: &Runner) -> Result<Vec<f64>, Interrupted> {
        let (turns, snrs) = (self.turns.len(), self.c.len());
        if turns * snrs == 0 {
            return Ok(Vec::new());
        }
        if let Some(pairs) = self.suits_fused_sums() {
            return self.fused_sums(runner, pairs);
        }
        let tile_snrs = snrs.min(TILE_SNRS);
        let tile_turns = (TILE_CELLS / tile_snrs).min(turns);
        let parts = self.differences.parts(tile_turns * tile_snrs);
        let across = snrs.div_ceil(tile_snrs);
        let tile_of = |task: usize| {
            let (turn, snr) = (task / parts / across * tile_turns, task / parts % across * tile_snrs);
            (turn..turns.min(turn + tile_turns), snr..snrs.min(snr + tile_snrs))
        };
        let (arch, mut totals) = (runner.arch, vec![0.0; turns * snrs]);
        runner.fold(
            turns.div_ceil(tile_turns) * across * parts,
            self.differences.count() * (self.differences.dim() * (turns * snrs + 2)) as f64,
            |task, pulse| self.tile(arch, (task % parts, parts), tile_of(task), pulse),
            |task, sums| {
                let (tile_turns, tile_snrs) = tile_of(task);
                for (turn, sums) in tile_turns.zip(sums.chunks_exact(tile_snrs.len())) {
                    add_into(&mut totals[turn * snrs + tile_snrs.start..], sums);
                }
            },
        )?;
        Ok(totals)
    }

    /// With one or two SNRs there is little to share, and turning the points costs less than turning their pairs.
    fn suits_fused_sums(&self) -> Option<&Pairs<'_>> {
        let Differences::Pairs(pairs) = self.differences else { return None };
        let fits = |&c: &f64| rational::safe_run(self.channel.fades(), c * pairs.reach(), 1.0) >= 2;
        let pays = matches!(self.turns, Turns::Identity) || pairs.size() >= 256;
        let is_plain = self.channel.is_rational() && self.channel.block == 1 && self.slack == 0.0;
        (self.c.len() <= 2 && pays && is_plain && self.c.iter().all(fits)).then_some(pairs)
    }

    fn fused_sums(&self, runner: &Runner, pairs: &Pairs) -> Result<Vec<f64>, Interrupted> {
        let (arch, turns) = (runner.arch, self.turns.len());
        let sums = |runner: &Runner, turn: usize| -> Result<Vec<f64>, Interrupted> {
            let turned = Pairs::new(pairs.points(), self.turns.matrix(turn, pairs.dim()).as_deref(), pairs.reach());
            self.c.iter().map(|&c| pair_sum(runner, &turned, c)).collect()
        };
        if turns == 1 {
            return sums(runner, 0);
        }
        runner.concat(turns, pairs.count() * (turns * pairs.dim()) as f64, |turn, pulse| {
            sums(&Runner { arch, threads: 1, poll: &|_| pulse.alive() }, turn).unwrap_or_default()
        })
    }

    fn tile(
        &self,
        arch: Arch,
        part: (usize, usize),
        (turns, snrs): (Range<usize>, Range<usize>),
        pulse: &Pulse,
    ) -> Vec<f64> {
        let (dim, fades, c) = (self.differences.dim(), self.channel.fades(), &self.c[snrs]);
        let s: Vec<f64> = c.iter().map(|c| c.recip()).collect();
        let reach = self.differences.reach() * (1.0 + self.slack * (dim as f64).sqrt()).powi(2);
        let run = s.iter().map(|&s| rational::safe_run(fades, reach, s)).min().unwrap_or(0);
        let is_rational = self.channel.is_rational() && run > 0;
        let sines: Vec<(f64, f64)> = match self.turns {
            Turns::Family { angles, .. } => angles[turns.clone()].iter().map(|t| t.sin_cos()).collect(),
            _ => vec![(0.0, 1.0); turns.len()],
        };
        let turned = vec![Row::ZERO; if matches!(self.turns, Turns::Identity) { 0 } else { dim }];
        let mut scratch = Scratch { turned, squares: vec![Row::ZERO; fades], margins: Row::ZERO, terms: Row::ZERO };
        let (mut sums, mut blocks) = (vec![0.0; turns.len() * c.len()], 0);
        let poll_every = (4096 / (sums.len() * dim)).max(1);
        self.differences.for_each_block(arch, part, Block::new(dim), &mut |block| {
            vectorized!(arch, |simd| self.prepare(simd, block, &mut scratch));
            for ((turn, &sine), out) in turns.clone().zip(&sines).zip(sums.chunks_exact_mut(c.len())) {
                vectorized!(arch, |simd| self.square(simd, block, turn, sine, &mut scratch));
                let Scratch { squares, terms, .. } = &mut scratch;
                if is_rational {
                    unrolled!(
                        N = fades,
                        [2, 4, 8],
                        vectorized!(arch, |simd| rational::add_sums::<_, N>(simd, block, squares, &s, run, out))
                    );
                    continue;
                }
                vectorized!(arch, |simd| for (&c, out) in c.iter().zip(out) {
                    self.channel.terms(simd, squares, c, block.len, terms);
                    *out += dot(simd, terms, &block.weights, block.len);
                });
            }
            blocks += 1;
            blocks % poll_every != 0 || pulse.alive()
        });
        if is_rational {
            let scales: Vec<f64> = s.iter().map(|s| s.powi(fades as i32)).collect();
            sums.iter_mut().zip(scales.iter().cycle()).for_each(|(sum, scale)| *sum *= scale);
        }
        sums
    }

    /// What all turns of a block share.
    #[inline(always)]
    fn prepare<S: Simd>(&self, simd: S, block: &Block, scratch: &mut Scratch) {
        if let Turns::Family { generator, .. } = self.turns {
            transform(simd, generator, &block.coordinates, block.len, &mut scratch.turned);
        }
        if self.slack > 0.0 {
            for at in 0..registers::<S>(block.len) {
                scratch.margins.set(at, norms(simd, &block.coordinates, at) * self.slack);
            }
        }
    }

    #[inline(always)]
    fn square<S: Simd>(&self, simd: S, block: &Block, turn: usize, (sin, cos): (f64, f64), scratch: &mut Scratch) {
        let Scratch { turned, squares, margins, .. } = scratch;
        if let Turns::Matrices(matrices) = self.turns {
            transform(simd, matrices.row(turn), &block.coordinates, block.len, turned);
        }
        let (is_family, has_slack) = (matches!(self.turns, Turns::Family { .. }), self.slack > 0.0);
        for (axis, plain) in block.coordinates.iter().enumerate() {
            let turned = turned.get(axis).unwrap_or(plain);
            self.channel.gather(
                simd,
                axis,
                block.len,
                squares,
                #[inline(always)]
                |at| {
                    let mut z = turned.get(simd, at);
                    if is_family {
                        z = z.mul_add(splat(simd, sin), plain.get(simd, at) * cos);
                    }
                    if has_slack {
                        z = z.abs() + margins.get(simd, at);
                    }
                    z * z
                },
            );
        }
    }
}
