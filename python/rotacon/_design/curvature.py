"""What kind of point of SO(n) a rotation is."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._channels import Channel, checked_channel, ignores_rotation
from .._checks import Floats, orthogonal
from .._constellation import Points, as_constellation
from .._noise import Noise
from .._progress import Progress, stages
from .charts import ExponentialChart
from .objectives import CutoffObjective, Objective
from .result import arranged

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


def certify(
    x: Points,
    q: ArrayLike,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    progress: Progress = None,
) -> Any:
    """A local, numerical verdict on the cutoff rate of `x.rotate(q)`. It never proves a global optimum.

    `.gradient_norm` and `.max_curvature` (the Hessian's largest eigenvalue) are taken over the angles of the
    coordinate planes. With C the largest curvature of either sign, and beyond rounding error, `.kind` is

    - "not critical" if the gradient norm is above 1e-4 C, which puts a critical point over 1e-4 rad away;
    - else "saddle" if `max_curvature` is above 1e-5 C: some direction leads uphill (a minimum counts too);
    - else "maximum": no small move gains, to second order.

    >>> from rotacon import qam, rotation
    >>> certify(qam(16, dim=4), rotation(4, 0.816399), ebn0_db=12).kind
    'saddle'
    """
    x, noise = as_constellation(x), Noise.given(ebn0_db, snr_db, n0)
    matrix, channel = orthogonal("q", q, x.dim), checked_channel(channel, x.dim)
    advice = "certify needs exact gradients; compare designs with estimate_cutoff_rate"
    certificates = [
        Certificate(0.0, 0.0, "maximum")
        if ignores_rotation(channel, x.dim)
        else examine(CutoffObjective(x, channel, level, x.dim**2, advice), matrix, stage)[0]
        for level, stage in stages(progress, noise.flat_n0(x).tolist())
    ]
    return arranged(noise, certificates)
