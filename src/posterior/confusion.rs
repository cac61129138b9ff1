//! The terms of a list's pairs in the cutoff sum, and draws of pairs in proportion to them: those a receiver confuses.

use crate::block::{BLOCK, Row, dot};
use crate::differences::Rows;
use crate::pair_term::PairTerm;
use crate::parallel::{Interrupted, Pulse, Runner};
use crate::simd::Arch;
use pulp::Simd;
use std::ops::Range;

/// Short enough tasks for the threads to finish together, and for Ctrl-C between them.
const POINTS_IN_A_TASK: usize = 16;
/// A partner costs a binary search, unless its first point is a new one.
const PARTNERS_IN_A_TASK: usize = 256;

pub struct Confusions<'a> {
    points: Rows<'a>,
    pair_term: &'a PairTerm,
    c: f64,
    /// A term is weighed by both its points' entries, if there are any.
    roots: &'a [f64],
    /// The points again, in coordinate-major blocks.
    blocks: Vec<Row>,
}

impl<'a> Confusions<'a> {
    pub fn new(points: Rows<'a>, pair_term: &'a PairTerm, c: f64, roots: &'a [f64]) -> Self {
        let mut blocks = vec![Row::ZERO; points.len().div_ceil(BLOCK) * points.width];
        for (index, point) in points.iter().enumerate() {
            for (axis, &value) in point.iter().enumerate() {
                blocks[index / BLOCK * points.width + axis][index % BLOCK] = value;
            }
        }
        Self { points, pair_term, c, roots, blocks }
    }

    /// For each point, the sum of its terms with all other points.
    pub fn totals(&self, runner: &Runner) -> Result<Vec<f64>, Interrupted> {
        let arch = runner.arch;
        let size = self.points.len();
        let ones = Row([1.0; BLOCK]);
        runner.concat(size.div_ceil(POINTS_IN_A_TASK), self.operations(size), |task, pulse| {
            let mut terms = vec![Row::ZERO; size.div_ceil(BLOCK)];
            let total = |first| {
                self.set_terms(arch, first, &mut terms);
                vectorized!(arch, |simd| {
                    let mut total = 0.0;
                    for row in &terms {
                        total += dot(simd, row, &ones, BLOCK);
                    }
                    total
                })
            };
            self.points_of(task).take_while(|_| self.goes_on(pulse)).map(total).collect()
        })
    }

    /// For each first point, the partner at which the running sum of its terms passes `depth`.
    pub fn partners(&self, runner: &Runner, firsts: &[i64], depths: &[f64]) -> Result<Vec<i64>, Interrupted> {
        let arch = runner.arch;
        let size = self.points.len();
        let tasks: Vec<_> = firsts.chunks(PARTNERS_IN_A_TASK).zip(depths.chunks(PARTNERS_IN_A_TASK)).collect();
        runner.concat(tasks.len(), self.operations(firsts.len().min(size)), |task, pulse| {
            let mut terms = vec![Row::ZERO; size.div_ceil(BLOCK)];
            let mut running = Vec::new();
            let mut current = None;
            let partner = |(&first, &depth): (&i64, &f64)| {
                if current.replace(first) != Some(first) {
                    self.set_terms(arch, first as usize, &mut terms);
                    running.clear();
                    running.extend(terms.iter().flat_map(|row| row.iter()).take(size).scan(0.0, |total, term| {
                        *total += term;
                        Some(*total)
                    }));
                }
                let depth = depth.min(running[size - 1].next_down()).max(0.0);
                running.partition_point(|&total| total <= depth).min(size - 1) as i64
            };
            tasks[task].0.iter().zip(tasks[task].1).take_while(|_| self.goes_on(pulse)).map(partner).collect()
        })
    }

    /// Every pair's term, as a square matrix: 1 on the diagonal, and elsewhere 0 for a term that is not above `least`.
    pub fn matrix(&self, runner: &Runner, least: f64) -> Result<Vec<f32>, Interrupted> {
        let arch = runner.arch;
        let size = self.points.len();
        runner.concat(size.div_ceil(POINTS_IN_A_TASK), self.operations(size), |task, pulse| {
            let mut terms = vec![Row::ZERO; size.div_ceil(BLOCK)];
            let mut matrix = vec![0.0; self.points_of(task).len() * size];
            let firsts = self.points_of(task).take_while(|_| self.goes_on(pulse));
            for (first, row) in firsts.zip(matrix.chunks_exact_mut(size)) {
                self.set_terms(arch, first, &mut terms);
                for (entries, terms) in row.chunks_mut(BLOCK).zip(&terms) {
                    for (entry, &term) in entries.iter_mut().zip(terms.iter()) {
                        *entry = if term > least { term as f32 } else { 0.0 };
                    }
                }
                row[first] = 1.0;
            }
            matrix
        })
    }

    fn points_of(&self, task: usize) -> Range<usize> {
        task * POINTS_IN_A_TASK..self.points.len().min((task + 1) * POINTS_IN_A_TASK)
    }

    /// For the terms of so many points with all others.
    fn operations(&self, firsts: usize) -> f64 {
        (firsts * self.points.values.len()) as f64 * self.pair_term.cost() as f64
    }

    fn goes_on(&self, pulse: &Pulse) -> bool {
        !self.pair_term.is_slow() || pulse.alive()
    }

    /// The terms of `first` with every point; zero with itself.
    fn set_terms(&self, arch: Arch, first: usize, terms: &mut [Row]) {
        let mut squares = vec![Row::ZERO; self.pair_term.fades()];
        for (index, (block, terms)) in self.blocks.chunks_exact(self.points.width).zip(&mut *terms).enumerate() {
            let len = BLOCK.min(self.points.len() - index * BLOCK);
            vectorized!(arch, |simd| self.block_terms(simd, self.points.row(first), block, len, &mut squares, terms));
            terms[len..].fill(0.0);
            for (term, root) in terms.iter_mut().zip(self.roots.iter().skip(index * BLOCK)) {
                *term *= root * self.roots[first];
            }
        }
        terms[first / BLOCK][first % BLOCK] = 0.0;
    }

    #[inline(always)]
    fn block_terms<S: Simd>(
        &self,
        simd: S,
        point: &[f64],
        block: &[Row],
        len: usize,
        squares: &mut [Row],
        terms: &mut Row,
    ) {
        for (axis, (row, &x)) in block.iter().zip(point).enumerate() {
            self.pair_term.gather(
                simd,
                axis,
                len,
                squares,
                #[inline(always)]
                |at| (row.get(simd, at) - x) * (row.get(simd, at) - x),
            );
        }
        self.pair_term.terms(simd, squares, self.c, len, terms);
    }
}
