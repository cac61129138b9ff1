"""Any metric along a family of rotations, as a table of angles by SNRs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import MAX_ARRAY_SIZE, Floats, Number, Seed, TooLargeError, positive, reals
from .._base.docstrings import with_shared_parameters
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
@with_shared_parameters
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
    """Computes the rate of `x` rotated by Q(t) = exp(t A), at every angle and noise level.

    The cutoff rate is exact, or with `tol` quicker and within that many bits in every cell. A capacity is sampled.
    All angles see the same samples, so their differences are far more precise than their standard errors.

    Parameters
    ----------
    {x}
    t : float or array_like
        The angles, in radians.
    {noise}
    {metric}
    {channel}
    {generator}
    tol : float, optional
        In bits per point. For the cutoff rate it is the largest error of any cell; by default there is only rounding.
        For a capacity it is the largest standard error, by default 1e-3.
    {rng}
    {progress}

    Returns
    -------
    float, ndarray or Estimate
        Bits per point, of shape `t.shape + noise.shape`; one angle at one noise level gives a float. For a capacity
        it is an `Estimate` whose `value` and `stderr` have that shape.

    Raises
    ------
    ValueError
        If an argument is out of range, if the table would pass 1 GiB, or if the scan is past the work limits.

    Warns
    -----
    RuntimeWarning
        If a capacity does not reach `tol` within the work limit, or if a cutoff rate is not exact because the
        channel offers only draws of its fades.

    See Also
    --------
    best_angle : Finds the best angle without a table.

    References
    ----------
    D. Karpuk and C. Hollanti, "Multi-Dimensional and Non-Uniform Constellation Optimization via the Special
    Orthogonal Group", IEEE Information Theory Workshop, 2014.

    Examples
    --------
    >>> from rotacon import qam, scan
    >>> scan(qam(16), [0, 0.6], ebn0_db=[8, 12]).round(3).tolist()
    [[2.76, 3.354], [2.865, 3.543]]
    >>> scan(qam(16), [0, 0.6], ebn0_db=8, metric="cm", rng=1).value.round(1).tolist()
    [3.2, 3.4]
    """
    x = as_constellation(x)
    angles = reals("t", t)
    noise = Noise.given(ebn0_db, snr_db, n0)
    measure = checked_metric(metric, x)
    channel = checked_channel(channel, x.dim)
    family = checked_family(generator, x.dim)
    levels = noise.flat_n0(x)
    tol = None if tol is None else positive("tol", tol)
    numbers_per_cell = 1 if measure.is_summed else 2  # A sampled rate comes with its standard error.
    if angles.size * levels.size > MAX_ARRAY_SIZE // numbers_per_cell:
        raise TooLargeError(f"too large: a table of {angles.size} angles by {levels.size} SNRs would pass 1 GiB")
    table = measure.scan(x, angles.ravel(), levels, channel, family, tol, rng, progress)
    shape = angles.shape + noise.shape

    def arranged(cells: Floats) -> Any:
        return cells.reshape(shape) if shape else float(cells[0, 0])

    if isinstance(table, Estimate):
        return Estimate(arranged(table.value), arranged(table.stderr))
    rates: float | Floats = arranged(table)
    return rates


def scan_with_errors(x: Points, t: Floats, n0: Floats, metric: MetricName, **settings: Any) -> Estimate[Floats]:
    """As `scan`, but always an `Estimate`: the cutoff rate has errors of zero."""
    rates = scan(x, t, n0=n0, metric=metric, **settings)
    if isinstance(rates, Estimate):
        return Estimate(np.asarray(rates.value), np.asarray(rates.stderr))
    return Estimate(np.asarray(rates), np.zeros_like(rates))
