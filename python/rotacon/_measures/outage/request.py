"""An outage as a user asks for it: checked, and with the SNRs, gains and rates that follow from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, cast

from ..._base.checks import derived_seed, number
from ..._base.progress import Progress, open_stages, within
from ..._model.channels import Channel, SlowChannel
from ..._model.constellation import Constellation
from ..curves import OutOfReachError
from ..decibels import Decibels
from ..estimate import Estimate, Shortfalls
from ..metrics import Metric
from ..metrics.capacity import Capacity
from .rows import warn_if_few_rows
from .snr import Excess, OutageSnrs, first_is_precise, outage_snrs, usual_excess, warn_if_coarse
from .word import WordOfPoints

LEAST_OUTAGE = 1e-15
_ROUGH_ERROR_DB = 0.1  # Enough to place a rate, which is then measured closely.
CLOSE_DB = 0.15  # So near, a rate is corrected along its tangent.
_TANGENT_ERROR = 0.05  # Relative to that correction.
_MAX_RATE_STEPS = 16
_LOG_ODDS_RANGE = 12.0  # An outage capacity is sought no nearer to 0 or to the ceiling than exp(-this) of it.


def slow_channel(channel: Channel) -> SlowChannel:
    if channel.slow is None:
        raise ValueError(
            "an outage needs a slow channel, whose fades last for a word: SlowFading, Multipath or Measured; "
            f"got {channel.in_words}"
        )
    return channel.slow


def checked_probability(outage: object) -> float:
    probability = number("outage", outage)
    if not 0 < probability < 1:
        raise ValueError(f"outage must be a probability above 0 and below 1, such as 0.01 for 1%, got {probability:g}")
    if min(probability, 1 - probability) < LEAST_OUTAGE:
        raise ValueError(f"outage must be at least {LEAST_OUTAGE:g} away from 0 and 1, got {probability!r}")
    return probability


def require_rate(keyword: str) -> None:
    if keyword != "rate":
        raise ValueError(f"outage needs a rate for a word to fall short of, in place of a noise level; got {keyword}")


class Outage(NamedTuple):
    """The share of the draws of a slow channel on which a word's capacity, by a metric, may fall short."""

    probability: float
    metric: Capacity
    channel: SlowChannel

    @staticmethod
    def checked(outage: object, metric: Metric, channel: Channel, stacklevel: int | None) -> Outage:
        """For a metric that `metric_for` gave. With a `stacklevel`, it warns of an outage on few measured rows."""
        request = Outage(checked_probability(outage), cast("Capacity", metric), slow_channel(channel))
        if stacklevel is not None and (rows := request.channel.listed_draws):
            warn_if_few_rows(request.probability * rows, rows, stacklevel + 1)
        return request

    def word(self, x: Constellation, rate: float) -> WordOfPoints:
        return WordOfPoints.of(x, self.metric, self.channel, rate)

    def snrs(
        self, rivals: Sequence[tuple[Constellation, float]], excess: Excess, seed: int, progress: Progress
    ) -> OutageSnrs:
        """For each constellation at its rate, on common samples."""
        words = [self.word(x, rate) for x, rate in rivals]
        return outage_snrs(words, self.channel, self.probability, excess, seed, progress)

    def out_of_reach(self, rate: float, subject: str = "rate") -> OutOfReachError:
        return OutOfReachError(
            f"{subject} {rate:g} is out of reach: at any SNR the {self.metric.title} is below it on more than "
            f"{self.probability:g} of the draws, as happens with fades that are zero and with repeated points"
        )

    def required_snr(self, x: Constellation, rate: float, seed: int, progress: Progress) -> Decibels:
        value, stderr = self.snrs([(x, rate)], first_is_precise, seed, progress).decibels.one(0)
        if math.isinf(value):
            raise self.out_of_reach(rate)
        warn_if_coarse(stderr, stacklevel=3)
        return Decibels(value, stderr)

    def gain(self, x: Constellation, reference: Constellation, rate: float, seed: int, progress: Progress) -> Decibels:
        """The reference carries as much per dimension."""

        def excess(snrs: Shortfalls) -> float:
            return 0.0 if math.isinf(snrs.values.max()) else usual_excess(snrs.excess_of(1, 0).stderr, snrs.seconds)

        reference_rate = rate * reference.dim / x.dim
        if x == reference:
            if math.isinf(self.rough_snrs([x], rate, seed, progress)[0]):
                raise self.out_of_reach(rate)
            return Decibels(0.0)
        snrs = self.snrs([(x, rate), (reference, reference_rate)], excess, seed, progress).decibels
        if math.isinf(snrs.values[0]):
            raise self.out_of_reach(rate)
        if math.isinf(snrs.values[1]):
            raise self.out_of_reach(reference_rate, "the reference's rate")
        gain = snrs.excess_of(1, 0)
        warn_if_coarse(gain.stderr, stacklevel=3)
        return Decibels(*gain)

    def rough_snrs(self, rivals: Sequence[Constellation], rate: float, seed: int, progress: Progress) -> list[float]:
        """From the fewest samples that are ever taken."""
        snrs = self.snrs([(x, rate) for x in rivals], lambda _: 0.0, seed, progress)
        return list(map(float, snrs.decibels.values))

    def capacity(
        self,
        x: Constellation,
        snr_db: float,
        guess: float,
        seed: int,
        progress: Progress,
        excess: Excess = first_is_precise,
    ) -> Estimate[float]:
        """The outage capacity: the highest rate whose outage at this SNR is no likelier than asked.

        It is Newton's method on the log-odds of the rate's share of its ceiling, within a bracket.
        """
        from scipy.special import expit, logit

        ceiling = self.metric.ceiling(x)
        steps = open_stages(within(progress, 0, 0.5), 4)

        def is_rough_enough(snrs: Shortfalls) -> float:
            value, stderr = snrs.one(0)
            return stderr / max(_ROUGH_ERROR_DB, abs(value - snr_db) / 5)

        @cache
        def roughly(place: float) -> OutageSnrs:
            return self.snrs([(x, ceiling * expit(place))], is_rough_enough, seed, next(steps))

        low = -_LOG_ODDS_RANGE
        high = _LOG_ODDS_RANGE
        place = float(logit(min(guess / ceiling, 0.99)))
        for _ in range(_MAX_RATE_STEPS):
            too_high_db = float(roughly(place).decibels.values[0]) - snr_db
            if abs(too_high_db) < CLOSE_DB:
                break
            low, high = (low, place) if too_high_db > 0 else (place, high)
            db_per_step = float(roughly(place).db_per_bit[0]) * ceiling * expit(place) * expit(-place)
            place -= min(max(too_high_db / max(db_per_step, 1e-9), -2), 2)
            if not low < place < high:
                place = (low + high) / 2
        else:  # The rate is at a cliff, such as erasures make, or at an end of its range.
            lowest, highest = (ceiling * float(expit(end)) for end in (low, high))
            return Estimate((lowest + highest) / 2, max((highest - lowest) / 2, ceiling * math.exp(-_LOG_ODDS_RANGE)))
        rate = ceiling * float(expit(place))
        snrs = self.snrs([(x, rate)], excess, derived_seed(seed, "closely"), within(progress, 0.5, 1))
        if math.isinf(snrs.decibels.values[0]):
            snrs = roughly(place)
        needed_db, stderr_db = snrs.decibels.one(0)
        move = (snr_db - needed_db) / float(snrs.db_per_bit[0])
        return Estimate(rate + move, math.hypot(stderr_db / float(snrs.db_per_bit[0]), _TANGENT_ERROR * move))
