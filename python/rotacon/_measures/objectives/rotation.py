"""Objectives of a rotation Q.

Their gradient is a torque: the skew matrix whose entry (i, j) is the derivative along exp(e (E_ij - E_ji)) Q.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats, derived_seed
from ..._model.channels import PairTerm, pair_term_of
from ..._model.constellation import composed
from ..._model.structure import DifferenceSet
from .. import costs
from ..case import Case
from ..cutoff.routes import cheapest_route, kernel_snr, require_affordable
from ..cutoff.sums import affordable_term, peak_width
from ..receiver.kernels import LossName, Posterior, margin_for, require_listable
from ..receiver.samples import common_source
from ..sampling.fades import fade_sampler
from .base import TINY, Evaluation, Objective
from .rare_errors import PILOT_SAMPLES, telling_noise_power, with_louder_noise

MAX_SEARCH_SECONDS = 3000.0  # The limit of a search with gradients: 50 minutes.
MAX_ROTATION_SECONDS = 300.0  # The limit of a search over SO(n) on samples.
MAX_POINTS_WITH_GRADIENT = 2**16  # A gradient needs the points listed, and keeps a copy of them for each task.
_FLOAT32_JITTER = 3e-8  # Of the logarithm of a sampled loss, as measured between points that all but coincide.
_RARELY_CROSSED = 4.0  # A least distance, where N0 = 1, that the noise crosses halfway about once in 400 times.


class _Sampling(NamedTuple):
    """How closely a capacity is sampled."""

    seconds: float
    """For one evaluation, as far as the bounds on the samples allow."""
    least_samples: int
    most_samples: int
    bias: float
    """In bits, from the points that the margin leaves out."""


_ROUGH = _Sampling(seconds=0.01, least_samples=2**11, most_samples=2**14, bias=1e-3)  # Enough to rank starts.
_FINE = _Sampling(seconds=0.1, least_samples=2**13, most_samples=2**17, bias=1e-4)  # To place the winner.


class RotationObjective(Objective[Floats]):
    width: float
    """The angle of its narrowest feature."""
    doubt: float = math.inf
    """A value that is so much above another is worse on any samples."""
    is_even: bool = False
    """Whether it is known to be the same for a rotation and for its inverse."""
    judge: RotationObjective | None = None
    """One with truer values, to choose among the finalists, if this one is smoothed for the sake of its gradient."""


class LogShortfall(NamedTuple):
    value: float
    slope: float
    """Its derivative by the sum."""


def log_cutoff_shortfall(total: float, repeated_points: float = 0.0) -> LogShortfall:
    """For a sum S - 1 that leaves out the part that `repeated_points` give."""
    nats = max(math.log1p(total / (1 + repeated_points)), TINY)
    return LogShortfall(math.log(nats / math.log(2)), 1 / ((1 + repeated_points + total) * nats))


def require_gradients(route: DifferenceSet, term: PairTerm, evaluations: float, advice: str) -> None:
    require_affordable(route, evaluations * costs.rotation_gradient_in_sums(route, term), advice, MAX_SEARCH_SECONDS)


class CutoffOfRotation(RotationObjective):
    is_exact = True

    def __init__(self, case: Case, evaluations: float, advice: str, listing_seconds: float = 0.0) -> None:
        structure = case.x.factors.structure
        c = kernel_snr(structure, np.array([case.n0]))
        self._x = case.x
        self._c = float(c[0])
        self._route = cheapest_route(structure, 8 * evaluations * pair_term_of(case.channel, case.x.dim).work)
        self._term = affordable_term(case.channel, self._route, 2 * evaluations, listing_seconds)
        require_gradients(self._route, self._term, evaluations, advice)
        self.width = float(peak_width(self._route, self._term, c)[0])

    @property
    def term(self) -> PairTerm:
        return self._term

    @property
    def seconds(self) -> float:
        return costs.sums(self._route, costs.rotation_gradient_in_sums(self._route, self._term))

    def evaluate(self, variables: Floats) -> Evaluation[Floats]:
        summed = self._route.kernel.gradient(composed(self._x, variables), self._term.kernel, self._c, False)
        value, slope = log_cutoff_shortfall(summed.total, self._route.repeats)
        return Evaluation(value, summed.torque * slope)


class CapacityOfRotation(RotationObjective):
    """Without `has_gradient` only `value` works, but a large product keeps its tree."""

    is_exact = False

    def __init__(self, case: Case, loss: LossName, seed: int, *, is_fine: bool, has_gradient: bool = True) -> None:
        x, channel, n0 = case
        if has_gradient:
            require_listable(x, MAX_POINTS_WITH_GRADIENT)
        self._posterior = Posterior(x, channel, n0, loss, as_list=has_gradient)
        self._seconds_per_sample = self._posterior.seconds * (2 if has_gradient else 1)
        sampling = _FINE if is_fine else _ROUGH
        affordable = 2 ** int(math.log2(sampling.seconds / self._seconds_per_sample))
        count = min(max(affordable, sampling.least_samples), sampling.most_samples)
        nearest = x.min_distance / math.sqrt(n0)
        seed = derived_seed(seed, f"search {is_fine}")
        source = common_source(x.size, x.dim, channel, nearest, 1, seed, self._posterior.chances)
        # Where the loss is small, so must be what is left out.
        self._margin = margin_for(self._posterior.pruned_dims, sampling.bias) + min(nearest, 6) ** 2 / 3
        batch = source.batch(0, count)
        if nearest >= _RARELY_CROSSED and not fade_sampler(channel, x.dim).fades_deeply:
            losses_of = partial(self._posterior.losses, margin=self._margin, is_precise=False)
            batch = with_louder_noise(batch, telling_noise_power(source.batch(0, PILOT_SAMPLES), losses_of, nearest))
        self._batch = batch.samples
        self._weights = np.broadcast_to(batch.weights, count) / count
        self.samples = count
        self.rounding = 0.0 if self._posterior.needs_precision else _FLOAT32_JITTER
        self.width = 1 / max(self._posterior.radius, 1.0)

    @property
    def seconds(self) -> float:
        return len(self._weights) * self._seconds_per_sample

    @property
    def points(self) -> Floats:
        """In label order, and in units where N0 = 1."""
        return self._posterior.points

    def value(self, variables: Floats) -> float:
        losses = self._posterior.losses(self._batch, self._margin, False, variables)
        return math.log(max(float((losses * self._weights).sum()), TINY))

    def of_points(self, points: Floats) -> Evaluation[Floats]:
        """The objective for any points in the form of `points`, with its derivative by them."""
        loss, gradient = self._posterior.gradient(points, self._batch, self._weights, self._margin)
        return Evaluation(math.log(max(loss, TINY)), gradient / max(loss, TINY))

    def evaluate(self, variables: Floats) -> Evaluation[Floats]:
        points = np.ascontiguousarray(self.points @ variables.T)
        by_points = self.of_points(points)
        return Evaluation(by_points.value, torque_of(by_points.gradient, points))


def torque_of(forces: Floats, points: Floats) -> Floats:
    """From a derivative by the rotated points."""
    moments = forces.T @ points
    return moments - moments.T
