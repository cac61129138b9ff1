//! Binding of the exponential chart.

use super::arguments::{Matrix, Vector, require, square, values};
use crate::exponential::Exponential;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

#[pyclass(frozen, name = "Exponential", module = "rotacon._core")]
pub struct PyExponential(Exponential, usize);

#[pymethods]
impl PyExponential {
    #[new]
    fn new(angles: Vector, dim: usize) -> PyResult<Self> {
        let angles = values(&angles)?;
        require(dim > 0 && angles.len() == dim * (dim - 1) / 2, "there must be an angle for each plane")?;
        require(angles.iter().all(|angle| angle.abs() < 1e100), "the angles must be finite")?;
        Ok(Self(Exponential::new(angles, dim), dim))
    }

    fn times<'py>(&self, matrix: Matrix<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(self.0.times(square(&matrix, self.1)?).into_pyarray(matrix.py()))
    }

    fn pull_back<'py>(&self, torque: Matrix<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(self.0.pull_back(square(&torque, self.1)?).into_pyarray(torque.py()))
    }
}
