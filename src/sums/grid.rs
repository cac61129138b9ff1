//! The cutoff sum S - 1 for every rotation of a list at every SNR of a list.

use super::method::{Method, Precision};
use super::{
    pair_sum::pair_sum,
    polynomial::{Squares, digits},
};
use crate::block::{Block, Row, norms, registers, transform};
use crate::differences::{Differences, Rows, pairs::Pairs};
use crate::pair_term::{ClosedForm, PairTerm};
use crate::parallel::{Interrupted, Pulse, Runner, add_into};
use crate::simd::{Arch, splat};
use pulp::Simd;
use std::ops::Range;

/// The most SNRs in a task. More would share the multiplying out further, but leave fewer tasks for the threads.
const TILE_SNRS: usize = 256;
/// About the most turns times SNRs in a task. More would share each block further, but delay Ctrl-C.
const TILE_CELLS: usize = 1024;
/// Blocks times cells times coordinates. Trades the cost of reading the clock against the delay of Ctrl-C.
const WORK_BETWEEN_POLLS: usize = 4096;
/// The fused sum multiplies two denominators, and with so many decimal digits in each that stays finite.
const FUSED_DIGITS: f64 = 125.0;
/// From so many points on, turning them and summing in one pass beats turning their differences.
const FUSED_TURNED_POINTS: usize = 256;
/// Differences enough for the padding of their last block not to matter.
const LONG_PART: f64 = 8192.0;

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
    pub pair_term: &'a PairTerm,
    pub turns: Turns<'a>,
    /// 1 / (4 N0) for each SNR.
    pub c: &'a [f64],
    /// Each coordinate is moved outwards by this share of its difference's length. The result is then a
    /// lower bound for all rotations within that distance.
    pub slack: f64,
    pub precision: Precision,
}

struct Scratch {
    turned: Vec<Row>,
    squares: Vec<Row>,
    margins: Row,
}

impl Grid<'_> {
    /// Row-major, turns by SNRs.
    pub fn sums(&self, runner: &Runner) -> Result<Vec<f64>, Interrupted> {
        let turns = self.turns.len();
        let snrs = self.c.len();
        if turns * snrs == 0 {
            return Ok(Vec::new());
        }
        if let Some(pairs) = self.suits_fused_sums() {
            return self.fused_sums(runner, pairs);
        }
        // A task polls between blocks, so a costly term takes smaller tiles.
        let cost = self.pair_term.cost();
        let tile_cells = (TILE_CELLS / cost).max(1);
        let tile_snrs = snrs.min(TILE_SNRS).min(tile_cells);
        let tile_turns = (tile_cells / tile_snrs).min(turns);
        let across = snrs.div_ceil(tile_snrs);
        // Each part ends in a slower, padded block. Many tiles keep the threads busy with fewer parts.
        let tiles = turns.div_ceil(tile_turns) * across;
        let most = self.differences.parts(tile_turns * tile_snrs * cost);
        let parts = most.div_ceil(tiles).max((self.differences.count() * cost as f64 / LONG_PART) as usize).min(most);
        let tile_of = |task: usize| {
            let turn = task / parts / across * tile_turns;
            let snr = task / parts % across * tile_snrs;
            (turn..turns.min(turn + tile_turns), snr..snrs.min(snr + tile_snrs))
        };
        let dim = self.differences.dim();
        let terms = self.differences.count() * turns as f64;
        let reach = self.differences.reach() * (1.0 + self.slack * (dim as f64).sqrt()).powi(2);
        let methods: Vec<Method> =
            self.c.chunks(tile_snrs).map(|c| Method::new(self.pair_term, c, reach, terms, self.precision)).collect();
        let arch = runner.arch;
        let mut totals = vec![0.0; turns * snrs];
        runner.fold(
            tiles * parts,
            self.differences.count() * (dim * (turns * snrs * cost + 2)) as f64,
            |task, pulse| self.tile(arch, &methods[task / parts % across], (task % parts, parts), tile_of(task), pulse),
            |task, sums| {
                let (tile_turns, tile_snrs) = tile_of(task);
                for (turn, sums) in tile_turns.zip(sums.chunks_exact(tile_snrs.len())) {
                    add_into(&mut totals[turn * snrs + tile_snrs.start..], sums);
                }
            },
        )?;
        // Only the weights of many repeated points can overflow.
        if self.precision == Precision::Single && !totals.iter().all(|total| total.is_finite()) {
            return Grid { precision: Precision::Double, ..*self }.sums(runner);
        }
        Ok(totals)
    }

    /// With one or two SNRs there is little to share, and turning the points costs less than turning their pairs.
    fn suits_fused_sums(&self) -> Option<&Pairs<'_>> {
        let Differences::Pairs(pairs) = self.differences else { return None };
        let fits = |&c: &f64| digits(self.pair_term.fades(), pairs.reach(), c) <= FUSED_DIGITS;
        let pays = matches!(self.turns, Turns::Identity) || pairs.size() >= FUSED_TURNED_POINTS;
        let is_plain =
            self.pair_term.closed_form().is_some_and(|form| form.is_rational() && form.block == 1) && self.slack == 0.0;
        (self.c.len() <= 2 && pays && pairs.weights.is_empty() && is_plain && self.c.iter().all(fits)).then_some(pairs)
    }

    fn fused_sums(&self, runner: &Runner, pairs: &Pairs) -> Result<Vec<f64>, Interrupted> {
        let arch = runner.arch;
        let turns = self.turns.len();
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
        method: &Method,
        part: (usize, usize),
        (turns, snrs): (Range<usize>, Range<usize>),
        pulse: &Pulse,
    ) -> Vec<f64> {
        let dim = self.differences.dim();
        let fades = self.pair_term.fades();
        let mut room = method.workspace();
        let sines: Vec<(f64, f64)> = match self.turns {
            Turns::Family { angles, .. } => angles[turns.clone()].iter().map(|t| t.sin_cos()).collect(),
            _ => vec![(0.0, 1.0); turns.len()],
        };
        let turned = vec![Row::ZERO; if matches!(self.turns, Turns::Identity) { 0 } else { dim }];
        let mut scratch = Scratch { turned, squares: vec![Row::ZERO; fades], margins: Row::ZERO };
        let mut sums = vec![0.0; turns.len() * snrs.len()];
        let mut blocks = 0;
        let is_plain = self.slack == 0.0 && self.pair_term.closed_form().is_some_and(ClosedForm::has_plain_squares);
        let turns_on_the_way = is_plain && method.multiplies_out() && matches!(self.turns, Turns::Family { .. });
        let poll_every = (WORK_BETWEEN_POLLS / (sums.len() * dim * self.pair_term.cost())).max(1);
        self.differences.for_each_block(arch, part, Block::new(dim), &mut |block| {
            vectorized!(arch, |simd| self.prepare(simd, block, &mut scratch));
            for ((turn, &(sin, cos)), out) in turns.clone().zip(&sines).zip(sums.chunks_exact_mut(snrs.len())) {
                let squares = if turns_on_the_way {
                    Squares::Turning { plain: &block.coordinates, turned: &scratch.turned, sin, cos }
                } else {
                    vectorized!(arch, |simd| self.square(simd, block, turn, (sin, cos), &mut scratch));
                    Squares::Listed(&scratch.squares)
                };
                method.add_sums(arch, block, squares, &mut room, out);
            }
            blocks += 1;
            blocks % poll_every != 0 || pulse.alive()
        });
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
        let is_family = matches!(self.turns, Turns::Family { .. });
        let has_slack = self.slack > 0.0;
        for (axis, plain) in block.coordinates.iter().enumerate() {
            let turned = turned.get(axis).unwrap_or(plain);
            self.pair_term.gather(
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
