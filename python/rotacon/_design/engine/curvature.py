"""What kind of point of SO(n) a rotation is, and the way off a saddle."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._base.progress import Progress, open_stages, stages
from ..._measures.objectives.rotation import RotationObjective
from .charts import ExponentialChart
from .descent import minimise
from .multistart import Entry, winner

# Relative to the largest curvature of either sign: the slope of a critical point, and the curvature of a way up.
_CRITICAL = 1e-4
_UPHILL = 1e-5
_GRADIENT_ROUNDING = 1e-13
_MAX_ESCAPES = 12  # A symmetric start may lead down a chain of saddles.


class Certificate(NamedTuple):
    """The slope and curvature of the cutoff rate at a rotation, and the verdict that they give: see `certify`.

    Parameters
    ----------
    gradient_norm : float
        The length of the gradient over the angles of the coordinate planes, in bits per radian.
    max_curvature : float
        The Hessian's largest eigenvalue, in bits per radian squared. Above zero, some direction leads uphill.
    kind : {"maximum", "saddle", "not critical"}
        The verdict.

    Examples
    --------
    >>> from rotacon import certify, qam, rotation
    >>> certify(qam(16), rotation(2, 0.1), ebn0_db=8).kind
    'not critical'
    """

    gradient_norm: float
    max_curvature: float
    kind: Literal["maximum", "saddle", "not critical"]


class Examination(NamedTuple):
    certificate: Certificate
    uphill: Floats
    """The direction, in exponential coordinates, in which the rate curves upwards most."""


def examine(objective: RotationObjective, q: Floats, progress: Progress = None) -> Examination:
    """The Hessian comes from central differences of exact gradients."""
    chart = ExponentialChart(q)
    step = float(np.clip(1e-3 * objective.width, 1e-9, 1e-4))

    def gradient_at(coordinates: Floats) -> Floats:
        turned, pull_back = chart.at(coordinates)
        return pull_back(objective.evaluate(turned).gradient)

    here = objective.evaluate(q)
    gradient = here.gradient[np.triu_indices(len(q), 1)]
    moves = stages(progress, step * np.eye(len(gradient)))
    rows = np.array([gradient_at(move) - gradient_at(-move) for move, _ in moves])
    # The rate is a constant less exp(objective); these are its derivatives over that exponential.
    hessian = -(rows + rows.T) / (4 * step) - np.outer(gradient, gradient)
    curvatures, directions = np.linalg.eigh(hessian)
    slope = float(np.linalg.norm(gradient))
    scale = float(np.abs(curvatures).max())
    shortfall = math.exp(here.value)
    certificate = Certificate(slope * shortfall, float(curvatures[-1]) * shortfall, "maximum")
    if slope > _CRITICAL * scale + _GRADIENT_ROUNDING:
        certificate = certificate._replace(kind="not critical")
    elif curvatures[-1] > _UPHILL * scale + _GRADIENT_ROUNDING / step:
        certificate = certificate._replace(kind="saddle")
    return Examination(certificate, directions[:, -1])


def settle(objective: RotationObjective, q: Floats, progress: Progress = None) -> Entry[Floats]:
    """Descends until the rotation is a maximum of the rate, stepping off each saddle on the way."""
    point = Entry(q)
    for _, stage in zip(range(_MAX_ESCAPES), open_stages(progress, 1), strict=False):
        point = minimise(objective, ExponentialChart(point.variables), 1e-11)
        certificate, uphill = examine(objective, point.variables, stage)
        if certificate.kind == "maximum":
            return replace(point, converged=True)
        if certificate.kind == "saddle":
            chart = ExponentialChart(point.variables)
            moves = [chart.result(step * uphill) for step in np.outer([1, -1], np.geomspace(1e-4, 0.3, 8)).ravel()]
            best = winner([Entry(moved, objective.value(moved)) for moved in moves])
            if best.value >= point.value:  # The way up is too shallow to show in float64.
                return replace(point, converged=True)
            point = best
    return replace(point, converged=False)
