"""Local descent on SO(n), by SciPy's L-BFGS-B in exponential coordinates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, open_stages
from .charts import ExponentialChart
from .curvature import examine
from .objectives import Objective

# L-BFGS-B's first step has length 1. In units of this angle it stays near its start.
_STRIDE = 0.05
MAX_ITERATIONS = 1000
_MAX_ESCAPES = 12


class Point(NamedTuple):
    value: float
    q: Floats
    converged: bool = False


def minimise(
    function: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    tolerance: float,
    lower_bounds: Sequence[float | None] | None = None,
    iterations: int | None = None,
    progress: Progress = None,
) -> tuple[float, Floats, bool]:
    """The lowest value and its place. It stops when a step gains less than `tolerance` of all gained so far."""
    from scipy.optimize import fmin_l_bfgs_b

    first_value, first_gradient = function(start)
    # SciPy's tests are absolute, so the function is scaled to a first step that gains about 1.
    unit = max(float(np.linalg.norm(first_gradient)) * _STRIDE, 1e-14)

    evaluations = open_stages(progress, 20 + len(start) ** 0.5)

    def scaled(steps: Floats) -> tuple[float, Floats]:
        if progress is not None:
            next(evaluations)
        value, gradient = function(start + _STRIDE * steps) if steps.dot(steps) else (first_value, first_gradient)
        return (value - first_value) / unit, gradient * (_STRIDE / unit)

    bounds = None
    if lower_bounds is not None:
        pairs = zip(lower_bounds, start.tolist(), strict=True)
        bounds = [(None if low is None else (low - own) / _STRIDE, None) for low, own in pairs]
    # A longer memory saves steps near the end, but in a rough search it costs more than they do.
    memory, iterations = 20 if tolerance < 1e-8 else 5, iterations or MAX_ITERATIONS
    steps, gained, outcome = fmin_l_bfgs_b(
        scaled, np.zeros(len(start)), bounds=bounds, m=memory, factr=tolerance / 2.2e-16, pgtol=0, maxiter=iterations
    )
    # A line search that fails has met rounding error; only the iteration limit leaves work undone.
    return first_value + gained * unit, start + _STRIDE * steps, outcome["warnflag"] != 1


def descend(objective: Objective, q: Floats, tolerance: float, iterations: int | None = None) -> Point:
    chart = ExponentialChart(q)

    def in_chart(coordinates: Floats) -> tuple[float, Floats]:
        turned, pullback = chart.at(coordinates)
        value, torque = objective(turned)
        return value, pullback(torque)

    value, coordinates, converged = minimise(in_chart, np.zeros(chart.size), tolerance, iterations=iterations)
    return Point(value, chart.at(coordinates)[0], converged)


def settle(objective: Objective, point: Point, progress: Progress = None) -> Point:
    """Descends until the point is a maximum of the rate, stepping off each saddle on the way."""
    for _, stage in zip(range(_MAX_ESCAPES), open_stages(progress, 1), strict=False):
        point = descend(objective, point.q, 1e-11)
        certificate, uphill = examine(objective, point.q, stage)
        if certificate.kind == "maximum":
            return point._replace(converged=True)
        if certificate.kind == "saddle":
            chart = ExponentialChart(point.q)
            moves = [chart.at(step * uphill)[0] for step in np.outer([1, -1], np.geomspace(1e-4, 0.3, 8)).ravel()]
            best = min((Point(objective(q)[0], q) for q in moves), key=lambda moved: moved.value)
            if best.value >= point.value:  # The way up is too shallow to show in float64.
                return point._replace(converged=True)
            point = best
    return point._replace(converged=False)
