"""A rate as a function of the SNR: where it crosses a level, and with what error.

A crossing is first placed on rough samples. It is then measured closely at that one SNR, and moved along the tangent
of the logarithm of the shortfall, which is what the rate lacks of its ceiling. The floor that erasures put under the
shortfall is taken off first, or the tangent would soon leave the curve.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from .._base.checks import Floats, derived_seed
from .._base.noise import Noise
from .._base.progress import Progress, forwards_only, open_stages, within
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
_SHORT_STEP_DB = 1.0  # After a longer step, a value that is about right may lie far out on a flat curve.
_ERROR_DB = 0.002  # The standard error that `required_snr` and `gain_db` promise.
_RELATIVE_PRECISION = 25  # While there is time, a small gain is measured to 1 part in so many.
_FINEST_ERROR_DB = 0.0002  # Where that stops, since a gain may be zero.
_SLOPE_STEP_DB = 0.25  # Half the width of a central difference: it trades sampling error against curvature.
_LINEAR_RANGE_DB = 0.1  # How far a tangent is trusted.
_MAX_MOVE_DB = 3.0  # Of a level between attempts, since a tangent says little so far away.
_SLOPE_ERROR = 0.04  # Relative, of a capacity's slope. It costs about 4% of the samples that the crossing takes.
_SLOPE_SHARE = 0.5  # Of the error allowed: what the slope may add, before the levels move closer to their crossings.
_BEND = 0.115  # A slope changes no faster than the SNR itself, 23% for each dB, and a chord by half of that.
_DIFFERENCE_ERROR = 1e-3  # Relative: what that bend leaves in the central difference.
_CLEAR_STDERRS = 5  # Of a move. It is looked at often, on skewed first samples, and a move by chance undoes the others.
_MAX_ATTEMPTS = 8  # After them, the distance that is left counts as error.
_ROUGH_SHARE = 0.3  # Of the progress, for placing the crossing of a sampled curve.
_TINY = 1e-300  # Keeps the logarithm of a shortfall finite.


class Tangent(NamedTuple):
    """Of the natural logarithm of what a sampled curve's shortfall has above `floor`."""

    decay: Estimate[float]
    """How much that falls for each dB."""
    floor: float = 0.0

    def above_floor(self, shortfall: float) -> float:
        """Sampling error can put a shortfall below the floor."""
        return max(shortfall - self.floor, _TINY, 1e-14 * self.floor)

    def move(self, shortfall: float, wanted: float) -> Estimate[float]:
        """The dB that take `shortfall` to `wanted`, with the error that comes from the slope."""
        decay, decay_stderr = self.decay
        decibels = math.log(self.above_floor(shortfall) / self.above_floor(wanted)) / decay
        relative_error = math.hypot(decay_stderr / decay, _BEND * decibels, _DIFFERENCE_ERROR)
        return Estimate(decibels, abs(decibels) * relative_error)

    def db_per_bit(self, shortfall: float) -> float:
        return 1 / (self.above_floor(shortfall) * self.decay.value)


_UPRIGHT = Tangent(Estimate(math.inf, 0.0))  # It holds an exact crossing where it is.


class Crossing(NamedTuple):
    """Where a curve reaches a rate, roughly or exactly."""

    curve: Curve
    snr_db: float
    shortfall: float
    """The curve's ceiling less that rate, in bits."""
    tangent: Tangent | None
    """`None` if `snr_db` is exact."""


class Correction(NamedTuple):
    """What follows from shortfalls that were measured near their crossings."""

    decibels: Estimate[float]
    """The quantity wanted, with the shortfalls' error alone: an SNR, or a difference of SNRs."""
    moves: list[Estimate[float]]
    """How many dB each crossing lies above the level that was measured, with the error of its tangent."""

    @property
    def slope_error(self) -> float:
        """No further samples at these levels would lessen it."""
        return math.hypot(*(move.stderr for move in self.moves))

    @property
    def longest_move(self) -> float:
        return max(abs(move.value) for move in self.moves)

    @property
    def trusted_move(self) -> float:
        """A longer move is beyond the range of a tangent, by more than sampling error explains."""
        return _LINEAR_RANGE_DB + _CLEAR_STDERRS * self.decibels.stderr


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

    def floor_below(self, shortfall: float) -> float:
        """What erasures leave of the shortfall at any SNR; 0 if that is no help in sampling one of this size."""
        floor = self.metric.erased_bits(self.x, self.channel)
        return floor if 0 < floor < shortfall and not self.metric.is_exact(self.x, self.channel) else 0.0

    def case(self, snr_db: float) -> Case:
        return Case(self.x, self.channel, float(Noise("snr_db", snr_db).flat_n0(self.x)[0]))

    def roughly(self, levels: Sequence[float], rate: float, floor: float, progress: Progress) -> Shortfalls:
        """The shortfalls at `levels` in dB, closely enough to place a crossing of `rate`.

        One seed serves every level, so that the curve is smooth.
        """
        scale = min(rate, max(self.ceiling - rate - floor, _TINY))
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
        tried: list[float] = []
        floor = self.floor_below(wanted)
        least = max(_TINY, 1e-6 * (wanted - floor) if floor else 0.0)  # Samples can fall below a floor.

        @cache
        def shortfall_at(snr_db: float) -> Estimate[float]:
            return self.roughly([snr_db], rate, floor, next(steps)).one(0)

        def surplus(snr_db: float) -> float:
            """Positive where the curve is above `rate`."""
            return math.log(max(wanted - floor, least)) - math.log(max(shortfall_at(snr_db).value - floor, least))

        def clear_surplus(snr_db: float) -> float:
            """Zero once the steps are short and only chase the sampling error, which ends the search."""
            value, stderr = shortfall_at(snr_db)
            is_closing_in = any(abs(snr_db - level) < _SHORT_STEP_DB for level in tried)
            tried.append(snr_db)
            return 0.0 if is_closing_in and abs(value - wanted) < stderr else surplus(snr_db)

        # Start from Shannon's bound, which no rate passes unless fixed gains amplify.
        near = shannon_snr_db(rate, self.x.dim)
        starts_below = surplus(near) < 0
        step = _FIRST_STEP_DB if starts_below else -_FIRST_STEP_DB
        far = _within_limits(near + step)
        while (surplus(far) < 0) == starts_below:
            if abs(far) == _SEARCH_LIMIT_DB:
                reached = f"{self.metric.title} is {self.ceiling - shortfall_at(far).value:.6g}"
                raise OutOfReachError(f"rate {rate:g} is out of reach: at {far:g} dB the {reached}")
            near = far
            step *= 2
            far = _within_limits(near + step)
        xtol = _EXACT_ROOT_DB if is_exact else _ROUGH_ROOT_DB
        root = float(brentq(clear_surplus, min(near, far), max(near, far), xtol=xtol))
        tangent = None if is_exact else self.tangent(root, wanted, within(progress, 0.8, 1))
        return Crossing(self, root, wanted, tangent)

    def tangent(self, snr_db: float, shortfall: float, progress: Progress) -> Tangent:
        """By a central difference, at a level where the curve has about this shortfall."""
        flat = Tangent(Estimate(0.0, 0.0), self.floor_below(shortfall))
        levels = [snr_db - _SLOPE_STEP_DB, snr_db + _SLOPE_STEP_DB]

        def decay(shortfalls: Shortfalls) -> Estimate[float]:
            before, after = map(flat.above_floor, shortfalls.values.tolist())
            width = 2 * _SLOPE_STEP_DB
            stderr = shortfalls.combined([1 / before, -1 / after]).stderr
            return Estimate(max(math.log(before / after) / width, 1e-12), stderr / width)

        def excess(shortfalls: Shortfalls) -> float:
            value, stderr = decay(shortfalls)
            # A slope that its error hides may be far smaller, and the choice of a sampler must allow for that work.
            return stderr / (_SLOPE_ERROR * max(value - 2 * stderr, stderr / 8))

        if self.metric.is_summed:  # Its samples are too dear for more.
            shortfalls = self.roughly(levels, self.ceiling - shortfall, flat.floor, progress)
        else:
            goal = Goal(math.inf, further=excess)
            shortfalls = self.metric.shortfalls(list(map(self.case, levels)), goal, self.seed, progress)
        return flat._replace(decay=decay(shortfalls))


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
    if all(crossing.tangent is None for crossing in crossings):
        return Decibels(sum(sign * crossing.snr_db for sign, crossing in zip(signs, crossings, strict=True)))

    def correct(shortfalls: Shortfalls, measured_at: Sequence[Crossing]) -> Correction:
        moves = []
        db_per_bit = []
        total = 0.0
        for crossing, sign, value in zip(measured_at, signs, shortfalls.values.tolist(), strict=True):
            tangent = crossing.tangent or _UPRIGHT
            move = tangent.move(value, crossing.shortfall)
            moves.append(move)
            db_per_bit.append(sign * tangent.db_per_bit(value))
            total += sign * (crossing.snr_db + move.value)
        return Correction(Estimate(total, shortfalls.combined(db_per_bit).stderr), moves)

    return resolved_decibels(crossings, correct, progress)


def resolved_decibels(
    crossings: Sequence[Crossing], correct: Callable[[Shortfalls, Sequence[Crossing]], Correction], progress: Progress
) -> Decibels:
    """Samples each curve at its crossing, until the dB that `correct` makes of the shortfalls are precise enough.

    If a level proves too far from its crossing for a tangent, the levels move and the sampling starts afresh.
    """
    metric = crossings[0].curve.metric

    def allowed_error(shortfalls: Shortfalls, decibels: float) -> float:
        if shortfalls.is_patient:
            return min(max(abs(decibels) / _RELATIVE_PRECISION, _FINEST_ERROR_DB), _ERROR_DB)
        # Only a capacity is held to the promised error however long that takes.
        return math.inf if metric.is_summed else _ERROR_DB

    def must_move(shortfalls: Shortfalls, correction: Correction) -> bool:
        if correction.longest_move > correction.trusted_move:
            return True
        if metric.is_summed or attempt == _MAX_ATTEMPTS - 1:
            return False
        value, stderr = correction.decibels
        is_clear = correction.longest_move > _CLEAR_STDERRS * stderr
        return is_clear and correction.slope_error > _SLOPE_SHARE * allowed_error(shortfalls, value)

    def excess(shortfalls: Shortfalls) -> float:
        correction = correct(shortfalls, crossings)
        if must_move(shortfalls, correction):
            return 0.0  # More samples at these levels would be wasted.
        value, stderr = correction.decibels
        allowed = allowed_error(shortfalls, value)
        return math.hypot(stderr, min(correction.slope_error, _SLOPE_SHARE * allowed)) / allowed

    goal = Goal(math.inf, further=excess)
    # An attempt that has to move ends early, so the next may begin its report from the same place.
    stage = forwards_only(within(progress, _ROUGH_SHARE, 1))
    for attempt in range(_MAX_ATTEMPTS):
        cases = [crossing.curve.case(crossing.snr_db) for crossing in crossings]
        seed = derived_seed(crossings[0].curve.seed, f"crossing {attempt}")
        shortfalls = metric.shortfalls(cases, goal, seed, stage)
        correction = correct(shortfalls, crossings)
        value, stderr = correction.decibels
        if not must_move(shortfalls, correction):
            return Decibels(value, math.hypot(stderr, correction.slope_error))
        crossings = [_moved(crossing, move.value) for crossing, move in zip(crossings, correction.moves, strict=True)]
    return Decibels(value, math.hypot(stderr, correction.slope_error, *(move.value for move in correction.moves)))


def _moved(crossing: Crossing, decibels: float) -> Crossing:
    """A long move needs a new tangent."""
    snr_db = crossing.snr_db + min(max(decibels, -_MAX_MOVE_DB), _MAX_MOVE_DB)
    if abs(decibels) < _SLOPE_STEP_DB:
        return crossing._replace(snr_db=snr_db)
    return crossing._replace(snr_db=snr_db, tangent=crossing.curve.tangent(snr_db, crossing.shortfall, None))
