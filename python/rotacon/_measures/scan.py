"""Any rate, by angle and SNR."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import MAX_ARRAY_SIZE, Floats, Number, Seed, TooLargeError, positive, reals
from .._base.noise import Levels, Noise, OneLevel
from .._base.progress import Progress
from .._model.channels import Channel, checked_channel
from .._model.constellation import Points, as_constellation
from .._model.rotations import checked_family
from .estimate import Estimate
from .metrics import MetricName, checked_metric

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
    metric: MetricName,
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
    metric: MetricName = "cutoff",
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
    measure, channel = checked_metric(metric, x), checked_channel(channel, x.dim)
    family, levels = checked_family(generator, x.dim), noise.flat_n0(x)
    tol = None if tol is None else positive("tol", tol)
    if angles.size * levels.size > MAX_ARRAY_SIZE // (1 if measure.is_summed else 2):
        raise TooLargeError(f"too large: a table of {angles.size} angles by {levels.size} SNRs would pass 1 GiB")
    table = measure.scan(x, angles.ravel(), levels, channel, family, tol, rng, progress)

    def arranged(cells: Floats) -> Any:
        return cells.reshape(angles.shape + noise.shape) if angles.shape + noise.shape else float(cells[0, 0])

    rates: float | Floats | Estimate[Any] = (
        Estimate(*map(arranged, table)) if isinstance(table, Estimate) else arranged(table)
    )
    return rates


def rate_table(x: Points, t: Floats, n0: Floats, metric: MetricName, **settings: Any) -> Estimate[Floats]:
    """As `scan`, with errors of zero for the cutoff rate."""
    found = scan(x, t, n0=n0, metric=metric, **settings)
    value, stderr = found if isinstance(found, Estimate) else (found, np.zeros_like(found))
    return Estimate(np.asarray(value), np.asarray(stderr))
