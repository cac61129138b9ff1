"""What one constellation gains over another, in dB."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Number, Seed, seed_of
from .._base.noise import Levels, OneLevel, decibels, operating_point
from .._base.progress import Progress, forwards_only, stages, within
from .._model.channels import Channel, checked_channel
from .._model.constellation import Points, as_constellation
from .curves import (
    Curve,
    OutOfReachError,
    ceiling_in_words,
    checked_rates,
    combined_snr,
    resolved_decibels,
    shaped_decibels,
)
from .decibels import Decibels
from .estimate import Estimate, Goal, Shortfalls
from .metrics import MetricName, checked_metric

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def gain_db(
    x: Points,
    reference: Points,
    *,
    rate: Number | None = ...,
    metric: MetricName = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Decibels: ...
@overload
def gain_db(
    x: Points,
    reference: Points,
    *,
    rate: ArrayLike | None = ...,
    metric: MetricName = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Floats: ...
def gain_db(
    x: Points,
    reference: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: MetricName = "cutoff",
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Decibels | Floats:
    """The further dB of `snr_db` that `reference` needs to carry what `x` carries. An array gives an array.

    Give `rate`, in bits per point of `x`, or a noise keyword at which `x` sets the rate. A reference of another
    dimension must carry as much per dimension. A single result is a float that also has `.stderr`: 0 if exact, else
    at most about 0.002 dB, and less for a small gain. Both constellations are measured on the same samples.

    >>> from rotacon import qam, rotation
    >>> round(gain_db(qam(16, dim=4).rotate(rotation(4, 1.219117)), qam(16, dim=4), ebn0_db=8), 3)
    0.964
    """
    point, seed = operating_point(ebn0_db, snr_db, n0, rate), seed_of(rng)
    own, other = (
        Curve(each, checked_metric(metric, each), checked_channel(channel, each.dim), seed)
        for each in map(as_constellation, (x, reference))
    )
    if point.keyword == "rate":
        rates = checked_rates(np.ravel(point.value), own.x, own.metric)
        found = [_at_rate(own, other, each, stage) for each, stage in stages(forwards_only(progress), rates)]
    else:
        if not own.x.energy:
            raise ValueError("x must have some energy to have an SNR, got points that are all zero")
        levels = [decibels(own.x, "snr_db", level) for level in point.flat_n0(own.x).tolist()]
        found = [_at_snr(own, other, each, stage) for each, stage in stages(forwards_only(progress), levels)]
    return shaped_decibels(found, point.shape)


def _matching(own: Curve, other: Curve, shortfall: float) -> tuple[float, float]:
    """The reference's rate and shortfall when it carries as much as `own` does."""
    ratio = other.x.dim / own.x.dim
    rate, lacking = ratio * (own.ceiling - shortfall), other.ceiling - ratio * own.ceiling + ratio * shortfall
    if lacking <= 0 or rate <= 0:
        most = ceiling_in_words(other.x, other.metric)
        raise OutOfReachError(f"the reference's rate must be above 0 and below {most}, got {rate:g}")
    return rate, lacking


def _at_rate(own: Curve, other: Curve, rate: float, progress: Progress) -> Decibels:
    theirs = other.reaching(_matching(own, other, own.ceiling - rate)[0], within(progress, 0, own.rough_share / 2))
    if own.x == other.x:
        return Decibels(0.0)
    return combined_snr(
        [theirs, own.reaching(rate, within(progress, own.rough_share / 2, own.rough_share))], [1, -1], progress
    )


def _at_snr(own: Curve, other: Curve, snr_db: float, progress: Progress) -> Decibels:
    if own.x == other.x:
        return Decibels(0.0)

    def excess(found: Shortfalls) -> float:
        value, stderr = found.one(0)
        return stderr / max(0.01 * min(value, abs(own.ceiling - value), 1), 1e-300)

    goal = Goal(math.inf, further=excess)
    first = own.metric.shortfalls([own.case(snr_db)], goal, own.seed, within(progress, 0, 0.05)).one(0)
    rate, lacking = _matching(own, other, first.value)
    crossing = other.reaching(rate, within(progress, 0.05, own.rough_share), lacking)
    if not first.stderr and crossing.decay is None:
        return Decibels(crossing.snr_db - snr_db)
    decay, doubt = crossing.decay or other.decay(crossing.snr_db, rate, None)

    def solved(found: Shortfalls, levels: list[float]) -> tuple[Estimate[float], list[float]]:
        has, wanted = max(float(found.values[0]), 1e-300), _matching(own, other, float(found.values[1]))[1]
        move = math.log(has / wanted) / decay
        stderr = found.combined([1 / has, -other.x.dim / own.x.dim / wanted]).stderr
        return Estimate(levels[0] + move - snr_db, math.hypot(stderr, move * doubt) / decay), [move, 0.0]

    return resolved_decibels([other, own], [crossing.snr_db, snr_db], solved, progress)
