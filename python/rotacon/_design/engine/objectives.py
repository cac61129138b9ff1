"""What the optimisers minimise: the logarithm of the rate's shortfall, which keeps its slope where the rate is flat.

A torque is the skew matrix whose entry (i, j) is the derivative along exp(e (E_ij - E_ji)) Q.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ..._base.checks import Floats, derived_seed
from ..._measures.cutoff.routes import cheapest_route, kernel_snr, require_affordable, seconds
from ..._measures.cutoff.sums import peak_width
from ..._measures.receiver.kernels import Posterior, margin_for, require_listable
from ..._measures.receiver.samples import common_source
from ..._model.channels import Channel, Rayleigh, kernel_channel
from ..._model.constellation import Constellation, composed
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

    def __init__(self, task: Task, *, fine: bool, has_gradient: bool = True) -> None:
        x = task.x
        if has_gradient:
            require_listable(x, _MAX_SEARCH_POINTS)
        self._posterior = Posterior(x, task.channel, task.n0, task.metric, as_list=has_gradient)
        each = self._posterior.seconds * (2 if has_gradient else 1)
        seconds, least, most = (0.1, 13, 17) if fine else (0.01, 11, 14)
        count = 1 << min(max(int(math.log2(seconds / each)), least), most)
        seed, nearest = derived_seed(task.seed, f"search {fine}"), x.min_distance / math.sqrt(task.n0)
        source = common_source(x.size, x.dim, task.channel, nearest, 1, seed, self._posterior.chances)
        self._samples, weights = source.batch(0, count)
        self._weights = np.broadcast_to(weights, count) / count
        # Where the loss is small, so must be what is left out.
        self._margin = margin_for(self._posterior.pruned_dims, 1e-4 if fine else 1e-3) + min(nearest, 6) ** 2 / 3
        self.width, self.seconds = 1 / max(self._posterior.radius, 1.0), count * each

    @property
    def points(self) -> Floats:
        """In label order and noise units."""
        return self._posterior.points

    def log_loss(self, q: Floats) -> float:
        losses = self._posterior.losses(self._samples, self._margin, False, q)
        return math.log(max(float((losses * self._weights).sum()), TINY))

    def by_points(self, points: Floats) -> tuple[float, Floats]:
        """The objective for any points in noise units, and its derivative by them."""
        loss, gradient = self._posterior.gradient(points, self._samples, self._weights, self._margin)
        return math.log(max(loss, TINY)), gradient / max(loss, TINY)

    def __call__(self, q: Floats) -> tuple[float, Floats]:
        points = np.ascontiguousarray(self.points @ q.T)
        value, forces = self.by_points(points)
        return value, torque_of(forces, points)


def torque_of(forces: Floats, points: Floats) -> Floats:
    moments = forces.T @ points
    return moments - moments.T
