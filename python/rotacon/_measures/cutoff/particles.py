"""Samples a product's cutoff sum factor by factor, where many differences share it."""

from __future__ import annotations

import math

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.progress import Progress, stages
from ..._model.channels import Channel, PairTerm, pair_term_of
from ..._model.constellation import Constellation, composed
from ..._model.structure import DifferenceSet
from .. import costs
from ..estimate import Estimate
from .routes import kernel_snr

_PILOT_REPEATS = 4  # A guide need only be rough: any guide leaves the estimate unbiased.
_LEAST_REPEATS = 32  # Enough for their scatter to be a fair standard error.
_MAX_BLINDNESS = 4.0  # Up to it the variance is widened by the blindness; beyond it no error can be trusted.
_TRUSTED_ERROR = 0.05  # With a larger relative error of the mean, a few repeats carry it.


class ProductSampler:
    """Independent, unbiased estimates of S - 1 for rotations of one product."""

    def __init__(self, x: Constellation, route: DifferenceSet, term: PairTerm, n0: float) -> None:
        self._x = x
        self._route = route
        self._term = term
        self._c = float(kernel_snr(x.factors.structure, np.array([n0]))[0])
        # More steps add more noise to the weights, which more particles hold down.
        self._particles = max(1024, 12 * x.dim)
        self.seconds_per_repeat = costs.particle_run(route, self._particles, term.work)

    def sums(
        self, q: Floats, seeds: list[int], guide: Floats | None = None, term: PairTerm | None = None
    ) -> _core.ParticleSums:
        """An estimate for each seed, and the guide that they make for later ones. `term` replaces the sampler's."""
        guide = np.empty(0) if guide is None else guide
        kernel = (term or self._term).kernel
        return self._route.kernel.sample(composed(self._x, q), kernel, self._c, self._particles, seeds, guide)

    def guide(self, q: Floats, rng: np.random.Generator) -> Floats:
        """Which lengths of difference carry the sum, from two pilot runs."""
        rough = self.sums(q, draw_seeds(rng, _PILOT_REPEATS)).guide
        return self.sums(q, draw_seeds(rng, _PILOT_REPEATS), rough).guide


def draw_seeds(rng: np.random.Generator, count: int) -> list[int]:
    return [int(seed) for seed in rng.integers(2**63, size=count)]


def doubt_in(sums: Floats, blindness: float) -> float:
    """How many times as many of these independent estimates it takes for none to carry much more than its share."""
    if blindness > _MAX_BLINDNESS:
        return math.inf
    deviations = (sums / max(sums.mean(), 1e-300) - 1) ** 2
    return float(deviations.mean() / len(sums) / _TRUSTED_ERROR**2)


def shortfall_of(sums: Floats, repeated_points: float, blindness: float) -> Estimate[float]:
    """log2 S from independent estimates of S - 1, which leave out the part that `repeated_points` give."""
    count = len(sums)
    excess = repeated_points + float(sums.mean())
    # The spread is itself estimated; this factor is the standard deviation of Student's t.
    widening = math.sqrt((count - 1) / (count - 3) / count * min(blindness, _MAX_BLINDNESS))
    spread = float(np.std(sums / (1 + excess), ddof=1)) * widening
    return Estimate(math.log1p(excess) / math.log(2), max(spread / math.log(2), 1e-14 * math.log1p(excess), 1e-300))


class ParticleTally:
    """`blindness` above 1 says how far the SNR is past that at which the repeats' scatter is their whole error."""

    def __init__(
        self, x: Constellation, route: DifferenceSet, channel: Channel, n0: float, seed: int, blindness: float = 1.0
    ) -> None:
        self._sampler = ProductSampler(x, route, pair_term_of(channel, x.dim), n0)
        self._rng = np.random.default_rng(seed)
        self._repeated_points = route.repeats
        self._blindness = blindness
        self._identity = np.eye(x.dim)
        self._guide = self._sampler.guide(self._identity, self._rng)
        self._sums = np.empty(0)
        self._add(_LEAST_REPEATS)

    def _add(self, count: int) -> None:
        more = self._sampler.sums(self._identity, draw_seeds(self._rng, count), self._guide).sums
        self._sums = np.concatenate([self._sums, more])

    def grow(self, factor: float, progress: Progress) -> None:
        count = math.ceil(len(self._sums) * (factor - 1))
        batch = max(int(1 / self._sampler.seconds_per_repeat), 8)
        for start, _ in stages(progress, range(0, count, batch)):
            self._add(min(batch, count - start))

    @property
    def seconds(self) -> float:
        return len(self._sums) * self._sampler.seconds_per_repeat

    @property
    def doubt(self) -> float:
        return doubt_in(self._sums, self._blindness)

    def shortfall(self) -> Estimate[float]:
        return shortfall_of(self._sums, self._repeated_points, self._blindness)
