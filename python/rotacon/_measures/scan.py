"""Any rate, by angle and SNR."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import MAX_ARRAY_SIZE, Floats, Number, Seed, TooLargeError, positive, reals, seed_of
from .._base.noise import Levels, Noise, OneLevel
from .._base.progress import Progress
from .._model.channels import Channel, checked_channel
from .._model.constellation import Points, as_constellation
from .._model.rotations import checked_family
from .cutoff.scan import cutoff_scan
from .estimate import Estimate, warn_if_short
from .metrics import checked_metric
from .receiver.capacity import DEFAULT_TOL
from .receiver.scan import capacity_scan

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def scan(
    x: Points,
    t: Number,
    *,
    metric: Literal["cutoff"] = ...,
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    tol: float | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> float: ...
@overload
def scan(
    x: Points,
    t: ArrayLike,
    *,
    metric: Literal["cutoff"] = ...,
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    tol: float | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Floats: ...
@overload
def scan(
    x: Points,
    t: Number,
    *,
    metric: Literal["cm", "bicm"],
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    tol: float | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[OneLevel],
) -> Estimate[float]: ...
@overload
def scan(
    x: Points,
    t: ArrayLike,
    *,
    metric: Literal["cm", "bicm"],
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    tol: float | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> Estimate[Floats]: ...
@overload
def scan(
    x: Points,
    t: ArrayLike,
    *,
    metric: str,
    channel: Channel | None = ...,
    generator: ArrayLike | None = ...,
    tol: float | None = ...,
    rng: Seed = ...,
    progress: Progress = ...,
    **noise: Unpack[Levels],
) -> float | Floats | Estimate[float] | Estimate[Floats]: ...
def scan(
    x: Points,
    t: ArrayLike,
    *,
    ebn0_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    n0: ArrayLike | None = None,
    metric: str = "cutoff",
    channel: Channel | None = None,
    generator: ArrayLike | None = None,
    tol: float | None = None,
    rng: Seed = None,
    progress: Progress = None,
) -> float | Floats | Estimate[float] | Estimate[Floats]:
    """The rate of `x` rotated by exp(t A), of shape `t.shape + noise.shape`.

    A is `generator`, any skew matrix; by default it is `generator(x.dim)`. The cutoff rate is exact, or with `tol`
    quicker and within that many bits in every cell. A capacity is an `Estimate` whose standard errors are at most
    `tol`, by default 1e-3; all angles see the same samples, so their differences are far more precise than that.

    >>> from rotacon import qam
    >>> scan(qam(16), [0, 0.6], ebn0_db=[8, 12]).round(3).tolist()
    [[2.76, 3.354], [2.865, 3.543]]
    >>> scan(qam(16), [0, 0.6], ebn0_db=8, metric="cm", rng=1).value.round(1).tolist()
    [3.2, 3.4]
    """
    x, angles, noise = as_constellation(x), reals("t", t), Noise.given(ebn0_db, snr_db, n0)
    metric, channel = checked_metric(metric, x), checked_channel(channel, x.dim)
    family, levels = checked_family(generator, x.dim), noise.flat_n0(x)
    tol = None if tol is None else positive("tol", tol)
    if angles.size * levels.size > MAX_ARRAY_SIZE // (1 if metric == "cutoff" else 2):
        raise TooLargeError(f"too large: a table of {angles.size} angles by {levels.size} SNRs would pass 1 GiB")
    if metric == "cutoff":
        rates = cutoff_scan(x, angles.ravel(), levels, channel, family, tol, progress)
        rates = rates.reshape(angles.shape + noise.shape)
        return rates if rates.ndim else float(rates)
    tol = tol or DEFAULT_TOL
    found = capacity_scan(x, angles.ravel(), levels, metric, channel, family, tol, seed_of(rng), progress)
    warn_if_short([Estimate(0.0, float(found.stderr.max(initial=0)))], tol)
    value, stderr = (table.reshape(angles.shape + noise.shape) for table in found)
    return Estimate(value, stderr) if value.ndim else Estimate(float(value), float(stderr))


def rate_table(x: Points, t: Floats, n0: Floats, metric: str, **settings: Any) -> Estimate[Floats]:
    """As `scan`, with errors of zero for the cutoff rate."""
    found = scan(x, t, n0=n0, metric=metric, **settings)
    value, stderr = found if isinstance(found, Estimate) else (found, np.zeros_like(found))
    return Estimate(np.asarray(value), np.asarray(stderr))
