"""Objectives of points together with their probabilities. The ceiling moves too, so these are minus the rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._model.channels import Channel, pair_term_of
from ..._model.constellation import Constellation, in_label_order, probabilities_by_label
from ..._model.factors import entropy_of
from .. import costs
from .base import TINY, Evaluation, Objective
from .points import CapacityOfPoints
from .space import squares

_PEAK_PENALTY = 30.0  # In bits for a mean square excess of 1. It trades a small overshoot against a stiff problem.


class Shape(NamedTuple):
    """As a gradient, it holds the derivatives by the points and by the logarithms of the probabilities."""

    points: Floats
    """In label order."""
    probabilities: Floats

    @staticmethod
    def of(x: Constellation, scale: float) -> Shape:
        probabilities = probabilities_by_label(x)
        return Shape(in_label_order(x) * scale, np.full(x.size, 1 / x.size) if probabilities is None else probabilities)

    @property
    def energy(self) -> float:
        return float(self.probabilities @ squares(self.points).ravel())


ShapeObjective: TypeAlias = Objective[Shape]
"""Its points are in units where N0 = 1."""


class CutoffOfShape(ShapeObjective):
    is_exact = True

    def __init__(self, size: int, dim: int, channel: Channel) -> None:
        self._size = size
        self._dim = dim
        self._term = pair_term_of(channel, dim)

    @property
    def seconds(self) -> float:
        return costs.PER_SHAPING_STEP + costs.cutoff_point_gradient(self._size, self._size, self._dim, self._term)

    def evaluate(self, variables: Shape) -> Evaluation[Shape]:
        points, probabilities = variables
        summed = _core.pair_gradient(np.ascontiguousarray(points), 1, len(points), self._term.kernel, probabilities)
        shares = probabilities * (probabilities + summed.sums[0])
        slope = 2 / (shares.sum() * math.log(2))
        gradient = Shape(slope * probabilities[:, None] * summed.by_points[0], slope * shares)
        return Evaluation(math.log2(shares.sum()), gradient)


class CapacityOfShape(ShapeObjective):
    """The samples are drawn for equally likely points, and reweighted."""

    is_exact = False

    def __init__(self, of_points: CapacityOfPoints) -> None:
        self._of_points = of_points
        self.samples = of_points.samples

    @property
    def seconds(self) -> float:
        return costs.PER_SHAPING_STEP + self._of_points.on_samples(self.samples).seconds

    def evaluate(self, variables: Shape) -> Evaluation[Shape]:
        points, probabilities = variables
        loss = self._of_points.on_samples(self.samples).shaped(probabilities).loss_gradient(points)
        entropy_gradient = -probabilities * np.log2(np.maximum(probabilities, TINY) * math.e)
        gradient = Shape(loss.by_points[0], loss.by_log_probabilities[0] - entropy_gradient)
        return Evaluation(float(loss.losses[0]) - entropy_of(probabilities), gradient)


class ShapedPart(NamedTuple):
    """One of the independent parts of a constellation."""

    objective: ShapeObjective
    copies: int = 1


class AtFixedEnergy(Objective[Sequence[Shape]]):
    """The sum over some parts, whose points are all scaled by one factor to a total `energy` in units of N0.

    The gradient is by the points before that scaling, and by the logits of which the probabilities are the softmax.
    """

    def __init__(self, parts: Sequence[ShapedPart], energy: float, samples: int) -> None:
        self._parts = [part._replace(objective=part.objective.on_samples(samples)) for part in parts]
        self._energy = energy
        self.is_exact = parts[0].objective.is_exact
        self.line_search_steps = parts[0].objective.line_search_steps

    @property
    def seconds(self) -> float:
        return sum(part.objective.seconds for part in self._parts)

    def evaluate(self, variables: Sequence[Shape]) -> Evaluation[Sequence[Shape]]:
        copies = [part.copies for part in self._parts]
        energy = max(sum(count * shape.energy for count, shape in zip(copies, variables, strict=True)), 1e-200)
        scale = math.sqrt(self._energy / energy)
        evaluations = [
            part.objective.evaluate(shape._replace(points=shape.points * scale))
            for part, shape in zip(self._parts, variables, strict=True)
        ]
        rows = list(zip(copies, variables, evaluations, strict=True))
        # How the value changes as the energy rises and all points must shrink.
        stretch = sum(count * float((scaled.gradient.points * shape.points).sum()) for count, shape, scaled in rows)
        price = stretch * scale / (2 * energy)
        gradients = []
        for count, (points, probabilities), scaled in rows:
            by_points = scaled.gradient.points * scale - 2 * price * probabilities[:, None] * points
            by_logs = scaled.gradient.probabilities - price * probabilities * squares(points).ravel()
            gradients.append(Shape(count * by_points, count * (by_logs - probabilities * by_logs.sum())))
        return Evaluation(sum(count * scaled.value for count, _, scaled in rows), gradients)


class WithPeakPenalty(Objective[Sequence[Shape]]):
    """An objective of one shape, plus a penalty for each point whose squared norm is over `peak` times the mean."""

    def __init__(self, objective: Objective[Sequence[Shape]], peak: float) -> None:
        self._objective = objective
        self._peak = peak
        self.is_exact = objective.is_exact

    @property
    def seconds(self) -> float:
        return self._objective.seconds

    def evaluate(self, variables: Sequence[Shape]) -> Evaluation[Sequence[Shape]]:
        (shape,) = variables
        plain = self._objective.evaluate(variables)
        powers = squares(shape.points).ravel()
        weight = _PEAK_PENALTY / len(powers)
        excess = np.maximum(powers / (self._peak * shape.energy) - 1, 0)
        by_powers = 2 * weight * excess / (self._peak * shape.energy)
        by_energy = -float(by_powers @ powers) / shape.energy
        by_points = plain.gradient[0].points + 2 * (by_powers + by_energy * shape.probabilities)[:, None] * shape.points
        by_logits = plain.gradient[0].probabilities + by_energy * shape.probabilities * (powers - shape.energy)
        return Evaluation(plain.value + weight * float(excess @ excess), [Shape(by_points, by_logits)])
