"""Samples a product's cutoff sum factor by factor, where many differences share it."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, stages
from ..._model.channels import Channel, kernel_channel
from ..._model.constellation import Constellation, composed
from ..._model.structure import DifferenceSet
from ..estimate import Estimate
from .routes import kernel_snr

_PILOT_REPEATS, _LEAST_REPEATS = 4, 32
_MAX_BLINDNESS = 4.0


class ProductSampler:
    """Independent, unbiased estimates of S - 1 for rotations of one product."""

    def __init__(self, x: Constellation, route: DifferenceSet, channel: Channel, n0: float) -> None:
        self._x, self._route, self._kernel = x, route, kernel_channel(channel, x.dim)
        self._c = float(kernel_snr(x.factors.structure, np.array([n0]))[0])
        # More steps add more noise to the weights, which more particles hold down.
        self._particles = max(1024, 12 * x.dim)
        branches = min(route.terms ** (1 / x.dim), 31)
        self.seconds_per_repeat = 1e-9 * self._particles * x.dim * (x.dim + 24) * (branches + 1)

    def sums(self, q: Floats, seeds: list[int], guide: Floats | None = None) -> tuple[Floats, Floats]:
        """An estimate for each seed, and the guide that they make for later ones."""
        guide = np.empty(0) if guide is None else guide
        return self._route.kernel.sample(composed(self._x, q), self._kernel, self._c, self._particles, seeds, guide)

    def guide(self, q: Floats, rng: np.random.Generator) -> Floats:
        guide = None
        for _ in range(2):
            guide = self.sums(q, draw_seeds(rng, _PILOT_REPEATS), guide)[1]
        assert guide is not None
        return guide


def draw_seeds(rng: np.random.Generator, count: int) -> list[int]:
    return [int(seed) for seed in rng.integers(2**63, size=count)]


class ParticleTally:
    """`blindness` above 1 says how far the SNR is past that at which the repeats' scatter is their whole error."""

    def __init__(
        self, x: Constellation, route: DifferenceSet, channel: Channel, n0: float, seed: int, blindness: float = 1.0
    ) -> None:
        self._sampler, self._rng, self._repeats = (
            ProductSampler(x, route, channel, n0),
            np.random.default_rng(seed),
            route.repeats,
        )
        self._identity, self._sums, self._blindness = np.eye(x.dim), np.empty(0), blindness
        self._guide = self._sampler.guide(self._identity, self._rng)
        self._add(_LEAST_REPEATS)

    def _add(self, count: int) -> None:
        more = self._sampler.sums(self._identity, draw_seeds(self._rng, count), self._guide)[0]
        self._sums = np.concatenate([self._sums, more])

    def grow(self, factor: float, progress: Progress) -> None:
        count, batch = math.ceil(len(self._sums) * (factor - 1)), max(int(1 / self._sampler.seconds_per_repeat), 8)
        for start, _ in stages(progress, range(0, count, batch)):
            self._add(min(batch, count - start))

    @property
    def seconds(self) -> float:
        return len(self._sums) * self._sampler.seconds_per_repeat

    @property
    def doubt(self) -> float:
        if self._blindness > _MAX_BLINDNESS:
            return math.inf
        # No repeat may carry much more than its share.
        deviations = (self._sums / max(self._sums.mean(), 1e-300) - 1) ** 2
        return float(deviations.mean() / len(self._sums) / 0.05**2)

    def shortfall(self) -> Estimate[float]:
        count, excess = len(self._sums), self._repeats + float(self._sums.mean())
        # The spread is itself estimated; this factor is the standard deviation of Student's t.
        spread = float(np.std(self._sums / (1 + excess), ddof=1)) * math.sqrt(
            (count - 1) / (count - 3) / count * min(self._blindness, _MAX_BLINDNESS)
        )
        return Estimate(math.log1p(excess) / math.log(2), max(spread / math.log(2), 1e-14 * math.log1p(excess), 1e-300))
