//! The cutoff sum with its derivatives by the rotation and by the entries of the factors' tables.

use crate::block::{Block, Row, registers, transform};
use crate::differences::Differences;
use crate::pair_term::PairTerm;
use crate::parallel::{Interrupted, Runner, add_into};
use crate::simd::{splat, sum_in_lanes};
use pulp::Simd;

pub struct Gradient {
    pub sum: f64,
    /// The skew matrix whose entry (i, j) is the derivative along exp(e (E_ij - E_ji)) Q.
    pub torque: Vec<f64>,
    /// The derivative by each entry of each table, the tables back to back; empty unless asked for.
    pub tables: Vec<f64>,
}

pub(super) struct Scratch {
    squares: Vec<Row>,
    /// The derivative of each weighted term by each rotated coordinate.
    pub forces: Vec<Row>,
    unrotated_forces: Vec<Row>,
    terms: Row,
}

impl Scratch {
    pub fn new(pair_term: &PairTerm, tables: usize) -> Self {
        let [squares, forces, unrotated_forces] =
            [pair_term.fades(), pair_term.dim(), tables].map(|count| vec![Row::ZERO; count]);
        Self { squares, forces, unrotated_forces, terms: Row::ZERO }
    }
}

/// `inverse`, the transposed rotation, asks for the derivatives by the tables, which must each be one axis.
pub fn gradient(
    runner: &Runner,
    differences: &Differences,
    pair_term: &PairTerm,
    c: f64,
    inverse: Option<&[f64]>,
) -> Result<Gradient, Interrupted> {
    let arch = runner.arch;
    let dim = differences.dim();
    let parts = differences.parts(2 * pair_term.cost());
    let mut offsets = vec![0];
    if let (Differences::Product(product), Some(_)) = (differences, inverse) {
        product.tables.iter().for_each(|table| offsets.push(offsets[offsets.len() - 1] + table.weights.len()));
    }
    let zero = || Gradient { sum: 0.0, torque: vec![0.0; dim * dim], tables: vec![0.0; offsets[offsets.len() - 1]] };
    let mut total = zero();
    runner.fold(
        parts,
        differences.count() * (dim * (dim + 8 * pair_term.cost())) as f64,
        |part, pulse| {
            let mut in_part = zero();
            let mut block = Block::new(dim);
            block.runs = inverse.map(|_| Vec::new());
            let mut scratch = Scratch::new(pair_term, offsets.len() - 1);
            differences.for_each_block(arch, (part, parts), block, &mut |block| {
                vectorized!(arch, |simd| {
                    in_part.sum += forces(simd, block, pair_term, c, &mut scratch);
                    add_torque(simd, block, &scratch.forces, &mut in_part.torque);
                    if let Some(inverse) = inverse {
                        transform(simd, inverse, &scratch.forces, block.len, &mut scratch.unrotated_forces);
                        add_by_table_row(block, &scratch.unrotated_forces, &offsets, &mut in_part.tables);
                    }
                });
                pulse.alive()
            });
            in_part
        },
        |_, part| {
            total.sum += part.sum;
            add_into(&mut total.torque, &part.torque);
            add_into(&mut total.tables, &part.tables);
        },
    )?;
    Ok(total)
}

/// Fills `scratch.forces` and returns the block's sum.
#[inline(always)]
pub(super) fn forces<S: Simd>(simd: S, block: &Block, pair_term: &PairTerm, c: f64, scratch: &mut Scratch) -> f64 {
    let Scratch { squares, forces, terms, .. } = scratch;
    pair_term.terms_and_forces(simd, block, c, squares, terms, forces);
    sum_in_lanes(&terms[..block.len], |term| term)
}

/// Takes the axes two by two, so that each load feeds two multiply-adds.
#[inline(always)]
fn add_torque<S: Simd>(simd: S, block: &Block, forces: &[Row], torque: &mut [f64]) {
    let z = &block.coordinates;
    let dim = forces.len();
    let couple = |first: usize| [first, (first + 1).min(dim - 1)];
    for rows in (0..dim).step_by(2) {
        for columns in (0..dim).step_by(2) {
            let [top, bottom] = couple(rows);
            let [left, right] = couple(columns);
            let mut sums = [[splat(simd, 0.0); 4]; 2];
            for pair in 0..registers::<S>(block.len) / 2 {
                for (half, sums) in sums.iter_mut().enumerate() {
                    let at = 2 * pair + half;
                    let force = [forces[top].get(simd, at), forces[bottom].get(simd, at)];
                    let position = [z[left].get(simd, at), z[right].get(simd, at)];
                    for (corner, sum) in sums.iter_mut().enumerate() {
                        *sum = force[corner / 2].mul_add(position[corner % 2], *sum);
                    }
                }
            }
            for (corner, (&even, &odd)) in sums[0].iter().zip(&sums[1]).enumerate() {
                let i = rows + corner / 2;
                let j = columns + corner % 2;
                if i != j && i.max(j) < dim {
                    let moment = (even + odd).sum();
                    torque[i * dim + j] += moment;
                    torque[j * dim + i] -= moment;
                }
            }
        }
    }
}

#[inline(always)]
fn add_by_table_row(block: &Block, forces: &[Row], offsets: &[usize], tables: &mut [f64]) {
    let last = forces.len() - 1;
    let mut start = 0;
    for run in block.runs.as_deref().unwrap_or_default().chunks_exact(forces.len() + 1) {
        let within = start..start + run[0];
        let rows = &run[1..];
        for axis in 0..last {
            tables[offsets[axis] + rows[axis]] += sum_in_lanes(&forces[axis][within.clone()], |force| force);
        }
        add_into(&mut tables[offsets[last] + rows[last]..], &forces[last][within]);
        start += run[0];
    }
}
