//! Bindings of what the searches for points and labels need.

use super::arguments::{Matrix, PyChannel, Vector, one_each, require, rows, stacked, values};
use super::posterior::{Array, Request, Samples, list_reception};
use super::runtime::run;
use crate::parallel::Runner;
use crate::posterior::labels::annealing::Annealing;
use crate::posterior::list::List;
use crate::sums::point_gradient::by_points;
use numpy::{IntoPyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// Rows that each hold every label once, and their length.
fn labellings<'a>(array: &'a Matrix<u32>) -> PyResult<(&'a [u32], usize)> {
    let (labels, size) = (values(array)?, array.shape()[1]);
    require(size > 1 && size.is_power_of_two() && !labels.is_empty(), "bits need a power of two of points")?;
    require(labels.iter().all(|&label| (label as usize) < size), "a label is too large")?;
    Ok((labels, size))
}

/// For the first `count` points of each set, in units where N0 = 1: its terms' sum, and the derivative by it.
#[pyfunction]
#[pyo3(signature = (points, sets, count, channel, weights=None))]
fn pair_gradient<'py>(
    points: Matrix<'py>,
    sets: usize,
    count: usize,
    channel: &PyChannel,
    weights: Option<Vector>,
) -> PyResult<Array<'py>> {
    let (py, sets) = (points.py(), stacked(&points, sets)?);
    let (channel, operations) =
        (channel.of_dim(sets[0].width)?, (8 * count * sets.len() * sets[0].values.len()) as f64);
    require(count <= sets[0].len(), "an index is past the last point")?;
    let weights = one_each(&weights, sets[0].len())?;
    let each = |set: usize, runner: &Runner| by_points(runner, sets[set], weights, count, channel);
    Ok(run(py, None, |runner| runner.concat_jobs(sets.len(), operations, each))?.into_pyarray(py))
}

#[pyfunction]
fn anneal_labels<'py>(
    weights: Matrix<'py, f32>,
    starts: Matrix<u32>,
    temperatures: Vector,
    seed: u32,
) -> PyResult<Array<'py, u32>> {
    let (py, (starts, size)) = (weights.py(), labellings(&starts)?);
    require(weights.shape() == [size, size], "there must be a weight for each pair")?;
    let annealing = Annealing { weights: values(&weights)?, size, temperatures: values(&temperatures)? };
    Ok(run(py, None, |runner| annealing.run(runner, starts, seed.into()))?.into_pyarray(py))
}

/// For each of `starts`: the labels after the swaps, and then their loss. Points a whole row apart share a label.
#[pyfunction]
fn swap_labels<'py>(
    points: Matrix<'py>,
    samples: Samples,
    weights: Vector,
    request: Request,
    starts: Matrix<u32>,
    passes: usize,
) -> PyResult<Array<'py>> {
    let (py, points, weights, (starts, size)) = (points.py(), rows(&points)?, values(&weights)?, labellings(&starts)?);
    let list = List { points, reception: list_reception(&request, &samples, points)? };
    require(weights.len() == list.reception.sent.len(), "the samples' arrays must agree")?;
    let found = run(py, None, |runner| {
        let columns = list.columns(runner, weights, size)?;
        let each = |start: usize, runner: &Runner| columns.improve(runner, &starts[start * size..][..size], passes);
        runner.concat_jobs(starts.len() / size, (starts.len() * weights.len()) as f64, each)
    })?;
    Ok(found.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(pair_gradient, module)?)?;
    module.add_function(wrap_pyfunction!(anneal_labels, module)?)?;
    module.add_function(wrap_pyfunction!(swap_labels, module)?)
}
