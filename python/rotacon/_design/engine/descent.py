"""Local descent of any objective in any chart, by SciPy's L-BFGS-B."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, open_stages
from ..._measures.objectives.base import Objective, Variables
from .charts import Chart
from .multistart import Entry

_STRIDE = 0.05  # L-BFGS-B's first step has length 1. In units of this it stays near its start.
MAX_ITERATIONS = 1000
_MAX_TIES = 3  # Evaluations in a row that only rounding tells from the best. A line search would go on for dozens.


class _RoundingReachedError(Exception):
    """It carries the search out of SciPy."""


class _BestSoFar:
    def __init__(self, steps: Floats, value: float, rounding: float) -> None:
        self.steps = steps
        self.value = value
        self._rounding = rounding
        self._ties = 0

    def note(self, steps: Floats, value: float) -> None:
        self._ties = self._ties + 1 if abs(value - self.value) < self._rounding else 0
        if value < self.value:
            self.steps = steps.copy()
            self.value = value
        if self._ties >= _MAX_TIES:
            raise _RoundingReachedError


def minimise(
    objective: Objective[Variables],
    chart: Chart[Variables],
    tolerance: float,
    iterations: int | None = None,
    progress: Progress = None,
) -> Entry[Variables]:
    """The lowest point below the chart's start. It stops when a step gains less than `tolerance` of all so far."""
    from scipy.optimize import fmin_l_bfgs_b

    def in_chart(coordinates: Floats) -> tuple[float, Floats]:
        variables, pull_back = chart.at(coordinates)
        evaluation = objective.evaluate(variables)
        return evaluation.value, pull_back(evaluation.gradient)

    start = chart.start
    first_value, first_gradient = in_chart(start)
    # SciPy's tests are absolute, so the function is scaled to a first step that gains about 1.
    unit = max(float(np.linalg.norm(first_gradient)) * _STRIDE, 1e-14)
    evaluations = open_stages(progress, 20 + len(start) ** 0.5)
    best = _BestSoFar(np.zeros(len(start)), first_value, objective.rounding)

    def scaled(steps: Floats) -> tuple[float, Floats]:
        if progress is not None:
            next(evaluations)
        value, gradient = in_chart(start + _STRIDE * steps) if steps.dot(steps) else (first_value, first_gradient)
        best.note(steps, value)
        return (value - first_value) / unit, gradient * (_STRIDE / unit)

    bounds = None
    if chart.lower_bounds is not None:
        pairs = zip(chart.lower_bounds, start.tolist(), strict=True)
        bounds = [(None if low is None else (low - first) / _STRIDE, None) for low, first in pairs]
    try:
        steps, gained, outcome = fmin_l_bfgs_b(
            scaled,
            np.zeros(len(start)),
            bounds=bounds,
            m=20 if tolerance < 1e-8 else 5,  # A longer memory saves steps near the end, but costs a rough search more.
            factr=tolerance / 2.2e-16,
            pgtol=0,
            maxls=objective.line_search_steps,
            maxiter=iterations or MAX_ITERATIONS,
        )
    except _RoundingReachedError:
        return Entry(chart.result(start + _STRIDE * best.steps), best.value, True)
    # A line search that fails has met rounding error; only the iteration limit leaves work undone.
    converged = outcome["warnflag"] != 1
    return Entry(chart.result(start + _STRIDE * steps), first_value + gained * unit, converged)
