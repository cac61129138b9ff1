"""Draws deep fades more often than they happen, and weighs them back."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._model.channels.fading import Fading, erased_tilt, tilted_powers
from ..._model.channels.listing import DrawListing
from ..._model.channels.point_laws import CorrelatedFades, SharedFades, picked, squared

_MAX_RUNGS = 24  # Past so many, the rungs lie further apart than a factor of 4.
_KEPT_SHARE = 0.2  # Of the first shares, whatever a pilot run says: no rung's weight can then grow without bound.
_OUTLIERS = 8  # So many of a pilot's largest values count as equal, or they would decide everything.


class WeightedFades(NamedTuple):
    powers: Floats
    """|h|^2, fades by draws."""
    weights: Floats
    """Each draw's true density over the density that it was drawn from."""


class Ladder(ABC):
    uniforms_per_draw: int
    block: int
    """How many coordinates each of its fades is for."""
    reaches_any_depth = True
    """Whether some of its fades are deep enough for usual noise to cause errors, at any SNR."""

    @abstractmethod
    def draw(self, uniforms: Floats) -> WeightedFades:
        """From `uniforms_per_draw` rows of uniform numbers."""

    def adapt(self, powers: Floats, values: Floats) -> None:  # noqa: B027  (A ladder need not learn.)
        """Favours the depths that gave the weighted `values`."""


class ListedLadder(Ladder):
    """Among a channel's listed draws."""

    uniforms_per_draw = 1
    block = 1
    reaches_any_depth = False

    def __init__(self, listing: DrawListing) -> None:
        self._listing = listing

    def draw(self, uniforms: Floats) -> WeightedFades:
        powers, weights = self._listing.weighted_sample(uniforms[0])
        return WeightedFades(powers.T, weights)


class FadeLadder(Ladder):
    """Each fade is drawn from its law tilted by one of the rungs 0, 1, 4, 16, ... up to `deepest`."""

    def __init__(self, law: Fading, dim: int, deepest: float, *, is_even: bool = False) -> None:
        """`is_even` gives half to the first rung and shares the rest equally; else deep rungs start with less."""
        count = min(1 + math.ceil(math.log(max(deepest, 2), 4)), _MAX_RUNGS)
        rungs = np.concatenate([[0], np.geomspace(1, max(deepest, 2), count)])
        self.law = law
        self.block = law.block
        self._fades = dim // law.block
        self.uniforms_per_draw = self._fades + law.uniforms_per_draw(dim)
        self._rungs = rungs[erased_tilt(law, rungs) > 1e-100]
        self._tilts = erased_tilt(law, self._rungs)
        if is_even:
            shares = np.ones(len(self._rungs))
            shares[0] *= len(shares) - 1
        else:
            shares = np.sqrt(self._tilts) * (self._rungs + 0.25) ** (0.25 * min(law.block - 1, 2))
            shares[0] *= 2
        self._shares = self._first_shares = shares / shares.sum()

    def draw(self, uniforms: Floats) -> WeightedFades:
        rungs = self._rungs[np.searchsorted(np.cumsum(self._shares)[:-1], uniforms[: self._fades])]
        powers = tilted_powers(self.law, uniforms[self._fades :], rungs)
        return WeightedFades(powers, np.exp(-np.log(self._densities(powers).sum(axis=0)).sum(axis=0)))

    def adapt(self, powers: Floats, values: Floats) -> None:
        """Moves the shares towards the rungs that gave the weighted `values`."""
        values = np.minimum(values, np.sort(values)[-_OUTLIERS])
        if values.max() > 1e-300:
            densities = self._densities(powers)
            credit = (densities / densities.sum(axis=0)).sum(axis=1) @ (values / values.max())
            self._shares = _KEPT_SHARE * self._first_shares + (1 - _KEPT_SHARE) * credit / credit.sum()

    def _densities(self, powers: Floats) -> Floats:
        """Each rung's part of the density drawn from, over the law's: rungs by fades by draws."""
        return np.asarray(np.exp(np.multiply.outer(-self._rungs, powers)) * (self._shares / self._tilts)[:, None, None])


class SharedLadder(FadeLadder):
    """The fades are independent, and are then dealt to the groups."""

    def __init__(self, fades: SharedFades, deepest: float, *, is_even: bool) -> None:
        super().__init__(fades.law, fades.count * fades.law.block, deepest, is_even=is_even)
        self._shared = fades
        self.uniforms_per_draw += 1

    def draw(self, uniforms: Floats) -> WeightedFades:
        powers, weights = super().draw(uniforms[:-1])
        return WeightedFades(self._shared.dealt(powers, uniforms[-1]), weights)


class CorrelatedLadder(FadeLadder):
    """Each fade in turn is drawn from its law given the earlier ones, which is Gaussian, tilted by one of the rungs."""

    def __init__(self, fades: CorrelatedFades, deepest: float, *, is_even: bool) -> None:
        super().__init__(fades.law, fades.roots.shape[2] * fades.law.block, deepest, is_even=is_even)
        self._correlated = fades
        self.uniforms_per_draw = self._fades + fades.uniforms_per_draw

    def draw(self, uniforms: Floats) -> WeightedFades:
        law = self._correlated
        patterns = law.patterns(uniforms[-1])
        fades = law.means.T[:, patterns]
        gaussians = law.gaussians(uniforms[self._fades :])
        rungs = self._rungs[:, None]
        draws = np.arange(len(patterns))
        weights = np.ones(len(draws))
        for group, (choices, gaussian) in enumerate(zip(uniforms, gaussians, strict=False)):
            column = law.roots[:, :, group].T[:, patterns]
            # Under a rung this fade's Gaussian has such a precision, and its mean is `pulls` times `towards_zero`.
            precisions = 1 + rungs * squared(column[group])
            pulls = rungs / precisions
            towards_zero = -column[group].conj() * fades[group]
            # A depth that the earlier fades have made unlikely loses its share.
            tilts = np.exp(-pulls * squared(fades[group])) / precisions
            shares = self._shares[:, None] * np.minimum(tilts / self._tilts[:, None], 1)
            rung = picked(shares, choices)
            tilted = pulls[rung, draws] * towards_zero + gaussian / np.sqrt(precisions[rung, draws])
            log_ratios = squared(tilted) - precisions * squared(tilted - pulls * towards_zero)
            weights *= shares.sum(axis=0) / (shares * precisions * np.exp(log_ratios)).sum(axis=0)
            fades += column * tilted
        return WeightedFades(squared(fades), weights)
