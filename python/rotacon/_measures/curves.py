"""A rate as a function of the SNR: where it crosses a level, and with what error."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .._base.checks import Floats, derived_seed
from .._base.noise import Noise
from .._base.progress import Progress, open_stages, within
from .._model.channels import Channel
from .._model.constellation import Constellation
from .case import Case
from .decibels import Decibels
from .estimate import Estimate, Goal, Shortfalls
from .metrics import Metric

_SEARCH_LIMIT_DB = 200.0
_ERROR_DB, _FINEST_ERROR_DB = 0.002, 0.0002
_SLOPE_STEP_DB, _LINEAR_RANGE_DB = 0.25, 0.1
_TINY = 1e-300


class Crossing(NamedTuple):
    """Near `snr_db` the curve falls `shortfall` short of log2 M, and its logarithm falls by `decay` for each dB."""

    curve: Curve
    snr_db: float
    shortfall: float
    decay: Estimate[float] | None  # `None` if `snr_db` is exact.


class Curve(NamedTuple):
    """Works in what the rate lacks of its ceiling, which keeps its digits where the rate is flat."""

    x: Constellation
    metric: Metric
    channel: Channel
    seed: int

    @property
    def ceiling(self) -> float:
        return self.metric.ceiling(self.x)

    @property
    def rough_share(self) -> float:
        """The share of the work that goes into placing a crossing, before it is measured closely."""
        return 1.0 if self.metric.is_exact(self.x, self.channel) else 0.3

    def case(self, snr_db: float) -> Case:
        return Case(self.x, self.channel, float(Noise("snr_db", snr_db).flat_n0(self.x)[0]))

    def roughly(self, levels: Sequence[float], rate: float, progress: Progress = None) -> Shortfalls:
        """Good enough to place a crossing of `rate`. One seed serves every level, so that the curve is smooth."""
        scale = min(rate, max(self.ceiling - rate, _TINY))
        tol = 0.01 * min(scale, 1)

        def excess(found: Shortfalls) -> float:
            # Far from the crossing only the side matters.
            value, stderr = found.one(0)
            return stderr / max(tol, abs(self.ceiling - rate - value) / 8)

        return self.metric.shortfalls(list(map(self.case, levels)), Goal(math.inf, further=excess), self.seed, progress)

    def reaching(self, rate: float, progress: Progress, shortfall: float | None = None) -> Crossing:
        """Give `shortfall` too if it has digits that `rate` has lost."""
        from scipy.optimize import brentq

        wanted, steps = (
            self.ceiling - rate if shortfall is None else shortfall,
            open_stages(within(progress, 0, 0.8), 8),
        )
        exact = self.metric.is_exact(self.x, self.channel)

        @cache
        def lacking(snr_db: float) -> float:
            return float(self.roughly([snr_db], rate, next(steps)).values[0])

        def surplus(snr_db: float) -> float:
            return math.log(max(wanted, _TINY)) - math.log(max(lacking(snr_db), _TINY))

        # Start from Shannon's bound, which no rate passes unless fixed gains amplify.
        near = shannon_snr_db(rate, self.x.dim)
        step = 6.0 if surplus(near) < 0 else -6.0
        while (surplus(far := _within_limits(near + step)) < 0) == (step > 0):
            if abs(far) == _SEARCH_LIMIT_DB:
                reached = f"{self.metric.title} is {self.ceiling - lacking(far):.6g}"
                raise OutOfReachError(f"rate {rate:g} is out of reach: at {far:g} dB the {reached}")
            near, step = far, 2 * step
        root = float(brentq(surplus, min(near, far), max(near, far), xtol=1e-11 if exact else 0.02))
        return Crossing(self, root, wanted, None if exact else self.decay(root, rate, within(progress, 0.8, 1)))

    def decay(self, snr_db: float, rate: float, progress: Progress) -> Estimate[float]:
        found = self.roughly([snr_db - _SLOPE_STEP_DB, snr_db + _SLOPE_STEP_DB], rate, progress)
        values, width = np.maximum(found.values, _TINY), 2 * _SLOPE_STEP_DB
        fall = math.log(values[0] / values[1])
        return Estimate(max(fall / width, 1e-12), found.combined([1, -1] / values).stderr / width)


class OutOfReachError(ValueError):
    """No SNR gives the rate, as happens with erasures and repeated points."""


def _within_limits(snr_db: float) -> float:
    return min(max(snr_db, -_SEARCH_LIMIT_DB), _SEARCH_LIMIT_DB)


def shannon_snr_db(rate: float, dim: int) -> float:
    return _within_limits(10 * math.log10(math.expm1(2 * math.log(2) * rate / dim)))


def ceiling_in_words(x: Constellation, metric: Metric) -> str:
    if x.factors.is_shaped:
        return f"{metric.ceiling(x):g}, the most that these probabilities allow"
    return f"log2 M = {x.bits:g}"


def checked_rates(rates: Floats, x: Constellation, metric: Metric) -> list[float]:
    outside = rates[(rates <= 0) | (rates >= metric.ceiling(x))]
    if outside.size:
        raise ValueError(f"rate must be above 0 and below {ceiling_in_words(x, metric)}, got {outside[0]:g}")
    return list(map(float, rates.ravel()))


def shaped_decibels(found: Sequence[Decibels], shape: tuple[int, ...]) -> Decibels | Floats:
    return np.reshape(found, shape) if shape else found[0]


def combined_snr(crossings: Sequence[Crossing], signs: Sequence[int], progress: Progress) -> Decibels:
    """The signed sum of the crossings' SNRs, measured again on common samples."""
    if all(each.decay is None for each in crossings):
        return Decibels(sum(sign * each.snr_db for sign, each in zip(signs, crossings, strict=True)))

    def solved(found: Shortfalls, levels: list[float]) -> tuple[Estimate[float], list[float]]:
        moves, weights, doubts = [], [], []
        for each, sign, value in zip(crossings, signs, np.maximum(found.values, _TINY).tolist(), strict=True):
            decay, doubt = each.decay or (math.inf, 0.0)
            moves.append(math.log(value / each.shortfall) / decay)
            weights.append(sign / (value * decay))
            doubts.append(moves[-1] * doubt / decay)
        total = sum(sign * (level + move) for sign, level, move in zip(signs, levels, moves, strict=True))
        return Estimate(total, math.hypot(found.combined(weights).stderr, *doubts)), moves

    return resolved_decibels([each.curve for each in crossings], [each.snr_db for each in crossings], solved, progress)


def resolved_decibels(
    curves: Sequence[Curve],
    levels: list[float],
    solved: Callable[[Shortfalls, list[float]], tuple[Estimate[float], list[float]]],
    progress: Progress,
) -> Decibels:
    """Samples the curves at `levels` until the dB that `solved` makes of them are resolved.

    It also says how far each level is from its crossing. If that is too far for a tangent, the level moves there.
    """

    def excess(found: Shortfalls) -> float:
        (value, stderr), moves = solved(found, levels)
        if max(map(abs, moves)) > _LINEAR_RANGE_DB + 3 * stderr:
            return 0.0
        if curves[0].metric.is_summed and not found.is_patient:
            return 0.0
        return stderr / (min(max(abs(value) / 25, _FINEST_ERROR_DB), _ERROR_DB) if found.is_patient else _ERROR_DB)

    goal = Goal(math.inf, further=excess)
    for attempt, stage in zip(range(4), open_stages(within(progress, 0.3, 1), 0.4), strict=False):
        cases = [curve.case(level) for curve, level in zip(curves, levels, strict=True)]
        found = curves[0].metric.shortfalls(cases, goal, derived_seed(curves[0].seed, f"crossing {attempt}"), stage)
        (value, stderr), moves = solved(found, levels)
        if max(map(abs, moves)) <= _LINEAR_RANGE_DB + 3 * stderr:
            return Decibels(value, stderr)
        levels = [level + min(max(move, -3.0), 3.0) for level, move in zip(levels, moves, strict=True)]
    return Decibels(value, math.hypot(stderr, *moves))
