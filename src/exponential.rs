//! exp(X) for a small skew matrix, and the adjoint of its derivative.
//!
//! An optimiser needs both at every step, and through NumPy they would take as long as the sum itself.

/// Trades the terms of Taylor's series against the squarings that undo the scaling.
const LARGEST_SCALED_NORM: f64 = 0.25;
/// A term of the series below this is lost in rounding a sum near 1.
const NEGLIGIBLE: f64 = 1e-17;

/// A skew matrix X, as a power of two times a matrix small enough for Taylor series.
pub struct Exponential {
    dim: usize,
    scaled: Vec<f64>,
    norm: f64,
    /// exp(scaled), its square, and so on up to exp(X).
    powers: Vec<Vec<f64>>,
}

fn product(left: &[f64], right: &[f64], dim: usize) -> Vec<f64> {
    fn fill<const N: usize>(left: &[f64], right: &[f64], dim: usize) -> Vec<f64> {
        let dim = crate::simd::known::<N>(dim);
        let mut out = vec![0.0; dim * dim];
        for (out, entries) in out.chunks_exact_mut(dim).zip(left.chunks_exact(dim)) {
            for (entry, row) in entries.iter().zip(right.chunks_exact(dim)) {
                out.iter_mut().zip(row).for_each(|(out, value)| *out += entry * value);
            }
        }
        out
    }
    unrolled!(N = dim, [4, 8], fill::<N>(left, right, dim))
}

pub fn transposed(matrix: &[f64], dim: usize) -> Vec<f64> {
    (0..dim).flat_map(|column| matrix[column..].iter().step_by(dim).copied()).collect()
}

/// The entries above the diagonal, row by row.
fn planes(dim: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dim).flat_map(move |row| (row + 1..dim).map(move |column| (row, column)))
}

/// The divisors 1, 2, ... of a series whose terms shrink by `norm` over each, for as long as they matter.
fn divisors(norm: f64) -> impl Iterator<Item = f64> {
    (1..).map(f64::from).scan(1.0, move |size, divisor| {
        *size *= norm / divisor;
        (*size > NEGLIGIBLE).then_some(divisor)
    })
}

impl Exponential {
    /// `angles` are the finite entries of X above its diagonal.
    pub fn new(angles: &[f64], dim: usize) -> Self {
        let length = angles.iter().map(|angle| angle * angle).sum::<f64>().sqrt();
        let halvings = (length / LARGEST_SCALED_NORM).log2().ceil().clamp(0.0, 600.0);
        let mut scaled = vec![0.0; dim * dim];
        let scale = (-halvings).exp2();
        for ((row, column), angle) in planes(dim).zip(angles) {
            scaled[row * dim + column] = angle * scale;
            scaled[column * dim + row] = -angle * scale;
        }
        let mut term = vec![0.0; dim * dim];
        term.iter_mut().step_by(dim + 1).for_each(|entry| *entry = 1.0);
        let mut sum = term.clone();
        let norm = length * scale;
        for divisor in divisors(norm) {
            term = product(&term, &scaled, dim);
            for (sum, term) in sum.iter_mut().zip(&mut term) {
                *term *= divisor.recip();
                *sum += *term;
            }
        }
        let mut powers = vec![sum];
        for last in 0..halvings as usize {
            powers.push(product(&powers[last], &powers[last], dim));
        }
        Self { dim, scaled, norm, powers }
    }

    pub fn times(&self, matrix: &[f64]) -> Vec<f64> {
        product(&self.powers[self.powers.len() - 1], matrix, self.dim)
    }

    /// The gradient by the angles, from the torque T at exp(X): the mean of exp(-sX) T exp(sX) over s in [0, 1].
    pub fn pull_back(&self, torque: &[f64]) -> Vec<f64> {
        let dim = self.dim;
        let mut term = torque.to_vec();
        let mut mean = torque.to_vec();
        for divisor in divisors(2.0 * self.norm) {
            // For skew matrices, X T is the transpose of T X.
            let turned = product(&term, &self.scaled, dim);
            let share = (divisor + 1.0).recip();
            for row in 0..dim {
                for column in 0..dim {
                    term[row * dim + column] = (turned[row * dim + column] - turned[column * dim + row]) * share;
                    mean[row * dim + column] += term[row * dim + column];
                }
            }
        }
        for power in &self.powers[..self.powers.len() - 1] {
            let second_half = product(&product(&transposed(power, dim), &mean, dim), power, dim);
            mean.iter_mut().zip(second_half).for_each(|(mean, other)| *mean = (*mean + other) / 2.0);
        }
        planes(dim).map(|(row, column)| mean[row * dim + column]).collect()
    }
}
