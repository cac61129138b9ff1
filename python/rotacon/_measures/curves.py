"""A rate as a function of the SNR: where it crosses a level, and with what error.

A crossing is first placed on rough samples. It is then measured closely at that one SNR, and moved along the tangent
of the logarithm of the shortfall, which is what the rate lacks of its ceiling.
"""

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

_SEARCH_LIMIT_DB = 200.0  # A rate that is not reached within plus or minus this counts as out of reach.
_FIRST_STEP_DB = 6.0  # Of the search for a bracket, which doubles it at each further step.
_EXACT_ROOT_DB = 1e-11  # How closely the crossing of an exact curve is placed.
_ROUGH_ROOT_DB = 0.02  # The same for a sampled curve: well within the range of the tangent that corrects it.
_ERROR_DB = 0.002  # The standard error that `required_snr` and `gain_db` promise.
_RELATIVE_PRECISION = 25  # While there is time, a small gain is measured to 1 part in so many.
_FINEST_ERROR_DB = 0.0002  # Where that stops, since a gain may be zero.
_SLOPE_STEP_DB = 0.25  # Half the width of a central difference: it trades sampling error against curvature.
_LINEAR_RANGE_DB = 0.1  # How far a tangent is trusted.
_MAX_MOVE_DB = 3.0  # Of a level between attempts, since a tangent says little so far away.
_MAX_ATTEMPTS = 4  # After them, the distance that is left counts as error.
_ROUGH_SHARE = 0.3  # Of the progress, for placing the crossing of a sampled curve.
_TINY = 1e-300  # Keeps the logarithm of a shortfall finite.


class Crossing(NamedTuple):
    """Where a curve reaches a rate, roughly or exactly."""

    curve: Curve
    snr_db: float
    shortfall: float
    """The curve's ceiling less that rate, in bits."""
    decay: Estimate[float] | None
    """How much the shortfall's natural logarithm falls for each dB there; `None` if `snr_db` is exact."""


class Correction(NamedTuple):
    """What follows from shortfalls that were measured near their crossings."""

    decibels: Estimate[float]
    """The quantity wanted: an SNR, or a difference of SNRs."""
    moves: list[float]
    """How many dB each crossing lies above the level that was measured, by its tangent."""

    @property
    def longest_move(self) -> float:
        return max(map(abs, self.moves))

    @property
    def trusted_move(self) -> float:
        """A longer move is beyond the range of a tangent, by more than sampling error explains."""
        return _LINEAR_RANGE_DB + 3 * self.decibels.stderr


class Curve(NamedTuple):
    """One metric of one constellation, against `snr_db`. It works in shortfalls, which keep their digits."""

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
        return 1.0 if self.metric.is_exact(self.x, self.channel) else _ROUGH_SHARE

    def case(self, snr_db: float) -> Case:
        return Case(self.x, self.channel, float(Noise("snr_db", snr_db).flat_n0(self.x)[0]))

    def roughly(self, levels: Sequence[float], rate: float, progress: Progress = None) -> Shortfalls:
        """The shortfalls at `levels` in dB, closely enough to place a crossing of `rate`.

        One seed serves every level, so that the curve is smooth.
        """
        scale = min(rate, max(self.ceiling - rate, _TINY))
        tol = 0.01 * min(scale, 1)

        def excess(shortfalls: Shortfalls) -> float:
            # Far from the crossing only the side matters.
            value, stderr = shortfalls.one(0)
            return stderr / max(tol, abs(self.ceiling - rate - value) / 8)

        return self.metric.shortfalls(list(map(self.case, levels)), Goal(math.inf, further=excess), self.seed, progress)

    def reaching(self, rate: float, progress: Progress, shortfall: float | None = None) -> Crossing:
        """Where the curve crosses `rate`. Give `shortfall` too if it has digits that `rate` has lost."""
        from scipy.optimize import brentq

        wanted = self.ceiling - rate if shortfall is None else shortfall
        steps = open_stages(within(progress, 0, 0.8), 8)
        is_exact = self.metric.is_exact(self.x, self.channel)

        @cache
        def shortfall_at(snr_db: float) -> float:
            return float(self.roughly([snr_db], rate, next(steps)).values[0])

        def surplus(snr_db: float) -> float:
            """Positive where the curve is above `rate`."""
            return math.log(max(wanted, _TINY)) - math.log(max(shortfall_at(snr_db), _TINY))

        # Start from Shannon's bound, which no rate passes unless fixed gains amplify.
        near = shannon_snr_db(rate, self.x.dim)
        starts_below = surplus(near) < 0
        step = _FIRST_STEP_DB if starts_below else -_FIRST_STEP_DB
        far = _within_limits(near + step)
        while (surplus(far) < 0) == starts_below:
            if abs(far) == _SEARCH_LIMIT_DB:
                reached = f"{self.metric.title} is {self.ceiling - shortfall_at(far):.6g}"
                raise OutOfReachError(f"rate {rate:g} is out of reach: at {far:g} dB the {reached}")
            near = far
            step *= 2
            far = _within_limits(near + step)
        xtol = _EXACT_ROOT_DB if is_exact else _ROUGH_ROOT_DB
        root = float(brentq(surplus, min(near, far), max(near, far), xtol=xtol))
        decay = None if is_exact else self.decay(root, rate, within(progress, 0.8, 1))
        return Crossing(self, root, wanted, decay)

    def decay(self, snr_db: float, rate: float, progress: Progress) -> Estimate[float]:
        """How much the shortfall's natural logarithm falls for each dB, by a central difference."""
        shortfalls = self.roughly([snr_db - _SLOPE_STEP_DB, snr_db + _SLOPE_STEP_DB], rate, progress)
        values = np.maximum(shortfalls.values, _TINY)
        width = 2 * _SLOPE_STEP_DB
        fall = math.log(values[0] / values[1])
        return Estimate(max(fall / width, 1e-12), shortfalls.combined([1, -1] / values).stderr / width)


class OutOfReachError(ValueError):
    """No SNR gives the rate, as happens with erasures and repeated points."""


def _within_limits(snr_db: float) -> float:
    return min(max(snr_db, -_SEARCH_LIMIT_DB), _SEARCH_LIMIT_DB)


def shannon_snr_db(rate: float, dim: int) -> float:
    """The SNR at which Gaussian inputs on AWGN carry `rate` bits in `dim` real dimensions."""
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


def combined_snr(crossings: Sequence[Crossing], signs: Sequence[int], progress: Progress) -> Decibels:
    """The signed sum of the crossings' SNRs. Unless all are exact, they are measured again on common samples."""
    if all(crossing.decay is None for crossing in crossings):
        return Decibels(sum(sign * crossing.snr_db for sign, crossing in zip(signs, crossings, strict=True)))

    def correct(shortfalls: Shortfalls, levels: list[float]) -> Correction:
        moves = []
        db_per_bit = []
        slope_errors = []
        values = np.maximum(shortfalls.values, _TINY).tolist()
        for crossing, sign, value in zip(crossings, signs, values, strict=True):
            # An infinite decay holds an exact crossing where it is.
            decay, decay_stderr = crossing.decay or (math.inf, 0.0)
            move = math.log(value / crossing.shortfall) / decay
            moves.append(move)
            db_per_bit.append(sign / (value * decay))
            slope_errors.append(move * decay_stderr / decay)
        total = sum(sign * (level + move) for sign, level, move in zip(signs, levels, moves, strict=True))
        stderr = math.hypot(shortfalls.combined(db_per_bit).stderr, *slope_errors)
        return Correction(Estimate(total, stderr), moves)

    curves = [crossing.curve for crossing in crossings]
    return resolved_decibels(curves, [crossing.snr_db for crossing in crossings], correct, progress)


def resolved_decibels(
    curves: Sequence[Curve],
    levels: list[float],
    correct: Callable[[Shortfalls, list[float]], Correction],
    progress: Progress,
) -> Decibels:
    """Samples each curve at its level, until the dB that `correct` makes of the shortfalls are precise enough.

    If a level proves too far from its crossing for a tangent, the levels move and the sampling starts afresh.
    """
    metric = curves[0].metric

    def excess(shortfalls: Shortfalls) -> float:
        correction = correct(shortfalls, levels)
        if correction.longest_move > correction.trusted_move:
            return 0.0  # More samples at these levels would be wasted.
        value, stderr = correction.decibels
        if shortfalls.is_patient:
            return stderr / min(max(abs(value) / _RELATIVE_PRECISION, _FINEST_ERROR_DB), _ERROR_DB)
        # Only a capacity is held to the promised error however long that takes.
        return 0.0 if metric.is_summed else stderr / _ERROR_DB

    goal = Goal(math.inf, further=excess)
    attempt_stages = open_stages(within(progress, _ROUGH_SHARE, 1), 0.4)
    for attempt, stage in zip(range(_MAX_ATTEMPTS), attempt_stages, strict=False):
        cases = [curve.case(level) for curve, level in zip(curves, levels, strict=True)]
        shortfalls = metric.shortfalls(cases, goal, derived_seed(curves[0].seed, f"crossing {attempt}"), stage)
        correction = correct(shortfalls, levels)
        value, stderr = correction.decibels
        if correction.longest_move <= correction.trusted_move:
            return Decibels(value, stderr)
        moves = [min(max(move, -_MAX_MOVE_DB), _MAX_MOVE_DB) for move in correction.moves]
        levels = [level + move for level, move in zip(levels, moves, strict=True)]
    return Decibels(value, math.hypot(stderr, *correction.moves))
