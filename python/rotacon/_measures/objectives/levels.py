"""Objectives of non-uniform QAM: of the positive levels that every axis has, and of the rotation."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._base.checks import Floats
from ..._model.channels import pair_term_of
from ..._model.structure import DifferenceSet, Table
from ..._model.symmetries import family_symmetries, has_symmetries
from .. import costs
from ..case import Case
from ..receiver.kernels import LossName
from .base import Evaluation, Objective
from .rotation import CapacityOfRotation, log_cutoff_shortfall, require_gradients, torque_of

_EVALUATIONS = 200  # About what one search for levels takes.


class RotatedLevels(NamedTuple):
    """As a gradient, it holds the derivative by each level and the torque."""

    levels: Floats
    rotation: Floats


LevelObjective: TypeAlias = Objective[RotatedLevels]


class CutoffOfLevels(LevelObjective):
    """Differences are kept apart by the levels that they come from, even where their values agree."""

    is_exact = True

    def __init__(self, case: Case, *, on_family: bool) -> None:
        x, channel, n0 = case
        count = len(x.factors[0].points) // 2
        identity = np.eye(count)
        inner, outer = np.triu_indices(count, 1)
        # Each difference on an axis, as a combination of the levels.
        half = np.concatenate([identity[outer] - identity[inner], identity[outer] + identity[inner], 2 * identity])
        pairs = np.concatenate([np.full(2 * len(inner), 2.0), np.ones(count)])
        self._coefficients, self._weights = Table.mirrored(half, pairs / (2 * count), 1.0)
        self._dim = x.dim
        self._term = pair_term_of(channel, x.dim)
        self._c = 0.25 / n0
        self._symmetries = None
        if on_family and has_symmetries(x.dim):
            seen = channel.for_one_point(x.dim)
            self._symmetries = family_symmetries(seen.axis_kinds(x.dim), seen.independent_width(x.dim))
        self._typical_route = self._route(np.ones(count))
        advice = "optimise the levels with rotate=None, and then use best_angle"
        require_gradients(self._typical_route, self._term, _EVALUATIONS, advice)

    def _route(self, levels: Floats) -> DifferenceSet:
        table = Table((self._coefficients @ levels)[:, None], self._weights)
        return DifferenceSet.over([table] * self._dim, self._symmetries)

    @property
    def seconds(self) -> float:
        return costs.sums(self._typical_route, costs.rotation_gradient_in_sums(self._typical_route, self._term))

    def evaluate(self, variables: RotatedLevels) -> Evaluation[RotatedLevels]:
        summed = self._route(variables.levels).kernel.gradient(variables.rotation, self._term.kernel, self._c, True)
        value, slope = log_cutoff_shortfall(summed.total)
        by_levels = summed.by_tables.reshape(self._dim, -1).sum(axis=0) @ self._coefficients
        return Evaluation(value, RotatedLevels(by_levels * slope, summed.torque * slope))


class CapacityOfLevels(LevelObjective):
    """`case.x` is the uniform grid on the odd integers, which says which level each coordinate is."""

    is_exact = False

    def __init__(self, case: Case, loss: LossName, seed: int) -> None:
        self._of_rotation = CapacityOfRotation(case, loss, seed, is_fine=True)
        self.rounding = self._of_rotation.rounding
        self._scale = 1 / math.sqrt(case.n0)
        self._signs = np.sign(self._of_rotation.points)
        self._ranks = np.rint(np.abs(self._of_rotation.points) / self._scale).astype(np.int64) // 2

    @property
    def seconds(self) -> float:
        return self._of_rotation.seconds

    def evaluate(self, variables: RotatedLevels) -> Evaluation[RotatedLevels]:
        levels, q = variables
        points = np.ascontiguousarray((self._signs * levels[self._ranks] * self._scale) @ q.T)
        by_points = self._of_rotation.of_points(points)
        by_levels = np.bincount(self._ranks.ravel(), (by_points.gradient @ q * self._signs * self._scale).ravel())
        gradient = RotatedLevels(np.asarray(by_levels, float), torque_of(by_points.gradient, points))
        return Evaluation(by_points.value, gradient)
