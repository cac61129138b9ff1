"""Moves points that are not equally likely, and perhaps their probabilities with them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...._base.checks import Floats
from ...._base.progress import Progress
from ..descent import minimise
from ..free.space import Space, squares
from .rate import Piece, Rate, Shape, chances_of, paces_of, total_rate

_PEAK_PENALTY = 30.0


def within_peak(shape: Shape, peak: float) -> Shape:
    """At a mean square coordinate of 1, with the points beyond the peak limit drawn in to it."""
    points, dim = shape.points, shape.points.shape[1]
    own = np.maximum(squares(points).ravel(), 1e-200)
    if own.max() <= peak * shape.energy:
        return shape._replace(points=points * math.sqrt(dim / shape.energy))
    order = np.argsort(own)
    # With the k outermost on the limit, the others are scaled to hold the rest of the energy.
    outer = np.cumsum(shape.chances[order][::-1])[::-1] - shape.chances[order]
    scale = (
        np.maximum(dim - peak * dim * outer, 0) / np.maximum(np.cumsum((shape.chances * own)[order]), 1e-300)
    ).max()
    return shape._replace(points=points * np.sqrt(np.minimum(scale, peak * dim / own))[:, None])


class Climb(NamedTuple):
    rate: Rate
    space: Space
    is_reweighed: bool
    """Whether the chances move too."""

    def __call__(
        self, start: Shape, energy: float, samples: int, iterations: int, progress: Progress = None
    ) -> tuple[float, Shape]:
        """A mirrored space takes the first orthant of `start`."""
        space, start = self.space, within_peak(start, self.space.peak)
        points, chances = start.points[: space.count], start.chances[: space.count] / start.chances[: space.count].sum()
        logits, paces, images = np.log(np.maximum(chances, 1e-12)), paces_of(chances), space.size // space.count
        stride = paces[:, None] * min(max(math.sqrt(space.dim / energy), space.size ** (-1 / space.dim)), 0.5)

        def shape_at(moves: Floats) -> Shape:
            own = chances_of(logits + paces * moves[points.size :]) if self.is_reweighed else chances
            return Shape(
                space.expanded(points + stride * moves[: points.size].reshape(points.shape)),
                np.tile(own, images) / images,
            )

        def function(moves: Floats) -> tuple[float, Floats]:
            shape = shape_at(moves)
            rate, (by_points,), (by_logits,) = total_rate([Piece(self.rate, shape)], energy, samples)
            if math.isfinite(space.peak):
                rate, by_points, by_logits = _penalised(shape, space.peak, rate, by_points, by_logits)
            by_logits = by_logits.reshape(images, -1).sum(axis=0) * paces * self.is_reweighed
            return -rate, -np.concatenate([(space.gathered(by_points[None])[0] * stride).ravel(), by_logits])

        tolerance, moves = 1e-12 if self.rate.is_exact else 1e-6, np.zeros(points.size + space.count)
        shape = shape_at(minimise(function, moves, tolerance, iterations=iterations, progress=progress)[1])
        if space.is_mirrored:
            shape = shape._replace(points=space.expanded(np.abs(shape.points[: space.count])))
        shape = within_peak(shape, space.peak)
        return total_rate([Piece(self.rate, shape)], energy, samples)[0], shape


def _penalised(
    shape: Shape, peak: float, rate: float, by_points: Floats, by_logits: Floats
) -> tuple[float, Floats, Floats]:
    (points, chances), own, weight = shape, squares(shape.points).ravel(), _PEAK_PENALTY / len(shape.chances)
    excess = np.maximum(own / (peak * shape.energy) - 1, 0)
    by_own = 2 * weight * excess / (peak * shape.energy)
    by_energy = -float(by_own @ own) / shape.energy
    by_points = by_points - 2 * (by_own + by_energy * chances)[:, None] * points
    return rate - weight * float(excess @ excess), by_points, by_logits - by_energy * chances * (own - shape.energy)
