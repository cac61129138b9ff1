"""The search for the SNR at which a frame error rate is reached. Near it, the rate's normal quantile is a line in dB.

The search sees only error counts, and nothing of the link that makes them.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple, TypeAlias

from .._base.checks import number
from .._base.progress import Progress, open_stages, within
from .._measures.curves import OutOfReachError
from .._measures.decibels import Decibels
from .._measures.estimate import Estimate
from .tally import Stop, Tally

Probe: TypeAlias = Callable[[float, Stop, Progress], Tally]
"""Counts errors at an `snr_db`, on frames that no other probe sees."""

DEFAULT_ERRORS = 100  # Gives a frame error rate a standard error of about 10%.
_DEFAULT_STDERR_DB = 0.02  # Unless `errors` is given, more are counted until the threshold is this good.
_MAX_DEFAULT_ERRORS = 6400  # Bounds that work on a flat curve: 64 times the errors give an eighth of the error.
_LIMIT_DB = 200.0  # The search stays within this of 0 dB. Frame errors that remain there are a floor.
_NARROWEST_DB = 0.002  # Bisection ends at a tenth of the standard error wanted, however steep the curve.
_BRACKET_ERRORS = 8  # For a probe that need only tell on which side of the threshold it is.
_PLACING_ERRORS = 25  # For the first line, which only places the probes that count all the errors.
_MAX_ROUNDS = 12  # Of two probes each. A search that has not settled by then is taken to be near a floor.
# Of the quantile, between the two SNRs that give the slope. Less leaves the slope to noise, and more to curvature.
_LEAST_RISE = 0.45
_NORMAL = NormalDist()


class Target(NamedTuple):
    """The frame error rate sought, and how much may be counted at one SNR."""

    fer: float
    errors: int | None
    """`None` for as many as the default standard error needs."""
    max_frames: int

    @staticmethod
    def checked(fer: float, errors: int | None, max_frames: int) -> Target:
        stop = Stop.checked(DEFAULT_ERRORS if errors is None else errors, max_frames)
        if not 0 < (fer := number("fer", fer)) < 1:
            raise ValueError(f"fer must be above 0 and below 1, got {fer:g}")
        if (least := math.ceil(10 / min(fer, 1 - fer))) > stop.max_frames:
            raise ValueError(
                f"max_frames must be at least {least} to find a frame error rate of {fer:g}, got {max_frames}"
            )
        return Target(fer, None if errors is None else max(stop.errors, _BRACKET_ERRORS), stop.max_frames)

    def stop(self, events: int, patience: float) -> Stop:
        """For a probe that, at the target, would see so many `events`: failures, or successes if those are rarer.

        It gives up after `patience` times the frames that this would take.
        """
        frames = events / min(self.fer, 1 - self.fer)
        return Stop(round(frames * self.fer), min(math.ceil(patience * frames), self.max_frames))


class _Bracket(NamedTuple):
    centre_db: float
    """An SNR near the threshold."""
    width_db: float
    """About how far from it the frame error rate is noticeably different."""


class _Reading(NamedTuple):
    snr_db: float
    excess: float
    """The quantile of the frame error rate there, less that of the target. It is positive below the threshold."""


def threshold_by(probe: Probe, target: Target, start_db: float, progress: Progress) -> Decibels:
    """Brackets the threshold, then moves two probes until the line through them crosses the target near one."""
    centre, width = _bracket(probe, target, start_db, within(progress, 0, 0.15))
    wanted_events = target.errors or DEFAULT_ERRORS
    stages = open_stages(within(progress, 0.15, 1), 1.5)
    events = min(_PLACING_ERRORS, wanted_events)
    target_quantile = _NORMAL.inv_cdf(target.fer)
    best = None
    side = 1 if target.fer > 0.5 else -1  # Towards a rate of one half, where errors are quick to count.
    for _, stage in zip(range(_MAX_ROUNDS), stages, strict=False):
        stop = target.stop(events, 3)
        far = _quantile(probe(centre + side * width, stop, within(stage, 0, 0.3)), stop)
        near = _quantile(probe(centre, stop, within(stage, 0.3, 1)), stop)
        rise = side * (near.value - far.value)
        rise_stderr = math.hypot(near.stderr, far.stderr)
        good_rise = max(_LEAST_RISE, min(5 * rise_stderr, 1.2))
        if rise < 2.5 * rise_stderr:  # The slope is lost in the noise.
            width = min(2 * width, 20.0)
            events = min(2 * events, max(wanted_events, _PLACING_ERRORS))
            continue
        # The crossing is so many widths from the centre, towards the far SNR.
        share = side * (near.value - target_quantile) / rise
        crossing = Decibels(
            centre + side * width * share, width * math.hypot((1 - share) * near.stderr, share * far.stderr) / rise
        )
        # The line can be trusted only close to a probe, and over a short rise.
        is_straight = (
            -0.4 < share < 1.1
            and min(abs(share), abs(1 - share)) * rise < max(0.15, 2 * near.stderr)
            and rise < 2.5 * good_rise
        )
        if is_straight and events >= wanted_events:
            best = crossing
            cannot_count_more = stop.max_frames == target.max_frames or wanted_events >= _MAX_DEFAULT_ERRORS
            if target.errors or crossing.stderr <= _DEFAULT_STDERR_DB or cannot_count_more:
                return crossing
            needed_events = math.ceil(1.5 * wanted_events * (crossing.stderr / _DEFAULT_STDERR_DB) ** 2)
            wanted_events = min(needed_events, _MAX_DEFAULT_ERRORS)
        centre += side * width * min(max(share, -2.0), 2.0)
        width *= min(max(good_rise / rise, 0.3), 2.0)
        if -1 < share < 2:
            events = wanted_events
    if best is None:
        raise OutOfReachError(
            f"a frame error rate of {target.fer:g} is too near a floor to place: about {centre:.1f} dB the rate hardly "
            "changes with the SNR; more errors and max_frames may resolve it"
        )
    warnings.warn(f"the threshold is good to only {best.stderr:.2g} dB", RuntimeWarning, stacklevel=3)
    return best


def _quantile(tally: Tally, stop: Stop) -> Estimate[float]:
    """The normal quantile of the frame error rate. Half an error is added, so that it is always finite."""
    uncounted = 1 if tally.frame_errors >= stop.errors else 0
    rate = (tally.frame_errors - uncounted + 0.5) / (tally.frames - uncounted + 1)
    quantile = _NORMAL.inv_cdf(rate)
    return Estimate(quantile, math.sqrt(rate * (1 - rate) / tally.frames) / _NORMAL.pdf(quantile))


def _bracket(probe: Probe, target: Target, start_db: float, progress: Progress) -> _Bracket:
    """Doubles its step until it has passed the threshold, and then bisects."""
    stages = open_stages(progress, 5)

    def read(snr_db: float, events: int = _BRACKET_ERRORS) -> _Reading:
        stop = target.stop(events, 1.5)
        quantile = _quantile(probe(snr_db, stop, next(stages)), stop)
        return _Reading(snr_db, quantile.value - _NORMAL.inv_cdf(target.fer))

    near = read(start_db)
    step = math.copysign(1.0, near.excess)
    while True:
        far = read(min(max(near.snr_db + step, -_LIMIT_DB), _LIMIT_DB))
        if far.excess * step <= 0:
            break
        if abs(far.snr_db) == _LIMIT_DB:
            far = read(far.snr_db, 5 * _BRACKET_ERRORS)  # A closer look, before giving up.
            if far.excess * step < 0:
                break
            rate = _NORMAL.cdf(far.excess + _NORMAL.inv_cdf(target.fer))
            cause = ", a floor that erasures or repeated points leave" if step > 0 else ""
            raise OutOfReachError(
                f"a frame error rate of {target.fer:g} is out of reach: at {far.snr_db:g} dB it is {rate:.2g}{cause}"
            )
        near = far
        step *= 2

    low, high = sorted([near, far])
    while (gap_db := high.snr_db - low.snr_db) > _NARROWEST_DB:
        # A probe that sees no error understates its distance, so the side where errors are common decides.
        distance = low.excess if target.fer <= 0.5 else -high.excess
        if gap_db <= 4 and distance <= 1.0:
            break
        middle = read((low.snr_db + high.snr_db) / 2)
        if middle.excess > 0:
            low = middle
        else:
            high = middle
    rise = max(low.excess - high.excess, 1e-9)
    share = min(max(low.excess / rise, 0.1), 0.9)
    return _Bracket(low.snr_db + share * gap_db, gap_db * min(_LEAST_RISE / rise, 1.0))
