"""The objective as a function of the positive levels of every axis, and of the rotation."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ..._base.checks import Floats
from ..._model.channels import fade_width, gains_of, kernel_channel
from ..._model.structure import DifferenceSet, Table
from ..._model.symmetries import family_symmetries, has_symmetries
from .objectives import CapacityObjective, log_cutoff_loss, require_gradients, torque_of
from .task import Task


class LevelObjective(Protocol):
    def __call__(self, levels: Floats, q: Floats) -> tuple[float, Floats, Floats]:
        """The logarithm of the loss, its derivative by each level, and its torque."""


class CutoffOfLevels:
    """Differences are kept apart by the levels that they come from, even where their values agree."""

    def __init__(self, task: Task, count: int, *, on_family: bool) -> None:
        dim, identity = task.x.dim, np.eye(count)
        inner, outer = np.triu_indices(count, 1)
        half = np.concatenate([identity[outer] - identity[inner], identity[outer] + identity[inner], 2 * identity])
        pairs = np.concatenate([np.full(2 * len(inner), 2.0), np.ones(count)])
        self._coefficients, self._weights = Table.mirrored(half, pairs / (2 * count), 1.0)
        self._dim, self._kernel, self._c, self._group = dim, kernel_channel(task.channel, dim), 0.25 / task.n0, None
        if on_family and has_symmetries(dim):
            self._group = family_symmetries(gains_of(task.channel, dim).tolist(), fade_width(task.channel))
        advice = "optimise the levels with rotate=None, and then use best_angle"
        require_gradients(self._route(np.ones(count)), task.channel, 200, advice)

    def _route(self, levels: Floats) -> DifferenceSet:
        return DifferenceSet.over(
            [Table((self._coefficients @ levels)[:, None], self._weights)] * self._dim, self._group
        )

    def __call__(self, levels: Floats, q: Floats) -> tuple[float, Floats, Floats]:
        total, torque, by_rows = self._route(levels).kernel.gradient(q, self._kernel, self._c, True)
        value, slope = log_cutoff_loss(total)
        by_levels = by_rows.reshape(self._dim, -1).sum(axis=0) @ self._coefficients
        return value, by_levels * slope, torque.reshape(q.shape) * slope


class CapacityOfLevels:
    """`task.x` is the uniform grid on the odd integers, which says which level each coordinate is."""

    def __init__(self, task: Task) -> None:
        self._objective, self._scale = CapacityObjective(task, fine=True), 1 / math.sqrt(task.n0)
        self._signs = np.sign(self._objective.points)
        self._ranks = np.rint(np.abs(self._objective.points) / self._scale).astype(np.int64) // 2

    def __call__(self, levels: Floats, q: Floats) -> tuple[float, Floats, Floats]:
        points = np.ascontiguousarray((self._signs * levels[self._ranks] * self._scale) @ q.T)
        value, forces = self._objective.by_points(points)
        by_levels = np.bincount(self._ranks.ravel(), (forces @ q * self._signs * self._scale).ravel())
        return value, np.asarray(by_levels, float), torque_of(forces, points)
