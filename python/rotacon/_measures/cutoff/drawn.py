"""Samples the cutoff sum of a channel that offers only its draws of fades."""

from __future__ import annotations

import math

import numpy as np

from ..._base.progress import Progress, stages
from ..._model.channels import PairTerm
from .. import costs
from ..case import Case
from ..estimate import Estimate
from ..sampling.fades import fade_sampler
from ..sampling.sobol import SobolReplicates
from .particles import ProductSampler, doubt_in, draw_seeds, shortfall_of
from .routes import cheapest_route, kernel_snr, require_affordable, sampling_route

_REPLICATES = 32  # As for capacities: enough for their scatter to be a fair standard error.
_FEWEST_DRAWS = 16  # In one table. Fewer would not make a term any cheaper.
_MOST_DRAWS = 1024
_TABLE_SECONDS = 0.05  # A table has as many draws as are summed in this time, so that the first 32 are quick.
_MAX_SUM_SECONDS = 0.5  # If the fewest draws take longer than this, a product's differences are sampled too.
# Where particles miss little, they take over so much sooner: many draws then matter more than exact sums.
_SLIGHT_BLINDNESS = 2.0
_SHARE_IF_SIGHTED = 0.04


class DrawnTally:
    """Each replicate sums the differences under its own quasi-random draws of the fades, which is unbiased.

    Without a ladder, deep fades come only as often as they happen. At high SNR the replicates then disagree, and
    `doubt` says so.
    `blindness` is as for a `ParticleTally`, and counts if the differences are sampled.
    """

    def __init__(self, case: Case, seed: int, blindness: float) -> None:
        x, channel, n0 = case
        structure = x.factors.structure
        self._x = x
        self._c = float(kernel_snr(structure, np.array([n0]))[0])
        self._fades = fade_sampler(channel, x.dim)
        self._rng = np.random.default_rng([seed, 1])
        fewest_uses = costs.tabulated_effort(_FEWEST_DRAWS).one_sum
        self._route = cheapest_route(structure, _REPLICATES * fewest_uses)
        self._ladder = self._fades.ladder(self._c * self._route.kernel.reach / x.dim)
        self._sobol = SobolReplicates((self._ladder or self._fades).uniforms_per_draw, _REPLICATES, seed)
        self._particles: ProductSampler | None = None
        self._blindness = 1.0
        self._step = _FEWEST_DRAWS
        seconds = costs.sums(self._route, fewest_uses)
        max_seconds = _MAX_SUM_SECONDS * (1 if blindness > _SLIGHT_BLINDNESS else _SHARE_IF_SIGHTED)
        if seconds > max_seconds and (sampled := sampling_route(structure)) is not None:
            self._route = sampled
            self._particles = ProductSampler(x, sampled, self._terms(0)[0], n0)
            self._guide = self._particles.guide(np.eye(x.dim), self._rng)
            self._blindness = blindness
            seconds = self._particles.seconds_per_repeat
        else:
            require_affordable(self._route, _REPLICATES * fewest_uses, "ask for fewer points")
            while self._step < _MOST_DRAWS and 2 * seconds <= _TABLE_SECONDS:
                self._step *= 2
                seconds *= 2
        self._seconds_per_step = _REPLICATES * (seconds + costs.PER_TABLE_OF_DRAWS)
        self._totals = np.zeros(_REPLICATES)
        self._steps = 0
        self._add_step()

    def _terms(self, step: int) -> list[PairTerm]:
        """The next table of draws of every replicate."""
        uniforms = self._sobol.uniforms(step * self._step, self._step)
        powers, weights = self._fades.weighted_powers(uniforms, self._ladder)
        powers = powers.repeat(self._x.dim // len(powers), axis=0).T
        tables = zip(np.split(powers, _REPLICATES), np.split(weights, _REPLICATES), strict=True)
        return [PairTerm.over_draws(*table, is_exact=False) for table in tables]

    def _sum(self, term: PairTerm) -> float:
        if self._particles is None:
            return self._route.kernel.sum(self._x.rotation, term.kernel, self._c, None)
        identity = np.eye(self._x.dim)
        return float(self._particles.sums(identity, draw_seeds(self._rng, 1), self._guide, term).sums[0])

    def _add_step(self) -> None:
        self._totals += [self._sum(term) for term in self._terms(self._steps)]
        self._steps += 1

    def grow(self, factor: float, progress: Progress) -> None:
        for _ in stages(progress, range(math.ceil(self._steps * (factor - 1)))):
            self._add_step()

    @property
    def seconds(self) -> float:
        return self._steps * self._seconds_per_step

    @property
    def doubt(self) -> float:
        return doubt_in(self._totals / self._steps, self._blindness)

    def shortfall(self) -> Estimate[float]:
        return shortfall_of(self._totals / self._steps, self._route.repeats, self._blindness)
