"""A constellation as the receiver's kernels take it, in units where N0 = 1: as a list, or as a tree of factors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ... import _core
from ..._base.checks import Floats, TooLargeError
from ..._base.progress import Progress
from ..._model.channels import Channel
from ..._model.constellation import Constellation, composed, in_label_order, probabilities_by_label
from ..._model.factors import Factor
from ..._model.structure import cartesian, joint
from .. import costs
from ..sampling.fades import Samples
from .samples import Weighing

MAX_LISTED = 2**18  # Coupled points in a list, which is held in memory and searched for every sample.
MAX_IN_A_TREE = 2**26  # Coupled points in a tree, which holds only the factors and visits only the likely points.
_LEAST_IN_A_TREE = 1024  # With fewer points, pruning saves too little to pay for a tree's work on each sample.
_MAX_TREE_DIM = 32  # The length of the tree kernel's arrays: `MAX_DIM` in src/posterior/tree/mod.rs.
_LEVEL_SIZE = 16  # Small factors are joined up to so many points: the float32 lanes of the widest register.
# Of the largest faded norm, in units of the noise. Outside this range the kernels work in float64.
_FAINTEST = 0.3  # Below it float32 would round the signal away.
STRONGEST = 2000.0  # Above it float32 would round the noise away.
_WIDEST_MARGIN = 200.0  # Nats. What lies beyond it is lost even in float64.
ROUNDING = 2e-6  # The bias that float32 may leave, relative to a loss of up to 1 bit.

LossName: TypeAlias = Literal["symbol entropy", "bit entropy", "symbol errors", "bit errors"]
"""Of the posterior: H(X | Y, H); the sum over the label bits of H(B | Y, H); and the errors of the likeliest point."""


class LossRequest(NamedTuple):
    """What a kernel is to make of each sample's posterior."""

    loss: LossName
    margin: float
    """Points that are less likely than the one sent by more than so many nats may be left out."""
    is_precise: bool
    """Whether to work in float64."""
    surprisals: Floats | None
    """As `surprisals_of` gives them, unless the points are equally likely."""


def require_listable(x: Constellation, limit: int = MAX_LISTED) -> None:
    if x.size > limit:
        raise TooLargeError(
            f"too large: this needs the likelihood of each of 2^{x.bits:.4g} coupled points, and the limit is "
            f"{limit}; the cutoff rate (cutoff_rate, estimate_cutoff_rate) has no such limit"
        )


def in_noise_units(points: Floats, n0: float) -> Floats:
    """Centred and divided by sqrt(N0). The scale stops at 1e100, past which only overflow would change a result."""
    centred: Floats = points - points.mean(axis=0)
    return centred / max(math.sqrt(n0), 1e-100 * float(np.abs(centred).max()))


def tree_levels(x: Constellation) -> list[Factor] | None:
    """The factors in label order, small neighbours joined to fill a register; `None` if a list is quicker."""
    if x.size < _LEAST_IN_A_TREE or x.dim > _MAX_TREE_DIM:
        return None
    if 4 * max(len(factor.points) for factor in x.factors) > x.size:  # One factor is nearly the whole list.
        return None
    levels: list[Factor] = []
    for factor in x.factors[::-1]:
        order = np.arange(len(factor.points)) if factor.labels is None else np.argsort(factor.labels)
        points = factor.points[order]
        probabilities = factor.chances[order]
        if levels and len(points) * len(levels[0].points) <= _LEVEL_SIZE:
            next_level = levels.pop(0)
            points = cartesian([points, next_level.points])
            probabilities = joint([probabilities, next_level.chances])
        levels.insert(0, Factor.of(points, None, probabilities))
    return levels


def surprisals_of(pmfs: Sequence[Floats], impossible: float = 1e25) -> Floats:
    """How many bits less likely each point is than the likeliest of its factor; `impossible` for probability 0."""
    with np.errstate(divide="ignore"):
        surprisals: Floats = np.concatenate([np.log2(pmf.max()) - np.log2(pmf) for pmf in pmfs])
    return surprisals.clip(max=impossible)


def widening(pmfs: Sequence[Floats]) -> float:
    """The nats that a margin must gain, because many unlikely points may lie together beside a likely one."""
    return sum(math.log(len(pmf) * pmf.max()) for pmf in pmfs)


@cache
def missed(dims: int, margin: float) -> float:
    """A bound on the bias that a margin leaves in a loss.

    The points beyond the margin hold on average as much of the posterior as the probability that the noise carries
    the point sent that far. Each of them adds about `margin` to the loss.
    """
    return _noise_tail(dims, margin) * margin


def _noise_tail(dims: int, energy: float) -> float:
    """The probability of more noise than this: Q(dims / 2, energy), by a recurrence that spares SciPy's import."""
    orders = [twice / 2 for twice in range(dims % 2, dims, 2)]
    tail = math.erfc(math.sqrt(energy)) if dims % 2 else 0.0
    return tail + sum(math.exp(order * math.log(energy) - energy - math.lgamma(order + 1)) for order in orders)


def margin_for(dims: int, bias: float) -> float:
    """The least margin, in nats and between 4 and 200, that leaves at most this bias."""
    margin = 4.0
    while missed(dims, margin) > bias and margin < _WIDEST_MARGIN:
        margin += 0.5
    return margin


class Posterior:
    """The losses of one constellation under any further rotation, by the list's kernel or the tree's."""

    def __init__(self, x: Constellation, channel: Channel, n0: float, loss: LossName, *, as_list: bool = False) -> None:
        self._loss = loss
        self.size = x.size
        self.dim = x.dim
        levels = None if as_list else tree_levels(x)
        require_listable(x, MAX_LISTED if levels is None else MAX_IN_A_TREE)
        self._levels = None if levels is None else [level.points for level in levels]
        self.chances: list[Floats] | None = None
        """The probabilities of each level or of the list; `None` if the points are equally likely."""
        if levels is not None and x.factors.is_shaped:
            self.chances = [level.chances for level in levels]
        elif (probabilities := probabilities_by_label(x)) is not None:
            self.chances = [probabilities]
        self._surprisals = None if self.chances is None else surprisals_of(self.chances)
        self._widening = widening(self.chances or ())
        if self._levels is None:
            self.points = in_noise_units(in_label_order(x), n0)
            squared_norms = (self.points**2).sum(axis=1)
            self.radius = math.sqrt(squared_norms.max())
            energy = float(squared_norms.mean())
            self.pruned_dims = x.dim
        else:
            centred = [level - level.mean(axis=0) for level in self._levels]
            unit = max(math.sqrt(n0), 1e-100 * max(float(np.abs(level).max()) for level in centred))
            self._levels = [level / unit for level in centred]
            self._matrix = composed(x, np.eye(x.dim))
            squares_by_level = [(level**2).sum(axis=1) for level in self._levels]
            self.radius = math.sqrt(sum(squares.max() for squares in squares_by_level))
            energy = sum(float(squares.mean()) for squares in squares_by_level)
            self.pruned_dims = x.dim - self._levels[-1].shape[1]  # The last level is always summed whole.
        self.needs_precision = not _FAINTEST < self.radius * channel.rms_gains(x.dim).max() < STRONGEST
        self.seconds = self._seconds(costs.points_visited(channel, x.size, x.dim, self.pruned_dims, energy))
        """For each sample on one core, by the cost model."""

    @property
    def is_tree(self) -> bool:
        return self._levels is not None

    def _seconds(self, visited: float) -> float:
        if self._levels is None:
            return costs.listed_posterior(visited, self.size, self.dim)
        return costs.tree_posterior(visited, self.size, self.dim, len(self._levels[-1]))

    def losses(
        self,
        samples: Samples,
        margin: float,
        is_precise: bool,
        turn: Floats | None = None,
        weighing: Weighing = "one",
        progress: Progress = None,
    ) -> Floats:
        """The loss of each sample, with the points rotated further by the matrix `turn`."""
        request = LossRequest(self._loss, margin + self._widening, is_precise or self.needs_precision, self._surprisals)
        if self._levels is not None:
            matrix = self._matrix if turn is None else turn @ self._matrix
            return _core.tree_losses(request, self._levels, matrix, samples, progress)
        return _core.list_losses(request, self.points if turn is None else self.points @ turn.T, samples, weighing)

    def blind_loss(self) -> float:
        """The loss if nothing arrives."""
        nothing = np.zeros((1, self.dim))
        return float(self.losses(Samples(np.zeros(1, np.int64), nothing, nothing), _WIDEST_MARGIN, True)[0])

    def gradient(self, points: Floats, samples: Samples, weights: Floats, margin: float) -> tuple[float, Floats]:
        """The weighted loss of any listed points of this shape and scale, and its derivative by them."""
        request = LossRequest(self._loss, margin + self._widening, self.needs_precision, self._surprisals)
        gradient = _core.list_gradient(request, points, 1, samples, weights)
        return float(gradient.losses[0]), gradient.by_points[0]
