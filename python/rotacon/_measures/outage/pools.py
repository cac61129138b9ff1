"""Fixed rays for a search, chosen to suit a few designs that stand for all those that it will try."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, derived_seed
from ..._model.channels.word_laws import GaussianFades, IndependentFades, ListedFades
from ..sampling.sobol import SobolReplicates
from .rays import BlurredLengths, Lengths
from .request import Outage
from .rows import RowCrossings, rows_in_outage
from .snr import deepest_for
from .survey import Survey, ray_source
from .word import Word

_MAX_FADES = 2048  # Of more, a search takes so many that are evenly spaced.
_REACH_DB = 0.5  # Rows that are further than this from the outage of every design are thinned out.
_BLURS_DB = (0.02, 0.3)  # The least and the most.
_ROWS_IN_A_BLUR = 12  # A gradient that rests on fewer follows single rows, and leads to the nearest small dent.


class Pool(NamedTuple):
    batches: list[tuple[Floats, Lengths]]
    """Each has the amplitudes of some rays, and their lengths."""
    probability: float
    """Of the outage, as these rays count it."""
    erased_whole: float = 0.0

    @property
    def size(self) -> int:
        return sum(len(amplitudes) for amplitudes, _ in self.batches)


class Pools(ABC):
    fades: int
    clusters: int
    """The fewest that serve."""
    snr_db: float
    """About the outage SNR of the best of those designs. It is infinite if none has one."""
    db_per_bit: float
    """How that rises with the rate."""

    @abstractmethod
    def of_size(self, count: int, *, is_sharp: bool) -> Pool:
        """At most so many rays, which is a power of two. Sharp ones give the truest value, and no smooth slope."""


def pools_for(outage: Outage, words: Sequence[Word], seed: int) -> Pools:
    law = outage.channel.word_law
    if isinstance(law, ListedFades):
        return _RowPools(law.amplitudes, words, outage.probability, seed)
    return _RayPools(law, words, outage.probability, seed)


def _thinned(amplitudes: Floats) -> Floats:
    fades = amplitudes.shape[1]
    return (
        amplitudes if fades <= _MAX_FADES else amplitudes[:, (2 * np.arange(_MAX_FADES) + 1) * fades // 2 // _MAX_FADES]
    )


class _RayPools(Pools):
    def __init__(
        self, law: IndependentFades | GaussianFades, words: Sequence[Word], probability: float, seed: int
    ) -> None:
        source = ray_source(law, words[0].dim // words[0].block, deepest_for(probability))
        self._survey = Survey(source, words, seed, replicates=1)
        self._probability = probability
        self._sobol = SobolReplicates(source.uniforms_per_ray, 1, derived_seed(seed, "pool"))
        boundaries = self._survey.tune(lambda boundary: boundary.snr_for(probability), None)
        levels = [boundary.snr_for(probability) for boundary in boundaries]
        self.fades = min(law.count, _MAX_FADES)
        self.clusters = self._survey.clusters
        self.snr_db = min(levels)
        self.db_per_bit = float(boundaries[levels.index(self.snr_db)].db_per_bit(self.snr_db).sum())

    def of_size(self, count: int, *, is_sharp: bool) -> Pool:
        batches = self._survey.batches(self._sobol, 0, count, None)
        thinned = [(_thinned(rays.amplitudes), rays.lengths) for rays, _ in batches]
        return Pool(thinned, self._probability, self._survey.source.erased_whole)


class _RowPools(Pools):
    clusters = 8

    def __init__(self, amplitudes: Floats, words: Sequence[Word], probability: float, seed: int) -> None:
        self._amplitudes = amplitudes
        self.fades = min(amplitudes.shape[1], _MAX_FADES)
        # The root then lies on the row that decides the outage, and not anywhere between two.
        self._probability = (rows_in_outage(probability, len(amplitudes)) + 0.5) / len(amplitudes)
        by_word = [RowCrossings(word, amplitudes, seed, None) for word in words]
        levels = [rows.level(probability) for rows in by_word]
        self.snr_db = min(levels)
        best = by_word[levels.index(self.snr_db)]
        self.db_per_bit = best.db_per_bit(self.snr_db)
        self._order = np.argsort(best.snr_db, kind="stable")
        nearest_db = np.sort(np.abs(best.snr_db - min(self.snr_db, 1e9)))[: 4 * _ROWS_IN_A_BLUR]
        self._blur_db = float(np.clip(nearest_db[-1] / 2, *_BLURS_DB))
        by_design = [rows.snr_db - level for rows, level in zip(by_word, levels, strict=True) if math.isfinite(level)]
        above = np.clip(by_design or [np.zeros(len(amplitudes))], -99, 99)
        distances = np.maximum(np.maximum(above.min(axis=0), -above.max(axis=0)), 0)
        self._scores = (1 + (distances[self._order] / _REACH_DB) ** 2) ** -2.0

    def of_size(self, count: int, *, is_sharp: bool) -> Pool:
        """Rows are taken at even steps through their chances, in the order of their crossings."""
        from scipy.optimize import brentq

        def chances_at(log_scale: float) -> Floats:
            return np.asarray(np.minimum(self._scores * math.exp(log_scale), 1))

        rows = len(self._amplitudes)
        chances = np.ones(rows)
        if rows > count:
            chances = chances_at(brentq(lambda log_scale: chances_at(log_scale).sum() - count, -40, 40, xtol=1e-6))
        is_taken = np.diff(np.round(np.cumsum(chances)), prepend=0) > 0
        # A row stands for its neighbours on either side, up to the next that are taken.
        places = np.flatnonzero(is_taken)
        masses = 1 / chances[places]
        middles = places[:-1] + 0.5 + np.diff(places) * masses[:-1] / (masses[:-1] + masses[1:])
        weights = np.diff(middles, prepend=0, append=rows) * len(places) / rows
        lengths = BlurredLengths(
            weights, _BLURS_DB[0] if is_sharp else min(self._blur_db / chances.max(), _BLURS_DB[1])
        )
        return Pool([(_thinned(self._amplitudes[self._order[places]]), lengths)], self._probability)
