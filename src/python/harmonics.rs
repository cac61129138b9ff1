//! Bindings of the Fourier series of the cutoff sum along a family of rotations.
//!
//! A series is a matrix: a row of the factors of cos(2kt) and, unless it is even, a row of those of sin(2kt).

use super::arguments::{Matrix, Vector, require, rows, square, values};
use super::channels::PyPairTerm;
use super::differences::PyDifferences;
use super::records::{PoleCensus, Spectra, flat, shaped};
use super::runtime::{Progress, run};
use crate::pair_term::PairTerm;
use crate::parallel::{Interrupted, Runner};
use crate::sums::fourier::{self, Series};
use crate::sums::harmonics::census::Census;
use crate::sums::harmonics::{Harmonics, MAX_SHARPNESS, RayleighTerm};
use numpy::PyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyList;

/// The sum over some differences, turned by `matrix` and then along a `generator` whose square is -I.
#[pyclass(frozen, name = "Harmonics", module = "rotacon._core")]
struct PyHarmonics {
    differences: Py<PyDifferences>,
    matrix: Option<Vec<f64>>,
    term: PairTerm,
    generator: Vec<f64>,
    even_part: bool,
}

impl PyHarmonics {
    fn run<T: Send>(
        &self,
        c: &Vector,
        errors: &Vector,
        progress: Progress,
        job: impl FnOnce(&Harmonics, &Runner) -> Result<T, Interrupted> + Send,
    ) -> PyResult<T> {
        let py = c.py();
        let source = self.differences.get();
        let term = RayleighTerm::of(&self.term);
        let term = term.ok_or_else(|| PyValueError::new_err("the term must have partial fractions"))?;
        let c = values(c)?;
        let errors = values(errors)?;
        require(!c.is_empty(), "there must be an SNR")?;
        require(errors.len() == c.len() && errors.iter().all(|&error| error > 0.0), "each SNR needs an error")?;
        require(c.iter().all(|c| (0.0..=MAX_SHARPNESS).contains(&(c * source.reach))), "the peaks are too sharp")?;
        run(py, progress, |runner| {
            let differences = &source.rotated(self.matrix.as_deref());
            let generator = &self.generator;
            job(&Harmonics { differences, term, generator, c, errors, even_part: self.even_part }, runner)
        })
    }
}

#[pymethods]
impl PyHarmonics {
    #[new]
    fn new(
        differences: Py<PyDifferences>,
        matrix: Option<Matrix>,
        term: &PyPairTerm,
        generator: Matrix,
        even_part: bool,
    ) -> PyResult<Self> {
        let source = differences.get();
        let matrix = source.matrix(&matrix)?.map(<[f64]>::to_vec);
        let term = term.of_dim(source.dim)?.clone();
        let generator = square(&generator, source.dim)?.to_vec();
        Ok(Self { differences, matrix, term, generator, even_part })
    }

    fn census(&self, c: Vector, errors: Vector, size: usize) -> PyResult<PoleCensus> {
        let Census { differences, left_over, poles, lone_poles, amplitude } =
            self.run(&c, &errors, None, |harmonics, runner| Ok(harmonics.census(runner.arch, size)))?;
        Ok(PoleCensus { differences, left_over, poles, lone_poles, amplitude })
    }

    fn spectra(&self, c: Vector, errors: Vector, batch: usize, progress: Progress) -> PyResult<Spectra> {
        let py = c.py();
        require(batch > 0, "a batch must not be empty")?;
        let spectra = self.run(&c, &errors, progress, |harmonics, runner| harmonics.spectra(runner, batch))?;
        let as_matrix = |Series { cosines, sines }| {
            let shape = [if self.even_part { 1 } else { 2 }, cosines.len()];
            shaped(py, [cosines, sines].concat(), shape)
        };
        let left_over = spectra.left_over;
        Ok(Spectra {
            series: PyList::new(py, spectra.series.into_iter().map(as_matrix))?.unbind(),
            left_over: shaped(py, left_over.differences, [left_over.weights.len(), self.differences.get().dim]),
            left_over_weights: flat(py, left_over.weights),
        })
    }
}

/// A table of angles by series.
#[pyfunction]
fn fourier_values(series: Vec<Matrix>, angles: Vector) -> PyResult<Py<PyArray2<f64>>> {
    let py = angles.py();
    let angles = values(&angles)?;
    let from_matrix = |matrix: &Matrix| {
        let coefficients = rows(matrix)?;
        require(matches!(coefficients.len(), 1 | 2), "a series has one row or two")?;
        let (cosines, sines) = coefficients.values.split_at(coefficients.width);
        Ok(Series { cosines: cosines.to_vec(), sines: sines.to_vec() })
    };
    let series = series.iter().map(from_matrix).collect::<PyResult<Vec<Series>>>()?;
    let table = run(py, None, |runner| fourier::values(runner, &series, angles))?;
    Ok(shaped(py, table, [angles.len(), series.len()]))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyHarmonics>()?;
    module.add_function(wrap_pyfunction!(fourier_values, module)?)
}
