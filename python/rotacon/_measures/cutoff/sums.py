"""The exact cutoff sum of a constellation on a channel, as a loss: R = ceiling - loss."""

from __future__ import annotations

import math
import weakref
from functools import partial

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, stages
from ..._model.channels import Channel, Rayleigh, gains_of, kernel_channel
from ..._model.constellation import Constellation
from ..._model.rotations import Family, builtin_family
from ..._model.structure import DifferenceSet
from ..._model.symmetries import has_symmetries
from ..parts import Part, distinct_parts
from .routes import MAX_SECONDS, SNR_LIMIT, affords, cheapest_route, kernel_snr, require_affordable, seconds

USE_THE_ESTIMATOR = "estimate_cutoff_rate samples a product of any size, and best_angle falls back on it"
_MATRIX_NUMBERS_AT_ONCE = 2**21
_LN2 = math.log(2)


def peak_width(route: DifferenceSet, channel: Channel, c: Floats) -> Floats:
    """The angle within which the sum is analytic: no feature of it is narrower."""
    reach = route.kernel.reach * gains_of(channel, route.dim).max() ** 2
    return np.asarray(np.arcsinh(1 / np.sqrt(np.maximum(c * reach, 1e-12))))


class _PartSum:
    """One part with its route. It holds no constellation, so one that it is kept for is still freed at once."""

    def __init__(self, part: Part, uses: float) -> None:
        x, self.channel, self.copies, generator = part
        self.structure, self.matrix, self.dim = x.factors.structure, x.rotation, x.dim
        self.family = None if generator is None else Family(generator)
        on_family = (
            (self.family is None or self.family.is_builtin)
            and self.structure.size > 16
            and has_symmetries(x.dim)
            and builtin_family(x.dim).contains(self.matrix)
        )
        self.route = cheapest_route(self.structure, uses, self.channel if on_family else None)
        self.kernel = kernel_channel(self.channel, self.dim)

    def loss(self, sums: Floats) -> Floats:
        return np.log1p(sums / (1 + self.route.repeats)) * (self.copies / _LN2)

    def sums(self, t: Floats, c: Floats, slack: float, progress: Progress) -> Floats:
        assert self.family is not None
        grid, common = self.route.kernel.grid, (self.matrix, self.kernel, c)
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
        self._family, self.channel = family, channel

    def affords(self, uses: float, limit: float = MAX_SECONDS) -> bool:
        return all(affords(part.route, self._effort(part, uses), limit) for part in self._parts)

    def require(self, uses: float, advice: str = USE_THE_ESTIMATOR) -> None:
        for part in self._parts:
            if part.route.terms * uses < 1e6:
                continue
            can_sample = part.route.kind != "pairs" or advice != USE_THE_ESTIMATOR
            fewer = "ask for fewer points, angles or SNRs (estimate_cutoff_rate samples only products)"
            require_affordable(part.route, self._effort(part, uses), advice if can_sample else fewer)

    @staticmethod
    def _effort(part: _PartSum, uses: float) -> float:
        return uses if uses == 1 or isinstance(part.channel, Rayleigh) else 8 * uses

    def seconds(self, uses: float) -> float:
        return sum(seconds(part.route, uses) for part in self._parts)

    def rate(self, loss: Floats) -> Floats:
        return np.maximum(self.ceiling - loss, 0.0)

    def one_rate(self, n0: float, progress: Progress = None) -> float:
        """As `rate(loss(n0))`, in plain floats: a small call spends longer in NumPy than in the sum."""
        rate = self.ceiling
        for part in self._parts:
            unit = part.structure.unit
            c = min(max(unit / n0 * unit / 4, 1 / SNR_LIMIT), SNR_LIMIT)
            total = part.route.kernel.sum(part.matrix, part.kernel, c, progress)
            rate -= math.log1p(total / (1 + part.route.repeats)) * (part.copies / _LN2)
        return max(rate, 0.0)

    def loss(self, n0: Floats, progress: Progress = None) -> Floats:
        total = np.zeros(len(n0))
        for part, stage in stages(progress, self._parts):
            total += part.loss(part.route.kernel.grid(part.matrix, part.kernel, kernel_snr(part.structure, n0), stage))
        return total

    def loss_along(self, t: Floats, n0: Floats, slack: float = 0.0, progress: Progress = None) -> Floats:
        """Angles by SNRs. With `slack`, a lower bound for all angles within that distance of each."""
        total = np.zeros((len(t), len(n0)))
        for part, stage in stages(progress, self._parts):
            total += part.loss(part.sums(t, kernel_snr(part.structure, n0), slack, stage))
        return total

    def widths(self, n0: Floats) -> Floats:
        """For each SNR, the narrowest feature that the loss can have along the family."""
        assert self._family is not None
        widths = [peak_width(part.route, part.channel, kernel_snr(part.structure, n0)) for part in self._parts]
        return np.asarray(np.min(widths, axis=0) / max(self._family.speed, 1e-300))

    def period(self) -> float | None:
        assert self._family is not None
        return self._family.period(self.channel)

    def is_mirrored(self) -> bool:
        """Whether the loss is provably even in t."""
        return all(
            part.dim == 1
            or (
                part.family is not None
                and part.family.is_builtin
                and part.matrix is None
                and part.structure.is_mirrored(part.channel)
            )
            for part in self._parts
        )


def single_sum(x: Constellation, channel: Channel) -> CutoffSum:
    total = CutoffSum(x, channel, 1)
    total.require(1)
    return total


# By the constellation's identity, because its hash takes longer than a small sum.
_KEPT: dict[int, tuple[CutoffSum, weakref.ref[Constellation]]] = {}


def kept_sum(x: Constellation, channel: Channel) -> CutoffSum:
    """For one evaluation, and kept while `x` lives. A loop over SNRs then pays for the set-up once."""
    key = id(x)
    if (kept := _KEPT.get(key)) and (kept[0].channel is channel or kept[0].channel == channel):
        return kept[0]
    total = single_sum(x, channel)
    _KEPT[key] = total, weakref.ref(x, partial(_KEPT.pop, key))
    return total
