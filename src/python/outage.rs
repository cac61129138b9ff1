//! The binding of the boundary of an outage.

use super::arguments::{Matrix, Vector, per_point, quantiles, require, rows, values};
use super::records::{WordCrossings, flat, shaped};
use super::runtime::{Progress, run};
use crate::posterior::Loss;
use crate::posterior::word::{Numbers, Part, Word};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

#[derive(FromPyObject)]
struct WordArguments<'py> {
    /// The points of each, and their probabilities.
    parts: Vec<(Matrix<'py>, Option<Vector<'py>>)>,
    patterns: Matrix<'py, i64>,
    is_bitwise: bool,
    target: f64,
    margin: f64,
    noise_power: f64,
}

/// For each row of `amplitudes`, the SNR from which the word carries its rate. `noise` is a table of quantiles.
#[pyfunction]
fn word_crossings(
    word: WordArguments,
    amplitudes: Matrix,
    guesses_db: Vector,
    samples: (Matrix<u32>, Matrix, usize, u64),
    progress: Progress,
) -> PyResult<WordCrossings> {
    let py = amplitudes.py();
    let (digits, noise, clusters, seed) = samples;
    let mut parts = Vec::new();
    for (points, probabilities) in &word.parts {
        let points = rows(points)?;
        require((1..1 << 31).contains(&points.len()), "the points are too few or too many")?;
        require(!word.is_bitwise || points.len().is_power_of_two(), "bits need a power of two of points")?;
        parts.push(Part { points, probabilities: per_point(probabilities, points.len())? });
    }
    let pattern_width = word.patterns.shape()[1];
    let word = Word {
        parts,
        patterns: values(&word.patterns)?,
        loss: if word.is_bitwise { Loss::BitEntropy } else { Loss::SymbolEntropy },
        target: word.target,
        margin: word.margin,
        noise_power: word.noise_power,
    };
    let amplitudes = rows(&amplitudes)?;
    let guesses_db = values(&guesses_db)?;
    let numbers = Numbers { digits: values(&digits)?, noise: quantiles(&noise)?, clusters, seed };
    require(!word.patterns.is_empty() && pattern_width == word.dim(), "a pattern must have the points' dimension")?;
    require(word.patterns.iter().all(|&fade| (fade as usize) < amplitudes.width), "an index is past the last fade")?;
    require(guesses_db.len() == amplitudes.len(), "there must be a guess for each draw")?;
    require(guesses_db.iter().all(|guess| !guess.is_nan()), "a guess must be a number")?;
    let has_digits = digits.shape()[0] >= numbers.rows_needed() && digits.shape()[1] == word.digits_in_a_row();
    require(clusters > 0 && has_digits, "there must be digits for every sample")?;
    let crossings = run(py, progress, |runner| word.crossings(runner, &numbers, amplitudes, guesses_db))?;
    Ok(WordCrossings {
        snr_db: flat(py, crossings.iter().map(|crossing| crossing.snr_db).collect()),
        halves_db: shaped(py, crossings.iter().flat_map(|crossing| crossing.halves_db).collect(), [crossings.len(), 2]),
        bits_per_db: flat(py, crossings.iter().map(|crossing| crossing.bits_per_db).collect()),
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(word_crossings, module)?)
}
