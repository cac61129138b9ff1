"""The SNR at which a rate is reached."""

from __future__ import annotations

from typing import overload

from numpy.typing import ArrayLike

from .._base.checks import Floats, Number, Seed, reals, seed_of
from .._base.progress import Progress, forwards_only, stages, within
from .._model.channels import Channel, checked_channel
from .._model.constellation import Points, as_constellation
from .curves import Curve, checked_rates, combined_snr, shaped_decibels
from .decibels import Decibels
from .metrics import MetricName, checked_metric


@overload
def required_snr(
    x: Points,
    rate: Number,
    *,
    metric: MetricName = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
) -> Decibels: ...
@overload
def required_snr(
    x: Points,
    rate: ArrayLike,
    *,
    metric: MetricName = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
) -> Floats: ...
def required_snr(
    x: Points,
    rate: ArrayLike,
    *,
    metric: MetricName = "cutoff",
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Decibels | Floats:
    """The `snr_db` at which the metric reaches `rate`, in bits per point. An array of rates gives an array.

    A single result is a float that also has `.stderr`: 0 if exact, and about 0.002 dB for a capacity.

    >>> from rotacon import qam
    >>> round(required_snr(qam(16), 3), 3)
    15.456
    """
    x, rates, seed = as_constellation(x), reals("rate", rate), seed_of(rng)
    curve, found = Curve(x, checked_metric(metric, x), checked_channel(channel, x.dim), seed), []
    for each, stage in stages(forwards_only(progress), checked_rates(rates, x, curve.metric)):
        crossing = curve.reaching(each, within(stage, 0, curve.rough_share))
        found.append(combined_snr([crossing], [1], stage))
    return shaped_decibels(found, rates.shape)
