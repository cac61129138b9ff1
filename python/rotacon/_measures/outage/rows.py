"""Outages over listed draws of the fades, where the rows are counted and only the noise is sampled.

Every row gets a rough crossing. Those that are too near a level to tell their side are then measured again, on ever
more samples.
"""

from __future__ import annotations

import math
import warnings

import numpy as np

from ..._base.checks import Floats, Integers, derived_seed
from ..._base.progress import Progress, stages
from ..estimate import Estimate
from .word import MAX_CLUSTERS, Crossings, Word

FEW_ROWS = 10  # An outage that rests on fewer rows is uncertain by a third or more.
_FIRST_CLUSTERS = 4
_GROWTH = 4  # Of the clusters, for a row that is still in doubt.
_DOUBT = 5.0  # In standard errors.
_LEAST_MEASUREMENTS = 32  # Few rows are measured several times each, so that their scatter gives a sound error.
_LARGEST_ERROR_DB = 3.0
_RESAMPLINGS = 64
_VALUES_AT_ONCE = 2**21


def rows_in_outage(probability: float, rows: int) -> int:
    """The most that may fail. The product is nudged, so that 0.29 of 100 rows is 29."""
    return min(math.floor(probability * rows * (1 + 1e-12)), rows - 1)


def warn_if_few_rows(count: float, rows: int, stacklevel: int) -> None:
    if count < FEW_ROWS * (1 - 1e-12):
        message = (
            f"this outage rests on only {math.floor(count + 1e-9)} of the {rows} measured rows, and so says little "
            f"about the channel that they came from; an outage p needs about {FEW_ROWS} / p rows"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel + 1)


class RowCrossings:
    """One word's crossing on every row, each with its standard error."""

    def __init__(self, word: Word, amplitudes: Floats, seed: int, progress: Progress) -> None:
        self._word = word
        self._amplitudes = amplitudes
        self._seed = seed
        count = len(amplitudes)
        self.snr_db = np.empty(count)
        self.seconds = 0.0
        """The work of measuring rows again, by the table of costs."""
        self._errors_db = np.empty(count, np.float32)
        self._doubts_db = np.empty(count, np.float32)
        self._bits_per_db = np.empty(count, np.float32)
        self._clusters = np.empty(count, np.int32)
        self._measure(np.arange(count), _FIRST_CLUSTERS, progress)
        self.seconds = 0.0

    def _measure(self, rows: Integers, clusters: int, progress: Progress) -> None:
        fades = self._amplitudes.shape[1]
        repeats = math.ceil(_LEAST_MEASUREMENTS / len(rows))
        batches = np.array_split(rows, math.ceil(len(rows) * max(fades, 32) / _VALUES_AT_ONCE))
        for batch, stage in stages(progress, batches):
            self._seed = derived_seed(self._seed, "noise")
            amplitudes = self._amplitudes[batch.repeat(repeats)]
            self._keep(batch, self._word.crossings(amplitudes, clusters, self._seed, stage))
        self._clusters[rows] = clusters
        self.seconds += len(rows) * repeats * self._word.seconds(clusters, fades)

    def _keep(self, rows: Integers, crossings: Crossings) -> None:
        snr_db, squares, slopes = (
            values.reshape(len(rows), -1)
            for values in (crossings.snr_db, crossings.errors_db**2, crossings.bits_per_db)
        )
        self.snr_db[rows] = snr_db.mean(axis=1)
        variances = squares.mean(axis=1) / snr_db.shape[1]
        slopes = np.maximum(slopes.mean(axis=1), 1e-12)
        # A row's two halves say little of its error, so it borrows from the others, whose errors in bits are alike.
        reached = max(int(np.isfinite(snr_db).all(axis=1).sum()), 1)
        borrowed = np.minimum((variances * slopes**2).sum() / reached / slopes**2, _LARGEST_ERROR_DB**2)
        errors_db = np.sqrt((variances + borrowed) / 2)
        self._errors_db[rows] = np.maximum(errors_db, 1e-9)
        self._doubts_db[rows] = _DOUBT * np.maximum(errors_db, max(math.sqrt(variances.sum() / reached), 1e-9))
        self._bits_per_db[rows] = slopes

    def _in_doubt(self, snr_db: float) -> Integers:
        return np.flatnonzero(np.abs(self.snr_db - snr_db) <= self._doubts_db)

    def refine(self, levels_db: list[float], progress: Progress) -> bool:
        """Measures the roughest of the rows that are in doubt at these SNRs again. Says whether there were any."""
        by_level = [self._in_doubt(level) for level in levels_db if math.isfinite(level)]
        rows = np.unique(np.concatenate([np.empty(0, np.int64), *by_level]))
        roughest = int(self._clusters[rows].min(initial=MAX_CLUSTERS))
        if roughest < MAX_CLUSTERS:
            self._measure(rows[self._clusters[rows] == roughest], roughest * _GROWTH, progress)
        return roughest < MAX_CLUSTERS

    def level(self, probability: float) -> float:
        """The least SNR at which no more than this share of the rows fail."""
        place = len(self.snr_db) - 1 - rows_in_outage(probability, len(self.snr_db))
        return float(np.partition(self.snr_db, place)[place])

    def snr_for(self, probability: float) -> Estimate[float]:
        """`level`, with the error that resampling the crossings' errors shows. That includes its bias."""
        level = self.level(probability)
        if math.isinf(level):
            return Estimate(level, 0.0)
        rows = self._in_doubt(level)
        snr_db = self.snr_db[rows]
        place = int((snr_db < level).sum())
        rng = np.random.default_rng(self._seed)
        resampled = [np.partition(rng.normal(snr_db, self._errors_db[rows]), place)[place] for _ in range(_RESAMPLINGS)]
        return Estimate(level, math.sqrt(np.mean((np.array(resampled) - level) ** 2)))

    def db_per_bit(self, snr_db: float) -> float:
        """By how much this SNR, which is a row's crossing, rises with the rate."""
        return 1 / float(self._bits_per_db[self._in_doubt(snr_db)].mean()) if math.isfinite(snr_db) else 0.0

    def failures(self, snr_db: float) -> Estimate[float]:
        """The number of rows in outage."""
        from scipy.special import ndtr

        rows = self._in_doubt(snr_db)
        chances = ndtr((self.snr_db[rows] - snr_db) / self._errors_db[rows])
        bias = chances.sum() - (self.snr_db[rows] > snr_db).sum()
        return Estimate(float((self.snr_db > snr_db).sum()), math.sqrt(chances @ (1 - chances) + bias**2))
