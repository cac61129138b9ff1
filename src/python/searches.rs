//! Bindings of what the searches for points and labels need.

use super::arguments::{Matrix, Vector, per_point, require, rows, stacked, values};
use super::channels::PyPairTerm;
use super::posterior::{Request, Samples, list_reception};
use super::records::{PairGradient, SwappedLabels, flat, shaped};
use super::runtime::run;
use crate::parallel::Runner;
use crate::posterior::labels::annealing::Annealing;
use crate::posterior::list::List;
use crate::sums::point_gradient::by_points;
use numpy::{PyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// Rows that each hold every label once, and their length.
fn labellings<'a>(array: &'a Matrix<u32>) -> PyResult<(&'a [u32], usize)> {
    let labels = values(array)?;
    let size = array.shape()[1];
    require(size > 1 && size.is_power_of_two() && !labels.is_empty(), "bits need a power of two of points")?;
    require(labels.iter().all(|&label| (label as usize) < size), "a label is too large")?;
    Ok((labels, size))
}

fn widened(labels: &[u32]) -> Vec<i64> {
    labels.iter().map(|&label| label.into()).collect()
}

/// For the first `count` points of each set, in units where N0 = 1.
#[pyfunction]
#[pyo3(signature = (points, sets, count, term, weights=None))]
fn pair_gradient(
    points: Matrix,
    sets: usize,
    count: usize,
    term: &PyPairTerm,
    weights: Option<Vector>,
) -> PyResult<PairGradient> {
    let py = points.py();
    let sets = stacked(&points, sets)?;
    let dim = sets[0].width;
    let term = term.of_dim(dim)?;
    require(count <= sets[0].len(), "an index is past the last point")?;
    let weights = per_point(&weights, sets[0].len())?;
    let operations = (8 * count * sets.len() * sets[0].values.len()) as f64 * term.cost() as f64;
    let of_set = |set: usize, runner: &Runner| by_points(runner, sets[set], weights, count, term);
    let gradient = run(py, None, |runner| runner.join_jobs(sets.len(), operations, of_set))?;
    Ok(PairGradient {
        sums: shaped(py, gradient.sums, [sets.len(), count]),
        by_points: shaped(py, gradient.by_points, [sets.len(), count, dim]),
    })
}

#[pyfunction]
fn anneal_labels<'py>(
    weights: Matrix<'py, f32>,
    starts: Matrix<u32>,
    temperatures: Vector,
    seed: u32,
) -> PyResult<Py<PyArray2<i64>>> {
    let py = weights.py();
    let (starts, size) = labellings(&starts)?;
    require(weights.shape() == [size, size], "there must be a weight for each pair")?;
    let annealing = Annealing { weights: values(&weights)?, size, temperatures: values(&temperatures)? };
    let labels = run(py, None, |runner| annealing.run(runner, starts, seed.into()))?;
    Ok(shaped(py, widened(&labels), [starts.len() / size, size]))
}

/// Improves each row of `starts`. Points a whole row apart share a label.
#[pyfunction]
fn swap_labels<'py>(
    points: Matrix<'py>,
    samples: Samples,
    weights: Vector,
    request: Request,
    starts: Matrix<u32>,
    passes: usize,
) -> PyResult<SwappedLabels> {
    let py = points.py();
    let points = rows(&points)?;
    let weights = values(&weights)?;
    let (starts, size) = labellings(&starts)?;
    let list = List { points, reception: list_reception(&request, &samples, points)? };
    require(weights.len() == list.reception.sent.len(), "the samples' arrays must agree")?;
    let swapped = run(py, None, |runner| {
        let columns = list.columns(runner, weights, size)?;
        let from_start =
            |start: usize, runner: &Runner| columns.improve(runner, &starts[start * size..][..size], passes);
        runner.join_jobs(starts.len() / size, (starts.len() * weights.len()) as f64, from_start)
    })?;
    Ok(SwappedLabels {
        labels: shaped(py, widened(&swapped.labels), [starts.len() / size, size]),
        losses: flat(py, swapped.losses),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(pair_gradient, module)?)?;
    module.add_function(wrap_pyfunction!(anneal_labels, module)?)?;
    module.add_function(wrap_pyfunction!(swap_labels, module)?)
}
