//! Bindings of the receiver's side.

use super::arguments::{Matrix, Vector, indices, per_point, quantiles, require, rows, square, stacked, values};
use super::channels::{PyFadeSampler, PyPairTerm};
use super::records::{LossGradient, Transmissions, flat, shaped};
use super::runtime::{Progress, run};
use crate::differences::Rows;
use crate::fades::FadeSampler;
use crate::parallel::Runner;
use crate::posterior::confusion::Confusions;
use crate::posterior::draw::Source;
use crate::posterior::list::{List, Weighing};
use crate::posterior::llr::Demapper;
use crate::posterior::tree::{MAX_DIM, Received, Tree};
use crate::posterior::{Loss, Reception};
use numpy::{IntoPyArray, PyArray1, PyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;
/// The labels sent, the fades and the noise.
pub type Samples<'py> = (Vector<'py, i64>, Matrix<'py>, Matrix<'py>);
/// The loss, the margin, whether to work in `f64`, and the costs of points that are not equally likely.
pub type Request<'py> = (String, f64, bool, Option<Vector<'py>>);

pub fn list_reception<'a>(request: &'a Request, samples: &'a Samples, points: Rows) -> PyResult<Reception<'a>> {
    reception(request, samples, (points.len(), points.len()), points.width)
}

fn reception<'a>(
    (loss, margin, is_precise, costs): &'a Request,
    samples: &'a Samples,
    (size, cost_count): (usize, usize),
    dim: usize,
) -> PyResult<Reception<'a>> {
    let loss = match loss.as_str() {
        "symbol entropy" => Loss::SymbolEntropy,
        "bit entropy" => Loss::BitEntropy,
        "symbol errors" => Loss::SymbolErrors,
        "bit errors" => Loss::BitErrors,
        _ => return Err(PyValueError::new_err("unknown loss")),
    };
    require(
        (2..1 << 31).contains(&size) && samples.0.len()? < 1 << 31,
        "the points or samples are too few or too many",
    )?;
    require(!loss.needs_bits() || size.is_power_of_two(), "bits need a power of two of points")?;
    let sent = indices(&samples.0, size)?;
    let fades = rows(&samples.1)?;
    let noise = rows(&samples.2)?;
    let fits = [fades, noise].iter().all(|rows| rows.width == dim && rows.len() == sent.len());
    require(fits, "the samples' arrays must agree")?;
    Ok(Reception {
        sent,
        fades,
        noise,
        loss,
        margin: *margin,
        is_precise: *is_precise,
        costs: per_point(costs, cost_count)?,
    })
}

pub fn tree<'a>(factors: &'a [Matrix], matrix: &'a Matrix) -> PyResult<(Tree<'a>, usize)> {
    let factors = factors.iter().map(rows).collect::<PyResult<Vec<Rows>>>()?;
    let width = factors.iter().map(|rows| rows.width).sum();
    let size = factors.iter().fold(1, |size: usize, rows| size.saturating_mul(rows.len()));
    require(factors.len() > 1 && width <= MAX_DIM && (1..1 << 31).contains(&size), "these factors make no tree")?;
    Ok((Tree { factors, matrix: Rows { values: square(matrix, width)?, width } }, size))
}

/// Each sample's loss, times "one", its "density", or one over its "overlap".
#[pyfunction]
fn list_losses<'py>(request: Request, points: Matrix<'py>, samples: Samples, weighing: &str) -> PyResult<Array<'py>> {
    let py = points.py();
    let points = rows(&points)?;
    let list = List { points, reception: list_reception(&request, &samples, points)? };
    let weighing = match weighing {
        "one" => Weighing::One,
        "density" => Weighing::Density,
        "overlap" => Weighing::OverOverlap,
        _ => return Err(PyValueError::new_err("unknown weighing")),
    };
    Ok(run(py, None, |runner| list.losses(runner, weighing))?.into_pyarray(py))
}

/// `points` holds `sets` sets of one size, one below the other.
#[pyfunction]
fn list_gradient<'py>(
    request: Request,
    points: Matrix<'py>,
    sets: usize,
    samples: Samples,
    weights: Vector,
) -> PyResult<LossGradient> {
    let py = points.py();
    let sets = stacked(&points, sets)?;
    let weights = values(&weights)?;
    let reception = list_reception(&request, &samples, sets[0])?;
    require(weights.len() == reception.sent.len(), "the samples' arrays must agree")?;
    let operations = (8 * weights.len() * sets.len() * sets[0].values.len()) as f64;
    let of_set = |set: usize, runner: &Runner| List { points: sets[set], reception }.gradient(runner, weights);
    let gradient = run(py, None, |runner| runner.join_jobs(sets.len(), operations, of_set))?;
    Ok(LossGradient {
        losses: flat(py, gradient.losses),
        by_points: shaped(py, gradient.by_points, [sets.len(), sets[0].len(), sets[0].width]),
        by_log_probabilities: shaped(py, gradient.by_log_probabilities, [sets.len(), reception.costs.len()]),
    })
}

#[pyfunction]
fn tree_losses<'py>(
    request: Request,
    factors: Vec<Matrix>,
    matrix: Matrix<'py>,
    samples: Samples,
    progress: Progress,
) -> PyResult<Array<'py>> {
    let py = matrix.py();
    let (tree, size) = tree(&factors, &matrix)?;
    let reception = reception(&request, &samples, (size, tree.factors.iter().map(Rows::len).sum()), tree.matrix.width)?;
    Ok(run(py, progress, |runner| tree.losses(runner, &reception))?.into_pyarray(py))
}

#[pyfunction]
fn tree_llr<'py>(
    factors: Vec<Matrix>,
    matrix: Matrix<'py>,
    vectors: Matrix,
    fades: Matrix,
    max_log: bool,
    costs: Option<Vector>,
    progress: Progress,
) -> PyResult<Array<'py>> {
    let py = matrix.py();
    let (tree, size) = tree(&factors, &matrix)?;
    let vectors = rows(&vectors)?;
    let fades = rows(&fades)?;
    require(
        size.is_power_of_two() && tree.factors.iter().all(|rows| rows.len() > 1),
        "bits need a power of two of points",
    )?;
    let fits = [vectors, fades].iter().all(|rows| rows.width == tree.matrix.width && rows.len() == vectors.len());
    require(fits, "the samples' arrays must agree")?;
    let costs = per_point(&costs, tree.factors.iter().map(Rows::len).sum())?;
    Ok(run(py, progress, |runner| tree.llrs(runner, &Received { vectors, fades, max_log, costs }))?.into_pyarray(py))
}

/// Each row of `shifts` makes a replicate of all the `digits`. `noise` is a table of quantiles.
#[pyfunction]
fn draw(
    digits: Matrix<u32>,
    shifts: Matrix<u32>,
    size: u32,
    fades: &PyFadeSampler,
    noise: Matrix,
) -> PyResult<Transmissions> {
    let py = digits.py();
    let fades = &fades.0;
    require(!matches!(fades, FadeSampler::Given(_) | FadeSampler::Slow(_)), "these fades serve only a link")?;
    let source = Source {
        digits: values(&digits)?,
        shifts: values(&shifts)?,
        size: size.into(),
        noise: quantiles(&noise)?,
        fades,
    };
    let fits = [source.digits, source.shifts].iter().all(|all| all.len().is_multiple_of(source.width()));
    require(fits, "there must be a digit for the point, each fade and each coordinate")?;
    let drawn = run(py, None, |runner| source.draw(runner))?;
    let shape = [drawn.sent.len(), fades.dim()];
    Ok(Transmissions {
        sent: flat(py, drawn.sent),
        fades: shaped(py, drawn.fades, shape),
        noise: shaped(py, drawn.noise, shape),
    })
}

#[pyfunction]
fn llr<'py>(
    points: Matrix<'py>,
    received: Matrix,
    fades: Matrix,
    n0: Vector,
    max_log: bool,
    known: (Option<Matrix>, Option<Vector>),
    progress: Progress,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let py = points.py();
    let points = rows(&points)?;
    let received = rows(&received)?;
    let fades = rows(&fades)?;
    let n0 = values(&n0)?;
    require(points.len().is_power_of_two(), "bits need a power of two of points")?;
    let fits = [fades.len(), n0.len()].iter().all(|&count| count == 1 || count == received.len());
    require(fits && received.width == points.width && fades.width == points.width, "the samples' arrays must agree")?;
    let priors = known.0.as_ref().map(rows).transpose()?;
    let shape = (received.len(), points.len().ilog2() as usize);
    require(priors.is_none_or(|rows| (rows.len(), rows.width) == shape), "there must be a prior for each bit")?;
    let demapper = Demapper { points, received, fades, n0, max_log, priors, costs: per_point(&known.1, points.len())? };
    Ok(run(py, progress, |runner| demapper.llrs(runner))?.into_pyarray(py))
}

#[pyfunction]
fn confusion_totals<'py>(
    points: Matrix<'py>,
    term: &PyPairTerm,
    c: f64,
    roots: Option<Vector>,
    progress: Progress,
) -> PyResult<Array<'py>> {
    let py = points.py();
    let points = rows(&points)?;
    let term = term.of_dim(points.width)?;
    let confusions = Confusions::new(points, term, c, per_point(&roots, points.len())?);
    Ok(run(py, progress, |runner| confusions.totals(runner))?.into_pyarray(py))
}

#[pyfunction]
fn confusion_partners<'py>(
    points: Matrix<'py>,
    term: &PyPairTerm,
    c: f64,
    roots: Option<Vector>,
    firsts: Vector<i64>,
    depths: Vector,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let py = points.py();
    let points = rows(&points)?;
    let depths = values(&depths)?;
    let term = term.of_dim(points.width)?;
    let firsts = indices(&firsts, points.len())?;
    let confusions = Confusions::new(points, term, c, per_point(&roots, points.len())?);
    Ok(run(py, None, |runner| confusions.partners(runner, firsts, depths))?.into_pyarray(py))
}

/// Every pair's term: 1 on the diagonal, and elsewhere 0 where it is not above `least`.
#[pyfunction]
fn pair_terms(points: Matrix, term: &PyPairTerm, c: f64, least: f64) -> PyResult<Py<PyArray2<f32>>> {
    let py = points.py();
    let points = rows(&points)?;
    let confusions = Confusions::new(points, term.of_dim(points.width)?, c, &[]);
    let terms = run(py, None, |runner| confusions.matrix(runner, least))?;
    Ok(shaped(py, terms, [points.len(); 2]))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(list_losses, module)?)?;
    module.add_function(wrap_pyfunction!(list_gradient, module)?)?;
    module.add_function(wrap_pyfunction!(tree_losses, module)?)?;
    module.add_function(wrap_pyfunction!(tree_llr, module)?)?;
    module.add_function(wrap_pyfunction!(draw, module)?)?;
    module.add_function(wrap_pyfunction!(llr, module)?)?;
    module.add_function(wrap_pyfunction!(pair_terms, module)?)?;
    module.add_function(wrap_pyfunction!(confusion_totals, module)?)?;
    module.add_function(wrap_pyfunction!(confusion_partners, module)?)
}
