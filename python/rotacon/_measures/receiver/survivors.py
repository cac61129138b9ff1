"""Confused pairs and their fades, given that at least so many fades are not erased."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, Integers
from ..._model.channels import Fading
from ..._model.channels.fading import amplitudes_of

MAX_POINTS = 4096  # The running sum over their pairs takes 64 MiB.
_PAIRS_AT_ONCE = 2**15  # So that NumPy's temporaries stay in the cache.


class Pairs(NamedTuple):
    sent: Integers
    partners: Integers


class SurvivingPairs:
    """Each pair's term in the cutoff sum, over the draws in which `least_survivors` fades or more are not erased."""

    def __init__(self, points: Floats, roots: Floats | None, law: Fading, least_survivors: int) -> None:
        """A term is weighed by the `roots` of both its points, if there are any."""
        size, dim = points.shape
        self._law = law
        self._least_survivors = least_survivors
        self._row_starts = np.arange(size) * np.arange(-1, size - 1) // 2
        self._ends = np.empty(size * (size - 1) // 2)
        halves = np.ascontiguousarray(points.T / 2)
        for start in range(0, len(self._ends), _PAIRS_AT_ONCE):
            terms = self._ends[start : start + _PAIRS_AT_ONCE]
            sent, partners = self._pairs_at(np.arange(start, start + len(terms)))
            tilts = self._by_fade((halves.take(partners, axis=1) - halves.take(sent, axis=1)) ** 2)
            terms[:] = _pattern_odds(self._odds(tilts), least_survivors)[0, -1]
            if roots is not None:
                terms *= roots[sent] * roots[partners]
        np.cumsum(self._ends, out=self._ends)
        self.total = 2 * float(law.erasure ** (dim // law.block) * self._ends[-1])
        """Of the terms of all ordered pairs."""

    def pairs(self, uniforms: Floats) -> Pairs:
        """In proportion to their terms. A pair serves for both its orders, which give the same received vectors."""
        return self._pairs_at(np.searchsorted(self._ends[:-1], uniforms * self._ends[-1], side="right"))

    def tilted(self, uniforms: Floats, squares: Floats) -> Floats:
        """As `FadeSampler.tilted`. While survivors are missing, a fade is the likelier to be one."""
        tilts = self._by_fade(squares.T)
        odds = self._odds(tilts)
        pattern_odds = _pattern_odds(odds, self._least_survivors)
        by_fade = uniforms.reshape(self._law.uniforms_per_fade, len(tilts), -1).copy()
        survives = np.zeros(tilts.shape, bool)
        draws = np.arange(tilts.shape[1])
        for fade, choices in enumerate(by_fade[0]):
            missing = np.maximum(self._least_survivors - survives.sum(axis=0), 0)
            if_it_survives = odds[fade] * pattern_odds[fade + 1, np.maximum(missing - 1, 0), draws]
            chance = if_it_survives / np.maximum(pattern_odds[fade, missing, draws], 1e-300)
            # The lowest quantiles are the erasures, so a power still grows with its uniform number.
            survives[fade] = 1 - choices < chance
            choices[:] = np.where(survives[fade], 1 - (1 - choices) / np.maximum(chance, 1e-300), 0.5)
        return amplitudes_of(self._law, self._law.tilted_power(by_fade, tilts) * survives)

    def _pairs_at(self, places: Integers) -> Pairs:
        """Pairs are in the order (1, 0), (2, 0), (2, 1), (3, 0), ..."""
        sent = ((1 + np.sqrt(1 + 8.0 * places)) / 2).astype(np.int64)
        return Pairs(sent, places - self._row_starts[sent])

    def _by_fade(self, squares: Floats) -> Floats:
        """From coordinates by pairs, to fades by pairs."""
        return np.asarray(squares.reshape(-1, self._law.block, squares.shape[1]).sum(axis=1))

    def _odds(self, tilts: Floats) -> Floats:
        """That a tilted fade survives."""
        erasure = self._law.erasure
        return (1 - erasure) / erasure * self._law.mean_tilt(tilts)


def _pattern_odds(odds: Floats, most: int) -> Floats:
    """Entry (k, n): the odds that n or more of the fades from k on survive, against all of them being erased.

    Nothing is subtracted, so tiny odds keep their digits.
    """
    table = np.zeros((len(odds) + 1, most + 1, odds.shape[1]))
    table[-1, 0] = 1
    one_fewer = np.maximum(np.arange(most + 1) - 1, 0)
    for fade in reversed(range(len(odds))):
        table[fade] = table[fade + 1] + odds[fade] * table[fade + 1, one_fewer]
    return table
