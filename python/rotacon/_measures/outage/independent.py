"""Rays of independent fades. Each logarithm of a power is drawn from one table, which adapts to the outage.

Few fades are drawn as ratios to the strongest, so that two fades leave an integral in one dimension. Of many fades
the strongest says little, so those are all drawn, and the table's density is then summed along their ray.
"""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Floats
from ..._model.channels.word_laws import IndependentFades
from .. import costs
from .rays import BellLengths, GammaLengths, Lengths, Rays, RaySource

_MAX_FADES_AS_RATIOS = 4
_CELLS = 2048
_CELLS_FOR_MANY = 8192  # The steps of the table add up over the fades, as noise in a ray's weight.
# The table ends where the logarithm of the law's density falls to these. A fade is deeper once in about 1e40.
_LOW_END = -92.0
_HIGH_END = -40.0
_FLATTENINGS = (0.5, 0.25, 0.125, 0.0625)  # At first, some fades come from these powers of the law's density.
_FIRST_ERASURES = 0.3  # Of those fades.
_GUARD = 0.2  # So many fades of a ray still come from the first table, against what a pilot has missed.
_BINS = 16  # Of a pilot's fades. More would let its noise into the table.
_LEAST_RATIO = 0.05  # By which one pilot may lower a part of the table.
_NODES_ALONG = 24
_VALUES_AT_ONCE = 2**14


class IndependentRays(RaySource):
    def __init__(self, word_law: IndependentFades) -> None:
        self._law = law = word_law.law
        self.fades = self.uniforms_per_ray = word_law.count
        self.erased_whole = law.erasure**self.fades
        self._is_in_ratios = self.fades <= _MAX_FADES_AS_RATIOS
        self.pilot_rays = 256 if self.fades <= 2 else 512
        spread = law.pole.place**-0.5
        scan = spread * np.sinh(np.linspace(-8, 4, 500))
        log_density = law.log_density(scan)
        low = scan[log_density > _LOW_END][0]
        high = scan[log_density > _HIGH_END][-1]
        if self._is_in_ratios:
            self._edges = np.linspace(low - high, 0, _CELLS + 1)
        else:
            self._edges = np.linspace(low, high, _CELLS_FOR_MANY + 1)
        self._centres = (self._edges[:-1] + self._edges[1:]) / 2
        log_density = law.log_density(self._centres + (spread / 2 if self._is_in_ratios else 0))
        natural, *flattened = (_normalized(np.exp(power * log_density)) for power in (1, *_FLATTENINGS))
        wide_share = min(0.7, 2.5 / self.fades)
        erased = law.erasure and (1 - wide_share) * law.erasure + wide_share * _FIRST_ERASURES
        cells = (1 - wide_share) * natural + wide_share * np.mean(flattened, axis=0)
        self._first_masses = np.concatenate([[erased], (1 - erased) * cells])
        self._use(self._first_masses)

    def _use(self, masses: Floats) -> None:
        """The first is that of an erasure, and the others are those of the cells."""
        self._masses = masses
        self._cumulative = np.cumsum(masses)
        log_densities = np.log(np.maximum(masses[1:], 1e-300) / (self._edges[1] - self._edges[0]))
        self._log_densities = np.pad(log_densities, 1, constant_values=-1e4)
        if not self._is_in_ratios:
            totals = np.exp(self._log_powers(np.random.default_rng(0).random((256, self.fades)))).sum(axis=1)
            low, high = np.log(np.quantile(totals[totals > 0], [0, 1])) if totals.any() else self._edges[[0, -1]]
            self._window = np.linspace(low - (high - low) / 4, high + (high - low) / 4, _NODES_ALONG + 1)

    def _log_powers(self, uniforms: Floats) -> Floats:
        return np.asarray(np.interp(uniforms, self._cumulative, self._edges, left=-np.inf))

    def _log_table_density(self, log_powers: Floats, is_alive: np.ndarray) -> Floats:
        """Of the fades that are not erased."""
        places = (log_powers - self._edges[0]) / (self._edges[1] - self._edges[0]) + 1
        cells = np.clip(places, 0, len(self._edges)).astype(np.intp)
        return np.asarray(self._log_densities[cells].sum(axis=1, where=is_alive))

    def draw(self, uniforms: Floats) -> Rays:
        if self._is_in_ratios:
            notes = self._log_powers(uniforms[:, 1:])
            log_density = self._log_table_density(notes, np.isfinite(notes)) - math.log(self.fades)
            strongest = (uniforms[:, :1] * self.fades).astype(np.intp)
            turned = (np.arange(self.fades) - strongest) % self.fades
            log_powers = np.take_along_axis(np.pad(notes, ((0, 0), (1, 0))), turned, axis=1)
        else:
            notes = self._log_powers(uniforms)
            is_void = np.asarray(np.isinf(notes).all(axis=1))
            log_powers = np.where(is_void[:, None], 0.0, notes)
            log_density = np.where(is_void, np.inf, self._log_density_of_rays(log_powers))
        log_weights = np.maximum(-log_density, -1e4)
        if erasure := self._law.erasure:
            erased = np.isinf(log_powers).sum(axis=1)
            log_weights += erased * math.log(erasure / self._masses[0]) + (self.fades - erased) * math.log1p(-erasure)
        return Rays(np.exp(log_powers / 2), self._lengths(log_powers, log_weights), notes)

    def _log_density_of_rays(self, log_powers: Floats) -> Floats:
        """The table's density, summed over a lattice on the ray that passes through the draw.

        The lattice keeps to a window of the total power, and a draw outside it counts for nothing. Whatever the
        lattice's step, the weights that follow are without bias.
        """
        from scipy.special import logsumexp

        is_alive = np.isfinite(log_powers)
        log_totals = np.log(np.exp(log_powers).sum(axis=1))
        step = self._window[1] - self._window[0]
        first = (log_totals - self._window[0]) % step - log_totals
        along = [self._log_table_density(log_powers + (first + node)[:, None], is_alive) for node in self._window[:-1]]
        is_inside = (self._window[0] <= log_totals) & (log_totals < self._window[-1])
        return np.where(is_inside, logsumexp(along, axis=0) + math.log(step), np.inf)

    def _lengths(self, log_powers: Floats, log_weights: Floats) -> Lengths:
        from scipy.special import gammaln

        law = self._law
        is_alive = np.isfinite(log_powers)
        alive = is_alive.sum(axis=1)
        totals = np.exp(log_powers).sum(axis=1)
        # Fades by rays, and a few fades at a time, which keeps the work in the cache.
        finite = np.ascontiguousarray(np.where(is_alive, log_powers, 0.0).T)
        counts = np.ascontiguousarray(is_alive.T)
        step = max(_VALUES_AT_ONCE // len(log_powers), 1)

        def log_density(log_gains: Floats) -> Floats:
            total = log_weights.copy()
            for start in range(0, self.fades, step):
                by_fade = law.log_density(finite[start : start + step] + log_gains)
                total += (np.where(counts[start : start + step], by_fade, 0.0) if law.erasure else by_fade).sum(axis=0)
            return total

        rate, shape = law.pole
        if math.isfinite(shape):  # The powers then have a gamma law, and so has their sum.
            shapes = shape * alive
            at_peak = shapes * (np.log(shapes) - 1) - gammaln(shapes)
            return GammaLengths(log_density(np.log(alive / totals)) - at_peak, shapes, rate * totals)
        return BellLengths(
            lambda factors: log_density(2 * np.log(factors)) + np.log(2 / factors),
            rate * totals,
            np.sqrt(alive / totals),
        )

    def adapt(self, notes: Floats, weights: Floats) -> None:
        is_alive = np.isfinite(notes)
        if is_alive.sum() < _BINS:
            return
        by_fade = np.broadcast_to(weights[:, None], notes.shape)
        order = np.argsort(notes[is_alive])
        knots = [float(np.median(part)) for part in np.array_split(notes[is_alive][order], _BINS)]
        ratios = [_mean_weight(part) for part in np.array_split(by_fade[is_alive][order], _BINS)]
        by_cell = np.exp(np.interp(self._centres, knots, np.log(ratios)))
        adapted = _normalized(self._masses * np.concatenate([[_mean_weight(by_fade[~is_alive])], by_cell]))
        guard = _GUARD / self.fades
        self._use((1 - guard) * adapted + guard * self._first_masses)

    @property
    def seconds(self) -> float:
        nodes = 1 if self._is_in_ratios else _NODES_ALONG
        return costs.independent_ray(self.fades, nodes, has_closed_form=math.isfinite(self._law.pole.order))


def _normalized(masses: Floats) -> Floats:
    return np.asarray(masses / masses.sum())


def _mean_weight(weights: Floats) -> float:
    """With one more of 1, so that few or no fades change little."""
    return max((float(weights.sum()) + 1) / (len(weights) + 1), _LEAST_RATIO)
