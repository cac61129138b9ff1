//! Arrays and channels on their way in from Python.

use crate::channel::{Channel, Law};
use crate::differences::Rows;
use numpy::ndarray::Dimension;
use numpy::{Element, PyReadonlyArray, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub type Vector<'py, T = f64> = PyReadonlyArray1<'py, T>;
pub type Matrix<'py, T = f64> = PyReadonlyArray2<'py, T>;

pub fn require(holds: bool, rule: &'static str) -> PyResult<()> {
    if holds { Ok(()) } else { Err(PyValueError::new_err(rule)) }
}

pub fn values<'a, T: Element, D: Dimension>(array: &'a PyReadonlyArray<T, D>) -> PyResult<&'a [T]> {
    // `as_slice` takes Fortran order too, which would read a matrix transposed.
    require(array.is_c_contiguous(), "arrays must be in C order")?;
    Ok(array.as_slice()?)
}

pub fn rows<'a>(array: &'a Matrix) -> PyResult<Rows<'a>> {
    require(array.shape()[1] > 0, "rows must not be empty")?;
    Ok(Rows { values: values(array)?, width: array.shape()[1] })
}

/// Sets of points, all of one size, that lie one below the other.
pub fn stacked<'a>(array: &'a Matrix, sets: usize) -> PyResult<Vec<Rows<'a>>> {
    let Rows { values, width } = rows(array)?;
    require(sets > 0 && !values.is_empty() && array.shape()[0].is_multiple_of(sets), "the sets must be of one size")?;
    Ok(values.chunks(values.len() / sets).map(|values| Rows { values, width }).collect())
}

pub fn square<'a>(array: &'a Matrix, dim: usize) -> PyResult<&'a [f64]> {
    require(array.shape() == [dim, dim], "the matrix must have the points' dimension")?;
    values(array)
}

/// A number for each of `count` points; empty if none are given.
pub fn one_each<'a>(array: &'a Option<Vector>, count: usize) -> PyResult<&'a [f64]> {
    let found = array.as_ref().map(values).transpose()?;
    require(found.is_none_or(|found| found.len() == count), "there must be a number for each point")?;
    Ok(found.unwrap_or_default())
}

pub fn indices<'a>(array: &'a Vector<i64>, size: usize) -> PyResult<&'a [i64]> {
    let indices = values(array)?;
    require(indices.iter().all(|&index| (index as usize) < size), "an index is past the last point")?;
    Ok(indices)
}

#[pyclass(frozen, name = "Channel", module = "rotacon._core")]
pub struct PyChannel(Channel);

#[pymethods]
impl PyChannel {
    #[new]
    fn new(law: &str, parameter: f64, block: usize, erasure: f64, powers: Vec<f64>) -> PyResult<Self> {
        let law = match law {
            "rayleigh" => Law::Rayleigh,
            "nakagami" => Law::Nakagami(parameter),
            "rician" => Law::Rician(parameter),
            "fixed" => Law::Fixed,
            _ => return Err(PyValueError::new_err("unknown fading law")),
        };
        require(block > 0 && powers.len().is_multiple_of(block), "block must divide the dimension")?;
        Ok(Self(Channel { law, block, erasure, powers }))
    }
}

impl PyChannel {
    pub fn of_dim(&self, dim: usize) -> PyResult<&Channel> {
        require(self.0.powers.len() == dim, "the channel must have the points' dimension")?;
        Ok(&self.0)
    }
}
