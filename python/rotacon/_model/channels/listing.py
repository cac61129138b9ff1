"""The finitely many draws that one point can meet on a measured channel, and samples that favour the weak ones."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, Integers
from .pair_term import TABULATED_DRAWS, PairTerm

# A pair's term takes an exponential for each draw. With more, a search takes a sample of them.
_MAX_SEARCHED_DRAWS = 2**12
_TERMS_AT_ONCE = 2**16  # So that they stay in the cache.
_NEGLIGIBLE_NATS = 80.0  # Beside the largest term. It keeps slow subnormal numbers out of float32.
_EVEN_SHARE = 0.5  # Of a sample, so that no weight is above 2.


class _Favours(NamedTuple):
    order: Integers
    """The draws by the product of their powers, so that even steps along it make an even sample."""
    ends: Floats
    """In that order, the cumulative probability with which they are picked."""
    weights: Floats
    """Of each draw as listed: its true probability over that."""


def distinct_tilts(squares: Floats) -> tuple[Floats, Integers]:
    """The different rows, and which of them each row is.

    Many pairs have one difference, up to a rounding that float32 hides, and can share its pass over the draws.
    """
    mantissas, exponents = np.frexp(squares)
    rounded = np.ldexp(mantissas.astype(np.float32).astype(float), exponents)
    order = np.lexsort(rounded.T)  # Several times as quick as `np.unique` over rows.
    is_new = np.diff(rounded[order], axis=0, prepend=-1).any(axis=1)
    owners = np.empty(len(order), np.int64)
    owners[order] = is_new.cumsum() - 1
    return rounded[order[is_new]], owners


class DrawListing:
    """Equally likely rows of squared amplitudes, with a column for each coordinate."""

    def __init__(self, powers: Floats) -> None:
        self.powers = powers
        self.draws = len(powers)

    @cached_property
    def exact_term(self) -> PairTerm:
        return replace(PairTerm.over_draws(self.powers, is_exact=True), listing=self)

    def quick_term(self) -> PairTerm:
        """The exact term if the draws are few, and else that of a fixed sample of them."""
        if self.draws <= _MAX_SEARCHED_DRAWS:
            return self.exact_term
        draws, repeats = np.unique(
            self._favoured((np.arange(TABULATED_DRAWS) + 0.5) / TABULATED_DRAWS), return_counts=True
        )
        weights = repeats * self._favours.weights[draws]
        return replace(PairTerm.over_draws(self.powers[draws], weights / weights.mean(), is_exact=False), listing=self)

    def weighted_sample(self, uniforms: Floats) -> tuple[Floats, Floats]:
        """A row for each uniform number, with the weak draws favoured, and the weight that makes up for that."""
        draws = self._favoured(uniforms)
        return self.powers[draws], self._favours.weights[draws]

    def tilted_sample(self, uniforms: Floats, squares: Floats) -> Floats:
        """For each row of `squares`, a row that is picked in proportion to exp(-sum(h^2 * squares))."""
        tilts, owners = distinct_tilts(squares)
        draws = np.empty(len(squares), np.intp)
        for tilt, samples in zip(tilts, np.split(np.argsort(owners), np.bincount(owners).cumsum()[:-1]), strict=True):
            distances = self.powers @ tilt
            ends = np.exp(distances.min() - distances).cumsum()
            draws[samples] = np.searchsorted(ends[:-1], uniforms[samples] * ends[-1], side="right")
        return self.powers[draws]

    def mean_tilts(self, tilts: Floats) -> Floats:
        """For each row of `tilts`, the mean over the draws of exp(-sum(h^2 * tilt)), good to about 1e-6."""
        means = np.empty(len(tilts))
        step = max(_TERMS_AT_ONCE // self.draws, 1)
        for start in range(0, len(tilts), step):
            distances = tilts[start : start + step] @ self.powers.T
            nearest = distances.min(axis=1, keepdims=True)
            exponents = np.maximum(nearest - distances, -_NEGLIGIBLE_NATS).astype(np.float32)
            means[start : start + step] = np.exp(-nearest[:, 0]) * np.exp(exponents).mean(axis=1)
        return means

    def _favoured(self, uniforms: Floats) -> Integers:
        order, ends, _ = self._favours
        return order[np.searchsorted(ends[:-1], uniforms, side="right")]

    @cached_property
    def _favours(self) -> _Favours:
        """Each decade of rank gets an equal share, which suits every SNR: by the sum, the product and each power."""
        by_rank = 1 / np.arange(1.0, self.draws + 1)
        by_rank *= (1 - _EVEN_SHARE) / 3 / by_rank.sum()
        order = np.argsort(np.log(self.powers + (1e-4 * self.powers.mean() + 1e-300)).sum(axis=1))
        probabilities = np.full(self.draws, _EVEN_SHARE / self.draws)
        probabilities[order] += by_rank
        probabilities[np.argsort(self.powers.sum(axis=1))] += by_rank
        for column in self.powers.T:
            probabilities[np.argsort(column)] += by_rank / self.powers.shape[1]
        return _Favours(order, probabilities[order].cumsum(), 1 / (self.draws * probabilities))
