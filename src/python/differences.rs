//! Bindings of the sums over differences.

use super::arguments::{Matrix, Vector, per_point, require, rows, square, values};
use super::channels::PyPairTerm;
use super::records::{DistinctDifferences, Minima, ParticleSums, SumGradient, flat, shaped};
use super::runtime::{Progress, run};
use crate::differences::orbits::Group;
use crate::differences::pairs::{Pairs, centred};
use crate::differences::product::Product;
use crate::differences::{Differences, Rows, distinct, symmetry};
use crate::exponential::transposed;
use crate::parallel::{Pulse, add_into};
use crate::sums::grid::{Grid, Turns};
use crate::sums::method::Precision;
use crate::sums::particles::{STRATA, Sampler};
use crate::sums::probes::Prober;
use crate::sums::{geometry, gradient};
use numpy::{IntoPyArray, PyArray1, PyUntypedArrayMethods};
use pyo3::prelude::*;

type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;

enum Source {
    /// The points, and their weights if those differ.
    Points(Vec<f64>, Vec<f64>),
    /// Each factor's width, differences and weights.
    Tables(Vec<(usize, Vec<f64>, Vec<f64>)>, Group),
}

/// A constellation's differences before any rotation. `reach` bounds their squared length.
#[pyclass(frozen, name = "Differences", module = "rotacon._core")]
pub struct PyDifferences {
    source: Source,
    pub dim: usize,
    #[pyo3(get)]
    pub reach: f64,
}

impl PyDifferences {
    pub fn rotated(&self, matrix: Option<&[f64]>) -> Differences<'_> {
        match &self.source {
            Source::Points(values, weights) => {
                let mut pairs = Pairs::new(Rows { values, width: self.dim }, matrix, self.reach);
                pairs.weights = weights;
                Differences::Pairs(pairs)
            }
            Source::Tables(_, group) => Differences::Product(Product::new(&self.factors(), group, matrix, self.reach)),
        }
    }

    /// Each table's differences and weights; none for a list of points.
    fn factors(&self) -> Vec<(Rows<'_>, &[f64])> {
        let Source::Tables(tables, _) = &self.source else { return Vec::new() };
        tables.iter().map(|(width, values, weights)| (Rows { values, width: *width }, &weights[..])).collect()
    }

    pub fn matrix<'a>(&self, matrix: &'a Option<Matrix>) -> PyResult<Option<&'a [f64]>> {
        matrix.as_ref().map(|matrix| square(matrix, self.dim)).transpose()
    }
}

#[pymethods]
impl PyDifferences {
    #[staticmethod]
    #[pyo3(signature = (points, weights=None))]
    fn of_points(points: Matrix, weights: Option<Vector>) -> PyResult<Self> {
        let points = rows(&points)?;
        let dim = points.width;
        require(!points.is_empty(), "there must be a point")?;
        let (centred, reach) = unrolled!(N = dim, [2, 4, 8], centred::<N>(points));
        Ok(Self { source: Source::Points(centred, per_point(&weights, points.len())?.to_vec()), dim, reach })
    }

    #[staticmethod]
    fn of_tables(tables: Vec<(Matrix, Vector)>, group: Matrix<i64>) -> PyResult<Self> {
        require(!tables.is_empty() && group.shape()[1] == tables.len(), "the group must permute the tables")?;
        let elements = values(&group)?;
        let is_table = |entry: &i64| (1..=tables.len() as u64).contains(&entry.unsigned_abs());
        require(elements.iter().all(is_table), "the group must permute the tables")?;
        let mut owned = Vec::new();
        let mut dim = 0;
        let mut reach = 0.0;
        for (differences, weights) in &tables {
            let differences = rows(differences)?;
            let weights = values(weights)?;
            require(
                weights.len() % 2 == 1 && weights.len() == differences.len(),
                "a table has an odd number of weighted rows",
            )?;
            owned.push((differences.width, differences.values.to_vec(), weights.to_vec()));
            dim += differences.width;
            reach += differences.largest_square();
        }
        Ok(Self { source: Source::Tables(owned, Group::new(elements.chunks_exact(tables.len()))), dim, reach })
    }

    /// One sum, without the cost of passing arrays.
    fn sum(&self, py: Python, matrix: Option<Matrix>, term: &PyPairTerm, c: f64, progress: Progress) -> PyResult<f64> {
        let matrix = self.matrix(&matrix)?;
        let term = term.of_dim(self.dim)?;
        run(py, progress, |runner| {
            let grid = Grid {
                differences: &self.rotated(matrix),
                pair_term: term,
                turns: Turns::Identity,
                c: &[c],
                slack: 0.0,
                precision: Precision::Double,
            };
            Ok(grid.sums(runner)?[0])
        })
    }

    /// `turns` is the generator if there are `angles`, and else a flattened matrix in each row.
    /// `single` allows float32.
    #[pyo3(signature = (matrix, term, c, progress, turns=None, angles=None, slack=0.0, single=false))]
    #[allow(clippy::too_many_arguments, reason = "these are Python keywords")]
    fn grid<'py>(
        &self,
        matrix: Option<Matrix>,
        term: &PyPairTerm,
        c: Vector<'py>,
        progress: Progress,
        turns: Option<Matrix>,
        angles: Option<Vector>,
        slack: f64,
        single: bool,
    ) -> PyResult<Array<'py>> {
        let py = c.py();
        let matrix = self.matrix(&matrix)?;
        let term = term.of_dim(self.dim)?;
        let c = values(&c)?;
        let turns = match (&turns, &angles) {
            (None, _) => Turns::Identity,
            (Some(generator), Some(angles)) => {
                Turns::Family { generator: square(generator, self.dim)?, angles: values(angles)? }
            }
            (Some(matrices), None) => {
                require(matrices.shape()[1] == self.dim * self.dim, "each row must be a whole matrix")?;
                Turns::Matrices(rows(matrices)?)
            }
        };
        let precision = if single { Precision::Single } else { Precision::Double };
        let sums = run(py, progress, |runner| {
            Grid { differences: &self.rotated(matrix), pair_term: term, turns, c, slack, precision }.sums(runner)
        })?;
        Ok(sums.into_pyarray(py))
    }

    fn gradient<'py>(&self, matrix: Matrix<'py>, term: &PyPairTerm, c: f64, by_tables: bool) -> PyResult<SumGradient> {
        let py = matrix.py();
        let dim = self.dim;
        let matrix = square(&matrix, self.dim)?;
        let term = term.of_dim(self.dim)?;
        let has_axes = matches!(&self.source, Source::Tables(tables, _) if tables.len() == dim);
        require(has_axes || !by_tables, "derivatives by the tables need one table for each axis")?;
        let inverse = by_tables.then(|| transposed(matrix, dim));
        let gradient = run(py, None, |runner| {
            gradient::gradient(runner, &self.rotated(Some(matrix)), term, c, inverse.as_deref())
        })?;
        Ok(SumGradient {
            total: gradient.sum,
            torque: shaped(py, gradient.torque, [dim, dim]),
            by_tables: flat(py, gradient.tables),
        })
    }

    fn minima(&self, py: Python, matrix: Option<Matrix>) -> PyResult<Minima> {
        let matrix = self.matrix(&matrix)?;
        let geometry::Minima { distance, diversity, product_distance } =
            run(py, None, |runner| geometry::minima(runner, &self.rotated(matrix)))?;
        Ok(Minima { distance, diversity, product_distance })
    }

    fn length_weights<'py>(&self, py: Python<'py>, bins: usize) -> PyResult<Array<'py>> {
        require(bins > 0, "there must be a bin")?;
        Ok(run(py, None, |runner| geometry::length_weights(runner, &self.rotated(None), bins))?.into_pyarray(py))
    }

    /// An independent estimate of the sum for each seed, and the guide that they make for a later call.
    fn sample<'py>(
        &self,
        matrix: Matrix<'py>,
        term: &PyPairTerm,
        c: f64,
        particles: usize,
        seeds: Vec<u64>,
        guide: Vector,
    ) -> PyResult<ParticleSums> {
        let py = matrix.py();
        let matrix = square(&matrix, self.dim)?;
        let term = term.of_dim(self.dim)?;
        let guide = values(&guide)?;
        let Differences::Product(product) = self.rotated(Some(matrix)) else {
            return Err(pyo3::exceptions::PyValueError::new_err("only a product can be sampled"));
        };
        let mut sums = Vec::new();
        let mut shares = vec![0.0; product.tables.len() * STRATA];
        run(py, None, |runner| {
            let arch = runner.arch;
            let sampler = Sampler::new(&product, matrix, term, c);
            let repeat = |task: usize, pulse: &Pulse| sampler.run(arch, particles, guide, seeds[task], pulse);
            runner.fold(seeds.len(), f64::INFINITY, repeat, |_, estimate| {
                sums.push(estimate.sum);
                add_into(&mut shares, &estimate.credits);
            })
        })?;
        Ok(ParticleSums { sums: flat(py, sums), guide: flat(py, shares) })
    }

    /// An estimate of the sum under each row of fixed `powers`, less the differences up to the `shortest` square.
    fn probe<'py>(
        &self,
        matrix: Matrix<'py>,
        powers: Matrix,
        shortest: f64,
        width: usize,
        seed: u64,
    ) -> PyResult<Array<'py>> {
        let py = matrix.py();
        let values = square(&matrix, self.dim)?;
        let powers = rows(&powers)?;
        let factors = self.factors();
        require(!factors.is_empty() && powers.width == self.dim, "probes need a product, and a power for each axis")?;
        let prober = Prober::new(&factors, Rows { values, width: self.dim }, shortest, width);
        Ok(run(py, None, |runner| prober.sums(runner, powers, seed))?.into_pyarray(py))
    }
}

/// `None` if there are more than `limit` distinct differences,
/// or if `only_if_repeated` and a sample of the differences points to that.
#[pyfunction]
fn distinct_differences<'py>(
    points: Matrix<'py>,
    limit: usize,
    only_if_repeated: bool,
    progress: Progress,
) -> PyResult<Option<DistinctDifferences>> {
    let py = points.py();
    let points = rows(&points)?;
    require(!points.is_empty(), "there must be a point")?;
    let tally = run(py, progress, |runner| {
        let sorted = distinct::Sorted::new(points);
        if only_if_repeated && !sorted.may_fit(runner, limit)? { Ok(None) } else { sorted.tally(runner, limit) }
    })?;
    Ok(tally.map(|tally| DistinctDifferences {
        coincident_pairs: tally.coincident,
        differences: shaped(py, tally.differences, [tally.pair_counts.len(), points.width]),
        pair_counts: flat(py, tally.pair_counts),
    }))
}

/// The mean of the squared norms. NumPy would leave BLAS threads spinning beside the sum that follows.
#[pyfunction]
fn energy(points: Matrix) -> PyResult<f64> {
    Ok(rows(&points)?.mean_square())
}

#[pyfunction]
fn signed_permutations<'py>(source: Matrix<'py>, target: Matrix) -> PyResult<Array<'py, i64>> {
    let width = rows(&source)?.width;
    let from = Rows { values: square(&source, width)?, width };
    let to = Rows { values: square(&target, width)?, width };
    Ok(symmetry::signed_permutations(from, to).into_pyarray(source.py()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyDifferences>()?;
    module.add_function(wrap_pyfunction!(energy, module)?)?;
    module.add_function(wrap_pyfunction!(distinct_differences, module)?)?;
    module.add_function(wrap_pyfunction!(signed_permutations, module)?)
}
