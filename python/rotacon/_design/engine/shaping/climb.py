"""Moves points that are not equally likely, and perhaps their probabilities with them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...._base.checks import Floats
from ...._base.progress import Progress
from ...._measures.objectives.shapes import AtFixedEnergy, Shape, ShapedPart, ShapeObjective, WithPeakPenalty
from ...._measures.objectives.space import Space, squares
from ..charts import Chart
from ..descent import minimise
from ..multistart import Entry
from .logits import logits_of, paces_of, probabilities_of


def within_peak(shape: Shape, peak: float) -> Shape:
    """At a mean square coordinate of 1, with the points beyond the peak limit drawn in to it."""
    points, probabilities = shape
    dim = points.shape[1]
    powers = np.maximum(squares(points).ravel(), 1e-200)
    if powers.max() <= peak * shape.energy:
        return shape._replace(points=points * math.sqrt(dim / shape.energy))
    order = np.argsort(powers)
    # With the k outermost on the limit, the others are scaled to hold the rest of the energy.
    outer_probability = np.cumsum(probabilities[order][::-1])[::-1] - probabilities[order]
    inner_energy = np.maximum(np.cumsum((probabilities * powers)[order]), 1e-300)
    scale = (np.maximum(dim - peak * dim * outer_probability, 0) / inner_energy).max()
    return shape._replace(points=points * np.sqrt(np.minimum(scale, peak * dim / powers))[:, None])


class _ShapeChart(Chart[Sequence[Shape]]):
    """The moves of the points, and then of their logits. A mirrored space takes only the first orthant's."""

    def __init__(self, start: Shape, space: Space, energy: float, is_reweighed: bool) -> None:
        self._space = space
        self._is_reweighed = is_reweighed
        self._images = space.size // space.count
        self._points = start.points[: space.count]
        self._probabilities = start.probabilities[: space.count] / start.probabilities[: space.count].sum()
        self._logits = logits_of(self._probabilities)
        self._paces = paces_of(self._probabilities)
        self._strides = self._paces[:, None] * min(max(math.sqrt(space.dim / energy), space.spacing), 0.5)
        self.start = np.zeros(self._points.size + space.count)

    def at(self, coordinates: Floats) -> tuple[Sequence[Shape], Callable[[Sequence[Shape]], Floats]]:
        point_moves, logit_moves = np.split(coordinates, [self._points.size])
        probabilities = self._probabilities
        if self._is_reweighed:
            probabilities = probabilities_of(self._logits + self._paces * logit_moves)
        points = self._space.expanded(self._points + self._strides * point_moves.reshape(self._points.shape))
        return [Shape(points, np.tile(probabilities, self._images) / self._images)], self._pull_back

    def _pull_back(self, gradient: Sequence[Shape]) -> Floats:
        by_points = self._space.gathered(gradient[0].points[None])[0] * self._strides
        by_logits = gradient[0].probabilities.reshape(self._images, -1).sum(axis=0) * self._paces
        return np.concatenate([by_points.ravel(), by_logits if self._is_reweighed else np.zeros_like(by_logits)])


class Climb(NamedTuple):
    objective: ShapeObjective
    space: Space
    energy: float
    """Of the points, in units of N0."""
    is_reweighed: bool
    """Whether the probabilities move too."""

    def value(self, shape: Shape, samples: int) -> float:
        """Minus the rate of a shape that keeps to the peak limit."""
        return AtFixedEnergy([ShapedPart(self.objective)], self.energy, samples).value([shape])

    def run(self, samples: int, iterations: int, start: Shape, progress: Progress = None) -> Entry[Shape]:
        space = self.space
        plain = AtFixedEnergy([ShapedPart(self.objective)], self.energy, samples)
        objective = WithPeakPenalty(plain, space.peak) if math.isfinite(space.peak) else plain
        chart = _ShapeChart(within_peak(start, space.peak), space, self.energy, self.is_reweighed)
        (shape,) = minimise(objective, chart, 1e-12 if plain.is_exact else 1e-6, iterations, progress).variables
        if space.is_mirrored:
            shape = shape._replace(points=space.expanded(np.abs(shape.points[: space.count])))
        shape = within_peak(shape, space.peak)
        return Entry(shape, plain.value([shape]))
