"""A constellation as the receiver's kernels take it, in units where N0 = 1: as a list, or as a tree of factors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ... import _core
from ..._base.checks import Floats, TooLargeError
from ..._base.progress import Progress
from ..._model.channels import Channel, Fading, gains_of
from ..._model.constellation import Constellation, chances_by_label, composed, in_label_order
from ..._model.factors import Factor
from ..._model.structure import cartesian, joint
from .samples import Samples

MAX_LISTED, MAX_IN_A_TREE = 2**18, 2**26
_LEAST_IN_A_TREE, _MAX_TREE_DIM, _LEVEL_SIZE = 1024, 32, 16
# Outside these largest coordinates, float32 would round the noise away, or the signal.
_FAINTEST, _STRONGEST = 0.3, 2000.0
ROUNDING = 2e-6  # The bias that float32 may leave, relative to a loss of up to 1 bit.


def require_listable(x: Constellation, limit: int = MAX_LISTED) -> None:
    if x.size > limit:
        raise TooLargeError(
            f"too large: this needs the likelihood of each of 2^{x.bits:.4g} coupled points, and the limit is "
            f"{limit}; the cutoff rate (cutoff_rate, estimate_cutoff_rate) has no such limit"
        )


def in_noise_units(points: Floats, n0: float) -> Floats:
    """Centred, over sqrt(N0), and held where a larger scale changes nothing."""
    centred: Floats = points - points.mean(axis=0)
    return centred / max(math.sqrt(n0), 1e-100 * float(np.abs(centred).max()))


def tree_levels(x: Constellation) -> list[Factor] | None:
    """The factors in label order, small neighbours joined to fill a register; `None` if a list is quicker."""
    if x.size < _LEAST_IN_A_TREE or x.dim > _MAX_TREE_DIM or 4 * max(len(own.points) for own in x.factors) > x.size:
        return None
    levels: list[Factor] = []
    for factor in x.factors[::-1]:
        order = np.arange(len(factor.points)) if factor.labels is None else np.argsort(factor.labels)
        points, chances = factor.points[order], factor.chances[order]
        if levels and len(points) * len(levels[0].points) <= _LEVEL_SIZE:
            after = levels.pop(0)
            points, chances = cartesian([points, after.points]), joint([chances, after.chances])
        levels.insert(0, Factor.of(points, None, chances))
    return levels


def costs_of(chances: Sequence[Floats], impossible: float = 1e25) -> Floats:
    """How many bits less likely each point is than the likeliest of its factor."""
    with np.errstate(divide="ignore"):
        costs: Floats = np.concatenate([np.log2(own.max()) - np.log2(own) for own in chances])
    return costs.clip(max=impossible)


def widening(chances: Sequence[Floats]) -> float:
    """What a margin must gain, because many unlikely points may lie together beside a likely one."""
    return sum(math.log(len(own) * own.max()) for own in chances)


@cache
def missed(dims: int, margin: float) -> float:
    """The bias that a margin leaves in a loss, at most. The points beyond it hold on average as much of the posterior
    as the chance that the noise carries the point sent that far, and each is about `margin` bits of surprise."""
    from scipy.special import gammaincc

    return float(gammaincc(dims / 2, margin)) * margin


def margin_for(dims: int, bias: float) -> float:
    margin = 4.0
    while missed(dims, margin) > bias and margin < 200:
        margin += 0.5
    return margin


class Posterior:
    """The losses of one constellation under any further rotation, by the kernel that suits it."""

    def __init__(self, x: Constellation, channel: Channel, n0: float, loss: str, *, as_list: bool = False) -> None:
        levels, self._loss, self.size, self.dim = None if as_list else tree_levels(x), loss, x.size, x.dim
        require_listable(x, MAX_LISTED if levels is None else MAX_IN_A_TREE)
        self._levels = None if levels is None else [level.points for level in levels]
        self.chances: list[Floats] | None = None
        """Of each level or of the list, unless the points are equally likely."""
        if levels is not None and x.factors.is_shaped:
            self.chances = [level.chances for level in levels]
        elif (listed := chances_by_label(x)) is not None:
            self.chances = [listed]
        self._costs = None if self.chances is None else costs_of(self.chances)
        self._widening = widening(self.chances or ())
        if self._levels is None:
            self.points = in_noise_units(in_label_order(x), n0)
            squares, self.pruned_dims = (self.points**2).sum(axis=1), x.dim
            self.radius, energy = math.sqrt(squares.max()), float(squares.mean())
        else:
            centred = [level - level.mean(axis=0) for level in self._levels]
            unit = max(math.sqrt(n0), 1e-100 * max(float(np.abs(level).max()) for level in centred))
            self._levels, self._matrix = [level / unit for level in centred], composed(x, np.eye(x.dim))
            each = [(level**2).sum(axis=1) for level in self._levels]
            self.radius, energy = math.sqrt(sum(own.max() for own in each)), sum(float(own.mean()) for own in each)
            self.pruned_dims = x.dim - self._levels[-1].shape[1]
        gains = gains_of(channel, x.dim)
        self.needs_precision = not _FAINTEST < self.radius * gains.max() < _STRONGEST
        self.seconds = self._seconds(channel, gains**2 * 2 * energy / x.dim)
        """For each sample on one core, by the cost model."""

    @property
    def is_tree(self) -> bool:
        return self._levels is not None

    def _seconds(self, channel: Channel, snrs: Floats) -> float:
        """The points that matter are about those in a ball of noise, times those that the SNR cannot tell apart."""
        dims, kept = self.pruned_dims, 1 - channel.erasure if isinstance(channel, Fading) else 1
        unresolved = (
            math.log2(self.size) - np.log2(1 + snrs * (0.4 if isinstance(channel, Fading) else 1)) / 2 * self.dim
        ).mean()
        unresolved = max(unresolved, 0) * kept + math.log2(self.size) * (1 - kept) ** 0.5
        log_ball = dims / 2 * math.log((14 + dims) / math.e) - math.lgamma(dims / 2 + 1)
        visited = math.exp(min(max(log_ball, 0) + unresolved * math.log(2) * dims / self.dim, 40))
        if self._levels is None:
            return 2e-8 * (2 + self.dim) + min(40 * visited, self.size) * (self.dim + 5) * 6e-11
        leaf = len(self._levels[-1])
        return 1e-7 * self.dim + min(visited, self.size / leaf) * (1 + leaf / 16) * 1e-8

    def losses(
        self,
        samples: Samples,
        margin: float,
        is_precise: bool,
        turn: Floats | None = None,
        weighing: str = "one",
        progress: Progress = None,
    ) -> Floats:
        request = self._loss, margin + self._widening, is_precise or self.needs_precision, self._costs
        if self._levels is not None:
            matrix = self._matrix if turn is None else turn @ self._matrix
            return _core.tree_losses(request, self._levels, matrix, samples, progress)
        return _core.list_losses(request, self.points if turn is None else self.points @ turn.T, samples, weighing)

    def gradient(self, points: Floats, samples: Samples, weights: Floats, margin: float) -> tuple[float, Floats]:
        """The weighted loss of any listed points of this shape and scale, and its derivative by them."""
        request = self._loss, margin + self._widening, self.needs_precision, self._costs
        found = _core.list_gradient(request, points, 1, samples, weights)
        return float(found[0]), found[1 : 1 + points.size].reshape(points.shape)
