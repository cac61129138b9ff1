"""What one constellation gains over another, in dB."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Number, Seed, seed_of
from .._base.docstrings import with_shared_parameters
from .._base.noise import Levels, OneLevel, decibels, operating_point
from .._base.progress import Progress, forwards_only, stages, within
from .._model.channels import Channel, checked_channel
from .._model.constellation import Points, as_constellation
from .curves import (
    Correction,
    Crossing,
    Curve,
    OutOfReachError,
    ceiling_in_words,
    checked_rates,
    combined_snr,
    resolved_decibels,
)
from .decibels import DecibelArray, Decibels, shaped_decibels
from .estimate import Estimate, Goal, Shortfalls
from .metrics import DEFAULT_METRIC, MetricName, checked_metric, metric_for
from .outage.request import Outage, require_rate

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def gain_db(
    x: Points,
    reference: Points,
    *,
    rate: Number | None = ...,
    metric: MetricName = ...,
    outage: float | None = ...,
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
    outage: float | None = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> DecibelArray: ...
@with_shared_parameters
def gain_db(
    x: Points,
    reference: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    metric: MetricName = DEFAULT_METRIC,
    outage: float | None = None,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Decibels | DecibelArray:
    """Finds how many more dB of `snr_db` the `reference` needs than `x`, to carry what `x` carries.

    The gain is required_snr(reference, R) - required_snr(x, R). The rate R is either given, or that of `x` at the
    given noise level. A reference of another dimension must carry as much per dimension. Both constellations are
    measured on the same samples, so that much of the sampling error cancels.

    Parameters
    ----------
    {x}
    reference : Constellation or array_like
        What `x` is compared with, in any of the same forms. Its size, dimension and energy may differ.
    ebn0_db : float or array_like, optional
        Eb/N0 of `x` in dB. Eb = E / log2 M is the energy of a coded bit, where E is the mean squared norm of the M
        points.
    snr_db : float or array_like, optional
        Signal power over noise power of `x` in dB: 2 E / (n N0) in n real dimensions. For QAM this is Es/N0.
    n0 : float or array_like, optional
        N0, in the units of the points of `x` squared. The noise on each real coordinate has variance N0 / 2.
    rate : float or array_like, optional
        R, in bits per point of `x`. Give exactly one of `ebn0_db`, `snr_db`, `n0` and `rate`.
    {metric}
    {outage}
    {channel}
    {rng}
    {progress}

    Returns
    -------
    float or ndarray
        The gain in dB, which is positive if `x` is the better. An array of noise levels or rates gives an array.
        The float or array also has `.stderr`, of its shape: 0 if it is exact, else at most about 0.002 dB, and less
        for a small gain. For an outage it is at most 0.03 dB, and 0.004 dB where that is quick.

    Raises
    ------
    ValueError
        If an argument is out of range, if a constellation is past the work limits, if `outage` is given for a channel
        that is not slow, or if either cannot reach the rate at any SNR.

    Warns
    -----
    RuntimeWarning
        If a cutoff rate has to be sampled and its error cannot be trusted, as in `estimate_cutoff_rate`; or if
        `outage` rests on fewer than ten rows of a `Measured` channel.

    Examples
    --------
    >>> from rotacon import gain_db, qam, rotation
    >>> x = qam(16, dim=4)
    >>> round(gain_db(x.rotate(rotation(4, 1.219117)), x, ebn0_db=8), 3)
    0.964
    """
    point = operating_point(ebn0_db, snr_db, n0, rate)
    seed = seed_of(rng)
    metric = metric_for(metric, has_outage=outage is not None)

    def curve_of(points: Points) -> Curve:
        constellation = as_constellation(points)
        measure = checked_metric(metric, constellation)
        return Curve(constellation, measure, checked_channel(channel, constellation.dim), seed)

    curve = curve_of(x)
    reference_curve = curve_of(reference)
    progress = forwards_only(progress)
    if outage is not None:
        require_rate(point.keyword)
        rates = checked_rates(np.ravel(point.value), curve.x, curve.metric)
        for target in rates:
            _reference_target(curve, reference_curve, curve.ceiling - target)  # Refuses one past its ceiling.
        request = Outage.checked(outage, curve.metric, curve.channel, stacklevel=2)
        gains = [request.gain(curve.x, reference_curve.x, bits, seed, stage) for bits, stage in stages(progress, rates)]
    elif point.keyword == "rate":
        rates = checked_rates(np.ravel(point.value), curve.x, curve.metric)
        gains = [_gain_at_rate(curve, reference_curve, target, stage) for target, stage in stages(progress, rates)]
    else:
        if not curve.x.energy:
            raise ValueError("x must have some energy to have an SNR, got points that are all zero")
        levels = [decibels(curve.x, "snr_db", level) for level in point.flat_n0(curve.x).tolist()]
        gains = [_gain_at_snr(curve, reference_curve, level, stage) for level, stage in stages(progress, levels)]
    return shaped_decibels(gains, point.shape)


class _Target(NamedTuple):
    """A rate for the reference. Its shortfall is worked out apart, since it has more digits near the ceiling."""

    rate: float
    shortfall: float


def _reference_target(curve: Curve, reference: Curve, shortfall: float) -> _Target:
    """What the reference must carry to match, per dimension, a `curve` that lacks `shortfall` of its ceiling."""
    ratio = reference.x.dim / curve.x.dim
    target = _Target(
        rate=ratio * (curve.ceiling - shortfall),
        shortfall=reference.ceiling - ratio * curve.ceiling + ratio * shortfall,
    )
    if target.shortfall <= 0 or target.rate <= 0:
        ceiling = ceiling_in_words(reference.x, reference.metric)
        raise OutOfReachError(f"the reference's rate must be above 0 and below {ceiling}, got {target.rate:g}")
    return target


def _gain_at_rate(curve: Curve, reference: Curve, rate: float, progress: Progress) -> Decibels:
    target = _reference_target(curve, reference, curve.ceiling - rate)
    rough_share = curve.rough_share
    # This comes first so that a rate out of reach is refused even where the two are the same.
    reference_crossing = reference.reaching(target.rate, within(progress, 0, rough_share / 2))
    if curve.x == reference.x:
        return Decibels(0.0)
    crossing = curve.reaching(rate, within(progress, rough_share / 2, rough_share))
    return combined_snr([reference_crossing, crossing], [1, -1], progress)


def _gain_at_snr(curve: Curve, reference: Curve, snr_db: float, progress: Progress) -> Decibels:
    if curve.x == reference.x:
        return Decibels(0.0)

    def excess(shortfalls: Shortfalls) -> float:
        """It needs 1% of the least of the shortfall above its floor, the rate and one bit."""
        value, stderr = shortfalls.one(0)
        mendable = value - curve.floor_below(value)
        return stderr / max(0.01 * min(mendable, abs(curve.ceiling - value), 1), 1e-300)

    goal = Goal(math.inf, further=excess)
    rough_shortfall = curve.metric.shortfalls([curve.case(snr_db)], goal, curve.seed, within(progress, 0, 0.05)).one(0)
    target = _reference_target(curve, reference, rough_shortfall.value)
    crossing = reference.reaching(target.rate, within(progress, 0.05, curve.rough_share), target.shortfall)
    if not rough_shortfall.stderr and crossing.tangent is None:
        return Decibels(crossing.snr_db - snr_db)
    if crossing.tangent is None:
        crossing = crossing._replace(tangent=reference.tangent(crossing.snr_db, target.shortfall, None))

    def correct(shortfalls: Shortfalls, measured_at: Sequence[Crossing]) -> Correction:
        """Only the reference moves along its tangent: `curve` stays at the SNR that was given."""
        tangent = measured_at[0].tangent
        assert tangent is not None
        measured = float(shortfalls.values[0])
        wanted = _reference_target(curve, reference, float(shortfalls.values[1])).shortfall
        move = tangent.move(measured, wanted)
        db_per_bit = [tangent.db_per_bit(measured), -reference.x.dim / curve.x.dim * tangent.db_per_bit(wanted)]
        gain = Estimate(measured_at[0].snr_db + move.value - snr_db, shortfalls.combined(db_per_bit).stderr)
        return Correction(gain, [move, Estimate(0.0, 0.0)])

    return resolved_decibels([crossing, Crossing(curve, snr_db, rough_shortfall.value, None)], correct, progress)
