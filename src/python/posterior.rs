//! Bindings of the receiver's side.

use super::arguments::{Matrix, PyChannel, Vector, indices, require, rows, values};
use super::runtime::{Progress, run};
use crate::posterior::confusion::Confusions;
use crate::posterior::llr::Demapper;
use crate::posterior::loss::{Loss, Reception};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// Three numbers for each sample; or, with `weights`, the weighted sum and its gradient.
#[pyfunction]
#[pyo3(signature = (loss, points, sent, fades, noise, weights=None))]
fn losses<'py>(
    loss: &str,
    points: Matrix<'py>,
    sent: Vector<i64>,
    fades: Matrix,
    noise: Matrix,
    weights: Option<Vector>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (py, points, fades, noise) = (points.py(), rows(&points)?, rows(&fades)?, rows(&noise)?);
    let (sent, weights) = (indices(&sent, points.len())?, weights.as_ref().map(values).transpose()?);
    let (loss, needs_labels) = match loss {
        "cm" => (Loss::SymbolEntropy, false),
        "bicm" => (Loss::BitEntropy, true),
        "ser" => (Loss::SymbolErrors, false),
        "ber" => (Loss::BitErrors, true),
        _ => return Err(PyValueError::new_err("unknown loss")),
    };
    require(
        !points.is_empty() && (!needs_labels || points.len().is_power_of_two()),
        "bits need a power of two of points",
    )?;
    let fits = [fades, noise].iter().all(|rows| rows.width == points.width && rows.len() == sent.len());
    require(fits && weights.is_none_or(|weights| weights.len() == sent.len()), "the samples' arrays must agree")?;
    let reception = Reception { points, sent, fades, noise, loss };
    let found = run(py, None, |runner| match weights {
        Some(weights) => reception.gradient(runner, weights),
        None => reception.losses(runner),
    })?;
    Ok(found.into_pyarray(py))
}

#[pyfunction]
fn llr<'py>(
    points: Matrix<'py>,
    received: Matrix,
    fades: Matrix,
    n0: Vector,
    max_log: bool,
    progress: Progress,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (py, points, received, fades, n0) =
        (points.py(), rows(&points)?, rows(&received)?, rows(&fades)?, values(&n0)?);
    require(points.len().is_power_of_two(), "bits need a power of two of points")?;
    let fits = [fades.len(), n0.len()].iter().all(|&count| count == 1 || count == received.len());
    require(fits && received.width == points.width && fades.width == points.width, "the samples' arrays must agree")?;
    Ok(run(py, progress, |runner| Demapper { points, received, fades, n0, max_log }.ratios(runner))?.into_pyarray(py))
}

#[pyfunction]
fn confusion_totals<'py>(points: Matrix<'py>, channel: &PyChannel, c: f64) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (py, points) = (points.py(), rows(&points)?);
    let channel = channel.of_dim(points.width)?;
    Ok(run(py, None, |runner| Confusions::new(points, channel, c).totals(runner))?.into_pyarray(py))
}

#[pyfunction]
fn confusion_partners<'py>(
    points: Matrix<'py>,
    channel: &PyChannel,
    c: f64,
    firsts: Vector<i64>,
    depths: Vector,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let (py, points, depths) = (points.py(), rows(&points)?, values(&depths)?);
    let (channel, firsts) = (channel.of_dim(points.width)?, indices(&firsts, points.len())?);
    Ok(run(py, None, |runner| Confusions::new(points, channel, c).partners(runner, firsts, depths))?.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(losses, module)?)?;
    module.add_function(wrap_pyfunction!(llr, module)?)?;
    module.add_function(wrap_pyfunction!(confusion_totals, module)?)?;
    module.add_function(wrap_pyfunction!(confusion_partners, module)?)
}
