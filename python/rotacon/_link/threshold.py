"""Finds the SNR at which a frame error rate is reached. Near it, the rate's normal quantile is a line in dB."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping
from statistics import NormalDist
from typing import NamedTuple, TypeAlias

from .._base.checks import number
from .._base.progress import Progress, open_stages, within
from .._measures.curves import OutOfReachError
from .._measures.estimate import Estimate
from .._measures.metrics import Decibels
from .link import Link
from .tally import Stop, Tally

Probe: TypeAlias = Callable[[float, Stop, Progress], Tally]
"""Counts errors at an `snr_db`, on frames that no other probe sees."""

DEFAULT_ERRORS, _MAX_DEFAULT_ERRORS, _DEFAULT_STDERR_DB = 100, 6400, 0.02
_LIMIT_DB, _NARROWEST_DB = 200.0, 0.002
_BRACKET_ERRORS, _PLACING_ERRORS, _MAX_ROUNDS = 8, 25, 12
_LEAST_RISE = 0.45  # Of the quantile, between the two SNRs that give the slope.
_NORMAL = NormalDist()
_SAME_RATE = 1.001  # Worth about 0.01 dB.


class Threshold(Decibels):
    """An `snr_db` that also has `.stderr`, and the `.rate` and `.matcher` of a `Simulation`."""

    rate: float
    matcher: str | None
    dim: int

    @staticmethod
    def of(link: Link, snr_db: Decibels) -> Threshold:
        found = Threshold(snr_db, snr_db.stderr)
        found.rate, found.matcher, found.dim = link.payload.bits, link.matcher, link.x.dim
        return found

    def __sub__(self, other: float) -> float:
        # Shaping lowers the rate of a code, which is easily taken for a gain.
        if isinstance(other, Threshold) and (self.matcher or other.matcher):
            rates = {"the first": self.rate / self.dim, "the second": other.rate / other.dim}
            if note := unequal_rates_note(rates):
                warnings.warn(note, stacklevel=2)
        return super().__sub__(other)


def unequal_rates_note(rates: Mapping[str, float]) -> str | None:
    """For named links, in bits per dimension."""
    if max(rates.values()) <= _SAME_RATE * min(rates.values()):
        return None
    each = ", ".join(f"{name} {rate:.4f}" for name, rate in rates.items())
    return f"The information rates differ, so a lower SNR is not all gain. In bit per dimension: {each}."


class Target(NamedTuple):
    fer: float
    errors: int | None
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
        """At the target it sees so many of the rarer outcome. It gives up after `patience` times those frames."""
        frames = events / min(self.fer, 1 - self.fer)
        return Stop(round(frames * self.fer), min(math.ceil(patience * frames), self.max_frames))


def threshold_by(probe: Probe, target: Target, start_db: float, progress: Progress) -> Decibels:
    centre, width = _bracketed(probe, target, start_db, within(progress, 0, 0.15))
    wanted, stages = target.errors or DEFAULT_ERRORS, open_stages(within(progress, 0.15, 1), 1.5)
    events, aim, best = min(_PLACING_ERRORS, wanted), _NORMAL.inv_cdf(target.fer), None
    side = 1 if target.fer > 0.5 else -1  # Towards a rate of one half, where errors are quick to count.
    for _, stage in zip(range(_MAX_ROUNDS), stages, strict=False):
        stop = target.stop(events, 3)
        far = _quantile(probe(centre + side * width, stop, within(stage, 0, 0.3)), stop)
        near = _quantile(probe(centre, stop, within(stage, 0.3, 1)), stop)
        rise, doubt = side * (near.value - far.value), math.hypot(near.stderr, far.stderr)
        good_rise = max(_LEAST_RISE, min(5 * doubt, 1.2))
        if rise < 2.5 * doubt:
            width, events = min(2 * width, 20.0), min(2 * events, max(wanted, _PLACING_ERRORS))
            continue
        # The crossing is so many widths from the centre, towards the far SNR.
        share = side * (near.value - aim) / rise
        found = Decibels(
            centre + side * width * share, width * math.hypot((1 - share) * near.stderr, share * far.stderr) / rise
        )
        is_straight = (
            -0.4 < share < 1.1
            and min(abs(share), abs(1 - share)) * rise < max(0.15, 2 * near.stderr)
            and rise < 2.5 * good_rise
        )
        if is_straight and events >= wanted:
            best = found
            is_bounded = stop.max_frames == target.max_frames or wanted >= _MAX_DEFAULT_ERRORS
            if target.errors or found.stderr <= _DEFAULT_STDERR_DB or is_bounded:
                return found
            wanted = min(math.ceil(1.5 * wanted * (found.stderr / _DEFAULT_STDERR_DB) ** 2), _MAX_DEFAULT_ERRORS)
        centre += side * width * min(max(share, -2.0), 2.0)
        width *= min(max(good_rise / rise, 0.3), 2.0)
        events = wanted if -1 < share < 2 else events
    if best is None:
        raise OutOfReachError(
            f"a frame error rate of {target.fer:g} is too near a floor to place: about {centre:.1f} dB the rate hardly "
            "changes with the SNR; more errors and max_frames may resolve it"
        )
    warnings.warn(f"the threshold is good to only {best.stderr:.2g} dB", RuntimeWarning, stacklevel=3)
    return best


def _quantile(tally: Tally, stop: Stop) -> Estimate[float]:
    last = int(tally.frame_errors >= stop.errors)
    rate = (tally.frame_errors - last + 0.5) / (tally.frames - last + 1)
    quantile = _NORMAL.inv_cdf(rate)
    return Estimate(quantile, math.sqrt(rate * (1 - rate) / tally.frames) / _NORMAL.pdf(quantile))


def _bracketed(probe: Probe, target: Target, start_db: float, progress: Progress) -> tuple[float, float]:
    """An SNR near the threshold, and about how far from it the rate is noticeably different."""
    stages = open_stages(progress, 5)

    def excess(snr_db: float, events: int = _BRACKET_ERRORS) -> float:
        stop = target.stop(events, 1.5)
        return _quantile(probe(snr_db, stop, next(stages)), stop).value - _NORMAL.inv_cdf(target.fer)

    near, near_excess = start_db, excess(start_db)
    step = math.copysign(1.0, near_excess)
    while (far_excess := excess(far := min(max(near + step, -_LIMIT_DB), _LIMIT_DB))) * step > 0:
        if abs(far) == _LIMIT_DB:
            if (far_excess := excess(far, 5 * _BRACKET_ERRORS)) * step < 0:
                break
            rate = _NORMAL.cdf(far_excess + _NORMAL.inv_cdf(target.fer))
            cause = ", a floor that erasures or repeated points leave" * (step > 0)
            raise OutOfReachError(
                f"a frame error rate of {target.fer:g} is out of reach: at {far:g} dB it is {rate:.2g}{cause}"
            )
        near, near_excess, step = far, far_excess, 2 * step
    (low, above), (high, below) = sorted([(near, near_excess), (far, far_excess)])
    # A probe that sees no error understates its distance, so the side where errors are common decides.
    while high - low > _NARROWEST_DB and (high - low > 4 or (above if target.fer <= 0.5 else -below) > 1.0):
        middle = (low + high) / 2
        if (found := excess(middle)) > 0:
            low, above = middle, found
        else:
            high, below = middle, found
    share = min(max(above / max(above - below, 1e-9), 0.1), 0.9)
    return low + share * (high - low), (high - low) * min(_LEAST_RISE / max(above - below, 1e-9), 1.0)
