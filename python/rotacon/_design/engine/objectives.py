"""What the optimisers minimise: the logarithm of the rate's shortfall, which keeps its slope where the rate is flat.

A torque is the skew matrix whose entry (i, j) is the derivative along exp(e (E_ij - E_ji)) Q.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._measures.cutoff.routes import cheapest_route, kernel_snr, require_affordable, seconds
from ..._measures.cutoff.sums import peak_width
from ..._measures.receiver.samples import fixed_samples, in_noise_units, require_listable
from ..._model.channels import Channel, Rayleigh, kernel_channel
from ..._model.constellation import Constellation, composed, in_label_order
from ..._model.structure import DifferenceSet
from .task import Task

TINY = 1e-300
MAX_SEARCH_SECONDS = 3000.0
_MAX_SEARCH_POINTS = 2**16


class Objective(Protocol):
    is_exact: bool
    width: float  # The angle of its narrowest feature.

    def __call__(self, q: Floats) -> tuple[float, Floats]:
        """The logarithm of the loss in bits, and its torque."""


def _gradient_uses(route: DifferenceSet, channel: Channel) -> float:
    # Orbits are walked again for each evaluation.
    return (8 + route.dim) * (1 if isinstance(channel, Rayleigh) else 3) + 80 * (route.kind == "orbits")


def require_gradients(route: DifferenceSet, channel: Channel, evaluations: float, advice: str) -> None:
    require_affordable(route, evaluations * _gradient_uses(route, channel), advice, MAX_SEARCH_SECONDS)


def log_cutoff_loss(total: float, repeats: float = 0.0) -> tuple[float, float]:
    """The objective for a sum S - 1, and its derivative by that sum."""
    nats = max(math.log1p(total / (1 + repeats)), TINY)
    return math.log(nats / math.log(2)), 1 / ((1 + repeats + total) * nats)


class CutoffObjective:
    is_exact = True

    def __init__(self, x: Constellation, channel: Channel, n0: float, evaluations: float, advice: str) -> None:
        self._x, self._kernel = x, kernel_channel(channel, x.dim)
        self._route, c = (
            cheapest_route(x.factors.structure, 8 * evaluations),
            kernel_snr(x.factors.structure, np.array([n0])),
        )
        require_gradients(self._route, channel, evaluations, advice)
        self._c, self.width = float(c[0]), float(peak_width(self._route, channel, c)[0])
        self._request, self.seconds = (
            (channel, evaluations, advice),
            seconds(self._route, _gradient_uses(self._route, channel)),
        )

    def at(self, n0: float) -> CutoffObjective:
        """The same at another SNR."""
        channel, evaluations, advice = self._request
        return CutoffObjective(self._x, channel, n0, evaluations, advice)

    def __call__(self, q: Floats) -> tuple[float, Floats]:
        total, torque, _ = self._route.kernel.gradient(composed(self._x, q), self._kernel, self._c, False)
        value, slope = log_cutoff_loss(total, self._route.repeats)
        return value, torque.reshape(q.shape) * slope


class CapacityObjective:
    """A capacity on samples that stay fixed, so that it is smooth and designs are compared on equal terms."""

    is_exact = False

    def __init__(self, task: Task, *, fine: bool) -> None:
        require_listable(task.x, _MAX_SEARCH_POINTS)
        self.points, self._metric = in_noise_units(in_label_order(task.x), task.n0), task.metric
        effort = 2**24 if fine else 2**21
        count = min(max(effort >> (task.x.size - 1).bit_length(), 2**13 if fine else 2**11), 2**17 if fine else 2**14)
        nearest = min(task.x.min_distance / math.sqrt(task.n0), 1e50)
        self._samples, self._weights = fixed_samples(
            self.points.shape, task.channel, count, nearest, task.rng(f"search {fine}")
        )
        self.width = 1 / max(float(np.linalg.norm(self.points, axis=1).max()), 1.0)
        self.seconds = count * task.x.size * (task.x.dim + 4) * 5e-10

    def log_loss(self, q: Floats) -> float:
        losses = _core.losses(self._metric, self._turned(q), *self._samples)[::3]
        return math.log(max(float((losses * self._weights).sum()), TINY))

    def by_points(self, points: Floats) -> tuple[float, Floats]:
        """The objective for any points in noise units, and its derivative by them."""
        found = _core.losses(self._metric, points, *self._samples, self._weights)
        loss = max(float(found[0]), TINY)
        return math.log(loss), found[1:].reshape(points.shape) / loss

    def _turned(self, q: Floats) -> Floats:
        return np.ascontiguousarray(self.points @ q.T)

    def __call__(self, q: Floats) -> tuple[float, Floats]:
        points = self._turned(q)
        value, forces = self.by_points(points)
        return value, torque_of(forces, points)


def torque_of(forces: Floats, points: Floats) -> Floats:
    moments = forces.T @ points
    return moments - moments.T
