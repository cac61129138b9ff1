//! What the kernels know of a channel: the term of a pair of points, and a sampler of fades.

use super::arguments::{Matrix, Vector, quantiles, require, rows, values};
use crate::fades::slow::{Listed, MAX_MODES, Modes, Slow, WordLaw};
use crate::fades::{FadeSampler, Given, Independent};
use crate::pair_term::{ClosedForm, Correlated, Draws, Gaussian, Law, PairTerm, Partitions};
use crate::sums::harmonics::RayleighTerm;
use numpy::{PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// With no more in a frame, one very deep fade can lose it. The table resolves those to a probability of 2^-32, and
/// Rayleigh's quicker closed form only to 2^-24.
const FEW_FADES: usize = 64;

fn are_amplitudes<T: Copy + Into<f64>>(values: &[T]) -> bool {
    values.iter().all(|&value| (0.0..f64::INFINITY).contains(&value.into()))
}

fn named_law(name: &str, parameter: f64) -> PyResult<Law> {
    match name {
        "rayleigh" => Ok(Law::Rayleigh),
        "nakagami" => Ok(Law::Nakagami(parameter)),
        "rician" => Ok(Law::Rician(parameter)),
        "fixed" => Ok(Law::Fixed),
        _ => Err(PyValueError::new_err("unknown fading law")),
    }
}

/// The term of a pair of points in the cutoff sum.
#[pyclass(frozen, name = "PairTerm", module = "rotacon._core")]
pub struct PyPairTerm(PairTerm);

#[pymethods]
impl PyPairTerm {
    /// Whether `Harmonics` takes this term.
    #[getter]
    fn has_partial_fractions(&self) -> bool {
        RayleighTerm::of(&self.0).is_some()
    }

    /// Each `block` coordinates share a fade of this law. `powers` are the coordinates' squared fixed gains.
    #[staticmethod]
    fn closed_form(law: &str, parameter: f64, block: usize, erasure: f64, powers: Vec<f64>) -> PyResult<Self> {
        let law = named_law(law, parameter)?;
        require(block > 0 && powers.len().is_multiple_of(block), "block must divide the dimension")?;
        Ok(Self(PairTerm::ClosedForm(ClosedForm { law, block, erasure, powers })))
    }

    /// Each row of `lengths` is equally likely, and says how many neighbouring coordinates meet each fade of this law.
    #[staticmethod]
    fn over_partitions(law: &str, parameter: f64, erasure: f64, lengths: Vec<Vec<usize>>) -> PyResult<Self> {
        let shape = |row: &Vec<usize>| (row.len(), row.iter().sum::<usize>());
        require(lengths.first().is_some_and(|row| !row.is_empty()), "there must be a fade")?;
        require(lengths.iter().all(|row| shape(row) == shape(&lengths[0])), "the partitions must be of one shape")?;
        require(!lengths.iter().any(|row| row.contains(&0)), "every fade must meet a coordinate")?;
        Ok(Self(PairTerm::Partitions(Partitions::new(named_law(law, parameter)?, erasure, &lengths))))
    }

    /// A mixture of correlated Gaussian fades. Each law has a probability, and a row of coefficients for D and for Q.
    #[staticmethod]
    fn correlated(block: usize, probabilities: Vec<f64>, determinants: Matrix, exponents: Matrix) -> PyResult<Self> {
        let determinants = rows(&determinants)?;
        let exponents = rows(&exponents)?;
        let width = determinants.width;
        require(block > 0 && width > 1 && width.is_power_of_two(), "there must be a coefficient for each subset")?;
        for table in [&determinants, &exponents] {
            require(table.len() == probabilities.len() && table.width == width, "there must be a row for each law")?;
            require(are_amplitudes(table.values), "the coefficients must be finite and not negative")?;
        }
        let law = |(index, &probability): (usize, &f64)| Gaussian {
            probability,
            determinant: determinants.row(index).to_vec(),
            exponent: Some(exponents.row(index).to_vec()).filter(|row| row.iter().any(|&value| value > 0.0)),
        };
        let mixture: Vec<Gaussian> = probabilities.iter().enumerate().map(law).collect();
        require(!mixture.is_empty(), "there must be a law")?;
        Ok(Self(PairTerm::Correlated(Correlated { block, groups: width.ilog2() as usize, mixture })))
    }

    /// Each row of `powers` is a draw of the squared amplitudes of all coordinates, and counts by its weight.
    #[staticmethod]
    fn over_draws(powers: Matrix, weights: Vector) -> PyResult<Self> {
        let powers = rows(&powers)?;
        require(!powers.is_empty(), "there must be a draw")?;
        require(are_amplitudes(powers.values), "the fades must be finite and not negative")?;
        let weights = values(&weights)?;
        require(weights.len() == powers.len() && are_amplitudes(weights), "there must be a weight for each draw")?;
        Ok(Self(PairTerm::OverDraws(Draws::weighted(powers.values.to_vec(), weights.to_vec()))))
    }
}

impl PyPairTerm {
    pub fn of_dim(&self, dim: usize) -> PyResult<&PairTerm> {
        require(self.0.dim() == dim, "the channel must have the points' dimension")?;
        Ok(&self.0)
    }
}

/// Where the fades of sampled transmissions and of a link's frames come from.
#[pyclass(frozen, name = "FadeSampler", module = "rotacon._core")]
pub struct PyFadeSampler(pub FadeSampler);

#[pymethods]
impl PyFadeSampler {
    /// Each coordinate always has its amplitude in `gains`.
    #[staticmethod]
    fn fixed(gains: Vector) -> PyResult<Self> {
        let gains = values(&gains)?;
        require(!gains.is_empty(), "there must be a coordinate")?;
        require(are_amplitudes(gains), "the fades must be finite and not negative")?;
        Ok(Self(FadeSampler::Fixed(gains.to_vec())))
    }

    /// Each `block` coordinates share a fade: zero with probability `erasure`, and else drawn from `quantiles`.
    #[staticmethod]
    fn independent(dim: usize, block: usize, erasure: f64, quantiles: Matrix, is_rayleigh: bool) -> PyResult<Self> {
        Ok(Self(FadeSampler::Independent(law(dim, block, erasure, &quantiles, is_rayleigh)?)))
    }

    /// A link's frame of `symbols` meets `count` such fades. They are dealt at equal steps to the first `block`
    /// coordinates of all its symbols, then to the next `block`, and so on.
    #[staticmethod]
    fn slow_independent(
        dim: usize,
        block: usize,
        erasure: f64,
        quantiles: Matrix,
        is_rayleigh: bool,
        count: usize,
        symbols: usize,
    ) -> PyResult<Self> {
        let is_rayleigh = is_rayleigh && count > FEW_FADES;
        slow(WordLaw::Independent(law(dim, block, erasure, &quantiles, is_rayleigh)?, count), dim, block, symbols)
    }

    /// The fades that are dealt are the magnitudes of `modes @ (means + w)`, for complex Gaussians w of variance 1.
    /// Each real part is followed by its imaginary part.
    #[staticmethod]
    fn slow_gaussian(
        dim: usize,
        block: usize,
        modes: Matrix<f32>,
        means: Vector<f32>,
        symbols: usize,
    ) -> PyResult<Self> {
        let width = modes.shape()[1];
        let [modes, means] = [values(&modes)?, values(&means)?];
        require(means.len() == width && width.is_multiple_of(2), "each mode must have a complex mean")?;
        require((1..=MAX_MODES).contains(&(width / 2)), "there must be from 1 to 256 modes")?;
        require(modes.iter().chain(means).all(|part| part.is_finite()), "the modes must be finite")?;
        slow(WordLaw::Modes(Modes::new(modes.as_chunks().0, means.as_chunks().0)), dim, block, symbols)
    }

    /// The fades that are dealt are a random row of `amplitudes`.
    #[staticmethod]
    fn slow_listed(dim: usize, block: usize, amplitudes: Matrix<f32>, symbols: usize) -> PyResult<Self> {
        let count = amplitudes.shape()[1];
        let amplitudes = values(&amplitudes)?;
        require(!amplitudes.is_empty(), "there must be a draw")?;
        require(are_amplitudes(amplitudes), "the fades must be finite and not negative")?;
        slow(WordLaw::Listed(Listed { amplitudes: amplitudes.to_vec(), count }), dim, block, symbols)
    }

    /// The amplitudes by frame, coordinate and symbol, for the frames of one call of `Code.failures`.
    #[staticmethod]
    fn given(amplitudes: PyReadonlyArray3<f32>) -> PyResult<Self> {
        let &[_, dim, symbols] = amplitudes.shape() else { unreachable!() };
        require(dim > 0 && symbols > 0, "there must be a coordinate and a symbol")?;
        let amplitudes = values(&amplitudes)?;
        require(are_amplitudes(amplitudes), "the fades must be finite and not negative")?;
        Ok(Self(FadeSampler::Given(Given { dim, symbols, amplitudes: amplitudes.to_vec() })))
    }
}

fn require_groups(dim: usize, block: usize) -> PyResult<()> {
    require(dim > 0, "there must be a coordinate")?;
    require(block > 0 && dim.is_multiple_of(block), "block must divide the dimension")
}

fn law(dim: usize, block: usize, erasure: f64, table: &Matrix, is_rayleigh: bool) -> PyResult<Independent> {
    require_groups(dim, block)?;
    require((0.0..=1.0).contains(&erasure), "erasure must be a probability")?;
    Ok(Independent { dim, block, erasure, table: Box::new(*quantiles(table)?.0), is_rayleigh })
}

fn slow(law: WordLaw, dim: usize, block: usize, symbols: usize) -> PyResult<PyFadeSampler> {
    require_groups(dim, block)?;
    let slow = Slow::new(law, dim, block, symbols)
        .ok_or_else(|| PyValueError::new_err("a frame must have a fade, and at most one for each of its groups"))?;
    Ok(PyFadeSampler(FadeSampler::Slow(slow)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyPairTerm>()?;
    module.add_class::<PyFadeSampler>()
}
