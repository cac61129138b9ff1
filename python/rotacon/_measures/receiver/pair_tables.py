"""Tables of every pair's term, from which confused pairs and their fades are drawn where the kernel cannot serve."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, Integers
from ..._model.channels import Fading
from ..._model.channels.fading import amplitudes_of
from ..._model.channels.listing import DrawListing, distinct_tilts

MAX_POINTS = 4096  # The running sum over their pairs takes 64 MiB.
_MAX_SORTED_POINTS = 1024  # Sorting their pairs by difference takes half a second.
_LEAST_DRAWS = 512  # With fewer, that sorting takes longer than the kernel's pass over the draws.
_MOST_DISTINCT = 0.55  # Of the pairs. NumPy takes several times as long for a term, which a symmetric set makes up for.
_PAIRS_AT_ONCE = 2**15  # So that NumPy's temporaries stay in the cache.


class Pairs(NamedTuple):
    sent: Integers
    partners: Integers


def _pairs_at(places: Integers) -> Pairs:
    """Pairs are in the order (1, 0), (2, 0), (2, 1), (3, 0), ..."""
    sent = ((1 + np.sqrt(1 + 8.0 * places)) / 2).astype(np.int64)
    return Pairs(sent, places - sent * (sent - 1) // 2)


def _half_squares(points: Floats, pairs: Pairs) -> Floats:
    return ((points.take(pairs.partners, axis=0) - points.take(pairs.sent, axis=0)) / 2) ** 2


def _weighed(terms: Floats, pairs: Pairs, roots: Floats | None) -> Floats:
    """By the `roots` of both points, if there are any."""
    return terms if roots is None else terms * roots[pairs.sent] * roots[pairs.partners]


class PairTable(ABC):
    """A pair stands for both its orders, which give the same received vectors."""

    def __init__(self, terms: Floats, uniforms_per_draw: int) -> None:
        """It takes over `terms`."""
        self.uniforms_per_draw = uniforms_per_draw
        self._ends = np.cumsum(terms, out=terms)
        self.total = 2 * float(self._ends[-1])
        """Of the terms of all ordered pairs."""

    def pairs(self, uniforms: Floats) -> Pairs:
        """In proportion to their terms."""
        return _pairs_at(np.searchsorted(self._ends[:-1], uniforms * self._ends[-1], side="right"))

    @abstractmethod
    def tilted(self, uniforms: Floats, squares: Floats) -> Floats:
        """As `FadeSampler.tilted`."""


class ListedPairs(PairTable):
    """On a channel that lists its draws. The kernel would sum over them again for every batch, and pair by pair."""

    def __init__(self, terms: Floats, listing: DrawListing) -> None:
        super().__init__(terms, 1)
        self._listing = listing

    @staticmethod
    def if_quicker(points: Floats, roots: Floats | None, listing: DrawListing) -> ListedPairs | None:
        size = len(points)
        if listing.draws < _LEAST_DRAWS or not 1 < size <= _MAX_SORTED_POINTS:
            return None
        pairs = _pairs_at(np.arange(size * (size - 1) // 2))
        tilts, owners = distinct_tilts(_half_squares(points, pairs))
        if len(tilts) > _MOST_DISTINCT * len(owners):
            return None
        return ListedPairs(_weighed(listing.mean_tilts(tilts)[owners], pairs, roots), listing)

    def tilted(self, uniforms: Floats, squares: Floats) -> Floats:
        return np.sqrt(self._listing.tilted_sample(uniforms[0], squares))


class SurvivingPairs(PairTable):
    """Over the draws in which `least_survivors` fades or more are not erased."""

    def __init__(self, points: Floats, roots: Floats | None, law: Fading, least_survivors: int) -> None:
        size, dim = points.shape
        self._law = law
        self._least_survivors = least_survivors
        terms = np.empty(size * (size - 1) // 2)
        for start in range(0, len(terms), _PAIRS_AT_ONCE):
            places = np.arange(start, min(start + _PAIRS_AT_ONCE, len(terms)))
            pairs = _pairs_at(places)
            odds = self._odds(self._by_fade(_half_squares(points, pairs).T))
            terms[places] = _weighed(_pattern_odds(odds, least_survivors)[0, -1], pairs, roots)
        terms *= law.erasure ** (dim // law.block)
        super().__init__(terms, law.uniforms_per_draw(dim))

    def tilted(self, uniforms: Floats, squares: Floats) -> Floats:
        """While survivors are missing, a fade is the likelier to be one."""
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
