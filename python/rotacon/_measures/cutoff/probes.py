"""Samples a product's cutoff sum at high SNR, where rare differences carry it.

The short differences are summed exactly. A probe draws the fades, favouring deep ones, and estimates the sum over the
longer differences under them by a random beam search, which is unbiased.
"""

from __future__ import annotations

import math
from typing import NamedTuple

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
_SHORT_NUMBERS = 2**20  # The coordinates of the short differences: 8 MiB. More would leave less to the probes.
# The pilot runs only tune how the fades are drawn. That changes the variance and not the mean, so they can be rough.
_PILOT_ROUNDS = 4
_PILOT_PROBES = 512  # In one round.
_BATCH_PROBES = 4096  # The first estimate has so many, and it grows by as many at a time.
_EFFECTIVE_PROBES = 100  # With fewer than this carrying the estimate, their scatter says little.
_MAX_EXPONENT = 1e12  # Of c |h|^2 |d|^2 for the longest difference; beyond it rounding would pass for distance.


class Probes(NamedTuple):
    powers: Floats
    """The squared amplitudes: a row for each fade, and a column for each probe."""
    sums: Floats
    """Each probe's estimate of the sum over the longer differences."""


class Prober:
    """The short differences of one product, and unbiased probes of the others, under any rotation of its factors."""

    def __init__(self, x: Constellation, route: DifferenceSet, channel: Channel, n0: float) -> None:
        structure = x.factors.structure
        self._route = route
        self._term = pair_term_of(channel, x.dim)
        c = kernel_snr(structure, np.array([n0]))
        self._c = float(c[0])
        tables = structure.tables or []
        self._short = short_differences(tables, _SHORT_NUMBERS)
        self._beam = 2 * x.dim
        self._fades = fade_sampler(channel, x.dim)
        deepest = self._c * route.kernel.reach / x.dim
        self._ladder = self._fades.ladder(deepest)
        self.seconds_per_probe = costs.probe(self._beam, [len(table.weights) for table in tables], x.dim)
        self.width = float(peak_width(self._short.route, self._term, c)[0])
        """The narrowest feature that the short differences give to a scan, in radians."""

    def short_sum(self, matrix: Floats) -> float:
        """The exact part of S - 1, from the short differences."""
        return self._short.route.kernel.sum(matrix, self._term.kernel, self._c, None)

    def tune(self, matrix: Floats, rng: np.random.Generator) -> None:
        """Learns how deep the fades are that carry the sum."""
        if self._ladder is not None:
            for _ in range(_PILOT_ROUNDS):
                pilot = self.probe(matrix, _PILOT_PROBES, rng)
                self._ladder.adapt(pilot.powers, pilot.sums)

    def probe(self, matrix: Floats, count: int, rng: np.random.Generator) -> Probes:
        uniforms = rng.random(((self._ladder or self._fades).uniforms_per_draw, count))
        powers, weights = self._fades.weighted_powers(uniforms, self._ladder)
        kernel = self._route.kernel
        by_coordinate = np.repeat(powers, self._route.dim // len(powers), axis=0).T
        scaled = np.minimum(by_coordinate * self._c, _MAX_EXPONENT / kernel.reach)
        seed = int(rng.integers(2**63))
        sums = kernel.probe(matrix, np.ascontiguousarray(scaled), self._short.max_squared_length, self._beam, seed)
        return Probes(powers, weights * sums)


class ProbeTally:
    """A `CutoffTally` that adds the mean of its probes to the part of the sum that is known exactly."""

    def __init__(self, x: Constellation, route: DifferenceSet, channel: Channel, n0: float, seed: int) -> None:
        self._prober = Prober(x, route, channel, n0)
        self._rng = np.random.default_rng(seed)
        self._matrix = composed(x, np.eye(x.dim))
        self._exact_part = route.repeats + self._prober.short_sum(self._matrix)
        self._prober.tune(self._matrix, self._rng)
        self._count = 0
        self._total = 0.0
        self._norm = 0.0  # The root of the sum of the probes' squares, which themselves could underflow.
        self._largest = 0.0
        self._add(_BATCH_PROBES)

    def _add(self, count: int) -> None:
        sums = self._prober.probe(self._matrix, count, self._rng).sums
        largest = max(float(sums.max()), 1e-300)
        self._count += count
        self._total += sums.sum()
        self._largest = max(self._largest, largest)
        self._norm = math.hypot(self._norm, largest * math.sqrt(((sums / largest) ** 2).sum()))

    def grow(self, factor: float, progress: Progress) -> None:
        for _ in stages(progress, range(0, math.ceil(self._count * (factor - 1)), _BATCH_PROBES)):
            self._add(_BATCH_PROBES)

    @property
    def seconds(self) -> float:
        return self._count * self._prober.seconds_per_probe

    @property
    def doubt(self) -> float:
        are_probes_negligible = self._total / self._count <= 1e-9 * self._exact_part + 1e-290
        if are_probes_negligible:
            return 0.0
        # (total / norm)^2 is the effective number of probes.
        return float(_EFFECTIVE_PROBES * (self._norm / self._total) ** 2)

    def shortfall(self) -> Estimate[float]:
        mean = float(self._total) / self._count
        scaled_norm = self._norm / self._count
        scatter = 0.0
        if scaled_norm:
            scatter = scaled_norm * math.sqrt(max(1 - (mean / scaled_norm) ** 2 / self._count, 0))
        # Rare probes as large as the largest so far may still be missing, so the error allows for two of them.
        stderr = math.hypot(scatter, 2 * self._largest / self._count)
        excess = self._exact_part + mean
        nats = math.log1p(excess)
        return Estimate(nats / math.log(2), max(stderr / (1 + excess) / math.log(2), 1e-13 * nats, 1e-300))
