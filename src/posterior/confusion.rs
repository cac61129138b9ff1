//! Draws pairs of points in proportion to their terms in the cutoff sum: the pairs that a receiver confuses.

use crate::block::{BLOCK, Row, dot};
use crate::channel::Channel;
use crate::differences::Rows;
use crate::parallel::{Interrupted, Runner};
use crate::simd::Arch;
use pulp::Simd;

pub struct Confusions<'a> {
    points: Rows<'a>,
    channel: &'a Channel,
    c: f64,
    /// A term is weighed by both its points' entries, if there are any.
    roots: &'a [f64],
    /// The points again, in coordinate-major blocks.
    blocks: Vec<Row>,
}

impl<'a> Confusions<'a> {
    pub fn new(points: Rows<'a>, channel: &'a Channel, c: f64, roots: &'a [f64]) -> Self {
        let mut blocks = vec![Row::ZERO; points.len().div_ceil(BLOCK) * points.width];
        for (index, point) in points.iter().enumerate() {
            for (axis, &value) in point.iter().enumerate() {
                blocks[index / BLOCK * points.width + axis][index % BLOCK] = value;
            }
        }
        Self { points, channel, c, roots, blocks }
    }

    /// For each point, the sum of its terms with all other points.
    pub fn totals(&self, runner: &Runner) -> Result<Vec<f64>, Interrupted> {
        let (arch, size, ones) = (runner.arch, self.points.len(), Row([1.0; BLOCK]));
        runner.concat(size.div_ceil(16), (size * self.points.values.len()) as f64, |task, _| {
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
            (16 * task..size.min(16 * (task + 1))).map(total).collect()
        })
    }

    /// For each first point, the partner at which the running sum of its terms passes `depth`.
    pub fn partners(&self, runner: &Runner, firsts: &[i64], depths: &[f64]) -> Result<Vec<i64>, Interrupted> {
        let (arch, size) = (runner.arch, self.points.len());
        let tasks: Vec<_> = firsts.chunks(256).zip(depths.chunks(256)).collect();
        runner.concat(tasks.len(), (firsts.len().min(size) * self.points.values.len()) as f64, |task, _| {
            let mut terms = vec![Row::ZERO; size.div_ceil(BLOCK)];
            let (mut running, mut current) = (Vec::new(), None);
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
            tasks[task].0.iter().zip(tasks[task].1).map(partner).collect()
        })
    }

    /// The terms of `first` with every point; zero with itself.
    fn set_terms(&self, arch: Arch, first: usize, terms: &mut [Row]) {
        let mut squares = vec![Row::ZERO; self.channel.fades()];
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
        for (axis, (row, &own)) in block.iter().zip(point).enumerate() {
            self.channel.gather(
                simd,
                axis,
                len,
                squares,
                #[inline(always)]
                |at| (row.get(simd, at) - own) * (row.get(simd, at) - own),
            );
        }
        self.channel.terms(simd, squares, self.c, len, terms);
    }
}
