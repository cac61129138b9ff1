"""Rays of correlated Gaussian fades, drawn from a mixture of tilted laws.

A tilt multiplies the density by exp(-u times the mean power of a set of subcarriers), which leaves it Gaussian and
makes that set fade. Sets of one shape are a family, and each family has a ladder of depths u. A pilot chooses how
often each family and depth is drawn. All sets of a family are drawn equally often, which suits a codeword: it treats
all its subcarriers alike.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats, Integers
from ..._model.channels.word_laws import Complexes, GaussianFades, complex_gaussians
from .. import costs
from .rays import BellLengths, GammaLengths, Lengths, Rays, RaySource

_MAX_PROBES = 64  # The evenly spaced subcarriers that sets are made of.
# All sets of a size are a family if they are no more than this: at first, and if the first families prove too few.
_MAX_SUBSETS = 128
_MAX_FURTHER_SUBSETS = 600
_SHALLOWEST = 0.5
_DEPTH_RATIO = 3.0
_FIRST_WHOLE_SHARE = 0.3  # Of the rays, for the tilts of the whole band.
_GUARD = 0.05  # They keep so much, against what a pilot has missed. One of them is the law itself.
_LEAST_SHARE = 0.002  # A tilt that is drawn less often is dropped, since every tilt takes time for every ray.
_ADAPTING_STEPS = 15
_SIGHT_NODES = 2049
_RATIOS_AT_ONCE = 2**15  # Rays times sets, so that they stay in the cache.
_WIDEST_LOG_RATIO = 80.0  # Within float32. A ray that weighs less than exp(-80) matters to no outage.


class _Family(NamedTuple):
    members: Floats
    """Probes by sets: the weight of each probe's power in the set's."""
    axes: Complexes
    """For each set, orthonormal rows: the directions of the modes that its power depends on."""
    strengths: Floats
    """Sets by those directions: the power that a unit along each gives."""
    log_chances: Floats
    """Sets by depths: the logarithm of the mean of the tilt."""


class CorrelatedRays(RaySource):
    """`groups` of coordinates make a point. No fade needs to be deeper than a power of 1 / `deepest`."""

    pilot_rays = 1024
    _shares: Floats
    """Families by depths: how often each is drawn."""

    def __init__(self, law: GaussianFades, groups: int, deepest: float) -> None:
        self._law = law
        self.fades, self._rank = law.modes.shape
        self.uniforms_per_ray = 1 + law.uniforms_per_word
        rungs = math.ceil(math.log(max(deepest / _SHALLOWEST, 100), _DEPTH_RATIO))
        self._depths = np.concatenate([[0.0], _SHALLOWEST * _DEPTH_RATIO ** np.arange(rungs)])
        count = min(self.fades, _MAX_PROBES)
        # The modes are orthogonal, so further probes, one for each, have the mean power of the whole band as their sum.
        whole_band = np.diag(np.linalg.norm(law.modes, axis=0) / math.sqrt(self.fades))
        self._probes = np.concatenate([law.modes[np.arange(count) * self.fades // count], whole_band])
        self._families = [self._family(count + np.arange(self._rank)[None], 1.0)]
        if self._rank > 1:
            self._families += [self._family(sets, 1 / sets.shape[1]) for sets in _shapes_of_sets(count, groups)]
        self._sight = float(np.linalg.norm(law.mean))
        self._further_sets = _scattered_sets(count if self._rank > 2 else 0)
        self.reopen()

    def widen(self) -> bool:
        further = [self._family(sets, 1 / sets.shape[1]) for sets in self._further_sets]
        if further:
            shares = np.zeros((len(further), len(self._depths)))
            shares[:, 1:] = 0.5 / shares[:, 1:].size
            self._shares = np.concatenate([0.5 * self._shares, shares])
            self._families += further
        return bool(further)

    @property
    def _guard(self) -> Floats:
        shares = np.zeros((len(self._families), len(self._depths)))
        shares[0] = 1 / len(self._depths)
        return shares

    def reopen(self) -> None:
        others = np.zeros_like(self._guard)
        others[1:, 1:] = (1 - _FIRST_WHOLE_SHARE) / max(others[1:, 1:].size, 1)
        shares = _FIRST_WHOLE_SHARE * self._guard + others
        self._shares = shares / shares.sum()

    def _family(self, sets: Integers, weight: float) -> _Family:
        members = np.zeros((len(self._probes), len(sets)))
        members[sets, np.arange(len(sets))[:, None]] = weight
        _, gains, axes = np.linalg.svd(self._probes[sets], full_matrices=False)
        strengths = weight * gains**2
        tilts = strengths[..., None] * self._depths
        sight = np.abs(axes @ self._law.mean)[..., None] ** 2
        return _Family(members, axes, strengths, -(np.log1p(tilts) + sight * tilts / (1 + tilts)).sum(axis=1))

    def draw(self, uniforms: Floats) -> Rays:
        directions = self._tilted_modes(uniforms[:, 0], complex_gaussians(uniforms[:, 1:]))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        towards_sight = (directions @ self._law.mean.conj()).real
        ratios = self._density_ratios(directions, towards_sight)
        mixture = ratios @ self._shares[self._shares > 0]
        amplitudes = np.abs(directions @ self._law.modes.T)
        return Rays(amplitudes, self._lengths(-np.log(mixture), towards_sight), ratios / mixture[:, None])

    def _tilted_modes(self, picks: Floats, scatter: Complexes) -> Complexes:
        """Each pick chooses a family, a set and a depth."""
        shares = [
            np.tile(by_depth / len(family.axes), len(family.axes))
            for family, by_depth in zip(self._families, self._shares, strict=True)
        ]
        ends = np.cumsum(np.concatenate(shares))
        sets, rungs = np.divmod(np.searchsorted(ends, picks * ends[-1]), len(self._depths))
        modes = scatter + self._law.mean
        all_sets = [pair for family in self._families for pair in zip(family.axes, family.strengths, strict=True)]
        order = np.argsort(sets, kind="stable")
        indices, starts = np.unique(sets[order], return_index=True)
        for index, rows in zip(indices, np.split(order, starts[1:]), strict=True):
            axes, strengths = all_sets[index]
            variances = 1 / (1 + self._depths[rungs[rows], None] * strengths)
            moves = (np.sqrt(variances) - 1) * (scatter[rows] @ axes.T) + (variances - 1) * (axes @ self._law.mean)
            modes[rows] += moves @ axes.conj()
        return np.asarray(modes)

    def _density_ratios(self, directions: Complexes, towards_sight: Floats) -> Floats:
        """Rays by the tilts in use: how many times as often as the law itself the tilt gives that direction."""
        powers = (np.abs(directions @ self._probes.T) ** 2).astype(np.float32)
        columns = []
        for family, by_depth in zip(self._families, self._shares, strict=True):
            rungs = np.flatnonzero(by_depth).tolist()
            ratios = np.empty((len(powers), len(rungs)))
            members = family.members.astype(np.float32)
            step = max(_RATIOS_AT_ONCE // len(family.axes), 1)
            for start in range(0, len(powers) if len(rungs) else 0, step):
                rays = slice(start, start + step)
                by_set = powers[rays] @ members
                for column, rung in enumerate(rungs):
                    ratios[rays, column] = self._mean_ratios(family, rung, by_set, towards_sight[rays])
            columns.append(ratios)
        return np.concatenate(columns, axis=1)

    def _mean_ratios(self, family: _Family, rung: int, by_set: NDArray[np.float32], towards_sight: Floats) -> Floats:
        """Over a family's sets, from each ray's power in each. Float32 leaves a weight good to about 1e-5."""
        bends = 1 + np.float32(self._depths[rung]) * by_set
        log_ratios = np.log(bends)
        log_ratios *= -self._rank
        log_ratios -= family.log_chances[:, rung].astype(np.float32)
        if self._sight:
            tilted = self._log_ray_integral(towards_sight[:, None] / np.sqrt(bends))
            log_ratios += tilted - self._log_ray_integral(towards_sight)[:, None]
        np.clip(log_ratios, -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO, out=log_ratios)
        return np.asarray(np.exp(log_ratios, out=log_ratios).mean(axis=1), np.float64)

    def _log_ray_integral(self, towards_sight: Floats) -> Floats:
        table = _ray_integrals(self._rank, self._sight)
        places = np.clip((towards_sight / self._sight + 1) / 2, 0, 1 - 1e-12) * (_SIGHT_NODES - 1)
        cells = places.astype(np.intp)
        return np.asarray(table[cells] + (places - cells) * np.diff(table)[cells])

    def _lengths(self, log_weights: Floats, towards_sight: Floats) -> Lengths:
        if not self._sight:
            return GammaLengths(log_weights, float(self._rank), 1.0)
        return _sighted_lengths(self._rank, towards_sight, log_weights - self._log_ray_integral(towards_sight))

    def adapt(self, notes: Floats, weights: Floats) -> None:
        """Towards the shares that give the weights their least variance."""
        is_used = self._shares > 0
        shares = self._shares[is_used]
        guard = _GUARD * self._guard[is_used]
        for _ in range(_ADAPTING_STEPS):
            shares = shares * np.sqrt((weights / (notes @ shares)) ** 2 @ notes)
            shares = (1 - _GUARD) * shares / shares.sum() + guard
        self._shares[is_used] = np.where((shares < _LEAST_SHARE) & (guard == 0), 0.0, shares)
        self._shares /= self._shares.sum()

    @property
    def seconds(self) -> float:
        tilts = np.count_nonzero(self._shares, axis=1) @ [len(family.axes) for family in self._families]
        return costs.correlated_ray(self.fades, self._rank, int(tilts), has_sight=bool(self._sight))


def _shapes_of_sets(count: int, groups: int) -> Iterator[Integers]:
    """Families of sets of so many probes, a row for each set.

    Neighbouring subcarriers fade together. A rotated point is lost only if several of its groups fade, so there are
    also combs of such runs, at the spacing of the groups.
    """
    size = 1
    while size < count and math.comb(count, size) <= _MAX_SUBSETS:
        yield np.array(list(itertools.combinations(range(count), size)))
        size += 1
    for teeth in sorted({1, min(groups, 2), min(groups, 4)}):
        period = count // teeth
        for length in (1 << octave for octave in range((period // 2).bit_length())):
            if length * teeth >= size:
                starts = np.arange(0, period, length if length <= 2 else length // 2)
                comb = (np.arange(teeth)[:, None] * count // teeth + np.arange(length)).ravel()
                yield (starts[:, None] + comb) % count


def _scattered_sets(count: int) -> Iterator[Integers]:
    """Further families: a few runs anywhere. At a high code rate, so few deep notches make an outage."""
    for length in (1, 2, 4, 8):
        cells = count // length
        size = 2
        while size <= cells // 2 and (subsets := math.comb(cells, size)) <= _MAX_FURTHER_SUBSETS:
            if length > 1 or subsets > _MAX_SUBSETS:
                firsts = np.array(list(itertools.combinations(range(0, cells * length, length), size)))
                yield (firsts[:, :, None] + np.arange(length)).reshape(subsets, -1)
            size += 1


def _sighted_lengths(rank: int, towards_sight: Floats, log_scales: Floats | float) -> BellLengths:
    """The density v^(2 rank - 1) exp(-v^2 + 2 b v), for each component b of the line of sight along a ray."""
    return BellLengths(
        lambda factors: log_scales + (2 * rank - 1) * np.log(factors) + factors * (2 * towards_sight - factors),
        np.ones_like(towards_sight),
        (towards_sight + np.sqrt(towards_sight**2 + 4 * rank - 2)) / 2,
    )


@lru_cache(maxsize=8)
def _ray_integrals(rank: int, sight: float) -> Floats:
    """The logarithm of that density's integral, for evenly spaced b from minus `sight` to plus."""
    return _sighted_lengths(rank, np.linspace(-sight, sight, _SIGHT_NODES), 0.0).log_mass(0.0, np.inf)
