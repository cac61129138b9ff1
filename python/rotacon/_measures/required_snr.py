"""The SNR at which a rate is reached."""

from __future__ import annotations

from typing import overload

from numpy.typing import ArrayLike

from .._base.checks import Number, Seed, reals, seed_of
from .._base.docstrings import with_shared_parameters
from .._base.progress import Progress, forwards_only, stages, within
from .._model.channels import Channel, checked_channel
from .._model.constellation import Points, as_constellation
from .curves import Curve, checked_rates, combined_snr
from .decibels import DecibelArray, Decibels, shaped_decibels
from .metrics import DEFAULT_METRIC, MetricName, checked_metric, metric_for
from .outage.request import Outage


@overload
def required_snr(
    x: Points,
    rate: Number,
    *,
    metric: MetricName = ...,
    outage: float | None = ...,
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
    outage: float | None = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
) -> DecibelArray: ...
@with_shared_parameters
def required_snr(
    x: Points,
    rate: ArrayLike,
    *,
    metric: MetricName = DEFAULT_METRIC,
    outage: float | None = None,
    channel: Channel | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> Decibels | DecibelArray:
    """Finds the `snr_db` at which the metric of `x` reaches `rate`.

    Brent's method finds the crossing. Where the metric is sampled, the crossing is then measured on fresh samples.
    With `outage`, it is the SNR at which the function `outage` gives that probability.

    Parameters
    ----------
    {x}
    rate : float or array_like
        Bits per point: above 0, and below log2 M or the lower ceiling that unequal probabilities set.
    {metric}
    {outage}
    {channel}
    {rng}
    {progress}

    Returns
    -------
    float or ndarray
        Signal power over noise power in dB, as `snr_db` is defined everywhere; for QAM this is Es/N0. An array of
        rates gives an array. The float or array also has `.stderr`, of its shape: 0 if it is exact, and about
        0.002 dB for a capacity. For an outage it is at most 0.03 dB, and 0.004 dB where that is quick.

    Raises
    ------
    ValueError
        If an argument is out of range, if `x` is past the work limits, if `outage` is given for a channel that is not
        slow, or if no SNR within 200 dB of 0 gives `rate`, as can happen with erasures or repeated points.

    Warns
    -----
    RuntimeWarning
        If a cutoff rate has to be sampled and its error cannot be trusted, as in `estimate_cutoff_rate`; or if
        `outage` rests on fewer than ten rows of a `Measured` channel.

    See Also
    --------
    gain_db : The difference between two constellations, measured on common samples.

    Examples
    --------
    >>> from rotacon import cutoff_rate, qam, required_snr
    >>> snr_db = required_snr(qam(16), 3)
    >>> round(snr_db, 3), snr_db.stderr
    (15.456, 0.0)
    >>> round(cutoff_rate(qam(16), snr_db=snr_db), 6)
    3.0
    >>> from rotacon import SlowFading
    >>> round(required_snr(qam(4), 1.5, outage=0.01, channel=SlowFading(2), rng=1), 1)
    23.2
    """
    x = as_constellation(x)
    rates = reals("rate", rate)
    seed = seed_of(rng)
    measure = checked_metric(metric_for(metric, has_outage=outage is not None), x)
    curve = Curve(x, measure, checked_channel(channel, x.dim), seed)
    targets = checked_rates(rates, x, measure)
    request = None if outage is None else Outage.checked(outage, measure, curve.channel, stacklevel=2)
    snrs_db = []
    for target, stage in stages(forwards_only(progress), targets):
        if request is None:
            crossing = curve.reaching(target, within(stage, 0, curve.rough_share))
            snrs_db.append(combined_snr([crossing], [1], stage))
        else:
            snrs_db.append(request.required_snr(x, target, seed, stage))
    return shaped_decibels(snrs_db, rates.shape)
