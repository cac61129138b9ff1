"""Confused pairs and their fades, given that some fade is not erased.

Where all fades are erased the loss is known. Near the ceiling that this sets, such draws would crowd out the rest.
"""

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
    """Each pair's term in the cutoff sum, less the part that comes from every fade being erased."""

    def __init__(self, points: Floats, roots: Floats | None, law: Fading) -> None:
        """A term is weighed by the `roots` of both its points, if there are any."""
        size, dim = points.shape
        self._law = law
        self._row_starts = np.arange(size) * np.arange(-1, size - 1) // 2
        self.lost = float(law.erasure ** (dim // law.block))
        """The probability that every fade is erased."""
        self._ends = np.empty(size * (size - 1) // 2)
        halves = np.ascontiguousarray(points.T / 2)
        for start in range(0, len(self._ends), _PAIRS_AT_ONCE):
            terms = self._ends[start : start + _PAIRS_AT_ONCE]
            sent, partners = self._pairs_at(np.arange(start, start + len(terms)))
            tilts = self._by_fade((halves.take(partners, axis=1) - halves.take(sent, axis=1)) ** 2)
            terms[:] = _odds_of_any(self._odds(tilts))[0]
            if roots is not None:
                terms *= roots[sent] * roots[partners]
        np.cumsum(self._ends, out=self._ends)
        self.total = 2 * self.lost * float(self._ends[-1])
        """Of the terms of all ordered pairs."""

    def pairs(self, uniforms: Floats) -> Pairs:
        """In proportion to their terms. A pair serves for both its orders, which give the same received vectors."""
        return self._pairs_at(np.searchsorted(self._ends[:-1], uniforms * self._ends[-1], side="right"))

    def tilted(self, uniforms: Floats, squares: Floats) -> Floats:
        """As `FadeSampler.tilted`. Until a fade has survived, the next is the likelier to, and the last is sure to."""
        tilts = self._by_fade(squares.T)
        odds = self._odds(tilts)
        odds_from_here = _odds_of_any(odds)
        by_fade = uniforms.reshape(self._law.uniforms_per_fade, len(tilts), -1).copy()
        survives = np.zeros(tilts.shape, bool)
        for fade, choices in enumerate(by_fade[0]):
            has_survivor = survives[:fade].any(axis=0)
            as_first = odds[fade] / odds_from_here[fade] * (1 + odds_from_here[fade]) / (1 + odds[fade])
            chance = np.where(has_survivor, odds[fade] / (1 + odds[fade]), as_first)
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
        return np.maximum((1 - erasure) / erasure * self._law.mean_tilt(tilts), 1e-300)


def _odds_of_any(odds: Floats) -> Floats:
    """That some fade survives, from each fade on. Nothing is subtracted, so tiny odds keep their digits."""
    combined = odds.copy()
    for fade in reversed(range(len(odds) - 1)):
        combined[fade] += combined[fade + 1] * (1 + odds[fade])
    return combined
