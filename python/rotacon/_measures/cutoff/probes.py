"""Samples a product's cutoff sum fade by fade, where rare differences carry it. The short ones are summed exactly."""

from __future__ import annotations

import math

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, stages
from ..._model.channels import Channel, pair_term_of
from ..._model.constellation import Constellation, composed
from ..._model.structure import DifferenceSet
from .. import costs
from ..estimate import Estimate
from ..sampling.fades import fade_sampler
from .routes import kernel_snr
from .short import short_differences
from .sums import peak_width

MAX_PROBED_DIM = 32  # Beyond it the weights of the fades scatter too widely.
_SHORT_NUMBERS = 2**20
_PILOT_ROUNDS, _PILOT_PROBES, _FIRST_PROBES = 4, 512, 4096
_EFFECTIVE_PROBES = 100  # With fewer than this carrying the estimate, their scatter says little.
_STRONGEST = 1e12  # Times the longest squared difference; beyond it rounding would pass for distance.


class Prober:
    """The short differences of one product, and unbiased probes of the others, under any rotation of its factors."""

    def __init__(self, x: Constellation, route: DifferenceSet, channel: Channel, n0: float) -> None:
        structure, self._route, self._term = x.factors.structure, route, pair_term_of(channel, x.dim)
        c, tables = kernel_snr(structure, np.array([n0])), structure.tables or []
        (self._short, self._shortest), self._c = short_differences(tables, _SHORT_NUMBERS), float(c[0])
        self._beam, deepest = 2 * x.dim, self._c * route.kernel.reach / x.dim
        self._fades = fade_sampler(channel, x.dim)
        self._ladder = self._fades.ladder(deepest)
        self.seconds_per_probe = costs.probe(self._beam, [len(table.weights) for table in tables], x.dim)
        self.width = float(peak_width(self._short, self._term, c)[0])
        """The narrowest feature that the short differences give to a scan."""

    def short_sum(self, matrix: Floats) -> float:
        return self._short.kernel.sum(matrix, self._term.kernel, self._c, None)

    def tune(self, matrix: Floats, rng: np.random.Generator) -> None:
        """Learns how deep the fades are that carry the sum."""
        if self._ladder is not None:
            for _ in range(_PILOT_ROUNDS):
                self._ladder.adapt(*self.probe(matrix, _PILOT_PROBES, rng))

    def probe(self, matrix: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The fades' powers, and for each draw of them an estimate of the sum over the longer differences."""
        if self._ladder is None:
            powers, weights = (
                self._fades.amplitudes(rng.random((self._fades.uniforms_per_draw, count))).T ** 2,
                np.ones(count),
            )
        else:
            powers, weights = self._ladder.draw(rng.random((self._ladder.uniforms_per_draw, count)))
        scaled = np.minimum(
            np.repeat(powers, self._route.dim // len(powers), axis=0).T * self._c, _STRONGEST / self._route.kernel.reach
        )
        seed = int(rng.integers(2**63))
        return powers, weights * self._route.kernel.probe(
            matrix, np.ascontiguousarray(scaled), self._shortest, self._beam, seed
        )


class ProbeTally:
    def __init__(self, x: Constellation, route: DifferenceSet, channel: Channel, n0: float, seed: int) -> None:
        self._prober, self._rng = Prober(x, route, channel, n0), np.random.default_rng(seed)
        self._matrix = composed(x, np.eye(x.dim))
        self._known = route.repeats + self._prober.short_sum(self._matrix)
        self._prober.tune(self._matrix, self._rng)
        self._count, self._total, self._norm, self._largest = 0, 0.0, 0.0, 0.0
        self._add(_FIRST_PROBES)

    def _add(self, count: int) -> None:
        values = self._prober.probe(self._matrix, count, self._rng)[1]
        largest = max(float(values.max()), 1e-300)
        self._count, self._total, self._largest = (
            self._count + count,
            self._total + values.sum(),
            max(self._largest, largest),
        )
        self._norm = math.hypot(self._norm, largest * math.sqrt(((values / largest) ** 2).sum()))

    def grow(self, factor: float, progress: Progress) -> None:
        for _ in stages(progress, range(0, math.ceil(self._count * (factor - 1)), _FIRST_PROBES)):
            self._add(_FIRST_PROBES)

    @property
    def seconds(self) -> float:
        return self._count * self._prober.seconds_per_probe

    @property
    def doubt(self) -> float:
        if self._total / self._count <= 1e-9 * self._known + 1e-290:
            return 0.0
        return float(_EFFECTIVE_PROBES * (self._norm / self._total) ** 2)

    def shortfall(self) -> Estimate[float]:
        mean, root = float(self._total) / self._count, self._norm / self._count
        spread = root and root * math.sqrt(max(1 - (mean / root) ** 2 / self._count, 0))
        # As much again as the largest probe gave may not have shown yet.
        stderr, excess = math.hypot(spread, 2 * self._largest / self._count), self._known + mean
        nats = math.log1p(excess)
        return Estimate(nats / math.log(2), max(stderr / (1 + excess) / math.log(2), 1e-13 * nats, 1e-300))
