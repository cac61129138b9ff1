"""The three rates behind one call, and its inverse."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Number, Seed, choice, reals, seed_of
from .._base.noise import Noise
from .._base.progress import Progress, stages
from .._model.channels import Channel, checked_channel
from .._model.constellation import Constellation, Points, as_constellation, require_bits
from .cutoff import sampling
from .cutoff.routes import sampling_route
from .cutoff.sums import CutoffSum, kept_sum
from .estimate import Estimate
from .receiver import capacity

METRICS = {"cutoff": "cutoff rate", "cm": "CM capacity", "bicm": "BICM capacity"}
_SEARCH_LIMIT_DB = 200.0
_SAMPLED_ERROR_DB = 0.002


def checked_metric(metric: str, x: Constellation) -> str:
    if choice("metric", metric, METRICS) == "bicm":
        require_bits(x, "BICM capacity")
    return metric


def is_exact(x: Constellation, metric: str, channel: Channel) -> bool:
    """Whether the rate is summed, as it is unless that is slow and sampling is possible."""
    return metric == "cutoff" and (
        CutoffSum(x, channel, 1).affords(1, 20) or sampling_route(x.factors.structure) is None
    )


def measure(
    x: Constellation,
    metric: str,
    channel: Channel,
    n0: float,
    rng: np.random.Generator,
    progress: Progress = None,
    tol: float | None = None,
) -> Estimate[float]:
    """The rate: exact where that is practical, else sampled to `tol` or the sampler's default."""
    if is_exact(x, metric, channel):
        return Estimate(kept_sum(x, channel).one_rate(n0, progress), 0.0)
    if metric == "cutoff":
        return sampling.sampled_cutoff(x, channel, n0, tol or sampling.DEFAULT_TOL, rng, progress)
    return capacity.capacity(x, metric, channel, n0, tol or capacity.DEFAULT_TOL, rng, progress)


class Decibels(float):
    """A number of dB that also has its standard error, `stderr`."""

    stderr: float = 0.0


@overload
def required_snr(
    x: Points,
    rate: Number,
    *,
    metric: str = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
) -> Decibels: ...
@overload
def required_snr(
    x: Points,
    rate: ArrayLike,
    *,
    metric: str = ...,
    channel: Channel | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
) -> Floats: ...
def required_snr(
    x: Points,
    rate: ArrayLike,
    *,
    metric: str = "cutoff",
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
    metric, channel = checked_metric(metric, x), checked_channel(channel, x.dim)
    outside = rates[(rates <= 0) | (rates >= x.bits)]
    if outside.size:
        raise ValueError(f"rate must be above 0 and below log2 M = {x.bits:g}, got {outside[0]:g}")
    found = [_solve(x, each, metric, channel, seed) for each, _ in stages(progress, rates.ravel().tolist())]
    return np.reshape(found, rates.shape) if rates.ndim else found[0]


def _solve(x: Constellation, rate: float, metric: str, channel: Channel, seed: int) -> Decibels:
    from scipy.optimize import brentq

    def surplus(snr_db: float, tol: float | None = None) -> Estimate[float]:
        level = float(Noise("snr_db", snr_db).flat_n0(x)[0])
        value, stderr = measure(x, metric, channel, level, np.random.default_rng(seed), tol=tol)
        return Estimate(value - rate, stderr)

    # Every evaluation takes the same seed, so the curve that is solved is smooth but for its changes of sample size.
    rough = None if metric == "cutoff" else 0.01 * min(rate, x.bits - rate, 0.3)
    low, high = _bracket(lambda snr_db: surplus(snr_db, rough).value, x, rate, METRICS[metric])
    exact = is_exact(x, metric, channel)
    root = brentq(lambda snr_db: surplus(snr_db, rough).value, low, high, xtol=1e-11 if exact else 1e-3)
    if exact:
        return Decibels(root)
    slope = max((surplus(root + 0.25, rough).value - surplus(root - 0.25, rough).value) / 0.5, 1e-300)
    miss = surplus(root, max(_SAMPLED_ERROR_DB * slope, 0.003 if metric == "cutoff" else 0))
    found = Decibels(root - min(max(miss.value / slope, -0.5), 0.5))
    found.stderr = miss.stderr / slope
    return found


def _bracket(surplus: Callable[[float], float], x: Constellation, rate: float, name: str) -> tuple[float, float]:
    # Start from Shannon's bound, which no rate passes unless fixed gains amplify.
    near = min(max(10 * math.log10(math.expm1(2 * math.log(2) * rate / x.dim)), -_SEARCH_LIMIT_DB), _SEARCH_LIMIT_DB)
    step = 6.0 if surplus(near) < 0 else -6.0
    while True:
        far = min(max(near + step, -_SEARCH_LIMIT_DB), _SEARCH_LIMIT_DB)
        if ((reached := surplus(far)) < 0) != (step > 0):
            return min(near, far), max(near, far)
        if abs(far) == _SEARCH_LIMIT_DB:
            raise ValueError(f"rate {rate:g} is out of reach: at {far:g} dB the {name} is {reached + rate:.6g}")
        near, step = far, 2 * step
