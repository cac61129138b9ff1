//! Arrays on their way in from Python.

use crate::differences::Rows;
use crate::random::Quantiles;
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
pub fn per_point<'a>(array: &'a Option<Vector>, count: usize) -> PyResult<&'a [f64]> {
    let numbers = array.as_ref().map(values).transpose()?;
    require(numbers.is_none_or(|numbers| numbers.len() == count), "there must be a number for each point")?;
    Ok(numbers.unwrap_or_default())
}

pub fn indices<'a>(array: &'a Vector<i64>, size: usize) -> PyResult<&'a [i64]> {
    let indices = values(array)?;
    require(indices.iter().all(|&index| (index as usize) < size), "an index is past the last point")?;
    Ok(indices)
}

pub fn quantiles<'a>(table: &'a Matrix) -> PyResult<Quantiles<'a>> {
    let cells = values(table)?.as_chunks().0.try_into();
    cells.map(Quantiles).map_err(|_| PyValueError::new_err("a table of quantiles has the wrong size"))
}
