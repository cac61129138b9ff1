"""The CM capacity of free points on AWGN in up to four dimensions, where it is cheap to integrate."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats
from ..._model.structure import cartesian
from .. import costs
from .points import LEAST_SAMPLED_SHORTFALL, ExactPointObjective, scale_of
from .space import Space

MAX_GRID_DIM = 4  # Each half of the axes must fit a table of its own.
_SMALLEST_EXPONENT = -80  # Of a product over all axes: below it float32 is subnormal, which is slow.


class IntegratedCapacityOfPoints(ExactPointObjective):
    """H(X | Y) from h(Y) by the trapezoidal rule. The noise is a product over the axes, so the density of Y on the
    whole grid is one product of two matrices, each for half of the axes."""

    def __init__(self, space: Space, gains: Floats, snr_db: float) -> None:
        self.space = space
        self.snr_db = snr_db
        self.least_shortfall = LEAST_SAMPLED_SHORTFALL * space.dim
        self.highest_db = snr_db + 1  # The nodes multiply with the SNR, and better points only ever need less.
        self._gains = gains
        # In units where N0 = 1. Beyond a plane the nodes are many, and a rougher rule pays.
        is_plane = space.dim <= 2
        self._reach = 3.8 if is_plane else 3.2
        widest_step = 0.55 if is_plane else 0.75
        self._precision = np.dtype(float if is_plane else np.float32)
        width = math.sqrt(12) * scale_of(snr_db).item() * gains.max()
        # The further apart the points are, the more sharply the density bends between them.
        self._step = min(widest_step, 1.4 * space.size ** (1 / space.dim) / width)
        self._nodes_per_axis = (1.5 * width + 2 * self._reach) / self._step

    @property
    def seconds(self) -> float:
        return costs.grid_integral(self.space.size, self.space.dim, self._nodes_per_axis)

    def _with_gradients(self, space: Space, stack: Floats, snr_db: float | Floats) -> tuple[Floats, Floats]:
        scale = scale_of(snr_db) * self._gains
        nats, gradients = map(np.array, zip(*map(self._integrated, space.expanded(stack) * scale), strict=True))
        return nats / math.log(2), space.gathered(gradients * scale) / nats[:, None, None]

    def _integrated(self, points: Floats) -> tuple[float, Floats]:
        """H(X | Y) in nats, and its derivative by the points."""
        size, dim = points.shape
        halves = np.array_split(points, 2, axis=1)
        nodes, (first, second) = zip(*map(self._likelihoods, halves), strict=True)
        log_density = np.log(first @ second.T)
        weight = (self._step / math.sqrt(math.pi)) ** dim / size
        pulls = [log_density @ second * first, log_density.T @ first * second]
        totals = [pull.sum(axis=0, dtype=float)[:, None] for pull in pulls]
        forces = [
            pull.T @ places - total * half
            for pull, places, total, half in zip(pulls, nodes, totals, halves, strict=True)
        ]
        return max(weight * float(totals[0].sum()) + dim / 2, 1e-12), 2 * weight * np.hstack(forces)

    def _likelihoods(self, points: Floats) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
        """For up to two axes: the nodes within reach of a point, and the table of nodes by points."""
        if not points.size:
            return np.zeros((1, 0)), np.ones((1, len(points)))
        step, reach = self._step, self._reach
        farthest = _SMALLEST_EXPONENT / len(self._gains)
        axes = [
            step * np.arange((column.min() - reach) // step, (column.max() + reach) / step)[:, None]
            for column in points.T
        ]
        tables = [
            np.exp(np.maximum(-((axis - column) ** 2), farthest), dtype=self._precision)
            for axis, column in zip(axes, points.T, strict=True)
        ]
        table = tables[0] if len(tables) == 1 else (tables[0][:, None] * tables[1]).reshape(-1, len(points))
        is_near = table.max(axis=1) > math.exp(-(reach**2))
        return cartesian(axes)[is_near].astype(self._precision), table[is_near]
