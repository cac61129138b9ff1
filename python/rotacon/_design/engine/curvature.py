"""What kind of point of SO(n) a rotation is."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, stages
from .charts import ExponentialChart
from .objectives import Objective

_CRITICAL, _UPHILL = 1e-4, 1e-5  # Relative to the largest curvature of either sign.
_GRADIENT_ROUNDING = 1e-13


class Certificate(NamedTuple):
    """The slope and curvature of R at a rotation, in bits and radians, and the verdict that they give."""

    gradient_norm: float
    max_curvature: float
    kind: str


def examine(objective: Objective, q: Floats, progress: Progress = None) -> tuple[Certificate, Floats]:
    """The certificate, and the direction in which the rate curves upwards most."""
    chart, step = ExponentialChart(q), float(np.clip(1e-3 * objective.width, 1e-9, 1e-4))

    def gradient_at(coordinates: Floats) -> Floats:
        turned, pullback = chart.at(coordinates)
        return pullback(objective(turned)[1])

    value, torque = objective(q)
    gradient = torque[np.triu_indices(len(q), 1)]
    rows = [gradient_at(move) - gradient_at(-move) for move, _ in stages(progress, step * np.eye(chart.size))]
    # The rate is a constant less exp(objective); these are its derivatives over that exponential.
    hessian = -(np.array(rows) + np.array(rows).T) / (4 * step) - np.outer(gradient, gradient)
    curvatures, directions = np.linalg.eigh(hessian)
    slope, scale = float(np.linalg.norm(gradient)), float(np.abs(curvatures).max())
    kind = "saddle" if curvatures[-1] > _UPHILL * scale + _GRADIENT_ROUNDING / step else "maximum"
    if slope > _CRITICAL * scale + _GRADIENT_ROUNDING:
        kind = "not critical"
    loss = math.exp(value)
    return Certificate(slope * loss, float(curvatures[-1]) * loss, kind), directions[:, -1]
