"""The exact cutoff sum of a constellation on a channel, as a loss: R = ceiling - loss."""

from __future__ import annotations

import math

import numpy as np

from .._channels import Channel, Rayleigh, gains_of, kernel_channel
from .._checks import Floats
from .._constellation import Constellation
from .._progress import Progress, stages
from .._rotations import Family, builtin_family
from .._routes import MAX_SECONDS, SNR_LIMIT, Route
from .._structure import has_symmetries
from .parts import Part, distinct_parts

USE_THE_ESTIMATOR = "estimate_cutoff_rate samples a product of any size, and best_angle falls back on it"
_MATRIX_NUMBERS_AT_ONCE = 2**21
_LN2 = math.log(2)


def peak_width(route: Route, channel: Channel, c: Floats) -> Floats:
    """The angle within which the sum is analytic: no feature of it is narrower."""
    reach = route.differences.reach * gains_of(channel, route.dim).max() ** 2
    return np.asarray(np.arcsinh(1 / np.sqrt(np.maximum(c * reach, 1e-12))))


class _PartSum:
    """One part with its route. It holds no constellation, so one that caches it is still freed at once."""

    def __init__(self, part: Part, uses: float) -> None:
        x, self.channel, self.copies, generator = part
        self.routes, self.matrix, self.dim = x._routes, x._matrix, x.dim
        self.family = None if generator is None else Family(generator)
        on_family = (
            (self.family is None or self.family.is_builtin)
            and x.size > 16
            and has_symmetries(x.dim)
            and builtin_family(x.dim).contains(self.matrix)
        )
        self.route = self.routes.cheapest(uses, self.channel if on_family else None)
        self.kernel = kernel_channel(self.channel, x.dim)

    def loss(self, sums: Floats) -> Floats:
        return np.log1p(sums / (1 + self.route.repeats)) * (self.copies / _LN2)

    def sums(self, t: Floats, c: Floats, slack: float, progress: Progress) -> Floats:
        assert self.family is not None
        grid, common = self.route.differences.grid, (self.matrix, self.kernel, c)
        if self.family.is_circular:
            return grid(*common, progress, self.family.generator, t, slack).reshape(len(t), len(c))
        batches = np.array_split(t, 1 + len(t) * self.dim**2 // _MATRIX_NUMBERS_AT_ONCE)
        sums = [
            grid(*common, stage, self.family.at(batch).reshape(-1, self.dim**2), None, slack * self.family.speed)
            for batch, stage in stages(progress, batches)
        ]
        return np.concatenate(sums).reshape(len(t), len(c))


class CutoffSum:
    """The sum of `x`, or of its rotations by `family`, to be evaluated about `uses` times."""

    def __init__(self, x: Constellation, channel: Channel, uses: float, family: Family | None = None) -> None:
        generator = None if family is None else family.generator
        self._parts = [_PartSum(part, uses) for part in distinct_parts(x, channel, generator)]
        self.ceiling = float(x.bits)
        for part in self._parts:
            self.ceiling -= part.copies * math.log2(1 + part.route.repeats)
        self._family, self._channel = family, channel

    @staticmethod
    def kept(x: Constellation, channel: Channel) -> CutoffSum:
        """For one evaluation. A loop over SNRs then pays for the set-up once."""
        kept: CutoffSum | None = x._cache.get("sum")
        if kept is None or (kept._channel is not channel and kept._channel != channel):
            kept = CutoffSum(x, channel, 1)
            kept.require(1)
            x._cache["sum"] = kept
        return kept

    def affords(self, uses: float, limit: float = MAX_SECONDS) -> bool:
        return all(part.route.affords(self._effort(part, uses), limit) for part in self._parts)

    def require(self, uses: float, advice: str = USE_THE_ESTIMATOR) -> None:
        for part in self._parts:
            if part.route.terms * uses < 1e6:
                continue
            can_sample = part.route.kind != "pairs" or advice != USE_THE_ESTIMATOR
            fewer = "ask for fewer points, angles or SNRs (estimate_cutoff_rate samples only products)"
            part.route.require(self._effort(part, uses), advice if can_sample else fewer)

    @staticmethod
    def _effort(part: _PartSum, uses: float) -> float:
        return uses if uses == 1 or isinstance(part.channel, Rayleigh) else 8 * uses

    def seconds(self, uses: float) -> float:
        return sum(part.route.seconds(uses) for part in self._parts)

    def rate(self, loss: Floats) -> Floats:
        return np.maximum(self.ceiling - loss, 0.0)

    def one_rate(self, n0: float, progress: Progress = None) -> float:
        """As `rate(loss(n0))`, in plain floats: a small call spends longer in NumPy than in the sum."""
        rate = self.ceiling
        for part in self._parts:
            unit = part.routes.unit
            c = min(max(unit / n0 * unit / 4, 1 / SNR_LIMIT), SNR_LIMIT)
            total = part.route.differences.sum(part.matrix, part.kernel, c, progress)
            rate -= math.log1p(total / (1 + part.route.repeats)) * (part.copies / _LN2)
        return max(rate, 0.0)

    def loss(self, n0: Floats, progress: Progress = None) -> Floats:
        total = np.zeros(len(n0))
        for part, stage in stages(progress, self._parts):
            total += part.loss(part.route.differences.grid(part.matrix, part.kernel, part.routes.kernel_snr(n0), stage))
        return total

    def loss_along(self, t: Floats, n0: Floats, slack: float = 0.0, progress: Progress = None) -> Floats:
        """Angles by SNRs. With `slack`, a lower bound for all angles within that distance of each."""
        total = np.zeros((len(t), len(n0)))
        for part, stage in stages(progress, self._parts):
            total += part.loss(part.sums(t, part.routes.kernel_snr(n0), slack, stage))
        return total

    def widths(self, n0: Floats) -> Floats:
        """For each SNR, the narrowest feature that the loss can have along the family."""
        assert self._family is not None
        widths = [peak_width(part.route, part.channel, part.routes.kernel_snr(n0)) for part in self._parts]
        return np.asarray(np.min(widths, axis=0) / max(self._family.speed, 1e-300))

    def period(self) -> float | None:
        assert self._family is not None
        if not self._family.is_periodic:
            return None
        # In the plane a quarter turn only swaps the axes.
        return math.pi / 2 if self._family.dim == 2 and np.ptp(gains_of(self._channel, 2)) == 0 else math.pi

    def is_mirrored(self) -> bool:
        """Whether the loss is provably even in t."""
        return all(
            part.dim == 1
            or (
                part.family is not None
                and part.family.is_builtin
                and part.matrix is None
                and part.routes.is_mirrored(part.channel)
            )
            for part in self._parts
        )
