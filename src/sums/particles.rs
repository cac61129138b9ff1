//! An unbiased estimate of a product's cutoff sum, by sequential importance sampling over its factors.
//!
//! A particle is a difference whose later factors are still zero. Each step gives it every entry of the next
//! factor, and keeps each child with a probability that follows its term, dividing its weight by that probability.
//! Short and long differences can each carry the sum, and which does shows only at the end. So children compete
//! only within a stratum of similar length, and a pilot run tells which strata deserve more of them.

use crate::block::{BLOCK, Row};
use crate::differences::product::{Product, Table};
use crate::pair_term::PairTerm;
use crate::parallel::Pulse;
use crate::simd::Arch;
use pulp::Simd;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use std::cmp::Ordering;

/// One for zero, and a quarter of an octave of squared length for each of the rest, down from the longest.
pub const STRATA: usize = 64;
/// A factor with more differences than this is sampled too. 16 evenly spaced levels have so many.
const MAX_CHILDREN: usize = 31;
/// The share of the particles that is spread evenly over the strata, whatever the pilot said.
const DEFENSIVE_SHARE: f64 = 0.3;

#[derive(Clone, Copy)]
struct Particle {
    parent: u32,
    row: u32,
    stratum: usize,
    weight: f64,
    /// The squared length.
    energy: f64,
    /// The weight times a guess at the term that its descendants will have.
    score: f64,
}

pub struct Estimate {
    /// Of S - 1.
    pub sum: f64,
    /// For each step, the part of the sum that descends from each stratum.
    pub credits: Vec<f64>,
}

pub struct Sampler<'a> {
    product: &'a Product<'a>,
    pair_term: &'a PairTerm,
    c: f64,
    /// The squared length of each row of each table.
    energies: Vec<Vec<f64>>,
    /// For each step and rotated axis, the sum of the squared matrix entries of the later factors.
    undecided: Vec<Vec<f64>>,
    /// For each table, the running sum of the probabilities with which its rows are drawn.
    probabilities: Vec<Vec<f64>>,
    lowest_octave: u64,
}

/// Four steps for each doubling.
fn quarter_octave(energy: f64) -> u64 {
    energy.to_bits() >> 50
}

impl<'a> Sampler<'a> {
    pub fn new(product: &'a Product<'a>, matrix: &[f64], pair_term: &'a PairTerm, c: f64) -> Self {
        let energy = |table: &Table, row: usize| table.columns.iter().map(|column| column[row].powi(2)).sum();
        let energies: Vec<Vec<f64>> = product
            .tables
            .iter()
            .map(|table| (0..table.weights.len()).map(|row| energy(table, row)).collect())
            .collect();
        let later = |table: &Table| {
            matrix.chunks_exact(product.dim).map(|row| row[table.axes.end..].iter().map(|q| q * q).sum()).collect()
        };
        let probabilities = product.tables.iter().zip(&energies).map(|(table, energies)| {
            let running = table.weights.iter().zip(energies).scan(0.0, |total, (weight, &energy)| {
                *total += if energy > 0.0 { weight / (1.0 + c * energy).sqrt() } else { 0.0 };
                Some(*total)
            });
            running.collect()
        });
        let undecided = product.tables.iter().map(later).collect();
        let probabilities = probabilities.collect();
        let lowest_octave = quarter_octave(product.reach()).saturating_sub(STRATA as u64 - 2);
        Self { product, pair_term, c, energies, undecided, probabilities, lowest_octave }
    }

    /// `guide` is the sum of the `credits` of pilot runs, or empty.
    pub fn run(&self, arch: Arch, particles: usize, guide: &[f64], seed: u64, pulse: &Pulse) -> Estimate {
        let dim = self.product.dim;
        let steps = self.product.tables.len();
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut generations =
            vec![vec![Particle { parent: 0, row: 0, stratum: 0, weight: 1.0, energy: 0.0, score: 1.0 }]];
        let mut positions = vec![Row::ZERO; dim];
        let mut moved = Vec::new();
        let mut children = Vec::new();
        let mut squares = vec![Row::ZERO; self.pair_term.fades()];
        for step in (0..steps).take_while(|_| pulse.alive()) {
            children.clear();
            for (block, parents) in generations[step].chunks(BLOCK).enumerate() {
                if self.pair_term.is_slow() && !pulse.alive() {
                    break;
                }
                let family =
                    Family { step, parents, first: block * BLOCK, positions: &positions[block * dim..][..dim] };
                for choice in self.choices(step, &mut rng) {
                    vectorized!(arch, |simd| self.add_children(simd, &family, choice, &mut squares, &mut children));
                }
            }
            if step + 1 < steps {
                let shares = guide.get(step * STRATA..(step + 1) * STRATA).unwrap_or(&[0.0; STRATA]);
                let survivors = thin(&children, particles, shares, &mut rng);
                relocate(&survivors, &self.product.tables[step], &positions, &mut moved);
                std::mem::swap(&mut positions, &mut moved);
                generations.push(survivors);
            }
        }
        credit_ancestors(&generations, &children, steps)
    }

    /// Rows of the step's table, each with the weight that it stands for.
    fn choices(&self, step: usize, rng: &mut Xoshiro256PlusPlus) -> Vec<(usize, f64)> {
        let weights = self.product.tables[step].weights;
        let probabilities = &self.probabilities[step];
        if weights.len() <= MAX_CHILDREN {
            return weights.iter().copied().enumerate().collect();
        }
        let zero = weights.len() / 2;
        let stride = probabilities[probabilities.len() - 1] / (MAX_CHILDREN - 1) as f64;
        let draws = (0..MAX_CHILDREN - 1).map(|draw| {
            let target = (draw as f64 + rng.random::<f64>()) * stride;
            let row = probabilities.partition_point(|&probability| probability <= target).min(probabilities.len() - 1);
            (row, stride * (1.0 + self.c * self.energies[step][row]).sqrt())
        });
        draws.chain([(zero, weights[zero])]).collect()
    }

    #[inline(always)]
    fn add_children<S: Simd>(
        &self,
        simd: S,
        family: &Family,
        (row, share): (usize, f64),
        squares: &mut [Row],
        children: &mut Vec<Particle>,
    ) {
        let Family { step, parents, first, positions } = *family;
        let table = &self.product.tables[step];
        let start = children.len();
        let zero = table.weights.len() / 2;
        let mut densities = Row::ZERO;
        let mut terms = Row::ZERO;
        let row_energy = self.energies[step][row];
        let lowest_octave = self.lowest_octave;
        let decided_axes = table.axes.end as f64;
        // Of d and -d only one is grown: the one whose first nonzero entry is in the upper half.
        let copies_after_zero = match row.cmp(&zero) {
            Ordering::Less => 0.0,
            Ordering::Equal => 1.0,
            Ordering::Greater => 2.0,
        };
        for (index, parent) in parents.iter().enumerate() {
            let energy = parent.energy + row_energy;
            let octave = quarter_octave(energy).max(lowest_octave);
            let stratum = if energy > 0.0 { (1 + (octave - lowest_octave) as usize).min(STRATA - 1) } else { 0 };
            let copies = if parent.energy > 0.0 { 1.0 } else { copies_after_zero };
            let weight = parent.weight * share * copies;
            children.push(Particle {
                parent: (first + index) as u32,
                row: row as u32,
                stratum,
                weight,
                energy,
                score: 0.0,
            });
            densities[index] = f64::from_bits(octave << 50) / decided_axes;
        }
        // The later factors are guessed to be as dense as the stratum's earlier ones.
        for (axis, (position, column)) in positions.iter().zip(&table.columns).enumerate() {
            let shift = column[row];
            let undecided = self.undecided[step][axis];
            self.pair_term.gather(
                simd,
                axis,
                parents.len(),
                squares,
                #[inline(always)]
                |at| {
                    let z = position.get(simd, at) + shift;
                    z.mul_add(z, densities.get(simd, at) * undecided)
                },
            );
        }
        self.pair_term.terms(simd, squares, self.c, parents.len(), &mut terms);
        for (child, term) in children[start..].iter_mut().zip(terms.iter()) {
            child.score = child.weight * term;
        }
    }
}

/// One block of parents.
#[derive(Clone, Copy)]
struct Family<'a> {
    step: usize,
    parents: &'a [Particle],
    first: usize,
    positions: &'a [Row],
}

/// Keeps about `particles` children: in each stratum those above a threshold, and a systematic sample of the rest.
fn thin(children: &[Particle], particles: usize, shares: &[f64], rng: &mut Xoshiro256PlusPlus) -> Vec<Particle> {
    let mut thresholds = [f64::INFINITY; STRATA];
    let mut counts = [0.0; STRATA];
    let mut quotas = [0.0; STRATA];
    children.iter().for_each(|child| counts[child.stratum] += f64::from(child.score > 0.0));
    let occupied = counts.iter().filter(|&&count| count > 0.0).count() as f64;
    let guided: f64 = shares.iter().sum();
    for (quota, share) in quotas.iter_mut().zip(shares) {
        let share = if guided > 0.0 { share / guided } else { occupied.recip() };
        *quota = (particles as f64 * (DEFENSIVE_SHARE / occupied + (1.0 - DEFENSIVE_SHARE) * share)).max(2.0);
    }
    // Any threshold keeps the estimate unbiased; these rounds only bring the count near the quota.
    for _ in 0..3 {
        let mut below = [0.0; STRATA];
        let mut above = [0.0; STRATA];
        for child in children {
            let is_below = f64::from(child.score < thresholds[child.stratum]);
            below[child.stratum] += is_below * child.score;
            above[child.stratum] += 1.0 - is_below;
        }
        for stratum in 0..STRATA {
            let places = (quotas[stratum] - above[stratum]).max(1.0);
            thresholds[stratum] = if counts[stratum] <= quotas[stratum] { 0.0 } else { below[stratum] / places };
        }
    }
    let mut credits: [f64; STRATA] = std::array::from_fn(|_| rng.random());
    let mut survivors = Vec::with_capacity(particles + 2 * STRATA);
    for child in children.iter().filter(|child| child.score > 0.0) {
        let probability = (child.score / thresholds[child.stratum]).min(1.0);
        credits[child.stratum] += probability;
        if credits[child.stratum] >= 1.0 {
            credits[child.stratum] -= 1.0;
            survivors.push(Particle { weight: child.weight / probability, ..*child });
        }
    }
    survivors
}

fn relocate(survivors: &[Particle], table: &Table, positions: &[Row], moved: &mut Vec<Row>) {
    let dim = table.columns.len();
    moved.resize(survivors.len().div_ceil(BLOCK) * dim, Row::ZERO);
    for (axis, column) in table.columns.iter().enumerate() {
        for (block, survivors) in survivors.chunks(BLOCK).enumerate() {
            for (out, survivor) in moved[block * dim + axis].iter_mut().zip(survivors) {
                let parent = survivor.parent as usize;
                *out = positions[parent / BLOCK * dim + axis][parent % BLOCK] + column[survivor.row as usize];
            }
        }
    }
}

fn credit_ancestors(generations: &[Vec<Particle>], last: &[Particle], steps: usize) -> Estimate {
    let mut by_stratum = vec![0.0; steps * STRATA];
    let mut credits: Vec<f64> = last.iter().map(|child| child.score * f64::from(child.energy > 0.0)).collect();
    let sum = credits.iter().sum();
    let mut children = last;
    for (step, parents) in generations.iter().enumerate().rev() {
        let mut inherited = vec![0.0; parents.len()];
        for (child, credit) in children.iter().zip(&credits) {
            by_stratum[step * STRATA + child.stratum] += credit;
            // An interrupted run has no parents for its last children.
            if let Some(total) = inherited.get_mut(child.parent as usize) {
                *total += credit;
            }
        }
        children = parents;
        credits = inherited;
    }
    Estimate { sum, credits: by_stratum }
}
