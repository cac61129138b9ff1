"""Coded-modulation and bit-interleaved capacity."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

from numpy.typing import ArrayLike

from ..._base.checks import Floats, Seed, positive, seed_of
from ..._base.noise import Levels, Noise, OneLevel
from ..._base.progress import Progress, stages
from ..._model.channels import Channel, checked_channel
from ..._model.constellation import Points, as_constellation
from ..case import Case
from ..estimate import Estimate, shaped, warn_if_short
from ..metrics import BICM, CM, Metric
from ..metrics.capacity import DEFAULT_TOL

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _capacities(
    x: Points, metric: Metric, noise: Noise, channel: Channel | None, tol: float, rng: Seed, progress: Progress
) -> list[Estimate[float]]:
    x, tol, seed = as_constellation(x), positive("tol", tol), seed_of(rng)
    channel = checked_channel(channel, x.dim)
    metric.require_measurable(x)
    return [
        metric.measure(Case(x, channel, level), seed, stage, tol)
        for level, stage in stages(progress, noise.flat_n0(x).tolist())
    ]


@overload
def cm_capacity(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Estimate[float]: ...
@overload
def cm_capacity(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Estimate[Floats]: ...
def cm_capacity(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    tol: float = DEFAULT_TOL,
    rng: Seed = None,
    progress: Progress = None,
) -> Estimate[float] | Estimate[Floats]:
    """I(X; Y | H) in bits per point, to the standard error `tol`. It warns if that is out of reach.

    >>> from rotacon import AWGN, qam
    >>> round(cm_capacity(qam(16), snr_db=10, channel=AWGN()).value, 4)
    3.1639
    """
    noise = Noise.given(ebn0_db, snr_db, n0)
    estimates = _capacities(x, CM, noise, channel, tol, rng, progress)
    warn_if_short(estimates, tol)
    return shaped(noise, estimates)


@overload
def bicm_capacity(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Estimate[float]: ...
@overload
def bicm_capacity(
    x: Points,
    *,
    channel: Channel | None = ...,
    tol: float = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Estimate[Floats]: ...
def bicm_capacity(
    x: Points,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    channel: Channel | None = None,
    tol: float = DEFAULT_TOL,
    rng: Seed = None,
    progress: Progress = None,
) -> Estimate[float] | Estimate[Floats]:
    """The sum over the label bits of I(B; Y | H): what a bit-wise receiver gets. Otherwise as `cm_capacity`.

    >>> from rotacon import AWGN, qam
    >>> round(bicm_capacity(qam(16), snr_db=5, channel=AWGN()).value, 4)
    1.9316
    """
    noise = Noise.given(ebn0_db, snr_db, n0)
    estimates = _capacities(x, BICM, noise, channel, tol, rng, progress)
    warn_if_short(estimates, tol)
    return shaped(noise, estimates)
